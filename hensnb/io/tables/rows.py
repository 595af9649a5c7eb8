"""Stage 3: a table, and how its rows of data are told from its headings, totals and remarks."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import accumulate, takewhile
from typing import Any

from hensnb.core.questions import Choice, Place, ask
from hensnb.errors import InputError
from hensnb.io.tables.blocks import Block, Column
from hensnb.io.tables.cells import Row, letter, text_of
from hensnb.io.tables.labels import Role, named_utility, period_in, role_in, role_of_title
from hensnb.io.tables.meanings import ALL_MEANINGS, NUMERIC, TEMPERATURES
from hensnb.io.tables.numbers import approximate, holds_numbers, is_blank, unit_in
from hensnb.io.tables.options import Options, naming
from hensnb.io.tables.units import quantity_of
from hensnb.io.tables.words import Words, vocabulary

#: The rows by which the kind of a column's cells is judged. Every row is still checked.
SAMPLE = 200
_COMMENT_MARK = re.compile(r"#\s*[^\d\s]|//")


@dataclass(frozen=True, eq=False)
class Table(Block):
    """A block with its rows of data alone, and with the final meaning of each column."""

    #: By row number, what each row is, and the period that a heading gives it.
    roles: Mapping[int, Role] = field(default_factory=dict)
    periods: Mapping[int, str] = field(default_factory=dict)
    #: The rows that hold no data.
    skipped: tuple[Row, ...] = ()
    #: What must be asked about its rows, if it is read.
    questions: tuple[InputError, ...] = ()

    @cached_property
    def columns(self) -> dict[str, Column]:
        """The column to read for each meaning: the user's, or else the first that is unshifted."""
        chosen: dict[str, Column] = {}
        for c in sorted(self.every_column, key=lambda c: (not c.is_certain, "shifted" in c.sense)):
            chosen.setdefault(c.meaning, c)
        for spare, meaning in (("id", "name"), ("temperature", "t_supply")):
            if spare in chosen and meaning not in chosen:
                chosen[meaning] = chosen.pop(spare)
        return {key: c for key, c in sorted(chosen.items(), key=lambda item: item[1].at) if key}

    @cached_property
    def process_rows(self) -> list[Row]:
        return [row for row in self.rows if not self.roles[row.number].utility]

    @cached_property
    def unknown(self) -> list[Column]:
        return [c for c in self.every_column if not c.meaning and not c.is_certain]

    @cached_property
    def numeric(self) -> list[Column]:
        return [column for meaning, column in self.columns.items() if meaning in NUMERIC]

    def cell(self, row: Row, meaning: str) -> Any:
        column = self.columns.get(meaning)
        return column.cell(row) if column else None

    def text(self, row: Row, meaning: str) -> str:
        column = self.columns.get(meaning)
        return text_of(column.cell(row)) if column else ""

    def has_cells(self, column: Column) -> bool:
        return not all(is_blank(column.cell(row)) for row in self.rows)

    def unit_of(self, column: Column) -> str:
        """Return a column's unit, or else the first that is written in one of its cells."""
        units = (unit_in(column.cell(row)) for row in self.rows[:SAMPLE])
        return column.unit or next((unit for unit in units if unit and quantity_of(unit)), "")

    def where(self, column: Column | str = "", row: Row | None = None) -> Place:
        """Return the place of a cell, or of a row. With no row, it is the header."""
        found = self.columns.get(column) if isinstance(column, str) else column
        if found is None:
            return self.sheet.where(row or self.header)
        return self.sheet.where(row or self.header, found.at, found.header)

    def as_meaning(self, column: Column, meaning: str) -> Choice:
        label = f"If {column} holds {ALL_MEANINGS[meaning].description}"
        return Choice(label, {"columns": {meaning: self.reference(column)}})

    def ignoring(self, column: Column) -> Choice:
        return Choice("If it does not matter", {"ignore": self.reference(column)})

    def leaving_out(self, rows: Sequence[Row], label: str = "To leave the row out") -> Choice:
        """Return the answer that leaves out these rows, or this table's part of them."""
        widths = {row.number: len(row.filled) for row in self.sheet.rows}
        names = []
        for row in rows:
            held = [letter(at) for at, cell in enumerate(row.cells) if cell is not None]
            part = self.sheet.spellings(f"{held[0]}{row.number}:{held[-1]}{row.number}")
            is_whole = len(held) == widths[row.number] or self.sheet.transposed
            names.append(self.sheet.names_of(row)[0] if is_whole else part[0])
        return Choice(label, {"ignore": names})


def could_be_no_stream(name: str) -> bool:
    """Tell whether a stream of this name is surely read as one only if its type says "process"."""
    words = vocabulary()
    is_marked = words.means(name, "total") or _COMMENT_MARK.match(name)
    return bool(is_marked or named_utility(name, words) or period_in(name, words)[0])


def with_sorted_rows(block: Block, options: Options) -> Table:
    """Return a block's rows of data, each with what the titles above it say."""
    table = Table(**vars(block))
    words = table.words
    role = role_of_title(table.title, words) or role_of_title(table.sheet.title, words) or Role()
    period = period_in(table.title, words)[0]
    known = [column.at for column in table.every_column if column.meaning]
    held = [sum(row.at(at) is not None for at in known) for row in table.rows]
    last = max((number for number, count in enumerate(held) if count > 1), default=-1)
    rows: list[Row] = []
    questions: list[InputError] = []
    roles, periods, skipped = {}, {}, []
    for number, row in enumerate(table.rows):
        kind = _kind_of_row(table, row, held[number], rows, is_last=number > last)
        if kind == "data" or _is_included(table, row, options):
            rows.append(row)
            roles[row.number], periods[row.number] = role, period
        elif kind == "heading":
            role = role_of_title(text_of(row.filled[0]), words) or role
            period = period_in(text_of(row.filled[0]), words)[0] or period
        elif kind == "no data":
            skipped.append(row)
        elif not questions:
            under = takewhile(lambda at: held[at] > 1, range(number + 1, len(held)))
            questions.append(_about_lone_cell(table, row, [table.rows[at] for at in under]))
    questions += _about_doubtful_rows(table, rows, options)
    table = replace(table, rows=tuple(rows), skipped=tuple(skipped), questions=tuple(questions))
    return replace(table, roles=roles, periods=periods)


def _is_included(table: Table, row: Row, options: Options) -> bool:
    return bool(options.include and naming(options.include, table.sheet.names_of(row)))


def _kind_of_row(table: Table, row: Row, held: int, above: list[Row], is_last: bool) -> str:
    """Return "data", "heading", "no data" or "lone cell".

    ``held`` counts the row's cells of known meaning, and ``is_last`` says that no data follow.
    """
    words, columns = table.words, table.columns
    first = text_of(row.filled[0])
    if words.means(first, "signature"):
        return "no data"
    if words.of_exchangers and held > 1:
        sides = (column.cell(row) for key, column in columns.items() if key.endswith("_side"))
        if None not in sides:
            return "data"  # an exchanger may have any tag, and no numbers
    if not any(holds_numbers(c.cell(row)) for c in table.numeric):
        if not held:  # the question about any unknown numbers comes later
            return "data" if any(holds_numbers(c.cell(row)) for c in table.unknown) else "no data"
        if len(row.filled) == 1 and _is_heading(first, words):
            return "heading"
        if _is_remark(first, is_last, words) or (held == 1 and first.isdigit()):
            return "no data"
        if held == 1 and not words.means(first, "total"):
            return "lone cell"
    labels = {first.partition(" ")[0], table.text(row, "name").partition(" ")[0]}
    if not any(words.means(word, "total") for word in labels) or _says_what_it_is(table, row):
        return "data"
    # A total has no temperatures, or else their sums. "Total condensate" has its own.
    for column in (columns[key] for key in TEMPERATURES if key in columns):
        total = sum(map(approximate, column.filled(above)))
        if column.filled([row]) and not abs(approximate(column.cell(row)) - total) <= 0.5:
            return "data"
    return "no data"


def _says_what_it_is(table: Table, row: Row) -> bool:
    role = role_in(table.text(row, "type"), table.words)
    return role is not None and role.utility is not None


def _is_heading(text: str, words: Words) -> bool:
    if words.of_exchangers:
        return bool({"exchanger", "utility"} & words.mentioned(text))
    if not re.search(r"\d", text) and role_of_title(text, words):
        return True
    return bool(period_in(text, words)[0]) and not _is_remark(text, False, words)


def _is_remark(text: str, is_below_the_data: bool, words: Words) -> bool:
    opening = re.split(r"\W", text, maxsplit=1)[0]
    if re.match(r"(?i)#|//|\*|source\b", text) or words.means(opening, "remark"):
        return True
    is_prose = " " in text or text.endswith(":") or (not text.isascii() and len(text) > 8)
    return is_below_the_data and is_prose and not _is_unsplit_row(text)


def _is_unsplit_row(text: str) -> bool:
    """Tell whether a cell is a whole row of numbers, with another separator than the table's."""
    return len(re.findall(r"[\s;,|]-?\d", text)) >= 3


def _about_lone_cell(table: Table, row: Row, under: list[Row]) -> InputError:
    place, text = table.where(row=row), text_of(row.filled[0])
    if _is_unsplit_row(text):
        return ask(place, "its cells are not separated as the others are. Correct the row.")
    choices = [table.leaving_out([row])]
    if under:
        choices.append(table.leaving_out([row, *under], "To leave out the rows under it too"))
    doubt = f"{text[:60]!r} stands alone. If it names a row of data, fill in the rest of it."
    return ask(place, doubt, *choices)


def _about_doubtful_rows(table: Table, rows: list[Row], options: Options) -> Iterator[InputError]:
    """Yield a question for each kind of sign that rows of data may not be meant to count."""
    doubtful: dict[str, list[Row]] = {}
    for row in rows:
        if (reason := _why_doubtful(table, row)) and not _is_included(table, row, options):
            doubtful.setdefault(reason, []).append(row)
    for reason, own in doubtful.items():
        these = "the row" if len(own) == 1 else f"the {len(own)} such rows"
        yield ask(
            table.where(row=own[0]),
            f"{reason}, so it may not be meant to count.",
            table.leaving_out(own, f"To leave {these} out"),
            Choice(f"To read {these}", {"include": [table.sheet.names_of(row)[0] for row in own]}),
        )


def _why_doubtful(table: Table, row: Row) -> str:
    unseen, words = table.sheet.unseen, table.words
    for column in table.columns.values() if unseen else ():
        if (row.number, column.at) in unseen and (table.header.number, column.at) not in unseen:
            return "it is hidden or struck out"
    name = table.text(row, "name") or text_of(row.filled[0])
    is_marked = words.means(name, "total") or _COMMENT_MARK.match(name)
    if is_marked and not words.of_exchangers and not _says_what_it_is(table, row):
        return "its name reads like a total or a remark"
    mark = _mark_in(table.title, "", words)
    for column in table.unknown:
        mark = mark or _mark_in(text_of(column.cell(row)), column.header, words)
    return f"it is marked {mark!r}" if mark else ""


@lru_cache(maxsize=1024)
def _mark_in(text: str, header: str, words: Words) -> str:
    """Return the words that put a row in doubt: a whole cell, or the opening of a remark."""
    if words.means(text, "in doubt"):
        return text
    is_remark = not header or "remark" in words.mentioned(header)
    for opening in map(str.strip, accumulate(re.findall(r"\w+\s*", text[:40])[:3])):
        is_off = len(opening) > 5 and words.means(opening, "no")
        if is_remark and (is_off or words.means(opening, "in doubt")):
            return opening
    return ""
