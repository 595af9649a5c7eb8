"""Keep one period of a plant that has several.

A period may show as a column of labels, as titles between the rows, as a label in the names, as a
list of values in a cell, or only as the same streams listed again.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from hensnb.core.problem import Note
from hensnb.core.questions import Choice, Place, argument, ask
from hensnb.errors import InputError
from hensnb.io.tables.blocks import Column
from hensnb.io.tables.cells import Measured, Row, Sheet
from hensnb.io.tables.labels import period_in
from hensnb.io.tables.numbers import approximate, is_blank, unit_in
from hensnb.io.tables.rows import Table
from hensnb.io.tables.words import normalized

#: The periods of each row of a table, by the row's number. A row with none runs in all of them.
RowPeriods = dict[int, list[str]]


def find_label(requested: str, labels: Sequence[str]) -> str | None:
    """Return the label that the user means: by its words, by its number, or by its position."""
    found = [label for label in labels if normalized(label) == normalized(requested)]
    if len(found) == 1:
        return found[0]
    if not requested.isdecimal():
        return requested if labels.count(requested) == 1 else None
    found = [label for label in labels if re.sub(r"\D", "", label) == requested]
    if len(found) == 1:
        return found[0]
    is_numbered = any(re.search(r"\d", label) for label in labels)
    if not is_numbered and 1 <= int(requested) <= len(labels):
        return labels[int(requested) - 1]
    return None


def with_one_period(tables: list[Table], requested: str | None) -> tuple[list[Table], list[Note]]:
    """Return the tables with the chosen period alone. If there are several, one must be chosen."""
    if tables[0].words.of_exchangers:
        return tables, []
    titled = _by_titles(tables)
    of_rows = [_by_column(t) if "period" in t.columns else titled[t] for t in tables]
    of_rows = of_rows if any(of_rows) else _by_repeats(tables)
    places: dict[str, tuple[str, Place]] = {}  # of labels that differ only in case, the first
    most_values = 0
    for table, periods in zip(tables, of_rows, strict=True):
        for row in table.rows if periods else ():
            for label in periods.get(row.number, ()):
                places.setdefault(normalized(label), (label, table.where("period", row)))
        for column in _with_lists(table):
            count = max(len(_listed(row.at(column.at))) for row in table.rows)
            places |= {str(n): (str(n), table.where(column)) for n in range(1, count + 1)}
            most_values = max(most_values, count)
    labels = [label for label, _ in places.values()]
    if not labels and requested:
        source = tables[0].sheet.source
        raise InputError(f"{source} has no periods. Leave {argument('period')} out.")
    if not labels:
        return tables, []
    can_add = most_values < 2  # separate rows can be read together, and a cell's values cannot
    chosen = find_label(requested, labels) if requested else None
    if can_add and requested == "all" and chosen is None:
        return tables, [Note(f"The rows of {', '.join(map(repr, labels))} are read together.")]
    if chosen is None and (len(labels) > 1 or requested):
        _, place = places[normalized(labels[min(1, len(labels) - 1)])]
        raise _ask_for_period(labels, place, can_add, requested)
    chosen = chosen or labels[0]
    kept = (_in_period(table, own, chosen) for table, own in zip(tables, of_rows, strict=True))
    return [table for table in kept if table.rows], [Note(f"The period {chosen!r} is read.")]


def _ask_for_period(
    labels: list[str], place: Place, can_add: bool, given: str | None
) -> InputError:
    choices = [
        Choice(f"To read period {label} alone", {"period": int(label)})
        if re.fullmatch(r"[1-9][0-9]{0,8}", label)
        else Choice(f"To read {label!r} alone", {"period": label})
        for label in labels[:24]
    ]
    if can_add:
        choices.append(Choice("If all run at once", {"period": "all"}))
    doubt = f"the streams are given for {len(labels)} periods or cases, and a network is for one."
    error = ask(place, f"there is no period {given!r}: {doubt}" if given else doubt, *choices)
    error.periods = tuple(labels)
    return error


def _listed(cell: Any) -> list[Any]:
    """Return the value for each period, if a cell has a list of them."""
    value = cell.value if isinstance(cell, Measured) else cell
    return value if isinstance(value, list) else []


def _with_lists(table: Table) -> list[Column]:
    numeric = table.numeric if table.sheet.records else []
    return [column for column in numeric if any(_listed(row.at(column.at)) for row in table.rows)]


def _in_period(table: Table, periods: RowPeriods, chosen: str) -> Table:
    """Return a table without the rows and the values of other periods."""
    key = normalized(chosen)
    rows = [row for row in table.rows if key in map(normalized, periods.get(row.number, [key]))]
    for column in _with_lists(table):
        for at, row in enumerate(rows):
            cell = row.at(column.at)
            values = {str(number): value for number, value in enumerate(_listed(cell), start=1)}
            if len(values) > 1 and chosen not in values:
                raise ask(table.where(column, row), f"add a value for period {chosen}.")
            if values:
                value = values.get(chosen, values["1"])
                rows[at] = row.put(column.at, Measured(value, unit_in(cell)))
    return replace(table, rows=tuple(rows))


def _by_titles(tables: list[Table]) -> dict[Table, RowPeriods]:
    """A title holds for the rest of its sheet. Utilities have a period only if each has its own."""
    periods: dict[Table, RowPeriods] = {table: {} for table in tables}
    in_force: dict[Sheet, str] = {}
    of_utilities = set()
    for table in tables:
        for row in table.rows:
            if period := table.periods[row.number] or in_force.get(table.sheet):
                in_force[table.sheet] = period
                periods[table][row.number] = [period]
                if table.roles[row.number].utility:
                    of_utilities.add(period)
    if len(of_utilities) > 1:
        return periods
    for table, own in periods.items():
        periods[table] = {number: own[number] for number in own if not table.roles[number].utility}
    return periods


def _by_column(table: Table) -> RowPeriods:
    texts = {row.number: table.text(row, "period").removesuffix(".0") for row in table.rows}
    for row in table.rows:
        if re.fullmatch(r"(?i)#[a-z].*|nan|inf", text := texts[row.number]):
            raise ask(table.where("period", row), f"{text!r} is not a period. Correct it.")
    process = [texts[row.number] for row in table.process_rows]
    given = [text for text in process if text]
    if process[:1] != [""] and len(set(given)) == len(given) < len(process):
        for above, row in pairwise(table.process_rows):  # a label heads the rows below it
            texts[row.number] = texts[row.number] or texts[above.number]
    is_numbered = any(text.isdigit() for text in texts.values())
    periods = {}
    for number, text in texts.items():
        span = re.fullmatch(r"(\d{1,3})\s*[-–]\s*(\d{1,3})", text)
        if is_numbered and span and int(span[1]) <= int(span[2]):
            periods[number] = [str(n) for n in range(int(span[1]), int(span[2]) + 1)]
        elif not is_blank(text or None) and not table.words.means(text, "every"):
            periods[number] = re.split(r"\s*(?:[,;&+]|\band\b)\s*", text[:200])
    return periods


def _by_repeats(tables: list[Table]) -> list[RowPeriods]:
    """Label each occurrence, if most streams come again over the same temperatures.

    The label is a season in the name, as in "Gas (summer)", or else a number.
    """
    names = [table.text(row, "name") for table in tables for row in table.rows]
    words = set(re.findall(r"[^\W\d_]+", " ".join(names)))
    has_labels = any(tables[0].words.means(w, kind) for w in words for kind in ("season", "period"))
    listed: dict[tuple[Any, ...], list[tuple[Table, Row, str]]] = {}
    by_position = any(table.process_rows and "name" not in table.columns for table in tables)
    for table in tables if has_labels or by_position or len(set(names)) < len(names) else ():
        for position, row in enumerate(table.rows):
            label, name, role = "", table.text(row, "name"), table.roles[row.number]
            if has_labels and role.utility is None:
                label, name = period_in(name, table.words)
            supply, target = _ends(table, row)
            identity = position if by_position or not name else name
            key = role, table.sheet, table.text(row, "zone"), identity, supply > target
            listed.setdefault(key, []).append((table, row, label))
    periods: dict[Table, RowPeriods] = {table: {} for table in tables}
    repeated = []
    for rows in listed.values():
        low, high = sorted(_ends(*rows[0][:2]))
        counts = [1]
        for table, row, _ in rows[1:]:  # a segment that follows belongs to the same occurrence
            ends = _ends(table, row)
            is_again = max(low, min(ends)) < min(high, max(ends)) or (low, high) == ends
            counts.append(counts[-1] + is_again)
        if counts[-1] > 1:
            repeated.append(rows)
            for (table, row, label), count in zip(rows, counts, strict=True):
                periods[table][row.number] = [label or str(count)]
    streams = sum(not role.utility for role, *_ in listed)
    is_labelled = any(label for rows in repeated for _, _, label in rows)
    if is_labelled or (len(repeated) > 1 and 2 * len(repeated) > streams):
        return list(periods.values())
    return [{} for _ in tables]


def _ends(table: Table, row: Row) -> tuple[float, float]:
    return approximate(table.cell(row, "t_supply")), approximate(table.cell(row, "t_target"))
