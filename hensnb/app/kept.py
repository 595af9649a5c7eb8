"""Cases that are kept side by side. Each holds its inputs and its network, as stored documents."""

import json
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import pandas as pd

from hensnb.app import views
from hensnb.app.document import Library, new_key, stored
from hensnb.app.results import Shown
from hensnb.app.search import NO_NETWORK, SearchJob
from hensnb.core.display import amount, estimate
from hensnb.core.questions import LABELS
from hensnb.errors import HensnbError, InputError, LimitError
from hensnb.io.case import Case, from_page, to_page
from hensnb.io.design_file import from_document, to_document
from hensnb.io.documents import refusing_damage
from hensnb.io.wording import METHOD_NAMES, OBJECTIVES
from hensnb.reports.purchases import currency_of
from hensnb.reports.savings import savings_lines
from hensnb.reports.tables import approach_unit
from hensnb.synthesis.network import Design

MOST_CASES = 6
#: Its ``label``, its ``case``, the ``design`` after any edits, and the ``moves`` of the search.
#: ``base`` is the `Found` that the edits are for, unless the plant has its own network.
Kept = dict[str, Any]


def kept_case(shown: Shown, present: Collection[Kept], labels: Iterable[str]) -> Kept:
    """Return what the page shows as a kept case, with a label that is none of these."""
    if shown.case is None or shown.design is None:
        raise InputError(NO_NETWORK)
    if len(present) >= MOST_CASES:
        raise LimitError(f"{len(present)} cases are kept already. Remove one first.")
    case, base = shown.with_made_edits(), shown.as_found()
    if base:
        case = replace(case, edits={"base": base["digest"], "steps": case.edits.get("steps", [])})
    kept = {"case": to_page(case), "design": to_document(shown.design), "base": base}
    for other in (other for other in present if _is_same(kept, other)):
        raise InputError(f"This is kept already, as {other['label'].lower()}.")
    return kept | {"label": _next_label(labels), "moves": base["moves"] if base else 0}


def _next_label(labels: Iterable[str]) -> str:
    numbers = [int(number) for label in labels if (number := label.rpartition(" ")[2]).isdecimal()]
    return f"Case {max(numbers, default=0) + 1}"


def _is_same(one: Kept, other: Kept) -> bool:
    inputs = (own["case"] | {"edits": None} for own in (one, other))
    loads = ([(e["id"], e["load"]) for e in own["design"]["exchangers"]] for own in (one, other))
    return next(inputs) == next(inputs) and next(loads) == next(loads)


def brought(
    documents: list[Any], present: Iterable[Kept], note: Callable[[str], None]
) -> dict[str, Kept]:
    """Return the new ones of a workbook's kept cases, without the bounds that it claims."""
    others, new = list(present), {}
    for document in documents:
        try:
            with refusing_damage("A kept case", "case"):
                labels = [other["label"] for other in others]
                kept = {"label": _next_label(labels), **document}
                if kept["label"] in labels:
                    kept["label"] = _next_label(labels)
                _figures_of(json.dumps(kept))
                if kept.get("base"):
                    design = from_document(kept["base"]["design"], "A kept case")
                    job = SearchJob.of(replace(from_page(kept["case"]), moves=int(kept["moves"])))
                    kept["base"] = stored(job, design, bool(kept["base"]["was_stopped"]))
                if not any(_is_same(kept, other) for other in others):
                    others.append(kept)
                    new[new_key()] = kept
        except HensnbError as error:
            note(f"{error} It was left out.")
    return new


def opened(kept: Kept, present: Library, shown: Case | None) -> tuple[Case, Library]:
    """Return a kept case, and a library that has its network beside any better one."""
    case, base = from_page(kept["case"]).as_designed(), kept.get("base")
    library = present.copy() if shown and case.is_correction_of(shown) else Library()
    if base is None and case.exchangers.is_empty:  # release 1.2 kept the edited network alone
        job = SearchJob.of(replace(case, moves=kept["moves"]))
        base = stored(job, from_document(kept["design"], "A kept case"))
        case = replace(case, edits={"base": base["digest"], "steps": []})
    if base and base["key"] in library.networks:
        library.earlier.append(base)
    elif base:
        library.remember(base)
    return case, library


def frame_of(cases: Iterable[Kept]) -> pd.DataFrame:
    columns = pd.DataFrame({kept["label"]: _figures_of(json.dumps(kept)) for kept in cases})
    return columns.fillna("").reset_index(names="")


def part_of(cases: Mapping[str, Kept], note: Callable[[list[str]], None]) -> views.Part | None:
    """Return the comparison of those kept cases that can be read."""
    readable = {}
    for key, kept in cases.items():
        try:
            _figures_of(json.dumps(kept))
            readable[key] = kept
        except HensnbError as error:
            note([f"{error} It was left out."])
    if not readable:
        return None
    labels = {key: kept["label"] for key, kept in readable.items()}
    return {"labels": list(labels.items()), "table": views.table(frame_of(readable.values()))}


@lru_cache(maxsize=4 * MOST_CASES)
def _figures_of(text: str) -> dict[str, str]:
    """Return the column of a kept case, whose network is simulated again."""
    kept = json.loads(text)
    with refusing_damage("A kept case", "case"):
        case = replace(from_page(kept["case"]), moves=int(kept["moves"]))
        figures = _column_of(case, from_document(kept["design"], "A kept case"))
        if kept.get("base") and kept["base"]["was_stopped"]:
            figures["Search budget"] += ", stopped early"
    return figures


def _column_of(case: Case, design: Design) -> dict[str, str]:
    """Return a case's column of the comparison, by the label of each row."""
    problem = design.problem
    rules = [str(rule) for rule in case.rules if rule.applies_to(problem)]
    method = METHOD_NAMES.get(case.method, case.method)
    figures = {
        "Plant": case.name,
        "ΔTmin": amount(case.dt_min, approach_unit(problem)),
        "Objective": OBJECTIVES[design.objective if design.searched else case.objective],
        "Pairs by": "Automatic search" if case.method == "auto" else method,
        "Rules": "; ".join(rules) if rules else "none",
        "Splits": str(design.splits) if case.splits else "not allowed",
        **_practical_figures(design, case),
        "Cost law": _law_in_words(design),
        "Search budget": f"{case.moves:,} moves" if case.moves else "",
    }
    if design.existing:
        figures |= {"Objective": "Existing network", "Pairs by": "", "Search budget": ""}
    if not design.searched and (steps := case.edits.get("steps")):
        figures["Edits by hand"] = str(len(steps))
    figures |= {line.label: line.figure for line in savings_lines(design) if line.is_headline}
    if design.area is not None:
        figures["Area"] = estimate(design.area, "m²")
    return figures


def _law_in_words(design: Design) -> str:
    costs = design.costs
    if costs.fixed is None or costs.area is None or costs.exponent is None:
        return "none"
    law = f"{costs.fixed:,g} + {costs.area:,g} A^{costs.exponent:g}"
    if costs.years is None:
        return f"{law} a year"
    return f"{law}, over {costs.years:g} years at {100 * (costs.interest or 0):g}%"


def _practical_figures(design: Design, case: Case) -> dict[str, str]:
    """Return a row for each practical limit that is set, and for any warnings."""
    limits, costs, heat = case.design_limits(), design.costs, design.problem.heat_unit
    figures = {}
    if design.warnings:
        figures["Warnings"] = str(len(design.warnings))
    if limits.overshoot:
        figures[LABELS["overshoot"]] = "yes"
    if limits.min_load:
        figures[LABELS["min_load"]] = amount(limits.min_load, heat)
    if limits.min_share:
        figures[LABELS["min_share"]] = f"{100 * limits.min_share:g}%"
    if costs.split:
        figures[LABELS["split"]] = amount(costs.split, currency_of(design.problem))
    if costs.shells:
        figures["Shells"] = f"F at least {costs.shell_limits[0]:g}"
        if costs.max_shell_area:
            figures["Shells"] += f", at most {amount(costs.max_shell_area, 'm²')} each"
    return figures
