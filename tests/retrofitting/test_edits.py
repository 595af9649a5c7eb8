"""Edits of the four-stream plant. The expected loads are worked out by hand in notebook 20."""

from dataclasses import replace

import pytest

import hensnb as hn
from hensnb.errors import InfeasibleError, InputError
from hensnb.synthesis.models.structure import optimise_structure
from tests.retrofitting.plants import COSTS, shipped, table
from tests.synthesis import plants
from tests.synthesis.outside import check

pytestmark = pytest.mark.filterwarnings("ignore:This edit needs more area")


@pytest.fixture(scope="module")
def network():
    return replace(shipped("four-streams"), costs=COSTS, count_area=False)


def loads(design):
    return {e.id: e.load for e in design.exchangers}


def test_a_heater_below_the_pinch_goes_with_a_saving(network):
    design, changes = hn.remove_exchanger(network, "F1")
    wanted = {"E1": 3500, "E4": 6400, "E5": 1500, "K1": 1600, "K2": 6200, "F2": 2800}
    assert loads(design) == pytest.approx(wanted)
    assert (design.idle, design.changes) == (("F1",), ())
    assert changes.loc["heating", "change"] == pytest.approx(-600)
    assert list(changes.loc["load of E4"]) == [5800, pytest.approx(6400), pytest.approx(600), "kW"]
    assert changes.loc["capital cost", "after"] == pytest.approx(150 * design.added_area)


def test_a_loop_breaks_at_no_cost_in_energy_if_the_approaches_allow(network):
    design, changes = hn.remove_exchanger(network, "E5")
    assert design.idle == ("E5",) and changes.loc["heating", "change"] == 0
    check(design, design.problem)


def test_a_utility_path_restores_the_approach(network):
    design = hn.remove_exchanger(hn.remove_exchanger(network, "F1"), "E5").design
    assert loads(design) == pytest.approx(
        {"E1": 4000, "E4": 6400, "K1": 1100, "K2": 7700, "F2": 3800}
    )
    assert design.exchanger("E4").approach == pytest.approx(10)


def test_an_idle_exchanger_comes_back_for_nothing(network):
    without = hn.remove_exchanger(network, "F1")
    again = hn.add_exchanger(without, "HU", "C1", 600, tag="F1").design
    assert again.changes == () and again.added_areas["F1"] == 0


@pytest.mark.parametrize(
    ("place", "route"),
    [
        (None, "C1: E4, then N1, then F1."),
        ("first", "C1: N1, then E4, then F1."),
        ("before E4", "C1: N1, then E4, then F1."),
        ("after E4", "C1: E4, then N1, then F1."),
    ],
)
def test_a_new_exchanger_goes_to_its_place(place, route, network):
    design = hn.add_exchanger(network, "H2", "C1", 100, hot_place="first", cold_place=place).design
    assert design.route("C1") == route
    assert [change.kind for change in design.changes] == ["new exchanger"]


def test_a_parallel_exchanger_is_two_changes_and_its_split_can_be_undone(network):
    split = hn.add_exchanger(network, "H2", "C1", 500, cold_place="parallel to E4").design
    assert [change.kind for change in split.changes] == ["new exchanger", "new split"]
    check(split, split.problem)
    undone = hn.undo_split(split, "C1").design
    assert undone.splits == 0 and len(undone.changes) == 1


def test_undoing_an_existing_split_moves_one_exchanger():
    streams = [hn.Stream("Oil", 200, 100, cp=2), hn.Stream("Air", 20, 160, duty=100)]
    streams.append(hn.Stream("Water", 20, 45, cp=4))
    rows = table("Tag, Hot, Cold, Duty, Hot order\nW, Oil, Water, 100, 1\nA, Oil, Air, 100, 1")
    network = hn.read_network(rows, hn.Problem(streams, 10))
    design = hn.undo_split(network, "Oil").design
    assert design.route("Oil") == "Oil: A, then W." and len(design.moved) == 1
    with pytest.raises(InfeasibleError, match="in A, between 'Oil' and 'Air', .* would be -10,"):
        hn.undo_split(network, "Oil", ["W", "A"])


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda n: hn.set_load(n, "E5", 4000), "in E5, .* would be -6.667 K, .* at least 10 K"),
        (lambda n: hn.set_load(n, "E5", 8000), "'H2' would get 300 kW too much cooling"),
        (
            lambda n: hn.remove_exchanger(hn.remove_exchanger(n, "E5"), "K2"),
            "K2 cannot be removed: 'H2' would lack 7,700 kW of cooling",
        ),
        (lambda n: hn.add_exchanger(n, "HU", "CU"), "both are utilities"),
        (lambda n: hn.add_exchanger(n, "H2", "CU"), "would save no utility cost"),
    ],
)
def test_an_impossible_edit_says_what_prevents_it(edit, message, network):
    with pytest.raises(InfeasibleError, match=message):
        edit(network)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda n: hn.remove_exchanger(n, "E44"), "no exchanger 'E44'. Did you mean 'E4'"),
        (lambda n: hn.add_exchanger(n, "C1", "H1"), "hot name first"),
        (lambda n: hn.add_exchanger(n, "H2", "C1", cold_place="after E5"), "no place on 'C1'"),
        (lambda n: hn.add_exchanger(n, "H2", "C1", tag="E1"), "is taken"),
        (lambda n: hn.undo_split(n, "H1"), "does not split"),
        (lambda n: hn.set_load(n.problem, "E1", 1), "needs a network"),
    ],
)
def test_a_mistaken_argument_is_refused(edit, message, network):
    with pytest.raises(InputError, match=message):
        edit(network)


@pytest.mark.parametrize("name", ["four-streams", "crude"])
def test_the_optimised_loads_are_those_of_the_plain_program(name):
    network = replace(shipped(name), costs=COSTS)
    found = hn.optimise_loads(network).design
    assert found.total_annual_cost == pytest.approx(
        optimise_structure(network).total_annual_cost, rel=1e-5
    )


def test_a_searched_design_loses_its_claims_but_keeps_its_limits_when_edited():
    streams = [hn.Stream("Product", 150, 50, cp=2), hn.Stream("Feed", 80, 160, cp=3)]
    design = hn.design(hn.Problem(streams, 10), min_load=20, moves=200, workers=1)
    edited = hn.set_load(design, "E1", 100).design
    assert not edited.searched and not edited.optimal and edited.limits == design.limits
    with pytest.raises(InfeasibleError, match="under the least load of 20"):
        hn.set_load(design, "E1", 10)


def test_the_loops_and_paths_of_a_small_network(network):
    found = hn.loops(network)
    assert set(map(frozenset, found[found.kind == "loop"].exchangers)) == {
        frozenset(["F1", "E4", "E1", "F2"]),
        frozenset(["K1", "E1", "E5", "K2"]),
    }
    paths = found[found.kind == "utility path"].exchangers
    assert [(path[0], path[-1]) for path in paths] == [
        ("F1", "K1"),
        ("F2", "K1"),
        ("F2", "K2"),
        ("F1", "K2"),
    ]
    assert len(hn.loops(network, limit=3)) == 3


def test_a_shift_along_any_listed_loop_or_path_keeps_every_balance():
    network = shipped("crude")
    found = hn.loops(network, limit=500)
    assert len(found) > 20
    for row in found.itertuples():
        signs = dict.fromkeys(row.gain, 1) | dict.fromkeys(row.lose, -1)
        change = {
            member.name: sum(
                signs.get(e.id, 0) for e in network.exchangers if member.name in (e.hot, e.cold)
            )
            for member in network.problem.members
        }
        changed = {name for name, heat in change.items() if heat}
        assert changed == (set() if row.kind == "loop" else {"Furnace", "Cooling water"})


def test_a_search_goes_on_from_a_design_at_its_targets():
    start = hn.design(plants.textbook(), moves=1, workers=1)
    further = hn.design(start, moves=3000, workers=1)
    assert further.energy_penalty == 0 and further.count <= start.count
    from_today = hn.design(shipped("four-streams"), moves=5000, workers=1)
    assert from_today.hot_utility == pytest.approx(1300) and from_today.existing is None
    assert any("counts as new" in note for note in from_today.notes)
