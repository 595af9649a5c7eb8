"""The arguments with which a user answers the reader's questions."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hensnb.core.notes import Note, Topic
from hensnb.errors import HensnbWarning, InputError, suggest
from hensnb.questions import argument
from hensnb.tables.meanings import EXCHANGER_MEANINGS, MEANINGS
from hensnb.tables.words import Words


@dataclass
class Options:
    """See `hensnb.read`. ``notes`` collects what was understood and assumed."""

    words: Words
    columns: Mapping[str, Any] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    sheets: Sequence[str] = ()
    ignore: Sequence[str] = ()
    period: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    prefer: str | None = None
    #: Whether even a cell that no target needs must be readable.
    strict: bool = False
    notes: list[str] = field(default_factory=list)
    #: The items of ``columns``, ``ignore`` and ``period`` that found what they name.
    matched: set[str] = field(default_factory=set)
    #: The names of the rows that are switched off, or belong to another period.
    left_out: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        known = EXCHANGER_MEANINGS if self.words.of_exchangers else MEANINGS
        # Accept {header: meaning} as well as {meaning: header}.
        if not set(self.columns) <= set(known) and set(self.columns.values()) <= set(known):
            self.columns = {str(meaning): header for header, meaning in self.columns.items()}
        self.columns = {k: None if v is None else str(v).strip() for k, v in self.columns.items()}
        for name in ("columns", "units"):
            for key in getattr(self, name):
                if key not in known:
                    raise InputError(
                        f"{argument(name)} has the key {key!r}.{suggest(str(key), known)} "
                        f"Use keys from {', '.join(known)}."
                    )
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal is {self.decimal!r}. Give '.' or ','.")
        if self.prefer not in (None, "cp", "duty"):
            raise InputError(f"prefer is {self.prefer!r}. Give 'cp' or 'duty'.")

    def ignores(self, *names: str) -> bool:
        """Tell whether the user has left out the sheet or row that has one of these names."""
        found = [item for item in self.ignore if item.casefold() in map(str.casefold, names)]
        self.matched.update(found)
        return bool(found)

    def note(self, text: str, *topics: Topic) -> None:
        """Add a note. ``topics`` are the parts of the problem whose change could make it false."""
        if text not in self.notes[-50:]:
            self.notes.append(Note(text, *topics))

    def warn(self, text: str, *topics: Topic) -> None:
        """Note an assumption that the user should check."""
        if text not in self.notes[-50:]:
            warnings.warn(text, HensnbWarning, stacklevel=1)
        self.note(text, *topics)
