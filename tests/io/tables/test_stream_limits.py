"""The columns Max T, Min T, Max branches, Soft and Fed by."""

import pytest

import hensnb as hn
from hensnb.errors import UnsupportedError
from hensnb.reports.exporting import template_table
from tests.io.tables.support import answered, question_of, read

HEADER = "Name,Type,Ts (°C),Tt (°C),CP (kW/K)"


def table(header, gas="", milk="", *more):
    rows = [f"{HEADER},{header}", f"Gas,hot,200,60,1,{gas}", f"Milk,cold,10,70,2,{milk}", *more]
    return "\n".join(rows)


def limits(problem):
    return [stream.limits for stream in problem.streams]


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("Max T", "80", {"max_temperature": 80}),
        ("Tmax °F", "212", {"max_temperature": 100}),
        ("Temperatura máxima (K)", "353.15", {"max_temperature": 80}),
        ("Max temperature", "158 °F", {"max_temperature": 70}),
        ("Min T (°F)", "41", {"min_temperature": 5}),
        ("Tmax,Tmin", "80,2", {"max_temperature": 80, "min_temperature": 2}),
        ("Max. number of branches", "1", {"max_branches": 1}),
        ("Max branches", "unlimited", {}),
        *(("Soft target", yes, {"soft": True}) for yes in ("x", "TRUE", "1", "sí", "soft")),
        *(("Soft?", no, {}) for no in ("nein", "false", "0", "-", "hard")),
    ],
)
def test_a_limit_is_read(header, cell, expected):
    assert limits(read(table(header, milk=cell))) == [{}, expected]


def test_a_limit_in_another_unit_may_equal_the_target():
    problem = read(f"{HEADER},Min T (°F)\nBrine,hot,20,0,1,32")
    assert limits(problem) == [{"min_temperature": 0}]


def test_one_row_gives_the_limit_of_a_stream_with_segments():
    problem = read(table("Max T,Soft", "", "95,", "Milk,cold,70,90,3,,yes"))
    assert limits(problem) == [{}, {"max_temperature": 95, "soft": True}]


@pytest.mark.parametrize(
    ("text", "row", "words"),
    [
        (table("Max T (°F)", milk="140"), 3, "from 10 to 70, so it cannot keep"),
        (table("Min T", gas="61"), 2, "Give a limit outside that range"),
        (table("Max T", "", "80", "Milk,cold,70,90,3,"), 3, "goes from 10 to 90"),
        (table("Max T", "", "95", "Milk,cold,70,90,3,99"), 4, "has another Max T"),
        (table("Soft", "", "yes", "Milk,cold,70,90,3,no"), 4, "has another Soft"),
        (table("Max T", "", "", "River,cold utility,5,15,,25"), 4, "this row is a utility"),
        (table("Soft", "", "", "River,cold utility,5,15,,x"), 4, "this row is a utility"),
        (table("Max T", milk="unlimited"), 3, "unlimited"),
        *((table("Max branches", n), 2, "Give a whole number") for n in ("0", "1.5")),
        (table("Max branches", "a"), 2, "Correct the cell"),
        *((table("Soft", word), 2, "as yes or no") for word in ("maybe", "45")),
        *((table(h, "50"), 1, "not known") for h in ("Min Tout", "Temperature limit")),
    ],
)
def test_an_unclear_limit_is_refused_by_place(text, row, words):
    question = question_of(text)
    assert (question.place.row, question.place.column) == (row, "F")
    assert words in question.doubt


def test_a_question_offers_the_limit():
    assert limits(answered(table("Vent", "yes", "no"), "short of its target"))[0] == {"soft": True}
    assert limits(answered(table("Goal", "soft", "hard"), "short of"))[0] == {"soft": True}
    assert limits(answered(table("Tmin", "40", "2"), "lowest"))[0] == {"min_temperature": 40}
    assert limits(answered(table("Max T", milk="60"), "without this column")) == [{}, {}]


def test_headers_that_look_like_limits_keep_their_meanings():
    problem = answered(table("Tmin", "12", "12"), "holds ΔTmin", dt_min=None)
    assert (problem.dt_min, limits(problem)) == (12, [{}, {}])
    assert read(table("Min ?T", "12"), None).dt_min == 12
    ends = answered("Name,Tmax,Tmin,CP\nGas,200,60,1\nOil,150,90,2", "from 200 to 60")
    assert [(s.duty, s.limits) for s in ends.streams] == [(140, {}), (120, {})]


def test_a_soft_exhaust_needs_no_cooling():
    text = "Stream,Supply,Target,CP,Soft\nExhaust,100,30,10,yes\nAir,20,60,5,no"
    targets = hn.targets(read(text))
    assert (targets.hot_utility, targets.cold_utility) == (0, 0)
    assert targets.vented[0].heat == pytest.approx(10 * 70 - 5 * 40)


def test_limits_come_back_from_an_export_or_the_export_is_refused(tmp_path):
    more = "Milk,cold,70,90,3", "River,cold utility,5,15"
    problem = read(table("Max T,Min T,Max branches,Soft", ",0,,yes", "95.5,,2,", *more))
    for name in ("plant.csv", "plant.xlsx"):
        assert hn.read(hn.export(problem, tmp_path / name)) == problem.replace(name="plant")
    with pytest.raises(UnsupportedError, match="'Gas': it has no soft streams"):
        hn.export(problem, tmp_path / "plant.dat")


def test_the_template_has_the_columns():
    frame = template_table()
    frame.loc[0, ["max_temperature (°C)", "min_temperature (°C)", "max_branches"]] = 900, 0, 2
    frame.loc[0, "soft"] = "yes"
    expected = {"max_temperature": 900, "min_temperature": 0, "max_branches": 2, "soft": True}
    assert hn.read(frame).streams[0].limits == expected


@pytest.mark.parametrize("header", ["Fed by", "Feed from", "Fed from", "Upstream stream"])
def test_a_stream_names_the_one_that_feeds_it(header):
    problem = read(table(header, "Milk", "-", "Gas,hot,60,40,2,"))
    assert [(s.name, s.fed_by) for s in problem.streams] == [("Gas", "Milk"), ("Milk", None)]


@pytest.mark.parametrize(
    ("text", "row", "words"),
    [
        (table("Fed by", "Milc"), 2, "Did you mean 'Milk'"),
        (table("Fed by", "Gas"), 2, "one other process stream"),
        (table("Fed by", "River", "", "River,cold utility,5,15"), 2, "one other process stream"),
        (table("Fed by", "Milk", "", "Milk,cold,80,90,3"), 2, "just one"),
        (table("Fed by", "Milk", "", "Gas,hot,60,40,2,Oil", "Oil,hot,9,5,1"), 4, "Name one"),
        (table("Fed by", "", "", "River,cold utility,5,15,,Gas"), 4, "this row is a utility"),
    ],
)
def test_a_feed_that_is_no_other_process_stream_is_refused_by_place(text, row, words):
    question = question_of(text)
    assert (question.place.row, question.place.column) == (row, "F")
    assert words in question.doubt
