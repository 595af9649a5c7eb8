"""A window of streams, or a union of networks, gives a better network if it holds one."""

from itertools import islice

import numpy as np
from hypothesis import given

import hensnb as hn
from hensnb.bounds.sections import sections
from hensnb.core.proof import every_stream
from hensnb.flow.max_flow import FlowNetwork, chains_from
from hensnb.matching import subproblems
from hensnb.matching.branch_and_cut import BranchAndCut
from hensnb.matching.incumbent import Incumbent, start_of
from hensnb.matching.local_search import LocalSearch
from hensnb.matching.routing import route
from hensnb.matching.subproblems import search_unions
from hensnb.runtime.clock import Clock
from tests.support import instances, seeds

#: Each hot stream has one cold stream of its own size, so three matches will do.
INSTANCE = hn.Instance([2, 3, 7], [2, 3, 7])


@given(instances(most=6), seeds)
def test_a_window_is_left_the_heat_that_its_own_matches_carry(instance, seed):
    start = start_of(instance)
    network = FlowNetwork(start.space.chains, start.pairs)
    inside = network.slots[np.random.default_rng(seed).random(len(network)) < 0.6]
    heat = subproblems._remaining_heat(network, inside, np.arange(instance.n + instance.m))
    assert (heat[: instance.n] >= 0).all() and (heat[instance.n :] <= 0).all()
    own = FlowNetwork(chains_from(heat, instance.n), [network.pairs[slot] for slot in inside])
    assert own.feasible
    assert heat[: instance.n].sum() >= network.crossings[inside].sum()


def test_windows_improve_on_ss_and_keep_the_rules(monkeypatch):
    monkeypatch.setattr(subproblems, "MIN_STREAMS", 0)
    instance = hn.load("random-40x40-1")
    greedy = hn.solve(instance, "ss")
    assert hn.solve(instance, workers=1, moves=20_000).matches < greedy.matches
    ruled = instance.replace(required=greedy.pairs[5:7], forbidden=greedy.pairs[8:10])
    solution = hn.solve(ruled, workers=1, moves=20_000)
    assert set(solution.pairs) & set(greedy.pairs[5:7] + greedy.pairs[8:10]) == set(ruled.required)
    assert solution.matches < len(start_of(ruled).pairs)


def test_two_workers_add_their_gains_to_one_network():
    instance = hn.load("random-100x100-1")
    start = start_of(instance)

    def gain(*seeds):
        incumbent = Incumbent(start.pairs, every_stream(instance), Clock())
        workers = [
            subproblems.improve_by_windows(start.space, np.random.default_rng(seed), incumbent)
            for seed in seeds
        ]
        for _ in range(300):
            for worker in workers:  # each is in the middle of a window when the other gains
                next(worker)
        assert len(set(incumbent.pairs)) == incumbent.count
        assert route(instance, incumbent.pairs) is not None
        return len(start.pairs) - incumbent.count

    assert gain(1, 2) > max(gain(1), gain(2)) > 0


def offers_from(parents):
    search = LocalSearch(start_of(INSTANCE).space, np.random.default_rng(0), print, lambda: 9)
    search.parents.networks = parents
    offered = []

    def offer(pairs):
        offered.append(pairs)
        return True

    steps = search_unions(BranchAndCut(INSTANCE, sections(INSTANCE, 64)), search.parents, offer)
    assert len(list(islice(steps, 200))) == 200
    assert all(route(INSTANCE, pairs) for pairs in offered)
    return offered, search.parents.networks


def test_the_best_parts_of_two_networks_are_joined():
    one, other = [(0, 0), (1, 2), (2, 1), (2, 2)], [(1, 1), (0, 2), (2, 0), (2, 2)]
    offered, parents = offers_from([one, other])
    assert offered == [[(0, 0), (1, 1), (2, 2)]] and parents == [*offered, one, other]


def test_no_pair_outside_the_union_is_used():
    one = [(0, 0), (1, 2), (2, 1), (2, 2)]
    assert offers_from([one, one])[0] == []
