"""The files that the user takes from the page."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hensnb import plots
from hensnb.app.kept import Kept, frame_of
from hensnb.app.results import Shown
from hensnb.app.search import NO_NETWORK
from hensnb.core import Solution
from hensnb.errors import InputError
from hensnb.io.case import from_page
from hensnb.io.case_file import case_workbook
from hensnb.io.design_file import to_document
from hensnb.plots.style import LARGEST, PAGE
from hensnb.reports.exporting import summary_table, template_workbook
from hensnb.reports.figures import Plot, archive, curves, diagrams, trade_off
from hensnb.reports.purchases import Purchases
from hensnb.reports.report import page_of
from hensnb.reports.tables import exchanger_table, path_table
from hensnb.retrofitting.retrofit import Retrofit
from hensnb.synthesis.network import Design


def options_of(shown: Shown) -> Retrofit:
    if shown.options is None:
        raise InputError("The retrofit is for earlier inputs. Press “Find a retrofit” again.")
    return shown.options


def file_of(
    label: str, typed: dict[str, Any], shown: Shown, kept: Mapping[str, Kept], option: int | None
) -> tuple[str, bytes]:
    """Return the name and the content of a button's file. ``typed`` is the case on the page."""
    stem = re.sub(r"[^\w-]+", "-", typed["name"]).strip("-")[:80] or "plant"
    network = shown.network
    if label == "Template":
        return "template.xlsx", template_workbook()
    if label == "Workbook":
        return f"{stem}-case.xlsx", _workbook(typed, shown, list(kept.values()))
    if option is not None:
        page = page_of(options_of(shown), option=option)
        return f"{stem}-option-{option}-report.html", page.encode()
    if network is None:
        raise InputError(NO_NETWORK)
    if label == "Report":
        return f"{stem}-report.html", page_of(network).encode()
    if label == "Figures":
        return f"{stem}-figures.zip", archive(_figures(network))
    if isinstance(network, Solution):
        raise InputError("These are only matches, with no design. The workbook has them.")
    document = to_document(network, seed=0, workers=1, moves=network.moves)
    return f"{stem}-design.json", json.dumps(document).encode()


def _workbook(typed: dict[str, Any], shown: Shown, kept: list[Kept]) -> bytes:
    """Return the workbook, even of a case with a mistake. It holds the network before the edits."""
    try:
        case, wrong_dt_min = from_page(typed), None
    except InputError:
        case, wrong_dt_min = from_page(typed | {"dt_min": "0"}), typed["dt_min"]
    found = shown.as_found()
    if found:
        edits = {"base": found["digest"], "steps": case.edits["steps"]} if shown.steps else {}
        case = replace(case, moves=found["moves"], edits=edits)
    network, tables = shown.network, {}
    if network:
        tables = {"Summary": summary_table(network), "Exchangers": exchanger_table(network)}
    if isinstance(network, Design):
        tables["Paths"] = path_table(network)
    if kept:
        tables["Kept cases"] = frame_of(kept)
    return case_workbook(case, tables, shown.base if found else None, kept, wrong_dt_min)


def _figures(network: Design | Solution) -> dict[str, Plot]:
    purchases = Purchases.of(network)
    assert purchases
    figures = diagrams(network) | curves(purchases.targets()) | trade_off(purchases)
    if design := purchases.design:
        wide = min(1.5 + 0.42 * design.count, LARGEST)
        tall = min(1.5 + 0.22 * design.count, LARGEST)
        figures["Temperature profiles"] = Plot(
            plots.temperature_profiles, design, (max(wide, PAGE), 3.1)
        )
        if design.total_annual_cost is not None:
            figures["Cost breakdown"] = Plot(plots.cost_breakdown, design, (PAGE, tall))
    return figures
