import io
import json
import re
import zipfile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hensnb as hn
from hensnb import errors
from hensnb.core import limits
from tests.io.tables.support import read, workbook
from tests.support import SAMPLES

# Each way of writing the table must give these streams: supply, target and duty.
ROWS = [("Öl", 150.5, 50.5, 12.5), ("Feed", 20, 120, 2.25)]
WANTED = [("Öl", 150.5, 50.5, 1250), ("Feed", 20, 120, 225)]
BODY = "Öl,150.5,50.5,12.5\nFeed,20,120,2.25\n"
CLEAN = "Name,Ts,Tt,CP\n" + BODY


def streams(problem):
    return [(s.name, s.t_supply, s.t_target, pytest.approx(s.duty)) for s in problem.streams]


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
        "Name,Supply (Ts),Target (Tt),Heat capacity (CP)\n" + BODY,
        "Nom,T° entrée,T°C sortie,CP\n" + BODY,
        "Name,$T_s$ (°C),$T_t$ (°C),$\\dot{m}c_p$ (kW/K)\n" + BODY,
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
        # Headers of several rows
        "Name,Temperature (°C),,CP\n,in,out,kW/K\n" + BODY,
        "Name,Supply,Target,Heat capacity\n,temp.,temp.,flow rate\n,°C,°C,kW/K\n" + BODY,
        "Name,Supply,Target,Heat capacity flow rate\n,Ts,Tt,C\n" + BODY,
        "Heat recovery\nName  Ts  Tt  CP\nÖl  150.5  50.5  12.5\nFeed  20  120  2.25\n",
        ",,,Heat\nName,Ts,Tt,load,Flow\nÖl,150.5,50.5,1250,7\nFeed,20,120,225,3\n",
        "名前,供給側,目標側,熱容量流量\nName,Ts,Tt,CP\n" + BODY,
        # Blocks side by side, and a table on its side
        "Name,Ts,Tt,CP,Name,Ts,Tt,CP\nÖl,150.5,50.5,12.5,Feed,20,120,2.25\n",
        "Hot streams,,,,Cold streams\nName,Ts,Tt,CP,Name,Ts,Tt,CP\n"
        "Öl,150.5,50.5,12.5,Feed,20,120,2.25\n",
        "Name,Ts,Tt,CP\nÖl,150.5,50.5,12.5,,Name,Ts,Tt,CP\n,,,,,Feed,20,120,2.25\n",
        "Name,Öl,Feed\nTs,150.5,20\nTt,50.5,120\nCP,12.5,2.25\n",
        # Ranges in one cell, and units in a column of their own
        "Name,Temperature,CP\nÖl,150.5 → 50.5,12.5\nFeed,20 → 120,2.25\n",
        "Name,Type,Temperature,CP\nÖl,hot,50.5-150.5 °C,12.5\nFeed,cold,20 to 120 °C,2.25\n",
        "Name,Ts,Tt,Duty,Unit\nÖl,150.5,50.5,1250,kW\nFeed,20,120,0.225,MW\n",
        # What is harmless
        "Name,Ts,Tt,CP\nÖl,150.5,50.5,12.5,surveyed\nFeed,20,120,2.25\n,,,,,to be checked\n",
        "Name,Ts,Tt,CP,Ts*,Tt*\nÖl,150.5,50.5,12.5,145.5,45.5\nFeed,20,120,2.25,25,125\n",
        "Name,Ts,Tt,CP,Area (m²),Pressure\nÖl,150.5,50.5,12.5,7,3\nFeed,20,120,2.25,9,1\n",
        "Name,From,To,Ts,Tt,CP\nÖl,Still,Tank,150.5,50.5,12.5\nFeed,Tank,Still,20,120,2.25\n",
        "Name,Ts,Tt,Flow (m3/h),Cp (kJ/kg/K),Q (kW)\nÖl,150.5,50.5,9,2,1250\nFeed,20,120,4,4,225\n",
        "No,Name,Ts,Tt,CP\n1,Öl,150.5,50.5,12.5\n2,Feed,20,120,2.25\n3,,,,\n4,Spare,0,0,0\n",
        "Name*,Ts*,Tt*,CP*\n" + BODY,
        CLEAN + "\nShifted temperatures\nName,Ts,Tt,CP\nÖl,145.5,45.5,12.5\nFeed,25,125,2.25\n",
        # Unknown headers that their units or their cells explain
        "Flusso,Ts,Tt,Portata (kg/h),Cp (kJ/kg/K)\n"
        "Öl,150.5,50.5,18000,2.5\nFeed,20,120,3600,2.25\n",
        "Name,Ts,Tt,kW/K\n" + BODY,
        "Name,Ts,Tt,Z (kW/K)\n" + BODY,
        "Name,Ts,Tt,F (kW/K)\n" + BODY,
        "Hot stream,Ts,Tt,CP,,Cold stream,Ts,Tt,CP\nÖl,150.5,50.5,12.5,,Feed,20,120,2.25\n",
    ],
)
def test_tables_as_people_write_them(text):
    assert streams(read(text)) == WANTED


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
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
        "ΔT contribution,3.75\n" + CLEAN,
        CLEAN + "Minimum approach temperature is 7.5 K",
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
        "row 1 holds no data",
        "'Ts (K)' as t_supply in K",
        "Not used: 'Colour'",
        "No unit heads 'CP'",
    ):
        assert words in notes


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
    assert streams(read(CLEAN + "Total,170.5,170.6,14.75\n")) == WANTED
    assert streams(read("CP,Tt,Ts,Name\n12.5,50.5,150.5,Öl\n12.5,50.5,150.5,Total")) == WANTED[:1]


def test_a_no_break_space_does_not_split_a_stream():
    problem = read("Name,Ts,Tt,CP\nLean oil,90,70,1\nLean\xa0oil,７０,50,2\n")
    assert streams(problem) == [("Lean oil", 90, 50, 60)]


WORDINGS = [
    ("Stream", "Supply temperature (°C)", "Target temperature (°C)", "CP (kW/K)"),
    ("Stream name", "Supply Temperature", "Target Temperature", "Heat capacity flow rate"),
    ("Name", "T in [°C]", "T out [°C]", "m Cp [kW/K]"),
    ("Name", "Ts", "Tt", "CP"),
    ("Corriente", "Temperatura de entrada", "Temperatura de salida", "Capacidad calorífica"),
    ("Corrente", "Temperatura inicial (°C)", "Temperatura final (°C)", "Capacidade térmica (kW/K)"),
    ("Nom du flux", "Température d'entrée", "Température de sortie", "Débit de capacité thermique"),
    ("Strom", "Eintrittstemperatur in °C", "Zieltemperatur in °C", "Wärmekapazitätsstrom"),
    ("物流名称", "进口温度（℃）", "出口温度（℃）", "热容流率（kW/K）"),
]
NAMED = [("Stack gas to air", 150.5, 50.5, 12.5), ("Line 2 feed", 20, 120, 2.25)]


def aligned(rows, gap, align):
    widths = [max(len(row[i]) for row in rows) for i in range(len(rows[0]))]
    return [gap.join(map(align, row, widths)) for row in rows]


@pytest.mark.parametrize("header", WORDINGS, ids=lambda header: header[1])
def test_every_wording_with_every_separator(header):
    rows = [header, *([str(cell) for cell in row] for row in NAMED)]
    ways = [[mark.join(row) for row in rows] for mark in (",", ", ", ";", "\t", "|", " | ", "  ")]
    ways += [aligned(rows, gap, side) for gap in (" ", "  ") for side in (str.ljust, str.rjust)]
    for lines in ways:
        assert streams(read("\n".join(lines))) == [
            ("Stack gas to air", 150.5, 50.5, 1250),
            ("Line 2 feed", 20, 120, 225),
        ], lines


def test_a_decimal_comma_is_no_separator_in_aligned_text():
    text = "Name  Ts  Tt  CP\nÖl  150,5  120,5  12,5\nFeed  20,5  120,5  2,25\n"
    assert streams(read(text)) == [("Öl", 150.5, 120.5, 375), ("Feed", 20.5, 120.5, 225)]


@pytest.mark.parametrize(
    "types",
    [
        "Caliente;Fría;Servicio caliente;Servicio auxiliar frío",
        "Quente;Fria;Utilidade quente;Utilidade fria",
        "Chaud;Froid;Utilité chaude;Utilité froide",
        "heiß;kalt;Heizmedium;kaltes Betriebsmittel",
        "热物流;冷物流;热公用工程;冷公用工程",
    ],
)
def test_type_words_in_each_language_mark_a_column_of_any_header(types):
    rows = ("A;90;90;5", "B;50;50;5", "S;70;70;1", "W;60;60;1")
    lines = [f"{row};{word}" for row, word in zip(rows, types.split(";"), strict=True)]
    problem = read("\n".join(["Name;Ts;Tt;Q;Xyz", *lines]))
    assert (
        [s.kind for s in problem.streams] == [u.kind for u in problem.utilities] == ["hot", "cold"]
    )


def test_a_user_extends_the_words_by_a_dict_or_a_table(tmp_path):
    text = "Nazwa,Wlot,Wylot (°C),Pojemność\n" + BODY
    own = {"nazwa": "name", "wlot": "t_supply", "wylot": "t_target", "pojemnosc": "cp"}
    (tmp_path / "words.csv").write_text(
        "meaning,Polish\nname,nazwa\nt_supply,wlot; wejście\nt_target,wylot\ncp,pojemność\n",
        "utf-8",
    )
    for words in (own, tmp_path / "words.csv"):
        assert streams(read(text, words=words)) == WANTED
    with pytest.raises(errors.InputError, match="meaning 'suply'.*t_supply"):
        read(text, words={"wlot": "suply"})


def test_a_note_says_read_only_of_what_was_used():
    text = "Name,Ts,Tt,CP (kW/K),Q (kW),Flow (kg/s),Latent heat,dTmin\nA,90,50,2,80,7,,5\n"
    read_part, checked, unused = re.split("Only checked|Not used", read(text).notes[0])
    assert re.findall(r"as (\w+)", read_part) == ["name", "t_supply", "t_target", "cp"]
    assert "'Q (kW)'" in checked
    assert all(header in unused for header in ("Flow", "Latent", "dTmin"))


@pytest.mark.parametrize(
    ("header", "row", "duty"),
    [
        ("CP,Latent heat", "2,300", 310),
        ("CP,Latent heat,Duty", "2,300,310", 310),
        ("CP,Latent heat,Duty", "2,300,10", 310),
        ("Sensible heat (kW),Latent heat (MW)", "10,0.3", 310),
        ("Flow (t/h),Cp (kJ/kg/K),Latent heat (kJ/kg)", "1.8,4,600", 310),
        ("CP,Latent heat", ",300", 300),
    ],
)
def test_a_latent_heat_adds_to_the_sensible_heat_once(header, row, duty):
    assert streams(read(f"Name,Ts,Tt,{header}\nA,100,95,{row}\n")) == [("A", 100, 95, duty)]


def test_a_utility_with_no_type_is_placed_by_its_temperature_and_then_its_name():
    table = "Utility,Temperature,Cost\nOil,280-320,9\nLP steam,100,3\n"
    table += "Cooling water,40-30,2\nWell,8-18,1"
    assert [(u.kind, u.t_supply, u.t_target) for u in read(f"{CLEAN}\n{table}").utilities] == [
        ("hot", 320, 280),
        ("hot", 100, 100),
        ("cold", 30, 40),
        ("cold", 8, 18),
    ]


# Saturation temperatures from the steam tables of Wagner and Kretzschmar (IAPWS-IF97).
@pytest.mark.parametrize(
    ("header", "cell", "celsius"),
    [
        ("Pressure (bara)", "10", 179.886),
        ("Pressure [bar(g)]", "8.98675", 179.886),
        ("Gauge pressure (kPa)", "0", 99.974),
        ("Pressure", "4 MPa abs", 250.358),
        ("Druck (bar ü)", "0", 99.974),
        ("Pressure (psig)", "0", 99.974),
        ("Temperature", "1 atm", 99.974),
    ],
)
def test_steam_by_its_pressure(header, cell, celsius):
    for scale, wanted in (("°C", celsius), ("K", celsius + 273.15), ("°F", 1.8 * celsius + 32)):
        text = f"Name,Ts ({scale}),Tt,CP\nA,20,90,1\n\nUtility,{header},Cost\nSteam,{cell},5\n"
        (steam,) = read(text).utilities
        assert (steam.kind, steam.t_supply) == ("hot", pytest.approx(wanted, abs=0.002))
        assert steam.t_target == steam.t_supply


def test_limits_and_film_coefficients_are_read_in_the_problems_units_and_survive_an_export(
    tmp_path,
):
    problem = read(
        "Name,Type,Ts (°C),Tt (°C),CP (kW/K),Max load (MW),h (W/m²K)\n"
        "A,cold,20,90,1,,500\nS,hot utility,150,150,,0.03,4000\nF,hot utility,400,400,,unlimited,\n"
    )
    assert [(u.max_load, u.film_coefficient) for u in problem.utilities] == [(30, 4), (None, None)]
    assert problem.streams[0].segments[0].film_coefficient == 0.5
    for suffix in ("csv", "xlsx", "md"):
        again = hn.read(hn.export(problem, tmp_path / f"plant.{suffix}"))
        assert again.members == problem.members
    imperial = read("Name,Ts (°F),Tt (°F),CP (Btu/h/F),h (Btu/h·ft²·°F)\nA,20,90,1,1\n")
    assert imperial.streams[0].segments[0].film_coefficient == pytest.approx(1 / 0.3048**2)


def test_a_rule_about_a_stream_that_is_switched_off_goes_with_it():
    problem = read("Name,Ts,Tt,CP,Active,Forbidden\nA,90,50,2,yes,B\nB,20,60,1,no,\n,60,80,2,,\n")
    assert (streams(problem), problem.forbidden) == ([("A", 90, 50, 80)], ())


def test_the_tables_to_copy_in_the_docs_are_read():
    page = (SAMPLES.parents[1] / "docs" / "your-data.md").read_text("utf-8")
    found = [hn.targets(read(text, 20)) for text in re.findall(r"(?s)```csv\n(.*?)```", page)]
    assert [len(targets.problem.members) for targets in found] == [4, 3, 5, 3]
    assert (found[0].hot_utility, found[0].cold_utility) == (90, 194)
    assert found[2].loads[1] == pytest.approx(250)


def test_superheated_steam_is_warned_of():
    text = "Name,Ts (°C),Tt,CP\nA,20,90,1\n\nUtility,T,Pressure (bara),Cost\nSteam,300,10,5\n"
    with pytest.warns(hn.HensnbWarning, match="300 is used.*condenses at 179.886"):
        assert read(text).utilities[0].t_supply == 300


def test_c_is_hot_beside_f():
    text = "Courant,Type,Tin,Tout,Puissance\nCondenseur,C,100,100,300\nLait,F,20,80,200\n"
    assert [stream.kind for stream in read(text).streams] == ["hot", "cold"]


def test_a_short_chinese_table_in_its_old_encoding():
    assert streams(read("物流,入口温度,出口温度,热容流率\n水,90,50,2".encode("gbk"))) == [
        ("水", 90, 50, 80)
    ]


@pytest.mark.parametrize("remark", ["max 50 kW", "latent heat 2257 kJ/kg"])
def test_a_remark_that_holds_data_is_warned_of(remark):
    with pytest.warns(hn.HensnbWarning, match="row 2, column E.*is not acted on"):
        read(f"Name,Ts,Tt,CP,Remarks\nA,90,50,2,{remark}\n")


def test_brackets_are_a_minus_and_with_no_prices_each_is_one():
    table = CLEAN + "\nUtility,Type,T,Cost\nSteam,hot,200,{}\nRaised steam,cold,60,{}\n"
    for cells, prices in ((("5", "(2)"), [5, -2]), (("", ""), [1, 1])):
        assert [utility.cost for utility in read(table.format(*cells)).utilities] == prices


def test_a_word_such_as_excluded_leaves_a_row_out_under_either_header():
    for header in ("Include", "Exclude"):
        text = f"Name,Ts,Tt,CP,{header}\nA,90,50,2,included\nB,20,70,3,excluded\n"
        assert streams(read(text)) == [("A", 90, 50, 80)]


@pytest.mark.parametrize("unit", ["$/kW/yr", "$/yr/kW", "€/kW/año", "$/kW yr-1"])
def test_a_yearly_price_stays_yearly_in_any_spelling(unit):
    text = f"Name,Ts,Tt,CP (kW/K)\nA,20,90,1\n\nUtility,T,Cost ({unit})\nSteam,200,120\n"
    (steam,) = read(text).utilities
    assert (steam.cost, steam.cost_per) == (120, "year")
