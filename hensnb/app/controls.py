"""The controls for a design: its settings, its cost law, and its rules on pairs."""

import operator
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

import ipywidgets as widgets

from hensnb.app.action_queue import ActionQueue
from hensnb.app.markup import heading, paragraphs, row, set_visible
from hensnb.core.costs import USUAL_MIN_CORRECTION
from hensnb.core.problem import Problem
from hensnb.io.case import COST_FIELDS, LAW_FIELDS, LIMIT_FIELDS, SHELL_FIELDS, Case, Rule
from hensnb.io.wording import METHOD_NAMES, OBJECTIVES
from hensnb.questions import LABELS
from hensnb.reports.purchases import currency_of
from hensnb.reports.tables import approach_unit, film_unit

#: A function that makes the next case from the present one.
Edit = Callable[[Case], Case]
#: The fields of a case that have a control of the same name.
_FIELDS = ("dt_min", "objective", "method", "splits", "overshoot", "shells")


def _labelled(kind: Any, label: str, width: str, **traits: Any) -> Any:
    style = {"description_width": "96px"}
    return kind(description=label, style=style, layout={"width": width}, **traits)


def _menu(label: str, names: dict[str, str]) -> widgets.Dropdown:
    return _labelled(widgets.Dropdown, label, "98%", options=[(n, key) for key, n in names.items()])


def _boxes(keys: Iterable[str]) -> dict[str, widgets.Text]:
    return {
        key: _labelled(widgets.Text, LABELS[key], "200px", continuous_update=False) for key in keys
    }


def _stream_menu(label: str) -> widgets.Dropdown:
    style = {"description_width": "initial"}
    return widgets.Dropdown(description=label, style=style, layout={"width": "215px"})


class SettingsPanel(widgets.VBox):
    def __init__(self, actions: ActionQueue, edit: Callable[[Edit], None]) -> None:
        self.dt_min = _labelled(widgets.FloatText, "ΔTmin", "200px")
        self.objective = _menu("Objective", OBJECTIVES)
        self.method = _menu("Pairs by", METHOD_NAMES)
        self.splits = _labelled(widgets.Checkbox, "Streams may split", "98%")
        self.overshoot = _labelled(widgets.Checkbox, LABELS["overshoot"], "98%", indent=False)
        self.shells = _labelled(widgets.Checkbox, "Size as 1-2 shell-and-tube", "98%", indent=False)
        self.costs = _boxes(COST_FIELDS)
        self.costs["min_correction"].placeholder = f"{USUAL_MIN_CORRECTION:g}"
        self.limits = _boxes(LIMIT_FIELDS)
        boxes = {"dt_min": self.dt_min, **self.costs, **self.limits}
        self._units = {key: widgets.HTML().add_class("hensnb-quiet") for key in boxes}
        rows = {key: row(box, self._units[key]) for key, box in boxes.items()}
        practical = [
            self.overshoot,
            *(rows[key] for key in (*LIMIT_FIELDS, "split")),
            self.shells,
            *(rows[key] for key in SHELL_FIELDS),
        ]
        self.practical = widgets.Accordion(
            [widgets.VBox(practical)], titles=["Practical limits and shells"]
        )
        self._law = widgets.HTML().add_class("hensnb-quiet")

        def set_field(key: str, value: Any) -> None:
            edit(lambda case: replace(case, **{key: value}))

        def set_cost(key: str, text: str) -> None:
            edit(lambda case: replace(case, costs={**case.costs, key: text}))

        def set_limit(key: str, text: str) -> None:
            edit(lambda case: replace(case, limits={**case.limits, key: text}))

        for key in _FIELDS:
            actions.on_change(getattr(self, key), partial(set_field, key))
        for key, box in self.costs.items():
            actions.on_change(box, partial(set_cost, key))
        for key, box in self.limits.items():
            actions.on_change(box, partial(set_limit, key))
        for key in SHELL_FIELDS:
            widgets.dlink((self.shells, "value"), (self.costs[key], "disabled"), operator.not_)
        super().__init__(
            [
                heading("Settings"),
                rows["dt_min"],
                self.objective,
                self.method,
                self.splits,
                heading("Cost law"),
                self._law,
                *(rows[key] for key in LAW_FIELDS),
                self.practical,
            ]
        )

    def show(self, case: Case) -> None:
        names = METHOD_NAMES | {case.method: METHOD_NAMES.get(case.method, case.method)}
        if len(names) != len(self.method.options):
            self.method.options = [(name, key) for key, name in names.items()]
        for key in _FIELDS:
            getattr(self, key).value = getattr(case, key)
        for key, box in self.costs.items():
            box.value = case.costs.get(key, "")
        for key, box in self.limits.items():
            box.value = case.limits.get(key, "")
        if case.practical_settings():  # no setting that shapes the design may start out hidden
            self.practical.selected_index = 0

    def show_units(self, case: Case, problem: Problem) -> None:
        is_upfront = bool(case.costs.get("years", "").strip())
        currency = currency_of(problem) + ("" if is_upfront else " a year")
        units = {
            "dt_min": approach_unit(problem),
            "fixed": currency,
            "area": currency,
            "u": film_unit(problem),
            "interest": "% a year",
            "years": "years",
            "hours": "hours a year",
            "split": currency,
            "max_shell_area": "m²",
            "min_load": problem.heat_unit,
            "min_share": "% of the flow",
        }
        for key, unit in units.items():
            self._units[key].value = escape(unit)
        when = "to buy and install" if is_upfront else "each year"
        priced = "A shell" if case.shells else "An exchanger"
        self._law.value = (
            f"{priced} of A m² costs fixed + area × A<sup>exponent</sup> {when}. "
            "An overall U takes the place of the film coefficients."
        )


class RulesPanel(widgets.VBox):
    def __init__(self, actions: ActionQueue, edit: Callable[[Edit], None]) -> None:
        self._actions, self._edit = actions, edit
        self.hot = _stream_menu("Hot")
        self.cold = _stream_menu("Cold")
        self.forbid = actions.button("Forbid this pair", partial(self._add, "forbidden"))
        self.require = actions.button("Require this pair", partial(self._add, "required"))
        self.allow = widgets.Button(description="Remove all rules")
        actions.on_click(self.allow, lambda: edit(lambda case: replace(case, rules=())))
        self.listed = widgets.VBox()
        self._shown: list[str] = []
        choosing = row(self.hot, self.cold, self.forbid, self.require, self.allow)
        super().__init__([heading("Rules on pairs"), choosing, self.listed])

    def _add(self, kind: str) -> None:
        if self.hot.value is not None and self.cold.value is not None:
            self._edit(lambda case: case.with_rule(Rule(kind, self.hot.value, self.cold.value)))

    def _remove(self, rule: Rule) -> None:
        self._edit(lambda case: replace(case, rules=tuple(r for r in case.rules if r != rule)))

    def show(self, case: Case, problem: Problem | None) -> None:
        """``problem`` is None while the tables cannot be read."""
        if problem:
            for box, kind in ((self.hot, "hot"), (self.cold, "cold")):
                names = tuple(problem.names(kind))
                if names != box.options:
                    chosen = box.value
                    box.options = names
                    box.value = chosen if chosen in names else names[0]
        texts = []
        for rule in case.rules:
            text = str(rule)
            if problem and not rule.applies_to(problem):
                text += " (not in use: the plant lacks one of the two)"
            texts.append(text)
        if texts != self._shown:
            self._shown = texts
            self.listed.children = list(map(self._line, case.rules, texts))
        set_visible(self.allow, len(case.rules) > 1)

    def _line(self, rule: Rule, text: str) -> widgets.HBox:
        button = widgets.Button(description="Allow" if rule.kind == "forbidden" else "Drop")
        self._actions.on_click(button, partial(self._remove, rule))
        return widgets.HBox([button, widgets.HTML(paragraphs([text]))])
