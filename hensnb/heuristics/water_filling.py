"""Water filling: solve the intervals one by one from the top (Section 7)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hensnb.core.arrays import Flows
from hensnb.core.instance import Instance
from hensnb.core.solution import Solution
from hensnb.core.tolerance import DUST
from hensnb.errors import InputError
from hensnb.heuristics.single_interval import Interval
from hensnb.models.max_heat import single_interval_max_heat
from hensnb.models.routing import network_from
from hensnb.models.solver import Solver
from hensnb.runtime import so_far
from hensnb.runtime.clock import Clock


def wfg(instance: Instance, *, solver: Solver | None = None, ties: str = "first") -> Solution:
    """Water Filling Greedy (Section 7): reuse matches in each interval, then run Improved Greedy.

    With k intervals it is within O(k) times the optimum, and that order is tight.

    Parameters
    ----------
    instance
        The interval heats.
    solver
        The LP or MILP solver, with its limits.
    ties
        Which of two equal hot streams Improved Greedy takes: ``"first"`` or ``"last"``.

    Examples
    --------
    >>> hn.solve(hn.load("non-monotone-3"), "wfg").matches
    3
    """
    if ties not in ("first", "last"):
        raise InputError(f"ties is {ties!r}. Give 'first' or 'last'.")
    return _fill(instance, solver or Solver(), lambda step, _: step.improved_greedy(), ties)


def wfm(instance: Instance, *, solver: Solver | None = None, nodes: int | None = 200) -> Solution:
    """Water Filling MILP (Section 7): reuse matches in each interval, then solve a bins MILP.

    With k intervals it is within O(k) times the optimum, and that order is tight.

    Parameters
    ----------
    instance
        The interval heats.
    solver
        The LP or MILP solver, with its limits.
    nodes
        Each bins MILP keeps its best packing after this many tree nodes.

    Examples
    --------
    >>> hn.solve(hn.load("non-monotone-3"), "wfm").matches
    3
    """

    def pack(step: Interval, timed: Solver) -> None:
        step.pack(replace(timed, nodes=nodes), conserved=False)

    return _fill(instance, solver or Solver(), pack, "first")


def _fill(
    instance: Instance, solver: Solver, finish: Callable[[Interval, Solver], None], ties: str
) -> Solution:
    clock, dust = Clock(solver.time_limit), DUST * instance.total
    flows: Flows = {}
    excess = np.zeros(instance.n)
    for t in range(instance.k):
        clock.check()
        step = Interval(excess + instance.supply[:, t], instance.demand[:, t], dust, ties)
        reused = single_interval_max_heat(step.h, step.c, flows, solver.within(clock.left))
        for (i, j), q in reused.items():
            step.exchange(i, j, q)
        if step.c.max() > dust and step.h.max() > dust:
            finish(step, solver.within(2 * clock.left / (instance.k - t + 2)))
        for pair, q in step.loads.items():
            flows.setdefault(pair, np.zeros(instance.k))[t] = q
        so_far.note(flows)
        excess = step.h
    return network_from(instance, flows)
