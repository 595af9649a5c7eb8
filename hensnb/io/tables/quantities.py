"""Read a table's numbers in the problem's units."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Any

from hensnb.errors import InputError
from hensnb.io.tables import units
from hensnb.io.tables.headers import TEXT_MEANINGS
from hensnb.io.tables.layout import Table
from hensnb.io.tables.numbers import decimal_mark, is_blank, number_in, unit_in
from hensnb.io.tables.options import Options
from hensnb.io.tables.sheet import Row

_EXAMPLES = {
    "cp": "kW/K or Btu/h/°F",
    "duty": "kW, MJ/h or MMBtu/h",
    "flow": "kg/s or t/h",
    "specific_heat": "kJ/kg/K",
    "specific_enthalpy": "kJ/kg",
    "cost": "$/kW, $/kW/yr or $/MWh",
}


@dataclass(frozen=True)
class Scales:
    """The problem's units: those of its first stream table. Empty where none is stated."""

    temperature: str
    heat: str

    @classmethod
    def of(cls, table: Table) -> "Scales":
        def stated(meaning: str) -> str:
            column = table.columns.get(meaning)
            cells = [row.at(column.index) for row, _ in table.rows] if column else []
            return (column.unit if column else "") or next(filter(None, map(unit_in, cells)), "")

        scale = units.temperature_scale(stated("t_supply") or stated("t_target")) or ""
        cp, duty = units.compound(stated("cp")), units.compound(stated("duty"))
        heat = (cp and units.without_degree(cp)) or (duty if duty and duty.measures("W") else None)
        per_mass = stated("specific_heat") or stated("specific_enthalpy")
        return cls(scale, heat.text if heat else "kW" if cp or per_mass else "")

    def convert(self, meaning: str, value: float, unit: str, place: str) -> float:
        """Return a value in these scales. Flows and specific values share a kilogram or mole."""
        if not unit:
            return value
        mapping = _mapping(self, meaning, unit)
        if mapping is None:
            examples = _EXAMPLES.get(meaning, "°C, K or °F")
            raise InputError(
                f"{place}: cannot read {unit!r} as a unit of {meaning}, or convert it to the "
                f"streams' units. Write one such as {examples} in every such header, or give "
                f"units={{{meaning!r}: ...}} (--unit). If it is garbled, give encoding=."
            )
        slope, offset = mapping
        return value if mapping == (1, 0) else float(f"{slope * value + offset:.13g}")


@cache
def _mapping(scales: Scales, meaning: str, text: str) -> tuple[float, float] | None:
    if meaning not in _EXAMPLES:
        scale = units.temperature_scale(text)
        if scale is None:
            return None
        if scale == scales.temperature or (not scales.temperature and scale not in ("°F", "°R")):
            return (
                (1, 0) if scales.temperature or meaning.startswith("dt") or scale != "K" else None
            )
        if meaning.startswith("dt"):
            return (units.degree(scale) / units.degree(scales.temperature)).m_as(""), 0
        return units.scale_map(scale, scales.temperature) if scales.temperature else None

    quantity, heat = units.registry().Quantity, units.compound(scales.heat)
    if meaning == "cost":
        per = re.split(r"/|\bper\b", text, maxsplit=1)[1:]
        unit = units.compound("1/" + per[0]) if per else None
        if not per or (unit and not heat):
            return 1, 0
        # A price of energy gives a cost per hour; a price of capacity keeps its own period.
        targets = (
            [] if heat is None else [1 / (heat.one * period) for period in (1, quantity(1, "hour"))]
        )
        if heat and re.search(r"(?i)[^a-z](y|yr|a|year)\W*$|w(y|yr|a)\W*$", text):
            targets = [1 / (heat.one * quantity(1, "year"))]
        return _ratio(unit.one, targets) if unit else None

    unit = units.compound(text)
    if unit is None or heat is None:
        return None
    fahrenheit = not scales.temperature and re.search(r"(?i)[fr]\W*$", text)
    degree = units.degree("°F" if fahrenheit else scales.temperature)
    amounts = [quantity(1, "kg/s"), quantity(1, "mol/s")]
    targets = {
        "duty": [heat.one],
        "cp": [heat.one / degree],
        "flow": amounts,
        "specific_heat": [heat.one / degree / amount for amount in amounts],
        "specific_enthalpy": [heat.one / amount for amount in amounts],
    }[meaning]
    return _ratio(unit.one, targets)


def _ratio(one: Any, targets: list[Any]) -> tuple[float, float] | None:
    for target in targets:
        if one.is_compatible_with(target):
            return float(f"{(one / target).m_as(''):.15g}"), 0
    return None


class Cells:
    """The numbers of one table."""

    def __init__(self, table: Table, scales: Scales, options: Options) -> None:
        self.table, self.scales, self.options = table, scales, options
        numeric = [c.index for key, c in table.columns.items() if key not in TEXT_MEANINGS]
        cells = (row.at(index) for row, _ in table.rows for index in numeric)
        self.mark = options.decimal or decimal_mark(cells, table.sheet.delimiter)

    def where(self, row: Row, meaning: str) -> str:
        column = self.table.columns.get(meaning)
        return self.table.sheet.where(row, *((column.index, column.header) if column else ()))

    def raw(self, row: Row, meaning: str) -> Any:
        column = self.table.columns.get(meaning)
        return row.at(column.index) if column else None

    def written(self, row: Row, meaning: str) -> tuple[float, str]:
        """Return a filled cell's value and unit as they stand."""
        value, unit = number_in(self.raw(row, meaning), self.mark, self.where(row, meaning))
        return value, unit or self.table.columns[meaning].unit

    def number(self, row: Row, meaning: str, signed: bool = True) -> float | None:
        """Return a cell in the problem's units, or None if it is blank."""
        if is_blank(self.raw(row, meaning)):
            return None
        value, unit = self.written(row, meaning)
        if value < 0 and not signed:
            raise InputError(
                f"{self.where(row, meaning)}: {value:g} is negative. Give it as a positive "
                "number; the temperatures tell hot from cold."
            )
        return self.scales.convert(meaning, value, unit, self.where(row, meaning))

    def times_flow(self, row: Row, meaning: str) -> float | None:
        """Return the flow times a specific heat or enthalpy, or None if either is blank."""
        if is_blank(self.raw(row, "flow")) or is_blank(self.raw(row, meaning)):
            return None
        both = [self.written(row, key)[1] for key in ("flow", meaning)]
        if bool(both[0]) != bool(both[1]) or ("mol" in both[0]) != ("mol" in both[1]):
            raise InputError(
                f"{self.where(row, 'flow')}: the units of flow and {meaning} do not fit together. "
                "State both, by mass or both by mole, in the headers or with units= (--unit)."
            )
        flow, specific = (
            self.number(row, "flow", False),
            self.number(row, meaning, meaning != "specific_heat"),
        )
        return (flow or 0.0) * (specific or 0.0)
