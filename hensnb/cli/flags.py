"""Every command and its flags, whose numbers are read as a cell of a table is.

To add a command, declare its flags in a function here, whose docstring is its line of help. List
it in `COMMANDS`, and do its work in a function of the command's name. A flag that is named after an
argument of `Costs`, `design` or `retrofit` reaches it with no further code.
"""

import math
from argparse import Action, ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from hensnb import __version__
from hensnb.core.questions import Place, argument, ask
from hensnb.methods import METHODS

USUAL_PORT = 8866


class Number(str):
    """The text of a flag, until `read_numbers` has seen ``--decimal`` and the other flags."""


class Share(Number):
    """A fraction, which may be given as 8%."""


class Amount(Number):
    """A number that is often in the thousands, so that 20.000 could mean either."""


class Count(Amount):
    """A whole number."""


def parse(argv: Sequence[str] | None) -> Namespace:
    """Return the name of the chosen ``command``, and the values of its flags."""
    parser = ArgumentParser(
        prog="hensnb", description="Design heat exchanger networks with the fewest matches."
    )
    parser.add_argument("--version", action="version", version=f"hensnb {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (_, add_flags) in COMMANDS.items():
        own = commands.add_parser(name, help=add_flags.__doc__, description=add_flags.__doc__)
        add_flags(own)
        own.add_argument("--verbose", action="store_true", help="log progress to standard error")
    args, rest = parser.parse_known_args(argv)
    # Argparse leaves verify's optional FILE over if a flag stands before it.
    if args.command == "verify" and args.solution is None and rest and not rest[0].startswith("-"):
        args.solution = rest.pop(0)
    if rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return args


def read_numbers(args: Namespace) -> None:
    """Replace the text of each numeric flag by its value, or ask what it means."""
    for name, text in vars(args).items():
        if isinstance(text, Number):
            setattr(args, name, _value(text, args.decimal or "", Place(argument(name))))


def _value(text: Number, mark: str, place: Place) -> float:
    from hensnb.io.tables.numbers import typed_number

    if text.lower().lstrip("+") in ("inf", "infinity") and not isinstance(text, Count):
        return math.inf
    plain = text.replace("_", "")  # as Python writes 20_000
    if not mark and isinstance(text, Amount):
        mark = "?"
    elif not mark and "," not in text:
        mark = "."
    value = typed_number(plain, mark, place, isinstance(text, Share))
    if not isinstance(text, Count):
        return value
    if value % 1:
        raise ask(place, f"{text} is not a whole number. Give one.")
    return int(value)


def _app(parser: ArgumentParser) -> None:
    """Open the explorer in a browser: from a spreadsheet to a costed report, with no code."""
    add = parser.add_argument
    add("--port", type=int, metavar="N", help=f"by default {USUAL_PORT}, or any free one")
    add("--no-browser", action="store_true", help="only print the address")


def _design(parser: ArgumentParser) -> None:
    """Design a network of exchangers that can be built."""
    parser.add_argument(
        "--objective",
        choices=("exchangers", "cost"),
        help="by default the cost, if the data give one, and otherwise the exchangers",
    )
    _add_search(parser, "by default, until gains end, and at most 10")
    _add_design_files(parser, "files")
    _add_costs(parser)
    _add_source(parser)


def _audit(parser: ArgumentParser) -> None:
    """Find where an existing network loses energy."""
    _add_design_files(parser, "files")
    _add_network(parser)
    _add_costs(parser)


def _rate(parser: ArgumentParser) -> None:
    """Find what an existing network does at other flows and temperatures."""
    add = parser.add_argument
    add(
        "--case",
        action="extend",
        nargs="+",
        metavar="FILE",
        help="a changed stream table, perhaps with several periods, or a table of changes; by "
        "default, the plant itself",
    )
    add("--export", metavar="FILE", help="write the exchangers as .xlsx, .csv, .md or .tex")
    add("--report", metavar="FILE", help="write an HTML report")
    _add_network(parser)
    _add_costs(parser)


def _retrofit(parser: ArgumentParser) -> None:
    """Find the best few changes to an existing network."""
    add = parser.add_argument
    add("--changes", type=int, default=3, metavar="K", help="the most changes; the default is 3")
    add("--keep", action="extend", nargs="+", default=[], metavar="TAG", help="do not touch these")
    add("--budget", type=Amount, metavar="SUM", help="the greatest investment")
    add("--max-payback", type=Number, metavar="YEARS", help="the longest payback")
    add("--uncounted-area", action="store_true", help="count no enlargement as a change")
    _add_search(parser, "the default is 10, for all the options together")
    _add_design_files(parser, "files of the last option")
    add = _add_costs(parser)
    add("--cleaning-cost", type=Amount, metavar="K", help="a year, to keep one exchanger clean")
    add("--added-area-fixed-cost", type=Amount, metavar="F", help="in place of A, for added area")
    add("--added-area-cost", type=Amount, metavar="G", help="in place of B, for added area")
    add(
        "--repipe-cost",
        type=Amount,
        metavar="R",
        help="of moving an exchanger; without it, none moves",
    )
    _add_network(parser)


def _solve(parser: ArgumentParser) -> None:
    """Find a network with few matches."""
    add = parser.add_argument
    add("--method", default="auto", metavar="M", help=f"one of {', '.join(METHODS)}")
    _add_effort(parser, "for auto the default is 10")
    add("--objective", choices=("matches", "units"), default="matches")
    add("--solver", default="HIGHS", help="any installed CVXPY solver")
    add("--gap", type=Share, default=0.0, help="the relative gap at which a MILP may stop")
    add("--save", metavar="FILE", help="save the solution as JSON, for hensnb verify")
    add("--certificate", metavar="FILE", help="write the proof of the bound, for hensnb verify")
    add("--store", metavar="DIR", help="keep the proof as it grows, and go on from what is there")
    add("--scheduler", dest="client", metavar="ADDRESS", help="prove on this Dask cluster")
    add("--export", metavar="FILE", help="write the tables as .xlsx, .csv, .md or .tex")
    add("--report", metavar="FILE", help="write an HTML report")
    _add_source(parser)


def _targets(parser: ArgumentParser) -> None:
    """Give the energy targets, the pinches and the utility loads of least cost."""
    _add_source(parser)


def _verify(parser: ArgumentParser) -> None:
    """Check a saved solution against its source, or simulate a saved design."""
    _add_source(parser)
    add = parser.add_argument
    add(
        "solution",
        nargs="?",
        metavar="FILE",
        help="a file from solve --save or design --save; a design can also be given alone",
    )
    # This file is read, so its name differs from that of the output of solve.
    add("--certificate", dest="proof", metavar="FILE", help="a proof from solve --certificate")


def _study(parser: ArgumentParser) -> None:
    """Run a grid of instances, methods and seeds, keeping each finished run."""
    add = parser.add_argument
    add("sources", nargs="+", metavar="SOURCE", help="files, names, or suites such as literature")
    add("--methods", required=True, help="separated by commas, as in ss,auto")
    add("--store", required=True, metavar="DIR", help="where runs are kept and found again")
    add("--seeds", type=seeds, default=[0], help="separated by commas")
    add("--time-limit", type=Number, metavar="S", help="seconds for each run")
    add("--workers", type=int, metavar="N", help="runs at once")
    add("--cores", type=int, default=1, metavar="N", help="cores for each run")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--retry-failed", action="store_true", help="repeat stored runs that gave no network")
    add("--export", metavar="FILE", help="write the table as .xlsx, .csv, .md or .tex")
    _add_reading_options(parser)


def seeds(text: str) -> list[int]:
    return [int(seed) for seed in text.split(",")]


def _template(parser: ArgumentParser) -> None:
    """Write a starter stream table, as .xlsx or .csv."""
    parser.add_argument("path", type=Path, metavar="FILE", help="such as plant.xlsx")


def _notebook(parser: ArgumentParser) -> None:
    """Run a notebook with other parameters."""
    add = parser.add_argument
    add("name", metavar="NOTEBOOK", help="a path, a number, or a part of a name")
    add("-p", action="append", nargs=2, metavar=("NAME", "VALUE"), help="a parameter, in YAML")
    add(
        "--output",
        type=Path,
        metavar="FILE",
        help="the executed copy; by default in build/notebooks",
    )


def _init(parser: ArgumentParser) -> None:
    """Copy the notebooks, the docs that they link to, and the examples into a folder."""
    parser.add_argument("folder", type=Path, metavar="DIR")


def _fetch(parser: ArgumentParser) -> None:
    """Download the paper's 51 benchmark instances into your cache."""
    parser.add_argument("--to", type=Path, metavar="DIR", help="another folder, for HENSNB_DATA")
    parser.add_argument("--mirror", metavar="URL", help="another address of the same files")


#: For each command, the module that does its work and the function that declares its flags.
COMMANDS = {
    "app": ("workspace", _app),
    "design": ("sequential", _design),
    "audit": ("existing", _audit),
    "rate": ("existing", _rate),
    "retrofit": ("existing", _retrofit),
    "solve": ("sequential", _solve),
    "targets": ("sequential", _targets),
    "verify": ("sequential", _verify),
    "study": ("sequential", _study),
    "template": ("workspace", _template),
    "notebook": ("workspace", _notebook),
    "init": ("workspace", _init),
    "fetch": ("workspace", _fetch),
}


def _add_source(parser: ArgumentParser, metavar: str = "SOURCE") -> None:
    parser.add_argument("source", metavar=metavar, help="a file, or a name such as example-plant")
    _add_reading_options(parser)


def _add_reading_options(parser: ArgumentParser) -> None:
    """Add the flags of every command that reads a stream table."""
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add = parser.add_argument_group("reading a stream table").add_argument
    add("--dtmin", type=Number, metavar="D", help="the least approach, in the degrees of the table")
    add("--hours", type=Amount, metavar="H", help="running hours a year, for $/MWh or MWh/a")
    add("--utilities", metavar="FILE", help="a second file, with the utilities")
    add("--sheet", action="append", metavar="NAME", help="the sheet with the streams")
    add("--column", action="append", metavar="MEANING=COLUMN", help="as in t_supply=Begin or cp=D")
    add("--unit", action="append", metavar="MEANING=UNIT", help="as in duty=MW")
    add("--period", metavar="LABEL", help="the period to read, if there are several")
    add("--ignore", action="append", metavar="WHAT", help="a column, 'row 7', G2:J9 or a sheet")
    add("--include", action="append", metavar="WHAT", help="a hidden sheet, or 'row 7', to read")
    add("--price", action="append", metavar="UTILITY=PRICE", help="in the unit of the other prices")
    add("--latent", action="append", metavar="STREAM=T", help="where its phase changes, or spread")
    add("--words", action="append", metavar="WORD=MEANING", help="or a file with a table of words")
    add("--prefer", choices=("cp", "duty"), help="which to use where they disagree")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", help="the text encoding")
    add("--convention", choices=("physical", "paper"), help="how utilities are treated")
    pair: Any = {"action": "append", "nargs": 2, "metavar": ("HOT", "COLD")}
    add("--forbid", dest="forbidden", help="forbid a match", **pair)
    add("--require", dest="required", help="require a match", **pair)


def _add_network(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading the network").add_argument
    add(
        "--network",
        metavar="FILE",
        help="a table of exchangers or a saved design; by default, a sheet of the plant's workbook",
    )
    add("--network-sheet", action="append", metavar="NAME", help="the sheet with the exchangers")
    add("--network-column", action="append", metavar="MEANING=COLUMN", help="as in hot_side=Shell")
    add("--network-unit", action="append", metavar="MEANING=UNIT", help="as in area=ft2")
    add("--network-ignore", action="append", metavar="WHAT", help="a column, or 'row 7'")
    add("--network-include", action="append", metavar="WHAT", help="a hidden row or sheet to read")
    add(
        "--tolerance",
        type=Share,
        metavar="SHARE",
        help="the imbalance to reconcile; 0.02 by default",
    )
    _add_source(parser, "PLANT")


def _add_effort(parser: ArgumentParser, usual_time: str) -> None:
    add = parser.add_argument
    add("--time-limit", type=Number, metavar="S", help=f"seconds; {usual_time}")
    add("--seed", type=int, default=0, metavar="N")
    add("--workers", type=int, metavar="N", help="cores to use")
    add("--moves", type=Count, metavar="N", help="the search's work budget, for repeatable runs")


def _add_search(parser: ArgumentParser, usual_time: str) -> None:
    add = parser.add_argument
    add("--min-approach", type=Number, metavar="D", help="the least approach, in place of ΔTmin")
    _add_effort(parser, usual_time)
    add(
        "--full-glide",
        action="store_true",
        help="run each utility's whole glide in every exchanger, as published costs assume",
    )
    add = parser.add_argument_group("practical limits").add_argument
    add("--no-splits", action="store_true", help="split no stream, even if that costs energy")
    add(
        "--allow-overshoot",
        action="store_true",
        help="let a branch pass its stream's target before it mixes again",
    )
    add("--min-load", type=Amount, metavar="Q", help="the least load, in the table's unit of heat")
    add("--min-share", type=Share, metavar="SHARE", help="the least share of a branch, as in 0.1")


def _add_design_files(parser: ArgumentParser, title: str) -> None:
    add = parser.add_argument_group(title).add_argument
    add("--save", metavar="FILE", help="save the design as JSON, for hensnb verify")
    add("--export", metavar="FILE", help="write the tables as .xlsx, .csv, .md or .tex")
    add("--report", metavar="FILE", help="write an HTML report")
    add("--figure", metavar="FILE", help="draw the grid diagram as .png, .pdf or .svg")


def _add_costs(parser: ArgumentParser) -> Callable[..., Action]:
    """Add the group of cost flags, and return the function that adds another to it."""
    add = parser.add_argument_group("costs").add_argument
    add("--fixed-cost", type=Amount, metavar="A", help="an exchanger costs A + B * area ** C")
    add("--area-cost", type=Amount, metavar="B")
    add("--area-exponent", type=Number, metavar="C")
    add("--u", type=Number, help="one overall coefficient, in place of the film coefficients")
    add(
        "--interest",
        type=Share,
        metavar="RATE",
        help="as in 0.08; with --years, the law gives an upfront cost",
    )
    add("--years", type=Number, metavar="N", help="the life of an exchanger")
    add("--yearly", action="store_true", help="the law gives a yearly cost; a retrofit must know")
    add(
        "--split-cost",
        type=Amount,
        metavar="COST",
        help="the cost of each split, upfront or yearly as the law is",
    )
    add(
        "--min-correction",
        type=Number,
        metavar="F",
        help="the least F of a shell; the default is 0.8",
    )
    add("--max-shell-area", type=Number, metavar="M2", help="the greatest area of a shell, in m2")
    add(
        "--shells",
        action="store_true",
        help="size exchangers as 1-2 shell-and-tube units; either of the last two flags implies it",
    )
    return add
