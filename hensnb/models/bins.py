"""The single-interval MILPs, which have no big-M (Section 4.1 and the water filling appendix).

An optimal network in one interval is a forest, and with ``l`` trees it has ``n + m - l``
matches. So the models pack the streams into as many balanced bins as they can.
"""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from hensnb.core.arrays import Floats, Ints
from hensnb.models.solver import MILP_HEAT, Outcome, Solver


class Packing(NamedTuple):
    """The hot and cold streams of each bin in use. The outcome bounds minus the bin count."""

    bins: list[tuple[Ints, Ints]]
    outcome: Outcome


def bins_milp(
    h: Floats,
    c: Floats,
    solver: Solver | None = None,
    *,
    conserved: bool = True,
    slack: float = 0.0,
) -> Packing:
    """Pack streams with heats ``h`` and ``c``. Unless heat is conserved, supply may be left.

    If it is, a bin may be out of balance by ``slack``, a share of all the heat.
    """
    h, c = MILP_HEAT * h / c.sum(), MILP_HEAT * c / c.sum()
    count = min(len(h), len(c))
    x = cp.Variable(count, boolean=True)
    w = cp.Variable((len(h), count), boolean=True)
    z = cp.Variable((len(c), count), boolean=True)

    cold_usage = x <= cp.sum(z, axis=0)
    cold_assignment = cp.sum(z, axis=1) == 1
    if conserved:
        hot_usage = x <= cp.sum(w, axis=0)
        hot_assignment = cp.sum(w, axis=1) == 1
        conservation = cp.abs(h @ w - c @ z) <= MILP_HEAT * slack
        constraints = [cold_usage, cold_assignment, hot_usage, hot_assignment, conservation]
    else:
        hot_assignment = cp.sum(w, axis=1) <= 1
        enough_heat = h @ w >= c @ z
        constraints = [cold_usage, cold_assignment, hot_assignment, enough_heat]

    outcome = (solver or Solver()).run(cp.Problem(cp.Minimize(-cp.sum(x)), constraints))
    if not outcome.found:
        return Packing([], outcome)
    members = [[np.flatnonzero(v.value[:, b] > 0.5) for v in (w, z)] for b in range(count)]
    return Packing([(hot, cold) for hot, cold in members if len(cold)], outcome)
