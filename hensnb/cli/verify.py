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
        facts = {key: getattr(solution, key) for key in (*keys, "bound_checked", "optimal")}
        print(json.dumps({"feasible": True, **facts}))
        return
    print(
        f"{solution.instance.name}: feasible, {solution.matches} matches, {solution.units} units."
    )
    standing = "proved again" if solution.bound_checked else "only a claim, not proved again"
    print(f"Lower bound {solution.lower_bound} ({standing}): {solution.bound_source}.")
