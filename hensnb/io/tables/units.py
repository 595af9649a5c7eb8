"""Translate units as engineers write them into units that pint knows.

Pint alone would read C as coulomb, h as Planck's constant, and kJ/kg K as (kJ/kg) K.
"""

import math
import re
import unicodedata
from functools import cache, lru_cache
from typing import Any, NamedTuple

_SCALES = {
    "°C": ("degC", r"°?c|degc|°?celsius|centigrade|oc|gradc|摄氏度"),
    "K": ("kelvin", r"°?k|degk|kelvin"),
    "°F": ("degF", r"°?f|degf|fahrenheit|of"),
    "°R": ("degR", r"°?r|degr|rankine"),
    "°C or K": ("", r"°?cor°?k|°?kor°?c|°?c/k"),
}

# Each spelling, in lower case, with pint's name for it.
_ATOMS = {
    "w": "W", "kw": "kW", "mw": "MW", "gw": "GW",
    "j": "J", "kj": "kJ", "mj": "MJ", "gj": "GJ",
    "wh": "Wh", "kwh": "kWh", "mwh": "MWh", "gwh": "GWh",
    **dict.fromkeys(("h", "hr", "hour"), "hour"),
    **dict.fromkeys(("s", "sec", "second"), "second"),
    **dict.fromkeys(("d", "day"), "day"),
    **dict.fromkeys(("y", "yr", "a", "year", "an", "año", "ano", "jahr", "年"), "year"),
    **dict.fromkeys(("t", "tonne", "tonnes"), "tonne"),
    **dict.fromkeys(("lb", "lbm", "lbs"), "pound"),
    **dict.fromkeys(("k", "c", "°c", "°k", "degc", "degk", "kelvin"), "kelvin"),
    **dict.fromkeys(("f", "°f", "degf", "r", "°r"), "degR"),
    **{name: name for name in ("watt", "kilowatt", "megawatt", "kg", "g", "mol", "kmol", "min")},
    "sqm": "m**2", "sqft": "ft**2", "cum": "m**3", "ncum": "m**3", "l": "liter",
    "gpm": "gallon/min",
    "btu": "Btu", "kbtu": "kBtu", "mmbtu": "MBtu", "klb": "kilopound",
    "cal": "cal_it", "kcal": "kcal_it", "mcal": "Mcal_it", "gcal": "Gcal_it",
}  # fmt: skip
_ATOM = re.compile("|".join(sorted(_ATOMS, key=len, reverse=True)))
_KINDS = {
    "cp": ["W/K"],
    "duty": ["W"],
    "flow": ["kg/s", "mol/s", "m**3/s"],
    "specific_heat": ["J/kg/K", "J/mol/K"],
    "specific_enthalpy": ["J/kg", "J/mol"],
    "film_coefficient": ["W/m**2/K"],
    "emission_factor": ["kg/J"],
    "area": ["m**2"],
}

#: A unit of pressure without its punctuation, and the mark of absolute or of gauge pressure.
_PRESSURE = re.compile(r"(bar|mbar|pa|kpa|mpa|psi|atm|kgf?cm2)(?:(a|abs\w*)|(g|gauge|e|eff|ü))?")


class CompoundUnit(NamedTuple):
    """A compound unit: its text, and one of it as a pint quantity."""

    text: str
    one: Any

    def measures(self, example: str) -> bool:
        """Tell whether this unit converts to pint's unit ``example``."""
        return bool(self.one.dimensionality == _dimensions(example))


@cache
def registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _dimensions(unit: str) -> Any:
    return one(unit).dimensionality


@lru_cache(maxsize=1024)
def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFKC", re.sub("Â?[°º˚¡ø∘ᵒ⁰]", "°", text)).strip()
    text = re.sub(r"o(?=[CFK]\b)|(?<=[/·. (-])[o0O](?=[CFK]\b)|(?<=/)o(?=[cfk]\b)", "°", text)
    text = re.sub(r"(?i)^(in\s+|delta_)", "", text)
    text = re.sub(r"(?i)deg(?:rees?|\.)?[ _]*", "deg", text)
    return re.sub(r"°\s+", "°", text).strip("[]{} ")


@lru_cache(maxsize=1024)
def temperature_scale(text: str) -> str | None:
    """Return the label of a temperature scale, or None if ``text`` is not one."""
    key = re.sub(r"[\s()]", "", _tidy(text)).lower()
    return next((label for label, (_, form) in _SCALES.items() if re.fullmatch(form, key)), None)


def one(unit: str) -> Any:
    """Return one of a unit that pint knows, as a quantity."""
    return registry().Quantity(1.0, unit)


def degree(scale: str) -> Any:
    """Return one degree of a scale; of the kelvin if the scale is unknown."""
    return one("degR" if scale in ("°F", "°R") else "kelvin")


@lru_cache(maxsize=64)
def scale_map(source: str, target: str) -> tuple[float, float] | None:
    """Return the slope and offset from one scale to another, or None if either is vague."""
    names = _SCALES[source][0], _SCALES[target][0]
    if not all(names):
        return None
    offset = registry().Quantity(0.0, names[0]).m_as(names[1])
    return (degree(source) / degree(target)).m_as(""), offset


@lru_cache(maxsize=1024)
def compound(text: str) -> CompoundUnit | None:
    """Parse a unit in which everything after the first slash divides. None if unknown."""
    spellings = re.split(r"\s+or\s+", _tidy(text))
    options = [_quantity(spelling) for spelling in spellings]
    if any(option is None or option != options[0] for option in options):
        return None
    return CompoundUnit(spellings[0].strip("()"), options[0])


def _quantity(text: str) -> Any:
    if re.search(r"mW|mJ|(?i:(?<!m)mbtu)", text):  # milli or mega? a thousand Btu or a million?
        return None
    text = re.sub(r"[ _]per[ _]", "/", text.lower()).replace("delta_", "")
    text = re.sub(r"[ _]?co2(-?eq?)?", "", text)
    text = re.sub(r"^([kmg]) (?=[wj])", r"\1", text)
    text = re.sub(r"(m|ft)(?:\^|\*\*)?[-−]2", r" sq\1-1 ", text)
    text = re.sub(r"(m|ft)(?:\^|\*\*)?2", r" sq\1 ", text)
    text = re.sub(r"\bsq\.? ?(m|ft)\b", r"sq\1", text)
    text = re.sub(r"m(?:\^|\*\*)?3", "cum", text)
    power = 1
    factors: list[tuple[str, int]] = []
    for word, inverse in re.findall(r"(/|[^/\s().·⋅*_\-−^\d]+|\d+)(\^?[-−]1)?", text):
        if word == "/":
            power = -1
        elif word != "1" or factors:
            parts = _ATOM.findall(word)
            if "".join(parts) != word:
                return None
            factors += [(_ATOMS[part], -1 if inverse else power) for part in parts]
    if not factors:
        return None
    return math.prod(one(name) ** power for name, power in factors)


def is_price(text: str) -> bool:
    return bool(re.match(r"(?i)\W*(k|m|r|us)?([$€£¥元]|(usd|eur|gbp|nzd|cny|rmb|brl|chf)\b)", text))


def currency_code(text: str) -> str:
    """Return one spelling for each currency, so that € and EUR compare equal."""
    key = re.sub(r"\s", "", text).lower()
    spellings = {"€": "euros?|eur", "$": r"us\$|usd", "£": "gbp", "¥": "元|cny|rmb"}
    for symbol, names in spellings.items():
        key = re.sub(names, symbol, key)
    return key


@lru_cache(maxsize=1024)
def pressure_parts(text: str) -> tuple[str, str] | None:
    """Return a unit of pressure, and "absolute", "gauge" or "". None if it is no such unit."""
    found = _PRESSURE.fullmatch(re.sub(r"[\W_]", "", _tidy(text)).lower())
    if not found:
        return None
    base, absolute, gauge = found.groups()
    if gauge:
        return base, "gauge"
    return base, "absolute" if absolute or base == "atm" else ""


def is_unit(text: str) -> bool:
    """Tell whether ``text`` is a unit of any quantity in a stream table."""
    return bool(quantity_of(text) or (re.search(r"[/\d]", text) and compound(text)))


@lru_cache(maxsize=1024)
def quantity_of(text: str) -> str:
    """Return what a unit measures: "temperature", "pressure", "cost", a key of `_KINDS`, or ""."""
    if temperature_scale(text):
        return "temperature"
    if is_price(text):
        return "cost"
    if pressure_parts(text):
        return "pressure"
    unit = compound(text)
    return next((kind for kind, own in _KINDS.items() if unit and any(map(unit.measures, own))), "")


def years_in(quantity: Any) -> int:
    """Return the power of the year in a pint quantity: -1 for MWh/a."""
    return int(dict(quantity.unit_items()).get("year", 0))


def is_yearly(heat_unit: str) -> bool:
    """Tell whether a unit gives heat as the energy of a year, as MWh/a does."""
    unit = compound(heat_unit)
    return bool(unit and years_in(unit.one))


def without_degree(unit: CompoundUnit) -> CompoundUnit | None:
    """Return the heat flow unit inside a heat capacity flow unit: kW for kW/K."""
    bare = re.sub(r"(?i)[\s/·⋅*._\-]*(per[ _])?(°|deg)?[kcfr](\^?[-−]1)?\)?$", "", unit.text)
    found = compound(bare.replace("(", ""))
    return found if found and found.measures("W") else None
