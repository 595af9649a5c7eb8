"""The tables of the report and the explorer: plain headers, a unit on each, and prices as typed."""

from typing import Any

import pandas as pd

from hensnb.core.display import degree_of
from hensnb.core.problem import Problem
from hensnb.core.solution import Solution
from hensnb.core.streams import STREAM_LIMITS
from hensnb.networks.design import Design
from hensnb.reports.paybacks import paybacks
from hensnb.reports.purchases import Purchases, currency_of
from hensnb.reports.rounding import balanced, estimate
from hensnb.targeting.result import Targets

#: The starts of the headers of money and paybacks, and of all columns that hold estimates.
_MONEY = ("Investment", "Cost", "Utility cost", "Payback")
_ESTIMATES = ("Area", *_MONEY)
_GIVEN = ("Supply", "Target", "Present load", "Max load", "ΔT contribution", "CO₂", "Film")
_TEMPERATURES = ("Hot in", "Hot out", "Cold in", "Cold out", "Approach")


def _table(columns: dict[tuple[str, str], Any]) -> pd.DataFrame:
    """Head each column with its label and unit, and drop the empty ones."""
    headed = {
        f"{label} ({unit})" if unit else label: list(c) for (label, unit), c in columns.items()
    }
    return pd.DataFrame(headed).dropna(axis=1, how="all")


def _as_text(table: pd.DataFrame, is_input: bool = False) -> pd.DataFrame:
    """Return a table in which every cell is text. Only results are rounded."""

    def text(header: str, value: Any) -> str:
        if pd.isna(value):
            return ""
        if not isinstance(value, float):
            return str(value)
        if is_input or header.startswith(_GIVEN):
            return f"{value:,.8g}"
        if header.startswith(_ESTIMATES):
            return estimate(value)
        if header.startswith(_TEMPERATURES):
            return f"{value:z,.1f}" if abs(value) >= 1 else f"{value:z.2f}"
        return balanced(value)

    return pd.DataFrame({name: [text(name, cell) for cell in table[name]] for name in table})


def html_of(table: pd.DataFrame, is_input: bool = False) -> str:
    texts = sum(not pd.api.types.is_numeric_dtype(table[column]) for column in table.columns[:3])
    with pd.option_context("display.max_colwidth", None):
        return _as_text(table, is_input).to_html(index=False, border=0, classes=f"texts-{texts}")


def text_of(table: pd.DataFrame) -> str:
    """Return a table for the terminal."""
    return "\n".join(map(str.rstrip, _as_text(table).to_string(index=False).splitlines()))


def match_table(solution: Solution) -> pd.DataFrame:
    rows = solution.to_frame()
    return _table(
        {
            ("Hot side", ""): rows.hot,
            ("Cold side", ""): rows.cold,
            ("Load", solution.instance.heat_unit): rows.heat,
            ("Units", ""): rows.units,
        }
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
        for label in _TEMPERATURES
    }
    cost = "Cost a year" if costs.years is None else "Investment"
    currency = currency_of(problem)
    shells = [network.shells.get(tag, (None, None)) for tag in rows.id]
    found = paybacks(network)
    returns = [found.get(tag, (None, None)) for tag in rows.id]
    return _table(
        {
            ("Tag", ""): rows.id,
            ("Hot side", ""): rows.hot,
            ("Cold side", ""): rows.cold,
            ("Load", problem.heat_unit): rows.load,
            **degrees,
            ("Area", "m²"): rows.area,
            ("Shells", ""): [number for number, _ in shells],
            ("F", ""): [correction for _, correction in shells],
            (cost, currency): rows.cost / costs.annuity,
            ("Utility cost avoided a year", currency): [avoided for avoided, _ in returns],
            ("Payback", "years"): [years for _, years in returns],
        }
    )


def duties_and_costs(network: Design | Solution) -> list[pd.DataFrame]:
    """Return the exchangers' table in parts that fit a page: their duties, and then any money."""
    table = exchanger_table(network)
    of_money = [header for header in table if header.startswith(_MONEY)]
    if len(of_money) < 2:
        return [table]
    return [table.drop(columns=of_money), table[[*table.columns[:4], *of_money]]]


def path_table(design: Design) -> pd.DataFrame:
    rows = design.to_frame("paths")
    return _table(
        {
            ("Stream", ""): rows.stream,
            ("Stage", ""): rows.stage,
            ("Share of the flow", "%"): 100 * rows.share,
            ("Exchangers", ""): rows.exchangers,
        }
    )


def target_table(targets: Targets) -> pd.DataFrame:
    """Return each utility's target load, with its cost for the period of the prices."""
    rows, problem = targets.to_frame(), targets.problem
    is_priced = [utility.is_priced for utility in targets.utilities]
    return _table(
        {
            ("Utility", ""): rows.utility,
            ("Type", ""): rows.type,
            ("Supply", problem.temperature_unit): rows.t_supply,
            ("Target", problem.temperature_unit): rows.t_target,
            ("Load", problem.heat_unit): rows.load,
            ("Cost", problem.cost_unit or "price × load"): rows.cost.where(is_priced),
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
            ("ΔT contribution", degrees): [u.dt_contribution for u in utilities],
            ("CO₂", "kg/MWh"): [u.emission_factor for u in utilities],
            ("Film coefficient", film_unit(problem)): [u.film_coefficient for u in utilities],
        }
    )


def stream_table(problem: Problem) -> pd.DataFrame:
    rows = problem.replace(utilities=[], forbidden=[], required=[]).to_frame()
    rows = rows.reindex(columns=rows.columns.union(["film_coefficient", *STREAM_LIMITS]))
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
            ("Film coefficient", film_unit(problem)): rows.film_coefficient,
            ("Max T", degrees): rows.max_temperature,
            ("Min T", degrees): rows.min_temperature,
            ("Max branches", ""): rows.max_branches,
            ("Soft", ""): rows.soft.map({True: "yes"}),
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
