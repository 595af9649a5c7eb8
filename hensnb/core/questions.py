"""The question in an input error, as data, and advice worded for Python, the shell or the explorer.

A program can show an `InputError`'s ``question`` as a control. Each choice holds the arguments
of `hensnb.read` that answer it.
"""

import re
import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from hensnb.errors import InputError

#: Who reads the advice: a user of "python", of the "command line" or of the explorer's "page".
_AUDIENCE = ContextVar("audience", default="python")
#: Whether a table of exchangers is being read, which has flags of its own.
_ABOUT_NETWORK = ContextVar("about_network", default=False)
#: The explorer's label for each setting.
LABELS = {
    "dt_min": "ΔTmin",
    "fixed": "Fixed cost",
    "area": "Area cost",
    "exponent": "Area exponent",
    "u": "Overall U",
    "interest": "Interest",
    "years": "Life",
    "hours": "Running hours",
    "split": "Split cost",
    "min_correction": "Least F",
    "max_shell_area": "Largest shell",
    "min_load": "Least load",
    "min_share": "Least share",
    "overshoot": "Branches may pass their targets",
    "changes": "Most changes",
    "added_fixed": "Fixed cost of added area",
    "repipe": "Cost of a move",
    "cleaning": "Cost of cleaning",
    "yearly": "The cost law is yearly",
    "budget": "Budget",
    "max_payback": "Longest payback",
    "prices": "price",
    "latent": "temperature",
}
_FLAGS = {
    "fixed": "fixed-cost",
    "area": "area-cost",
    "exponent": "area-exponent",
    "split": "split-cost",
    "repipe": "repipe-cost",
    "cleaning": "cleaning-cost",
    "overshoot": "allow-overshoot",
    "dt_min": "dtmin",
    "columns": "column",
    "units": "unit",
    "prices": "price",
}


class Place(NamedTuple):
    """A file, a sheet, a row or a cell. ``column`` is a letter, and empty for a record's key."""

    source: str
    sheet: str = ""
    row: int = 0
    column: str = ""
    header: str = ""

    def __str__(self) -> str:
        parts = [self.source]
        if self.sheet:
            parts.append(f"sheet {self.sheet!r}")
        if self.row:
            parts.append(f"row {self.row}")
        if self.column and self.header:
            parts.append(f"column {self.column} ({self.header})")
        elif self.column:
            parts.append(f"column {self.column}")
        elif self.header:
            parts.append(f"column {self.header!r}")
        return ", ".join(str(part) for part in parts if part)


class Choice(NamedTuple):
    """One answer: when it applies, and the arguments that give it."""

    label: str
    arguments: Mapping[str, Any]
    #: True if the value is an example, which the user replaces with their own.
    example: bool = False

    def added_to(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the arguments of the next attempt: those ``given`` so far, and this answer."""
        merged = dict(given)
        for key, value in self.arguments.items():
            if key in ("columns", "units", "prices", "latent"):
                value = {**(given.get(key) or {}), **value}
            elif key in ("ignore", "include", "words") and given.get(key):
                value = [*listed(given[key]), *listed(value)]
            merged[key] = value
        return merged


class Question(NamedTuple):
    """What is unclear and where, and the choices. With none, the file must be corrected."""

    place: Place
    doubt: str
    choices: tuple[Choice, ...] = ()

    def __str__(self) -> str:
        text = f"{self.place}: {self.doubt}"
        if _AUDIENCE.get() == "page":  # the explorer shows the choices as controls
            return text
        for label, arguments, example in self.choices:
            text += "\n  Add" if _AUDIENCE.get() == "command line" else " Give"
            if example:
                text += ", for example,"
            text += f" {advice(**arguments)} {label[0].lower()}{label[1:]}."
        return text


def ask(place: Place, doubt: str, *choices: Choice) -> InputError:
    """Return an `InputError` that holds this question."""
    question = Question(place, doubt, choices)
    error = InputError(str(question))
    error.question = question
    return error


def advice(**arguments: Any) -> str:
    """Return arguments of `hensnb.read` as the user would type them."""
    if _AUDIENCE.get() != "command line":
        return ", ".join(f"{key}={value!r}" for key, value in arguments.items())
    words = []
    for key, given in arguments.items():
        values = listed(given)
        if isinstance(given, Mapping):
            values = [f"{left}={'' if right is None else right}" for left, right in given.items()]
        for value in map(str, values):
            if value.startswith("-"):
                words.append(f"{_flag(key)}={value}")
            else:
                words += [_flag(key), value]
    return " ".join(map(quoted, words))


def quoted(word: str) -> str:
    """Return a word as the user's shell needs it. That of Windows knows only double quotes."""
    if sys.platform != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w=:./\\+-]+", word):
        return word
    return '"' + word.replace('"', '\\"') + '"'


def _flag(name: str) -> str:
    is_networks = _ABOUT_NETWORK.get() and name in (
        "sheet",
        "columns",
        "units",
        "ignore",
        "include",
    )
    return ("--network-" if is_networks else "--") + _FLAGS.get(name, name).replace("_", "-")


def argument(name: str) -> str:
    """Return the name of an argument, or of its flag or its control."""
    if _AUDIENCE.get() == "command line":
        return _flag(name)
    if _AUDIENCE.get() == "page":
        return f"“{LABELS.get(name, name)}”"
    if name in (
        "fixed",
        "area",
        "exponent",
        "split",
        "yearly",
    ):  # alone, these would not say where they belong
        return f"Costs.{name}"
    return name


def for_audience(text: Any, on_the_page: Any = "") -> Any:
    """Return ``text``, except in the explorer, where a user cannot type arguments."""
    return on_the_page if _AUDIENCE.get() == "page" else text


@contextmanager
def addressing(audience: str) -> Iterator[None]:
    """Within this block, advice is in the terms of the "command line" or of the "page"."""
    token = _AUDIENCE.set(audience)
    try:
        yield
    finally:
        _AUDIENCE.reset(token)


@contextmanager
def about_network() -> Iterator[None]:
    """Within this block, advice names the flags for the table of exchangers."""
    token = _ABOUT_NETWORK.set(True)
    try:
        yield
    finally:
        _ABOUT_NETWORK.reset(token)


def listed(given: Any) -> list[Any]:
    """Return an argument that may be None, one item or several as a list."""
    if given is None:
        return []
    if isinstance(given, list | tuple):
        return list(given)
    return [given]
