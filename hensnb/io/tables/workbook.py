"""Workbooks, told apart by their content. XLSX and XLS are read here."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from hensnb.core import limits
from hensnb.errors import HensnbError, InputError, LimitError
from hensnb.io.tables.calamine import calamine_sheets, enforce_unpacked_size
from hensnb.io.tables.sheet import OPENING, Sheet

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_ROW_END = re.compile(rb"</(\w+:)?row>")
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*hidden="(?:1|true)")(?:[^>]* )?r="(\d+)"')
#: The bytes at the start of an oversized sheet in which its opening rows must lie.
_PEEK = 5_000_000


def is_workbook(content: bytes) -> bool:
    return content[:4] == _OLD_OFFICE or (content[:2] == b"PK" and content[2:3] < b" ")


def workbook_sheets(content: bytes, place: str) -> list[Sheet]:
    """Return each tab's values. An error, or a formula that has no value, stays as its text."""
    kind = "XLS" if content[:4] == _OLD_OFFICE else "XLSX"
    try:
        if kind == "XLS":
            return _xls_sheets(content, place)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = archive.namelist()
            kind = (
                "ODS" if "content.xml" in names else "XLSB" if "xl/workbook.bin" in names else kind
            )
            if kind == "XLSX":
                return _xlsx_sheets(content, archive, place)
            return calamine_sheets(content, archive, place)
    except HensnbError:
        raise
    except Exception as error:  # a damaged file can fail in a library in any way
        raise InputError(
            f"{place} is not a readable {kind} workbook ({error}). Save it again as XLSX or CSV, "
            "with no password."
        ) from error


def _xls_sheets(content: bytes, place: str) -> list[Sheet]:
    """Read the old binary format with xlrd, which unlike calamine shows error cells."""
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return [
        Sheet(place, tab.name)
        .fill(enumerate((map(value, row) for row in tab.get_rows()), start=1))
        .merge((top + 1, stop, left, end - 1) for top, stop, left, end in tab.merged_cells)
        for tab in book.sheets()
    ]


def _xlsx_sheets(content: bytes, archive: zipfile.ZipFile, place: str) -> list[Sheet]:
    import openpyxl
    from openpyxl.utils import range_boundaries

    tabs, overflows = _tab_contents(archive, place)
    if overflows:
        with zipfile.ZipFile(shorter := io.BytesIO(), "w") as copy:
            for name in archive.namelist():
                copy.writestr(name, tabs[name] if name in tabs else archive.read(name))
        content = shorter.getvalue()
    has_formulas = any(b"f>" in xml for xml in tabs.values())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
        books = [
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
            for values in (True, False)[: 1 + has_formulas]
        ]
        sheets = []
        for views in zip(*(book.worksheets for book in books), strict=True):
            path = views[0]._worksheet_path
            merged = re.findall(rb"mergeCell [^>]*?ref=[\"']([A-Z0-9:]+)", tabs.get(path, b""))
            corners = (range_boundaries(cells.decode()) for cells in merged)
            sheet = Sheet(place, views[0].title).fill(_cells(views))
            sheet.merge((top, bottom, left - 1, right - 1) for left, top, right, bottom in corners)
            if b"hidden=" in tabs.get(path, b""):
                sheet.hidden = set(map(int, _HIDDEN_ROW.findall(tabs[path])))
            if path in overflows:
                sheet.overflow = LimitError(f"{sheet.where()}{overflows[path]}")
            sheets.append(sheet)
        return sheets


def _tab_contents(archive: zipfile.ZipFile, place: str) -> tuple[dict[str, bytes], dict[str, str]]:
    """Return each tab's XML, before any is parsed. Of one that is past a limit, only the opening
    is kept, and the second result says which limit that is.
    """
    members = [m for m in archive.infolist() if re.search(r"worksheets/[^/]*\.xml$", m.filename)]
    size = sum(member.file_size for member in archive.infolist() if member not in members)
    enforce_unpacked_size(size, place)
    tabs, overflows = {}, {}
    for member in sorted(members, key=lambda member: member.file_size):
        fits = size + member.file_size <= limits.UNPACKED_WORKBOOK_BYTES
        with archive.open(member) as file:
            xml = file.read(member.file_size if fits else _PEEK)
        try:
            enforce_unpacked_size(size + member.file_size, "")
            limits.enforce_rows(
                sum(b"v>" in row or b"is>" in row for row in xml.split(b"row>")), ""
            )
        except LimitError as error:
            overflows[member.filename] = str(error)
            ends = [end for end, _ in zip(_ROW_END.finditer(xml), range(OPENING), strict=False)]
            if not ends:
                raise LimitError(f"{place}{error}") from None
            prefix = ends[-1][1] or b""
            xml = xml[: ends[-1].end()] + b"</%ssheetData></%sworksheet>" % (prefix, prefix)
        size += len(xml)
        enforce_unpacked_size(size, place)
        tabs[member.filename] = xml
    return tabs, overflows


def _cells(views: tuple[Any, ...]) -> Iterator[tuple[int, Iterable[Any]]]:
    """Yield a tab's rows, from the view with its values and the one with its formulas."""
    for view in views:
        view.reset_dimensions()  # the stored size is often wrong
    if len(views) == 1:
        yield from enumerate(views[0].iter_rows(values_only=True), start=1)
        return
    for number, rows in enumerate(zip(*(view.iter_rows() for view in views), strict=True), start=1):
        yield (
            number,
            [
                formula.value if cell.value is None and cell.data_type == "n" else cell.value
                for cell, formula in zip(rows[0], rows[-1], strict=True)
            ],
        )
