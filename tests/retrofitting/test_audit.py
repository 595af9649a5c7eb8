import pandas as pd
import pytest

import hensnb as hn
from tests.retrofitting.plants import FOLDER, shipped, table

EXPECTED = pd.read_csv(FOLDER / "expected.csv").query("work == 'audit'")


@pytest.mark.parametrize("name", ["four-streams", "crude"])
def test_the_figures_of_another_program(name):
    wanted = dict(EXPECTED[EXPECTED.plant == name][["item", "value"]].to_numpy())
    audit = hn.audit(shipped(name))
    assert audit.network.utility_cost == pytest.approx(wanted.pop("utility cost"))
    assert audit.pinches[0][:2] == (wanted.pop("hot pinch"), wanted.pop("cold pinch"))
    excess = wanted.pop("heating") - wanted.pop("heating target")
    assert (audit.excess_heating, audit.excess_cooling) == pytest.approx((excess, excess))
    assert [crossing.name for crossing in audit.crossings] == list(wanted)
    assert [crossing.heat for crossing in audit.crossings] == pytest.approx(list(wanted.values()))


def test_branches_that_mix_across_the_pinch_have_a_row_of_their_own():
    # The pinch is at 100/90. One branch of H leaves at 140 and the other at 60, so mixing them
    # takes 0.5 * 40 from above the pinch to below it.
    streams = [hn.Stream("H", 200, 20, cp=1), hn.Stream("C", 90, 190, cp=2)]
    streams.append(hn.Stream("D", 5, 25, cp=3.5))
    rows = "Tag, Hot, Cold, Duty, Hot order, Hot share\nA, H, C, 30, 1, 0.5\nB, H, D, 70, 1, 0.5\n"
    network = hn.read_network(
        table(rows + "K, H, Cold utility, , 2,\nF, Hot utility, C, , ,"), hn.Problem(streams, 10)
    )
    audit = hn.audit(network)
    found = {(crossing.name, crossing.kind): crossing.heat for crossing in audit.crossings}
    assert found == pytest.approx({("B", "exchanger"): 50, ("H after A and B", "mixing"): 20})
    assert audit.excess_heating == pytest.approx(70)


def test_a_close_approach_gives_a_negative_crossing():
    streams = [hn.Stream("H", 150, 50, cp=1), hn.Stream("C", 80, 160, cp=2)]
    rows = table("Tag, Hot, Cold, Duty\nE, H, C, 66\nK, H, Cold utility,\nF, Hot utility, C,")
    with pytest.warns(hn.HensnbWarning, match="E has 4, against 10"):
        audit = hn.audit(hn.read_network(rows, hn.Problem(streams, 10)))
    assert audit.cross_pinch() == pytest.approx({"E": -6, "K": 0, "F": 0})
    assert "6 below its target of 100" in repr(audit)


def test_a_threshold_problem_blames_every_heater():
    streams = [hn.Stream("H", 200, 50, cp=2), hn.Stream("C", 20, 100, cp=1)]
    rows = table("Tag, Hot, Cold, Duty\nE, H, C, 50\nK, H, Cold utility,\nF, Hot utility, C,")
    audit = hn.audit(hn.read_network(rows, hn.Problem(streams, 10)))
    assert audit.cross_pinch() == pytest.approx({"E": 0, "K": 0, "F": 30})
    assert "no pinch" in audit.findings[0]


@pytest.mark.parametrize(("most", "heat"), [(None, 240), (100, 100)])
def test_a_cheaper_level_takes_what_its_temperature_and_its_limit_allow(most, heat):
    utilities = [hn.Utility("HP", "hot", 250, 250, 100)]
    utilities.append(hn.Utility("LP", "hot", 150, 150, 60, max_load=most))
    problem = hn.Problem([hn.Stream("Feed", 20, 200, cp=2)], 10, utilities)
    audit = hn.audit(hn.read_network(table("Tag, Hot, Cold, Duty\nF, HP, Feed,"), problem))
    assert audit.cheaper_levels == (("F", "HP", "LP", heat, 40 * heat),)


def test_twice_the_needed_area_shows_as_half_the_expected_u():
    network = shipped("four-streams")
    rows = pd.read_csv(FOLDER / "four-streams-network.csv")
    rows.loc[rows.Tag == "E5", "Area (m2)"] *= 2
    audit = hn.audit(hn.read_network(rows, network.problem))
    own = audit.to_frame("coefficients").set_index("id").loc["E5"]
    assert (own.expected_u, own.actual_u, own.fouling) == pytest.approx((0.05, 0.025, 20))
    assert audit.findings == [
        "E5 has 50% of its expected U today. It may be fouled, or partly bypassed."
    ]


def test_the_grid_diagram_marks_each_crossing():
    ax = hn.plots.grid_diagram(hn.audit(shipped("four-streams")))
    assert {text.get_text() for text in ax.texts if "↓" in text.get_text()} == {"↓1,500", "↓600"}
