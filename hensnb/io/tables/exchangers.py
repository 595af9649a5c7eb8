"""Stage 5 for a table of exchangers: rows of checked cells, in the units of a stream table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from hensnb.core.problem import Note, Problem
from hensnb.core.questions import Choice, Place, ask
from hensnb.errors import suggest
from hensnb.io.tables.cells import Sheet
from hensnb.io.tables.choosing import select
from hensnb.io.tables.numbers import is_blank
from hensnb.io.tables.options import Options
from hensnb.io.tables.scales import Scales
from hensnb.io.tables.values import Record, description, mark_of, records_of
from hensnb.io.tables.words import normalized

#: A stage, then perhaps a letter for its branch, and then perhaps a place on that branch.
_ORDER = re.compile(r"([-+]?[0-9]{1,9}(?:[.,][0-9]{1,9})?)\.?\s*([a-z]*)\s*([0-9]{0,9})")
#: A header with one of these says that the inlet comes first.
_ORDERED = {"t_supply", "hot_in", "cold_in"}
#: Shell passes and tube passes, as in 1-2.
_PASSES = re.compile(r"(?<![\w./-])([1-9])\s*[-–/:x]\s*([1-9][0-9]?)(?![\w./-])")
_MOST_SHELLS = 1000
_OTHER = {"hot": "cold", "cold": "hot"}


class Order(NamedTuple):
    """A place along a stream. With no ``branch``, the exchanger has a branch to itself."""

    stage: float
    branch: str = ""
    rank: int = 0


class SideEntry(NamedTuple):
    """What a row says of the hot or the cold side. ``name`` is spelled as in the problem."""

    name: str
    order: Order | None = None
    share: float | None = None
    inlet: float | None = None
    outlet: float | None = None


@dataclass(frozen=True, eq=False)
class ExchangerEntry:
    """One row of the table. None stands for a blank cell."""

    tag: str
    place: Place
    hot: SideEntry
    cold: SideEntry
    load: float | None
    area: float | None
    u: float | None = None
    #: The number of 1-2 shells in series, or 0 if the row says that it is counter-current.
    shells: int | None = None
    max_area: float | None = None
    #: "hot" if its type is a heater, and "cold" if it is a cooler.
    utility_kind: str = ""

    def side(self, kind: str) -> SideEntry:
        return self.hot if kind == "hot" else self.cold


def exchangers_in(
    sheets: Sequence[Sheet], problem: Problem | None, options: Options, any_names: bool = False
) -> tuple[list[ExchangerEntry], Scales, list[Note]]:
    """Return the exchangers, their units, and notes on how the tables were understood.

    With no ``problem``, the table's own names and units hold. With ``any_names``, a name that the
    problem lacks stays as it is written.
    """
    selection = select(sheets, options)
    names: dict[str, dict[str, None]] = {kind: {} for kind in _OTHER}
    if problem:
        scales = Scales(problem.temperature_unit, problem.heat_unit, problem.hours)
        names = {kind: dict.fromkeys(problem.names(kind)) for kind in _OTHER}
    else:
        scales = Scales.of(selection.tables[0])
    entries = []
    notes = []
    for table in selection.tables:
        records, about_rows = records_of(table, scales, mark_of(table, selection.tables, options))
        notes += [description(table), *about_rows]
        for record in records:
            sides = [
                key for key in ("hot_side", "cold_side", "stream_side") if key in table.columns
            ]
            if record.number("duty") == 0 and not (problem and all(map(record.text, sides))):
                what = record.text("name") or "this exchanger"
                notes.append(Note(f"{record.where()}: {what} has no duty, and was left out."))
                continue
            for kind in _OTHER if any_names or not problem else ():
                name = record.text(f"{kind}_side")
                if name and normalized(name) not in map(normalized, names[kind]):
                    names[kind][name] = None
            entries.append(_entry(record, problem, names))
    if not any(entry.load != 0 for entry in entries):
        table = selection.tables[0]
        raise ask(table.where(), "no exchanger with a load is listed. Add a row for each.")
    return _with_tags(entries), scales, [*notes, *selection.notes]


def _entry(
    record: Record, problem: Problem | None, names: dict[str, dict[str, None]]
) -> ExchangerEntry:
    if problem and "stream_side" in record.table.columns:
        sides = _sides_of_heater(record, problem, names)
    else:
        sides = {k: _side(record, k, k, _member(record, f"{k}_side", k, names)) for k in _OTHER}
    u = record.number("u")
    if u == 0:
        raise ask(record.where("u"), "U is 0. Give it, or leave the cell blank.")
    area, most = _area(record), record.number("max_area")
    if most is not None and not (most > 0 and most >= (area or 0)):
        doubt = "the greatest area is less than the exchanger has. Give its whole area, or a blank."
        raise ask(record.where("max_area"), doubt)
    types = record.table.words.mentioned(record.text("construction"))
    kind = "hot" if "heater" in types else "cold" if "cooler" in types else ""
    tag, load = record.text("name"), record.number("duty")
    hot, cold = sides["hot"], sides["cold"]
    return ExchangerEntry(
        tag, record.where(), hot, cold, load, area, u, _shells(record), most, kind
    )


def _area(record: Record) -> float | None:
    """Return the whole area. An exported retrofit has the one that it needs beside the old one."""
    areas = {key: record.number(key) for key in ("area", "installed_area", "shell_area")}
    if areas["shell_area"] and not areas["area"]:
        if not record.number("shells"):
            doubt = "this is the area of one shell. Give their number in a column Shells."
            raise ask(record.where("shell_area"), doubt)
        areas["shell_area"] *= record.number("shells") or 1
    area = max(filter(None, areas.values()), default=None)
    for key in (key for key in areas if area is None and areas[key] == 0):
        raise ask(record.where(key), "the area is 0. Give it, or leave the cell blank.")
    return area


def _shells(record: Record) -> int | None:
    """Return the 1-2 shells that a row states, or refuse an arrangement that the model lacks."""
    number = record.number("shells")
    if number is not None and not (number.is_integer() and number <= _MOST_SHELLS):
        doubt = f"give the number of shells in series, as a whole number up to {_MOST_SHELLS}."
        raise ask(record.where("shells"), doubt)
    for meaning in ("arrangement", "construction"):
        text, words = record.text(meaning), record.table.words
        said = words.own.get(normalized(text)) or words.mentioned(text)
        passes = None if normalized(text) in words.own else _PASSES.search(text)
        shell_passes, tube_passes = map(int, passes.groups()) if passes else (0, 0)
        is_lacking = "other arrangement" in said
        if not is_lacking and passes and tube_passes % (2 * shell_passes) == 0:
            return shell_passes * int(number or 1)
        if not is_lacking and ("counter-current" in said or 0 < shell_passes == tube_passes):
            return 0
        if is_lacking or passes or (meaning == "arrangement" and not is_blank(text or None)):
            raise ask(
                record.where(meaning),
                f"hensnb has no model of the arrangement {text!r}. It has counter-current "
                "exchangers, and shells with an even number of tube passes, such as 1-2.",
                Choice("To take it as counter-current", {"words": {text: "counter-current"}}),
            )
    return None if number is None else int(number)


def _sides_of_heater(
    record: Record, problem: Problem, names: dict[str, dict[str, None]]
) -> dict[str, SideEntry]:
    """Return the two sides of a row that names a stream and, if several could serve, a utility."""
    stream, utility = record.text("stream_side"), record.text("utility_side")
    kinds = {one.kind for one in problem.streams if normalized(one.name) == normalized(stream)}
    if len(kinds) != 1:
        near = suggest(stream, [one.name for one in problem.streams])
        doubt = f"{stream!r} is not the name of just one process stream.{near}"
        raise ask(record.where("stream_side"), f"{doubt} Correct it, or use columns Hot and Cold.")
    (kind,) = kinds
    serving = [one.name for one in problem.utilities if one.kind != kind]
    if utility:
        serving = [_member(record, "utility_side", _OTHER[kind], names)]
    if len(serving) != 1:
        doubt = f"name the {_OTHER[kind]} utility that serves this stream, in a column Utility."
        raise ask(record.where("utility_side"), doubt)
    side = _side(record, "stream", kind, _member(record, "stream_side", kind, names))
    return {kind: side, _OTHER[kind]: SideEntry(serving[0])}


def _side(record: Record, prefix: str, kind: str, name: str) -> SideEntry:
    """Return one side of an exchanger, from the columns whose meanings start with ``prefix``."""
    order = _order(record, f"{prefix}_order")
    if order is None and (stage := _order(record, "stage")):
        # Stage 1 is at the hot end, where a hot stream begins and a cold one ends.
        order = stage if kind == "hot" else Order(-stage.stage, stage.branch, -stage.rank)
    if record.number("duty") == 0:  # the temperatures of an idle exchanger say nothing
        return SideEntry(name, order)
    if f"{prefix}_ends" in record.values:
        doubt = "give the inlet and the outlet temperature here, as in 200 / 140."
        raise ask(record.where(f"{prefix}_ends"), doubt)
    inlet, outlet = (record.number(f"{prefix}_{end}", signed=True) for end in ("in", "out"))
    if inlet is not None and outlet is not None:
        is_backwards = (inlet - outlet if kind == "cold" else outlet - inlet) > 1e-6
        column = record.table.columns[record.values[f"{prefix}_in"].column]
        # A range under a header that does not say "in/out" is often written upwards.
        is_range = column.meaning.endswith("_ends") and not _ORDERED & column.sense
        if is_backwards and is_range:
            inlet, outlet = outlet, inlet
        elif is_backwards:
            raise ask(
                record.where(f"{prefix}_out"),
                f"the {kind} side goes from {inlet:g} to {outlet:g}, which is the wrong way. "
                "Correct the temperatures, or swap the two sides.",
            )
    share = record.number(f"{prefix}_share")
    if share is not None and not 0 < share <= 1:
        doubt = "is no share of the flow. Give a fraction such as 0.4, or 40%."
        raise ask(record.where(f"{prefix}_share"), f"{record.text(f'{prefix}_share')} {doubt}")
    return SideEntry(name, order, share, inlet, outlet)


def _member(record: Record, meaning: str, kind: str, names: dict[str, dict[str, None]]) -> str:
    """Return the stream or utility that a cell names. Case and spacing need not agree."""
    written = record.text(meaning)
    if written in names[kind]:
        return written
    place = record.where(meaning)
    if not written:
        raise ask(place, f"the {kind} side is blank. Name its stream or utility.")
    alike = [name for name in names[kind] if normalized(name) == normalized(written)]
    if len(alike) == 1 and normalized(written):
        return alike[0]
    if written in names[_OTHER[kind]]:
        doubt = f"{written!r} is {_OTHER[kind]}, but stands on the {kind} side. Swap the sides."
        raise ask(place, doubt)
    raise ask(
        place,
        f"the stream table has no {kind} stream or utility {written!r}."
        f"{suggest(written, names[kind]) or _some_of(names[kind])} Correct the name, or add it to "
        "the stream table.",
    )


def _some_of(names: dict[str, None]) -> str:
    """List a side's last names, among which are its utilities."""
    more = " and more" if len(names) > 8 else ""
    return f" It has {', '.join(map(repr, list(names)[-8:]))}{more}."


def _order(record: Record, meaning: str) -> Order | None:
    if is_blank(record.table.cell(record.row, meaning)):
        return None
    found = _ORDER.fullmatch(record.text(meaning).lower())
    if not found or (found[3] and not found[2]):
        raise ask(
            record.where(meaning),
            f"cannot read {record.text(meaning)!r} as an order. Give a number, or one such as 2a1 "
            "for the first exchanger on branch a of stage 2.",
        )
    branch = "" if found[2] in ("st", "nd", "rd", "th") else found[2]
    return Order(float(found[1].replace(",", ".")), branch, int(found[3] or 0))


def _with_tags(entries: list[ExchangerEntry]) -> list[ExchangerEntry]:
    """Refuse a tag that appears twice, and give one to each row that has none."""
    places: dict[str, Place] = {}
    for entry in (entry for entry in entries if entry.tag):
        if entry.tag in places:
            doubt = f"the tag {entry.tag!r} is also in row {places[entry.tag].row}. Change one."
            raise ask(entry.place, doubt)
        places[entry.tag] = entry.place
    unused = (f"E{n}" for n in range(1, 2 * len(entries) + 1) if f"E{n}" not in places)
    return [entry if entry.tag else replace(entry, tag=next(unused)) for entry in entries]
