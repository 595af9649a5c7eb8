"""The one table of methods, for the API, the command line and the notebooks."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from hensnb.errors import UnknownMethodError, suggest


@dataclass(frozen=True)
class Method:
    """Where a method lives, its family, and what it needs."""

    home: str
    family: str
    #: The largest model it builds, for the memory estimate; see `hensnb.capacity`.
    model: str = ""
    honours_rules: bool = False


METHODS = {
    "auto": Method("search.auto", "anytime search", honours_rules=True),
    "flpr": Method("heuristics.rounding", "relaxation rounding", "transshipment"),
    "lrr": Method("heuristics.rounding", "relaxation rounding", "transshipment"),
    "crr": Method("heuristics.rounding", "relaxation rounding", "cover"),
    "wfg": Method("heuristics.water_filling", "water filling"),
    "wfm": Method("heuristics.water_filling", "water filling", "bins"),
    "lhm": Method("heuristics.packing", "greedy packing"),
    "lfm": Method("heuristics.packing", "greedy packing"),
    "lhm-lp": Method("heuristics.packing_lp", "greedy packing"),
    "ss": Method("heuristics.packing", "greedy packing"),
    "lfm-lp": Method("heuristics.packing_lp", "greedy packing"),
    "sg": Method("heuristics.single_interval", "single interval"),
    "ig": Method("heuristics.single_interval", "single interval"),
    "bins": Method("heuristics.single_interval", "single interval", "bins"),
    "transshipment": Method("exact", "exact", "transshipment", True),
    "transportation": Method("exact", "exact", "transportation", True),
    "reduced-transportation": Method("exact", "exact", "transportation", True),
    "tightened": Method("exact", "exact", "tightened", True),
}

#: The nine heuristics of the paper's tables, in its order.
PAPER_HEURISTICS = ("flpr", "lrr", "crr", "wfg", "wfm", "lhm", "lfm", "lhm-lp", "ss")


def canonical(name: str) -> str:
    """Return a method's name as the table spells it."""
    key = str(name).strip().lower().replace("_", "-")
    if key not in METHODS:
        raise UnknownMethodError(
            f"There is no method {name!r}.{suggest(key, METHODS)} "
            f"Choose one of {', '.join(METHODS)}."
        )
    return key


def name_of(method: str | Callable[..., Any]) -> str:
    """Return the name of a built-in method, or of a user's function."""
    if not callable(method):
        return canonical(method)
    return getattr(getattr(method, "func", method), "__name__", type(method).__name__)


def function_of(method: str | Callable[..., Any]) -> Callable[..., Any]:
    """Return the function behind a method. It takes an `Instance`, and keywords."""
    if callable(method):
        return method
    name = canonical(method)
    return getattr(import_module(f"hensnb.{METHODS[name].home}"), name.replace("-", "_"))


def keywords_of(function: Callable[..., Any]) -> list[str]:
    """Return the names of a method's parameters after the instance."""
    return list(inspect.signature(function).parameters)[1:]
