"""Stage 4: the problem's units, and the conversion of any other unit to them."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from hensnb.core.questions import Choice, Place, ask
from hensnb.errors import InputError
from hensnb.io.tables import units
from hensnb.io.tables.meanings import ALL_MEANINGS, DIFFERENCES
from hensnb.io.tables.rows import Table
from hensnb.io.tables.units import one

#: For each quantity, the units that a question offers.
_USUAL_UNITS = {
    "temperature": ("°C", "K", "°F"),
    "cp": ("kW/K", "MW/K", "Btu/h/°F"),
    "duty": ("kW", "MW", "MJ/h", "MMBtu/h"),
    "flow": ("kg/s", "kg/h", "t/h", "kmol/h"),
    "specific_heat": ("kJ/kg/K", "J/kg/K", "kJ/kmol/K"),
    "specific_enthalpy": ("kJ/kg", "kJ/kmol"),
    "film_coefficient": ("kW/m2/K", "W/m2/K"),
    "cost": ("$/kW", "$/kW/yr", "$/MWh"),
    "emission_factor": ("kg/MWh", "kg/kWh", "kg/GJ"),
    "area": ("m2", "ft2"),
}
#: The length that pint gives a year.
_CALENDAR_HOURS = 8766


class Conversion(NamedTuple):
    """``years`` is the power to which the length of a year enters the slope."""

    slope: float
    offset: float = 0
    years: int = 0

    def of(self, value: float) -> float:
        if self.slope == 1 and not self.offset:
            return value
        return float(f"{self.slope * value + self.offset:.13g}")


_IDENTITY = Conversion(1)


def unit_choices(
    meaning: str, start: str = "If it is in", units: Iterable[str] = ()
) -> list[Choice]:
    """Return some units, or else the usual ones of a meaning, as answers to a question."""
    units = units or _USUAL_UNITS.get(ALL_MEANINGS[meaning].quantity, ())
    return [Choice(f"{start} {unit}", {"units": {meaning: unit}}) for unit in units]


class Scales(NamedTuple):
    """The problem's units: those of its first table. Empty where none is stated."""

    temperature: str
    heat: str
    #: The running hours in a year, if they are known.
    hours: float | None = None
    #: The column that gives the streams' heat.
    heat_column: str = "cp"

    @classmethod
    def of(cls, table: Table, hours: float | None = None) -> "Scales":
        def stated(*meanings: str) -> str:
            columns = (table.columns[meaning] for meaning in meanings if meaning in table.columns)
            return next(filter(None, map(table.unit_of, columns)), "")

        scale = units.temperature_scale(stated("t_supply", "t_target", "hot_in", "hot_ends")) or ""
        cp = units.compound(stated("cp"))
        duty = units.compound(stated("duty", "sensible"))
        heat = units.without_degree(cp) if cp else None
        if heat is None and duty and duty.measures("W"):
            heat = duty
        specific = map(stated, ("specific_heat", "specific_enthalpy", "latent"))
        is_per_mass = any(units.quantity_of(unit).startswith("specific") for unit in specific)
        assumed = "kW" if cp or is_per_mass else ""
        given = (m for m in ("cp", "specific_heat", "duty", "sensible") if m in table.columns)
        return cls(scale, heat.text if heat else assumed, hours, next(given, "duty"))

    def conversion(self, meaning: str, unit: str) -> Conversion | None:
        """Return the conversion from a unit to these scales, or None if there is none.

        Flows and specific values are converted to the same kilogram or mole.
        """
        conversion = _conversion(self, meaning, unit)
        if conversion is None or not conversion.years:
            return conversion
        if self.hours is None:
            return None
        slope = conversion.slope * (self.hours / _CALENDAR_HOURS) ** conversion.years
        return conversion._replace(slope=slope)

    def convert(self, meaning: str, value: float, unit: str, place: Place) -> float:
        """Return a value in these scales, or ask about its unit."""
        conversion = self.conversion(meaning, unit)
        if conversion is None:
            raise self.unit_question(meaning, unit, place)
        return conversion.of(value)

    def price_period(self, unit: str) -> str:
        """Return `Utility.cost_per` for a price that was written in this unit."""
        per = "".join(re.split(r"/|\bper\b", unit, maxsplit=1)[1:]).strip()
        size = units.compound(f"1/{per}")
        if size is None or size.measures("1/W"):
            return ""
        if units.years_in(size.one) or units.is_yearly(self.heat):
            return "year"
        return "hour" if self.heat else per

    def unit_question(self, meaning: str, unit: str, place: Place) -> InputError:
        """Return the question about a unit that cannot be converted."""
        conversion = _conversion(self, meaning, unit)
        if conversion and conversion.years:
            doubt = f"beside heat in {self.heat}, {unit} needs the running hours in a year."
            return ask(place, doubt, Choice("If the plant runs that long", {"hours": 8000}, True))
        kind = units.quantity_of(unit)
        wanted = ALL_MEANINGS[meaning].quantity
        of_degrees = wanted == "temperature"
        stated = self.temperature.removesuffix("°C or K") if of_degrees else self.heat
        if kind == wanted and kind not in ("cost", "flow") and not stated:
            lacking = "t_supply" if of_degrees else self.heat_column
            return ask(
                place,
                f"this is in {unit}, but the streams' {lacking} has no unit to convert it to.",
                *unit_choices(lacking, "If theirs is in"),
            )
        if kind == meaning == "flow":
            return ask(place, f"a flow in {unit} is a volume. Give the flow by mass, or the CP.")
        if meaning in ("cost", "max_load") and kind:
            wanted = "a price per unit of heat" if meaning == "cost" else "a flow of heat"
            doubt = f"cannot convert {unit} to {wanted}. Work that out in the table."
            return ask(place, doubt, Choice("To do without", {"columns": {meaning: None}}))
        choices = unit_choices(meaning)
        if re.search("(?i)mbtu", unit):
            choices = [
                Choice(f"If it is a {size} Btu", {"units": {meaning: re.sub("(?i)m+btu", u, unit)}})
                for size, u in (("thousand", "kBtu"), ("million", "MMBtu"))
            ]
        doubt = f"cannot read {unit!r} as a unit of {meaning}. If it is none of the usual ones, "
        return ask(place, doubt + "convert the numbers.", *choices)


@lru_cache(maxsize=1024)
def _conversion(scales: Scales, meaning: str, text: str) -> Conversion | None:
    """Return the conversion from the unit ``text`` to the scales, or None if unknown."""
    quantity = ALL_MEANINGS[meaning].quantity
    if not text or quantity == "pressure":
        return _IDENTITY
    if quantity in ("share", "number", "order"):
        return Conversion(0.01) if (quantity, text) == ("share", "%") else None
    if quantity == "temperature":
        return _temperature_conversion(scales, text, is_difference=meaning in DIFFERENCES)
    if quantity == "cost":
        return _price_conversion(scales, text)
    unit = units.compound(text)
    if unit is None:
        return None
    stated_heat = units.compound(scales.heat)
    heat = stated_heat.one if stated_heat else one("kW")
    is_fahrenheit = not scales.temperature and re.search(r"(?i)[fr]\W*$", text)
    degree = units.degree("°F" if is_fahrenheit else scales.temperature)
    amounts = [one("kg/s"), one("mol/s")]
    fixed = {"emission_factor": [one("kg/MWh")], "area": [one("m**2")], "flow": amounts}
    by_heat = {
        "duty": [heat],
        "cp": [heat / degree],
        "specific_heat": [heat / degree / amount for amount in amounts],
        "specific_enthalpy": [heat / amount for amount in amounts],
        "film_coefficient": [heat / degree / one("m**2")],
    }
    ratio = _ratio(unit.one, (fixed | by_heat)[quantity])
    # Streams with no unit are taken to be in kW beside a column that is, but in nothing else.
    return ratio if stated_heat or quantity in fixed or ratio == _IDENTITY else None


def _temperature_conversion(scales: Scales, text: str, is_difference: bool) -> Conversion | None:
    scale = units.temperature_scale(text)
    if scale is None:
        return None
    if scale == scales.temperature:
        return _IDENTITY
    if is_difference:
        if not scales.temperature and scale not in ("°F", "°R"):
            return _IDENTITY
        return Conversion((units.degree(scale) / units.degree(scales.temperature)).m_as(""))
    if scales.temperature:
        line = units.scale_map(scale, scales.temperature)
        return Conversion(*line) if line else None
    # Streams with no unit are taken to be in °C beside a column that is, but in nothing else.
    return None if scale in ("K", "°F", "°R") else _IDENTITY


def _price_conversion(scales: Scales, text: str) -> Conversion | None:
    _, *per = re.split(r"/|\bper\b", text, maxsplit=1)
    unit, heat = units.compound("1/" + "".join(per)), units.compound(scales.heat)
    if per and unit is None:
        return None
    if unit is None or heat is None:
        return _IDENTITY
    if units.years_in(unit.one):
        return _ratio(unit.one, [1 / (heat.one * one("year"))])
    # A price of capacity keeps its own period. One of energy gives a cost for an hour, or for a
    # year if the heat is given for one.
    period = one("year" if units.is_yearly(scales.heat) else "hour")
    return _ratio(unit.one, [1 / heat.one, 1 / (heat.one * period)])


def _ratio(unit: Any, targets: list[Any]) -> Conversion | None:
    for target in targets:
        if unit.is_compatible_with(target):
            ratio = unit / target
            return Conversion(float(f"{ratio.m_as(''):.15g}"), 0, units.years_in(ratio))
    return None
