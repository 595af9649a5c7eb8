"""The local search: drop a match, and anneal until all the heat flows again.

A *round* of `LocalSearch` repeats that until the `Annealer` fails. Most rounds first set some
blocks aside, and search only the other streams, which are called the *core*. A block is a set of
streams that balances alone (see `hensnb.bounds.sections`). Each one that is served by its own tree
saves the network one match, and `BlockTrees` finds those.

A small network with more matches than streams has many cycles and seldom a block. So it is searched
in short rounds of swaps, and many of those start from the union of two good networks.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from hensnb.bounds.sections import EFFORT, find_blocks, pack_blocks
from hensnb.core import Bools, Ints, Pair
from hensnb.flow.max_flow import (
    GOAL,
    HEAT_SCALE,
    Chains,
    FlowNetwork,
    chains_from,
    remove,
    tail_sums,
)
from hensnb.matching.kernels.annealing import (
    NO_RULES,
    SwapRules,
    empty_cut_memory,
    swap_moves,
    tree_moves,
)

#: The temperatures at the start and the end of a cooling, as shares of the mean stream's heat.
#: Each cooling scales both by a log-normal factor of this width.
_FIRST_TEMPERATURE, _LAST_TEMPERATURE, _SPREAD = 0.002, 0.0007, 0.6
#: Past this many streams they fall in proportion, since every stream adds to the energy.
_COOLER_FROM = 35
#: The cold steps before a cooling, and the steps in the shortest one.
_QUENCH_STEPS, _COOLING_STEPS = 10, 30
#: The streams priced round each end in one tree move.
_TREE_RADIUS = 16
#: The most cuts that swap moves remember, and the most blocks that are tried as trees.
_MAX_CUTS, _MAX_TREES = 2000, 6000
#: How far out of balance, in integer units, a block may be and still be tried.
_SLACK = 8 * GOAL
#: Listing the blocks can take a second. With few streams that is the time of many rounds, so for
#: a network with many cycles the list waits for this round.
_FEW_STREAMS, _LATE_BLOCKS_ROUND = 60, 8
#: The least and the most good networks to choose parents from, and the share of rounds that do.
_MIN_PARENTS, _MAX_PARENTS, _RECOMBINE_SHARE = 4, 10, 0.5
#: The share of rounds that set blocks aside, with few streams and with many.
_BLOCKS_SHARE_SMALL, _BLOCKS_SHARE_LARGE = 0.6, 0.9
#: Setting up a round counts as this many moves, so a budget also ends soon on a tiny instance.
_SETUP_MOVES = 30


class Tuning(NamedTuple):
    """The settings that differ between kinds of round."""

    #: How many times longer the longest cooling is than the shortest.
    longest: int = 16
    #: How much longer a cooling is when success would equal or beat the best count.
    boost: int = 2
    #: The tree moves in one step for each stream, and the share of the usual swap moves.
    tree_moves: int = 6
    swaps: float = 1.0
    #: The cuts that swap moves remember for each stream.
    cuts: int = 20


FOR_MANY_CYCLES = Tuning(tree_moves=0, longest=2, boost=1)


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """What is searched: the heats, the pairs that may enter or leave, and those that stay."""

    chains: Chains
    movable: Bools
    locked: tuple[Pair, ...] = ()

    @property
    def locked_streams(self) -> Ints:
        return np.array([v for i, j in self.locked for v in (i, self.chains.n + j)], dtype=np.int64)

    def restricted(self, streams: Ints) -> tuple["SearchSpace", Ints, Ints]:
        """Return the space of some streams, with its hot and cold streams' indices here."""
        n = int((streams < self.chains.n).sum())
        hot, cold = streams[:n], streams[n:] - self.chains.n
        locked = tuple(
            (int(hot.searchsorted(i)), int(cold.searchsorted(j))) for i, j in self.locked
        )
        chains = chains_from(self.chains.heat[streams], n)
        return SearchSpace(chains, self.movable[np.ix_(hot, cold)].copy(), locked), hot, cold


@dataclass
class Annealer:
    """The moves on one network. ``movable`` marks the pairs that may enter or leave."""

    network: FlowNetwork
    movable: Bools
    rng: np.random.Generator
    tuning: Tuning
    #: Only swap moves keep these, so with rules there must be no tree moves.
    rules: SwapRules = NO_RULES

    def __post_init__(self) -> None:
        self.movable = self.movable.copy()  # the kernel marks it as it goes
        flow = self.network.flow
        self.memory = empty_cut_memory(flow, min(self.tuning.cuts * len(flow.cut), _MAX_CUTS))

    def anneal(self, length: float) -> Iterator[int]:
        """Cool once, yielding the moves made in each step. Stops early if all heat flows."""
        network, tuning = self.network, self.tuning
        size, k = network.chains.heat.shape
        mean_heat = network.chains.tails[: network.chains.n, 0].sum() / size
        # A swap's cost grows about as the square of the size, and a step must stay short.
        usual = np.clip(1_600_000 / size**2, 1, size**2)
        swaps = int(usual * tuning.swaps)
        rewires = int(min(tuning.tree_moves * size, 1_500_000 / k))
        steps = int(_COOLING_STEPS * length * np.clip(size / 40, 0.3, 3)) + 1
        mean_heat *= self.rng.lognormal(0, _SPREAD) * min(1, _COOLER_FROM / size)
        # Most shortfalls close at a low temperature, and a high one would undo more than it gains.
        quench = np.full(_QUENCH_STEPS, _LAST_TEMPERATURE / 2)
        cooling = np.geomspace(_FIRST_TEMPERATURE, _LAST_TEMPERATURE, steps)
        for temperature in mean_heat * np.append(quench, cooling):
            made = self.rewire(rewires, temperature) if rewires else 0
            yield made + self.swap(swaps, temperature)
            if network.feasible:
                return

    def swap(self, moves: int, temperature: float) -> int:
        """Make moves that may swap any match. Returns how many were made."""
        network, seed = self.network, self._seed()
        state = network.chains, network.flow, self.memory, self.movable, self.rules
        network.undelivered, made = swap_moves(*state, moves, temperature, network.goal, seed)
        return made

    def rewire(self, moves: int, temperature: float) -> int:
        """Make moves on a spanning forest, with the other matches' heat frozen."""
        network = self.network
        chains, ends, slots = network.chains, network.flow.ends, network.slots
        forest = self._heavy_forest()
        heat, free = chains.heat.copy(), self.movable.copy()
        for slot in set(slots.tolist()).difference(forest.tolist()):
            heat[ends[slot, 0]] -= network.crossings[slot]
            heat[ends[slot, 1]] += network.crossings[slot]
        free[ends[slots, 0], ends[slots, 1] - chains.n] = False
        tails, rewired, seed = tail_sums(heat), ends[forest], self._seed()
        _, made = tree_moves(
            tails, rewired, free, moves, temperature, _TREE_RADIUS, network.goal, seed
        )
        leaving = dict(zip(map(tuple, ends[forest].tolist()), forest.tolist(), strict=True))
        entering = []
        for pair in map(tuple, rewired.tolist()):
            if pair in leaving:
                del leaving[pair]
            else:
                entering.append(pair)
        for slot, pair in zip(leaving.values(), entering, strict=True):
            remove(chains, network.flow, slot)
            ends[slot] = pair
        network.refresh()
        return made

    def drop_lightest(self) -> bool:
        """Drop the lightest match, or a few while far from a tree. False if none can go."""
        network = self.network
        size = len(network.chains.top)
        ends = network.flow.ends
        degree = np.bincount(ends[network.slots].ravel(), minlength=size)
        slots = self._movable_slots()
        wanted = 1 + max(len(network) - 1.2 * size, 0) // 16
        dropped: list[int] = []
        for slot in slots[network.crossings[slots].sum(axis=1).argsort(kind="stable")]:
            if len(dropped) < wanted and degree[ends[slot]].min() > 1:
                degree[ends[slot]] -= 1
                dropped.append(slot)
        network.drop(dropped)
        return bool(dropped)

    def _movable_slots(self) -> Ints:
        slots = self.network.slots
        i, j = self.network.flow.ends[slots].T
        return slots[self.movable[i, j - self.network.chains.n]]

    def _heavy_forest(self) -> Ints:
        """Return the slots of a random spanning forest that favours the heavy matches."""
        slots = self._movable_slots()
        loads = self.network.crossings[slots].sum(axis=1) + 1.0
        slots = slots[np.argsort(-loads * self.rng.lognormal(0, 1, len(slots)), kind="stable")]
        size, ranks = len(self.network.chains.top), np.arange(1.0, len(slots) + 1)
        ends = self.network.flow.ends[slots].T.astype(np.int32)  # as SciPy needs before 1.17.1
        graph = sparse.csr_array((ranks, tuple(ends)), (size, size))
        return slots[minimum_spanning_tree(graph).data.astype(int) - 1]

    def _seed(self) -> int:
        return int(self.rng.integers(2**31))


@dataclass
class BlockTrees:
    """Blocks that a tree of matches can serve, each with such a tree."""

    chains: Chains
    streams: list[Ints] = field(default_factory=list)
    trees: list[list[Pair]] = field(default_factory=list)
    #: Whether blocks of every size were listed.
    complete: bool = False

    def fill(self, movable: Bools, barred: Ints) -> Iterator[int]:
        """Add the blocks that hold no ``barred`` stream, yielding the moves of each step."""
        tails = self.chains.tails
        size = len(tails)
        overall = find_blocks(tails, EFFORT, _SLACK)
        self.complete = overall.complete_to >= size
        lists = [overall.members]
        # Most blocks lie between two pinches, and there the same effort reaches larger ones.
        section = np.cumsum(tails.sum(axis=0) >= -_SLACK)
        top, bottom = section[self.chains.top], section[self.chains.bottom]
        unfinished = [] if self.complete else np.unique(top).tolist()
        for s in unfinished:
            yield 0
            among = np.flatnonzero((top == s) & (bottom == s))
            if 1 < len(among) < size:
                members = find_blocks(tails, EFFORT, _SLACK, among).members
                lists.append(members[members.sum(axis=1) > overall.complete_to])
        members = np.vstack(lists)
        members = members[(2 * members.sum(axis=1) <= size) & ~members[:, barred].any(axis=1)]
        rng = np.random.default_rng(0)
        order = np.argsort(members.sum(axis=1) + rng.random(len(members)), kind="stable")
        budget = min(EFFORT // 4, 10 * size**3)
        for row in order[:_MAX_TREES]:
            made = self._try(np.flatnonzero(members[row]), movable, int(row))
            yield made
            budget -= made
            if budget < 0:
                break

    def _try(self, streams: Ints, movable: Bools, seed: int) -> int:
        n = int((streams < self.chains.n).sum())
        hot, cold = streams[:n], streams[n:] - self.chains.n
        if not (len(hot) and len(cold)):
            return 0
        star = [(i, n) for i in range(n)] + [(0, j) for j in range(n + 1, len(streams))]
        ends, free = np.array(star, dtype=np.int64), movable[np.ix_(hot, cold)].copy()
        free[ends[:, 0], ends[:, 1] - n] = False
        tails = self.chains.tails[streams]
        temperature = 0.01 * np.abs(tails[:, 0]).mean()
        moves = len(streams) ** 2
        left, made = tree_moves(tails, ends, free, moves, temperature, len(streams), GOAL, seed)
        tree = [(int(hot[i]), int(cold[j - n])) for i, j in ends]
        if left <= GOAL and all(movable[pair] for pair in tree):
            self.streams.append(streams)
            self.trees.append(tree)
        return made

    def set_aside(self, share: float, rng: np.random.Generator) -> tuple[Ints, list[Pair]]:
        """Return the streams left over, and the matches of many disjoint blocks.

        The blocks take at most ``share`` of each residual. The rest is left for the other streams.
        """
        tails = self.chains.tails
        rest = np.ones(len(tails), dtype=bool)
        pairs: list[Pair] = []
        if self.trees:
            starts = np.cumsum([0, *map(len, self.streams)])
            members = np.concatenate(self.streams)
            needs = -np.array([tails[block].sum(axis=0) for block in self.streams]) / HEAT_SCALE
            room = (_SLACK - share * tails.sum(axis=0)) / HEAT_SCALE
            steps_a_block = 10 ** rng.uniform(0, 3) if len(tails) < 60 else 500
            steps = int(len(needs) * steps_a_block)
            seed = int(rng.integers(2**31))
            chosen = pack_blocks(starts, members, needs, room, len(tails), steps, seed)
            for b in np.flatnonzero(chosen):
                rest[self.streams[b]] = False
                pairs += self.trees[b]
        return np.flatnonzero(rest), pairs


@dataclass
class Parents:
    """The best networks that rounds have ended with, the newest first among equals."""

    rng: np.random.Generator
    cost: Callable[[list[Pair]], float] = len
    networks: list[list[Pair]] = field(default_factory=list)

    @property
    def is_full(self) -> bool:
        return len(self.networks) == _MAX_PARENTS

    def add(self, pairs: list[Pair]) -> None:
        self.networks = sorted([pairs, *self.networks], key=self.cost)[:_MAX_PARENTS]

    def recombined(self) -> list[Pair]:
        """Return all the matches of two parents, or none for a round that starts afresh."""
        if len(self.networks) < _MIN_PARENTS or self.rng.random() >= _RECOMBINE_SHARE:
            return []
        first, second = self.rng.choice(len(self.networks), 2, replace=False)
        return sorted({*self.networks[first], *self.networks[second]})


@dataclass
class LocalSearch:
    """One worker's search. It uses no clock, so a seed fixes all that it does.

    ``report`` receives each feasible set of matches with its flow, and
    ``best_count`` gives the count to beat.
    """

    space: SearchSpace
    rng: np.random.Generator
    report: Callable[[list[Pair], FlowNetwork], object]
    best_count: Callable[[], int]
    tuning: Tuning = Tuning()

    def __post_init__(self) -> None:
        self.parents = Parents(self.rng)

    def run(self, start: list[Pair]) -> Iterator[int]:
        """Search without end, yielding the moves made after each short step.

        The first round improves ``start``. With none, the search goes straight to the blocks.
        """
        all_streams = np.arange(len(self.space.chains.top))
        if start:
            yield from self.descend(start)
        blocks = BlockTrees(self.space.chains)
        is_small = len(all_streams) < _FEW_STREAMS
        blocks_share = _BLOCKS_SHARE_SMALL if is_small else _BLOCKS_SHARE_LARGE
        blocks_round = _LATE_BLOCKS_ROUND if self._has_many_cycles() else 1
        for number in count(1):
            if number == blocks_round:
                yield from blocks.fill(self.space.movable, self.space.locked_streams)
            core, fixed = all_streams, list[Pair]()
            if blocks.trees and (number == 1 or self.rng.random() < blocks_share):
                core, fixed = yield from self._set_aside(blocks)
            if fixed and len(fixed) + len(core) - 1 >= self.best_count():
                yield len(core)
                continue
            tuning = FOR_MANY_CYCLES if self._has_many_cycles() else self.tuning
            joined = self.parents.recombined() if tuning is FOR_MANY_CYCLES and not fixed else []
            # Most rounds are short, and a few are long: 1, 2, 1, 4, 1, 2, 1, 8 and so on.
            lowest_bit = number & -number
            length = min(lowest_bit, tuning.longest)
            found = yield from self._round(core, fixed, joined, length, tuning)
            if found:
                self.parents.add(found)

    @property
    def can_recombine(self) -> bool:
        """Whether the networks have many cycles, and there is a full set of parents."""
        return self._has_many_cycles() and self.parents.is_full

    def descend(self, start: list[Pair]) -> Iterator[int]:
        """Do one short round on all the streams, from ``start`` or else from a greedy network."""
        all_streams = np.arange(len(self.space.chains.top))
        yield from self._round(all_streams, [], start, 0.25, self.tuning)

    def _has_many_cycles(self) -> bool:
        return len(self.space.chains.top) < min(self.best_count(), _FEW_STREAMS)

    def _report_with_blocks(self, pairs: list[Pair]) -> None:
        """Route the whole network, since the errors that each part may make could add up."""
        if len(pairs) < self.best_count():
            whole = FlowNetwork(self.space.chains, pairs)
            if whole.feasible:
                self.report(pairs, whole)

    def _set_aside(self, blocks: BlockTrees) -> Generator[int, None, tuple[Ints, list[Pair]]]:
        """Set blocks aside. Among the fewer streams left, larger blocks can then be listed."""
        share = self.rng.choice([0.6, 0.9, 1.0])
        core, fixed = blocks.set_aside(share, self.rng)
        while not blocks.complete and fixed and len(core) > 3:
            space, hot, cold = self.space.restricted(core)
            blocks = BlockTrees(space.chains)
            yield from blocks.fill(space.movable, space.locked_streams)
            kept, pairs = blocks.set_aside(share, self.rng)
            if not pairs:
                break
            core, fixed = core[kept], fixed + [(int(hot[i]), int(cold[j])) for i, j in pairs]
        return core, fixed

    def _round(
        self, core: Ints, fixed: list[Pair], start: list[Pair], length: float, tuning: Tuning
    ) -> Generator[int, None, list[Pair]]:
        """Descend on the streams in ``core`` until a cooling fails. Returns the last network."""
        yield _SETUP_MOVES
        if not len(core):
            self._report_with_blocks(fixed)
            return []
        space, hot, cold = self.space.restricted(core)
        network = FlowNetwork(space.chains, start or space.locked)
        while not network.feasible:
            if not network.extend(space.movable):
                return []
            yield 1
        annealer = Annealer(network, space.movable, self.rng, tuning)
        while network.feasible:
            pairs = fixed + [(int(hot[i]), int(cold[j])) for i, j in network.pairs]
            if fixed:
                self._report_with_blocks(pairs)
            else:
                self.report(pairs, network)
            if (fixed and len(network) < len(core)) or not annealer.drop_lightest():
                break
            boost = tuning.boost if len(fixed) + len(network) <= self.best_count() else 1
            yield from annealer.anneal(length * boost)
        return pairs
