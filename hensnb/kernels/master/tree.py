"""Depth-first branch and cut: is there a network with at most so many matches?"""

from typing import NamedTuple

import numpy as np

from hensnb.arrays import Floats, Ints
from hensnb.kernels.chains import Chains
from hensnb.kernels.jit import kernel
from hensnb.kernels.master import lp as simplex
from hensnb.kernels.master.cuts import Structure, offer_cut, separate, separate_partitions
from hensnb.kernels.master.lp import LOWER, PRUNED, REDUCED, SOLVED, UPPER, Pool, Tableau, Y
from hensnb.kernels.maxflow import EMPTY, Flow, augment

#: How a call ends. UNDECIDED: a network lies too close to the tolerance to accept or to cut off.
PAUSED, EXHAUSTED, FOUND, UNDECIDED = range(4)
# The entries of `Tree.status`, and the rows of `Tree.path`.
DEPTH, ROUNDS, NODES = range(3)
VARIABLE, SECOND, FIXED_AT = range(3)

# Chosen on generated problems: variables tried at a branch, rounds of cuts, and a cut's worth.
TRIALS = 8
ROOT_ROUNDS, NODE_ROUNDS = 50, 20
LEAST_VIOLATION = 0.08


class Tree(NamedTuple):
    status: Ints
    #: For each depth, the variable branched on and whether this is its second child; and for
    #: each variable, the depth at which it was fixed.
    path: Ints
    #: For each depth, the LP value and the variable's value before branching.
    parents: Floats
    #: For each direction and variable, the summed gains of branching, and their number.
    gains: Floats
    samples: Floats


@kernel
def _fix(tree: Tree, lp: Tableau, j: int, value: int) -> None:
    lp.values[LOWER, j] = lp.values[UPPER, j] = value
    tree.path[FIXED_AT, j] = tree.status[DEPTH]


@kernel
def _learn(tree: Tree, j: int, up: int, at: float, gain: float) -> None:
    tree.gains[up, j] += max(gain, 0.0) / max(abs(up - at), 0.05)
    tree.samples[up, j] += 1


@kernel
def _backtrack(tree: Tree, lp: Tableau) -> bool:
    depth = tree.status[DEPTH]
    while depth > 0 and tree.path[SECOND, depth]:
        depth -= 1
    if depth == 0:
        return False
    for j in range(lp.values.shape[1]):
        if tree.path[FIXED_AT, j] >= depth:
            lp.values[LOWER, j], lp.values[UPPER, j], tree.path[FIXED_AT, j] = 0, 1, -1
    tree.status[DEPTH], tree.status[ROUNDS], tree.path[SECOND, depth] = depth, 0, 1
    _fix(tree, lp, tree.path[VARIABLE, depth], 0)
    return True


@kernel
def _check_flow(
    data: Structure, pool: Pool, lp: Tableau, chains: Chains, flow: Flow, goal: int
) -> int:
    """Route heat through the LP's whole matches. PAUSED means that they were cut off."""
    size, y = len(chains.top), lp.values[Y]
    for row in range(len(flow.state)):
        for t in range(flow.state.shape[1]):
            flow.state[row, t] = chains.heat[row, t] if row < size else 0
    for slot in range(len(flow.ends)):
        flow.ends[slot, 0] = flow.ends[slot, 1] = EMPTY
    chosen = np.flatnonzero(y > 0.5)
    if len(chosen) > len(flow.ends):
        return UNDECIDED
    for slot, p in enumerate(chosen):
        flow.ends[slot, 0], flow.ends[slot, 1] = data.ends[p, 0], data.ends[p, 1]
    if augment(chains, flow) <= goal:
        return FOUND
    cut, added = flow.cut.copy(), False
    for section in range(len(data.sections) - 1, -1, -1):
        if section or not added:
            for v in range(size):
                cut[v] = min(max(flow.cut[v], data.sections[section, 0]), data.sections[section, 1])
            added |= offer_cut(data, pool, lp, cut, section, 0.5)
    return PAUSED if added else UNDECIDED


@kernel
def _choose(tree: Tree, pool: Pool, lp: Tableau, spare: Tableau, most: int, value: float) -> int:
    """Return the variable to branch on, by pseudocosts and a few trial branches.

    If a trial prunes one child, the variable is fixed the other way and -1 returned.
    """
    y = lp.values[Y]
    loose = np.flatnonzero((y > 1e-4) & (y < 1 - 1e-4) & (tree.path[FIXED_AT, :-1] < 0))
    scores = np.ones(len(loose))
    for at, j in enumerate(loose):
        for up in range(2):
            scores[at] *= abs(up - y[j]) * (tree.gains[up, j] + 0.5) / (tree.samples[up, j] + 1)
    best, best_score = -2, -1.0
    for _ in range(min(len(loose), TRIALS)):
        at = scores.argmax()
        j, score, scores[at] = loose[at], 1.0, -1.0
        for up in range(2):
            simplex.copy_tableau(lp, spare)
            spare.values[LOWER, j] = spare.values[UPPER, j] = up
            status, child = simplex.solve(pool, spare, most, 25, False)
            _learn(tree, j, up, y[j], min(child, most) - value)
            if status == PRUNED:
                _fix(tree, lp, j, 1 - up)
                return -1
            score *= max(child - value, 0.0) + 0.01
        if score > best_score:
            best, best_score = j, score
    return best


@kernel
def explore(
    data: Structure,
    pool: Pool,
    lp: Tableau,
    spare: Tableau,
    tree: Tree,
    chains: Chains,
    flow: Flow,
    most: int,
    goal: int,
    steps: int,
    seed: int,
) -> int:
    """Carry the search on for ``steps`` LP solves. After FOUND, ``flow`` holds the network."""
    np.random.seed(seed)
    y, status = lp.values[Y], tree.status
    reduced = np.empty(len(y))
    for _ in range(steps):
        if pool.counters[simplex.PIVOTS] > 5000:
            simplex.reset(pool, lp)
        pool.counters[simplex.CLOCK] += 1
        outcome, value = simplex.solve(pool, lp, most, 300, True)
        depth = status[DEPTH]
        if depth and status[ROUNDS] == 0:
            gain = min(value, most) - tree.parents[0, depth]
            up = 1 - tree.path[SECOND, depth]
            _learn(tree, tree.path[VARIABLE, depth], up, tree.parents[1, depth], gain)
        status[ROUNDS] += 1
        if outcome == PRUNED:
            status[NODES] += 1
            if not _backtrack(tree, lp):
                return EXHAUSTED
            continue
        if outcome != SOLVED:
            if status[ROUNDS] > 2000:
                return UNDECIDED
            pool.counters[simplex.PIVOTS] += 500
            continue

        bound = simplex.safe_bound(pool, lp, lp.values[REDUCED], -1, reduced)
        for j in range(len(y)):
            wanted = int(reduced[j] < 0)
            if tree.path[FIXED_AT, j] < 0 and bound + abs(reduced[j]) > most and y[j] == wanted:
                _fix(tree, lp, j, wanted)
        if status[ROUNDS] <= (ROOT_ROUNDS if depth == 0 else NODE_ROUNDS):
            added = separate_partitions(data, pool, lp, 0.05)
            if added + separate(data, pool, lp, 60 if depth == 0 else 15, LEAST_VIOLATION):
                continue
        j = _choose(tree, pool, lp, spare, most, value)
        if j == -2:
            verdict = _check_flow(data, pool, lp, chains, flow, goal)
            if verdict != PAUSED:
                return verdict
        elif j >= 0:
            depth = status[DEPTH] = depth + 1
            tree.path[VARIABLE, depth], tree.path[SECOND, depth], status[ROUNDS] = j, 0, 0
            tree.parents[0, depth], tree.parents[1, depth] = value, y[j]
            _fix(tree, lp, j, 1)
    return PAUSED
