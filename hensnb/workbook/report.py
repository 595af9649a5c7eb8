"""One self-contained HTML page for a design."""

import base64
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from hensnb import __version__, plots
from hensnb.core.solution import Solution
from hensnb.io.exporting import tables_of
from hensnb.io.files import check_report_name, write_atomically
from hensnb.plots.networks import grid_size, matrix_size
from hensnb.plots.style import image
from hensnb.targeting.conversion import as_targets

#: With more streams than this a grid diagram cannot be read, and the matrix stands alone.
GRID_STREAMS = 80


def picture(plot: Callable[..., Any], item: Any, size: tuple[float, float] = (8, 4.2)) -> bytes:
    """Return a plot as PNG, without opening a window or showing it in a notebook."""
    return image(plot(item, ax=Figure(figsize=size, layout="constrained").subplots()))


def report(
    solution: Solution, path: str | os.PathLike[str], sweep: pd.DataFrame | None = None
) -> Path:
    """Write the targets, curves, network and tables to one page that needs no other file.

    Parameters
    ----------
    solution, path
        The network, and the HTML file to write.
    sweep
        A table from `hensnb.sweep`, which adds cost and matches against ΔTmin.

    Examples
    --------
    >>> solution = hn.solve(hn.load_problem("example-plant"))
    >>> "Composite curves" in hn.report(solution, "plant.html").read_text(encoding="utf-8")
    True
    """
    check_report_name(path)
    instance = solution.instance
    facts, notes, figures = [repr(solution), f"Lower bound: {solution.bound_source}."], [], {}
    if instance.problem:
        targets = as_targets(instance.problem)
        facts += [repr(instance.problem), repr(targets)]
        notes = [*targets.notes, *instance.problem.notes]
        figures["Composite curves"] = picture(plots.composite_curves, targets)
        figures["Grand composite curve"] = picture(plots.grand_composite, targets)
    if instance.n + instance.m <= GRID_STREAMS:
        figures["Grid diagram"] = picture(plots.grid_diagram, solution, grid_size(solution))
    figures["Match matrix"] = picture(plots.match_matrix, solution, matrix_size(solution))
    if sweep is not None:
        figures["Cost and matches against ΔTmin"] = picture(plots.dt_min_sweep, sweep)
    tables = {
        title: frame.to_html(index=False, na_rep="", border=0, float_format="{:,.6g}".format)
        for title, frame in tables_of(solution).items()
        if title != "Summary"
    }
    source = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    page = jinja2.Template(source, autoescape=True).render(
        name=instance.name,
        facts=[fact.removeprefix(instance.name).lstrip(": ") for fact in facts],
        notes=notes,
        figures={title: base64.b64encode(png).decode() for title, png in figures.items()},
        tables=tables,
        version=__version__,
    )
    return write_atomically(path, page)
