"""An exchanger as a piece of equipment: its area, its overall coefficient U, and its shells.

The simulation, the audit, the edits, the rating and the retrofit all size an exchanger with this.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

from hensnb.core import Segment
from hensnb.synthesis.zones import Zone

#: An exchanger that needs no more than this share over its area is not enlarged.
AREA_TOLERANCE = 1e-6


class Shells(NamedTuple):
    """The number of equal shells in series that make one exchanger, and their correction factor."""

    number: int
    correction: float


class Surface(NamedTuple):
    """How an exchanger passes heat. It works at ``cleanliness`` times its clean U."""

    #: The clean U. With None, each zone has the one that its two film coefficients give.
    u: float | None
    #: If no U is known, ``u`` is 1, so that each size is U times A.
    has_u: bool = True
    cleanliness: float = 1.0
    #: The number of 1-2 shells in series, or 0 if the flows are counter-current.
    shells: int = 0

    @classmethod
    def clean(cls, u: float | None, segments: Iterable[Segment]) -> "Surface":
        """Return a clean, counter-current surface that some segments pass through."""
        if u or all(segment.film_coefficient for segment in segments):
            return cls(u)
        return cls(1.0, has_u=False)

    def size(self, zones: list[Zone]) -> float:
        """Return the size that some zones need, which is infinite if none would do."""
        if not all(zone.mean for zone in zones):
            return math.inf
        total = 0.0
        for zone, correction in zip(zones, self._corrections(zones), strict=True):
            u = self.cleanliness * (self.u or zone.film_u or 0.0)
            total += zone.conductance / (u * correction) if u and correction else math.inf
        return total

    def _corrections(self, zones: list[Zone]) -> list[float]:
        """Return F in each zone. Every shell has the same length."""
        if not self.shells:
            return [1.0] * len(zones)
        length = sum(zone.length for zone in zones) / self.shells
        return [zone.correction(length) for zone in zones]

    def area(self, size: float) -> float | None:
        """Return a size as an area in m², if it is one."""
        return size if self.has_u and size < math.inf else None

    def shells_for(self, zones: list[Zone]) -> Shells | None:
        """Return its shells, with the mean F that gives the whole area of some zones."""
        size = self.size(zones)
        if not self.shells or size == math.inf:
            return None
        return Shells(self.shells, self._replace(shells=0).size(zones) / size)

    def in_enough_shells(
        self, zones: list[Zone], min_correction: float, max_area: float
    ) -> "Surface":
        """Return it in the fewest shells with an acceptable F in every zone, and none too large.

        It keeps the shells that it has. Every zone must have a temperature difference.
        """

        def is_enough(number: int) -> bool:
            surface = self._replace(shells=number)
            has_room = not self.has_u or surface.size(zones) <= number * max_area
            return has_room and min(surface._corrections(zones)) >= min_correction

        least = enough = max(self.shells, 1)
        while not is_enough(enough):
            least, enough = enough + 1, 2 * enough
        return self._replace(shells=bisect_left(range(enough), True, least, key=is_enough))


class Equipment(NamedTuple):
    """An exchanger as it stands in the plant, or as it will once it is built."""

    surface: Surface
    size: float

    @property
    def area(self) -> float | None:
        return self.surface.area(self.size)

    def holds(self, zones: list[Zone]) -> bool:
        """Tell whether it is large enough for some zones."""
        return self.surface.size(zones) <= (1 + AREA_TOLERANCE) * self.size

    def enlarged_for(self, zones: list[Zone], limits: tuple[float, float]) -> "Equipment":
        """Return it with enough area and shells. A new shell is as large as those beside it.

        The ``limits`` are the least F and the greatest area of a shell.
        """
        surface = self.surface
        if self.holds(zones):
            return self
        if not surface.shells or surface._replace(shells=0).size(zones) == math.inf:
            return Equipment(surface, surface.size(zones))
        one_shell = self.size / surface.shells
        surface = surface.in_enough_shells(zones, limits[0], max(limits[1], one_shell))
        return Equipment(surface, max(surface.size(zones), surface.shells * one_shell))


class Installed(NamedTuple):
    """An exchanger that stands in the plant, with today's load, which may be zero.

    None stands for what is not known. Areas are in m², and ``u`` is the clean U. ``shells`` is as
    in a `Surface`. ``utility_ends`` are the temperatures at which a gliding utility enters and
    leaves.
    """

    id: str
    hot: str
    cold: str
    load: float
    area: float | None = None
    utility_ends: tuple[float, float] | None = None
    u: float | None = None
    shells: int | None = None
    max_area: float | None = None
