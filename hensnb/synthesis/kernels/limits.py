"""The margins by which an exchanger keeps the practical limits.

Each is measured in degrees, as the margin of an approach is, and is negative if it is violated.
"""

import math

from hensnb.runtime.compiling import reordering_inner_kernel
from hensnb.synthesis.kernels.changes import is_installed, keeps_its_pair
from hensnb.synthesis.kernels.records import STREAM, Record

#: A load that misses a limit counts as at least this many degrees for each unit of scaled heat.
DEGREES_PER_HEAT = 300.0
#: An exchanger with no load counts as at least so many degrees under its least load. The second
#: number caps the rate for each unit of heat, which would otherwise magnify rounding errors.
_DEGREES_AT_NO_LOAD, _MAX_DEGREES_PER_HEAT = 5.0, 1e6
#: A share counts as this many degrees for each factor of e, and so does each branch too many.
DEGREES_PER_BRANCH = 10.0


@reordering_inner_kernel
def load_margin(plant: Record, net: Record, e: int) -> tuple[float, float]:
    """Return an exchanger's margin from its least load, and the degrees for each unit of heat.

    Both are zero if it has no least load.
    """
    least = plant.min_load
    if is_installed(plant, net, e):
        least = min(least, plant.present_load[net.tag[e]])
    least = max(least, net.least_load[e])
    if least == 0 or plant.is_vent[net.node[2 * e]] or plant.is_vent[net.node[2 * e + 1]]:
        return 0.0, 0.0
    rate = min(max(DEGREES_PER_HEAT, _DEGREES_AT_NO_LOAD / least), _MAX_DEGREES_PER_HEAT)
    return rate * (net.load[e] - least), rate


@reordering_inner_kernel
def is_on_a_branch(plant: Record, work: Record, net: Record, side: int) -> bool:
    return plant.role[net.node[side]] == STREAM and work.inverse_share[side] > 1


@reordering_inner_kernel
def range_margin(plant: Record, work: Record, net: Record, side: int) -> tuple[float, float]:
    """Return how far a branch leaves an exchanger from the end of its stream's range.

    The second number is the degrees for each unit of position.
    """
    node = net.node[side]
    rate = abs(plant.slope[plant.last_segment[node]])
    return rate * (plant.furthest[node] - work.outlet[side]), rate


@reordering_inner_kernel
def share_margin(plant: Record, work: Record, net: Record, side: int) -> float:
    least = plant.min_share[net.node[side]]
    return -DEGREES_PER_BRANCH * math.log(work.inverse_share[side] * least)


@reordering_inner_kernel
def allowed_shortfall(plant: Record, net: Record, e: int) -> float:
    """Return the degrees by which an exchanger's approach may be under the least one."""
    if is_installed(plant, net, e) and keeps_its_pair(plant, net, e):
        return plant.shortfall[net.tag[e]]
    return 0.0


@reordering_inner_kernel
def limit_violation(plant: Record, work: Record, net: Record, e: int) -> float:
    """Return the sum of an exchanger's squared violations of these limits."""
    violation = min(load_margin(plant, net, e)[0], 0.0) ** 2
    for side in range(2 * e, 2 * e + 2):
        if not is_on_a_branch(plant, work, net, side):
            continue
        if work.outlet[side] > plant.furthest[net.node[side]]:
            violation += range_margin(plant, work, net, side)[0] ** 2
        if work.inverse_share[side] * plant.min_share[net.node[side]] > 1:
            violation += share_margin(plant, work, net, side) ** 2
        if work.branch[side] > plant.max_branches[net.node[side]]:
            violation += DEGREES_PER_BRANCH**2
    return violation
