"""How results are shown: numbers as text, the columns of all tables, and a notebook's cards.

`COLUMNS` gives each column's label, unit and rounding. Notebooks and CSV files keep a column's code
name and add its unit. Reports, the terminal, the explorer and workbooks show its label.
"""

from collections.abc import Callable, Collection, Iterable
from html import escape
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

if TYPE_CHECKING:
    import pandas as pd

Frame: TypeAlias = "pd.DataFrame"

# Without these classes Jupyter would typeset a name with two dollar signs as mathematics.
_NO_MATH = "tex2jax_ignore mathjax_ignore"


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


def estimate(value: float, unit: str = "") -> str:
    """Return a cost, an area or a payback to three figures."""
    return money(float(f"{value:.3g}") + 0.0, unit)


def _four_figures(value: float) -> str:
    """Return a cost that must be told from a similar one."""
    return money(float(f"{value:.4g}"), "")


def balanced(value: float, unit: str = "") -> str:
    """Return a result of the heat balance, such as a load or a temperature."""
    if abs(value) >= 1000:
        return money(value, unit)
    figures = 4 if abs(value) >= 100 else 3
    return f"{value:z.{figures}g} {unit}".rstrip()


def _as_given(value: float) -> str:
    return f"{value:,.8g}"


def _temperature(value: float) -> str:
    return f"{value:z,.1f}" if abs(value) >= 1 else f"{value:z.2f}"


def pinch_text(hot: float, cold: float, unit: str) -> str:
    """Return, for example, ``150/140 °C``."""
    return f"{hot:g}/{amount(cold, unit)}"


def early_returns(uses: Iterable[Any], problem: Any) -> list[str]:
    """Say what each `UtilityUse` that does not reach its target exchanges, and what is paid for."""
    heat, degrees = problem.heat_unit, problem.temperature_unit
    return [
        f"{utility.name} exchanges {balanced(load, heat)} and returns at "
        f"{amount(round(t_return, 1), degrees)}. It is paid for {balanced(paid, heat)}."
        for utility, load, paid, t_return in uses
        if load and abs(t_return - utility.t_target) > 1e-3 * utility.glide > 0
    ]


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


class Column(NamedTuple):
    """How one column of a table is shown."""

    label: str
    #: A fixed unit, or the name of one of `units_of` in braces. A column in % holds fractions.
    unit: str = ""
    text: Callable[[float], str] = balanced


#: Each column by its code name. One that is not here has no unit, and its name is its label.
#: Columns that share a label must be rounded alike.
COLUMNS = {
    # Streams and utilities
    "t_supply": Column("Supply", "{degrees}", _as_given),
    "t_target": Column("Target", "{degrees}", _as_given),
    "dt_min": Column("ΔTmin", "{degrees}", _as_given),
    "dt_contribution": Column("ΔT contribution", "{degrees}", _as_given),
    "cp": Column("CP", "{cp}", _as_given),
    "duty": Column("Duty", "{heat}", _as_given),
    "film_coefficient": Column("Film coefficient", "{film}", _as_given),
    "max_temperature": Column("Max T", "{degrees}", _as_given),
    "min_temperature": Column("Min T", "{degrees}", _as_given),
    "min_glide": Column("Least glide", "{degrees}", _as_given),
    "t_return": Column("Return", "{degrees}", _temperature),
    "paid": Column("Paid for", "{heat}"),
    "max_load": Column("Max load", "{heat}", _as_given),
    "present_load": Column("Present load", "{heat}", _as_given),
    "emission_factor": Column("CO₂", "kg/MWh", _as_given),
    # Matches and exchangers
    "id": Column("Tag"),
    "hot": Column("Hot side"),
    "cold": Column("Cold side"),
    "heat": Column("Load", "{heat}"),
    "load": Column("Load", "{heat}"),
    "hot_in": Column("Hot in", "{degrees}", _temperature),
    "hot_out": Column("Hot out", "{degrees}", _temperature),
    "cold_in": Column("Cold in", "{degrees}", _temperature),
    "cold_out": Column("Cold out", "{degrees}", _temperature),
    "approach": Column("Approach", "{degrees}", _temperature),
    "area": Column("Area", "m²", estimate),
    "installed_area": Column("Installed area", "m²"),
    "added_area": Column("Added area", "m²", estimate),
    "max_area": Column("Max area", "m²", _as_given),
    "u": Column("U", "{film}", _as_given),
    "correction": Column("F"),
    "share": Column("Share of the flow", "%"),
    # Money
    "cost": Column("Cost", "{price_times_load}", estimate),
    "annual_cost": Column("Cost a year", "{money}", estimate),
    "investment": Column("Investment", "{money}", estimate),
    "avoided": Column("Utility cost avoided a year", "{money}", estimate),
    "saving": Column("Saving a year", "{money}", estimate),
    "changes_cost": Column("Changes a year", "{money}", estimate),
    "total_annual_cost": Column("Total annual cost", "{money}", _four_figures),
    "payback": Column("Payback", "years", estimate),
    # Audits, ratings and retrofits
    "pinch": Column("Pinch", "{degrees}"),
    "hot_pinch": Column("Hot pinch", "{degrees}"),
    "cold_pinch": Column("Cold pinch", "{degrees}"),
    "cross_pinch": Column("Heat across the pinch", "{heat}"),
    "actual_u": Column("Actual U", "{film}", estimate),
    "expected_u": Column("Expected U", "{film}", estimate),
    "ratio": Column("Actual over expected", "%", estimate),
    "design_load": Column("Usual load", "{heat}"),
    "capacity_used": Column("Capacity used", "%"),
    "heating": Column("Heating", "{heat}"),
    "cooling": Column("Cooling", "{heat}"),
    "heating_saved": Column("Heating saved", "{heat}"),
    "cooling_saved": Column("Cooling saved", "{heat}"),
    "co2_saved": Column("Saved CO₂", "t a year", estimate),
}


def degree_of(scale: str) -> str:
    """Return the symbol for one degree of a scale, as it stands in the unit of a CP."""
    return scale if scale in ("°F", "°R") else "K"


def units_of(problem: Any) -> dict[str, str]:
    """Return the units that `COLUMNS` names. Those of money are blank, for a report to fill in.

    ``problem`` is a `Problem` or None. That class imports this file, so it cannot be named here.
    """
    heat, degrees = (problem.heat_unit, problem.temperature_unit) if problem else ("", "")
    return {
        "heat": heat,
        "degrees": degrees,
        "cp": f"{heat}/{degree_of(degrees)}" if heat else "",
        "film": f"{heat}/m²/{degree_of(degrees)}" if heat else "",
        "money": "",
        "price_times_load": "",
    }


def in_typed_film_unit(frame: Frame, problem: Any) -> tuple[Frame, str]:
    """Return a table with its coefficients in the unit that the user gave, and that unit."""
    if problem is None or problem.film_quote is None:
        return frame, units_of(problem)["film"]
    unit, size = problem.film_quote
    own = [name for name in frame if name in COLUMNS and COLUMNS[name].unit == "{film}"]
    typed = {
        name: frame[name].astype(float).map(lambda u: float(f"{u / size:.12g}")) for name in own
    }
    return frame.assign(**typed), unit


def header(name: str, unit: str) -> str:
    """Return, for example, ``Load (kW)``, or just the name if there is no unit."""
    return f"{name} ({unit})" if unit else name


def frame_of(rows: Any, columns: list[str]) -> Frame:
    """Return a pandas table. Pandas is slow to import, so that waits until a table is needed."""
    import pandas as pd

    return pd.DataFrame(rows, columns=columns)


def with_units(frame: Frame, problem: Any) -> Frame:
    """Return a table with the problem's units after its code names. Its values stay as they are."""
    known = units_of(problem)
    units = {name: c.unit.format_map(known) for name, c in COLUMNS.items() if c.unit != "%"}
    units["film_coefficient"] = known["film"].replace("m²", "m2")  # as it is typed in a CSV file
    return frame.rename(columns={name: header(name, unit) for name, unit in units.items()})


def card(
    headline: str, frame: Frame, notes: Iterable[str] = (), warnings: Iterable[str] = ()
) -> str:
    """Return HTML for warnings, a headline, a table and notes, with all text escaped."""
    first = "".join(f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in warnings)
    table = frame.to_html(index=False, na_rep="", max_rows=60, float_format="{:,.6g}".format)
    items = "".join(f"<li>{escape(note)}</li>" for note in notes)
    listed = f"<ul>{items}</ul>" if items else ""
    return f'<div class="{_NO_MATH}">{first}<p><b>{escape(headline)}</b></p>{table}{listed}</div>'
