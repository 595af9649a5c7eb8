import json
import re
import signal
from dataclasses import replace

import pandas as pd
import pytest

import hensnb as hn
from benchmarks.every_change import best_single_change, poor_network
from hensnb.cli import main
from hensnb.errors import InputError, VerificationError
from hensnb.retrofitting.retrofit import RetrofitSearch
from hensnb.synthesis.models.structure import optimise_structure
from tests.retrofitting.plants import COSTS, FOLDER, shipped
from tests.support import SAMPLES
from tests.synthesis.outside import check

EXPECTED = pd.read_csv(FOLDER / "expected.csv").query("work == 'retrofit'")
#: The expected figures count no enlargement.
QUICK = {"moves": 30_000, "workers": 1, "count_area": False}


@pytest.fixture(scope="module")
def crude():
    return hn.retrofit(shipped("crude"), 3, costs=COSTS, splits=False, **QUICK | {"moves": 100_000})


def test_the_costs_are_those_of_another_program(crude):
    four = hn.retrofit(shipped("four-streams"), 3, costs=COSTS, splits=False, **QUICK)
    for name, options in (("four-streams", four), ("crude", crude)):
        for option, cost in zip(options, EXPECTED[EXPECTED.plant == name].value, strict=True):
            assert option.total_annual_cost <= 1.001 * cost
            check(option, option.problem)
    assert [len(option.changes) for option in four] == [0, 1, 1, 1]
    assert four.work(2) == [
        "No further change was found that pays within the limits: see option 1."
    ]


def test_the_kernels_find_the_loads_of_the_plain_program(crude):
    for option in crude:
        model = optimise_structure(option)
        assert option.total_annual_cost == pytest.approx(model.total_annual_cost, rel=1e-5)


def test_only_added_area_and_new_exchangers_are_paid_for(crude):
    installed = dict(pd.read_csv(FOLDER / "crude-network.csv")[["Tag", "Area (m2)"]].to_numpy())
    for option in crude:
        added = sum(max(e.area - installed.get(e.id, 0), 0) for e in option.exchangers)
        new = sum(e.id not in installed for e in option.exchangers)
        assert option.investment == pytest.approx(150 * added + 12_000 * new, rel=1e-6)
        assert option.saving == pytest.approx(311 * (34_000 - option.hot_utility))
        assert option.payback is None  # the law is a yearly charge


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "step"), [(2, 0), (10, 0), (11, 2500)])
def test_one_change_is_as_good_as_trying_every_one(seed, step):
    network = poor_network(2, 2, 6, seed, spare=1.0)
    costs = hn.Costs(4000, 60, 1, yearly=True, split=500, repipe=1500, cleaning=1000)
    costs = replace(costs, added_area=hn.Costs(fixed=step))
    option = hn.retrofit(network, 1, costs=costs, moves=200_000, workers=1)[1]
    assert option.total_annual_cost <= 1.0001 * best_single_change(network, costs)
    assert option.total_annual_cost < 0.9 * network.utility_cost


def test_an_exchanger_moves_only_at_a_price():
    network = poor_network(2, 2, 6, 10)
    costs = hn.Costs(400_000, 60, 1, yearly=True, added_area=hn.Costs(fixed=0))
    assert not hn.retrofit(network, 1, costs=costs, **QUICK)[1].moved
    moved = hn.retrofit(network, 1, costs=replace(costs, repipe=1500), **QUICK)[1]
    assert [change.kind for change in moved.changes] == ["moved exchanger"]
    assert moved.investment == pytest.approx(1500 + 60 * moved.added_area)


def test_a_budget_a_payback_and_kept_exchangers_each_bind(crude):
    def best(**rules):
        costs = replace(COSTS, yearly=False, interest=0, years=1)
        return hn.retrofit(shipped("crude"), 1, costs=costs, splits=False, **rules, **QUICK)[1]

    assert crude[1].investment > max(300_000, 0.15 * crude[1].saving)
    assert best(budget=200_000).investment == pytest.approx(200_000, rel=1e-3)
    assert best(max_payback=0.1).payback == pytest.approx(0.1, rel=1e-3)
    assert best(budget=0).investment == 0
    kept = best(keep="X8")
    assert crude[1].added_areas["X8"] > 100 and kept.saving > 0
    assert kept.exchanger("X8").area == pytest.approx(592.3333588)


def test_a_low_approach_may_stay_but_gets_no_lower_and_no_company():
    with pytest.warns(hn.HensnbWarning, match="under the least one"):
        network = hn.read_network(shipped("crude"), shipped("crude").problem.replace(dt_min=40))
    today = {e.id: min(e.approach, 40) for e in network.exchangers}
    option = hn.retrofit(network, 2, costs=COSTS, **QUICK)[2]
    assert option.saving > 0 and min(e.approach for e in option.exchangers) < 39
    assert all(e.approach >= today.get(e.id, 40) - 1e-5 for e in option.exchangers)


def test_a_move_budget_repeats_exactly():
    one, other = (
        hn.retrofit(shipped("crude"), 2, costs=COSTS, moves=3000, workers=1) for _ in "ab"
    )
    assert [option.exchangers for option in one] == [option.exchangers for option in other]
    assert one.status == "feasible" and one[2].moves == 3000


def test_an_interrupt_returns_the_options_so_far(monkeypatch):
    offer, sent = RetrofitSearch.offer, []

    def interrupting(search, window):
        offer(search, window)
        if not sent:
            sent.append(True)
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(RetrofitSearch, "offer", interrupting)
    options = hn.retrofit(
        shipped("crude"), 3, costs=COSTS, time_limit=600, **QUICK | {"moves": None}
    )
    assert options.status == "interrupted" and options[3].saving > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "cannot be costed: the cost law is not complete: give Costs.fixed"),
        ({"costs": COSTS, "changes": -1}, "whole number from 0"),
        ({"costs": COSTS, "keep": ["X88"]}, "no exchanger 'X88'"),
        ({"costs": COSTS, "budget": -1}, "budget is -1"),
        ({"costs": COSTS, "max_payback": 2}, "A yearly charge has no payback"),
        ({"costs": hn.Costs(1, 1, 1)}, "Give interest and years for the first, or .*yearly"),
    ],
)
def test_a_mistaken_argument_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        hn.retrofit(shipped("crude"), **arguments)


def test_the_table_and_the_report_compare_with_today(tmp_path):
    problem = shipped("crude").problem
    furnace = replace(problem.utilities[0], emission_factor=250, present_load=1)
    network = hn.read_network(
        shipped("crude"), problem.replace(utilities=[furnace, problem.utilities[1]])
    )
    costs = replace(COSTS, yearly=False, interest=0, years=4, hours=8000)
    options = hn.retrofit(network, 1, costs=costs, splits=False, **QUICK)
    row = options.to_frame().iloc[1]
    assert row.co2_saved == pytest.approx(row.heating_saved * 8 * 250 / 1000)
    assert row.total_annual_cost == pytest.approx(10_479_310 - row.saving + row.investment / 4)
    page = hn.report(options[1], tmp_path / "report.html").read_text("utf-8")
    whole = hn.report(options, tmp_path / "options.html").read_text("utf-8")
    for cost in options.to_frame().total_annual_cost:
        assert f"<td>{float(f'{cost:.4g}'):,.0f}</td>" in whole.partition("<h2>Option 1</h2>")[0]
    assert 'alt="The plant today"' in whole and "What to do for option 0" in whole
    assert re.search(r"loses energy today.*?<td>X4</td>.*?<td>6,000</td>", whole, re.DOTALL)
    assert "against the plant as it is today: 34,000 kW of heating" in page
    assert "Only the changes and the added area are counted" in page and "Add N1 between" in page
    stated = re.search(r'Investment</th><td class="figure">([\d,.]+)( million)?', page)
    figure = float(stated[1].replace(",", "")) * (1e6 if stated[2] else 1)
    assert figure == pytest.approx(row.investment, rel=0.01)


def test_the_sample_of_a_saved_retrofit_opens_whole_and_is_drawn(tmp_path):
    design = hn.load_design(SAMPLES / "retrofit-v2.json")
    assert sorted(change.kind for change in design.changes) == [
        "moved exchanger",
        "new exchanger",
        "new split",
    ]
    assert design.today["X8"].installed_area == 592.3333588
    stored = json.loads((SAMPLES / "retrofit-v2.json").read_text("utf-8"))
    again = hn.load_design(hn.save_design(design, tmp_path / "again.json"))
    for key in ("total_annual_cost", "saving", "investment", "payback", "added_area"):
        assert getattr(design, key) == getattr(again, key) == pytest.approx(stored[key])
    assert design.costs.added_area == hn.Costs(fixed=0) and design.costs.repipe == 6000
    keys = [text.get_text() for text in hn.plots.grid_diagram(design).figure.legends[0].texts]
    assert {"New", "Moved", "Enlarged", "New split"} <= set(keys)

    document = json.loads((SAMPLES / "retrofit-v2.json").read_text("utf-8"))
    document["investment"] /= 2
    (tmp_path / "false.json").write_text(json.dumps(document))
    with pytest.raises(VerificationError, match="stated investment"):
        hn.load_design(tmp_path / "false.json")


@pytest.fixture
def command(capsys, tmp_path):
    """Run a command on the four streams, from a stream table that states no unit and no ΔTmin."""
    streams = pd.read_csv(FOLDER / "four-streams.csv").iloc[:, :-1]
    streams.columns = [header.split()[0] for header in streams.columns]
    streams.to_csv(tmp_path / "plant.csv", index=False)
    streams.replace({"cp": {60: 66}, "t_supply": {280: 270}}).to_csv(
        tmp_path / "hot.csv", index=False
    )

    def run(name, flags, status=0):
        network = ["--network", str(FOLDER / "four-streams-network.csv")]
        flags = [word.replace("~", str(tmp_path)) for word in flags.split()]
        assert main([name, str(tmp_path / "plant.csv"), *network, *flags]) == status
        printed = capsys.readouterr()
        return json.loads(printed.out) if "--json" in flags else printed.out + printed.err

    return run


def test_the_audit_command(command):
    found = command("audit", "--dtmin 10 --json")
    assert (found["energy_penalty"], found["warnings"]) == (pytest.approx(2100), [])
    crossing = {e["id"]: e["cross_pinch"] for e in found["exchangers"] if e["cross_pinch"]}
    assert crossing == pytest.approx({"E1": 1500, "F1": 600})
    assert "2,100 above its target" in command("audit", "--dtmin 10")
    assert "--network-sheet" in command("audit", "--dtmin 10 --network-sheet Pumps", 2)


def test_the_rate_command(command, tmp_path):
    cases = command("rate", "--case ~/hot.csv ~/plant.csv --json")["cases"]
    assert [(case["name"], len(case["missed_targets"])) for case in cases] == [
        ("hot", 2),
        ("plant", 0),
    ]
    assert cases[0]["exchangers"][0]["load"] == pytest.approx(3301.06, abs=0.01)
    assert "C2 ends at 270.31" in command("rate", "--case ~/hot.csv --report ~/rating.html")
    page = (tmp_path / "rating.html").read_text("utf-8")
    assert "2 missed targets" in page and "C2 ends at 270.31" in page and "<td>3,301</td>" in page


def test_the_retrofit_command(command):
    flags = "--changes 1 --min-approach 10 --no-splits --moves 20000 --workers 1 "
    flags += "--fixed-cost 12000 --area-cost 150 --area-exponent 1"
    assert "or --yearly" in command("retrofit", flags, 2)
    counted = command("retrofit", f"{flags} --yearly --json")["options"]
    assert [(len(o["changes"]), o["payback"]) for o in counted] == [(0, None), (1, None)]
    assert counted[0]["investment"] == 0
    flags += " --yearly --uncounted-area"
    options = command("retrofit", f"{flags} --added-area-fixed-cost 0 --json")["options"]
    assert [o["total_annual_cost"] for o in options] == pytest.approx(
        [1_433_956, 1_420_265], rel=1e-4
    )
    assert [len(option["changes"]) for option in options] == [0, 1]
    with_step = command("retrofit", f"{flags} --json")["options"][0]
    added = [e["added_area"] for e in with_step["exchangers"] if e["added_area"]]
    assert with_step["investment"] == pytest.approx(12_000 * len(added) + 150 * sum(added))
    assert "Option 1:" in command("retrofit", f"{flags} --save ~/option.json")
    assert command("audit", "--dtmin 10 --network ~/option.json --json")["energy_penalty"] < 2100
