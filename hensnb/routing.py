"""From a set of matches to the heat on each, honouring forbidden and required matches."""

from collections.abc import Collection

import numpy as np

from hensnb.arrays import Bools, Flows, Pair
from hensnb.errors import InfeasibleError
from hensnb.heats import Heats
from hensnb.instance import Instance
from hensnb.kernels.packing import mhg_exchange, mhg_value
from hensnb.network import Network


def mask_of(instance: Instance, pairs: Collection[Pair]) -> Bools:
    """Return a table that marks ``pairs``."""
    mask = np.zeros((instance.n, instance.m), dtype=bool)
    for pair in pairs:
        mask[pair] = True
    return mask


def route(instance: Instance, pairs: Collection[Pair]) -> Flows | None:
    """Return flows that use only ``pairs``, or None if there are none."""
    if instance.required:
        from hensnb.models.required import required_flows

        return required_flows(instance, mask_of(instance, pairs))
    network = Network.of(instance, pairs)
    return network.flows(instance.total) if network.feasible else None


def helpers(instance: Instance, pairs: Collection[Pair]) -> Bools:
    """Mark pairs of which every feasible network has one, given that ``pairs`` are infeasible."""
    outside = instance.allowed & ~mask_of(instance, pairs)
    network = Network.of(instance, pairs)
    return outside if network.feasible else network.reliefs(outside) > 0


def reserve_required(instance: Instance, by_lp: bool = False) -> tuple[Flows, Heats]:
    """Set aside the least load of each required match. Returns it, and the heats left.

    The quick way scales down the pair's MHG flows, which is blind to forbidden matches.
    """
    supply, demand = instance.supply.copy(), instance.demand.copy()
    reserved: Flows = {}
    if by_lp:
        from hensnb.models.required import required_flows

        flows = required_flows(instance, instance.allowed)
        if flows is None:
            raise impossible(instance)
    for i, j in instance.required:
        if by_lp:
            row = flows[i, j].copy()  # type: ignore[index]
        else:
            residuals = Heats(supply, demand).residuals
            if mhg_value(supply[i], demand[j], residuals) < instance.least_load((i, j)):
                return reserve_required(instance, by_lp=True)
            row = mhg_exchange(supply[i].copy(), demand[j].copy(), residuals)
        reserved[i, j] = row = row * min(instance.least_load((i, j)) / row.sum(), 1)
        demand[j] = np.maximum(demand[j] - row, 0)
        owed = 0.0
        for t in reversed(range(instance.k)):  # take the coldest heat that will do
            taken = min(supply[i, t], owed + row[t])
            supply[i, t], owed = supply[i, t] - taken, owed + row[t] - taken
    return reserved, Heats(supply, demand)


def impossible(instance: Instance) -> InfeasibleError:
    """Return the error for rules that no network can keep."""
    if instance.required:
        names = ", ".join(
            f"{instance.hot_names[i]!r} with {instance.cold_names[j]!r}"
            for i, j in instance.required
        )
        return InfeasibleError(
            f"No network of {instance.name!r} at these utility loads can pass heat through every "
            f"required match ({names}): the hot stream is too cold, a pinch lies between them, "
            "or another rule is in the way. Drop a rule, or lower ΔTmin."
        )
    return InfeasibleError(
        f"No network of {instance.name!r} avoids the forbidden matches at these utility loads. "
        "Allow one, or forbid them on the Problem, so that the utilities make up for them."
    )
