"""Each stage of the reader works alone, on data written here, and changes nothing that it gets."""

import pytest

import hensnb as hn
from hensnb.io.tables.blocks import layout_of
from hensnb.io.tables.cells import Row, Sheet
from hensnb.io.tables.entries import entries_of
from hensnb.io.tables.exchangers import Order, exchangers_in
from hensnb.io.tables.headers import table_of
from hensnb.io.tables.options import Options, options_of
from hensnb.io.tables.plant import plant_in
from hensnb.io.tables.scales import Scales
from hensnb.io.tables.streams import streams_of
from hensnb.io.tables.text import text_sheet
from hensnb.io.tables.values import records_of

ROWS = [
    ("ΔTmin", "10"),
    ("Name", "Ts (°C)", "Tt (°F)", "F (kW/K)", "Remark"),
    ("Oil", "200", "212", "2,5", "measured"),
    ("Total", None, None, "2,5"),
    ("Tag", "Hot", "Cold", "Stage", "Duty (MW)"),
    ("K1", "Oil", "Water", "1", "0,25"),
]
OPTIONS = Options()
SCALES = Scales("°C", "kW")


@pytest.fixture
def sheet():
    return Sheet("plant", rows=tuple(map(Row, range(1, 7), ROWS)), separator=";", is_main=True)


@pytest.fixture
def table(sheet):
    return table_of(layout_of(sheet, OPTIONS).blocks[0], OPTIONS)


def test_cells():
    text = "\n".join(";".join(cell or " " for cell in row) for row in ROWS)
    assert [row.cells for row in text_sheet(text, "plant", OPTIONS).rows] == ROWS


def test_blocks(sheet):
    _, blocks, (setting,), strays = layout_of(sheet, OPTIONS)
    assert (setting.meaning, setting.cell, strays) == ("dt_min", "10", [])
    assert [[row.number for row in block.rows] for block in blocks] == [[3, 4], [6]]
    assert [block.words.of_exchangers for block in blocks] == [False, True]


def test_headers(table):
    meanings = {meaning: (column.at, column.unit) for meaning, column in table.columns.items()}
    assert meanings == {
        "name": (0, ""),
        "t_supply": (1, "°C"),
        "t_target": (2, "°F"),
        "cp": (3, "kW/K"),
    }
    assert [row.number for row in table.rows] == [3]


def test_values(table):
    (record,), _ = records_of(table, SCALES, ",")
    numbers = {meaning: value.number for meaning, value in record.values.items()}
    assert numbers == pytest.approx({"t_supply": 200, "t_target": 100, "cp": 2.5})


def test_streams(table):
    entries = entries_of(records_of(table, SCALES, ",")[0], SCALES, OPTIONS)
    ((stream, _),), _ = streams_of(entries, OPTIONS)
    assert (stream.name, stream.kind, stream.duty) == ("Oil", "hot", pytest.approx(250))


def test_exchangers(sheet):
    streams = [hn.Stream("Oil", 200, 100, cp=2.5), hn.Stream("Water", 20, 70, cp=5)]
    problem = hn.Problem(streams, 10, heat_unit="kW")
    (entry,), *_ = exchangers_in([sheet], problem, options_of(of_exchangers=True))
    assert (entry.tag, entry.load) == ("K1", 250)
    assert (entry.hot.order, entry.cold.order) == (Order(1), Order(-1))


def test_no_stage_changes_what_an_earlier_one_returned(sheet):
    layout = layout_of(sheet, OPTIONS)
    before = repr((sheet, layout))
    table = table_of(layout.blocks[0], OPTIONS)
    records = records_of(table, SCALES, ",")[0]
    later = repr((table, records))
    streams_of(entries_of(records, SCALES, OPTIONS), OPTIONS)
    plant_in([sheet], [], "plant", options_of(ignore=["Remark", "row 4"]))
    assert (repr((sheet, layout)), repr((table, records))) == (before, later)
