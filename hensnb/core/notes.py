"""Notes that know what they are about, so that none outlives the edit that makes it false."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, get_args

Topic = Literal["dt_min", "streams", "utilities", "rules", "units", "convention"]
TOPICS: tuple[Topic, ...] = get_args(Topic)


class Note(str):
    """A sentence that holds until one of its topics changes.

    With no topic it always holds, as one that only tells what stood in a file does.
    """

    topics: tuple[Topic, ...]

    def __new__(cls, text: str, *topics: Topic) -> "Note":
        note = super().__new__(cls, text)
        note.topics = topics
        return note


class Notes(tuple[str, ...]):
    """A plant's notes, with the state of each topic for which they hold."""

    facts: Mapping[Topic, Any] = {}


def topics_of(note: str) -> tuple[Topic, ...]:
    """Return what a note is about. A plain string could be about anything."""
    return note.topics if isinstance(note, Note) else TOPICS


def still_true(notes: Iterable[str], facts: Mapping[Topic, Any], new: Iterable[str] = ()) -> Notes:
    """Return the notes that hold for these facts, and then the ``new`` ones.

    Only the `Notes` of an earlier plant can be out of date. Any others are taken as they are.
    """
    before = notes.facts if isinstance(notes, Notes) else {}
    changed = {topic for topic in before if before[topic] != facts[topic]}
    kept = Notes([*(note for note in notes if changed.isdisjoint(topics_of(note))), *new])
    kept.facts = facts
    return kept
