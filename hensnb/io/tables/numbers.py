"""Numbers as people type them: decimal commas, thousands marks, and a unit after."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from numbers import Number
from typing import Any

from hensnb.core.questions import Choice, Place, ask, for_audience
from hensnb.errors import InputError
from hensnb.io.tables.cells import Measured, text_of
from hensnb.io.tables.units import is_unit

_PARTS = re.compile(
    r"(?P<sign>[-+]?)\s*[$€£¥]?\s*(?P<digits>[.,]?\d[\d.,]*(?:[ '’]\d{3}(?!\d)[\d.,]*)*)"
    r"(?P<power>[eE][-+]?\d+)?\s*[$€£¥]?\s*(?P<unit>[^\d\s.,+\-].*)?"
)
#: Most numbers look like this, and need no closer look if the decimal mark is a point.
_SIMPLE = re.compile(r"-?[0-9]{1,15}(\.[0-9]{1,20})?")
_RANGE = re.compile(
    r"(-?[\d.,]+)\s*(\D*?)\s*(->|→|=>|-|—|~|/|\.\.\.?|to|a|à|bis)\s*(-?\d[\d.,]*)(.*)"
)
#: The mark in such a number could be a decimal one, or one for the thousands.
_EITHER_WAY = re.compile(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}")
#: A number's digits, for each decimal mark and the thousands mark that goes with it.
_FORMS = {
    (mark, group): re.compile(rf"(\d*|[1-9]\d{{0,2}}([{group}]\d{{3}})+)([{mark}]\d*)?")
    for mark, group in ((".", ","), (",", "."))
}
#: The usual types come first, because the test for a `Number` is slow.
_NUMBERS = (float, int, Measured, Number)
_PLAIN = str.maketrans("−–", "--")
_LOOK_ALIKE = str.maketrans("OoIlSB", "001158")
_BLANK = {"-", "--", "–", "—", "n/a", "na", "none", "null"}


def is_blank(cell: Any) -> bool:
    """Tell whether a cell is empty, or says that it is."""
    if isinstance(cell, str):
        return cell.lower() in _BLANK
    return cell is None or (type(cell) is Measured and is_blank(cell.value))


def looks_numeric(cell: Any) -> bool:
    """Tell whether a cell is a number, with at most a short unit after it."""
    if isinstance(cell, str):
        if _SIMPLE.fullmatch(cell):
            return True
        parts = None if cell[:1].isalpha() else _split(cell)
        return parts is not None and len(parts["unit"] or "") <= 12
    return cell is not None and type(cell) is not bool and isinstance(cell, _NUMBERS)


def is_quantity(cell: Any) -> bool:
    """Tell whether a cell is one number, with no unit or a known one, and not a piece of text."""
    if not isinstance(cell, str):
        return looks_numeric(cell)
    if _SIMPLE.fullmatch(cell):
        return True
    parts = _split(cell)
    if parts and (unit := parts["unit"]):
        return unit == "%" or (not re.search(r"[\t;|,]|\s\d", unit) and is_unit(unit))
    return bool(parts and _readings(parts["digits"])) and not cell.endswith(",")


def holds_numbers(cell: Any) -> bool:
    """Tell whether a cell is a number or a time of day, or has numbers nested in it."""
    if isinstance(cell, Mapping):
        return any(map(holds_numbers, cell.values()))
    if isinstance(cell, list):
        return any(map(holds_numbers, cell))
    return is_quantity(cell) or is_formula(cell) or isinstance(cell, datetime.time)


def approximate(cell: Any) -> float:
    """Return a cell's likeliest value, or NaN. It serves as evidence, and never as data."""
    cell = cell.value if isinstance(cell, Measured) else cell
    if isinstance(cell, str) and (parts := _split(cell)):
        values = [float(parts["sign"] + digits) for digits in _readings(parts["digits"]).values()]
        return min(values, key=abs, default=math.nan)
    return float(cell) if isinstance(cell, int | float) and abs(cell) < 1e300 else math.nan


def counts_up(cells: Sequence[Any]) -> bool:
    """Tell whether cells only number their rows or columns: 1, 2, 3 or 0, 1, 2."""
    values = [approximate(cell) for cell in cells]
    return len(values) > 1 and any(values == list(range(n, n + len(values))) for n in (0, 1))


def range_in(cell: Any) -> tuple[str, str] | None:
    """Return the ends of a range such as "8-18 °C"."""
    if not isinstance(cell, str) or len(cell) > 40 or _SIMPLE.fullmatch(cell):
        return None
    found = _RANGE.fullmatch(cell.translate(_PLAIN))
    if not found or found[2].lower() == "e":  # 1e-3 is a number
        return None
    start, start_unit, _, end, end_unit = found.groups()
    # A unit that is written once applies to both ends.
    return f"{start} {start_unit or end_unit}".strip(), f"{end} {end_unit or start_unit}".strip()


def unit_in(cell: Any) -> str:
    """Return the unit written after a number, if there is one."""
    if isinstance(cell, Measured):
        return cell.unit or unit_in(cell.value)
    parts = _split(cell) if isinstance(cell, str) and not _SIMPLE.fullmatch(cell) else None
    return (parts["unit"] or "") if parts else ""


@lru_cache(maxsize=256)
def _split(text: str) -> re.Match[str] | None:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_PLAIN)
    text = text.lstrip("'")
    if text.startswith("(") and text.endswith(")"):  # a negative number, in accounting style
        text = "-" + text[1:-1]
    return _PARTS.fullmatch(text) if len(text) < 80 else None


def _readings(digits: str) -> dict[str, str]:
    """Return the digits in Python's spelling, under each decimal mark that makes sense."""
    digits = re.sub(r"[ '’]", "", digits)
    return {
        mark: digits.replace(group, "").replace(mark, ".")
        for (mark, group), form in _FORMS.items()
        if form.fullmatch(digits)
    }


def decimal_mark(columns: Iterable[Sequence[Any]], separator: str) -> str:
    """Return the mark that the cells prove. Else return "" if a point is likely, and "?" if not."""
    proved: set[str] = set()
    is_mixed = False
    for cells in columns:
        values = (cell.value if type(cell) is Measured else cell for cell in cells)
        texts = {value for value in values if isinstance(value, str)}
        for text in texts:
            if "," in text or ("." in text and "." not in proved):
                parts = _split(text)
                readings = _readings(parts["digits"]) if parts else {}
                if len(readings) == 1:
                    proved.update(readings)
        # In a column with 850 and 1.225, the point may well mark the thousands.
        if separator in ("\t", " ") and any(text.isdigit() and len(text) > 2 for text in texts):
            is_mixed = is_mixed or any(map(_EITHER_WAY.fullmatch, texts))
    if len(proved) == 1:
        return proved.pop()
    return "?" if proved or is_mixed or separator == ";" else ""


def plain_number(cell: Any, mark: str) -> float | None:
    """Return a cell's value if there is no doubt about it and it has no unit. It is quick."""
    if type(cell) is str:
        is_plain = _SIMPLE.fullmatch(cell) and (mark == "." or cell[-4:-3] != ".")
        return float(cell) if is_plain else None
    return float(cell) if type(cell) in (int, float) and abs(cell) < 1e300 else None


def number_in(cell: Any, mark: str, place: Place) -> tuple[float, str]:
    """Return a cell's finite value and any unit in it. ``mark`` is as from `decimal_mark`."""
    unit = ""
    if isinstance(cell, Measured):
        cell, unit = cell
    value = math.nan
    parts = _split(cell) if isinstance(cell, str) else None
    if parts:
        readings = _readings(parts["digits"])
        if len(set(readings.values())) > 1:
            # Decimals seldom end in a zero, and thousands often do.
            if mark == "?" or (not mark and ("," in cell or parts["digits"].endswith("0"))):
                choices = (
                    Choice(f"If decimals follow a {name}, so it is {readings[m]}", {"decimal": m})
                    for m, name in ((".", "point"), (",", "comma"))
                )
                raise ask(place, f"{cell!r} could be {' or '.join(readings.values())}.", *choices)
            readings = {mark: readings[mark or "."]}
        for digits in readings.values():
            value = float(parts["sign"] + digits + (parts["power"] or ""))
        unit = parts["unit"] or unit
    elif not isinstance(cell, bool | str):
        with suppress(TypeError, ValueError, OverflowError):
            value = float(cell)
    if not math.isfinite(value):
        raise ask(place, why_no_number(cell))
    return value, unit


def is_formula(cell: Any) -> bool:
    """Tell whether a cell is a formula whose value the file does not hold."""
    return isinstance(cell, str) and cell.startswith("=")


def typed_number(text: str, mark: str, place: Place, is_share: bool = False) -> float:
    """Return the number in a box or a flag, read as a cell is. A share may be given as 8%."""
    try:
        value, unit = number_in(text.strip(), mark, place)
    except InputError as error:
        _, doubt, choices = error.question
        if choices:
            doubt += " Type it with no mark for the thousands, or with a fourth decimal."
        raise ask(place, doubt.replace("the cell", "it"), *choices) from None
    if unit == "%" and is_share:
        return value / 100
    if unit and "typo for" in why_no_number(text):
        raise ask(place, why_no_number(text).replace("the cell", "it"))
    if unit:
        remedy = for_audience("Give it with no unit.", "Type it in the unit beside the box.")
        raise ask(place, f"{text[:60]!r} is not a plain number. {remedy}")
    return value


def why_no_number(cell: Any) -> str:
    """Say what is wrong with a cell that should hold a number, and how to correct it."""
    text = text_of(cell)[:60]
    if isinstance(cell, datetime.date):
        return f"the spreadsheet has made a date of this cell: {text}. Type it again as text."
    if text.startswith("="):
        return (
            f"the formula {text!r} has no value. Type its number, or open the file in a "
            "spreadsheet program, recalculate it and save it."
        )
    corrected = text.translate(_LOOK_ALIKE)
    is_number = is_quantity(corrected) and not unit_in(corrected)
    if corrected != text and is_number and re.search(r"\d", text):
        return f"{text!r} looks like a typo for {corrected}: it has a letter. Correct the cell."
    if looks_numeric(text) and unit_in(text):
        return f"{text!r} is a typo, or has a unit that does not fit here. Correct the cell."
    return f"{text!r} is not a finite number. Correct the cell."
