"""Find the tables in a sheet, among titles, settings, totals and remarks.

Nothing is refused here, because the sheet may turn out to be one that is not read.
"""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

from hensnb.io.tables.bands import (
    Band,
    apply_wishes,
    find_bands,
    heads,
    is_header,
    read_band,
    unknown_band,
)
from hensnb.io.tables.columns import assign
from hensnb.io.tables.headers import HEATS, TEMPERATURES, TEXT_MEANINGS, period_in
from hensnb.io.tables.numbers import is_blank, looks_numeric
from hensnb.io.tables.options import Options
from hensnb.io.tables.roles import Role, role_of_title
from hensnb.io.tables.settings import Setting, take_settings
from hensnb.io.tables.sheet import OPENING, Row, Sheet, letter, text_of
from hensnb.io.tables.table import Column, Table
from hensnb.questions import advice

_RULED = re.compile(r"[-=:+ ]+|```\w*")
_RANGE = re.compile(r"(.*!)?([A-Z]{1,3})(\d+):([A-Z]{1,3})(\d+)")


@dataclass
class Layout:
    """All that a sheet holds. ``strays`` are the rows that belong to no table."""

    sheet: Sheet
    settings: list[Setting]
    tables: list[Table] = field(default_factory=list)
    strays: list[Row] = field(default_factory=list)


def scan(sheet: Sheet, options: Options) -> Layout:
    """Return a sheet's tables, settings and stray rows."""
    sheet = _upright(sheet, options)
    rows = _kept_rows(sheet, options)
    layout = Layout(sheet, take_settings(sheet, rows, options))
    for strip in _strips([row for row in rows if row.filled], options):
        bands = _bands(sheet, strip, not layout.tables, options)
        starts = [band.start for band in bands] + [len(strip)]
        layout.strays += strip[: starts[0]]
        period = ""
        for band, stop in zip(bands, starts[1:], strict=True):
            # A lone cell over the next header is its title.
            body = strip[
                band.stop : stop - (stop < len(strip) and len(strip[stop - 1].filled) == 1)
            ]
            header = strip[band.main] if band.main < band.stop else Row(body[0].number, [])
            width = max(len(row.cells) for row in (header, *strip[band.start : stop]))
            columns = read_band(sheet, strip, band, width, options)
            first = not layout.tables
            apply_wishes(sheet, header, columns, first, options)
            above = strip[max(band.main - 1, 0) : band.main]
            for block in _blocks(columns):
                ends = block[0].index, block[-1].index + 1
                titles = [row.between(*ends).filled for row in above]
                title = text_of(titles[0][0]) if titles and len(titles[0]) == 1 else ""
                table = Table(sheet, header, title, block, options.words, first)
                own = body if len(block) == width else [row.between(*ends) for row in body]
                period = _sort_rows(table, [row for row in own if row.filled], period)
                assign(table, options)
                layout.tables.append(table)
    return layout


def _upright(sheet: Sheet, options: Options) -> Sheet:
    """Exchange rows and columns if the headers run down the first column."""
    if len(sheet.rows) > OPENING or any(heads(row, options) for row in sheet.rows):
        return sheet
    turned = replace(sheet, rows=[], transposed=True, merged=set(), hidden=set())
    by_number = {row.number: row for row in sheet.rows}
    numbers = range(min(1, *by_number, 1), max(by_number, default=0) + 1)[:OPENING]
    turned.fill(
        (index + 1, [by_number[n].at(index) if n in by_number else None for n in numbers])
        for index in range(max((len(row.cells) for row in sheet.rows), default=0))
    )
    return turned if any(heads(row, options) for row in turned.rows[:2]) else sheet


def _kept_rows(sheet: Sheet, options: Options) -> list[Row]:
    """Return copies of the rows, without ruled lines and without what the user leaves out."""
    rows = []
    for row in sheet.rows:
        name = sheet.line(row)
        if options.ignore and options.ignores(sheet.qualified(name), f"{sheet.title}!{name}"):
            options.note(f"{sheet.where(row)} was left out, as asked.")
        elif not all(isinstance(cell, str) and _RULED.fullmatch(cell) for cell in row.filled):
            rows.append(Row(row.number, list(row.cells)))
    for found in filter(None, map(_RANGE.fullmatch, options.ignore)):
        if found[1] == f"{sheet.title}!" or (sheet.main and not found[1]):
            options.met.add(found[0])
            options.note(f"The cells {found[0]} were left out, as asked.")
            for row in (row for row in rows if int(found[3]) <= row.number <= int(found[5])):
                for at, name in enumerate(map(letter, range(len(row.cells)))):
                    if (len(found[2]), found[2]) <= (len(name), name) <= (len(found[4]), found[4]):
                        row.cells[at] = None
    return rows


def _strips(rows: list[Row], options: Options) -> list[list[Row]]:
    """Cut the sheet at each empty column that has a whole header on both sides."""
    held = sorted({at for row in rows for at, cell in enumerate(row.cells) if cell is not None})
    for gap in (left + 1 for left, right in pairwise(held) if right > left + 1):
        halves = [[row.between(*ends) for row in rows] for ends in ((0, gap), (gap, held[-1] + 1))]
        if all(any(heads(row, options) for row in half) for half in reversed(halves)):
            left, right = ([row for row in half if row.filled] for half in halves)
            return [left, *_strips(right, options)]
    return [rows]


def _bands(sheet: Sheet, rows: list[Row], first: bool, options: Options) -> list[Band]:
    """Return the known headers, after one that only the user's letters or numbers make."""
    bands = find_bands(sheet, rows, options)
    band = unknown_band(rows[: bands[0].start] if bands else rows) if options.columns else None
    if band:
        columns = read_band(sheet, rows, band, len(rows[band.stop].cells), options)
        apply_wishes(sheet, rows[band.main], columns, first, options)
        if is_header(columns):
            return [band, *bands]
    return bands


def _blocks(columns: list[Column]) -> list[list[Column]]:
    """Cut a header where it starts again, if each part has its own names or its own side."""
    seen: set[str] = set()
    for at, column in enumerate(columns):
        if column.meaning in seen and is_header(columns[:at]) and is_header(columns[at:]):
            gaps = [i for i in range(at) if not columns[i].header and is_header(columns[:i])]
            cut = gaps[-1] if gaps else at
            parts = columns[:cut], columns[cut:]
            named = all({"name", "id"} & {c.meaning for c in part} for part in parts)
            sides = [{"hot", "cold"} & frozenset().union(*(c.sense for c in p)) for p in parts]
            heated = [bool({*HEATS, "capacity"} & {c.meaning for c in part}) for part in parts]
            sided = all(sides) and sides[0] != sides[1]
            if sided and heated[0] != heated[1]:
                break  # one duty for two sides: a list of exchangers, which raises a question
            if gaps or named or sided:
                return [parts[0], *_blocks(parts[1])]
        seen |= {column.meaning} - {""}
    return [columns]


def _sort_rows(table: Table, body: list[Row], period: str) -> str:
    """Tell data from titles, totals and remarks. Returns the period that is open at the end."""
    words, sheet = table.words, table.sheet
    _mark_aside(table, body)
    inside = [c for c in table.every_column if not c.aside and c.meaning != "dt_min"]
    numeric = [c.index for c in inside if c.meaning not in ("", *TEXT_MEANINGS)]
    temperatures = [c.index for c in inside if c.meaning in TEMPERATURES]
    held = [[(c, row.at(c.index)) for c in inside if row.at(c.index) is not None] for row in body]
    last = max((at for at, cells in enumerate(held) if len(cells) > 1), default=-1)

    section = role_of_title(table.title, words) or role_of_title(sheet.title, words) or Role()
    period, off = period_in(table.title, words)[0] or period, ""
    for at, (row, cells) in enumerate(zip(body, held, strict=True)):
        first = text_of(cells[0][1]) if cells else ""
        empty = all(is_blank(row.at(index)) for index in numeric)
        lone = len(cells) == 1
        if lone and empty and not re.search(r"\d", first) and (role := role_of_title(first, words)):
            section, off = role, ""
        elif lone and empty and len(first) > 3 and words.says(first, "no"):
            off = first
        elif off and not empty:
            table.warnings.append(f"{sheet.where(row)} stands under {off!r}, and was skipped.")
        elif lone and empty and period_in(first, words)[0] and not _is_remark(first, False, table):
            period = period_in(first, words)[0]
        elif empty and not any(c.meaning or looks_numeric(cell) for c, cell in cells):
            table.beside.append(row)
        elif first[0].isalpha() and any(words.says(w, "total") for w in (first.split()[0], first)):
            if not any(looks_numeric(row.at(index)) for index in temperatures):
                table.notes.append(f"{sheet.where(row)} is a total, and was skipped.")
                continue
            if words.says(first, "total"):
                table.warnings.append(
                    f"{sheet.where(row)} is named like a total, and was skipped: {first!r}. "
                    "If it is a stream, rename it."
                )
                continue
            _keep(table, row, section, period)
        elif (empty or lone) and _is_remark(first, at > last, table):
            table.notes.append(
                f"{sheet.where(row)} has no numbers, and was skipped: {first[:60]!r}."
            )
        elif empty and lone and first.isdigit():
            table.notes.append(f"{sheet.where(row)} has only a row number, and was skipped.")
        else:
            _keep(table, row, section, period)
    return period


def _keep(table: Table, row: Row, section: Role, period: str) -> None:
    table.rows.append(row)
    table.sections[row.number] = section
    if row.number in table.sheet.hidden:
        place, cure = table.where(row), advice(**table.without(row).arguments)
        table.warnings.append(f"{place} is hidden, but is read. To leave it out, use {cure}.")
    if period:
        table.periods[row.number] = period


def _mark_aside(table: Table, body: list[Row]) -> None:
    """Mark the unknown columns that an empty column parts from all the known ones."""
    known = [c.index for c in table.every_column if c.meaning not in ("", "dt_min")]
    empty = [c.index for c in table.every_column if not c.header and not c.is_filled(body)]
    left = max((index for index in empty if index < known[0]), default=-1)
    right = min((index for index in empty if index > known[-1]), default=known[-1] + 10**6)
    for column in table.every_column:
        column.aside = not left < column.index < right


def _is_remark(text: str, below_the_data: bool, table: Table) -> bool:
    """A comment or a footnote; not a lone name, nor a stream with another separator."""
    opening = re.split(r"\W", text, maxsplit=1)[0]
    if re.match(r"(?i)#|//|\*|source\b", text) or table.words.says(opening, "remark"):
        return True
    prose = " " in text or text.endswith(":") or not text.isascii() and len(text) > 8
    return below_the_data and prose and len(re.findall(r"[\s;,|]-?\d", text)) < 3
