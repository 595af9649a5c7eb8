"""The arguments with which commands open a SOURCE."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from hensnb.cli.numbers import Number
from hensnb.errors import InputError

if TYPE_CHECKING:
    from hensnb.core.instance import Instance
    from hensnb.core.problem import Problem

_PASSED_ON = (
    "utilities",
    "sheet",
    "period",
    "ignore",
    "prefer",
    "decimal",
    "encoding",
    "convention",
    "hours",
)
READING_OPTIONS = (*_PASSED_ON, "dtmin", "column", "unit", "words", "forbid", "require")


def add_reading_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading a stream table").add_argument
    add("--dtmin", type=Number, metavar="D", help="the least approach, in the degrees of the table")
    add("--hours", type=Number, metavar="H", help="running hours a year, for $/MWh or MWh/a")
    add("--utilities", metavar="FILE", help="a second file, with the utilities")
    add("--sheet", action="append", metavar="NAME", help="the sheet with the streams")
    add("--column", action="append", metavar="MEANING=COLUMN", help="as in t_supply=Begin or cp=D")
    add("--unit", action="append", metavar="MEANING=UNIT", help="as in duty=MW")
    add("--period", metavar="LABEL", help="the period to read, if there are several")
    add("--ignore", action="append", metavar="WHAT", help="a column, 'row 7', G2:J9 or a sheet")
    add("--words", action="append", metavar="WORD=MEANING", help="or a file with a table of words")
    add("--prefer", choices=("cp", "duty"), help="which to use where they disagree")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", help="the text encoding")
    add("--convention", choices=("physical", "paper"), help="how utilities are treated")
    for rule in ("forbid", "require"):
        add(f"--{rule}", action="append", nargs=2, metavar=("HOT", "COLD"), help=f"{rule} a match")


def add_source(parser: ArgumentParser, metavar: str = "SOURCE") -> None:
    parser.add_argument("source", metavar=metavar, help="a file, or a name such as example-plant")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_reading_options(parser)


def assignments(items: list[str] | None, flag: str) -> dict[str, str]:
    """Return ``KEY=VALUE`` arguments as a dict."""
    values = {}
    for item in items or ():
        if "=" not in item:
            raise InputError(f"{flag} {item!r} has no equals sign. Write KEY=VALUE.")
        key, value = item.split("=", 1)
        values[key] = value
    return values


def _words(argument: str) -> dict[str, str] | str:
    """Return a ``--words`` argument as a word with its meaning, or else as the name of a file."""
    if "=" not in argument:
        return argument
    word, meaning = argument.rsplit("=", 1)
    return {word: meaning}


def given(args: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Return those of the named arguments that have a value."""
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def opened(source: str, args: Namespace, streams: bool = False) -> "Problem | Instance":
    """Open a source, and say on standard error what was understood."""
    from hensnb.instances.catalogue import open_source

    item = open_source(
        source,
        streams,
        dt_min=args.dtmin,
        columns={key: value or None for key, value in assignments(args.column, "--column").items()},
        units=assignments(args.unit, "--unit"),
        words=[_words(argument) for argument in args.words or ()],
        forbidden=args.forbid,
        required=args.require,
        **{key: getattr(args, key) for key in _PASSED_ON},
    )
    print_notes(getattr(item, "notes", ()))
    return item


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"note: {note}", file=sys.stderr)
