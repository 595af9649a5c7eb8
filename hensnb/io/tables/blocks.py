"""Stage 2: find the blocks of cells that are tables, and the settings that stand outside them.

Nothing is refused here, because the sheet may turn out to be one that is not read.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

from hensnb.io.tables.cells import PREVIEW_ROWS, Measured, Row, Sheet, letter, text_of
from hensnb.io.tables.labels import Label, heads_a_table, heads_streams, parse_label
from hensnb.io.tables.meanings import ALL_MEANINGS, NUMERIC
from hensnb.io.tables.numbers import counts_up, is_blank, is_quantity, looks_numeric, range_in
from hensnb.io.tables.options import Options, naming
from hensnb.io.tables.units import is_unit, quantity_of, temperature_scale
from hensnb.io.tables.words import Sense, Words

_RULED = re.compile(r"[-=:+ ]+|```\w*")
_RANGE = re.compile(r"(?:.*!)?(([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7}))")
_SETTINGS = ("dt_min", "dt_contribution")
#: A label and its value in one cell, as in "ΔTmin (K) = 10".
_STATED = re.compile(r"([^\d=:]{3,60}?)\s*(?:[=:：]|\bis\b|\s)\s*([-+]?[.,]?\d.*?)\.?")
#: Every built-in label in plain letters holds one of these, so most cells need no closer look.
_LIKELY = re.compile(r"(?i)min|cont|hrat|emat|shift|/2|beitrag|pincement|[^\x00-\x7f]")


class Column(NamedTuple):
    """A column. Its first fields after ``header`` are those of a `Label`."""

    at: int
    header: str
    meaning: str = ""
    unit: str = ""
    sense: Sense = frozenset()
    #: Whether its meaning, or its lack of one, is certain: the user has given it, as a rule.
    is_certain: bool = False
    #: If another column describes its cells: by row number, the unit of each cell to read.
    units: Mapping[int, str] | None = None

    def __str__(self) -> str:
        return repr(self.header) if self.header else f"column {letter(self.at)}"

    def skipped(self) -> "Column":
        return self._replace(meaning="", is_certain=True)

    def cell(self, row: Row) -> Any:
        cell = row.cells[self.at] if self.at < len(row.cells) else None
        if self.units is None or cell is None:
            return cell
        return Measured(cell, self.units[row.number]) if row.number in self.units else None

    def filled(self, rows: Sequence[Row]) -> list[Any]:
        return [cell for cell in map(self.cell, rows) if not is_blank(cell)]


@dataclass(frozen=True, eq=False)
class Block:
    """A header, any title over it, and the rows below it."""

    sheet: Sheet
    header: Row
    words: Words
    every_column: tuple[Column, ...]
    rows: tuple[Row, ...]
    title: str = ""
    #: Whether it is the first of its kind in the main sheet, which a bare column letter means.
    is_first: bool = False

    def places_of(self, column: Column) -> list[str]:
        """Return the ways to name a column by its place, the shortest first."""
        bare = [letter(column.at), str(column.at + 1)] if self.is_first else []
        return [*bare, *self.sheet.spellings(f"{letter(column.at)}{self.header.number}")]

    def reference(self, column: Column) -> str:
        """Return the words by which a user names this column and no other."""
        headers = [text_of(cell).casefold() for cell in self.header.cells]
        others = [other.header.casefold() for other in self.every_column if other.at != column.at]
        key = column.header.casefold()
        if key and headers.count(key) <= 1 and key not in others:
            return column.header
        return next(name for name in self.places_of(column) if name.casefold() not in headers)

    def named_by(self, item: str) -> list[Column]:
        """Return the columns that an argument names. A header comes before a letter or a number."""
        columns = self.every_column
        return (
            [column for column in columns if column.header == item]
            or [column for column in columns if naming([item], [column.header])]
            or [column for column in columns if naming([item], self.places_of(column))]
        )


class Setting(NamedTuple):
    """A value of "dt_min" or "dt_contribution" that stands outside a table's own cells."""

    meaning: str
    cell: Any
    unit: str
    #: The row of its label.
    row: Row
    #: The row number and the column of its label, of its value, and of any unit.
    places: list[tuple[int, int]]


class Layout(NamedTuple):
    """All that a sheet holds. ``strays`` are the rows above the first header."""

    sheet: Sheet
    blocks: list[Block]
    settings: list[Setting]
    strays: list[Row]


def layout_of(sheet: Sheet, options: Options) -> Layout:
    """Return a sheet's blocks, its settings and its stray rows."""
    sheet = _transposed_if_needed(sheet, options)
    rows = _kept_rows(sheet, options)
    settings = list(_settings_in(rows, options))
    rows = _without(rows, {place for setting in settings for place in setting.places})
    blocks: list[Block] = []
    strays: list[Row] = []
    for strip in _side_by_side(rows, options):
        headers = list(_headers(sheet, strip, options))
        starts = [start for start, *_ in headers] + [len(strip)]
        strays += strip[: starts[0]]
        for (start, main, stop, words), end in zip(headers, starts[1:], strict=True):
            if stop < end < len(strip) and len(strip[end - 1].filled) == 1:
                end -= 1  # that is the next table's title
            is_first = sheet.is_main and all(block.words is not words for block in blocks)
            block = block_of(sheet, strip[:end], start, main, stop, words, is_first)
            is_wanted = words.of_exchangers == options.of_exchangers
            blocks.append(_with_arguments(block, options) if is_wanted else block)
    return Layout(sheet, blocks, settings, strays)


def _transposed_if_needed(sheet: Sheet, options: Options) -> Sheet:
    """Exchange rows and columns if the headers run down the first column."""
    is_short = sheet.rows and sheet.rows[-1].number <= PREVIEW_ROWS and not sheet.overflow
    if not is_short or any(heads_a_table(row.cells, options) for row in sheet.rows):
        return sheet
    lines = {row.number: row for row in sheet.rows}
    numbers = range(min(1, *lines), max(lines) + 1)
    unseen = frozenset((at + 1, number - 1) for number, at in sheet.unseen)
    turned = replace(sheet, transposed=True, merged=frozenset(), unseen=unseen).filled(
        (at + 1, [lines[number].at(at) if number in lines else None for number in numbers])
        for at in range(max(len(row.cells) for row in sheet.rows))
    )
    return turned if any(heads_a_table(row.cells, options) for row in turned.rows[:2]) else sheet


def ignored_ranges(sheet: Sheet, options: Options) -> list[re.Match[str]]:
    """Return the items of ``ignore``, such as "G2:J9", that name cells of this sheet."""
    found = filter(None, map(_RANGE.fullmatch, options.ignore))
    return [cells for cells in found if cells[0] in sheet.spellings(cells[1])]


def _kept_rows(sheet: Sheet, options: Options) -> list[Row]:
    """Return the rows without ruled lines, and without what the user leaves out."""
    rows = [
        row
        for row in sheet.rows
        if not (options.ignore and naming(options.ignore, sheet.names_of(row)))
        and not all(c is None or (isinstance(c, str) and _RULED.fullmatch(c)) for c in row.cells)
    ]
    for _, left, top, right, bottom in map(re.Match.groups, ignored_ranges(sheet, options)):
        names = enumerate(map(letter, range(max(len(row.cells) for row in sheet.rows))))
        # Shorter letters come first: Z, and then AA.
        held = [at for at, n in names if (len(left), left) <= (len(n), n) <= (len(right), right)]
        within = (row.number for row in rows if int(top) <= row.number <= int(bottom))
        rows = _without(rows, {(number, at) for number in within for at in held})
    return rows


def _without(rows: list[Row], places: Collection[tuple[int, int]]) -> list[Row]:
    """Return the rows that are still filled once these cells are emptied."""
    changed = {number for number, _ in places}

    def emptied(row: Row) -> Row:
        cells = (None if (row.number, at) in places else cell for at, cell in enumerate(row.cells))
        return Row(row.number, tuple(cells))

    kept = (emptied(row) if row.number in changed else row for row in rows)
    return [row for row in kept if row.number not in changed or row.filled]


def _side_by_side(rows: list[Row], options: Options) -> Iterator[list[Row]]:
    """Cut the sheet at each gap, or second column of names, that has a header on both sides."""
    filled = sorted({at for row in rows for at, cell in enumerate(row.cells) if cell is not None})
    cuts = {after for before, after in pairwise(filled) if after > before + 1}
    headers = [row for row in rows[:PREVIEW_ROWS] if sum(type(c) is str for c in row.cells) > 1]
    kinds = {row.number: heads_a_table(row.cells, options) for row in headers}
    for row in headers:
        if kinds[row.number] != "streams" or kinds.get(row.number - 1) == "exchangers":
            continue
        labels = [parse_label(text_of(cell), options.words()) for cell in row.cells]
        names = [at for at, one in enumerate(labels) if one.meaning == "name"]
        cuts.update(names[1:])
    edges = [0]
    for cut in sorted(cuts):
        sides = slice(edges[-1], cut), slice(cut, None)
        if all(any(heads_a_table(row.cells[side], options) for row in headers) for side in sides):
            edges.append(cut)
    if len(edges) == 1:
        yield rows
        return
    for start, stop in pairwise([*edges, filled[-1] + 1]):
        parts = (Row(row.number, (None,) * start + row.cells[start:stop]) for row in rows)
        yield [part for part in parts if part.filled]


def _headers(
    sheet: Sheet, rows: list[Row], options: Options
) -> Iterator[tuple[int, int, int, Words]]:
    """Yield where each header starts, has its main words and stops, and the words of its kind."""
    kind = ""
    stop = 0
    for at, row in enumerate(rows):
        below = rows[at + 1].cells if at + 1 < len(rows) else ()
        found = at >= stop and heads_a_table(row.cells, options, below, kind)
        if not found:
            continue
        if not kind:
            yield from _header_by_arguments(sheet, rows[:at], options)
        kind = found
        words = options.words(kind == "exchangers")
        under = {parse_label(text_of(cell), words).meaning for cell in below}
        if kind == "exchangers" and {"stream_in", "stream_out"} <= under:
            stop = at + 2  # "Hot side" and "Cold side" each stand over "In" and "Out"
            yield at, at + 1, stop, words
            continue
        named = {name: meaning for meaning, name in options.columns.items()}
        meanings = (named.get(t) or parse_label(t, words).meaning for t in map(text_of, row.cells))
        numeric = [column for column, meaning in enumerate(meanings) if meaning in NUMERIC]
        is_close = at > stop and rows[at - 1].number == row.number - 1
        start = at - 1 if is_close and _is_group_row(rows[at - 1], numeric, words) else at
        stop = at + 1
        while stop < min(len(rows), at + 4) and _continues(sheet, rows[stop], numeric, words):
            stop += 1
        yield start, at, stop, words
    if not kind:
        yield from _header_by_arguments(sheet, rows, options)


def _continues(sheet: Sheet, row: Row, numeric: list[int], words: Words) -> bool:
    """Tell whether a row under a header holds units, symbols or more words."""
    cells = [row.at(at) for at in numeric if (row.number, at) not in sheet.merged]
    cells = [cell for cell in cells if not is_blank(cell)]
    if not all(isinstance(c, str) and not looks_numeric(c) and not range_in(c) for c in cells):
        return False
    return any(is_unit(cell) or cell == "%" or parse_label(cell, words).meaning for cell in cells)


def _is_group_row(row: Row, numeric: list[int], words: Words) -> bool:
    """Tell whether the row over a header is part of it, as "Temperature" is over "in" and "out"."""
    # A lone cell over the first column is the table's title, unless it is a header's word itself.
    first, *others = [text_of(row.at(at)) for at in numeric] or [""]
    has_labels = len(row.filled) > 1 or any(others) or parse_label(first, words).meaning
    return bool(has_labels) and not any(map(looks_numeric, row.cells))


def unknown_header(rows: Sequence[Row], options: Options) -> tuple[int, int, int, Words] | None:
    """Return the rows above the first row of data, which may be none, as `_headers` would."""
    least = 1 if options.of_exchangers else 2
    is_data = [
        len(row.filled) > 2 and sum(map(looks_numeric, row.cells)) >= least
        for row in rows[:PREVIEW_ROWS]
    ]
    if rows and counts_up(rows[0].filled):  # 0, 1, 2 heads a DataFrame that has no header
        is_data[0] = False
    if not any(is_data):
        return None
    start = stop = is_data.index(True)
    while start > max(stop - 3, 0) and len(rows[start - 1].filled) > 2:
        start -= 1
    main = max(range(start, stop), key=lambda at: len(rows[at].filled), default=stop)
    return start, main, stop, options.words(options.of_exchangers)


def _header_by_arguments(sheet: Sheet, rows: list[Row], options: Options) -> Iterator[Any]:
    """Yield a header that is known only by the ``columns`` argument, if there is one."""
    if options.columns and (header := unknown_header(rows, options)):
        block = _with_arguments(block_of(sheet, rows, *header, sheet.is_main), options)
        meanings = {column.meaning for column in block.every_column}
        if heads_streams(block.every_column) or {"hot_side", "cold_side"} <= meanings:
            yield header


def block_of(
    sheet: Sheet, rows: Sequence[Row], start: int, main: int, stop: int, words: Words, first: bool
) -> Block:
    """Return the block whose header is the rows from ``start`` up to ``stop``."""
    header = rows[main] if main < stop else Row(rows[stop].number, ())
    columns = []
    group = ""
    for at in range(max(len(row.cells) for row in rows[start:])):
        own = text_of(header.at(at))
        over = " ".join(text_of(row.at(at)) for row in rows[start:main]).strip()
        if over or not own:  # a label also applies to the right, as a merged cell would
            group = "" if over == own else over
        below = (r.at(at) for r in rows[main + 1 : stop] if (r.number, at) not in sheet.merged)
        under = [text_of(cell) for cell in below if not is_blank(cell)]
        label = _combined(group, bool(over), own, under, words)
        columns.append(Column(at, own or over or "".join(under[:1]), *label))
    above = rows[main - 1].filled if main else []
    title = text_of(above[0]) if len(above) == 1 else ""
    return Block(sheet, header, words, tuple(columns), tuple(rows[stop:]), title, first)


def _combined(group: str, is_above: bool, own: str, under: list[str], words: Words) -> Label:
    """Return what the cells of one column of a header say together.

    ``own`` is the cell in the main row, and ``under`` holds those below it. ``group`` stands in
    the row above: directly above, or farther to the left if ``is_above`` is False.
    """
    more = [part for part in under if not is_unit(part)]
    wordings = [[group, own, *more], [group, own], [own, *more], [own], *([part] for part in more)]
    labels = [parse_label(" ".join(parts).strip(), words) for parts in wordings]
    alone = labels[3]
    # A group cannot change a header that is clear, except that "in" may become "hot in".
    is_open = alone.meaning.startswith("stream_") or (is_above and alone.meaning in NUMERIC)
    if alone.meaning and not is_open:
        labels[:2] = [label for label in labels[:2] if label.meaning == alone.meaning]
    label = next((label for label in labels if label.meaning), alone)
    if label.meaning and label.meaning not in NUMERIC:
        return label
    quantity = ALL_MEANINGS[label.meaning].quantity if label.meaning else None
    stated = [label.unit, *(parse_label(part, words).unit for part in more)]
    for part in under:
        if is_unit(part):  # a letter or two may be a symbol, unless it is the right kind of unit
            is_its_unit = len(part) > 2 or quantity_of(part) in (quantity, "duty")
        else:  # an unknown unit must raise a question, and never pass for a symbol
            is_its_unit = not any(parse_label(part, words)) and bool(re.search(r"[%/°(\[]", part))
        if is_its_unit:
            stated.append(part)
    of_group = group if is_unit(group) else parse_label(group, words).unit
    if not any(stated) and quantity_of(of_group) == quantity:
        stated.append(of_group)
    units = {temperature_scale(unit) or unit: unit for unit in stated if unit}
    return label._replace(unit=" or ".join(units.values()))  # two can be read only if they agree


def _with_arguments(block: Block, options: Options) -> Block:
    """Give the columns that the user names their meanings, or leave them out."""
    given = {meaning: item for meaning, item in options.columns.items() if item}
    named = {c.at: meaning for meaning, item in given.items() for c in block.named_by(item)}
    ignored = {column.at for item in options.ignore for column in block.named_by(item)}
    columns = []
    for column in block.every_column:
        if column.at in named and column.at not in ignored:
            meaning, sense = named[column.at], column.sense - {"shifted"}
            column = column._replace(meaning=meaning, sense=sense, is_certain=True)
        elif column.at in ignored or options.leaves_out(column.meaning):
            column = column.skipped()
        columns.append(column)
    return replace(block, every_column=tuple(columns))


def _settings_in(rows: Sequence[Row], options: Options) -> Iterator[Setting]:
    """Yield each label with its value: in one cell, beside it or below it. A remark sets none."""
    words = options.words()
    for row, below in zip(rows, [*rows[1:], Row(0, ())], strict=False):
        for at, cell in enumerate(row.cells):
            if not isinstance(cell, str) or not (words.own or _LIKELY.search(cell, 0, 100)):
                continue
            text = cell[:100].strip("#*-:= ")
            stated = _STATED.fullmatch(text)
            label = parse_label(stated[1] if stated else text, words)
            if label.meaning not in _SETTINGS:
                continue
            # Only a gap sets a label apart from a row of data, or from the rest of a sentence.
            is_in_data = sum(map(looks_numeric, row.cells)) > 2
            is_apart = row.at(at - 1) is None
            if is_in_data:
                is_apart = at > 0 and all(other.at(at - 1) is None for other in rows[:PREVIEW_ROWS])
            if stated:
                if is_apart and is_quantity(stated[2]):
                    yield Setting(label.meaning, stated[2], label.unit, row, [(row.number, at)])
            elif is_apart or not is_in_data:
                source, nearby = _value_of(row, at, below, options)
                values = [column for column in nearby if looks_numeric(source.at(column))][:1]
                units = [c for c in nearby if temperature_scale(text_of(source.at(c)))][:1]
                unit = label.unit or "".join(source.at(column) for column in units)
                places = [(row.number, at), *((source.number, c) for c in (*values, *units))]
                if values:
                    yield Setting(label.meaning, source.at(values[0]), unit, row, places)


def _value_of(row: Row, at: int, below: Row, options: Options) -> tuple[Row, list[int]]:
    """Return the row and the columns in which a label's value and its unit may stand."""
    beside = [column for column in range(at + 1, at + 4) if row.at(column) not in (None, "=")]
    if heads_a_table(row.cells, options, below.cells):  # the label may head a column
        return row, beside if row.at(at - 1) is None and looks_numeric(row.at(at + 1)) else []
    if any(looks_numeric(row.at(column)) for column in beside):
        return row, beside
    is_in_data = sum(map(looks_numeric, below.cells[max(at - 2, 0) : at + 3])) > 2
    return below, [] if is_in_data else [at, at + 1]
