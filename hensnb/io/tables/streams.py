"""Stage 5: turn entries into process streams and utilities, deciding what needs several rows."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import count, pairwise
from typing import Any

from hensnb.core import limits
from hensnb.core.fields import set_fields
from hensnb.core.problem import Caution, Note
from hensnb.core.questions import Choice, Place, argument, ask
from hensnb.core.streams import KINDS, STREAM_LIMITS, AssumedPrice, Stream, Utility
from hensnb.errors import InputError, suggest
from hensnb.io.tables.entries import Entry
from hensnb.io.tables.labels import role_in
from hensnb.io.tables.meanings import MEANINGS
from hensnb.io.tables.numbers import is_blank, typed_number
from hensnb.io.tables.options import Options
from hensnb.io.tables.scales import Scales
from hensnb.io.tables.units import currency_code
from hensnb.io.tables.values import ASSUMED, Record

#: Over a wider range of degrees, it matters where a latent heat lies.
_NARROW_RANGE = 10


def streams_of(entries: Sequence[Entry], options: Options) -> tuple[list[Any], list[Note]]:
    """Return each stream with its rows. Rows of one name that meet end to end are one stream."""
    rows = list(entries)
    zones = [row.record.text("zone") for row in rows]
    for at, (above, row) in enumerate(pairwise(entries), start=1):
        is_one_kind = len({row.kind, above.kind} - {""}) < 2
        if not row.name and row.t_supply == above.t_target and is_one_kind:  # as if merged
            rows[at], zones[at] = row._replace(name=rows[at - 1].name), zones[at - 1]
    rows = _with_names(_with_kinds(rows), "")
    chains: list[list[int]] = []
    by_end: dict[tuple[str, str, str, float], list[int]] = {}
    for at in sorted(range(len(rows)), key=lambda at: _flow_order(rows[at])):
        row = rows[at]
        key = (zones[at], row.name, row.kind)
        chain = by_end.pop((*key, row.t_supply), [])
        if not chain:
            chains.append(chain)
        chain.append(at)
        by_end[(*key, row.t_target)] = chain
    remedy = "Split the plant into zones."
    limits.enforce(len(chains), limits.STREAMS, "streams", rows[0].place.source, remedy)

    names = Counter(rows[chain[0]].name for chain in chains)
    result = []
    notes = [note for row in rows for note in row.notes]
    for own in ([rows[at] for at in chain] for chain in sorted(chains, key=min)):
        parts = [part for row in own for part in _segments(row, options)]
        stream = Stream.join(own[0].name, parts) if len(parts) > 1 else parts[0]
        stream = _with_limits(stream, [row.record for row in own])
        if feeder := _feeder(own, names):
            set_fields(stream, fed_by=feeder)
        result.append((stream, own))
        if len(own) > 1:
            text = f"{len(own)} rows named {stream.name!r} meet end to end: one stream."
            notes.append(Note(text, "streams"))
    if len(set(zones) - {""}) > 1:
        notes.append(Note("The zones are taken together, as one network.", "streams"))
    return result, notes


def _feeder(rows: list[Entry], names: Counter[str]) -> str | None:
    """Return the name of the stream that feeds these rows. ``names`` counts all the streams."""
    feeder = None
    for row in rows:
        name = row.record.text("fed_by")
        if not name or (name not in names and is_blank(name)):
            continue
        if names[name] - (name == row.name) != 1:
            near = suggest(name, [other for other in names if other not in (name, row.name)])
            doubt = f"{name!r} is not the name of just one other process stream.{near}"
            raise _refusal(row.record, "fed_by", f"{doubt} Correct it, or empty the cell.")
        if feeder not in (None, name):
            doubt = f"another row of {row.name!r} is fed by {feeder!r}. Name one stream."
            raise _refusal(row.record, "fed_by", doubt)
        feeder = name
    return feeder


def _flow_order(entry: Entry) -> tuple[float, float]:
    sign = -1 if entry.kind == "hot" else 1
    return sign * entry.t_supply, sign * entry.t_target


def _with_kinds(entries: list[Entry]) -> list[Entry]:
    """Check the duties' signs, and decide rows at one temperature by their neighbours."""
    signs = [entry.heat.sign if entry.heat else 0 for entry in entries]
    factors = [{"hot": 1, "cold": -1}.get(entry.kind, 0) for entry in entries]
    # For each row whose kind is known, the sign that it gives to hot streams.
    for_hot = [sign * factor for sign, factor in zip(signs, factors, strict=True)]
    if -1 in signs and {1, -1} <= set(for_hot):
        doubt = "the duty's sign does not fit its stream, as the other rows use signs."
        remedy = "Correct the sign or the temperatures, or drop all signs."
        rarer = min((-1, 1), key=for_hot.count)
        raise ask(entries[for_hot.index(rarer)].place, f"{doubt} {remedy}")
    ends = {(e.name, t, e.kind) for e in entries if e.name for t in (e.t_supply, e.t_target)}

    def kind_of(entry: Entry) -> str:
        met = [kind for kind in KINDS if (entry.name, entry.t_supply, kind) in ends]
        return met[0] if len(met) == 1 else _kind_by_name(entry, "stream")

    return [entry.directed(entry.kind or kind_of(entry)) for entry in entries]


def _kind_by_name(entry: Entry, what: str) -> str:
    """Return the kind of a row whose name is a type, such as "Boiling". Otherwise ask."""
    role = role_in(entry.name, entry.record.table.words)
    if role and role.kind in KINDS and not entry.name.isdigit():
        return role.kind
    meanings = [f"{kind} {what}" for kind in KINDS if entry.name]
    raise ask(
        entry.place,
        f"the temperatures do not tell whether {entry.name or 'the row'!r} is hot or cold. Add a "
        f"type column that says hot {what} or cold {what}.",
        *(Choice(f"If it is a {one}", {"words": {entry.name: one}}) for one in meanings),
    )


def _with_names(entries: list[Entry], infix: str) -> list[Entry]:
    """Give each entry that has no name a new one, such as H1."""
    taken = {entry.name for entry in entries}
    numbers = {kind: count(1) for kind in (*KINDS, "both")}

    def new_name(kind: str) -> str:
        names = (f"{kind[0].upper()}{infix}{number}" for number in numbers[kind])
        return next(name for name in names if name not in taken)

    return [e if e.name else e._replace(name=new_name(e.kind)) for e in entries]


def _segments(entry: Entry, options: Options) -> list[Stream]:
    """Return a row as one segment, or as up to three if it has a latent heat at one temperature."""
    assert entry.heat is not None
    start, end, (sensible, latent, *_) = entry.t_supply, entry.t_target, entry.heat
    pieces = [(start, end, sensible + latent)]
    if latent and start != end and (at := _phase_change(entry, options)) is not None:
        cp = sensible / abs(start - end)
        before = [(start, at, cp * abs(start - at))] if start != at else []
        after = [(at, end, cp * abs(end - at))] if end != at else []
        pieces = [*before, (at, at, latent), *after]
    own: dict[str, Any] = {
        "kind": entry.kind,
        "dt_contribution": entry.record.number("dt_contribution"),
        "film_coefficient": entry.record.number("film_coefficient") or None,
    }
    return [Stream(entry.name, supply, target, duty=duty, **own) for supply, target, duty in pieces]


def _phase_change(entry: Entry, options: Options) -> float | None:
    """Return the temperature at which a latent heat lies, or None if it is spread evenly."""
    start, end = entry.t_supply, entry.t_target
    given = next((options.latent[key] for key in entry.handles if key in options.latent), None)
    if given == "spread" or (given is None and abs(start - end) <= _NARROW_RANGE):
        return None
    at = math.nan if given is None else typed_number(str(given), ".", Place(argument("latent")))
    if min(start, end) <= at <= max(start, end):
        return at
    table = entry.record.table
    is_unique = sum(table.text(row, "name") == entry.name for row in table.rows) == 1
    key = entry.handles[0 if is_unique else 1]
    verb = "condenses" if entry.kind == "hot" else "boils"
    raise ask(
        entry.record.where("latent"),
        f"the stream goes from {start:g} to {end:g}. Where in that range does its phase change?",
        *(Choice(f"If it {verb} at {t:g}", {"latent": {key: t}}) for t in (end, start)),
        Choice(f"If it {verb} in between", {"latent": {key: (start + end) / 2}}, example=True),
        Choice(f"If it {verb} evenly over the whole range", {"latent": {key: "spread"}}),
    )


def _limits_in(record: Record) -> dict[str, Any]:
    """Return the limits that a row states, by the names of the fields of `Stream`."""
    found: dict[str, Any] = {m: record.number(m, True) for m in STREAM_LIMITS if m in record.values}
    if text := record.text("soft"):
        is_soft = record.table.words.means(text, "soft")
        is_word = is_soft or record.table.words.means(text, "hard")
        found["soft"] = is_soft if is_word else record.switch("soft")
    return {meaning: value for meaning, value in found.items() if value is not None}


def _refusal(record: Record, meaning: str, doubt: str) -> InputError:
    without = Choice("To do without this column", {"columns": {meaning: None}})
    return ask(record.where(meaning), doubt, without)


def _with_limits(stream: Stream, records: list[Record]) -> Stream:
    """Return a stream with the limits that its rows state, which must agree."""
    values: dict[str, Any] = {}
    for record in (r for r in records if not r.table.columns.keys().isdisjoint(STREAM_LIMITS)):
        for meaning, value in _limits_in(record).items():
            # Converting a unit must not put a limit just inside the stream's range.
            ends = (stream.t_supply, stream.t_target) if meaning.endswith("temperature") else ()
            value = next((end for end in ends if math.isclose(value, end, abs_tol=1e-9)), value)
            if values.setdefault(meaning, value) != value:
                doubt = f"another row of {stream.name!r} has another {MEANINGS[meaning].label}."
                raise _refusal(record, meaning, f"{doubt} Give one value, in any or all of them.")
            try:
                stream = Stream.of_segments(stream.name, stream.kind, [*stream.segments], values)
            except InputError as error:
                raise _refusal(record, meaning, str(error)) from None
    return stream


def utilities_of(
    entries: Sequence[Entry], streams: Sequence[Stream], scales: Scales, options: Options
) -> tuple[list[tuple[Utility, list[Entry]]], list[Note]]:
    """Return each utility with its row. One of type Both is a hot and a cold utility."""
    notes = [note for entry in entries for note in entry.notes]
    temperatures = [t for stream in streams for t in (stream.t_supply, stream.t_target)]
    typed = []
    for entry in entries:
        if not entry.kind:
            entry = entry._replace(
                kind=_kind_of_utility(entry, min(temperatures), max(temperatures))
            )
            text = f"by its temperature or its name, {entry.name!r} is a {entry.kind} utility."
            notes.append(Note(f"{entry.place}: {text}", "utilities"))
        typed.append(entry)
    prices = _prices(typed, scales, options)
    result = []
    for entry, (cost, unit) in zip(_with_names(typed, "U"), prices, strict=True):
        record, name = entry.record, entry.name
        is_fed = not is_blank(record.table.cell(record.row, "fed_by"))
        for meaning, value in (_limits_in(record) | {"fed_by": is_fed}).items():
            if value is not False:
                doubt = "this row is a utility, and only a process stream has this. Empty the cell."
                raise _refusal(record, meaning, doubt)
        header = record.where("flow").header
        if record.has("flow") and "max_load" in record.table.words.mentioned(header):
            remedy = "Give it as heat, in a column headed Max load."
            raise _refusal(record, "flow", f"a utility's limit cannot be a flow. {remedy}")
        for kind in (kind for kind in KINDS if entry.kind in (kind, "both")):
            directed = entry.directed(kind)
            min_glide = record.number("min_glide") or None
            if min_glide and min_glide > abs(directed.t_supply - directed.t_target) + 1e-9:
                doubt = "this is more than the utility's whole glide. Give less, or empty the cell."
                raise _refusal(record, "min_glide", doubt)
            utility = Utility(
                name,
                kind,
                directed.t_supply,
                directed.t_target,
                cost,
                record.number("dt_contribution"),
                max_load=record.number("max_load"),
                loop=bool(record.switch("loop")),
                min_glide=min_glide,
                film_coefficient=record.number("film_coefficient") or None,
                cost_per=scales.price_period(unit),
                present_load=record.number("present_load"),
                emission_factor=record.number("emission_factor"),
                quote=(unit, scales.convert("cost", 1.0, unit, entry.place)),
            )
            result.append((utility, [directed]))
        if utility.max_load == 0:
            text = "with a limit of 0, this utility is never used. For no limit, empty the cell."
            notes.append(Caution(f"{record.where('max_load')}: {text}", "utilities"))
        if not utility.is_priced:
            text = f"No price is given for {name!r}, so {cost:g} is assumed."
            notes.append(Note(text, "utilities"))
    _check_currencies(result)
    return result, notes


def _kind_of_utility(entry: Entry, coldest: float, hottest: float) -> str:
    """Return the kind of an untyped utility, by its temperature and its name if they agree."""
    words = entry.record.table.words
    mentioned = words.mentioned(entry.name)
    kinds = set()
    if {"steam", "heater", "hot"} & mentioned:
        kinds.add("hot")
    if {"cooler", "cold"} & mentioned:
        kinds.add("cold")
    is_raised = "raising" in mentioned or (entry.record.number("cost", signed=True) or 0) < 0
    if len(kinds) > 1 or is_raised:
        kinds = set()  # the name is ambiguous, or the utility is raised and not used
    if max(entry.t_supply, entry.t_target) >= hottest:
        kinds.add("hot")
    elif min(entry.t_supply, entry.t_target) <= coldest:
        kinds.add("cold")
    # A name that is a type, such as "HU" or one that the user has given, decides.
    is_type = any(words.means(entry.name, f"{kind} utility") for kind in KINDS)
    return kinds.pop() if len(kinds) == 1 and not is_type else _kind_by_name(entry, "utility")


def _prices(entries: Sequence[Entry], scales: Scales, options: Options) -> list[tuple[float, str]]:
    """Return each price with the unit that it was written in. A blank among prices is asked for."""
    priced = [entry for entry in entries if "cost" in entry.record.values]
    prices: list[tuple[float, str]] = []
    for entry in entries:
        record = entry.record
        given = next((options.prices[key] for key in entry.handles if key in options.prices), None)
        like = entry if "cost" in record.values else next(iter(priced), None)
        unit = like.record.values["cost"].unit if like else ""
        if given is not None:
            price = typed_number(str(given), options.decimal or "", Place(argument("prices")))
            prices.append((scales.convert("cost", price, unit, entry.place), unit))
        elif record.text("cost").endswith(ASSUMED):
            prices.append((AssumedPrice(record.values["cost"].written), ""))
        elif (cost := record.number("cost", signed=True)) is not None:
            prices.append((cost, unit))
        elif priced or options.prices:
            key = entry.handles[0]
            raise ask(
                record.where("cost"),
                f"{entry.name or 'this utility'!r} has no price, and others have one. Taken as "
                "free, it would be used before them.",
                Choice(f"If it has a price in {unit or 'their unit'}", {"prices": {key: 10}}, True),
                Choice("If it is free", {"prices": {key: 0}}),
                record.table.leaving_out([record.row]),
            )
        else:
            prices.append((AssumedPrice(1.0), ""))
    return prices


def _check_currencies(utilities: list[tuple[Utility, list[Entry]]]) -> None:
    stated = [(utility.currency, entry) for utility, (entry,) in utilities if utility.currency]
    for currency, entry in stated:
        if currency_code(currency) != currency_code(stated[0][0]):
            raise ask(
                entry.record.where("cost"),
                f"this price is in {currency}, but that of {stated[0][1].name!r} is in "
                f"{stated[0][0]}. Give all prices in one currency.",
            )
