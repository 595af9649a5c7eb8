"""Pictures that explain the models, drawn from an instance's own numbers."""

import numpy as np
from matplotlib.axes import Axes

from hensnb.core.instance import Instance
from hensnb.core.solution import Solution
from hensnb.errors import InputError
from hensnb.plots.style import COLD, GREY, HOT, INK, axes, labelled, plain

Point = tuple[float, float]


def _node(ax: Axes, at: Point, text: str, colour: str) -> None:
    box = {"boxstyle": "round,pad=0.25", "fc": "white", "ec": colour, "lw": 1.5}
    ax.text(*at, text, ha="center", va="center", fontsize=8.5, bbox=box, zorder=3)


def forest(solution: Solution, ax: Axes | None = None) -> Axes:
    """Draw the bipartite graph of the matches, each stream with its heat.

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
    instance = solution.instance
    ax = axes(ax, (4, 1 + 0.42 * max(instance.n, instance.m)))
    left, right = ((np.arange(size) + 0.5) / size for size in (instance.n, instance.m))
    for (i, j), load in zip(solution.pairs, solution.loads, strict=True):
        ax.plot([0, 1], [left[i], right[j]], color=INK, lw=0.7 + 3 * load / solution.loads.max())
    sides = (
        (left, instance.hot_names, instance.h, HOT),
        (right, instance.cold_names, instance.c, COLD),
    )
    for x, (heights, names, heats, colour) in enumerate(sides):
        for y, name, heat in zip(heights, names, heats, strict=True):
            _node(ax, (x, y), f"{plain(name, 20)}: {heat:.5g}", colour)
    by = f"{solution.method.upper()}: " if solution.method else ""
    ax.set(xlim=(-0.25, 1.25), ylim=(1, 0), title=plain(f"{by}{solution.matches} matches"))
    ax.set_axis_off()
    return ax


def model_network(instance: Instance, model: str = "transshipment", ax: Axes | None = None) -> Axes:
    """Draw the nodes and arcs of the ``transportation`` or the ``transshipment`` model.

    Parameters
    ----------
    instance
        The interval heats.
    model
        ``"transportation"`` or ``"transshipment"``.
    ax
        The axes to draw on; new ones by default.

    Examples
    --------
    >>> ax = hn.plots.model_network(hn.load("non-monotone-3"), "transportation")
    """
    if model not in ("transportation", "transshipment"):
        raise InputError(f"model is {model!r}. Give 'transportation' or 'transshipment'.")
    ax = axes(ax, (5.5, 1 + 1.1 * instance.k))
    nodes: list[list[tuple[int, Point]]] = [[], []]
    sides = (
        (instance.supply, instance.hot_names, HOT),
        (instance.demand, instance.cold_names, COLD),
    )
    for x, (table, names, colour) in enumerate(sides):
        for t in range(instance.k):
            present = np.flatnonzero(table[:, t]).tolist()
            for place, v in enumerate(present):
                at = (x, t + (place + 0.5) / len(present))
                _node(ax, at, f"{plain(names[v], 16)}: {table[v, t]:.5g}", colour)
                nodes[x].append((t, at))
    if model == "transportation":
        arcs = [(a, b) for s, a in nodes[0] for t, b in nodes[1] if s <= t]
    else:
        hubs = [(0.5, t + 0.5) for t in range(instance.k)]
        arcs = [(a, hubs[t]) for t, a in nodes[0]] + [(hubs[t], b) for t, b in nodes[1]]
        arcs += zip(hubs, hubs[1:], strict=False)
        for t, hub in enumerate(hubs):
            _node(ax, hub, f"T{t}", GREY)
    for a, b in arcs:
        shrink = [10 if a[0] == b[0] else 14 if end[0] == 0.5 else 28 for end in (a, b)]
        arrow = {
            "arrowstyle": "->",
            "color": INK,
            "lw": 0.8,
            "shrinkA": shrink[0],
            "shrinkB": shrink[1],
        }
        ax.annotate("", b, a, arrowprops=arrow)
    ax.hlines(range(1, instance.k), -0.2, 1.2, color=GREY, ls=":", lw=1)
    ax.set(xlim=(-0.2, 1.2), ylim=(instance.k, 0), xticks=[], ylabel="Interval, hottest first")
    ax.set_yticks(np.arange(instance.k) + 0.5, map(str, range(instance.k)))
    ax.set_title(f"{model.capitalize()} model: {len(arcs)} arcs")
    ax.spines[:].set_visible(False)
    return ax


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
    ax, t = axes(ax), np.arange(instance.k)
    ax.barh(t + 0.32, instance.supply.sum(axis=0), 0.34, color=HOT, label="supply")
    ax.barh(t + 0.68, instance.demand.sum(axis=0), 0.34, color=COLD, label="demand")
    ax.plot(
        instance.residuals, range(instance.k + 1), "o-", color=INK, clip_on=False, label="residual"
    )
    for number, boundary in enumerate(instance.pinches):
        ax.axhline(boundary, color=GREY, ls="--", label=None if number else "pinch")
    step = 1 + instance.k // 20
    ax.set_yticks(t[::step] + 0.5, map(str, t[::step]))
    ax.set(xlabel=labelled("Heat", instance.heat_unit), ylabel="Interval, hottest first")
    ax.set(ylim=(instance.k + 0.2, -0.2), title="Heat cascade")
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1.01, 1))
    return ax
