"""The second proof must agree with a true bound, and with no false one."""

import numpy as np
import pytest

import hensnb as hn
from benchmarks.replay.hints import Hint, Recorder
from benchmarks.replay.rows import Rows, most_parts
from benchmarks.replay.scip import rules_out
from tests.support import KINDS, feasible_sets, random_instance


@pytest.mark.parametrize("kind", KINDS)
def test_rows_hold_for_every_network_whatever_the_hints(kind):
    binding = 0
    for seed in range(60):
        instance, rng = random_instance(seed, kind, most=3), np.random.default_rng(seed)
        pairs = np.argwhere(instance.allowed)
        rows = Rows(instance, pairs)
        cuts = rng.integers(instance.k + 1, size=(200, instance.n + instance.m))
        sets = list(rng.random((20, len(pairs))) < 0.7)
        y = np.array([instance.mask(network).ravel() for network in feasible_sets(instance)])
        least = (y @ np.vstack([rows.across(cuts), rows.among(sets)]).T).min(axis=0)
        assert (least >= 1 - 1e-12).all(), seed
        binding += (least < 1.001).sum()
    assert binding > 600


def test_parts_are_counted_with_heat_flowing_downhill_only():
    assert most_parts(np.array([[1, 0], [0, 2], [-1, 0], [0, -2]]) / 3, 1e-9) == 2
    assert most_parts(np.array([[2, 0], [0, 1], [-1, 0], [0, -2]]) / 3, 1e-9) == 1


def test_a_pair_left_out_is_noticed():
    with pytest.raises(ValueError, match="no variable"):
        Rows(hn.Instance([1, 2], [2, 1]), np.array([[0, 0], [1, 1]]))


@pytest.mark.parametrize("name", ["pinched-7x7-1", "pinched-8x8-2"])
def test_scip_confirms_a_true_bound_and_no_false_one(name):
    instance = hn.load(name)
    optimum = hn.solve(instance, time_limit=120).matches
    ours = Recorder(instance)
    assert ours.rule_out(optimum - 1)
    rows, cost = Rows(instance, ours.pairs), ours.pool.cost
    agrees, nodes = rules_out(rows, cost, ours.root, optimum - 1)
    assert agrees and nodes > 1
    assert not rules_out(rows, cost, ours.root, optimum)[0]
    assert not rules_out(rows, cost, Hint(), optimum - 1)[0]
