"""The number of 1-2 shells in an exchanger, and their area, as in `hensnb.networks.shells`."""

import math

import numpy as np

from hensnb.runtime.compiling import as_int, reordering_inner_kernel
from hensnb.synthesis.kernels.records import Record

#: Only an exchanger that violates its approach by far can need more shells than this.
_MAX_SHELLS = 2**30


@reordering_inner_kernel
def _area_in_shells(
    plant: Record, work: Record, first: int, stop: int, number: int
) -> tuple[float, float]:
    """Return the area of some zones in so many shells, and its slope by the counter-current area.

    The area is infinite if F is too small, or a shell too large. The slope takes the ratio of the
    two sides' CPs to be constant.
    """
    length = counter_current = area = growth = 0.0
    for zone in range(first, stop):
        length += work.zone_length[zone] / number
    for zone in range(first, stop):
        correction = elasticity = 1.0
        if work.zone_length[zone] > 0:
            imbalance = work.zone_imbalance[zone]
            tangent = math.tanh(imbalance * length)
            reach = tangent / imbalance if imbalance > 0 else length
            if reach >= 1 or length < plant.min_correction * math.atanh(reach):
                return np.inf, 1.0
            correction = length / math.atanh(reach)
            elasticity = correction * (1 - tangent * tangent) / (1 - reach * reach)
        counter_current += work.zone_area[zone]
        area += work.zone_area[zone] / correction
        growth += elasticity * work.zone_area[zone] / correction
    if area > number * plant.max_shell_area:
        return np.inf, 1.0
    return area, growth / counter_current


@reordering_inner_kernel
def size_shells(plant: Record, work: Record, first: int, stop: int) -> tuple[int, float, float]:
    """Return the fewest shells for some zones, followed by what `_area_in_shells` returns."""
    too_few = as_int(0)
    enough = as_int(1)
    area, slope = _area_in_shells(plant, work, first, stop, enough)
    while area == np.inf and enough < _MAX_SHELLS:
        too_few = enough
        enough *= 2
        area, slope = _area_in_shells(plant, work, first, stop, enough)
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        fewer_area, fewer_slope = _area_in_shells(plant, work, first, stop, middle)
        if fewer_area < np.inf:
            enough, area, slope = middle, fewer_area, fewer_slope
        else:
            too_few = middle
    return enough, area, slope
