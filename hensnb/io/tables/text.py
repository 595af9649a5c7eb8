"""Stage 1 for text: decode a file, find its separator, and split it into cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import compress, pairwise
from typing import Any

from hensnb.core import limits
from hensnb.core.questions import Choice, Place, advice, ask, for_audience
from hensnb.io.tables.cells import Sheet, Unseen
from hensnb.io.tables.labels import heads_a_table
from hensnb.io.tables.numbers import is_quantity, looks_numeric
from hensnb.io.tables.options import Options
from hensnb.io.tables.units import is_unit

#: Where a piece of a line starts and ends.
Span = tuple[int, int]

#: The encodings of the six languages that the reader knows, in the order in which they are tried.
#: The wider Chinese ones are left out, because "°C" from a Western file is a character in them.
_ENCODINGS = ["utf-8", "gb2312", "cp1252"]
#: The lines, spread over the whole file, by which the separator is judged.
_SAMPLE = 200
#: A spreadsheet takes a text that starts like this for a formula, unless an apostrophe comes first.
#: The same apostrophe keeps the stars of a name from being taken for bold marks.
NEEDS_A_GUARD = re.compile(r"'*\s*[=+\-@]|.*\*\*")
_BOLD = re.compile(r"(?<![\w*\\])\*\*([^\s*].{0,200}?)(?<![\s\\])\*\*(?!\*)")
_EMPHASIS = re.compile(
    r"(?<![\w*\\])(\*{1,3}|_{1,2}|`)([^\s*].{0,200}?)(?<![\s\\])\1(?![*_]|(?<=_)\w)"
)
_INLINE_TAG = re.compile(r"(?i)(?<!\\)</?(?:b|i|em|strong|sub)>")
_LINE_BREAK_TAG = re.compile(r"(?i)(?<!\\)<br ?/?>")
_STRIKE_MARK = re.compile(r"(?i)(?<!\\)(~~|</?(s|del|strike)>)")
#: A cell is words one space apart; or else one word, with any bracketed unit.
_PHRASE = re.compile(r"\S+(?: \S+)*")
_WORD = re.compile(r'"[^"]*"|\S+(?: [\[(].{0,60}?[\])])?')


def decode(content: bytes, place: str, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """Return a file's text with plain line ends, and a note if it was not in Unicode."""
    notes: tuple[str, ...] = ()
    is_damaged = False
    another = Choice("To try another encoding", {"encoding": "utf-16-le"}, example=True)
    is_utf8 = content.decode(errors="ignore").encode() == content
    if encoding or is_utf8:
        try:
            text = content.decode(encoding or "utf-8")
        except (ValueError, LookupError) as error:
            doubt = f"it cannot be read as {encoding}: {error}. Save it as UTF-8."
            raise ask(Place(place), doubt, another) from None
    else:
        from bs4 import UnicodeDammit  # it is slow to import

        decoded = UnicodeDammit(content, user_encodings=_ENCODINGS)  # a byte order mark comes first
        text, encoding = decoded.unicode_markup or "", str(decoded.original_encoding)
        is_damaged = decoded.contains_replacement_characters
        if not encoding.startswith("utf"):
            remedy = for_audience(f" Or name its encoding, as in {advice(encoding='cp1250')}.")
            read = f"{place} is not UTF-8, and was read as {encoding}."
            notes = (f"{read} If names look wrong, save it as UTF-8.{remedy}",)
    if is_damaged or "\0" in text:
        doubt = "it is neither text in a known encoding nor a workbook. Save it as CSV or XLSX."
        raise ask(Place(place), doubt, another)
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), notes


def text_sheet(text: str, place: str, options: Options) -> Sheet:
    """Return the cells of a text table."""
    limits.enforce_rows(len(re.findall(r"(?m)^[ \t,;|]*[^\s,;|]", text)), place)
    if re.search(r"(?m)^[ \t]*(param|set)\b[^;\n]*:=", text):
        raise ask(
            Place(place),
            "this is AMPL data. Save it as CSV, with a row for each stream under the header "
            "Name,Supply,Target,CP.",
        )
    text = re.sub(r'\A"?sep=.?"?\n', "\n", text)
    separator = _separator_of(text)
    rows: Iterator[tuple[int, Any]]
    if separator == " ":
        rows = _aligned_rows(_BOLD.sub(r"\1", text), place, options)
    elif separator == "|" and re.search(r"(?m)^[ \t]*\||^[-:| ]{5,}$", text):
        rows = markdown_rows(text, place)
    else:
        rows = _split(text, separator, place)
        if "**" in text or "'" in text:
            rows = ((number, map(_without_guard_or_bold, cells)) for number, cells in rows)
    return Sheet(place, separator=separator).filled(rows)


def _without_guard_or_bold(cell: str) -> str:
    if cell.startswith("'") and NEEDS_A_GUARD.match(cell):
        return cell[1:]
    return _BOLD.sub(r"\1", cell)


def markdown_rows(text: str, place: str) -> Iterator[tuple[int, list[Any]]]:
    """Yield each line's number and cells. A line outside a table is one cell."""
    for number, cells in _split(text.replace("\\|", "\0"), "|", place):
        yield number, [_markdown_cell(cell.replace("\0", "|")) for cell in cells]


def _markdown_cell(text: str) -> str | Unseen:
    """Return a cell without its emphasis, its code marks and its escapes."""
    text, strike_marks = _STRIKE_MARK.subn("", text)
    text = _LINE_BREAK_TAG.sub(" ", _INLINE_TAG.sub("", text))
    text = re.sub(r"\\([\\*`<\[$_~\"])", r"\1", _EMPHASIS.sub(r"\2", text))
    return Unseen(text) if strike_marks else text


def _separator_of(text: str) -> str:
    """Return the separator that isolates the most numbers. The header plays no part."""
    lines = [line for line in text.split("\n") if line.strip()]
    sample = [line[:5000] for line in lines[:20] + lines[20 :: 1 + len(lines) // _SAMPLE]]

    def numbers(rows: Iterator[list[str]]) -> int:
        cut = (cells[: limits.COLUMNS] for cells in rows)
        counts = (sum(is_quantity(cell.strip().strip("*")) for cell in cells) for cells in cut)
        return sum(count for count in counts if count > 1)

    scores = {}
    for mark in "\t;|,":
        if having := sum(mark in line for line in sample):
            rows = (next(csv.reader([s], delimiter=mark, skipinitialspace=True)) for s in sample)
            scores[mark] = numbers(rows), having
    if not scores:
        return " "
    best = max(scores, key=scores.__getitem__)
    isolated, having = scores[best]
    if isolated or 2 * having > len(sample):
        # Spaces separate only where nothing else does. A comma between digits may be decimal.
        sample = [line for line in sample if not re.search(r"[\t;|]|,(?!\d)|(?<!\d),", line)]
    return " " if numbers(line.split() for line in sample) > isolated else best


def _split(text: str, separator: str, place: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each line's number and cells."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    has_quotes = '"' in text
    number = 1
    try:
        for cells in reader:
            if has_quotes and any("\n" in cell and cell.count(separator) > 2 for cell in cells):
                raise csv.Error("a quotation mark is never closed")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise ask(Place(place, row=number), f"{error}. Check the row's quotes.") from None


def _aligned_rows(text: str, place: str, options: Options) -> Iterator[tuple[int, list[str]]]:
    """Yield each line's number and cells, where the columns are separated by spaces alone.

    Spaces cannot show an empty cell, and they also stand inside names and headers. So each row is
    cut to fit the header above it, and a row that fits in no way is refused.
    """
    lines = text.expandtabs().split("\n")
    is_data = [sum(map(looks_numeric, line.split())) > 1 for line in lines]
    columns: list[Span] = []
    for at, line in enumerate(lines):
        phrases, words = _spans(_PHRASE, line), _spans(_WORD, line)
        limits.enforce_columns(len(phrases), place)
        below = list(compress(lines[at : at + 9], is_data[at : at + 9]))
        if line and not is_data[at] and (header := _header(line, below, options)):
            columns = header
            yield at + 1, _cut(line, columns)
        elif not columns:  # a title, or a table whose header is not known
            is_title = not is_data[at] and len(words) != len(_spans(_WORD, "".join(below[:1])))
            yield at + 1, _cut(line, phrases if is_title or len(phrases) > 2 else words)
        elif cells := _fitted(line, columns, is_data[at]):
            yield at + 1, cells
        elif is_data[at]:
            doubt = "its cells do not line up with the header. Put - in each empty cell and quotes"
            raise ask(Place(place, row=at + 1), f"{doubt} around a name, or save the table as CSV.")
        else:
            yield at + 1, [line]


def _spans(pattern: re.Pattern[str], line: str) -> list[Span]:
    return [found.span() for found in pattern.finditer(line)]


def _cut(line: str, spans: list[Span]) -> list[str]:
    return [line[start:end].strip().strip('"') for start, end in spans]


def _header(line: str, below: list[str], options: Options) -> list[Span]:
    """Return the span of each cell of a header, or an empty list if the line is not a header."""
    words = _spans(_WORD, line)
    rows = [_spans(_PHRASE, row) for row in below]
    candidates = [_spans(_PHRASE, line)]
    # Where wide headers are one space apart, a row below shows where each starts or ends.
    for cells in rows:
        for side, edges in enumerate(([a for a, _ in cells[1:]], [b for _, b in cells[:-1]])):
            if edges and set(edges) <= {word[side] for word in words}:
                candidates.append(list(pairwise([words[0][0], *edges, len(line)])))
    known = [spans for spans in (*candidates, words) if heads_a_table(_cut(line, spans), options)]
    widest = max(map(len, rows), default=0)
    return next((spans for spans in known if len(spans) >= widest), known[0] if known else [])


def _fitted(line: str, columns: list[Span], is_data: bool) -> list[str]:
    """Return a line's cells, one for each column, or an empty list if they do not fit."""
    phrases, words = _spans(_PHRASE, line), _spans(_WORD, line)
    if len(phrases) == len(columns):
        return _cut(line, phrases)
    has_units = any(map(is_unit, _cut(line, words)))
    if len(phrases) == 1 and (not (is_data or has_units) or re.match(r"\s*(#|//|\w+:)", line)):
        return [line]
    for pieces in (phrases, words):
        # For each piece, the columns that it overlaps. Each must have one column to itself.
        overlaps = [
            [at for at, (left, right) in enumerate(columns) if left < end and start < right]
            for start, end in pieces
        ]
        places = [own[0] for own in overlaps if len(own) == 1]
        if len(pieces) > 1 and len(set(places)) == len(pieces):
            placed = dict(zip(places, _cut(line, pieces), strict=True))
            return [placed.get(at, "") for at in range(len(columns))]
    # Any extra words belong to a name at the start, unless the last of them could be a value.
    extra = len(words) - len(columns)
    if extra < 0 or (extra and (not is_data or looks_numeric(line[slice(*words[extra])]))):
        return []
    return _cut(line, [(words[0][0], words[extra][1]), *words[extra + 1 :]])
