"""Tables that do not decide their own result. Each answer gives targets worked out by hand."""

import pytest

import hensnb as hn
from hensnb.cli import main
from hensnb.errors import InputError
from tests.app.browser_stand_in import Browser
from tests.io.tables.support import answered, read
from tests.io.tables.test_questions import follow_flags
from tests.support import SAMPLES

GUESSES = SAMPLES / "guesses"
#: A file, words of the answer, and the heating and cooling that then follow at a ΔTmin of 10.
ANSWERS = [
    ("latent.csv", "condenses at 100", 1890, 2267),
    ("latent.csv", "condenses at 160", 0, 377),
    ("blankprice.csv", "it is free", 600, 1000),
    ("hidden.xlsx", "leave the row out", 4000, 0),
    ("hidden.xlsx", "read the row", 1600, 3200),
    ("struck.xlsx", "leave the row out", 4000, 0),
    ("revised-duty.csv", "the whole duty", 24, 72),
    ("revised-duty.csv", "does not matter", 20, 60),
    ("type-codes.csv", "1 is a hot stream", 0, 100),
    ("type-codes.csv", "1 is a cold stream", 500, 400),
    ("tmin.csv", "lowest temperature", 0, 70),
    ("lone-word.csv", "leave the row out", 20, 60),
    ("lone-word.csv", "rows under it too", 0, 100),
]


def loads(problem):
    targets = hn.targets(problem)
    return targets.hot_utility, targets.cold_utility


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("tables"))
    yield browser
    browser.explorer.close()


@pytest.mark.parametrize(("name", "words", "heating", "cooling"), ANSWERS)
def test_each_is_answered_in_python_by_a_flag_and_by_a_click(
    name, words, heating, cooling, capsys, page
):
    path, wanted = GUESSES / name, pytest.approx((heating, cooling))
    assert loads(answered(path, words)) == wanted
    assert follow_flags(capsys, path, words, flags=["--dtmin", "10"]) == wanted
    page.act("new")
    page.upload(name, path.read_bytes())
    page.answer(words)
    if page.parts.get("file"):
        page.answer("Use this ΔTmin", text="10")
    assert (page.design.hot_utility, page.design.cold_utility) == wanted


def test_a_price_and_a_temperature_can_be_typed_on_the_page(page):
    page.act("new")
    page.upload("plant.csv", (GUESSES / "blankprice.csv").read_bytes())
    page.answer("Use this", text="12.5")
    assert [utility.cost for utility in page.design.problem.utilities] == pytest.approx(
        [0.035, 0.002, 0.0125]
    )
    page.upload("vapour.csv", (GUESSES / "latent.csv").read_bytes())
    page.answer("Use this", text="135")
    # Above 125 °C the feed needs 800 kW, and the vapour has only 50 kW above 135 °C.
    assert page.design.hot_utility == pytest.approx(750)


def test_a_switch_in_an_unknown_language_takes_three_answers():
    problem = answered(GUESSES / "unknown-switch.csv", "each row to use", "means yes", "means no")
    assert [stream.name for stream in problem.streams] == ["Product", "Feed"]


def test_hours_do_not_turn_a_price_into_an_hourly_one(capsys):
    law = "--fixed-cost 10000 --area-cost 500 --interest 0.1 --years 5 --hours 8000 --moves 200"
    command = ["design", str(GUESSES / "unitless.csv"), "--objective", "cost", *law.split()]
    assert main(command) == 2
    assert "--unit 'cost=$/kW/yr'" in capsys.readouterr().err.replace('"', "'")
    costs = hn.Costs(10_000, 500, 1, interest=0.1, years=5, hours=8000)
    with pytest.raises(InputError, match="states no period"):
        hn.design(hn.read(GUESSES / "unitless.csv"), "cost", costs=costs, moves=200, workers=1)
    problem = hn.read(GUESSES / "unitless.csv", units={"cost": "$/kW/yr"})
    design = hn.design(problem, "cost", costs=costs, moves=200, workers=1)
    bought = 300 * design.hot_utility + 10 * design.cold_utility
    assert design.total_annual_cost - design.capital_cost == pytest.approx(bought)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Kühlöl"),
        ("cp1252", "Fumées d'étuve"),
        ("cp1252", "Vapor de cocção"),
        ("gbk", "冷却水"),
        ("utf-16", "Öl 冷"),
    ],
)
def test_the_usual_encodings_need_no_question(encoding, name):
    text = f"Stream,Supply (°C),Target (°C),CP (kW/°C)\n{name},150,50,2\nFeed,20,120,3\n"
    assert read(text.encode(encoding)).streams[0].name == name


def test_a_unit_in_a_western_file_is_not_taken_for_korean():
    assert read(GUESSES / "western-windows.csv").streams[0].segments[0].film_coefficient == 0.5


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "md"])
@pytest.mark.parametrize("name", ["Total", "NA", "None", "-", "# 2", "LP steam", "Gas (summer)"])
def test_any_name_of_a_stream_comes_back_from_an_export(name, suffix, tmp_path):
    streams = [hn.Stream("Feed", 20, 120, cp=3), hn.Stream(name, 150, 50, cp=2)]
    path = hn.export(hn.Problem(streams, 10), tmp_path / f"plant.{suffix}")
    assert [(s.name, s.duty) for s in hn.read(path, 10).streams] == [("Feed", 300), (name, 200)]


FOUR = "Stream,Supply,Target,CP,Remarks\nGas,205,75,4\nLiquor,142,48,7\nSlurry,32,178,6\n"


@pytest.mark.parametrize(
    "row",
    [
        "Dryer,160,90,5,removed in 2021",
        "Dryer,160,90,5,shut down 2021",
        "Dryer,160,90,5,not yet installed",
        "Average,126.3,100.3,5.7",
    ],
)
def test_a_row_that_may_be_no_stream_is_asked_about(row):
    assert len(answered(FOUR + row, "leave the row").streams) == 3
    assert len(answered(FOUR + row, "read the row").streams) == 4


def test_a_signature_under_the_table_needs_no_question():
    assert len(read(f"{FOUR}\nPrepared by:,JS\nChecked by,AB").streams) == 3


def test_a_proposed_exchanger_is_asked_about_under_a_header_of_two_rows():
    streams = [hn.Stream("Gas", 200, 100, cp=2), hn.Stream("Feed", 20, 120, cp=2)]
    rows = [
        ["Tag", "Hot side", "", "", "Cold side", "", "", "Duty", "Status"],
        ["", "Stream", "In", "Out", "Stream", "In", "Out", "", ""],
        ["E1", "Gas", 200, 100, "Feed", 20, 120, 200, "In service"],
        ["E2", "Gas", 100, 99, "Feed", 120, 121, 2, "Proposed"],
    ]
    with pytest.raises(InputError, match="marked 'Proposed'") as raised:
        hn.read_network(rows, hn.Problem(streams, 10))
    answer = raised.value.question.choices[0].arguments
    (only,) = hn.read_network(rows, hn.Problem(streams, 10), **answer).exchangers
    assert (only.id, only.load, only.hot_out, only.cold_in) == ("E1", 200, 100, 20)
