"""Add, place and remove exchangers. Each edit marks the nodes that it touches."""

import numpy as np

from hensnb.runtime.compiling import as_int, reordering_inner_kernel
from hensnb.synthesis.kernels.changes import may_serve
from hensnb.synthesis.kernels.records import (
    BRANCH,
    EXCHANGERS,
    SERIES,
    STAGE,
    STREAM,
    UNSPLIT,
    Record,
)


@reordering_inner_kernel
def uniform(work: Record) -> float:
    """Return a random number from 0 up to 1, by Marsaglia's xorshift."""
    state = work.random
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    work.random = state
    return (state >> np.uint64(11)) * 2.0**-53


@reordering_inner_kernel
def random_below(work: Record, count: int) -> int:
    """Return a random whole number from 0 to ``count - 1``."""
    return int(uniform(work) * count)


@reordering_inner_kernel
def attach(work: Record, net: Record, side: int, after: int, link: int) -> None:
    """Put a side into its node's list, behind ``after``, or first if that is -1."""
    node = net.node[side]
    following = net.first[node] if after < 0 else net.following[after]
    net.preceding[side] = after
    net.following[side] = following
    net.link[side] = link
    if after < 0:
        net.first[node] = side
    else:
        net.following[after] = side
    if following >= 0:
        net.preceding[following] = side
    work.touched[node] = 1


@reordering_inner_kernel
def detach(work: Record, net: Record, side: int) -> None:
    node = net.node[side]
    before = net.preceding[side]
    after = net.following[side]
    if before < 0:
        net.first[node] = after
    else:
        net.following[before] = after
    if after >= 0:
        net.preceding[after] = before
        net.link[after] = min(net.link[after], net.link[side])
    work.touched[node] = 1


@reordering_inner_kernel
def random_link(plant: Record, work: Record, node: int) -> int:
    if plant.splitting[node] == UNSPLIT:
        return STAGE
    chance = uniform(work)
    if chance < 0.5:
        return STAGE
    if chance < 0.85:
        return BRANCH
    return SERIES


@reordering_inner_kernel
def place(plant: Record, work: Record, net: Record, side: int, last: bool) -> None:
    """Put a side just before or after a random other one, or in a stage of its own at the end."""
    node = net.node[side]
    work.placed = side // 2
    other = -1
    count = 0
    at = as_int(net.first[node])
    while at >= 0:
        count += 1
        if last or random_below(work, count) == 0:
            other = at
        at = net.following[at]
    if last or other < 0 or plant.role[node] != STREAM:
        net.bias[side] = 0.0
        attach(work, net, side, other, as_int(STAGE))
        return
    link = random_link(plant, work, node)
    net.bias[side] = net.bias[other]
    if uniform(work) < 0.5:
        attach(work, net, side, other, link)
    else:
        attach(work, net, side, as_int(net.preceding[other]), as_int(net.link[other]))
        net.link[other] = link


@reordering_inner_kernel
def _idle_exchanger(plant: Record, work: Record, net: Record, hot: int, cold: int) -> int:
    """Return the tag of a random installed exchanger that is idle and could serve here, or -1."""
    for tag in range(plant.installed):
        work.in_service[tag] = 0
    for e in range(net.slots):
        if net.node[2 * e] >= 0 and net.tag[e] >= 0:
            work.in_service[net.tag[e]] = 1
    chosen = -1
    best = 0.0
    for tag in range(plant.installed):
        if not work.in_service[tag] and may_serve(plant, tag, hot, cold):
            is_home = plant.home_node[2 * tag] == hot and plant.home_node[2 * tag + 1] == cold
            merit = uniform(work) - (0.15 if is_home else 0.6)
            if merit > best:
                chosen, best = tag, merit
    return chosen


@reordering_inner_kernel
def add(plant: Record, work: Record, net: Record, hot: int, cold: int) -> int:
    """Add an exchanger with no load, and return it; -1 if there is no room.

    A heater or a cooler goes last on its stream, more often than not.
    """
    e = 0
    while e < net.slots and net.node[2 * e] >= 0:
        e += 1
    if e == EXCHANGERS:
        return -1
    net.tag[e] = _idle_exchanger(plant, work, net, hot, cold) if plant.installed else -1
    net.slots = max(net.slots, e + 1)
    net.node[2 * e] = hot
    net.node[2 * e + 1] = cold
    net.load[e] = 0.0
    net.least_load[e] = 0.0
    served = plant.role[hot] != STREAM or plant.role[cold] != STREAM
    last = served and uniform(work) < 0.8
    for side in range(2 * e, 2 * e + 2):
        place(plant, work, net, side, last)
    return e


@reordering_inner_kernel
def remove(work: Record, net: Record, e: int) -> None:
    for side in range(2 * e, 2 * e + 2):
        detach(work, net, side)
        net.node[side] = -1
    net.own_cost[e] = net.own_violation[e] = 0.0
    while net.slots and net.node[2 * net.slots - 2] < 0:
        net.slots -= 1


@reordering_inner_kernel
def _put_vent_last(plant: Record, work: Record, net: Record, node: int) -> None:
    vent = last = as_int(-1)
    side = as_int(net.first[node])
    while side >= 0:
        if vent < 0 and plant.is_vent[net.node[side ^ 1]]:
            vent = side
        else:
            last = side
        side = net.following[side]
    if vent >= 0:
        detach(work, net, vent)
        attach(work, net, vent, last, as_int(STAGE))


@reordering_inner_kernel
def normalise_stages(plant: Record, work: Record, net: Record, node: int) -> None:
    """Make each exchanger outside a split a stage of its own, with no bias, and put a vent last.

    A last stage has no bias either, if that would take one of its branches past the target.
    """
    if plant.may_vent[node]:
        _put_vent_last(plant, work, net, node)
    start = as_int(net.first[node])
    while start >= 0:
        stop = as_int(net.following[start])
        is_split = False
        while stop >= 0 and net.link[stop] != STAGE:
            is_split |= net.link[stop] == BRANCH
            stop = net.following[stop]
        net.link[start] = STAGE
        is_even = not is_split or (stop < 0 and plant.ends_evenly[node])
        while start != stop and is_even:
            if not is_split:
                net.link[start] = STAGE
            net.bias[start] = 0.0
            start = net.following[start]
        start = stop
