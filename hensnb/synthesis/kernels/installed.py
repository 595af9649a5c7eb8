"""What an installed exchanger costs, and the limits on the investment of a retrofit.

Installed area is free, and more has a price. So the cost has a corner, or with a fixed part a
step, where the installed area ends. Newton's method needs a slope there. A little too much area
therefore counts as a violation, and the exchanger is enlarged only once that is cheaper.
"""

import numpy as np

from hensnb.runtime.compiling import reordering_inner_kernel
from hensnb.synthesis.kernels.records import Record

#: The degrees of violation for an exchanger that needs twice its area.
DEGREES_PER_AREA = 25.0
#: The degrees of violation for an investment that is too high by one typical exchanger.
DEGREES_PER_COST = 30.0


@reordering_inner_kernel
def price_added_area(
    plant: Record, work: Record, net: Record, e: int, area: float, shells: int, slope: float
) -> tuple[float, float]:
    """Return an installed exchanger's cost and violation, and note the slopes of both.

    ``slope`` is that of its ``area`` by its counter-current area.
    """
    tag = net.tag[e]
    hot, cold = net.node[2 * e], net.node[2 * e + 1]
    free = plant.free_area[tag]
    rate = DEGREES_PER_AREA / free
    added = max(area - free, 0.0)
    violation = (rate * added) ** 2
    more_shells = shells - plant.present_shells[tag]

    # Polishing raises the weight, which must not push an exchanger over the step.
    may_grow = plant.may_enlarge[tag] and (net.enlarged[e] or not work.is_polishing)
    if may_grow and e != work.held and (added > 0 or more_shells > 0):
        pieces = max(more_shells, 1)
        fixed = plant.added_law[hot, cold, 0]
        price = plant.added_law[hot, cold, 1]
        exponent = plant.added_law[hot, cold, 2]
        area_cost = pieces * price * (added / pieces) ** exponent
        # A straight law joins the penalty where their slopes are equal, so no corner is left.
        joint = price / (2 * work.weight * rate**2) if exponent == 1 else 0.0
        cost = pieces * fixed + area_cost - price * min(added, joint) / 2
        if more_shells > 0 or (added > joint and cost <= work.weight * violation):
            if not work.is_polishing:
                net.enlarged[e] = 1
            work.area_price[e] = slope * exponent * area_cost / added if added > 0 else 0.0
            return cost, 0.0

    if not work.is_polishing:
        net.enlarged[e] = 0
    work.area_price[e] = 0.0
    work.area_rate[e] = slope * rate
    work.spare_area[e] = rate * (free - area)
    if plant.least_area[tag] > 0:
        work.used_area[e] = rate * (area - plant.least_area[tag])
        violation += min(work.used_area[e], 0.0) ** 2
    return 0.0, violation + max(more_shells, 0) * DEGREES_PER_AREA


@reordering_inner_kernel
def investment_margins(plant: Record, net: Record) -> tuple[float, float]:
    """Return the margins from the budget and from the longest payback, in degrees."""
    bought = 0.0
    for e in range(net.slots):
        if net.node[2 * e] >= 0:
            price = plant.price[net.node[2 * e]] + plant.price[net.node[2 * e + 1]]
            bought += price * net.load[e]
    capital = net.cost - bought
    affordable = np.inf
    if plant.max_payback < np.inf:
        affordable = plant.max_payback * (plant.present_cost - bought)
    return DEGREES_PER_COST * (plant.budget - capital), DEGREES_PER_COST * (affordable - capital)
