"""A bound that is too high is a false theorem, so each kind meets an independent optimum."""

import numpy as np
import pytest

import hensnb as hn
from hensnb.bounds import blocks
from hensnb.bounds.sections import best_bound, sections
from hensnb.kernels.chains import chains_of
from hensnb.kernels.master.lp import FILLED
from hensnb.models.matches import tightened_model
from hensnb.models.solver import Solver
from hensnb.search.master import Master, Verdict
from tests.support import KINDS, brute_force, feasible_sets, random_instance


def verdict(master, most):
    master.ask(most)
    return master.step(100_000)


@pytest.mark.parametrize("kind", KINDS)
def test_bounds_and_every_cut_hold_for_every_feasible_network(kind):
    for seed in range(600):
        instance = random_instance(seed, kind, most=4 if seed % 6 == 0 else 3)
        networks = feasible_sets(instance)
        optimum = min(map(len, networks))
        for effort in (1, 12, 2**10):  # the first two cut the enumeration short
            found = sections(instance, effort)
            assert best_bound(found).value <= optimum, seed

        master = Master(instance, found, seed)
        assert verdict(master, optimum - 1) is Verdict.EXHAUSTED, seed
        assert verdict(master, optimum) is Verdict.FOUND, seed
        assert frozenset(master.network) in networks, seed
        y = np.array([instance.mask(pairs)[tuple(master.pairs.T)] for pairs in networks])
        cuts = slice(master.pool.counters[FILLED])
        assert (
            y @ master.pool.rows[cuts].T.astype(float) >= master.pool.needs[cuts] - 1e-12
        ).all(), seed


@pytest.mark.parametrize("kind", KINDS)
def test_the_cut_off_milp_never_excludes_the_optimum(kind):
    for seed in range(150):
        instance = random_instance(seed, kind)
        model = tightened_model(instance, sections(instance, 2**10))
        model.require_at_most(optimum := brute_force(instance))
        outcome = Solver().run(model.problem())
        assert outcome.found and outcome.whole_bound <= optimum, seed


@pytest.mark.parametrize("seed", range(24))
def test_branch_and_cut_agrees_with_the_plain_milp(seed):
    instance = hn.load(f"pinched-4x5-{seed}" if seed % 2 else f"random-6x5-{seed}")
    plain, master = hn.solve(instance, "transshipment"), Master(instance, sections(instance, 2**10))
    assert plain.optimal
    assert verdict(master, plain.matches - 1) is Verdict.EXHAUSTED
    assert verdict(master, plain.matches) is Verdict.FOUND


@pytest.mark.parametrize("gap", [1e-12, 1e-10, 9e-10, 3e-9, 1e-8, 1e-7, 1e-5])
def test_no_bound_excludes_a_network_that_the_check_accepts(gap):
    instance = hn.Instance([0.4 + gap / 2, 0.6 - gap / 2], [0.4, 0.6])
    solution = hn.solve(instance, time_limit=2)
    if gap <= 1e-9:
        assert hn.Solution(instance, [(0, 0), (1, 1)], [[0.4], [0.6]]).matches == 2
        assert solution.lower_bound == 2
    assert solution.matches == (2 if gap < 1e-9 else 3)
    assert solution.optimal or gap < 1e-7


def test_blocks_are_listed_in_full_or_marked_as_cut_short(monkeypatch):
    tails = chains_of(hn.Instance(np.ones(5), np.ones(5))).tails
    full = blocks.find_blocks(tails, 2**10)
    assert (len(full.members), blocks.most_parts(full)) == (251, 5)
    monkeypatch.setattr(blocks, "MOST_BLOCKS", 30)
    short = blocks.find_blocks(tails, 2**10)
    assert (len(short.members), short.complete_to, blocks.most_parts(short)) == (25, 2, 5)
