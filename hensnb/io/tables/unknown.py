"""Stage 3: the questions about headers that are unclear, unknown or missing."""

import re
from collections.abc import Sequence
from itertools import pairwise

from hensnb.core.questions import Choice, ask, for_audience
from hensnb.errors import InputError
from hensnb.io.tables.blocks import Column, Layout, block_of, unknown_header
from hensnb.io.tables.cells import letter, names_in, text_of
from hensnb.io.tables.headers import description_in, is_bare_tmin, is_harmless
from hensnb.io.tables.labels import role_in, switch_in
from hensnb.io.tables.meanings import EXCHANGER_MEANINGS, HEATS
from hensnb.io.tables.numbers import approximate, counts_up, holds_numbers, looks_numeric
from hensnb.io.tables.options import Options
from hensnb.io.tables.rows import Table
from hensnb.io.tables.units import compound, quantity_of
from hensnb.io.tables.words import normalized

_SWITCHES = ("active", "inactive", "soft")
#: What numbers in each kind of unit could mean, where that is not the kind itself.
_COULD_MEAN = {
    "": ("flow", "latent", "cost", "max_load", "dt_contribution", "film_coefficient", "period"),
    "duty": ("duty", "latent", "max_load"),
    "temperature": ("dt_contribution", "max_temperature", "min_temperature"),
    "specific_enthalpy": ("latent", "specific_enthalpy"),
}
#: An area, a volume, a density and a molar mass change no target.
_HARMLESS_SIZES = ("m**2", "m**3", "kg/m**3", "kg/mol")
#: The columns whose possible meanings a question lists. The others follow once these are answered.
_MOST_LISTED = 4


def check_known_columns(table: Table) -> None:
    """Ask about a header that is known, but can be taken in two ways."""
    columns = [c for c in table.every_column if c.meaning and not c.is_certain]
    ends = [column for column in columns if column.meaning in ("t_supply", "t_target")]
    _check_shifts(ends, table)
    if {"hot", "cold"} <= set().union(*(column.sense for column in ends)):
        doubt = "each row has a hot and a cold side, like a list of exchangers."
        raise ask(table.where(ends[-1]), f"{doubt} Give each process stream a row of its own.")
    # "To" and "Ts" also stand for origen and salida, and then they come in this order.
    if [normalized(column.header.split("(")[0]) for column in ends] == ["to", "ts"]:
        orders = ({"t_supply": a.header, "t_target": b.header} for a, b in (ends, ends[::-1]))
        answers = (Choice(f"If it is {own['t_supply']!r}", {"columns": own}) for own in orders)
        raise ask(table.where(ends[0]), "either column could be the supply.", *answers)
    for column in (column for column in columns if column.meaning not in ("id", "name", "zone")):
        rivals = [c for c in table.every_column if c.meaning == column.meaning]
        rivals = [c for c in rivals if "shifted" not in c.sense and table.has_cells(c)]
        if column not in rivals or any(other.is_certain for other in rivals):
            continue
        meaning = column.meaning.replace("capacity", "cp")
        if rivals[0] is not column and meaning != "pressure":
            answers = (
                Choice(f"To use column {letter(c.at)}", table.as_meaning(c, meaning).arguments)
                for c in (rivals[0], column)
            )
            doubt = f"this and {rivals[0]} both read as {meaning}."
            raise ask(table.where(column), doubt, *answers)
        if is_bare_tmin(column):
            doubt = "this could be ΔTmin, or the lowest temperature that a stream may reach."
            meanings = ["min_temperature", meaning]
        elif (table.header.number, column.at) in table.sheet.unseen:
            doubt = "this column is hidden or struck out, so it may not be meant to count."
            meanings = [meaning]
        elif column.meaning == "capacity" and column.filled(table.process_rows):
            doubt = "beside a flow, this could be the specific heat or the heat capacity flow rate."
            answers = (table.as_meaning(column, one) for one in ("cp", "specific_heat"))
            raise ask(table.where(column), doubt, *answers)
        else:
            continue
        answers = (table.as_meaning(column, one) for one in meanings)
        raise ask(table.where(column), doubt, *answers, table.ignoring(column))


def _check_shifts(ends: list[Column], table: Table) -> None:
    """Shifted copies of the temperatures are not needed, unless each stream has its own shift."""
    copies = [c for c in ends if "shifted" in c.sense and c not in table.columns.values()]
    cells = ((c.cell(row), table.cell(row, c.meaning)) for c in copies for row in table.rows)
    shifts = {round(abs(approximate(shifted) - approximate(real)), 1) for shifted, real in cells}
    if sum(shift > 0 for shift in shifts) > 1 and "dt_contribution" not in table.columns:
        doubt = "the streams are shifted by different amounts. Give each a ΔT contribution."
        none = Choice("If none of them matters", {"ignore": list(map(table.reference, copies))})
        raise ask(table.where(copies[0]), doubt, none)


def check_unknown_columns(tables: Sequence[Table], options: Options) -> None:
    """Ask, in one question, about all the columns that are not known and could matter."""
    unknown = [
        (table, column, [meaning for meaning in meanings if meaning not in options.columns])
        for table in tables
        for column in table.unknown
        if (meanings := _could_mean(column, table, tables)) is not None
    ]
    if not unknown:
        return
    choices = [t.as_meaning(c, meaning) for t, c, own in unknown[:_MOST_LISTED] for meaning in own]
    every = list(dict.fromkeys(table.reference(column) for table, column, _ in unknown))
    table, column, _ = unknown[0]
    doubt = "this column may change the result, but its meaning is not known."
    if len(every) > 1:
        listed = ", ".join(dict.fromkeys(str(column) for _, column, _ in unknown))
        doubt = f"the columns {listed} may change the result, but their meanings are not known."
    if all(_lacks_heat(own) for own, _, _ in unknown) and (len(every) == 1 or not choices):
        doubt += " The streams need a CP, a duty, or a flow with a specific heat or with "
        doubt += "the difference of the two enthalpies, headed ΔH."
    else:
        none = Choice("If none of them matters", {"ignore": every})
        choices.append(none if len(every) > 1 else table.ignoring(column))
    raise ask(table.where(column), doubt, *{choice.label: choice for choice in choices}.values())


def _lacks_heat(table: Table) -> bool:
    known = table.columns.keys()
    has_product = "flow" in known and known & {"specific_heat", "specific_enthalpy"}
    has_heat = has_product or known & {"cp", "capacity", "duty", "sensible", "latent"}
    return bool(table.process_rows) and not has_heat and not table.words.of_exchangers


def _could_mean(column: Column, table: Table, tables: Sequence[Table]) -> Sequence[str] | None:
    """Return the meanings to offer for a column, or None if it cannot matter."""
    cells = column.filled(table.rows)
    texts = {cell for cell in cells if type(cell) is str}  # a remark is often repeated
    if not any(map(holds_numbers, [*texts, *(c for c in cells if type(c) is not str)])):
        return _words_could_mean(column, table, tables) if cells else None
    if column.at == len(table.header.cells) > 0 and table.sheet.separator in (",", " "):
        raise ask(
            table.where(column, next(row for row in table.rows if holds_numbers(column.cell(row)))),
            "the row has more cells than the header, so its columns may be shifted. Quote any "
            "name or decimal comma that holds the separator, or give the extra column a header.",
        )
    known = table.columns
    unit = table.unit_of(column)
    quantity, size = quantity_of(unit), compound(unit)
    if table.words.of_exchangers:
        header = column.header.replace(" a ", " ")  # in "cost a year", that is no symbol
        is_area = quantity == "area" or "area" in table.words.mentioned(header)
        if is_harmless(column, table.words) and not (is_area and "area" not in known):
            return None
        foreign = "hot_|cold_" if "stream_side" in known else "stream_"
        fitting = (m for m, own in EXCHANGER_MEANINGS.items() if own.quantity)
        fitting = (m for m in fitting if quantity in ("", EXCHANGER_MEANINGS[m].quantity))
        return [m for m in fitting if m not in known and not re.search(f"{foreign}|_ends|_area", m)]
    # A DataFrame's index has no header, and counts the rows in the first column.
    is_index = column.at == 0 and not column.header and counts_up(cells)
    is_index |= column.header in ("#", "№", "Unnamed: 0")
    is_size = quantity == "pressure" or (size and any(map(size.measures, _HARMLESS_SIZES)))
    if is_index or is_size or is_harmless(column, table.words, of_numbers=True):
        return None
    is_at_one_end = {"t_supply", "t_target"} & table.words.mentioned(column.header)
    if quantity == "specific_enthalpy" and is_at_one_end:
        return ()  # an enthalpy at one end is neither a latent heat nor a change of enthalpy
    if _lacks_heat(table) and not quantity:
        return [m for m in ("specific_heat", "cp", "duty", "flow") if m not in known]
    meanings = [*_SWITCHES] if set(map(text_of, cells)) <= {"0", "1"} else []
    meanings += _COULD_MEAN.get(quantity, (quantity,))
    impossible = {*known, "specific_heat", "specific_enthalpy"} if "flow" not in known else {*known}
    if "cp" not in known or table.unit_of(known["cp"]) or "flow symbol" in known["cp"].sense:
        impossible.add("flow")  # only a bare Cp could be multiplied by it
    if len(column.filled(table.process_rows)) == len(table.rows):
        impossible |= {"cost", "max_load"}
    if not table.process_rows:
        impossible |= {*HEATS, "max_temperature", "min_temperature"}
    replaces = quantity in ("duty", "cp") and table.process_rows  # as a revised duty does
    return [m for m in meanings if m not in impossible or (m == quantity and replaces)]


def _words_could_mean(
    column: Column, table: Table, tables: Sequence[Table]
) -> Sequence[str] | None:
    """Look for switches, types, units, the names of other streams, and any other categories."""
    words = table.words
    if "remark" in words.mentioned(column.header):
        return None
    cells = [text_of(cell) for cell in column.filled(table.rows)]
    texts = set(cells)
    has_blanks = len(cells) < len(table.rows)
    answers = {switch_in(text, words) for text in texts}
    if False in answers or (answers == {True} and has_blanks):
        if words.of_exchangers:
            return ("active",)
        return _SWITCHES if column.filled(table.process_rows) else ("active", "inactive", "loop")
    if words.of_exchangers or is_harmless(column, words):
        return None
    if sum(bool(description_in(text, words).meaning) for text in texts) > len(texts) / 2:
        raise ask(
            table.where(column),
            "this says what some numbers are, but not for every number, or not of which column. "
            "Give each kind of number a column of its own, with its unit in the header.",
        )
    if any(role and role.utility for role in (role_in(text, words) for text in texts)):
        return ("role" if "type" in table.columns else "type",)
    names = {other.text(row, "name") for other in tables for row in other.rows}
    if {name for text in texts for name in names_in(text)} <= names and table.process_rows:
        return ("forbidden", "required")
    # A few short words that divide the rows into groups may be yes and no in any language.
    are_short = all(len(text.split()) <= 2 and not re.search(r"\d", text) for text in texts)
    are_groups = len(texts) + has_blanks > 1 and (len(texts) <= 2 or len(texts) < len(cells))
    return (*_SWITCHES, "period", "zone") if column.header and are_short and are_groups else None


def ask_for_header(layout: Layout, options: Options, *more: Choice) -> InputError:
    """Return the question about rows under no known header. Neighbouring columns are offered."""
    sheet, rows = layout.sheet, layout.strays
    template = for_audience("`hensnb template` writes", "“Template” gives")
    wanted = "header with a supply and a target temperature"
    wanted = "table of exchangers, headed Tag, Hot, Cold, Duty" if options.of_exchangers else wanted
    doubt = f"found no {wanted}. Add or correct the header; {template} a table to start from."
    header = unknown_header(rows, options)
    if header is None:
        return ask(sheet.where(rows[0] if rows else None), doubt, *more)
    block = block_of(sheet, rows, *header, sheet.is_main)
    first = {column: text_of(column.cell(block.rows[0])) for column in block.every_column}
    choices = []
    if options.of_exchangers:
        texts = [c for c, text in first.items() if text and not (c.meaning or looks_numeric(text))]
        for hot, cold in (way for pair in pairwise(texts[:4]) for way in (pair, pair[::-1])):
            label = f"If {first[hot]!r} is on the hot side, and {first[cold]!r} on the cold"
            named = {"hot_side": block.reference(hot), "cold_side": block.reference(cold)}
            choices.append(Choice(label, {"columns": named}))
        return ask(sheet.where(block.header), doubt, *choices, *more)
    others = (*HEATS, "cost", "name", "id")
    numbers = [c for c, text in first.items() if looks_numeric(text) and c.meaning not in others]
    has_heat = any(column.meaning in HEATS for column in first)
    # Temperatures tend to be large, so those pairs are offered first.
    pairs = sorted(pairwise(numbers), key=lambda p: -min(abs(approximate(first[c])) for c in p))
    for supply, target in (way for pair in pairs[:3] for way in (pair, pair[::-1])):
        label = f"If the first row goes from {first[supply]} to {first[target]}"
        named = {"t_supply": block.reference(supply), "t_target": block.reference(target)}
        rest = [column for column in numbers if column not in (supply, target)]
        if has_heat or len(rest) != 1:  # any other columns are asked about next
            choices.append(Choice(label, {"columns": named}))
            continue
        for heat, what in (("cp", "a CP"), ("duty", "a duty")):
            arguments = {"columns": {**named, heat: block.reference(rest[0])}}
            choices.append(Choice(f"{label} with {what} of {first[rest[0]]}", arguments))
    return ask(block.sheet.where(block.header), doubt, *choices, *more)
