"""The pinch analysis curves."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hensnb.core.arrays import Floats
from hensnb.core.display import amount
from hensnb.core.problem import Problem
from hensnb.plots.style import COLD, GREY, HOT, INK, axes, labelled, plain, side_legend
from hensnb.targeting.conversion import as_targets
from hensnb.targeting.intervals import Grid, Shift
from hensnb.targeting.result import Targets

if TYPE_CHECKING:
    import pandas as pd


def composite(problem: Problem, kind: str) -> tuple[Floats, Floats]:
    """Return one side's cumulative heat and real temperatures, from the cold end up."""
    streams = [stream for stream in problem.streams if stream.kind == kind]
    if not streams:
        return np.empty(0), np.empty(0)
    grid = Grid.physical(streams, Shift(0.0, applied=False), outlets=True)
    return np.pad(np.cumsum(grid.heat(streams)[::-1]), (1, 0)), grid.temperatures[::-1]


def composite_curves(source: Problem | Targets, ax: Axes | None = None) -> Axes:
    """Draw the hot and cold composite curves, set apart by the energy targets.

    Parameters
    ----------
    source
        A stream table or its targets.
    ax
        The axes to draw on; new ones by default.

    Examples
    --------
    >>> ax = hn.plots.composite_curves(hn.load_problem("example-plant"))
    """
    targets, ax = as_targets(source), axes(ax)
    problem = targets.problem
    for kind, colour, offset in (("hot", HOT, 0.0), ("cold", COLD, targets.cold_utility)):
        heat, temperatures = composite(problem, kind)
        if len(heat):
            ax.plot(heat + offset, temperatures, color=colour, lw=2, label=f"{kind} streams")
    shifted = Grid.physical(problem.streams, Shift.of(problem), outlets=True)
    hot_heat = shifted.heat(stream for stream in problem.streams if stream.kind == "hot")
    for number, pinch in enumerate(targets.pinches):
        below = hot_heat[shifted.temperatures[1:] < pinch.shifted].sum()
        ax.axvline(below, color=GREY, ls=":", label=None if number else "pinch")
    heating, cooling = (
        amount(q, problem.heat_unit) for q in (targets.hot_utility, targets.cold_utility)
    )
    ax.set_title(plain(f"Composite curves: heating {heating}, cooling {cooling}", 90))
    ax.set(xlabel=labelled("Heat flow", problem.heat_unit))
    ax.set(ylabel=labelled("Temperature", problem.temperature_unit))
    ax.legend(frameon=False, loc="upper left")
    return ax


def grand_composite(source: Problem | Targets, ax: Axes | None = None) -> Axes:
    """Draw the grand composite curve, with each utility at its temperature and load.

    Parameters
    ----------
    source
        A stream table or its targets.
    ax
        The axes to draw on; new ones by default.

    Examples
    --------
    >>> ax = hn.plots.grand_composite(hn.load_problem("example-plant"))
    """
    targets, ax = as_targets(source), axes(ax, (8.5, 4.2))
    problem, shift = targets.problem, targets.grid.shift
    ax.plot(targets.cascade.heat, targets.cascade.temperatures, color=INK, lw=2, label="process")
    for kind, colour, sign in (("hot", HOT, 1), ("cold", COLD, -1)):
        loads = zip(targets.utilities, targets.loads, strict=True)
        used = [(shift.ends(u)[0], u, load) for u, load in loads if u.kind == kind and load]
        start = 0.0
        for number, ((inlet, outlet, _), utility, load) in enumerate(
            sorted(used, key=lambda item: sign * item[0][0])
        ):
            label = f"{utility.name}: {amount(load, problem.heat_unit)}"
            dashes = ("-", "--", ":", "-.")[number % 4]
            ax.plot(
                [start, start + load], [outlet, inlet], color=colour, lw=2.5, ls=dashes, label=label
            )
            start += load
    ax.set(title="Grand composite curve", xlabel=labelled("Net heat flow", problem.heat_unit))
    ax.set(ylabel=labelled("Shifted temperature", problem.temperature_unit))
    ax.set_xlim(left=0)
    side_legend(ax)
    return ax


def dt_min_sweep(sweep: "pd.DataFrame", ax: Axes | None = None) -> Axes:
    """Draw the utility cost and the matches against ΔTmin.

    Parameters
    ----------
    sweep
        The table that `hensnb.sweep` returns.
    ax
        The axes to draw on; new ones by default.

    Examples
    --------
    >>> ax = hn.plots.dt_min_sweep(hn.sweep(hn.load_problem("example-plant"), [5, 10], method="ss"))
    """
    ax = axes(ax)
    twin = ax.twinx()
    lines = ax.plot(sweep.dt_min, sweep.cost, "o-", color=HOT, label="utility cost")
    for column, form in (("matches", "s--"), ("units", "^:")):
        lines += twin.plot(
            sweep.dt_min, sweep[column].astype(float), form, color=COLD, label=column
        )
    if (out := sweep.cost.isna()).any():
        low, floor = [0.04] * out.sum(), ax.get_xaxis_transform()
        lines += ax.plot(sweep.dt_min[out], low, "x", c=GREY, transform=floor, label="out of reach")
    ax.set_xlabel(labelled("ΔTmin", sweep.attrs.get("temperature_unit", "")))
    ax.set_ylabel("Utility cost (price × load)", color=HOT)
    twin.set_ylabel("Number of matches or units", color=COLD)
    twin.yaxis.set_major_locator(MaxNLocator(integer=True))
    twin.spines["right"].set_visible(True)
    ax.legend(handles=lines, ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    return ax
