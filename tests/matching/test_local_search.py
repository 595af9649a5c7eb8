"""The moves keep the flow true, and the rounds keep the rules."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given

import hensnb as hn
from hensnb.flow.max_flow import HEAT_SCALE, FlowNetwork, chains_of
from hensnb.matching.incumbent import start_of
from hensnb.matching.kernels.annealing import tree_moves
from hensnb.matching.local_search import Annealer, LocalSearch, Parents, Tuning
from hensnb.matching.routing import route
from tests.support import instances, seeds


@given(instances(most=9), seeds)
def test_tree_moves_track_the_true_undelivered_heat(instance, seed):
    n, m, chains = instance.n, instance.m, chains_of(instance)
    ends = np.array([(i, n) for i in range(n)] + [(0, n + j) for j in range(1, m)])
    free = instance.allowed.copy()
    free[ends[:, 0], ends[:, 1] - n] = False
    energy, _ = tree_moves(chains.tails, ends, free, 200, 0.02 * HEAT_SCALE, 5, -1, seed)
    assert energy == FlowNetwork(chains, ends - [0, n]).undelivered


@pytest.mark.parametrize("seed", range(4))
def test_both_kinds_of_move_keep_the_flow_true(seed):
    instance = hn.load(f"pinched-10x10-{seed}")
    network = FlowNetwork.of(instance, hn.solve(instance, "ss").pairs[:-6])
    annealer = Annealer(network, instance.allowed.copy(), np.random.default_rng(seed), Tuning())
    size, start = len(network), network.undelivered
    for _ in islice(annealer.anneal(1), 5):
        assert len(set(network.pairs)) <= size
        assert network.undelivered == FlowNetwork.of(instance, network.pairs).undelivered
    assert network.undelivered < start


@pytest.mark.parametrize("seed", range(4))
def test_remembered_cuts_never_overstate_the_undelivered_heat(seed):
    instance, rng = hn.load(f"pinched-6x6-{seed}"), np.random.default_rng(seed)
    network = FlowNetwork.of(instance, hn.solve(instance, "ss").pairs[:-8])
    annealer, tight = Annealer(network, instance.allowed, rng, Tuning()), 0
    for _ in range(30):
        annealer.swap(20, 0.001 * HEAT_SCALE)
        left = FlowNetwork.of(instance, network.pairs).undelivered
        assert annealer.memory.shortfall.max() <= left
        tight += annealer.memory.shortfall.max() > 0.5 * left
    assert tight > 10


def test_recombined_networks_are_feasible_and_keep_the_rules():
    instance = hn.load("pinched-6x6-1")
    greedy = hn.solve(instance, "ss").pairs
    instance = instance.replace(required=greedy[:1], forbidden=greedy[3:4])
    start, reported, joined = start_of(instance), set(), []

    class Watched(Parents):
        def recombined(self):
            joined.append(super().recombined())
            return joined[-1]

    def report(pairs, _):
        reported.add(tuple(sorted(pairs)))

    search = LocalSearch(start.space, np.random.default_rng(0), report, lambda: len(start.pairs))
    search.parents = Watched(search.rng)
    list(islice(search.run(start.pairs), 1500))
    assert any(joined) and not all(joined)
    for pairs in sorted(reported, key=len)[:10] + [pairs for pairs in joined if pairs][:5]:
        assert greedy[0] in pairs and greedy[3] not in pairs
        assert len(set(pairs)) == len(pairs)
        assert route(instance, list(pairs)) is not None
