"""Annealing at a fixed number of matches. A move swaps one match for another.

The energy is the undelivered heat, kept up to date by incremental maximum flow.
"""

import numpy as np

from hensnb.core.arrays import Bools, Ints
from hensnb.kernels.augmenting_paths import EMPTY, Flow, augment, relief, remove
from hensnb.kernels.chains import Chains
from hensnb.kernels.jit import kernel


@kernel
def _copy(source: Ints, target: Ints) -> None:
    flat_source, flat_target = source.ravel(), target.ravel()
    for at in range(len(flat_source)):
        flat_target[at] = flat_source[at]


@kernel
def swap_moves(
    chains: Chains,
    flow: Flow,
    movable: Bools,
    moves: int,
    temperature: float,
    tries: int,
    goal: int,
    seed: int,
) -> tuple[int, int]:
    """Make up to ``moves`` moves, stopping once at most ``goal`` is undelivered.

    A move removes a random match, then tries pairs that cross the minimum cut. Each failed try
    yields another cut, which rules out more pairs without a flow. ``movable`` marks the pairs
    that may enter or leave. Returns the undelivered heat and the moves made.
    """
    np.random.seed(seed)
    n, m = movable.shape
    tails, ends, cut = chains.tails, flow.ends, flow.cut
    before, without = np.empty_like(flow.state), np.empty_like(flow.state)
    candidates = np.empty((n * m, 2), dtype=np.int64)
    energy = augment(chains, flow)
    _copy(flow.state, before)
    for move in range(moves):
        if energy <= goal:
            return energy, move
        slot = np.random.randint(0, len(ends))
        old_i, old_j = ends[slot, 0], ends[slot, 1]
        if old_i == EMPTY or not movable[old_i, old_j - n]:
            continue
        limit = energy + int(temperature * -np.log(1.0 - np.random.random()))
        remove(chains, flow, slot)
        trial = augment(chains, flow)
        if trial <= goal:
            return trial, move + 1

        need, count = max(trial - limit, 1), 0
        for i in range(n):
            if tails[i, cut[i]] >= need:
                for j in range(n, n + m):
                    if tails[j, cut[j]] - tails[j, 0] < need or not movable[i, j - n]:
                        continue
                    if (i != old_i or j != old_j) and relief(tails, cut, i, j) >= need:
                        candidates[count, 0], candidates[count, 1] = i, j
                        count += 1
        accepted = False
        for attempt in range(tries):
            if count == 0:
                break
            if attempt == 0:
                _copy(flow.state, without)
            else:
                _copy(without, flow.state)
            pick = np.random.randint(0, count)
            ends[slot, 0], ends[slot, 1] = candidates[pick, 0], candidates[pick, 1]
            trial = augment(chains, flow)
            if trial <= limit:
                accepted = True
                break
            kept = 0
            for at in range(count):
                i, j = candidates[at, 0], candidates[at, 1]
                if at != pick and relief(tails, cut, i, j) >= trial - limit:
                    candidates[kept, 0], candidates[kept, 1] = i, j
                    kept += 1
            count = kept
        if accepted:
            energy = trial
            _copy(flow.state, before)
        else:
            ends[slot, 0], ends[slot, 1] = old_i, old_j
            _copy(before, flow.state)
    return energy, moves
