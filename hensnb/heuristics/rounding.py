"""Relaxation rounding: FLPR, LRR and CRR (Section 6)."""

import math
from dataclasses import replace

import numpy as np

from hensnb.arrays import Flows, Pair
from hensnb.clock import Clock
from hensnb.errors import InputError
from hensnb.heats import Heats
from hensnb.instance import Instance
from hensnb.models import big_m as bounds
from hensnb.models.max_heat import max_heat
from hensnb.models.relaxations import cost_lp, covering_milp, fractional_lp, unit_costs
from hensnb.models.solver import Solver
from hensnb.solution import Solution
from hensnb.tolerance import ACCEPTED, DUST, FORGIVEN


def flpr(
    instance: Instance,
    *,
    solver: Solver | None = None,
    big_m: str = "mhg",
    form: str = "transshipment",
) -> Solution:
    """Fractional LP Rounding: every pair with heat in the LP's optimum becomes a match."""
    most = bounds.big_m(instance, big_m)
    value, flows = fractional_lp(instance, most, solver, form)
    # Heat that a feasible network may misplace could be worth this much of the LP's value.
    costs = unit_costs(instance, most)
    margin = 1e-3 + FORGIVEN * instance.total * costs[np.isfinite(costs)].max() * sum(most.shape)
    return Solution.from_flows(
        instance, flows, lower_bound=math.ceil(value - margin), bound_source="the LP relaxation"
    )


def lrr(
    instance: Instance, *, solver: Solver | None = None, big_m: str = "mhg", policy: int = 3
) -> Solution:
    """Lagrangian Relaxation Rounding, under one of three cost policies.

    A unit of heat costs (1) one over the pair's big-M, as in FLPR; (2) the mean of one over each
    stream's heat; or (3) one over the pair's load in FLPR's network, where it has one.
    """
    if policy not in (1, 2, 3):
        raise InputError(f"policy is {policy!r}. Give 1, 2 or 3.")
    solver = solver or Solver()
    clock = Clock(solver.time_limit)
    costs = unit_costs(instance, bounds.big_m(instance, big_m))
    if policy == 2:
        costs = np.where(np.isfinite(costs), instance.fraction_weights / instance.total / 2, costs)
    if policy == 3:
        first = Solution.from_flows(instance, cost_lp(instance, costs, solver).flows)
        costs[tuple(np.array(first.pairs).T)] = 1 / first.loads
    return Solution.from_flows(instance, cost_lp(instance, costs, solver.within(clock.left)).flows)


def crr(
    instance: Instance,
    *,
    solver: Solver | None = None,
    nodes: int | None = 200,
    reroute: bool = True,
) -> Solution:
    """Covering Relaxation Rounding. Each cover keeps its best after ``nodes`` tree nodes.

    Each round routes all heat afresh through the matches so far, as the paper's prose says.
    With ``reroute=False``, heat once placed stays where it is.
    """
    solver = solver or Solver()
    clock, dust = Clock(solver.time_limit), DUST * instance.total
    matches: list[Pair] = []
    flows: Flows = {}
    rest: Heats = instance
    while rest.total > ACCEPTED * instance.total:
        clock.check()
        limited = replace(solver.within(clock.left / 4), nodes=nodes)
        matches += covering_milp(rest, bounds.mhg(rest), dust, limited)
        if reroute:
            flows, rest = {}, instance
        _, placed, rest = max_heat(rest, matches, solver.within(clock.left))
        for pair, row in placed.items():
            flows[pair] = flows.get(pair, 0) + row
    return Solution.from_flows(instance, flows)
