"""Find loads and shares for an edited network, as near as possible to those that it had.

With fixed shares, and each stream in one segment, every temperature is linear in the loads, so one
linear program gives the answer. Otherwise the program is solved again at each new point. So it is
for an existing network, whose exchangers carry no more than their areas allow.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from hensnb.core import KINDS, Floats, Segment, Stream, Utility
from hensnb.core.display import amount, degree_of
from hensnb.core.instance import REQUIRED_SHARE
from hensnb.errors import InfeasibleError
from hensnb.retrofitting.energy import yearly_prices
from hensnb.synthesis.limits import Allowance, DesignLimits
from hensnb.synthesis.paths import Branch, Path, by_stream, without
from hensnb.synthesis.plant import furthest_heat
from hensnb.synthesis.simulation import Duty, SimulatedNetwork, exchangers_of, member_keys, sides_of
from hensnb.synthesis.zones import (
    Leeway,
    Side,
    last_position,
    utility_side,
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
#: The scaled heat over which the slope of a utility's price is measured.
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
    limits: DesignLimits,
    duties: list[Duty],
    paths: Mapping[str, Path[str]],
    fixed: Collection[str] = (),
    saves_energy: bool = False,
    any_area: bool = False,
) -> tuple[list[Duty], Mapping[str, Path[str]]]:
    """Balance an edited copy of ``origin``, or raise `InfeasibleError` with the reason alone.

    The exchangers that are ``fixed`` keep their loads. With ``saves_energy``, the aim is to save
    all the utility cost that can be saved, and not only to add none. With ``any_area``, installed
    areas set no limit.
    """
    wanted = {duty.id: duty.load for duty in duties}
    while True:
        program = _Program(origin, limits, duties, paths, wanted, fixed, saves_energy, any_area)
        point, worst = program.solve()
        duties, paths = program.network(point)
        empty = {duty.id for duty in duties if duty.load < _TOLERANCE * program.heat}
        if not empty:
            if worst.value < -10 * _TOLERANCE:
                raise InfeasibleError(worst.trouble)
            return duties, paths
        # An exchanger with no load is out of service, so its approach no longer binds the others.
        duties = [duty for duty in duties if duty.id not in empty]
        paths = {key: without(path, empty) for key, path in paths.items()}


@dataclass
class _Program:
    """The variables are the loads, in units of the mean stream's duty, and then the shares."""

    origin: SimulatedNetwork
    limits: DesignLimits
    duties: list[Duty]
    paths: Mapping[str, Path[str]]
    wanted_loads: Mapping[str, float]
    fixed: Collection[str]
    saves_energy: bool
    any_area: bool

    def __post_init__(self) -> None:
        origin = self.origin
        self.problem = problem = origin.problem
        streams = [stream for stream in problem.streams if stream.duty]
        self.firm = [stream for stream in streams if not stream.soft]
        self.heat = sum(stream.duty for stream in streams) / len(streams)
        # What is outside the limits before the edit may stay so.
        self.allowed = Allowance(self.limits, problem, origin.exchangers, origin.paths)
        self.number = {duty.id: at for at, duty in enumerate(self.duties)}
        self.share_number: dict[tuple[str, int, int], int] = {}
        start = [duty.load / self.heat for duty in self.duties]
        for key, path in self.paths.items():
            for at, stage in enumerate(path):
                for branch in range(len(stage)) if len(stage) > 1 else ():
                    self.share_number[key, at, branch] = len(start)
                    start.append(stage[branch].share)
        self.start = np.array(start)
        self.wanted = self.start.copy()
        self.wanted[: len(self.number)] = [
            self.wanted_loads[tag] / self.heat for tag in self.number
        ]

    def network(self, point: Floats) -> tuple[list[Duty], dict[str, Path[str]]]:
        duties = [d._replace(load=float(self.heat * point[self.number[d.id]])) for d in self.duties]
        paths: dict[str, Path[str]] = {}
        for key, path in self.paths.items():
            stages = []
            for at, stage in enumerate(path):
                numbers = [self.share_number.get((key, at, b)) for b in range(len(stage))]
                shares = [1.0 if n is None else float(point[n]) for n in numbers]
                pairs = zip(shares, stage, strict=True)
                stages.append([Branch(share / sum(shares), b.exchangers) for share, b in pairs])
            paths[key] = stages
        return duties, paths

    def _row(self, member: Stream | Utility) -> Floats:
        """Return the row that adds up the loads of one stream or utility."""
        row = np.zeros(len(self.start))
        row[[self.number[duty.id] for duty in exchangers_of(member, self.duties)]] = 1
        return row

    def _leeway(self, duty: Duty) -> Leeway:
        today = self.origin.today.get(duty.id)
        return today.leeway(duty) if today else Leeway()

    def _paid(self, point: Floats) -> tuple[Floats, Floats]:
        """Return the scaled heat that each utility is paid for, and a row with its gradient."""
        utilities = list(self.problem.utilities)
        duties, paths = self.network(point)
        slopes = self._position_gradients(point, paths)
        shift = Shift.of(self.problem)
        paid, rows = np.zeros(len(utilities)), np.zeros((len(utilities), len(point)))
        for duty, sides in sides_of(self.problem, duties, paths).items():
            served, own = sorted(sides, key=lambda side: isinstance(side.member, Utility))
            utility = own.member
            if not isinstance(utility, Utility):
                continue
            # The price of a unit of load, here and with each end of the stream a little further on.
            inlet, outlet = sorted(served[1:])
            step = _NUDGE * self.heat
            factors = []
            for ends in ((inlet, outlet), (inlet + step, outlet), (inlet, outlet + step)):
                moved = Side.between(served.member, *ends)
                part = utility_side(utility, moved, shift, self._leeway(duty)).span
                factors.append(utility.paid_for(1.0, part))
            by_ends = (np.array(factors[1:]) - factors[0]) / step
            at, number = utilities.index(utility), self.number[duty.id]
            paid[at] += factors[0] * point[number]
            rows[at] += point[number] * by_ends @ slopes[served.member.kind, duty.id]
            rows[at, number] += factors[0]
        return paid, rows

    def solve(self) -> tuple[Floats, Margin]:
        """Return the last feasible point, or else the last point, and its least margin."""
        point = self.start
        best = None
        radius = _FIRST_RADIUS
        margins = list(self._margins(point))
        for step in range(_STEPS):
            # Only a network whose segments keep the steps from settling has its loads confined.
            reach = math.inf if step < _STEPS / 2 else 100 * radius
            following = self._step(point, margins, radius if step < _STEPS - 5 else 0.0, reach)
            moved = np.abs(following - point).max(initial=0)
            point = following
            margins = list(self._margins(point))
            worst = min(margins, key=lambda margin: margin.value)
            if worst.value > -_TOLERANCE:
                best = point, worst
            if moved < 1e-11:
                break
            radius *= _SHRINKING
        return best or (point, worst)

    def _bounds(self, point: Floats, radius: float, reach: float) -> Floats:
        loads = len(self.number)
        room = np.where(np.arange(len(point)) < loads, reach, radius)
        least = np.minimum(max(self.limits.min_share or 0.0, _LEAST_SHARE), self.start)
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

    def _step(self, point: Floats, margins: list[Margin], radius: float, reach: float) -> Floats:
        """Solve the linear program at a point.

        Its variables are the new point, the distance of each entry from the wanted one, each
        margin's violation, and the rise in the utility cost.
        """
        size, count = len(point), len(margins)
        prices = self._prices()
        paid, rows = self._paid(point)
        cost = prices @ rows
        before = np.array([use.paid for use in self.origin.utility_use]) / self.heat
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
        equalities, totals = self._balances()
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

    def _balances(self) -> tuple[Floats, Floats]:
        """Return the equations: one for each stream that is not soft, and one for each split."""
        rows = [self._row(stream) for stream in self.firm]
        splits: dict[tuple[str, int], Floats] = {}
        for (key, stage, _), number in self.share_number.items():
            splits.setdefault((key, stage), np.zeros(len(self.start)))[number] = 1
        totals = [stream.duty / self.heat for stream in self.firm] + [1.0] * len(splits)
        matrix = np.array([*rows, *splits.values()]).reshape(len(totals), len(self.start))
        return matrix, np.array(totals)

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
        for stream, gap in zip(self.firm, self.heat * gaps, strict=False):
            heat = amount(abs(gap), self.problem.heat_unit)
            service = "cooling" if stream.kind == "hot" else "heating"
            if gap > _TOLERANCE * self.heat:
                reasons.append(f"{stream.name!r} would lack {heat} of {service}")
            elif gap < -_TOLERANCE * self.heat:
                reasons.append(f"{stream.name!r} would get {heat} too much {service}")
        if not reasons:
            return "the loads cannot be balanced within the network's least load and least share"
        return f"{' and '.join(reasons)}, and no loop or utility path can make that up"

    def _margins(self, point: Floats) -> Iterator[Margin]:
        duties, paths = self.network(point)
        slopes = self._position_gradients(point, paths)
        none = np.zeros((2, len(point)))
        yield from self._load_margins(point)
        for duty, sides in sides_of(self.problem, duties, paths).items():
            hot, cold = (slopes.get((kind, duty.id), none) for kind in KINDS)
            # Each side's gradients are put in the order of a `Side`: the colder end first.
            yield from self._approach_margins(duty, sides, (hot[::-1], cold))
            yield from self._area_margin(duty, sides, np.vstack([hot[::-1], cold]))
            for (stream, *ends), (_, by_outlet) in zip(sides, (hot, cold), strict=True):
                if isinstance(stream, Stream) and (end := self._furthest(stream)) < math.inf:
                    room = (end - max(ends)) / stream.duty
                    gradient = -by_outlet / stream.duty
                    branch = f"a branch of {stream.name!r}"
                    trouble = f"{duty.id} would take {branch} past its range of temperature"
                    yield Margin(_HEAT_SCALE * room, _HEAT_SCALE * gradient, trouble)

    def _area_margin(
        self, duty: Duty, sides: tuple[Side, Side], gradients: Floats
    ) -> Iterator[Margin]:
        """Yield the load that an installed area could carry at these temperatures, less its own.

        ``gradients`` are those of the four ends of its sides. An unknown area of a heater or a
        cooler sets no limit.
        """
        today = self.origin.today.get(duty.id)
        if self.any_area or today is None or member_keys(duty) != member_keys(today.exchanger):
            return
        surface, size = self.origin.equipment.get(duty.id, today.equipment)
        if self.origin.has_utility(duty) and not (today.installed_area and surface.has_u):
            return
        shift, leeway = Shift.of(self.problem), self._leeway(duty)

        def capacity(ends: Floats) -> float:
            hot, cold = Side(sides[0].member, *ends[:2]), Side(sides[1].member, *ends[2:])
            zones = zones_between(*with_utility(hot, cold, shift, leeway), 1.0, shift)
            return size / surface.size(zones)

        ends = np.array([*sides[0][1:], *sides[1][1:]])
        here = capacity(ends)
        gradient = np.zeros(gradients.shape[1])
        gradient[self.number[duty.id]] = -self.heat
        step = _NUDGE * self.heat
        for nudge, by_end in zip(step * np.eye(4), gradients, strict=True):
            if by_end.any():
                gradient += (capacity(ends + nudge) - here) / step * by_end
        if math.isfinite(here):
            scale = _HEAT_SCALE / self.heat
            yield Margin(scale * (here - duty.load), scale * gradient, f"{duty.id} lacks area")

    def _furthest(self, stream: Stream) -> float:
        """Return the position that no branch of a stream may pass."""
        return min(last_position(stream), furthest_heat(stream, self.allowed.furthest(stream)))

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
                    for number in map(self.number.__getitem__, tags):
                        outlet = inlet.copy()
                        outlet[number] += self.heat / share
                        if len(stage) > 1:
                            by_share = -self.heat * point[number] / share**2
                            outlet[self.share_number[key, at, branch]] += by_share
                        gradients[kind, self.duties[number].id] = np.array([inlet, outlet])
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
        zones = zones_between(*sides, duty.load, Shift.of(self.problem))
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

    def _load_margins(self, point: Floats) -> Iterator[Margin]:
        """Yield the margins of soft streams, of limited utilities, and of required matches."""
        soft = [stream for stream in self.problem.streams if stream.soft and stream.duty]
        limited = [(s.name, s.duty, self._row(s) @ point, self._row(s)) for s in soft]
        if any(utility.max_load is not None for utility in self.problem.utilities):
            own = zip(self.problem.utilities, *self._paid(point), strict=True)
            limited += [(u.name, u.max_load, q, row) for u, q, row in own if u.max_load is not None]
        for name, most, used, row in limited:
            room = _HEAT_SCALE * float(most / self.heat - used)
            limit = amount(most, self.problem.heat_unit)
            trouble = f"{name!r} would have to exchange more than its {limit}"
            yield Margin(room, -_HEAT_SCALE * row, trouble)
        for hot, cold in self.problem.required:
            pair = self.problem.member("hot", hot), self.problem.member("cold", cold)
            row = _HEAT_SCALE * self._row(pair[0]) * self._row(pair[1])
            smaller = min(member.duty for member in pair if isinstance(member, Stream))
            least = _HEAT_SCALE * REQUIRED_SHARE * smaller / self.heat
            trouble = f"the match of {hot!r} with {cold!r} is required"
            yield Margin(float(row @ point) - least, row, trouble)
        yield Margin(1.0, np.zeros(len(point)), "")  # so that there is always one


def _slope(segment: Segment) -> float:
    return (segment.t_target - segment.t_supply) / segment.duty
