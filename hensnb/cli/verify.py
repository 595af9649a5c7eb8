"""Check a saved solution against its source."""

import json
from argparse import ArgumentParser, Namespace

from hensnb.cli.output import results_only
from hensnb.cli.reading import add_source, opened


def configure(parser: ArgumentParser) -> None:
    add_source(parser)
    parser.add_argument("solution", metavar="SOLUTION", help="a file from hensnb solve --save")


def run(args: Namespace) -> None:
    from hensnb.io.solution_file import load_solution

    with results_only():
        solution = load_solution(args.solution, opened(args.source, args))
    if args.json:
        keys = ("matches", "units", "objective", "lower_bound", "bound_source")
        print(json.dumps({"feasible": True, **{key: getattr(solution, key) for key in keys}}))
        return
    print(
        f"{solution.instance.name}: feasible, {solution.matches} matches, {solution.units} units."
    )
    print(
        f"Lower bound {solution.lower_bound}, as stored, not proved again: {solution.bound_source}."
    )
