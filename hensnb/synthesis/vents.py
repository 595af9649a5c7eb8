"""How the search lets a soft stream end short of its target.

A *vent* is a utility that costs nothing, serves only soft streams, and is not counted. It takes
whatever is left of the stream, always in a last stage of its own. A design has no vents.
"""

from hensnb.core.problem import Problem
from hensnb.core.streams import KINDS, Utility
from hensnb.synthesis.layout import (
    Layout,
    LayoutBranch,
    LayoutUnit,
    Path,
    in_series,
    units_on,
    without_empty_branches,
)
from hensnb.targeting.intervals import Grid, Shift

#: A vent's temperature lies this far beyond every other, so that no approach limits it.
_DEGREES_BEYOND = 1000.0


def vents_for(problem: Problem) -> list[Utility]:
    """Return a vent for the soft hot streams, and one for the soft cold ones, if there are any."""
    served = {stream.kind for stream in problem.streams if stream.soft and stream.duty}
    span = Grid.physical(problem.members, Shift.of(problem), outlets=True).temperatures
    ends = {"hot": span[0] + _DEGREES_BEYOND, "cold": span[-1] - _DEGREES_BEYOND}
    return [
        Utility("", kind, ends[kind], ends[kind], 0.0, 0.0)
        for kind, other in (KINDS, KINDS[::-1])
        if other in served
    ]


def without_vents(layout: Layout, vents: range) -> Layout:
    """Return a layout with no vents. The other branches of a stage take over a vent's share."""
    if not vents:
        return layout
    return {v: _kept(path, v, vents) for v, path in layout.items()}


def _kept(path: Path, stream: int, vents: range) -> Path:
    return without_empty_branches(
        tuple(
            LayoutBranch(share, tuple(u for u in units if u.partner_of(stream) not in vents))
            for share, units in stage
        )
        for stage in path
    )


def vented_last(layout: Layout, vents: range) -> Layout:
    """Return a layout in which each stream has at most one vent, at its end."""
    result = dict(without_vents(layout, vents))
    for v, path in layout.items():
        own = [unit for unit in units_on(path) if unit.partner_of(v) in vents]
        if own:
            whole = LayoutUnit(own[0].hot, own[0].cold, sum(unit.load for unit in own))
            result[v] += in_series([whole])
    return result
