"""Find the tables in a sheet, among titles, unit rows, settings and footnotes."""

import re
import warnings
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hensnb.errors import HensnbWarning, InputError
from hensnb.io.tables.columns import Column, is_header, recognised, settle
from hensnb.io.tables.headers import TEXT_MEANINGS, is_unit, parse_header, squashed
from hensnb.io.tables.numbers import is_blank, looks_numeric
from hensnb.io.tables.options import Options
from hensnb.io.tables.sheet import Measured, Row, Sheet, text_of

_SECTION = re.compile(r"(hot|cold|process)*(streams?|utility|utilities)(data|table)?|hot|cold")
_STATED = re.compile(
    r"([^\d=:]{3,60}?(?:\[.*?\]|\(.*?\))?)\s*(?:[=:]|\bis\b|\s)\s*([-+]?[.,]?\d.*)"
)


class Setting(NamedTuple):
    """A ΔTmin, or a default ΔT contribution, stated outside the streams' own cells."""

    meaning: str
    cell: Any
    unit: str
    place: str


@dataclass
class Table:
    sheet: Sheet
    header: Row
    columns: dict[str, Column]
    #: The title above the table, or else the sheet's, squashed.
    title: str
    #: Each row of data, with the squashed title of the section that it lies in.
    rows: list[tuple[Row, str]] = field(default_factory=list)


def scan(sheet: Sheet, options: Options) -> tuple[list[Table], list[Setting]]:
    """Return a sheet's tables and settings. Every other row is reported or refused."""
    rows, settings = _take_settings(sheet, options)
    tables = []
    for part in _side_by_side(rows, options):
        heads = [at for at, row in enumerate(part) if _heads(row, options)]
        for row in part[: heads[0]] if heads else ():
            _skip(sheet, row, "lies above the header", "move it down", options)
        for start, stop in zip(heads, [*heads[1:], len(part)], strict=False):
            above = part[start - 1].filled if start else []
            title = squashed(text_of(above[0])) if len(above) == 1 else ""
            title = title if _SECTION.fullmatch(title) or title.startswith("utilit") else ""
            tables.append(_table(sheet, part[start:stop], title, options))
    return tables, settings


def _heads(row: Row, options: Options) -> bool:
    words = sum(isinstance(cell, str) and not cell[0].isdigit() for cell in row.cells)
    return (words >= 2 or bool(options.columns)) and is_header(recognised(row, options))


def _take_settings(sheet: Sheet, options: Options) -> tuple[list[Row], list[Setting]]:
    """Lift out each "ΔTmin = 10", in one cell or with the value to the right or below."""
    rows = [Row(row.number, list(row.cells)) for row in sheet.rows]
    settings = []
    for at, row in enumerate(rows):
        for index, cell in enumerate(row.cells):
            if not isinstance(cell, str) or not re.search(r"(?i)min|cont|rat|emat", cell[:120]):
                continue
            stated = _STATED.fullmatch(re.split(r"[;,]\s+|\s+[-–]\s+", cell[:200])[-1].lstrip("# "))
            header = parse_header(stated[1] if stated else cell.lstrip("# ").rstrip(":= "))
            if not header or header.meaning not in ("dt_min", "dt_contribution"):
                continue
            if not stated and _heads(row, options):
                continue
            # The value, and perhaps a unit on either side of it.
            spots = [(row, i) for i in range(index + 1, index + 4) if row.at(i) not in (None, "=")]
            if not any(looks_numeric(r.at(i)) for r, i in spots) and at + 1 < len(rows):
                below = rows[at + 1]
                spots = [(below, index)] if sum(map(looks_numeric, below.cells)) <= 2 else []
            values = [] if stated else [(r, i) for r, i in spots if looks_numeric(r.at(i))]
            if not stated and not values:
                continue
            if (
                sheet.delimiter == ","
                and (stated or values[1:])
                and looks_numeric(row.at(index + 2 - bool(stated)))
            ):
                raise InputError(
                    f"{sheet.where(row, index)}: ΔTmin is followed by two numbers. "
                    "Write one, with a decimal point."
                )
            units = [(r, i) for r, i in spots if isinstance(r.at(i), str) and is_unit(r.at(i))][:1]
            unit = header.unit or "".join(r.at(i) for r, i in units)
            value = stated[2] if stated else values[0][0].at(values[0][1])
            settings.append(Setting(header.meaning, value, unit, sheet.where(row, index, cell)))
            for r, i in ((row, index), *values[:1], *units):
                r.cells[i] = None
    return [row for row in rows if row.filled], settings


def _side_by_side(rows: list[Row], options: Options) -> list[list[Row]]:
    """Split the sheet at an empty column that has a whole header on each side."""
    for row in rows:
        if _heads(row, options):
            for gap in (i for i, cell in enumerate(row.cells) if cell is None):
                halves = [
                    [Row(r.number, r.cells[:gap]) for r in rows],
                    [Row(r.number, [None] * gap + r.cells[gap:]) for r in rows],
                ]
                if all(r.at(gap) is None for r in rows) and all(
                    any(_heads(r, options) for r in half) for half in halves
                ):
                    left, right = ([r for r in half if r.filled] for half in halves)
                    return [left, *_side_by_side(right, options)]
            break
    return [rows]


def _table(sheet: Sheet, rows: list[Row], title: str, options: Options) -> Table:
    header, *body = rows
    found = recognised(header, options)
    numeric = [column for column in found if column.meaning not in TEXT_MEANINGS]
    if body and _is_unit_row(body[0], numeric):
        for column in numeric:
            unit = text_of(body[0].at(column.index))
            if not is_blank(unit or None) and not squashed(unit).startswith("temp"):
                column.unit = unit
        body = body[1:]
    for column in numeric:
        carried = (row.at(column.index) for row in body)
        column.unit = column.unit or next((c.unit for c in carried if isinstance(c, Measured)), "")
    table = Table(
        sheet, header, settle(sheet, header, found, options), title or squashed(sheet.title)
    )

    section = table.title
    last = max((row.number for row in body if len(row.filled) > 1), default=0)
    for row in body:
        first = text_of(row.filled[0])
        empty = all(row.at(column.index) is None for column in numeric)
        if len(row.filled) == 1 and _SECTION.fullmatch(squashed(first)):
            section = squashed(first)
        elif all(re.fullmatch(r"[-=:+ ]+|```\w*", text_of(cell)) for cell in row.filled):
            continue  # a ruled line
        elif re.match(r"(?i)(sub|grand )?totals?\b|sum\b", first) and _no_temperatures(table, row):
            options.note(f"{sheet.where(row)} is a total, and was skipped.")
        elif re.fullmatch(r"(?i)(sub|grand )?totals?:?|sum:?", first):
            _skip(sheet, row, "is named like a total", "rename it", options)
        elif (empty or len(row.filled) == 1) and _is_remark(first, row.number > last):
            options.note(f"{sheet.where(row)} has no numbers, and was skipped: {first[:60]!r}.")
        else:
            if sheet.delimiter and len(row.cells) > len(header.cells):
                raise InputError(
                    f"{sheet.where(row, len(row.cells) - 1)}: the row has more cells than the "
                    "header, so its columns may be shifted. Quote any name or decimal comma that "
                    "holds the delimiter, or give the extra column a header."
                )
            table.rows.append((row, section))
    return table


def _is_remark(text: str, below_the_data: bool) -> bool:
    """A comment or a footnote; not a lone name, nor a stream with another delimiter."""
    if re.match(r"(?i)#|//|\*|(notes?|source|comment)\b", text):
        return True
    return below_the_data and " " in text and len(re.findall(r"[\s;,|]-?\d", text)) < 3


def _no_temperatures(table: Table, row: Row) -> bool:
    columns = (table.columns[key] for key in ("t_supply", "t_target") if key in table.columns)
    return not any(looks_numeric(row.at(column.index)) for column in columns)


def _is_unit_row(row: Row, numeric: list[Column]) -> bool:
    cells = [row.at(column.index) for column in numeric if not is_blank(row.at(column.index))]
    if not cells or not all(isinstance(c, str) and not looks_numeric(c) for c in cells):
        return False
    return any(is_unit(cell) or squashed(cell).startswith("temp") for cell in cells)


def _skip(sheet: Sheet, row: Row, reason: str, cure: str, options: Options) -> None:
    message = f"{sheet.where(row)} {reason}, and was skipped: {text_of(row.filled[0])[:60]!r}."
    options.note(message)
    if sum(map(looks_numeric, row.cells)) >= 3:
        warnings.warn(f"{message} If it is a stream, {cure}.", HensnbWarning, stacklevel=1)
