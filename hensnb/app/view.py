"""What the page shows, as named parts. A part is sent to the browser when it changes."""

from collections.abc import Callable, Iterable
from typing import Any

from hensnb.app.views import mark_of
from hensnb.errors import HensnbError
from hensnb.io.wording import in_words

_MOST_NOTES = 8


def error_in_words(error: Exception | str) -> str:
    if isinstance(error, HensnbError | str):
        return in_words(str(error))[:2000]
    return f"That could not be done, and nothing was lost: {error!r}."[:2000]


class View:
    """Each of the ``listeners`` gets the name and the value of a part that has changed."""

    def __init__(self) -> None:
        self.parts: dict[str, Any] = {"fresh": {}}
        self.listeners: list[Callable[[str, Any], None]] = []
        self._notes: list[str] = []
        self.clear_messages()
        self.set_status("")

    def publish(self, name: str, value: Any) -> None:
        if name not in self.parts or self.parts[name] != value:
            self.parts[name] = value
            for listener in self.listeners:
                listener(name, value)

    def set_fresh(self, name: str, is_fresh: bool) -> None:
        """Say whether a result is for the present inputs. The browser greys one that is not."""
        self.publish("fresh", {**self.parts["fresh"], name: is_fresh})

    def set_status(
        self, text: str, is_running: bool = False, done: float = 0, can_search: bool = False
    ) -> None:
        status = {"text": text, "is_running": is_running, "done": done, "can_search": can_search}
        self.publish("status", status)

    def clear_messages(self) -> None:
        self._notes = []
        self.publish("messages", {"error": "", "marked": None, "notes": []})

    def fail(self, error: Exception | str) -> None:
        question = getattr(error, "question", None)
        marked = mark_of(question.place) if question else None
        messages = {"error": error_in_words(error), "marked": marked}
        self.publish("messages", self.parts["messages"] | messages)

    def note(self, notes: Iterable[str]) -> None:
        self._notes = list(dict.fromkeys([*self._notes, *map(in_words, notes)]))
        shown = self._notes[:_MOST_NOTES]
        if len(self._notes) > _MOST_NOTES:
            shown.append(f"There are {len(self._notes) - _MOST_NOTES} more notes like these.")
        self.publish("messages", self.parts["messages"] | {"notes": shown})
