"""The relaxations that the rounding heuristics start from (Section 6)."""

from collections.abc import Callable
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from hensnb.core.arrays import Floats, Flows, Pair, pairs_in
from hensnb.core.heats import Heats
from hensnb.core.instance import Instance
from hensnb.core.tolerance import DUST
from hensnb.errors import InputError
from hensnb.models.flows import HeatFlow, summing, transportation, transshipment
from hensnb.models.solver import LP_HEAT, Solver


class Relaxation(NamedTuple):
    """An LP's optimal value and flows."""

    value: float
    flows: Flows


def cost_lp(
    instance: Instance, costs: Floats, solver: Solver | None = None, form: str = "transshipment"
) -> Relaxation:
    """Solve CostLP, in which each unit of a pair's heat costs ``costs[i, j]``.

    Costs depend on the pair alone, so the three forms have one optimum. ``transshipment`` is the
    smallest, ``transportation`` is the printed one, and ``flow`` is the six-layer network.
    """
    forms: dict[str, Callable[..., tuple[HeatFlow, list[cp.Constraint]]]] = {
        "transshipment": transshipment,
        "transportation": transportation,
        "flow": _layers,
    }
    if form not in forms:
        raise InputError(f"form is {form!r}. Choose one of {', '.join(forms)}.")
    flow, conservation = forms[form](instance.scaled(LP_HEAT), np.isfinite(costs))
    cost = costs[flow.i, flow.j] * instance.total  # about 1 or more: clear of solver tolerances
    problem = cp.Problem(cp.Minimize(cost @ flow.q), conservation)
    (solver or Solver()).run(problem).require()
    return Relaxation(problem.value / LP_HEAT, flow.values(instance.total))


def unit_costs(instance: Instance, bounds: Floats) -> Floats:
    """Return ``1 / bounds``, and infinity for pairs that can exchange nothing."""
    usable = instance.allowed & (bounds > DUST * instance.total)
    return np.divide(1, bounds, out=np.full(bounds.shape, np.inf), where=usable)


def fractional_lp(
    instance: Instance, big_m: Floats, solver: Solver | None = None, form: str = "transshipment"
) -> Relaxation:
    """Solve FracLP. At its optimum ``y = load / U``, so it is CostLP with costs ``1 / U``."""
    return cost_lp(instance, unit_costs(instance, big_m), solver, form)


def filling_ratio(flows: Flows, big_m: Floats) -> float:
    """Return the least share of its big-M that a match fills. FLPR is within 1 / this."""
    return min(float(row.sum() / big_m[pair]) for pair, row in flows.items())


def _layers(heats: Heats, allowed: np.ndarray) -> tuple[HeatFlow, list[cp.Constraint]]:
    """The minimum-cost flow network: source, streams, their intervals, and a destination."""
    flow, _ = transportation(heats, allowed)
    from_source = cp.Variable(heats.n, bounds=[0, heats.h])
    into_supply = cp.Variable(heats.supply.shape, bounds=[0, heats.supply])
    out_of_demand = cp.Variable(heats.demand.shape, bounds=[0, heats.demand])
    to_destination = cp.Variable(heats.m, bounds=[0, heats.c])
    return flow, [
        cp.sum(from_source) == heats.total,
        from_source == cp.sum(into_supply, axis=1),
        into_supply == flow.given,
        flow.received == out_of_demand,
        cp.sum(out_of_demand, axis=1) == to_destination,
    ]


def covering_milp(
    heats: Heats, big_m: Floats, dust: float = 0.0, solver: Solver | None = None
) -> list[Pair]:
    """Solve CoverMILP: the fewest pairs whose big-Ms cover each stream with more than dust."""
    i, j = np.nonzero(big_m > dust)
    y = cp.Variable(len(i), boolean=True)
    covers = []
    for stream, totals in ((i, heats.h), (j, heats.c)):
        offered = summing(stream, len(totals))
        needed = np.minimum(totals, offered @ big_m[i, j])
        shares = big_m[i, j] / needed[stream]
        covers.append(offered @ cp.multiply(shares, y) >= (needed > 0))
    (solver or Solver()).run(cp.Problem(cp.Minimize(cp.sum(y)), covers)).require()
    return pairs_in(y.value > 0.5, np.column_stack([i, j]))
