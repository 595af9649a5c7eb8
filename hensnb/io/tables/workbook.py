"""Stage 1 for workbooks, which are told apart by their content.

xlrd reads XLS, openpyxl reads XLSX, and calamine reads ODS and XLSB. Calamine shows an error cell
as empty, knows nothing of formats or of merged and hidden cells, and sets memory aside for every
cell up to the farthest. So a first pass surveys those things.
"""

import io
import posixpath
import re
import struct
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice, product
from typing import Any, NamedTuple
from xml.etree import ElementTree

from hensnb.core import limits
from hensnb.errors import HensnbError, InputError
from hensnb.io.tables.cells import PREVIEW_ROWS, Measured, Sheet, Span, Unseen

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_TRANSITIONAL = rb"http://schemas.openxmlformats.org/\1/2006/"
_LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
#: A program that cannot calculate formulas stores 0 for each, and sets this for the next one.
_NOT_CALCULATED = re.compile(rb"fullCalcOnLoad=.(1|true)")
#: Only a style that strikes out, or shows a percentage, changes what a cell says.
_TELLING_STYLE = re.compile(rb"strike|%|numFmtId=.(9|10)\D")
_ERROR = "#ERROR"
#: An XLSB record's kind and size. Each byte has seven bits of a number, and one for "more follow".
_RECORD_HEAD = re.compile(rb"([\x80-\xff]?[\x00-\x7f])([\x80-\xff]{0,3}[\x00-\x7f])")


class Style(NamedTuple):
    """What calamine misses in a cell. ``error`` is also a formula that has no value."""

    number_format: str = ""
    is_unseen: bool = False
    error: str = ""


class Survey(NamedTuple):
    """What the first pass finds in one tab. Rows count from 1, and columns from 0."""

    #: The rows, the columns and the style of each block of filled cells.
    cells: list[tuple[range, range, Style]]
    merged: list[Span]

    @property
    def size(self) -> int:
        """The cells from the corner to the farthest one that is filled."""
        height = max((rows.stop - 1 for rows, _, _ in self.cells), default=0)
        return height * max((columns.stop for _, columns, _ in self.cells), default=0)


def is_workbook(content: bytes) -> bool:
    return content[:4] == _OLD_OFFICE or (content[:2] == b"PK" and content[2:3] < b" ")


def workbook_sheets(content: bytes, place: str) -> list[Sheet]:
    """Return each tab's values. An error, or a formula that has no value, stays as its text."""
    kind = "XLS" if content[:4] == _OLD_OFFICE else "XLSX"
    try:
        # The libraries warn of extensions, and of defaults for what we do not ask of them.
        with warnings.catch_warnings(action="ignore"):
            if kind == "XLS":
                return _xls_sheets(content, place)
            archive = zipfile.ZipFile(io.BytesIO(content))
            size = sum(member.file_size for member in archive.infolist())
            cure = "Copy the table to a workbook of its own."
            limits.enforce(size, limits.UNPACKED_WORKBOOK_BYTES, "bytes unpacked", place, cure)
            if "content.xml" in archive.namelist():
                kind = "ODS"
                return _calamine_sheets(content, dict(_ods(archive)), place)
            if "xl/workbook.bin" in archive.namelist():
                kind = "XLSB"
                return _calamine_sheets(content, dict(_xlsb(archive)), place)
            return list(_xlsx_sheets(_transitional(content), place))
    except HensnbError:
        raise
    except Exception as error:  # a damaged file can fail in a library in any way
        raise InputError(
            f"{place} is not a readable {kind} workbook ({error}). Save it again as XLSX or CSV, "
            "with no password."
        ) from error


def _as_shown(value: Any, number_format: str, is_unseen: bool) -> Any:
    """Return a workbook's value with those parts of its format that change what it says."""
    if type(value) in (int, float) and "%" in number_format:
        # A percent sign multiplies by 100, unless it is quoted or escaped, and so mere text.
        factor = 100 if "%" in re.sub(r'"[^"]*"|\\.', "", number_format) else 1
        value = Measured(float(f"{value * factor:.15g}"), "%")
    return Unseen(value) if is_unseen and value != "" else value


def _tab_paths(archive: zipfile.ZipFile, workbook: str) -> dict[str, str]:
    """Return the files that the main part of an XLSX or XLSB archive links to, by their ids."""
    folder, name = posixpath.split(workbook)
    links = ElementTree.fromstring(archive.read(f"{folder}/_rels/{name}.rels"))
    paths = {link.attrib["Id"]: posixpath.join(folder, link.attrib["Target"]) for link in links}
    return {key: posixpath.normpath(path).lstrip("/") for key, path in paths.items()}


def _xls_sheets(content: bytes, place: str) -> list[Sheet]:
    """Read the old binary format with xlrd, which unlike calamine shows error cells."""
    import xlrd

    def value(tab: Any, row: int, column: int) -> Any:
        cell = tab.cell(row, column)
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
        style = book.xf_list[cell.xf_index]
        lines = filter(None, (tab.rowinfo_map.get(row), tab.colinfo_map.get(column)))
        return _as_shown(
            bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value,
            book.format_map[style.format_key].format_str or "",
            book.font_list[style.font_index].struck_out or any(line.hidden for line in lines),
        )

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return [
        Sheet(place, tab.name, is_hidden=bool(tab.visibility))
        .filled(
            (r + 1, [value(tab, r, c) for c in range(tab.row_len(r))]) for r in range(tab.nrows)
        )
        .with_merged((top + 1, stop, left, end - 1) for top, stop, left, end in tab.merged_cells)
        for tab in book.sheets()
    ]


def _transitional(content: bytes) -> bytes:
    """Give a Strict Open XML workbook the usual namespaces, which are all that openpyxl knows."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if b"purl.oclc.org/ooxml" not in archive.read("_rels/.rels"):
        return content
    renamed = io.BytesIO()
    with zipfile.ZipFile(renamed, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, _STRICT.sub(_TRANSITIONAL, archive.read(name)))
    return renamed.getvalue()


def _xlsx_sheets(content: bytes, place: str) -> Iterator[Sheet]:
    """Stream the cells with openpyxl. In that mode it gives no merged, or hidden, rows."""
    import openpyxl
    from openpyxl.utils import range_boundaries

    archive = zipfile.ZipFile(io.BytesIO(content))
    main = next(name for name in archive.namelist() if re.fullmatch(r"xl/workbook\d*\.xml", name))
    paths = _tab_paths(archive, main)
    listed = ElementTree.fromstring(archive.read(main)).iterfind("{*}sheets/{*}sheet")
    links = {tab.attrib["name"]: tab.get(f"{{{_LINKS}}}id", "") for tab in listed}
    trusts_zeros = not _NOT_CALCULATED.search(archive.read(main))
    styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    formulas = None
    for tab in book.worksheets:
        xml = archive.read(paths[links[tab.title]])
        views = [tab]
        if b"f>" in xml:
            formulas = formulas or openpyxl.load_workbook(io.BytesIO(content), read_only=True)
            views.append(formulas[tab.title])
        for view in views:
            view.reset_dimensions()  # the stored size is often wrong
        is_plain = len(views) == 1 and b"hidden=" not in xml and not _TELLING_STYLE.search(styles)
        rows = tab.iter_rows(values_only=True) if is_plain else _xlsx_rows(views, xml, trusts_zeros)
        sheet = Sheet(place, tab.title, is_hidden=tab.sheet_state != "visible")
        sheet = sheet.filled(_within_limits(rows, xml, str(sheet.where())))
        merged = re.findall(rb"mergeCell [^<>]*?ref=[\"']([A-Z0-9:]+)", xml)
        corners = (range_boundaries(cells.decode()) for cells in merged)
        spans = ((top, bottom, left - 1, right - 1) for left, top, right, bottom in corners)
        yield sheet.with_merged(spans)


def _hidden(xml: bytes, tag: bytes, first: bytes, last: bytes) -> set[int]:
    """Return the numbers of a tab's hidden rows or columns, by the attributes that hold them."""
    numbers: set[int] = set()
    for found in re.findall(rb"<(?:\w+:)?%b( [^<>]*hidden=.(?:1|true)[^<>]*)>" % tag, xml):
        own = dict(re.findall(rb" (\w+)=[\"'](\w+)", found))
        numbers.update(range(int(own[first]), int(own[last]) + 1)[: limits.COLUMNS])
    return numbers


def _xlsx_rows(views: list[Any], xml: bytes, trusts_zeros: bool) -> Iterator[list[Any]]:
    """Yield a tab's rows as shown, from the view with its values and any with its formulas."""
    hidden_rows = _hidden(xml, b"row", b"r", b"r")
    hidden_columns = _hidden(xml, b"col", b"min", b"max")
    for number, row in enumerate(zip(*(view.iter_rows() for view in views), strict=True), start=1):
        cells = []
        for column, (cell, formula) in enumerate(zip(row[0], row[-1], strict=True), start=1):
            value = cell.value
            is_missing = value is None or (value == 0 and not trusts_zeros)
            if is_missing and formula.data_type == "f" and cell.data_type == "n":
                value = getattr(formula.value, "text", formula.value)
            is_hidden = number in hidden_rows or column in hidden_columns
            if value is not None and (is_hidden or cell.has_style):
                value = _as_shown(value, cell.number_format, is_hidden or cell.font.strike)
            cells.append(value)
        yield cells


def _within_limits(rows: Iterator[Any], xml: bytes, place: str) -> Iterator[tuple[int, Any]]:
    """Number a tab's rows. Of one that is too long, the first show whether it holds a table."""
    filled = sum(b"v>" in row or b"is>" in row for row in xml.split(b"row>"))
    yield from enumerate(islice(rows, PREVIEW_ROWS if filled > limits.ROWS else limits.LAST_ROW), 1)
    limits.enforce_rows(filled, place)


def _calamine_sheets(content: bytes, surveys: dict[str, Survey], place: str) -> list[Sheet]:
    """Return each tab's values, with errors as text."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    size = sum(survey.size for survey in surveys.values())
    remedy = "Delete the cells that lie far from the table."
    limits.enforce(size, limits.WORKBOOK_CELLS, "cells within its used ranges", place, remedy)

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = []
    for tab in (tab for tab in book.sheets_metadata if tab.name in surveys):
        survey = surveys[tab.name]
        values = book.get_sheet_by_name(tab.name).to_python(False) if survey.cells else []
        rows: dict[int, list[Any]] = dict(enumerate(values, start=1))
        for numbers, columns, style in (one for one in survey.cells if any(one[2])):
            for number, at in product(numbers[: limits.ROWS + 1], columns[: limits.COLUMNS + 1]):
                row = rows.setdefault(number, [])
                row += [""] * (at + 1 - len(row))
                row[at] = _as_shown(style.error or row[at], style.number_format, style.is_unseen)
        sheet = Sheet(place, tab.name, is_hidden=tab.visible != SheetVisibleEnum.Visible)
        sheets.append(sheet.filled(rows.items()).with_merged(survey.merged))
    return sheets


def _ods(archive: zipfile.ZipFile) -> Iterator[tuple[str, Survey]]:
    """Yield the title and the survey of each tab of an ODS file."""
    struck: set[str] = set()  # the names of the styles that strike out
    survey, row = Survey([], []), 1
    columns: list[dict[str, str]] = []
    for _, element in ElementTree.iterparse(io.BytesIO(archive.read("content.xml"))):
        tag = element.tag.rpartition("}")[2]
        own = _attributes(element) if tag in ("style", "table-column", "table-row", "table") else {}
        if tag == "style":
            if any(
                _attributes(p).get("text-line-through-style", "none") != "none" for p in element
            ):
                struck.add(own["name"])
        elif tag == "table-column":
            count = int(own.get("number-columns-repeated", 1))
            columns += [own] * min(count, limits.COLUMNS - len(columns))
        elif tag == "table-row":
            rows = range(row, row + int(own.get("number-rows-repeated", 1)))
            _survey_ods_row(element, rows, columns, struck, survey)
            row = rows.stop
            element.clear()
        elif tag == "table":
            yield own.get("name", ""), survey
            survey, row, columns = Survey([], []), 1, []


def _survey_ods_row(
    row: Any, rows: range, columns: list[dict[str, str]], struck: set[str], survey: Survey
) -> None:
    is_hidden = _attributes(row).get("visibility", "visible") != "visible"
    stop = 0
    for cell in row:
        own = _attributes(cell)
        left, stop = stop, stop + int(own.get("number-columns-repeated", 1))
        if "value-type" in own:
            error = _ERROR if "error" in cell.attrib.values() else ""
        elif "formula" in own and len(cell) == 0:
            error = "=" + own["formula"].partition("=")[2]
        else:
            continue
        column = columns[left] if left < len(columns) else {}
        is_unseen = is_hidden or column.get("visibility", "visible") != "visible"
        is_unseen |= own.get("style-name", column.get("default-cell-style-name")) in struck
        number_format = "0%" if own.get("value-type") == "percentage" else ""
        survey.cells.append((rows, range(left, stop), Style(number_format, is_unseen, error)))
        down, across = (int(own.get(f"number-{of}-spanned", 1)) for of in ("rows", "columns"))
        if down * across > 1:
            survey.merged.append((rows[0], rows[0] + down - 1, left, left + across - 1))


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.attrib.items()}


def _xlsb(archive: zipfile.ZipFile) -> Iterator[tuple[str, Survey]]:
    """Survey each tab. The records and their fields are as in Microsoft's MS-XLSB."""
    paths = _tab_paths(archive, "xl/workbook.bin")
    has_styles = "xl/styles.bin" in archive.namelist()
    styles = _xlsb_styles(archive.read("xl/styles.bin")) if has_styles else {}
    for kind, body in _xlsb_records(archive.read("xl/workbook.bin")):
        if kind == 156:  # a tab: its link and its title, each after its length
            middle = 12 + 2 * struct.unpack_from("<I", body, 8)[0]
            path = paths[body[12:middle].decode("utf-16-le")]
            if "worksheets" in path:
                yield body[middle + 4 :].decode("utf-16-le"), _xlsb_tab(archive.read(path), styles)


def _xlsb_styles(data: bytes) -> dict[int, Style]:
    """Return each style that a cell can have, by its number."""
    formats = {9: "0%", 10: "0.00%"}  # these two are built in
    fonts_strike = []
    styles: dict[int, Style] = {}
    for kind, body in _xlsb_records(data):
        if kind == 43:  # a font
            fonts_strike.append(bool(body[2] & 8))
        elif kind == 44:  # a number format
            formats[struct.unpack_from("<H", body)[0]] = body[6:].decode("utf-16-le")
        elif kind == 617:  # the cells' styles begin, and those so far were named styles
            styles = {}
        elif kind == 47:  # a style
            number_format, font = struct.unpack_from("<2H", body, 2)
            styles[len(styles)] = Style(formats.get(number_format, ""), fonts_strike[font])
        elif kind == 618:  # the cells' styles end
            break
    return styles


def _xlsb_tab(data: bytes, styles: dict[int, Style]) -> Survey:
    survey = Survey([], [])
    row, is_hidden = 1, False
    hidden_columns: set[int] = set()
    for kind, body in _xlsb_records(data):
        if kind == 0:  # a row
            row, is_hidden = struct.unpack_from("<I", body)[0] + 1, bool(body[11] & 16)
        elif kind == 60 and body[16] & 1:  # a range of columns that is hidden
            first, last = struct.unpack_from("<2I", body)
            hidden_columns.update(range(first, min(last, limits.COLUMNS) + 1))
        elif 2 <= kind <= 11:  # a filled cell, of which 3 and 11 are errors
            column, number = struct.unpack_from("<IH", body)
            number_format, is_struck, _ = styles.get(number, Style())
            is_unseen = is_hidden or is_struck or column in hidden_columns
            style = Style(number_format, is_unseen, _ERROR if kind in (3, 11) else "")
            survey.cells.append((range(row, row + 1), range(column, column + 1), style))
        elif kind == 176:  # a merged range
            top, bottom, left, right = struct.unpack_from("<4I", body)
            survey.merged.append((top + 1, bottom + 1, left, right))
    return survey


def _xlsb_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield each record's kind and body."""
    at = 0
    while found := _RECORD_HEAD.match(data, at):
        kind, size = (sum((b & 127) << 7 * i for i, b in enumerate(own)) for own in found.groups())
        at = found.end() + size
        yield kind, data[found.end() : at]
