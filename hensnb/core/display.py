"""How the data types show themselves in a notebook."""

from collections.abc import Collection, Iterable
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from hensnb.core.problem import Problem

# Without these classes Jupyter would typeset a name with two dollar signs as mathematics.
_NO_MATH = "tex2jax_ignore mathjax_ignore"


def card(
    headline: str, frame: "pd.DataFrame", notes: Iterable[str] = (), warnings: Iterable[str] = ()
) -> str:
    """Return HTML for warnings, a headline, a table and notes, with all text escaped."""
    first = "".join(f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in warnings)
    table = frame.to_html(index=False, na_rep="", max_rows=60, float_format="{:,.6g}".format)
    items = "".join(f"<li>{escape(note)}</li>" for note in notes)
    listed = f"<ul>{items}</ul>" if items else ""
    return f'<div class="{_NO_MATH}">{first}<p><b>{escape(headline)}</b></p>{table}{listed}</div>'


def counted(number: int, singular: str, plural: str | None = None) -> str:
    """Return, for example, ``1 match`` or ``2 matches``."""
    if number == 1:
        return f"{number} {singular}"
    if not plural:
        plural = f"{singular}s"
    return f"{number} {plural}"


def amount(value: float, unit: str) -> str:
    """Return a number to six figures with its unit, if it has one."""
    return f"{value:,.6g} {unit}".rstrip()


def money(value: float, currency: str) -> str:
    """Return a sum in whole units of its currency, unless it is small."""
    return f"{value:,.0f} {currency}".rstrip() if abs(value) >= 1000 else amount(value, currency)


def degree_of(scale: str) -> str:
    """Return the symbol for one degree of a scale, as it stands in the unit of a CP."""
    return scale if scale in ("°F", "°R") else "K"


def with_units(frame: "pd.DataFrame", problem: "Problem | None") -> "pd.DataFrame":
    """Return a table with the problem's units in its headers."""
    heat, degrees = (problem.heat_unit, problem.temperature_unit) if problem else ("", "")
    units = dict.fromkeys(("t_supply", "t_target", "dt_contribution", "dt_min"), degrees)
    units |= dict.fromkeys(("hot_in", "hot_out", "cold_in", "cold_out", "approach"), degrees)
    units |= dict.fromkeys(("max_temperature", "min_temperature"), degrees)
    units |= dict.fromkeys(("area", "installed_area", "added_area"), "m²")
    units["emission_factor"] = "kg/MWh"
    units |= dict.fromkeys(("heat", "duty", "load", "max_load", "present_load"), heat)
    units |= dict.fromkeys(("design_load", "heating", "cooling"), heat)
    units |= dict.fromkeys(("heating_saved", "cooling_saved"), heat)
    units |= dict.fromkeys(("hot_pinch", "cold_pinch"), degrees)
    units |= {"co2_saved": "t/yr", "payback": "years"}
    if heat:
        degree = degree_of(degrees)
        units |= {"cp": f"{heat}/{degree}", "film_coefficient": f"{heat}/m2/{degree}"}
    return frame.rename(columns={key: f"{key} ({unit})" for key, unit in units.items() if unit})


def span(numbers: Collection[int]) -> str:
    """Return, for example, ``12`` or ``12 to 18``."""
    low, high = min(numbers), max(numbers)
    return str(low) if low == high else f"{low} to {high}"


def distinct(names: Iterable[str], mark: str) -> list[str]:
    """Return the names, with a mark and a number after each one that has come before."""
    last_number: dict[str, int] = {}
    for name in names:
        label = name
        while label in last_number:
            last_number[name] += 1
            label = f"{name}{mark}{last_number[name]}"
        last_number[label] = 1
    return list(last_number)
