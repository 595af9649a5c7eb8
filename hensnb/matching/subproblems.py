"""Improve a network by solving a smaller problem: a window of its streams, or a union of networks.

`improve_by_windows` is for the largest instances. It searches a few streams at a time, with the
heat of all other matches frozen. `search_unions` runs branch and cut on the matches of a few good
networks. Their union has a third of the pairs or fewer, so its tree is small. Ruling a count out
there proves nothing about the instance.
"""

from collections.abc import Callable, Generator, Iterator
from itertools import islice

import numpy as np

from hensnb.core import Bools, Ints, Pair
from hensnb.flow.max_flow import FlowNetwork, chains_from
from hensnb.matching.branch_and_cut import BranchAndCut, Verdict
from hensnb.matching.incumbent import Incumbent
from hensnb.matching.local_search import LocalSearch, Parents, SearchSpace, Tuning

#: From this many streams, a step on the whole network is too slow.
MIN_STREAMS = 900
#: The streams, annealing steps and settings of one window.
STREAMS, STEPS, TUNING = 30, 10, Tuning(swaps=0.002, cuts=1)
#: The LP solves after which a union is given up.
MAX_SOLVES = 800
#: The networks in the first union. The number rises after a union that took few solves, and falls
#: after one that was given up.
_FIRST_PARENTS, _STEP = 3.0, 0.25
_FEW_SOLVES = 100


def improve_by_windows(
    space: SearchSpace, rng: np.random.Generator, incumbent: Incumbent
) -> Iterator[int]:
    """Search one window after another without end, yielding the moves made.

    All the workers improve the one best network, so their gains add up.
    """
    network = FlowNetwork(space.chains, incumbent.pairs)
    while True:
        if incumbent.count < len(network):
            network = incumbent.routed or FlowNetwork(space.chains, incumbent.pairs)
        slots = network.slots
        ends = network.flow.ends[slots]
        movable = space.movable[ends[:, 0], ends[:, 1] - space.chains.n]
        window = _choose_window(ends[movable], len(space.chains.top), rng)
        inside = slots[movable & window[ends].all(axis=1)]
        yield 1
        if fewer := (yield from _search(space, network, inside, rng)):
            _exchange(incumbent, network, inside, fewer)


def _exchange(incumbent: Incumbent, searched: FlowNetwork, inside: Ints, pairs: list[Pair]) -> None:
    """Put ``pairs`` in the slots ``inside`` of the best network, which may have changed since."""
    latest = incumbent.routed or searched
    if np.array_equal(latest.flow.ends[inside], searched.flow.ends[inside]):
        trial = latest.snapshot()
        trial.exchange(inside, pairs)
        # Another worker may have added one of the same pairs.
        if trial.feasible and len(set(matches := trial.pairs)) == len(matches):
            incumbent.offer_network(matches, trial)


def _choose_window(ends: Ints, size: int, rng: np.random.Generator) -> Bools:
    """Mark streams with many matches among them, since only a match on a cycle can be spared."""
    neighbours: list[list[int]] = [[] for _ in range(size)]
    for i, j in ends.tolist():
        neighbours[i].append(j)
        neighbours[j].append(i)
    degree = np.bincount(ends.ravel(), minlength=size)
    score, window = rng.random(size) * (1 - 1 / np.maximum(degree, 1)), np.zeros(size, dtype=bool)
    v = int(rng.integers(size))
    for _ in range(min(STREAMS, size)):
        window[v], score[v] = True, -np.inf
        score[neighbours[v]] += 1
        v = int(score.argmax())
    return window


def _search(
    space: SearchSpace, network: FlowNetwork, inside: Ints, rng: np.random.Generator
) -> Generator[int, None, list[Pair]]:
    """Look for fewer matches to carry the heat of the slots ``inside``. Returns any such."""
    n, ends = space.chains.n, network.flow.ends
    streams = np.unique(ends[inside])
    heat = _remaining_heat(network, inside, streams)
    streams, heat = streams[heat.any(axis=1)], heat[heat.any(axis=1)]
    hot, cold = streams[streams < n], streams[streams >= n] - n
    if not (len(hot) and len(cold)):
        return []
    part = SearchSpace(chains_from(heat, len(hot)), space.movable[np.ix_(hot, cold)].copy())
    own = ends[inside][np.isin(ends[inside], streams).all(axis=1)]
    start = [(int(hot.searchsorted(i)), int(cold.searchsorted(j - n))) for i, j in own]
    found: list[list[Pair]] = []
    search = LocalSearch(part, rng, lambda pairs, _: found.append(pairs), lambda: 0, TUNING)
    yield from islice(search.descend(start), STEPS)
    if not found or len(found[-1]) >= len(inside):
        return []
    return [(int(hot[i]), int(cold[j])) for i, j in found[-1]]


def _remaining_heat(network: FlowNetwork, inside: Ints, streams: Ints) -> Ints:
    """Return what ``streams`` have left, if the other slots take the least useful heat."""
    n, frozen = network.chains.n, np.setdiff1d(network.slots, inside)
    left = np.abs(network.chains.heat[streams])
    for side in network.flow.ends[frozen].T:
        own = np.isin(side, streams)
        np.subtract.at(left, streams.searchsorted(side[own]), network.crossings[frozen[own]])
    so_far = np.cumsum(left, axis=1)
    spare = np.minimum.accumulate(so_far[:, ::-1], axis=1)[:, ::-1]
    needed = np.maximum.accumulate(so_far.clip(0), axis=1)
    return np.diff(np.where((streams < n)[:, None], spare, -needed), axis=1, prepend=0)


def search_unions(
    prover: BranchAndCut, pool: Parents, offer: Callable[[list[Pair]], bool]
) -> Iterator[int]:
    """Search one union of the local search's parents after another, yielding the work done."""
    wanted = _FIRST_PARENTS
    while True:
        chosen = pool.rng.permutation(len(pool.networks))[: round(wanted)]
        parents = [pool.networks[at] for at in chosen]
        union = prover.instance.mask([pair for parent in parents for pair in parent])
        left_out = prover.numbers[~union[tuple(prover.pairs.T)]]
        prover.ask(min(map(prover.terms.better_than, parents)), within=(2 * left_out).tolist())
        verdict, solves = Verdict.OPEN, 0
        while verdict is Verdict.OPEN and solves < MAX_SOLVES:
            verdict = prover.step(1)
            solves += 1
            yield prover.work
        if verdict is Verdict.FOUND and offer(prover.network):
            pool.add(prover.network)
        elif verdict is Verdict.OPEN:
            wanted -= _STEP
        elif solves < _FEW_SOLVES:
            wanted += _STEP
        wanted = float(np.clip(wanted, 2, len(pool.networks)))
