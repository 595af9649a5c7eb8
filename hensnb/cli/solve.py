"""Find a network with few matches."""

import json
from argparse import ArgumentParser, Namespace

from hensnb.cli.files import check_outputs, files_first
from hensnb.cli.numbers import Count, Number, Share
from hensnb.cli.output import print_savings, results_only
from hensnb.cli.reading import add_source, given, opened, print_notes
from hensnb.errors import NotWrittenError
from hensnb.methods import METHODS, canonical


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--method", default="auto", metavar="M", help=f"one of {', '.join(METHODS)}")
    add("--time-limit", type=Number, metavar="S", help="seconds; for auto the default is 10")
    add("--seed", type=int, default=0, metavar="N")
    add("--workers", type=int, metavar="N", help="cores to use")
    add("--moves", type=Count, metavar="N", help="a work budget for auto, for repeatable runs")
    add("--objective", choices=("matches", "units"), default="matches")
    add("--solver", default="HIGHS", help="any installed CVXPY solver")
    add("--gap", type=Share, default=0.0, help="the relative gap at which a MILP may stop")
    add("--save", metavar="FILE", help="save the solution as JSON, for hensnb verify")
    add("--certificate", metavar="FILE", help="write the proof of the bound, for hensnb verify")
    add("--store", metavar="DIR", help="keep the proof as it grows, and go on from what is there")
    add("--scheduler", dest="client", metavar="ADDRESS", help="prove on this Dask cluster")
    add("--export", metavar="FILE", help="write the tables as .xlsx, .csv, .md or .tex")
    add("--report", metavar="FILE", help="write an HTML report")
    add_source(parser)


def run(args: Namespace) -> None:
    import hensnb as hn
    from hensnb.targeting.conversion import Source, solvable_targets

    method = canonical(args.method)
    check_outputs(args)
    keys = ("time_limit", "seed", "workers", "moves", "objective", "solver", "gap")
    settings = given(args, keys)
    # Only the automatic search takes these options, so they are passed only if they were given.
    places = {key: getattr(args, key) for key in ("store", "client") if getattr(args, key)}
    with results_only():
        source: Source = opened(args.source, args)
        if isinstance(source, hn.Problem):
            source = solvable_targets(source)
            print_notes(source.notes_without_vented)
        failures = []
        try:
            solution = hn.solve(
                source, method, progress=True, certificate=args.certificate, **settings, **places
            )
        except NotWrittenError as error:
            solution = error.result
            failures.append(str(error))
    writers = [
        (args.save, lambda path: hn.save_solution(solution, path, **settings)),
        (args.export, lambda path: hn.export(solution, path)),
        (args.report, lambda path: hn.report(solution, path)),
    ]
    with files_first(writers, *failures):
        if args.json:
            from hensnb.io.solution_file import summary

            ends = source.vented if isinstance(source, hn.Targets) else ()
            vented = [end.as_entry() for end in ends]
            print(json.dumps({**summary(solution), "vented": vented}))
        else:
            from hensnb.reports.tables import match_table, text_of

            print_savings(solution)
            print(f"{solution!r} ({solution.seconds:.2f} s)")
            print(f"Lower bound: {solution.bound_source}.")
            print(text_of(match_table(solution)))
