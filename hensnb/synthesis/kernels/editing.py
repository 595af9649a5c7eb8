"""Add, place and remove exchangers, and count the changes that this makes to an existing network.

Each edit marks the nodes that it touches, so that only those are balanced and rated again.
"""

import numpy as np

from hensnb.runtime.compiling import as_int, reordering_inner_kernel
from hensnb.synthesis.kernels.records import (
    BRANCH,
    EXCHANGERS,
    SERIES,
    STAGE,
    STREAM,
    UNSPLIT,
    Record,
)

#: The count of a network that needs a change which is not allowed.
NOT_ALLOWED = 10**9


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
    net.may_grow[e] = net.cleaned[e] = 0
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


@reordering_inner_kernel
def is_installed(plant: Record, net: Record, e: int) -> bool:
    return 0 <= net.tag[e] < plant.installed


@reordering_inner_kernel
def keeps_its_pair(plant: Record, net: Record, e: int) -> bool:
    """Tell whether an installed exchanger joins the same two nodes as today."""
    home = 2 * net.tag[e]
    hot, cold = plant.home_node[home], plant.home_node[home + 1]
    return net.node[2 * e] == hot and net.node[2 * e + 1] == cold


@reordering_inner_kernel
def may_serve(plant: Record, tag: int, hot: int, cold: int) -> bool:
    """Tell whether an installed exchanger may join two nodes.

    A heater or a cooler keeps its utility, and no other exchanger gets one.
    """
    home_hot, home_cold = plant.home_node[2 * tag], plant.home_node[2 * tag + 1]
    if hot == home_hot and cold == home_cold:
        return True
    hot_fits = hot == home_hot or plant.role[hot] == plant.role[home_hot] == STREAM
    cold_fits = cold == home_cold or plant.role[cold] == plant.role[home_cold] == STREAM
    return hot_fits and cold_fits and plant.may_move[tag] == 1


@reordering_inner_kernel
def _home(plant: Record, net: Record, side: int) -> int:
    """Return a side's number in the existing network, or -1 if it is new or has been moved."""
    e = side // 2
    if not is_installed(plant, net, e) or net.moved[e]:
        return -1
    return 2 * net.tag[e] + side % 2


@reordering_inner_kernel
def _shared_a_branch(plant: Record, one: int, other: int) -> bool:
    same_stage = plant.home_stage[one] == plant.home_stage[other]
    return same_stage and plant.home_branch[one] == plant.home_branch[other]


@reordering_inner_kernel
def _stage_is_split(net: Record, start: int) -> bool:
    side = as_int(net.following[start])
    while side >= 0 and net.link[side] != STAGE:
        if net.link[side] == BRANCH:
            return True
        side = net.following[side]
    return False


@reordering_inner_kernel
def _note_conflicts(plant: Record, work: Record, net: Record, node: int) -> None:
    """Count, for each exchanger on a stream, the others with which it is out of order."""
    side = as_int(net.first[node])
    is_split = False
    while side >= 0:
        if net.link[side] == STAGE:
            is_split = _stage_is_split(net, side)
        one = _home(plant, net, side)
        later = as_int(net.following[side])
        same_stage = same_branch = True
        while one >= 0 and later >= 0:
            same_stage = same_stage and net.link[later] != STAGE
            same_branch = same_branch and same_stage and net.link[later] != BRANCH
            other = _home(plant, net, later)
            if other >= 0:
                were_split = plant.home_is_split[one] + plant.home_is_split[other]
                stage_gap = plant.home_stage[other] - plant.home_stage[one]
                shared = _shared_a_branch(plant, one, other)
                if same_stage and not same_branch:
                    conflict = were_split == 2 and stage_gap != 0
                else:
                    came_first = stage_gap > 0 or (
                        shared and plant.home_rank[one] < plant.home_rank[other]
                    )
                    changed_branch = same_branch and is_split and were_split > 0 and not shared
                    conflict = changed_branch or not came_first
                if conflict:
                    work.conflicts[side // 2] += 1
                    work.conflicts[later // 2] += 1
            later = net.following[later]
        side = net.following[side]


@reordering_inner_kernel
def _new_splits(plant: Record, net: Record, node: int) -> int:
    count = 0
    start = as_int(net.first[node])
    while start >= 0:
        branches = 1
        existing = 0
        side = start
        while side == start or (side >= 0 and net.link[side] != STAGE):
            branches += net.link[side] == BRANCH
            home = _home(plant, net, side)
            if home >= 0 and plant.home_is_split[home]:
                is_first = True  # whether no earlier side of this stage comes from that branch
                earlier = start
                while earlier != side:
                    other = _home(plant, net, earlier)
                    if other >= 0 and _shared_a_branch(plant, home, other):
                        is_first = False
                    earlier = net.following[earlier]
                existing += is_first
            side = net.following[side]
        count += max(branches - max(existing, 1), 0)
        start = side
    return count


@reordering_inner_kernel
def count_changes(plant: Record, work: Record, net: Record) -> None:
    """Mark the moved exchangers, and count the changes of a network that starts from a plant."""
    if not plant.installed:
        return
    net.changes = NOT_ALLOWED
    new = moved = enlarged = cleaned = 0
    for e in range(net.slots):
        net.moved[e] = 0
        hot, cold = as_int(net.node[2 * e]), as_int(net.node[2 * e + 1])
        if hot < 0 or plant.is_vent[hot] or plant.is_vent[cold]:
            if hot >= 0 and is_installed(plant, net, e):
                return
        elif not is_installed(plant, net, e):
            new += 1
        elif not may_serve(plant, as_int(net.tag[e]), hot, cold):
            return
        else:
            net.moved[e] = not keeps_its_pair(plant, net, e)
            moved += net.moved[e]
            enlarged += net.may_grow[e]
            cleaned += net.cleaned[e]

    while new + moved <= plant.max_changes:
        for e in range(net.slots):
            work.conflicts[e] = 0
        for node in range(plant.nodes):
            if plant.role[node] == STREAM:
                _note_conflicts(plant, work, net, node)
        worst = -1
        for e in range(net.slots):
            is_worse = work.conflicts[e] > (work.conflicts[worst] if worst >= 0 else 0)
            if is_worse and plant.may_move[net.tag[e]]:
                worst = e
        if worst < 0:
            break
        net.moved[worst] = 1
        moved += 1
    if new + moved > plant.max_changes or np.any(work.conflicts[: net.slots]):
        return

    splits = 0
    for node in range(plant.nodes):
        if plant.role[node] == STREAM:
            splits += _new_splits(plant, net, node)
    if splits == 0 or plant.may_add_splits:
        net.new_splits = splits
        net.moves = moved
        net.cleanings = cleaned
        net.changes = new + moved + splits + enlarged + cleaned
