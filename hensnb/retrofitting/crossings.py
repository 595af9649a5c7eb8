"""The heat that a network passes across a pinch.

Above a pinch, the cold streams need the least heating more than the hot streams give. So all that
is bought beyond it must leave that region: through an exchanger, where two branches mix, or with a
soft stream that is vented.
"""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from hensnb.core.streams import Stream, Utility
from hensnb.networks.design import Design
from hensnb.networks.simulation import walk
from hensnb.targeting.cascade import Pinch, locate
from hensnb.targeting.intervals import Shift
from hensnb.targeting.result import Targets

CrossingKind = Literal["exchanger", "heater", "cooler", "mixing", "soft stream"]


class Crossing(NamedTuple):
    """The heat that one part of a network passes down across a pinch.

    It can be negative where an approach is under the least one. ``name`` is a tag or a stream.
    """

    pinch: Pinch
    name: str
    kind: CrossingKind
    heat: float


class _Border(NamedTuple):
    """A pinch, and whether latent heat at its very temperature counts as above it."""

    pinch: Pinch
    latent_is_above: bool


def borders_of(targets: Targets) -> list[_Border]:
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


def crossings_at(design: Design, targets: Targets, border: _Border) -> Iterator[Crossing]:
    """Yield the crossing of each exchanger, of each mixing point, and of each soft stream."""
    shift = Shift.of(design.problem)
    loads = {e.id: e.load for e in design.exchangers}
    utilities = {(u.kind, u.name) for u in design.problem.members if isinstance(u, Utility)}
    heats = {e.id: e.load if ("hot", e.hot) in utilities else 0.0 for e in design.exchangers}
    for stream, as_targeted in zip(design.problem.streams, targets.as_used.streams, strict=True):
        sign = 1 if stream.kind == "hot" else -1
        path = design.path_of(stream)
        ends = walk(path, loads)
        mixed = 0.0
        for stage in path:
            tags = [tag for branch in stage for tag in branch.exchangers]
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
