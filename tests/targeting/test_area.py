import math

import pytest

import hensnb as hn
from hensnb.errors import InputError
from tests.synthesis.plants import textbook


def test_the_area_target_of_the_textbook_plant():
    """Smith gives 7,410 m² and 7 units, for these film coefficients."""
    found = hn.targets(textbook()).costed(hn.Costs(40_000, 500, 1, interest=0.1, years=5))
    assert found.area == pytest.approx(7410, rel=2e-3) and found.units == 7
    assert found.capital_cost == pytest.approx(0.2638 * (7 * 40_000 + 500 * 7410), rel=2e-3)
    assert found.utility_cost == pytest.approx(7500 * 120 + 10_000 * 10)


def test_latent_heat_and_an_overall_coefficient():
    streams = [hn.Stream("V", 120, 120, duty=80, kind="hot"), hn.Stream("W", 20, 100, 1)]
    targets = hn.targets(hn.Problem(streams, 10))
    assert targets.area(hn.Costs(u=2)) == pytest.approx(math.log(100 / 20) / 2)
    with pytest.raises(InputError, match="'V' has no film coefficient"):
        targets.area()


def test_a_sweep_has_the_annual_cost_with_its_least_near_ten_degrees():
    costs = hn.Costs(40_000, 500, 1, interest=0.1, years=5)
    table = hn.sweep(textbook(), [2, 10, 14, 30], costs=costs, method="ss")
    assert table.dt_min[table.total_annual_cost.idxmin()] == 10
    assert math.isnan(table.total_annual_cost[3]) and "cannot do the job" in table.reason[3]
    assert "least estimate, at 10" in [
        t.get_text() for t in hn.plots.dt_min_sweep(table).get_legend().texts
    ]
