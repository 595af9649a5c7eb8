"""The files that the page offers for download. Each is made when its button is pressed."""

import json
import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from hensnb import plots
from hensnb.app.action_queue import ActionQueue
from hensnb.app.browser import DownloadButton
from hensnb.app.search import SearchOutcome
from hensnb.errors import InputError
from hensnb.io.case import Case
from hensnb.io.case_file import case_workbook
from hensnb.io.design_file import to_document
from hensnb.plots.style import LARGEST, PAGE
from hensnb.reports.exporting import summary_table
from hensnb.reports.figures import Plot, archive, curves, diagrams, trade_off
from hensnb.reports.report import page_of
from hensnb.reports.savings import Purchases
from hensnb.reports.tables import exchanger_table, path_table
from hensnb.reports.template import template_workbook


class DownloadState(NamedTuple):
    """What there is to download. The outcome is empty unless it belongs to this very case."""

    case: Case
    outcome: SearchOutcome
    kept: pd.DataFrame

    @property
    def network(self) -> Any:
        if self.outcome.network is None:
            raise InputError("There is no network for these inputs yet. Try again when there is.")
        return self.outcome.network


def _workbook(state: DownloadState) -> bytes:
    network, design = state.outcome.network, state.outcome.design
    results = {}
    if network:
        results = {"Summary": summary_table(network), "Exchangers": exchanger_table(network)}
    if design:
        results["Paths"] = path_table(design)
    if len(state.kept):
        results["Kept cases"] = state.kept
    return case_workbook(state.case, results, design)


def _figures(state: DownloadState) -> bytes:
    design = state.outcome.design
    purchases = Purchases.of(state.network)
    assert purchases
    figures = diagrams(state.network) | curves(purchases.targets()) | trade_off(purchases)
    if design:
        wide = min(1.5 + 0.42 * design.count, LARGEST)
        tall = min(1.5 + 0.22 * design.count, LARGEST)
        figures["Temperature profiles"] = Plot(
            plots.temperature_profiles, design, (max(wide, PAGE), 3.1)
        )
        if design.total_annual_cost is not None:
            figures["Cost breakdown"] = Plot(plots.cost_breakdown, design, (PAGE, tall))
    return archive(figures)


def _design(state: DownloadState) -> bytes:
    document = to_document(state.network, seed=0, workers=1, moves=state.case.moves)
    return json.dumps(document).encode()


#: For each button, the end of the file's name and the function that makes it.
FILES: dict[str, tuple[str, Callable[[DownloadState], bytes]]] = {
    "Report": ("-report.html", lambda state: page_of(state.network).encode()),
    "Workbook": ("-case.xlsx", _workbook),
    "Figures": ("-figures.zip", _figures),
    "Saved design": ("-design.json", _design),
    "Template": ("", lambda _: template_workbook()),
}


class Downloads:
    def __init__(self, actions: ActionQueue, state: Callable[[], DownloadState]) -> None:
        self._state = state
        self.buttons = {label: DownloadButton(label=f"↓ {label}") for label in FILES}
        for label, button in self.buttons.items():
            button.on_msg(actions.handler(partial(self._send, label)))

    def show(self, outcome: SearchOutcome) -> None:
        self.buttons["Saved design"].disabled = outcome.design is None
        for label in ("Report", "Figures"):
            self.buttons[label].disabled = outcome.network is None

    def file(self, label: str) -> tuple[str, bytes]:
        """Return the name and the content of a button's file."""
        state = self._state()
        ending, make = FILES[label]
        stem = re.sub(r"[^\w-]+", "-", state.case.name).strip("-")[:80] or "plant"
        name = stem + ending if ending else "template.xlsx"
        return name, make(state)

    def _send(self, label: str, button: DownloadButton, request: dict[str, Any], _: Any) -> None:
        name, content = "", b""
        try:
            name, content = self.file(label)
        finally:
            button.deliver(request, name, content)
