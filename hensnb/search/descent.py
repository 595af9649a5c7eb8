"""The local search: drop a match, and anneal until all the heat flows again.

A *round* repeats that until an annealing fails. Most rounds first set some blocks aside, and
search only the other streams, which are called the *core*.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from hensnb.core.arrays import Bools, Ints, Pair
from hensnb.kernels.chains import Chains, chains_from
from hensnb.kernels.max_flow import FlowNetwork
from hensnb.search.annealer import Annealer, Tuning
from hensnb.search.block_trees import BlockTrees

#: Listing the blocks can take a second. With few streams that is the time of many rounds, and a
#: network with more matches than streams seldom has a block. The list then waits for this round.
_FEW_STREAMS, _BLOCKS_LATER = 60, 8
#: The share of rounds that set blocks aside, with few streams and with many.
_WITH_BLOCKS = 0.6, 0.9


@dataclass(frozen=True, eq=False)
class Space:
    """What is searched: the heats, the pairs that may enter or leave, and those that stay."""

    chains: Chains
    movable: Bools
    locked: tuple[Pair, ...] = ()

    def restricted(self, streams: Ints) -> tuple["Space", Ints, Ints]:
        """Return the space of some streams, with its hot and cold streams' indices here."""
        n = int((streams < self.chains.n).sum())
        hot, cold = streams[:n], streams[n:] - self.chains.n
        locked = tuple(
            (int(hot.searchsorted(i)), int(cold.searchsorted(j))) for i, j in self.locked
        )
        chains = chains_from(self.chains.heat[streams], n)
        return Space(chains, self.movable[np.ix_(hot, cold)].copy(), locked), hot, cold


@dataclass
class Search:
    """One worker's search. It knows no clock, so a seed fixes all that it does.

    ``report`` receives each feasible set of matches with its flow, and
    ``record`` gives the count to beat.
    """

    space: Space
    rng: np.random.Generator
    report: Callable[[list[Pair], FlowNetwork], object]
    record: Callable[[], int]
    tuning: Tuning = Tuning()

    def run(self, start: list[Pair]) -> Iterator[int]:
        """Search without end, yielding the moves made after each short step.

        The first round improves ``start``. With none, the search goes straight to the blocks.
        """
        everyone = np.arange(len(self.space.chains.top))
        if start:
            yield from self.descend(start)
        blocks, is_large = BlockTrees(self.space.chains), len(everyone) >= _FEW_STREAMS
        is_tangled = not is_large and len(everyone) < self.record()
        for number in count(1):
            if number == (_BLOCKS_LATER if is_tangled else 1):
                yield from blocks.fill(self.space.movable, self._barred(self.space))
            core, fixed = everyone, list[Pair]()
            if blocks.trees and (number == 1 or self.rng.random() < _WITH_BLOCKS[is_large]):
                core, fixed = yield from self._set_aside(blocks)
            if fixed and len(fixed) + len(core) - 1 >= self.record():
                yield len(core)
                continue
            # Most rounds are short, and a few are long.
            yield from self._round(core, fixed, [], min(number & -number, self.tuning.longest))

    def descend(self, start: list[Pair]) -> Iterator[int]:
        """Do one short round on all the streams, from ``start`` or else from a greedy network."""
        yield from self._round(np.arange(len(self.space.chains.top)), [], start, 0.25)

    def _report_with_blocks(self, pairs: list[Pair]) -> None:
        """Route the whole network, since the errors that each part may make could add up."""
        if len(pairs) < self.record() and (whole := FlowNetwork(self.space.chains, pairs)).feasible:
            self.report(pairs, whole)

    @staticmethod
    def _barred(space: Space) -> Ints:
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
        self, core: Ints, fixed: list[Pair], start: list[Pair], length: float
    ) -> Iterator[int]:
        """Descend on the streams in ``core`` until a cooling fails."""
        yield 1
        if not len(core):
            self._report_with_blocks(fixed)
            return
        space, hot, cold = self.space.restricted(core)
        network = FlowNetwork(space.chains, start or space.locked)
        while not network.feasible:
            if not network.extend(space.movable):
                return
            yield 1
        annealer = Annealer(network, space.movable, self.rng, self.tuning)
        while network.feasible:
            pairs = fixed + [(int(hot[i]), int(cold[j])) for i, j in network.pairs]
            if fixed:
                self._report_with_blocks(pairs)
            else:
                self.report(pairs, network)
            if (fixed and len(network) < len(core)) or not annealer.shed():
                break
            close = len(fixed) + len(network) <= self.record()
            yield from annealer.anneal(length * (self.tuning.boost if close else 1))
