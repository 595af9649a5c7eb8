"""A gliding utility is a flow, in every part of the package. The values are worked out by hand."""

import io
import json
from dataclasses import replace

import pytest

import hensnb as hn
from benchmarks.flow_model import gliding_plant, least_cost
from hensnb import errors
from hensnb.cli import main
from hensnb.instances.generators import costed_problem
from hensnb.io.case import Case
from hensnb.synthesis.initial import utilities_alone
from hensnb.synthesis.models.structure import optimise_structure
from tests.support import SAMPLES
from tests.synthesis.outside import check

CASES = SAMPLES / "utilities"
QUICK = {"moves": 2000, "workers": 1}
EXACT = {"min_load": 0, "min_share": 0}
LAW = hn.Costs(40_000, 500, 1, interest=0.1, years=5, hours=8000)


def plant(name, utility="", **changes):
    problem = hn.read(CASES / f"{name}.csv")
    listed = [replace(u, **changes) if u.name == utility else u for u in problem.utilities]
    return problem.replace(utilities=listed)


def use_of(result, name):
    """Return the heat exchanged, the heat paid for and the return temperature."""
    return next(use[1:] for use in result.utility_use if use.utility.name == name)


@pytest.mark.parametrize(
    ("name", "utility", "use", "cost"),
    [
        ("cw", "Cooling water", (5000, 5000 / 0.7, 32), 0.3 * 35 + 5 / 0.7 * 2),
        ("furnace", "Furnace", (6000, 6000 / 0.88, 320), 6 / 0.88 * 35),
    ],
)
def test_a_flow_returns_sooner_in_the_targets_the_matches_and_the_design(name, utility, use, cost):
    targets = hn.targets(plant(name))
    assert use_of(targets, utility) == pytest.approx(use) and targets.cost == pytest.approx(cost)
    assert hn.solve(targets).matches == 2
    design = hn.design(plant(name), **QUICK)
    check(design, plant(name))
    assert use_of(design, utility) == pytest.approx(use) and design.optimal and design.count == 2


def test_each_exchanger_has_its_own_flow_and_a_loop_pays_only_for_its_heat():
    assert hn.targets(plant("hotoil")).cost == pytest.approx(2.5 * 45)
    for loop, paid in ((False, 2000 + 500 * 60 / 45), (True, 2500)):
        design = hn.design(plant("hotoil", "Hot oil", loop=loop), **QUICK)
        assert sorted(e.hot_out for e in design.exchangers) == pytest.approx([230, 245])
        assert use_of(design, "Hot oil")[1] == pytest.approx(paid)
        assert design.optimal == loop and not design.warnings


def test_flows_in_series_are_blamed_only_if_the_first_network_misses_the_targets(monkeypatch):
    assert "several streams in series" in hn.design(plant("hotoil"), **QUICK).notes[-1]

    def poor_search(task, start, bound):
        assert start.is_on_target
        return utilities_alone(task.plant)

    monkeypatch.setattr("hensnb.synthesis.objectives._fewest_with_splits", poor_search)
    with pytest.warns(hn.HensnbWarning, match="targets are missed.*this time limit or budget"):
        design = hn.design(plant("furnace"), **QUICK)
    assert not any("in series" in note for note in design.notes)


def test_a_loop_keeps_its_least_glide():
    boiler = hn.Stream("Boiler", 275, 275, duty=100, kind="cold")
    oil = hn.Utility("Oil", "hot", 290, 230, 1, loop=True)
    power = hn.Utility("Power", "hot", 400, 400, 90)
    for min_glide, loads in ((None, (0, 100)), (5, (100, 0))):
        problem = hn.Problem([boiler], 10, [replace(oil, min_glide=min_glide), power])
        assert hn.design(problem, **QUICK).utility_loads[:2] == pytest.approx(loads)
    with pytest.raises(errors.InputError, match="cannot have a least glide of 70"):
        replace(oil, min_glide=70)


def test_unused_heat_goes_to_no_other_utility():
    raised = hn.Utility("Raised steam", "cold", 150, 150, -0.02, cost_per="hour")
    problem = plant("furnace")
    crude = hn.Stream("Crude", 300, 360, 100)
    targets = hn.targets(problem.replace(streams=[crude], utilities=[*problem.utilities, raised]))
    assert targets.loads == pytest.approx((6000, 0, 0))


def test_a_greatest_load_and_emissions_count_the_whole_flow():
    with pytest.warns(hn.HensnbWarning, match="greatest load of 'Furnace'"):
        assert hn.targets(plant("furnace", "Furnace", max_load=6500)).cost is None
    design = hn.design(plant("furnace", "Furnace", max_load=6819), **QUICK)
    with pytest.raises(errors.VerificationError, match="6818.18"):
        replace(design, problem=plant("furnace", "Furnace", max_load=6500))
    problem = plant("furnace-h", "Furnace", emission_factor=250)
    network = hn.read_network(CASES / "furnace-net.csv", problem)
    options = hn.retrofit(network, 1, costs=LAW, **QUICK)
    saved = 19_000 - use_of(options[1], "Furnace")[1]
    assert options.to_frame().co2_saved[1] == pytest.approx(saved * 8 * 0.25)
    assert options[1].saving > 3e6 and options[1].exchanger("F1").hot_out > 300


def test_the_switch_for_published_costs_runs_each_whole_glide(capsys):
    assert hn.design(plant("furnace"), full_glide=True, **QUICK).hot_utility == pytest.approx(
        18_000
    )
    with pytest.raises(errors.NoSolutionError, match="'Reboiler feed' lacks .* full_glide"):
        hn.design(plant("hotoil"), full_glide=True, **QUICK)
    law = "--fixed-cost 40000 --area-cost 500 --area-exponent 1 --interest 0.1 --years 5"
    flags = f"{law} --hours 8000 --changes 1 --moves 2000 --full-glide --json".split()
    files = [str(CASES / "furnace-h.csv"), "--network", str(CASES / "furnace-net.csv")]
    assert main(["retrofit", *files, *flags]) == 0
    option = json.loads(capsys.readouterr().out)["options"][1]
    assert option["utilities"][0]["t_return"] == 200 and option["saving"] < 300_000


def test_an_existing_furnace_in_the_audit_the_edits_and_the_rating():
    network = hn.read_network(CASES / "furnace-net-250.csv", plant("furnace-h"), costs=LAW)
    assert use_of(network, "Furnace") == pytest.approx((11_000, 11_000 / 0.93, 270))
    assert hn.audit(network).excess_heating == pytest.approx(5000) and not network.warnings
    assert any("taken to leave F1 at 270" in note for note in network.notes)
    edited = hn.set_load(network, "E1", 17_000).design
    assert use_of(edited, "Furnace") == pytest.approx((7000, 7000 / 0.89, 310))
    (case,) = hn.rate(network)
    assert case.utility_cost == pytest.approx((11 / 0.93 * 35 + 5 * 2) * 8000)
    (hotter,) = hn.rate(network, {"Residue": {"t_supply": 340}})
    assert hotter.exchanger("E1").cold_out == pytest.approx(120 + 130 * 220 / 200)
    assert use_of(hotter, "Furnace")[2] == pytest.approx(263 + 20)


def test_the_stated_temperatures_of_a_heater_are_used_and_kept(tmp_path):
    streams = [hn.Stream("Tar", 260, 120, 5), hn.Stream("Pitch", 100, 250, 5)]
    problem = hn.Problem(streams, 10, [hn.Utility("Oil", "hot", 290, 220, 40)])
    rows = [["Tag", "Hot", "Cold", "Duty", "Area", "Hot in", "Hot out", "Cold in", "Cold out"]]
    rows.append(["B1", "Tar", "Pitch", 700, None, 260, 120, 100, 240])
    rows.append(["B2", "Oil", "Pitch", 50, 12, 290, 270, 240, 250])
    network = hn.read_network(rows, problem)
    assert hn.audit(network).coefficients[0].actual_u == pytest.approx(50 / 12 / 34.7606, 1e-5)
    loaded = hn.load_design(hn.save_design(network, tmp_path / "today.json"))
    exported = hn.read_network(hn.export(network, tmp_path / "today.csv"), problem)
    for same in (network, loaded, exported, hn.rate(network)[0]):
        assert use_of(same, "Oil") == pytest.approx((50, 175, 270))


def test_a_condenser_that_is_closer_than_the_least_approach_keeps_half_of_what_it_has():
    condenser = hn.Stream("Condenser", 33, 33, duty=400, kind="hot")
    problem = hn.Problem([condenser], 10, [hn.Utility("Water", "cold", 25, 35, 2)])
    with pytest.warns(hn.HensnbWarning, match="approach under the least"):
        network = hn.read_network([["Hot", "Cold", "Duty"], ["Condenser", "Water", 400]], problem)
    assert use_of(network, "Water") == pytest.approx((400, 1000, 29))


def test_a_cheaper_level_counts_what_the_rest_of_the_heater_then_costs():
    feed = hn.Stream("Feed", 100, 400, 1)
    furnace, steam = (
        hn.Utility("Furnace", "hot", 1110, 110, 10),
        hn.Utility("Steam", "hot", 310, 310, 5),
    )
    rows = [["Hot", "Cold", "Duty"], ["Furnace", "Feed", 300]]
    (level,) = hn.audit(
        hn.read_network(rows, hn.Problem([feed], 10, [furnace, steam]))
    ).cheaper_levels
    assert (level.heat, level.saving) == pytest.approx((200, 3000 - 200 * 5 - 100 / 0.8 * 10))


def test_the_search_and_the_plain_program_find_the_same_loads():
    problem = plant("furnace-h")
    start = hn.set_load(hn.design(problem, "exchangers", costs=LAW, **QUICK), "E1", 18_000).design
    start = hn.add_exchanger(start, "Residue", "Water", 4000).design
    dear = replace(start, costs=replace(LAW, area=9000))
    found, plain = hn.optimise_loads(dear).design, optimise_structure(dear)
    assert 200 < found.exchanger("E2").hot_out < 319
    assert found.total_annual_cost == pytest.approx(plain.total_annual_cost, rel=1e-6)


@pytest.mark.parametrize("seed", range(16))
def test_the_targets_are_those_of_another_lp_and_bound_each_design(seed):
    problem = gliding_plant(seed)
    least = least_cost(problem)
    assert hn.targets(problem).cost == pytest.approx(least, rel=1e-7)
    design = hn.design(problem, **EXACT, **QUICK)
    check(design, problem)
    assert design.utility_cost >= (1 - 1e-6) * least and not design.problem.utilities[5:]


def test_a_large_plant_with_a_furnace_starts_with_few_exchangers():
    problem, _ = costed_problem(30, 30, 1)
    steam, water = problem.utilities
    problem = problem.replace(utilities=[replace(steam, t_supply=1200, t_target=100), water])
    design = hn.design(problem, **EXACT, moves=500, workers=1)
    check(design, problem)
    assert design.count < 150


def test_a_loop_is_read_exported_and_shown_in_the_explorer(tmp_path):
    text = "ΔTmin,10\nName,Type,Supply (°C),Target (°C),CP (kW/K),Loop,Least glide (°F)\n"
    problem = hn.read(io.StringIO(f"{text}Feed,cold,20,90,2,no,\nOil,hot utility,290,230,,yes,18"))
    assert (problem.utilities[0].loop, problem.utilities[0].min_glide) == (True, pytest.approx(10))
    copies = [hn.read(hn.export(problem, tmp_path / f"a.{kind}")) for kind in ("csv", "xlsx")]
    assert all(
        copy.utilities == problem.utilities for copy in (*copies, Case.of(problem).problem())
    )
    with pytest.raises(errors.InputError, match="row 3, column F .*only a utility can be a loop"):
        hn.read(io.StringIO(f"{text}Feed,cold,20,90,2,yes,"))


def test_what_was_stored_with_whole_glides_opens_as_it_was():
    stored = json.loads((CASES / "furnace-design-v2.json").read_text("utf-8"))
    design = hn.load_design(CASES / "furnace-design-v2.json")
    assert design.hot_utility == pytest.approx(18_000)
    assert design.total_annual_cost == pytest.approx(stored["total_annual_cost"], rel=1e-12)
    solution = hn.load_solution(CASES / "cw-solution-v1.json", plant("cw"))
    assert solution.instance.cost == pytest.approx(99.7857, 1e-5) and solution.optimal


def test_version_3_opens_with_its_loop_and_its_stated_temperatures():
    design = hn.load_design(SAMPLES / "design-v3.json")
    assert use_of(design, "Hot oil") == pytest.approx((50, 50, 270))
    assert design.problem.film_quote == ("W/m2K", pytest.approx(1e-3))


def test_a_stated_glide_gives_way_when_a_case_cools_the_furnace():
    rows = [["Hot", "Cold", "Duty", "Hot in", "Hot out"], ["Furnace", "Crude", 10_000, 1200, 450]]
    problem = plant("furnace").replace(streams=[hn.Stream("Crude", 260, 360, 100)])
    (case,) = hn.rate(hn.read_network(rows, problem), {"Furnace": {"t_supply": 1000}})
    assert use_of(case, "Furnace") == pytest.approx((10_000, 10_000 / 0.72, 280))


def test_a_stated_inlet_is_used_with_a_warning():
    rows = [["Hot", "Cold", "Duty", "Hot in", "Hot out"], ["Furnace", "Crude", 10_000, 900, 400]]
    problem = plant("furnace").replace(streams=[hn.Stream("Crude", 260, 360, 100)])
    with pytest.warns(hn.HensnbWarning, match="enters E1 at 900"):
        assert use_of(hn.read_network(rows, problem), "Furnace") == pytest.approx((1e4, 2e4, 400))


def test_steam_can_be_raised_with_no_hot_utility_listed():
    listed = [hn.Utility("Raised", "cold", 105, 180, -10), hn.Utility("Water", "cold", 20, 30, 2)]
    targets = hn.targets(hn.Problem([hn.Stream("Gas", 300, 60, 10)], 10, listed))
    assert targets.cost == pytest.approx(-10 * 1850 + 2 * 550)


def test_a_least_glide_that_is_in_the_way_is_named():
    boiler = hn.Stream("Boiler", 276, 276, duty=100, kind="cold")
    with pytest.warns(hn.HensnbWarning, match="least glide of 6 degrees for 'Oil'"):
        hn.targets(hn.Problem([boiler], 10, [hn.Utility("Oil", "hot", 290, 230, 1, loop=True)]))


def test_a_dearer_utility_is_the_cheaper_level_if_the_other_wastes_its_flow():
    boiler = hn.Stream("Boiler", 270, 270, duty=600, kind="cold")
    listed = [hn.Utility("Oil", "hot", 290, 230, 20), hn.Utility("Steam", "hot", 300, 300, 60)]
    rows = [["Hot", "Cold", "Duty"], ["Oil", "Boiler", 600]]
    network = hn.read_network(rows, hn.Problem([boiler], 10, listed))
    assert hn.audit(network).cheaper_levels[0].saving == pytest.approx(600 * (6 * 20 - 60))
    assert "paid for 3,600" in network.warnings[0]


def test_a_workbook_with_costs_and_no_areas_reads_back(tmp_path):
    listed = [replace(u, quote=("", 1), cost_per="") for u in plant("furnace").utilities]
    problem = plant("furnace").replace(utilities=listed)
    design = hn.design(problem, **QUICK)
    again = hn.read_network(hn.export(design, tmp_path / "design.xlsx"), problem)
    assert use_of(again, "Furnace") == pytest.approx(use_of(design, "Furnace"))
