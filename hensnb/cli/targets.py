"""Give the energy targets, the pinches and the utility loads of least cost."""

import json
from argparse import ArgumentParser, Namespace
from typing import cast

from hensnb.cli.output import results_only
from hensnb.cli.reading import add_source, opened, print_notes


def configure(parser: ArgumentParser) -> None:
    add_source(parser)


def run(args: Namespace) -> None:
    import hensnb as hn

    with results_only():
        targets = hn.targets(cast(hn.Problem, opened(args.source, args, streams=True)))
        print_notes(targets.notes_without_vented)
    if not args.json:
        from hensnb.reports.tables import target_table, text_of

        print(repr(targets), *(end.in_words(targets.problem) for end in targets.vented), sep="\n")
        print(text_of(target_table(targets)))
        return
    loads = zip(targets.utilities, targets.loads, strict=True)
    result = {
        "hot_utility": targets.hot_utility,
        "cold_utility": targets.cold_utility,
        "heating": targets.heating,
        "cooling": targets.cooling,
        "cost": targets.cost,
        "pinches": [pinch._asdict() for pinch in targets.pinches],
        "utilities": [{"name": u.name, "type": u.kind, "load": load} for u, load in loads],
        "vented": [end.as_entry() for end in targets.vented],
        "dt_min": targets.problem.dt_min,
        "heat_unit": targets.problem.heat_unit,
        "temperature_unit": targets.problem.temperature_unit,
    }
    print(json.dumps(result))
