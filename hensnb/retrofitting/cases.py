"""The conditions at which a network is rated, each as a named stream table."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hensnb.core import Problem, Stream, Utility, finite
from hensnb.core.display import distinct
from hensnb.core.questions import Place, ask
from hensnb.errors import HensnbWarning, InputError, suggest
from hensnb.io.reading import is_case, opened, read
from hensnb.io.tables.cells import Document, Sheet, text_of
from hensnb.io.tables.labels import Label, parse_label
from hensnb.io.tables.numbers import decimal_mark, is_blank, looks_numeric, number_in
from hensnb.io.tables.scales import Scales
from hensnb.io.tables.words import vocabulary

#: What a case can change of a stream. ``flow`` is a multiple of the flow in the stream table.
FIELDS = ("t_supply", "t_target", "cp", "duty", "flow")
#: A greater multiple is more likely a percentage, or the flow itself.
_MOST_FLOW = 5
#: The degrees by which rounding may move a supply.
_SAME_SUPPLY = 1e-9
Case = tuple[str, Problem]


def cases_of(source: Any, base: Problem, **options: Any) -> list[Case]:
    """Return each case in a source, with all the streams and utilities of ``base``, in order."""
    cases = list(_cases(source, base, "case", options))
    if not cases:
        raise InputError("There is no case to rate. Give one, such as {'Feed': {'cp': 66}}.")
    names = distinct((name for name, _ in cases), " ")
    return [
        (name, _completed(name, case, base)) for name, (_, case) in zip(names, cases, strict=True)
    ]


def _cases(source: Any, base: Problem, name: str, options: dict[str, Any]) -> Iterator[Case]:
    if source is None:
        yield "as designed", base
    elif isinstance(source, Problem):
        yield (source.name if name == "case" else name), source
    elif _is_changes(source):
        yield name, changed(base, source, f"Case {name!r}")
    elif isinstance(source, Mapping) and all(map(_is_one_case, source.values())):
        for key, case in source.items():
            own = list(_cases(case, base, str(key), options))
            yield from ((str(key) if len(own) == 1 else f"{key}: {n}", p) for n, p in own)
    elif isinstance(source, list | tuple) and all(map(_is_one_case, source)):
        for number, case in enumerate(source, start=1):
            yield from _cases(case, base, f"case {number}" if _is_changes(case) else name, options)
    else:
        yield from _table_cases(source, base, options)


def _is_changes(source: Any) -> bool:
    """Tell whether this is a mapping from names to mappings of plain values."""
    return isinstance(source, Mapping) and all(
        isinstance(own, Mapping) and own and not any(isinstance(v, Mapping) for v in own.values())
        for own in source.values()
    )


def _is_one_case(source: Any) -> bool:
    return isinstance(source, Problem | str | os.PathLike) or _is_changes(source)


def _table_cases(source: Any, base: Problem, options: dict[str, Any]) -> Iterator[Case]:
    """Yield the rows of a table of changes, or else the periods of a stream table."""
    name = Path(source).stem if isinstance(source, str | os.PathLike) else "case"
    content = opened(source, options.get("encoding"))
    for sheet in content.sheets if isinstance(content, Document) else ():
        if sheet.rows and any(_column_of(text_of(cell), base) for cell in sheet.rows[0].cells):
            yield from _rows_of_changes(sheet, base)
            return
    options = {"hours": base.hours, **options}
    try:
        problems = {name: _read_case(content, base, options)}
    except InputError as error:
        if not error.periods or options.get("period"):
            raise
        problems = {p: _read_case(content, base, {**options, "period": p}) for p in error.periods}
    for label, problem in problems.items():
        if not isinstance(problem, Problem):
            raise InputError(f"{name} has interval heats only. Give a stream table.")
        yield label, problem


def _read_case(content: Any, base: Problem, options: dict[str, Any]) -> Any:
    """Read a stream table without its approach temperatures, which play no part in a rating."""
    options = {"dt_min": base.dt_min or 0.0, **options}
    if isinstance(content, Document) and not is_case(content.sheets):
        options["columns"] = {"dt_contribution": None, **(options.get("columns") or {})}
    return read(content, **options)


def _column_of(text: str, base: Problem) -> tuple[str, Label] | None:
    """Return the stream and the field that a header such as "Feed supply (°C)" names."""
    for name in sorted({member.name for member in base.members}, key=len, reverse=True):
        if text.casefold().startswith(name.casefold()) and not text[len(name) :][:1].isalnum():
            header = parse_label(text[len(name) :].strip(" _.:,"), vocabulary())
            meaning = "cp" if header.meaning == "capacity" else header.meaning
            if meaning in FIELDS:
                unit = "%" if "%" in text[len(name) :] else header.unit
                return name, header._replace(meaning=meaning, unit=unit)
    return None


def _rows_of_changes(sheet: Sheet, base: Problem) -> Iterator[Case]:
    """Yield a case for each row of a table that has a column for each thing that changes."""
    header, *rows = sheet.rows
    columns = {at: _column_of(text_of(cell), base) for at, cell in enumerate(header.cells)}
    for at, column in columns.items():
        if at and not column and any(looks_numeric(row.at(at)) for row in rows):
            raise ask(
                sheet.where(header, at, text_of(header.at(at))),
                "this header names no stream and field. Write one such as "
                f"'{base.streams[0].name} supply', with supply, target, CP, duty or flow.",
            )
    scales = Scales(base.temperature_unit, base.heat_unit, base.hours)
    numbers = ([row.at(at) for row in rows] for at, column in columns.items() if column)
    mark = decimal_mark(numbers, sheet.separator)
    for number, row in enumerate(rows, start=1):
        changes: dict[str, dict[str, float]] = {}
        for at, column in columns.items():
            if column and not is_blank(row.at(at)):
                stream, (field, unit, _) = column
                place = sheet.where(row, at, text_of(header.at(at)))
                value = _cell_value(row.at(at), field, unit, scales, mark, place)
                changes.setdefault(stream, {})[field] = value
        label = text_of(row.at(0)) if columns[0] is None else ""
        yield label or f"case {number}", changed(base, changes, str(sheet.where(row)))


def _cell_value(cell: Any, field: str, unit: str, scales: Scales, mark: str, place: Place) -> float:
    value, own_unit = number_in(cell, mark, place)
    unit = own_unit or unit
    is_temperature = field in ("t_supply", "t_target")
    if text_of(cell).startswith("+") or (value < 0 and not is_temperature):
        example = "110% for a tenth more" if field == "flow" else "35 for a supply at 35"
        raise ask(place, f"{text_of(cell)!r} looks like a change. Give the new value: {example}.")
    if field != "flow":
        return scales.convert(field, value, unit, place)
    multiple = value / 100 if unit == "%" else value
    if unit not in ("", "%") or multiple > _MOST_FLOW or (unit and 0 < value < _MOST_FLOW):
        raise ask(place, "give a flow as a multiple of the usual one: 1.1, or else 110%.")
    return multiple


def changed(base: Problem, changes: Mapping[str, Mapping[str, Any]], place: str) -> Problem:
    """Return a stream table with other flows and temperatures for the members that are named."""
    names = [member.name for member in base.members]
    for name, own in changes.items():
        if names.count(name) != 1:
            trouble = "two streams are called" if name in names else "there is no stream or utility"
            cure = "Give the case as a stream table." if name in names else "Correct the name."
            raise InputError(f"{place}: {trouble} {name!r}.{suggest(str(name), names)} {cure}")
        for field in sorted(set(own) - set(FIELDS), key=str):
            raise InputError(f"{place}: cannot change {field!r}. Give one of {', '.join(FIELDS)}.")
    values = {
        name: {key: finite(value, f"{key} of {name!r}", place) for key, value in own.items()}
        for name, own in changes.items()
    }
    return base.replace(
        streams=[_changed_stream(s, values.get(s.name, {}), place) for s in base.streams],
        utilities=[_changed_utility(u, values.get(u.name, {}), place) for u in base.utilities],
    )


def with_feeds(case: Problem, base: Problem, outlets: Mapping[str, float]) -> Problem:
    """Return a case in which each stream that is fed starts at its feed's outlet, less the drop.

    The drop is that of the plant's own table, unless the case gives the stream another supply.
    """
    streams = []
    for stream, usual in zip(case.streams, base.streams, strict=True):
        if usual.fed_by in outlets and stream.duty:
            table = base if stream.t_supply == usual.t_supply else case
            (feed,) = (other for other in table.streams if other.name == usual.fed_by)
            supply = outlets[feed.name] - (feed.t_target - stream.t_supply)
            if abs(supply - stream.t_supply) > _SAME_SUPPLY:
                place = f"Case {case.name!r}, with the outlet of {feed.name!r} as the supply"
                stream = _changed_stream(stream, {"t_supply": supply}, place)
        streams.append(stream)
    return case if tuple(streams) == case.streams else case.replace(streams=streams)


def _changed_stream(stream: Stream, values: Mapping[str, float], place: str) -> Stream:
    """Each segment keeps its CP when a temperature changes, unless a new CP or duty is given."""
    if not values:
        return stream
    place = f"{place}, {stream.name!r}"
    sizes = [field for field in ("cp", "duty", "flow") if field in values]
    if len(sizes) > 1 or any(values[field] < 0 for field in sizes):
        raise InputError(f"{place}: give just one of cp, duty and flow, and zero or more.")
    if values.get("flow", 1) > _MOST_FLOW:
        raise InputError(
            f"{place}: flow is {values['flow']:g} times the usual one. Give 110% as 1.1. If so "
            "much is meant, give the cp or the duty."
        )
    parts = list(stream.segments)
    sign = 1 if stream.kind == "cold" else -1
    ends = {field: values[field] for field in ("t_supply", "t_target") if field in values}
    if stream.t_supply == stream.t_target and len(parts) == 1 and len(set(ends.values())) == 1:
        ends = dict.fromkeys(("t_supply", "t_target"), next(iter(ends.values())))
        parts = [replace(parts[0], **ends)]
        ends = {}
    for field, temperature in ends.items():
        at = 0 if field == "t_supply" else len(parts) - 1
        parts[at] = replace(parts[at], **{field: temperature})
    for at, (old, new) in enumerate(zip(stream.segments, parts, strict=True)):
        span = sign * (new.t_target - new.t_supply)
        if ends and new != old and not (span > 0 and old.t_supply != old.t_target):
            raise InputError(
                f"{place}: its segment from {old.t_supply:g} to {old.t_target:g} cannot become one "
                f"from {new.t_supply:g} to {new.t_target:g}. Give the case as a stream table."
            )
        if ends and new != old:
            parts[at] = replace(new, duty=old.cp * span)
    duty = sum(part.duty for part in parts)
    factor = values.get("flow", 1.0)
    if "cp" in values:
        if len(parts) > 1 or stream.t_supply == stream.t_target:
            raise InputError(f"{place} has no one CP. Give its flow as a multiple, or its duty.")
        parts = [replace(parts[0], duty=values["cp"] * abs(parts[0].t_target - parts[0].t_supply))]
    elif "duty" in values:
        factor = values["duty"] / duty if duty else 0.0
    parts = [replace(part, duty=factor * part.duty) for part in parts]
    return Stream.of_segments(stream.name, stream.kind, parts, {"soft": stream.soft})


def _changed_utility(utility: Utility, values: Mapping[str, float], place: str) -> Utility:
    """A new supply temperature alone moves the return temperature by as much."""
    if not set(values) <= {"t_supply", "t_target"}:
        raise InputError(f"{place}: {utility.name!r} is a utility. Change only its temperatures.")
    supply = values.get("t_supply", utility.t_supply)
    target = values.get("t_target", utility.t_target + supply - utility.t_supply)
    glide = abs(target - supply)
    least = utility.min_glide
    if least:  # one that must run its whole glide goes on doing so
        least = glide if utility.least_part == 1 else min(least, glide)
    return replace(utility, t_supply=supply, t_target=target, min_glide=least or None)


def _completed(name: str, case: Problem, base: Problem) -> Problem:
    """Return a case with the members of ``base``. A stream that it does not list has no flow."""
    for what in ("temperature_unit", "heat_unit"):
        units = getattr(case, what), getattr(base, what)
        if all(units) and units[0] != units[1]:
            raise InputError(
                f"Case {name!r} is in {units[0]}, and the network in {units[1]}. Convert the case."
            )
    streams = {stream.key: stream for stream in case.streams}
    known = {stream.key for stream in base.streams}
    for kind, stranger in sorted(streams.keys() - known):
        raise InputError(
            f"Case {name!r} has the {kind} stream {stranger!r}, which the network does not."
            f"{suggest(stranger, base.names(kind))} Use the names of the network's stream table."
        )
    absent: Sequence[str] = [s.name for s in base.streams if s.key not in streams]
    if absent:
        text = f"Case {name!r} does not list {', '.join(map(repr, absent))}, so each has no flow."
        warnings.warn(text, HensnbWarning, stacklevel=4)
    utilities = {utility.key: utility for utility in case.utilities}
    return base.replace(
        name=name,
        streams=[streams.get(s.key) or _changed_stream(s, {"flow": 0}, name) for s in base.streams],
        utilities=[utilities.get(u.key, u) for u in base.utilities],
    )
