"""The figures of a plant and its network, for the report and the explorer."""

import io
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from hensnb import plots
from hensnb.core import limits
from hensnb.core.solution import Solution
from hensnb.matching.sweep import target_sweep
from hensnb.networks.design import Design
from hensnb.plots.grid import design_size
from hensnb.plots.networks import grid_size, matrix_size
from hensnb.plots.style import LARGEST, axes, image
from hensnb.plots.sweeps import sweep_beside_design
from hensnb.reports.purchases import Purchases
from hensnb.targeting.intervals import Shift
from hensnb.targeting.result import Targets

#: With more streams than this a grid diagram cannot be read.
GRID_STREAMS = 80


def picture(
    plot: Callable[..., Any],
    item: Any,
    size: tuple[float, float] = (8, 4.2),
    form: str = "png",
    dpi: int = 150,
) -> bytes:
    """Return a plot as an image file, without opening a window or showing it in a notebook."""
    dpi = min(dpi, int(3600 / max(size)))
    ax = plot(item, ax=axes(None, size, figure := unshown_figure(dpi)))
    if form != "png":
        return image(ax, form, dpi)
    lay_out(figure)
    return png_of(figure)


def unshown_figure(dpi: int) -> Figure:
    """Return an empty figure for `png_of`."""
    return FigureCanvasAgg(Figure(dpi=dpi, layout="constrained")).figure


def lay_out(figure: Figure) -> None:
    """Place the axes of an `unshown_figure`, which is far quicker than drawing it."""
    ConstrainedLayoutEngine().execute(figure)


def png_of(figure: Figure) -> bytes:
    """Return an `unshown_figure`, whose axes have been placed, as a cropped PNG file.

    ``savefig`` draws a figure twice, unless it is given the box and has no layout to make.
    """
    box, buffer = figure.get_tightbbox().padded(0.1), io.BytesIO()
    with rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
        figure.set_layout_engine(None)
    quick = {"compress_type": zlib.Z_RLE}
    figure.savefig(buffer, format="png", dpi=figure.dpi, bbox_inches=box, pil_kwargs=quick)
    return buffer.getvalue()


class Plot(NamedTuple):
    """A figure that is not yet drawn. Its fields are the first arguments of `picture`."""

    draw: Callable[..., Any]
    item: Any
    size: tuple[float, float]


def curves(targets: Targets) -> dict[str, Plot]:
    return {
        "Composite curves": Plot(plots.composite_curves, targets, (4.4, 3.8)),
        "Grand composite curve": Plot(plots.grand_composite, targets, (4.4, 3.8)),
    }


def diagrams(network: Design | Solution) -> dict[str, Plot]:
    """Return the pictures of a network that can be read at its size."""
    if isinstance(network, Design):
        width, height = design_size(network)
        size = max(min(width, LARGEST), 4.5), min(height, LARGEST)
        if len(network.problem.streams) > GRID_STREAMS:
            return {}
        return {"Grid diagram": Plot(plots.grid_diagram, network, size)}
    matrix = {"Match matrix": Plot(plots.match_matrix, network, matrix_size(network))}
    if network.instance.n + network.instance.m > GRID_STREAMS:
        return matrix
    return {"Grid diagram": Plot(plots.grid_diagram, network, grid_size(network)), **matrix}


def trade_off(purchases: Purchases, sweep: pd.DataFrame | None = None) -> dict[str, Plot]:
    """Return the cost against ΔTmin: from ``sweep``, or else from targets near the plant's."""
    problem = purchases.problem
    if sweep is None and purchases.design and purchases.design.existing:
        return {}  # the estimates are for a plant that is built from nothing
    if sweep is None:
        segments = (segment for stream in problem.streams for segment in stream.segments)
        depends_on_dt_min = any(segment.dt_contribution is None for segment in segments)
        if not depends_on_dt_min or len(problem.streams) > limits.DESIGN_STREAMS:
            return {}
        dt_min = 2 * Shift.of(problem).default
        step = max(dt_min, 5) / 4
        values = sorted({dt_min or step, *(step * multiple for multiple in (1, 2, 3, 4, 6, 8, 12))})
        used = [utility for utility, load in purchases.loads.items() if load or utility.is_priced]
        is_costed = not purchases.costs.gaps(problem, used)
        sweep = target_sweep(problem, values, purchases.costs if is_costed else None)
    if "total_annual_cost" in sweep:
        title = "Estimated cost"
    elif sweep.attrs.get("cost_unit", "") is None:
        title = "Heating and cooling"
    else:
        title = "Utility cost"
    draw = partial(sweep_beside_design, design=purchases.design)
    return {f"{title} against ΔTmin": Plot(draw, sweep, (5.5, 3.4))}


def trade_off_in_words(purchases: Purchases, sweep: pd.DataFrame) -> str:
    """Say what the chart against ΔTmin shows, and what must not be read from it."""
    sentences = [
        "ΔTmin is the least temperature difference in an exchanger. A smaller one saves energy, "
        "but needs more area."
    ]
    if "total_annual_cost" not in sweep:
        sentences.append("The lines are targets, worked out before any network is designed.")
    else:
        sentences.append(
            "The lines are rough estimates from the targets, and not designs. A design can cost "
            "much less or more, so their lowest point need not be the best ΔTmin. To choose one, "
            "make a design at each value."
        )
        if purchases.costs.shells:
            sentences.append("The estimate leaves out shells, and takes counter-current areas.")
        if purchases.costs.split:
            sentences.append("The estimate leaves out the cost of splits.")
    if sweep.cost.isna().any():
        sentences.append("At a cross, the listed utilities cannot serve the streams.")
    if purchases.design:
        sentences.append("This design is marked in green.")
    return " ".join(sentences)


def archive(figures: dict[str, Plot]) -> bytes:
    """Return a ZIP file that holds each figure as PNG and as PDF."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as files:
        for title, plot in figures.items():
            stem = title.replace("ΔTmin", "dtmin").lower().replace(" ", "-")
            for form in ("png", "pdf"):
                files.writestr(f"{stem}.{form}", picture(*plot, form, 200))
    return buffer.getvalue()
