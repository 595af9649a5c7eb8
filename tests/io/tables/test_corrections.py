"""Where no argument would be right, the refusal says what to change, and that change works."""

from itertools import count

import pytest

import hensnb as hn
from hensnb.errors import InputError
from tests.io.tables.support import question_of, read, workbook
from tests.support import SAMPLES

CLEAN = "Name,Ts,Tt,CP\nA,90,50,2\nB,20,70,3\n"
ROWS = [["Name", "Ts", "Tt", "CP"], ["A", 90, 50, 2], ["B", 20, 70, 3]]
IN_UNITS = CLEAN.replace("Ts,Tt,CP", "Ts (°C),Tt (°C),CP (kW/K)")
STEAM = IN_UNITS + "\nUtility,Pressure,Temperature,Cost\n"
JSON = '[{"Ts": 90, "Tt": 50, "CP": 2}, {"Ts": 20, "Tt": 70, "CP": 3}]'
FLOWS = "Name,Ts,Tt,m (kg/s),Cp (kJ/kg/K)\nA,90,50,1,2\nB,20,70,1,3\n"
SIGNED = "Name,Ts,Tt,Q\nA,90,70,-40\nD,70,50,-40\nB,20,70,150\n"


def last_row(row):
    return CLEAN.replace("B,20,70,3", row)


#: A faulty table, what the refusal must say, and the table as a user then corrects it.
CORRECTIONS = [
    *(
        (last_row(f"B,20,70,{bad}"), "row 3, column D", CLEAN)
        for bad in ("NaN", "inf", "1e999", "", "#REF!", "2 apples")
    ),
    (last_row("B,20,70,-3"), "row 3, column D.*Give it as a positive number", CLEAN),
    (last_row("B,,70,3"), "row 3, column B.*missing", CLEAN),
    (last_row("B,20,70,3,5"), "row 3.*more cells", CLEAN),
    (last_row("B"), "row 3.*stands alone.*fill in the rest", CLEAN),
    (last_row("B;20;70;3"), "row 3", CLEAN),
    (last_row('"B,20,70,3\nC,20,60,1'), "row 3.*quot", CLEAN),
    (
        last_row("B,40,40,3"),
        "row 3.*needs a duty",
        "Name,Ts,Tt,CP,Duty,Type\nA,90,50,2,,hot\nB,40,40,,150,cold\n",
    ),
    (
        workbook(A=[*ROWS[:2], ["B", 20, 70, "=1+2"]]),
        "sheet 'A', row 3, column D.*has no value",
        workbook(A=ROWS),
    ),
    (workbook(A=[*ROWS[:2], ["B", 20, 70, "#DIV/0!"]]), "not a finite number", workbook(A=ROWS)),
    (workbook(A=ROWS)[:900], "not a readable XLSX.*Save it again as XLSX or CSV", CLEAN),
    (JSON.replace('"Tt": 50', '"Ts": 50'), "appears twice", JSON),
    (JSON[:-1], "not valid JSON", JSON),
    ("", "is empty", CLEAN),
    (SIGNED.replace("50,-40", "50,40"), "row 3.*Correct the sign", SIGNED),
    (SIGNED.replace("50,-40", "50,40"), "drop all signs", SIGNED.replace("-", "")),
    (FLOWS.replace("kJ/kg", "kJ/kmol"), "both by mass", FLOWS),
    (FLOWS.replace("kJ/kg", "kJ/kmol"), "both by mole", FLOWS.replace("kg", "kmol")),
    (FLOWS.replace("kg/s", "m3/h"), "Give the flow by mass", FLOWS),
    (CLEAN.replace("CP", "Cp (kJ/kg/K)"), "column with the flow", FLOWS),
    (
        "Name,Ts (K),Tt (K),CP\nA,363,-323,2\nB,293,343,3\n",
        "column C.*below absolute zero",
        "Name,Ts (K),Tt (K),CP\nA,363,323,2\nB,293,343,3\n",
    ),
    (
        "Name,Ts,Tt,m (kg/s),h in (kJ/kg),h out (kJ/kg)\nA,90,50,2,377,337\nB,20,70,1,80,230\n",
        "difference",
        "Name,Ts,Tt,m (kg/s),Δh (kJ/kg)\nA,90,50,2,40\nB,20,70,1,150\n",
    ),
    (
        "Tag,Hot Tin,Hot Tout,Cold Tin,Cold Tout,Duty\nE1,90,50,20,70,80",
        "list of exchangers",
        CLEAN,
    ),
    (
        CLEAN + "\nUtility,T,Cost,Max flow (kg/h)\nSteam,200,1,200",
        "cannot be a flow.*column headed Max load",
        CLEAN + "\nUtility,T,Cost,Max load\nSteam,200,1,110",
    ),
    (
        IN_UNITS + "\nUtility,T,Cost ($/t)\nSteam,200,20",
        "per unit of heat",
        IN_UNITS + "\nUtility,T,Cost ($/MWh)\nSteam,200,37",
    ),
    (
        STEAM + "Hot ammonia,60 bara,,5",
        "only steam's.*Add its temperature",
        STEAM + "Hot ammonia,60 bara,98,5",
    ),
    (STEAM + "Steam,400 bara,,5", "only between.*Check the unit", STEAM + "Steam,400 kPa(a),,5"),
]


@pytest.mark.parametrize(("faulty", "words", "corrected"), CORRECTIONS, ids=count())
def test_the_advised_correction_gives_the_right_targets(faulty, words, corrected):
    with pytest.raises(InputError, match=words):
        read(faulty)
    targets = hn.targets(read(corrected))
    assert (targets.hot_utility, targets.cold_utility) == pytest.approx((70, 0))


@pytest.mark.parametrize(
    "words", ["list of exchangers", "column with the flow", "difference", "a flow", "unit of heat"]
)
def test_no_choice_gives_such_a_column_a_wrong_meaning(words):
    faulty = next(faulty for faulty, said, _ in CORRECTIONS if words in said)
    question = question_of(faulty)
    assert words in question.doubt
    for choice in question.choices:
        assert "ignore" in choice.arguments or not any(choice.arguments["columns"].values())


def test_ampl_data_saved_as_csv():
    assert "Save it as CSV" in question_of(SAMPLES / "typed" / "31-ampl-data.dat").doubt
    saved = "Name,Ts,Tt,CP\nH1,232,84,3.5\nH2,156,44,6\nC1,27,191,5\nC2,71,139,4.5\n"
    targets = hn.targets(read(saved, 20))
    assert (targets.hot_utility, targets.cold_utility) == pytest.approx((22.5, 86.5))


def test_leaving_out_every_known_column_is_a_named_error():
    with pytest.raises(InputError, match="upload"):
        read(CLEAN, ignore=["Name", "Ts", "Tt", "CP"])
