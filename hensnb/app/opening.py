"""How a plant starts: as the example, as the template, or as a correction of the one before."""

from dataclasses import replace
from itertools import product
from typing import Any

import pandas as pd

from hensnb.core.display import counted
from hensnb.core.problem import Problem
from hensnb.core.streams import STREAM_LIMITS
from hensnb.errors import HensnbError
from hensnb.io.case import Case
from hensnb.io.reading import read
from hensnb.networks.design import Design
from hensnb.networks.existing import ExistingNetwork
from hensnb.reports.tables import order_columns
from hensnb.retrofitting.reading import read_network
from hensnb.runtime.resources import DATA, EXAMPLE_PLANT
from hensnb.tables.form import FIELDS, exchanger_form, format_number

_TEMPLATE = [
    ["Name", "Type", "Supply (°C)", "Target (°C)", "CP (kW/K)", "Price (€/MWh)"],
    ["A stream to cool", "hot", 120, 40, 10, None],
    ["A stream to heat", "cold", 30, 130, 8, None],
    ["Steam", "hot utility", 180, 180, None, 40],
    ["Cooling water", "cold utility", 15, 25, None, 2],
]


def _case(name: str, source: object, dt_min: float | None = None) -> Case:
    problem = read(source, dt_min)
    assert isinstance(problem, Problem)
    return Case.of(problem.replace(name=name, notes=()))


def example() -> Case:
    case = _case("example plant", EXAMPLE_PLANT)
    # Like the plant itself, this cost law is invented.
    law = {"fixed": "20000", "area": "1500", "exponent": "0.8", "u": "0.5"}
    return replace(case, costs={**case.costs, **law})


def template() -> Case:
    return _case("new plant", _TEMPLATE, 10)


def with_network(case: Case, network: Design) -> Case:
    """Return a case whose table of existing exchangers holds a network, as it stands once built."""

    def text(cell: Any) -> str:
        return cell if isinstance(cell, str) else format_number(None if pd.isna(cell) else cell)

    columns = ["hot_order", "cold_order", "hot_share", "cold_share"]
    places = order_columns(network).reindex(columns=columns).to_numpy().tolist()
    pairs = zip(ExistingNetwork.of(network).exchangers, places, strict=True)
    rows = [list(map(text, [*installed, *place])) for installed, place in pairs]
    problem = network.problem
    form = exchanger_form(rows, problem.heat_unit, problem.temperature_unit)
    return replace(case, exchangers=form, edits={})


def existing_example() -> Case:
    folder = DATA / "existing"
    case = _case("crude preheat train", folder / "crude.csv")
    law = {"fixed": "250000", "area": "900", "exponent": "1"}
    case = replace(case, costs={**case.costs, **law}, retrofit={"added_fixed": "150000"})
    return with_network(case, read_network(folder / "crude-network.csv", case.problem()))


def carried_over(case: Case, before: Case) -> tuple[Case, list[str]]:
    """Give a corrected plant the page's settings and rules, and leave any other plant as it is.

    Returns the case, and the notes that notify the user what was kept.
    """
    made_here = [rule for rule in before.rules if rule not in before.file_rules]
    if not case.is_correction_of(before):
        if made_here:
            return case, ["This is another plant, so the earlier rules were dropped."]
        return case, []
    try:
        problem = case.problem()
    except HensnbError:  # the page shows that error next
        return case, []
    keys = ("objective", "method", "splits", "overshoot", "shells")
    settings = {key: getattr(before, key) for key in keys}
    # An empty box is a choice too: with no interest and life, the cost law is a yearly one.
    # Only the hours are filled in again, since hourly prices cannot do without them.
    costs = {**case.costs, **before.costs}
    if not before.costs.get("hours"):
        costs["hours"] = case.costs["hours"]
    has_settings = any(getattr(case, key) != value for key, value in settings.items())
    same_units = case.streams.unit("cp") == before.streams.unit("cp") and case.utilities.unit(
        "cost"
    ) == before.utilities.unit("cost")
    kept, notes = [], []
    limits = dict(before.limits)
    if case.streams.unit("duty") != before.streams.unit("duty") and limits.pop("min_load", ""):
        notes.append("The unit of heat has changed, so the least load is reset.")
    if has_settings or any(limits.values()):
        kept.append("the settings")
    if not same_units:
        costs = dict(case.costs)
        notes.append("The units have changed, so the cost law is reset.")
    elif costs != case.costs:
        kept.append("the cost law")
    case = replace(case, **settings, costs=costs, limits=limits)
    case = replace(case, retrofit=before.retrofit, conditions=before.conditions)
    if case.exchangers.is_empty and not before.exchangers.is_empty:
        case = replace(case, exchangers=before.exchangers, edits=before.edits)
        kept.append("the existing exchangers")
    case, columns = _with_typed_columns(case, before)
    kept += [f"the column “{label}”" for label in columns]
    in_file = {rule[1:] for rule in case.rules}
    fitting = [rule for rule in made_here if rule.applies_to(problem) and rule[1:] not in in_file]
    if fitting:
        kept.append(counted(len(fitting), "rule"))
    if kept:
        notes.append(f"This is the same plant again, so it keeps {' and '.join(kept)}.")
    if (case.streams, case.utilities) != (before.streams, before.utilities):
        notes.append("The file's cells have replaced those on the page. Undo brings them back.")
    notes += [
        f"The rule “{rule}” no longer applies, and was dropped."
        for rule in made_here
        if rule not in (*fitting, *case.rules)
    ]
    if case.dt_min != before.dt_min:
        notes.append(f"ΔTmin is now {case.dt_min:g}, in place of {before.dt_min:g}.")
    return replace(case, rules=(*case.rules, *fitting)), notes


def _with_typed_columns(case: Case, before: Case) -> tuple[Case, list[str]]:
    """Fill each column that the file lacks from the page, for the rows that are the same."""
    labels = []
    optional = ("present_load", "emission_factor", "film_coefficient", *STREAM_LIMITS)
    for title, meaning in product(FIELDS, optional):
        form = getattr(case, title.lower())
        old = getattr(before, title.lower())
        if meaning not in FIELDS[title] or form.unit(meaning) != old.unit(meaning):
            continue
        at = list(FIELDS[title]).index(meaning)
        typed = {row[:4]: row[at] for row in old.rows[1:]}
        cells = [[typed.get(row[:4], "")] for row in form.rows[1:]]
        if any(cell for (cell,) in cells) and not any(row[at] for row in form.rows[1:]):
            case = case.with_form(form.put(1, at, cells))
            labels.append(FIELDS[title][meaning])
    return case, list(dict.fromkeys(labels))
