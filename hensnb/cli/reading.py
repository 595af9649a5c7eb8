"""From the flags to a stream table, to cost data and to the settings of a search."""

from argparse import Namespace
from collections.abc import Callable, Iterable
from typing import Any

from hensnb.cli.output import print_notes
from hensnb.core import Costs, Instance, Problem
from hensnb.errors import InputError
from hensnb.instances.catalogue import open_source

#: The flags of a search for a design or a retrofit.
SEARCH_SETTINGS = (
    "min_approach",
    "overshoot",
    "min_load",
    "min_share",
    "full_glide",
    "time_limit",
    "seed",
    "workers",
    "moves",
)


def opened(
    source: str,
    args: Namespace,
    streams: bool = False,
    take_notes: Callable[[Iterable[str]], None] = print_notes,
) -> Problem | Instance:
    """Open a source, and pass on the notes that say what was understood."""
    item = open_source(source, streams, **reading_options(args))
    take_notes(getattr(item, "notes", ()))
    return item


def reading_options(args: Namespace) -> dict[str, Any]:
    """Return the arguments of `hensnb.read` for the flags that were given."""
    dt_min = args.dtmin
    if dt_min is None and "min_approach" in args:
        dt_min = args.min_approach
    options = {
        "dt_min": dt_min,
        "columns": columns_of(args.column, "--column"),
        "units": assignments(args.unit, "--unit"),
        "prices": assignments(args.price, "--price"),
        "latent": assignments(args.latent, "--latent"),
        "words": words_of(args),
        "forbidden": args.forbid,
        "required": args.require,
        **given(args, "utilities", "sheet", "period", "ignore", "include", "prefer"),
        **given(args, "decimal", "encoding", "convention", "hours"),
    }
    return {name: value for name, value in options.items() if value not in (None, [], {})}


def costs_of(args: Namespace) -> Costs | None:
    """Return the cost data of the flags, or None if no such flag was given."""
    costs = Costs(
        args.fixed_cost,
        args.area_cost,
        args.area_exponent,
        split=args.split_cost,
        **given(args, "u", "interest", "years", "hours"),
        **given(args, "yearly", "shells", "min_correction", "max_shell_area"),
    )
    return None if costs == Costs() else costs


def given(args: Namespace, *names: str) -> dict[str, Any]:
    """Return those of the named flags that have a value."""
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def columns_of(items: list[str] | None, flag: str) -> dict[str, str | None]:
    """Return the column of each meaning. ``MEANING=`` says that no column has it."""
    return {meaning: column or None for meaning, column in assignments(items, flag).items()}


def assignments(items: list[str] | None, flag: str) -> dict[str, str]:
    """Return ``KEY=VALUE`` arguments as a dict."""
    values = {}
    for item in items or ():
        if "=" not in item:
            raise InputError(f"{flag} {item!r} has no equals sign. Write KEY=VALUE.")
        # A name may hold an equals sign, and a price or a temperature cannot.
        key, value = item.rsplit("=", 1) if flag in ("--price", "--latent") else item.split("=", 1)
        values[key] = value
    return values


def words_of(args: Namespace) -> list[dict[str, str] | str]:
    return [_words(argument) for argument in args.words or ()]


def _words(argument: str) -> dict[str, str] | str:
    """Return a ``--words`` argument as a word with its meaning, or else as the name of a file."""
    if "=" not in argument:
        return argument
    word, meaning = argument.rsplit("=", 1)
    return {word: meaning}
