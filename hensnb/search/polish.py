"""Improve a network by solving part of it exactly.

The last match often goes only when some streams balance exactly. Annealing rarely lands on such
a point, and branch and cut is drawn to it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from hensnb.core.arrays import Pair
from hensnb.search.branch_and_cut import BranchAndCut, Verdict

#: LP solves for one neighbourhood. With more pairs than this, annealing uses the time better.
SOLVES = 100
MOST_PAIRS = 600


@dataclass
class Polisher:
    """``offer`` receives each network found, and says whether it keeps the rules."""

    prover: BranchAndCut
    offer: Callable[[list[Pair]], bool]
    rng: np.random.Generator
    #: The share of matches set free. It adapts, so that about half the searches finish.
    share: float = 0.5

    def __call__(self, pairs: list[Pair], attempts: int) -> Iterator[int]:
        """Free the matches of some random streams and look for fewer, yielding the work done."""
        n, size = self.prover.chains.n, len(self.prover.chains.top)
        for _ in range(attempts):
            turn = self.rng.permutation(size)
            order = sorted(pairs, key=lambda pair: min(turn[pair[0]], turn[n + pair[1]]))
            self.prover.ask(len(pairs) - 1, order[round(self.share * len(pairs)) :])
            for _ in range(SOLVES):
                outcome = self.prover.step(1)
                yield self.prover.work
                if outcome != Verdict.OPEN:
                    break
            if outcome == Verdict.FOUND and self.offer(self.prover.network):
                pairs = self.prover.network
            self.share = float(
                np.clip(self.share + (0.02 if outcome == Verdict.EXHAUSTED else -0.02), 0.1, 1)
            )
