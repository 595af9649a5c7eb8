"""Relaxation rounding: FLPR, LRR and CRR (Section 6)."""

from dataclasses import replace

import numpy as np

from hensnb.bounds.proof import flow_margin, whole
from hensnb.core.arrays import Flows, Pair
from hensnb.core.heats import Heats
from hensnb.core.instance import Instance
from hensnb.core.solution import Solution
from hensnb.core.tolerance import ACCEPTED, DUST
from hensnb.errors import InputError
from hensnb.models import big_m as bounds
from hensnb.models.max_heat import max_heat
from hensnb.models.relaxations import cost_lp, covering_milp, fractional_lp, unit_costs
from hensnb.models.routing import network_from
from hensnb.models.solver import Solver
from hensnb.runtime import so_far
from hensnb.runtime.clock import Clock


def flpr(
    instance: Instance,
    *,
    solver: Solver | None = None,
    big_m: str = "mhg",
    form: str = "transshipment",
) -> Solution:
    """Fractional LP Rounding (Section 6.1): each pair with heat in the LP's optimum is a match.

    The count is at most the optimum divided by the filling ratio, which is the least share of its
    big-M that a match fills. It can be n times the optimum, for n streams a side.

    Parameters
    ----------
    instance
        The interval heats.
    solver
        The LP or MILP solver, with its limits.
    big_m
        The rule for a pair's greatest heat: ``mhg``, ``simple``, ``gta97`` or ``gta97-paper``.
    form
        The LP's form: ``transshipment``, ``transportation`` or ``flow``.

    Examples
    --------
    >>> hn.solve(hn.load("non-monotone-3"), "flpr").matches
    3
    """
    most = bounds.big_m(instance, big_m)
    value, flows = fractional_lp(instance, most, solver, form)
    # The heat that an accepted network leaves out could add this much to the LP's value.
    costs = unit_costs(instance, most)
    margin = flow_margin(instance) * instance.total * costs[np.isfinite(costs)].max()
    return network_from(
        instance, flows, lower_bound=whole(value - margin), bound_source="the LP relaxation"
    )


def lrr(
    instance: Instance, *, solver: Solver | None = None, big_m: str = "mhg", policy: int = 3
) -> Solution:
    """Lagrangian Relaxation Rounding (Section 6.2): route the heat at least cost.

    The paper proves no guarantee for it.

    Parameters
    ----------
    instance
        The interval heats.
    solver
        The LP or MILP solver, with its limits.
    big_m
        The rule for a pair's greatest heat: ``mhg``, ``simple``, ``gta97`` or ``gta97-paper``.
    policy
        A unit of heat costs (1) one over the pair's big-M, as in FLPR; (2) the mean of one over
        each stream's heat; or (3) one over the pair's load in FLPR's network, where it has one.

    Examples
    --------
    >>> hn.solve(hn.load("non-monotone-3"), "lrr").matches
    3
    """
    if policy not in (1, 2, 3):
        raise InputError(f"policy is {policy!r}. Give 1, 2 or 3.")
    solver = solver or Solver()
    clock = Clock(solver.time_limit)
    costs = unit_costs(instance, bounds.big_m(instance, big_m))
    if policy == 2:
        costs = np.where(np.isfinite(costs), instance.fraction_weights / instance.total / 2, costs)
    if policy == 3:
        first = network_from(instance, cost_lp(instance, costs, solver).flows)
        so_far.note(first.pairs)
        costs[tuple(np.array(first.pairs).T)] = 1 / first.loads
    return network_from(instance, cost_lp(instance, costs, solver.within(clock.left)).flows)


def crr(
    instance: Instance,
    *,
    solver: Solver | None = None,
    nodes: int | None = 200,
    reroute: bool = True,
) -> Solution:
    """Covering Relaxation Rounding (Section 6.3): cover the heat that is left, and repeat.

    The paper proves no guarantee for it.

    Parameters
    ----------
    instance
        The interval heats.
    solver
        The LP or MILP solver, with its limits.
    nodes
        Each covering MILP keeps its best cover after this many tree nodes.
    reroute
        Whether each round routes all heat afresh through the matches so far, as the paper's
        prose says. If not, heat once placed stays where it is.

    Examples
    --------
    >>> hn.solve(hn.load("non-monotone-3"), "crr").matches
    3
    """
    solver = solver or Solver()
    clock, dust = Clock(solver.time_limit), DUST * instance.total
    matches: list[Pair] = []
    flows: Flows = {}
    rest: Heats = instance
    while rest.total > ACCEPTED * instance.total:
        clock.check()
        limited = replace(solver.within(clock.left / 4), nodes=nodes)
        cover = covering_milp(rest, bounds.mhg(rest), dust, limited)
        if set(cover) <= set(matches):  # what is left is too little for the LP to see
            break
        so_far.note(matches := matches + cover)
        if reroute:
            flows, rest = {}, instance
        _, placed, rest = max_heat(rest, matches, solver.within(clock.left))
        for pair, row in placed.items():
            flows[pair] = flows.get(pair, 0) + row
    return network_from(instance, flows)
