"""The temperatures, areas, cost and violation of a network with given loads and biases.

Every limit has a *margin*, which is negative if the limit is broken. All margins are measured in
degrees, as that of an approach is, and the *violation* is the sum of the squared negative ones.

Installed area is free, and more has a price. So the cost has a corner, or with a fixed part a
step, where the installed area ends. Newton's method needs a slope there. A little too much area
therefore counts as a violation, and the exchanger is enlarged only once that is cheaper.
"""

import math

import numpy as np

from hensnb.runtime.compiling import as_int, reordering_inner_kernel
from hensnb.synthesis.kernels.editing import is_installed, keeps_its_pair
from hensnb.synthesis.kernels.records import (
    APPROACH_TOLERANCE,
    BRANCH,
    SERIES,
    STAGE,
    STREAM,
    ZONES,
    Record,
)

#: Only an exchanger that violates its approach by far can need more shells than this.
_MAX_SHELLS = 2**30
#: A load that misses a limit counts as at least this many degrees for each unit of scaled heat.
DEGREES_PER_HEAT = 300.0
#: An exchanger with no load counts as at least so many degrees under its least load. The second
#: number caps the rate for each unit of heat, which would otherwise magnify rounding errors.
_DEGREES_AT_NO_LOAD, _MAX_DEGREES_PER_HEAT = 5.0, 1e6
#: A share counts as this many degrees for each factor of e, and so does each branch too many.
DEGREES_PER_BRANCH = 10.0
#: The degrees of violation for an exchanger that needs twice its area.
DEGREES_PER_AREA = 25.0
#: The degrees of violation for an investment that is too high by one typical exchanger.
DEGREES_PER_COST = 30.0
#: Where no area in its shells would do, an exchanger lacks this many counter-current areas.
_LACK_IN_TOO_FEW_SHELLS = 20.0
#: A part with less than this share of a stream's duty is rounding, and makes no zone.
MIN_ZONE_SHARE = 1e-10


@reordering_inner_kernel
def _area_in_shells(
    work: Record, first: int, stop: int, number: int, min_correction: float, max_area: float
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
            if reach >= 1 or length < min_correction * math.atanh(reach):
                return np.inf, 1.0
            correction = length / math.atanh(reach)
            elasticity = correction * (1 - tangent * tangent) / (1 - reach * reach)
        counter_current += work.zone_area[zone]
        area += work.zone_area[zone] / correction
        growth += elasticity * work.zone_area[zone] / correction
    if area > number * max_area:
        return np.inf, 1.0
    return area, growth / counter_current


@reordering_inner_kernel
def size_shells(
    work: Record, first: int, stop: int, least: int, min_correction: float, max_area: float
) -> tuple[int, float, float]:
    """Return the fewest shells from ``least`` on, followed by what `_area_in_shells` returns."""
    too_few = least - 1
    enough = least
    area, slope = _area_in_shells(work, first, stop, enough, min_correction, max_area)
    while area == np.inf and enough < _MAX_SHELLS:
        too_few = enough
        enough *= 2
        area, slope = _area_in_shells(work, first, stop, enough, min_correction, max_area)
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        fewer_area, fewer_slope = _area_in_shells(
            work, first, stop, middle, min_correction, max_area
        )
        if fewer_area < np.inf:
            enough, area, slope = middle, fewer_area, fewer_slope
        else:
            too_few = middle
    return enough, area, slope


@reordering_inner_kernel
def load_margin(plant: Record, net: Record, e: int) -> tuple[float, float]:
    """Return an exchanger's margin from its least load, and the degrees for each unit of heat.

    Both are zero if it has no least load.
    """
    least = plant.min_load[net.node[2 * e], net.node[2 * e + 1]]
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
    """Return the sum of an exchanger's squared violations of the limits on loads and branches."""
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


@reordering_inner_kernel
def _price_added_area(
    plant: Record, work: Record, net: Record, e: int, first: int, stop: int
) -> tuple[float, float]:
    """Return the cost and the violation of an installed exchanger's zones, and note both slopes."""
    tag = net.tag[e]
    hot, cold = net.node[2 * e], net.node[2 * e + 1]
    free = plant.free_area[tag]
    present = plant.present_shells[tag]
    area, slope = work.area[e], 1.0
    if present:
        area, slope = _area_in_shells(work, first, stop, present, 0.0, np.inf)
        if area == np.inf:
            slope = _LACK_IN_TOO_FEW_SHELLS
            area = free + slope * work.area[e]
    rate = DEGREES_PER_AREA / free
    violation = (rate * max(area - free, 0.0)) ** 2
    fixed = plant.added_law[hot, cold, 0]
    # Once a change is spent on an exchanger, its fixed cost is no step for Newton's method.
    paid_anyway = fixed if net.may_grow[e] else 0.0

    may_grow = net.may_grow[e] if plant.counts_area else plant.may_enlarge[tag]
    # Polishing raises the weight, which must not push an exchanger over the step.
    is_held = e == work.held or (work.is_polishing and not net.enlarged[e])
    if may_grow and not is_held and area > free:
        built, growth, pieces = area, slope, 1
        if present:
            one_shell = free / present
            largest = max(plant.max_shell_area, one_shell)
            shells, built, growth = size_shells(
                work, first, stop, present, plant.enlarged_correction, largest
            )
            pieces = max(shells - present, 1)
            if built < shells * one_shell:  # a new shell is as large as those beside it
                built, growth = shells * one_shell, 0.0
        added = built - free
        price = plant.added_law[hot, cold, 1]
        exponent = plant.added_law[hot, cold, 2]
        area_cost = pieces * price * (added / pieces) ** exponent
        # A straight law joins the penalty where their slopes are equal, so no corner is left.
        joint = price / (2 * work.weight * rate**2) if exponent == 1 else 0.0
        cost = pieces * fixed + area_cost - price * min(added, joint) / 2
        room = rate * (plant.most_area[tag] - built)
        too_large = min(room, 0.0) ** 2
        if added > joint and cost - paid_anyway <= work.weight * (violation - too_large):
            if not work.is_polishing:
                net.enlarged[e] = 1
            work.area_price[e] = growth * exponent * area_cost / added
            if room < np.inf:
                work.area_rate[e] = growth * rate
                work.spare_area[e] = room
            return cost, too_large

    if not work.is_polishing:
        net.enlarged[e] = 0
    work.area_price[e] = 0.0
    work.area_rate[e] = slope * rate
    work.spare_area[e] = rate * (free - area)
    if plant.least_area[tag] > 0:
        work.used_area[e] = rate * (area - plant.least_area[tag])
        violation += min(work.used_area[e], 0.0) ** 2
    return paid_anyway, violation


@reordering_inner_kernel
def investment_margins(plant: Record, net: Record) -> tuple[float, float]:
    """Return the margins from the budget and from the longest payback, in degrees."""
    bought = plant.cleaning_cost * net.cleanings
    for e in range(net.slots):
        if net.node[2 * e] >= 0:
            price = plant.price[net.node[2 * e]] + plant.price[net.node[2 * e + 1]]
            bought += price * net.paid[e]
    capital = net.cost - bought
    affordable = np.inf
    if plant.max_payback < np.inf:
        affordable = plant.max_payback * (plant.present_cost - bought)
    return DEGREES_PER_COST * (plant.budget - capital), DEGREES_PER_COST * (affordable - capital)


@reordering_inner_kernel
def branch_load(net: Record, side: int) -> tuple[float, int]:
    """Return the load of the branch that starts at a side, and the side after that branch."""
    load = net.load[side // 2]
    side = as_int(net.following[side])
    while side >= 0 and net.link[side] == SERIES:
        load += net.load[side // 2]
        side = net.following[side]
    return load, side


@reordering_inner_kernel
def stage_weight(net: Record, start: int) -> tuple[float, int]:
    """Return the sum of load times exp(bias) over a stage's branches, and the next stage."""
    total = 0.0
    side = start
    while side == start or (side >= 0 and net.link[side] != STAGE):
        load, after = branch_load(net, side)
        total += load * math.exp(net.bias[side]) if net.bias[side] else load
        side = after
    return total, side


@reordering_inner_kernel
def _walk(plant: Record, work: Record, net: Record, node: int) -> None:
    """Find the positions at which a stream enters and leaves each of its exchangers."""
    mixed = plant.start[node]
    side = as_int(net.first[node])
    while side >= 0:
        total, stop = stage_weight(net, side)
        stage_start = position = mixed
        inverse_share = plant.inverse_share[node]
        branch = 1
        while side != stop:
            branch += net.link[side] == BRANCH
            if net.link[side] != SERIES and (
                net.link[side] == BRANCH or net.following[side] != stop
            ):
                weight = branch_load(net, side)[0] * math.exp(net.bias[side])
                position = stage_start
                inverse_share = plant.inverse_share[node] * total / weight
            work.inverse_share[side] = inverse_share
            work.branch[side] = branch
            work.inlet[side] = position
            position += inverse_share * net.load[side // 2]
            work.outlet[side] = position
            mixed += plant.inverse_share[node] * net.load[side // 2]
            side = net.following[side]


@reordering_inner_kernel
def _size_zone(work: Record, zone: int, least: float, conductance: float) -> float:
    """Return a zone's area, and note how its logarithmic mean depends on its two approaches.

    An approach under the ``least`` is mapped to a small positive one, to keep the area finite.
    """
    one, other = work.zone_approach[zone, 0], work.zone_approach[zone, 1]
    scale_one = 1.0 if one >= least else least / (2 * least - one)
    scale_other = 1.0 if other >= least else least / (2 * least - other)
    one, other = max(one, least) * scale_one, max(other, least) * scale_other
    gap = (one - other) / (one + other)
    if abs(gap) < 1e-4:
        mean = 0.5 * (one + other) * (1 - gap * gap / 3)
        by_one = 0.5 + gap / 6  # the mean's elasticity; that by the other approach is the rest
    else:
        logarithm = math.log(one / other)
        mean = (one - other) / logarithm
        by_one = one / (one - other) - 1 / logarithm
    work.zone_sensitivity[zone, 2] = scale_one * scale_one / one
    work.zone_sensitivity[zone, 3] = scale_other * scale_other / other
    work.zone_sensitivity[zone, 0] = by_one * work.zone_sensitivity[zone, 2]
    work.zone_sensitivity[zone, 1] = (1 - by_one) * work.zone_sensitivity[zone, 3]
    work.zone_area[zone] = conductance / mean
    return work.zone_area[zone]


@reordering_inner_kernel
def _shape_zone(work: Record, zone: int, hot: float, cold: float, mean: float) -> None:
    """Note what decides a zone's correction factor, from the change in each side's temperature."""
    work.zone_length[zone] = 0.0
    if hot > 0 and cold > 0:
        both = math.sqrt(hot * hot + cold * cold)
        work.zone_length[zone] = both / (2 * mean)
        work.zone_imbalance[zone] = abs(hot - cold) / both


@reordering_inner_kernel
def _glide(plant: Record, work: Record, net: Record, side: int) -> None:
    """Let the utility on one side of an exchanger go as far as the approach allows."""
    e = side // 2
    utility, stream = net.node[side], net.node[side ^ 1]
    inlet, whole = 0.0, 1.0
    if is_installed(plant, net, e) and keeps_its_pair(plant, net, e):
        inlet = plant.glide[net.tag[e], 0]
        whole = plant.glide[net.tag[e], 1] - inlet
    part = whole
    by_start = by_end = 0.0
    if plant.least_part[utility] < whole:
        own = plant.first_segment[utility]
        degrees = abs(plant.slope[own])
        supply = plant.temperature[own] + plant.slope[own] * inlet
        sign = -1.0 if plant.is_cold[utility] else 1.0
        start, end = work.inlet[side ^ 1], work.outlet[side ^ 1]
        first, last = plant.first_segment[stream], plant.last_segment[stream]
        margin = MIN_ZONE_SHARE * plant.segment_end[last]
        shortfall = allowed_shortfall(plant, net, e)
        for s in range(first, last + 1):
            low = start if plant.segment_start[s] <= start + margin else plant.segment_start[s]
            high = (
                end if s == last or plant.segment_end[s] >= end - margin else plant.segment_end[s]
            )
            is_before = s < last and plant.segment_end[s] <= start + margin
            if is_before or (low > start and low >= end - margin):
                continue
            least = max(plant.contribution[own] + plant.contribution[s] - shortfall, 0.0)
            for corner in range(1 if high == end else 2):
                at = high if corner else low
                distance = 1.0 if at == start else (end - at) / (end - start)
                served = plant.temperature[s] + plant.slope[s] * (at - plant.segment_start[s])
                spare = sign * (supply - served) - least
                is_too_close = spare < whole * distance * degrees - APPROACH_TOLERANCE / 10
                if is_too_close and spare < part * distance * degrees:
                    part = spare / (distance * degrees)
                    if at == start:
                        by_start, by_end = -sign * plant.slope[s] / degrees, 0.0
                    else:  # the corner stays at its place on the stream
                        by_start = -part / (end - start)
                        by_end = part / (end - start) - part / (end - at)
        if part < plant.least_part[utility]:
            part = plant.least_part[utility]
            by_start = by_end = 0.0
    work.inlet[side] = inlet
    work.outlet[side] = inlet + part
    work.glide_slope[e, 0] = by_start
    work.glide_slope[e, 1] = by_end
    if plant.pays_for_flow[utility] and part < 1:
        net.paid[e] = net.load[e] / part


@reordering_inner_kernel
def _rate_exchanger(plant: Record, work: Record, net: Record, e: int, zone: int) -> int:
    """Go through an exchanger from its hot end, zone by zone. Returns the next free zone."""
    hot, cold = net.node[2 * e], net.node[2 * e + 1]
    net.paid[e] = net.load[e]
    for side in range(2 * e, 2 * e + 2):
        if plant.role[net.node[side]] != STREAM:
            _glide(plant, work, net, side)
    hot_in = work.inlet[2 * e]
    cold_out = work.outlet[2 * e + 1]
    hot_span = work.outlet[2 * e] - hot_in
    cold_span = cold_out - work.inlet[2 * e + 1]
    h = plant.first_segment[hot]
    last = plant.last_segment[hot]
    c = plant.last_segment[cold]
    first = plant.first_segment[cold]
    hot_margin = MIN_ZONE_SHARE * plant.segment_end[last]
    cold_margin = MIN_ZONE_SHARE * plant.segment_end[c]

    is_vent = plant.is_vent[hot] or plant.is_vent[cold]
    has_shells = plant.min_correction > 0 and not is_vent
    exists = is_installed(plant, net, e)
    overall = plant.law[hot, cold, 3]
    cleanliness = 1.0
    if exists:
        tag = net.tag[e]
        has_shells = plant.present_shells[tag] > 0
        if plant.own_resistance[tag] > 0:
            overall = plant.own_resistance[tag]
        if not net.cleaned[e]:
            cleanliness = plant.cleanliness[tag]
    shortfall = allowed_shortfall(plant, net, e)
    first_zone = zone
    done = area = violation = 0.0
    while done < 1:
        if zone == ZONES:
            violation = np.inf
            break
        while h < last and plant.segment_end[h] <= hot_in + done * hot_span + hot_margin:
            h += 1
        while c > first and plant.segment_start[c] >= cold_out - done * cold_span - cold_margin:
            c -= 1
        end = 1.0
        ended_by = -1
        if h < last and plant.segment_end[h] < hot_in + hot_span - hot_margin:
            end = (plant.segment_end[h] - hot_in) / hot_span
            ended_by = 2 * e
        if c > first and plant.segment_start[c] > cold_out - end * cold_span + cold_margin:
            end = (cold_out - plant.segment_start[c]) / cold_span
            ended_by = 2 * e + 1
        least = max(plant.contribution[h] + plant.contribution[c] - shortfall, 0.0)
        for corner in range(2):
            along = end if corner else done
            approach = plant.temperature[h] - plant.temperature[c]
            approach += plant.slope[h] * (hot_in + along * hot_span - plant.segment_start[h])
            approach -= plant.slope[c] * (cold_out - along * cold_span - plant.segment_start[c])
            work.zone_approach[zone, corner] = approach
            violation += min(approach - least, 0.0) ** 2
        work.zone_end[zone] = end
        work.zone_ended_by[zone] = ended_by
        work.zone_segment[zone, 0] = h
        work.zone_segment[zone, 1] = c
        if plant.law[hot, cold, 1] > 0 or has_shells or exists:
            resistance = overall if overall > 0 else plant.resistance[h] + plant.resistance[c]
            conductance = resistance * net.load[e] * (end - done) / cleanliness
            area += _size_zone(work, zone, least, conductance)
            if has_shells:
                hot_change = -plant.slope[h] * hot_span * (end - done)
                cold_change = plant.slope[c] * cold_span * (end - done)
                _shape_zone(work, zone, hot_change, cold_change, conductance / work.zone_area[zone])
        done = end
        zone = zone + 1

    work.area[e] = area
    work.area_rate[e] = 0.0
    if exists:
        capital, too_small = _price_added_area(plant, work, net, e, first_zone, zone)
        violation += too_small
    else:
        shells = 1
        slope = 1.0
        if has_shells:
            shells, area, slope = size_shells(
                work, first_zone, zone, as_int(1), plant.min_correction, plant.max_shell_area
            )
        exponent = plant.law[hot, cold, 2]
        one_shell = area / shells
        area_cost = plant.law[hot, cold, 1] * (one_shell if exponent == 1 else one_shell**exponent)
        work.area_price[e] = slope * exponent * area_cost / one_shell if area > 0 else 0.0
        capital = shells * (plant.law[hot, cold, 0] + area_cost)
        if not is_vent:
            capital += plant.exchanger_cost
    net.own_cost[e] = capital + (plant.price[hot] + plant.price[cold]) * net.paid[e]
    if is_vent and net.following[2 * e + plant.is_vent[hot]] >= 0:
        violation = np.inf  # the stream has a second vent
    net.own_violation[e] = violation + limit_violation(plant, work, net, e)
    return zone


@reordering_inner_kernel
def spare_load(plant: Record, net: Record, utility: int) -> float:
    spare = plant.most_paid[utility]
    side = net.first[utility]
    while side >= 0:
        spare -= net.paid[side // 2]
        side = net.following[side]
    return spare


@reordering_inner_kernel
def rate(plant: Record, work: Record, net: Record) -> float:
    """Rate the active exchangers, and return the network's cost plus its weighted violation."""
    if plant.installed and net.changes > plant.max_changes:
        net.violation = np.inf
        return np.inf
    for at in range(work.active_nodes):
        if plant.role[work.active_node[at]] == STREAM:
            _walk(plant, work, net, work.active_node[at])
    for at in range(work.active_exchangers):
        e = work.active_exchanger[at]
        work.first_zone[at + 1] = _rate_exchanger(plant, work, net, e, work.first_zone[at])
    cost = violation = 0.0
    splits = net.exchangers = 0
    for e in range(net.slots):
        if net.node[2 * e] >= 0:
            net.exchangers += 1
            cost += net.own_cost[e]
            violation += net.own_violation[e]
            splits += int(net.link[2 * e] == BRANCH) + int(net.link[2 * e + 1] == BRANCH)
    for node in range(plant.nodes):
        if plant.most_paid[node] < np.inf:
            violation += (DEGREES_PER_HEAT * min(spare_load(plant, net, node), 0.0)) ** 2
    net.cost = cost + plant.split_cost * splits
    if plant.installed:
        net.cost = cost + plant.split_cost * net.new_splits + plant.repipe_cost * net.moves
        net.cost += plant.cleaning_cost * net.cleanings
        for margin in investment_margins(plant, net):
            violation += min(margin, 0.0) ** 2
    net.violation = violation
    net.splits = splits
    return net.cost + work.weight * violation
