"""Numbers as people type them: decimal commas, thousands marks, and a unit after."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from hensnb.errors import InputError
from hensnb.io.tables.sheet import Measured

_PARTS = re.compile(
    r"(?P<sign>[-+]?)\s*[$€£¥]?\s*(?P<digits>[.,]?\d[\d.,]*(?:[ '’]\d{3}(?!\d)[\d.,]*)*)"
    r"(?P<power>[eE][-+]?\d+)?\s*[$€£¥]?\s*(?P<unit>[^\d\s.,+\-].*)?"
)
_PLAIN = str.maketrans("−–", "--")
_NOTHING = {"-", "--", "–", "—", "n/a", "na", "none", "null"}


def is_blank(cell: Any) -> bool:
    """Tell whether a cell is empty, or says that it is."""
    value = cell.value if isinstance(cell, Measured) else cell
    return value is None or (isinstance(value, str) and value.lower() in _NOTHING)


def looks_numeric(cell: Any) -> bool:
    """Tell whether a cell is a number, with at most a short unit after it."""
    if isinstance(cell, str):
        parts = _split(cell)
        return parts is not None and len(parts["unit"] or "") <= 12
    return isinstance(cell, int | float | Measured) and not isinstance(cell, bool)


def unit_in(cell: Any) -> str:
    """Return the unit written after a number, if there is one."""
    parts = _split(cell) if isinstance(cell, str) else None
    return (parts and parts["unit"]) or ""


def _split(text: str) -> re.Match[str] | None:
    text = unicodedata.normalize("NFKC", text).translate(_PLAIN).lstrip("'")
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1]
    return _PARTS.fullmatch(text) if len(text) < 80 else None


def _readings(digits: str) -> dict[str, str]:
    """Return the digits in Python's spelling, under each decimal mark that makes sense."""
    digits = re.sub(r"[ '’]", "", digits)
    found = {}
    for mark, group in (".,", ",."):
        if re.fullmatch(rf"(\d*|[1-9]\d{{0,2}}([{group}]\d{{3}})+)([{mark}]\d*)?", digits):
            found[mark] = digits.replace(group, "").replace(mark, ".")
    return found


def decimal_mark(cells: Iterable[Any], delimiter: str) -> str:
    """Return the mark that the cells prove; else "" if a point is safe to assume, or "?"."""
    proved = set()
    for cell in cells:
        if isinstance(cell, str) and (parts := _split(cell)):
            readings = _readings(parts["digits"])
            proved |= set(readings) if len(readings) == 1 else set()
    if len(proved) == 1:
        return proved.pop()
    return "?" if proved or delimiter == ";" else ""


def number_in(cell: Any, mark: str, place: str) -> tuple[float, str]:
    """Return a cell's finite value and the unit written in it, if any."""
    unit = ""
    if isinstance(cell, Measured):
        cell, unit = cell
    value = math.nan
    if isinstance(cell, str) and (parts := _split(cell)):
        readings = _readings(parts["digits"])
        if len(set(readings.values())) > 1:
            if mark == "?" or (not mark and "," in cell):
                raise InputError(
                    f"{place}: {cell!r} could be {readings['.']} or {readings[',']}. "
                    "Say which with decimal='.' or decimal=',' (--decimal)."
                )
            readings = {mark: readings[mark or "."]}
        for digits in readings.values():
            value = float(parts["sign"] + digits + (parts["power"] or ""))
        unit = parts["unit"] or unit
    elif not isinstance(cell, bool | str):
        try:
            value = float(cell)
        except (TypeError, ValueError, OverflowError):
            value = math.nan
    if not math.isfinite(value):
        formula = isinstance(cell, str) and cell.startswith("=")
        cure = (
            "Open and save the workbook, so that its formulas have values"
            if formula
            else "Correct it"
        )
        raise InputError(f"{place}: {str(cell)[:60]!r} is not a finite number. {cure}.")
    return value, unit
