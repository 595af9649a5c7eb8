"""Give each exchanger of a design its column in the grid diagram.

Hot streams flow to the right and cold ones to the left, and each meets its exchangers in their
real order. Two streams can disagree on the order of the exchangers that they share. The two ends
of such an exchanger then stand in different columns.
"""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

from hensnb.core.design import Design
from hensnb.core.simulation import Exchanger
from hensnb.core.streams import Stream, Utility
from hensnb.targeting.cascade import Cascade, Pinch
from hensnb.targeting.intervals import Shift

#: An exchanger's tag, and the kind of the stream that this end of it lies on.
End = tuple[str, str]


class Band(NamedTuple):
    """Where a pinch lies. The two edges differ if some exchangers work on both sides of it."""

    pinch: Pinch
    left: float
    right: float


class Grid(NamedTuple):
    streams: list[Stream]
    #: The height of each stream, and of each end. One branch is one unit from the next.
    rows: list[float]
    x: dict[End, int]
    y: dict[End, float]
    bands: list[Band]
    width: int
    height: float


def grid_of(design: Design) -> Grid:
    streams = sorted((s for s in design.problem.streams if s.duty), key=lambda s: s.kind != "hot")
    rows, y, top = [], dict[End, float](), 0.0
    #: For each end, those that must be to its left, and by how many columns.
    before: dict[End, dict[End, int]] = defaultdict(dict)
    for stream in streams:
        way = 1 if stream.kind == "hot" else -1
        stages = [
            [[(tag, str(stream.kind)) for tag in branch.exchangers[::way]] for branch in stage]
            for stage in design.path_of(stream)[::way]
        ]
        tall = max(map(len, stages))
        rows.append(top + (tall - 1) / 2)
        top += tall + 0.15
        for stage in stages:
            for number, branch in enumerate(stage):
                y |= dict.fromkeys(branch, rows[-1] + number - (len(stage) - 1) / 2)
                for earlier, later in pairwise(branch):
                    before[later][earlier] = 1
        for one, other in pairwise(stages):
            gap = 2 if one[1:] and other[1:] else 1  # room for the temperature between two splits
            for later in (end for branch in other for end in branch):
                before[later] |= {earlier: gap for branch in one for earlier in branch}

    # A network that buys more than the energy target has no pinch of its own.
    cascade, noise = Cascade.of(design.problem), 1e-6 * sum(stream.duty for stream in streams)
    pinches = cascade.pinches if design.hot_utility <= cascade.heat[0] + noise else ()
    level = {e.id: _level(design, e, pinches) for e in design.exchangers}
    x = _place(design, before, y, level)
    width, bands = max(x.values()) + 1, []
    followed = {end for earlier in before.values() for end in earlier}
    for end in x.keys() - followed:  # a cooler that ends its stream stands at the far right
        is_cooler = end[1] == "hot" and (end[0], "cold") not in x and y[end] in rows
        if is_cooler and level[end[0]] == max(level.values()):
            x[end] = width - 1 if _is_free(x, y, end, width - 1) else width
    width = max(x.values()) + 1
    for number, pinch in enumerate(pinches):
        above, across, below = (
            [at for (tag, _), at in x.items() if min(max(level[tag] - 2 * number, 0), 2) == side]
            for side in range(3)
        )
        left, right = max(above, default=-1) + 0.5, min(below, default=width) - 0.5
        if left <= right and all(left < at < right for at in across):
            bands.append(Band(pinch, *((left, right) if across else [(left + right) / 2] * 2)))
    return Grid(streams, rows, x, y, bands, width, top - 1.15)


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
    return sum(
        0 if coldest >= p.shifted - 1e-4 else 2 if hottest <= p.shifted + 1e-4 else 1
        for p in pinches
    )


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
            current, first = lowest, max(x.values(), default=-2) + 2 - (lowest % 2 or current % 2)
        ends, tag = ready[at], ready[at][0][0]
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
