"""The temperatures inside one exchanger, and how far a gliding utility goes in it.

A *position* on a stream is the heat that its whole flow would have exchanged since its supply
temperature. On a utility, it is a share of the glide.

An exchanger is counter-current, unless the costs ask for *1-2 shells*. Half of the tubes in such a
shell run with the flow in the shell, and not against it. So it needs the area of a counter-current
exchanger, divided by a correction factor F below 1. The formula is that of Bowman, Mueller and
Nagle (1940), rearranged so that it has no special cases.
"""

import math
from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import NamedTuple

from hensnb.core import Segment, Stream, Utility
from hensnb.targeting.intervals import Shift

#: The degrees by which an approach may fall short.
APPROACH_TOLERANCE = 1e-6
#: The share of a stream's duty that is too little for a zone of its own.
MIN_ZONE_SHARE = 1e-9


class Corner(NamedTuple):
    """The two temperatures inside an exchanger, once ``heat`` has passed from its cold end."""

    heat: float
    hot: float
    cold: float


class Side(NamedTuple):
    """One side of an exchanger. Its ends are positions."""

    member: Stream | Utility
    colder_end: float
    hotter_end: float

    @classmethod
    def between(cls, member: Stream | Utility, inlet: float, outlet: float) -> "Side":
        return cls(member, outlet, inlet) if member.kind == "hot" else cls(member, inlet, outlet)

    @property
    def span(self) -> float:
        """The distance between its ends. For a utility, that is the share of its glide."""
        return abs(self.hotter_end - self.colder_end)

    def at(self, fraction: float) -> float:
        return self.colder_end + fraction * (self.hotter_end - self.colder_end)


class Zone(NamedTuple):
    """A part of an exchanger in which neither side changes segment.

    ``start`` and ``end`` are shares of the load, from the cold end. ``least`` is the approach that
    the two segments need, and ``mean`` is the logarithmic mean of the approaches at the corners.
    """

    start: float
    end: float
    hot: Segment
    cold: Segment
    least: float
    corners: tuple[Corner, Corner]
    mean: float

    @property
    def shortfall(self) -> float:
        """The degrees by which its closer end is under the least approach; negative if over."""
        return self.least - min(corner.hot - corner.cold for corner in self.corners)

    @property
    def conductance(self) -> float:
        """The U times A that it needs, if it is counter-current."""
        first, last = self.corners
        return (last.heat - first.heat) / self.mean if self.mean else math.inf

    @property
    def film_u(self) -> float | None:
        """The overall coefficient that the two film coefficients give, if both are known."""
        one, other = self.hot.film_coefficient, self.cold.film_coefficient
        return 1 / (1 / one + 1 / other) if one and other else None

    @property
    def changes(self) -> tuple[float, float]:
        """The change in the temperature of the hot side, and in that of the cold side."""
        first, last = self.corners
        return abs(last.hot - first.hot), abs(last.cold - first.cold)

    @property
    def length(self) -> float:
        """The length of the vector of both sides' numbers of transfer units, halved.

        It is zero if a side condenses or boils, because the direction of flow then has no effect.
        """
        hot, cold = self.changes
        return math.hypot(hot, cold) / (2 * self.mean) if hot and cold else 0.0

    def correction(self, length: float) -> float:
        """Return F in a shell of this ``length``. It is 0 if no area would be enough."""
        hot, cold = self.changes
        if not (hot and cold):
            return 1.0
        imbalance = abs(hot - cold) / math.hypot(hot, cold)
        reach = math.tanh(imbalance * length) / imbalance if imbalance else length
        return min(length / math.atanh(reach), 1.0) if reach < 1 else 0.0


class Leeway(NamedTuple):
    """What an installed exchanger may do that a new one may not."""

    #: The degrees by which its approach may be under the least one.
    shortfall: float = 0.0
    #: The positions at which its utility is known to enter and to leave.
    glide: tuple[float, float] | None = None
    #: Whether it is seen as it runs, so that any approach must be accepted.
    is_running: bool = False
    #: Whether its utility keeps the known glide even so, as it does under today's conditions.
    keeps_glide: bool = False


def utility_side(utility: Utility, served: Side, shift: Shift, leeway: Leeway) -> Side:
    """Return a utility's side of an exchanger. It goes as far as the approach allows.

    If even the least glide would be too close in a running exchanger, it may use half of the
    approach that it would have with no glide.
    """
    inlet, furthest = leeway.glide or (0.0, 1.0)
    whole = furthest - inlet
    least = min(utility.least_part, whole)
    if least == whole or leeway.keeps_glide:
        return Side.between(utility, inlet, furthest)

    # With no glide, each corner has some degrees to spare. The glide uses them up in proportion to
    # the corner's distance from the utility's inlet.
    still = Side(utility, inlet, inlet)
    hot, cold = (still, served) if utility.kind == "hot" else (served, still)
    corners = [
        (1 - share if utility.kind == "hot" else share, corner.hot - corner.cold, zone.least)
        for zone in zones_between(hot, cold, 1.0, shift)
        for share, corner in zip((zone.start, zone.end), zone.corners, strict=True)
    ]

    def part_with(shortfall: float) -> float:
        part = whole
        for distance, approach, needed in corners:
            spare = approach - max(needed - shortfall, 0.0)
            if distance and spare < whole * distance * utility.glide - APPROACH_TOLERANCE:
                part = min(part, spare / (distance * utility.glide))
        return part

    shortfall = leeway.shortfall
    if leeway.is_running:
        shortfall = max(shortfall, *(needed - approach for _, approach, needed in corners))
        if part_with(shortfall) < least:
            shortfall = max(shortfall, *(needed - approach / 2 for _, approach, needed in corners))
    return Side.between(utility, inlet, inlet + max(part_with(shortfall), least))


def with_utility(
    hot: Side, cold: Side, shift: Shift, leeway: Leeway | None = None
) -> tuple[Side, Side]:
    """Return two sides, of which any that is a utility has its true ends."""
    if isinstance(hot.member, Utility):
        hot = utility_side(hot.member, cold, shift, leeway or Leeway())
    elif isinstance(cold.member, Utility):
        cold = utility_side(cold.member, hot, shift, leeway or Leeway())
    return hot, cold


def zones_between(hot: Side, cold: Side, load: float, shift: Shift) -> list[Zone]:
    """Return an exchanger's zones, from its cold end."""
    zones = []
    for start, end in _zone_ends(hot, cold):
        middle = (start + end) / 2
        one, other = (segment_at(side.member, side.at(middle))[1] for side in (hot, cold))
        least = shift.contribution(one) + shift.contribution(other)
        first, last = (
            Corner(
                share * load,
                temperature_after(hot.member, hot.at(share), hot.at(middle)),
                temperature_after(cold.member, cold.at(share), cold.at(middle)),
            )
            for share in (start, end)
        )
        mean = log_mean(first.hot - first.cold, last.hot - last.cold)
        zones.append(Zone(start, end, one, other, least, (first, last), mean))
    return zones


def _zone_ends(hot: Side, cold: Side) -> Iterator[tuple[float, float]]:
    """Yield the parts of an exchanger, from 0 to 1, in which neither stream changes segment."""
    cuts = []
    for member, start, end in (hot, cold):
        borders = list(accumulate(part.duty for part in member.segments))
        if end == start:
            continue
        margin = MIN_ZONE_SHARE * borders[-1] / abs(end - start)
        if margin < 1:
            cuts += [((border - start) / (end - start), margin) for border in borders[:-1]]
    before = 0.0
    room = 0.0
    for cut, margin in sorted(cuts):
        if before + max(margin, room) < cut < 1 - margin:
            yield before, cut
            before = cut
            room = margin
    yield before, 1.0


def temperature_after(member: Stream | Utility, heat: float, near: float | None = None) -> float:
    """Return a stream's temperature after ``heat``, on the segment that holds ``near``."""
    start, part = segment_at(member, heat if near is None else near)
    return part.t_supply + (part.t_target - part.t_supply) * (heat - start) / part.duty


def segment_at(member: Stream | Utility, heat: float) -> tuple[float, Segment]:
    """Return the segment at a position, after its start. The last goes on past the target."""
    *earlier, last = (part for part in member.segments if part.duty > 0)
    start = 0.0
    for part in earlier:
        if heat <= start + part.duty:
            return start, part
        start += part.duty
    return start, last


def last_position(stream: Stream) -> float:
    """Return the position past which a stream is undefined: its duty, if it ends in latent heat."""
    if not stream.duty:
        return 0.0
    _, last = segment_at(stream, math.inf)
    return stream.duty if last.t_supply == last.t_target else math.inf


def bisected(holds: Callable[[float], bool], good: float, bad: float, steps: int) -> float:
    """Return the point nearest to ``bad`` at which a condition holds, as it does at ``good``."""
    for _ in range(steps):
        middle = (good + bad) / 2
        if holds(middle):
            good = middle
        else:
            bad = middle
    return good


def log_mean(one: float, other: float) -> float:
    """Return the logarithmic mean of two approaches, or 0 if either is no approach at all."""
    if min(one, other) <= APPROACH_TOLERANCE:
        return 0.0
    excess = one / other - 1
    return other * excess / math.log1p(excess) if excess else one
