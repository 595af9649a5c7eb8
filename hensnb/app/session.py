"""The kernel's side of one page: it answers each request for the work that the request carries.

A request is a dict with an ``action``. Its ``work`` is what the user saw at that moment.

All actions run in turn on one thread of their own. The kernel is then always free to take the next
click, and the page's state needs no lock.
"""

import threading
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from hensnb.app import downloads, kept, opening, views
from hensnb.app.document import FileWork, Library, SavedWork, Work, new_key, work_of
from hensnb.app.results import PARTS, Results
from hensnb.app.views import View, error_in_words
from hensnb.core import limits
from hensnb.core.questions import addressing
from hensnb.errors import HensnbError, HensnbWarning, InputError
from hensnb.io.case import Case, from_page
from hensnb.runtime.files import read_bytes

Request = dict[str, Any]
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".xlsb", ".ods", ".json", ".dat")
EXAMPLES = {"example plant": opening.example, "example with exchangers": opening.existing_example}
#: Warning filters and Matplotlib's settings are global, so two pages must not work at once.
_ONE_PAGE_AT_A_TIME = threading.Lock()


class Session:
    """The state of one page. The method ``_on_keep`` answers the action "keep", and so on.

    ``first_moves`` is the budget of a first search. ``send`` takes a message for the browser, and
    any file that goes with it.
    """

    def __init__(self, folder: Path, first_moves: int, send: Callable[..., None]) -> None:
        self._send = send
        self._actions = ThreadPoolExecutor(1, "hensnb-explorer")
        self.view = View(send)
        self.results = Results(self.view, self._post, first_moves, self._save)
        self.store = SavedWork()
        found = (path for path in sorted(folder.glob("*")) if path.suffix.lower() in SUFFIXES)
        self.files = {path.name: path for path in found if not path.name.startswith(("~$", "."))}
        self.work = work_of(opening.example(), [])
        self.work["id"] = ""
        #: The library of each piece of work that this page has had, since Undo can go back to it.
        self._libraries = {"": self.results.library}
        self._newest: Request = {}
        self._worked_out: Any = None
        texts = views.fixed_texts() | {"files": [*EXAMPLES, *self.files], "suffixes": SUFFIXES}
        self.view.publish("texts", texts)
        self._post(self._work_out)

    @property
    def library(self) -> Library:
        return self.results.library

    def receive(self, request: Request, content: bytes = b"") -> None:
        """Take a request on the kernel's own thread, which must never be kept waiting."""
        if request["action"] == "ping":
            self._send({"pong": True})
            return
        if request["action"] == "stop":
            self.results.runner.stop()
        if "work" in request:
            self._newest = request
        self._post(self._handle, request | {"content": content})
        self._actions.submit(self._send, {"done": request["id"]})

    def finish_actions(self) -> None:
        """Return when the requests so far are answered. A search may still be running."""
        self._actions.submit(lambda: None).result()

    def wait(self) -> None:
        """Return when the requests so far are answered, and the outcome of any search is shown."""
        self.finish_actions()
        self.results.runner.wait()
        self.finish_actions()

    def _post(self, action: Callable[..., None], *arguments: Any) -> None:
        self._actions.submit(self._run, action, *arguments)

    def _run(self, action: Callable[..., None], *arguments: Any) -> None:
        """Run an action, and show its error and its warnings on the page."""
        with (
            _ONE_PAGE_AT_A_TIME,
            addressing("page"),
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.simplefilter("always", HensnbWarning)
            try:
                action(*arguments)
            except Exception as error:  # a traceback would reach only the server's log
                self.view.fail(error)
            self.view.note(str(w.message) for w in caught if w.category is HensnbWarning)

    def _handle(self, request: Request) -> None:
        action, work = request["action"], request.get("work")
        if work:
            newest = self._newest["work"]
            if action == "state" and work is not newest and work["id"] == newest["id"]:
                return  # of several quick edits, only the last is worked out
            self._take_up(work)
            self._work_out()
        if action != "state":
            getattr(self, f"_on_{action}")(request)

    def _take_up(self, work: Work, library: Library | None = None) -> None:
        """Make some work the present one. A new id from the browser is that of the example."""
        if library is None:
            library = self._libraries.get(work["id"]) or self._libraries[""].copy()
        self.work = work
        self.results.library = self._libraries[work["id"]] = library

    def _work_out(self, notes: Sequence[str] = (), again: bool = False) -> None:
        """Bring the view up to the present work, and save that. An error in it is shown."""
        work = self.work
        inputs = work["id"], work["case"], work["file"], work["kept"]
        if again or inputs != self._worked_out:
            self._worked_out = inputs
            self.view.clear_messages()
            self.view.note(notes)
            self._show_file()
            self.view.publish("kept", kept.part_of(self._kept_cases(), self.view.note))
            try:
                self.results.update(from_page(work["case"]))
            except Exception as error:
                self.results.fail()
                self.view.fail(error)
        self._save()
        self.view.publish("seen", {"id": work["id"], "revision": work["revision"]})

    # Saved work

    def _save(self) -> None:
        saved = {"id": self.work["id"], "revision": self.work["revision"]}
        try:
            if self.work["id"]:
                self.store.write(self.work, self.library)
        except HensnbError as error:
            saved["error"] = f"Your work is not being saved. Download the workbook. {error}"
        self.view.publish("saved", saved)

    def _on_hello(self, request: Request) -> None:
        """Answer a page that has just been drawn, with the work that it had before, if any."""
        notes, written = [], []
        try:
            for typed in request["unsent"]:  # while no kernel was listening
                work, library = self._stored(typed["id"]) or (
                    work_of(opening.example(), []),
                    Library(),
                )
                work = work | typed
                self._libraries[work["id"]] = library
                with suppress(HensnbError):  # the browser then keeps its copy
                    self.store.write(work, library)
                    written.append(work)
                if work["id"] in (self.work["id"], request["previous"]):
                    notes = self._restore(
                        work, library, request["is_free"] or bool(self.work["id"])
                    )
            previous = None if self.work["id"] else request["previous"]
            if previous and (stored := self._stored(previous)):
                notes = self._restore(*stored, request["is_free"])
        except HensnbError as error:
            notes = [f"Your saved work could not be opened. {error}"]
        finally:
            self._on_list(request)
            hello = {"hello": request["id"], "parts": self.view.parts, "written": written}
            self._send(hello | {"work": self.work})
        self._work_out(notes, again=bool(notes))

    def _stored(self, name: str) -> tuple[Work, Library] | None:
        return (self.work, self.library) if name == self.work["id"] else self.store.read(name)

    def _restore(self, work: Work, library: Library, is_free: bool) -> list[str]:
        """Take up saved work. If another tab has it, this page gets a copy."""
        self._clear()
        self._take_up(work if is_free else work | {"id": new_key()}, library)
        return ["Your saved work is back."]

    def _on_resume(self, _: Request) -> None:
        """Send every part again, to a page that may have missed some while it was cut off."""
        for name, value in self.view.parts.items():
            self._send({"part": name, "value": value})

    def _on_list(self, _: Request) -> None:
        self.view.publish("offers", {"folder": str(self.store.folder), "list": self.store.offers()})

    def _on_restore(self, request: Request) -> None:
        stored = self._stored(request["name"])
        if stored is None:
            raise InputError("That work has been deleted. Open a workbook, if you downloaded one.")
        self._hand_over(request, self._restore(*stored, request["is_free"]))

    def _on_delete(self, request: Request) -> None:
        for name in request["names"]:
            self.store.delete(name)
        self._on_list(request)
        if self.work["id"] in request["names"]:
            self.view.publish("saved", None)
            self.view.note(["The saved work is deleted. This page is saved again when you use it."])

    # Opening a plant

    def _open(
        self, request: Request, case: Case, library: Library, notes: Sequence[str] = ()
    ) -> None:
        """Put a whole case on the page as new work, so the present work stays as it is saved."""
        if self.work["file"]:
            self.work = self.work | {"file": None}
            self._save()
        shown = self.results.shown.case
        if not (shown and case.is_correction_of(shown)):
            self._clear()
        self.view.publish("retrofit", None)
        self.view.set_fresh("retrofit", False)
        listed = [
            *self.work["kept"],
            *(key for key in library.kept if key not in self.library.kept),
        ]
        library.kept |= self.library.kept
        self._take_up(work_of(case, listed), library)
        self._hand_over(request, notes)

    def _clear(self) -> None:
        """Remove the results of another plant."""
        self.results.fail()
        for name in PARTS:
            self.view.publish(name, None)

    def _hand_over(self, request: Request, notes: Sequence[str] = ()) -> None:
        """Send the work to the page that asked for it, which fills its tables anew."""
        self._show_file()
        self._send({"opened": request["id"], "work": self.work})
        self._work_out(notes, again=True)
        self._on_list(request)

    def _on_new(self, request: Request) -> None:
        self._open(request, opening.template(), Library())

    def _on_pick(self, request: Request) -> None:
        name = request["name"]
        if name in EXAMPLES:
            self._open(request, EXAMPLES[name](), Library())
        elif name in self.files:
            self._on_upload(request | {"content": read_bytes(self.files[name]), "size": 0})
        else:
            raise InputError(f"{name!r} is not among the files on the page. Upload it instead.")

    def _on_upload(self, request: Request) -> None:
        """Open a file. If it raises a question, it becomes a part of the present work."""
        name, is_network = request["name"], request.get("is_network", False)
        advice = "Keep the table alone, in a file of its own."
        limits.enforce(request["size"], limits.FILE_BYTES, "bytes", name, advice)
        if is_network:
            from_page(self.work["case"]).problem()  # a mistake in the streams comes first
        key = self.library.add_file(name, request["content"])
        file = FileWork(key=key, name=name, is_network=is_network, answers=[], typed=[])
        if not self._opens(request, file):
            labels: Any = {
                "id": self.work["id"] or new_key(),
                "revision": self.work["revision"] + 1,
            }
            self._take_up(self.work | labels | {"file": file}, self.library)
            self._hand_over(request)

    def _on_accept(self, request: Request) -> None:
        if self.work["file"]:
            self._opens(request, self.work["file"])

    def _read(self, file: FileWork) -> opening.Opened:
        if file["key"] not in self.library.files:
            raise InputError(f"{file['name']} is no longer here. Leave it, and upload it again.")
        plant = from_page(self.work["case"]) if file["is_network"] else None
        return self.library.files[file["key"]].read(file["answers"], file["typed"], plant)

    def _opens(self, request: Request, file: FileWork) -> bool:
        """Open a file, and tell whether that worked with the answers and the corrections so far."""
        try:
            case, design, kept_cases, notes = self._read(file)
        except Exception:  # the part "file" shows it
            return False
        library = Library()
        if not (file["is_network"] or case.moves or design):
            with suppress(InputError):  # a ΔTmin that cannot be read
                case, notes = opening.carried_over(case, from_page(self.work["case"]))
            library = self.library.copy() if case.edits else library
        library.bring(case, design)
        library.kept |= kept.brought(kept_cases, self._kept_cases().values(), notes.append)
        self._open(request, case, library, notes)
        return True

    def _show_file(self) -> None:
        file, error = self.work["file"], None
        if file:
            try:
                with warnings.catch_warnings(action="ignore"):
                    self._read(file)
            except Exception as found:
                error = found
        part = views.file_part(file, self.library.files.get(file["key"]), error) if file else None
        self.view.publish("file", part)

    # The network

    def _on_stop(self, _: Request) -> None:
        self.results.runner.stop()  # again, for a search that was about to start

    def _on_longer(self, _: Request) -> None:
        self.results.search_longer()

    def _on_retrofit(self, _: Request) -> None:
        self.results.start_retrofit()

    def _on_build(self, request: Request) -> None:
        """Take an option of the retrofit for the existing network of a new plant."""
        number, shown = request["option"], self.results.shown
        option = downloads.options_of(shown)[number]
        assert shown.case
        case = replace(shown.case, name=f"{shown.case.name}, as built with option {number}")
        note = "This is a new plant, with the option built. The real one stays in your saved work."
        self._open(request, opening.with_network(case, option), Library(), [note])

    # Kept cases and downloads

    def _kept_cases(self) -> dict[str, dict[str, Any]]:
        return {
            key: self.library.kept[key] for key in self.work["kept"] if key in self.library.kept
        }

    def _on_keep(self, request: Request) -> None:
        """Fill the place that the browser has made for a kept case."""
        present = self._kept_cases().values()
        labels = [own["label"] for own in self.library.kept.values()]
        self.library.kept[request["key"]] = kept.kept_case(self.results.shown, present, labels)
        self._work_out(again=True)

    def _on_open_kept(self, request: Request) -> None:
        chosen = self.library.kept[request["key"]]
        self._open(request, *kept.opened(chosen, self.library, self.results.shown.case))

    def download(self, label: str, option: int | None = None) -> tuple[str, bytes]:
        """Return the name and the content of a button's file, for the network or a retrofit."""
        kept_cases = self._kept_cases()
        return downloads.file_of(label, self.work["case"], self.results.shown, kept_cases, option)

    def _on_download(self, request: Request) -> None:
        try:
            name, content = self.download(request["label"], request.get("option"))
        except Exception as error:
            self._send({"download": request["id"], "error": error_in_words(error)})
        else:
            self._send({"download": request["id"], "name": name}, [content])
