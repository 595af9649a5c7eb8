"""Each workbook format gives the same plant, with its merged cells, its errors and its limits."""

import io
import re
import struct
import zipfile

import openpyxl
import pytest

import hensnb as hn
from hensnb import errors
from hensnb.core import limits
from hensnb.io.tables.workbook import workbook_sheets
from tests.io.tables.support import answered, question_of, read, workbook
from tests.support import SAMPLES

#: The samples in ``workbooks/`` hold these tabs, as LibreOffice saved them. "Old still" shares
#: the merged Active cell of "Old dryer".
STREAMS = [
    ["Name", "Ts (°C)", "Tt (°C)", "CP (kW/K)", "Active"],
    ["Kiln", 205, 75, 4, True],
    ["Old dryer", 170, 90, 5, False],
    ["Old still", 160, 70, 8, None],
    ["Liquor", 142, 48, 7, True],
    ["Slurry", 32, 178, 6, True],
    ["Rinse", 58, 124, 3, True],
]
BROKEN = [
    ["Name", "Ts", "Tt", "CP", "Latent heat"],
    ["Kiln", 205, 75, 4],
    ["Still", 174, 182, 2, ZeroDivisionError],
]
PLAIN = [row[:4] for row in STREAMS[:2]]


def archive_of(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def changed(content, name, change):
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = {member: archive.read(member) for member in archive.namelist()}
    return archive_of(members | {name: change(members[name])})


def xlsb(merged=(), formats=(), **tabs):
    """Return an XLSB file, built by Microsoft's specification, because no open tool writes one.

    ``formats`` has, for the title of a tab, its hidden row or column, or its cell with a style.
    """

    def record(kind, body=b""):
        def packed(n):
            return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + packed(n >> 7)

        return packed(kind) + packed(len(body)) + body

    def text(string):
        return struct.pack("<I", len(string)) + string.encode("utf-16-le")

    def cell(column, value, style):
        start = struct.pack("<II", column, style)
        if value is ZeroDivisionError:
            return record(3, start + b"\x07")
        if isinstance(value, bool):
            return record(4, start + bytes([value]))
        if isinstance(value, str):
            return record(6, start + text(value))
        return record(5, start + struct.pack("<d", value))

    members, listing, links = {}, b"", ""
    for number, (title, rows) in enumerate(tabs.items(), start=1):
        own = dict(formats).get(title, {})
        data = b""
        for at, row in enumerate(rows):
            data += record(0, struct.pack("<I7xB5x", at, 16 * (own.get("hidden row") == at)))
            for column, value in enumerate(row):
                style = {own.get("struck"): 1, own.get("percent"): 2}.get((at, column), 0)
                data += b"" if value is None else cell(column, value, style)
        columns = b""
        if at := own.get("hidden column"):
            columns = record(390) + record(60, struct.pack("<4IH", at, at, 0, 0, 1)) + record(391)
        size = record(148, struct.pack("<4I", 0, len(rows) - 1, 0, max(map(len, rows)) - 1))
        spans = b"".join(record(176, struct.pack("<4I", *cells)) for cells in merged if number == 1)
        members[f"xl/worksheets/sheet{number}.bin"] = b"".join(
            (record(129), size, columns, record(145), data, record(146), spans, record(130))
        )
        state = struct.pack("<II", "hidden tab" in own, number)
        listing += record(156, state + text(f"rId{number}") + text(title))
        kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"
        links += (
            f'<Relationship Id="rId{number}" Type="{kind}" Target="worksheets/sheet{number}.bin"/>'
        )
    members["xl/workbook.bin"] = b"".join(
        (record(131), record(143), listing, record(144), record(157, bytes(26)), record(132))
    )
    fonts = [record(43, struct.pack("<2H", 220, flags)) for flags in (0, 8)]
    styles = [record(47, struct.pack("<3H10x", 0, *own)) for own in ((0, 0), (0, 1), (9, 0))]
    members["xl/styles.bin"] = b"".join(
        (*fonts, record(617, struct.pack("<I", 3)), *styles, record(618))
    )
    members["xl/_rels/workbook.bin.rels"] = f"<Relationships>{links}</Relationships>"
    return archive_of(members)


def sample(suffix):
    if suffix == "xlsb":
        return xlsb([(2, 3, 4, 4)], Streams=STREAMS, Broken=BROKEN)
    return (SAMPLES / "workbooks" / f"plant.{suffix}").read_bytes()


@pytest.mark.filterwarnings("error::DeprecationWarning")
@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods", "xlsb"])
def test_each_format_with_its_merged_cells_and_errors(suffix):
    problem = read(sample(suffix), sheet="Streams")
    duties = {"Kiln": 520, "Liquor": 658, "Slurry": 876, "Rinse": 198}
    assert {stream.name: stream.duty for stream in problem.streams} == duties
    question = question_of(sample(suffix), sheet="Broken")
    assert question.place[1:4] == ("Broken", 3, "E") and "not a finite number" in question.doubt
    with pytest.raises(errors.InputError, match="not a readable XLS"):
        read(sample(suffix)[:700])


def test_merged_cells_hold_for_types_rules_and_contributions_but_not_for_a_duty():
    rows = [
        ["Type", "Name", "Ts", "Tt", "Q", "ΔTcont", "Forbidden"],
        ["hot", "A", 90, None, 50, 3, "C"],
        [None, "B", 80, 80, 70],
        ["cold", "C", 20, 60, 40],
    ]
    merged = ["A2:A3", "C2:D2", "F2:F4", "G2:G3"]
    problem = read(workbook(merged, Plant=rows), None)
    found = [(s.kind, s.t_target, s.segments[0].dt_contribution) for s in problem.streams]
    assert found == [("hot", 90, 3), ("hot", 80, 3), ("cold", 60, 3)]
    assert problem.forbidden == (("A", "C"), ("B", "C"))
    assert "each row its own" in question_of(workbook([*merged, "E2:E3"], Plant=rows)).doubt
    assert [stream.duty for stream in problem.streams] == [50, 70, 40]  # as the advice has it


@pytest.mark.parametrize("number_format", ["0%", "0.00%", "0.0%"])
def test_a_percentage_counts_in_a_workbook_with_no_other_format(number_format):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append([0.4])
    book.active["A1"].number_format = number_format
    book.save(saved)
    assert workbook_sheets(saved.getvalue(), "plant.xlsx")[0].rows[0].cells == ((40, "%"),)


def test_rows_that_are_merged_whole_count_once():
    tall = workbook([f"{column}2:{column}3" for column in "ABCD"], Plant=PLAIN)
    assert [stream.duty for stream in read(tall).streams] == [520]


def test_a_sheet_past_a_limit_counts_only_if_it_is_read():
    long = [PLAIN[0], *[PLAIN[1]] * limits.ROWS]
    wide = [list(range(limits.COLUMNS + 1))]
    for content in (workbook(A=PLAIN, B=long, C=wide), xlsb(A=PLAIN, B=long, C=wide)):
        assert len(read(content, sheet="A").streams) == 1
        for title, what in (("B", "rows"), ("C", "columns")):
            with pytest.raises(errors.LimitError, match=f"sheet '{title}' has .* {what}, over"):
                read(content, sheet=title)


@pytest.mark.parametrize("suffix", ["xlsx", "ods", "xlsb"])
def test_a_workbook_is_refused_by_the_sizes_in_its_zip(suffix):
    archive = zipfile.ZipFile(io.BytesIO(sample(suffix)))
    members = {name: archive.read(name) for name in archive.namelist()}
    content = archive_of(members | {"log.xml": b" " * limits.UNPACKED_WORKBOOK_BYTES})
    with pytest.raises(errors.LimitError, match="bytes unpacked.*workbook of its own"):
        read(content, sheet="Streams")


def test_a_far_cell_in_a_small_ods_file_is_refused_before_memory_is_set_aside():
    far = (
        b'<table:table-row table:number-rows-repeated="900000"><table:table-cell '
        b'table:number-columns-repeated="9000" office:value-type="float" office:value="1"/>'
        b"</table:table-row></table:table>"
    )
    content = changed(
        sample("ods"), "content.xml", lambda xml: xml.replace(b"</table:table>", far, 1)
    )
    with pytest.raises(errors.LimitError, match="cells within its used ranges"):
        read(content)


def test_an_error_cell_far_down_a_sheet_is_still_an_error():
    rows = [BROKEN[0], *[[]] * 22_000, BROKEN[2]]
    assert "not a finite number" in question_of(xlsb(Plant=rows)).doubt


def test_merged_cells_stay_with_their_tab_wherever_its_file_lies():
    book = openpyxl.Workbook()
    for tab, cells in ((book.active, "A1:A2"), (book.create_sheet("R&D"), "A1:B1")):
        tab.append([tab.title, None, "x"])
        tab.append([None, None, "y"])
        tab.merge_cells(cells)
    saved, renamed = io.BytesIO(), io.BytesIO()
    book.save(saved)
    with zipfile.ZipFile(saved) as archive, zipfile.ZipFile(renamed, "w") as copy:
        for name in archive.namelist():
            content = archive.read(name).replace(b"sheet1.xml", b"sheet9.xml")
            if name.endswith("workbook.xml.rels"):  # Excel's links are relative
                content = content.replace(b'"/xl/', b'"')
            copy.writestr(name.replace("sheet1.xml", "sheet9.xml"), content)
    for file in (saved, renamed):
        first, second = workbook_sheets(file.getvalue(), "plant.xlsx")
        assert (first.rows[1].at(0), second.rows[1].at(0)) == ("Sheet", None)


#: The samples ``workbooks/formats.*`` hold these tabs with these formats. Places count from 0.
OIL = [["Name", "Ts", "Tt", "CP"], ["Oil", 200, 100, 2], ["Old", 260, 120, 4], ["Air", 20, 70, 1]]
SHARES = [["Hot", "Cold", "Duty", "Hot share (%)"], ["Oil", "Air", 50, 0.4]]
FORMATS = {
    "Hidden": {"hidden row": 2},
    "Struck": {"struck": (2, 0)},
    "Column": {"hidden column": 4},
    "Secret": {"hidden tab": True},
    "Shares": {"percent": (1, 3)},
}
TABS = {
    "Hidden": OIL,
    "Struck": OIL,
    "Column": [[*row, cell] for row, cell in zip(OIL, ["Active", 1, 0, 1], strict=True)],
    "Secret": [["Utility", "Type", "Ts", "Tt"], ["Brine", "cold", -5, 0]],
    "Shares": SHARES,
}


def formatted(suffix):
    if suffix == "xlsb":
        return xlsb(formats=FORMATS, **TABS)
    return (SAMPLES / "workbooks" / f"formats.{suffix}").read_bytes()


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods", "xlsb"])
def test_what_is_hidden_or_struck_out_is_read_only_on_request(suffix):
    def names(*answers, sheet):
        problem = answered(formatted(suffix), *answers, sheet=sheet)
        return [member.name for member in problem.members]

    for sheet in ("Hidden", "Struck"):
        assert names("leave it out", "leave the row out", sheet=sheet) == ["Oil", "Air"]
        assert names("read it", "read the row", sheet=sheet) == ["Oil", "Old", "Air", "Brine"]
    assert names("leave it out", "does not matter", sheet="Column") == ["Oil", "Old", "Air"]
    assert names("leave it out", "each row to use", sheet="Column") == ["Oil", "Air"]


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods", "xlsb"])
def test_a_cell_shown_as_a_percentage_is_that_percentage(suffix):
    streams = [hn.Stream("Oil", 200, 175, cp=2), hn.Stream("Air", 20, 70, cp=1)]
    with pytest.warns(hn.HensnbWarning, match="only 40% of 'Oil'"):
        network = hn.read_network(io.BytesIO(formatted(suffix)), hn.Problem(streams, 10))
    assert network.exchangers[0].hot_out == pytest.approx(200 - 50 / (0.4 * 2))


@pytest.mark.parametrize(
    "text",
    [
        "|Name|Ts|Tt|CP|\n|-|-|-|-|\n|Oil|200|100|2|\n|~~Old~~|260|120|4|",
        "<table><tr><th>Name<th>Ts<th>Tt<th>CP<tr><td>Oil<td>200<td>100<td>2"
        "<tr style='display: none'><td>Old<td>260<td>120<td>4</table>",
        "<table><tr><th>Name<th>Ts<th>Tt<th>CP<tr><td>Oil<td>200<td>100<td>2"
        "<tr><td><s>Old</s><td>260<td>120<td>4</table>",
    ],
    ids=["Markdown", "hidden in HTML", "struck in HTML"],
)
def test_a_text_can_strike_a_row_out_too(text):
    assert [stream.name for stream in answered(text, "leave the row").streams] == ["Oil"]
    assert [stream.name for stream in answered(text, "read the row").streams] == ["Oil", "Old"]


@pytest.mark.parametrize("mark", ["\x0b", "&#1;", "\x1f"])
def test_a_control_character_in_a_web_page_is_a_space(mark):
    page = f"<table><tr><th>Name<th>Ts<th>Tt<th>CP<tr>{mark}<td><p>Hot{mark}oil<td>200<td>100<td>2"
    assert [stream.name for stream in read(page).streams] == ["Hot oil"]


def test_a_workbook_that_lists_no_sheet_is_empty():
    saved = io.BytesIO()
    openpyxl.Workbook().save(saved)
    emptied = io.BytesIO()
    with zipfile.ZipFile(saved) as whole, zipfile.ZipFile(emptied, "w") as copy:
        for name in whole.namelist():
            copy.writestr(name, re.sub(rb"<sheet [^>]*>", b"", whole.read(name)))
    with pytest.raises(errors.InputError, match="is empty"):
        hn.read(io.BytesIO(emptied.getvalue()))
