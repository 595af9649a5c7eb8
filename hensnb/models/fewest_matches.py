"""The transportation and transshipment MILPs for the fewest matches (Section 2.2).

The two have the same objective and the same big-M constraint. They differ in their heat balances,
which the LPs of Section 6 use too. The equations come first, and then `paper_model`, which makes
them ready for a solver. It adds some slack: the feasibility check tolerates a little misplaced
heat, and so must a model whose optimum is to be a lower bound. ``docs/proofs.md`` derives the
amount.

Examples
--------
>>> from hensnb.models.big_m import mhg
>>> from hensnb.models.flows import transshipment_flow
>>> instance = hn.Instance([5, 3], [4, 4])
>>> flow = transshipment_flow(instance, instance.allowed)
>>> balances = transshipment_balances(flow, instance.supply, instance.demand)
>>> model = fewest_matches_milp(flow, match_variables(2, 2), balances, mhg(instance))
>>> round(model.problem().solve(solver="HIGHS"))
3
"""

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from hensnb.core import Bools, Floats, Heats, Instance
from hensnb.core.proof import milp_slack
from hensnb.models.flows import (
    MILP_HEAT,
    Constraints,
    HeatFlow,
    Model,
    downhill,
    transportation_flow,
    transshipment_flow,
)


def transportation_balances(flow: HeatFlow, sigma: ArrayLike, delta: ArrayLike) -> Constraints:
    """Return the heat balances of Cerda and Westerberg's transportation model.

    The reduced model has no arc to a hotter interval, and so needs no equation (5).
    """
    constraints = {
        "hot_balance": flow.given == sigma,  # (2)
        "cold_balance": flow.received == delta,  # (3)
    }
    uphill = np.flatnonzero(flow.s > flow.t)
    if len(uphill):
        constraints["no_heat_uphill"] = flow.q[uphill] == 0  # (5)
    return constraints


def transshipment_balances(flow: HeatFlow, sigma: ArrayLike, delta: ArrayLike) -> Constraints:
    """Return the heat balances of Papoulias and Grossmann's transshipment model."""
    heats = flow.heats
    # r[i, s] is the heat of hot stream i that descends into interval s, and r[i, k] is left over.
    r = cp.Variable((heats.n, heats.k + 1), nonneg=True, name="r")
    # Equation (9) closes the bottom. No heat passes the top or a pinch either.
    closed = np.flatnonzero(heats.residuals == 0)
    return {
        "hot_balance": flow.given + r[:, 1:] == sigma + r[:, :-1],  # (8)
        "no_residual": r[:, closed] == 0,  # (9)
        "cold_balance": flow.received == delta,  # (10)
    }


def match_variables(n: int, m: int, relaxed: bool = False) -> cp.Variable:
    """Return y, where ``y[i, j]`` is 1 if the pair is a match. If ``relaxed``, it is a fraction."""
    if relaxed:
        return cp.Variable((n, m), bounds=[0, 1], name="y")
    return cp.Variable((n, m), boolean=True, name="y")  # (6), (12)


def fewest_matches_milp(flow: HeatFlow, y: cp.Variable, balances: Constraints, U: Floats) -> Model:
    """Return equations (1) to (6) or (7) to (12), according to the ``balances``.

    ``U[i, j]`` is at least the heat that the pair can exchange.
    """
    objective = cp.Minimize(cp.sum(y))  # (1), (7)
    big_m = flow.loads <= cp.multiply(U, y)  # (4), (11)
    return Model(objective, {**balances, "big_m": big_m}, {"y": y, "q": flow.q})


def one_of(y: cp.Variable, pairs: Bools) -> cp.Constraint:
    """Return a cut: at least one of the marked pairs is a match."""
    return cp.sum(cp.multiply(pairs.astype(float), y)) >= 1


def paper_model(
    instance: Instance, big_m: Floats, form: str = "transshipment", relaxed: bool = False
) -> Model:
    """Return the ``transshipment``, ``transportation`` or ``reduced-transportation`` MILP.

    Its heats are scaled to a total of `MILP_HEAT`. It may leave a little heat undelivered, so that
    its bound holds for every accepted network. The ``relaxed`` model is the paper's LP relaxation,
    with no such slack. To add constraints in the user's own unit of heat, use `hensnb.model`.
    """
    flow = scaled_flow(instance, big_m, form)
    y = match_variables(instance.n, instance.m, relaxed)
    constraints = match_constraints(instance, flow, y, big_m, form, with_slack=not relaxed)
    return Model(cp.Minimize(cp.sum(y)), constraints, {"y": y, "q": flow.q})


def scaled_flow(instance: Instance, big_m: Floats, form: str) -> HeatFlow:
    """Return the flow variables of a form of MILP, for a total heat of `MILP_HEAT`."""
    heats = instance.scaled(MILP_HEAT)
    if form == "transshipment":
        return transshipment_flow(heats, instance.allowed & (big_m > 0))
    if form == "transportation":
        return transportation_flow(heats, instance.allowed, np.ones((heats.k, heats.k), bool))
    return transportation_flow(heats, instance.allowed, downhill(heats.k))


def match_constraints(
    instance: Instance, flow: HeatFlow, y: cp.Variable, big_m: Floats, form: str, with_slack: bool
) -> Constraints:
    """Return the paper's constraints on a `scaled_flow`, and those for the instance's rules."""
    scale, slack = MILP_HEAT / instance.total, scaled_slack(instance, with_slack)
    balances = balances_with_slack(flow, form, slack)
    big_m = raised_to(scale * big_m, slack)
    constraints = fewest_matches_milp(flow, y, balances, big_m).constraints

    lost = 2 * slack + sum_of_small_heats(flow.heats, slack)
    for i, j in instance.required:
        least = scale * instance.least_load((i, j)) - lost
        constraints[f"required_load_{i}_{j}"] = flow.loads[i, j] >= least
    for i, j in instance.required:
        constraints[f"required_{i}_{j}"] = y[i, j] == 1
    for i, j in instance.forbidden:
        constraints[f"forbidden_{i}_{j}"] = y[i, j] == 0
    for side, axis, totals in (("hot", 1, instance.h), ("cold", 0, instance.c)):
        # The slack alone would let the smallest streams go unmatched.
        small = np.flatnonzero((scale * totals <= lost) & (totals > instance.inherited_margin))
        if len(small):
            constraints[f"small_{side}_streams"] = cp.sum(y, axis=axis)[small] >= 1
    return constraints


def balances_with_slack(flow: HeatFlow, form: str, slack: float) -> Constraints:
    """Return the heat balances of a ``form`` of model, with about ``slack`` free to stay behind.

    A solver's presolve draws false conclusions from numbers near its tolerance. So a heat that
    is smaller than the slack is left out, and the slack grows by as much.
    """
    balances = transshipment_balances if form == "transshipment" else transportation_balances
    heats = flow.heats
    if not slack:
        return balances(flow, heats.supply, heats.demand)
    supply = np.where(heats.supply < slack, 0, heats.supply)
    demand = np.where(heats.demand < slack, 0, heats.demand)
    slack += sum_of_small_heats(heats, slack)
    unused = cp.Variable(supply.shape, bounds=[0, np.minimum(supply, slack)], name="unused")
    unmet = cp.Variable(demand.shape, bounds=[0, np.minimum(demand, slack)], name="unmet")
    return {**balances(flow, supply - unused, demand - unmet), "slack": cp.sum(unmet) <= slack}


def sum_of_small_heats(heats: Heats, least: float) -> float:
    """Return the sum of all the supplies and demands below ``least``."""
    return float(sum(table[table < least].sum() for table in (heats.supply, heats.demand)))


def raised_to(big_m: Floats, least: float) -> Floats:
    """Raise each positive big-M to ``least``, which keeps it clear of the solver's tolerance."""
    return np.where(big_m > 0, np.maximum(big_m, least), 0)


def scaled_slack(instance: Instance, with_slack: bool) -> float:
    """Return the heat that a model may leave undelivered, out of a total of `MILP_HEAT`."""
    return MILP_HEAT * milp_slack(instance) if with_slack else 0.0


def paper_size(instance: Instance) -> dict[str, int]:
    """Return the size of the transshipment MILP as printed, before zero variables are dropped."""
    n, m, k = instance.n, instance.m, instance.k
    return {
        "binaries": n * m,
        "continuous": n * m * k + n * k,
        "constraints": n * k + n + m * k + n * m,
    }
