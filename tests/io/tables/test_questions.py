"""Every refusal asks a question, and following its advice gives the right plant."""

import csv
import json
import pickle
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import hensnb as hn
from hensnb.cli import main
from hensnb.errors import InputError
from tests.io.tables.support import answered, question_of, read, workbook
from tests.support import SAMPLES

TYPED = SAMPLES / "typed"
PLANT = [("A", 90, 50, 80), ("B", 20, 70, 150)]
CLEAN = "Name,Ts,Tt,CP\nA,90,50,2\nB,20,70,3\n"
ROWS = [["Name", "Ts", "Tt", "CP"], ["A", 90, 50, 2], ["B", 20, 70, 3]]
OTHER = [["Name", "Ts", "Tt", "CP"], ["A", 95, 55, 4], ["B", 25, 75, 5]]


def streams(problem):
    return [(s.name, s.t_supply, s.t_target, pytest.approx(s.duty)) for s in problem.streams]


def more(header, first, second):
    """Return the clean table with more columns."""
    return f"Name,Ts,Tt,CP,{header}\nA,90,50,2,{first}\nB,20,70,3,{second}\n"


CASES = {
    # The heat
    "CP against duty": (more("Q", 100, 150), "go by 'CP'"),
    "duty against CP": ("Name,Ts,Tt,CP,Q\nA,90,50,7,80\nB,20,70,3,150\n", "go by 'Q'"),
    "CP against a product": (
        more("Flow (kg/s),Specific heat (kJ/kg/K)", "9,9", "9,9"),
        "go by 'CP'",
    ),
    "CP beside a flow": ("Name,Ts,Tt,Flow,CP\nA,90,50,4,0.5\nB,20,70,2,1.5\n", "specific heat"),
    "CP that fits the duty": (more("Flow,Q", "5,80", "3,150"), "heat capacity flow"),
    "CP times a flow that fits it": (
        "Name,Ts,Tt,Flow,CP,Q\nA,90,50,4,0.5,80\nB,20,70,2,1.5,150\n",
        "specific heat",
    ),
    "an unknown heat": ("Name,Ts,Tt,Zz\nA,90,50,80\nB,20,70,150\n", "whole duty"),
    "F for CP": ("Name,Ts,Tt,F\nA,90,50,2\nB,20,70,3\n", "heat capacity flow"),
    "H for duty": ("Name,Ts,Tt,H\nA,90,50,80\nB,20,70,150\n", "whole duty"),
    "an unknown flow": ("Name,Ts,Tt,Portata,Cp\nA,90,50,4,0.5\nB,20,70,2,1.5\n", "the flow"),
    "an unknown specific heat": (
        "Name,Ts,Tt,mdot,Zz\nA,90,50,4,0.5\nB,20,70,2,1.5\n",
        "specific heat",
    ),
    "a flow with a harmless word": (
        "Name,Ts,Tt,Material throughput,Cp\nA,90,50,4,0.5\nB,20,70,2,1.5\n",
        "the flow",
    ),
    "both unknown": (
        "Name,Ts,Tt,Yy,Zz\nA,90,50,4,0.5\nB,20,70,2,1.5\n",
        "the flow",
        "specific heat",
    ),
    "a flow by the hour": (
        "Name,Ts,Tt,m (t/h),Cp\nA,90,50,3.6,2\nB,20,70,7.2,1.5\n",
        "specific heat",
        "kJ/kg/K",
    ),
    "an unknown latent heat": (
        "Name,Ts,Tt,CP,Zz (kW)\nA,90,50,1,40\nB,20,70,3,\n",
        "latent",
        "evenly",
    ),
    "a duty that has the latent heat": (
        "Name,Ts,Tt,Q,Latent\nA,90,50,80,30\nB,20,70,150,\n",
        "includes",
        "condenses at 50",
    ),
    "a duty that lacks it": (
        "Name,Ts,Tt,Q,Latent\nA,90,50,50,30\nB,20,70,150,\n",
        "add up",
        "in between",
    ),
    "Capacity for CP": ("Name,Ts,Tt,Capacity\nA,90,50,2\nB,20,70,3\n", "heat capacity flow"),
    # Numbers and units
    "a comma": ("Name;Ts;Tt;CP\nA;90;50;2,000\nB;20;70;3\n", "2.000"),
    "three decimals": ("Name,Ts,Tt,CP\nA,90.000,50.000,2.000\nB,20.000,70.000,3.000\n", "point"),
    "MBtu": ("Name,Ts,Tt,Q (MBtu/h)\nA,90,50,80\nB,20,70,150\n", "thousand"),
    "an unknown unit": ("Name,Ts,Tt,CP\n,°C,°C,kilowatts/deg\nA,90,50,2\nB,20,70,3\n", "kW/K"),
    # Headers
    "unknown temperatures": ("Name,Begin,Stop,CP\nA,90,50,2\nB,20,70,3\n", "from 90 to 50"),
    "nothing known": ("Aa,Bb,Cc,Dd\nA,90,50,2\nB,20,70,3\n", "from 90 to 50 with a CP"),
    "no header": ("A,90,50,80\nB,20,70,150\n", "from 90 to 50 with a duty"),
    "no header, in a list": (ROWS[1:], "from 90 to 50 with a CP"),
    "no header, in a frame": (pd.DataFrame(ROWS[1:]), "from 90 to 50 with a CP"),
    "no header, on a later sheet": (
        workbook(Log=[[1, 5, 9], [2, 6, 3]], Plant=ROWS[1:]),
        "'Plant'",
        "from 90 to 50 with a CP",
    ),
    "two supplies": (more("Tin", 1, 2), "column B"),
    "one header twice": (more("CP", 7, 8), "column D"),
    "shifted alone": ("Name,Ts*,Tt*,CP\nA,90,50,2\nB,20,70,3\n", "real"),
    # Types and switches
    "a type against the temperatures": (more("Type", "cold", "cold"), "temperatures decide"),
    "a range that is written upwards": ("Name,T,CP\nA,90-50,2\nB,20-70,3\n", "cold stream"),
    "an unknown type": (more("Type", "gas", "gas"), "temperatures decide"),
    "a title against the temperatures": ("Cold streams\n" + CLEAN, "temperatures decide"),
    "streams that name their utility": (
        "Utility,Zz,Ts,Tt,CP\nCW,A,90,50,2\nLP,B,20,70,3\n",
        "serves each",
    ),
    "an unknown switch": (more("Zz", "TRUE", "TRUE") + "C,10,30,1,FALSE\n", "each row to use"),
    "a switch the other way": (more("Zz", 0, 0) + "C,10,30,1,1\n", "each row to leave out"),
    "ticks": (more("Zz", "", "") + "C,10,30,1,x\n", "each row to leave out"),
    "a remark that switches off": (
        more("Notes", "", "") + "C,10,30,1,not in use - old\n",
        "row out",
    ),
    "a title that switches off": (CLEAN + "Not in use\nC,10,30,1\n", "under it too"),
    "one over a second table": (CLEAN + "\nRemoved\nName,Ts,Tt,CP\nC,10,30,1\n", "row out"),
    "a status": (more("Status", "running", "running") + "C,10,30,1,standby\n", "each row to use"),
    "a blank among ticks": (more("Active", "x", "x") + "C,10,30,1,\n", "blank means no"),
    "a blank that is on": (more("Active", "yes", ""), "blank means yes"),
    "a blank under a no": (
        more("Active", "yes", "yes") + "C,1,3,1,no\nD,1,3,1,\n",
        "blank means no",
    ),
    "one that is on": (
        "Name,Ts,Tt,CP,Active\nA,90,50,2,yes\nC,1,3,1,no\nB,20,70,3,\n",
        "blank means yes",
    ),
    "an unknown yes": (more("Active", "tak", "tak") + "C,10,30,1,nie\n", "means yes", "means no"),
    "a price on a stream": (more("Cost", 5, 0), "does not matter"),
    # Periods
    "a period column": (more("Season", "dry", "dry") + "A,95,55,4,wet\nB,25,75,5,wet\n", "'dry'"),
    "a period that heads rows": (more("Period", 1, "") + "A,95,55,4,2\nB,25,75,5,\n", "period 1"),
    "a stream of every period": (
        more("Case", "all", "1-2") + "B,25,75,5,3\nC,1,2,3,1\n",
        "period 2",
    ),
    "an unknown period column": (
        more("Zz", "p", "p") + "A,95,55,4,q\nB,25,75,5,q\n",
        "the period",
        "'p'",
    ),
    "a numbered one": (more("Zz", 7, 7) + "A,95,55,4,8\nB,25,75,5,8\n", "the period", "period 7"),
    "periods in titles": (
        "Name,Ts,Tt,CP\nWinter\nA,95,55,4\nSummer\nA,90,50,2\nB,20,70,3\n",
        "'Summer'",
    ),
    "periods in remarks": (
        more("Notes", "SOR", "SOR") + "A,95,55,4,EOR\nB,25,75,5,EOR\n",
        "period 1",
    ),
    "periods under unknown titles": (
        "Name,Ts,Tt,CP\nOld\nA,95,55,4\nB,25,75,5\nNew\nA,90,50,2\nB,20,70,3\n",
        "under it too",
        "leave the row out",
    ),
    "To before Ts": ("Name,To,Ts,CP\nA,90,50,2\nB,20,70,3\n", "'To'"),
    "Te before Ts": ("Name,Te,Ts,CP\nA,90,50,2\nB,20,70,3\n", "first row goes"),
    "two units for one column": (CLEAN.replace("CP\n", "CP (W/K)\n,,,kW/K\n"), "in kW/K"),
    "a served type": (more("Utility type", "CU", "HU"), "serves each"),
    "uneven shifts": (more("Ts*,Tt*", "85,45", "40,90"), "none of"),
    "a difference of temperatures": (more("ΔT", 40, 50), "does not matter"),
    "a film coefficient": (more("HTC (furlongs)", 3, 4), "do without"),
    "hours of the day": (more("Start (h),End (h)", "6,14", "8,20"), "none of"),
    "periods in headers": (
        "Name,Ts,Tt,CP winter,CP summer\nA,90,50,7,2\nB,20,70,8,3\n",
        "'CP summer' holds the heat capacity",
        "does not matter",
    ),
    "periods over headers": (
        ",Case 1,,,Case 2\nName,Ts,Tt,CP,Ts,Tt,CP\nA,95,55,4,90,50,2\nB,25,75,5,20,70,3\n",
        "column E",
        "column F",
        "column G",
    ),
    "a table again": (workbook(A=[*OTHER, [], *ROWS]), "period 2"),
    "a table again, with titles": (workbook(A=[["2019"], *OTHER, ["Now"], *ROWS]), "period 2"),
    "a copy beside": (
        workbook(A=[[*a, None, *b] for a, b in zip(ROWS, OTHER, strict=True)]),
        "period 1",
    ),
    "a copy with no names": (
        workbook(A=[[*a, None, *b[1:]] for a, b in zip(ROWS, OTHER, strict=True)]),
        "period 1",
    ),
    "a sheet for each": (workbook(Dry=OTHER, Wet=ROWS), "'Wet'"),
    "lists of values": (
        [
            {"name": "A", "ts": 90, "tt": 50, "cp": [7, 2]},
            {"name": "B", "ts": 20, "tt": np.array([60, 70]), "cp": [3]},
        ],
        "period 2",
    ),
    # Rows, columns and blocks that are left over
    "unknown numbers": (more("Zz", 17, 4.5), "does not matter"),
    "several such": (more("Yy,Zz", "17,8000", "4.5,6000"), "none of"),
    "numbers with no header": (
        workbook(A=[ROWS[0], [*ROWS[1], 17], [*ROWS[2], 4.5]]),
        "does not matter",
    ),
    "a block beside": (workbook(A=[*ROWS, [None] * 5 + [7, 60, 30]]), "none of"),
    "numbers above": ("C,10,30,1\n" + CLEAN, "do not matter"),
    "a row half filled": (CLEAN + "C,10,,\n", "leave the row out"),
    "one in a block beside": (
        workbook(A=[ROWS[0] * 2, ROWS[1] + ["C", 10], [None] * 4 + ROWS[2]]),
        "leave the row out",
    ),
    "a row made a remark": (CLEAN + "# C,10,30,1\n", "leave the row out"),
    "a sheet of unknown utilities": (
        workbook(A=ROWS, Utilities=[["Aa", "Bb"], ["S", 200]]),
        "leave it out",
    ),
    "two ΔTmin": ("dTmin,5\ndTmin,6\n" + CLEAN, "use 6"),
    "no ΔTmin": (CLEAN, "as it is"),
}


@pytest.mark.parametrize("case", CASES)
def test_the_advice_leads_to_the_right_streams(case):
    content, *answers = CASES[case]
    problem = answered(content, *answers, dt_min=None if "ΔTmin" in case else 10)
    assert streams(problem) == PLANT


def follow_flags(capsys, path, *answers, flags=()):
    """Run ``hensnb targets``, each time with the flags of the line that holds the next answer."""
    command = ["targets", str(path), "--json", *flags]
    for words in answers:
        assert main(command) == 2
        error = capsys.readouterr().err
        assert not re.search(r"\w+=[{\['\d]", error.replace("--column ", "").split("\n")[0]), error
        line = next(line for line in error.splitlines()[1:] if words in line)
        typed = re.fullmatch(r"  Add(?:, for example,)? (--.*?) (if|for|to) .*", line)[1]
        command += shlex.split(typed)
    assert main(command) == 0
    result = json.loads(capsys.readouterr().out)
    return result["hot_utility"], result["cold_utility"]


@pytest.mark.parametrize("case", [c for c in CASES if isinstance(CASES[c][0], str | bytes)])
def test_on_the_command_line_the_advice_is_flags_that_work(case, tmp_path, capsys):
    content, *answers = CASES[case]
    (path := tmp_path / "plant").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    flags = () if "ΔTmin" in case else ("--dtmin", "10")
    assert follow_flags(capsys, path, *answers, flags=flags) == pytest.approx((70, 0))


TYPED_ANSWERS = {
    "05": "specific heat",
    "09": "period 1",
    "10": "each row to use",
    "11": "with a CP",
    "20": "period 1",
}


@pytest.mark.parametrize(
    "row",
    list(csv.DictReader((TYPED / "expected.csv").open(encoding="utf-8"))),
    ids=lambda r: r["file"],
)
def test_the_tables_as_people_type_them(row, capsys):
    number, path = row["file"][:2], TYPED / row["file"]
    if number == "31":  # no argument can answer this one: see test_corrections.py
        assert "AMPL data. Save it as CSV" in question_of(path).doubt
        return
    answers = [TYPED_ANSWERS[number]] if number in TYPED_ANSWERS else []
    assert bool(answers) == (row["outcome"] == "ask") or row["outcome"] == "read or ask"
    flags = [*row["flags"].split(), *["--dtmin", "20"] * (number != "26")]
    wanted = float(row["hot_utility"]), float(row["cold_utility"])
    assert follow_flags(capsys, path, *answers, flags=flags) == pytest.approx(wanted)


def test_what_else_those_tables_must_give():
    def typed(number, **options):
        return hn.read(next(TYPED.glob(f"{number}-*")), 20, **options)

    assert typed("04").names("cold")[:2] == ["Tank water", "Boiler water"]
    assert typed("27").names("hot")[:2] == ["H2", "H1"]
    assert typed("30").names("hot")[:2] == ["Stack gas", "Condensate"]
    assert (len(typed("24").streams), len(typed("07").utilities)) == (4, 2)
    assert hn.targets(typed("08")).loads == pytest.approx((65, 25, 194))
    second = hn.targets(typed("09", period=2))
    assert (second.hot_utility, second.cold_utility) == pytest.approx((195, 71))
    by_number = typed("11", columns={"cp": 1, "t_supply": 2, "t_target": 3})
    assert [stream.duty for stream in by_number.streams] == [520, 658, 876, 198]


def test_a_question_is_data_that_survives_a_pickle():
    with pytest.raises(InputError) as refusal:
        read(workbook(Plant=[[*ROWS[0], "Zz"], [*ROWS[1], 17], [*ROWS[2], 4.5]]))
    place, doubt, choices = pickle.loads(pickle.dumps(refusal.value)).question
    assert place == ("upload", "Plant", 1, "E", "Zz") and doubt in str(refusal.value)
    assert choices[-1].added_to({"ignore": "row 9"}) == {"ignore": ["row 9", "Zz"]}
    assert "ignore='Zz'" in str(refusal.value) and "--" not in str(refusal.value)


STEAM = "Name,Ts (°C),Tt (°C),CP\nA,20,290,1\n\nUtility,Pressure (bar),Cost\n"


def test_a_bare_bar_is_asked_about():
    for answer, celsius in (("absolute", 179.886), ("gauge", 184.123)):
        for text in (STEAM + "Steam,10,5", STEAM.replace(" (bar)", "") + "Steam,10 bar,5"):
            assert answered(text, answer).utilities[0].t_supply == pytest.approx(celsius, abs=0.002)
    in_kelvin = STEAM.replace(" (°C)", "").replace("20,290", "290,400") + "Steam,10 bara,5"
    assert answered(in_kelvin, "in K").utilities[0].t_supply == pytest.approx(453.036)


def test_questions_about_utilities():
    table = CLEAN + "\nUtility,Temperature,Cost\n"
    assert answered(table + "Loop,60,1", "cold utility").utilities[0].kind == "cold"
    assert answered(table + "Steam raising,60,1", "cold utility").utilities[0].kind == "cold"
    limited = answered(CLEAN + "\nUtility,T,Cost,Zz (kW)\nSteam,200,1,25\n", "greatest load")
    assert limited.utilities[0].max_load == 25
    in_megawatts = answered(CLEAN + "\nUtility,T,Cost,Max (MW)\nSteam,200,1,0.025\n", "in kW/K")
    assert in_megawatts.utilities[0].max_load == 25
    in_kelvin = answered(CLEAN + "\nUtility,T (K),Cost\nSteam,473.15,1\n", "in °C")
    assert in_kelvin.utilities[0].t_supply == 200
    by_word = answered(more("Type", "hot", "cold") + "S,200,200,1,Vapore\n", "hot utility")
    assert [utility.name for utility in by_word.utilities] == ["S"]
    assert read(more("Utility", "no", "") + "S,200,199,1,yes\n").names("hot") == ["A", "S"]


def test_periods_in_the_names_and_a_latent_heat_under_an_unknown_header():
    text = "Name,Ts,Tt,CP\nA (summer),90,50,2\nA (winter),95,55,4\nNight store,20,70,3\n"
    assert [s.name for s in answered(text, "'winter'").streams] == ["A (winter)", "Night store"]
    text = "Name,Type,Ts,Tt,m (kg/s),Cp (kJ/kg/K),r (kJ/kg)\nV,hot,100,100,0.1,,2257\n"
    assert answered(text, "latent").streams[0].duty == pytest.approx(225.7)


def test_a_column_that_names_other_streams_is_asked_about():
    assert answered(more("Keep apart", "B", ""), "forbidden").forbidden == (("A", "B"),)


def test_a_stream_at_one_temperature_is_asked_about():
    text = "Name,Ts,Tt,Q\nStill,80,80,50\n"
    assert answered(text, "cold stream").streams[0].kind == "cold"


def test_the_sign_of_a_duty_does_not_tell_hot_from_cold():
    text = "Name,Ts,Tt,Q\nA,90,50,-80\nStill,80,80,50\n"
    assert [stream.kind for stream in answered(text, "cold stream").streams] == ["hot", "cold"]


def test_shifted_temperatures_alone_give_the_right_targets():
    shifted = answered("Name,Ts*,Tt*,CP\nA,85,15,2\nB,25,95,3\n", "are shifted")
    assert (hn.targets(shifted).hot_utility, hn.targets(shifted).cold_utility) == (90, 20)


def test_periods_by_label_number_or_all_together():
    text = more("Season", "dry", "dry") + "A,95,55,4,wet\nB,25,75,5,wet\n"
    assert streams(read(text, period=1)) == streams(read(text, period="DRY")) == PLANT
    assert len(read(text, period="all").streams) == 4
    assert streams(read(workbook(Period_1=OTHER, Period_2=ROWS), period=2)) == PLANT
    assert "no period 'damp'" in question_of(text, period="damp").doubt
    shared = "Name,Ts,Tt,CP\nSummer\nA,90,50,2\nWinter\nA,95,55,4\n\nUtility,T,Cost\nSteam,200,1\n"
    assert [row.name for row in read(shared, period="summer").members] == ["A", "Steam"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"period": 2}, "has no periods"),
        ({"ignore": "Nmae"}, "names 'Nmae'.*Did you mean 'Name'"),
        ({"ignore": "row 9"}, "names 'row 9'"),
        ({"columns": {"cost": "Z"}}, "names 'Z'"),
    ],
)
def test_an_argument_that_names_nothing_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        read(CLEAN, **options)


@pytest.mark.parametrize(
    ("cell", "meant"), [("8O", "80"), ("l50", "150"), ("1O.5", "10.5"), ("8l", "81")]
)
def test_a_typo_is_called_a_typo(cell, meant):
    for text in (f"Name,Ts,Tt,CP\nA,{cell},5,2\n", f"Name,Ts,Tt,CP\nA,90,50,{cell}\n"):
        question = question_of(text, units={"cp": "kW/K"})
        assert f"typo for {meant}" in question.doubt and not question.choices
        assert read(text.replace(cell, meant)).streams


@pytest.mark.parametrize(
    ("kept", "dropped"),
    [("FALSO", "VERDADERO"), ("falsch", "wahr"), ("启用", "停用"), ("in", "out")],
)
def test_under_exclude_a_yes_or_an_idle_state_leaves_the_row_out(kept, dropped):
    assert streams(read(more("Exclude", kept, kept) + f"C,10,30,1,{dropped}\n")) == PLANT


def test_a_row_that_is_left_out_on_request_is_in_the_notes():
    problem = read(CLEAN + "C,10,30,1\n", ignore="row 4")
    assert streams(problem) == PLANT
    assert "Left out, as asked: row 4." in problem.notes


def test_steam_colder_than_every_stream_is_not_taken_for_a_cooler():
    text = CLEAN + "\nUtility,Temperature,Cost\nSteam,15,1"
    assert answered(text, "hot utility").utilities[0].kind == "hot"
