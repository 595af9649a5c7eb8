"""Export a problem or a result as tables for other programs, and write the starter table."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from hensnb.core import Instance, Problem, Solution
from hensnb.core.display import header, with_units
from hensnb.core.streams import KINDS, STREAM_LIMITS
from hensnb.errors import InputError
from hensnb.io.dat import format_dat
from hensnb.io.forms import exchanger_form
from hensnb.io.reading import read
from hensnb.io.table_formats import csv_of, latex_of, markdown_of, workbook_of
from hensnb.io.tables.rows import could_be_no_stream
from hensnb.io.tables.values import ASSUMED
from hensnb.reports import tables
from hensnb.reports.assumptions import origin_in_words
from hensnb.reports.comparison import comparison_table, is_study
from hensnb.reports.purchases import Purchases, currency_of
from hensnb.reports.savings import method_in_words, savings_lines
from hensnb.runtime.files import cannot_write, write_atomically
from hensnb.runtime.resources import EXAMPLE_PLANT
from hensnb.synthesis.network import Design
from hensnb.targeting.result import Targets

if TYPE_CHECKING:
    from hensnb.matching.open_model import OpenModel


SUFFIXES = (".csv", ".xlsx", ".md", ".tex", ".dat")
Exportable: TypeAlias = Problem | Targets | Instance | Solution | Design | pd.DataFrame
#: A row of the summary: its item, value, unit and remark.
_Row = tuple[str, object, str, str]

#: The starter workbook's sheet of help.
_HELP = (
    "Replace the example rows with your own. Keep the header row; its units may be changed.",
    "type is hot, cold, hot utility or cold utility.",
    "A stream needs cp or duty. One that condenses or boils has equal temperatures and a duty.",
    "Rows with one name that meet end to end are one stream.",
    "A utility needs no heat. max_load limits it, if it is filled.",
    "loop is yes for a closed circuit, such as hot oil, which pays only for the heat exchanged.",
    "cost is a utility's price, in the unit of the header. That may also be one such as €/MWh.",
    "present_load is what the plant takes of a utility today. The report compares with it.",
    "emission_factor is a utility's CO₂, and film_coefficient gives the areas. Both may be empty.",
    "max_temperature and min_temperature let a branch of a stream pass its target, up to there.",
    "max_branches limits a stream's parallel branches. With 1, it does not split.",
    "soft is yes for a stream, such as an exhaust, that may end short of its target.",
    "fed_by names a stream whose outlet is this one's supply, as across a desalter.",
    "dt_min is the least approach temperature. One filled cell is enough.",
    "forbidden and required list the names of other streams, separated by semicolons.",
    "Then upload it to: hensnb app. Or run: hensnb design FILE --report report.html",
    "The sheet Exchangers is optional. It is for a plant that has exchangers already.",
    "There, Hot and Cold name streams or utilities. A heater's or a cooler's Duty may be blank.",
    "An order counts along its stream from the supply. Equal orders mean parallel branches.",
    "Inlet and outlet temperatures can take the place of orders and duties.",
    "U is the clean one, and Shells the number of 1-2 shells in series. Both may be empty.",
    "Then run: hensnb audit FILE. Or: hensnb retrofit FILE --help",
)


def export(item: "Exportable | OpenModel", path: str | os.PathLike[str]) -> Path:
    """Write a problem, its targets, an instance, a solution, a design, a model or a DataFrame.

    The suffix chooses the format. ``.xlsx`` holds every table of the item, with plain headers.
    ``.csv``, ``.md`` and ``.tex`` hold its main one, with the column names of ``to_frame``.
    For a study, ``.md`` and ``.tex`` hold its `hensnb.comparison_table`, and the others every run.
    ``.dat`` is the benchmark format. A model from `hensnb.model` is
    written as ``.mps`` or ``.lp``.

    Parameters
    ----------
    item, path
        What to write, and the file to write it to.

    Examples
    --------
    >>> path = hn.export(hn.solve(hn.Instance([5], [2, 3])), "matches.csv")
    >>> path.read_text(encoding="utf-8-sig").split()
    ['hot,cold,heat,units', 'H0,C0,2.0,1', 'H0,C1,3.0,1']
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"The path is a {type(path).__name__}. Give the item first, then the path."
        )
    suffix = Path(path).suffix.lower()
    if not isinstance(item, Exportable):
        return _export_model(item, path, suffix)
    if suffix in (".mps", ".lp"):
        raise InputError(f"{path} can only hold a model. Build one with hn.model, and export that.")
    if suffix not in SUFFIXES:
        raise InputError(f"Cannot tell a format from {path}. End it with {', '.join(SUFFIXES)}.")
    if suffix == ".dat":
        if not isinstance(item, Problem | Instance):
            raise InputError("A .dat file holds a problem or an instance. Choose another format.")
        return write_atomically(path, format_dat(item))
    if suffix == ".xlsx":
        try:
            return write_atomically(path, workbook_of(_sheets(item)))
        except OSError as error:  # openpyxl builds each sheet in a temporary file
            raise cannot_write(path, error) from error
    if suffix != ".csv" and isinstance(item, pd.DataFrame) and is_study(item):
        comparison_table(item, path)
        return Path(path)
    table = _main_table(item)
    if suffix == ".csv":
        if isinstance(item, Design):  # with these it reads back as a network
            table = table.join(with_units(tables.order_columns(item), item.problem))
        return write_atomically(path, csv_of(table))
    if suffix == ".md":
        return write_atomically(path, markdown_of(table) + "\n")
    return write_atomically(path, latex_of(table))


def _export_model(item: object, path: str | os.PathLike[str], suffix: str) -> Path:
    # These import CVXPY, which the other formats do without.
    from hensnb.matching.model_files import COMMENT_MARKS, model_text
    from hensnb.matching.open_model import OpenModel

    if not isinstance(item, OpenModel):
        raise InputError(
            f"Cannot export a {type(item).__name__}. Give a hensnb result or a DataFrame."
        )
    if suffix not in COMMENT_MARKS:
        raise InputError(f"Cannot write a model as {path}. End the name with .mps or .lp.")
    return write_atomically(path, model_text(item, suffix))


def _main_table(item: Exportable) -> pd.DataFrame:
    """Return an item's main table, with the column names that programs rely on."""
    if isinstance(item, pd.DataFrame):
        labelled = item.index.name is not None or item.index.dtype.kind not in "iu"
        table = item.reset_index(drop=not labelled)
        object_columns = ["trace"]  # a study keeps Python objects in these
        if "design" in item and item["design"].map(type).eq(Design).any():
            object_columns.append("design")
        return table.drop(columns=object_columns, errors="ignore")
    if isinstance(item, Instance):
        return item.to_frame()
    if isinstance(item, Problem):
        return with_units(_stream_table(item, "cost"), item)
    problem = item.instance.problem if isinstance(item, Solution) else item.problem
    return with_units(item.to_frame(), problem)


def _sheets(item: Exportable) -> dict[str, pd.DataFrame]:
    """Return the sheets of a workbook, which has plain headers."""
    if isinstance(item, pd.DataFrame | Instance):
        return {"Intervals" if isinstance(item, Instance) else "Table": _main_table(item)}
    if isinstance(item, Problem):
        streams = tables.with_labels(_stream_table(item, "Price"), item)
        # This sheet is an input too, so it has each unit as a user types it.
        return {"Streams": streams.rename(columns=lambda name: name.replace("m²", "m2"))}
    if isinstance(item, Targets):
        # With temperatures, or the title Utilities, the reader would take these for more utilities.
        loads = tables.target_table(item)
        temperatures = [name for name in loads if name.startswith(("Supply", "Target", "Return"))]
        return {"Loads": loads.drop(columns=temperatures), **_sheets(item.problem)}
    if isinstance(item, Design):
        orders = tables.with_labels(tables.order_columns(item), item.problem)
        return {
            "Summary": summary_table(item),
            "Exchangers": tables.exchanger_table(item).join(orders),
            "Paths": tables.path_table(item),
            **_sheets(item.problem),
        }
    purchases = Purchases.of(item)
    sheets = {
        "Matches": tables.match_table(item),
        "Exchangers": tables.exchanger_table(item),
        "Summary": summary_table(item, purchases),
    }
    if purchases:
        sheets |= _sheets(purchases.targets())
    return sheets


def _stream_table(problem: Problem, price_header: str) -> pd.DataFrame:
    """Return a table that `hensnb.read` turns back into the same problem."""
    frame = problem.to_frame().assign(dt_min=problem.dt_min)
    listed = frame.index[len(frame) - len(problem.utilities) :]
    frame.loc[listed, "cost"] = [u.cost if u.is_priced else np.nan for u in problem.utilities]
    for rule in ("forbidden", "required"):
        partners: dict[str, list[str]] = {}
        for hot, cold in getattr(problem, rule):
            partners.setdefault(hot, []).append(cold)
        named = frame["name"].map({hot: "; ".join(colds) for hot, colds in partners.items()})
        frame[rule] = named.where(frame["type"].str.startswith("hot"))
    periods = {utility.cost_per for utility in problem.utilities if utility.is_priced}
    typed_in = {utility.quote[0] for utility in problem.utilities if utility.is_priced}
    unit = typed_in.pop() if len(typed_in) == 1 else ""
    if unit and periods != {""}:
        frame.loc[listed, "cost"] = np.array([u.typed_price for u in problem.utilities], float)
    elif problem.heat_unit and periods in ({"hour"}, {"year"}):
        unit = f"per {problem.heat_unit}/{periods.pop()}"
    else:
        unit = ""
    if any(utility.is_priced for utility in problem.utilities):  # a blank would raise a question
        frame["cost"] = frame["cost"].astype(object)
        for at, utility in zip(listed, problem.utilities, strict=True):
            if not utility.is_priced:
                frame.loc[at, "cost"] = f"{utility.cost:g}{ASSUMED}"
    is_doubtful = frame["name"].map(could_be_no_stream) & frame["type"].isin(KINDS)
    frame.loc[is_doubtful, "type"] += " process"
    return frame.dropna(axis=1, how="all").rename(columns={"cost": header(price_header, unit)})


def summary_table(network: Design | Solution, purchases: Purchases | None = None) -> pd.DataFrame:
    """Return the warnings, the opening lines of the report, and then the other totals."""
    lines = savings_lines(network, purchases)
    rows: list[_Row] = [(line.label, line.value, line.unit, line.remark) for line in lines]
    if isinstance(network, Design):
        rows = [*(("Warning", None, "", text) for text in network.warnings), *rows]
        if network.existing:
            rows += [("What to do", None, "", text) for text in network.work]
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
    currency, heat = currency_of(design.problem), Purchases.of_design(design).heat_unit
    penalty = "This is the heating bought beyond what the least utility cost needs."
    is_bounded = design.objective == "exchangers" and design.energy_penalty == 0
    return [
        ("Capital cost a year", design.capital_cost, currency, ""),
        ("Area", design.area, "m²", ""),
        ("Stream splits", design.splits, "", ""),
        ("Energy penalty", design.energy_penalty, heat, penalty),
        ("Lower bound", design.lower_bound if is_bounded else None, "exchangers", ""),
        ("Status", design.status, "", ""),
    ]


def template_table() -> pd.DataFrame:
    problem = read(EXAMPLE_PLANT)
    table = _stream_table(problem, "cost").rename(columns={"cost": "cost ($/kW/yr)"})
    table.loc[table.cp.notna(), "duty"] = None
    table.loc[1:, "dt_min"] = None
    empty = ["max_load", "present_load", "emission_factor", "film_coefficient", *STREAM_LIMITS]
    table[[*empty, "loop", "forbidden", "required"]] = None
    return with_units(table, problem)


def template_workbook() -> bytes:
    help_table = pd.DataFrame({"How to fill it in": _HELP})
    headers = exchanger_form((), "kW", "°C").headers
    exchangers = pd.DataFrame(columns=[name.replace("m²", "m2") for name in headers])
    return workbook_of({"Streams": template_table(), "Exchangers": exchangers, "Help": help_table})
