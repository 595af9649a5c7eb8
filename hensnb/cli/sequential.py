"""The commands of the sequential method, ``study`` for many runs, and ``verify`` for a saved one.

Each imports only what it prints with, since the tables for text take most of a second to load.
"""

import json
from argparse import Namespace
from typing import cast
from warnings import catch_warnings

import hensnb as hn
from hensnb.cli.output import print_notes, results_only, warnings_once, write_files
from hensnb.cli.reading import costs_of, given, opened, reading_options
from hensnb.core.display import counted
from hensnb.errors import HensnbWarning, InputError, NotWrittenError
from hensnb.instances.catalogue import suites
from hensnb.io import design_file, solution_file
from hensnb.io.documents import attributes, read_document
from hensnb.io.verification import load_design, load_solution, simulated_on
from hensnb.methods import canonical, keywords_of
from hensnb.synthesis.network import Design
from hensnb.targeting.conversion import Source, problem_of, solvable_targets

#: The columns of a study that are printed as text.
_SHOWN = ["instance", "method", "seed", "matches", "lower_bound", "status", "seconds", "reason"]
_SHOWN_IF_KNOWN = ["exchangers", "splits", "root_bound", "nodes"]

#: The figures of a solution that describe the run that found it. A check does not confirm them.
_NOT_VERIFIED = ("method", "status", "seconds")


def targets(args: Namespace) -> None:
    with results_only():
        found = hn.targets(cast(hn.Problem, opened(args.source, args, streams=True)))
        args.notes += found.notes_without_vented
    print_notes(args)
    if args.json:
        summary = {
            **attributes(found, ("hot_utility", "cold_utility", "heating", "cooling", "cost")),
            "pinches": [pinch._asdict() for pinch in found.pinches],
            "utilities": [use.as_entry() for use in found.utility_use],
            "vented": [end.as_entry() for end in found.vented],
            **attributes(found.problem, ("dt_min", "heat_unit", "temperature_unit")),
        }
        print(json.dumps(summary))
    else:
        from hensnb.reports.tables import target_table, text_of

        print(repr(found), *(end.in_words(found.problem) for end in found.vented), sep="\n")
        print(text_of(target_table(found)))


def solve(args: Namespace) -> None:
    method = canonical(args.method)
    settings = given(args, "time_limit", "seed", "workers", "moves", "objective", "solver", "gap")
    # Only the automatic search takes these options, so they are passed only if they were given.
    places = {key: getattr(args, key) for key in ("store", "client") if getattr(args, key)}
    with results_only():
        source: Source = opened(args.source, args)
        if isinstance(source, hn.Problem):
            source = solvable_targets(source)
            args.notes += source.notes_without_vented
        print_notes(args)
        try:
            solution = hn.solve(
                source, method, progress=True, certificate=args.certificate, **settings, **places
            )
        except NotWrittenError as error:
            solution = error.result
            args.failures.append(str(error))
    write_files(args, solution, **settings)
    if args.json:
        ends = source.vented if isinstance(source, hn.Targets) else ()
        vented = [end.as_entry() for end in ends]
        print(json.dumps({**solution_file.summary(solution), "vented": vented}))
    else:
        from hensnb.reports.savings import savings_lines
        from hensnb.reports.tables import match_table, text_of

        if savings := savings_lines(solution):
            print(*savings, sep="\n", end="\n\n")
        print(f"{solution!r} ({solution.seconds:.2f} s)")
        print(f"Lower bound: {solution.bound_source}.")
        print(text_of(match_table(solution)))


def design(args: Namespace) -> None:
    costs = costs_of(args)
    settings = given(args, *keywords_of(hn.design))
    with results_only(), warnings_once() as warnings:
        problem = opened(args.source, args, streams=True)
        network = hn.design(
            problem, costs=costs, splits=not args.no_splits, progress=True, **settings
        )
        warnings += network.warnings
    args.notes += [note for note in network.notes if note not in warnings]
    write_files(args, network, **settings)
    if args.json:
        print(json.dumps(design_file.summary(network)))
    else:
        _print_design(network)


def _print_design(network: Design) -> None:
    from hensnb.reports.assumptions import origin_in_words
    from hensnb.reports.savings import method_in_words, savings_lines
    from hensnb.reports.tables import duties_and_costs, text_of, with_labels

    if savings := savings_lines(network):
        print(*savings, sep="\n", end="\n\n")
    tables = [
        *duties_and_costs(network),
        with_labels(network.to_frame("utilities"), network.problem),
    ]
    for text in [*map(text_of, tables), *method_in_words(network, savings)]:
        print(text, end="\n\n")
    print(*map(network.route, network.paths), sep="\n", end="\n\n")
    print(*origin_in_words(network))
    if network.warnings:
        print(f"This design has {counted(len(network.warnings), 'warning')}.")


def study(args: Namespace) -> None:
    names = [name for source in args.sources for name in suites().get(source, [source])]
    with results_only():
        sources = [opened(name, args, streams=args.methods == "design") for name in names]
        print_notes(args)
        results = hn.study(
            sources,
            [method for method in args.methods.split(",") if method],
            client=args.scheduler,
            **given(args, "seeds", "time_limit", "store", "workers", "cores", "retry_failed"),
        )
    write_files(args, results)
    if args.json:
        flat = results.drop(columns=["trace", "design"], errors="ignore")
        rows = json.loads(flat.to_json(orient="records"))
        print(json.dumps({"reused": results.attrs["reused"], "rows": rows}))
    else:
        known = results.dropna(axis="columns", how="all")
        shown = [*_SHOWN, *(key for key in _SHOWN_IF_KNOWN if key in known)]
        table = results[shown].rename(columns=lambda key: key.replace("_", " ").capitalize())
        print(table.to_string(index=False, float_format="{:.3f}".format))
        print(f"{results.attrs['reused']} of {len(results)} runs came from the store.")


def verify(args: Namespace) -> None:
    document = read_document(args.solution or args.source, "solution or design")
    if isinstance(document, dict) and document.get("format") == design_file.FORMAT:
        if args.proof:
            raise InputError("A certificate is for a solution, and not a design. Leave it out.")
        _verify_design(args)
    elif args.solution:
        _verify_solution(args)
    else:
        raise InputError(
            f"{args.source} is no saved design. To check a solution, give its source first: "
            "hensnb verify SOURCE FILE."
        )


def _verify_design(args: Namespace) -> None:
    with results_only(), warnings_once() as warnings:
        design = _simulated(args)
        warnings += design.warnings
    args.notes += [note for note in design.notes if note not in warnings]
    if args.json:
        figures = attributes(design, design_file.FIGURES)
        print(json.dumps({"feasible": True, **figures, "warnings": warnings}))
        return
    which = "every other stream" if design.vented else "every stream"
    print(repr(design), *(end.in_words(design.problem) for end in design.vented), sep="\n")
    print(f"It is feasible: the simulation takes {which} to its target.")


def _simulated(args: Namespace) -> Design:
    """Load a design, and simulate it on its own stream table or on the one that is given."""
    if not args.solution:
        if reading_options(args):
            raise InputError(
                "A design alone is checked on the table that it holds, so the options for reading "
                "one do not apply. To use them, give a table too: hensnb verify SOURCE FILE."
            )
        return load_design(args.source)
    # What is true of the stored table need not be true of the given one.
    with catch_warnings(action="ignore", category=HensnbWarning):
        design = load_design(args.solution)
    if args.dtmin is None and design.problem.dt_min is not None:
        args.dtmin = design.problem.dt_min
        args.notes.append(f"The least approach is the design's own, {args.dtmin:g}.")
    source = opened(args.source, args, streams=True)
    return simulated_on(design, problem_of(source))


def _verify_solution(args: Namespace) -> None:
    with results_only():
        solution = load_solution(args.solution, opened(args.source, args), args.proof)
    print_notes(args)
    if args.json:
        verified = [name for name in solution_file.FIGURES if name not in _NOT_VERIFIED]
        print(json.dumps({"feasible": True, **attributes(solution, verified)}))
        return
    print(
        f"{solution.instance.name}: feasible, {solution.matches} matches, {solution.units} units."
    )
    check = "proved again" if solution.bound_checked else "only a claim, not proved again"
    if args.proof:
        check += " by its certificate"
    print(f"Lower bound {solution.lower_bound} ({check}): {solution.bound_source}.")
