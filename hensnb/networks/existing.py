"""The exchangers that a plant already has, and how they run today."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from hensnb.core.costs import Costs
from hensnb.core.problem import Problem
from hensnb.core.streams import finite
from hensnb.errors import InputError, VerificationError
from hensnb.networks.paths import Paths, by_stream
from hensnb.networks.simulation import (
    APPROACH_TOLERANCE,
    Duty,
    Exchanger,
    Path,
    default_contribution,
    passages_of,
    simulate,
    zones_of,
)

if TYPE_CHECKING:
    from hensnb.networks.design import Design


class Installed(NamedTuple):
    """An exchanger that stands in the plant, with today's load. Its area in m² may be unknown."""

    id: str
    hot: str
    cold: str
    load: float
    area: float | None = None


class Present(NamedTuple):
    """An installed exchanger as the simulation finds it today.

    ``exchanger.area`` is the area that today's load needs. ``shortfall`` is the number of degrees
    by which its approach is under the least one, or zero.
    """

    exchanger: Exchanger
    installed_area: float | None
    shells: int
    correction: float
    shortfall: float

    @property
    def free_area(self) -> float | None:
        """The area that costs nothing: what is installed, and at least what it needs today."""
        known = [area for area in (self.installed_area, self.exchanger.area) if area is not None]
        return max(known, default=None)


@dataclass(frozen=True)
class ExistingNetwork:
    """The network of the plant as it is today. ``paths`` are as in a `Design`."""

    exchangers: Sequence[Installed]
    paths: Mapping[str, Path]

    def __post_init__(self) -> None:
        exchangers = []
        for tag, hot, cold, load, area in (Installed(*entry) for entry in self.exchangers):
            if area is not None:
                area = finite(area, "the installed area", str(tag), signed=False)
                if area == 0:
                    raise InputError(f"{tag}: the installed area is 0. Give more, or None.")
            exchangers.append(Installed(str(tag), str(hot), str(cold), float(load), area))
        vars(self).update(exchangers=tuple(exchangers), paths=Paths(self.paths))

    @classmethod
    def of(cls, design: "Design") -> "ExistingNetwork":
        """Return a design as it stands once it is built. Installed areas stay, or else grow."""
        added = design.added_areas
        exchangers = []
        for e in design.exchangers:
            is_as_installed = e.id in design.today and added[e.id] == 0
            area = design.today[e.id].installed_area if is_as_installed else e.area
            exchangers.append(Installed(e.id, e.hot, e.cold, e.load, area))
        return cls(exchangers, design.paths)

    @property
    def duties(self) -> list[Duty]:
        return [Duty(*entry[:4]) for entry in self.exchangers]

    def simulated(self, problem: Problem, costs: Costs) -> dict[str, Present]:
        """Return how each exchanger runs today. Any approach passes, but a cross does not."""
        duties = self.duties
        paths = by_stream(problem, self.paths)
        try:
            rated = simulate(problem, duties, paths, costs, {d.id: math.inf for d in duties})
        except VerificationError as error:
            raise VerificationError(f"as the plant runs today, {error}") from None
        passages = passages_of(problem, duties, paths)
        half = default_contribution(problem)
        today = {}
        for installed, (exchanger, shells) in zip(self.exchangers, rated, strict=True):
            zones = zones_of(installed.load, *passages[installed.id], half)
            shortfall = max(zone.shortfall for zone in zones)
            if shortfall <= APPROACH_TOLERANCE:
                shortfall = 0.0
            number, correction = shells or (1, 1.0)
            today[installed.id] = Present(exchanger, installed.area, number, correction, shortfall)
        return today
