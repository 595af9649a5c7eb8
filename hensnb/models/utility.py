"""The minimum utility cost LP (the paper's appendix), extended to forbidden matches.

With nothing forbidden there is one hot and one cold group, and this is the paper's cascade.
"""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from hensnb.bounds.proof import Ending
from hensnb.core.arrays import Bools, Floats
from hensnb.core.tolerance import DUST
from hensnb.errors import InputError
from hensnb.models.solver import LP_HEAT, Solver


class Group(NamedTuple):
    """Streams of one side with the same forbidden partners."""

    #: The process streams' heat in each interval.
    process: Floats
    #: For each interval and utility, the heat there per unit of load; zero for non-members.
    shapes: Floats


def least_cost_loads(
    hot: list[Group], cold: list[Group], allowed: Bools, prices: Floats, most: Floats | None = None
) -> Floats | None:
    """Return each utility's load at least cost, or None if no loads can do the job.

    ``most`` holds each utility's greatest load, which is infinite if it has no limit.
    """
    scale = _scale(hot, cold)
    load = cp.Variable(len(prices), nonneg=True)
    balances = _balances(hot, cold, allowed, scale, load, np.zeros(len(cold)), np.zeros(len(hot)))
    within = _within_limits(load, most, scale)
    outcome = Solver().run(cp.Problem(cp.Minimize(prices @ load), [*balances, *within]))
    if outcome.ending is Ending.UNBOUNDED:
        raise InputError(
            "The utility prices pay for passing heat from a hot utility straight to a cold one, "
            "so there is no least cost. Correct the negative price."
        )
    return _cleaned(load.value, scale) if outcome.found else None


def least_shortfall(
    hot: list[Group], cold: list[Group], allowed: Bools, most: Floats | None = None
) -> tuple[Floats, float, float]:
    """Return the loads that leave the least undone, and the heating and cooling left undone."""
    scale = _scale(hot, cold)
    load = cp.Variable(hot[0].shapes.shape[1], nonneg=True)
    heating, cooling = cp.Variable(len(cold), nonneg=True), cp.Variable(len(hot), nonneg=True)
    undone = cp.sum(heating) + cp.sum(cooling)
    balances = _balances(hot, cold, allowed, scale, load, heating, cooling)
    constraints = [*balances, *_within_limits(load, most, scale)]
    Solver().run(cp.Problem(cp.Minimize(1e6 * undone + cp.sum(load)), constraints)).require()
    missing = (float(_cleaned(side.value, scale).sum()) for side in (heating, cooling))
    return _cleaned(load.value, scale), next(missing), next(missing)


def _within_limits(load: cp.Variable, most: Floats | None, scale: float) -> list[cp.Constraint]:
    if most is None or not np.isfinite(most).any():
        return []
    limited = np.flatnonzero(np.isfinite(most))
    return [load[limited] <= scale * most[limited]]


def _balances(
    hot: list[Group],
    cold: list[Group],
    allowed: Bools,
    scale: float,
    load: cp.Variable,
    heating: cp.Expression,
    cooling: cp.Expression,
) -> list[cp.Constraint]:
    """Cascade each group's heat. Unserved ``heating`` enters on top; ``cooling`` leaves below."""
    k = len(hot[0].process)
    pairs = np.argwhere(allowed)
    q = cp.Variable((len(pairs) + 1, k), nonneg=True)
    constraints = [q[-1] == 0]  # a spare row, so that the model exists with every pair forbidden
    for side, groups in enumerate((hot, cold)):
        for g, group in enumerate(groups):
            own = scale * group.process + group.shapes @ load
            exchanged = np.append(pairs[:, side] == g, True).astype(float) @ q
            residual = cp.Variable(k + 1, nonneg=True)
            if side == 0:
                energy_balance = residual[:-1] + own == exchanged + residual[1:]
                ends = [residual[0] == 0, residual[k] == cooling[g]]
            else:
                energy_balance = residual[:-1] + exchanged == own + residual[1:]
                ends = [residual[0] == heating[g], residual[k] == 0]
            constraints += [energy_balance, *ends]
    return constraints


def _scale(hot: list[Group], cold: list[Group]) -> float:
    return 10 * LP_HEAT / (max(sum(g.process.sum() for g in side) for side in (hot, cold)) or 1.0)


def _cleaned(values: Floats, scale: float) -> Floats:
    return np.where(values > DUST * LP_HEAT, values, 0.0) / scale
