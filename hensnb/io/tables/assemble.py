"""From sheets to a Problem: choose the tables, find ΔTmin, and say what was understood."""

import warnings
from collections.abc import Sequence

from hensnb.core.problem import Problem
from hensnb.errors import HensnbWarning, InputError, suggest
from hensnb.io.tables.columns import recognised
from hensnb.io.tables.entries import Entry, entries, is_utility
from hensnb.io.tables.headers import TEXT_MEANINGS
from hensnb.io.tables.layout import Setting, Table, scan
from hensnb.io.tables.members import build_streams, build_utilities, rules
from hensnb.io.tables.numbers import decimal_mark, is_blank, number_in
from hensnb.io.tables.options import Options
from hensnb.io.tables.quantities import Cells, Scales
from hensnb.io.tables.sheet import Sheet, text_of


def assemble(
    sheets: list[Sheet],
    utility_sheets: list[Sheet],
    chosen: Sequence[str],
    dt_min: float | None,
    name: str,
    options: Options,
) -> Problem:
    """Return the problem in ``sheets``. ``chosen`` names the tabs with the process streams."""
    tables, settings = _choose(sheets, chosen, options)
    scales = Scales.of(next(table for table in tables if _has_streams(table)))
    if utility_sheets:
        extra = [table for sheet in utility_sheets for table in scan(sheet, options)[0]]
        if not extra:
            raise _no_table(utility_sheets, options)
        if any(is_utility(t, *row) for t in extra for row in t.rows):
            extra = [t for t in extra if not _has_streams(t) or "type" in t.columns]
        else:
            for table in extra:
                table.rows = [(row, "utilities") for row, _ in table.rows]
        for table in extra:
            if _has_streams(table):
                options.note(f"{table.sheet.place}: only its utilities are read.")
            table.rows = [row for row in table.rows if is_utility(table, *row)]
        tables += extra
    _check_mapping(tables, options)

    rows: list[Entry] = []
    for table in tables:
        _describe(table, scales, options)
        cells = Cells(table, scales, options)
        rows += entries(cells)
        for row, _ in table.rows if "dt_min" in table.columns else ():
            if not is_blank(cells.raw(row, "dt_min")):
                value, unit = cells.written(row, "dt_min")
                settings.append(Setting("dt_min", value, unit, cells.where(row, "dt_min")))
    process = [row for row in rows if not row.is_utility]
    dt_min = _approach(dt_min, settings, process, scales, options)
    streams = build_streams(process, options)
    utilities = build_utilities([row for row in rows if row.is_utility], options)
    problem = Problem(
        [stream for stream, _ in streams],
        dt_min,
        [utility for utility, _ in utilities],
        name=name,
        temperature_unit=scales.temperature,
        heat_unit=scales.heat,
        notes=options.notes,
    )
    origins = [origin for _, origin in (*streams, *utilities)]
    return problem.replace(**{r: rules(problem, origins, r) for r in ("forbidden", "required")})


def _has_streams(table: Table) -> bool:
    return any(not is_utility(table, *row) for row in table.rows)


def _choose(
    sheets: list[Sheet], chosen: Sequence[str], options: Options
) -> tuple[list[Table], list[Setting]]:
    """Keep one tab of streams, or the chosen ones, and every tab of utilities or settings."""
    tabs = [sheet.title for sheet in sheets if sheet.title and not sheet.records]
    for title in chosen:
        if title not in tabs:
            cure = f"Choose from {', '.join(map(repr, tabs))}" if tabs else "Leave sheet out"
            raise InputError(f"There is no sheet {title!r}.{suggest(title, tabs)} {cure}.")
    tables, settings, plausible = [], [], []
    for sheet in sheets:
        unwanted = bool(chosen) and sheet.title not in chosen
        try:
            found, stated = scan(
                sheet, Options(options.columns, options.units) if unwanted else options
            )
        except InputError:
            if not unwanted:
                raise
            found, stated = [], []
        if any(map(_has_streams, found)):
            if unwanted:
                found, stated = [], []
            elif sheet.title in tabs:
                plausible.append(sheet.title)
        if not found and not stated and sheet.rows:
            options.note(f"{sheet.place} was not read.")
        tables += found
        settings += stated
    if len(plausible) > 1 and not chosen:
        raise InputError(
            f"{sheets[0].place.rpartition(', sheet')[0]} has streams on several sheets: "
            f"{', '.join(map(repr, plausible))}. Choose with sheet= (--sheet), once for each "
            "sheet that belongs to the problem."
        )
    if not any(map(_has_streams, tables)):
        if tables:
            raise InputError(
                f"{tables[0].sheet.where(tables[0].header)}: no process streams were found under "
                "this header. Add rows with a CP or a duty; if that column has another name, give "
                "columns={'cp': ...} or columns={'duty': ...} (--column)."
            )
        raise _no_table([sheet for sheet in sheets if not chosen or sheet.title in chosen], options)
    return tables, settings


def _no_table(sheets: list[Sheet], options: Options) -> InputError:
    """Point at the row that comes closest to being a header."""
    rows = [(sheet, row) for sheet in sheets for row in sheet.rows[:50]]
    if not rows:
        return InputError(f"{sheets[0].place} is empty. `hensnb template` writes a starter table.")
    sheet, row = max(rows, key=lambda item: len(recognised(item[1], options)))
    found = {column.meaning for column in recognised(row, options)}
    missing = [meaning for meaning in ("t_supply", "t_target") if meaning not in found]
    headers = ", ".join(repr(text_of(cell)[:40]) for cell in row.filled[:12])
    example = ", ".join(f"{meaning!r}: ..." for meaning in missing)
    return InputError(
        f"{sheet.where(row)}: found no header with a supply and a target temperature among "
        f"{headers}. Name the columns with columns={{{example}}} (--column), or start from "
        "`hensnb template`."
    )


def _check_mapping(tables: list[Table], options: Options) -> None:
    headers = [text_of(cell) for table in tables for cell in table.header.filled]
    for meaning, header in options.columns.items():
        if header is not None and str(header).strip().casefold() not in map(str.casefold, headers):
            raise InputError(
                f"columns gives {header!r} for {meaning}, but no table has that header."
                f"{suggest(str(header), headers)} The headers are {', '.join(map(repr, headers))}."
            )


def _describe(table: Table, scales: Scales, options: Options) -> None:
    place = table.sheet.where(table.header)
    read = [
        f"{column.header!r} as {meaning}" + (f" in {column.unit}" if column.unit else "")
        for meaning, column in table.columns.items()
    ]
    used = {column.index for column in table.columns.values()}
    unread = [
        repr(text_of(c))
        for i, c in enumerate(table.header.cells)
        if c is not None and i not in used
    ]
    options.note(
        f"{place}: read {', '.join(read)}." + (f" Not used: {', '.join(unread)}." if unread else "")
    )
    bare = [
        repr(c.header) for m, c in table.columns.items() if not c.unit and m not in TEXT_MEANINGS
    ]
    if bare:
        stated = " and ".join(filter(None, (scales.temperature, scales.heat)))
        units = f" ({stated})" if stated else ""
        options.note(
            f"No unit heads {', '.join(bare)}: taken as consistent with the other columns{units}."
        )


def _approach(
    given: float | None,
    settings: list[Setting],
    rows: list[Entry],
    scales: Scales,
    options: Options,
) -> float | None:
    """Return ΔTmin: the argument, or else the one value that the file states."""
    stated: dict[float, str] = {}
    for setting in settings if given is None else ():
        mark = options.decimal or decimal_mark([setting.cell], "")
        value, unit = number_in(setting.cell, mark, setting.place)
        value = scales.convert("dt_min", value, unit or setting.unit, setting.place)
        if value < 0:
            raise InputError(f"{setting.place}: {value:g} is negative. Give zero or more.")
        stated.setdefault(value if setting.meaning == "dt_min" else 2 * value, setting.place)
    if len(stated) > 1:
        values = " but ".join(f"{value:g} at {place}" for value, place in list(stated.items())[:2])
        raise InputError(f"ΔTmin is {values}. Keep one, or give dt_min (--dtmin).")
    for value, place in stated.items():
        given = value
        options.note(f"ΔTmin is {given:g}, from {place}.")
    if settings and not stated:
        options.note(f"The dt_min argument replaces the value at {settings[0].place}.")

    lacking = [row for row in rows if row.dt_contribution is None]
    if given is None and lacking:
        raise InputError(
            f"{lacking[0].place}: there is no ΔTmin in the file, and this stream has no ΔT "
            "contribution. Give dt_min (--dtmin), or add a row such as 'ΔTmin, 10' above the table."
        )
    if given is not None and rows and not lacking:
        message = "Every stream has its own ΔT contribution, so ΔTmin does not affect them."
        options.note(message)
        cure = "To use ΔTmin, give columns={'dt_contribution': None}."
        warnings.warn(f"{message} {cure}", HensnbWarning, stacklevel=1)
    return given
