"""The figures of a plant and its network, for the report and the explorer.

`curves`, `diagrams` and `trade_off` choose the figures, and `picture` draws one. `sheets_of` cuts a
large diagram up for print. A design that is too tall gets a sheet for each group of streams, so
that the number of sheets grows only with the number of exchangers.
"""

import io
import zipfile
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from math import ceil, prod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.transforms import Bbox

from hensnb import plots
from hensnb.core import MemberKey, Solution, Stream, limits
from hensnb.matching.sweep import target_sweep
from hensnb.plots.designs import sweep_beside_design
from hensnb.plots.grid import GridLayout, design_size, draw_design, grid_of, marks_of_changes
from hensnb.plots.networks import grid_size, matrix_size
from hensnb.plots.style import LARGEST, axes, image, with_fallback_fonts
from hensnb.reports.purchases import Purchases
from hensnb.synthesis.network import Design
from hensnb.targeting.intervals import Shift
from hensnb.targeting.result import Targets

#: With more streams than this a grid diagram cannot be read.
GRID_STREAMS = 80
#: The inches that report.html leaves for a picture, on a page upright and on one turned sideways.
UPRIGHT, SIDEWAYS = (7.0, 8.8), (10.7, 6.2)
#: The most that a diagram may shrink. Its 7-point labels then print at 6 points.
LEAST_SCALE = 6 / 7
_TALLEST_GROUP = SIDEWAYS[1] / LEAST_SCALE
#: The inches that neighbouring sheets share, so that each label is whole on one of them.
_OVERLAP = 0.7
#: The dots to the inch of a picture.
_DPI = 200


class Plot(NamedTuple):
    """A figure that is not yet drawn: a function of `hensnb.plots`, what it draws, and inches."""

    draw: Callable[..., Axes]
    item: Any
    size: tuple[float, float]

    def drawn(self, dpi: int = _DPI) -> Axes:
        """Draw the figure, without opening a window or showing it in a notebook."""
        figure = FigureCanvasAgg(Figure(dpi=dpi, layout="constrained")).figure
        return self.draw(self.item, ax=axes(None, self.size, figure))


def picture(plot: Plot, form: str = "png") -> bytes:
    """Return a plot as an image file."""
    dpi = min(_DPI, int(3600 / max(plot.size)))
    ax = plot.drawn(dpi)
    if form != "png":
        return image(ax, form, dpi)
    ConstrainedLayoutEngine().execute(ax.figure.figure)
    return png_of(ax.figure.figure)


def png_of(figure: Figure) -> bytes:
    """Return a figure whose axes have been placed as a cropped PNG file, quicker than `image`.

    ``savefig`` draws a figure twice, unless it is given the box and has no layout to make.
    """
    box, buffer = figure.get_tightbbox().padded(0.1), io.BytesIO()
    with rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
        figure.set_layout_engine(None)
    quick = {"compress_type": zlib.Z_RLE}
    figure.savefig(buffer, format="png", dpi=figure.dpi, bbox_inches=box, pil_kwargs=quick)
    return buffer.getvalue()


def curves(targets: Targets) -> dict[str, Plot]:
    return {
        "Composite curves": Plot(plots.composite_curves, targets, (4.4, 3.8)),
        "Grand composite curve": Plot(plots.grand_composite, targets, (4.4, 3.8)),
    }


def diagrams(network: Design | Solution) -> dict[str, Plot]:
    """Return the pictures of a network that can be read at its size."""
    if isinstance(network, Design):
        if len(network.problem.streams) > GRID_STREAMS:
            return {}
        return {"Grid diagram": Plot(plots.grid_diagram, network, _size_of(grid_of(network)))}
    matrix = {"Match matrix": Plot(plots.match_matrix, network, matrix_size(network))}
    if network.instance.n + network.instance.m > GRID_STREAMS:
        return matrix
    return {"Grid diagram": Plot(plots.grid_diagram, network, grid_size(network)), **matrix}


def _size_of(grid: GridLayout) -> tuple[float, float]:
    width, height = design_size(grid)
    return max(min(width, LARGEST), 4.5), min(height, LARGEST)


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
        used = [utility for utility, load in purchases.paid.items() if load or utility.is_priced]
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
                files.writestr(f"{stem}.{form}", picture(plot, form))
    return buffer.getvalue()


class DiagramSheet(NamedTuple):
    """One printed part of a diagram."""

    png: bytes
    #: Where it lies in the whole diagram, in words.
    place: str
    #: Whether it shares its edges with its neighbours.
    overlaps: bool


def sheets_of(plot: Plot) -> tuple[list[DiagramSheet], bool]:
    """Return the sheets of a diagram, and whether they lie sideways. One that fits has none."""
    for page in (UPRIGHT, SIDEWAYS):
        if min(np.divide(page, plot.size)) >= LEAST_SCALE:
            return [], page == SIDEWAYS
    groups = _groups(plot.item) if isinstance(plot.item, Design) else []
    if len(groups) <= 1:
        return _cut_up(plot, (UPRIGHT, SIDEWAYS))
    sheets = []
    for number, group in enumerate(groups, start=1):
        for sheet in _cut_up(_plot_of(plot.item, group, groups), (SIDEWAYS,))[0]:
            words = filter(None, (f"group {number} of {len(groups)}", sheet.place))
            sheets.append(sheet._replace(place=", ".join(words)))
    return sheets, True


def _groups(design: Design) -> list[list[Stream]]:
    """Fill one sheet after another, each time with the stream that has most exchangers there."""
    left = {s.key: s for s in design.problem.streams if s.duty}
    partners: dict[MemberKey, list[MemberKey]] = defaultdict(list)
    for e in design.exchangers:
        partners["hot", e.hot].append(("cold", e.cold))
        partners["cold", e.cold].append(("hot", e.hot))
    groups: list[list[Stream]] = []
    while left:
        group: list[Stream] = []
        shared = Counter[MemberKey]()
        while left:
            key = max(left, key=lambda key: shared[key])
            height = design_size(grid_of(design, [*group, left[key]]))[1]
            if group and height > _TALLEST_GROUP:
                break
            group.append(left.pop(key))
            shared.update(partners[key])
        groups.append(group)
    # The last sheet gets what is left, so it takes streams from the one before until they are even.
    while groups[1:] and len(groups[-1]) < len(groups[-2]) - 1:
        if design_size(grid_of(design, [groups[-2][-1], *groups[-1]]))[1] > _TALLEST_GROUP:
            break
        groups[-1].insert(0, groups[-2].pop())
    return groups


def _plot_of(design: Design, group: list[Stream], groups: list[list[Stream]]) -> Plot:
    """Return the diagram of one group, which says where each exchanger that leaves it goes."""
    others = {s.key: at for at, other in enumerate(groups, 1) if other is not group for s in other}
    references = {
        e.id: f" [{number}]"
        for e in design.exchangers
        if (number := others.get(("hot", e.hot)) or others.get(("cold", e.cold)))
    }
    marks = marks_of_changes(design)
    caption = f"A number in brackets is the group with the exchanger's other end. {marks.caption}"
    marks = marks._replace(references=references, caption=caption)
    draw = with_fallback_fonts(partial(draw_design, marks=marks, shown=group))
    return Plot(draw, design, _size_of(grid_of(design, group)))


def _cut_up(plot: Plot, pages: tuple[tuple[float, float], ...]) -> tuple[list[DiagramSheet], bool]:
    """Cut a diagram into overlapping sheets, on whichever kind of page takes the fewest."""
    ax = plot.drawn()
    figure = ax.figure.figure
    for text in ax.texts:
        text.set(clip_on=True, clip_box=ax.bbox, in_layout=False)
    ConstrainedLayoutEngine().execute(figure)
    # Every sheet repeats what lies round the axes: the streams' names, the caption and the key.
    whole, box = np.array(plot.size), ax.get_position()
    corner, inner = whole * box.min, whole * box.size
    frame = whole - inner

    def counts(page: tuple[float, float]) -> list[int]:
        room = np.maximum(np.divide(page, LEAST_SCALE) - frame, 3 * _OVERLAP)
        return [ceil(count) for count in (inner - _OVERLAP) / (room - _OVERLAP)]

    page = min(pages, key=lambda page: prod(counts(page)))
    columns, rows = counts(page)
    shown = (inner - _OVERLAP) / (columns, rows) + _OVERLAP
    size = frame + shown
    figure.set_size_inches(*size)
    ax.set_position(Bbox([corner / size, (corner + shown) / size]))
    ax.set_in_layout(True)  # `set_position` would have it left out of the cropped picture
    across = _windows(ax.get_xlim(), shown[0] / inner[0], columns)
    down = _windows(ax.get_ylim(), shown[1] / inner[1], rows)[::-1]
    sheets = []
    for row, column in np.ndindex(rows, columns):
        ax.set(xlim=across[column], ylim=down[row])
        _hide_distant_labels(ax)
        place = []
        if columns > 1:
            place.append(f"part {column + 1} of {columns} from the left")
        if rows > 1:
            place.append(f"part {row + 1} of {rows} from the top")
        sheets.append(DiagramSheet(png_of(figure), ", ".join(place), bool(place)))
    return sheets, page == SIDEWAYS


def _hide_distant_labels(ax: Axes) -> None:
    """Hide the labels that lie far outside the axes, as Matplotlib draws even what it clips."""
    near = ax.bbox.padded(_OVERLAP * ax.figure.dpi)
    for text in ax.texts:
        text.set_visible(near.contains(*text.get_transform().transform(text.get_position())))


def _windows(limits: tuple[float, float], share: float, count: int) -> list[tuple[float, float]]:
    """Return evenly spaced ranges that together cover an axis, each showing a share of it."""
    span = share * (limits[1] - limits[0])
    return [(start, start + span) for start in np.linspace(limits[0], limits[1] - span, count)]
