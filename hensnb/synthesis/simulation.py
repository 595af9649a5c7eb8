"""Walk every stream through a network, from its supply to its target.

This is the independent check of a design. It takes only the loads, the order and the shares, and
it shares no calculation with the compiled search. ``zones.py`` looks inside each exchanger.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import accumulate, pairwise
from typing import Any, Generic, NamedTuple

from hensnb.core import MemberKey, Problem, Stream, Utility, UtilityUse
from hensnb.core.costs import Costs
from hensnb.core.instance import REQUIRED_SHARE
from hensnb.errors import InputError, VerificationError, suggest
from hensnb.synthesis.equipment import Equipment, Installed, Shells, Surface
from hensnb.synthesis.paths import (
    Branch,
    E,
    Path,
    Stage,
    by_stream,
    exchangers_in,
    exchangers_on,
    path_keys,
    splits_of,
)
from hensnb.synthesis.zones import (
    APPROACH_TOLERANCE,
    Corner,
    Leeway,
    Side,
    Zone,
    last_position,
    temperature_after,
    with_utility,
    zones_between,
)
from hensnb.targeting.intervals import Shift
from hensnb.targeting.result import Vented

#: The share of a stream's duty that its exchangers may miss.
BALANCE_TOLERANCE = 1e-7


class Duty(NamedTuple):
    """All that a network must say of an exchanger. The rest follows from the paths."""

    id: str
    hot: str
    cold: str
    load: float


class Exchanger(NamedTuple):
    """An exchanger, heater or cooler.

    ``approach`` is the least temperature difference anywhere inside it. ``area`` is in m², and
    ``cost`` is for a year; each is None if its data are missing. ``profile`` has the two ends, and
    each point at which a stream changes segment.
    """

    id: str
    hot: str
    cold: str
    load: float
    hot_in: float
    hot_out: float
    cold_in: float
    cold_out: float
    approach: float
    area: float | None
    cost: float | None
    profile: tuple[Corner, ...]


def simulate(
    problem: Problem,
    duties: Sequence[Duty],
    paths: Mapping[str, Path[str]],
    leeways: Mapping[str, Leeway] | None = None,
) -> list[tuple[Exchanger, list[Zone]]]:
    """Return each exchanger, not yet sized, with its zones, or raise `VerificationError`.

    ``leeways`` are those of the installed exchangers, by tag. None allows a temperature cross.
    """
    if len({duty.id for duty in duties}) < len(duties):
        raise VerificationError("two exchangers have the same tag")
    for duty in duties:
        if not 0 < duty.load < math.inf:
            raise VerificationError(f"{duty.id} has a load of {duty.load}")
        for kind, name in member_keys(duty):
            if (kind, name) not in problem.members_by_key:
                raise VerificationError(f"{duty.id} names no {kind} stream {name!r}")
    stream_paths = by_stream(problem, paths)
    for kind, name in stream_paths:
        if not isinstance(problem.members_by_key.get((kind, name)), Stream):
            raise VerificationError(f"there is a path for {name!r}, which is no {kind} stream")
    for stream in problem.streams:
        _check_path(stream, stream_paths.get(stream.key, ()), exchangers_of(stream, duties))
    _check_rules(problem, duties)

    rated = []
    for duty, zones in zones_of(problem, duties, paths, leeways).items():
        leeway = (leeways or {}).get(duty.id, Leeway())
        _check_approach(duty, zones, math.inf if leeway.is_running else leeway.shortfall)
        rated.append((exchanger_with(duty, zones), zones))
    for use in utility_use_of(problem, [exchanger for exchanger, _ in rated]):
        _check_limit(use.utility, use.paid)
    return rated


def member_keys(exchanger: Duty | Exchanger | Installed) -> tuple[MemberKey, MemberKey]:
    """Return the keys of an exchanger's hot and cold stream or utility."""
    return ("hot", exchanger.hot), ("cold", exchanger.cold)


def members_of(problem: Problem, e: Duty | Exchanger) -> tuple[Stream | Utility, Stream | Utility]:
    """Return an exchanger's hot and cold stream or utility."""
    return problem.member("hot", e.hot), problem.member("cold", e.cold)


def exchangers_of(member: Stream | Utility, exchangers: Iterable[E]) -> list[E]:
    """Return those of some exchangers that a stream or a utility passes through."""
    return [e for e in exchangers if getattr(e, member.kind) == member.name]


def walk(path: Path[E], loads: Mapping[E, float]) -> dict[E, tuple[float, float]]:
    """Return the positions at which a stream enters and leaves each of its exchangers."""
    ends: dict[E, tuple[float, float]] = {}
    mixed = 0.0
    for stage in path:
        for share, tags in stage:
            steps = list(accumulate((loads[tag] / share for tag in tags), initial=mixed))
            ends |= dict(zip(tags, pairwise(steps), strict=True))
        mixed += sum(loads[tag] for tag in exchangers_in(stage))
    return ends


def sides_of(
    problem: Problem,
    duties: Sequence[Duty],
    paths: Mapping[str, Path[str]],
    leeways: Mapping[str, Leeway] | None = None,
) -> dict[Duty, tuple[Side, Side]]:
    """Return the hot and the cold side of each exchanger. Nothing is checked."""
    loads = {duty.id: duty.load for duty in duties}
    ends = {key: walk(path, loads) for key, path in by_stream(problem, paths).items()}

    def side(member: Stream | Utility, tag: str) -> Side:
        inlet, outlet = (0.0, 1.0) if isinstance(member, Utility) else ends[member.key][tag]
        return Side.between(member, inlet, outlet)

    shift = Shift.of(problem)
    sides = {}
    for duty in duties:
        hot, cold = members_of(problem, duty)
        leeway = (leeways or {}).get(duty.id)
        sides[duty] = with_utility(side(hot, duty.id), side(cold, duty.id), shift, leeway)
    return sides


def zones_of(
    problem: Problem,
    duties: Sequence[Duty],
    paths: Mapping[str, Path[str]],
    leeways: Mapping[str, Leeway] | None = None,
) -> dict[Duty, list[Zone]]:
    """Return the zones of each exchanger. Nothing is checked."""
    shift = Shift.of(problem)
    sides = sides_of(problem, duties, paths, leeways)
    return {duty: zones_between(*sides[duty], duty.load, shift) for duty in duties}


def _check_path(stream: Stream, path: Path[str], own: list[Duty]) -> None:
    loads = {duty.id: duty.load for duty in own}
    met = exchangers_on(path)
    if Counter(met) != Counter(list(loads)):
        raise VerificationError(
            f"the path of {stream.name!r} has {met}, but its exchangers are {list(loads)}"
        )
    for stage in path:
        _check_split(stream, stage)
    total = sum(loads.values())
    ends_short = stream.soft and total < stream.duty
    if abs(total - stream.duty) > BALANCE_TOLERANCE * stream.duty and not ends_short:
        raise VerificationError(
            f"{stream.name!r} misses its target: it exchanges {total:.9g}, not {stream.duty:.9g}"
        )
    for tag, (_, outlet) in walk(path, loads).items():
        if outlet > (1 + BALANCE_TOLERANCE) * last_position(stream):
            raise VerificationError(f"{tag} takes a branch of {stream.name!r} past its latent heat")


def _check_split(stream: Stream, stage: Sequence[Branch[str]]) -> None:
    shares = [branch.share for branch in stage]
    if not (all(share > 0 for share in shares) and abs(sum(shares) - 1) < 1e-9):
        raise VerificationError(f"{stream.name!r} splits into the shares {shares}")
    if len(stage) > (stream.max_branches or math.inf):
        raise VerificationError(
            f"{stream.name!r} splits into {len(stage)} branches, over its limit of "
            f"{stream.max_branches}"
        )


def _check_limit(utility: Utility, load: float) -> None:
    if utility.max_load is not None and load > (1 + 10 * BALANCE_TOLERANCE) * utility.max_load:
        raise VerificationError(
            f"{utility.name!r} has a load of {load:.9g}, over its limit of {utility.max_load:.9g}"
        )


def _check_rules(problem: Problem, duties: Sequence[Duty]) -> None:
    for duty in duties:
        if (duty.hot, duty.cold) in problem.forbidden:
            raise VerificationError(f"{duty.id} is a forbidden match")
    heat = {stream.key: stream.duty for stream in problem.streams}
    for duty in duties:
        if heat.keys().isdisjoint(member_keys(duty)):
            raise VerificationError(f"{duty.id} joins two utilities")
    for hot, cold in problem.required:
        load = sum(duty.load for duty in duties if (duty.hot, duty.cold) == (hot, cold))
        smaller = min(heat.get(("hot", hot), 0), heat.get(("cold", cold), 0))
        if not load or load < 0.999 * REQUIRED_SHARE * smaller:
            raise VerificationError(f"the required match of {hot!r} with {cold!r} is missing")


def _check_approach(duty: Duty, zones: list[Zone], shortfall: float) -> None:
    for zone in zones:
        least = max(zone.least - shortfall, 0.0)
        for corner in zone.corners:
            if not corner.hot - corner.cold >= least - APPROACH_TOLERANCE:
                raise VerificationError(
                    f"in {duty.id}, {duty.hot!r} at {corner.hot:.8g} meets {duty.cold!r} at "
                    f"{corner.cold:.8g}, which is closer than {least:g}"
                )


def new_equipment(zones: list[Zone], u: float | None, costs: Costs) -> Equipment:
    """Return the new exchanger for some zones, in shells if the costs ask for them."""
    surface = Surface.clean(u, (part for zone in zones for part in (zone.hot, zone.cold)))
    # F needs only the temperatures, but a greatest area needs the area.
    is_decided = surface.has_u or not costs.max_shell_area
    if costs.shells and is_decided and all(zone.mean for zone in zones):
        surface = surface.in_enough_shells(zones, *costs.shell_limits)
    return Equipment(surface, surface.size(zones))


def exchanger_with(duty: Duty, zones: list[Zone], area: float | None = None) -> Exchanger:
    """Return an exchanger with the temperatures of its zones."""
    profile: list[Corner] = []
    for zone in zones:
        if profile and all(map(math.isclose, profile[-1], zone.corners[0])):
            profile += zone.corners[1:]
        else:
            profile += zone.corners
    first, last = profile[0], profile[-1]
    approach = min(corner.hot - corner.cold for corner in profile)
    temperatures = last.hot, first.hot, first.cold, last.cold
    return Exchanger(*duty, *temperatures, approach, area, None, tuple(profile))


class ExchangerToday(NamedTuple):
    """An installed exchanger as the simulation finds it today."""

    #: Its ``area`` is what today's load would need at the clean U.
    exchanger: Exchanger
    installed: Installed
    #: If its area is unknown, it has the size that today's load needs.
    equipment: Equipment
    #: The U times A that today's load needs in its shells.
    conductance: float
    #: The degrees by which its approach is under the least one, or zero.
    shortfall: float
    #: As in a `Leeway`.
    glide: tuple[float, float] | None = None

    @property
    def installed_area(self) -> float | None:
        return self.installed.area

    @property
    def free_area(self) -> float | None:
        """The area that costs nothing: what is installed, or else what it needs today."""
        return self.equipment.area

    def leeway(self, duty: Duty | Exchanger) -> Leeway:
        """Return its leeway, which it keeps for as long as it joins the same two streams."""
        if member_keys(duty) == member_keys(self.exchanger):
            return Leeway(self.shortfall, self.glide)
        return Leeway()


@dataclass(frozen=True, eq=False, repr=False)
class RunningNetwork(Generic[E]):
    """Exchangers with their loads and temperatures, in a design or in one case of a rating."""

    problem: Problem
    exchangers: Sequence[E]

    @property
    def utility_use(self) -> tuple[UtilityUse, ...]:
        """For each utility, the heat exchanged, the heat paid for and the return temperature."""
        return utility_use_of(self.problem, self.exchangers)

    @property
    def utility_loads(self) -> tuple[float, ...]:
        """The heat that each of the problem's utilities exchanges."""
        return tuple(use.load for use in self.utility_use)

    @property
    def hot_utility(self) -> float:
        return sum((use.load for use in self.utility_use if use.utility.kind == "hot"), 0.0)

    @property
    def cold_utility(self) -> float:
        return sum((use.load for use in self.utility_use if use.utility.kind == "cold"), 0.0)

    def has_utility(self, exchanger: Any) -> bool:
        """Tell whether an exchanger is a heater or a cooler."""
        return not all(isinstance(own, Stream) for own in members_of(self.problem, exchanger))

    def exchanger(self: "RunningNetwork[Any]", tag: str) -> E:
        """Return the exchanger that has this tag."""
        by_tag: dict[str, E] = {exchanger.id: exchanger for exchanger in self.exchangers}
        if tag not in by_tag:
            raise InputError(f"The design has no exchanger {tag!r}.{suggest(str(tag), by_tag)}")
        return by_tag[tag]


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedNetwork(RunningNetwork[Exchanger]):
    """The part of a `hensnb.Design` that says what the network is. Its checks take this type."""

    paths: Mapping[str, Path[str]]
    costs: Costs = field(default_factory=Costs)
    _: KW_ONLY
    moved: Sequence[str] = ()
    cleaned: Sequence[str] = ()
    #: For each tag, the exchanger as it is built, and the zones inside it.
    equipment: Mapping[str, Equipment] = field(init=False, default_factory=dict)
    zones: Mapping[str, list[Zone]] = field(init=False, default_factory=dict)
    #: For each tag, its shells, if it has shells and the data give their number.
    shells: Mapping[str, Shells] = field(init=False, default_factory=dict)
    #: How each existing exchanger runs today, and the streams' paths today. Both may be empty.
    today: Mapping[str, ExchangerToday] = field(init=False, default_factory=dict)
    paths_today: Mapping[str, Path[str]] = field(init=False, default_factory=dict)

    @property
    def duties(self) -> list[Duty]:
        return [Duty(e.id, e.hot, e.cold, e.load) for e in self.exchangers]

    @property
    def leeways(self) -> dict[str, Leeway]:
        """The leeway of each installed exchanger that is in service."""
        return {e.id: self.today[e.id].leeway(e) for e in self.exchangers if e.id in self.today}

    @property
    def count(self) -> int:
        """The number of exchangers, with heaters and coolers."""
        return len(self.exchangers)

    @property
    def splits(self) -> int:
        """The number of branches beyond one, over all stages."""
        return splits_of(self.paths)

    @property
    def split_streams(self) -> list[str]:
        """The streams that split, by their keys in ``paths``."""
        return [key for key, path in self.paths.items() if any(len(stage) > 1 for stage in path)]

    @property
    def vented(self) -> tuple[Vented, ...]:
        """Each soft stream that ends short of its target."""
        ends = []
        for stream in (stream for stream in self.problem.streams if stream.soft):
            used = sum(e.load for e in exchangers_of(stream, self.exchangers))
            if used < (1 - BALANCE_TOLERANCE) * stream.duty:
                ends.append(Vented(stream, stream.duty - used, temperature_after(stream, used)))
        return tuple(ends)

    @property
    def present_use(self) -> tuple[UtilityUse, ...]:
        """The use of each utility in the existing network. With none, each load is zero."""
        running = [today.exchanger for today in self.today.values() if today.exchanger.load]
        return utility_use_of(self.problem, running)

    @property
    def area(self) -> float | None:
        """The area of all exchangers in m², if each is known."""
        return total([exchanger.area for exchanger in self.exchangers])

    @property
    def idle(self) -> tuple[str, ...]:
        """The existing exchangers that it does not use."""
        used = {exchanger.id for exchanger in self.exchangers}
        return tuple(tag for tag in self.today if tag not in used)

    def path_of(self, stream: Stream) -> Path[str]:
        return self.paths.get(path_keys(self.problem)[stream.key], ())

    def route(self, name: str) -> str:
        """Return a stream's path in words."""
        if name not in self.paths:
            raise InputError(f"The design has no stream {name!r}.{suggest(str(name), self.paths)}")

        def words(stage: Stage[str]) -> str:
            ways = [" and then ".join(branch.exchangers) or "a bypass" for branch in stage]
            shares = [f"{b.share:.1%} through {way}" for b, way in zip(stage, ways, strict=True)]
            return f"a split ({'; '.join(shares)})" if len(stage) > 1 else ways[0]

        return f"{name}: {', then '.join(map(words, self.paths[name])) or 'no exchanger'}."


def utility_use_of(problem: Problem, exchangers: Sequence[Any]) -> tuple[UtilityUse, ...]:
    """Return the use of each of a problem's utilities in some exchangers with temperatures."""

    def run(utility: Utility, e: Any) -> tuple[float, float, float]:
        inlet, outlet = (getattr(e, f"{utility.kind}_{end}") for end in ("in", "out"))
        return e.load, abs(inlet - outlet) / utility.glide if utility.glide else 1.0, outlet

    return tuple(
        UtilityUse.of(u, [run(u, e) for e in exchangers_of(u, exchangers)])
        for u in problem.utilities
    )


def total(values: list[float | None]) -> float | None:
    """Return the sum of some values, or None if one of them is unknown."""
    return None if None in values else sum(filter(None, values), 0.0)
