"""From the flags to the arguments of a function, to a stream table and to cost data.

A flag is named after its argument, and `hensnb.core.questions.argument` knows the exceptions.
"""

from argparse import Namespace
from dataclasses import fields
from typing import Any

from hensnb.core import Costs, Instance, Problem
from hensnb.core.questions import argument
from hensnb.errors import InputError
from hensnb.instances.catalogue import open_source


def given(args: Namespace, *names: str) -> dict[str, Any]:
    """Return those of the named arguments whose flags have a value."""
    arguments = {}
    for name in names:
        value = vars(args).get(argument(name).removeprefix("--").replace("-", "_"))
        if value is None:
            continue
        if name in ("columns", "units", "prices", "latent"):
            value = dict(_assignment(item, name) for item in value)
        elif name == "words":  # each is a word with its meaning, or else the name of a file
            value = [dict([_assignment(item, name)]) if "=" in item else item for item in value]
        arguments[name] = value
    return arguments


def _assignment(item: str, name: str) -> tuple[str, str | None]:
    """Return the two sides of ``KEY=VALUE``."""
    if "=" not in item:
        raise InputError(f"{argument(name)} {item!r} has no equals sign. Write KEY=VALUE.")
    # The user's own name or header may hold an equals sign, and the other side cannot.
    key, value = item.split("=", 1) if name in ("columns", "units") else item.rsplit("=", 1)
    if name == "columns" and not value:  # no column has that meaning
        return key, None
    return key, value


def opened(source: str, args: Namespace, streams: bool = False) -> Problem | Instance:
    """Open a source, and add the notes that say what was understood to ``args.notes``."""
    item = open_source(source, streams, **reading_options(args))
    args.notes += getattr(item, "notes", ())
    return item


def reading_options(args: Namespace) -> dict[str, Any]:
    """Return the arguments of `hensnb.read` for the flags that were given."""
    options = given(args, "dt_min", "hours", "utilities", "forbidden", "required", "convention")
    options |= given(args, "sheet", "columns", "units", "period", "ignore", "include", "words")
    options |= given(args, "prices", "latent", "prefer", "decimal", "encoding")
    if vars(args).get("min_approach") is not None:
        options.setdefault("dt_min", args.min_approach)
    return options


def costs_of(args: Namespace) -> Costs | None:
    """Return the cost data of the flags. With None, a saved design keeps its own."""
    costs = Costs(**given(args, *(field.name for field in fields(Costs))))
    return None if costs == Costs(repipe=costs.repipe, cleaning=costs.cleaning) else costs
