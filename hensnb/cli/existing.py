"""The commands for a plant and the network that it has: ``audit``, ``rate`` and ``retrofit``.

The tables for text take most of a second to load, so ``--json`` does without them.
"""

import json
from argparse import Namespace
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import hensnb as hn
from hensnb.cli.output import results_only, warnings_once, write_files
from hensnb.cli.reading import costs_of, given, opened, reading_options
from hensnb.core.display import early_returns
from hensnb.core.questions import about_network
from hensnb.errors import InputError
from hensnb.io.design_file import summary
from hensnb.io.documents import attributes
from hensnb.methods import keywords_of
from hensnb.retrofitting.audit import Audit
from hensnb.targeting.conversion import problem_of

if TYPE_CHECKING:
    from hensnb.retrofitting.rating import RatedCase


def audit(args: Namespace) -> None:
    with results_only(), warnings_once() as warnings:
        network = _opened_network(args)
        found = hn.audit(network)
        warnings += network.warnings
    write_files(args, network, drawn=found)
    if args.json:
        print(json.dumps(_audit_summary(found)))
        return
    from hensnb.reports.tables import coefficient_table, crossing_table, text_of

    print(f"{found!r}.", end="\n\n")
    for table in (crossing_table(found), coefficient_table(found)):
        if len(table):
            print(text_of(table), end="\n\n")
    for line in found.findings:
        print(line)


def _audit_summary(audit: Audit) -> dict[str, Any]:
    """Return the JSON of a design with the findings. ``cross_pinch`` is for the hottest pinch."""
    document = summary(audit.network)
    heats = [audit.cross_pinch(number) for number in range(len(audit.pinches))]
    coefficients = {own.id: own for own in audit.coefficients}
    for entry in document["exchangers"]:
        tag = entry["id"]
        entry |= {"cross_pinch": heats[0][tag], "cross_pinches": [own[tag] for own in heats]}
        for key in ("actual_u", "expected_u"):
            entry[key] = getattr(coefficients.get(tag), key, None)
    if document["energy_penalty"] is None:  # a dearer utility gives heating that is on its target
        document["energy_penalty"] = audit.excess_heating
    return document | {
        "heating_target": audit.targets.hot_utility,
        "cooling_target": audit.targets.cold_utility,
        "excess_heating": audit.excess_heating,
        "excess_cooling": audit.excess_cooling,
        "pinches": [pinch._asdict() for pinch in audit.pinches],
        "crossings": audit.to_frame().to_dict("records"),
        "cheaper_levels": [level._asdict() for level in audit.cheaper_levels],
        "findings": audit.findings,
    }


def rate(args: Namespace) -> None:
    with results_only(), warnings_once() as warnings:
        network = _network_to_rate(args)
        rating = hn.rate(network, args.case, **given(args, "decimal", "encoding", "prefer"))
        warnings += [f"{case.name}: {text}" for case in rating for text in case.warnings]
    write_files(args, rating.to_frame("exchangers"), reported=rating)
    if args.json:
        print(json.dumps({"cases": list(map(_case_summary, rating)), "notes": rating.notes}))
        return
    from hensnb.reports.tables import rated_table, text_of

    for case in rating:
        lines = [*case.findings, *early_returns(case.utility_use, case.problem)]
        print(f"{case!r}.", text_of(rated_table(case)), *lines, "", sep="\n")
    for note in rating.notes:
        print(note)


def _network_to_rate(args: Namespace) -> hn.Design:
    """Open the network. A rating needs ΔTmin only to say where a gliding utility returns."""
    try:
        return _opened_network(args)
    except InputError as error:
        choices = error.question.choices if error.question else ()
        if args.dtmin is not None or not any(list(c.arguments) == ["dt_min"] for c in choices):
            raise
        args.dtmin = 0.0
        network = _opened_network(args)
        if any(network.has_utility(e) and e.approach < 1e-6 for e in network.exchangers):
            raise
        return network


def _case_summary(case: "RatedCase") -> dict[str, Any]:
    misses = [
        miss._asdict() | {"bypass": miss.bypass._asdict() if miss.bypass else None}
        for miss in case.missed_targets
    ]
    return {
        **attributes(case, ("name", "hot_utility", "cold_utility", "utility_cost")),
        "utilities": [use.as_entry() for use in case.utility_use],
        "exchangers": [exchanger._asdict() for exchanger in case.exchangers],
        "outlets": case.outlets,
        "missed_targets": misses,
        "at_limit": case.at_limit,
        "unchecked": case.unchecked,
        "warnings": case.warnings,
    }


def retrofit(args: Namespace) -> None:
    settings = given(args, *keywords_of(hn.retrofit))
    with results_only(), warnings_once() as warnings:
        network = _opened_network(args)
        costs = replace(network.costs, **given(args, "repipe", "cleaning"))
        if (args.added_area_fixed_cost, args.added_area_cost) != (None, None):
            law = hn.Costs(args.added_area_fixed_cost, args.added_area_cost)
            costs = replace(costs, added_area=law)
        options = hn.retrofit(
            network,
            costs=costs,
            count_area=not args.uncounted_area,
            splits=not args.no_splits,
            progress=True,
            **settings,
        )
        warnings += options.warnings
    args.notes += [note for note in options[-1].notes if note not in network.notes]
    write_files(args, options[-1], reported=options, **settings)
    if args.json:
        print(json.dumps({"options": list(map(summary, options))}))
        return
    from hensnb.reports.tables import option_table, text_of

    print(f"{options!r}.", text_of(option_table(options)), sep="\n\n")
    for number in range(len(options)):
        print(f"\nOption {number}:", *options.work(number), sep="\n  ")


def _opened_network(args: Namespace) -> hn.Design:
    """Open the plant and its network, and add what was understood to ``args.notes``."""
    costs = costs_of(args)
    problem, of_streams = None, {}
    try:
        problem = problem_of(opened(args.source, args, streams=True))
    except InputError as error:
        if args.network or "this is a table of exchangers" not in str(error):
            raise
        of_streams = {"dt_min": reading_options(args).get("dt_min"), "utilities": args.utilities}
    try:
        with about_network():
            options = given(args, "sheet", "columns", "units", "ignore", "include", "words")
            options |= given(args, "tolerance", "decimal", "encoding") | of_streams
            network = hn.read_network(args.network or args.source, problem, costs=costs, **options)
    except InputError as error:
        if args.network or "found no table of exchangers" not in str(error):
            raise
        raise InputError(
            f"{args.source} has no table of exchangers. Name the file that does with --network."
        ) from None
    args.notes += network.notes
    return network
