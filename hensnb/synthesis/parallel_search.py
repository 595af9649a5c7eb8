"""Improve a network on every core. The kernels release the GIL, so each worker is a thread."""

import logging
import threading
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from hensnb.runtime.progress import watch
from hensnb.synthesis.annealers import CostAnnealer, CountAnnealer
from hensnb.synthesis.initial import InitialNetwork
from hensnb.synthesis.layout import Layout
from hensnb.synthesis.plant import Plant
from hensnb.synthesis.state import DesignBudget, DesignSearchState, describe

_log = logging.getLogger(__name__)

#: With no limit given, a search ends after so many moves with no gain, times the square of the
#: number of streams. The cost gains in many small steps, and takes longer.
_PATIENCE_AT_TARGETS, _PATIENCE_FOR_COST = 800, 2500


class ParallelDesignSearch(DesignSearchState):
    """One search from a ``start``, which need not be feasible.

    It ends early with a network that has no split and only ``enough`` exchangers.
    """

    def __init__(
        self,
        plant: Plant,
        start: InitialNetwork,
        budget: DesignBudget,
        enough: float = 0,
        value_to_beat: float = np.inf,
    ) -> None:
        super().__init__(plant, start.layout, budget, value_to_beat)
        self.enough = enough
        if not plant.at_targets:
            CostAnnealer(self, np.random.default_rng(0)).optimise_and_offer(start.layout)
        if start.is_feasible and (plant.at_targets or plant.breaches(start.layout)):
            self.offer(start.layout)

    def run(
        self, share: float = 1.0, give_up_at: float = 1.0, moves: float = np.inf
    ) -> Layout | None:
        """Search for ``moves``, or until a ``share`` of the budget is spent, and return the best.

        If nothing is feasible when the share ``give_up_at`` is spent, it returns None.
        """
        _log.info("Annealing until %.0f%% of the budget is spent", 100 * share)
        annealer = CountAnnealer if self.plant.at_targets else CostAnnealer
        patience = np.inf
        if self.budget.may_stall:
            factor = _PATIENCE_AT_TARGETS if self.plant.at_targets else _PATIENCE_FOR_COST
            patience = factor * self.plant.streams**2

        def goes_on(worker: int) -> bool:
            if self.has_stalled(patience) or sum(self.budget.moves_made) - self.first_move >= moves:
                return False
            is_enough = self.plant.at_targets and self.best_value <= self.enough
            own_share = share if self.best else min(share, give_up_at)
            return self.budget.allows(worker, own_share) and not is_enough

        run_workers(self.budget, lambda rng: annealer(self, rng).steps(), goes_on)
        self.budget.has_stalled = self.has_stalled(patience)
        return self.best


def run_workers(
    budget: DesignBudget,
    steps_of: Callable[[np.random.Generator], Iterator[int]],
    goes_on: Callable[[int], bool],
) -> None:
    """Let each worker take its steps while it ``goes_on``, and show the progress until then."""
    budget.searches += 1
    stop = threading.Event()

    def work(number: int) -> None:
        steps = steps_of(np.random.default_rng([budget.seed, budget.searches, number]))
        while goes_on(number) and not stop.is_set():
            moves = next(steps, None)
            if moves is None:
                return
            budget.moves_made[number] += moves

    def show() -> None:
        text = describe(budget.trace[-1]) if budget.trace else "no network yet"
        done = min(budget.moves_made) / budget.max_moves
        budget.progress.show(budget.clock.elapsed, text, done)

    tasks = [partial(work, number) for number in range(budget.workers)]
    budget.interrupted |= watch(tasks, lambda: budget.clock.left > 0, stop.set, show)
