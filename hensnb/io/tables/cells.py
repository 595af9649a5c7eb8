"""Stage 1: a grid of cells from any source, and how to point at one of them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

from hensnb.core import limits
from hensnb.core.questions import Place
from hensnb.errors import LimitError

#: The rows kept of a sheet that is past a limit: enough to see whether it holds a table.
PREVIEW_ROWS = 200
#: Office Open XML writes some characters by their code, as _x000D_ for a carriage return.
_CODED = re.compile(r"_x(00(?:0[9ADad]|[2-7][0-9A-Fa-f]))_")

#: The first and the last row number, and the first and the last column, of a merged cell.
Span = tuple[int, int, int, int]


class Measured(NamedTuple):
    """A cell that carries its own unit, such as one that is formatted as a percentage."""

    value: Any
    unit: str


class Unseen(NamedTuple):
    """A cell that is hidden or struck out. A sheet keeps its value, and notes its place."""

    value: Any


class Row(NamedTuple):
    """A row with at least one cell filled. Empty cells are None."""

    number: int
    cells: tuple[Any, ...]

    def at(self, column: int) -> Any:
        return self.cells[column] if 0 <= column < len(self.cells) else None

    @property
    def filled(self) -> list[Any]:
        return [cell for cell in self.cells if cell is not None]

    def put(self, column: int, cell: Any) -> "Row":
        """Return the row with one cell replaced."""
        padding = (None,) * (column - len(self.cells))
        return Row(self.number, (*self.cells[:column], *padding, cell, *self.cells[column + 1 :]))


@dataclass(frozen=True, eq=False)
class Sheet:
    """``source`` names the file. ``title`` is a tab's name or a JSON key."""

    source: str
    title: str = ""
    rows: tuple[Row, ...] = ()
    #: The separator, if the sheet came from text.
    separator: str = ""
    #: Whether rows are records with keys, which have no column letters.
    records: bool = False
    #: The row number and the column of each cell that repeats the merged cell above it.
    merged: frozenset[tuple[int, int]] = frozenset()
    #: The same for each cell that is hidden or struck out.
    unseen: frozenset[tuple[int, int]] = frozenset()
    is_hidden: bool = False
    #: The limit that the sheet is past. It counts only if the sheet is read.
    overflow: LimitError | None = None
    #: Whether the file has a stream in each column, so that rows and columns were exchanged.
    transposed: bool = False
    #: Whether a bare column letter or row number from the user means this sheet.
    is_main: bool = False
    #: The user's name for it, if that is not its title. The sheets of a second file have one.
    alias: str = ""

    @property
    def tab(self) -> str:
        return "" if self.records else self.title

    @property
    def name(self) -> str:
        return self.alias or self.title

    def where(self, row: Row | None = None, column: int | None = None, header: str = "") -> Place:
        """Return the place of the sheet, of a row, or of a cell."""
        number = row.number if row else 0
        if self.transposed and row:  # in the file, this row is a column
            number = 0 if column is None else column + 1
            column = row.number - 1
        name = "" if column is None or (self.records and header) else letter(column)
        return Place(self.source, self.tab, number, name, header)

    def spellings(self, part: str) -> list[str]:
        """Return the ways to name a part of this sheet, such as "row 7", the shortest first."""
        qualified = f"{self.name}!{part}"
        return [part, qualified] if self.is_main else [qualified]

    def names_of(self, row: Row) -> list[str]:
        """Return the ways to name a row, which is a column in a file that is transposed."""
        line = f"column {letter(row.number - 1)}" if self.transposed else f"row {row.number}"
        return self.spellings(line)

    def filled(self, numbered: Iterable[tuple[int, Iterable[Any]]]) -> "Sheet":
        """Return the sheet with these rows, trimmed and without empty ones, up to the limits."""
        place = str(self.where())
        rows = []
        unseen = set()
        try:
            for number, raw in numbered:
                cells = list(map(_trimmed, raw))
                for column, cell in enumerate(cells):
                    if type(cell) is Unseen:
                        cells[column] = _trimmed(cell.value)
                        unseen.add((number, column))
                while cells and cells[-1] is None:
                    cells.pop()
                if cells:
                    rows.append(Row(number, tuple(cells[: limits.COLUMNS])))
                if len(cells) > limits.COLUMNS or len(rows) > limits.ROWS:
                    limits.enforce_rows(len(rows), place)
                    limits.enforce_columns(len(cells), place)
        except LimitError as error:
            return replace(self, rows=tuple(rows[:PREVIEW_ROWS]), overflow=error)
        return replace(self, rows=tuple(rows), unseen=self.unseen | unseen)

    def with_merged(self, spans: Iterable[Span]) -> "Sheet":
        """Repeat each merged cell in the rows that it spans, and a number in its columns too."""
        rows = {row.number: row for row in self.rows}
        merged = set()
        covered = 0
        for top, bottom, left, right in spans:
            cell = rows[top].at(left) if top in rows else None
            if cell is None:
                continue
            last = left if isinstance(cell, str) else min(right, limits.COLUMNS - 1)
            numbers = range(top, min(bottom, self.rows[-1].number) + 1)
            covered += len(numbers) * (last + 1 - left)
            limits.enforce(covered, limits.MERGED_CELLS, "merged cells", self.source, "Unmerge.")
            for number in filter(rows.__contains__, numbers):
                for column in range(left, last + 1):
                    rows[number] = rows[number].put(column, cell)
                    if number > top:
                        merged.add((number, column))
        return replace(self, rows=tuple(rows.values()), merged=frozenset(merged))


class Document(NamedTuple):
    """The sheets of a source, and what was assumed in opening it."""

    sheets: tuple[Sheet, ...]
    notes: tuple[str, ...] = ()


@cache
def letter(column: int) -> str:
    """Return a spreadsheet's name for a column: A for 0, and AA for 26."""
    last = chr(ord("A") + column % 26)
    return last if column < 26 else letter(column // 26 - 1) + last


def _trimmed(cell: Any) -> Any:
    """Return a cell without invisible characters at its ends, and None if it is empty."""
    if not isinstance(cell, str):
        return None if isinstance(cell, float) and math.isnan(cell) else cell
    if "_x" in cell:
        cell = _CODED.sub(lambda code: chr(int(code[1], 16)), cell).replace("\r", "")
    return cell.replace("\xa0", " ").strip().strip("\u200b\ufeff\x1a").strip() or None


def text_of(cell: Any) -> str:
    """Return a cell as a name or a label: 101.0 is '101'."""
    if type(cell) is str:
        return cell
    if isinstance(cell, Measured):
        return f"{text_of(cell.value)} {cell.unit}"
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)


def names_in(text: str) -> list[str]:
    """Return the names that one cell lists."""
    return [name.strip() for name in re.split("[,;|]", text.strip(",;|"))]
