"""Check that each entry of a stored file is of the kind that its format gives it.

A shape is a `Kind`, a dict with the shape of each entry, or a list with the shape of its items.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from hensnb.errors import InputError


class Kind(NamedTuple):
    in_words: str
    fits: Callable[[Any], bool]


class OrNull(NamedTuple):
    """The shape of an entry that may be null, or left out."""

    shape: Any


def _is_number(value: Any) -> bool:
    return type(value) is int or (isinstance(value, float) and math.isfinite(value))


TEXT = Kind("text", lambda value: isinstance(value, str))
SWITCH = Kind("true or false", lambda value: isinstance(value, bool))
NUMBER = Kind("a number", _is_number)
AMOUNT = Kind("a number, zero or more", lambda value: _is_number(value) and value >= 0)
COUNT = Kind("a whole number, zero or more", lambda value: type(value) is int and value >= 0)
OBJECT = Kind("an object", lambda value: isinstance(value, Mapping))


def one_of(*words: str) -> Kind:
    return Kind(" or ".join(map(repr, words)), lambda value: value in words)


def row_of(*kinds: Kind | OrNull) -> Kind:
    """Return the kind of a list of fixed length, with one kind for each item."""

    def fits(row: Any) -> bool:
        is_row = isinstance(row, list | tuple) and len(row) == len(kinds)
        return is_row and not any(_misfit(*pair, "") for pair in zip(row, kinds, strict=True))

    return Kind(f"a list of {len(kinds)} values of the right kinds", fits)


def each(shape: Any) -> Kind:
    """Return the kind of an object with any keys, whose values all have one shape."""
    return Kind(
        "an object whose entries are of the right kind",
        lambda value: OBJECT.fits(value) and not _misfit(list(value.values()), [shape], ""),
    )


#: Why a search ended early, and how good its result is known to be.
STOPPED = one_of("", "time limit", "interrupted")
STATUS = one_of("optimal", "feasible", "time limit", "interrupted")


def check_shape(document: Any, shape: Any, place: str, what: str) -> None:
    """Refuse a document with an entry that is missing, or of the wrong kind."""
    if misfit := _misfit(document, shape, ""):
        raise InputError(f"{place} is damaged: {misfit}. Save the {what} again.")


def _misfit(value: Any, shape: Any, name: str) -> str:
    """Describe the first entry that does not have its shape. The text is empty if all do."""
    if isinstance(shape, OrNull):
        return "" if value is None else _misfit(value, shape.shape, name)
    if isinstance(shape, Kind):
        wanted = "" if shape.fits(value) else shape.in_words
        parts = []
    elif isinstance(shape, list):
        wanted = "" if isinstance(value, list | tuple) else "a list"
        parts = [] if wanted else [(own, shape[0], f"{name}[{n}]") for n, own in enumerate(value)]
    else:
        wanted = "" if OBJECT.fits(value) else "an object"
        parts = [] if wanted else [(value.get(k), own, f"{name}.{k}") for k, own in shape.items()]
    if wanted:
        found = "missing" if value is None else f"{value!r:.40}"
        return f"{name.lstrip('.') or 'its content'} is {found}, and must be {wanted}"
    return next(filter(None, (_misfit(*part) for part in parts)), "")
