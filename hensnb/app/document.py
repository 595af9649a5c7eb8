"""The document that holds a user's work, and its file on disk.

The browser holds the small part, a `Work`, which it edits and undoes. That refers by key to the
large parts, which never change once they are made: networks, retrofits, kept cases and an uploaded
file. The kernel holds those in a `Library`. Saving writes both.
"""

import hashlib
import json
import os
import re
import secrets
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, NotRequired, TypedDict

import platformdirs

from hensnb.app.changing import digest_of
from hensnb.app.opening import PendingFile
from hensnb.app.search import SearchJob
from hensnb.core.display import counted
from hensnb.errors import HensnbError, InputError
from hensnb.io.case import Case, CaseSchema, from_page, to_page
from hensnb.io.design_file import to_document
from hensnb.io.documents import Count, check_version, read_document, validate
from hensnb.runtime.files import read_bytes, write_atomically
from hensnb.synthesis.network import Design

#: Version 1 has one design, and neither a retrofit nor a file.
FORMAT, VERSION = "hensnb-work", 2
#: How many networks and retrofits are remembered for other inputs than the present ones.
_MOST_NETWORKS, _MOST_RETROFITS = 20, 3


class FileWork(TypedDict):
    """A file that is not open yet, with each answer and each corrected block of cells so far."""

    key: str
    name: str
    is_network: bool
    answers: list[dict[str, Any]]
    typed: list[tuple[Count, Count, Count, list[list[str]]]]


class Work(TypedDict):
    """What the browser holds. The untouched example has no ``id``, and is not saved."""

    id: str
    #: It counts the edits, so that the page knows which of them an answer is for.
    revision: int
    case: dict[str, Any]
    file: FileWork | None
    kept: list[str]


class Found(TypedDict):
    """The best network so far for the inputs with this ``key``, and how its search went."""

    key: str
    #: Its stored form. With none, only the budget is known.
    design: dict[str, Any] | None
    #: Edits refer to the network by this. One from a file has none until it is checked.
    digest: str
    moves: Count
    was_stopped: bool
    remark: str


class _Schema(TypedDict):
    """The designs and the kept cases are checked when they are opened."""

    case: CaseSchema
    file: FileWork | None
    offered: list[tuple[dict[str, Any], bool]]
    kept: dict[str, dict[str, Any]]
    networks: list[Found]
    earlier: list[Found]
    retrofits: dict[str, list[dict[str, Any]]]


class _SchemaOfVersion1(TypedDict):
    case: CaseSchema
    moves: Count
    inputs: NotRequired[str | None]
    design: NotRequired[dict[str, Any] | None]
    kept: list[dict[str, Any]]


def stored(job: SearchJob, design: Design, was_stopped: bool = False, remark: str = "") -> Found:
    """Return the network of a search as a library holds it."""
    return Found(
        key=job.key,
        design=to_document(design),
        digest=digest_of(design),
        moves=job.moves,
        was_stopped=was_stopped,
        remark=remark,
    )


def new_key() -> str:
    return secrets.token_hex(8)


def work_of(case: Case, kept: list[str]) -> Work:
    return Work(id=new_key(), revision=0, case=to_page(case), file=None, kept=kept)


@dataclass
class Library:
    """The large parts of one piece of work, each by its key. The latest to be used come last."""

    networks: dict[str, Found] = field(default_factory=dict)
    #: Networks that are no longer the best for their inputs. Edits and kept cases may rest on them.
    earlier: list[Found] = field(default_factory=list)
    #: The plant of today, and then the options.
    retrofits: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    kept: dict[str, dict[str, Any]] = field(default_factory=dict)
    files: dict[str, PendingFile] = field(default_factory=dict)

    def copy(self) -> "Library":
        return Library(**{name: part.copy() for name, part in vars(self).items()})

    def remember(self, found: Found) -> None:
        if (old := self.networks.pop(found["key"], found)) is not found:
            self.earlier.append(old)
        self.networks[found["key"]] = found
        self.earlier += map(self.networks.pop, list(self.networks)[:-_MOST_NETWORKS])

    def remember_retrofit(self, key: str, designs: list[dict[str, Any]]) -> None:
        self.retrofits.pop(key, None)
        self.retrofits = dict([*self.retrofits.items(), (key, designs)][-_MOST_RETROFITS:])

    def bring(self, case: Case, design: Any) -> None:
        """Take the budget that a case was saved with, and any design, yet to be checked."""
        if case.moves or design:
            with suppress(HensnbError):  # the page shows what is wrong with the case
                key = SearchJob.of(case).key
                self.remember(
                    Found(
                        key=key,
                        design=design,
                        digest="",
                        moves=case.moves,
                        was_stopped=False,
                        remark="",
                    )
                )

    def with_digest(self, digest: str | None) -> list[Found]:
        """Return the networks that some edits could be for."""
        every = [*self.networks.values(), *self.earlier]
        return [found for found in every if digest and found["digest"] == digest]

    def add_file(self, name: str, content: bytes) -> str:
        key = hashlib.sha256(name.encode(errors="replace") + content).hexdigest()[:16]
        self.files.setdefault(key, PendingFile(name, content))
        return key


class SavedWork:
    """A folder with a file for each piece of work, and a copy of any file that is not open yet."""

    def __init__(self) -> None:
        usual = platformdirs.user_data_path("hensnb") / "saved-work"
        self.folder = Path(os.environ.get("HENSNB_SAVED_WORK") or usual)

    def _path(self, name: str, upload: str | None = None) -> Path:
        if not re.fullmatch(r"([0-9a-f]{16}){1,2}", name + (upload or "")):
            raise InputError(f"{name!r} names no saved work.")
        return self.folder / (f"work-{name}-{upload}.upload" if upload else f"work-{name}.json")

    def write(self, work: Work, library: Library) -> None:
        pending = library.files.get(work["file"]["key"]) if work["file"] else None
        upload = self._path(work["id"], work["file"]["key"]) if work["file"] else None
        if pending and upload and not upload.exists():
            write_atomically(upload, pending.content, private=True)
        bases = library.with_digest(work["case"]["edits"].get("base"))
        document = {
            "format": FORMAT,
            "version": VERSION,
            "case": work["case"],
            "file": work["file"] if pending else None,
            "offered": pending.offered if pending else [],
            "kept": {key: library.kept[key] for key in work["kept"] if key in library.kept},
            "networks": list(library.networks.values()),
            "earlier": [found for found in bases if found not in library.networks.values()],
            "retrofits": library.retrofits,
        }
        write_atomically(self._path(work["id"]), json.dumps(document), private=True)
        for other in set(self.folder.glob(f"work-{work['id']}-*.upload")) - {upload}:
            other.unlink(missing_ok=True)

    def read(self, name: str) -> tuple[Work, Library] | None:
        path = self._path(name)
        if not path.is_file():
            return None
        document = _document_in(path)
        if document["version"] == 1:
            return _from_version_1(name, document)
        networks = {found["key"]: found for found in document["networks"]}
        library = Library(networks, document["earlier"], document["retrofits"], document["kept"])
        if file := document["file"]:
            content = read_bytes(self._path(name, file["key"]))
            library.files[file["key"]] = PendingFile(file["name"], content, document["offered"])
        work = Work(id=name, revision=0, case=document["case"], file=file, kept=list(library.kept))
        return work, library

    def offers(self) -> list[dict[str, str]]:
        """Describe each piece of work, with the latest first, and also a damaged one."""
        offers = []
        for path in self.folder.glob("work-*.json"):
            with suppress(OSError):  # another page has just deleted it
                when = datetime.fromtimestamp(path.stat().st_mtime)
                try:
                    document = _document_in(path)
                    name, text = document["case"]["name"], _in_words(document)
                except HensnbError:
                    name, text = path.name, "it cannot be read"
                offer = {"id": path.stem.removeprefix("work-"), "name": name, "text": text}
                offers.append((when, offer | {"when": f"{when:%Y-%m-%d %H:%M:%S}"}))
        return [offer for _, offer in sorted(offers, key=lambda pair: pair[0], reverse=True)]

    def delete(self, name: str) -> None:
        for path in (self._path(name), *self.folder.glob(f"work-{name}-*.upload")):
            path.unlink(missing_ok=True)


def _document_in(path: Path) -> dict[str, Any]:
    document = read_document(path, "work")
    check_version(document, FORMAT, VERSION, str(path))
    validate(
        document, _SchemaOfVersion1 if document["version"] == 1 else _Schema, str(path), "work"
    )
    return dict(document)


def _in_words(document: dict[str, Any]) -> str:
    """Say what tells one piece of work from another of the same name."""
    case = document["case"]
    counts = {
        "stream": len({row[0] for row in case["streams"][1:] if any(row)}),
        "existing exchanger": sum(map(any, case["exchangers"][1:])),
        "rule": len(case["rules"]),
        "edit": len(case["edits"].get("steps", ())),
        "retrofit": len(document.get("retrofits", ())),
        "kept case": len(document["kept"]),
    }
    parts = [counted(number, noun) for noun, number in counts.items() if number]
    if document.get("file"):
        parts.append(f"a question about {document['file']['name']}")
    return ", ".join([f"ΔTmin {case['dt_min']}", *parts])


def _from_version_1(name: str, document: dict[str, Any]) -> tuple[Work, Library]:
    kept = enumerate(document["kept"], start=1)
    library = Library(kept={f"{n:016}": {"label": f"Case {n}", **own} for n, own in kept})
    work = Work(id=name, revision=0, case=document["case"], file=None, kept=list(library.kept))
    with suppress(InputError):  # the page shows what is wrong with it
        case = from_page(document["case"])
        inputs = replace(case, name="", rules=tuple(sorted(case.rules))).fingerprint()
        if document.get("inputs") == inputs:
            design = document.get("design")
            case = case.as_designed() if design else case
            work["case"] = work["case"] | {"utilities": to_page(case)["utilities"]}
            library.bring(replace(case, moves=document["moves"]), design)
    return work, library
