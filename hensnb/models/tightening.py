"""Valid inequalities that make the transshipment MILP's relaxation tighter.

They are not in the paper. Chen, Grossmann and Miller (2015) have a big-M for each interval and a
least number of partners for each stream. The least count of matches is the rule for the fewest
units, of Hohmann (1971) and of Linnhoff, Mason and Wardle (1979). We use other constants in these
rows, which `arc_capacities` and `hensnb.bounds` work out.
"""

import cvxpy as cp
import numpy as np
from scipy import sparse

from hensnb.core import Bools, Floats, Instance, Ints
from hensnb.core.proof import Section
from hensnb.models.fewest_matches import (
    match_constraints,
    match_variables,
    raised_to,
    scaled_flow,
    scaled_slack,
)
from hensnb.models.flows import MILP_HEAT, Constraints, HeatFlow, Model, summing


def enough_matches(
    y: cp.Variable, usable: Bools, least: int, hot_degree: Ints, cold_degree: Ints
) -> Constraints:
    """Require so many matches among the ``usable`` pairs: in all, and for each stream."""
    matches = cp.multiply(usable.astype(float), y)
    return {
        "enough_matches": cp.sum(matches) >= least,
        "hot_degree": cp.sum(matches, axis=1) >= hot_degree,
        "cold_degree": cp.sum(matches, axis=0) >= cold_degree,
    }


def subnetwork_big_m(flow: HeatFlow, y: cp.Variable, intervals: range, U: Floats) -> cp.Constraint:
    """Return equation (11) for the heat in one subnetwork alone, where ``U`` is smaller."""
    inside = sparse.diags_array(np.isin(flow.t, intervals).astype(float))
    loads = summing(_pair_numbers(flow), y.size) @ inside @ flow.q
    return loads <= cp.multiply(U.ravel(), cp.vec(y, order="C"))


def interval_big_m(flow: HeatFlow, y: cp.Variable, U: Floats) -> cp.Constraint:
    """Return equation (11) for each arc alone, with a ``U`` for each, such as `arc_capacities`."""
    return flow.q <= cp.multiply(U, cp.vec(y, order="C")[_pair_numbers(flow)])


def arc_capacities(flow: HeatFlow) -> Floats:
    """Return, for each arc, the smaller of its demand and the heat that can have come down."""
    heats = flow.heats
    available = heats.supply.copy()
    for t in range(1, heats.k):
        available[:, t] += np.minimum(available[:, t - 1], heats.residuals[t])
    return np.minimum(heats.demand[flow.j, flow.t], available[flow.i, flow.t])


def _pair_numbers(flow: HeatFlow) -> Ints:
    """Return the place of each arc's pair in a hot-by-cold table that is read row by row."""
    return flow.i * flow.heats.m + flow.j


def tightened_model(instance: Instance, sections: list[Section], relaxed: bool = False) -> Model:
    """Return the transshipment MILP with a big-M, a count and degrees for each section."""
    big_m, with_slack = sections[0].most * instance.total, not relaxed
    flow = scaled_flow(instance, big_m, "transshipment")
    y = match_variables(instance.n, instance.m, relaxed)
    constraints = match_constraints(instance, flow, y, big_m, "transshipment", with_slack)
    constraints |= tightening_constraints(instance, flow, y, sections, with_slack)
    return Model(cp.Minimize(cp.sum(y)), constraints, {"y": y, "q": flow.q})


def tightening_constraints(
    instance: Instance, flow: HeatFlow, y: cp.Variable, sections: list[Section], with_slack: bool
) -> Constraints:
    """Return the valid inequalities. Section 0 is the whole instance, and the rest subnetworks."""
    slack = scaled_slack(instance, with_slack)
    constraints: Constraints = {}
    for number, section in enumerate(sections):
        counts = enough_matches(
            y, section.most > 0, section.bound.value, section.hot_degree, section.cold_degree
        )
        constraints |= {f"{name}_{number}": count for name, count in counts.items()}
    for number, section in enumerate(sections[1:], start=1):
        big_m = raised_to(MILP_HEAT * section.most, slack)
        row = subnetwork_big_m(flow, y, section.run, big_m)
        constraints[f"subnetwork_big_m_{number}"] = row
    big_m = raised_to(arc_capacities(flow), slack)
    constraints["interval_big_m"] = interval_big_m(flow, y, big_m)
    return constraints
