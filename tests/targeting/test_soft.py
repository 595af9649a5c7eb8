"""Soft streams in the targets and the matches."""

import numpy as np
import pytest
from hypothesis import given

import hensnb as hn
from tests.support import seeds


def test_an_exhaust_gives_what_the_air_needs_and_vents_the_rest():
    streams = [hn.Stream("Exhaust", 95, 30, 15.6, soft=True), hn.Stream("Air", 35, 70, 14)]
    targets = hn.targets(hn.Problem(streams, 10, heat_unit="kW"))
    assert (targets.hot_utility, targets.cold_utility, targets.cost) == (0, 0, 0)
    assert targets.vented[0][1:] == pytest.approx((524, 95 - 490 / 15.6))
    assert "524 kW is vented" in targets.notes[-1]
    solution = hn.solve(targets, moves=100, workers=1)
    assert (solution.matches, solution.optimal) == (1, True)


def test_a_soft_stream_gives_way_to_one_that_must_be_cooled():
    streams = [hn.Stream("Exhaust", 300, 30, 9, soft=True), hn.Stream("Product", 150, 50, 2)]
    problem = hn.Problem([*streams, hn.Stream("Feed", 20, 120, 2)], 10)
    assert hn.targets(problem).instance.hot_names == ("Product",)
    barred = hn.targets(problem.replace(forbidden=[("Product", "Feed")]))
    assert (barred.heating, barred.cooling) == pytest.approx((0, 200))


def test_two_soft_streams_exchange_no_heat_for_its_own_sake():
    soft = [hn.Stream("Exhaust", 300, 30, 9, soft=True), hn.Stream("Pool", 10, 30, 50, soft=True)]
    targets = hn.targets(hn.Problem([*soft, hn.Stream("Product", 150, 50, 2)], 10))
    assert [end.heat for end in targets.vented] == pytest.approx([2430, 800])
    with pytest.raises(hn.errors.InputError, match="every stream is soft"):
        hn.targets(hn.Problem(soft, 10))


def heat_above(stream, shifted):
    """Return a stream's heat above each shifted temperature, with a ΔTmin of 10."""
    shift = -5 if stream.kind == "hot" else 5
    low, high = sorted((stream.t_supply + shift, stream.t_target + shift))
    return stream.duty * np.clip((high - shifted) / (high - low), 0, 1)


@given(seeds)
def test_heating_is_as_if_soft_hot_streams_gave_all_and_soft_cold_ones_took_nothing(seed):
    """The same holds the other way round for the cooling, and both are reached at once."""
    rng = np.random.default_rng(seed)
    streams = [
        hn.Stream(
            f"S{at}", *rng.choice(range(20, 300, 10), 2, False), rng.integers(1, 9), soft=soft
        )
        for at, soft in enumerate([False, True, *(rng.random(4) < 0.4).tolist()])
    ]
    shifted = np.arange(0, 320, 5)

    def deficits(left_out):
        kept = [s for s in streams if not (s.soft and s.kind == left_out)]
        return sum((1 if s.kind == "cold" else -1) * heat_above(s, shifted) for s in kept)

    targets = hn.targets(hn.Problem(streams, 10))
    assert targets.heating == pytest.approx(deficits("cold").max(), abs=1e-6)
    assert targets.cooling == pytest.approx(deficits("hot").max() - deficits("hot")[0], abs=1e-6)
