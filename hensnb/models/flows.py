"""The heat flow variables and balances that the paper's models share.

Variables exist only where they can be positive, and sums over them are sparse matrices.
"""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from hensnb.core.arrays import Bools, Floats, Flows, Ints
from hensnb.core.heats import Heats


def summing(rows: Ints, count: int) -> sparse.csr_array:
    """Return the matrix that adds entry ``a`` of a vector into row ``rows[a]`` of ``count``."""
    return sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), (count, len(rows)))


@dataclass(frozen=True, eq=False)
class HeatFlow:
    """Variable ``q[a]`` is heat from hot stream ``i[a]`` to cold stream ``j[a]``.

    It leaves in interval ``s[a]`` and arrives in interval ``t[a]``.
    """

    heats: Heats
    i: Ints
    s: Ints
    j: Ints
    t: Ints
    q: cp.Variable

    @classmethod
    def over(cls, heats: Heats, i: Ints, s: Ints, j: Ints, t: Ints) -> "HeatFlow":
        return cls(heats, i, s, j, t, cp.Variable(len(i), nonneg=True, name="q"))

    def _sums(self, first: Ints, second: Ints, shape: tuple[int, int]) -> cp.Expression:
        total = summing(first * shape[1] + second, shape[0] * shape[1]) @ self.q
        return cp.reshape(total, shape, order="C")

    @property
    def given(self) -> cp.Expression:
        """The heat that leaves each hot stream in each interval."""
        return self._sums(self.i, self.s, (self.heats.n, self.heats.k))

    @property
    def received(self) -> cp.Expression:
        """The heat that reaches each cold stream in each interval."""
        return self._sums(self.j, self.t, (self.heats.m, self.heats.k))

    @property
    def loads(self) -> cp.Expression:
        """The heat of each pair."""
        return self._sums(self.i, self.j, (self.heats.n, self.heats.m))

    def values(self, total: float) -> Flows:
        """Return the solved flows, rescaled to an instance whose heat sums to ``total``."""
        q: Floats = self.q.value / self.heats.total * total
        flows: Flows = {}
        for a in np.flatnonzero(q > 0):
            pair = (int(self.i[a]), int(self.j[a]))
            flows.setdefault(pair, np.zeros(self.heats.k))[self.t[a]] += q[a]
        return flows


def downhill(heats: Heats) -> Bools:
    """Return, for intervals ``s`` and ``t``, whether ``s <= t`` with no pinch between them."""
    section = np.cumsum(heats.residuals[:-1] == 0)
    return np.triu(section[:, None] == section)


def transportation_arcs(heats: Heats, pairs: Bools, reachable: Bools) -> HeatFlow:
    """Return a variable for each supply node, demand node and pair that the masks allow."""
    i, s = np.nonzero(heats.supply)
    j, t = np.nonzero(heats.demand)
    a, b = np.nonzero(pairs[np.ix_(i, j)] & reachable[np.ix_(s, t)])
    return HeatFlow.over(heats, i[a], s[a], j[b], t[b])


def _heats_to_place(heats: Heats, slack: float) -> tuple[Any, Any, list[cp.Constraint]]:
    """Return the supply and the demand, each less some heat that adds up to about ``slack``.

    A solver's presolve draws false conclusions from numbers near its tolerance. So a heat that
    is smaller than the slack is left out, and the slack grows by as much.
    """
    if not slack:
        return heats.supply, heats.demand, []
    supply, demand = (np.where(t < slack, 0, t) for t in (heats.supply, heats.demand))
    slack += slivers(heats, slack)
    spare, short = (
        cp.Variable(table.shape, bounds=[0, np.minimum(table, slack)]) for table in (supply, demand)
    )
    return supply - spare, demand - short, [cp.sum(short) <= slack]


def slivers(heats: Heats, least: float) -> float:
    """Return the sum of all the heats below ``least``."""
    return float(sum(table[table < least].sum() for table in (heats.supply, heats.demand)))


def transportation(
    heats: Heats, allowed: Bools, reduced: bool = True, slack: float = 0.0
) -> tuple[HeatFlow, list[cp.Constraint]]:
    """Return the flows of Cerda and Westerberg's model: equations (2), (3) and (5)."""
    every = np.ones((heats.k, heats.k), dtype=bool)
    flow = transportation_arcs(heats, allowed, np.triu(every) if reduced else every)
    supply, demand, little_missing = _heats_to_place(heats, slack)
    hot_balance = flow.given == supply
    cold_balance = flow.received == demand
    uphill = np.flatnonzero(flow.s > flow.t)
    thermodynamics = [flow.q[uphill] == 0] if len(uphill) else []
    return flow, [hot_balance, cold_balance, *thermodynamics, *little_missing]


def transshipment(
    heats: Heats, allowed: Bools, slack: float = 0.0
) -> tuple[HeatFlow, list[cp.Constraint]]:
    """Return the flows of Papoulias and Grossmann's model: equations (8) to (10)."""
    holds_heat = heats.supply @ downhill(heats) > 0
    i, j, t = np.nonzero(allowed[:, :, None] & holds_heat[:, None, :] & (heats.demand > 0))
    flow = HeatFlow.over(heats, i, t, j, t)
    r = cp.Variable((heats.n, heats.k + 1), nonneg=True, name="r")
    supply, demand, little_missing = _heats_to_place(heats, slack)
    hot_balance = flow.given + r[:, 1:] == supply + r[:, :-1]
    closed_ends = r[:, np.flatnonzero(heats.residuals == 0)] == 0  # and at every pinch
    cold_balance = flow.received == demand
    return flow, [hot_balance, closed_ends, cold_balance, *little_missing]
