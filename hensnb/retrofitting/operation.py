"""The loads that a network of fixed areas carries at other flows and supply temperatures.

Each process exchanger carries the load for which it needs exactly its area. That depends on the
loads upstream, so the loads solve ``loads = carried(loads)``, which Newton's method does.
"""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.optimize import brentq

from hensnb.core import KINDS, Floats, MemberKey, Problem, Stream, Utility
from hensnb.errors import InputError, NoSolutionError, VerificationError
from hensnb.synthesis.equipment import Equipment, Surface
from hensnb.synthesis.existing import paths_with
from hensnb.synthesis.network import Design
from hensnb.synthesis.paths import Path, by_stream, exchangers_on, positions_on
from hensnb.synthesis.simulation import Duty, members_of, zones_of
from hensnb.synthesis.work import Bypass, through_share
from hensnb.synthesis.zones import (
    Leeway,
    Side,
    Zone,
    last_position,
    temperature_after,
    with_utility,
    zones_between,
)
from hensnb.targeting.intervals import Shift

#: The loads have settled if none is off by more than this share of the largest.
_SETTLED = 1e-10
_NEWTON_STEPS = 40
#: The shares of Newton's step that are tried.
_STEP_LENGTHS = (1.0, 0.5, 0.2, 0.05)
#: The sweeps through the network before each new attempt of Newton's method.
_SWEEPS = (0, 5, 15, 40, 100, 250, 600)
#: ΔTmin limits no load in a rating. It only decides where a gliding utility returns.
_NO_SHIFT = Shift(0.0)


class Inlet(NamedTuple):
    """What enters one side of an exchanger: a share of a stream at a position, or a utility."""

    member: Stream | Utility
    position: float
    share: float
    #: These two decide how far a utility goes.
    shift: Shift
    leeway: Leeway

    def side(self, load: float) -> Side:
        """Return its side, which for a utility has the whole glide."""
        if isinstance(self.member, Utility):
            return Side.between(self.member, 0.0, 1.0)
        return Side.between(self.member, self.position, self.position + load / self.share)

    @property
    def temperature(self) -> float:
        return temperature_after(self.member, self.position)

    @property
    def most(self) -> float:
        """The greatest load: none with no flow, and no more than a last latent heat has left."""
        if isinstance(self.member, Utility):
            return math.inf
        return max(self.share * (last_position(self.member) - self.position), 0.0)


def sides_at(hot: Inlet, cold: Inlet, load: float) -> tuple[Side, Side]:
    """Return the two sides of an exchanger with these inlets and this load."""
    sides = hot.side(load), cold.side(load)
    if any(isinstance(side.member, Stream) and not side.member.duty for side in sides):
        return sides
    return with_utility(*sides, hot.shift, hot.leeway)


def zones_at(hot: Inlet, cold: Inlet, load: float) -> list[Zone]:
    """Return the zones of an exchanger with these inlets and this load."""
    return zones_between(*sides_at(hot, cold, load), load, _NO_SHIFT)


class FixedExchanger(NamedTuple):
    """An exchanger as a rating takes it. Its ``duty`` has its usual load."""

    duty: Duty
    equipment: Equipment
    #: If not, a heater or a cooler has no limit, and a process exchanger keeps its usual load.
    is_sized: bool = True
    leeway: Leeway = Leeway(is_running=True)
    bypass: Bypass | None = None

    def through(self, kind: str) -> float:
        """Return the share of one side's flow that goes through it."""
        return 1 - self.bypass.share if self.bypass and self.bypass.kind == kind else 1.0

    def used(self, hot: Inlet, cold: Inlet, load: float) -> float:
        """Return the share of the size that a load needs."""
        return self.equipment.surface.size(zones_at(hot, cold, load)) / self.equipment.size

    def capacity(self, hot: Inlet, cold: Inlet, wanted: float = math.inf) -> float:
        """Return the load at the full size, or the ``wanted`` one if that is less."""
        most = min(hot.most, cold.most, wanted)
        if most <= 0 or hot.temperature <= cold.temperature:
            return 0.0
        members = hot.member, cold.member
        is_plain = all(isinstance(m, Stream) and len(m.segments) == 1 for m in members)
        if is_plain and not self.equipment.surface.shells:
            return min(self._by_effectiveness(hot, cold), most)
        if most < math.inf and self.used(hot, cold, most) <= 1 + 1e-12:
            return most

        def excess(load: float) -> float:
            used = self.used(hot, cold, load)
            return 1 - 1 / used if used else -math.inf

        high = most if most < math.inf else min(m.duty for m in members if isinstance(m, Stream))
        while excess(high) < 0:
            high *= 2
        if excess(1e-12 * high) >= 0:
            return 0.0
        return float(brentq(lambda q: q * excess(q), 1e-12 * high, high, xtol=1e-14 * high))

    def _by_effectiveness(self, hot: Inlet, cold: Inlet) -> float:
        """Return a counter-current exchanger's load in closed form, if each CP is constant."""
        one, other = (inlet.member.segments[0] for inlet in (hot, cold))
        surface, size = self.equipment
        u = surface.u or 1 / sum(1 / (part.film_coefficient or 0) for part in (one, other))
        conductance = surface.cleanliness * u * size
        hot_slope = abs(one.t_target - one.t_supply) / (hot.share * one.duty)
        cold_slope = abs(other.t_target - other.t_supply) / (cold.share * other.duty)
        gap = conductance * abs(hot_slope - cold_slope)
        effective = conductance * (-math.expm1(-gap) / gap if gap else 1.0)
        drop = hot.temperature - cold.temperature
        return drop * effective / (1 + effective * min(hot_slope, cold_slope))


def solved(matrix: Floats, right: Floats) -> Floats:
    """Return the least solution of some linear equations, which may not decide every load."""
    return np.asarray(linalg.lstsq(matrix, right, cond=1e-12, lapack_driver="gelsy")[0])


def as_built(design: Design, problem: Problem) -> "Operation":
    """Return a design's equipment and valves, on the streams of another stream table.

    Heaters and coolers that stand idle in the plant take part too.
    """
    standing_by = [
        today.exchanger
        for tag, today in design.today.items()
        if tag in design.idle and not today.exchanger.load and design.has_utility(today.exchanger)
    ]
    duties = [Duty(*e[:4]) for e in (*design.exchangers, *standing_by)]
    paths = paths_with(design, [e.id for e in standing_by])
    leeways = design.leeways
    exchangers = []
    for duty, zones in zones_of(design.problem, duties, paths, leeways).items():
        today = design.today.get(duty.id)
        surface, size = design.equipment.get(duty.id) or design.today[duty.id].equipment
        if size == math.inf:
            raise InputError(
                f"{duty.id} has an approach of zero, which no area could give. Lower its load."
            )
        parts = [part for member in members_of(problem, duty) for part in member.segments]
        if surface.u is None and not all(part.film_coefficient for part in parts):
            # The case gives no film coefficients, so it has its usual mean U.
            mean_u = surface._replace(u=1.0).size(zones) / surface.size(zones) if duty.load else 0
            surface = surface._replace(u=mean_u or zones[0].film_u)
        is_unknown = today is not None and not (today.installed_area and surface.has_u)
        exchangers.append(
            FixedExchanger(
                duty,
                Equipment(surface, size),
                not (is_unknown and design.has_utility(duty)),
                leeways.get(duty.id, Leeway())._replace(is_running=True),
                design.bypasses.get(duty.id),
            )
        )
    return Operation(problem, exchangers, by_stream(design.problem, paths), design.problem)


class Operation:
    """Fixed exchangers on the streams of a ``problem``. Their usual loads are for ``usual``."""

    def __init__(
        self,
        problem: Problem,
        exchangers: Sequence[FixedExchanger],
        paths: Mapping[MemberKey, Path[str]],
        usual: Problem,
    ) -> None:
        self.problem = problem
        self.exchangers = exchangers
        self.paths = {stream.key: paths.get(stream.key, ()) for stream in problem.streams}
        self.tags = [e.duty.id for e in exchangers]
        self.design_loads = np.array([e.duty.load for e in exchangers])
        self.growth = sum(s.duty for s in problem.streams) / sum(s.duty for s in usual.streams)
        self.shift = Shift.of(usual)
        self.duties = {stream.key: stream.duty for stream in problem.streams}
        #: The hot and the cold member of each exchanger, as they are in this case.
        self.members = [members_of(problem, e.duty) for e in exchangers]
        self.is_throttled = [any(isinstance(m, Utility) for m in pair) for pair in self.members]
        #: The numbers of each stream's exchangers, in flow order.
        self.number = {tag: number for number, tag in enumerate(self.tags)}
        self.on_stream = {
            key: [self.number[tag] for tag in exchangers_on(path)]
            for key, path in self.paths.items()
        }
        #: By side and exchanger, the share of the stream's flow that its branch has.
        self.shares = np.ones((2, len(exchangers)))
        for (kind, _), path in self.paths.items():
            for tag, at in positions_on(path).items():
                self.shares[KINDS.index(kind), self.number[tag]] = path[at.stage][at.branch].share
        #: By side and exchanger, what makes up the position at which it enters: the weight of each
        #: load, and that of each outlet just before it.
        self.upstream, self.feeding = self._weights()
        self._capacity = lru_cache(maxsize=8 * len(self.tags))(self._uncached_capacity)

    def _weights(self) -> tuple[Floats, Floats]:
        size = len(self.tags)
        of_loads, of_outlets = np.zeros((2, 2, size, size))
        unit = np.eye(size)
        for (kind, _), path in self.paths.items():
            side = KINDS.index(kind)
            mixed_loads, mixed_outlets = np.zeros((2, size))
            for stage in path:
                start = mixed_loads.copy(), mixed_outlets
                mixed_outlets = np.zeros(size)
                for share, tags in stage:
                    loads, outlets = start
                    for number in map(self.number.__getitem__, tags):
                        of_loads[side, number], of_outlets[side, number] = loads, outlets
                        loads, outlets = loads + unit[number] / share, unit[number]
                        mixed_loads[number] = 1
                    mixed_outlets += share * outlets
        return of_loads, of_outlets

    def inlets(self, number: int, positions: tuple[float, float]) -> tuple[Inlet, Inlet]:
        e, shares = self.exchangers[number], self.shares[:, number].tolist()
        hot, cold = (
            Inlet(member, position, share * e.through(member.kind), self.shift, e.leeway)
            for member, position, share in zip(self.members[number], positions, shares, strict=True)
        )
        return hot, cold

    def positions(self, loads: Floats) -> list[tuple[float, float]]:
        """Return the positions at which the hot and the cold side enter each exchanger."""
        hot, cold = (self.upstream @ loads).tolist()
        return list(zip(hot, cold, strict=True))

    def _uncached_capacity(
        self, number: int, positions: tuple[float, float], wanted: float
    ) -> float:
        e = self.exchangers[number]
        if not e.is_sized:  # only the temperatures limit it
            e = e._replace(equipment=Equipment(Surface(1.0), 1e9 * self.design_loads.max()))
            if not self.is_throttled[number]:
                wanted = e.duty.load
        return e.capacity(*self.inlets(number, positions), wanted)

    def carried(self, loads: Floats) -> Floats:
        """Return what each exchanger carries, if those upstream of it have these loads."""
        positions = self.positions(loads)
        carried = np.zeros(len(loads))
        for number, is_throttled in enumerate(self.is_throttled):
            if not is_throttled:
                carried[number] = self._capacity(number, positions[number], math.inf)
        for stream in self.problem.streams:
            for number, load in self._throttled(stream, loads).items():
                carried[number] = load
        return carried

    def _throttled(self, stream: Stream, loads: Floats) -> dict[int, float]:
        """Return the load of each heater or cooler of a stream, by its number."""
        numbers = self.on_stream[stream.key]
        throttled = [number for number in numbers if self.is_throttled[number]]
        throttled.sort(key=lambda number: self.design_loads[number] > 0)  # idle ones start last
        need = stream.duty - sum(loads[n] for n in numbers if n not in throttled)
        if stream.soft:  # it has no target to hold
            need = min(need, self.design_loads[throttled].sum())
        positions = {n: tuple((self.upstream[:, n] @ loads).tolist()) for n in throttled}
        # The last one holds the target. The others keep their loads for as long as it can.
        carried = {n: self._capacity(n, positions[n], self.design_loads[n]) for n in throttled[:-1]}
        for number in reversed(throttled):
            wanted = need - sum(load for other, load in carried.items() if other != number)
            carried[number] = self._capacity(number, positions[number], wanted)
        return carried

    def solve(self) -> Floats:
        """Return the loads of the steady state. Sweeps bring Newton's method near enough to it."""
        loads = self.growth * self.design_loads
        outlets = self.upstream @ loads + loads / self.shares
        for sweeps in _SWEEPS:
            for sweep in range(sweeps):
                self._sweep(loads, outlets, is_backwards=bool(sweep % 2))
            found, is_settled = self._newton(loads.copy())
            if is_settled:
                return found
        worst = self.exchangers[int(np.abs(loads - self.carried(loads)).argmax())].duty
        raise NoSolutionError(
            f"The load of {worst.id} does not settle. With these flows, {worst.hot!r} and "
            f"{worst.cold!r} come so close in it that their temperatures do not decide the load. "
            "Give any latent heat there a range of a degree, or rate a case with larger flows."
        )

    def _sweep(self, loads: Floats, outlets: Floats, is_backwards: bool) -> None:
        """Give each exchanger in turn the load for the outlets just before it, and its own outlets.

        A warmer inlet never gives a colder outlet, so these sweeps cannot swing as the loads can.
        """
        numbers = range(len(loads))
        for number in reversed(numbers) if is_backwards else numbers:
            inlets = (self.feeding[:, number] * outlets).sum(axis=1)
            wanted = math.inf
            if self.is_throttled[number]:
                (stream,) = (m for m in self.members[number] if isinstance(m, Stream))
                wanted = self._throttled(stream, loads)[number]
            loads[number] = self._capacity(number, tuple(inlets.tolist()), wanted)
            outlets[:, number] = inlets + loads[number] / self.shares[:, number]

    def _newton(self, loads: Floats) -> tuple[Floats, bool]:
        """Return the last loads of Newton's method, and whether they have settled."""
        residual = loads - self.carried(loads)
        for _ in range(_NEWTON_STEPS):
            if self._is_settled(residual):
                return self.carried(loads), True
            step = solved(self.slopes(loads), residual)
            for length in _STEP_LENGTHS:
                following = np.maximum(loads - length * step, 0.0)
                left = following - self.carried(following)
                if np.linalg.norm(left) < (1 - length / 10) * np.linalg.norm(residual):
                    break
            else:
                break
            loads, residual = following, left
        return loads, False

    def _is_settled(self, residual: Floats) -> bool:
        return bool(np.abs(residual).max() <= _SETTLED * self.design_loads.max())

    def slopes(self, loads: Floats) -> Floats:
        """Return the Jacobian of ``loads - carried(loads)``, by differences.

        A process exchanger depends only on its two inlets, and any other on its one stream.
        """
        size = 1e-7 * self.design_loads.max()
        slopes = np.eye(len(loads))
        for number, (hot, cold) in enumerate(self.positions(loads)):
            if not self.is_throttled[number]:
                points = (hot, cold), (hot + size, cold), (hot, cold + size)
                here, *moved = (self._capacity(number, point, math.inf) for point in points)
                slopes[number] -= (np.array(moved) - here) / size @ self.upstream[:, number]
        for stream in self.problem.streams:
            before = self._throttled(stream, loads)
            for column in self.on_stream[stream.key] if before else ():
                nudged = loads.copy()
                nudged[column] += size
                for number, load in self._throttled(stream, nudged).items():
                    slopes[number, column] -= (load - before[number]) / size
        return slopes

    def outgrows(self, number: int, positions: tuple[float, float], load: float) -> bool:
        """Tell whether a load needs more than the size that an exchanger is known to have."""
        zones = zones_at(*self.inlets(number, positions), load) if load else []
        return not self.exchangers[number].equipment.holds(zones)

    def gap(self, stream: MemberKey, loads: Floats) -> float:
        """Return the heat by which a stream falls short of its target, or passes it if negative."""
        return self.duties[stream] - float(loads[self.on_stream[stream]].sum())

    def holding(self, loads: Floats, slopes: Floats, number: int, key: MemberKey) -> Floats | None:
        """Return the loads at which one exchanger, turned down, puts a stream on its target."""
        slopes = slopes.copy()
        slopes[number] = 0
        slopes[number, self.on_stream[key]] = 1
        for _ in range(_NEWTON_STEPS):
            carried = self.carried(loads)
            residual = loads - carried
            residual[number] = -self.gap(key, loads)
            if self._is_settled(residual / 100):
                return loads if loads[number] < carried[number] else None
            loads = loads - solved(slopes, residual)
            if loads[number] < -_SETTLED * self.design_loads.max():
                return None
            loads = np.maximum(loads, 0.0)
        return None

    def bypass_share(self, loads: Floats, number: int, kind: str) -> float:
        """Return the share of one side's flow that must go round an exchanger for its load."""
        inlets = self.inlets(number, self.positions(loads)[number])
        e, load = self.exchangers[number], float(loads[number])
        return 1 - through_share(e.equipment, sides_at(*inlets, load), kind, load) * e.through(kind)

    def check(self, loads: Floats) -> None:
        """Check, zone by zone, that each load fits its area, and fills it unless throttled."""
        margin = 1e-6 * self.design_loads.max()
        for number, positions in enumerate(self.positions(loads)):
            e, load = self.exchangers[number], float(loads[number])
            hot, cold = self.inlets(number, positions)
            fits = load <= margin or not e.is_sized or e.used(hot, cold, load - margin) <= 1
            is_full = self.is_throttled[number] or load + margin >= min(hot.most, cold.most)
            if not (fits and (is_full or e.used(hot, cold, load + margin) >= 1)):
                raise VerificationError(
                    f"The rated load of {self.tags[number]} does not fit its area."
                )
