"""The Summary sheet of a workbook."""

import pandas as pd

from hensnb.core.solution import Solution
from hensnb.networks.changes import work_list
from hensnb.networks.design import Design
from hensnb.reports.origin import origin_in_words
from hensnb.reports.paybacks import method_in_words
from hensnb.reports.purchases import NO_UNIT, Purchases, currency_of
from hensnb.reports.savings import savings_lines

_Row = tuple[str, object, str, str]


def summary_table(network: Design | Solution, purchases: Purchases | None = None) -> pd.DataFrame:
    """Return the warnings, the opening lines of the report, and then the other totals."""
    lines = savings_lines(network, purchases)
    rows: list[_Row] = [(line.label, line.value, line.unit, line.remark) for line in lines]
    if isinstance(network, Design):
        rows = [*(("Warning", None, "", text) for text in network.warnings), *rows]
        if network.existing:
            rows += [("What to do", None, "", text) for text in work_list(network)]
        rows += [row for row in _totals(network) if row[1] is not None]
        rows += [("Cost avoided", None, "", text) for text in method_in_words(network, lines)]
        rows.append(("How it was made", None, "", " ".join(origin_in_words(network))))
    else:
        rows += [
            ("Matches", network.matches, "", ""),
            ("Units", network.units, "", ""),
            ("Lower bound", network.lower_bound, network.objective, network.bound_source),
            ("Objective", f"fewest {network.objective}", "", ""),
            ("Method", network.method, "", ""),
            ("Status", network.status, "", ""),
        ]
    return pd.DataFrame(rows, columns=["Item", "Value", "Unit", "Remark"])


def _totals(design: Design) -> list[_Row]:
    currency, heat = currency_of(design.problem), design.problem.heat_unit or NO_UNIT
    penalty = "This is the heating bought beyond what the least utility cost needs."
    is_bounded = design.objective == "exchangers" and design.energy_penalty == 0
    return [
        ("Utilities a year", design.utility_cost, currency, ""),
        ("Capital cost a year", design.capital_cost, currency, ""),
        ("Area", design.area, "m²", ""),
        ("Stream splits", design.splits, "", ""),
        ("Energy penalty", design.energy_penalty, heat, penalty),
        ("Lower bound", design.lower_bound if is_bounded else None, "exchangers", ""),
        ("Status", design.status, "", ""),
    ]
