"""Find loads and shares for an edited network, as near as possible to those that it had.

With fixed shares, and each stream in one segment, every temperature is linear in the loads, so one
linear program gives the answer. Otherwise the program is solved again at each new point. So it is
for an existing network, whose exchangers carry no more than their areas allow.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from hensnb.core import KINDS, Floats, MemberKey, Segment, Stream, Utility
from hensnb.core.display import amount, degree_of
from hensnb.core.instance import REQUIRED_SHARE
from hensnb.errors import InfeasibleError
from hensnb.retrofitting.energy import yearly_prices
from hensnb.synthesis.limits import Allowance, DesignLimits
from hensnb.synthesis.models.structure import LoadsAndShares
from hensnb.synthesis.paths import Path, by_stream, without
from hensnb.synthesis.plant import furthest_heat
from hensnb.synthesis.simulation import Duty, SimulatedNetwork, member_keys, sides_of
from hensnb.synthesis.zones import (
    Leeway,
    Side,
    last_position,
    with_utility,
    zones_between,
)
from hensnb.targeting.intervals import Shift

#: What the program pays for each unit of a violation, and of a rise in the utility cost. A unit of
#: shifted load costs 1, so each of these comes before the next.
_VIOLATION_WEIGHT, _ENERGY_WEIGHT, _SHARE_WEIGHT = 1e6, 1e3, 1e-2
#: A margin above minus this is kept, and a scaled load under it is none.
_TOLERANCE = 1e-8
#: The degrees that a unit of scaled heat counts for in a margin.
_HEAT_SCALE = 100.0
#: The scaled heat over which the slope of a utility's price, or of a capacity, is measured.
_NUDGE = 1e-6
#: No branch gets less of its stream's flow, unless it has less already.
_LEAST_SHARE = 0.01
#: How far the shares may move in the first step, the factor for each later one, and the steps.
_FIRST_RADIUS, _SHRINKING, _STEPS = 0.25, 0.6, 30


class Margin(NamedTuple):
    """A quantity that must not be negative, its gradient, and what it means if it is."""

    value: float
    gradient: Floats
    trouble: str


def rebalanced(
    origin: SimulatedNetwork,
    paid: Mapping[MemberKey, float],
    limits: DesignLimits,
    duties: list[Duty],
    paths: Mapping[str, Path[str]],
    fixed: Collection[str] = (),
    saves_energy: bool = False,
    any_area: bool = False,
) -> tuple[list[Duty], Mapping[str, Path[str]]]:
    """Balance an edited copy of ``origin``, or raise `InfeasibleError` with the reason alone.

    The aim is to add nothing to the cost of the heat that each utility was ``paid`` for, or with
    ``saves_energy`` to save all that can be saved. The exchangers that are ``fixed`` keep their
    loads. With ``any_area``, installed areas set no limit.
    """
    heats = [stream.duty for stream in origin.problem.streams if stream.duty]
    heat = sum(heats) / len(heats)
    wanted = {duty.id: duty.load for duty in duties}
    while True:
        variables = LoadsAndShares(origin.problem, duties, paths, heat)
        program = _Program(variables, origin, paid, limits, wanted, fixed, saves_energy, any_area)
        point, worst = program.solve()
        duties, paths = variables.network(point)
        empty = {duty.id for duty in duties if duty.load < _TOLERANCE * heat}
        if not empty:
            if worst.value < -10 * _TOLERANCE:
                raise InfeasibleError(worst.trouble)
            return duties, paths
        # An exchanger with no load is out of service, so its approach no longer binds the others.
        duties = [duty for duty in duties if duty.id not in empty]
        paths = {key: without(path, empty) for key, path in paths.items()}


class _Linearised(NamedTuple):
    """The margins at a point, the scaled heat that each utility is paid for, and its gradient."""

    margins: list[Margin]
    paid: Floats
    gradients: Floats


@dataclass
class _Program:
    """The linear programs for one structure. Its loads are in units of the mean stream's duty."""

    variables: LoadsAndShares
    origin: SimulatedNetwork
    paid: Mapping[MemberKey, float]
    limits: DesignLimits
    wanted_loads: Mapping[str, float]
    fixed: Collection[str]
    saves_energy: bool
    any_area: bool

    def __post_init__(self) -> None:
        origin, variables = self.origin, self.variables
        self.problem, self.heat, self.number = origin.problem, variables.heat, variables.number
        self.shift = Shift.of(self.problem)
        # What is outside the limits before the edit may stay so.
        self.allowed = Allowance(self.limits, self.problem, origin.exchangers, origin.paths)
        self.wanted = variables.start.copy()
        for tag, at in self.number.items():
            self.wanted[at] = self.wanted_loads[tag] / self.heat

    def _leeway(self, duty: Duty) -> Leeway:
        today = self.origin.today.get(duty.id)
        return today.leeway(duty) if today else Leeway()

    def solve(self) -> tuple[Floats, Margin]:
        """Return the last feasible point, or else the last point, and its least margin."""
        point = self.variables.start
        best = None
        radius = _FIRST_RADIUS
        here = self._linearised(point)
        for step in range(_STEPS):
            # Only a network whose segments keep the steps from settling has its loads confined.
            reach = math.inf if step < _STEPS / 2 else 100 * radius
            following = self._step(point, here, radius if step < _STEPS - 5 else 0.0, reach)
            moved = np.abs(following - point).max(initial=0)
            point = following
            here = self._linearised(point)
            worst = min(here.margins, key=lambda margin: margin.value)
            if worst.value > -_TOLERANCE:
                best = point, worst
            if moved < 1e-11:
                break
            radius *= _SHRINKING
        return best or (point, worst)

    def _bounds(self, point: Floats, radius: float, reach: float) -> Floats:
        loads = len(self.number)
        room = np.where(np.arange(len(point)) < loads, reach, radius)
        least = np.minimum(max(self.limits.min_share or 0.0, _LEAST_SHARE), self.variables.start)
        for tag, at in self.number.items():
            least[at] = self.allowed.least_load(tag) / self.heat
        bounds = np.column_stack([np.maximum(point - room, least), point + room])
        fixed = [self.number[tag] for tag in self.fixed if tag in self.number]
        bounds[fixed] = self.wanted[fixed, None]
        return bounds

    def _prices(self) -> Floats:
        """Return each variable's utility price, with 1 for the dearest, and a little for any."""
        known = yearly_prices(self.problem, self.origin.costs)
        prices = np.array([known.get(utility, utility.cost) for utility in self.problem.utilities])
        prices = prices / (np.abs(prices).max(initial=0) or 1)
        prices[prices == 0] = 0.01
        return prices

    def _step(self, point: Floats, here: _Linearised, radius: float, reach: float) -> Floats:
        """Solve the linear program at a point.

        Its variables are the new point, the distance of each entry from the wanted one, each
        margin's violation, and the rise in the utility cost.
        """
        margins, paid, rows = here
        size, count = len(point), len(margins)
        prices = self._prices()
        cost = prices @ rows
        before = np.array([self.paid.get(u.key, 0.0) for u in self.problem.utilities]) / self.heat
        ceiling = prices @ (before - paid) + cost @ point
        gradients = np.array([margin.gradient for margin in margins])
        values = np.array([margin.value for margin in margins])
        one = sparse.eye_array(size)
        inequalities = sparse.block_array(
            [
                [one, -one, None, None],
                [-one, -one, None, None],
                [sparse.coo_array(-gradients), None, -sparse.eye_array(count), None],
                [sparse.coo_array(cost[None]), None, None, sparse.coo_array([[-1.0]])],
            ]
        )
        equalities, totals = self.variables.balances()
        distance = np.where(np.arange(size) < len(self.number), 1.0, _SHARE_WEIGHT)
        energy = _ENERGY_WEIGHT if self.saves_energy else 1e-3
        bounds = self._bounds(point, radius, reach)
        result = linprog(
            np.concatenate(
                [energy * cost, distance, [_VIOLATION_WEIGHT] * count, [_ENERGY_WEIGHT]]
            ),
            A_ub=inequalities,
            b_ub=np.concatenate([self.wanted, -self.wanted, values - gradients @ point, [ceiling]]),
            A_eq=np.pad(equalities, ((0, 0), (0, size + count + 1))),
            b_eq=totals,
            bounds=np.vstack([bounds, np.tile([0, np.inf], (size + count + 1, 1))]),
            options={"primal_feasibility_tolerance": 1e-10},
        )
        if not result.success:
            raise InfeasibleError(self._unbalanced(equalities, totals, bounds))
        return np.asarray(result.x[:size])

    def _unbalanced(self, equalities: Floats, totals: Floats, bounds: Floats) -> str:
        """Name the streams that miss their targets, if the others are to miss theirs least."""
        count = len(totals)
        # Of two streams that could miss its target, the one that the edit touched is named.
        touched = np.abs(equalities @ self.wanted - totals) > _TOLERANCE
        weights = np.tile(np.where(touched, 1.0, 1.01), 2)
        result = linprog(
            np.concatenate([np.zeros(len(bounds)), weights]),
            A_eq=np.hstack([equalities, np.eye(count), -np.eye(count)]),
            b_eq=totals,
            bounds=np.vstack([bounds, np.tile([0, np.inf], (2 * count, 1))]),
        )
        gaps = totals - equalities @ result.x[: len(bounds)] if result.success else totals * 0
        reasons = []
        for stream, gap in zip(self.variables.firm, self.heat * gaps, strict=False):
            heat = amount(abs(gap), self.problem.heat_unit)
            service = "cooling" if stream.kind == "hot" else "heating"
            if gap > _TOLERANCE * self.heat:
                reasons.append(f"{stream.name!r} would lack {heat} of {service}")
            elif gap < -_TOLERANCE * self.heat:
                reasons.append(f"{stream.name!r} would get {heat} too much {service}")
        if not reasons:
            return "the loads cannot be balanced within the network's least load and least share"
        return f"{' and '.join(reasons)}, and no loop or utility path can make that up"

    def _linearised(self, point: Floats) -> _Linearised:
        """Go through the exchangers. Each has the gradients of the four ends of its sides."""
        duties, paths = self.variables.network(point)
        slopes = self._position_gradients(point, paths)
        none = np.zeros((2, len(point)))
        utilities = list(self.problem.utilities)
        margins: list[Margin] = []
        paid, rows = np.zeros(len(utilities)), np.zeros((len(utilities), len(point)))
        for duty, sides in sides_of(self.problem, duties, paths).items():
            hot, cold = (slopes.get((kind, duty.id), none) for kind in KINDS)
            # Each side's gradients are put in the order of a `Side`: the colder end first.
            gradients = np.vstack([hot[::-1], cold])
            margins += self._approach_margins(duty, sides, (gradients[:2], gradients[2:]))
            margins += self._area_margin(duty, sides, gradients)
            for side, (_, by_outlet) in zip(sides, (hot, cold), strict=True):
                if isinstance(side.member, Stream):
                    margins += self._range_margin(duty, side.member, max(side[1:]), by_outlet)
                else:
                    factor, slope = self._measured(_paid_for_a_unit, duty, sides, gradients)
                    at, number = utilities.index(side.member), self.number[duty.id]
                    paid[at] += factor * point[number]
                    rows[at] += slope * point[number]
                    rows[at, number] += factor
        return _Linearised([*self._load_margins(point, paid, rows), *margins], paid, rows)

    def _measured(
        self,
        quantity: Callable[[Side, Side], float],
        duty: Duty,
        sides: tuple[Side, Side],
        gradients: Floats,
    ) -> tuple[float, Floats]:
        """Return a quantity of an exchanger's sides, and its gradient, by nudging their ends."""

        def at(ends: Floats) -> float:
            hot, cold = Side(sides[0].member, *ends[:2]), Side(sides[1].member, *ends[2:])
            return quantity(*with_utility(hot, cold, self.shift, self._leeway(duty)))

        ends = np.array([*sides[0][1:], *sides[1][1:]])
        here, step = at(ends), _NUDGE * self.heat
        gradient = np.zeros(gradients.shape[1])
        for nudge, by_end in zip(step * np.eye(4), gradients, strict=True):
            if by_end.any():
                gradient += (at(ends + nudge) - here) / step * by_end
        return here, gradient

    def _area_margin(
        self, duty: Duty, sides: tuple[Side, Side], gradients: Floats
    ) -> Iterator[Margin]:
        """Yield the load that an installed area could carry at these temperatures, less its own.

        An unknown area of a heater or a cooler sets no limit.
        """
        today = self.origin.today.get(duty.id)
        if self.any_area or today is None or member_keys(duty) != member_keys(today.exchanger):
            return
        surface, size = self.origin.equipment.get(duty.id, today.equipment)
        if self.origin.has_utility(duty) and not (today.installed_area and surface.has_u):
            return

        def capacity(hot: Side, cold: Side) -> float:
            return size / surface.size(zones_between(hot, cold, 1.0, self.shift))

        here, gradient = self._measured(capacity, duty, sides, gradients)
        gradient[self.number[duty.id]] -= self.heat
        if math.isfinite(here):
            scale = _HEAT_SCALE / self.heat
            yield Margin(scale * (here - duty.load), scale * gradient, f"{duty.id} lacks area")

    def _range_margin(
        self, duty: Duty, stream: Stream, outlet: float, gradient: Floats
    ) -> Iterator[Margin]:
        """Yield how far a stream leaves an exchanger from the position that no branch may pass."""
        end = min(last_position(stream), furthest_heat(stream, self.allowed.furthest(stream)))
        if end < math.inf:
            room, slope = (end - outlet) / stream.duty, -gradient / stream.duty
            branch = f"a branch of {stream.name!r}"
            trouble = f"{duty.id} would take {branch} past its range of temperature"
            yield Margin(_HEAT_SCALE * room, _HEAT_SCALE * slope, trouble)

    def _position_gradients(
        self, point: Floats, paths: Mapping[str, Path[str]]
    ) -> dict[tuple[str, str], Floats]:
        """Return the gradients of the inlet's and the outlet's position, by (kind, tag)."""
        gradients = {}
        for (kind, _), key in zip(by_stream(self.problem, paths), paths, strict=True):
            mixed = np.zeros(len(point))
            for at, stage in enumerate(paths[key]):
                start = mixed.copy()
                for branch, (share, tags) in enumerate(stage):
                    inlet = start
                    for tag in tags:
                        number = self.number[tag]
                        outlet = inlet.copy()
                        outlet[number] += self.heat / share
                        if len(stage) > 1:
                            by_share = -self.heat * point[number] / share**2
                            outlet[self.variables.share_numbers[key, at][branch]] += by_share
                        gradients[kind, tag] = np.array([inlet, outlet])
                        mixed[number] += self.heat
                        inlet = outlet
        return gradients

    def _approach_margins(
        self, duty: Duty, sides: tuple[Side, Side], gradients: tuple[Floats, Floats]
    ) -> Iterator[Margin]:
        shortfall, glide, *_ = self._leeway(duty)
        # A utility can always return sooner, so the approach must hold at its least glide.
        inlet, furthest = glide or (0.0, 1.0)
        hot, cold = (
            Side.between(side.member, inlet, min(furthest, inlet + side.member.least_part))
            if isinstance(side.member, Utility)
            else side
            for side in sides
        )
        sides = hot, cold
        zones = zones_between(*sides, duty.load, self.shift)
        unit = self.problem.temperature_unit and degree_of(self.problem.temperature_unit)
        spans = [side.hotter_end - side.colder_end for side in sides]
        for at, zone in enumerate(zones):
            least = max(zone.least - shortfall, 0.0)
            ends = (zone.start, at - 1), (zone.end, at + 1)
            for (share, beside), corner in zip(ends, zone.corners, strict=True):
                moves = [(1 - share) * ends_[0] + share * ends_[1] for ends_ in gradients]
                if 0 <= beside < len(zones):
                    # An inner corner stays at the border between two segments of one stream.
                    own = 0 if zones[beside].hot is not zone.hot else 1
                    drift = -moves[own] / spans[own]
                    moves = [move + span * drift for move, span in zip(moves, spans, strict=True)]
                gradient = _slope(zone.hot) * moves[0] - _slope(zone.cold) * moves[1]
                margin = corner.hot - corner.cold - least
                approach = amount(float(f"{margin + least:.4g}"), unit)
                trouble = (
                    f"in {duty.id}, between {duty.hot!r} and {duty.cold!r}, the approach would be "
                    f"{approach}, and it must be at least {amount(least, unit)}"
                )
                yield Margin(margin, gradient, trouble)

    def _load_margins(self, point: Floats, paid: Floats, rows: Floats) -> Iterator[Margin]:
        """Yield the margins of soft streams, of limited utilities, and of required matches."""
        soft = [stream for stream in self.problem.streams if stream.soft and stream.duty]
        row_of = self.variables.row
        limited = [(s.name, s.duty, row_of(s) @ point, row_of(s)) for s in soft]
        own = zip(self.problem.utilities, paid, rows, strict=True)
        limited += [(u.name, u.max_load, q, row) for u, q, row in own if u.max_load is not None]
        for name, most, used, row in limited:
            room = _HEAT_SCALE * float(most / self.heat - used)
            limit = amount(most, self.problem.heat_unit)
            trouble = f"{name!r} would have to exchange more than its {limit}"
            yield Margin(room, -_HEAT_SCALE * row, trouble)
        for hot, cold in self.problem.required:
            pair = self.problem.member("hot", hot), self.problem.member("cold", cold)
            row = _HEAT_SCALE * row_of(pair[0]) * row_of(pair[1])
            smaller = min(member.duty for member in pair if isinstance(member, Stream))
            least = _HEAT_SCALE * REQUIRED_SHARE * smaller / self.heat
            trouble = f"the match of {hot!r} with {cold!r} is required"
            yield Margin(float(row @ point) - least, row, trouble)
        yield Margin(1.0, np.zeros(len(point)), "")  # so that there is always one


def _paid_for_a_unit(hot: Side, cold: Side) -> float:
    """Return the heat that is paid for with each unit of a heater's or a cooler's load."""
    return sum(s.member.paid_for(1.0, s.span) for s in (hot, cold) if isinstance(s.member, Utility))


def _slope(segment: Segment) -> float:
    return (segment.t_target - segment.t_supply) / segment.duty
