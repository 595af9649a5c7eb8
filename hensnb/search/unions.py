"""Look for a better network among the matches of several good ones, by branch and cut.

Such a union has a third of the pairs or fewer, so its tree is small. Ruling a count out there
proves nothing about the instance.
"""

from collections.abc import Callable, Iterator

import numpy as np

from hensnb.core.arrays import Pair
from hensnb.search.branch_and_cut import BranchAndCut, Verdict
from hensnb.search.descent import LocalSearch

#: The LP solves after which a union is given up.
MAX_SOLVES = 800
#: The networks in the first union. The number rises after a union that took few solves, and falls
#: after one that was given up.
_FIRST_PARENTS, _STEP = 3.0, 0.25
_FEW_SOLVES = 100


def search_unions(
    prover: BranchAndCut, search: LocalSearch, offer: Callable[[list[Pair]], bool]
) -> Iterator[int]:
    """Search one union of the local search's parents after another, yielding the work done."""
    wanted = _FIRST_PARENTS
    while True:
        chosen = search.rng.permutation(len(search.parents))[: round(wanted)]
        parents = [search.parents[at] for at in chosen]
        union = prover.instance.mask([pair for parent in parents for pair in parent])
        left_out = prover.numbers[~union[tuple(prover.pairs.T)]]
        prover.ask(min(map(len, parents)) - 1, within=(2 * left_out).tolist())
        verdict, solves = Verdict.OPEN, 0
        while verdict is Verdict.OPEN and solves < MAX_SOLVES:
            verdict = prover.step(1)
            solves += 1
            yield prover.work
        if verdict is Verdict.FOUND and offer(prover.network):
            search.add_parent(prover.network)
        elif verdict is Verdict.OPEN:
            wanted -= _STEP
        elif solves < _FEW_SOLVES:
            wanted += _STEP
        wanted = float(np.clip(wanted, 2, len(search.parents)))
