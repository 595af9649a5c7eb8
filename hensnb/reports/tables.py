"""The tables of the report and the explorer: plain headers, a unit on each, and prices as typed."""

from typing import Any

import pandas as pd

from hensnb.core.costs import Costs
from hensnb.core.display import amount, degree_of, money
from hensnb.core.problem import Problem
from hensnb.core.solution import Solution
from hensnb.networks.design import Design
from hensnb.reports.savings import Purchases, currency_of


def _table(columns: dict[tuple[str, str], Any]) -> pd.DataFrame:
    """Head each column with its label and unit, and drop the empty ones."""
    headed = {
        f"{label} ({unit})" if unit else label: list(c) for (label, unit), c in columns.items()
    }
    return pd.DataFrame(headed).dropna(axis=1, how="all")


def html_of(table: pd.DataFrame, is_input: bool = False) -> str:
    """Return a table as HTML in which every cell is text. Only results are rounded."""

    def number(value: float) -> str:
        if is_input:
            return f"{value:,.8g}"
        if abs(value) >= 1000:
            return f"{value:,.0f}"
        if abs(value) >= 100:
            return f"{value:.4g}"
        return f"{value:.3g}"

    texts = sum(not pd.api.types.is_numeric_dtype(table[column]) for column in table.columns[:3])
    with pd.option_context("display.max_colwidth", None):
        return table.to_html(
            index=False, na_rep="", border=0, float_format=number, classes=f"texts-{texts}"
        )


def exchanger_table(network: Design | Solution) -> pd.DataFrame:
    if isinstance(network, Solution):
        units = network.to_frame("units")
        return _table(
            {
                ("Hot side", ""): units.hot,
                ("Cold side", ""): units.cold,
                ("Subnetwork", ""): units.subnetwork,
                ("Load", network.instance.heat_unit): units.heat,
            }
        )
    rows = network.to_frame()
    problem, costs = network.problem, network.costs
    degrees = {
        (label, problem.temperature_unit): rows[label.lower().replace(" ", "_")]
        for label in ("Hot in", "Hot out", "Cold in", "Cold out", "Approach")
    }
    cost = "Cost a year" if costs.years is None else "Investment"
    return _table(
        {
            ("Tag", ""): rows.id,
            ("Hot side", ""): rows.hot,
            ("Cold side", ""): rows.cold,
            ("Load", problem.heat_unit): rows.load,
            **degrees,
            ("Area", "m²"): rows.area,
            (cost, currency_of(problem)): rows.cost / costs.annuity,
        }
    )


def utility_table(purchases: Purchases) -> pd.DataFrame:
    utilities = list(purchases.loads)
    problem = purchases.problem
    heat, degrees = problem.heat_unit, problem.temperature_unit
    prices = [(purchases.yearly_price(utility), load) for utility, load in purchases.loads.items()]
    return _table(
        {
            ("Utility", ""): [u.name for u in utilities],
            ("Type", ""): [u.kind for u in utilities],
            ("Price", ""): [u.price_text for u in utilities],
            ("Supply", degrees): [u.t_supply for u in utilities],
            ("Target", degrees): [u.t_target for u in utilities],
            ("Load", heat): map(float, purchases.loads.values()),
            ("Present load", heat): [u.present_load for u in utilities],
            ("Max load", heat): [u.max_load for u in utilities],
            ("Cost a year", currency_of(problem)): [
                None if p is None else p * q for p, q in prices
            ],
            ("CO₂", "kg/MWh"): [u.emission_factor for u in utilities],
            ("Film coefficient", film_unit(problem)): [u.film_coefficient for u in utilities],
        }
    )


def stream_table(problem: Problem) -> pd.DataFrame:
    rows = problem.replace(utilities=[], forbidden=[], required=[]).to_frame()
    heat, degrees = problem.heat_unit, problem.temperature_unit
    return _table(
        {
            ("Stream", ""): rows.name,
            ("Type", ""): rows.type,
            ("Supply", degrees): rows.t_supply,
            ("Target", degrees): rows.t_target,
            ("CP", f"{heat}/{degree_of(degrees)}" if heat else ""): rows.cp,
            ("Duty", heat): rows.duty,
            ("ΔT contribution", degrees): rows.dt_contribution,
            ("Film coefficient", film_unit(problem)): rows.get(
                "film_coefficient", [None] * len(rows)
            ),
        }
    )


def film_unit(problem: Problem) -> str:
    """Return the unit of a heat transfer coefficient, or "" if the heat has no unit."""
    if not problem.heat_unit:
        return ""
    return f"{problem.heat_unit}/m²/{degree_of(problem.temperature_unit)}"


def approach_unit(problem: Problem) -> str:
    """Return the unit of a temperature difference, or "" if the temperatures have no unit."""
    return degree_of(problem.temperature_unit) if problem.temperature_unit else ""


def law_in_words(costs: Costs, problem: Problem) -> list[str]:
    """Return a sentence for the cost law, and for each kind of exchanger that has its own."""
    laws = {"An exchanger": costs, "A heater": costs.heaters, "A cooler": costs.coolers}
    laws |= {f"An exchanger of {hot} with {cold}": own for (hot, cold), own in costs.pairs.items()}
    currency = currency_of(problem)
    when = "a year" if costs.years is None else "to buy and install"
    sentences = []
    for subject, own in laws.items():
        if own is None:
            continue
        # A number that this kind of exchanger lacks comes from the general law.
        fixed = costs.fixed if own.fixed is None else own.fixed
        area = costs.area if own.area is None else own.area
        exponent = costs.exponent if own.exponent is None else own.exponent
        has_own_law = (own.fixed, own.area, own.exponent) != (None, None, None)
        if has_own_law and fixed is not None and area is not None and exponent is not None:
            sentences.append(
                f"{subject} of A m² costs {money(fixed, currency)} + {amount(area, currency)} × "
                f"A^{exponent:g} {when}."
            )
        if own.u:
            sentences.append(f"{subject} has an overall U of {amount(own.u, film_unit(problem))}.")
    return sentences
