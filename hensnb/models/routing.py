"""From a set of matches to the heat on each, honouring forbidden and required matches."""

from collections.abc import Collection

from hensnb.core.arrays import Bools, Flows, Pair
from hensnb.core.instance import Instance
from hensnb.errors import InfeasibleError
from hensnb.kernels.max_flow import FlowNetwork


def route(instance: Instance, pairs: Collection[Pair]) -> Flows | None:
    """Return flows that use only ``pairs``, or None if there are none."""
    if instance.required:
        from hensnb.models.required import required_flows

        return required_flows(instance, instance.mask(pairs))
    network = FlowNetwork.of(instance, pairs)
    return network.flows(instance.total) if network.feasible else None


def helpers(instance: Instance, pairs: Collection[Pair]) -> Bools:
    """Mark pairs of which every feasible network has one, given that ``pairs`` are infeasible."""
    outside = instance.allowed & ~instance.mask(pairs)
    network = FlowNetwork.of(instance, pairs)
    return outside if network.feasible else network.reliefs(outside) > 0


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
