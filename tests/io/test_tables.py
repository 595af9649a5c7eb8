import io
import json
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hensnb as hn
from hensnb import errors
from hensnb.core import limits
from tests.support import SAMPLES

# Each way of writing the table must give these streams: supply, target and duty.
ROWS = [("Öl", 150.5, 50.5, 12.5), ("Feed", 20, 120, 2.25)]
WANTED = [("Öl", 150.5, 50.5, 1250), ("Feed", 20, 120, 225)]
BODY = "Öl,150.5,50.5,12.5\nFeed,20,120,2.25\n"
CLEAN = "Name,Ts,Tt,CP\n" + BODY


def read(content, dt_min=10, **options):
    return hn.read(
        io.BytesIO(content.encode() if isinstance(content, str) else content), dt_min, **options
    )


def streams(problem):
    return [(s.name, s.t_supply, s.t_target, pytest.approx(s.duty)) for s in problem.streams]


def workbook(**tabs):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for title, rows in tabs.items():
        tab = book.create_sheet(title)
        for row in rows:
            tab.append(row)
    book.save(buffer)
    return buffer.getvalue()


def check_expected(folder, prefix):
    table = (
        pd.read_csv(folder / "expected.csv").astype(object).where(lambda frame: frame.notna(), None)
    )
    cases = [row for row in table.to_dict("records") if row["file"].startswith(prefix)]
    assert len(cases) >= 10
    for row in cases:
        utilities = row.get("utilities") and folder / row["utilities"]
        problem = hn.read(
            folder / row["file"], row["dt_min"], sheet=row.get("sheet"), utilities=utilities
        )
        targets = hn.targets(problem)
        expected = pytest.approx((row["hot_utility"], row["cold_utility"]), abs=0.005)
        assert (targets.hot_utility, targets.cold_utility) == expected, row["file"]
        assert targets.shortfall or hn.solve(targets, time_limit=0.2).matches, row["file"]


@pytest.mark.filterwarnings("ignore:08_")
def test_the_small_hard_cases():
    check_expected(SAMPLES, "small")


def test_the_public_files(public_tables):
    check_expected(public_tables, "public")


@pytest.mark.parametrize(
    "text",
    [
        "Stream,T_supply,T_target,FCp\n" + BODY,
        "stream name,Tin (°C),Tout (°C),mCp [kW/K]\n" + BODY,
        "Name,Supply Temperature,Target Temperature,Heat capacity flow rate\n,°C,°C,kW/°C\n" + BODY,
        "Name,Tin °C,Tout °C,CP kJ/(s K)\n" + BODY,
        "Name,T_in_C,T_out_C,CP_kW_per_K\n" + BODY,
        "ID,Inlet temp.,Outlet temp.,CP\n" + BODY,
        "Plant 7\n\n"
        + CLEAN.replace("\nFeed", "\n,,,\nFeed")
        + "Total,,,14.75\n\nFrom the site survey\n",
        "sep=;\nName;Ts;Tt;CP\nÖl;150,5;50,5;12,5\nFeed;20;120;2,25\n",
        'Name,Ts,Tt,Duty\nÖl,150.5,50.5,"1,250.0"\nFeed,20,120,225\n',
        "Name;Ts;Tt;ΔH\nÖl;150,5;50,5;−1.250\nFeed;20;120;225\n",
        "Name,Ts,Tt,Load\nÖl,150.5 °C,50.5 °C,1 250 kW\nFeed,20 °C,120 °C,0.225 MW\n",
        "Name,Ts,Tt,Flow (t/h),Cp (kJ/kg K)\nÖl,150.5,50.5,18,2.5\nFeed,20,120,3.6,2.25\n",
        "Name,Ts (°C),Tt (K),CP (kW/K),Q (MJ/h)\nÖl,150.5,323.65,12.5,4500\nFeed,20,393.15,,810\n",
        "Name,Ts,Tt,CP\nHot streams\nÖl,150.5,50.5,12.5\nCold streams\nFeed,20,120,2.25\n",
        "Name  Ts     Tt    CP    Duty\nÖl    150.5  50.5        1250\nFeed  20     120   2.25\n",
        "Name Ts (°C) Tt (°C) CP\nÖl 150.5 50.5 12.5\nFeed 20 120 2.25\n",
        "| Name | Ts | Tt | CP |\n|---|---|---|---|\n"
        "| Öl | 150.5 | 50.5 | 12.5 |\n| Feed | 20 | 120 | 2.25 |\n",
        "Hot stream,Ts,Tt,CP,,Cold stream,Ts,Tt,CP\nÖl,150.5,50.5,12.5,,Feed,20,120,2.25\n",
    ],
)
def test_tables_as_people_write_them(text):
    assert streams(read(text)) == WANTED


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), ("|", ".")]),
    st.permutations(range(4)),
    st.sampled_from(["{}", '"{}"', " {} "]),
)
def test_tables_as_people_save_them(encoding, newline, marks, order, cell):
    rows = [("Name", "Ts (°C)", "Tt (°C)", "CP"), *ROWS]
    lines = [
        marks[0].join(cell.format(str(row[i]).replace(".", marks[1])) for i in order)
        for row in rows
    ]
    assert streams(read(newline.join(lines).encode(encoding))) == WANTED


def test_python_objects_json_and_workbooks():
    header = ["Name", "Ts", "Tt", "CP"]
    frame = pd.DataFrame(ROWS, columns=header)
    records = frame.to_dict("records")
    objects = [hn.Stream(*row) for row in ROWS]
    for source in (
        frame,
        frame.set_index("Name"),
        records,
        frame.to_dict("list"),
        [header, *ROWS],
        objects,
    ):
        assert streams(hn.read(source, 10)) == WANTED
    for orient in ("records", "columns", "index", "split"):
        assert streams(read(frame.to_json(orient=orient))) == WANTED
    document = read(
        json.dumps({"streams": records, "dt_min": 7, "forbidden": [["Öl", "Feed"]]}), None
    )
    assert (streams(document), document.dt_min, document.forbidden) == (
        WANTED,
        7,
        (("Öl", "Feed"),),
    )
    offset = [[], [None, "Survey"], [None, *header], *([None, *map(str, row)] for row in ROWS)]
    assert streams(read(workbook(Notes=[["Read me"]], Data=offset))) == WANTED


def test_imperial_units_are_kept_and_others_converted():
    problem = read(
        "ΔTmin,10,K\nName,Ts (°F),Tt (°F),CP (Btu/h·°F),Duty (kW)\nA,300,200,5,\nB,100,200,,1\n",
        None,
    )
    assert (problem.temperature_unit, problem.heat_unit, problem.dt_min) == ("°F", "Btu/h", 18)
    assert [s.duty for s in problem.streams] == pytest.approx([500, 3412.14], rel=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        "ΔTmin,7.5\n" + CLEAN,
        "DTmin = 7.5 K\n" + CLEAN,
        CLEAN + "\nMinimum approach (°C):,7.5\n",
        "# dTmin: 7.5\n" + CLEAN,
        "Name,Ts,Tt,CP,dTmin\nA,9,5,1,7.5\nB,5,9,1,\n",
    ],
)
def test_dt_min_from_the_file_or_the_argument(text):
    assert (read(text, None).dt_min, read(text, 20).dt_min) == (7.5, 20)


def test_utilities_in_a_second_table_sheet_or_file():
    table = [["Utility", "Ts", "Tt", "Price"], ["Oil", 300, 250, 4], ["Water", 10, 20, 1]]
    text = "\n".join(",".join(map(str, row)) for row in table)
    wanted = (hn.Utility("Oil", "hot", 300, 250, 4), hn.Utility("Water", "cold", 10, 20, 1))
    assert read(CLEAN + "\n" + text).utilities == wanted
    assert read(CLEAN, utilities=io.StringIO(text)).utilities == wanted
    assert read(CLEAN, utilities=list(wanted)).utilities == wanted
    assert read(workbook(A=[["Name", "Ts", "Tt", "CP"], *ROWS], B=table)).utilities == wanted


def test_segments_and_rule_columns():
    problem = read(
        "Name,Ts,Tt,Q,Forbidden\nV,100,60,4,C\nV,150,100,5,\nV,100,100,9,\nC,20,50,3,\nC,70,90,3,\n".replace(
            ",C\n", ",C #2\n"
        )
    )
    assert [(s.name, s.duty) for s in problem.streams] == [("V", 18), ("C #1", 3), ("C #2", 3)]
    assert problem.forbidden == (("V", "C #2"),)


def test_what_was_understood_is_shown():
    notes = " ".join(read("Survey\nName,Ts (K),Tt (K),CP,Colour\nA,400,300,2,red\n").notes)
    for words in (
        "row 1 lies above",
        "'Ts (K)' as t_supply in K",
        "Not used: 'Colour'",
        "No unit heads 'CP'",
    ):
        assert words in notes


@pytest.mark.parametrize(
    ("text", "words", "cure"),
    [
        ("Name,Ts,Tt,CP,Q\nA,90,50,2,100\n", r"row 2, column E \(Q\).*prefer", {"prefer": "cp"}),
        (
            "Name,Type,Ts,Tt,CP\nA,cold,90,50,2\n",
            r"row 2, column B.*marked cold",
            {"columns": {"type": None}},
        ),
        (
            "Name,Begin,Stop,CP\nA,90,50,2\n",
            "row 1.*columns=",
            {"columns": {"t_supply": "Begin", "t_target": "stop"}},
        ),
        ("Name;Ts;Tt;CP\nA;90;50;2,000\n", "2000 or 2.000.*decimal", {"decimal": ","}),
        ("Name,Ts,Tt,Q (MBtu/h)\nA,90,50,80\n", "MBtu/h.*units=", {"units": {"duty": "kBtu/h"}}),
        (
            "Name,Ts,Tin,Tt,CP\nA,90,1,50,2\n",
            "both read as t_supply",
            {"columns": {"t_supply": "Ts"}},
        ),
        (
            "Name,Ts,Tt,Flow,CP\nA,90,50,4,0.5\n",
            "beside a flow column",
            {"columns": {"specific_heat": "CP"}},
        ),
    ],
)
def test_each_ambiguity_names_the_argument_that_settles_it(text, words, cure):
    with pytest.raises(errors.InputError, match=words):
        read(text)
    assert streams(read(text, **cure)) == [("A", 90, 50, 80)]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        *(
            (f"B,20,60,{bad}", "row 4, column D")
            for bad in ("NaN", "inf", "1e999", "-3", "", "#REF!", "2 apples")
        ),
        ("B,,60,1", "row 4, column B.*missing"),
        ("B,20,60,1,5", "row 4.*more cells"),
        ("B", "row 4.*missing"),
        ("B;20;60;1", "row 4"),
        ("B,60,60,1", "row 4.*needs a duty"),
        ('"B,20,60,1\nC,20,60,1', "row 4.*quot"),
    ],
)
def test_a_bad_row_is_refused_and_never_dropped(row, words):
    with pytest.raises(errors.InputError, match=words):
        read(CLEAN + row + "\n")


def test_other_refusals():
    table = [["Name", "Ts", "Tt", "CP"], *ROWS]
    for content, dt_min, words in [
        (CLEAN, None, "no ΔTmin.*dt_min"),
        ("dTmin,5\ndTmin,6\n" + CLEAN, None, "5 at .* but 6 at"),
        (workbook(Summer=table, Winter=table), 10, "'Summer', 'Winter'.*sheet="),
        (workbook(A=[*table, ["B", 1, 2, "=1+1"]]), 10, "sheet 'A', row 4, column D.*formulas"),
        (workbook(A=table)[:900], 10, "not a readable XLSX"),
        ('{"streams": [{"Ts": 1, "Ts": 2}]}', 10, "appears twice"),
        ('{"streams": [', 10, "not valid JSON"),
        ("Name,Ts,Tt,Q\nA,9,5,-1\nB,9,5,-1\nC,9,5,1\n", 10, "row 4.*sign"),
        ("", 10, "is empty"),
    ]:
        with pytest.raises(errors.InputError, match=words):
            read(content, dt_min)
    assert streams(read(workbook(Summer=table[:2], Winter=table), sheet="Winter")) == WANTED


def test_each_limit_is_named():
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * (limits.UNPACKED_WORKBOOK_BYTES + 1))
    for content, words in [
        (b" " * (limits.FILE_BYTES + 1), "bytes"),
        (bomb.getvalue(), "bytes unpacked"),
        ("[" * 100_000, "levels of nesting"),
        (CLEAN + BODY * limits.STREAMS, "rows"),
        ("n=1\nm=1\nk=99999999\nQH[0]: T0 1\n", "temperature intervals"),
    ]:
        with pytest.raises(errors.LimitError, match=f"{words}, over the limit"):
            read(content, None)


@settings(max_examples=300)
@given(
    st.integers(0, 400), st.integers(0, 6), st.text('0123456789,;."\n-=(){}[]e \tΔ°', max_size=4)
)
def test_damage_gives_a_problem_or_a_named_error(at, cut, inserted):
    text = "ΔTmin,10\nName,Type,Ts (°C),Tt (°C),CP (kW/K),Cost ($/MWh)\n"
    text += "A,hot,90,50,2,\nB,C,20,60,1,\nS,HU,150,150,,3\n"
    at %= len(text)
    try:
        assert read(text[:at] + inserted + text[at + cut :], None).streams
    except hn.HensnbError as error:
        assert "upload" in str(error)


def test_a_total_with_every_column_summed_is_not_a_stream():
    with pytest.warns(hn.HensnbWarning, match="row 4 is named like a total"):
        assert streams(read(CLEAN + "Total,170.5,170.6,14.75\n")) == WANTED


def test_a_no_break_space_does_not_split_a_stream():
    problem = read("Name,Ts,Tt,CP\nHot oil,90,70,1\nHot\xa0oil,７０,50,2\n")
    assert streams(problem) == [("Hot oil", 90, 50, 60)]
