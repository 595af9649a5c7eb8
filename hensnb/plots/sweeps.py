"""Costs and counts against ΔTmin."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from hensnb.networks.design import Design
from hensnb.plots.fonts import with_fallback_fonts
from hensnb.plots.style import (
    COLD,
    COLUMN,
    GREEN,
    GREY,
    HOT,
    INK,
    SKY,
    axes,
    font_size,
    labelled,
    legend,
    plain,
)
from hensnb.targeting.intervals import Shift

if TYPE_CHECKING:
    import pandas as pd


@with_fallback_fonts
def dt_min_sweep(sweep: "pd.DataFrame", ax: Axes | None = None) -> Axes:
    """Draw the utility cost and the matches against ΔTmin, or the annual costs if they are there.

    Where no prices were given, it draws the heating and the cooling in place of a cost.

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
    ax = axes(ax, (COLUMN, 3))
    lines = _draw(sweep, ax)
    if "total_annual_cost" not in sweep:
        legend(ax, lines, columns=3)
        return ax
    if sweep.total_annual_cost.notna().any():
        best = sweep.loc[sweep.total_annual_cost.idxmin()]
        least = f"least estimate, at {best.dt_min:g}"
        lines += ax.plot(
            best.dt_min, best.total_annual_cost, "o", c=INK, mfc="none", ms=9, label=least
        )
    legend(ax, lines, columns=2)
    return ax


@with_fallback_fonts
def sweep_beside_design(sweep: "pd.DataFrame", design: Design | None, ax: Axes) -> Axes:
    """Draw a sweep that recommends no ΔTmin, and mark the design on it if there is one."""
    lines = _draw(sweep, ax)
    if design:
        dt_min = 2 * Shift.of(design.problem).default
        guide = ax.axvline(dt_min, color=GREEN, lw=0.8)
        value, name = _height_of(design, sweep)
        if value is None:
            guide.set_label("ΔTmin of this design")
            lines.append(guide)
        else:
            lines += ax.plot(dt_min, value, "*", c=GREEN, ms=12, label=f"this design's {name}")
    legend(ax, lines, columns=2)
    return ax


def _height_of(design: Design, sweep: "pd.DataFrame") -> tuple[float | None, str]:
    """Return the design's value of what a sweep's chart shows, and the name of that."""
    if "total_annual_cost" in sweep:
        return design.total_annual_cost, "total"
    unit = sweep.attrs.get("cost_unit", "")
    if unit is None:
        return design.hot_utility, "heating"
    if unit != design.problem.cost_unit:
        return None, ""
    loads = zip(design.problem.utilities, design.utility_loads, strict=True)
    return sum(utility.cost * load for utility, load in loads), "utility cost"


def _draw(sweep: "pd.DataFrame", ax: Axes) -> list[Line2D]:
    """Draw the curves of a sweep, and return them for a legend."""
    ax.set_xlabel(labelled("ΔTmin", sweep.attrs.get("temperature_unit", "")))
    if "total_annual_cost" in sweep:
        return _annual_costs(sweep, ax) + _out_of_reach(sweep, ax)
    unit = sweep.attrs.get("cost_unit", "")
    if unit is None:
        lines = ax.plot(sweep.dt_min, sweep.hot_utility, "o-", color=HOT, label="heating")
        lines += ax.plot(sweep.dt_min, sweep.cold_utility, "v-", color=SKY, label="cooling")
        ax.set_ylabel(labelled("Heat bought", sweep.attrs.get("heat_unit", "")))
    else:
        lines = ax.plot(sweep.dt_min, sweep.cost, "o-", color=HOT, label="utility cost")
        ax.set_ylabel(labelled("Utility cost", unit or "price × load"), color=HOT)
    if "matches" in sweep:
        twin = ax.twinx()
        twin.tick_params(labelsize=font_size(ax))
        for column, form in (("matches", "s--"), ("units", "^:")):
            counts = sweep[column].astype(float)
            lines += twin.plot(sweep.dt_min, counts, form, color=COLD, label=column)
        twin.set_ylabel("Number of matches or units", color=COLD, fontsize=font_size(ax))
        twin.yaxis.set_major_locator(MaxNLocator(integer=True))
        twin.spines["right"].set_visible(True)
    return lines + _out_of_reach(sweep, ax)


def _out_of_reach(sweep: "pd.DataFrame", ax: Axes) -> list[Line2D]:
    """Mark, along the bottom, each ΔTmin at which the utilities cannot serve the streams."""
    values = sweep.dt_min[sweep.cost.isna()]
    if values.empty:
        return []
    bottom = ax.get_xaxis_transform()
    heights = [0.04] * len(values)
    return ax.plot(values, heights, "x", c=GREY, transform=bottom, label="out of reach")


def _annual_costs(sweep: "pd.DataFrame", ax: Axes) -> list[Line2D]:
    lines = []
    for costs, form, colour, name in (
        (sweep.total_annual_cost, "o-", INK, "total"),
        (sweep.utility_cost, "s--", HOT, "utilities"),
        (sweep.capital_cost, "^:", COLD, "exchangers"),
    ):
        lines += ax.plot(sweep.dt_min, costs, form, color=colour, ms=3, label=f"{name}, estimated")
    currency = sweep.attrs.get("currency")
    ax.set_ylabel(plain("Estimated cost for a year" + (f" ({currency})" if currency else "")))
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    return lines
