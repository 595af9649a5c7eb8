"""From sheets to a `Problem` and its rules on matches, with notes on what was understood."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from hensnb.core.costs import check_price_periods
from hensnb.core.problem import Caution, Note, Problem
from hensnb.core.questions import Choice, Place, argument, ask, for_audience
from hensnb.errors import InputError, suggest
from hensnb.io.tables.blocks import Layout, Setting
from hensnb.io.tables.cells import Row, Sheet, names_in, text_of
from hensnb.io.tables.choosing import check_visible, select
from hensnb.io.tables.entries import Entry, entries_of
from hensnb.io.tables.heat import WAYS
from hensnb.io.tables.labels import parse_label
from hensnb.io.tables.meanings import HEATS, OF_UTILITIES
from hensnb.io.tables.numbers import is_blank, looks_numeric, number_in
from hensnb.io.tables.options import Options, naming
from hensnb.io.tables.rows import Table
from hensnb.io.tables.scales import Scales
from hensnb.io.tables.streams import streams_of, utilities_of
from hensnb.io.tables.values import description, mark_of, records_of
from hensnb.io.tables.words import Words

RULES = ("forbidden", "required")


def plant_in(
    sheets: Sequence[Sheet], second: Sequence[Sheet], name: str, options: Options
) -> tuple[Problem, list[Note]]:
    """Return the problem in ``sheets``, with any more utilities from a ``second`` source."""
    second = [replace(sheet, alias=f"utilities {sheet.title}".strip()) for sheet in second]
    of_rules = [sheet for sheet in (*sheets, *second) if _lists_rules(sheet, options.words())]
    of_rules = [sheet for sheet in of_rules if not naming(options.ignore, [sheet.name])]
    own, more = ([sheet for sheet in one if sheet not in of_rules] for one in (sheets, second))
    tables, layouts, names, about_the_rest = select(own or sheets, options, more)

    scales = Scales.of(next((t for t in tables if t.process_rows), tables[0]), options.hours)
    entries: list[Entry] = []
    notes: list[Note] = []
    for table in tables:
        records, about_rows = records_of(table, scales, mark_of(table, tables, options))
        own_entries = entries_of(records, scales, options)
        notes += [_description(table, own_entries, options), *about_rows]
        entries += own_entries
    if not any(entry.heat for entry in entries):
        raise ask(tables[0].where(), "every stream is left out. Keep at least one.")
    _check_arguments_are_used(tables, entries, options)
    dt_min, about_approach = _dt_min(layouts, entries, scales, options)
    problem, rows, about_members = problem_of_entries(entries, dt_min, name, scales, options)
    if options.hours:
        check_price_periods(problem)
    notes += [*about_the_rest, *about_approach, *about_members]

    pairs: dict[str, list[tuple[str, str]]] = {rule: [] for rule in RULES}
    for rule in (rule for rule in RULES if any(rule in table.columns for table in tables)):
        pairs[rule], about_rules = _rules_in_column(rule, problem, rows, names)
        notes += about_rules
    for sheet in of_rules:
        check_visible(sheet, options)
        for pair, (rule, _) in listed_rules(sheet, options.words()).items():
            pairs[rule].append(pair)
        notes.append(Note(f"{sheet.where()} was read as rules on matches.", "rules"))
    return problem.replace(**pairs) if any(pairs.values()) else problem, notes


def problem_of_entries(
    entries: Sequence[Entry], dt_min: float | None, name: str, scales: Scales, options: Options
) -> tuple[Problem, list[list[Entry]], list[Note]]:
    """Return a problem with no rules, the rows of each of its members, and notes."""
    streams, about_streams = streams_of([entry for entry in entries if entry.heat], options)
    others = [entry for entry in entries if not entry.heat]
    utilities, about_utilities = utilities_of(others, [s for s, _ in streams], scales, options)
    values = (item for entry in entries if scales.hours for item in entry.record.values.items())
    conversions = filter(None, (scales.conversion(key, value.unit) for key, value in values))
    problem = Problem(
        [stream for stream, _ in streams],
        dt_min,
        [utility for utility, _ in utilities],
        name=name,
        temperature_unit=scales.temperature,
        heat_unit=scales.heat,
        by_duty=_giving_heat(entries).isdisjoint(WAYS["cp"]),
        hours=scales.hours if any(conversion.years for conversion in conversions) else None,
        film_quote=_film_quote(entries, scales),
    )
    return problem, [rows for _, rows in (*streams, *utilities)], [*about_streams, *about_utilities]


def _film_quote(entries: Sequence[Entry], scales: Scales) -> tuple[str, float] | None:
    """Return the unit of the first film coefficient and its size, if that is not the problem's."""
    values = (entry.record.values for entry in entries)
    unit = next((own["film_coefficient"].unit for own in values if "film_coefficient" in own), "")
    conversion = scales.conversion("film_coefficient", unit)
    return (unit, conversion.slope) if conversion and conversion.slope != 1 else None


def _giving_heat(entries: Sequence[Entry]) -> set[str]:
    return {meaning for entry in entries if entry.heat for meaning in entry.heat.given_by}


def _description(table: Table, entries: list[Entry], options: Options) -> Note:
    given = _giving_heat(entries)
    checked = {meaning for entry in entries if entry.heat for meaning in entry.heat.checked_by}
    unused = {*HEATS, *(OF_UTILITIES if all(entry.heat for entry in entries) else ())} - given
    if options.dt_min is not None:
        unused.add("dt_min")
    if all("t_supply" in entry.record.values for entry in entries):
        unused |= {"pressure", "temperature"}
    return description(table, unused, checked - given)


def _check_arguments_are_used(tables: list[Table], entries: list[Entry], options: Options) -> None:
    """Refuse an argument that would have no effect, since the user expects it to have one."""
    source = tables[0].sheet.source
    known = {meaning for table in tables for meaning in table.columns}
    if options.prefer and known.isdisjoint(WAYS[options.prefer]):
        doubt = f"{argument('prefer')} is {options.prefer!r}, but {source} has no such column."
        raise InputError(f"{doubt} Name it with {argument('columns')}, or leave this out.")
    factors = {"flow", "specific_heat", "specific_enthalpy"}
    named = [meaning for meaning in factors if options.columns.get(meaning)]
    if named and len(factors & known) < 2 and "flow" not in _giving_heat(entries):
        doubt = f"{argument('columns')} names the {named[0]}, but no heat in {source} needs it."
        raise InputError(f"{doubt} Name the column to multiply it by, or leave this out.")
    for name, what, wanted in (
        ("prices", "utility", [entry for entry in entries if not entry.heat]),
        ("latent", "latent heat", [entry for entry in entries if entry.heat and entry.heat.latent]),
    ):
        handles = [handle for entry in wanted for handle in entry.handles]
        for key in getattr(options, name):
            if key not in handles:
                doubt = f"{argument(name)} names {key!r}, but {source} has no such {what}."
                raise InputError(f"{doubt}{suggest(str(key), handles)} Give a name, or 'row 7'.")


def _dt_min(
    layouts: list[Layout], entries: list[Entry], scales: Scales, options: Options
) -> tuple[float | None, list[Note]]:
    """Return the argument, or else the one value that the file states, if any is needed."""
    process = [entry for entry in entries if entry.heat]
    lacking = [entry for entry in process if "dt_contribution" not in entry.record.values]
    table = process[0].record.table
    if options.dt_min is not None and not lacking:
        column = table.columns["dt_contribution"]
        if not column.is_certain:
            raise ask(
                table.where(column),
                "every stream has its own ΔT contribution, so the ΔTmin given would not be used.",
                Choice("To use ΔTmin in their place", {"columns": {"dt_contribution": None}}),
                Choice("To use them", table.as_meaning(column, "dt_contribution").arguments),
            )
    if options.dt_min is not None:
        unused = Note("The file's ΔTmin is not used, as ΔTmin was given.")
        return options.dt_min, [unused] if any(layout.settings for layout in layouts) else []
    stated: dict[float, Place] = {}
    for layout in layouts:
        for setting in layout.settings:
            stated.setdefault(*_approach_in(setting, layout.sheet, scales, options))
    for record in (entry.record for entry in entries if "dt_min" in entry.record.values):
        stated.setdefault(record.number("dt_min") or 0.0, record.where("dt_min"))
    if len(stated) > 1:
        (first, there), (second, here), *_ = stated.items()
        choices = (Choice(f"To use {value:g}", {"dt_min": value}) for value in sorted(stated)[:6])
        raise ask(here, f"ΔTmin is {first:g} at {there}, but {second:g} at this place.", *choices)
    if lacking and not stated:
        place = lacking[0].place if len(lacking) < len(process) else Place(table.sheet.source)
        doubt = "there is no ΔTmin in the file. That is the least temperature difference to allow."
        doubt += for_audience(" A row such as 'ΔTmin, 10' would state it, and a remark does not.")
        raise ask(place, doubt, Choice("To leave the file as it is", {"dt_min": 10}, example=True))
    notes = [Note(f"ΔTmin is {value:g}, from {at}.", "dt_min") for value, at in stated.items()]
    return next(iter(stated), None), notes


def _approach_in(
    setting: Setting, sheet: Sheet, scales: Scales, options: Options
) -> tuple[float, Place]:
    """Return the ΔTmin that a labelled cell states, and its place."""
    meaning, cell, unit, row, places = setting
    _, label_at = places[0]
    place = sheet.where(row, label_at, text_of(row.at(label_at)))
    if sheet.unseen.intersection(places) and not naming(options.include, sheet.names_of(row)):
        use = Choice("To use it", {"include": sheet.names_of(row)[0]})
        another = Choice("To use another", {"dt_min": 10}, example=True)
        raise ask(place, "this is hidden or struck out, so it may not count.", use, another)
    after = (row.at(at + 1) for _, at in places if (row.number, at + 1) not in places)
    if sheet.separator == "," and any(map(looks_numeric, after)):
        raise ask(place, "ΔTmin is followed by two numbers. Write one, with a decimal point.")
    value, own = number_in(cell, options.decimal or ("" if "," in str(cell) else "."), place)
    value = scales.convert("dt_min", value, own or options.units.get("dt_min", unit), place)
    if value < 0:
        raise ask(place, f"{value:g} is negative. Give zero or more.")
    return (value if meaning == "dt_min" else 2 * value), place


def _rule_of(row: Row, words: Words) -> str:
    return next((kind for kind in RULES if words.means(text_of(row.at(0)), kind)), "")


def _below_header(sheet: Sheet, words: Words) -> Sequence[Row]:
    for row in sheet.rows[:1]:
        hot, cold = (words.mentioned(text_of(row.at(at))) for at in (1, 2))
        if "hot" in hot and "cold" in cold and not _rule_of(row, words):
            return sheet.rows[1:]
    return sheet.rows


def _lists_rules(sheet: Sheet, words: Words) -> bool:
    """Tell whether a sheet's rows hold forbidden or required, a hot name, and a cold name."""
    if sheet.records:  # a key of a JSON file
        return parse_label(sheet.title, words).meaning in RULES
    first = _below_header(sheet, words)[:1] if sheet.title else ()
    return any(_rule_of(row, words) and len(row.cells) == len(row.filled) == 3 for row in first)


def check_all_is_seen(sheet: Sheet) -> None:
    """Refuse a row that is hidden or struck out, in a sheet of which every row counts."""
    for row in (row for row in sheet.rows if (row.number, 0) in sheet.unseen):
        doubt = "it is hidden or struck out. Delete it, or else show it as the other rows are."
        raise ask(sheet.where(row), doubt)


def listed_rules(sheet: Sheet, words: Words) -> dict[tuple[str, str], tuple[str, Row]]:
    """Return the kind of rule on each pair, with its row. Every row but a header must be a rule."""
    check_all_is_seen(sheet)
    rules: dict[tuple[str, str], tuple[str, Row]] = {}
    for row in _below_header(sheet, words):
        kind, hot, cold = _rule_of(row, words), text_of(row.at(1)), text_of(row.at(2))
        if not (kind and hot and cold) or len(row.cells) > 3:
            doubt = "this is no rule. Give forbidden or required, the hot name, and the cold name."
            raise ask(sheet.where(row), doubt)
        if rules.setdefault((hot, cold), (kind, row))[0] != kind:
            doubt = f"{hot!r} with {cold!r} is both forbidden and required. Delete one of the rows."
            raise ask(sheet.where(row), doubt)
    return rules


def _rules_in_column(
    rule: str, problem: Problem, rows: Sequence[Sequence[Entry]], names: Collection[str]
) -> tuple[list[tuple[str, str]], list[Note]]:
    """Return the pairs in one column, given each member's rows, and the ``names`` of all rows."""
    pairs = []
    notes: list[Note] = []
    known = {kind: dict.fromkeys(problem.names(kind)) for kind in ("hot", "cold")}
    for member, entries in zip(problem.members, rows, strict=True):
        side = "cold" if member.kind == "hot" else "hot"
        for record in (entry.record for entry in entries if entry.record.text(rule)):
            text = record.text(rule)
            # A name may hold a comma or a semicolon, and may even be "none".
            ways = (way for way in ([text], text.split("; ")) if {*way} <= known[side].keys())
            for other in next(ways, [] if is_blank(text) else names_in(text)):
                if other in known[side]:
                    pairs.append((member.name, other) if side == "cold" else (other, member.name))
                elif other in names and other not in known[member.kind]:
                    said = f"{record.where()}: {other!r} is left out, and so is its {rule} match."
                    notes.append(Caution(said, "streams", "utilities", "rules"))
                else:
                    doubt = f"the {rule} match {other!r} is not a {side} stream or utility."
                    remedy = f"{suggest(other, known[side])} List names, separated by commas."
                    raise ask(record.where(rule), doubt + remedy)
    return pairs, notes
