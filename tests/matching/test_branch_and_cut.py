"""A bound that is too high is a false theorem, so each kind meets an independent optimum."""

import numpy as np
import pytest

import hensnb as hn
from hensnb.bounds.sections import best_bound, sections
from hensnb.matching.branch_and_cut import BranchAndCut, Verdict
from hensnb.matching.kernels.lp import FILLED
from hensnb.models.tightening import tightened_model
from hensnb.runtime.solver import Solver
from tests.support import KINDS, brute_force, feasible_sets, random_instance, seeds_in_two_parts


def verdict(prover, most):
    prover.ask(most)
    return prover.step(100_000)


@pytest.mark.parametrize("kind", KINDS)
@seeds_in_two_parts(300)
def test_bounds_and_every_cut_hold_for_every_feasible_network(kind, seeds):
    for seed in seeds:
        instance = random_instance(seed, kind, most=4 if seed % 6 == 0 else 3)
        networks = feasible_sets(instance)
        optimum = min(map(len, networks))
        for effort in (1, 12, 2**10):  # the first two cut the enumeration short
            found = sections(instance, effort)
            assert best_bound(found).value <= optimum, seed

        prover = BranchAndCut(instance, found, seed)
        assert verdict(prover, optimum - 1) is Verdict.EXHAUSTED, seed
        assert verdict(prover, optimum) is Verdict.FOUND, seed
        assert frozenset(prover.network) in networks, seed
        y = np.array([instance.mask(pairs)[tuple(prover.pairs.T)] for pairs in networks])
        cuts = slice(prover.pool.counters[FILLED])
        assert (
            y @ prover.pool.rows[cuts].T.astype(float) >= prover.pool.needs[cuts] - 1e-12
        ).all(), seed


@pytest.mark.parametrize("kind", KINDS)
@seeds_in_two_parts(50)
def test_the_cut_off_milp_never_excludes_the_optimum(kind, seeds):
    for seed in seeds:
        instance = random_instance(seed, kind)
        model = tightened_model(instance, sections(instance, 2**10))
        model.constraints["cutoff"] = model.objective.expr <= (optimum := brute_force(instance))
        result = Solver().run(model.problem())
        assert result.found and result.integer_bound <= optimum, seed


@pytest.mark.parametrize("seed", range(24))
def test_branch_and_cut_agrees_with_the_plain_milp(seed):
    instance = hn.load(f"pinched-4x5-{seed}" if seed % 2 else f"random-6x5-{seed}")
    plain, prover = (
        hn.solve(instance, "transshipment"),
        BranchAndCut(instance, sections(instance, 2**10)),
    )
    assert plain.optimal
    assert verdict(prover, plain.matches - 1) is Verdict.EXHAUSTED
    assert verdict(prover, plain.matches) is Verdict.FOUND


@pytest.mark.parametrize("gap", [1e-12, 1e-10, 9e-10, 3e-9, 1e-8, 1e-7, 1e-5])
def test_no_bound_excludes_a_network_that_the_check_accepts(gap):
    instance = hn.Instance([0.4 + gap / 2, 0.6 - gap / 2], [0.4, 0.6])
    solution = hn.solve(instance, time_limit=2)
    if gap <= 1e-9:
        assert hn.Solution(instance, [(0, 0), (1, 1)], [[0.4], [0.6]]).matches == 2
        assert solution.lower_bound == 2
    assert solution.matches == (2 if gap < 1e-9 else 3)
    assert solution.optimal or gap < 1e-7
