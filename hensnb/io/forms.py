"""A table with fixed columns, whose cells stay text as they were typed. The explorer edits these.

Its layout is known, so the reader's search for blocks does not run on it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hensnb.core.display import degree_of
from hensnb.core.problem import Problem
from hensnb.core.questions import ask
from hensnb.core.streams import GLIDE_FIELDS, STREAM_LIMITS, Segment, Stream, Utility
from hensnb.errors import InputError
from hensnb.io.tables.blocks import Column
from hensnb.io.tables.cells import Sheet
from hensnb.io.tables.entries import Entry, entries_of
from hensnb.io.tables.headers import roles_of
from hensnb.io.tables.labels import Role
from hensnb.io.tables.meanings import DIFFERENCES, MEANINGS
from hensnb.io.tables.options import Options, announced
from hensnb.io.tables.plant import problem_of_entries
from hensnb.io.tables.rows import Table
from hensnb.io.tables.scales import Scales
from hensnb.io.tables.units import is_price
from hensnb.io.tables.values import ASSUMED, records_of
from hensnb.io.tables.words import vocabulary


def _labels(*meanings: str) -> dict[str, str]:
    return {meaning: MEANINGS[meaning].label for meaning in meanings}


_FIRST = _labels("type", "t_supply", "t_target")
_LAST = _labels("film_coefficient", "dt_contribution")
_OF_UTILITIES = _labels("cost", "present_load", "emission_factor", "max_load")
#: For each form, the meaning and the label of each column.
FIELDS = {
    "Streams": {
        "name": "Stream",
        **_FIRST,
        **_labels("cp", "duty"),
        **_LAST,
        **_labels(*STREAM_LIMITS),
    },
    "Utilities": {"name": "Utility", **_FIRST, **_OF_UTILITIES, **_LAST, **_labels(*GLIDE_FIELDS)},
}
#: The same for the exchangers that a plant has, which `hensnb.read_network` reads by these labels.
EXCHANGERS = "Existing exchangers"
EXCHANGER_FIELDS = {
    "name": "Tag",
    "hot_side": "Hot",
    "cold_side": "Cold",
    "duty": "Duty",
    "area": "Area",
    **{
        f"{side}_{key}": f"{side.capitalize()} {key}"
        for keys in (["order"], ["share"], ["in", "out"])
        for side in ("hot", "cold")
        for key in keys
    },
    "u": "U",
    "shells": "Shells",
    "max_area": "Max area",
}
_EVERY_FORM = FIELDS | {EXCHANGERS: EXCHANGER_FIELDS}
#: The number of columns at the start of a form that hold text.
TEXT_COLUMNS = 2
#: What to do in a form, in place of each argument with which a file's question is answered.
_REMEDIES = {
    "decimal": "Type it with a decimal point, and with no mark for the thousands.",
    "prefer": "Correct one of the two cells, or empty it.",
    "units": "The unit is in the row under the header.",
    "hours": "Fill in “Running hours”, under the cost law.",
    "prices": "Type its price, or 0 if it is free.",
    "words": "Type hot or cold in the second column.",
}


@dataclass(frozen=True)
class Form:
    """Row 0 of ``rows`` holds the units, so the others have the numbers that the user sees."""

    title: str
    rows: tuple[tuple[str, ...], ...]

    @property
    def labels(self) -> list[str]:
        return list(_EVERY_FORM[self.title].values())

    @property
    def headers(self) -> list[str]:
        """The labels, each with any unit in brackets."""
        pairs = zip(self.labels, self.rows[0], strict=True)
        return [f"{label} ({unit})" if unit else label for label, unit in pairs]

    def unit(self, meaning: str) -> str:
        return self.rows[0][list(_EVERY_FORM[self.title]).index(meaning)]

    def put(self, row: int, column: int, block: Sequence[Sequence[str]]) -> "Form":
        """Return the form with a block of cells written in, whose top left cell is this one."""
        width = len(self.labels)
        rows = [list(cells) for cells in self.rows]
        rows += [[""] * width for _ in range(row + len(block) - len(rows))]
        for cells, new in zip(rows[row:], block, strict=False):
            cells[column : column + len(new)] = [cell.strip() for cell in new]
        while len(rows) > 1 and not any(rows[-1]):
            rows.pop()
        return replace(self, rows=tuple(map(tuple, rows)))

    @property
    def is_empty(self) -> bool:
        return not any(map(any, self.rows[1:]))

    def table(self) -> Table:
        sheet = Sheet(self.title, records=True).filled(enumerate([self.labels, *self.rows[1:]]))
        if sheet.overflow:
            raise sheet.overflow
        columns = tuple(
            Column(at, label, meaning, self.rows[0][at], is_certain=True)
            for at, (meaning, label) in enumerate(FIELDS[self.title].items())
        )
        header, *rows = sheet.rows
        roles = {row.number: Role(utility=self.title == "Utilities") for row in rows}
        table = Table(sheet, header, vocabulary(), columns, tuple(rows), roles=roles)
        return replace(table, roles=roles_of(table, Options()))


def problem_in(
    streams: Form, utilities: Form, dt_min: float, name: str, hours: float | None = None
) -> Problem:
    """Return the problem in two forms. An error's question points at the cell to correct."""
    options = Options()
    tables = [streams.table(), utilities.table()]
    scales = Scales.of(tables[0], hours)
    entries: list[Entry] = []
    try:
        for table in tables:
            # hensnb may have written the other cells, so their points prove no decimal mark.
            records, _ = records_of(table, scales, mark="")
            entries += entries_of(records, scales, options)
        if not any(entry.heat for entry in entries):
            raise InputError("The table of streams is empty. Type a stream in, or paste some rows.")
        problem, _, notes = problem_of_entries(entries, dt_min, name, scales, options)
    except InputError as error:
        if not error.question:
            raise
        place, doubt, choices = error.question
        keys = [key for choice in choices for key in choice.arguments]
        if place.header in _labels("soft", "loop").values():  # its doubt says what to type
            keys = []
        if "units" in keys and place.header:  # the unit is at fault, and not the number under it
            place = place._replace(row=0)
        remedies = dict.fromkeys(_REMEDIES.get(key, "") for key in keys)
        raise ask(place, " ".join(filter(None, [doubt, *remedies]))) from None
    return problem.replace(notes=[*announced(notes), *problem.notes], by_duty=False)


def exchanger_form(rows: Sequence[Sequence[str]] = (), heat: str = "", degrees: str = "") -> Form:
    """Return the form of existing exchangers, with the units of a plant."""
    u = f"{heat}/m²/{degree_of(degrees)}" if heat else ""
    units = ("", "", "", heat, "m²", "", "", "", "", *[degrees] * 4, u, "", "m²")
    return Form(EXCHANGERS, (units,)).put(1, 0, rows)


def format_number(value: float | None) -> str:
    """Return a number as a person would type it."""
    return "" if value is None else f"{value:.12g}"


def forms_of(problem: Problem) -> tuple[Form, Form]:
    """Return a problem's streams and its utilities as forms, with the prices as they were typed."""
    priced = next((utility for utility in problem.utilities if utility.is_priced), None)
    units = _column_units(problem, priced)

    def row_of(member: Stream | Utility, part: Segment) -> dict[str, str]:
        row = {key: format_number(value) for key, value in vars(part).items()}
        if part.film_coefficient and problem.film_quote:
            row["film_coefficient"] = format_number(part.film_coefficient / problem.film_quote[1])
        if isinstance(member, Utility):
            row |= {
                "loop": "yes" if member.loop else "",
                "min_glide": format_number(member.min_glide),
            }
            row |= {key: format_number(getattr(member, key)) for key in _OF_UTILITIES}
            row["cost"] = _price(member, priced)
        elif part.t_supply != part.t_target and not problem.by_duty:
            is_plain = (
                len(format_number(part.cp)) <= len(row["duty"]) + 2
            )  # so likely as it was typed
            if is_plain:
                row |= {"cp": format_number(part.cp), "duty": ""}
        if isinstance(member, Stream):
            for key, value in member.limits.items():
                text = value if isinstance(value, str) else format_number(value)
                row[key] = "yes" if key == "soft" else text
        return row | {"name": member.name, "type": member.kind}

    def form_of(title: str, members: Sequence[Stream | Utility]) -> Form:
        rows = [units, *(row_of(member, part) for member in members for part in member.segments)]
        return Form(title, tuple(tuple(row.get(key, "") for key in FIELDS[title]) for row in rows))

    return form_of("Streams", problem.streams), form_of("Utilities", problem.utilities)


def _column_units(problem: Problem, priced: Utility | None) -> dict[str, str]:
    """Return the unit of each numeric column. ``priced`` is the first utility with a price."""
    heat = problem.heat_unit
    degree = degree_of(problem.temperature_unit)
    by_quantity = {"temperature": problem.temperature_unit, "emission_factor": "kg/MWh"}
    if heat:
        by_quantity["duty"] = heat
        by_quantity["cp"] = f"{heat}/{degree}"
        by_quantity["film_coefficient"] = f"{heat}/m²/{degree}"
    if problem.film_quote:
        by_quantity["film_coefficient"] = problem.film_quote[0]
    if priced and priced.quote[0]:
        by_quantity["cost"] = priced.quote[0]
    elif priced and heat and priced.cost_per:
        by_quantity["cost"] = f"per {heat}/{priced.cost_per}"
    elif not priced and heat:
        by_quantity["cost"] = "€/MWh"
    units = {key: by_quantity.get(meaning.quantity, "") for key, meaning in MEANINGS.items()}
    return units | dict.fromkeys(DIFFERENCES, degree if problem.temperature_unit else "")


def _price(utility: Utility, first: Utility | None) -> str:
    """Return a price in the column's unit, which is that of the first, or else with its own."""
    if first is None:
        return ""
    if not utility.is_priced:
        return format_number(utility.cost) + ASSUMED
    if utility.quote[0] != first.quote[0] and is_price(utility.quote[0]):
        return f"{format_number(utility.typed_price)} {utility.quote[0]}"
    return format_number(utility.cost / first.quote[1])
