"""The default method: local search and proofs, run together.

The kernels release the GIL, so each worker is a thread.
"""

import math
import os
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hensnb.bounds.certificate import Evidence, claim_of
from hensnb.bounds.sections import EFFORT, QUICK_EFFORT, Section, best_bound, sections
from hensnb.core import Instance, Pair, Solution
from hensnb.core.proof import every_stream
from hensnb.errors import HensnbWarning, InputError
from hensnb.matching import branch_and_cut, exact, subproblems
from hensnb.matching.incumbent import Incumbent, SearchStart, least_seconds, start_of
from hensnb.matching.local_search import LocalSearch
from hensnb.matching.routing import route
from hensnb.matching.shared_proof import SharedProof, work_on
from hensnb.runtime.clock import DEFAULT_SECONDS, Clock
from hensnb.runtime.machine import available_cores
from hensnb.runtime.processes import connected
from hensnb.runtime.progress import Progress, watch
from hensnb.runtime.solver import Solver

#: The most moves that a lone worker makes after each pass of the analysis.
OPENING_MOVES = 50_000
#: The other workers help the proof after so long with no better network, and then search for
#: this share of the work that they prove for. After a longer wait the share falls in proportion.
STALLED_SECONDS, SEARCH_BESIDE_PROOF, LONG_STALLED_SECONDS = 3.0, 0.5, 10.0
#: The first worker only proves at first. Then, while a gap of two or more is still narrowing by
#: better networks, it searches for a multiple of the work that it proves for.
HEAD_START_SECONDS, IMPROVING_SECONDS, SEARCH_WHILE_IMPROVING = 0.1, 1.0, 4.0
#: The local search gets this share of the work that branch and cut gets on unions of its networks.
SEARCH_BESIDE_UNIONS = 0.3


def auto(
    instance: Instance,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    moves: int | None = None,
    solver: Solver | None = None,
    progress: bool | None = None,
    client: Any = None,
    store: str | os.PathLike[str] | None = None,
    certify: bool = False,
) -> Solution:
    """Return the fewest matches found and a valid bound, stopping as soon as they meet.

    Parameters
    ----------
    instance, seed
        The interval heats, and the random seed.
    time_limit
        Seconds; 10 by default, or no limit if ``moves`` is given. An interrupt also ends the
        solve, and returns the best network so far.
    workers
        The cores to use; by default all of them, up to 8.
    moves
        A budget of work for each worker, counted in search moves. With one worker and a seed,
        the result then repeats exactly, on any processor. It leaves out the MILP and the cuts on
        over 1,000 pairs, which depend on the clock.
    solver
        The solver for the tightened MILP. Any but HiGHS also replaces our own branch and cut.
    progress
        Whether to show the count, bound and time; by default only in terminals and notebooks.
    client
        A Dask client, or a scheduler's address. The proof then runs there, and the search here.
    store
        A folder that keeps the proof as it grows. A later solve goes on from what it finds there.
    certify
        Whether to keep the evidence for the bound. `hensnb.solve` sets it for a certificate.

    Examples
    --------
    >>> hn.solve(hn.Instance([5, 3], [4, 4]), "auto", workers=1, moves=1000).status
    'optimal'
    """
    if moves is not None and not (isinstance(moves, int | np.integer) and moves > 0):
        raise InputError(f"moves is {moves!r}. Give a whole number, 1 or more.")
    clock = Clock(DEFAULT_SECONDS if time_limit is None and moves is None else time_limit)
    if (least := least_seconds(instance)) > 1.1 * clock.limit + 1:
        warnings.warn(
            f"{instance.name!r} is so large that the least useful time limit is about "
            f"{least:.0f} s. The first network takes that long, so the limit of {clock.limit:g} s "
            "will be passed. For a quicker one, round the temperatures or split the plant.",
            HensnbWarning,
            stacklevel=1,
        )
    start = start_of(instance)
    incumbent = Incumbent(start.pairs, every_stream(instance), clock)
    folder = Path(store) if store else None
    with (
        connected(client) if client else nullcontext() as cluster,
        closing(Progress(progress)) as line,
    ):
        threads = SearchWorkers(
            start, incumbent, seed, moves or math.inf, solver or Solver(), certify, folder, cluster
        )
        interrupted = watch(
            threads.tasks(workers or min(available_cores(), 8)),
            lambda: incumbent.running,
            incumbent.close,
            lambda: line.show(
                clock.elapsed, f"best {incumbent.count}   bound {incumbent.bound.value}"
            ),
        )
    stopped = ""
    if interrupted:
        stopped = "interrupted"
    elif clock.left <= 0:
        stopped = "time limit"
    solution = Solution.from_flows(
        instance,
        start.flows(incumbent.pairs, incumbent.routed),
        lower_bound=incumbent.bound.value,
        bound_source=incumbent.bound.source,
        stopped=stopped,
        moves=sum(threads.moves.values()),
        evidence=Evidence.of(incumbent.claim) if certify else None,
    )
    last = incumbent.trace[-1]._replace(seconds=clock.elapsed, upper=solution.matches)
    return solution.replace(trace=[*incumbent.trace, last])


@dataclass
class SearchWorkers:
    """The first worker proves while it can, and the others search. One alone takes turns.

    Once a single count is left to rule out and the search has stalled, the others prove too.
    """

    start: SearchStart
    incumbent: Incumbent
    seed: int
    #: The moves that each worker may make.
    budget: float
    solver: Solver
    #: Whether to log the proof, the folder that keeps its subtrees, and a Dask client to run it.
    logged: bool
    store: Path | None
    client: Any

    def __post_init__(self) -> None:
        self.instance = self.start.instance
        self.may_branch = branch_and_cut.fits(self.instance)
        self.uses_milp = self.budget == math.inf and exact.worth_trying(self.instance)
        self.proof: SharedProof | None = None
        self.sections: list[Section] = []
        #: The work done by each worker, in search moves.
        self.moves: dict[int, int] = {}

    def tasks(self, workers: int) -> list[Callable[[], None]]:
        """Return one function for each worker."""
        first = self._alone() if workers == 1 else self._prove_then_search()
        jobs = [first, *(self._search_then_help(number) for number in range(1, workers))]
        return [partial(self._work, number, job) for number, job in enumerate(jobs)]

    def _work(self, number: int, job: Generator[int, None, None]) -> None:
        self.moves[number] = 0
        with closing(job):
            while self.incumbent.running and self.moves[number] < self.budget:
                self.moves[number] += next(job)

    def _prove_then_search(self) -> Generator[int, None, None]:
        def share() -> float:
            best = self.incumbent
            is_far = best.count > best.bound.value + 1 and best.clock.elapsed > HEAD_START_SECONDS
            is_improving = best.seconds_unimproved < IMPROVING_SECONDS
            return SEARCH_WHILE_IMPROVING if is_far and is_improving else 0.0

        yield from self._analyse()
        search = self._search(0, from_start=False)
        yield from interleaved(self._raise_bound(), search, share)
        if self.uses_milp:
            self._milp().run(self.incumbent.clock.limit)
        yield from search

    def _search_then_help(self, number: int) -> Generator[int, None, None]:
        search, incumbent = self._search(number), self.incumbent

        def share() -> float:
            waited = max(incumbent.seconds_unimproved, LONG_STALLED_SECONDS)
            return SEARCH_BESIDE_PROOF * LONG_STALLED_SECONDS / waited

        while not (
            self.proof
            and self.may_branch
            and not self.client
            and incumbent.count == incumbent.bound.value + 1
            and incumbent.seconds_unimproved >= STALLED_SECONDS
        ):
            yield next(search)
        yield from interleaved(self.proof.work(self.seed + number), search, share)
        yield from search

    def _alone(self) -> Generator[int, None, None]:
        """Give the search and the branch and cut equal work; then the MILP, in growing turns."""
        search, clock = self._search(0), self.incumbent.clock
        opening = min(self.instance.allowed.size**2 // 4, OPENING_MOVES)
        # The second pass of the analysis can take seconds, so search before it.
        yield from interleaved((1 for _ in self._analyse()), search, lambda: opening)
        yield from interleaved(self._raise_bound(), search, lambda: 1)
        # Any solver but HiGHS needs seconds to start, so its turns begin longer.
        prover, turn = self._milp(), 0.3 if self.solver.name == "HIGHS" else 1.5
        while self.uses_milp and prover.working:
            until = clock.elapsed + turn
            while clock.elapsed < until:
                yield next(search)
            prover.run(min(until + 2 * turn, clock.limit))
            turn *= 4
        yield from search

    def _analyse(self) -> Iterator[int]:
        """Find the bounds that need no search: quickly first, then thoroughly if time allows."""
        for effort in (QUICK_EFFORT, EFFORT):
            if not self.sections or self.incumbent.clock.left > 1:
                known = [s.most for s in self.sections] or [self.start.most / self.instance.total]
                self.sections = sections(
                    self.instance, effort, lambda: self.incumbent.running, known
                )
                self.incumbent.offer_bound(best_bound(self.sections), claim_of(self.sections))
                yield 0

    def _search(self, number: int, from_start: bool = True) -> Iterator[int]:
        rng = np.random.default_rng([self.seed, number])
        incumbent, space = self.incumbent, self.start.space
        if len(space.chains.top) >= subproblems.MIN_STREAMS:
            yield from subproblems.improve_by_windows(space, rng, incumbent)
        search = LocalSearch(space, rng, incumbent.offer_network, lambda: incumbent.count)
        steps = search.run(self.start.pairs if from_start else [])
        while not (self.proof and self.may_branch and search.can_recombine):
            yield next(steps)
        prover = branch_and_cut.BranchAndCut(self.instance, self.sections, self.seed + number)
        unions = subproblems.search_unions(prover, search.parents, self._offer)
        yield from interleaved(unions, steps, lambda: SEARCH_BESIDE_UNIONS)

    def _offer(self, pairs: list[Pair]) -> bool:
        """Offer a network from branch and cut, which ignores the required matches' loads."""
        feasible = not self.instance.required or route(self.instance, pairs) is not None
        if feasible:
            self.incumbent.offer_network(pairs)
        return feasible

    def _raise_bound(self) -> Iterator[int]:
        """Rule out one count after another, from the bound up, until a network is found."""
        if self.solver.name != "HIGHS":
            return
        if not self.may_branch:  # cuts alone may still raise the bound, if there is time for them
            seconds = self.incumbent.clock.limit
            if self.budget < math.inf or not branch_and_cut.root_fits(self.instance, seconds):
                return
        self.proof = SharedProof(
            self.instance, self.sections, self.incumbent, self._offer, self.logged, self.store
        )
        if self.client and self.may_branch:
            yield from work_on(self.client, self.proof)
        else:
            yield from self.proof.work(self.seed)

    def _milp(self) -> exact.MilpProver:
        return exact.MilpProver(self.instance, self.sections, self.incumbent, self.solver)


def interleaved(
    proof: Iterator[int], search: Iterator[int], share: Callable[[], float]
) -> Iterator[int]:
    """Follow each step of a proof with ``share`` times its work in search, or one step if idle."""
    owed = 0.0
    for work in proof:
        yield work
        if work:
            owed += share() * work
        else:
            owed = 1
        while owed > 0:
            made = next(search)
            yield made
            owed -= made
