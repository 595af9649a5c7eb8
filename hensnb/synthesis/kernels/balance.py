"""Keep every stream on its target, whatever the search does.

With all bought utilities merged into one root, the loads are a flow in a graph. The most loaded
exchangers make a spanning forest. Each other exchanger closes a loop, and its load is a free
variable; the loads in the forest follow from those and from the duties.
"""

import numpy as np

from hensnb.runtime.compiling import as_int, reordering_inner_kernel
from hensnb.synthesis.kernels.editing import add, normalise_stages, random_below, remove, uniform
from hensnb.synthesis.kernels.records import (
    BOUGHT,
    BRANCH,
    FREELY,
    HEAT_TOLERANCE,
    NODES,
    STAGE,
    STREAM,
    VARIABLES,
    Record,
)

ROOT = NODES


@reordering_inner_kernel
def vertex(plant: Record, net: Record, side: int) -> int:
    node = net.node[side]
    return ROOT if plant.role[node] == BOUGHT else node


@reordering_inner_kernel
def activate(plant: Record, work: Record, net: Record) -> None:
    """List the touched nodes, all that exchangers join to them, and those exchangers."""
    nodes = exchangers = at = 0
    for node in range(plant.nodes):
        if work.touched[node] and plant.role[node] != BOUGHT:
            work.active_node[nodes] = node
            nodes += 1
    while at < nodes:
        side = net.first[work.active_node[at]]
        while side >= 0:
            other = vertex(plant, net, side ^ 1)
            if other != ROOT and not work.touched[other]:
                work.touched[other] = 1
                work.active_node[nodes] = other
                nodes += 1
            if other == ROOT or side % 2 == 0:
                # Sorted as they come, the largest load first.
                e = side // 2
                place = exchangers
                while place and net.load[work.active_exchanger[place - 1]] < net.load[e]:
                    work.active_exchanger[place] = work.active_exchanger[place - 1]
                    place -= 1
                work.active_exchanger[place] = e
                exchangers += 1
            side = net.following[side]
        at += 1
    work.active_nodes = nodes
    work.active_exchangers = exchangers


@reordering_inner_kernel
def _group(work: Record, node: int) -> int:
    while work.group[node] != node:
        work.group[node] = work.group[work.group[node]]
        node = work.group[node]
    return node


@reordering_inner_kernel
def _spanning_forest(plant: Record, work: Record, net: Record) -> None:
    """Choose the forest, and solve its loads from the leaves inwards, into ``work.push``."""
    for at in range(work.active_nodes + 1):
        node = work.active_node[at] if at < work.active_nodes else ROOT
        work.group[node] = node
        work.degree[node] = 0
        work.edge[node] = 0
        work.left[node] = plant.duty[node] if node != ROOT else 0.0
    for at in range(work.active_exchangers):
        e = work.active_exchanger[at]
        hot, cold = vertex(plant, net, 2 * e), vertex(plant, net, 2 * e + 1)
        one, other = _group(work, hot), _group(work, cold)
        work.in_forest[e] = one != other
        work.push[e] = net.load[e]
        work.group[one] = other
        for side in range(2 * e, 2 * e + 2):
            node = cold if side % 2 else hot
            if one != other:
                work.degree[node] += 1
                work.edge[node] ^= side  # once one side is left, this is that side
            else:
                work.left[node] -= net.load[e]
    work.eliminated = 0
    for at in range(work.active_nodes):
        node = work.active_node[at]
        while node != ROOT and work.degree[node] == 1:
            side = work.edge[node]
            other = vertex(plant, net, side ^ 1)
            work.push[side // 2] = work.left[node]
            work.eliminated_side[work.eliminated] = side
            work.left[other] -= work.left[node]
            work.left[node] = 0.0
            work.degree[node] = 0
            work.degree[other] -= 1
            work.edge[other] ^= side ^ 1
            work.eliminated += 1
            node = other


@reordering_inner_kernel
def _join(plant: Record, work: Record, net: Record, unbalanced: int) -> bool:
    """Join a group of nodes whose heats do not balance to a utility, or to another group."""
    lacks_heat = int((work.left[unbalanced] > 0) == (plant.is_cold[unbalanced] == 1))
    group = _group(work, unbalanced)
    buy = not plant.at_targets and uniform(work) < 0.85
    best = -1.0
    hot = -1
    cold = -1
    for at in range(work.active_nodes):
        own = work.active_node[at]
        if plant.is_cold[own] != lacks_heat or _group(work, own) != group:
            continue
        fits = plant.duty[own] >= abs(work.left[unbalanced])
        for other in range(plant.nodes):
            bought = plant.role[other] == BOUGHT
            if not plant.allowed[own, other]:
                continue
            if bought or (work.touched[other] and _group(work, other) != group):
                merit = uniform(work) + 2 * (bought == buy) + fits
                if merit > best:
                    best = merit
                    hot, cold = (other, own) if lacks_heat else (own, other)
    return hot >= 0 and add(plant, work, net, as_int(hot), as_int(cold)) >= 0


@reordering_inner_kernel
def balance(plant: Record, work: Record, net: Record, repairs: int) -> bool:
    """Set the forest's loads so that all duties are met, and tell whether that could be done.

    An exchanger with no load is removed. A repair removes one with a negative load, or adds one
    where heat is left over. At most ``repairs`` repairs are made.
    """
    while repairs >= 0:
        activate(plant, work, net)
        _spanning_forest(plant, work, net)
        unbalanced = least_loaded = -1
        for at in range(work.active_nodes):
            if abs(work.left[work.active_node[at]]) > HEAT_TOLERANCE:
                unbalanced = work.active_node[at]
        for at in range(work.active_exchangers):
            e = work.active_exchanger[at]
            limit = HEAT_TOLERANCE if least_loaded < 0 else work.push[least_loaded]
            if work.push[e] < limit:
                least_loaded = e
        if unbalanced >= 0:
            repairs -= 1
            if repairs < 0 or not _join(plant, work, net, as_int(unbalanced)):
                return False
        elif least_loaded >= 0:
            if work.push[least_loaded] < -HEAT_TOLERANCE:
                repairs -= 1
            if net.least_load[least_loaded] > 0:
                return False
            remove(work, net, least_loaded)
        else:
            for at in range(work.active_exchangers):
                net.load[work.active_exchanger[at]] = work.push[work.active_exchanger[at]]
            for at in range(work.active_nodes):
                normalise_stages(plant, work, net, work.active_node[at])
            return True
    return False


@reordering_inner_kernel
def choose_variables(plant: Record, work: Record, net: Record) -> None:
    """After `balance`, number the free variables, and find how each load depends on them."""
    count = 0
    for at in range(work.active_exchangers):
        if not work.in_forest[work.active_exchanger[at]] and count < VARIABLES:
            work.owner[count] = work.active_exchanger[at]
            count += 1
    work.loops = count
    for at in range(work.active_nodes):
        node = work.active_node[at]
        side = net.first[node] if plant.role[node] == STREAM else -1
        stage_start = count
        while side >= 0:
            work.variable_of[side] = -1
            if net.link[side] == STAGE:
                stage_start = count
            if net.link[side] == BRANCH and plant.splitting[node] == FREELY and count < VARIABLES:
                work.variable_of[side] = count
                work.owner[count] = side
                count += 1
            side = net.following[side]
        while plant.ends_evenly[node] and count > stage_start:  # the last stage has no biases
            count -= 1
            work.variable_of[work.owner[count]] = -1
    work.variables = count

    for at in range(work.active_nodes):
        for i in range(work.loops):
            work.d_left[work.active_node[at], i] = 0.0
    for at in range(work.active_exchangers):
        for i in range(count):
            work.d_load[work.active_exchanger[at], i] = 0.0
    for i in range(work.loops):
        e = work.owner[i]
        work.d_load[e, i] = 1.0
        for side in range(2 * e, 2 * e + 2):
            work.d_left[vertex(plant, net, side), i] = -1.0
    for at in range(work.eliminated):
        side = work.eliminated_side[at]
        node = net.node[side]
        other = vertex(plant, net, side ^ 1)
        for i in range(work.loops):
            work.d_load[side // 2, i] = work.d_left[node, i]
            work.d_left[other, i] -= work.d_left[node, i]


@reordering_inner_kernel
def push_round_a_loop(plant: Record, work: Record, net: Record, e: int, share: float) -> bool:
    """Move load onto ``e`` round a random loop, or off it if ``share`` is negative.

    With a share of one, the push empties an exchanger. Returns whether ``e`` is on a loop.
    """
    start = vertex(plant, net, 2 * e + 1)
    goal = vertex(plant, net, 2 * e)
    for node in range(plant.nodes):
        work.edge[node] = -1
    # A search in random order. Here ``edge`` has the side by which each vertex was reached, and
    # ``degree`` has the vertex before it.
    work.edge[ROOT] = -1
    work.edge[start] = 2 * e + 1
    work.queue[0] = start
    waiting = 1
    while waiting and work.edge[goal] < 0:
        at = random_below(work, waiting)
        here = work.queue[at]
        waiting = waiting - 1
        work.queue[at] = work.queue[waiting]
        if here == ROOT:
            first_node = 0
            stop_node = plant.nodes
        else:
            first_node = here
            stop_node = here + 1
        for node in range(first_node, stop_node):
            side = net.first[node] if here != ROOT or plant.role[node] == BOUGHT else -1
            while side >= 0:
                other = vertex(plant, net, side ^ 1)
                is_new = work.edge[other] < 0
                if side // 2 != e and (
                    is_new or (work.degree[other] == here and uniform(work) < 0.5)
                ):
                    work.edge[other] = side ^ 1
                    work.degree[other] = here
                    work.queue[waiting] = other
                    if is_new:
                        waiting += 1
                side = net.following[side]
    if work.edge[goal] < 0:
        return False

    # An exchanger that the loop enters at its cold side gains what ``e`` gains.
    most = net.load[e] if share < 0 else np.inf
    node = goal
    while node != start:
        side = work.edge[node]
        if (side % 2 == 1) == (share < 0):
            most = min(most, net.load[side // 2])
        node = vertex(plant, net, side ^ 1)
    if most == np.inf:
        return False
    amount = share * most
    node = goal
    net.load[e] += amount
    while node != start:
        side = work.edge[node]
        net.load[side // 2] += amount if side % 2 else -amount
        work.touched[net.node[side]] = work.touched[net.node[side ^ 1]] = 1
        node = vertex(plant, net, side ^ 1)
    work.touched[net.node[2 * e]] = work.touched[net.node[2 * e + 1]] = 1
    return True
