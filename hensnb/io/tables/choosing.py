"""Run stages 2 and 3 on a source's sheets, choose the tables to read, and ask their questions."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from hensnb.core.problem import Caution, Note
from hensnb.core.questions import Choice, Place, argument, ask, for_audience
from hensnb.errors import InputError, suggest
from hensnb.io.tables.blocks import Layout, ignored_ranges, layout_of, unknown_header
from hensnb.io.tables.cells import PREVIEW_ROWS, Row, Sheet, text_of
from hensnb.io.tables.headers import table_of
from hensnb.io.tables.labels import heads_a_table, role_of_title
from hensnb.io.tables.numbers import approximate, counts_up, holds_numbers, is_quantity
from hensnb.io.tables.options import Options, naming
from hensnb.io.tables.periods import find_label, with_one_period
from hensnb.io.tables.rows import Table
from hensnb.io.tables.units import quantity_of
from hensnb.io.tables.unknown import ask_for_header, check_known_columns, check_unknown_columns

#: A remark with one of these words and a number may be meant to set that number.
_ABOUT_NUMBERS = {"dt_min", "max_load", "latent"}
#: Each sheet's layout, with those of its tables that are of the kind that is wanted.
Pages = list[tuple[Layout, list[Table]]]


class Selection(NamedTuple):
    """The tables to read, the layouts of their sheets, and notes on all else."""

    tables: list[Table]
    layouts: list[Layout]
    #: The names of all rows, also those of other periods.
    names: set[str]
    notes: list[Note]


def select(sheets: Sequence[Sheet], options: Options, utilities: Sequence[Sheet] = ()) -> Selection:
    """Return the tables of one plant in one period. ``utilities`` are a second source's sheets."""
    tabs = [sheet.tab for sheet in sheets if sheet.tab]
    for title in options.sheets:
        if title not in tabs:
            remedy = suggest(title, tabs) if tabs else f" Leave {argument('sheet')} out."
            doubt = f"there is no sheet {title!r}.{remedy}"
            raise ask(Place(sheets[0].source), doubt, *_reading(tabs))
    own = [sheet for sheet in sheets if not naming(options.ignore, [sheet.name])]
    if not any(sheet.rows or sheet.overflow for sheet in own):
        remedy = for_audience("`hensnb template` writes a starter table.", "“Template” gives one.")
        raise InputError(f"{sheets[0].source} is empty. {remedy}")
    main = max(own, key=lambda sheet: _rank(sheet, options)) if own[1:] else own[0]
    every = _pages([replace(s, is_main=True) if s is main else s for s in own], options)
    pages, period = _chosen(every, options)
    unread = [layout.sheet for layout, _ in every if all(layout is not one for one, _ in pages)]
    pages += _of_utilities([s for s in utilities if not naming(options.ignore, [s.name])], options)
    tables = [table for _, own_tables in pages for table in own_tables]
    _check_arguments([*sheets, *utilities], [layout for layout, _ in every + pages], options)
    for layout, own_tables in pages:
        _check_surroundings(layout, own_tables, options)
    tables = _without_shifted_copies(tables)
    for table in tables:
        if table.questions:
            raise table.questions[0]
        check_known_columns(table)
    check_unknown_columns(tables, options)
    names = {table.text(row, "name") for table in tables for row in table.rows}
    tables, notes = with_one_period(tables, period)
    notes += _notes_on_the_rest(pages, [] if options.of_exchangers else unread, options)
    return Selection(_with_units(tables, options), [layout for layout, _ in pages], names, notes)


def _reading(titles: Sequence[str]) -> list[Choice]:
    return [Choice(f"To read the sheet {title!r}", {"sheet": title}) for title in titles]


def _rank(sheet: Sheet, options: Options) -> tuple[bool, ...]:
    """The sheet that ranks highest is the one that a bare "row 7" means."""
    kinds = {heads_a_table(row.cells, options) for row in sheet.rows[:PREVIEW_ROWS]} - {""}
    is_wanted = ("exchangers" if options.of_exchangers else "streams") in kinds
    has_numbers = unknown_header(sheet.rows, options) is not None
    return sheet.tab in options.sheets, is_wanted or (has_numbers and not kinds), bool(sheet.rows)


def _pages(sheets: Sequence[Sheet], options: Options) -> Pages:
    pages = []
    for layout in (layout_of(sheet, options) for sheet in sheets):
        blocks = (b for b in layout.blocks if b.words.of_exchangers == options.of_exchangers)
        pages.append((layout, [table_of(block, options) for block in blocks]))
    return pages


def check_visible(sheet: Sheet, options: Options) -> None:
    if sheet.is_hidden and not naming([*options.sheets, *options.include], [sheet.name]):
        raise ask(
            sheet.where(),
            "this sheet is hidden, so it may not be meant to count.",
            Choice("To leave it out", {"ignore": sheet.name}),
            Choice("To read it", {"include": sheet.name}),
        )


def _chosen(every: Pages, options: Options) -> tuple[Pages, str | None]:
    """Return one page of streams, or the chosen ones, and those of utilities or settings.

    Also return the period that is still to be chosen within them.
    """
    chosen, period = options.sheets, options.period
    primary = [layout.sheet for layout, tables in every if any(t.process_rows for t in tables)]
    titles = [sheet.tab for sheet in primary if sheet.tab]
    if period and not chosen and len(titles) > 1 and (named := find_label(period, titles)):
        chosen, period = [named], None  # each period has its own sheet
    kept = []
    for layout, tables in every:
        sheet = layout.sheet
        has_rows = any(table.rows for table in tables)
        matters = has_rows or _could_matter(layout, bool(chosen), options)
        if sheet.tab in chosen or (matters and not (chosen and sheet in primary)):
            check_visible(sheet, options)
            kept.append((layout, tables))
    if len(titles) > 1 and not chosen:
        what = "exchangers" if options.of_exchangers else "streams"
        doubt = f"there are {what} on several sheets: {', '.join(map(repr, titles))}."
        together = Choice("If they all belong to one plant", {"sheet": titles})
        error = ask(Place(primary[0].source), doubt, *_reading(titles), together)
        error.periods = tuple(titles)
        raise error
    if not any(layout.sheet in primary for layout, _ in kept):
        raise _nothing_found(every, options)
    return kept, period


def _could_matter(layout: Layout, is_choice_made: bool, options: Options) -> bool:
    """Tell whether a sheet with no table has a setting, or numbers that may be of the plant."""
    sheet = layout.sheet
    if options.of_exchangers or layout.blocks or layout.settings:
        return bool(layout.settings) and not options.of_exchangers
    cells = [cell for row in sheet.rows[:PREVIEW_ROWS] for cell in row.filled]
    if sheet.records and any(isinstance(c, list | dict) and holds_numbers(c) for c in cells):
        return True
    role = role_of_title(sheet.title, options.words())
    return bool(role and (role.utility or not is_choice_made)) and any(map(holds_numbers, cells))


def _nothing_found(every: Pages, options: Options) -> Exception:
    """Return the error that best explains why no process stream, or no exchanger, was found."""
    layout, tables = next(page for page in every if page[0].sheet.is_main)
    if layout.sheet.overflow:
        return layout.sheet.overflow
    if tables and tables[0].questions and not tables[0].rows:
        return tables[0].questions[0]
    if options.of_exchangers and tables:
        return ask(tables[0].where(), "no exchanger is listed. Add a row for each.")
    if layout.blocks and not tables and not options.of_exchangers:
        remedy = for_audience(" hn.read_network and `hensnb audit --network` read such a table.")
        doubt = f"this is a table of exchangers, and not of streams. Give the stream table.{remedy}"
        return ask(layout.sheet.where(), doubt)
    if not tables or unknown_header(layout.strays, options):
        others = [one.sheet.tab for one, _ in every if one is not layout and one.sheet.rows]
        is_open = not options.sheets and not options.of_exchangers
        return ask_for_header(layout, options, *_reading([t for t in others if t and is_open]))
    table = tables[0]
    choices = []
    for column in table.every_column if table.rows else ():
        if "utility" in column.sense and column.meaning in ("type", "name"):
            label = f"If {column} is the utility that serves each stream"
            choices.append(Choice(label, table.ignoring(column).arguments))
        elif column.meaning in ("", "max_load") and holds_numbers(column.cell(table.rows[0])):
            choices += [table.as_meaning(column, heat) for heat in ("cp", "duty")]
    doubt = "no process streams were found under this header. Add rows with a CP or a duty."
    return ask(table.where(), doubt, *choices)


def _of_utilities(sheets: list[Sheet], options: Options) -> Pages:
    """Return the pages of a second source. If it is a whole plant, only its utilities count."""
    every = _pages(sheets, options)
    pages = [(layout, tables) for layout, tables in every if tables] or every[:1]
    tables = [table for _, own in pages for table in own]
    is_plant = any(len(table.process_rows) < len(table.rows) for table in tables)

    def of_utilities(table: Table) -> Table:
        rows = tuple(r for r in table.rows if table.roles[r.number].utility or not is_plant)
        roles = {number: role._replace(utility=True) for number, role in table.roles.items()}
        return replace(table, rows=rows, roles=roles)

    for layout, _ in pages:
        check_visible(layout.sheet, options)
    return [(layout, list(map(of_utilities, own))) for layout, own in pages]


def _check_surroundings(layout: Layout, tables: list[Table], options: Options) -> None:
    """Refuse a sheet that is past a limit, and ask about numbers outside its tables."""
    sheet = layout.sheet
    if sheet.overflow and (tables or sheet.is_main):
        raise sheet.overflow
    if not tables and not layout.settings:
        raise ask(
            sheet.where(),
            "found no header that is known. If these are utilities, head the columns like this: "
            "Utility, Type, Supply, Target, Cost.",
            Choice("To leave it out", {"ignore": sheet.name}),
        )
    numbers = [row for row in layout.strays if sum(map(holds_numbers, row.cells)) > 1]
    if tables and (numbers := [row for row in numbers if not counts_up(row.filled)]):
        doubt = "these numbers lie above the header. If they belong to the table, move them."
        leave = tables[0].leaving_out(numbers, "If they do not matter")
        raise ask(sheet.where(numbers[0]), doubt, leave)


def _check_arguments(sheets: list[Sheet], layouts: list[Layout], options: Options) -> None:
    """Refuse an item of ``columns``, ``ignore`` or ``include`` that names nothing."""
    blocks = [block for layout in layouts for block in layout.blocks]
    parts = [sheet.name for sheet in sheets]
    for sheet in (layout.sheet for layout in layouts if options.ignore or options.include):
        parts += [name for row in sheet.rows for name in sheet.names_of(row)]
        parts += [cells[0] for cells in ignored_ranges(sheet, options)]
    headers = [column.header for block in blocks for column in block.every_column if column.header]
    columns = [item for item in options.columns.values() if item]
    given = {"columns": columns, "ignore": options.ignore, "include": options.include}
    for name, items in given.items():
        for item in items:
            is_column = name != "include" and any(block.named_by(item) for block in blocks)
            if not is_column and (name == "columns" or not naming([item], parts)):
                raise InputError(
                    f"{argument(name)} names {item!r}, but {sheets[0].source} has nothing of that "
                    f"name.{suggest(item, headers)} A row is named as 'row 7', and a column by its "
                    f"letter or its header: {', '.join(map(repr, headers))}."
                )


def _without_shifted_copies(tables: list[Table]) -> list[Table]:
    """Drop each table of shifted temperatures, if the real ones are there too."""

    def is_shifted(table: Table) -> bool:
        column = table.columns.get("t_supply")
        if column is None or column.is_certain or not table.process_rows:
            return False
        # Where every header has a star, it marks a footnote or a required field.
        is_starred = all("*" in other.header for other in table.columns.values())
        is_titled = "shifted" in table.words.mentioned(table.title)
        return is_titled or ("shifted" in column.sense and not is_starred)

    real = [table for table in tables if not is_shifted(table)]
    if any(table.process_rows for table in real):
        return real
    table = next(filter(is_shifted, tables))
    ends = {key: table.reference(c) for key, c in table.columns.items() if key.startswith("t_")}
    raise ask(
        table.where("t_supply"),
        "these temperatures are marked as shifted, and ΔTmin would shift them again.",
        Choice("If they are the real temperatures", {"columns": ends}),
        Choice("If they are shifted", {"columns": ends, "dt_min": 0}),
    )


def _with_units(tables: list[Table], options: Options) -> list[Table]:
    """Give the user's unit to the columns that lack a known one; if none does, to them all."""
    for meaning, unit in options.units.items():
        having = [table for table in tables if meaning in table.columns]
        if not having and meaning not in ("dt_min", "pressure"):  # these two may stand elsewhere
            raise InputError(
                f"{argument('units')} gives a unit for {meaning}, but {tables[0].sheet.source} has "
                f"no such column. Name that column with {argument('columns')}, or leave this out."
            )
        for table in [t for t in having if not quantity_of(t.columns[meaning].unit)] or having:
            own = table.columns[meaning]
            columns = tuple(c._replace(unit=unit) if c is own else c for c in table.every_column)
            tables = [replace(t, every_column=columns) if t is table else t for t in tables]
    return tables


def _notes_on_the_rest(pages: Pages, unread: list[Sheet], options: Options) -> Iterator[Note]:
    """Note what was not read, and warn of any text in it that seems to state a ΔTmin or a rule."""
    if options.ignore:
        yield Note(f"Left out, as asked: {', '.join(options.ignore)}.")
    texts: dict[str, Place] = {}
    for sheet in (sheet for sheet in unread if sheet.rows):
        yield Note(f"{sheet.where()} was not read.")
        # A long sheet is a manual, as the template's help is, and states nothing of this plant.
        lines = [text_of(cell) for row in sheet.rows if len(sheet.rows) < 10 for cell in row.filled]
        texts |= dict.fromkeys([sheet.title, *lines], sheet.where())
    for layout, tables in pages:
        sheet = layout.sheet
        rows = [*layout.strays, *(row for table in tables for row in table.skipped)]
        yield from notes_on_skipped(sheet, rows if tables else [], "holds no data")
        texts |= {" ".join(map(text_of, row.filled)): sheet.where(row) for row in rows if tables}
        for table in tables:
            for column in table.unknown:
                remarks = {text_of(column.cell(row)): row for row in table.rows}
                texts |= {t: table.where(column, row) for t, row in remarks.items() if " " in t}
    stated = (approximate(setting.cell) for layout, _ in pages for setting in layout.settings)
    approaches = {options.dt_min, *stated}
    for text, place in texts.items():
        mentioned = options.words().mentioned(text)
        figures = set(map(approximate, filter(is_quantity, re.split(r"[\s=:]", text[:200]))))
        if "forbidden" in mentioned or {"required", "match"} <= mentioned:
            remedy = "For a rule on matches, name the partner in a column Forbidden or Required."
            yield Caution(f"{place}: {text[:60]!r} is not acted on. {remedy}", "rules")
        elif figures and figures.isdisjoint(approaches) and mentioned & _ABOUT_NUMBERS:
            yield Caution(f"{place}: {text[:60]!r} is not acted on, as a remark sets no number.")


def notes_on_skipped(sheet: Sheet, rows: Sequence[Row], reason: str) -> list[Note]:
    """Return a note on each row that was skipped, or one on them all if they are many."""
    if len(rows) > 5:
        span = f"from row {rows[0].number} to row {rows[-1].number}"
        return [Note(f"{sheet.where()}: {len(rows)} rows {span} were skipped: each {reason}.")]
    texts = (f"{reason}, and was skipped: {text_of(row.filled[0])[:60]!r}." for row in rows)
    return [Note(f"{sheet.where(row)} {text}") for row, text in zip(rows, texts, strict=True)]
