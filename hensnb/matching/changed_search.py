"""The search of ``auto``, for a model whose objective and added rows use only the matches.

Cuts and partitions hold for every network, whatever it costs. So branch and cut needs only the
weights and the rows, and rules out one cost after another. The local search keeps to the rows, and
has one more of its own: it must cost less than the network that it has.
"""

import math
import threading
from collections.abc import Collection, Generator, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hensnb.bounds.sections import MODEL_EFFORT, sections
from hensnb.core import Floats, Instance, Pair
from hensnb.flow.max_flow import FlowNetwork, chains_of
from hensnb.matching.auto import SEARCH_BESIDE_UNIONS, interleaved
from hensnb.matching.branch_and_cut import BranchAndCut, Verdict
from hensnb.matching.kernels.annealing import SwapRules
from hensnb.matching.local_search import FOR_MANY_CYCLES, Annealer, Parents
from hensnb.matching.routing import route
from hensnb.matching.subproblems import search_unions
from hensnb.matching.terms import MatchTerms
from hensnb.runtime.clock import Clock
from hensnb.runtime.progress import watch

#: Each question of the proof allows this much more cost than the last, in typical matches.
_STRIDE = 0.3
#: The stride is also at least this share of the gap, so that the questions stay few.
_STRIDE_OF_GAP = 0.1
#: A lone worker searches for this share of the work that it proves for.
_SEARCH_ALONE = 0.5
#: The length of each cooling. Many short rounds find cheaper networks than a few long ones.
_COOLING_LENGTH = 0.3
#: Adding or dropping a match takes about as long as so many moves.
_MENDING_MOVES = 50


@dataclass
class ChangedSearch:
    """One solve. ``best`` is the cheapest network so far, and none costs less than ``bound``.

    It ends once the ``gap`` between the two, relative to the cost plus ``offset``, is closed.
    """

    instance: Instance
    terms: MatchTerms
    clock: Clock
    seed: int
    gap: float
    offset: float

    def __post_init__(self) -> None:
        terms = self.terms
        self.sections = sections(self.instance, MODEL_EFFORT, lambda: self.clock.left > 0)
        self.movable = terms.worth_matching(self.sections[0].most > 0)
        self.best: list[Pair] | None = None
        self.bound = float(terms.weights[self.movable].clip(max=0).sum())
        #: The most that a network may cost to be of interest. At first, every network is.
        self.goal = float(terms.weights[self.movable].clip(min=0).sum()) + 0.5
        #: Whether branch and cut has ended, or else has met a case that it cannot decide.
        self.is_finished = self.is_undecided = False
        self.nodes = 1
        self._done, self._lock = threading.Event(), threading.Lock()

    def run(self, workers: int) -> bool:
        """Let one worker prove, and the others search. Returns True on Ctrl-C."""
        if (self.terms.rows.clip(min=0).sum(axis=(0, 1)) < self.terms.needs).any():
            self.bound = math.inf  # a row fails even with every match that helps it
            return False
        if not FlowNetwork.of(self.instance, np.argwhere(self.movable)).feasible:
            self.is_undecided = True  # the MILP can tell whether tolerance would let one through
            return False
        jobs = [self._prove(), *map(self._search, range(1, workers))]
        if workers == 1:
            jobs = [interleaved(self._prove(), self._search(0), lambda: _SEARCH_ALONE)]
        tasks = [partial(self._work, job) for job in jobs]
        return watch(tasks, lambda: self._is_running, self._end, lambda: None)

    def offer(self, pairs: Collection[Pair]) -> bool:
        """Keep matches that carry all the heat, if they are the best yet. False if they fail."""
        terms, pairs = self.terms, sorted(set(pairs))
        if not terms.allows(pairs):
            return False
        cost = terms.cost(pairs)
        if cost <= self.goal and self.instance.required and route(self.instance, pairs) is None:
            return False
        with self._lock:
            if cost <= self.goal and not self._done.is_set():
                self.best = pairs
                self.goal = min(terms.better_than(pairs), cost - self.gap * abs(cost + self.offset))
        return True

    @property
    def _is_running(self) -> bool:
        return not self._done.is_set() and self.clock.left > 0

    def _end(self) -> None:
        with self._lock:
            self._done.set()

    def _work(self, job: Iterator[int]) -> None:
        for _ in job:
            if not self._is_running:
                return
        self._end()

    def _prove(self) -> Iterator[int]:
        """Find a first network, and then rule out one cost after another from the LP's up."""
        prover = BranchAndCut(self.instance, self.sections, self.seed, self.terms)
        level = math.inf
        while True:
            prover.ask(min(level, self.goal))
            while (verdict := self._step(prover)) is Verdict.OPEN:
                yield prover.work
                if level == math.inf and self.best and prover.path:
                    break
            if verdict is Verdict.UNDECIDED:
                self.is_undecided = True
                return
            if verdict is Verdict.OPEN:
                level = prover.path[0].value - 0.01
            elif prover.most >= (goal := self.goal):
                above = self.terms.least_above(goal) if self.best else math.inf
                self.bound = max(self.bound, above)
                self.is_finished = True
                return
            else:
                self.bound = max(self.bound, self.terms.least_above(prover.most))
                level = self._level_after(self.bound)

    def _step(self, prover: BranchAndCut) -> Verdict:
        """Solve one LP. After a network is found, the same tree is searched for a cheaper one."""
        verdict = prover.step(1)
        self.nodes += prover.rounds == 0
        if verdict is Verdict.FOUND:
            verdict = Verdict.OPEN if self.offer(prover.network) else Verdict.UNDECIDED
        if verdict is Verdict.OPEN:
            prover.most = min(prover.most, self.goal)
        return verdict

    def _level_after(self, bound: float) -> float:
        stride = max(_STRIDE, _STRIDE_OF_GAP * (self.goal - bound))
        if divisor := self.terms.divisor:
            return bound + divisor * (max(round(stride / divisor), 1) - 1 + 1e-6)
        return bound + stride

    def _search(self, number: int) -> Iterator[int]:
        """Anneal, and once there are enough good networks, also search their unions."""
        parents = Parents(np.random.default_rng([self.seed, number]), self.terms.cost)
        rounds = self._rounds(parents)
        while not parents.is_full:
            yield next(rounds)
        prover = BranchAndCut(self.instance, self.sections, self.seed + number, self.terms)
        unions = search_unions(prover, parents, self.offer)
        yield from interleaved(unions, rounds, lambda: SEARCH_BESIDE_UNIONS)

    def _rounds(self, parents: Parents) -> Iterator[int]:
        while True:
            start = parents.recombined() or list(self.instance.required)
            if found := (yield from self._descend(start, parents.rng)):
                parents.add(found)

    def _descend(
        self, start: list[Pair], rng: np.random.Generator
    ) -> Generator[int, None, list[Pair]]:
        """Ask for a cheaper network until a cooling fails. Returns the last that was found."""
        terms, network = self.terms, FlowNetwork(chains_of(self.instance), start)
        gains = np.ascontiguousarray(np.dstack([terms.rows, -terms.weights]))
        needs = np.append(terms.needs, -math.inf)
        rules = SwapRules(gains, np.zeros(len(needs)))
        movable = self.movable & ~self.instance.mask(self.instance.required)
        annealer = Annealer(network, movable, rng, FOR_MANY_CYCLES, rules)
        found: list[Pair] = []
        while True:
            before = len(network)
            is_mended = _mend(annealer, needs)
            yield _MENDING_MOVES * (3 + abs(len(network) - before))
            if not is_mended:
                return found
            if len(annealer.memory.ends) < len(network.flow.ends):  # the network has more slots
                annealer = replace(annealer)
            if not network.feasible:
                yield from annealer.anneal(_COOLING_LENGTH)
            if not (network.feasible and self.offer(network.pairs)):
                return found
            found = sorted(set(network.pairs))
            needs[-1] = -terms.better_than(found)


def _mend(annealer: Annealer, needs: Floats) -> bool:
    """Drop or add matches until the annealer's rules hold, and then add what they leave room for.

    The last rule is the one on the cost. Returns False if no single change brings the rules closer.
    """
    network, rng, (gains, slack) = annealer.network, annealer.rng, annealer.rules
    while True:
        pairs, loads = network.pairs, network.crossings[network.slots].sum(axis=1)
        signs, harm = np.ones(annealer.movable.shape), np.ones(annealer.movable.shape)
        for pair, load in zip(pairs, loads, strict=True):
            signs[pair], harm[pair] = -1, 1 + load
        slack[:] = gains[signs < 0].sum(axis=0) - needs
        after = slack + signs[..., None] * gains
        mended = (after.clip(max=0) - slack.clip(max=0)).sum(axis=2) * annealer.movable
        luck = rng.lognormal(0, 0.5, signs.shape)
        if (slack < 0).any():
            worth = mended / harm * luck
        elif network.feasible:
            return True
        else:
            may_enter = annealer.movable & (signs > 0) & (mended == 0)
            prices = 0.2 - gains[..., -1].clip(max=0)
            worth = network.reliefs(may_enter) / prices**3 * luck  # so that cheap pairs come first
        if worth.max() <= 0:
            return bool((slack >= 0).all())
        i, j = divmod(int(worth.argmax()), worth.shape[1])
        if signs[i, j] > 0:
            network.add((i, j))
        else:
            network.drop(network.slots[[pair == (i, j) for pair in pairs]])
