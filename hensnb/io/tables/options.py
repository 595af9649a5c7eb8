"""The arguments with which a user answers the reader's questions, and the notes that it gives."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hensnb.core.problem import Caution, Note
from hensnb.core.questions import argument, listed
from hensnb.errors import HensnbWarning, InputError, suggest
from hensnb.io.tables.meanings import EXCHANGER_MEANINGS, MEANINGS
from hensnb.io.tables.words import Words, own_words, vocabulary


@dataclass(frozen=True)
class Options:
    """See `hensnb.read`. `options_of` checks what a user gives."""

    #: Whether the exchangers are wanted, and not the streams.
    of_exchangers: bool = False
    stream_words: Words = field(default_factory=vocabulary)
    exchanger_words: Words = field(default_factory=lambda: vocabulary(of_exchangers=True))
    columns: Mapping[str, str | None] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    sheets: Sequence[str] = ()
    ignore: Sequence[str] = ()
    include: Sequence[str] = ()
    period: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    prefer: str | None = None
    dt_min: float | None = None
    hours: float | None = None
    prices: Mapping[str, Any] = field(default_factory=dict)
    latent: Mapping[str, Any] = field(default_factory=dict)

    def words(self, of_exchangers: bool = False) -> Words:
        return self.exchanger_words if of_exchangers else self.stream_words

    def leaves_out(self, meaning: str) -> bool:
        """Tell whether the user has said that no column has this meaning."""
        return meaning in self.columns and self.columns[meaning] is None


def options_of(
    of_exchangers: bool = False,
    *,
    words: Any = None,
    columns: Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    sheet: Any = None,
    ignore: Any = (),
    include: Any = (),
    **others: Any,
) -> Options:
    """Return the options for the arguments of `hensnb.read` or `hensnb.read_network`."""
    known = EXCHANGER_MEANINGS if of_exchangers else MEANINGS
    columns = dict(columns or {})
    for name, keys in (("columns", columns), ("units", units or {})):
        for key in keys:
            if key not in known:
                raise InputError(
                    f"{argument(name)} has the key {key!r}.{suggest(str(key), known)} "
                    f"Use keys from {', '.join(known)}."
                )
    for name, allowed in (("decimal", (".", ",")), ("prefer", ("cp", "duty"))):
        if others.get(name) not in (None, *allowed):
            raise InputError(f"{name} is {others[name]!r}. Give {allowed[0]!r} or {allowed[1]!r}.")
    own = own_words(listed(words))
    return Options(
        of_exchangers,
        vocabulary(own),
        vocabulary(own, of_exchangers=True),
        {key: None if name is None else str(name).strip() for key, name in columns.items()},
        dict(units or {}),
        sheets=[str(title) for title in listed(sheet or None)],
        ignore=[str(item).strip() for item in listed(ignore)],
        include=[str(item).strip() for item in listed(include)],
        **others,
    )


def announced(notes: Iterable[str]) -> list[Note]:
    """Warn of each caution, and return the notes without repeats."""
    distinct = list(dict.fromkeys(notes))
    for note in (note for note in distinct if isinstance(note, Caution)):
        warnings.warn(str(note), HensnbWarning, stacklevel=3)
    return [note if isinstance(note, Note) else Note(note) for note in distinct]


def naming(items: Sequence[str], names: Iterable[str]) -> set[str]:
    """Return those items of an argument that are one of these names, in any letter case."""
    keys = {name.casefold() for name in names if name} if items else ()
    return {item for item in items if item.casefold() in keys}
