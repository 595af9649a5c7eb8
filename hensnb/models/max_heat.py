"""The most heat, or stream fraction, that a given set of matches can exchange (Section 5)."""

from collections.abc import Collection
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from hensnb.core.arrays import Floats, Flows, Pair
from hensnb.core.heats import Heats
from hensnb.models.flows import downhill, summing, transportation_arcs
from hensnb.models.solver import LP_HEAT, Solver


class Exchange(NamedTuple):
    """An LP's optimal value, its flows, and the heats it leaves."""

    value: float
    flows: Flows
    rest: Heats


def single_interval_max_heat(
    h: Floats, c: Floats, matches: Collection[Pair], solver: Solver | None = None
) -> dict[Pair, float]:
    """Solve MaxHeatLP, and return the heat of each match."""
    pairs = [(i, j) for i, j in matches if h[i] > 0 and c[j] > 0]
    if not pairs:
        return {}
    i, j = np.array(pairs).T
    scale = LP_HEAT / h.sum()
    q = cp.Variable(len(pairs), nonneg=True)
    supply = summing(i, len(h)) @ q <= scale * h
    demand = summing(j, len(c)) @ q <= scale * c
    (solver or Solver()).run(cp.Problem(cp.Maximize(cp.sum(q)), [supply, demand])).require()
    return dict(zip(pairs, q.value / scale, strict=True))


def max_heat(
    heats: Heats,
    matches: Collection[Pair],
    solver: Solver | None = None,
    weights: Floats | None = None,
) -> Exchange:
    """Solve MHLP(M), which leaves a feasible instance behind. ``weights`` price a pair's heat."""
    scaled = heats.scaled(LP_HEAT)
    flow = transportation_arcs(scaled, heats.mask(matches), downhill(scaled))
    if len(flow.i) == 0:
        return Exchange(0.0, {}, heats)
    boundary = np.arange(heats.k)[:, None]
    crossing = sparse.csr_array((flow.s < boundary) & (boundary <= flow.t), dtype=float)

    supply = flow.given <= scaled.supply
    demand = flow.received <= scaled.demand
    residual_capacity = crossing @ flow.q <= scaled.residuals[:-1]
    gain = np.ones(len(flow.i)) if weights is None else weights[flow.i, flow.j]
    objective = cp.Maximize(gain / gain.min() @ flow.q)
    (solver or Solver()).run(cp.Problem(objective, [supply, demand, residual_capacity])).require()

    unit = heats.total / LP_HEAT
    rest = Heats(
        np.maximum(heats.supply - unit * flow.given.value, 0),
        np.maximum(heats.demand - unit * flow.received.value, 0),
    )
    return Exchange(float(unit * gain @ flow.q.value), flow.values(heats.total), rest)


def max_fraction(heats: Heats, matches: Collection[Pair], solver: Solver | None = None) -> Exchange:
    """Solve MFLP(M). Its value is ``n + m`` exactly when the matches are feasible."""
    return max_heat(heats, matches, solver, heats.fraction_weights / heats.total)
