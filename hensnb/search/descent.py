"""The local search: drop a match, and anneal until all the heat flows again.

A *round* repeats that until an annealing fails. Most rounds first set some blocks aside, and
search only the other streams, which are called the *core*.

A small network with more matches than streams has many cycles and seldom a block. So it is searched
in short rounds of swaps, and many of those start from the union of two good networks.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from hensnb.core.arrays import Bools, Ints, Pair
from hensnb.flow.chains import Chains, chains_from
from hensnb.flow.max_flow import FlowNetwork
from hensnb.search.annealer import Annealer, Tuning
from hensnb.search.block_trees import BlockTrees

#: Listing the blocks can take a second. With few streams that is the time of many rounds, so for
#: a network with many cycles the list waits for this round.
_FEW_STREAMS, _LATE_BLOCKS_ROUND = 60, 8
_FOR_MANY_CYCLES = Tuning(tree_moves=0, longest=2, boost=1)
#: The least and the most good networks to choose parents from, and the share of rounds that do.
_MIN_PARENTS, _MAX_PARENTS, _RECOMBINE_SHARE = 4, 10, 0.5
#: The share of rounds that set blocks aside, with few streams and with many.
_BLOCKS_SHARE_SMALL, _BLOCKS_SHARE_LARGE = 0.6, 0.9
#: Setting up a round counts as this many moves, so a budget also ends soon on a tiny instance.
_SETUP_MOVES = 30


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """What is searched: the heats, the pairs that may enter or leave, and those that stay."""

    chains: Chains
    movable: Bools
    locked: tuple[Pair, ...] = ()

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
    #: The best networks that rounds have ended with, the newest first among equals.
    parents: list[list[Pair]] = field(default_factory=list)

    def run(self, start: list[Pair]) -> Iterator[int]:
        """Search without end, yielding the moves made after each short step.

        The first round improves ``start``. With none, the search goes straight to the blocks.
        """
        all_streams = np.arange(len(self.space.chains.top))
        if start:
            yield from self.descend(start)
        blocks = BlockTrees(self.space.chains)
        blocks_share = (
            _BLOCKS_SHARE_SMALL if len(all_streams) < _FEW_STREAMS else _BLOCKS_SHARE_LARGE
        )
        blocks_round = _LATE_BLOCKS_ROUND if self._has_many_cycles() else 1
        for number in count(1):
            if number == blocks_round:
                yield from blocks.fill(self.space.movable, self._barred(self.space))
            core, fixed = all_streams, list[Pair]()
            if blocks.trees and (number == 1 or self.rng.random() < blocks_share):
                core, fixed = yield from self._set_aside(blocks)
            if fixed and len(fixed) + len(core) - 1 >= self.best_count():
                yield len(core)
                continue
            tuning = _FOR_MANY_CYCLES if self._has_many_cycles() else self.tuning
            joined = self._recombined() if tuning is _FOR_MANY_CYCLES and not fixed else []
            # Most rounds are short, and a few are long: 1, 2, 1, 4, 1, 2, 1, 8 and so on.
            lowest_bit = number & -number
            length = min(lowest_bit, tuning.longest)
            found = yield from self._round(core, fixed, joined, length, tuning)
            if found:
                self.add_parent(found)

    def add_parent(self, pairs: list[Pair]) -> None:
        self.parents = sorted([pairs, *self.parents], key=len)[:_MAX_PARENTS]

    @property
    def can_recombine(self) -> bool:
        """Whether the networks have many cycles, and there is a full set of parents."""
        return self._has_many_cycles() and len(self.parents) == _MAX_PARENTS

    def descend(self, start: list[Pair]) -> Iterator[int]:
        """Do one short round on all the streams, from ``start`` or else from a greedy network."""
        all_streams = np.arange(len(self.space.chains.top))
        yield from self._round(all_streams, [], start, 0.25, self.tuning)

    def _has_many_cycles(self) -> bool:
        return len(self.space.chains.top) < min(self.best_count(), _FEW_STREAMS)

    def _recombined(self) -> list[Pair]:
        """Return all the matches of two parents, or none for a round that starts afresh."""
        parents = self.parents
        if len(parents) < _MIN_PARENTS or self.rng.random() >= _RECOMBINE_SHARE:
            return []
        first, second = self.rng.choice(len(parents), 2, replace=False)
        return sorted({*parents[first], *parents[second]})

    def _report_with_blocks(self, pairs: list[Pair]) -> None:
        """Route the whole network, since the errors that each part may make could add up."""
        if (
            len(pairs) < self.best_count()
            and (whole := FlowNetwork(self.space.chains, pairs)).feasible
        ):
            self.report(pairs, whole)

    @staticmethod
    def _barred(space: SearchSpace) -> Ints:
        ends = [v for i, j in space.locked for v in (i, space.chains.n + j)]
        return np.array(ends, dtype=np.int64)

    def _set_aside(self, blocks: BlockTrees) -> Generator[int, None, tuple[Ints, list[Pair]]]:
        """Set blocks aside. Among the fewer streams left, larger blocks can then be listed."""
        share = self.rng.choice([0.6, 0.9, 1.0])
        core, fixed = blocks.set_aside(share, self.rng)
        while not blocks.complete and fixed and len(core) > 3:
            space, hot, cold = self.space.restricted(core)
            blocks = BlockTrees(space.chains)
            yield from blocks.fill(space.movable, self._barred(space))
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
