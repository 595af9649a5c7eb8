"""Pictures of a network: its grid diagram, and matrices of hot streams against cold streams."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LogNorm
from matplotlib.patches import Rectangle
from matplotlib.ticker import PercentFormatter

from hensnb.core import NEGLIGIBLE, Instance, Solution, Stream
from hensnb.core.display import counted, pinch_text, span
from hensnb.errors import InputError
from hensnb.plots import style
from hensnb.plots.grid import draw_design, marks_of_audit
from hensnb.plots.style import COLD, GREY, HOT, INK, LARGEST, PAGE
from hensnb.retrofitting.audit import Audit
from hensnb.retrofitting.networks import network_of
from hensnb.synthesis.network import Design
from hensnb.synthesis.zones import temperature_after
from hensnb.targeting.intervals import locate

#: With up to this many streams a side, a match matrix has room for each load.
NUMBERED = 25


def grid_size(solution: Solution) -> tuple[float, float]:
    """Return the inches that a grid diagram needs."""
    instance = solution.instance
    columns = solution.units + 2 * len(instance.subnetworks)
    width, height = 3 + 0.18 * columns, 1.6 + 0.22 * (instance.n + instance.m)
    width += style.room_for_names((*instance.hot_names, *instance.cold_names))
    return min(max(width, PAGE), LARGEST), min(height, LARGEST)


def matrix_size(solution: Solution) -> tuple[float, float]:
    """Return the inches that a match matrix needs."""
    n, m = solution.instance.n, solution.instance.m
    left = style.room_for_names(solution.instance.hot_names)
    below = style.room_for_names(solution.instance.cold_names)
    if max(n, m) <= NUMBERED:
        return 2.6 + left + 0.42 * m, 1.8 + below + 0.24 * n
    return min(3 + left + 0.13 * m, LARGEST), min(2.3 + below + 0.13 * n, LARGEST)


@style.with_fallback_fonts
def grid_diagram(solution: Design | Solution | Audit, ax: Axes | None = None) -> Axes:
    """Draw a design's streams as lines, with its exchangers in their real order.

    Hot streams flow to the right, and cold ones to the left. A design at the targets shows the
    pinch, as a band if some exchangers span it. A retrofit shows what is new, moved and enlarged,
    and an audit what crosses the pinch. A `Solution` has no order, so it gets a table
    instead: a column for each unit, the largest first, with a mark on its two streams.

    Parameters
    ----------
    solution
        The design, the audit, or the set of matches to draw.
    ax
        The axes to draw on; new ones by default.

    Examples
    --------
    >>> ax = hn.plots.grid_diagram(hn.solve(hn.load("example-plant")))
    """
    if isinstance(solution, Audit):
        return draw_design(solution.network, ax, marks_of_audit(solution))
    if not isinstance(solution, Solution):
        return draw_design(network_of(solution), ax)
    instance, ax = solution.instance, style.axes(ax, grid_size(solution))
    n = instance.n
    rows = instance.n + instance.m
    font = style.fitted_font_size(ax, (3 + 0.18 * solution.units, 1.6 + 0.22 * rows), 8)
    edges = [0]  # the boundaries of the subnetworks
    ticks, loads = [], []
    for column in solution.unit_loads.T:
        units = sorted(np.flatnonzero(column).tolist(), key=lambda p: -column[p])
        for x, p in enumerate(units, start=edges[-1] + 1):
            i, j = solution.pairs[p]
            ax.plot([x, x], [i, n + j], "s:", color=INK, lw=0.8, ms=0.55 * font, zorder=3)
            ticks.append(x)
            loads.append(style.load_text(column[p]))
        edges.append(edges[-1] + len(units) + 1)
    for x in edges[1:-1]:
        ax.axvline(x, color=GREY, ls="--", lw=1.2)

    heats = np.vstack([instance.supply, instance.demand])
    present = np.array([heats[:, run].sum(axis=1) for run in instance.subnetworks]).T
    for v, row in enumerate(present > NEGLIGIBLE * instance.total):
        first, last = np.flatnonzero(row)[[0, -1]]
        start, stop = edges[first] + 0.3, edges[last + 1] - 0.3
        colour = HOT if v < n else COLD
        ax.barh(v, stop - start, 0.8, start, color=colour, alpha=0.16, lw=0)

    ax.set_yticks(range(rows), _stream_labels(instance), fontsize=font)
    ax.set_xticks(ticks, loads, rotation=90, fontsize=font)
    crowded = len(edges) > 3 and min(np.diff(edges[1:-1])) < 6
    rotation = 90 if crowded else 0
    style.label_top(ax, edges[1:-1], _pinch_labels(instance), fontsize=font, rotation=rotation)
    ax.set(xlim=(-0.2, edges[-1] + 0.2), ylim=(rows - 0.4, -0.6))
    quantity = style.labelled("Load of each unit", instance.heat_unit)
    ax.set_xlabel(f"{quantity}, largest first: this is no order of flow")
    ax.spines[:].set_visible(False)
    ax.tick_params(left=False)
    return ax


def _stream_labels(instance: Instance) -> list[str]:
    problem = instance.problem
    rows = problem.members_by_key if problem else {}
    labels = []
    for kind, names, heats in (
        ("hot", instance.hot_names, instance.supply),
        ("cold", instance.cold_names, instance.demand),
    ):
        for name, heat in zip(names, heats, strict=True):
            label = style.plain(name)
            row = rows.get((kind, name))
            if problem and row:
                outlet = row.t_target
                if isinstance(row, Stream) and row.soft and row.duty:
                    outlet = round(temperature_after(row, heat.sum()), 2)
                temperatures = f"{outlet:z.5g} {problem.temperature_unit}".rstrip()
                if row.t_supply != outlet:
                    temperatures = f"{row.t_supply:.5g} → {temperatures}"
                label += " " + style.plain(f"({temperatures})")
            labels.append(label)
    return labels


def _pinch_labels(instance: Instance) -> list[str]:
    if instance.problem is None or instance.temperatures is None:
        return ["pinch"] * len(instance.pinches)
    found = locate(instance.problem, instance.temperatures[list(instance.pinches)].tolist())
    unit = instance.problem.temperature_unit
    return [style.plain(f"pinch {pinch_text(p.hot, p.cold, unit)}") for p in found]


@style.with_fallback_fonts
def match_matrix(solution: Solution, ax: Axes | None = None) -> Axes:
    """Draw hot streams against cold streams, with each match coloured by its heat.

    Parameters
    ----------
    solution
        The network to draw.
    ax
        The axes to draw on; new ones by default.

    Examples
    --------
    >>> ax = hn.plots.match_matrix(hn.solve(hn.load("example-plant")))
    """
    instance, ax = solution.instance, style.axes(ax, matrix_size(solution))
    table = np.full((instance.n, instance.m), np.nan)
    table[tuple(np.array(solution.pairs).T)] = solution.loads
    low, high = solution.loads[solution.loads > 0].min(), solution.loads.max()
    norm = LogNorm(low, high) if high > 30 * low else None
    picture = ax.imshow(table, cmap="viridis", norm=norm, interpolation="none", aspect="auto")
    font = _label_matrix(ax, solution)
    if max(table.shape) <= NUMBERED:
        for (i, j), load in zip(solution.pairs, solution.loads, strict=True):
            shade = INK if np.asarray(picture.norm(max(load, low))) > 0.55 else "white"
            is_short = 0.01 <= load < 1e5
            text = style.load_text(load) if is_short else f"{load:.1e}".replace("e+0", "e")
            ax.text(j, i, text, color=shade, size=0.85 * font, ha="center", va="center")
    by = f" by {style.method_name(solution.method)}" if solution.method else ""
    style.title(ax, f"{instance.name}{by}: {solution.matches} matches")
    _colour_bar(ax, style.labelled("Heat", instance.heat_unit))
    return ax


def _label_matrix(ax: Axes, solution: Solution) -> float:
    """Name the rows and the columns of a matrix, and return the font size that fits them."""
    instance = solution.instance
    points = 8 if max(instance.n, instance.m) <= NUMBERED else 7
    font = style.fitted_font_size(ax, matrix_size(solution), points)
    for axis, names in ((ax.xaxis, instance.cold_names), (ax.yaxis, instance.hot_names)):
        step = int(np.ceil(5 / font))  # where the font would be too small, label only some
        labels = [style.plain(name) for name in names[::step]]
        axis.set_ticks(range(0, len(names), step), labels, fontsize=font * step)
        if step == 1:
            axis.set_ticks(np.arange(len(names) + 1) - 0.5, minor=True)
    ax.grid(which="minor", color="#e4e4e4", lw=0.5)
    ax.tick_params(which="both", length=0)
    ax.tick_params(axis="x", rotation=90)
    ax.set(xlabel="Cold stream", ylabel="Hot stream")
    return font


def _colour_bar(ax: Axes, label: str) -> Colorbar:
    scale = ax.figure.colorbar(ax.images[-1], ax=ax, aspect=30)
    scale.set_label(label, size=style.font_size(ax))
    scale.ax.tick_params(labelsize=style.font_size(ax))
    return scale


@style.with_fallback_fonts
def match_frequency(networks: Sequence[Solution], ax: Axes | None = None) -> Axes:
    """Draw hot streams against cold streams, with the share of networks that match each pair.

    A pair that is in all of them has a frame. Only if the list is complete does that show that no
    such network can do without it, so the title says whether it is.

    Parameters
    ----------
    networks
        Solutions of one instance, as from `hensnb.alternatives`.
    ax
        The axes to draw on; new ones by default.

    Examples
    --------
    >>> ax = hn.plots.match_frequency(hn.alternatives(hn.Instance([5, 3], [4, 4]), k=None))
    """
    if len({network.instance.fingerprint for network in networks}) != 1:
        raise InputError("Give one or more networks of one instance, as hn.alternatives does.")
    instance = networks[0].instance
    counts = np.sum([instance.mask(network.pairs) for network in networks], axis=0)
    shares = counts / len(networks)

    ax = style.axes(ax, matrix_size(networks[0]))
    table = np.where(counts > 0, shares, np.nan)
    ax.imshow(table, cmap="Blues", vmin=-0.15, vmax=1, interpolation="none", aspect="auto")
    font = _label_matrix(ax, networks[0])
    for i, j in np.argwhere(counts).tolist():
        if counts[i, j] == len(networks):
            ax.add_patch(Rectangle((j - 0.5, i - 0.5), 1, 1, fill=False, ec=INK, lw=1.2, zorder=3))
        if max(table.shape) <= NUMBERED:
            colour = "white" if shares[i, j] > 0.55 else INK
            text = _share_text(shares[i, j])
            ax.text(j, i, text, color=colour, size=0.85 * font, ha="center", va="center")

    matches = span([network.matches for network in networks])
    listed = f"{counted(len(networks), 'network')} of {matches} matches"
    if getattr(networks, "complete", False):
        style.title(ax, f"{instance.name}: all {listed}")
    else:
        style.title(ax, f"{instance.name}: {listed}, from an incomplete list")
    scale = _colour_bar(ax, "Share of the networks")
    scale.formatter = PercentFormatter(1)
    scale.ax.set_ylim(0, 1)
    return ax


def _share_text(share: float) -> str:
    """Round a share, but never to 0% or to all."""
    if share == 1:
        return "all"
    if share < 0.01:
        return "<1%"
    return ">99%" if share > 0.99 else f"{share:.0%}"
