"""Delimited and space-aligned text, in any encoding."""

import codecs
import csv
import io
import re
from collections.abc import Iterator

from hensnb.core import limits
from hensnb.errors import InputError
from hensnb.io.tables.columns import is_header, recognised
from hensnb.io.tables.numbers import looks_numeric
from hensnb.io.tables.options import Options
from hensnb.io.tables.sheet import Row, Sheet, rows_of

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A cell of aligned text: words one space apart; or one word, with any bracketed unit.
_SPACED = {"  ": re.compile(r"\S+(?: \S+)*"), " ": re.compile(r'"[^"]*"|\S+(?: [\[(].*?[\])])?')}


def decode(content: bytes, place: str, options: Options) -> str:
    """Return a file's text, with plain line ends. A guessed encoding is noted."""
    encoding = options.encoding or next((e for mark, e in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) / 4:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise InputError(
                f"{place} cannot be read as {encoding}: {error}. Save it as UTF-8, or give "
                "encoding= (--encoding)."
            ) from None
        encoding = _legacy_encoding(content)
        options.note(
            f"{place} is not UTF-8; read as {encoding}. If names look wrong, give encoding=."
        )
        text = content.decode(encoding, errors="replace")
    if "\0" in text:
        raise InputError(f"{place} is not text or an XLSX workbook. Save it as CSV or XLSX.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _legacy_encoding(content: bytes) -> str:
    """Lone accents and degree signs mean Western Windows; detection needs whole words."""
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content):
        from charset_normalizer import from_bytes

        if best := from_bytes(content[:100_000]).best():
            return best.encoding
    return "cp1252"


def text_sheet(text: str, place: str, options: Options) -> Sheet:
    """Split text by the delimiter under which the most headers are recognised."""
    limits.enforce_rows(len(re.findall(r"(?m)^[ \t,;|]*[^\s,;|]", text)), place)
    text = re.sub(r'\A"?sep=.?"?\n', "\n", text)
    opening = "\n".join(line[:5000] for line in text.lstrip("\n").split("\n", 200)[:200])

    def score(delimiter: str) -> tuple[bool, int, int]:
        rows = rows_of(_split(opening, delimiter, None), place)
        found = [(recognised(row, options), row) for row in rows]
        best = (
            (is_header(c), len(c), len(row.cells) * (delimiter not in _SPACED)) for c, row in found
        )
        return max(best, default=(False, 0, 0))

    delimiter = max(
        [d for d in (",", ";", "\t", "|", *_SPACED) if d in opening] or [","], key=score
    )
    lines = _split(text, delimiter, place)
    if delimiter in _SPACED:
        lines = _aligned(text, delimiter, place, options)
    return Sheet(place, "", rows_of(lines, place), delimiter)


def _split(text: str, delimiter: str, place: str | None) -> Iterator[tuple[int, list[str | None]]]:
    """Yield each line's number and cells. With no ``place``, it is a trial that may not fail."""
    if delimiter in _SPACED:
        for number, line in enumerate(text.split("\n"), start=1):
            yield number, _SPACED[delimiter].findall(line)[: None if place else limits.COLUMNS]
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if place and any("\n" in cell and cell.count(delimiter) > 2 for cell in cells):
                raise csv.Error("a quotation mark is never closed")
            yield number, list(cells[: None if place else limits.COLUMNS])
            number = reader.line_num + 1
    except csv.Error as error:
        if place:
            raise InputError(f"{place}, row {number}: {error}. Check the row's quotes.") from None


def _aligned(
    text: str, delimiter: str, place: str, options: Options
) -> Iterator[tuple[int, list[str | None]]]:
    """Spaces cannot show an empty cell, so a short row's cells go under the headers above them."""
    spans: list[tuple[int, int]] = []
    for number, line in enumerate(text.expandtabs().split("\n"), start=1):
        words = list(_SPACED[delimiter].finditer(line))
        cells: list[str | None] = [word[0].strip('"') for word in words]
        numbers = sum(map(looks_numeric, cells))
        if is_header(recognised(Row(number, cells), options)):
            spans = [word.span() for word in words]
        elif 1 < len(words) < len(spans):
            under = [
                [i for i, (a, b) in enumerate(spans) if a < word.end() and word.start() < b]
                for word in words
            ]
            if all(len(u) == 1 for u in under) and len({u[0] for u in under}) == len(words):
                placed = {u[0]: cell for u, cell in zip(under, cells, strict=True)}
                cells = [placed.get(i) for i in range(len(spans))]
            elif numbers > 1:
                raise InputError(
                    f"{place}, row {number}: it has fewer cells than the header, and they do not "
                    "line up. Put - in each empty cell, or save the table as CSV."
                )
            else:
                cells = [line]
        elif spans and len(words) > len(spans) and numbers < 2:
            cells = [line]
        yield number, cells
