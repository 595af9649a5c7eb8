"""Stage 5: turn each record into an entry, which is a utility or a row of a stream."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from hensnb.core.problem import Caution, Note
from hensnb.core.questions import Choice, Place, ask
from hensnb.errors import InputError
from hensnb.io.tables.heat import Heat, heat_of
from hensnb.io.tables.labels import CODES, TYPES, Role, named_utility, role_in
from hensnb.io.tables.meanings import HEATS, MEANINGS, OF_UTILITIES
from hensnb.io.tables.options import Options
from hensnb.io.tables.rows import Table
from hensnb.io.tables.scales import Scales, unit_choices
from hensnb.io.tables.units import pressure_parts, registry, scale_map
from hensnb.io.tables.values import Record
from hensnb.io.tables.words import normalized

_ABSOLUTE_ZERO = {"°C": -273.15, "°C or K": -273.15, "K": 0, "°F": -459.67, "°R": 0}
#: The air's pressure in MPa, which a gauge does not show.
_ATMOSPHERE = 0.101325
#: Steam that is more degrees than this above its saturation temperature gets a warning.
_SUPERHEAT = 5
_PINT = {"pa": "Pa", "kpa": "kPa", "mpa": "MPa", "kgcm2": "kgf/cm**2", "kgfcm2": "kgf/cm**2"}


class Entry(NamedTuple):
    """What one row says, in the problem's units."""

    record: Record
    name: str
    #: "hot", "cold" or "both"; empty where the row alone does not say.
    kind: str
    #: The two temperatures. While ``kind`` is empty, they may be in either order.
    t_supply: float
    t_target: float
    #: None for a utility.
    heat: Heat | None
    notes: Sequence[Note]

    @property
    def place(self) -> Place:
        return self.record.where()

    @property
    def handles(self) -> list[str]:
        """The words by which an argument can name it: its name, and its row."""
        return [*filter(None, [self.name]), *self.record.table.sheet.names_of(self.record.row)]

    def directed(self, kind: str) -> "Entry":
        low, high = sorted((self.t_supply, self.t_target))
        supply, target = (high, low) if kind == "hot" else (low, high)
        return Entry(self.record, self.name, kind, supply, target, self.heat, self.notes)


def entries_of(records: Sequence[Record], scales: Scales, options: Options) -> list[Entry]:
    """Return one table's entries."""
    if not records:
        return []
    table = records[0].table
    for key in (key for key in ("type", "role") if key in table.columns):
        _check_types([record for record in records if record.text(key)], key)
    roles = list(map(_role, records))
    process = [record for record, role in zip(records, roles, strict=True) if not role.utility]
    _check_columns_of_utilities(table, process)
    entries = []
    for record, role in zip(records, roles, strict=True):
        start, end, notes = _temperatures(record, bool(role.utility), scales, options)
        is_ordered = True
        target = record.values.get("t_target")
        if target and target.column != "t_target":  # both temperatures stand in one cell
            is_ordered = "t_target" in table.columns[target.column].sense  # as in "T in/out"
            is_ordered |= bool(re.search("[>→]", record.text(target.column)))
            # People write a range upwards, whichever way it runs.
            is_ordered |= start > end and not role.utility
        kind = _kind(record, role, start, end if is_ordered else start)
        heat = None if role.utility else heat_of(record, abs(start - end), scales, options.prefer)
        if heat is None and (record.has("duty") or record.has("cp")):
            text = "a utility's load is chosen, so its heat is not used. Max load sets a limit."
            notes.append(Note(f"{record.where()}: {text}"))
        if heat and not heat.sensible and not heat.latent:
            text = "the heat is 0, so this stream plays no part. If it is not known, fill it in."
            notes.append(Caution(f"{record.where()}: {text}", "streams"))
        name = record.text("name")
        named = role.utility is None and named_utility(name, table.words)
        if named and named.kind == kind:
            text = f"{name!r} has a heat, so it is a process stream. A utility needs that type."
            notes.append(Caution(f"{record.where()}: {text}", "streams", "utilities"))
        entries.append(Entry(record, name, kind, start, end, heat, notes))
    return entries


def _direction(record: Record) -> str:
    """Return "hot" or "cold" by the two temperatures, or "" if they do not differ."""
    ends = [record.values[end].number for end in ("t_supply", "t_target") if end in record.values]
    if len(ends) < 2 or not abs(ends[0] - ends[1]) > 0:
        return ""
    return "hot" if ends[0] > ends[1] else "cold"


def _without_types(record: Record, meaning: str) -> list[Choice]:
    """Return the answer that leaves a column of types out, unless it marks the utilities."""
    table = record.table
    roles = (role_in(table.text(row, meaning), table.words) for row in table.rows)
    without = Choice("To let the temperatures decide", {"columns": {meaning: None}})
    return [] if any(role and role.utility for role in roles) else [without]


def _check_types(records: list[Record], meaning: str) -> None:
    """Ask about a type that is not known, and about codes that the temperatures do not confirm."""
    seen = set()
    for record in records:
        text, words = record.text(meaning), record.table.words
        if role_in(text, words) is None and record.table.columns[meaning].sense != {"utility"}:
            choices = (Choice(f"If it means a {kind}", {"words": {text: kind}}) for kind in TYPES)
            doubt = f"cannot read the type {text!r}."
            raise ask(record.where(meaning), doubt, *_without_types(record, meaning), *choices)
        if text in CODES and text not in words.own:
            seen.add((text, _direction(record), any(map(record.has, HEATS))))
    confirmed = {("1", "cold", True), ("2", "hot", True)}
    fit = (CODES[c].startswith(way) and has_heat == (c in "12") for c, way, has_heat in seen)
    if seen <= confirmed or (confirmed <= seen and all(fit)):
        return
    offered = []
    for scheme in (CODES, dict(zip("2143", CODES.values(), strict=True))):
        used = {code: scheme[code] for code, _, _ in sorted(seen)}
        if all(scheme[code].startswith(way) for code, way, _ in seen):
            label = ", and ".join(f"{code} is a {kind}" for code, kind in used.items())
            offered.append(Choice(f"If {label}", {"words": used}))
    doubt = "the temperatures do not confirm what these codes mean. Write hot and cold, or choose."
    raise ask(records[0].where(meaning), doubt, *offered)


def _role(record: Record) -> Role:
    """Return a row's role. One that nothing marks may be a utility by its name."""
    role = record.table.roles[record.row.number]
    name, words = record.text("name"), record.table.words
    if role.utility is not None:
        return role
    if words.own and normalized(name) in words.own and (given := role_in(name, words)):
        return Role(role.kind or given.kind, bool(given.utility))
    named = named_utility(name, words)
    # Steam that is heated is steam that the plant raises or superheats.
    if named is None or {named.kind, role.kind or _direction(record)} == {"hot", "cold"}:
        return role
    if named.utility or not any(map(record.has, HEATS)):
        return Role(role.kind or named.kind, utility=True)
    return role


def _check_columns_of_utilities(table: Table, process: list[Record]) -> None:
    """Ask about a price, or the like, on a process stream."""
    for record in process if "loop" in table.columns else ():
        if record.switch("loop"):
            doubt = "only a utility can be a loop, and this is a process stream. Empty the cell."
            raise ask(record.where("loop"), doubt, table.ignoring(table.columns["loop"]))
    for meaning in (meaning for meaning in OF_UTILITIES if meaning in table.columns):
        having = [record for record in process if record.has(meaning)]
        if not having:
            continue
        column = table.columns[meaning]
        kinds = {r.text("name"): table.roles[r.row.number].kind or _direction(r) for r in having}
        choices = []
        if len(having) < len(process) and all(kinds) and all(kinds.values()):
            words = {name: f"{kind} utility" for name, kind in kinds.items()}
            choices.append(Choice("If the rows that have one are utilities", {"words": words}))
        if not column.is_certain:
            heats = ("duty", "cp") if meaning.endswith("load") else ()
            choices += [*(table.as_meaning(column, heat) for heat in heats), table.ignoring(column)]
        doubt = f"this is {MEANINGS[meaning].description}, but the row is a process stream."
        remedy = "If it is a utility, say hot utility or cold utility in a type column."
        raise ask(having[0].where(meaning), f"{doubt} {remedy}", *choices)


def _temperatures(
    record: Record, is_utility: bool, scales: Scales, options: Options
) -> tuple[float, float, list[Note]]:
    """Return a row's two temperatures, which for steam may follow from its pressure."""
    meaning = "t_supply" if "t_supply" in record.values else "temperature"
    start, end = record.number(meaning, signed=True), record.number("t_target", signed=True)
    notes: list[Note] = []
    if "pressure" in record.values:
        is_steam = is_utility and "steam" in record.table.words.mentioned(record.text("name"))
        if is_steam and not (start or end):
            start = end = None  # beside its pressure, a zero stands for "not given"
        if start is None:
            start = _saturation(record, is_utility, scales, options)
            end = start if end is None else end
            text = f"steam at this pressure condenses at {start:g} {scales.temperature}."
            notes.append(Note(f"{record.where()}: {text}", "streams", "utilities", "units"))
        elif is_steam:
            with suppress(InputError):  # the pressure is only a check here
                saturated = _saturation(record, is_utility, scales, options)
                if start > saturated + _SUPERHEAT and end in (None, start):
                    used = f"{record.where()}: {start:g} is used"
                    text = f"{used}, but at this pressure steam condenses at {saturated:g}."
                    notes.append(Caution(text, "streams", "utilities"))
    if end is None and (is_utility or meaning == "temperature"):
        end = start
    if start is None or end is None:
        missing = "t_supply" if start is None else "t_target"
        choices = [] if len(record.values) > 1 else [record.table.leaving_out([record.row])]
        doubt = f"{MEANINGS[missing].description} is missing. Fill it in, or delete the row."
        raise ask(record.where(missing), doubt, *choices)
    if min(start, end) < _ABSOLUTE_ZERO.get(scales.temperature, -math.inf):
        place = record.where("t_supply" if start < end else "t_target")
        raise ask(place, "the temperature is below absolute zero. Check its unit.")
    return start, end, notes


def _saturation(record: Record, is_utility: bool, scales: Scales, options: Options) -> float:
    """Return the temperature at which a row's steam condenses, by the IAPWS-IF97 tables."""
    import seuif97

    place, name, given = record.where("pressure"), record.text("name"), record.values["pressure"]
    sense = record.table.columns[given.column].sense
    mentioned = record.table.words.mentioned(name) | sense
    if "steam" not in mentioned and ({"other fluid", "cooler"} & mentioned or not is_utility):
        doubt = "it has a pressure, but only steam's can be looked up. Add its temperature."
        choices = [Choice("If it is steam", {"words": {name: "steam"}})] if name else []
        raise ask(place, doubt, *choices)
    value = record.number("pressure", signed=True)
    base, mark = pressure_parts(given.unit) or ("", "")
    told_base, told_mark = pressure_parts(options.units.get("pressure", "")) or ("", "")
    base, mark = base or told_base, mark or told_mark or "".join({"absolute", "gauge"} & sense)
    if not base or not mark:
        unit = re.sub(r"\W+$", "", given.unit) if base else "bar"
        raise ask(
            place,
            "this could be an absolute or a gauge pressure, and steam is hotter at the gauge one.",
            Choice(f"If it is in {unit}, absolute", {"units": {"pressure": f"{unit}a"}}),
            Choice(f"If it is in {unit}, gauge", {"units": {"pressure": f"{unit}g"}}),
        )
    megapascals = registry().Quantity(value, _PINT.get(base, base)).m_as("MPa")
    celsius = seuif97.px2t(megapascals + (_ATMOSPHERE if mark == "gauge" else 0), 1)
    if not celsius >= 0:  # the library's error code for a pressure out of its range
        doubt = "steam condenses only between 0.0062 and 220.64 bar absolute."
        raise ask(place, f"{doubt} Check the unit, or give the temperature.")
    line = scale_map("°C", scales.temperature) if scales.temperature else None
    if line is None:
        doubt = "steam's temperature must be in the streams' unit, and they state none."
        raise ask(place, doubt, *unit_choices("t_supply", "If they are in"))
    return float(round(line[0] * celsius + line[1], 3))


def _kind(record: Record, role: Role, start: float, end: float) -> str:
    """Return "hot", "cold" or "both", or "" if the row does not say."""
    if start == end:
        return role.kind
    by_direction = "hot" if start > end else "cold"
    if role.kind in ("hot", "cold") and role.kind != by_direction:
        doubt = f"the row is marked {role.kind} but goes from {start:g} to {end:g}."
        remedy = "Swap the temperatures, or correct the type."
        raise ask(record.where("type"), f"{doubt} {remedy}", *_without_types(record, "type"))
    return role.kind or by_direction
