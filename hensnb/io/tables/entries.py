"""Turn each row of a table into an entry: a stream segment or a utility."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from hensnb.errors import InputError
from hensnb.io.tables.headers import squashed
from hensnb.io.tables.layout import Table
from hensnb.io.tables.numbers import is_blank
from hensnb.io.tables.quantities import Cells
from hensnb.io.tables.sheet import Row, text_of

#: CP and duty may differ by this share, as rounding makes them.
AGREEMENT = 0.005

# The type codes of pyheatintegration, and the short forms of the literature.
_SHORT = {"1": "cold", "2": "hot", "3": "coldutility", "4": "hotutility", "h": "hot", "c": "cold"}
_SHORT |= {"hs": "hot", "cs": "cold", "hu": "hotutility", "cu": "coldutility", "u": "utility"}
_TYPE = re.compile(r"(process|utility|external)?(hot|cold|both)?(process|utility)?(stream)?")


@dataclass
class Entry:
    place: str
    name: str
    zone: str
    #: "hot", "cold" or "both"; empty where the row alone does not say.
    kind: str
    is_utility: bool
    t_supply: float
    t_target: float
    dt_contribution: float | None
    forbidden: str
    required: str
    #: The duty's size, and its sign as written: 0 if there was no duty cell.
    duty: float = 0.0
    sign: int = 0
    cost: float | None = None


def _stated_type(table: Table, row: Row) -> re.Match[str] | None:
    column = table.columns.get("type")
    cell = row.at(column.index) if column else None
    text = "" if is_blank(cell) else text_of(cell)
    word = "?" if re.match(r"-\d", text) else squashed(text)
    return _TYPE.fullmatch(_SHORT.get(word, word))


def is_utility(table: Table, row: Row, section: str) -> bool:
    """Tell a utility from a process stream, by its type or else by the table it is in."""
    stated = _stated_type(table, row)
    if stated and re.search("utility|external|both|process", stated[0]):
        return "process" not in stated[0]
    name = table.columns.get("name")
    if re.match("(hot|cold)?utilit", section) or (
        name and "utilit" in squashed(name.header) and "stream" not in squashed(name.header)
    ):
        return True
    has_heat = {"cp", "duty", "specific_heat", "specific_enthalpy", "flow"} & set(table.columns)
    return not has_heat and ("cost" in table.columns or "utilit" in section)


def entries(cells: Cells) -> Iterator[Entry]:
    """Yield an entry for each row that is not switched off."""
    for row, section in cells.table.rows:
        active = squashed(text_of(cells.raw(row, "active")))
        if active in ("false", "no", "n", "0", "off"):
            cells.options.note(f"{cells.table.sheet.where(row)} is not active, and was skipped.")
        elif active in ("", "true", "yes", "y", "1", "on", "x"):
            yield _entry(cells, row, section)
        else:
            raise InputError(
                f"{cells.where(row, 'active')}: cannot read {active!r}. Give yes or no."
            )


def _entry(cells: Cells, row: Row, section: str) -> Entry:
    table = cells.table
    utility = is_utility(table, row, section)
    t_supply, t_target = cells.number(row, "t_supply"), cells.number(row, "t_target")
    if t_target is None and utility:
        t_target = t_supply
    if t_supply is None or t_target is None:
        missing = "t_supply" if t_supply is None else "t_target"
        raise InputError(
            f"{cells.where(row, missing)}: {missing} is missing or NaN. Fill it in, delete the "
            "row, or start the row with # if it is a remark."
        )
    lowest = {"°C": -273.15, "°C or K": -273.15, "K": 0, "°F": -459.67, "°R": 0}
    if min(t_supply, t_target) < lowest.get(cells.scales.temperature, -float("inf")):
        raise InputError(
            f"{cells.where(row, 't_supply' if t_supply < t_target else 't_target')}: the "
            "temperature is below absolute zero. Check its unit."
        )
    name, zone, forbidden, required = (
        text_of(cells.raw(row, key)) for key in ("name", "zone", "forbidden", "required")
    )
    entry = Entry(
        table.sheet.where(row),
        name,
        zone,
        _kind(cells, row, section, t_supply, t_target),
        utility,
        t_supply,
        t_target,
        cells.number(row, "dt_contribution", signed=False),
        forbidden,
        required,
    )
    if utility:
        entry.cost = cells.number(row, "cost")
        if cells.number(row, "duty") or cells.number(row, "cp"):
            cells.options.note(
                f"{entry.place}: a utility's load is chosen, so the one given is unused."
            )
    else:
        entry.duty, entry.sign = _duty(cells, row, abs(t_supply - t_target))
    return entry


def _kind(cells: Cells, row: Row, section: str, t_supply: float, t_target: float) -> str:
    stated, cell = _stated_type(cells.table, row), text_of(cells.raw(row, "type"))
    if stated is None:
        raise InputError(
            f"{cells.where(row, 'type')}: cannot read the type {cell!r}. Give hot, cold, hot "
            "utility or cold utility, or leave the column out with columns={'type': None} "
            "(--column type=)."
        )
    if cell.isdigit():
        cells.options.note("Type codes are read as 1 cold, 2 hot, 3 cold utility, 4 hot utility.")
    titled = re.fullmatch("(hot|cold)(process)?(streams?|utility|utilities)?(data|table)?", section)
    kind = stated[2] or (titled[1] if titled else "")
    implied = "" if t_supply == t_target else "hot" if t_supply > t_target else "cold"
    if implied and kind in ("hot", "cold") and kind != implied:
        raise InputError(
            f"{cells.where(row, 'type')}: the row is marked {kind} but goes from {t_supply:g} to "
            f"{t_target:g}. Swap the temperatures, correct the type, or let the temperatures "
            "decide with columns={'type': None} (--column type=)."
        )
    return kind or implied


def _duty(cells: Cells, row: Row, span: float) -> tuple[float, int]:
    """Return a stream's heat, from whichever columns give it, and its written sign."""
    prefer = cells.options.prefer
    given = [
        ("cp", cells.number(row, "cp", signed=False)),
        ("specific_heat", cells.times_flow(row, "specific_heat")),
        ("duty", cells.number(row, "duty")),
        ("specific_enthalpy", cells.times_flow(row, "specific_enthalpy")),
    ]
    by_cp = [(key, cp * span) for key, cp in given[:2] if cp is not None and span]
    by_duty = [(key, duty) for key, duty in given[2:] if duty is not None]
    sign = next(((duty > 0) - (duty < 0) for _, duty in by_duty), 0)
    found = (prefer == "cp" and by_cp[:1]) or (prefer == "duty" and by_duty[:1]) or by_cp + by_duty
    if not found:
        present = [key for key, _ in given if key in cells.table.columns]
        if not present:
            headers = ", ".join(repr(text_of(cell)) for cell in cells.table.header.filled)
            raise InputError(
                f"{cells.table.sheet.where(cells.table.header)}: none of {headers} reads as CP, "
                "duty, or flow with specific heat. Name it with columns={'cp': ...} or "
                "columns={'duty': ...} (--column)."
            )
        cure = "Fill it in" if span else "A stream at one temperature needs a duty, not a CP"
        raise InputError(f"{cells.where(row, present[0])}: the heat is missing or NaN. {cure}.")
    (key, first), *others = found
    for other, value in others:
        if abs(abs(value) - abs(first)) > AGREEMENT * abs(first):
            raise InputError(
                f"{cells.where(row, other)}: this gives a duty of {abs(value):.6g}, but "
                f"{cells.table.columns[key].header!r} gives {abs(first):.6g}. Correct one, or "
                "choose with prefer='cp' or prefer='duty' (--prefer)."
            )
        cells.options.note(f"{key} and {other} agree within {AGREEMENT:.1%}; {key} is used.")
    return abs(first), sign
