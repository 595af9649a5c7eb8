import pkgutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hensnb as hn
from hensnb import errors
from hensnb.methods import METHODS
from tests.support import brute_force, instances, seeds, undelivered

EXACT = ["auto", *(name for name, method in METHODS.items() if method.family == "exact")]
GENERAL = [name for name, method in METHODS.items() if method.family != "single interval"]


@pytest.mark.parametrize("method", GENERAL)
@given(instances(), st.sampled_from([1e-6, 1, 1e6]))
def test_every_answer_is_feasible_at_any_scale(method, instance, scale):
    solution = hn.solve(hn.Instance(scale * instance.supply, scale * instance.demand), method)
    optimum = brute_force(instance)
    assert undelivered(instance, solution.pairs) <= 2e-9 * instance.total
    assert solution.lower_bound <= optimum <= solution.matches
    assert method not in EXACT or solution.optimal


@pytest.mark.parametrize("method", EXACT)
@given(instances(most=3), seeds)
def test_forbidden_matches_are_honoured(method, instance, seed):
    barred = np.argwhere(np.random.default_rng(seed).random((instance.n, instance.m)) < 0.2)
    instance = instance.replace(forbidden=barred)
    if (optimum := brute_force(instance)) is None:
        with pytest.raises(errors.InfeasibleError, match="forbidden"):
            hn.solve(instance, method)
    else:
        solution = hn.solve(instance, method)
        assert (solution.matches, solution.optimal) == (optimum, True)


@given(instances(most=3, kinds=["plain", "pinched"]), seeds)
def test_required_matches_carry_heat_and_the_exact_methods_agree(instance, seed):
    pair = (seed % instance.n, seed // 7 % instance.m)
    instance = instance.replace(required=[pair])
    counts = set()
    for method in ("auto", "transshipment", "tightened"):
        try:
            solution = hn.solve(instance, method, time_limit=300)
        except errors.InfeasibleError:
            counts.add(None)
            continue
        assert solution.optimal
        assert solution.loads[solution.pairs.index(pair)] >= 0.999 * instance.least_load(pair)
        counts.add(solution.matches)
    assert len(counts) == 1


def test_units_keep_the_rules(plant):
    ruled = plant.replace(
        forbidden=[("Reactor effluent", "Column feed")], required=[("Dryer exhaust", "Wash water")]
    )
    table = hn.solve(ruled, objective="units").to_frame().set_index(["hot", "cold"])
    assert ruled.forbidden[0] not in table.index
    assert table.heat[ruled.required[0]] > 0


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"method": "lhm-pl"}, errors.UnknownMethodError, "Did you mean 'lhm-lp'"),
        ({"method": "flpr", "solver": "nonesuch"}, errors.MissingSolverError, "HIGHS"),
        ({"method": "flpr", "bigm": "mhg"}, errors.InputError, "Did you mean 'big_m'"),
        ({"method": "sg"}, errors.UnsupportedError, "wfg"),
        ({"time_limit": float("nan")}, errors.InputError, "time_limit"),
        ({"time_limit": -1}, errors.InputError, "above zero"),
        ({"workers": 0}, errors.InputError, "workers"),
        ({"objective": "area"}, errors.InputError, "units"),
        ({"method": lambda instance: [(0, 0)]}, errors.VerificationError, "not feasible"),
        ({"method": lambda instance: {(0, 0): 1}}, errors.VerificationError, "in each interval"),
        ({"method": lambda instance: {(0, 99): [1]}}, errors.InputError, "cold below"),
        ({"method": lambda instance: 5}, errors.VerificationError, "returned a int"),
    ],
)
def test_refusals_say_what_to_do(plant, arguments, error, words):
    with pytest.raises(error, match=words):
        hn.solve(plant, **arguments)


def test_a_heuristic_refuses_rules(plant):
    with pytest.raises(errors.UnsupportedError, match="ss cannot honour.*auto"):
        hn.solve(plant.replace(forbidden=[("Dryer exhaust", "Dryer air")]), "SS")


def test_a_model_too_large_is_refused_with_its_estimate():
    with pytest.raises(errors.LimitError, match=r"GB.*method='auto'"):
        hn.solve(hn.load("random-400x400-0"), "transportation")


def test_one_solve_checks_its_network_once_and_runs_mhg_once(monkeypatch):
    instance, calls = hn.load("random-4x4-4"), []
    hn.solve(instance, workers=1, moves=100)  # so that warming up is not counted

    def count(path):
        original = pkgutil.resolve_name(path)
        monkeypatch.setattr(path, lambda *given: calls.append((path, given)) or original(*given))

    count("hensnb.core.solution.check_network")
    count("hensnb.flow.mhg.mhg_table")
    hn.solve(instance, workers=1, moves=100)
    assert sum("check_network" in path for path, _ in calls) == 1
    whole = [given for path, given in calls if "mhg" in path and given[0].shape[1] == instance.k]
    assert len(whole) == 1


@pytest.mark.parametrize("method", ["auto", "transshipment"])
def test_a_required_match_that_cannot_carry_heat_is_refused_however_small_its_stream(method):
    streams = [hn.Stream("H", 150, 100, duty=0.6), hn.Stream("C", 200, 240, duty=16e6)]
    with pytest.raises(errors.InfeasibleError, match="required match"):
        hn.solve(hn.Problem(streams, 10, required=[("H", "C")]), method)


@pytest.mark.parametrize("method", ["auto", "transshipment"])
def test_a_required_match_is_not_blamed_for_a_forbidden_one(method):
    """The first hot stream has more heat than the one cold stream that is left to it can take."""
    instance = hn.Instance([5, 3], [4, 4]).replace(forbidden=[(0, 0)], required=[(1, 0)])
    with pytest.raises(errors.InfeasibleError, match="avoids the forbidden matches"):
        hn.solve(instance, method)


def test_flows_that_a_tolerance_left_short_are_completed_and_others_are_refused():
    def one_pair(instance):
        return {(0, 0): [1.0]}

    nearly = hn.solve(hn.Instance([1, 1e-7], [1 + 1e-7]), one_pair)
    assert nearly.pairs == ((0, 0), (1, 0))
    with pytest.raises(errors.VerificationError, match="one_pair are not feasible"):
        hn.solve(hn.Instance([1, 1e-3], [1 + 1e-3]), one_pair)


def test_wrong_heats_on_feasible_pairs_are_routed_again():
    solution = hn.solve(hn.Instance([5], [2, 3]), lambda _: {(0, 0): [4], (0, 1): [np.nan]})
    assert solution.loads == pytest.approx([2, 3])
