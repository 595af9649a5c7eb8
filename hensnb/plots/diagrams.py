"""Pictures that explain the models, drawn from an instance's own numbers."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from hensnb.core import Floats, Instance, Solution
from hensnb.errors import InputError
from hensnb.plots import style
from hensnb.plots.style import COLD, COLUMN, GREY, HOT, INK, PAGE

Point = tuple[float, float]
#: The inches that a row of boxes needs, and the font size inside a box.
ROW, SMALL = 0.3, 7.5


def box(
    ax: Axes, at: Point, text: str, colour: str, align: str = "center", fill: float = 0
) -> None:
    face = to_rgba(colour, fill) if fill else "white"
    frame = {"boxstyle": "round,pad=0.22", "fc": face, "ec": colour, "lw": 1}
    ax.text(*at, text, ha=align, va="center", fontsize=SMALL, bbox=frame, zorder=3)


def arrow(ax: Axes, start: Point, end: Point, colour: str = INK, gaps: Point = (3, 3)) -> None:
    form = {"arrowstyle": "-|>", "color": colour, "lw": 0.8, "mutation_scale": 7}
    ax.annotate("", end, start, arrowprops={**form, "shrinkA": gaps[0], "shrinkB": gaps[1]})


def label(ax: Axes, at: Point, text: str, align: str = "center", colour: str = "black") -> None:
    """Write on a white ground, which hides the line behind the text."""
    ground = {"fc": "white", "ec": "none", "pad": 0.6}
    ax.text(*at, text, color=colour, size=SMALL, ha=align, va="center", bbox=ground)


def rows_of(instance: Instance) -> tuple[Floats, list[dict[tuple[int, int], float]]]:
    """Return the intervals' boundaries, and each side's height for a stream in an interval."""
    tables = (instance.supply > 0, instance.demand > 0)
    sizes = np.maximum(np.maximum(*(table.sum(axis=0) for table in tables)), 1)
    edges = np.append(0, np.cumsum(sizes + 0.3))
    heights: list[dict[tuple[int, int], float]] = [{}, {}]
    for side, table in zip(heights, tables, strict=True):
        for t in range(instance.k):
            present = np.flatnonzero(table[:, t]).tolist()
            for place, v in enumerate(present):
                side[v, t] = edges[t] + 0.15 + sizes[t] * (place + 0.5) / len(present)
    return edges, heights


def draw_streams(ax: Axes, instance: Instance, placed: Sequence[Floats] | None = None) -> None:
    """Draw a box for each stream in each interval. ``placed`` is the heat that each has moved."""
    edges, heights = rows_of(instance)
    sides = (
        (instance.supply, instance.hot_names, HOT, "right"),
        (instance.demand, instance.cold_names, COLD, "left"),
    )
    for x, (table, names, colour, align) in enumerate(sides):
        for (v, t), y in heights[x].items():
            left = table[v, t] - (placed[x][v, t] if placed else 0)
            done = left < 1e-6 * table[v, t]
            text = f"{style.plain(names[v], 30)}: {table[v, t]:.5g}"
            if not done and left < (1 - 1e-6) * table[v, t]:
                text += f" ({left:.3g})"
            box(ax, (x, y), text, colour, align, fill=0.25 if done else 0)
    longest = max(min(len(name), 30) for name in (*instance.hot_names, *instance.cold_names))
    margin = 0.45 + 0.05 * longest
    ax.hlines(edges[1:-1], -margin, 1 + margin, color=GREY, ls=":", lw=0.8)
    ax.set(xlim=(-margin, 1 + margin), ylim=(edges[-1], 0), xticks=[], yticks=[])
    if instance.k > 1:
        ax.set_yticks((edges[1:] + edges[:-1]) / 2, [f"t = {t}" for t in range(instance.k)])
    ax.tick_params(left=False, labelsize=SMALL, pad=0)
    ax.spines[:].set_visible(False)


def _label_lines(ax: Axes, lines: Floats, texts: list[str], colours: list[str]) -> None:
    """Write on each line, given by its two heights, where the other lines and labels are far."""
    along = np.array([0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.12, 0.88])
    heights = lines[:, :1] + along * (lines[:, 1:] - lines[:, :1])
    taken: list[Point] = []
    for number, (text, colour) in enumerate(zip(texts, colours, strict=True)):
        others = np.delete(heights, number, axis=0)
        slopes = np.delete(np.diff(lines), number, axis=0) / 4  # the gap is about four rows wide
        room = (np.abs(others - heights[number]) / np.hypot(1, slopes)).min(axis=0, initial=0.4)
        for x, y in taken:
            is_near_label = np.hypot(2 * (along - x), heights[number] - y) < 0.5
            room[is_near_label] -= 1
        taken.append((along[room.argmax()], heights[number, room.argmax()]))
        label(ax, taken[-1], text, colour=colour)


@style.with_fallback_fonts
def forest(solution: Solution, ax: Axes | None = None) -> Axes:
    """Draw the graph of the matches: each stream with its heat, and each match with its load.

    Parameters
    ----------
    solution
        The network to draw.
    ax
        The axes to draw on; new ones by default.

    Examples
    --------
    >>> ax = hn.plots.forest(hn.solve(hn.Instance([5, 3], [4, 4])))
    """
    whole = solution.instance
    totals = Instance(whole.h, whole.c, hot_names=whole.hot_names, cold_names=whole.cold_names)
    ax = style.axes(ax, (COLUMN, 0.5 + ROW * max(whole.n, whole.m)))
    draw_streams(ax, totals)
    hot, cold = rows_of(totals)[1]
    lines = np.array([(hot[i, 0], cold[j, 0]) for i, j in solution.pairs])
    ax.plot([0, 1], lines.T, color=INK, lw=0.8)
    _label_lines(ax, lines, [f"{load:.4g}" for load in solution.loads], [INK] * len(lines))
    by = f"{style.method_name(solution.method)}: " if solution.method else ""
    style.title(ax, f"{by}{solution.matches} matches")
    return ax


def _with_origins(instance: Instance, given: Floats | None) -> Floats:
    """Return heats as ``q[i, s, j, t]``, choosing each interval of origin ``s`` if need be."""
    n, m, k = instance.n, instance.m, instance.k
    q = np.zeros((n, k, m, k))
    left = instance.supply.copy()
    heats = q if given is None else np.array(given, dtype=float)
    if heats.shape == q.shape:
        return heats
    if heats.shape != (n, m, k):
        raise InputError(f"The heats have shape {heats.shape}. Give {q.shape} or {(n, m, k)}.")
    for t, i, j in np.argwhere(heats.transpose(2, 0, 1) > 0):
        for s in range(t, -1, -1):
            q[i, s, j, t] = min(left[i, s], heats[i, j, t] - q[i, :, j, t].sum())
            left[i, s] -= q[i, s, j, t]
    return q


@style.with_fallback_fonts
def heat_flow(
    instance: Instance,
    q: Floats | None = None,
    before: Floats | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a small instance interval by interval, with the heat that a method has placed so far.

    On each boundary stands the residual R that must cross it. A number in brackets is what is
    left of a box's heat, or of a residual. A shaded box is finished.

    Parameters
    ----------
    instance
        The interval heats.
    q
        ``q[i, s, j, t]`` passes from hot stream i in interval s to cold stream j in interval t.
        Given ``q[i, j, t]``, the heat is drawn from the nearest interval that still has some.
    before
        The same, one step earlier. Heat that has not changed since then is drawn in grey.
    ax
        The axes to draw on; new ones by default.

    Examples
    --------
    >>> ax = hn.plots.heat_flow(hn.Instance([[5, 1]], [[2, 4]]), [[[[2, 3]], [[0, 1]]]])
    """
    q, before = _with_origins(instance, q), _with_origins(instance, before)
    edges, (hot, cold) = rows_of(instance)
    ax = style.axes(ax, (COLUMN, 0.4 + ROW * edges[-1]))
    draw_streams(ax, instance, [q.sum(axis=(2, 3)), q.sum(axis=(0, 1))])
    tolerance = 1e-7 * instance.total
    moves = [tuple(move) for move in np.argwhere(q > tolerance).tolist()]
    lines = np.array([(hot[i, s], cold[j, t]) for i, s, j, t in moves]).reshape(-1, 2)
    colours = [INK if abs(q[move] - before[move]) > tolerance else GREY for move in moves]
    for (start, end), colour in zip(lines, colours, strict=True):
        arrow(ax, (0, start), (1, end), colour)
    _label_lines(ax, lines, [f"{q[move]:.3g}" for move in moves], colours)
    for t in range(1, instance.k):
        residual = instance.residuals[t]
        crossed = q[:, :t, :, t:].sum()
        left = f" ({round(residual - crossed, 6):z.3g})" if crossed > tolerance else ""
        label(ax, (ax.get_xlim()[1], edges[t]), f"R = {residual:.4g}{left}", "right")
    return ax


@style.with_fallback_fonts
def model_network(instance: Instance, model: str = "transshipment", ax: Axes | None = None) -> Axes:
    """Draw the nodes and arcs of a model.

    Parameters
    ----------
    instance
        The interval heats.
    model
        ``"transportation"``, ``"transshipment"``, or ``"flow"`` for the six layers of Section 6.1.
    ax
        The axes to draw on; new ones by default.

    Examples
    --------
    >>> ax = hn.plots.model_network(hn.load("non-monotone-3"), "transportation")
    """
    if model not in ("transportation", "transshipment", "flow"):
        raise InputError(f"model is {model!r}. Give 'transportation', 'transshipment' or 'flow'.")
    edges, (hot, cold) = rows_of(instance)
    if model == "flow":
        return _six_layers(instance, style.axes(ax, (PAGE, 0.6 + 1.3 * ROW * edges[-1])))
    ax = style.axes(ax, (COLUMN, 0.4 + ROW * edges[-1]))
    draw_streams(ax, instance)
    style.title(ax, f"{model.capitalize()} model")
    if model == "transportation":
        for (_, s), start in hot.items():
            for (_, t), end in cold.items():
                if s <= t:
                    arrow(ax, (0, start), (1, end))
        return ax
    hubs = [(0.5, y) for y in (edges[1:] + edges[:-1]) / 2]
    for t, hub in enumerate(hubs):
        box(ax, hub, f"depot {t}", GREY)
        if t:
            arrow(ax, hubs[t - 1], hub, gaps=(6, 6))
    for (_, t), y in hot.items():
        arrow(ax, (0, y), hubs[t], gaps=(3, 19))
    for (_, t), y in cold.items():
        arrow(ax, hubs[t], (1, y), gaps=(19, 3))
    return ax


def _six_layers(instance: Instance, ax: Axes) -> Axes:
    """Draw the minimum-cost flow network, with the capacity on each arc that has one."""
    edges, heights = rows_of(instance)
    depth = edges[-1]
    sides = (
        (instance.supply, instance.hot_names, HOT, "Source", (0, 1, 2)),
        (instance.demand, instance.cold_names, COLD, "Destination", (5.4, 4.4, 3.4)),
    )

    half_width = {0: 0.19, 1: 0.1, 2: 0.24, 3.4: 0.24, 4.4: 0.1, 5.4: 0.29}

    def arc(outer: Point, inner: Point, capacity: float) -> None:
        (x, y), (u, v) = sorted([outer, inner])
        arrow(ax, (x + half_width[x], y), (u - half_width[u], v), gaps=(1, 1))
        label(ax, ((x + u) / 2, (y + v) / 2), f"{capacity:.4g}")

    for (table, names, colour, end, xs), rows in zip(sides, heights, strict=True):
        box(ax, (xs[0], depth / 2), end, GREY)
        streams = [(xs[1], depth * (v + 0.5) / len(names)) for v in range(len(names))]
        for v, at in enumerate(streams):
            box(ax, at, style.plain(names[v], 12), colour)
            arc((xs[0], depth / 2), at, table[v].sum())
        for (v, t), y in rows.items():
            box(ax, (xs[2], y), f"{style.plain(names[v], 12)}, t = {t}", colour)
            arc(streams[v], (xs[2], y), table[v, t])
    for (_, s), start in heights[0].items():
        for (_, t), finish in heights[1].items():
            if s <= t:
                arrow(ax, (2.25, start), (3.15, finish), gaps=(0, 0))
    ax.hlines(edges[1:-1], 1.7, 3.7, color=GREY, ls=":", lw=0.8)
    ax.text(2.7, 0, "cost 1 / U, no limit", size=SMALL, ha="center")
    ax.set(xlim=(-0.3, 5.8), ylim=(depth, -0.3))
    ax.set_axis_off()
    return ax


@style.with_fallback_fonts
def cascade(instance: Instance, ax: Axes | None = None) -> Axes:
    """Draw each interval's supply and demand, and the residual that descends between them.

    Parameters
    ----------
    instance
        The interval heats.
    ax
        The axes to draw on; new ones by default.

    Examples
    --------
    >>> ax = hn.plots.cascade(hn.load("example-plant"))
    """
    ax = style.axes(ax, (COLUMN, min(1.8 + 0.17 * instance.k, 6)))
    t = np.arange(instance.k)
    bars = [
        ax.barh(t + 0.32, instance.supply.sum(axis=0), 0.34, color=HOT, label="supply"),
        ax.barh(t + 0.68, instance.demand.sum(axis=0), 0.34, color=COLD, label="demand"),
    ]
    boundaries = np.arange(instance.k + 1)
    ax.plot(instance.residuals, boundaries, "o-", c=INK, ms=3, clip_on=False, label="residual")
    for number, boundary in enumerate(instance.pinches):
        ax.axhline(boundary, color=GREY, ls="--", label=None if number else "pinch")
    step = 1 + instance.k // 25
    if instance.temperatures is None:
        ax.set_yticks(t[::step] + 0.5, map(str, t[::step]))
        ax.set_ylabel("Interval, hottest first")
    else:
        ax.set_yticks(boundaries[::step], map("{:g}".format, instance.temperatures[::step]))
        unit = instance.problem.temperature_unit if instance.problem else ""
        ax.set_ylabel(style.labelled("Shifted temperature", unit))
    ax.set(xlabel=style.labelled("Heat", instance.heat_unit), ylim=(instance.k + 0.2, -0.2))
    style.title(ax, "Heat cascade")
    style.legend(ax, [*bars, *ax.lines], columns=2)
    return ax
