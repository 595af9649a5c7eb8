"""Lay a diagram out for A4. One that is too large to read on a page is cut into sheets.

A design that is too tall gets a sheet for each group of streams, so that the number of sheets grows
only with the number of exchangers.
"""

from collections import Counter
from functools import partial
from math import ceil, prod
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from hensnb.core.streams import Stream
from hensnb.networks.design import Design
from hensnb.plots.columns import grid_of
from hensnb.plots.fonts import with_fallback_fonts
from hensnb.plots.grid import design_size, draw_design
from hensnb.plots.marks import marks_of_changes
from hensnb.plots.style import LARGEST, axes
from hensnb.reports.figures import Plot, lay_out, png_of, unshown_figure

#: The inches that report.html leaves for a picture, on a page upright and on one turned sideways.
UPRIGHT, SIDEWAYS = (7.0, 8.8), (10.7, 6.2)
#: The most that a diagram may shrink. Its 7-point labels then print at 6 points.
LEAST_SCALE = 6 / 7
#: The inches that neighbouring sheets share, so that each label is whole on one of them.
_OVERLAP = 0.7


class DiagramSheet(NamedTuple):
    """One printed part of a diagram."""

    png: bytes
    #: Where it lies in the whole diagram, in words.
    place: str
    #: Whether it shares its edges with its neighbours.
    overlaps: bool


def scale_on(page: tuple[float, float], size: tuple[float, float]) -> float:
    return min(1, page[0] / size[0], page[1] / size[1])


def sheets_of(plot: Plot) -> tuple[list[DiagramSheet], bool]:
    """Return the sheets of a diagram, and whether they lie sideways. One that fits has none."""
    for page in (UPRIGHT, SIDEWAYS):
        if scale_on(page, plot.size) >= LEAST_SCALE:
            return [], page == SIDEWAYS
    if not isinstance(plot.item, Design):
        return _cut_up(plot, (UPRIGHT, SIDEWAYS))
    groups = _groups(plot.item)
    if len(groups) == 1:
        return _cut_up(plot, (UPRIGHT, SIDEWAYS))
    sheets = []
    for number, group in enumerate(groups, start=1):
        for sheet in _cut_up(_plot_of(plot.item, group, groups), (SIDEWAYS,))[0]:
            words = filter(None, (f"group {number} of {len(groups)}", sheet.place))
            sheets.append(sheet._replace(place=", ".join(words)))
    return sheets, True


def _groups(design: Design) -> list[list[Stream]]:
    """Fill one sheet after another, each time with the stream that has most exchangers there."""
    left = {(s.kind, s.name): s for s in design.problem.streams if s.duty}
    partners: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for e in design.exchangers:
        partners.setdefault(("hot", e.hot), []).append(("cold", e.cold))
        partners.setdefault(("cold", e.cold), []).append(("hot", e.hot))
    groups: list[list[Stream]] = []
    while left:
        group: list[Stream] = []
        shared = Counter[tuple[str, str]]()
        while left:
            key = max(left, key=lambda key: shared[key[0] or "", key[1]])
            height = design_size(design, grid_of(design, [*group, left[key]]))[1]
            if group and height > SIDEWAYS[1] / LEAST_SCALE:
                break
            group.append(left.pop(key))
            shared.update(partners.get((str(key[0]), key[1]), ()))
        groups.append(group)
    return groups


def _plot_of(design: Design, group: list[Stream], groups: list[list[Stream]]) -> Plot:
    """Return the diagram of one group, which says where each exchanger that leaves it goes."""
    others = {
        (s.kind, s.name): number
        for number, other in enumerate(groups, start=1)
        for s in (other if other is not group else ())
    }
    references = {
        e.id: f" [{number}]"
        for e in design.exchangers
        if (number := others.get(("hot", e.hot)) or others.get(("cold", e.cold)))
    }
    marks = marks_of_changes(design)
    caption = f"A number in brackets is the group with the exchanger's other end. {marks.caption}"
    marks = marks._replace(references=references, caption=caption)
    width, height = design_size(design, grid_of(design, group))
    draw = with_fallback_fonts(partial(draw_design, marks=marks, shown=group))
    return Plot(draw, design, (max(min(width, LARGEST), 4.5), min(height, LARGEST)))


def _cut_up(plot: Plot, pages: tuple[tuple[float, float], ...]) -> tuple[list[DiagramSheet], bool]:
    """Cut a diagram into overlapping sheets, on whichever kind of page takes the fewest."""
    figure = unshown_figure(200)
    ax = plot.draw(plot.item, ax=axes(None, plot.size, figure))
    for text in ax.texts:
        text.set(clip_on=True, clip_box=ax.bbox, in_layout=False)
    lay_out(figure)
    # Every sheet repeats what lies round the axes: the streams' names, the caption and the key.
    corner, inner = ax.get_position().min * plot.size, ax.get_position().size * plot.size
    frame = plot.size - inner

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
