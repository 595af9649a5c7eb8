"""The exchangers that a plant already has, and what a design changes in them at what cost.

Like the simulation, this shares no calculation with the search, so it checks the search's count.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from hensnb.core import Costs, Problem, Utility, set_fields
from hensnb.core.costs import Law
from hensnb.core.display import counted
from hensnb.errors import InputError, VerificationError
from hensnb.synthesis.equipment import AREA_TOLERANCE, Equipment, Installed, Surface
from hensnb.synthesis.paths import (
    Path,
    Paths,
    Position,
    exchangers_in,
    exchangers_on,
    in_series,
    positions_on,
    without,
)
from hensnb.synthesis.simulation import (
    Duty,
    Exchanger,
    ExchangerToday,
    SimulatedNetwork,
    exchanger_with,
    members_of,
    new_equipment,
    simulate,
    zones_of,
)
from hensnb.synthesis.zones import APPROACH_TOLERANCE, Leeway, Zone


@dataclass(frozen=True)
class ExistingNetwork:
    """The network of the plant as it is today. ``paths`` are as in a `Design`, with idle units.

    ``works_as_new`` marks one from a design file of version 2, whose figures take every installed
    area to be clean, and take a further shell to need no area.
    """

    exchangers: Sequence[Installed]
    paths: Mapping[str, Path[str]]
    works_as_new: bool = False

    def __post_init__(self) -> None:
        exchangers = []
        for e in (Installed(*entry) for entry in self.exchangers):
            if 0 in (e.area, e.u, e.max_area):
                raise InputError(f"{e.id}: its area, its U or its greatest area is 0. Give more.")
            exchangers.append(e._replace(utility_ends=e.utility_ends and (*e.utility_ends,)))
        set_fields(self, exchangers=tuple(exchangers), paths=Paths(self.paths))

    @classmethod
    def of(cls, design: SimulatedNetwork) -> "ExistingNetwork":
        """Return a design as it stands once it is built. What it does not use stays, idle."""
        exchangers = {
            tag: today.installed._replace(load=0.0, utility_ends=None)
            for tag, today in design.today.items()
        }
        leeways = design.leeways
        for e in design.exchangers:
            built = design.equipment[e.id]
            own = exchangers.get(e.id, Installed(*e[:4]))
            own = own._replace(hot=e.hot, cold=e.cold, load=e.load)
            if e.id not in design.today or added_area(design, e) != 0:
                own = own._replace(area=built.area, shells=built.surface.shells or own.shells)
            if e.id in leeways and leeways[e.id].glide:
                is_heater = isinstance(design.problem.member("hot", e.hot), Utility)
                ends = (e.hot_in, e.hot_out) if is_heater else (e.cold_in, e.cold_out)
                own = own._replace(utility_ends=(round(ends[0], 9), round(ends[1], 9)))
            exchangers[e.id] = own
        return cls(list(exchangers.values()), paths_with(design, design.idle))

    def without(self, tags: Iterable[str]) -> "ExistingNetwork":
        """Return the network without some of its idle exchangers."""
        gone = set(tags)
        paths = {key: _without(path, gone) for key, path in self.paths.items()}
        return replace(
            self, exchangers=[e for e in self.exchangers if e.id not in gone], paths=paths
        )

    @property
    def running(self) -> "ExistingNetwork":
        return self.without(e.id for e in self.exchangers if not e.load)

    @property
    def duties(self) -> list[Duty]:
        return [Duty(*e[:4]) for e in self.exchangers]

    def leeways(self, problem: Problem) -> dict[str, Leeway]:
        """Return each exchanger's leeway as it runs today, with its utility's known glide."""
        gliding = {utility.key: utility for utility in problem.utilities if utility.glide}
        leeways = {}
        for e in self.exchangers:
            glide = None
            utility = gliding.get(("hot", e.hot)) or gliding.get(("cold", e.cold))
            if utility and e.utility_ends:
                whole = utility.t_target - utility.t_supply
                inlet, outlet = ((t - utility.t_supply) / whole for t in e.utility_ends)
                if outlet <= inlet:
                    raise InputError(
                        f"{e.id}: {utility.name!r} cannot go from {e.utility_ends[0]:g} to "
                        f"{e.utility_ends[1]:g}. Give its inlet, and then its outlet."
                    )
                glide = inlet, outlet
            leeways[e.id] = Leeway(glide=glide, is_running=True, keeps_glide=glide is not None)
        return leeways

    def simulated(self, problem: Problem, costs: Costs) -> dict[str, ExchangerToday]:
        """Return how each exchanger runs today. Any approach passes, but a cross does not."""
        leeways = self.leeways(problem)
        running = self.running
        today = {}
        try:
            simulate(problem, running.duties, running.paths, leeways)
            all_zones = zones_of(problem, self.duties, self.paths, leeways)
            for installed, (duty, zones) in zip(self.exchangers, all_zones.items(), strict=True):
                members = members_of(problem, duty)
                u = installed.u or costs.law(*members).u
                clean = Surface.clean(u, (part for own in members for part in own.segments))
                clean = clean._replace(shells=_shells_today(installed, zones, u, costs))
                needed = clean.size(zones) if duty.load else 0.0
                is_throttled = any(isinstance(member, Utility) for member in members)
                shortfall = max(zone.shortfall for zone in zones)
                shells = clean.shells_for(zones) if duty.load else None
                today[duty.id] = ExchangerToday(
                    exchanger_with(duty, zones, clean.area(needed)),
                    installed,
                    self._equipment(installed, clean, needed, is_throttled),
                    sum(zone.conductance for zone in zones) / (shells.correction if shells else 1),
                    shortfall if duty.load and shortfall > APPROACH_TOLERANCE else 0.0,
                    leeways[duty.id].glide,
                )
        except VerificationError as error:
            raise VerificationError(f"as the plant runs today, {error}") from None
        return today

    def _equipment(
        self, installed: Installed, clean: Surface, needed: float, is_throttled: bool
    ) -> Equipment:
        """Return an exchanger with the U that it shows. Its load needs ``needed`` if it is clean.

        A heater, a cooler or an idle exchanger may use less than its area, so it shows no fouling.
        """
        area = installed.area
        shows_its_u = bool(installed.load) and not is_throttled
        if area is None or needed == math.inf or not (clean.has_u or shows_its_u):
            return Equipment(clean, needed)
        if self.works_as_new:
            return Equipment(clean, max(area, needed) if clean.has_u else needed)
        if not clean.has_u:
            return Equipment(clean._replace(u=needed / area, has_u=True), area)
        cleanliness = needed / area if shows_its_u else max(needed / area, 1.0)
        return Equipment(clean._replace(cleanliness=cleanliness), area)

    def built(
        self, today: ExchangerToday, zones: list[Zone], u: float | None, costs: Costs, clean: bool
    ) -> Equipment:
        """Return an installed exchanger as it must be for some zones, whose pair has this ``u``."""
        surface, size = today.equipment
        if self.works_as_new:
            new = new_equipment(zones, u, costs)
            is_larger = new.size > (1 + AREA_TOLERANCE) * size
            return Equipment(new.surface, new.size if is_larger else size)
        if today.exchanger.area is not None and not today.installed.u:  # U is that of its pair
            surface = surface._replace(u=u)
        if clean:
            surface = surface._replace(cleanliness=max(surface.cleanliness, 1.0))
        built = Equipment(surface, size).enlarged_for(zones, costs.shell_limits)
        most = today.installed.max_area
        if most and built.area and built.area > (1 + AREA_TOLERANCE) * max(most, size):
            raise VerificationError(
                f"{today.installed.id} would need {built.area:,.4g} m², and its greatest area is "
                f"{most:,g} m²"
            )
        return built

    def moved_for(
        self, duties: Sequence[Duty], paths: Paths, stated: Collection[str]
    ) -> tuple[str, ...]:
        """Return the exchangers that must be moved to make another network.

        If two have changed places, either could be the one that moves. The ``stated`` ones are
        taken first, and then those that are out of order with the most others.
        """
        pairs = {entry.id: (entry.hot, entry.cold) for entry in self.exchangers}
        kept = [duty for duty in duties if duty.id in pairs]
        moved = {duty.id for duty in kept if (duty.hot, duty.cold) != pairs[duty.id]}
        conflicts = []
        for key, path in paths.items():
            before, after = positions_on(self.paths.get(key, ())), positions_on(path)
            tags = [tag for tag in after if tag in before and tag not in moved]
            for one, other in combinations(tags, 2):
                if _is_out_of_order(before[one], before[other], after[one], after[other]):
                    conflicts.append((one, other))
        while conflicts:
            counts = Counter(tag for pair in conflicts for tag in pair)
            worst = max(counts, key=lambda tag: (tag in stated, counts[tag]))
            moved.add(worst)
            conflicts = [pair for pair in conflicts if worst not in pair]
        return tuple(duty.id for duty in kept if duty.id in moved)


def _shells_today(installed: Installed, zones: list[Zone], u: float | None, costs: Costs) -> int:
    """Return the shells that are stated, or else those that a new exchanger would have."""
    if not installed.load:
        return int(costs.shells) if installed.shells is None else installed.shells
    if installed.shells is None:
        return new_equipment(zones, u, costs).surface.shells
    has_approach = all(zone.mean for zone in zones)
    if has_approach and Surface(1.0, shells=installed.shells).size(zones) == math.inf:
        raise VerificationError(
            f"{installed.id} could not reach its temperatures with any area in "
            f"{counted(installed.shells, 'shell')} with two tube passes. If its flows are "
            "counter-current, say so in a column Arrangement"
        )
    return installed.shells


def _without(path: Path[str], tags: Collection[str]) -> Path[str]:
    """Return a path without some exchangers. If it has none of them, its shares stay exact."""
    return without(path, set(tags)) if set(tags) & set(exchangers_on(path)) else path


def paths_with(design: SimulatedNetwork, idle: Collection[str]) -> dict[str, Path[str]]:
    """Return a design's paths with some idle exchangers, each after those before it today."""
    paths = dict(design.paths)
    for key, path_today in design.paths_today.items():
        if _without(path_today, design.idle) == paths.get(key, ()):
            paths[key] = _without(path_today, set(design.idle) - set(idle))
            continue
        order = [tag for tag in exchangers_on(path_today) if tag not in design.moved]
        for at, tag in enumerate(order):
            if tag in idle:
                path = paths.get(key, ())
                positions = positions_on(path)
                before = [positions[other].stage + 1 for other in order[:at] if other in positions]
                stage = len(path) if tag == order[-1] else max(before, default=0)
                paths[key] = (*path[:stage], *in_series([tag]), *path[stage:])
    return paths


def _is_out_of_order(
    one_was: Position, other_was: Position, one: Position, other: Position
) -> bool:
    """Tell whether two exchangers need new pipes to lie as they do. ``one`` is listed first."""
    if one.stage == other.stage and one.branch != other.branch:
        # A new split may put two exchangers in parallel, but it cannot join two existing splits.
        return one_was.is_split and other_was.is_split and one_was.stage != other_was.stage
    shared_a_branch = one_was.stage == other_was.stage and one_was.branch == other_was.branch
    came_first = one_was.stage < other_was.stage or (
        shared_a_branch and one_was.rank < other_was.rank
    )
    share_a_branch = one.stage == other.stage and one.is_split
    changed_branch = (one_was.is_split or other_was.is_split) and not shared_a_branch
    return not came_first or (share_a_branch and changed_branch)


def new_splits(design: SimulatedNetwork) -> Iterator[tuple[str, int]]:
    """Yield the stream and the stage of each branch that the plant does not have today."""
    for key, path in design.paths.items():
        before = positions_on(design.paths_today.get(key, ()))
        for number, stage in enumerate(path):
            stayed = [
                before[tag]
                for tag in exchangers_in(stage)
                if tag in before and tag not in design.moved
            ]
            existing_branches = {(at.stage, at.branch) for at in stayed if at.is_split}
            branches = sum(bool(branch.exchangers) for branch in stage)
            for _ in range(branches - max(len(existing_branches), 1)):
                yield key, number


def added_area(design: SimulatedNetwork, exchanger: Exchanger) -> float | None:
    """Return the area that must be bought for an exchanger: all of it, if it is new."""
    if exchanger.id not in design.today:
        return exchanger.area
    return area_between(design.today[exchanger.id].equipment, design.equipment[exchanger.id])


def area_between(before: Equipment, after: Equipment) -> float | None:
    """Return the area that turns one exchanger into another, or None if that is unknown."""
    return 0.0 if after.size == before.size else after.surface.area(after.size - before.size)


def enlarging_price(law: Law, before: Equipment, after: Equipment) -> float | None:
    """Return what the ``law`` gives for the area and the shells that an exchanger gains."""
    added = area_between(before, after)
    more_shells = after.surface.shells - max(before.surface.shells, 1)
    if added == 0 and more_shells <= 0:
        return 0.0
    return law.price(added, max(more_shells, 1))
