"""The grid diagram of a design, as engineers draw it, with marks for a retrofit or an audit.

Hot streams flow to the right and cold ones to the left, and each meets its exchangers in their
real order. Two streams can disagree on the order of the exchangers that they share. The two ends
of such an exchanger then stand in different columns.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from graphlib import TopologicalSorter
from itertools import pairwise
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.lines import Line2D

from hensnb.core import Floats, Problem, Stream
from hensnb.core.display import estimate, pinch_text
from hensnb.plots import style
from hensnb.plots.style import COLD, GREEN, GREY, HOT, INK, LARGEST, ORANGE, POINTS, PURPLE, WINE
from hensnb.retrofitting.audit import Audit
from hensnb.synthesis.existing import new_splits
from hensnb.synthesis.limits import load_tolerance
from hensnb.synthesis.network import Design
from hensnb.synthesis.paths import exchangers_in, exchangers_on, path_keys
from hensnb.synthesis.simulation import Branch, Exchanger
from hensnb.synthesis.zones import temperature_after
from hensnb.targeting.conversion import as_targets
from hensnb.targeting.intervals import Cascade, Pinch, Shift

#: An exchanger's tag, and the kind of the stream that this end of it lies on.
End = tuple[str, str]

#: The inches of a column and of a row, at the full font size.
_COLUMN, _ROW, _POINTS = 0.74, 0.44, 7
_FILLS = {"hot": ("#FBD5BD", "#F6E3A1", "#EFC9DE"), "cold": ("#C4E3F5", "#BDEBDD", "#D9D5F0")}
_SHAPES = "osDh"
_PROCESS_MARK: dict[str, Any] = {"marker": "o", "mfc": "white", "mec": INK}
_NOUNS = {"hot": "Heater", "cold": "Cooler"}


class PinchBand(NamedTuple):
    """Where a pinch lies. The two edges differ if some exchangers work on both sides of it."""

    pinch: Pinch
    left: float
    right: float


class GridLayout(NamedTuple):
    """The position of everything in a grid diagram, in columns and rows."""

    streams: list[Stream]
    #: The height of each stream, and of each end. One branch is one unit from the next.
    rows: list[float]
    x: dict[End, int]
    y: dict[End, float]
    bands: list[PinchBand]
    width: int
    height: float

    def ends_of(self, tag: str) -> tuple[list[int], list[float]]:
        """Return the columns and the heights of those ends of an exchanger that are shown."""
        ends = [end for end in ((tag, "hot"), (tag, "cold")) if end in self.x]
        return [self.x[end] for end in ends], [self.y[end] for end in ends]


def grid_of(design: Design, shown: Collection[Stream] = ()) -> GridLayout:
    """Lay out every stream, or only those ``shown``."""
    wanted = shown or design.problem.streams
    streams = sorted((s for s in wanted if s.duty), key=lambda s: s.kind != "hot")
    keys = path_keys(design.problem)
    rows = []
    y: dict[End, float] = {}
    top = 0.0
    #: For each end, those that must be to its left, and by how many columns.
    before: dict[End, dict[End, int]] = defaultdict(dict)
    for stream in streams:
        direction = 1 if stream.kind == "hot" else -1
        stages = [
            [[(tag, stream.kind) for tag in branch.exchangers[::direction]] for branch in stage]
            for stage in design.paths.get(keys[stream.key], ())[::direction]
        ]
        tall = max(map(len, stages), default=1)
        rows.append(top + (tall - 1) / 2)
        top += tall + 0.15
        for stage in stages:
            for number, branch in enumerate(stage):
                y |= dict.fromkeys(branch, rows[-1] + number - (len(stage) - 1) / 2)
                for earlier, later in pairwise(branch):
                    before[later][earlier] = 1
        for one, other in pairwise(stages):
            # Two splits in a row need room for the temperature between them.
            gap = 2 if len(one) > 1 and len(other) > 1 else 1
            for later in (end for branch in other for end in branch):
                before[later] |= {earlier: gap for branch in one for earlier in branch}

    pinches = _uncrossed_pinches(design)
    exchangers = [e for e in design.exchangers if (e.id, "hot") in y or (e.id, "cold") in y]
    level = _levels(design.problem, exchangers, pinches)
    x = _place(exchangers, before, y, level)
    width = max(x.values(), default=0) + 1
    last_level = max(level.values(), default=0)
    linked = (end for end in x if end[1] == "hot" and (end[0], "cold") in x)
    highest_link = min((y[end] for end in linked if x[end] == width - 1), default=np.inf)
    followed = {end for earlier in before.values() for end in earlier}
    for end in x.keys() - followed:  # a cooler that ends its stream stands at the far right
        tag, kind = end
        is_cooler = kind == "hot" and (tag, "cold") not in x and y[end] in rows
        if is_cooler and level[tag] == last_level:
            x[end] = width - 1 if y[end] <= highest_link else width
    width = max(x.values(), default=0) + 1
    return GridLayout(streams, rows, x, y, _bands(pinches, x, level, width), width, top - 1.15)


def _uncrossed_pinches(design: Design) -> tuple[Pinch, ...]:
    """Return the pinches. A network that buys more heating than the energy target has none."""
    problem = design.problem
    if all(stream.soft or not stream.duty for stream in problem.streams):
        return ()
    # The least heating takes all that soft hot streams can give, and gives soft cold ones nothing.
    streams = [stream for stream in problem.streams if stream.kind == "hot" or not stream.soft]
    cascade = Cascade.of(problem.replace(streams=streams, forbidden=(), required=()))
    if design.hot_utility > cascade.heat[0] + load_tolerance(design):
        return ()
    if not any(stream.soft for stream in problem.streams):
        return cascade.pinches
    # Nothing may be left on one side of such a pinch, once the soft streams are cut short.
    of_targets = as_targets(problem.replace(utilities=(), forbidden=(), required=())).pinches
    uncrossed = {pinch.shifted for pinch in cascade.pinches}
    return tuple(pinch for pinch in of_targets if pinch.shifted in uncrossed)


def _bands(
    pinches: tuple[Pinch, ...], x: dict[End, int], level: dict[str, int], width: int
) -> list[PinchBand]:
    """Return a band for each pinch that separates the columns above it from those below."""
    bands = []
    for number, pinch in enumerate(pinches):
        spanning = 2 * number + 1  # the level of an exchanger that spans this pinch
        above = [column for (tag, _), column in x.items() if level[tag] < spanning]
        across = [column for (tag, _), column in x.items() if level[tag] == spanning]
        below = [column for (tag, _), column in x.items() if level[tag] > spanning]
        # With nothing on one side, the pinch still gets a column, so that no stream crosses it.
        spare = 0 if across else 1
        left = max(above, default=-1 - spare) + 0.5
        right = min(below, default=width + spare) - 0.5
        if left <= right and all(left < column < right for column in across):
            if not across:
                left = right = (left + right) / 2
            bands.append(PinchBand(pinch, left, right))
    return bands


def _levels(
    problem: Problem, exchangers: list[Exchanger], pinches: tuple[Pinch, ...]
) -> dict[str, int]:
    """Count 2 for each pinch that an exchanger lies below, and 1 for each that it spans."""
    shift = Shift.of(problem)

    def contribution(kind: str, name: str, temperature: float) -> float:
        sign = -1 if kind == "hot" else 1
        segments = problem.member(kind, name).segments
        ahead = (s for s in segments if sign * (s.t_target - temperature) > 1e-6)
        return shift.contribution(next(ahead, segments[-1]))

    levels = {}
    for e in exchangers:
        hottest = e.hot_in - contribution("hot", e.hot, e.hot_in)
        coldest = e.cold_in + contribution("cold", e.cold, e.cold_in)
        passed = (pinch.shifted for pinch in pinches if coldest < pinch.shifted - 1e-4)
        levels[e.id] = sum(2 if hottest <= pinch + 1e-4 else 1 for pinch in passed)
    return levels


def _in_order(
    exchangers: list[Exchanger],
    before: dict[End, dict[End, int]],
    y: dict[End, float],
    level: dict[str, int],
) -> Iterator[list[End]]:
    """Yield each exchanger's ends, the hottest first, after all that must be to their left.

    An end comes alone only if no exchanger of its level has both of its ends ready.
    """
    order = sorted(exchangers, key=lambda e: (level[e.id], -e.hot_out - e.cold_out))
    number = {e.id: at for at, e in enumerate(order)}
    unplaced = Counter(tag for tag, _ in y)
    sorter = TopologicalSorter({end: before[end] for end in y})
    sorter.prepare()
    ready: dict[str, list[End]] = defaultdict(list)
    while sorter.is_active():
        for end in sorter.get_ready():
            ready[end[0]].append(end)
        tag = min(ready, key=lambda tag: (level[tag], len(ready[tag]) < unplaced[tag], number[tag]))
        ends = ready.pop(tag)
        unplaced[tag] -= len(ends)
        sorter.done(*ends)
        yield ends


def _place(
    exchangers: list[Exchanger],
    before: dict[End, dict[End, int]],
    y: dict[End, float],
    level: dict[str, int],
) -> dict[End, int]:
    """Put each exchanger in the first column that has room for it."""
    x: dict[End, int] = {}
    # The column, and the range of heights, of each exchanger that has been placed.
    columns = np.zeros(len(y), dtype=int)
    lows, highs = np.full(len(y), np.inf), np.full(len(y), -np.inf)
    current = first = 0
    for count, ends in enumerate(_in_order(exchangers, before, y, level)):
        tag = ends[0][0]
        if level[tag] > current:  # the pinch gets a column of its own, free of any temperature
            is_spanned = level[tag] % 2 == 1 or current % 2 == 1
            first = max(x.values(), default=-2) + (1 if is_spanned else 2)
            current = level[tag]
        heights = [y[end] for end in ((tag, "hot"), (tag, "cold")) if end in y]
        low, high = min(heights), max(heights)
        least = max([first, *(x[e] + gap for end in ends for e, gap in before[end].items())])
        taken = columns[(low <= highs + 0.5) & (lows <= high + 0.5) & (columns >= least)]
        column = least + int(np.append(np.bincount(taken - least), 0).argmin())
        columns[count], lows[count], highs[count] = column, low, high
        x |= dict.fromkeys(ends, column)
    return x


class Ring(NamedTuple):
    """A ring round an exchanger, with its entry in the key. Dashes tell it apart without colour."""

    key: str
    colour: str
    dashes: str = "-"


NEW = Ring("New", GREEN)
MOVED = Ring("Moved", PURPLE, "--")
ENLARGED = Ring("Enlarged", ORANGE, ":")
CLEANED = Ring("Cleaned", ORANGE, "-.")


class Marks(NamedTuple):
    """The rings and the labels of exchangers by tag, the new splits, and a line for the caption.

    A split is given by its stream's key in the design's paths, and the number of its stage.
    """

    rings: dict[str, Ring]
    labels: dict[str, str]
    splits: frozenset[tuple[str, int]] = frozenset()
    caption: str = ""
    #: What follows an exchanger's load, to say where its other end is drawn.
    references: Mapping[str, str] = MappingProxyType({})


def marks_of_changes(design: Design) -> Marks:
    """Mark each exchanger that changes. A design with no existing network has no marks."""
    if not design.existing:
        return Marks({}, {})
    rings, labels = {}, {}
    for tag, area in design.added_areas.items():
        if tag not in design.today:
            rings[tag] = NEW
        elif tag in design.moved:
            rings[tag] = MOVED
        elif area != 0:
            rings[tag] = ENLARGED
        elif tag in design.cleaned:
            rings[tag] = CLEANED
        if area:
            labels[tag] = ("+" if tag in design.today else "") + estimate(area, "m²")
    caption = f"Out of service: {', '.join(design.idle)}." if design.idle else ""
    return Marks(rings, labels, frozenset(new_splits(design)), caption)


def marks_of_audit(audit: Audit) -> Marks:
    """Mark each exchanger that passes heat across a pinch, with that heat for each pinch."""
    unit = audit.network.problem.temperature_unit
    pinches = ", ".join(pinch_text(pinch.hot, pinch.cold, unit) for pinch in audit.pinches)
    key = f"Passes heat across the pinch at {pinches}"
    if not audit.targets.pinches:
        key = "Uses a utility that the plant does not need"
    heats = [audit.cross_pinch(number) for number in range(len(audit.pinches))]
    labels = {
        tag: "↓" + " | ".join(style.load_text(own[tag]) for own in heats)
        for tag in heats[0]
        if any(own[tag] for own in heats)
    }
    others = [
        f"{'mixing ' if c.kind == 'mixing' else 'venting '}{c.name}: {style.load_text(c.heat)}"
        for c in audit.crossings
        if c.kind in ("mixing", "soft stream")
    ]
    caption = f"Heat also crosses by {'; '.join(others[:4])}." if others else ""
    return Marks(dict.fromkeys(labels, Ring(f"{key} (↓)", WINE)), labels, caption=caption)


def design_size(grid: GridLayout) -> tuple[float, float]:
    """Return the inches that a design's grid diagram needs."""
    names = 0.065 * min(max(len(_name(stream)) for stream in grid.streams), 80)
    return 0.3 + names + _COLUMN * (grid.width + 1.6), 1.25 + _ROW * (grid.height + 1)


def _name(stream: Stream) -> str:
    return f"{stream.name} (soft)" if stream.soft else stream.name


def _degrees(temperature: float, figures: int = 4) -> str:
    """Return a temperature as text, with no rounding noise in place of zero."""
    return f"{round(temperature, 6):z.{figures}g}"


def draw_design(
    design: Design, ax: Axes | None, marks: Marks | None = None, shown: Collection[Stream] = ()
) -> Axes:
    """Draw every stream, or only those ``shown``."""
    marks = marks or marks_of_changes(design)
    grid, problem = grid_of(design, shown), design.problem
    needed = design_size(grid)
    shrink = min(1, LARGEST / max(needed))
    ax = style.axes(ax, (max(needed[0] * shrink, 4.5), needed[1] * shrink))
    painter = _GridPainter(ax, design, grid, marks, style.fitted_font_size(ax, needed, _POINTS))
    for stream, row in zip(grid.streams, grid.rows, strict=True):
        painter.stream(stream, row)
    keys = [*painter.exchangers(), *painter.marked()]
    painter.draw_lines()
    by_place = {}
    for pinch, left, right in grid.bands:
        for edge in {left, right}:
            ax.axvline(edge, color=GREY, ls="--", lw=1, zorder=0)
        ax.axvspan(left, right, color="#F1F1F1", lw=0, zorder=-1)
        label = style.plain(f"pinch {pinch_text(pinch.hot, pinch.cold, problem.temperature_unit)}")
        if right > left:
            label += "\n(inside these units)"
        by_place[(left + right) / 2] = label
    style.label_top(ax, list(by_place), list(by_place.values()), fontsize=painter.font + 1)
    outer_font = painter.font * POINTS / _POINTS
    ax.set_yticks(grid.rows, [style.plain(_name(s)) for s in grid.streams], fontsize=outer_font)
    ax.set(xlim=(-1.3, grid.width + 0.3), ylim=(grid.height + 0.8, -0.6), xticks=[])
    degrees = f", in {problem.temperature_unit}" if problem.temperature_unit else ""
    heat = f", in {problem.heat_unit}" if problem.heat_unit else ""
    caption = f"Temperatures above the lines{degrees}. Loads below{heat}.\n{marks.caption}"
    ax.set_xlabel(style.plain(caption.rstrip()), size=outer_font)
    if keys:
        ax.figure.legend(
            keys,
            [style.plain(key.get_label()) for key in keys],
            loc="outside lower center",
            ncols=_columns_of_key(keys, ax, painter.font),
            frameon=False,
            fontsize=outer_font,
        )
    ax.spines[:].set_visible(False)
    ax.tick_params(left=False)
    return ax


def _columns_of_key(keys: list[Line2D | PathCollection], ax: Axes, font: float) -> int:
    """Return how many entries of the key fit side by side, up to four."""
    lengths = sorted((min(len(str(key.get_label())), 80) for key in keys), reverse=True)
    inches = np.cumsum(np.add(lengths[:4], 9)) * 0.0088 * font
    return max(int((inches <= ax.figure.bbox.width / ax.figure.dpi).sum()), 1)


class _GridPainter:
    """Draws the streams and the exchangers of one design, at one font size."""

    def __init__(
        self, ax: Axes, design: Design, grid: GridLayout, marks: Marks, font: float
    ) -> None:
        self.marks = marks
        #: The room that a temperature leaves for a ring.
        self.clearance = 0.05 if marks.rings else 0.0
        self.ax, self.design, self.grid, self.font = ax, design, grid, font
        self.by_tag = {exchanger.id: exchanger for exchanger in design.exchangers}
        self.keys = path_keys(design.problem)
        #: The points, colour and width of each line that waits for `draw_lines`.
        self.lines: list[tuple[Floats, str, float]] = []

    def text(self, x: float, y: float, text: str, **look: Any) -> None:
        # Only a text at the edge can need room, and measuring the others would double the time.
        look = {"size": self.font, "ha": "center", "va": "center", **look}
        self.ax.text(x, y, text, in_layout=not 0 <= x <= self.grid.width - 1, **look)

    def line(self, xs: list[float], ys: list[float], colour: str, width: float = 1.6) -> None:
        self.lines.append((np.column_stack([xs, ys]), colour, width * self.font / _POINTS))

    def draw_lines(self) -> None:
        """Draw all the lines as one collection, which is far quicker than one by one."""
        if self.lines:
            points, colours, widths = zip(*self.lines, strict=True)
            lines = LineCollection(points, colors=colours, linewidths=widths, capstyle="round")
            self.ax.add_collection(lines)

    def stream(self, stream: Stream, row: float) -> None:
        """Draw a stream from supply to outlet, with the temperature after each exchanger."""
        grid, kind, key = self.grid, stream.kind, self.keys[stream.key]
        path = self.design.paths.get(key, ())
        colour, direction = (HOT, 1) if kind == "hot" else (COLD, -1)
        columns = [grid.x[tag, kind] for tag in exchangers_on(path)]
        if not columns:
            self._unused(stream, row, colour)
            return
        # A stream goes no farther than the pinches that it does not cross.
        left = max([-0.75, *(b.right + 0.42 for b in grid.bands if b.right < min(columns))])
        right = min(
            [grid.width - 0.25, *(b.left - 0.42 for b in grid.bands if b.left > max(columns))]
        )
        left, right = min(left, min(columns) - 0.6), max(right, max(columns) + 0.6)
        start, end = (left, right)[::direction]
        position = start
        passed = 0.0  # the heat that the stream has exchanged so far
        for number, stage in enumerate(path, start=1):
            own = [grid.x[tag, kind] for tag in exchangers_in(stage)]
            passed += sum(self.by_tag[tag].load for tag in exchangers_in(stage))
            after = direction * max(direction * at for at in own)
            is_split = len(stage) > 1
            if is_split:
                fork = direction * min(direction * at for at in own) - 0.48 * direction
                join = after + 0.48 * direction
                self.line([position, fork], [row, row], colour)
                for at, branch in enumerate(stage):
                    height = row + at - (len(stage) - 1) / 2
                    self.line([fork, fork, join, join], [row, height, height, row], colour)
                    self._branch(branch, kind, fork, height)
                if (key, number - 1) in self.marks.splits:
                    self.ax.plot([fork, join], [row, row], **self._new_split_style())
                position = join
            if number < len(path):
                mixed = _degrees(temperature_after(stream, passed))
                offset = 0.7 if is_split else 0.33 + self.clearance
                self.text(after + offset * direction, row - 0.24, mixed, color=colour)
        self.line([position, end], [row, row], colour)
        self.ax.plot(
            end, row, ">" if direction > 0 else "<", color=colour, ms=0.8 * self.font, mew=0
        )
        outlet = _degrees(stream.t_target, 5)
        if any(vent.stream is stream for vent in self.design.vented):
            outlet = _degrees(temperature_after(stream, passed))
        for x, temperature, side in (
            (start, _degrees(stream.t_supply, 5), -direction),
            (end, outlet, direction),
        ):
            align = {"ha": "left" if side > 0 else "right", "weight": "bold", "color": colour}
            self.text(x + 0.08 * side, row, temperature, **align)

    def _unused(self, stream: Stream, row: float, colour: str) -> None:
        """Draw a soft stream that has no exchanger, and so leaves as it came."""
        left, right = -0.75, self.grid.width - 0.25
        self.ax.plot([left, right], [row, row], ":", color=colour, lw=self.font / _POINTS)
        for x, align in ((left - 0.08, "right"), (right + 0.08, "left")):
            self.text(x, row, _degrees(stream.t_supply, 5), ha=align, weight="bold", color=colour)

    def _branch(self, branch: Branch, kind: str, fork: float, height: float) -> None:
        colour, direction = (HOT, 1) if kind == "hot" else (COLD, -1)
        share = f"{branch.share:.0%}" if 0.01 <= branch.share <= 0.99 else f"{branch.share:.1%}"
        align = "left" if direction > 0 else "right"
        self.text(
            fork + 0.02 * direction, height - 0.24, share, ha=align, style="italic", color=INK
        )
        for tag in branch.exchangers:
            outlet = getattr(self.by_tag[tag], f"{kind}_out")
            x = self.grid.x[tag, kind] + (0.29 + self.clearance) * direction
            self.text(x, height - 0.27, _degrees(outlet), color=colour, size=0.9 * self.font)

    def _new_split_style(self) -> dict[str, Any]:
        return {"ls": "", "marker": "D", "color": NEW.colour, "ms": 0.75 * self.font, "zorder": 3}

    def marked(self) -> list[Line2D | PathCollection]:
        """Draw the rings and their labels, and return a key to them."""
        keys: dict[str, Line2D | PathCollection] = {}
        for tag, ring in self.marks.rings.items():
            xs, ys = self.grid.ends_of(tag)
            if not xs:
                continue
            look: dict[str, Any] = {"fc": "none", "ec": ring.colour, "ls": ring.dashes}
            self.ax.scatter(xs, ys, (2.75 * self.font) ** 2, lw=self.font / 3.5, zorder=2.5, **look)
            if ring.key not in keys:
                size = (1.3 * self.font) ** 2
                keys[ring.key] = self.ax.scatter([], [], size, label=ring.key, lw=1.5, **look)
            if tag in self.marks.labels:
                # The load stands under the last end, so a lone end has this label under that.
                below = 0.46 if len(xs) > 1 else 0.68
                background = {"fc": "white", "ec": "none", "pad": 0.2}
                label = self.marks.labels[tag]
                self.text(xs[0], ys[0] + below, label, weight="bold", bbox=background, zorder=4)
        if self.marks.splits:
            keys["split"] = Line2D([], [], label="New split", **self._new_split_style())
        return list(keys.values())

    def exchangers(self) -> list[Line2D]:
        """Draw each exchanger, and return a key to the utilities."""
        design, grid = self.design, self.grid
        size = 2.25 * self.font
        used = [u for u, q in zip(design.problem.utilities, design.utility_loads, strict=True) if q]
        marks: dict[tuple[str, str], dict[str, Any]] = {}
        for kind, fills in _FILLS.items():
            for at, utility in enumerate(u for u in used if u.kind == kind):
                edge = HOT if kind == "hot" else COLD
                marks[utility.key] = {"marker": _SHAPES[at % 4], "mfc": fills[at % 3], "mec": edge}
        last_hot = max((y for (_, side), y in grid.y.items() if side == "hot"), default=0)
        drawn = set()
        for e in design.exchangers:
            xs, ys = grid.ends_of(e.id)
            if not xs:
                continue
            drawn |= {("hot", e.hot), ("cold", e.cold)}
            mark = marks.get(("hot", e.hot)) or marks.get(("cold", e.cold)) or _PROCESS_MARK
            if len(xs) > 1:
                # The bend of a link whose ends differ lies between the hot and the cold streams.
                bend = last_hot + 0.5 + 0.1 * (xs[0] % 3)
                self.line(np.repeat(xs, 2).tolist(), [ys[0], bend, bend, ys[1]], INK, 0.8)
            self.ax.plot(xs, ys, ls="", ms=size, mew=self.font / 8, zorder=3, **mark)
            tag_size = self.font * min(0.95, 2.6 / len(e.id))
            for x, y in zip(xs, ys, strict=True):
                self.text(x, y, style.plain(e.id), size=tag_size, zorder=4)
            background = {"fc": "white", "ec": "none", "pad": 0.3}
            below = 0.46 if e.id in self.marks.rings else 0.42
            load = style.load_text(e.load) + self.marks.references.get(e.id, "")
            self.text(xs[-1], ys[-1] + below, load, bbox=background, zorder=4)
        return [
            Line2D([], [], ls="", ms=size / 2, label=f"{_NOUNS[kind]} on {name}", **mark)
            for (kind, name), mark in marks.items()
            if (kind, name) in drawn
        ]
