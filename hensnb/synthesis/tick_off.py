"""The tick-off rule of the pinch design method, with an analysis of the remaining problem.

Streams are cut into *stretches* at their segments and at the pinches. Each step *ticks off* one
run of stretches: it gives all of it to one exchanger, on the end or on a branch of another run. The
exchanger takes heat out of the remaining problem's cascade, and may take only a part of what is
there. Runs are tried where the composite curves are closest first, and each gets the partner
whose approach is smallest beside the gap between those curves. So the gap widens as it goes, and
what is left at the end is a small plant that is easy to design for.

A *tile* is a share of a stream's flow between two positions, and a stream's tiles cover it without
overlap. A branch cannot split again, so where tiles do not line up, some exchangers are cut in two.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hensnb.core import Bools, Floats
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
#: A change of phase uses up the gap around it, so its heat is spread over so many degrees each way.
_LATENT_REACH = 30.0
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


class Runs:
    """Stretches laid end to end on one axis of heat, each from its cold end to its hot one.

    A *run* is a row of stretches that follow each other on a stream, so that one exchanger can
    serve them all. Only a stretch that ``may_join`` shares a run with the one below it.
    """

    def __init__(self, left: Any, may_join: Bools) -> None:
        order = np.lexsort((left["sign"] * left["at_low"], left["share"], left["member"]))
        below, above = left[order[:-1]], left[order[1:]]
        joins = may_join[order[1:]] & (abs(above["low"] - below["high"]) < 2 * _NARROW)
        joins &= (above["member"] == below["member"]) & (above["share"] == below["share"])
        joins &= abs(above["at_low"] - below["at_high"]) < _ROUNDING
        is_first = np.append(True, ~joins)
        firsts, self.order, self.sorted = np.flatnonzero(is_first), order, left[order]
        #: The places in ``order`` at which the runs begin, and the place after the last.
        self.bounds = np.append(firsts, len(left))
        self.first = self.sorted[firsts]
        self.heat = np.add.reduceat(self.sorted["heat"], firsts)
        self.may_split = np.logical_and.reduceat(self.sorted["may_split"], firsts)
        self.may_split &= ~np.logical_and.reduceat(self.sorted["is_even"], firsts)
        # A gap on the axis keeps each run apart from the next.
        ends = np.cumsum(self.sorted["heat"] + 1e-4 * is_first)
        self.axis = np.column_stack([ends - self.sorted["heat"], ends])
        self.start = self.axis[firsts, 0]
        self.degrees = np.column_stack([self.sorted["low"], self.sorted["high"]])

    def places(self, run: int) -> slice:
        return slice(self.bounds[run], self.bounds[run + 1])

    def temperatures(self, start: Any, length: Any, fractions: Floats) -> Floats:
        """Return the temperatures at some fractions of each of some ranges of the axis."""
        heats = np.asarray(start)[..., None] + np.asarray(length)[..., None] * fractions
        return np.interp(heats, self.axis.ravel(), self.degrees.ravel())

    def parts(self, run: int, skipped: float, length: float) -> tuple[Floats, Floats, Floats]:
        """Return the cold end, the hot end and the heat of each stretch's part of a range."""
        own = self.sorted[self.places(run)]
        before = np.cumsum(own["heat"]) - own["heat"]
        first, last = (((x - before) / own["heat"]).clip(0, 1) for x in (skipped, skipped + length))
        span = np.where(own["is_even"], 0, own["high"] - own["low"])
        low, high = own["low"] + first * span, own["high"] - (1 - last) * span
        is_used = (last > first) & (high > low)
        return low[is_used], high[is_used], ((last - first) * own["heat"])[is_used]


class TickOff:
    """``tiles`` has the exchangers so far, and ``left`` the stretches that they leave.

    ``urgency`` has a factor for each member, by which its runs are tried sooner.
    """

    def __init__(self, plant: Plant, targets: Targets, urgency: Floats) -> None:
        self.plant, self.urgency = plant, urgency
        self.tiles: list[Tile] = []
        self.left = np.array(list(_stretches(plant, targets)), STRETCH)
        low, high = self.left["low"], self.left["high"]
        #: The heat that the remaining problem passes down through each temperature.
        self.temperatures = np.union1d(low, high)
        shares = _below(low[:, None], high[:, None], self.temperatures)
        self.cascade = np.maximum((self.left["sign"] * self.left["heat"]) @ shares, 0)
        #: Whether an exchanger must serve a whole run, and may not stop at a segment's end.
        self.keeps_runs = True
        self._cut_at_pinches()

    def run(self, enough: int, goes_on: Callable[[], bool]) -> None:
        """Tick stretches off until only ``enough`` are left, or until no good match remains."""

        def tick_off(limits: tuple[float, float], align: Callable[[], bool] | None = None) -> None:
            """Make every match within the limits. When none is left, ``align`` may open the way."""
            tried: set[bytes] = set()
            aligns_left = 2 * len(self.left)
            while goes_on() and len(self.left) > enough:
                if not self._step(*limits, tried):
                    if not (align and aligns_left and align()):
                        break
                    aligns_left -= 1

        def align_where_closest() -> bool:
            return len(self.left) > 2 * enough and self._align_where_closest()

        for limits in _ROUNDS:
            tick_off(limits)
        tick_off(_ROUNDS[-1], self._align_at_a_pinch)
        tick_off(_LAST_ROUNDS[0], align_where_closest)
        self.keeps_runs = False
        tick_off(_LAST_ROUNDS[0], align_where_closest)
        for limits in _LAST_ROUNDS[1:]:
            tick_off(limits)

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
        self._exchange([ticked], [larger], _BRANCH)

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
        latent = self.left[self.left["is_even"] & (self.left["member"] < self.plant.streams)]
        near = (1 - abs(self.temperatures - latent["low"][:, None]) / _LATENT_REACH).clip(min=0)
        mean_cp += (latent["heat"][:, None] * near).sum(axis=0) / (2 * _LATENT_REACH)
        inverse = 1 / (self.cascade / mean_cp + _LEAST_GAP)
        return np.pad(
            np.cumsum(np.diff(self.temperatures) * (inverse[1:] + inverse[:-1]) / 2), (1, 0)
        )

    def _step(self, most_approach: float, most_heat: float, tried: set[bytes]) -> bool:
        """Make one exchanger on the closest run that has a good match, if any has."""
        left, integral = self.left, self._closeness()
        low, high = (np.interp(left[end], self.temperatures, integral) for end in ("low", "high"))
        closeness = left["heat"] * (high - low) / (left["high"] - left["low"])
        closeness *= self.urgency[left["member"]]
        closeness[left["member"] >= self.plant.streams] = -1
        is_at_a_pinch = np.interp(left["low"], self.temperatures, self.cascade) < _AT_A_PINCH
        runs = Runs(left, self.keeps_runs & ~is_at_a_pinch & ~left["is_held"])
        closeness = np.add.reduceat(closeness[runs.order], runs.bounds[:-1])
        for run in np.argsort(-closeness, kind="stable").tolist():
            key = runs.sorted[runs.places(run)].tobytes()
            if runs.first["is_held"][run] or key in tried:
                continue
            tried.add(key)
            if self._match(runs, run, integral, most_approach, most_heat):
                self._drop_used_stretches()
                return True
        return False

    def _match(
        self, runs: Runs, run: int, integral: Floats, most_approach: float, most_heat: float
    ) -> bool:
        member, heat = runs.first["member"], runs.heat
        others = np.flatnonzero(self.plant.allowed[member[run], member] & ~runs.first["is_held"])
        is_smaller = heat[others] < heat[run]
        ticked = np.tile(np.where(is_smaller, others, run), 3)
        host = np.tile(np.where(is_smaller, run, others), 3)
        places = np.repeat([_COLD_END, _HOT_END, _BRANCH], len(others))
        is_both = heat[ticked] > (1 - 1e-10) * heat[host]
        # A branch, and any part of a utility, goes through all the temperatures of its host.
        is_whole = (places == _BRANCH) | (member[host] >= self.plant.streams)
        length = np.where(is_whole, heat[host], heat[ticked])
        skipped = (heat[host] - length) * (places == _HOT_END)
        sign = runs.first["sign"][host]

        def sides(at: Any, fractions: Floats) -> tuple[Floats, Floats]:
            own = runs.temperatures(runs.start[ticked[at]], heat[ticked[at]], fractions)
            return own, runs.temperatures(runs.start[host[at]] + skipped[at], length[at], fractions)

        def fits(at: Any, fractions: Floats) -> Bools:
            return (sign[at, None] * np.subtract(*sides(at, fractions)) >= -2 * _NARROW).all(-1)

        usable = np.flatnonzero((runs.may_split[host] & ~is_both) | (places != _BRANCH))
        usable = usable[fits(usable, np.array([0.0, 1.0]))]
        own, other = sides(usable, (_POINTS + 1) / 2)
        apart = np.subtract(*np.interp([own, other], self.temperatures, integral))
        approach = sign[usable] * (apart * _WEIGHTS / 2).sum(axis=1)
        approach[(sign[usable, None] * (own - other) < -2 * _NARROW).any(axis=1)] = np.nan
        approach[is_both[usable]] /= _BONUS_FOR_BOTH
        order = np.argsort(approach, kind="stable")[:_TRIED]
        for best in usable[order[approach[order] <= most_approach]].tolist():
            given = runs.parts(ticked[best], 0.0, heat[ticked[best]])
            taken = runs.parts(host[best], skipped[best], length[best])
            corners = [np.cumsum(side[2]) / side[2].sum() for side in (given, taken)]
            if not (len(taken[2]) and fits(best, np.concatenate(corners))):
                continue
            temperatures, cascade = self._cascade_with([*taken[0], *taken[1]])
            loss = _mean_below(*taken, temperatures) - _mean_below(*given, temperatures)
            loss *= sign[best] * heat[ticked[best]]
            if (loss <= most_heat * cascade + _ROUNDING / 10).all():
                self.temperatures, self.cascade = temperatures, np.maximum(cascade - loss, 0)
                rows = [runs.order[runs.places(side[best])].tolist() for side in (ticked, host)]
                self._exchange(rows[0], rows[1], int(places[best]))
                return True
        return False

    def _exchange(self, ticked: list[int], larger: list[int], place: int) -> None:
        """Give all of one run to an exchanger, and take as much from the other."""
        left = self.left
        whole, host = left[ticked[0]], left[larger[0]]
        load = float(left["heat"][ticked].sum())
        hot, cold = (whole, host) if whole["sign"] < 0 else (host, whole)
        unit = Unit(int(hot["member"]), int(cold["member"]), load)
        self._add_tile(whole, whole["at_low"], left["at_high"][ticked[-1]], whole["share"], unit)
        left["heat"][ticked] = 0
        if place == _BRANCH:
            part = load / left["heat"][larger].sum()
            end = left["at_high"][larger[-1]]
            self._add_tile(host, host["at_low"], end, part * host["share"], unit)
            left["share"][larger] *= 1 - part
            left["heat"][larger] *= 1 - part
            return
        near, far = ("low", "high") if place == _COLD_END else ("high", "low")
        larger = larger if place == _COLD_END else larger[::-1]
        start = end = left[f"at_{near}"][larger[0]]
        for stretch in (left[at] for at in larger):
            stretch["may_split"] &= stretch["share"] == 1  # a branch cannot split again
            if load > 0:
                part = min(load / stretch["heat"], 1.0)
                stretch[f"at_{near}"] += part * (stretch[f"at_{far}"] - stretch[f"at_{near}"])
                if not stretch["is_even"]:
                    stretch[near] += part * (stretch[far] - stretch[near])
                end, load = stretch[f"at_{near}"], load - stretch["heat"]
                stretch["heat"] *= 1 - part
        self._add_tile(host, start, end, host["share"], unit)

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


def _mean_below(low: Floats, high: Floats, heat: Floats, temperatures: Floats) -> Floats:
    """Return the share of the heat of some ranges that lies below each temperature."""
    shares = _below(low[:, None], high[:, None], temperatures)
    return (heat[:, None] * shares).sum(axis=0) / heat.sum()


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
