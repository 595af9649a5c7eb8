"""An installed exchanger has an area, a U and shells, and a retrofit lists all that it does.

The expected values are worked out by hand here, or come with the sample tables.
"""

import json
import math
from dataclasses import replace

import pandas as pd
import pytest

import hensnb as hn
from benchmarks.as_built import judged
from hensnb.cli import main
from hensnb.errors import InputError
from hensnb.synthesis.work import Bypass
from tests.retrofitting.plants import FOLDER, table
from tests.support import SAMPLES

pytestmark = pytest.mark.filterwarnings("ignore:.*through a bypass")
PLANTS, TYPED = SAMPLES / "existing", SAMPLES / "exchangers"
LAW = hn.Costs(40_000, 500, 1, interest=0.1, years=5)
CHEAP_AREA = hn.Costs(3000, 60, 1, yearly=True, added_area=hn.Costs(fixed=0))
QUICK = {"moves": 4000, "workers": 1}


def plant(name, network=None, **options):
    problem = hn.read(PLANTS / f"{name}.csv")
    return hn.read_network(PLANTS / (network or f"{name}-net.csv"), problem, **options)


def with_e1(**cells):
    """Return the plant whose E1 has 8,000 kW at a difference of 80 K, so a U times A of 100."""
    rows = pd.read_csv(PLANTS / "foul-net.csv").astype(object)
    for header, value in cells.items():
        rows.loc[0, header.replace("_", " ")] = value
    return hn.read_network(rows.dropna(axis=1, how="all"), hn.read(PLANTS / "foul.csv"))


def balanced_load(ua):
    """Both streams of that plant have a CP of 100, and enter 160 K apart."""
    return 160 * 100 * ua / (100 + ua)


def test_a_fouled_exchanger_saves_nothing_by_itself():
    for keep in ([], ["E1"]):
        options = hn.retrofit(plant("foul"), 0, costs=LAW, keep=keep, **QUICK)
        assert options[0].saving == 0 and options.work(0) == ["Leave the plant as it is."]


def test_added_area_is_as_fouled_as_the_rest_and_is_a_change():
    costs = replace(LAW, fixed=10**7, added_area=hn.Costs(fixed=1000))
    today, option = hn.retrofit(plant("foul"), 1, costs=costs, budget=201_000, **QUICK)
    assert not today.changes and today.investment == 0
    assert [change[:2] for change in option.changes] == [("enlarged exchanger", "E1")]
    assert option.added_area == pytest.approx(400, rel=1e-3)
    assert option.exchanger("E1").load == pytest.approx(balanced_load(0.25 * 800), rel=1e-3)


@pytest.mark.parametrize(("cells", "clean_u"), [({}, 0.5), ({"U": 0.4}, 0.4)])
def test_cleaning_has_a_yearly_price_and_gives_the_clean_u(cells, clean_u):
    costs = replace(LAW, cleaning=20_000)
    option = hn.retrofit(with_e1(**cells), 1, costs=costs, budget=0, **QUICK)[1]
    saved = balanced_load(clean_u * 400) - 8000
    assert [change[:2] for change in option.changes] == [("cleaned exchanger", "E1")]
    assert (option.saving, option.investment) == pytest.approx((310 * saved, 0))
    assert option.total_annual_cost == pytest.approx(2_470_000 - 310 * saved + 20_000)
    assert not hn.retrofit(with_e1(**cells), 1, costs=LAW, budget=0, **QUICK)[1].cleaned


def test_a_rating_takes_the_equipment_and_not_the_promise():
    network = plant("foul")
    promise = [("E1", "Residue", "Crude", 10_000), ("H1", "Steam", "Crude", 6000)]
    option = replace(network, exchangers=[*promise, ("C1", "Residue", "Water", 5000)])
    assert option.added_areas["E1"] == pytest.approx(10_000 / (0.25 * 60) - 400)
    vars(option)["equipment"] = network.equipment  # as if the added area were never built
    assert hn.rate(option)[0].exchanger("E1").load == pytest.approx(8000)


def test_stated_shells_and_u_are_not_taken_for_fouling():
    shell = hn.audit(plant("foul", "shell-net.csv"))
    assert shell.network.shells["E1"] == (1, pytest.approx(0.802, abs=1e-3))
    assert shell.coefficients[0].ratio == pytest.approx(1, abs=1e-3) and not shell.findings
    (own,) = hn.audit(plant("foul", "foul-net-U.csv")).coefficients
    assert (own.actual_u, own.expected_u) == pytest.approx((0.25 / 0.8023, 0.25), rel=1e-3)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])
def test_stated_equipment_is_written_and_read_back(suffix, tmp_path):
    network = with_e1(U=0.4, Shells=2, Max_area=900)
    write = hn.save_design if suffix == ".json" else hn.export
    again = hn.read_network(write(network, tmp_path / f"plant{suffix}"), network.problem)
    assert again.today["E1"].installed[4:] == pytest.approx((400, None, 0.4, 2, 900))


def test_a_new_shell_has_area_that_is_paid_for():
    law = hn.Costs(3000, 600, 1, yearly=True, shells=True)
    network = plant("shells", costs=law)
    assert not hn.retrofit(network, 0, costs=law, **QUICK)[0].saving
    with pytest.warns(hn.HensnbWarning, match="2 equal shells in place of 1"):
        edit = hn.set_load(network, "E1", 1000)
    assert edit.design.added_areas["E1"] >= 150
    assert edit.design.exchanger("E1").cost == pytest.approx(3000 + 600 * edit.design.added_area)


def test_no_exchanger_grows_past_its_greatest_area():
    costs = replace(LAW, fixed=10**7, added_area=hn.Costs(fixed=0))
    network = with_e1(Max_area=500)
    option = hn.retrofit(network, 1, costs=costs, **QUICK)[1]
    assert option.exchanger("E1").load == pytest.approx(balanced_load(0.25 * 500), rel=1e-5)
    with pytest.raises(hn.errors.InfeasibleError, match="its greatest area is 500 m²"):
        hn.set_load(network, "E1", 10_000)


def test_a_split_is_offered_only_at_a_price():
    def best(costs):
        return hn.retrofit(plant("split"), 1, costs=costs, budget=30_000, **QUICK)[1]

    assert not best(LAW).splits
    split = best(replace(LAW, split=25_000))
    assert [change.kind for change in split.changes] == ["new split"]
    assert split.investment == pytest.approx(25_000)


@pytest.mark.parametrize(
    ("name", "network", "line", "saving"),
    [
        ("shells", "bypass-net.csv", "Close the bypass of H round E1, which takes 50%.", 97_600),
        ("share", None, "Set the split of H to 80% through E1, 20% through E2.", 195_200),
        ("segments", None, "Open a bypass of", None),
    ],
)
def test_the_work_list_has_every_valve(name, network, line, saving):
    today = plant(name, network)
    option = hn.retrofit(today, 0, costs=CHEAP_AREA, count_area=False, **QUICK)[0]
    assert any(own.startswith(line) for own in option.work)
    if saving:
        assert option.saving == pytest.approx(saving, rel=0.03)


def test_the_judge_notices_a_line_that_is_missing(monkeypatch):
    today = plant("shells", "bypass-net.csv")
    today = hn.read_network(today, today.problem.replace(heat_unit="kW"))
    option = hn.retrofit(today, 0, costs=CHEAP_AREA, **QUICK)[0]
    assert judged(today, option)[0] == pytest.approx(option.saving, rel=1e-3)
    shorter = [line for line in option.work if "bypass" not in line]
    monkeypatch.setattr(hn.Design, "work", shorter)
    assert option.saving > 20_000 and abs(judged(today, option)[0]) < 0.5 * option.saving


def test_an_edit_holds_the_installed_areas_or_says_what_more_costs():
    network = plant("foul", "edit-net.csv", costs=LAW)
    with pytest.warns(hn.HensnbWarning, match="Add 2,800 m² to the 200 m² of E1") as caught:
        edit = hn.remove_exchanger(network, "C1")
    assert "This costs 1,440,000 $" in str(caught[0].message) and "2,800 m²" in repr(edit)
    assert hn.optimise_loads(plant("foul", "edit-net.csv")).design.hot_utility == pytest.approx(
        8000
    )
    loose = hn.optimise_loads(plant("foul", "edit-net.csv"), any_area=True)
    assert loose.design.hot_utility == pytest.approx(1000) and loose.more_area


def test_an_edit_buys_utility_before_it_needs_area():
    streams = [hn.Stream("Oil", 200, 60, cp=10), hn.Stream("Feed", 40, 180, cp=10)]
    rows = table("""
        Tag, Hot, Cold, Duty, Area, Hot order, Cold order
        A, Oil, Feed, 400, 10, 1, 2
        B, Oil, Feed, 400, 10, 2, 1
        K, Oil, Cold utility, 600, , 3,
        F, Hot utility, Feed, 600, , , 3""")
    network = hn.read_network(rows, hn.Problem(streams, 10))
    with pytest.warns(hn.HensnbWarning, match="Enlarge K to 1.21 times the area that it uses"):
        design, _ = hn.remove_exchanger(network, "B")
    assert design.exchanger("A").load == pytest.approx(160 * 10 * 5 / 15)  # its U times A is 5


def test_the_best_loads_do_not_depend_on_the_units():
    found = []
    for heat, degree in ((1, 1), (3412.14, 1.8)):
        streams, rows = (pd.read_csv(PLANTS / f"optimise{part}.csv") for part in ("", "-net"))
        streams[["t_supply", "t_target", "dt_min"]] *= degree
        streams[["duty", "h", "cost"]] *= [heat, heat / degree, 1 / heat]
        network = hn.read_network(rows.assign(Duty=rows.Duty * heat), hn.read(streams))
        found.append(hn.optimise_loads(network, hn.Costs(500, 30, 1)).design.total_annual_cost)
    assert found[0] == pytest.approx(found[1], rel=1e-5)


def test_a_fed_stream_starts_where_its_feed_ends(tmp_path):
    problem = hn.read(PLANTS / "desalter.csv")
    for drop in (0, 4):
        raw, _, pumparound = problem.streams
        fed = hn.Stream("Desalted crude", 130 - drop, 350, 100, fed_by="Raw crude")
        linked = problem.replace(streams=[raw, fed, pumparound])
        for path in (hn.export(linked, tmp_path / name) for name in ("a.csv", "a.xlsx")):
            assert hn.read(path, 10).streams[1].fed_by == "Raw crude"
        network = hn.read_network(PLANTS / "desalter-net.csv", linked)
        network = hn.load_design(hn.save_design(network, tmp_path / "plant.json"))
        (winter,) = hn.rate(network, PLANTS / "desalter-winter.csv")
        assert winter.exchanger("F1").load == pytest.approx(22_777.78 + 100 * drop)
        assert hn.rate(network)[0].exchanger("F1").load == pytest.approx(22_000 + 100 * drop)


def test_the_advice_on_a_bypass_follows_the_feed():
    streams = pd.read_csv(FOLDER / "crude.csv")
    streams["Fed by"] = streams["name"].map({"Hot crude": "Cold crude"})
    network = hn.read_network(FOLDER / "crude-network.csv", hn.read(streams))
    more = {stream.name: {"flow": 1.1} for stream in network.problem.streams}
    miss = hn.rate(network, more)[0].missed_targets[0]
    tag, stream, share, _ = miss.bypass
    kind = "hot" if network.exchanger(tag).hot == stream else "cold"
    vars(network)["bypasses"] = {tag: Bypass(kind, stream, share)}
    assert hn.rate(network, more)[0].outlets[miss.stream] == pytest.approx(miss.target, abs=1e-4)


def test_the_sample_of_a_retrofit_with_equipment_opens_whole():
    option = hn.load_design(SAMPLES / "retrofit-v3.json")
    assert option.cleaned == ("E1",) and option.costs.cleaning == 20_000
    assert option.today["E1"].installed[4:] == (400, None, 0.4, 2, 900)
    assert option.work == json.loads((SAMPLES / "retrofit-v3.json").read_text("utf-8"))["work"]


def typed(number, network):
    problem = hn.read(TYPED / f"{number}-plant.csv", 10)
    return hn.read_network(TYPED / f"{number}-{network}.csv", problem)


def test_an_idle_heater_still_exists(tmp_path):
    network = hn.load_design(hn.save_design(typed(44, "idle-units"), tmp_path / "plant.json"))
    assert "Trim heater stands idle, with 20 m²." in hn.audit(network).findings
    (winter,) = hn.rate(network, TYPED / "44-case.csv")
    assert [e.load for e in winter.exchangers] == pytest.approx([736.4, 163.6], abs=0.05)
    assert winter.outlets["Brine feed"] == pytest.approx(115)


def test_an_idle_exchanger_goes_back_in_service_for_nothing():
    rows = table("""
        Tag, Hot, Cold, Duty, Area, Hot order, Cold order
        E1, Residue, Crude, 0, 200, 1, 1
        H1, Steam, Crude, , , , 2
        C1, Residue, Water, , , 2, """)
    network = hn.read_network(rows, hn.read(PLANTS / "foul.csv"))
    option = hn.retrofit(network, 0, costs=LAW, **QUICK)[0]
    assert option.exchanger("E1").load == pytest.approx(balanced_load(0.5 * 200))
    assert option.work[0] == "Put E1 back in service." and option.investment == 0


def test_a_heater_has_its_stated_u():
    (peak,) = hn.rate(typed(45, "stated-u"), TYPED / "45-case.csv")
    assert peak.outlets["Slurry"] == pytest.approx(150 - 110 * math.exp(-0.4 * 17 / 7.5))
    assert peak.at_limit == ("H1",) and len(peak.missed_targets) == 1


@pytest.mark.parametrize(
    ("cells", "shells"),
    [
        ({"Type": "Plate"}, None),
        ({"Type": "shell and tube"}, None),
        ({"Arrangement": "1-2"}, 1),
        ({"Arrangement": "2-4"}, 2),
        ({"Arrangement": "Counter flow", "Shells": 3}, None),
        ({"No._of_shells": 3}, 3),
    ],
)
def test_an_arrangement_is_read(cells, shells):
    assert with_e1(**cells).shells.get("E1", [None])[0] == shells


@pytest.mark.parametrize("text", ["co-current", "Cross flow", "air cooler", "1-3", "Parallel"])
def test_an_arrangement_that_the_model_lacks_is_refused_by_name(text):
    with pytest.raises(InputError, match=f"no model of the arrangement '{text}'") as error:
        with_e1(Type=text)
    rows = pd.read_csv(PLANTS / "foul-net.csv").assign(Type=[text, None, None])
    answer = error.value.question.choices[0].arguments
    assert not hn.read_network(rows, hn.read(PLANTS / "foul.csv"), **answer).shells


def test_shells_are_counted_into_the_area_and_must_reach_the_temperatures():
    rows = pd.read_csv(PLANTS / "foul-net-U.csv").rename(columns={"Area (m2)": "Area per shell"})
    problem = hn.read(PLANTS / "foul.csv")
    assert hn.read_network(rows.assign(Shells=2), problem).today["E1"].installed_area == 800
    with pytest.raises(InputError, match="row 1: E1 could not reach .* in 1 shell"):
        hn.read_network(rows.assign(**{"Duty (kW)": [12_000, None, None]}), problem)


@pytest.mark.parametrize(
    "files", ["plant.csv --network 48-areas-only.csv", "56-exchanger-list-only.csv"]
)
def test_areas_alone_or_exchangers_alone_give_the_audit(files, capsys, monkeypatch):
    monkeypatch.chdir(TYPED)
    assert main(["audit", *files.split(), "--dtmin", "10", "--json"]) == 0
    audit = json.loads(capsys.readouterr().out)
    loads = [e["load"] for e in audit["exchangers"]]
    assert loads == pytest.approx([600, 560, 240, 240, 360, 760], abs=0.01)
    crossing = {e["id"]: e["cross_pinch"] for e in audit["exchangers"] if e["cross_pinch"]}
    assert crossing == pytest.approx({"A2": 320, "K2": 60}, abs=0.01)
    assert audit["heating_target"] == pytest.approx(380)


def test_a_list_of_exchangers_asks_what_it_does_not_decide():
    rows = pd.read_csv(TYPED / "56-exchanger-list-only.csv")
    with pytest.raises(InputError, match="which sides are utilities") as error:
        hn.read_network(rows.drop(columns="Type"), dt_min=10)
    answer = error.value.question.choices[0].arguments
    network = hn.read_network(rows.drop(columns="Type"), dt_min=10, **answer)
    streams = {s.name: (s.t_supply, s.t_target, len(s.segments)) for s in network.problem.streams}
    assert streams["Wash oil"] == (200, 60, 1) and network.hot_utility == pytest.approx(760)
    with pytest.raises(InputError, match="'Wash oil' leaves A1 at 140 °C, and enters K1 at 84"):
        hn.read_network(rows[rows.Tag != "A2"], dt_min=10)
    with pytest.raises(InputError, match="row 1: with no stream table, A1 needs"):
        hn.read_network(rows.drop(columns="Cold in (°C)"), dt_min=10)


def test_a_list_with_a_split_gives_the_stream_that_its_branches_mix_to():
    rows = table("""
        Hot, Cold, Duty, Hot in, Hot out, Cold in, Cold out, Type
        Oil, Air, 200, 200, 150, 20, 120, exchanger
        Oil, Brine, 600, 200, 100, 30, 90, exchanger
        Oil, Water, 600, 120, 60, 20, 30, cooler""")
    (oil, *_) = hn.read_network(rows, dt_min=10).problem.streams
    assert [(p.t_supply, p.t_target, p.cp) for p in oil.segments] == [(200, 60, pytest.approx(10))]
