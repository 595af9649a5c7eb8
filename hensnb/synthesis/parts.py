"""Recombine networks that buy their utilities.

Such a network falls into *parts*: groups of streams that exchange heat only among themselves.
Parts of different networks fit together whenever they have no stream in common.
"""

import threading

import numpy as np

from hensnb.synthesis.layout import Layout, loads_of, units_on
from hensnb.synthesis.models.partition import cheapest_partition
from hensnb.synthesis.plant import Plant

#: The most parts that are kept.
MAX_PARTS = 3000


def parts_of(layout: Layout) -> list[Layout]:
    """Return the connected components of a network, without connections through utilities."""
    parts = []
    left = dict(layout)
    while left:
        part = {}
        waiting = [next(iter(left))]
        while waiting:
            stream = waiting.pop()
            if stream in left:
                part[stream] = left.pop(stream)
                waiting += [unit.partner_of(stream) for unit in units_on(part[stream])]
        parts.append(part)
    return parts


class PartPool:
    """The cheapest part seen for each group of streams. Workers may share it."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self._lock = threading.Lock()
        self._known: dict[frozenset[int], tuple[float, Layout]] = {}
        #: How many have been added or improved since the last recombination.
        self.changed = 0

    def add(self, layout: Layout) -> None:
        for part in parts_of(layout):
            key = frozenset(part)
            cost = self.plant.cost_of(part)
            with self._lock:
                known_cost = self._known[key][0] if key in self._known else np.inf
                if cost < known_cost - 1e-6:
                    self._known[key] = cost, part
                    self.changed += 1

    def discard(self, part: Layout) -> None:
        with self._lock:
            self._known.pop(frozenset(part), None)

    def recombined(self, cutoff: float) -> Layout | None:
        """Return a network of known parts that costs less than ``cutoff``, if one is found."""
        plant = self.plant
        with self._lock:
            known = list(self._known.items())
            self.changed = 0
        limited = [v for v in range(plant.streams, len(plant.duty)) if plant.duty[v] < np.inf]
        serves = np.zeros((plant.streams, len(known)))
        buys = np.zeros((len(limited), len(known)))
        for column, (streams, (_, part)) in enumerate(known):
            serves[list(streams), column] = 1
            if limited:
                buys[:, column] = loads_of(part, len(plant.duty))[limited]
        costs = np.array([cost for _, (cost, _) in known])
        chosen, reduced = cheapest_partition(serves, buys, plant.duty[limited], costs, cutoff)
        with self._lock:
            for column in np.argsort(reduced, kind="stable")[MAX_PARTS:]:
                self._known.pop(known[column][0], None)
        if not len(chosen):
            return None
        layout: Layout = {}
        for column in chosen:
            _, (_, part) = known[column]
            layout.update(part)
        return dict(sorted(layout.items()))
