"""Give each exchanger of a design its column in the grid diagram.

Hot streams flow to the right and cold ones to the left, and each meets its exchangers in their
real order. Two streams can disagree on the order of the exchangers that they share. The two ends
of such an exchanger then stand in different columns.
"""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

from hensnb.core.streams import Stream, Utility
from hensnb.networks.design import Design
from hensnb.networks.simulation import Exchanger
from hensnb.networks.target_gap import load_tolerance
from hensnb.targeting.cascade import Cascade, Pinch
from hensnb.targeting.conversion import as_targets
from hensnb.targeting.intervals import Shift

#: An exchanger's tag, and the kind of the stream that this end of it lies on.
End = tuple[str, str]


class PinchBand(NamedTuple):
    """Where a pinch lies. The two edges differ if some exchangers work on both sides of it."""

    pinch: Pinch
    left: float
    right: float


class GridLayout(NamedTuple):
    """The position of everything in a grid diagram, in columns and rows."""

    streams: list[Stream]
    #: The height of each stream, and of each end. One branch is one unit from the next.
    rows: list[float]
    x: dict[End, int]
    y: dict[End, float]
    bands: list[PinchBand]
    width: int
    height: float


def grid_of(design: Design) -> GridLayout:
    streams = sorted((s for s in design.problem.streams if s.duty), key=lambda s: s.kind != "hot")
    rows = []
    y: dict[End, float] = {}
    top = 0.0
    #: For each end, those that must be to its left, and by how many columns.
    before: dict[End, dict[End, int]] = defaultdict(dict)
    for stream in streams:
        direction = 1 if stream.kind == "hot" else -1
        stages = [
            [
                [(tag, str(stream.kind)) for tag in branch.exchangers[::direction]]
                for branch in stage
            ]
            for stage in design.path_of(stream)[::direction]
        ]
        tall = max(map(len, stages), default=1)
        rows.append(top + (tall - 1) / 2)
        top += tall + 0.15
        for stage in stages:
            for number, branch in enumerate(stage):
                y |= dict.fromkeys(branch, rows[-1] + number - (len(stage) - 1) / 2)
                for earlier, later in pairwise(branch):
                    before[later][earlier] = 1
        for one, other in pairwise(stages):
            # Two splits in a row need room for the temperature between them.
            gap = 2 if len(one) > 1 and len(other) > 1 else 1
            for later in (end for branch in other for end in branch):
                before[later] |= {earlier: gap for branch in one for earlier in branch}

    pinches = _uncrossed_pinches(design)
    level = {e.id: _level(design, e, pinches) for e in design.exchangers}
    x = _place(design, before, y, level)
    width = max(x.values()) + 1
    followed = {end for earlier in before.values() for end in earlier}
    for end in x.keys() - followed:  # a cooler that ends its stream stands at the far right
        tag, kind = end
        is_cooler = kind == "hot" and (tag, "cold") not in x and y[end] in rows
        if is_cooler and level[tag] == max(level.values()):
            x[end] = width - 1 if _is_free(x, y, end, width - 1) else width
    width = max(x.values()) + 1
    return GridLayout(streams, rows, x, y, _bands(pinches, x, level, width), width, top - 1.15)


def _uncrossed_pinches(design: Design) -> tuple[Pinch, ...]:
    """Return the pinches. A network that buys more heating than the energy target has none."""
    problem = design.problem
    if all(stream.soft or not stream.duty for stream in problem.streams):
        return ()
    # The least heating takes all that soft hot streams can give, and gives soft cold ones nothing.
    streams = [stream for stream in problem.streams if stream.kind == "hot" or not stream.soft]
    cascade = Cascade.of(problem.replace(streams=streams, forbidden=(), required=()))
    if design.hot_utility > cascade.heat[0] + load_tolerance(design):
        return ()
    if not any(stream.soft for stream in problem.streams):
        return cascade.pinches
    # Nothing may be left on one side of such a pinch, once the soft streams are cut short.
    of_targets = as_targets(problem.replace(utilities=(), forbidden=(), required=())).pinches
    uncrossed = {pinch.shifted for pinch in cascade.pinches}
    return tuple(pinch for pinch in of_targets if pinch.shifted in uncrossed)


def _bands(
    pinches: tuple[Pinch, ...], x: dict[End, int], level: dict[str, int], width: int
) -> list[PinchBand]:
    """Return a band for each pinch that separates the columns above it from those below."""
    bands = []
    for number, pinch in enumerate(pinches):
        spanning = 2 * number + 1  # the level of an exchanger that spans this pinch
        above = [column for (tag, _), column in x.items() if level[tag] < spanning]
        across = [column for (tag, _), column in x.items() if level[tag] == spanning]
        below = [column for (tag, _), column in x.items() if level[tag] > spanning]
        left = max(above, default=-1) + 0.5
        right = min(below, default=width) - 0.5
        if left <= right and all(left < column < right for column in across):
            if not across:
                left = right = (left + right) / 2
            bands.append(PinchBand(pinch, left, right))
    return bands


def _is_free(x: dict[End, int], y: dict[End, float], end: End, column: int) -> bool:
    """Tell whether no link in a column passes the height of a hot stream's ``end``."""
    linked = (other for other in x if other[1] == "hot" and (other[0], "cold") in x)
    return not any(x[other] == column and y[other] < y[end] for other in linked)


def _level(design: Design, exchanger: Exchanger, pinches: tuple[Pinch, ...]) -> int:
    """Count 2 for each pinch that an exchanger lies below, and 1 for each that it spans."""
    shift = Shift.of(design.problem)

    def contribution(kind: str, temperature: float) -> float:
        members: list[Stream | Utility] = design.problem.members
        member = next(m for m in members if (m.kind, m.name) == (kind, getattr(exchanger, kind)))
        sign = -1 if kind == "hot" else 1
        ahead = (s for s in member.segments if sign * (s.t_target - temperature) > 1e-6)
        return shift.contribution(next(ahead, member.segments[-1]))

    hottest = exchanger.hot_in - contribution("hot", exchanger.hot_in)
    coldest = exchanger.cold_in + contribution("cold", exchanger.cold_in)
    level = 0
    for pinch in pinches:
        if coldest >= pinch.shifted - 1e-4:
            continue
        level += 2 if hottest <= pinch.shifted + 1e-4 else 1
    return level


def _place(
    design: Design, before: dict[End, dict[End, int]], y: dict[End, float], level: dict[str, int]
) -> dict[End, int]:
    """Put each exchanger, the hottest first, in the first column that has room for it."""
    order = sorted(design.exchangers, key=lambda e: (level[e.id], -e.hot_out - e.cold_out))
    waiting = [[end for end in ((e.id, "hot"), (e.id, "cold")) if end in y] for e in order]
    x: dict[End, int] = {}
    taken: dict[int, list[tuple[float, float]]] = defaultdict(list)
    current = first = 0
    while waiting:
        ready = [[end for end in ends if before[end].keys() <= x.keys()] for ends in waiting]
        lowest = min(level[ends[0][0]] for ends in ready if ends)
        choices = [at for at, ends in enumerate(ready) if ends and level[ends[0][0]] == lowest]
        at = next((at for at in choices if ready[at] == waiting[at]), choices[0])
        if lowest > current:  # the pinch gets a column of its own, free of any temperature
            is_spanned = lowest % 2 == 1 or current % 2 == 1
            first = max(x.values(), default=-2) + (1 if is_spanned else 2)
            current = lowest
        ends = ready[at]
        tag = ends[0][0]
        heights = [y[end] for end in ((tag, "hot"), (tag, "cold")) if end in y]
        low, high = min(heights), max(heights)
        column = max([first, *(x[e] + gap for end in ends for e, gap in before[end].items())])
        while any(low <= top + 0.5 and bottom <= high + 0.5 for bottom, top in taken[column]):
            column += 1
        taken[column].append((low, high))
        x |= dict.fromkeys(ends, column)
        waiting[at] = [end for end in waiting[at] if end not in ends]
        waiting = [ends for ends in waiting if ends]
    return x
