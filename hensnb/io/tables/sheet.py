"""A grid of cells from any source, and how to point at one of them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from openpyxl.utils import get_column_letter

from hensnb.core import limits


class Measured(NamedTuple):
    """A cell that carries its own unit."""

    value: Any
    unit: str


class Row(NamedTuple):
    """A row with at least one cell filled. Empty cells are None."""

    number: int
    cells: list[Any]

    def at(self, column: int) -> Any:
        return self.cells[column] if column < len(self.cells) else None

    @property
    def filled(self) -> list[Any]:
        return [cell for cell in self.cells if cell is not None]


@dataclass
class Sheet:
    """``place`` says where it is, for messages. ``title`` is a tab's name or a JSON key."""

    place: str
    title: str
    rows: list[Row]
    #: The delimiter, if the sheet came from text.
    delimiter: str = ""
    #: Whether rows are records with keys, which have no column letters.
    records: bool = False

    def where(self, row: Row, column: int | None = None, header: str = "") -> str:
        """Return the place of a row, or of a cell in it."""
        place = f"{self.place}, row {row.number}" if row.number else self.place
        if column is None:
            return place
        if self.records:
            return f"{place}, column {header!r}"
        return f"{place}, column {get_column_letter(column + 1)}" + (
            f" ({header})" if header else ""
        )


def rows_of(numbered: Iterable[tuple[int, Iterable[Any]]], place: str) -> list[Row]:
    """Trim the cells and drop the empty rows, within the size limits."""
    rows = []
    for number, raw in numbered:
        cells = [_trimmed(cell) for cell in raw]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
            limits.enforce(len(cells), limits.COLUMNS, "columns", place, "Keep the table alone.")
            limits.enforce_rows(len(rows), place)
    return rows


def _trimmed(cell: Any) -> Any:
    if isinstance(cell, str):
        return cell.replace("\xa0", " ").strip().strip("\u200b\ufeff\x1a").strip() or None
    return None if isinstance(cell, float) and math.isnan(cell) else cell


def text_of(cell: Any) -> str:
    """Return a cell as a name or label: 101.0 is '101'."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)
