"""The cases that the user keeps, side by side."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import ipywidgets as widgets
import pandas as pd

from hensnb.app.action_queue import ActionQueue
from hensnb.app.markup import heading, row, set_visible
from hensnb.core.display import amount
from hensnb.errors import LimitError
from hensnb.io.case import Case
from hensnb.io.wording import METHOD_NAMES, OBJECTIVES
from hensnb.networks.design import Design
from hensnb.questions import LABELS
from hensnb.reports.purchases import currency_of
from hensnb.reports.savings import SavingsLine, savings_lines
from hensnb.reports.tables import approach_unit

MOST_CASES = 6


class KeptCase(NamedTuple):
    case: Case
    design: Design

    def figures(self) -> dict[str, str]:
        """Return this case's column of the comparison, by the label of each row."""
        case, design = self.case, self.design
        problem = design.problem
        rules = [str(rule) for rule in case.rules if rule.applies_to(problem)]
        figures = {
            "Plant": case.name,
            "ΔTmin": amount(case.dt_min, approach_unit(problem)),
            "Objective": OBJECTIVES[case.objective],
            "Pairs by": METHOD_NAMES.get(case.method, case.method).removesuffix(" (recommended)"),
            "Rules": "; ".join(rules) if rules else "none",
            "Splits": str(design.splits) if case.splits else "not allowed",
            **_practical_figures(design, case),
        }
        totals = [
            SavingsLine("Area", design.area, "m²"),
            SavingsLine("Utilities a year", design.utility_cost, currency_of(problem)),
            SavingsLine("Total annual cost", design.total_annual_cost, currency_of(problem)),
        ]
        lines = [*savings_lines(design), *(line for line in totals if line.value is not None)]
        return figures | {line.label: line.figure for line in lines}


def _practical_figures(design: Design, case: Case) -> dict[str, str]:
    """Return a row for each practical limit that is set, and for any warnings or vented heat."""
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
    vented = sum(end.heat for end in design.vented if end.stream.kind == "hot")
    if vented:
        figures["Heat vented"] = amount(float(f"{vented:.4g}"), heat)
    return figures


class Comparison(widgets.VBox):
    """``reopen`` brings a kept case back to the page."""

    def __init__(self, actions: ActionQueue, reopen: Callable[[KeptCase], None]) -> None:
        self._actions, self._reopen = actions, reopen
        self.kept: dict[str, KeptCase] = {}
        self._figures: dict[str, dict[str, str]] = {}
        self._count = 0
        self.table = widgets.HTML()
        self.buttons = row()
        super().__init__(
            [heading("Kept cases"), self.table, self.buttons], layout={"display": "none"}
        )

    def keep(self, kept: KeptCase) -> None:
        if any(other.design is kept.design for other in self.kept.values()):
            return
        if len(self.kept) == MOST_CASES:
            raise LimitError(
                f"{MOST_CASES} cases are kept already, which is the limit. Remove one first."
            )
        self._count += 1
        label = f"Case {self._count}"
        figures = kept.figures()
        self.kept[label] = kept
        self._figures[label] = figures
        self._draw()

    def frame(self) -> pd.DataFrame:
        labels = list(dict.fromkeys(label for own in self._figures.values() for label in own))
        columns = {
            name: [own.get(label, "") for label in labels] for name, own in self._figures.items()
        }
        return pd.DataFrame({"": labels, **columns})

    def _remove(self, label: str) -> None:
        self.kept.pop(label, None)
        self._figures.pop(label, None)
        self._draw()

    def _draw(self) -> None:
        with pd.option_context("display.max_colwidth", None):
            self.table.value = self.frame().to_html(
                index=False, border=0, classes="hensnb-compared"
            )
        buttons = []
        for label, kept in self.kept.items():
            name = label.lower()
            buttons.append(self._actions.button(f"Open {name}", partial(self._reopen, kept)))
            buttons.append(self._actions.button(f"Remove {name}", partial(self._remove, label)))
        self.buttons.children = buttons
        set_visible(self, self.kept)
