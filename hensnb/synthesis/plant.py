"""A problem and its networks in the search's terms: numbered members, scaled heats, and tables.

A *vent* is a utility that costs nothing, serves only soft streams, and is not counted. It takes
whatever is left of the stream, always in a last stage of its own. A design has no vents.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hensnb.core import KINDS, Bools, Costs, Floats, Ints, Problem, Stream, Utility, limits
from hensnb.core.display import amount
from hensnb.core.instance import REQUIRED_SHARE
from hensnb.errors import InputError, VerificationError
from hensnb.synthesis.kernels import records
from hensnb.synthesis.limits import LIMIT_TOLERANCE, DesignLimits
from hensnb.synthesis.network import Design
from hensnb.synthesis.paths import (
    Path,
    exchangers_in,
    exchangers_on,
    in_series,
    mapped,
    path_keys,
    splits_of,
    without,
    without_bypasses,
)
from hensnb.synthesis.simulation import Duty, member_keys, simulate, walk
from hensnb.synthesis.zones import Leeway, Side, segment_at, utility_side
from hensnb.targeting.intervals import Grid, Shift
from hensnb.targeting.result import Targets

#: A vent's temperature lies this far beyond every other, so that no approach limits it.
_DEGREES_BEYOND = 1000.0
#: A soft stream with less than this share of its duty left needs no vent.
_NO_VENT = 1e-7
#: Scaled heat that a flow leaves unused only through rounding.
_NOT_UNUSED = 1e-9
#: What a split counts for in the search, beside 1 for an exchanger.
SPLIT_COST = 0.15
#: Off the targets, one more exchanger must save this share of the heat, in the most expensive
#: utility.
MIN_SAVING_PER_EXCHANGER = 1e-3
#: With practical limits, it must also save this share of the mean stream's duty.
MIN_PRACTICAL_SAVING = 0.03
#: What an exchanger costs in that search.
_EXCHANGER_COST = 0.02
#: For the least cost, one more exchanger or split must save this share of a typical exchanger's
#: cost, beyond its own. So of two networks that cost the same, the simpler one is chosen.
EXCHANGER_TIE, SPLIT_TIE = 3e-4, 1e-4
#: The limit on the branches of a stream that has none.
_ANY_NUMBER = 10**9
#: The approach at which a typical exchanger is costed, to give costs a scale.
_TYPICAL_APPROACH = 20.0


@dataclass(frozen=True, eq=False)
class Unit:
    """An exchanger between two members of a `Plant`, with its load in the plant's scaled heat."""

    hot: int
    cold: int
    load: float
    #: Above zero if the exchanger stands for a required match.
    least_load: float = 0.0
    #: Its cost in the search, with that of any utility that it buys.
    cost: float = 0.0
    #: The number by which a retrofit knows it, or -1.
    tag: int = -1

    def partner_of(self, member: int) -> int:
        """Return the member on the other side of the exchanger."""
        return self.cold if member == self.hot else self.hot


#: The path of each process stream, by its number.
Layout = dict[int, Path[Unit]]


def units_of(layout: Layout) -> list[Unit]:
    return list(dict.fromkeys(unit for path in layout.values() for unit in exchangers_on(path)))


class Breach(NamedTuple):
    """A place that breaks a practical limit, by its stream and stage, and in words."""

    stream: int
    stage: int
    text: str
    #: The two members of an exchanger that is too small, or twice the stream of a branch.
    site: tuple[int, int]


@dataclass(frozen=True, eq=False)
class Plant:
    """The process streams come first among the ``members``, then the utilities, then any vents."""

    problem: Problem
    members: list[Stream | Utility]
    streams: int
    #: The heat that counts as 1, and each member's duty or greatest load in that measure.
    heat: float
    duty: Floats
    is_cold: Bools
    splitting: Floats
    #: By two members in either order, whether they may and can exchange heat.
    allowed: Bools
    #: The least load of each required pair.
    required: dict[tuple[int, int], float]
    #: For each segment, the `records.SEGMENT_FIELDS`; and where each member's segments start.
    segments: Floats
    first_segment: list[int]
    #: What the search minimises: each pair's law, each member's price, and the cost of a split.
    laws: Floats
    prices: Floats
    #: For each member, the position that no branch may pass, and the most branches.
    furthest: Floats
    max_branches: Ints
    #: The least load of each pair, and the least share of a branch of each member.
    min_load: Floats
    min_share: Floats
    #: While the loads are fixed, the most heat of each member that may be paid for and not used.
    most_unused: Floats
    split_cost: float = SPLIT_COST
    #: What each exchanger costs beside its law.
    exchanger_cost: float = 0.0
    #: The least F of a shell, which is zero if there are no shells, and its greatest area.
    shell_limits: tuple[float, float] = (0.0, np.inf)
    #: Whether it counts exchangers, and whether the utilities' loads are fixed.
    at_targets: bool = True
    fixed_loads: bool = True
    #: The yearly cost that counts as 1, if cost is the objective.
    cost_scale: float = 0.0

    @classmethod
    def of(
        cls, problem: Problem, targets: Targets | None = None, wanted: DesignLimits | None = None
    ) -> "Plant":
        """Return the plant for the fewest exchangers, at any ``targets`` for its utilities."""
        uses = targets.utility_use if targets else ()
        streams = [stream for stream in problem.streams if stream.duty > 0]
        wanted = wanted or DesignLimits()
        members: list[Stream | Utility] = [*streams, *problem.utilities]
        place = f"Problem {problem.name!r}"
        shift = Shift.of(problem)
        advice = "Split the plant into zones, or merge short segments."
        limits.enforce(len(streams), limits.DESIGN_STREAMS, "streams to design for", place, advice)
        heat = sum(stream.duty for stream in streams) / len(streams)
        vents = _vents_for(problem)
        members += vents
        tables = [_segment_table(member, shift, heat) for member in members]
        limits.enforce(sum(map(len, tables)), records.SEGMENTS, "segments", place, advice)
        most = [np.inf if u.max_load is None else u.max_load for u in (*problem.utilities, *vents)]
        size = len(members)
        ranges = [wanted.furthest(m) if isinstance(m, Stream) else None for m in members]
        heats = [stream.duty for stream in streams] + ([use.load for use in uses] or most)
        unused = np.zeros(size)
        unused[len(streams) :][: len(uses)] = [use.paid - use.load for use in uses]
        laws = np.tile([1.0, 0.0, 1.0, 0.0], (size, size, 1))
        laws[size - len(vents) :, :, 0] = laws[:, size - len(vents) :, 0] = 0
        return cls(
            problem,
            members,
            len(streams),
            heat,
            np.array([*(stream.duty for stream in streams), *most]) / heat,
            np.array([member.kind == "cold" for member in members]),
            np.array([_splitting_of(member, shift) for member in members]),
            _allowed_pairs(problem, members, len(vents)),
            {
                (hot, cold): REQUIRED_SHARE * min(heats[hot], heats[cold]) / heat
                for hot, cold in _numbered(members, problem.required)
            },
            np.concatenate(tables),
            np.cumsum([0, *map(len, tables)]).tolist(),
            laws,
            np.zeros(size),
            np.array(list(map(furthest_heat, members, ranges))) / heat,
            np.array([getattr(m, "max_branches", None) or _ANY_NUMBER for m in members]),
            np.full((size, size), (wanted.min_load or 0.0) / heat),
            np.full(size, wanted.min_share or 0.0),
            unused / heat,
        )

    @property
    def bought(self) -> slice:
        """The place of the problem's utilities in an array that goes by member."""
        return slice(self.streams, self.vents.start)

    @property
    def vents(self) -> range:
        return range(self.streams + len(self.problem.utilities), len(self.members))

    @property
    def has_practical_limits(self) -> bool:
        has_least_sizes = self.min_load.any() or self.min_share.any()
        return bool(has_least_sizes or self.max_branches.min() < _ANY_NUMBER)

    @cached_property
    def pays_for_flow(self) -> Bools:
        """For each member, whether an exchanger can pay for more than its load."""
        return np.array(
            [isinstance(m, Utility) and m.paid_for(1.0, m.least_part) > 1 for m in self.members]
        )

    @cached_property
    def least_parts(self) -> Floats:
        """The least share of each member's glide. It is 1 where none may go unused."""
        parts = np.array([m.least_part if isinstance(m, Utility) else 1.0 for m in self.members])
        if self.fixed_loads:
            parts[self.pays_for_flow & (self.most_unused <= _NOT_UNUSED)] = 1.0
        return parts

    @cached_property
    def is_rationed(self) -> Bools:
        """For each member, whether the heat that its flow leaves unused counts against a limit."""
        has_limit = self.fixed_loads | np.isfinite(self.duty)
        return self.pays_for_flow & (self.least_parts < 1) & has_limit

    def held_at(self, layout: Layout) -> "Plant":
        """Return the plant that may pay for no more unused heat than a layout does."""
        return replace(self, most_unused=self.unused(layout, units_of(layout)))

    def without_practical_limits(self) -> "Plant":
        """Return the plant with no limit on loads, shares or the number of branches."""
        any_number = np.full(len(self.members), _ANY_NUMBER)
        no_loads, no_shares = np.zeros_like(self.min_load), np.zeros_like(self.min_share)
        return replace(self, min_load=no_loads, min_share=no_shares, max_branches=any_number)

    def exchangers_of(self, layout: Layout) -> list[Unit]:
        """Return the units of a layout that are no vents."""
        return [unit for unit in units_of(layout) if max(unit.hot, unit.cold) < self.vents.start]

    def without_vents(self, layout: Layout) -> Layout:
        """Return a layout with no vents. The other branches of a stage take over a vent's share."""
        if not self.vents:
            return layout
        vents = set(units_of(layout)) - set(self.exchangers_of(layout))
        return {v: without(path, vents) for v, path in layout.items()}

    def loads_of(self, units: list[Unit]) -> Floats:
        """Return the heat that each member exchanges in some units."""
        ends = [member for unit in units for member in (unit.hot, unit.cold)]
        loads = np.repeat([unit.load for unit in units], 2)
        return np.bincount(ends, loads, len(self.members)).astype(float)

    def unused(self, layout: Layout, units: list[Unit]) -> Floats:
        """Return the heat of each member that some units of a layout pay for and do not use."""
        unused = np.zeros(len(self.members))
        shift = Shift.of(self.problem)
        ends: dict[int, dict[Unit, tuple[float, float]]] = {}
        for unit in units:
            v, u = sorted((unit.hot, unit.cold))
            utility = self.members[u]
            if not (self.pays_for_flow[u] and isinstance(utility, Utility)):
                continue
            if v not in ends:
                loads = {own: self.heat * own.load for own in exchangers_on(layout[v])}
                ends[v] = walk(layout[v], loads)
            served = Side.between(self.members[v], *ends[v][unit])
            part = utility_side(utility, served, shift, Leeway()).span
            unused[u] += utility.paid_for(unit.load, part) - unit.load
        return unused

    def counted(self, layout: Layout, units: list[Unit]) -> Floats:
        """Return the heat of each member that some units of a layout count against its limit."""
        rationed = [unit for unit in units if self.is_rationed[max(unit.hot, unit.cold)]]
        return self.loads_of(units) + self.unused(layout, rationed)

    def exceeds_a_limit(self, layout: Layout) -> bool:
        """Tell whether a utility is paid for more than it may be."""
        if self.fixed_loads and not self.is_rationed.any():
            return False
        units = units_of(layout)
        most = self.loads_of(units) + self.most_unused if self.fixed_loads else self.duty
        return bool((self.counted(layout, units) > (1 + 1e-7) * most).any())

    def paid_loads(self, layout: Layout) -> Floats:
        """Return the scaled heat that each of the problem's utilities is paid for."""
        units = units_of(layout)
        return (self.loads_of(units) + self.unused(layout, units))[self.bought]

    def utility_loads(self, layout: Layout) -> Floats:
        """Return the scaled load of each of the problem's utilities."""
        return self.loads_of(units_of(layout))[self.bought]

    def names_of(self, unit: Unit) -> tuple[str, str]:
        return self.members[unit.hot].name, self.members[unit.cold].name

    def cost_of(self, layout: Layout) -> float:
        """Return what the search minimises, for a layout whose units have their costs."""
        return sum(unit.cost for unit in units_of(layout)) + self.split_cost * splits_of(layout)

    def money(self, layout: Layout) -> float:
        """Return a layout's annual cost, without what the search adds to break ties."""
        ties = EXCHANGER_TIE * len(self.exchangers_of(layout)) + SPLIT_TIE * splits_of(layout)
        return (self.cost_of(layout) - ties) * self.cost_scale

    def breaches(self, layout: Layout) -> list[Breach]:
        """Return each exchanger and each split that breaks one of the practical limits."""
        return list(self.each_breach(layout))

    def each_breach(self, layout: Layout) -> Iterator[Breach]:
        """Yield the `breaches`. A large network takes milliseconds to go through."""
        if not self.has_practical_limits:
            return
        allowance, reported = 1 - LIMIT_TOLERANCE / 2, set[Unit]()
        for v, at, stage in ((v, *step) for v, path in layout.items() for step in enumerate(path)):
            name = self.members[v].name
            for share, _ in stage:
                if share < allowance * self.min_share[v]:
                    yield Breach(v, at, f"a branch with {100 * share:.2g}% of {name!r}", (v, v))
            if len(stage) > self.max_branches[v]:
                yield Breach(v, at, f"{len(stage)} branches of {name!r}", (v, v))
            for unit in exchangers_in(stage):
                site = unit.hot, unit.cold
                is_too_small = unit.load < allowance * self.min_load[site]
                if is_too_small and max(site) < self.vents.start and unit not in reported:
                    reported.add(unit)
                    load = amount(float(f"{unit.load * self.heat:.3g}"), self.problem.heat_unit)
                    hot, cold = (self.members[end].name for end in site)
                    yield Breach(v, at, f"{load} between {hot!r} and {cold!r}", site)

    def as_design(
        self, layout: Layout, costs: Costs, tags: Mapping[Unit, str] | None = None, **labels: Any
    ) -> Design:
        """Return a layout as a checked design, without its vents.

        By default the tags run from hot to cold, with heaters and coolers last.
        """
        layout = self.without_vents(layout)
        duties, paths = self._tagged(layout, tags or self._tags_from_hot_to_cold(layout))
        return Design(self.problem, duties, paths, costs, **labels)  # type: ignore[arg-type]

    def _tagged(
        self, layout: Layout, tags: Mapping[Unit, str]
    ) -> tuple[list[Duty], dict[str, Path[str]]]:
        duties = [Duty(tag, *self.names_of(u), self.heat * u.load) for u, tag in tags.items()]
        paths = {self.members[v].key: mapped(path, tags.__getitem__) for v, path in layout.items()}
        return duties, {key: paths.get(own, ()) for own, key in path_keys(self.problem).items()}

    def _tags_from_hot_to_cold(self, layout: Layout) -> dict[Unit, str]:
        def in_order(units: list[Unit]) -> dict[Unit, str]:
            return {unit: f"E{number}" for number, unit in enumerate(units, start=1)}

        units = units_of(layout)
        try:
            rated = simulate(self.problem, *self._tagged(layout, in_order(units)))
        except VerificationError as error:
            raise VerificationError(
                f"The search's network fails the simulation: {error}."
            ) from None
        places = {
            unit: (unit.cold not in layout, unit.hot not in layout, -e.hot_in - e.cold_out)
            for unit, (e, _) in zip(units, rated, strict=True)
        }
        return in_order(sorted(units, key=places.__getitem__))

    def layout_of(
        self,
        design: Design,
        tags: Sequence[str] = (),
        least_loads: Mapping[str, float] | None = None,
    ) -> Layout:
        """Return a design as a layout. Any bypass is closed, which narrows no approach.

        The search is to know each exchanger that is among the ``tags`` by its place there.
        """
        number = {member.key: v for v, member in enumerate(self.members)}
        least = {tag: load / self.heat for tag, load in (least_loads or {}).items()}
        for (hot, cold), load in self.required.items():
            pair = self.members[hot].key, self.members[cold].key
            own = [e for e in design.exchangers if member_keys(e) == pair]
            largest = max(own, key=lambda e: e.load).id
            least[largest] = max(load, least.get(largest, 0.0))
        units = {}
        for e in design.exchangers:
            for kind, name in member_keys(e):
                if (kind, name) not in number:
                    raise InputError(
                        f"{e.id} uses {name!r}, which has no price. List it among the utilities, "
                        "with its cost."
                    )
            hot, cold = number["hot", e.hot], number["cold", e.cold]
            tag = tags.index(e.id) if e.id in tags else -1
            units[e.id] = Unit(hot, cold, e.load / self.heat, least.get(e.id, 0), tag=tag)

        layout = {}
        for v, stream in enumerate(s for s in self.problem.streams if s.duty > 0):
            layout[v] = without_bypasses(mapped(design.path_of(stream), units.__getitem__))
        left = self.duty - self.loads_of(list(units.values())) if units else self.duty
        for v in layout:
            if getattr(self.members[v], "soft", False) and left[v] > _NO_VENT * self.duty[v]:
                vent = next(u for u in self.vents if self.is_cold[u] != self.is_cold[v])
                layout[v] = (*layout[v], *in_series([self.unit(v, vent, float(left[v]))]))
        return layout

    def unit(self, one: int, other: int, load: float) -> Unit:
        """Return an exchanger between two members, whichever of them is the hot one."""
        return Unit(other, one, load) if self.is_cold[one] else Unit(one, other, load)

    def unsplit(self) -> "Plant":
        """Return the plant in which no stream may split."""
        return replace(self, splitting=np.full(len(self.members), records.UNSPLIT))

    def only(self, pairs: Collection[tuple[str, str]]) -> "Plant":
        """Return the plant in which only these pairs may exchange heat. The vents stay."""
        mask = pair_mask(self.members[: self.vents.start], pairs)
        mask = np.pad(mask, (0, len(self.vents)), constant_values=True)
        return replace(self, allowed=self.allowed & mask)

    def for_least_energy(self, saving: float | None = None) -> "Plant":
        """Return the plant for the least utility cost, with a small cost for each exchanger.

        That cost is the worth of a ``saving`` of scaled heat in the most expensive utility.
        """
        costs = np.array([utility.cost for utility in self.problem.utilities])
        shares = costs / np.abs(costs).max() + 0.01 if costs.any() else np.ones(len(costs))
        if saving is None:
            saving = MIN_SAVING_PER_EXCHANGER * self.streams / 2
            if self.has_practical_limits:
                saving = max(saving, MIN_PRACTICAL_SAVING)
        prices = _EXCHANGER_COST / saving * shares
        return self._with_prices(prices, self.laws * [_EXCHANGER_COST, 1, 1, 1])

    def _with_prices(self, prices: Floats, laws: Floats) -> "Plant":
        prices = np.pad(prices, (self.streams, len(self.vents)))
        return replace(
            self, prices=prices, laws=laws, split_cost=1e-6, at_targets=False, fixed_loads=False
        )

    def yearly_laws(self, costs: Costs, added: bool = False) -> Floats:
        """Return each pair's law, for new exchangers or for ``added`` area. A vent has zeros."""
        laws = np.zeros(self.laws.shape)
        is_costed = self.allowed & ~self.is_cold[:, None]
        is_costed[self.vents] = is_costed[:, self.vents] = False
        for hot, cold in np.argwhere(is_costed):
            law = costs.law(self.members[hot], self.members[cold], added)
            laws[hot, cold] = *law[:3], self.heat / law.u if law.u else 0.0
        laws[..., :2] *= costs.annuity
        return laws

    def costed(self, costs: Costs) -> "Plant":
        """Return the plant for the least annual cost. Every pair must have a law and a U."""
        laws = self.yearly_laws(costs)
        prices = self.heat * np.array(
            [costs.yearly_price(u) or 0 for u in self.problem.utilities], float
        )
        fixed, area, exponent, resistance = laws[laws[..., 2] > 0].T
        resistance = np.where(resistance > 0, resistance, 2 * np.median(self.segments[:, -1]))
        typical = fixed + area * (0.5 * resistance / _TYPICAL_APPROACH) ** exponent
        cost_scale = float(max(np.median(typical), 0.01 * np.abs(prices).max(initial=0)))
        if cost_scale == 0:
            cost_scale = 1.0
        laws[..., :2] /= cost_scale
        # The limits of a shell are a little stricter here, so that rounding never adds a shell.
        min_correction, max_area = costs.shell_limits
        return replace(
            self._with_prices(prices / cost_scale, laws),
            cost_scale=cost_scale,
            exchanger_cost=EXCHANGER_TIE,
            split_cost=SPLIT_TIE + (costs.split or 0) * costs.annuity / cost_scale,
            shell_limits=(min_correction + 1e-9 if costs.shells else 0.0, max_area * (1 - 1e-9)),
        )


def _vents_for(problem: Problem) -> list[Utility]:
    """Return a vent for the soft hot streams, and one for the soft cold ones, if there are any."""
    served = {stream.kind for stream in problem.streams if stream.soft and stream.duty}
    span = Grid.physical(problem.members, Shift.of(problem), outlets=True).temperatures
    ends = {"hot": span[0] + _DEGREES_BEYOND, "cold": span[-1] - _DEGREES_BEYOND}
    return [
        Utility("", kind, ends[kind], ends[kind], 0.0, 0.0)
        for kind, other in (KINDS, KINDS[::-1])
        if other in served
    ]


def _segment_table(member: Stream | Utility, shift: Shift, heat: float) -> Floats:
    """Return a row of `records.SEGMENT_FIELDS` for each segment. A utility's runs from 0 to 1."""
    rows = []
    start = 0.0
    for part in (part for part in member.segments if part.duty > 0):
        length = part.duty / heat if isinstance(member, Stream) else 1.0
        slope = (part.t_target - part.t_supply) / length
        resistance = heat / part.film_coefficient if part.film_coefficient else 0.0
        rows.append(
            [start, start + length, part.t_supply, slope, shift.contribution(part), resistance]
        )
        start += length
    return np.array(rows)


def furthest_heat(member: Stream | Utility, limit: float | None) -> float:
    """Return the heat that would take a stream to a ``limit`` of temperature, if it has one."""
    _, last = segment_at(member, np.inf)
    if limit is None or last.t_supply == last.t_target:  # `_splitting_of` keeps that one in range
        return np.inf
    return sum(part.duty for part in member.segments) + last.cp * abs(limit - last.t_target)


def _splitting_of(member: Stream | Utility, shift: Shift) -> int:
    """Return how a member may split: `records.UNSPLIT`, `records.EVENLY` or `records.FREELY`.

    Branches that leave at different temperatures could pass the stream's target. That is undefined
    after a latent heat. Where ΔT contributions differ, it could also undercut the energy targets.
    """
    if isinstance(member, Utility):
        return records.UNSPLIT
    parts = [part for part in member.segments if part.duty > 0]
    if all(part.t_supply == member.t_target for part in parts):
        return records.UNSPLIT if len(parts) == 1 else records.EVENLY
    is_uniform = all(shift.contribution(a) == shift.contribution(b) for a, b in pairwise(parts))
    if is_uniform and parts[-1].t_supply != parts[-1].t_target:
        return records.FREELY
    return records.EVENLY


def _reach(member: Stream | Utility, shift: Shift) -> float:
    """Return the shifted temperature up to which a member can heat, or down to which it cools.

    For a stream that is its inlet. A utility runs at least its least glide in every exchanger.
    """
    if isinstance(member, Utility):
        temperatures = [outlet for _, outlet, _ in shift.ends(member.running(member.least_part))]
    else:
        temperatures = [inlet for inlet, _, _ in shift.ends(member)]
    return max(temperatures) if member.kind == "hot" else min(temperatures)


def _allowed_pairs(problem: Problem, members: list[Stream | Utility], vents: int) -> Bools:
    shift = Shift.of(problem)
    is_hot = np.array([member.kind == "hot" for member in members])
    is_utility = np.array([isinstance(member, Utility) for member in members])
    reach = np.array([_reach(member, shift) for member in members])
    allowed = np.outer(is_hot, ~is_hot) & ~np.outer(is_utility, is_utility)
    allowed &= reach[:, None] >= reach
    allowed |= allowed.T
    # A soft stream gains nothing from another, nor from a utility that has to be paid for.
    real = len(members) - vents
    is_soft = np.array([isinstance(member, Stream) and member.soft for member in members])
    costs_money = np.array([isinstance(m, Utility) and m.cost >= 0 for m in members[:real]])
    barred = np.outer(is_soft[:real], costs_money | is_soft[:real])
    barred &= ~pair_mask(members[:real], problem.required)
    barred |= pair_mask(members[:real], problem.forbidden)
    allowed[:real, :real] &= ~(barred | barred.T)
    allowed[real:] &= is_soft
    allowed[:, real:] &= is_soft[:, None]
    return allowed


def _numbered(
    members: list[Stream | Utility], pairs: Collection[tuple[str, str]]
) -> list[tuple[int, int]]:
    number = {member.key: v for v, member in enumerate(members)}
    found = [(number.get(("hot", hot)), number.get(("cold", cold))) for hot, cold in pairs]
    return [(hot, cold) for hot, cold in found if hot is not None and cold is not None]


def pair_mask(members: list[Stream | Utility], pairs: Collection[tuple[str, str]]) -> Bools:
    """Return a table that marks some named pairs, in either order."""
    mask = np.zeros((len(members), len(members)), dtype=bool)
    for hot, cold in _numbered(members, pairs):
        mask[hot, cold] = mask[cold, hot] = True
    return mask
