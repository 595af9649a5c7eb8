"""The tables of reports, workbooks, the terminal and the explorer.

Each function chooses its columns by their code names. Their labels, units and rounding come from
`hensnb.core.display.COLUMNS`.
"""

from typing import Any

import pandas as pd

from hensnb.core import Problem, Solution
from hensnb.core.display import COLUMNS, Column, degree_of, header, in_typed_film_unit, units_of
from hensnb.core.streams import KINDS, STREAM_LIMITS
from hensnb.io.tables.cells import letter
from hensnb.reports.purchases import Purchases, currency_of, paybacks
from hensnb.retrofitting.audit import Audit
from hensnb.retrofitting.rating import RatedCase, Rating
from hensnb.retrofitting.retrofit import Retrofit
from hensnb.synthesis.network import Design
from hensnb.synthesis.paths import by_stream, positions_on
from hensnb.targeting.result import Targets

_BY_LABEL = {column.label: column for column in COLUMNS.values()}


def with_labels(rows: pd.DataFrame, problem: Problem | None) -> pd.DataFrame:
    """Head each column with its label and unit, and drop the empty ones."""
    units = units_of(problem)
    rows, units["film"] = in_typed_film_unit(rows, problem)
    if problem:
        units["money"] = currency_of(problem)
        units["price_times_load"] = problem.cost_unit or "price × load"
    table = {}
    for name in rows.dropna(axis=1, how="all").columns:
        words = name.replace("_", " ").capitalize() if name.isidentifier() else name
        label, unit, _ = COLUMNS.get(name, Column(words))
        cells = rows[name].map({True: "yes"}) if name in ("soft", "loop") else rows[name]
        table[header(label, unit.format_map(units))] = 100 * cells if unit == "%" else cells
    return pd.DataFrame(table)


def _column_under(heading: str) -> Column:
    label = heading.partition(" (")[0]
    return _BY_LABEL.get(label, Column(label))


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table from `with_labels` in which every cell is text. Only results are rounded."""

    def text(heading: str, value: Any) -> str:
        if pd.isna(value):
            return ""
        return _column_under(heading).text(value) if isinstance(value, float) else str(value)

    return pd.DataFrame({name: [text(name, cell) for cell in table[name]] for name in table})


def html_of(table: pd.DataFrame) -> str:
    texts = sum(not pd.api.types.is_numeric_dtype(table[column]) for column in table.columns[:3])
    return as_text(table).to_html(index=False, border=0, classes=f"texts-{texts}")


def text_of(table: pd.DataFrame) -> str:
    """Return a table for the terminal."""
    return "\n".join(map(str.rstrip, as_text(table).to_string(index=False).splitlines()))


def film_unit(problem: Problem) -> str:
    """Return the unit of a heat transfer coefficient, or "" if the heat has no unit."""
    return units_of(problem)["film"]


def approach_unit(problem: Problem) -> str:
    """Return the unit of a temperature difference, or "" if the temperatures have no unit."""
    return degree_of(problem.temperature_unit) if problem.temperature_unit else ""


def stream_table(problem: Problem) -> pd.DataFrame:
    rows = problem.replace(utilities=[], forbidden=[], required=[]).to_frame()
    shown = ["stream", "type", "t_supply", "t_target", "cp", "duty", "dt_contribution"]
    shown += ["film_coefficient", *STREAM_LIMITS]
    return with_labels(rows.rename(columns={"name": "stream"}).filter(shown), problem)


def target_table(targets: Targets) -> pd.DataFrame:
    """Return each utility's target load, with its cost for the period of the prices."""
    rows = targets.to_frame()
    rows["cost"] = rows.cost.where([utility.is_priced for utility in targets.utilities])
    rows["cost"] = rows.pop("cost")  # it follows from the heat paid for
    return with_labels(rows, targets.problem)


def utility_table(purchases: Purchases) -> pd.DataFrame:
    prices = purchases.prices
    rows = pd.DataFrame(
        {
            "utility": utility.name,
            "type": utility.kind,
            "price": utility.price_text,
            "t_supply": utility.t_supply,
            "t_target": utility.t_target,
            "t_return": t_return,
            "load": float(load),
            "paid": float(paid),
            "present_load": utility.present_load,
            "max_load": utility.max_load,
            "annual_cost": prices[utility] * paid if utility in prices else None,
            "loop": utility.loop or None,
            "min_glide": utility.min_glide,
            "dt_contribution": utility.dt_contribution,
            "emission_factor": utility.emission_factor,
            "film_coefficient": utility.film_coefficient,
        }
        for utility, load, paid, t_return in purchases.uses
    )
    return with_labels(rows, purchases.problem)


def match_table(solution: Solution) -> pd.DataFrame:
    return with_labels(solution.to_frame(), solution.instance.problem)


def exchanger_table(network: Design | Solution) -> pd.DataFrame:
    if isinstance(network, Solution):
        return with_labels(network.to_frame("units"), network.instance.problem)
    rows, costs = network.to_frame(), network.costs
    for name in ("shells", "correction"):  # these follow all the areas
        if name in rows:
            rows[name] = rows.pop(name)
    rows["annual_cost" if costs.years is None else "investment"] = rows.pop("cost") / costs.annuity
    found = paybacks(network)
    rows["avoided"] = [found[tag].avoided if tag in found else None for tag in rows.id]
    rows["payback"] = [found[tag].years if tag in found else None for tag in rows.id]
    return with_labels(rows, network.problem)


def duties_and_costs(network: Design | Solution) -> list[pd.DataFrame]:
    """Return the exchangers' table in parts that fit a page: their duties, and then any money."""
    table = exchanger_table(network)
    of_money = [name for name in table if _column_under(name).unit in ("{money}", "years")]
    if len(of_money) < 2:
        return [table]
    return [table.drop(columns=of_money), table[[*table.columns[:4], *of_money]]]


def path_table(design: Design) -> pd.DataFrame:
    return with_labels(design.to_frame("paths"), design.problem)


def order_columns(design: Design) -> pd.DataFrame:
    """Return each exchanger's orders, shares and stated data, as `read_network` takes them."""
    paths = by_stream(design.problem, design.paths)
    rows = []
    for exchanger in design.exchangers:
        row: dict[str, Any] = {}
        if today := design.today.get(exchanger.id):
            row |= {"u": today.installed.u, "max_area": today.installed.max_area}
        for kind in KINDS:
            path = paths.get((kind, getattr(exchanger, kind)))
            if not path:
                continue
            stage, branch, rank, _ = positions_on(path)[exchanger.id]
            row[f"{kind}_order"] = stage + 1
            if any(len(own.exchangers) > 1 for own in path[stage]):
                row[f"{kind}_order"] = f"{stage + 1}{letter(branch).lower()}{rank + 1}"
            if len(path[stage]) > 1:
                row[f"{kind}_share"] = path[stage][branch].share
        rows.append(row)
    columns = ["hot_order", "cold_order", "hot_share", "cold_share", "u", "max_area"]
    return pd.DataFrame(rows, columns=columns, dtype=object).dropna(axis=1, how="all")


def crossing_table(audit: Audit) -> pd.DataFrame:
    rows = audit.to_frame().drop(columns=["hot_pinch", "cold_pinch"])
    rows.insert(0, "pinch", [f"{c.pinch.hot:g}/{c.pinch.cold:g}" for c in audit.crossings])
    rows = rows.rename(columns={"name": "where", "heat": "cross_pinch"})
    return with_labels(rows, audit.network.problem)


def coefficient_table(audit: Audit) -> pd.DataFrame:
    rows = audit.to_frame("coefficients").drop(columns="fouling")
    return with_labels(rows, audit.network.problem)


def rated_table(case: RatedCase) -> pd.DataFrame:
    return with_labels(case.to_frame().drop(columns=["approach", "at_limit"]), case.problem)


def case_table(rating: Rating) -> pd.DataFrame:
    rows = rating.to_frame().rename(columns={"utility_cost": "annual_cost"})
    return with_labels(rows.mask(rows == ""), rating.network.problem)


def option_table(retrofit: Retrofit) -> pd.DataFrame:
    rows = retrofit.to_frame().drop(columns=["cooling_saved", "what_to_do"])
    if retrofit.today.costs.yearly:
        rows = rows.rename(columns={"investment": "changes_cost"})
    return with_labels(rows, retrofit.today.problem)
