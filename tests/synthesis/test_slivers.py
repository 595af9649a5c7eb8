"""By default, a design has no tiny exchanger or branch, unless that would cost over 1%."""

import pytest

import hensnb as hn
from tests.support import SAMPLES
from tests.synthesis.outside import check, check_limits
from tests.synthesis.plants import COSTS, textbook

QUICK = {"moves": 20_000, "workers": 1}
STEAM, WATER = hn.Utility("Steam", "hot", 500, 500, 10), hn.Utility("Water", "cold", 5, 5, 1)


def plant(needed, more=()):
    """A branch of 2% recovers all heat. With none, a heater of 200 kW serves the slop."""
    streams = [hn.Stream("Residue", 200, 100, 100), hn.Stream("Crude", 90, 190, 98)]
    streams += [hn.Stream("Slop", 90, 190, 2), hn.Stream("Boiler", 400, 410, duty=needed), *more]
    return hn.Problem(streams, 10, [STEAM, WATER], heat_unit="kW")


def test_a_sliver_goes_if_that_costs_little_and_the_design_says_what_it_spent():
    exact = hn.design(plant(25_000), min_load=0, min_share=0, **QUICK)
    assert exact.utility_cost == pytest.approx(250_000) and "tiny branch" in exact.warnings[0]
    design = hn.design(plant(25_000), **QUICK)
    check(design, plant(25_000))
    check_limits(design, min_load=112.5, min_share=0.05)
    assert 250_000 < design.utility_cost <= 252_500 and not design.optimal
    spent = f"{100 * (design.utility_cost / 250_000 - 1):.3g}% of the utility cost"
    assert any(spent in note for note in design.notes)


def test_a_sliver_stays_if_it_saves_much_and_the_design_says_how_much():
    design = hn.design(hn.read(SAMPLES / "utilities" / "thin-branch.csv"), **QUICK)
    assert design.hot_utility == 0 and design.optimal
    (warning,) = design.warnings
    assert "a branch with 2% of 'Residue'" in warning and "$/h" in warning


def test_one_sliver_goes_if_the_allowance_does_not_cover_both():
    pair = [hn.Stream("Gas", 380, 300, duty=4010), hn.Stream("Air", 250, 280, duty=4000)]
    problem = plant(1000, pair).replace(
        forbidden=[("Gas", "Crude"), ("Gas", "Slop")],
        utilities=[STEAM, WATER, hn.Utility("Fan", "cold", 280, 280, 0.5)],
    )
    exact = hn.design(problem, min_load=0, min_share=0, **QUICK)
    assert min(e.load for e in exact.exchangers) == pytest.approx(10)
    design = hn.design(problem.replace(streams=plant(7000, pair).streams), moves=100_000, workers=1)
    # Either sliver can go for under 1% of the cost of 70,005, but not both.
    has_tiny_load = min(e.load for e in design.exchangers) < 58
    has_tiny_share = design.to_frame("paths").share.min() < 0.0499
    assert has_tiny_load != has_tiny_share and 70_005 < design.utility_cost <= 1.01 * 70_005


def test_a_stream_that_is_itself_tiny_gets_its_exchanger():
    problem = textbook()
    problem = problem.replace(streams=[*problem.streams, hn.Stream("Sample", 90, 60, duty=3)])
    design = hn.design(problem, **QUICK)
    assert [e.load for e in design.exchangers if e.hot == "Sample"] == pytest.approx([3])
    assert not any("tiny" in text or "limits" in text for text in design.warnings)


def test_a_stream_table_with_all_cost_data_is_designed_for_its_cost():
    small = {"moves": 500, "workers": 1}
    assert hn.design(textbook(), costs=COSTS, **small).objective == "cost"
    assert hn.design(hn.targets(textbook()), costs=COSTS, **small).objective == "exchangers"
    assert hn.design(textbook(), costs=hn.Costs(fixed=9), **small).objective == "exchangers"
    assert hn.design(textbook(), "exchangers", costs=COSTS, **small).objective == "exchangers"


def test_a_design_says_so_if_missing_cost_data_decided_its_objective():
    def says_so(*objective, **costs):
        design = hn.design(textbook(), *objective, moves=500, workers=1, **costs)
        return any("the objective is the fewest exchangers" in note for note in design.notes)

    assert says_so(costs=hn.Costs(fixed=9))
    assert not says_so("exchangers", costs=hn.Costs(fixed=9))
    assert not says_so(costs=COSTS)
    assert not says_so()
