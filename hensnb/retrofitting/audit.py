"""Where an existing network loses energy, money and performance.

Above a pinch, the cold streams need the least heating more than the hot streams give. So all that
is bought beyond it must leave that region: through an exchanger, where two branches mix, or with a
soft stream that is vented.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from hensnb.core import NEGLIGIBLE, Stream, Utility
from hensnb.core.costs import USUAL_HOURS
from hensnb.core.display import (
    amount,
    card,
    early_returns,
    estimate,
    in_typed_film_unit,
    money,
    with_units,
)
from hensnb.errors import InputError
from hensnb.retrofitting.energy import yearly_prices
from hensnb.retrofitting.networks import network_of
from hensnb.synthesis.network import Design
from hensnb.synthesis.paths import exchangers_in
from hensnb.synthesis.simulation import sides_of, walk
from hensnb.synthesis.zones import (
    APPROACH_TOLERANCE,
    Leeway,
    Side,
    bisected,
    utility_side,
    zones_between,
)
from hensnb.targeting.conversion import as_targets
from hensnb.targeting.intervals import Pinch, Shift, locate
from hensnb.targeting.result import Targets

CrossingKind = Literal["exchanger", "heater", "cooler", "mixing", "soft stream"]
#: Less than this share of an exchanger's load is not worth a row.
_LEAST_SHARE = 1e-4
#: The shares of a load that are tried for a cheaper utility, which may cost more near its reach.
_TRIED_SHARES = 20
#: A process exchanger is named as fouled if its actual U is under this share of the expected one.
FOULED = 0.85


class Crossing(NamedTuple):
    """The heat that one part of a network passes down across a pinch.

    It can be negative where an approach is under the least one. ``name`` is a tag or a stream.
    """

    pinch: Pinch
    name: str
    kind: CrossingKind
    heat: float


class CheaperLevel(NamedTuple):
    """The heat of one heater or cooler that a cheaper utility could take over, and the saving."""

    id: str
    utility: str
    cheaper: str
    heat: float
    saving: float


class Coefficient(NamedTuple):
    """The overall coefficient that an exchanger's load and installed area imply, and the expected.

    ``fouling`` is the extra resistance that would explain the gap: 1/actual less 1/expected.
    """

    id: str
    installed_area: float
    actual_u: float
    expected_u: float | None
    ratio: float | None
    fouling: float | None


@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    """The result of `hensnb.audit`.

    Attributes
    ----------
    network, targets
        The design that was audited, and the targets of its stream table.
    pinches
        The pinches, hottest first. A threshold problem has the end that needs no utility.
    crossings
        For each pinch, what crosses it and how much, with the largest first.
    cheaper_levels
        The heat of heaters and coolers that a cheaper utility could take over.
    coefficients
        The actual and the expected U of each exchanger whose installed area is known.
    """

    network: Design
    targets: Targets
    pinches: tuple[Pinch, ...]
    crossings: tuple[Crossing, ...]
    cheaper_levels: tuple[CheaperLevel, ...]
    coefficients: tuple[Coefficient, ...]

    @property
    def excess_heating(self) -> float:
        """The heating above the energy target. The crossings of each pinch add up to it."""
        return self._cleaned(self.network.hot_utility - self.targets.hot_utility)

    @property
    def excess_cooling(self) -> float:
        return self._cleaned(self.network.cold_utility - self.targets.cold_utility)

    def _cleaned(self, heat: float) -> float:
        return heat if abs(heat) > _noise(self.network) else 0.0

    def cross_pinch(self, pinch: int = 0) -> dict[str, float]:
        """Return each exchanger's heat across one pinch, by its tag. The hottest pinch is 0."""
        own = [c for c in self.crossings if c.pinch == self.pinches[pinch]]
        heats = {c.name: c.heat for c in own if c.kind in ("exchanger", "heater", "cooler")}
        return {e.id: heats.get(e.id, 0.0) for e in self.network.exchangers}

    def to_frame(
        self, by: Literal["crossings", "utilities", "coefficients"] = "crossings"
    ) -> pd.DataFrame:
        """Return the crossings, the cheaper ``"utilities"``, or the overall ``"coefficients"``."""
        if by == "crossings":
            rows = [(c.pinch.hot, c.pinch.cold, *c[1:]) for c in self.crossings]
            return pd.DataFrame(rows, columns=["hot_pinch", "cold_pinch", "name", "kind", "heat"])
        if by == "utilities":
            return pd.DataFrame(self.cheaper_levels, columns=CheaperLevel._fields)
        if by == "coefficients":
            return pd.DataFrame(self.coefficients, columns=Coefficient._fields)
        raise InputError(f"by is {by!r}. Give 'crossings', 'utilities' or 'coefficients'.")

    @property
    def findings(self) -> list[str]:
        """What the tables show beside the crossings, in words."""
        problem = self.network.problem
        heat = problem.heat_unit
        lines = []
        if not self.targets.pinches:
            side = "heating" if self.targets.hot_utility == 0 else "cooling"
            lines.append(f"The plant has no pinch and needs no {side}, so all {side} is excess.")
        if self.targets.heating > self.targets.hot_utility:
            lines.append(
                f"With its rules and prices, the best network buys "
                f"{amount(self.targets.heating, heat)} of heating, and not the target."
            )
        if any(crossing.heat < 0 for crossing in self.crossings):
            lines.append(
                "A negative crossing recovers heat that the targets do not count on, as an "
                "approach under the least one does."
            )
        lines += early_returns(self.network.utility_use, problem)
        for level in self.cheaper_levels:
            lines.append(
                f"{level.cheaper} could take {amount(level.heat, heat)} of {level.id} over from "
                f"{level.utility}, which would save {money(level.saving, problem.currency)} a year."
            )
        if (
            self.cheaper_levels
            and not (self.network.costs.hours or self.network.problem.hours)
            and any(utility.cost_per == "hour" for utility in problem.utilities)
        ):
            lines.append(f"A year of {USUAL_HOURS:,g} running hours is assumed.")
        for tag in self.network.idle:
            area = self.network.today[tag].installed_area
            size = f", with {estimate(area, 'm²')}" if area else ""
            lines.append(f"{tag} stands idle{size}.")
        for own in self.coefficients:
            is_throttled = self.network.has_utility(self.network.today[own.id].exchanger)
            if own.ratio is not None and own.ratio < FOULED:
                causes = "throttled or fouled" if is_throttled else "fouled, or partly bypassed"
                lines.append(
                    f"{own.id} has {own.ratio:.0%} of its expected U today. It may be {causes}."
                )
            elif own.ratio is not None and own.ratio > 1 / FOULED:
                lines.append(
                    f"{own.id} has {own.ratio:.0%} of its expected U today. Check its area, its "
                    "duty and the film coefficients."
                )
        return lines

    def __repr__(self) -> str:
        network = self.network
        heat = network.problem.heat_unit
        parts = [
            f"{side} {amount(bought, heat)}, which is {amount(abs(excess), heat)} "
            f"{'below' if excess < 0 else 'above'} its target of {amount(target, heat)}"
            for side, bought, excess, target in (
                ("heating", network.hot_utility, self.excess_heating, self.targets.hot_utility),
                ("cooling", network.cold_utility, self.excess_cooling, self.targets.cold_utility),
            )
        ]
        return f"{network.problem.name}: {'; '.join(parts)}"

    def _repr_html_(self) -> str:
        problem = self.network.problem
        html = card(
            repr(self), with_units(self.to_frame(), problem), self.findings, self.network.warnings
        )
        if self.coefficients:
            frame = self.to_frame("coefficients").drop(columns="fouling").dropna(axis=1, how="all")
            frame, unit = in_typed_film_unit(frame, problem)
            title = "Overall coefficients" + (f", in {unit}" if unit else "")
            html += card(title, frame.rename(columns={"area": "area (m²)"}))
        return html


def audit(network: Any) -> Audit:
    """Find where a network loses energy: which exchangers pass heat across the pinch, and how much.

    An exchanger's crossing is its hot side's heat above the pinch, less its cold side's heat above
    it. A heater's hot side counts as above, and a cooler's cold side as below. Branches that mix
    across the pinch, and soft streams that are vented above it, are listed too.

    Parameters
    ----------
    network
        A `Design`, such as one from `hensnb.read_network`.

    Examples
    --------
    >>> streams = [hn.Stream("Product", 150, 50, cp=2), hn.Stream("Feed", 80, 160, cp=3)]
    >>> rows = [["Hot", "Cold", "Duty"], ["Product", "Cold utility", 200]]
    >>> rows.append(["Hot utility", "Feed", 240])
    >>> hn.audit(hn.read_network(rows, hn.Problem(streams, 10))).cross_pinch()
    {'E1': 120.0, 'E2': 0.0}
    """
    design = network_of(network)
    problem = design.problem
    try:
        targets = as_targets(problem)
    except InputError:  # prices that cannot be compared do not affect the energy targets
        targets = as_targets(problem.replace(utilities=[], forbidden=[], required=[]))
    borders = _borders_of(targets)
    crossings = []
    for border in borders:
        own = [c for c in _crossings_at(design, targets, border) if abs(c.heat) > _noise(design)]
        crossings += sorted(own, key=lambda crossing: -crossing.heat)
    pinches = tuple(border.pinch for border in borders)
    levels = tuple(sorted(_cheaper_levels(design), key=lambda level: -level.saving))
    return Audit(design, targets, pinches, tuple(crossings), levels, _coefficients(design))


class _Border(NamedTuple):
    """A pinch, and whether latent heat at its very temperature counts as above it."""

    pinch: Pinch
    latent_is_above: bool


def _borders_of(targets: Targets) -> list[_Border]:
    """Return the pinches. For a threshold problem, it is the end that needs no utility."""
    cascade = targets.cascade
    temperatures = cascade.temperatures
    zeros = np.flatnonzero(cascade.heat == 0)
    pinches = cascade.pinches or locate(targets.as_used, [float(temperatures[zeros[0]])])
    borders = []
    for pinch in pinches:
        at = next(at for at in zeros if temperatures[at] == pinch.shifted)
        borders.append(_Border(pinch, bool(at and temperatures[at - 1] == pinch.shifted)))
    return borders


def _heat_above(stream: Stream, start: float, end: float, border: _Border, shift: Shift) -> float:
    """Return the part of a stream's heat, between two positions, that lies above a pinch."""
    parts = [ends for ends in shift.ends(stream) if ends[2] > 0]
    pinch = border.pinch.shifted
    above = first = 0.0
    for number, (inlet, outlet, duty) in enumerate(parts, start=1):
        # A branch that passes its stream's target goes on as in the last segment.
        low, high = first, math.inf if number == len(parts) else first + duty
        if inlet == outlet:
            if inlet < pinch or (inlet == pinch and not border.latent_is_above):
                high = low
        elif stream.kind == "hot":
            high = min(high, first + duty * (inlet - pinch) / (inlet - outlet))
        else:
            low = max(low, first + duty * (pinch - inlet) / (outlet - inlet))
        above += max(min(high, end) - max(low, start), 0.0)
        first += duty
    return above


def _crossings_at(design: Design, targets: Targets, border: _Border) -> Iterator[Crossing]:
    """Yield the crossing of each exchanger, of each mixing point, and of each soft stream."""
    shift = Shift.of(design.problem)
    loads = {e.id: e.load for e in design.exchangers}
    utilities = {u.key for u in design.problem.utilities}
    heats = {e.id: e.load if ("hot", e.hot) in utilities else 0.0 for e in design.exchangers}
    for stream, as_targeted in zip(design.problem.streams, targets.as_used.streams, strict=True):
        sign = 1 if stream.kind == "hot" else -1
        path = design.path_of(stream)
        ends = walk(path, loads)
        mixed = 0.0
        for stage in path:
            tags = exchangers_in(stage)
            after = mixed + sum(loads[tag] for tag in tags)
            unexplained = _heat_above(stream, mixed, after, border, shift)
            for share, own in stage:
                for tag in own:
                    above = share * _heat_above(stream, *ends[tag], border, shift)
                    heats[tag] += sign * above
                    unexplained -= above
            if len(stage) > 1:
                name = f"{stream.name} after {' and '.join(tags)}"
                yield Crossing(border.pinch, name, "mixing", sign * unexplained)
            mixed = after
        if stream.soft:
            wanted, used = (
                _heat_above(stream, 0, q, border, shift) for q in (as_targeted.duty, mixed)
            )
            yield Crossing(border.pinch, stream.name, "soft stream", sign * (wanted - used))
    for e in design.exchangers:
        kind: CrossingKind = "exchanger"
        if ("hot", e.hot) in utilities:
            kind = "heater"
        elif ("cold", e.cold) in utilities:
            kind = "cooler"
        yield Crossing(border.pinch, e.id, kind, heats[e.id])


def _cheaper_levels(design: Design) -> Iterator[CheaperLevel]:
    """Yield what cheaper utilities could do upstream of each heater and cooler, in their limits."""
    problem = design.problem
    prices = yearly_prices(problem, design.costs)
    shift = Shift.of(problem)
    spare = {
        use.utility: math.inf if use.utility.max_load is None else use.utility.max_load - use.paid
        for use in design.utility_use
    }
    leeways = design.leeways
    for duty, (used, served) in sides_of(problem, design.duties, design.paths, leeways).items():
        if isinstance(served.member, Utility):
            used, served = served, used
        utility = used.member
        if not isinstance(utility, Utility) or utility not in prices:
            continue
        heater = _Served(served, duty.load, shift)
        leeway = leeways.get(duty.id, Leeway())._replace(is_running=True)
        done = 0.0  # the share of the load that has been taken over, from the stream's inlet
        for other in sorted(prices, key=prices.__getitem__):
            pair = (other.name, duty.cold) if other.kind == "hot" else (duty.hot, other.name)
            if other.kind != utility.kind or other == utility or pair in problem.forbidden:
                continue
            # What is left for the first utility may use less of its glide, and so cost more.
            reach = heater.reach(other, done, spare[other])
            before = prices[utility] * heater.paid(utility, done, 1.0, leeway)
            savings = {
                end: before
                - prices[other] * heater.paid(other, done, end)
                - prices[utility] * heater.paid(utility, end, 1.0, leeway)
                for end in np.linspace(reach, done, _TRIED_SHARES, endpoint=False).tolist()
            }
            end = max(savings, key=savings.__getitem__)
            if end - done > _LEAST_SHARE and savings[end] > 0:
                heat, saving = (float(f"{x:.6g}") for x in ((end - done) * duty.load, savings[end]))
                yield CheaperLevel(duty.id, utility.name, other.name, heat, saving)
                spare[other] -= heater.paid(other, done, end)
                done = end


class _Served(NamedTuple):
    """The stream's side of a heater or a cooler. Shares of its load count from its inlet."""

    side: Side
    load: float
    shift: Shift

    def _sides(self, utility: Utility, start: float, end: float, leeway: Leeway) -> list[Side]:
        """Return the utility's side, and then the stream's, for a part of the load."""
        inlet, outlet = sorted(self.side[1:])
        ends = (inlet + share * (outlet - inlet) for share in (start, end))
        part = Side.between(self.side.member, *ends)
        return [utility_side(utility, part, self.shift, leeway), part]

    def paid(
        self, utility: Utility, start: float, end: float, leeway: Leeway | None = None
    ) -> float:
        own, _ = self._sides(utility, start, end, leeway or Leeway())
        return utility.paid_for((end - start) * self.load, own.span)

    def reach(self, utility: Utility, start: float, most: float) -> float:
        """Return the share up to which a utility can serve, if ``most`` can be paid for."""

        def serves(end: float) -> bool:
            sides = self._sides(utility, start, end, Leeway())
            hot, cold = sides if utility.kind == "hot" else sides[::-1]
            zones = zones_between(hot, cold, 1.0, self.shift)
            fits = all(zone.shortfall <= APPROACH_TOLERANCE for zone in zones)
            return fits and self.paid(utility, start, end) <= most

        return 1.0 if serves(1.0) else bisected(serves, start, 1.0, steps=30)


def _noise(design: Design) -> float:
    return NEGLIGIBLE * sum(stream.duty for stream in design.problem.streams)


def _coefficients(design: Design) -> tuple[Coefficient, ...]:
    """Only today's loads are measured, so a changed network shows those of its existing one."""
    rows = []
    for tag, today in design.today.items():
        area, needed = today.installed_area, today.exchanger.area
        if area is None or tag in design.idle or not today.exchanger.load:
            continue
        actual = today.conductance / area
        if needed is None:
            rows.append(Coefficient(tag, area, actual, None, None, None))
        else:
            expected = actual * area / needed
            fouling = 1 / actual - 1 / expected
            rows.append(Coefficient(tag, area, actual, expected, needed / area, fouling))
    return tuple(rows)
