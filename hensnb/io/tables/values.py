"""Stage 4: turn each row of a table into a record of values in the problem's units.

A cell that cannot be read keeps its question, which is raised only if the value is needed.
"""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from hensnb.core.problem import Note
from hensnb.core.questions import Choice, Place, Question, ask
from hensnb.errors import InputError
from hensnb.io.tables import numbers
from hensnb.io.tables.cells import Measured, Row, text_of
from hensnb.io.tables.choosing import notes_on_skipped
from hensnb.io.tables.labels import switch_in
from hensnb.io.tables.meanings import ALL_MEANINGS, HEATS, NUMERIC, OPTIONAL, TEMPERATURES
from hensnb.io.tables.numbers import approximate, is_blank
from hensnb.io.tables.options import Options
from hensnb.io.tables.rows import Table
from hensnb.io.tables.scales import Scales, unit_choices
from hensnb.io.tables.units import currency_code, pressure_parts, quantity_of

#: hensnb writes this after a price that nobody gave, so that it does not come back as a real one.
ASSUMED = " (assumed)"
#: The meanings that the two ends of a range in one cell have.
_ENDS = {f"{side}_ends": (f"{side}_in", f"{side}_out") for side in ("hot", "cold", "stream")}
_ENDS |= dict.fromkeys(("t_supply", "temperature"), ("t_supply", "t_target"))
#: Under these, a word such as "default" or "unlimited" counts as a blank.
_WITH_DEFAULTS = ("max_load", "dt_contribution", "max_branches")


class Value(NamedTuple):
    """A filled cell. ``number`` is in the problem's units, and ``written`` is in ``unit``."""

    number: float
    written: float
    unit: str
    #: The meaning of its column, which is not its own if it is one end of a range.
    column: str
    #: What must be asked before ``number`` can be used.
    question: Question | None = None


class Record(NamedTuple):
    """One row of a table, with its numbers by their meanings."""

    table: Table
    row: Row
    values: Mapping[str, Value]

    def text(self, meaning: str) -> str:
        return self.table.text(self.row, meaning)

    def where(self, meaning: str = "") -> Place:
        value = self.values.get(meaning)
        return self.table.where(value.column if value else meaning, self.row)

    def has(self, meaning: str) -> bool:
        """Tell whether a cell is neither blank nor zero."""
        return meaning in self.values and self.values[meaning].written != 0

    def number(self, meaning: str, signed: bool = False) -> float | None:
        """Return a value in the problem's units, or None if its cell is blank."""
        value = self.values.get(meaning)
        if value and value.question:
            raise ask(value.question.place, value.question.doubt, *value.question.choices)
        if value and value.written < 0 and not signed:
            doubt = f"{value.written:g} is negative. Give it as a positive number."
            raise ask(self.where(meaning), doubt)
        return value.number if value else None

    def switch(self, meaning: str) -> bool | None:
        """Return a cell's yes or no, or None if it is blank."""
        text = self.text(meaning)
        switch = switch_in(text, self.table.words) if text else None
        if switch is None and text and not is_blank(text):
            choices = (Choice(f"If it means {m}", {"words": {text: m}}) for m in ("yes", "no"))
            raise ask(self.where(meaning), f"cannot read {text!r} as yes or no.", *choices)
        return switch


def mark_of(table: Table, tables: Sequence[Table], options: Options) -> str:
    """Return a table's decimal mark, by the numbers of all the tables in its sheet."""
    columns = [(other, c) for other in tables if other.sheet is table.sheet for c in other.numeric]
    cells = ([row.at(c.at) for row in other.rows] for other, c in columns)
    return options.decimal or numbers.decimal_mark(cells, table.sheet.separator)


def records_of(table: Table, scales: Scales, mark: str) -> tuple[list[Record], list[Note]]:
    """Return a record for each row that is neither switched off nor filled with zeros."""
    values: list[dict[str, Value]] = [{} for _ in table.rows]
    for meaning, column in table.columns.items():
        if meaning not in NUMERIC or ALL_MEANINGS[meaning].quantity == "order":
            continue
        # A plain number is converted at once, unless its column leaves something open.
        is_open = meaning in ("latent", "emission_factor") or table.unit_of(column) != column.unit
        is_open |= bool(table.sheet.merged) or "%" in column.header
        conversion = None if is_open else scales.conversion(meaning, column.unit)
        for row, own in zip(table.rows, values, strict=True):
            cell = column.cell(row)
            if conversion and (number := numbers.plain_number(cell, mark)) is not None:
                own[meaning] = Value(conversion.of(number), number, column.unit, meaning)
            elif not is_blank(cell):
                own.update(_values_in(Record(table, row, {}), meaning, scales, mark))
    records = [Record(table, row, own) for row, own in zip(table.rows, values, strict=True)]
    on = _switched_on([record for record in records if not _is_placeholder(record)], table)
    kept = {record.row.number for record in on}
    skipped = [row for row in table.rows if row.number not in kept]
    return on, notes_on_skipped(table.sheet, skipped, "is not active or holds only zeros")


def description(table: Table, unused: Collection[str] = (), checked: Collection[str] = ()) -> Note:
    """Say which columns were read as what. The meanings given were not used, or only checked."""
    read = {key: column for key, column in table.columns.items() if key not in unused}
    read = {key: c for key, c in read.items() if any(c.cell(row) is not None for row in table.rows)}
    parts = (f"{c} as {key} in {c.unit}" if c.unit else f"{c} as {key}" for key, c in read.items())
    text = f"{table.where()}: read {', '.join(parts)}."
    if compared := [column for key, column in table.columns.items() if key in checked]:
        text += f" Only checked: {', '.join(map(str, compared))}."
    places = {column.at for column in (*read.values(), *compared)}
    if others := [c for c in table.every_column if c.header and c.at not in places]:
        text += f" Not used: {', '.join(map(str, others))}."
    bare = [c for key, c in read.items() if key in (*TEMPERATURES, *HEATS) and not table.unit_of(c)]
    if bare:
        text += f" No unit heads {', '.join(map(str, bare))}: taken as consistent with the others."
    return Note(text, "units")


def _values_in(record: Record, meaning: str, scales: Scales, mark: str) -> Iterator[Any]:
    """Yield each meaning and value in a filled cell: one, the two ends of a range, or none."""
    table, text = record.table, record.text(meaning)
    cell = table.cell(record.row, meaning)
    if meaning in _WITH_DEFAULTS and (text == "∞" or table.words.means(text, "default")):
        return
    parts = {meaning: text.removesuffix(ASSUMED) if text.endswith(ASSUMED) else cell}
    ends = numbers.range_in(cell) if meaning in _ENDS else None
    if ends and is_blank(table.cell(record.row, _ENDS[meaning][1])):
        parts = dict(zip(_ENDS[meaning], ends, strict=True))
    elif meaning in ("t_supply", "temperature") and pressure_parts(numbers.unit_in(cell)):
        parts = {"pressure": cell}
    for key, part in parts.items():
        value = Value(math.nan, math.nan, "", meaning)
        try:
            value = Value(math.nan, *_written(part, record, meaning, mark), meaning)
            yield key, value._replace(number=_converted(value, key, record, scales))
        except InputError as error:
            choices = error.question.choices
            if meaning in OPTIONAL:
                choices += (Choice("To do without this column", {"columns": {meaning: None}}),)
            yield key, value._replace(question=error.question._replace(choices=choices))


def _written(cell: Any, record: Record, meaning: str, mark: str) -> tuple[float, str]:
    """Return a cell's value and its unit, as they stand."""
    column = record.table.columns[meaning]
    value, unit = numbers.number_in(cell, mark, record.where(meaning))
    if meaning.endswith("_share") and "%" in (unit or column.unit or column.header):
        return value, "%"
    symbol = re.match(r"[^A-Za-z/]*?([$€£¥])", text_of(cell)) if meaning == "cost" else None
    if symbol and (unit or symbol[1] not in currency_code(column.unit)):
        # The currency's symbol counts as part of the number, so it is put back on the unit.
        per = re.search(r"/.*|\bper\b.*", unit or column.unit)
        unit = symbol[1] + (per[0].replace("per", " per") if per else unit)
    if unit and not quantity_of(unit) and (unit == "%" or not isinstance(cell, Measured)):
        raise ask(record.where(meaning), numbers.why_no_number(cell))
    return value, unit or column.unit


def _converted(value: Value, key: str, record: Record, scales: Scales) -> float:
    """Return a value with the meaning ``key`` in the problem's units."""
    table, place = record.table, record.where(value.column)
    column = table.columns[value.column]
    if key == "latent" and quantity_of(value.unit) == "specific_enthalpy":
        key = "specific_enthalpy"
    is_merged = (record.row.number, column.at) in table.sheet.merged
    if is_merged and ALL_MEANINGS[key].quantity == "duty":
        doubt = "this cell is merged with the one above, so it could be for each row or for all."
        raise ask(place, f"{doubt} Give each row its own.")
    if value.written and not value.unit and key != "cost":
        if key == "latent" and "flow" in table.columns:
            doubt = "this could be the whole latent heat, or that of a unit of flow."
            raise ask(place, doubt, *unit_choices(key, units=(scales.heat or "kW", "kJ/kg")))
        other = table.unit_of(column)
        if key == "emission_factor" or quantity_of(other) not in ("", "pressure"):
            raise ask(place, "this number needs its unit.", *unit_choices(value.column))
    if conversion := scales.conversion(key, value.unit):
        return conversion.of(value.written)
    error = scales.unit_question(key if key in HEATS else value.column, value.unit, place)
    needs_hours = any("hours" in choice.arguments for choice in error.question.choices)
    if value.unit != column.unit and scales.heat and scales.temperature and not needs_hours:
        raise ask(place, numbers.why_no_number(record.text(value.column)))  # no argument helps
    raise error


def _switched_on(records: list[Record], table: Table) -> list[Record]:
    """Return the records that are switched on. A segment with no name is as the row above it."""
    if "active" not in table.columns and "inactive" not in table.columns:
        return records
    on, blank = [], []
    is_on = True
    for record in records:
        active, inactive = record.switch("active"), record.switch("inactive")
        # A state such as "excluded" or "running" means the same under either header.
        if inactive is not None and not table.words.means(record.text("inactive"), "state"):
            inactive = not inactive
        if active is not None or inactive is not None:
            is_on = False not in (active, inactive)
        elif record.text("name") or "name" not in table.columns:
            is_on = True
            if not table.roles[record.row.number].utility:
                blank.append(record.row)
        if is_on:
            on.append(record)
    answers = {record.switch("active") for record in records}
    if blank and True in answers and not (False in answers and table.columns["active"].is_certain):
        column = table.columns["active"]
        as_yes = table.as_meaning(column, "active") if False in answers else table.ignoring(column)
        raise ask(
            table.where(column, blank[0]),
            "this blank could mean yes or no.",
            table.leaving_out(blank, "If a blank means no"),
            Choice("If a blank means yes", as_yes.arguments),
        )
    return on


def _is_placeholder(record: Record) -> bool:
    """Tell whether a row holds only zeros, as an unused row of a template does."""
    if "t_supply" not in record.values or record.has("t_supply"):
        return False
    cells = (record.table.cell(record.row, m) for m in (*TEMPERATURES, *HEATS, "cost", "pressure"))
    are_zeros = all(is_blank(c) or numbers.is_formula(c) or approximate(c) == 0 for c in cells)
    role = record.table.roles[record.row.number]
    return are_zeros and not (role.utility and role.kind)  # iced water is at 0 °C
