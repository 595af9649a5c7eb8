"""What the workers of one search share."""

import threading

import numpy as np

from hensnb.core.arrays import Floats
from hensnb.core.design import DesignPoint
from hensnb.synthesis.effort import Effort
from hensnb.synthesis.layout import Layout, Unit, loads_of, splits_of, units_of
from hensnb.synthesis.parts import Parts
from hensnb.synthesis.plant import Plant
from hensnb.synthesis.window import Window


class Shared:
    """``best`` is the best feasible network so far, or None, and ``rank`` says how good it is."""

    def __init__(self, plant: Plant, start: Layout, effort: Effort) -> None:
        self.plant, self.start, self.effort = plant, start, effort
        self.best: Layout | None = None
        self.rank = np.inf
        #: While nothing is feasible: how far off the nearest network was, and its worst exchanger.
        self.nearest: tuple[float, Unit | None] = np.inf, None
        #: The exchangers that some worker has in a window.
        self.busy: set[Unit] = set()
        self.parts, self.lock = Parts(plant), threading.RLock()

    def spare(self, layout: Layout) -> Floats:
        """Return the load that each utility could still take."""
        duty = self.plant.duty
        return duty - loads_of(layout, len(duty))

    def offer(self, layout: Layout) -> None:
        """Keep a network that keeps every approach, if it is no worse than the best."""
        plant, units, splits = self.plant, units_of(layout), splits_of(layout)
        rank = len(units) + splits / 1e5 if plant.at_targets else sum(u.cost for u in units)
        # Two workers may each have used what a limited utility had to spare.
        if not plant.at_targets and (self.spare(layout) < -1e-7 * plant.duty).any():
            return
        with self.lock:
            if rank < self.rank - 1e-6:
                cost = rank * plant.money if plant.money else None
                point = DesignPoint(self.effort.clock.elapsed, len(units), splits, cost)
                self.effort.trace.append(point)
            if rank <= self.rank:
                self.best, self.rank = layout, rank

    def offer_window(self, window: Window, origin: Layout) -> None:
        """Offer a window's best: in the best network if it still fits there, or else in its own."""
        if window.best_cost == np.inf:
            self.nearest = min(self.nearest, window.worst(), key=lambda miss: miss[0])
            return
        with self.lock:
            fits = self.best is not None and self.best is not origin and window.fits(self.best)
            self.offer(window.put_back(self.best if self.best and fits else origin))
