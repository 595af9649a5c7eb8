"""Water filling: solve the intervals one by one from the top (Section 7)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hensnb.arrays import Flows
from hensnb.clock import Clock
from hensnb.errors import InputError
from hensnb.heuristics.single_interval import Interval
from hensnb.instance import Instance
from hensnb.models.max_heat import single_interval_max_heat
from hensnb.models.solver import Solver
from hensnb.solution import Solution
from hensnb.tolerance import DUST


def wfg(instance: Instance, *, solver: Solver | None = None, ties: str = "first") -> Solution:
    """Water Filling Greedy. ``ties`` says which of two equal hot streams IG takes first."""
    if ties not in ("first", "last"):
        raise InputError(f"ties is {ties!r}. Give 'first' or 'last'.")
    return _fill(instance, solver or Solver(), lambda step, _: step.improved_greedy(), ties)


def wfm(instance: Instance, *, solver: Solver | None = None, nodes: int | None = 200) -> Solution:
    """Water Filling MILP. Each bins MILP keeps its best packing after ``nodes`` tree nodes."""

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
        excess = step.h
    return Solution.from_flows(instance, flows)
