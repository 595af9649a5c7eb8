"""XLSX workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl

from hensnb.core import limits
from hensnb.errors import HensnbError, InputError
from hensnb.io.tables.sheet import Sheet, rows_of


def workbook_sheets(content: bytes, place: str) -> list[Sheet]:
    """Return each tab's values. A formula that was never calculated stays as its text."""
    try:
        has_formulas = _inspect(content, place)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            books = [
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
                for values in (True, False)[: 1 + has_formulas]
            ]
            sheets = []
            for tabs in zip(*(book.worksheets for book in books), strict=True):
                here = f"{place}, sheet {tabs[0].title!r}"
                sheets.append(Sheet(here, tabs[0].title, rows_of(_cells(tabs), here)))
            return sheets
    except HensnbError:
        raise
    except Exception as error:  # a damaged archive can fail in openpyxl in any way
        raise InputError(
            f"{place} is not a readable XLSX workbook ({error}). Save it again as XLSX or CSV."
        ) from error


def _inspect(content: bytes, place: str) -> bool:
    """Enforce the limits before any XML is parsed. Returns whether there are formulas."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        cure = "Copy the stream table to a workbook of its own."
        limits.enforce(size, limits.UNPACKED_WORKBOOK_BYTES, "bytes unpacked", place, cure)
        has_formulas = False
        for name in (name for name in archive.namelist() if "worksheets/" in name):
            xml = archive.read(name)
            filled = sum(b"v>" in row or b"is>" in row for row in xml.split(b"row>"))
            limits.enforce_rows(filled, place)
            has_formulas |= b"f>" in xml
    return has_formulas


def _cells(tabs: tuple[Any, ...]) -> Iterator[tuple[int, list[Any]]]:
    for tab in tabs:
        tab.reset_dimensions()  # the stored size is often wrong
    for number, rows in enumerate(zip(*(tab.iter_rows() for tab in tabs), strict=True), start=1):
        yield (
            number,
            [
                formula.value if cell.value is None and cell.data_type == "n" else cell.value
                for cell, formula in zip(rows[0], rows[-1], strict=True)
            ],
        )
