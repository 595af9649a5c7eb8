"""Improve a network by solving part of it exactly.

The last match often goes only when some streams balance exactly. Annealing rarely lands on such
a point, and branch and cut is drawn to it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from hensnb.arrays import Pair
from hensnb.kernels.master.tree import EXHAUSTED, FOUND, PAUSED
from hensnb.search.master import Master

#: LP solves in one step, steps for one neighbourhood, and the search moves that a step is worth.
SOLVES, STEPS, MOVES = 10, 10, 1000


@dataclass
class Polisher:
    """``offer`` receives each network found, and says whether it keeps the rules."""

    master: Master
    offer: Callable[[list[Pair]], bool]
    rng: np.random.Generator
    #: The share of matches set free. It adapts, so that about half the searches finish.
    share: float = 0.5

    def __call__(self, pairs: list[Pair], attempts: int) -> Iterator[int]:
        """Free the matches of some random streams and look for fewer, yielding the work done."""
        n, size = self.master.chains.n, len(self.master.chains.top)
        for _ in range(attempts):
            turn = self.rng.permutation(size)
            order = sorted(pairs, key=lambda pair: min(turn[pair[0]], turn[n + pair[1]]))
            self.master.ask(len(pairs) - 1, order[round(self.share * len(pairs)) :])
            for _ in range(STEPS):
                outcome = self.master.step(SOLVES)
                yield MOVES
                if outcome != PAUSED:
                    break
            if outcome == FOUND and self.offer(self.master.network):
                pairs = self.master.network
            self.share = float(
                np.clip(self.share + (0.02 if outcome == EXHAUSTED else -0.02), 0.1, 1)
            )
