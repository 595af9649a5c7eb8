"""Stage 3: settle what each column of a block means, and what each row is.

A column of numbers gets its meaning from the user's arguments, its header or its unit, and never
from its values. A column of words may be known by those words. Nothing is refused here.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from hensnb.io.tables.blocks import Block, Column
from hensnb.io.tables.cells import text_of
from hensnb.io.tables.labels import Label, Role, parse_label, role_in, switch_in
from hensnb.io.tables.meanings import ALL_MEANINGS, HEATS, NUMERIC, OPTIONAL, TEMPERATURES
from hensnb.io.tables.numbers import holds_numbers
from hensnb.io.tables.options import Options
from hensnb.io.tables.rows import SAMPLE, Table, with_sorted_rows
from hensnb.io.tables.units import compound, quantity_of
from hensnb.io.tables.words import Words, normalized

#: The meanings that a unit proves, whatever the header is.
_BY_UNIT = ("cp", "flow", "specific_heat", "film_coefficient", "cost")
#: Symbols such as F, Cp and Q are used loosely, so the unit under one of these overrules it.
_LOOSE = ("cp", "capacity", "specific_heat", "flow", "duty", "max_load")


def table_of(block: Block, options: Options) -> Table:
    """Return a block's rows of data, with the meaning of each column and the role of each row."""
    table = with_sorted_rows(block, options)
    table = replace(table, every_column=tuple(_with_described(table)))
    for step in (_by_unit, _by_words, _as_names, _by_other_headers):
        columns = (c if c.is_certain else step(c, table, options) for c in table.every_column)
        kept = (c.skipped() if options.leaves_out(c.meaning) else c for c in columns)
        table = replace(table, every_column=tuple(kept))
    return table if table.words.of_exchangers else replace(table, roles=roles_of(table, options))


def is_harmless(column: Column, words: Words, of_numbers: bool = False) -> bool:
    """Tell whether a header names something that no result depends on, such as a tag or an area.

    A word such as "material" makes numbers harmless only alone, and not in "Material throughput".
    """
    bare = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.split(r"[(\[]", column.header)[0])
    mentioned = words.mentioned(bare)
    if words.of_exchangers:
        return bool(mentioned & {"result", "remark", "harmless"})
    if quantity_of(column.unit) in ("duty", "temperature") or normalized(bare) == "mw":
        return False
    labels = {"harmless", "place or thing", "remark"}
    others = {"id", "name", "label", "stream", "plain"}
    if any(sense & labels and sense <= labels | others for sense in words.senses(bare)):
        return True
    of_heat = mentioned & {*HEATS, *TEMPERATURES, "max_load"}
    return bool(mentioned & ({"harmless", "remark"} if of_numbers else labels)) and not of_heat


def description_in(text: str, words: Words) -> Label:
    """Return what a cell such as "Duty (kW)" or "kW/K" says of the number beside it."""
    if role_in(text, words) and len(text) < 3:
        return Label()
    if quantity := quantity_of(text):
        return Label(quantity, text)
    label = parse_label(text, words)
    if label.meaning == "capacity":
        return label._replace(meaning=quantity_of(label.unit) or "cp")
    return label if label.meaning in ("cp", "duty") else Label()


def _with_described(table: Table) -> list[Column]:
    """Join each column that says what some numbers are, or their unit, to those numbers."""
    columns = list(table.every_column)
    for labels in table.every_column:
        if labels.is_certain or labels.meaning not in ("", "type"):
            continue
        texts = {text_of(cell) for cell in labels.filled(table.rows[:SAMPLE])}
        if not texts or not all(description_in(text, table.words).meaning for text in texts):
            continue
        said = {r.number: description_in(text_of(labels.cell(r)), table.words) for r in table.rows}
        kinds = sorted({label.meaning for label in said.values()} - {""})
        bare = [c for c in columns if not c.unit and any(map(holds_numbers, c.filled(table.rows)))]
        fitting = {"", *kinds, *(_LOOSE if set(kinds) & set(HEATS) else ())}
        described = [column for column in bare if column.meaning in fitting]
        if kinds == ["temperature"]:
            described = [column for column in bare if column.meaning in TEMPERATURES]
        elif len(described) > 1:  # of several, a unit belongs to the numbers that it follows
            is_unit = all(map(quantity_of, texts))
            described = [column for column in described if is_unit and column.at == labels.at - 1]
        for column in described:
            parts = [column._replace(units={number: one.unit for number, one in said.items()})]
            if set(kinds) <= {"cp", "duty"} and (len(kinds) > 1 or not column.meaning):
                parts = [column._replace(meaning=kind, units=_units(said, kind)) for kind in kinds]
            at = columns.index(column)
            columns[at : at + 1] = parts
        if described:
            columns = [column.skipped() if column is labels else column for column in columns]
    return columns


def _units(labels: dict[int, Label], meaning: str) -> dict[int, str]:
    return {number: label.unit for number, label in labels.items() if label.meaning == meaning}


def _by_unit(column: Column, table: Table, options: Options) -> Column:
    """Correct a header by its unit, as in "F (kW/K)", and know an unknown one by its unit."""
    meaning = column.meaning
    if table.words.of_exchangers or (meaning and meaning not in NUMERIC):
        return column
    quantity = quantity_of(table.unit_of(column))
    if not meaning:
        rivals = [c for c in table.every_column if quantity_of(c.unit) == quantity or c is column]
        is_taken = quantity in table.columns or (quantity == "cp" and "capacity" in table.columns)
        is_per_heat = quantity != "cost" or re.search(r"(?i)/.*(w|j|btu|cal)", column.unit)
        is_proved = quantity in _BY_UNIT and is_per_heat and len(rivals) == 1 and not is_taken
        is_proved = is_proved and not is_harmless(column, table.words)
        return column._replace(meaning=quantity) if is_proved else column
    if meaning in _LOOSE and quantity in HEATS and (meaning != "max_load" or quantity == "cp"):
        return column._replace(meaning=quantity)
    # "Start (h)" is a time, λ may be a conductivity, h an enthalpy, and CO2 a flow.
    unit = compound(column.unit)
    is_foreign = (unit and unit.measures("s")) or re.fullmatch(r"W/\W*m\W*[KC]\W*", column.unit)
    if is_foreign or (meaning in OPTIONAL and quantity not in ("", ALL_MEANINGS[meaning].quantity)):
        return column._replace(meaning="")
    return column


def _by_words(column: Column, table: Table, options: Options) -> Column:
    """Find types under an unknown header, and other words under a header that is known."""
    words, meaning = table.words, column.meaning
    # "From" and "To" may hold equipment, and "Available" yes and no.
    has_rivals = sum(other.meaning == meaning for other in table.every_column) > 1
    is_open = has_rivals or meaning in ("", "name", "type", "flow", "max_load", "film_coefficient")
    cells = column.filled(table.rows[:SAMPLE]) if is_open and not words.of_exchangers else []
    texts = set(map(text_of, cells))
    if not texts:
        return column
    if meaning in NUMERIC:
        if not all(re.match(r"[^\W\d]", t) and not words.means(t, "default") for t in texts):
            return column
        return column.skipped() if meaning in TEMPERATURES else column._replace(meaning="")
    roles = {role_in(text, words) for text in texts}
    is_second = "type" in table.columns and table.columns["type"] is not column
    if meaning == "type" and roles == {None} and all(re.search(r"\D\d", text) for text in texts):
        return column._replace(meaning="id")  # H1, H2, C1
    if meaning == "type" and is_second:
        return column._replace(meaning="role")
    if not meaning and None not in roles and len(roles) > 1 and not any(map(str.isdigit, texts)):
        marks_utilities = any(role and role.utility for role in roles)
        if marks_utilities or not is_harmless(column, words):
            return column._replace(meaning="role" if is_second else "type")
    # Beside a heat, a column headed Utility may only say which one serves each stream.
    is_of_utilities = "utility" in column.sense and "stream" not in column.sense
    if meaning == "name" and is_of_utilities and not table.columns.keys().isdisjoint(HEATS):
        if all(switch_in(text, words) is not None for text in texts):
            return column._replace(meaning="role")
        if has_rivals or (len(texts) < len(cells) and "cost" not in table.columns):
            return column.skipped()
    return column


def _as_names(column: Column, table: Table, options: Options) -> Column:
    """Of several columns of names, prefer "Tag" or "Name". With none, take the first of words."""
    preferred = "label" if table.words.of_exchangers else "name"
    if column.meaning == "name" and preferred not in column.sense:
        has_better = any(c.meaning == "name" and preferred in c.sense for c in table.every_column)
        return column._replace(meaning="id") if has_better else column
    if column.meaning or "name" in table.columns or table.words.of_exchangers:
        return column
    return column._replace(meaning="name") if column is next(_name_like(table), None) else column


def _name_like(table: Table) -> Iterator[Column]:
    """Yield each unknown column that has varied words in every row."""
    rows, words = table.rows[:SAMPLE], table.words
    for column in (c for c in table.unknown if "remark" not in words.mentioned(c.header)):
        cells = [column.cell(row) for row in rows]
        if all(isinstance(cell, str) and not holds_numbers(cell) for cell in cells):
            is_varied = len(set(cells)) ** 2 > len(cells) or len(cells) == 1
            if is_varied and not all(switch_in(c, words) is not None for c in cells):
                yield column


def is_bare_tmin(column: Column) -> bool:
    """Tell whether a header is Tmin, which is a stream's Min T, or ΔTmin that has lost its Δ."""
    is_open = column.meaning == "dt_min" and column.sense == {"dt_min"} and not column.is_certain
    return is_open and normalized(column.header).startswith("tmin")


def _by_other_headers(column: Column, table: Table, options: Options) -> Column:
    """Settle a header that can mean two things, if the others or the user's arguments do."""
    others = {other.meaning: other for other in table.every_column if other is not column}
    if is_bare_tmin(column) and others.keys() & {"dt_min", "max_temperature"}:
        return column._replace(meaning="min_temperature")
    if column.meaning.startswith(("stream_", "utility_")) and "hot_side" in others:
        return column._replace(meaning="")
    if column.meaning != "capacity":
        return column
    # A bare Cp is the heat capacity flow rate, unless there is a flow to multiply it by.
    flow = others["flow"] if "flow" in others and table.has_cells(others["flow"]) else None
    if "cp" in options.units or "specific_heat" in others or options.leaves_out("cp"):
        return column._replace(meaning="cp")
    if "specific_heat" in options.units or (flow and (flow.is_certain or "cp" in others)):
        return column._replace(meaning="specific_heat")
    return column if flow else column._replace(meaning="cp")


def roles_of(table: Table, options: Options) -> dict[int, Role]:
    """Return what each row is: by its own cells, the headings above it, or its table."""
    columns = table.columns
    name = columns["name"].sense if "name" in columns else frozenset()
    lists_utilities = "utility" in name and "stream" not in name
    if columns.keys().isdisjoint(HEATS):
        lists_utilities |= "cost" in columns or "max_load" in columns
        lists_utilities |= "t_target" not in columns and bool({"steam", "service"} & name)
        lists_utilities |= "utilit" in (table.title or table.sheet.title).lower()
    letters = {table.text(row, "type").upper() for row in table.rows[:SAMPLE]}

    @cache
    def role_of(heading: Role, *cells: str) -> Role:
        texts = list(cells)
        if "F" in letters and "H" not in letters:  # beside froid or frío, C is chaud or caliente
            texts = ["hot" if text in ("C", "c") else text for text in texts]
        if "role" in columns and columns["role"].sense == {"utility"}:  # it holds yes and no
            texts[-1] = "utility" if switch_in(texts[-1], table.words) else "process"
        said = [role_in(text, table.words) or Role() for text in texts]
        said.append(Role(utility=heading.utility) if options.leaves_out("type") else heading)
        utility = next((role.utility for role in said if role.utility is not None), None)
        kind = next((role.kind for role in said if role.kind), "")
        return Role(kind, True if utility is None and lists_utilities else utility)

    cells = ((row.number, table.text(row, "type"), table.text(row, "role")) for row in table.rows)
    return {number: role_of(table.roles[number], *texts) for number, *texts in cells}
