"""The tick-off rule of the pinch design method, with an analysis of the remaining problem.

Streams are cut into *stretches* at their segments and at the pinches. Each step *ticks off* one
stretch: it gives all of it to one exchanger, on the end or on a branch of another stretch. The
exchanger takes heat out of the remaining problem's cascade, and may take only a part of what is
there. Stretches are tried where the composite curves are closest first, and each gets the partner
whose approach is smallest beside the gap between those curves. So the gap widens as it goes, and
what is left at the end is a small plant that is easy to design for.

A *tile* is a share of a stream's flow between two positions, and a stream's tiles cover it without
overlap. A branch cannot split again, so where tiles do not line up, some exchangers are cut in two.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hensnb.core import Floats
from hensnb.synthesis.paths import Branch, without_bypasses
from hensnb.synthesis.plant import Layout, Plant, Unit
from hensnb.targeting.intervals import Shift
from hensnb.targeting.result import Targets

#: Two positions, in scaled heat, or two shares that differ by less than this are the same.
_SAME = 1e-8
#: A stretch is a share of a stream's flow between two shifted temperatures, each with its position
#: on the stream. ``is_even`` marks a utility or a change of phase, of which every part has the same
#: temperatures. One that ``is_held`` is not ticked off, but left for the remaining plant.
STRETCH = np.dtype(
    [
        *((name, "f8") for name in ("low", "high", "at_low", "at_high", "heat", "share")),
        *((name, "i8") for name in ("member", "sign")),  # the sign is 1 for cold, and -1 for hot
        *((name, "?") for name in ("is_even", "may_split", "is_held")),
    ]
)
#: Where the ticked stretch meets the other one.
_COLD_END, _HOT_END, _BRANCH = range(3)
#: The range of temperature that stands for a change of phase, and heat that is only rounding.
_NARROW, _ROUNDING = 1e-8, 1e-11
_AT_A_PINCH = 100 * _ROUNDING
#: The degrees that are added to the gap between the curves, which is zero at a pinch.
_LEAST_GAP = 0.3
#: The greatest approach over that gap, and the share of the cascade's heat, in each round.
_ROUNDS = ((0.2, 0.1), (0.4, 0.15), (0.7, 0.2), (1.1, 0.3), (1.7, 0.4))
#: The same once the pinches are dealt with. In the end, any match that the cascade allows will do.
_LAST_ROUNDS = ((4.0, 0.8), (8.0, 0.95), (np.inf, 1.0))
#: A match that ticks off both stretches counts as this many times closer.
_BONUS_FOR_BOTH = 3.0
#: At a pinch, a match counts for this share of its overlap if it cuts a branch, and again if it
#: splits a stretch that may not split.
_AWKWARD_DISCOUNT = 0.05
#: Elsewhere, it counts for these shares for each cut that it needs, and if it lies on a branch.
_CUT_DISCOUNT, _BRANCH_DISCOUNT = 0.3, 0.2
#: The partners whose effect on the cascade is worked out.
_TRIED = 12
#: Gauss's rule for the mean of a function over a range.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(5)


class Tile(NamedTuple):
    """One side of an exchanger, or of the part of it between two fractions from its hot end."""

    stream: int
    start: float
    end: float
    share: float
    unit: Unit
    fractions: tuple[float, float] = (0.0, 1.0)

    def cut(self, position: float) -> tuple["Tile", "Tile"]:
        first, last = self.fractions
        length = (last - first) * (position - self.start) / (self.end - self.start)
        if self.stream == self.unit.hot:
            before, after = (first, first + length), (first + length, last)
        else:
            before, after = (last - length, last), (first, last - length)
        return (
            self._replace(end=position, fractions=before),
            self._replace(start=position, fractions=after),
        )


class TickOff:
    """``tiles`` has the exchangers so far, and ``left`` the stretches that they leave."""

    def __init__(self, plant: Plant, targets: Targets) -> None:
        self.plant = plant
        self.tiles: list[Tile] = []
        self.left = np.array(list(_stretches(plant, targets)), STRETCH)
        low, high = self.left["low"], self.left["high"]
        #: The heat that the remaining problem passes down through each temperature.
        self.temperatures = np.union1d(low, high)
        shares = _below(low[:, None], high[:, None], self.temperatures)
        self.cascade = np.maximum((self.left["sign"] * self.left["heat"]) @ shares, 0)
        self._cut_at_pinches()

    def run(self, enough: int, goes_on: Callable[[], bool]) -> None:
        """Tick stretches off until only ``enough`` are left, or until no good match remains."""

        def tick_off(rounds: Sequence[tuple[float, float]]) -> None:
            for most_approach, most_heat in rounds:
                tried: set[bytes] = set()
                while goes_on() and len(self.left) > enough:
                    if not self._step(most_approach, most_heat, tried):
                        break

        tick_off(_ROUNDS)
        for _ in range(len(self.left)):
            if len(self.left) <= enough or not goes_on() or not self._align_at_a_pinch():
                break
            tick_off(_ROUNDS[-1:])
        tick_off(_LAST_ROUNDS[:1])
        for _ in range(2 * len(self.left)):
            if len(self.left) <= 2 * enough or not goes_on() or not self._align_where_closest():
                break
            tick_off(_LAST_ROUNDS[:1])
        tick_off(_LAST_ROUNDS[1:])

    def _align_at_a_pinch(self) -> bool:
        """Match two stretches that end at one pinch, over the same temperatures and with equal CP.

        That takes nothing from the cascade, but it costs a cut and a split.
        """
        left = self.left
        lengths = left["high"] - left["low"]
        is_free = ~(left["is_even"] | left["is_held"])
        pairs = []
        for end in ("low", "high"):
            is_there = np.interp(left[end], self.temperatures, self.cascade) < _AT_A_PINCH
            meets = abs(left[end][:, None] - left[end]) < 1e-9
            meets &= np.outer(is_free & is_there & (left["sign"] < 0), is_free)
            pairs.append(np.argwhere(meets & self.plant.allowed[left["member"]][:, left["member"]]))
        hot, cold = np.concatenate(pairs).T
        if not len(hot):
            return False
        # The longest overlap is best, unless it cuts or splits what is a branch already.
        cp = left["heat"] / lengths
        is_awkward = left["share"][np.where(lengths[hot] > lengths[cold], hot, cold)] < 1
        splits_again = ~left["may_split"][np.where(cp[hot] > cp[cold], hot, cold)]
        merit = np.minimum(lengths[hot], lengths[cold])
        merit[is_awkward] *= _AWKWARD_DISCOUNT
        merit[splits_again] *= _AWKWARD_DISCOUNT
        best = int(merit.argmax())
        self._align(int(hot[best]), int(cold[best]))
        self._drop_used_stretches()
        return True

    def _align_where_closest(self) -> bool:
        """Do the same where the curves are closest, when no whole stretch can pass that place."""
        left = self.left
        is_free = ~(left["is_even"] | left["is_held"])
        low = np.maximum.outer(left["low"], left["low"])
        high = np.minimum.outer(left["high"], left["high"])
        is_usable = np.outer(is_free & (left["sign"] < 0), is_free) & (high - low > 1e-6)
        is_usable &= self.plant.allowed[left["member"]][:, left["member"]]
        if not is_usable.any():
            return False
        at_low, at_high = np.interp([low, high], self.temperatures, self._closeness())
        cp = left["heat"] / (left["high"] - left["low"])
        cuts = sum(abs(left[end][:, None] - left[end]) > 1e-7 for end in ("low", "high"))
        has_branch = np.logical_or.outer(left["share"] < 1, left["share"] < 1)
        merit = (at_high - at_low) * np.minimum.outer(cp, cp) * _CUT_DISCOUNT**cuts
        merit[has_branch] *= _BRANCH_DISCOUNT
        self._align(*divmod(int(np.where(is_usable, merit, -1).argmax()), len(left)))
        self._drop_used_stretches()
        return True

    def _align(self, hot: int, cold: int) -> None:
        """Make an exchanger on the temperatures that two stretches share, with the smaller CP."""
        low, high = self.left["low"][[hot, cold]].max(), self.left["high"][[hot, cold]].min()
        middles = []
        for at in (hot, cold):
            self._cut(at, high)
            count = len(self.left)
            self._cut(at, low)
            middles.append(count if len(self.left) > count else at)
        ticked, larger = sorted(middles, key=lambda at: self.left["heat"][at])
        self._exchange(ticked, larger, _BRANCH)

    def _cut(self, at: int, temperature: float) -> None:
        """Cut a stretch in two. The part above the temperature is added at the end."""
        lower = self.left[at]
        if lower["is_even"] or lower["is_held"]:
            return
        if not lower["low"] + 1e-7 < temperature < lower["high"] - 1e-7:
            return
        lower["may_split"] &= lower["share"] == 1  # a branch cannot split again
        upper = lower.copy()
        part = (temperature - lower["low"]) / (lower["high"] - lower["low"])
        position = lower["at_low"] + part * (lower["at_high"] - lower["at_low"])
        upper["low"] = lower["high"] = temperature
        upper["at_low"] = lower["at_high"] = position
        upper["heat"] *= 1 - part
        lower["heat"] *= part
        self.left = np.append(self.left, upper)
        self.temperatures, self.cascade = self._cascade_with([temperature])

    def _drop_used_stretches(self) -> None:
        self.left = self.left[self.left["heat"] > _ROUNDING]

    def _cascade_with(self, more: list[float]) -> tuple[Floats, Floats]:
        """Return the temperatures with some ``more``, and the cascade's heat at each."""
        temperatures = np.union1d(self.temperatures, more)
        return temperatures, np.interp(temperatures, self.temperatures, self.cascade)

    def _cut_at_pinches(self) -> None:
        is_pinch = np.pad(self.cascade < _AT_A_PINCH, 1)
        is_inside = is_pinch[:-2] & is_pinch[2:]  # of a range across which no heat passes
        for pinch in self.temperatures[is_pinch[1:-1] & ~is_inside].tolist():
            self._span(pinch)
            for at in range(len(self.left)):
                self._cut(at, pinch)

    def _span(self, pinch: float) -> None:
        """Match streams of equal CP through a pinch. One exchanger then serves both sides."""
        left = self.left
        is_free = ~(left["is_even"] | left["is_held"])
        crosses = is_free & (left["low"] < pinch) & (pinch < left["high"])
        cp = left["heat"] / (left["high"] - left["low"])
        colds = np.flatnonzero(crosses & (left["sign"] > 0)).tolist()
        for hot in np.flatnonzero(crosses & (left["sign"] < 0)).tolist():
            allowed = self.plant.allowed[left["member"][hot], left["member"]]
            equal = [c for c in colds if allowed[c] and abs(cp[c] / cp[hot] - 1) < 1e-12]
            if not equal:
                continue
            misfit = [abs(left[end][equal] - left[end][hot]) for end in ("low", "high")]
            cold = equal[int(np.argmin(sum(misfit)))]
            colds.remove(cold)
            self._align(hot, cold)
        self._drop_used_stretches()

    def _closeness(self) -> Floats:
        """Return the integral of one over the gap between the curves, up to each temperature."""
        left = self.left[~self.left["is_even"]]
        cp = left["heat"] / (left["high"] - left["low"])
        starts, ends = (self.temperatures.searchsorted(left[end] - 1e-9) for end in ("low", "high"))
        size = len(self.temperatures)
        mean_cp = np.cumsum(np.bincount(starts, cp, size) - np.bincount(ends, cp, size)) / 2 + 1e-4
        inverse = 1 / (self.cascade / mean_cp + _LEAST_GAP)
        return np.pad(
            np.cumsum(np.diff(self.temperatures) * (inverse[1:] + inverse[:-1]) / 2), (1, 0)
        )

    def _step(self, most_approach: float, most_heat: float, tried: set[bytes]) -> bool:
        """Make one exchanger on the closest stretch that has a good match, if any has."""
        left, integral = self.left, self._closeness()
        low, high = (np.interp(left[end], self.temperatures, integral) for end in ("low", "high"))
        closeness = left["heat"] * (high - low) / (left["high"] - left["low"])
        closeness[left["member"] >= self.plant.streams] = -1
        for at in np.argsort(-closeness, kind="stable").tolist():
            if left[at]["is_held"] or left[at].tobytes() in tried:
                continue
            tried.add(left[at].tobytes())
            if self._match(at, integral, most_approach, most_heat):
                self._drop_used_stretches()
                return True
        return False

    def _match(self, at: int, integral: Floats, most_approach: float, most_heat: float) -> bool:
        left = self.left
        is_allowed = self.plant.allowed[left["member"][at], left["member"]] & ~left["is_held"]
        others = np.flatnonzero(is_allowed)
        is_smaller = left["heat"][others] < left["heat"][at]
        ticked = np.tile(np.where(is_smaller, others, at), 3)
        larger = np.tile(np.where(is_smaller, at, others), 3)
        places = np.repeat([_COLD_END, _HOT_END, _BRANCH], len(others))
        whole, host = left[ticked], left[larger]
        part = whole["heat"] / host["heat"]
        unused = np.where(host["is_even"], 0, (1 - part) * (host["high"] - host["low"]))
        low = host["low"] + unused * (places == _HOT_END)
        high = host["high"] - unused * (places == _COLD_END)
        fits = np.minimum(
            host["sign"] * (whole["low"] - low), host["sign"] * (whole["high"] - high)
        )
        may_branch = host["may_split"] & ~host["is_even"] & (part < 1 - 1e-10)
        usable = np.flatnonzero(
            (fits >= -2 * _NARROW) & (high > low) & (may_branch | (places != _BRANCH))
        )

        def mean(start: Floats, end: Floats) -> Floats:
            inside = start[:, None] + (end - start)[:, None] * (_POINTS + 1) / 2
            return (np.interp(inside, self.temperatures, integral) * _WEIGHTS / 2).sum(axis=1)

        whole, host, low, high = whole[usable], host[usable], low[usable], high[usable]
        approach = host["sign"] * (mean(whole["low"], whole["high"]) - mean(low, high))
        approach[part[usable] > 1 - 1e-10] /= _BONUS_FOR_BOTH
        for best in np.argsort(approach, kind="stable")[:_TRIED].tolist():
            if approach[best] > most_approach:
                break
            temperatures, cascade = self._cascade_with([low[best], high[best]])
            taken = _below(low[best], high[best], temperatures)
            taken -= _below(whole["low"][best], whole["high"][best], temperatures)
            taken *= host["sign"][best] * whole["heat"][best]
            if (taken <= most_heat * cascade + _ROUNDING / 10).all():
                self.temperatures, self.cascade = temperatures, np.maximum(cascade - taken, 0)
                self._exchange(*(int(own[usable[best]]) for own in (ticked, larger, places)))
                return True
        return False

    def _exchange(self, ticked: int, larger: int, place: int) -> None:
        """Give all of one stretch to an exchanger, and take as much from the other."""
        whole, host = self.left[ticked], self.left[larger]
        load = float(whole["heat"])
        hot, cold = (whole, host) if whole["sign"] < 0 else (host, whole)
        unit = Unit(int(hot["member"]), int(cold["member"]), load)
        self._add_tile(whole, whole["at_low"], whole["at_high"], whole["share"], unit)
        part = load / host["heat"]
        if place == _BRANCH:
            self._add_tile(host, host["at_low"], host["at_high"], part * host["share"], unit)
            host["share"] *= 1 - part
        else:
            near, far = ("low", "high") if place == _COLD_END else ("high", "low")
            position = host[f"at_{near}"] + part * (host[f"at_{far}"] - host[f"at_{near}"])
            self._add_tile(host, host[f"at_{near}"], position, host["share"], unit)
            host[f"at_{near}"] = position
            if not host["is_even"]:
                host[near] += part * (host[far] - host[near])
            host["may_split"] &= host["share"] == 1  # a branch cannot split again
        host["heat"] -= load
        whole["heat"] = 0

    def _add_tile(self, stretch: Any, one: float, other: float, share: float, unit: Unit) -> None:
        if stretch["member"] < self.plant.streams:
            start, end = sorted((float(one), float(other)))
            self.tiles.append(Tile(int(stretch["member"]), start, end, float(share), unit))


def layout_of(tiles: list[Tile]) -> Layout:
    """Return the network in which every tile keeps its temperatures."""
    by_stream: dict[int, list[Tile]] = defaultdict(list)
    for tile in tiles:
        by_stream[tile.stream].append(tile)
    plans = {stream: list(_stages(by_stream[stream])) for stream in sorted(by_stream)}
    cuts: dict[Unit, set[float]] = defaultdict(set)
    for stages in plans.values():
        for tile in (tile for stage in stages for branch in stage for tile in branch):
            cuts[tile.unit].update(tile.fractions)
    parts = {unit: _parts(unit, sorted(fractions)) for unit, fractions in cuts.items()}

    def branch_of(chain: list[Tile]) -> Branch[Unit]:
        units: list[Unit] = []
        for tile in chain:
            first, last = tile.fractions
            own = [part for middle, part in parts[tile.unit] if first < middle < last]
            units += own if tile.stream == tile.unit.hot else own[::-1]
        return Branch(sum(unit.load for unit in units), tuple(units))

    # A branch's load stands for its share, until the shares of its stage are scaled to add up to 1.
    return {
        stream: without_bypasses(tuple(map(branch_of, stage)) for stage in stages)
        for stream, stages in plans.items()
    }


def _parts(unit: Unit, fractions: list[float]) -> list[tuple[float, Unit]]:
    """Return the exchangers that one is cut into, each with the fraction at its middle."""
    inner = [b for a, b in pairwise(fractions) if b - a > 1e-11 and b < 1 - 1e-11]
    return [
        ((a + b) / 2, replace(unit, load=(b - a) * unit.load, least_load=(b - a) * unit.least_load))
        for a, b in pairwise([0.0, *inner, 1.0])
    ]


def _stages(tiles: list[Tile]) -> Iterator[list[list[Tile]]]:
    """Yield the stages of a stretch of one stream, each as its branches."""
    waiting = _groups(tiles)[::-1]
    while waiting:
        group = waiting.pop()
        chains = _chains(group)
        end = max(tile.end for tile in group)
        early = [chain[-1].end for chain in chains if chain[-1].end < end - _SAME]
        position = min(early, default=end)
        crossing = [t for t in group if t.start < position - _SAME and t.end > position + _SAME]
        if not crossing:
            yield chains
            continue
        kept = [tile for tile in group if tile not in crossing]
        halves = [half for tile in crossing for half in tile.cut(position)]
        waiting += _groups(kept + halves)[::-1]


def _groups(tiles: list[Tile]) -> list[list[Tile]]:
    """Divide tiles at each position that none of them crosses."""
    groups: list[list[Tile]] = []
    reached = -1.0
    for tile in sorted(tiles, key=lambda tile: tile.start):
        if tile.start > reached - _SAME:
            groups.append([])
        groups[-1].append(tile)
        reached = max(reached, tile.end)
    return groups


def _chains(tiles: list[Tile]) -> list[list[Tile]]:
    """Join tiles of one share that follow each other. They come in the order of their starts."""
    chains: list[list[Tile]] = []
    for tile in tiles:
        for chain in chains:
            if max(abs(chain[-1].end - tile.start), abs(chain[-1].share - tile.share)) < _SAME:
                chain.append(tile)
                break
        else:
            chains.append([tile])
    return chains


def _below(low: Any, high: Any, temperatures: Floats) -> Floats:
    """Return the share of a range that lies below each temperature."""
    return np.clip((temperatures - low) / (high - low), 0, 1)


def _stretches(plant: Plant, targets: Targets) -> Iterator[tuple[Any, ...]]:
    """Yield a stretch for each segment, and for each utility that the targets use.

    A soft stream, and one with a required match, is held back for the plant that is left.
    """
    shift = Shift.of(plant.problem)
    as_run = targets.as_run
    vented = {end.stream.key: end.heat for end in targets.vented}
    required = {member for pair in plant.required for member in pair}
    for number, member in enumerate(plant.members[: plant.vents.start]):
        is_utility = number >= plant.streams
        is_held = not is_utility and (number in required or getattr(member, "soft", False))
        wanted = plant.duty[number] - vented.get(member.key, 0) / plant.heat
        sign = 1 if plant.is_cold[number] else -1
        position = 0.0
        if is_utility:
            member = as_run[number - plant.streams]
        for inlet, outlet, duty in shift.ends(member):
            if is_utility:
                heat = targets.loads[number - plant.streams] / plant.heat
            else:
                heat = min(duty / plant.heat, wanted - position)
            if heat <= _ROUNDING:
                continue
            if is_held:
                outlet = inlet + (outlet - inlet) * heat * plant.heat / duty
            is_even = is_utility or inlet == outlet
            if inlet == outlet:
                inlet -= sign * _NARROW
            ends = (inlet, outlet)[::sign]
            positions = (position, position + heat)[::sign]
            may_split = plant.max_branches[number] > 1
            yield *ends, *positions, heat, 1.0, number, sign, is_even, may_split, is_held
            position += heat
