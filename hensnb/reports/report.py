"""One self-contained HTML page: for the plant manager first, and then for the engineer."""

import base64
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from hensnb import __version__
from hensnb.core import Instance, Solution
from hensnb.core.display import amount, balanced, early_returns, pinch_text
from hensnb.errors import InputError
from hensnb.io.wording import in_words
from hensnb.reports import figures, tables
from hensnb.reports.assumptions import (
    assumptions,
    basis_of_the_money,
    has_own_contributions,
    origin_in_words,
)
from hensnb.reports.figures import Plot, picture
from hensnb.reports.purchases import Purchases
from hensnb.reports.savings import method_in_words, savings_lines
from hensnb.retrofitting.audit import audit
from hensnb.retrofitting.rating import Rating
from hensnb.retrofitting.retrofit import Retrofit
from hensnb.runtime.files import check_report_name, write_atomically
from hensnb.synthesis.limits import load_tolerance
from hensnb.synthesis.network import Design
from hensnb.targeting.intervals import Pinch, locate
from hensnb.targeting.result import Targets

Reportable = Design | Solution | Retrofit | Rating


def report(
    solution: Reportable, path: str | os.PathLike[str], sweep: pd.DataFrame | None = None
) -> Path:
    """Write the warnings, the saving, the network and its basis to one page that prints on A4.

    Parameters
    ----------
    solution
        A design, or a set of matches. Only a design has temperatures, areas and an investment.
        For the result of `hensnb.retrofit`, the page compares all its options, shows the plant of
        today, and has the last option in full. For a rating, it has each case.
    path
        The HTML file to write. It needs no other file.
    sweep
        A table from `hensnb.sweep`, to draw in place of the report's own cost against ΔTmin. The
        design is marked on it.

    Examples
    --------
    >>> solution = hn.solve(hn.load_problem("example-plant"))
    >>> "Utilities a year" in hn.report(solution, "plant.html").read_text(encoding="utf-8")
    True
    """
    check_report_name(path)
    return write_atomically(path, page_of(solution, sweep))


def page_of(item: Reportable, sweep: pd.DataFrame | None = None, option: int = -1) -> str:
    """Return the HTML. Of a retrofit, it shows one ``option`` in full."""
    if isinstance(item, Rating):
        parts = _parts_of_rating(item)
    elif isinstance(item, Retrofit):
        parts = _parts_of(item[option], sweep) | _parts_of_retrofit(item, option % len(item))
    elif isinstance(item, Design | Solution):
        parts = _parts_of(item, sweep)
    else:
        cure = "Pass it through hn.design first."
        if hasattr(item, "network") or hasattr(item, "design"):
            cure = "Give the design itself. Its report has the audit, if it is an existing network."
        raise InputError(f"Cannot report on a {type(item).__name__}. {cure}")
    source = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True)
    return template.render(parts, most_streams=figures.GRID_STREAMS, version=__version__)


def _parts_of(network: Design | Solution, sweep: pd.DataFrame | None) -> dict[str, Any]:
    purchases = Purchases.of(network)
    lines = savings_lines(network, purchases)
    diagrams = figures.diagrams(network)
    # A plant that is too large for a grid diagram gets no sheets for its other diagram either.
    has_sheets = "Grid diagram" in diagrams
    parts: dict[str, Any] = {
        "savings": [line for line in lines if line.is_headline],
        "against_nothing": [line for line in lines if not line.is_headline],
        "diagrams": [_drawn(title, plot, has_sheets) for title, plot in diagrams.items()],
        "exchangers": [tables.html_of(table) for table in tables.duties_and_costs(network)],
        "details": origin_in_words(network),
    }
    if isinstance(network, Design):
        parts |= {
            "is_design": True,
            "name": network.problem.name,
            "warnings": network.warnings,
            "method": method_in_words(network, lines),
            "routes": [network.route(name) for name in network.split_streams],
        }
    else:
        parts["name"] = network.instance.name
    if isinstance(network, Design) and network.existing:
        found = audit(network)
        parts["work"] = network.work
        parts["crossings"] = tables.html_of(tables.crossing_table(found)) if found.crossings else ""
        parts["findings"] = found.findings
    if purchases:
        problem, targets = purchases.problem, purchases.targets()
        charts = figures.trade_off(purchases, sweep)
        parts |= {
            "has_soft": any(stream.soft for stream in problem.streams),
            "curves": [_drawn(title, plot) for title, plot in figures.curves(targets).items()],
            "targets": targets_in_words(targets),
            "trade_off": [_drawn(title, plot) for title, plot in charts.items()],
            "captions": [figures.trade_off_in_words(purchases, c.item) for c in charts.values()],
            "utilities": tables.html_of(tables.utility_table(purchases)),
            "streams": tables.html_of(tables.stream_table(problem)),
            "basis": basis_of_the_money(purchases),
            "assumptions": assumptions(purchases),
            "reading": list(dict.fromkeys(map(in_words, problem.notes))),
        }
        if isinstance(network, Design):
            parts["targets"].append(_against_targets(network, targets))
        else:
            parts["targets"] += _utility_pinches(network.instance, targets)
            parts["details"].append(f"{targets!r}.")
    return parts


def _parts_of_retrofit(retrofit: Retrofit, chosen: int) -> dict[str, Any]:
    """Return the comparison of the options, and the plant of today with its crossings."""
    today = audit(retrofit.today)
    grids = figures.diagrams(retrofit.today).values()
    return {
        "chosen": chosen,
        "options": tables.html_of(tables.option_table(retrofit)),
        "work_of_options": [retrofit.work(number) for number in range(len(retrofit))],
        "today": repr(today).partition(f"{retrofit.today.problem.name}: ")[2],
        "today_diagrams": [_drawn("The plant today", plot._replace(item=today)) for plot in grids],
        "today_crossings": tables.html_of(tables.crossing_table(today)) if today.crossings else "",
        "today_findings": today.findings,
    }


def _parts_of_rating(rating: Rating) -> dict[str, Any]:
    network = rating.network
    cases = [
        {
            "headline": repr(case),
            "table": tables.html_of(tables.rated_table(case)),
            "findings": [*case.findings, *early_returns(case.utility_use, case.problem)],
        }
        for case in rating
    ]
    diagrams = figures.diagrams(network).values()
    return {
        "is_design": True,
        "name": network.problem.name,
        "warnings": [f"{case.name}: {text}" for case in rating for text in case.warnings],
        "overview": tables.html_of(tables.case_table(rating)),
        "cases": cases,
        "rating_notes": rating.notes,
        "diagrams": [_drawn("The network at its usual loads", plot, True) for plot in diagrams],
        "details": origin_in_words(network),
    }


def _encoded(png: bytes) -> str:
    return base64.b64encode(png).decode()


def _drawn(title: str, plot: Plot, has_sheets: bool = False) -> dict[str, Any]:
    """Return a picture for the page, with the A4 sheets that it is printed on if it needs any."""
    sheets, is_sideways = figures.sheets_of(plot) if has_sheets else ([], False)
    return {
        "title": title,
        "png": _encoded(picture(plot)),
        "inches": plot.size[0],
        "is_sideways": is_sideways,
        "sheets": [
            {"title": f"{title}, {place}", "png": _encoded(png), "overlaps": overlaps}
            for png, place, overlaps in sheets
        ],
    }


def _listed(pinches: Iterable[Pinch], unit: str) -> str:
    return ", ".join(pinch_text(pinch.hot, pinch.cold, unit) for pinch in pinches)


def targets_in_words(targets: Targets) -> list[str]:
    """Say what the composite curves show."""
    problem = targets.problem
    heat, degrees = problem.heat_unit, problem.temperature_unit
    if problem.dt_min is None:
        approach = "these ΔT contributions"
    else:
        approach = f"ΔTmin {amount(problem.dt_min, degrees)}"
        if has_own_contributions(problem):
            approach += " and these ΔT contributions"
    if targets.vented:
        approach += ", with the soft streams ending as below"
    sentences = [
        f"At {approach}, no network can buy less than {amount(targets.hot_utility, heat)} of "
        f"heating and {amount(targets.cold_utility, heat)} of cooling."
    ]
    if (targets.heating, targets.cooling) != (targets.hot_utility, targets.cold_utility):
        cause = "these utilities"
        if problem.forbidden:
            cause = "the forbidden pairs and these utilities"
        sentences.append(
            f"With {cause}, the targets rise to {amount(targets.heating, heat)} and "
            f"{amount(targets.cooling, heat)}."
        )
    if targets.pinches:
        sentences.append(f"The hot and cold curves pinch at {_listed(targets.pinches, degrees)}.")
    else:
        sentences.append("The curves have no pinch.")
    for end in targets.vented:
        ends = amount(round(end.temperature, 1), degrees)
        sentences.append(f"At the targets, the soft stream {end.stream.name!r} ends at {ends}.")
    return sentences


def _against_targets(design: Design, targets: Targets) -> str:
    """Say how a design's heating compares with the least."""
    extra = design.hot_utility - targets.hot_utility
    if extra <= load_tolerance(design):
        return "This design buys the least heating."
    heat = balanced(extra, design.problem.heat_unit)
    consequence = ", so its grid diagram shows no pinch" if targets.pinches else ""
    return f"This design buys {heat} more heating than the least{consequence}."


def _utility_pinches(instance: Instance, targets: Targets) -> list[str]:
    """Name the further pinches that the diagram of a set of matches shows."""
    if instance.temperatures is None:
        return []
    shown = locate(targets.problem, instance.temperatures[list(instance.pinches)].tolist())
    more = _listed((p for p in shown if p not in targets.pinches), targets.problem.temperature_unit)
    if not more:
        return []
    return [f"With the utilities at their loads, the grid diagram also has a pinch at {more}."]
