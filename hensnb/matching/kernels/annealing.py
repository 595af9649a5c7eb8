"""Annealing at a fixed number of matches, by two kinds of move. The energy is the undelivered heat.

`swap_moves` swaps one match for another, and keeps the energy up to date by incremental maximum
flow. Nine swaps in ten fail, and mostly for a reason that has been met before. So the minimum cut
of each failure is remembered, and those cuts rule out most later swaps with no flow at all.

`tree_moves` rewires a forest of matches, and needs no flow. By max-flow min-cut, the energy is the
largest value of ``sum(tails[v, cut[v]])`` over cuts with ``cut[cold] <= cut[hot]`` for every match.
On a tree, dynamic programming finds it: a subtree sends its parent a running maximum. After one
match is cut, one more pass prices every pair that could rejoin the two parts, exactly.
"""

from typing import NamedTuple

import numpy as np

from hensnb.core.arrays import Bools, Floats, Ints
from hensnb.flow.max_flow import EMPTY, HEAT_SCALE, Chains, Flow, augment, relief, remove
from hensnb.runtime.compiling import as_int, inner_kernel, kernel

_LOWEST = -(2**62)
#: The pairs tried in one swap move.
_SWAP_TRIES = 3


class CutMemory(NamedTuple):
    """Cuts that earlier swaps failed on. The last index of each array is the cut."""

    #: Each stream's interval, and the most that each slot's match can carry across.
    intervals: Ints
    carried: Ints
    #: The surplus less all that is carried. At least so much heat goes undelivered.
    shortfall: Ints
    #: When the cut last ruled out a swap.
    used: Ints
    #: The matches that ``carried`` is for.
    ends: Ints


class SwapRules(NamedTuple):
    """The rows of a changed model. No swap breaks a row, or makes a broken one worse."""

    #: For each hot stream, cold stream and row, what the match adds to the row's ``slack``.
    gains: Floats
    slack: Floats


NO_RULES = SwapRules(np.zeros((0, 0, 0)), np.zeros(0))


def empty_cut_memory(flow: Flow, cuts: int) -> CutMemory:
    """Return room for so many ``cuts``."""
    shapes = (len(flow.cut), cuts), (len(flow.ends), cuts), cuts, cuts
    intervals, carried, shortfall, used = (np.zeros(shape, dtype=np.int64) for shape in shapes)
    return CutMemory(intervals, carried, shortfall, used, flow.ends.copy())


@inner_kernel
def _copy(source: Ints, target: Ints) -> None:
    for row in range(len(source)):
        for t in range(source.shape[1]):
            target[row, t] = source[row, t]


@inner_kernel
def _update_memory(memory: CutMemory, tails: Ints, ends: Ints) -> None:
    """Bring the memory up to date with the matches in ``ends``."""
    intervals = memory.intervals
    for slot in range(len(ends)):
        i, j = ends[slot, 0], ends[slot, 1]
        if i != memory.ends[slot, 0] or j != memory.ends[slot, 1]:
            memory.ends[slot, 0], memory.ends[slot, 1] = i, j
            for c in range(len(memory.used)):
                carried = relief(tails, i, j, intervals[i, c], intervals[j, c])
                memory.shortfall[c] += memory.carried[slot, c] - carried
                memory.carried[slot, c] = carried


@inner_kernel
def _remember(memory: CutMemory, tails: Ints, cut: Ints, clock: int) -> int:
    """Put ``cut`` in place of the least recently used one, and return that place."""
    c, oldest, shortfall = 0, clock, 0
    for other in range(len(memory.used)):
        if memory.used[other] < oldest:
            c, oldest = other, memory.used[other]
    for v in range(len(cut)):
        memory.intervals[v, c], shortfall = cut[v], shortfall + tails[v, cut[v]]
    for slot in range(len(memory.ends)):
        i, j = memory.ends[slot, 0], memory.ends[slot, 1]
        memory.carried[slot, c] = relief(tails, i, j, cut[i], cut[j])
        shortfall -= memory.carried[slot, c]
    memory.shortfall[c], memory.used[c] = shortfall, clock
    return c


@inner_kernel
def _pairs_across(
    tails: Ints, cut: Ints, need: int, movable: Bools, takers: Ints, candidates: Ints
) -> int:
    """List the movable pairs that could carry ``need`` across ``cut``, and return their count."""
    n, count, colds = len(movable), 0, 0
    for j in range(n, len(tails)):
        takers[colds] = j
        colds += tails[j, cut[j]] - tails[j, 0] >= need
    for i in range(n):
        if tails[i, cut[i]] < need:
            continue
        for at in range(colds):
            j = takers[at]
            if movable[i, j - n] and relief(tails, i, j, cut[i], cut[j]) >= need:
                candidates[count, 0], candidates[count, 1] = i, j
                count += 1
    return count


@inner_kernel
def _filter_candidates(
    memory: CutMemory, tails: Ints, c: int, need: int, candidates: Ints, count: int
) -> int:
    """Keep the candidates that could carry ``need`` across cut ``c``, and return their count."""
    kept = 0
    for at in range(count):
        i, j = candidates[at, 0], candidates[at, 1]
        if relief(tails, i, j, memory.intervals[i, c], memory.intervals[j, c]) >= need:
            candidates[kept, 0], candidates[kept, 1] = i, j
            kept += 1
    return kept


@inner_kernel
def _within_rules(rules: SwapRules, old_i: int, old_j: int, candidates: Ints, count: int) -> int:
    """Keep the candidates that may take the place of a match, and return their count."""
    n, kept = len(rules.gains), 0
    for at in range(count):
        i, j = candidates[at, 0], candidates[at, 1]
        may_enter = True
        for r in range(len(rules.slack)):
            loss = rules.gains[old_i, old_j - n, r] - rules.gains[i, j - n, r]
            may_enter &= loss <= max(rules.slack[r], 0.0)
        if may_enter:
            candidates[kept, 0], candidates[kept, 1] = i, j
            kept += 1
    return kept


@kernel
def swap_moves(
    chains: Chains,
    flow: Flow,
    memory: CutMemory,
    movable: Bools,
    rules: SwapRules,
    moves: int,
    temperature: float,
    goal: int,
    seed: int,
) -> tuple[int, int]:
    """Make up to ``moves`` moves, stopping once at most ``goal`` is undelivered.

    A move takes out a random match, and tries in its place the pairs that no cut rules out.
    ``movable`` marks the pairs that may enter or leave. Returns the undelivered heat and the
    moves made. The flow is left at its greatest, but its cut is out of date.
    """
    np.random.seed(seed)
    n, m = movable.shape
    tails, ends, shortfall = chains.tails, flow.ends, memory.shortfall
    before, cut = np.empty_like(flow.state), np.empty_like(flow.cut)
    candidates, takers = np.empty((n * m, 2), dtype=np.int64), np.empty(m + 1, dtype=np.int64)
    binding, clock = np.empty(len(shortfall) + 1, dtype=np.int64), 0
    for c in range(len(shortfall)):
        clock = max(clock, memory.used[c])
    energy = augment(chains, flow, as_int(0), as_int(2 * HEAT_SCALE))
    _copy(flow.state, before)
    _update_memory(memory, tails, ends)
    for move in range(moves):
        if energy <= goal:
            return energy, move
        slot, clock = np.random.randint(0, len(ends)), clock + 1
        old_i, old_j = ends[slot, 0], ends[slot, 1]
        if old_i == EMPTY or not movable[old_i, old_j - n]:
            continue
        limit = energy + int(temperature * -np.log(1.0 - np.random.random()))

        # Without this match, some cuts fall short by more than the limit. The worst goes first.
        carried, broken, worst, most = memory.carried[slot], 0, -1, limit
        for c in range(len(shortfall)):
            binding[broken] = c  # it stays only if the count moves on, which avoids a slow branch
            broken += shortfall[c] + carried[c] > limit
        for c in binding[:broken]:
            if shortfall[c] + carried[c] > most:
                worst, most = c, shortfall[c] + carried[c]
        if worst < 0:
            remove(chains, flow, slot)
            most = augment(chains, flow, old_i, limit)
            if most <= goal:
                return most, move + 1
            worst = _remember(memory, tails, flow.cut, clock)
            ends[slot, 0], ends[slot, 1] = old_i, old_j
            _copy(before, flow.state)
        for v in range(len(cut)):
            cut[v] = memory.intervals[v, worst]
        memory.used[worst], movable[old_i, old_j - n] = clock, False
        count = _pairs_across(tails, cut, max(most - limit, 1), movable, takers, candidates)
        movable[old_i, old_j - n] = True
        for c in binding[:broken]:
            if count == 0:
                break
            kept = _filter_candidates(
                memory, tails, c, shortfall[c] + carried[c] - limit, candidates, count
            )
            if kept < count:
                count, memory.used[c] = kept, clock
        if len(rules.slack):
            count = _within_rules(rules, old_i, old_j, candidates, count)

        for _ in range(_SWAP_TRIES):
            if count == 0:
                break
            pick = np.random.randint(0, count)
            remove(chains, flow, slot)
            ends[slot, 0], ends[slot, 1] = candidates[pick, 0], candidates[pick, 1]
            trial = augment(chains, flow, old_i, limit)
            if trial <= limit:
                energy = trial
                for r in range(len(rules.slack)):
                    rules.slack[r] += rules.gains[ends[slot, 0], ends[slot, 1] - n, r]
                    rules.slack[r] -= rules.gains[old_i, old_j - n, r]
                _copy(flow.state, before)
                _update_memory(memory, tails, ends)
                break
            ends[slot, 0], ends[slot, 1] = old_i, old_j
            _copy(before, flow.state)
            c = _remember(memory, tails, flow.cut, clock)
            count = _filter_candidates(
                memory, tails, c, shortfall[c] + carried[c] - limit, candidates, count
            )
    return energy, moves


@inner_kernel
def _send(value: Ints, message: Ints, v: int, to: int, hot: bool) -> None:
    """Compute the message of ``v`` and add it to the value of ``to``."""
    source, sent, target = value[v], message[v], value[to]
    best = _LOWEST
    if hot:
        for t in range(len(source) - 1, -1, -1):
            best = max(best, source[np.uint64(t)])
            sent[np.uint64(t)] = best
    else:
        for t in range(len(source)):
            best = max(best, source[t])
            sent[t] = best
    for t in range(len(source)):
        target[t] += sent[t]


@inner_kernel
def _detach(value: Ints, message: Ints, net: Ints, parent: Ints, v: int) -> None:
    sent, target = message[v], value[parent[v]]
    for t in range(len(sent)):
        target[t] -= sent[t]
    net[parent[v]] -= net[v]
    parent[v] = -1


@inner_kernel
def _reroot(
    value: Ints, message: Ints, net: Ints, parent: Ints, path: Ints, v: int, n: int
) -> None:
    length = 0
    while v >= 0:
        path[length], v, length = v, parent[v], length + 1
    for at in range(length - 1, 0, -1):
        above, below = path[at], path[at - 1]
        _detach(value, message, net, parent, below)
        _send(value, message, above, below, above < n)
        parent[above] = below
        net[below] += net[above]


@inner_kernel
def _link(ends: Ints, head: Ints, links: Ints) -> None:
    for v in range(len(head)):
        head[v] = -1
    for e in range(len(ends)):
        for side in range(2):
            links[e, side], head[ends[e, side]] = head[ends[e, side]], e


@inner_kernel
def _peak(a: Ints, b: Ints) -> int:
    best = _LOWEST
    for t in range(len(a)):
        best = max(best, a[t] + b[t])
    return best


@kernel
def tree_moves(
    tails: Ints,
    ends: Ints,
    free: Bools,
    moves: int,
    temperature: float,
    radius: int,
    goal: int,
    seed: int,
) -> tuple[int, int]:
    """Rewire the forest ``ends`` in place, stopping once at most ``goal`` is undelivered.

    A move cuts a random match and rejoins the parts by a ``free`` pair, chosen among ``radius``
    streams round each end. Returns the undelivered heat and the moves made.
    """
    np.random.seed(seed)
    n, size, width = len(free), len(tails), tails.shape[1]
    value, message, whole = tails.copy(), np.empty_like(tails), np.empty_like(tails)
    net, parent = np.empty(size, dtype=np.int64), np.full(size, -1)
    queue = np.empty(size, dtype=np.int64)
    head, links = np.empty(size, dtype=np.int64), np.empty_like(ends)
    found, counts = np.empty((2, size), dtype=np.int64), np.zeros(2, dtype=np.int64)
    floor, zeros = np.empty((2, width), dtype=np.int64), np.zeros(width, dtype=np.int64)

    energy = 0
    for v in range(size):
        net[v] = tails[v, 0]
    for e in range(len(ends)):
        i, j = ends[e, 0], ends[e, 1]
        _reroot(value, message, net, parent, queue, i, n)
        _reroot(value, message, net, parent, queue, j, n)
        _send(value, message, j, i, j < n)
        parent[j], net[i] = i, net[i] + net[j]
    for v in range(size):
        if parent[v] < 0:
            energy += _peak(value[v], zeros)
    _link(ends, head, links)

    for move in range(moves):
        if energy <= goal or len(ends) == 0:
            return energy, move
        slot = np.random.randint(0, len(ends))
        i, j = ends[slot, 0], ends[slot, 1]
        _reroot(value, message, net, parent, queue, i, n)
        own = _peak(value[i], zeros)
        _detach(value, message, net, parent, j)
        limit = own + int(temperature * -np.log(1.0 - np.random.random()))

        # The part with heat to spare offers its hot streams, and the other its cold streams.
        for side in range(2):
            root = i if (side == 0) == (net[i] >= net[j]) else j
            for t in range(width):
                whole[root, t], floor[side, t] = value[root, t], -_LOWEST // 2
            queue[0], waiting, counts[side] = root, 1, 0
            for _ in range(radius):
                if waiting == 0:
                    break
                at = np.random.randint(0, waiting)
                v, waiting = queue[at], waiting - 1
                queue[at] = queue[waiting]
                row, wanted = whole[v], (v >= n) == side
                e, leaf = head[v], True
                while e >= 0:
                    other = ends[e, 0] + ends[e, 1] - v
                    if parent[other] == v:
                        queue[waiting], waiting, leaf = other, waiting + 1, False
                    e = links[e, 0 if v < n else 1]
                if v != root and (wanted or not leaf):
                    above, sent, below, best = whole[parent[v]], message[v], value[v], _LOWEST
                    if v < n:
                        for t in range(width):
                            best = max(best, above[t] - sent[t])
                            row[t] = below[t] + best
                    else:
                        for back in range(width - 1, -1, -1):
                            u = np.uint64(back)
                            best = max(best, above[u] - sent[u])
                            row[u] = below[u] + best
                if wanted:
                    found[side, counts[side]] = v
                    counts[side] += 1
            lowest = floor[side]
            for at in range(counts[side]):
                row, best = whole[found[side, at]], _LOWEST
                if side == 1:
                    for t in range(width):
                        best = max(best, row[t])
                        row[t] = best
                for t in range(width):
                    lowest[t] = min(lowest[t], row[t])

        # Drop each stream that would fail even with the best of the other side everywhere.
        for side in range(2):
            kept = 0
            for at in range(counts[side]):
                if _peak(whole[found[side, at]], floor[1 - side]) <= limit:
                    found[side, kept] = found[side, at]
                    kept += 1
            counts[side] = kept
        new_i, new_j, new_own, best_score = i, j, own, np.inf
        for a in found[0, : counts[0]]:
            for b in found[1, : counts[1]]:
                if free[a, b - n]:
                    trial = _peak(whole[a], whole[b])
                    if trial <= limit:
                        score = trial + temperature * np.log(1e-300 - np.log(np.random.random()))
                        if score < best_score:
                            new_i, new_j, new_own, best_score = a, b, trial, score

        if new_i != i or new_j != j:
            free[i, j - n], free[new_i, new_j - n] = True, False
            ends[slot, 0], ends[slot, 1] = new_i, new_j
            energy += new_own - own
            _link(ends, head, links)
            _reroot(value, message, net, parent, queue, new_i, n)
            _reroot(value, message, net, parent, queue, new_j, n)
        _send(value, message, new_j, new_i, new_j < n)
        parent[new_j], net[new_i] = new_i, net[new_i] + net[new_j]
    return energy, moves
