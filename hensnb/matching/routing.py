"""From a method's answer to a checked network: route the heat on its matches, under the rules."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from hensnb.core import ACCEPTED, Bools, Flows, Instance, Pair
from hensnb.core.arrays import pairs_in
from hensnb.core.proof import balance_margin
from hensnb.core.solution import BoundedFlows, Solution
from hensnb.errors import InfeasibleError, VerificationError
from hensnb.flow.max_flow import HEAT_SCALE, FlowNetwork

#: A solver's tolerance can leave this share of the heat with no match. Flows that lack no more are
#: completed, and any others are refused.
REPAIRABLE = 1e-6


def route(instance: Instance, pairs: Collection[Pair]) -> Flows | None:
    """Return flows that use only ``pairs``, or None if there are none."""
    network = FlowNetwork.of(instance, pairs)
    if not network.feasible:
        return None
    if instance.required:
        return required_flows(instance, network)
    return network.flows(instance.total)


def routed_in_order(instance: Instance, matches: Iterable[Pair]) -> Flows:
    """Return flows for matches that an LP found to be feasible, adding them in the order given."""
    network = FlowNetwork.of(instance, [])
    for pair in matches:
        network.add(pair)
    network.complete(instance.allowed)  # in case they were feasible only within the LP's tolerance
    return network.flows(instance.total)


def checked(instance: Instance, answer: Any, name: str) -> Solution:
    """Turn what the method ``name`` returned into a checked solution of this very instance."""
    if isinstance(answer, Solution):
        is_same = answer.instance.fingerprint == instance.fingerprint
        return answer.replace(instance=instance, lower_bound=answer.lower_bound if is_same else 0)
    if isinstance(answer, BoundedFlows):
        return _of_flows(instance, answer.flows, name).replace(
            lower_bound=answer.lower_bound,
            bound_source=answer.bound_source,
            stopped="time limit" if answer.timed_out else "",
        )
    if isinstance(answer, Mapping):
        return _of_flows(instance, answer, name)
    if not isinstance(answer, list | tuple | set | frozenset | np.ndarray):
        raise VerificationError(
            f"{name} returned a {type(answer).__name__}. Return a list of (hot, cold) index pairs, "
            "a dict of their heats in each interval, a Solution, or a model from hn.model."
        )
    pairs = sorted(set(instance.index_pairs(answer, f"the answer of {name}")))
    return Solution.on_pairs(instance, pairs, _routed_or_refused(instance, pairs, name))


def _of_flows(instance: Instance, given: Mapping[Pair, Any], name: str) -> Solution:
    """Return the network of some flows. If they fail the check, their pairs are routed again."""
    pairs = instance.index_pairs(given, f"the answer of {name}")
    flows = dict(zip(pairs, map(np.asarray, given.values()), strict=True))
    if any(heat.shape != (instance.k,) or heat.dtype.kind not in "iuf" for heat in flows.values()):
        raise VerificationError(
            f"{name} must give each match {instance.k} numbers: its heat in each interval."
        )
    with suppress(VerificationError):
        return Solution.from_flows(instance, flows)
    network = FlowNetwork.of(instance, pairs)
    if network.undelivered <= REPAIRABLE * HEAT_SCALE:
        network.complete(instance.allowed)
    return Solution.from_flows(instance, _routed_or_refused(instance, network.pairs, name))


def _routed_or_refused(instance: Instance, pairs: list[Pair], name: str) -> Flows:
    flows = route(instance, pairs)
    if flows is None:
        raise VerificationError(
            f"The {len(pairs)} matches of {name} are not feasible for {instance.name!r}: they "
            "cannot exchange all the heat. Add matches until they can."
        )
    return flows


class Cut(NamedTuple):
    """Pairs of which a network needs at least one."""

    pairs: Bools
    #: Whether that holds for every network that the feasibility check accepts. If not, the cut
    #: may guide the search for a network, but proves no bound.
    certain: bool


def cut_off(instance: Instance, pairs: Collection[Pair]) -> Cut:
    """Return a cut that excludes ``pairs``, which `route` has refused."""
    outside = instance.allowed & ~instance.mask(pairs)
    network = FlowNetwork.of(instance, pairs)
    if network.feasible:  # then it is a required match's load that they cannot carry
        return Cut(outside, False)
    certain = network.undelivered > balance_margin(instance) * HEAT_SCALE
    return Cut(network.reliefs(outside) > 0, certain)


def impossible(instance: Instance) -> InfeasibleError:
    """Return the error for rules that no network can keep."""
    if instance.required and FlowNetwork.of(instance, pairs_in(instance.allowed)).feasible:
        names = ", ".join(map(instance.pair_name, instance.required))
        return InfeasibleError(
            f"No network of {instance.name!r} at these utility loads can pass heat through every "
            f"required match ({names}): the hot stream is too cold, a pinch lies between them, "
            "or another rule is in the way. Drop a rule, or lower ΔTmin."
        )
    return InfeasibleError(
        f"No network of {instance.name!r} avoids the forbidden matches at these utility loads. "
        "Allow one, or forbid them on the Problem, so that the utilities make up for them."
    )


def required_flows(instance: Instance, network: FlowNetwork) -> Flows | None:
    """Route the heat of a feasible network again, loading the least-loaded required match most.

    Returns None if some required match cannot get its least load.
    """
    pairs = network.pairs
    for slack in (0.0, ACCEPTED):  # with heats near the tolerance, the exact LP can fail
        if (flows := _by_lp(instance, network, slack)) and _passes(instance, pairs, flows):
            return flows
    flows = network.flows(instance.total)
    return flows if _passes(instance, pairs, flows) else None


def _by_lp(instance: Instance, network: FlowNetwork, slack: float) -> Flows | None:
    # CVXPY is slow to import, and only a required match needs it here.
    import cvxpy as cp

    from hensnb.models.fewest_matches import balances_with_slack
    from hensnb.models.flows import LP_HEAT, solved_flows, transshipment_flow
    from hensnb.runtime.solver import HIGHS

    heat = 100 * LP_HEAT if slack else LP_HEAT  # the slack must be far above the solver's tolerance
    flow = transshipment_flow(instance.scaled(heat), instance.mask(network.pairs))
    balances = balances_with_slack(flow, "transshipment", slack * heat)
    multiple = cp.Variable(bounds=[1, 1e4])
    loaded = [
        flow.loads[pair] >= (multiple * instance.least_load(pair) / instance.total - slack) * heat
        for pair in instance.required
    ]
    result = HIGHS.run(cp.Problem(cp.Maximize(multiple), [*balances.values(), *loaded]))
    return solved_flows(flow, instance.total) if result.found else None


def _passes(instance: Instance, pairs: list[Pair], flows: Flows) -> bool:
    # A least load may be smaller than the check's tolerance, and the match must still carry heat.
    if not all(pair in flows and flows[pair].any() for pair in instance.required):
        return False
    try:
        Solution.on_pairs(instance, pairs, flows)
    except VerificationError:
        return False
    return True
