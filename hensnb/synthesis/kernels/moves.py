"""Random changes to a network's structure. `_change` has a branch for each kind of move."""

from hensnb.runtime.compiling import as_bool, as_int, reordering_inner_kernel
from hensnb.synthesis.kernels.balance import balance, push_round_a_loop
from hensnb.synthesis.kernels.editing import (
    add,
    attach,
    detach,
    is_installed,
    place,
    random_below,
    remove,
    uniform,
)
from hensnb.synthesis.kernels.records import BOUGHT, STREAM, UNSPLIT, Record

#: The cumulative probabilities of the moves. The remaining moves are swaps.
_ADD = 0.42  # add an exchanger
_EMPTY = 0.54  # take the load off an exchanger, or remove it
_SHIFT = 0.66  # move an exchanger along one of its streams
_RELINK = 0.73  # change how it follows the one before it, which opens or closes a split
_REWIRE = 0.83  # give it another stream on one side
#: The same for the moves that only a retrofit makes. The remaining moves are those above.
_PUSH = 0.12  # shift load round a loop, which can take an exchanger past its installed area
_REPLACE = 0.4  # give up one change, and make another
_IMPROVE = 0.52  # enlarge or clean an exchanger, if that is a change
#: The chance that two exchangers trade their jobs, in a retrofit that may move them.
_TRADE = 0.15


@reordering_inner_kernel
def move(plant: Record, work: Record, net: Record) -> bool:
    """Make one move and balance the loads, and tell whether that worked."""
    if plant.installed:
        return _retrofit_move(plant, work, net)
    chance = uniform(work)
    return _change(plant, work, net, _random_side(work, net), chance)


@reordering_inner_kernel
def _change(plant: Record, work: Record, net: Record, side: int, chance: float) -> bool:
    """Make the move that ``chance`` stands for, at a side."""
    e = side // 2
    node = as_int(net.node[side])
    if chance < _ADD:
        if _add(plant, work, net) < 0:
            return False
    elif chance < _EMPTY:
        if net.least_load[e] > 0:
            return False
        if uniform(work) < 0.2 or not push_round_a_loop(plant, work, net, e, -1.0):
            remove(work, net, e)
    elif chance < _SHIFT:
        if plant.role[node] != STREAM or net.preceding[side] == net.following[side]:
            return False
        detach(work, net, side)
        place(plant, work, net, side, as_bool(False))
    elif chance < _RELINK:
        if plant.splitting[node] == UNSPLIT or net.preceding[side] < 0:
            return False
        net.link[side] = (net.link[side] + 1 + random_below(work, as_int(2))) % 3
        net.bias[side] = net.bias[net.preceding[side]]
        work.touched[node] = 1
    elif chance < _REWIRE:
        other = _random_partner(plant, work, as_int(net.node[side ^ 1]))
        if other < 0 or other == node or net.least_load[e] > 0:
            return False
        detach(work, net, side)
        net.node[side] = other
        work.touched[net.node[side ^ 1]] = 1
        place(plant, work, net, side, as_bool(False))
    elif not _swap(plant, work, net, side):
        return False
    return balance(plant, work, net, as_int(4))


@reordering_inner_kernel
def _retrofit_move(plant: Record, work: Record, net: Record) -> bool:
    """Make a move that suits a network with few changes to spend."""
    chance = uniform(work)
    side = _random_side(work, net)
    if chance < _PUSH or plant.keeps_structure:
        is_enlarged = is_installed(plant, net, side // 2) and net.enlarged[side // 2]
        if is_enlarged and uniform(work) < 0.6:  # try to do without its added area
            work.held = side // 2
            work.touched[net.node[side]] = work.touched[net.node[side ^ 1]] = 1
            return balance(plant, work, net, as_int(0))
        share = 0.9 * 0.05 ** uniform(work) * (1 if uniform(work) < 0.6 else -1)
        pushed = push_round_a_loop(plant, work, net, side // 2, share)
        return pushed and balance(plant, work, net, as_int(0))
    changed = _changed_side(plant, work, net)
    may_improve = plant.counts_area or plant.cleaning_cost > 0
    if changed >= 0 and chance < _REPLACE:
        if not _give_up(plant, work, net, changed // 2):
            return False
        side = _random_side(work, net)
        if may_improve and uniform(work) < 0.5:
            return uniform(work) < 0.1 or _improve(plant, work, net, side // 2)
        return _change(plant, work, net, side, 0.0)
    if may_improve and chance < _IMPROVE:
        return _improve(plant, work, net, side // 2)
    if changed >= 0 and uniform(work) < 0.5:
        side = changed
    may_move = is_installed(plant, net, side // 2) and plant.may_move[net.tag[side // 2]]
    if may_move and chance > 1 - _TRADE:
        return _trade(plant, work, net, side // 2)
    return _change(plant, work, net, side, uniform(work))


@reordering_inner_kernel
def _trade(plant: Record, work: Record, net: Record, e: int) -> bool:
    """Let an installed exchanger and another trade their jobs, which may suit their areas."""
    other = _random_side(work, net) // 2
    if other == e or (is_installed(plant, net, other) and not plant.may_move[net.tag[other]]):
        return False
    net.tag[e], net.tag[other] = net.tag[other], net.tag[e]
    net.may_grow[e], net.may_grow[other] = net.may_grow[other], net.may_grow[e]
    net.cleaned[e], net.cleaned[other] = net.cleaned[other], net.cleaned[e]
    for side in (2 * e, 2 * e + 1, 2 * other, 2 * other + 1):
        work.touched[net.node[side]] = 1
    return balance(plant, work, net, as_int(0))


@reordering_inner_kernel
def _give_up(plant: Record, work: Record, net: Record, e: int) -> bool:
    """Undo an enlargement or a cleaning, or else remove a new or a moved exchanger."""
    work.touched[net.node[2 * e]] = work.touched[net.node[2 * e + 1]] = 1
    if net.may_grow[e] and (not net.cleaned[e] or uniform(work) < 0.5):
        net.may_grow[e] = 0
    elif net.cleaned[e]:
        net.cleaned[e] = 0
    elif net.least_load[e] > 0:
        return False
    elif not push_round_a_loop(plant, work, net, e, -1.0):
        remove(work, net, e)
    return balance(plant, work, net, as_int(4))


@reordering_inner_kernel
def _improve(plant: Record, work: Record, net: Record, e: int) -> bool:
    """Spend a change on cleaning an installed exchanger, or on letting it grow."""
    if not is_installed(plant, net, e):
        return False
    may_clean = plant.may_clean[net.tag[e]] and not net.cleaned[e]
    may_enlarge = plant.counts_area and plant.may_enlarge[net.tag[e]] and not net.may_grow[e]
    work.touched[net.node[2 * e]] = work.touched[net.node[2 * e + 1]] = 1
    if may_clean and (not may_enlarge or uniform(work) < 0.5):
        net.cleaned[e] = 1
    elif may_enlarge:
        net.may_grow[e] = 1
        # The first square metres are the dearest, so Newton's method alone would add none.
        if uniform(work) < 0.7:
            push_round_a_loop(plant, work, net, e, 0.5 * 0.05 ** uniform(work))
    else:
        return False
    return balance(plant, work, net, as_int(0))


@reordering_inner_kernel
def _random_side(work: Record, net: Record) -> int:
    """Return a random side, and while there is a violation, often one on a stream that has it."""
    side = random_below(work, 2 * net.slots)
    while net.node[side] < 0:
        side = random_below(work, 2 * net.slots)
    if net.violation > 1e-6 and uniform(work) < 0.7:
        left = uniform(work) * net.violation
        for e in range(net.slots):
            left -= net.own_violation[e]
            if left < 0 and net.node[2 * e] >= 0:
                side = 2 * e + random_below(work, as_int(2))
                other = net.following[side] if uniform(work) < 0.5 else net.preceding[side]
                return other if other >= 0 and uniform(work) < 0.5 else side
    return side


@reordering_inner_kernel
def _random_partner(plant: Record, work: Record, node: int) -> int:
    for _ in range(4 * plant.nodes):
        other = random_below(work, plant.nodes)
        if plant.allowed[node, other]:
            return other
    return -1


@reordering_inner_kernel
def _neighbour(work: Record, net: Record, node: int) -> int:
    """Return a random node that shares an exchanger with this one."""
    side = as_int(net.first[node])
    count = 0
    chosen = node
    while side >= 0:
        count += 1
        if random_below(work, count) == 0:
            chosen = net.node[side ^ 1]
        side = net.following[side]
    return chosen


@reordering_inner_kernel
def _add(plant: Record, work: Record, net: Record) -> int:
    """Add an exchanger, and give it load round a loop: part of what it could take, or all."""
    if uniform(work) < 0.5:
        node = net.node[_random_side(work, net)]
    else:
        node = random_below(work, plant.nodes)
    other = _random_partner(plant, work, node)
    if uniform(work) < 0.1:  # a partner that is near in the network makes a short loop
        near = node
        for _ in range(1 + 2 * random_below(work, as_int(2))):
            near = _neighbour(work, net, near)
        if plant.allowed[node, near]:
            other = near
    if other < 0:
        return -1
    hot, cold = (other, node) if plant.is_cold[node] else (node, other)
    e = add(plant, work, net, as_int(hot), as_int(cold))
    share = 1.0 if uniform(work) < 0.5 else 0.8 * 0.15 ** uniform(work)
    if e >= 0 and not push_round_a_loop(plant, work, net, e, share):
        # With no loop, the new exchanger needs a second one, which `balance` adds if it takes
        # the place of an old one.
        side = as_int(net.first[node if plant.role[node] != BOUGHT else other])
        while net.following[side] >= 0 and (side // 2 == e or uniform(work) < 0.5):
            side = net.following[side]
        if side // 2 == e or net.least_load[side // 2] > 0:
            return -1
        net.load[e] = net.load[side // 2]
        remove(work, net, side // 2)
    return e


@reordering_inner_kernel
def _take_place(work: Record, net: Record, side: int, other: int) -> None:
    """Put a side that is in no list where another is, and take that one out."""
    net.node[side] = net.node[other]
    net.bias[side] = net.bias[other]
    attach(work, net, side, other, as_int(net.link[other]))
    detach(work, net, other)


@reordering_inner_kernel
def _swap(plant: Record, work: Record, net: Record, side: int) -> bool:
    """Let two exchangers trade their places on their hot streams, or on their cold ones."""
    other = _random_side(work, net) // 2 * 2 + side % 2
    if uniform(work) < 0.5:  # one of a similar load disturbs the balances less
        for _ in range(3):
            third = _random_side(work, net) // 2 * 2 + side % 2
            gap = abs(net.load[third // 2] - net.load[side // 2])
            if third != side and gap < abs(net.load[other // 2] - net.load[side // 2]):
                other = third
    node = net.node[side]
    other_node = net.node[other]
    if other == side or (
        node != other_node and net.least_load[side // 2] + net.least_load[other // 2] > 0
    ):
        return False
    if not plant.allowed[node, net.node[other ^ 1]]:
        return False
    if not plant.allowed[other_node, net.node[side ^ 1]]:
        return False
    scratch = 2 * net.slots  # a side of an empty slot holds the first place meanwhile
    if scratch == len(net.node):
        return False
    _take_place(work, net, scratch, side)
    _take_place(work, net, side, other)
    _take_place(work, net, other, scratch)
    net.node[scratch] = -1
    work.touched[net.node[side ^ 1]] = work.touched[net.node[other ^ 1]] = 1
    return True


@reordering_inner_kernel
def _changed_side(plant: Record, work: Record, net: Record) -> int:
    """Return a random side of an exchanger on which a change is spent, or -1 if there is none."""
    chosen = -1
    count = 0
    for e in range(net.slots):
        is_changed = net.moved[e] or net.may_grow[e] or net.cleaned[e]
        if net.node[2 * e] >= 0 and (is_changed or not is_installed(plant, net, e)):
            count += 1
            if random_below(work, count) == 0:
                chosen = 2 * e + random_below(work, as_int(2))
    return chosen
