"""The LP that gives required matches a real share of the heat."""

import cvxpy as cp

from hensnb.core.arrays import Bools, Flows
from hensnb.core.instance import Instance
from hensnb.models.flows import transshipment
from hensnb.models.solver import LP_HEAT, Solver


def required_flows(instance: Instance, pairs: Bools) -> Flows | None:
    """Route all heat through ``pairs``, loading the least-loaded required match most.

    Returns None if some required match cannot get its least load.
    """
    flow, conservation = transshipment(instance.scaled(LP_HEAT), pairs)
    multiple = cp.Variable(bounds=[1, None])
    loaded = [
        flow.loads[pair] >= multiple * instance.least_load(pair) * LP_HEAT / instance.total
        for pair in instance.required
    ]
    outcome = Solver().run(cp.Problem(cp.Maximize(multiple), [*conservation, *loaded]))
    return flow.values(instance.total) if outcome.found else None
