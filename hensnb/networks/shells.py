"""Shell-and-tube exchangers with one shell pass and an even number of tube passes.

Half of the tubes in such a *1-2 shell* run with the flow in the shell, and not against it. So it
needs the area of a counter-current exchanger, divided by a correction factor F below 1. The
formula is that of Bowman, Mueller and Nagle (1940), rearranged so that it has no special cases.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Shells(NamedTuple):
    """The number of equal shells in series that make one exchanger, and their correction factor."""

    number: int
    correction: float


class Zone(NamedTuple):
    """A stretch of an exchanger: the change in each side's temperature, and their mean difference.

    ``size`` is its counter-current area, or a number in proportion to that.
    """

    hot_change: float
    cold_change: float
    mean: float
    size: float

    @property
    def length(self) -> float:
        """The length of the vector of both sides' numbers of transfer units, halved.

        It is zero if a side condenses or boils, because the direction of flow then has no effect.
        """
        if not (self.hot_change and self.cold_change):
            return 0.0
        return math.hypot(self.hot_change, self.cold_change) / (2 * self.mean)

    def correction(self, length: float) -> float:
        """Return F in a shell of this ``length``. It is 0 if no area would be enough."""
        if not self.length:
            return 1.0
        changes = self.hot_change, self.cold_change
        imbalance = abs(changes[0] - changes[1]) / math.hypot(*changes)
        reach = math.tanh(imbalance * length) / imbalance if imbalance else length
        return min(length / math.atanh(reach), 1.0) if reach < 1 else 0.0


def fewest_shells(zones: Sequence[Zone], min_correction: float, max_size: float) -> Shells:
    """Return the fewest shells with an acceptable F in every zone, and none over ``max_size``.

    Every shell has the same length. With several zones, F is the mean that gives their whole area.
    """
    length = sum(zone.length for zone in zones)
    size = sum(zone.size for zone in zones)

    def acceptable(number: int) -> Shells | None:
        factors = [zone.correction(length / number) for zone in zones]
        if min(factors) < min_correction:
            return None
        needed = sum(zone.size / factor for zone, factor in zip(zones, factors, strict=True))
        return Shells(number, size / needed) if needed <= number * max_size else None

    too_few, enough = 0, 1
    while not (shells := acceptable(enough)):
        too_few, enough = enough, 2 * enough
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if fewer := acceptable(middle):
            shells, enough = fewer, middle
        else:
            too_few = middle
    return shells
