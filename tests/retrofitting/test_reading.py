"""Tables of exchangers, as people write them."""

import io
import json

import openpyxl
import pandas as pd
import pytest

import hensnb as hn
from hensnb.cli import main
from hensnb.errors import InputError
from tests.retrofitting.plants import FOLDER, shipped, table

NETWORK = (FOLDER / "four-streams-network.csv").read_text("utf-8")
LOADS = {"E1": 3500, "E4": 5800, "E5": 1500, "K1": 2200, "K2": 6200, "F1": 600, "F2": 2800}
#: The temperatures follow from the loads and the CPs: 280 - 3500 / 50 = 210, and so on.
TEMPERATURES = """
Tag, Hot, Cold, Hot in, Hot out, Cold in, Cold out
F2, HU, C2, , , 233.33, 280
E4, H1, C1, 210, 94, 30, 175
K1, H1, CU, 94, 50, ,
E1, H1, C2, 280, 210, 175, 233.33
E5, H2, C2, 210, 188.57, 150, 175
K2, H2, CU, , , ,
F1, HU, C1, , , ,
"""


@pytest.fixture(scope="module")
def problem():
    return shipped("four-streams").problem


def read(text, problem, **options):
    return hn.read_network(io.BytesIO(text.encode()), problem, **options)


def loads(network):
    return {e.id: e.load for e in network.exchangers}


def test_the_shipped_table_gives_its_loads_orders_and_areas():
    network = shipped("four-streams")
    assert loads(network) == LOADS
    assert network.route("C2") == "C2: E5, then E1, then F2."
    assert network.today["E4"].installed_area == 2414.140087
    assert (network.capital_cost, network.total_annual_cost) == (0, 1_579_000)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "\t").replace("\n", "\r\n"),
        lambda text: (
            f"Unit 200 exchangers\n\n{text}Total,,,22600,,,\nNote: from the 2024 test run\n"
        ),
        lambda text: text.replace("Duty (kW),Area (m2)", "Duty,Area").replace(
            "Cold order\n", "Cold order\n,,,kW,m²,,\n"
        ),
        lambda text: text.replace(
            text.split("\n")[0],
            "Wärmetauscher,Heiße Seite,Kalte Seite,Leistung [kW],Fläche [m²],Reihenfolge heiß,"
            "Reihenfolge kalt",
        ),
        lambda text: text.replace("Hot,Cold,", "Hot stream,Cold stream,").replace(",H1,", ", h1 ,"),
        lambda text: "\n".join(
            map(",".join, zip(*(r.split(",") for r in text.split("\n")[:-1]), strict=True))
        ),
        lambda text: text.replace(",2200,", ",,").replace(",2800,", ",-,"),
        lambda text: text.replace("392.1419221,3,", "392.1419221,,"),
        lambda text: text + "E9,H2,C1,0,50,,\n",
        lambda text: json.dumps(
            {"exchangers": json.loads(pd.read_csv(io.StringIO(text)).to_json(orient="records"))}
        ),
    ],
    ids=range(11),
)
def test_an_untidy_table_gives_the_same_network(change, problem):
    network = read(change(NETWORK), problem)
    assert loads(network) == pytest.approx(LOADS)
    assert dict(network.paths) == dict(shipped("four-streams").paths)
    assert network.today["E4"].installed_area == pytest.approx(2414.140087)


def test_other_units_are_converted(problem):
    frame = pd.read_csv(io.StringIO(NETWORK))
    frame["Duty (MW)"] = frame.pop("Duty (kW)") / 1000
    frame["Area (ft2)"] = frame.pop("Area (m2)") / 0.3048**2
    network = hn.read_network(frame, problem)
    assert loads(network) == pytest.approx(LOADS)
    assert network.today["E4"].installed_area == pytest.approx(2414.140087)


def test_temperatures_stand_in_for_orders_and_duties(problem):
    network = hn.read_network(table(TEMPERATURES), problem)
    assert loads(network) == pytest.approx(LOADS, abs=0.5)
    assert dict(network.paths) == dict(shipped("four-streams").paths)


def test_a_temperature_that_the_duties_do_not_give_is_a_warning(problem):
    frame = pd.read_csv(io.StringIO(NETWORK)).assign(**{"Hot out": [215] + [None] * 6})
    with pytest.warns(hn.HensnbWarning, match="row 1: .*E1's hot out is 210 °C, and not 215 °C"):
        hn.read_network(frame, problem)


def test_unknown_columns_of_numbers_are_asked_about_in_one_question(problem):
    frame = pd.read_csv(io.StringIO(NETWORK)).assign(Portion=0.5, Vintage=1998)
    with pytest.raises(InputError, match="'Portion', 'Vintage' may change the result") as caught:
        hn.read_network(frame, problem)
    none_matters = caught.value.question.choices[-1]
    assert loads(hn.read_network(frame, problem, **none_matters.arguments)) == LOADS


def test_an_area_under_an_unknown_header_is_asked_about(problem):
    text = NETWORK.replace("Area", "Area as drawn")
    with pytest.raises(InputError, match="holds the area") as caught:
        read(text, problem)
    network = read(text, problem, **caught.value.question.choices[0].arguments)
    assert network.today["E4"].installed_area == 2414.140087


def test_a_utility_that_the_table_gives_other_temperatures_is_a_warning(problem):
    with pytest.warns(hn.HensnbWarning, match="K1's cold out is 11 °C, and not 45 °C"):
        hn.read_network(table(TEMPERATURES.replace("94, 50, ,", "94, 50, 10, 45")), problem)


def test_the_columns_argument_names_unknown_headers(problem):
    text = NETWORK.replace("Hot,Cold,", "Shell,Tubes,")
    with pytest.raises(InputError, match="found no table of exchangers"):
        read(text, problem)
    assert loads(read(text, problem, columns={"hot_side": "Shell", "cold_side": "Tubes"})) == LOADS


def test_a_small_imbalance_goes_to_the_cooler_and_is_reported(problem):
    network = read(NETWORK.replace(",6200,", ",6197,"), problem)
    assert loads(network) == pytest.approx(LOADS)
    assert "'H2' have 3 kW less than its duty of 7,700 kW" in network.notes[1]
    assert "changed K2 by +3 kW." in network.notes[2]


def test_on_a_stream_with_no_utility_the_process_exchangers_share_the_imbalance():
    crude = shipped("crude")
    text = (FOLDER / "crude-network.csv").read_text("utf-8").replace("crude,3000,", "crude,2997,")
    network = read(text, crude.problem)
    on_cold_crude = [e.load for e in network.exchangers if e.cold == "Cold crude"]
    assert sum(on_cold_crude) == pytest.approx(21_000, abs=1e-6)
    assert loads(network) == pytest.approx(loads(crude), abs=3)


def test_two_streams_that_only_serve_each_other_meet_in_the_middle():
    streams = [hn.Stream("Hot", 150, 50, duty=1000), hn.Stream("Cold", 20, 120, duty=1002)]
    network = hn.read_network(table("Hot, Cold, Duty\nHot, Cold, 1000"), hn.Problem(streams, 10))
    assert [stream.duty for stream in network.problem.streams] == pytest.approx([1001, 1001])
    assert "the duty of 'Cold' by -1" in network.notes[-1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",6200,", ",5200,", r"row 6: 'H2' does not balance: .* 1,000 kW less than its 7,700 kW"),
        ("E4,H1,C1", "E4,H1,C7", r"row 3, column C \(Cold\): .* no cold stream or utility 'C7'"),
        ("E4,H1,C1", "E4,C1,H1", r"row 3.*'C1' is cold, but stands on the hot side"),
        ("E4,H1", "E1,H1", "row 3: the tag 'E1' is also in row 2"),
        ("2414.140087,2,1", "2414.140087,,1", r"row 3: the order along 'H1' is ambiguous: E4"),
        ("1726.092435,1,2", "1726.092435,4,2", "row 2: E1 has a temperature cross: 'H1' at 50 °C"),
        (",3500,1726.092435,", ",,,", "row 2: E1 has no duty"),
        (",3500,", ",-3500,", "row 2.*negative"),
        ("1726.092435,1,2", "1726.092435,first,2", "cannot read 'first' as an order"),
        ("F1,HU,C1", "F1,HU,CU", "row 7: F1 joins two utilities"),
    ],
)
def test_a_mistake_is_refused_with_its_row(old, new, message, problem):
    with pytest.raises(InputError, match=message):
        read(NETWORK.replace(old, new), problem)


def test_a_forbidden_match_is_refused_with_its_row(problem):
    with pytest.raises(InputError, match="row 4: E5 joins 'H2' and 'C2', which .* forbids"):
        read(NETWORK, problem.replace(forbidden=[("H2", "C2")]))


def test_a_low_approach_is_a_warning_and_not_an_error(problem):
    with pytest.warns(hn.HensnbWarning, match="E1 has 35 K, against 36 K; E4 has 35 K"):
        network = read(NETWORK, problem.replace(dt_min=36))
    assert "under the least one" in network.warnings[0]


@pytest.fixture
def oil():
    streams = [hn.Stream("Oil", 200, 100, cp=2), hn.Stream("Air", 20, 70, cp=1)]
    streams += [hn.Stream("Water", 20, 45, cp=4)]
    return hn.Problem(streams, 10, [hn.Utility("CW", "cold", 10, 15)])


@pytest.mark.parametrize(
    ("shares", "outlets"),
    [(("", ""), (125, 125)), (("0.5", "0.5"), (150, 100)), (("50%", ""), (150, 100))],
)
def test_equal_orders_are_parallel_branches(shares, outlets, oil):
    text = "Hot, Cold, Duty, Hot order, Hot share\nOil, Air, 50, 1, {}\nOil, Water, 100, 1, {}\n"
    network = hn.read_network(table(text.format(*shares) + "Oil, CW, , 2,"), oil)
    assert [e.hot_out for e in network.exchangers] == pytest.approx([*outlets, 100])


def test_shares_over_one_are_refused_and_shares_under_one_leave_a_bypass(oil):
    text = "Hot, Cold, Duty, Hot order, Hot share\nOil, Air, 50, 1, {}\nOil, Water, 100, 1, 0.6\n"
    with pytest.raises(InputError, match="shares of 'Oil' in E1 and E2"):
        hn.read_network(table(text.format(0.6) + "Oil, CW, , 2,"), oil)
    with pytest.warns(hn.HensnbWarning, match="only 90% of 'Oil' goes through E1 and E2"):
        network = hn.read_network(table(text.format(0.3) + "Oil, CW, , 2,"), oil)
    assert network.paths["Oil"][0][-1] == (pytest.approx(0.1), ())


def test_the_template_reads_as_streams_and_then_with_its_exchangers_filled_in(tmp_path):
    path = tmp_path / "plant.xlsx"
    assert main(["template", str(path)]) == 0
    problem = hn.read(path)
    with pytest.raises(InputError, match="no exchanger is listed"):
        hn.read_network(path, problem)
    design = hn.design(problem, splits=False, moves=500, workers=1)
    book = openpyxl.load_workbook(path)
    for e in design.exchangers:
        book["Exchangers"].append([*e[:4], *[None] * 5, *e[4:8]])
    book.save(path)
    assert hn.read(path).streams == problem.streams
    assert loads(hn.read_network(path, hn.read(path))) == pytest.approx(loads(design))


def test_a_table_of_exchangers_is_not_taken_for_streams():
    with pytest.raises(InputError, match="table of exchangers, and not of streams.*read_network"):
        hn.read(FOLDER / "crude-network.csv", 10)
