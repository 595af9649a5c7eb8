"""The default method: local search, block bounds and a MILP, run together."""

import math
import os
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import partial

import numpy as np
import psutil

from hensnb.bounds.blocks import EFFORT
from hensnb.bounds.sections import Bound, Section, best_bound, sections
from hensnb.clock import DEFAULT_SECONDS, Clock
from hensnb.errors import InputError
from hensnb.instance import Instance
from hensnb.models.solver import Solver
from hensnb.search.board import Board
from hensnb.search.descent import Search
from hensnb.search.progress import Progress
from hensnb.search.prover import Prover, worth_trying
from hensnb.search.start import Start, start_of
from hensnb.solution import Solution


def auto(
    instance: Instance,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    moves: int | None = None,
    solver: Solver | None = None,
    progress: bool | None = None,
) -> Solution:
    """Return the fewest matches found and a valid bound, stopping as soon as they meet.

    Parameters
    ----------
    time_limit
        Seconds; 10 by default, or no limit if ``moves`` is given. An interrupt also ends the
        solve, and returns the best network so far.
    workers
        The cores to use; by default all of them, up to 8.
    moves
        A budget of search moves for each worker. It leaves out the MILP, whose progress depends
        on the clock, so with one worker the result repeats exactly.
    solver
        The solver for the MILP.
    progress
        Whether to show the count, bound and time; by default only in terminals and notebooks.
    """
    if moves is not None and not (isinstance(moves, int | np.integer) and moves > 0):
        raise InputError(f"moves is {moves!r}. Give a whole number, 1 or more.")
    clock = Clock(DEFAULT_SECONDS if time_limit is None and moves is None else time_limit)
    start = start_of(instance)
    first = Bound(max(instance.n, instance.m), "every stream needs a match")
    board = Board(start.pairs, first, clock)
    team = _Team(start, board, seed, moves, solver or Solver())
    interrupted = _run(team.tasks(workers or min(available_cores(), 8)), board, Progress(progress))
    solution = Solution.from_flows(
        instance,
        start.flows(board.pairs),
        lower_bound=board.bound.value,
        bound_source=board.bound.source,
        stopped="interrupted" if interrupted else "time limit" if clock.left <= 0 else "",
        moves=sum(team.made.values()),
    )
    last = board.trace[-1]._replace(seconds=clock.elapsed, upper=solution.matches)
    return solution.replace(trace=[*board.trace, last])


def available_cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return psutil.cpu_count() or 1


class _Team:
    """The work of each thread. The kernels release the GIL, and the MILP has its own process."""

    def __init__(self, start: Start, board: Board, seed: int, moves: int | None, solver: Solver) -> None:
        self.start, self.board, self.seed, self.solver = start, board, seed, solver
        self.budget = moves or math.inf
        self.proving = moves is None and worth_trying(start.instance)
        self.made: dict[int, int] = {}
        self._steps: dict[int, Iterator[int]] = {}

    def tasks(self, workers: int) -> list[Callable[[], None]]:
        searches = [partial(self._search, number) for number in range(1, workers)]
        return [self._alone] if workers == 1 else [self._bound, *searches]

    def _search(self, number: int, until: float = math.inf) -> None:
        board = self.board
        if number not in self._steps:
            rng = np.random.default_rng([self.seed, number])
            search = Search(self.start.space, rng, board.offer_network, lambda: board.count)
            self._steps[number], self.made[number] = search.run(self.start.pairs), 0
        while board.running and board.clock.elapsed < until and self.made[number] < self.budget:
            self.made[number] += next(self._steps[number])

    def _analyse(self) -> list[Section]:
        """Find the bounds that need no solver: quickly first, then thoroughly if time allows."""
        found: list[Section] = []
        for effort in (EFFORT // 16, EFFORT):
            if not found or self.board.clock.left > 1:
                found = sections(self.start.instance, effort, lambda: self.board.running)
                self.board.offer_bound(best_bound(found))
        return found

    def _prover(self) -> Prover:
        prover = Prover(self.start.instance, self._analyse(), self.board, self.solver)
        prover.working = self.proving
        return prover

    def _bound(self) -> None:
        prover = self._prover()
        self._search(0, until=0.1)  # most small instances are settled by then
        prover.run(self.board.clock.limit)
        self._search(0)

    def _alone(self) -> None:
        """Take turns on one core: a little of each first, then half the rest each."""
        prover, clock = self._prover(), self.board.clock
        if self.proving:
            for seconds in (0.3, min(0.1 * clock.limit, 5), min(0.4 * clock.limit, 600)):
                self._search(0, until=clock.elapsed + seconds)
                prover.run(clock.elapsed + 2 * seconds if seconds < 600 else math.inf)
        self._search(0)


def _run(tasks: list[Callable[[], None]], board: Board, progress: Progress) -> bool:
    """Run the tasks until they end, showing progress. Returns whether it was interrupted."""
    interrupted = False
    with ThreadPoolExecutor(len(tasks), "hensnb") as pool:
        futures = []
        try:
            futures.extend(pool.submit(task) for task in tasks)
            while True:
                done, pending = wait(futures, timeout=0.1, return_when=FIRST_EXCEPTION)
                if not pending or any(future.exception() for future in done):
                    break
                progress.show(board.clock.elapsed, board.count, board.bound.value)
        except KeyboardInterrupt:
            interrupted = True
        finally:
            board.done.set()
            progress.close()
    for future in futures:
        future.result()
    return interrupted
