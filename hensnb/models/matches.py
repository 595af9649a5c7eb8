"""The MILPs for the fewest matches: the paper's two (Section 2.2), and a tightened one."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from hensnb.bounds.proof import milp_slack
from hensnb.bounds.sections import Section
from hensnb.core.arrays import Bools, Floats, Pair, pairs_in
from hensnb.core.instance import Instance
from hensnb.models.flows import HeatFlow, slivers, summing, transportation, transshipment
from hensnb.models.solver import MILP_HEAT


@dataclass(frozen=True, eq=False)
class MatchModel:
    """Minimise the sum of ``y``, which has one entry for each pair."""

    y: cp.Variable
    flow: HeatFlow
    constraints: list[cp.Constraint]

    def problem(self) -> cp.Problem:
        return cp.Problem(cp.Minimize(cp.sum(self.y)), self.constraints)

    def require_one_of(self, pairs: Bools) -> None:
        """Add a cut: at least one of the marked pairs is a match."""
        self.constraints.append(cp.sum(cp.multiply(pairs.astype(float), self.y)) >= 1)

    def require_at_most(self, matches: int) -> None:
        """Add a cutoff. HiGHS proves much faster with this row than with an objective bound."""
        self.constraints.append(cp.sum(self.y) <= matches)

    def chosen(self) -> list[Pair]:
        """Return the matches of the solved model."""
        return pairs_in(self.y.value > 0.5)


def _not_tiny(big_m: Floats, least: float) -> Floats:
    """Raise each positive big-M to ``least``, which keeps it clear of the solver's tolerance."""
    return np.where(big_m > 0, np.maximum(big_m, least), 0)


def paper_model(
    instance: Instance, big_m: Floats, form: str = "transshipment", relaxed: bool = False
) -> MatchModel:
    """Return the ``transshipment``, ``transportation`` or ``reduced-transportation`` MILP.

    It may leave a little heat undelivered, so that its bound holds for every accepted network.
    The ``relaxed`` model is the paper's LP relaxation, with no such slack.
    """
    slack = 0.0 if relaxed else MILP_HEAT * milp_slack(instance)
    heats, scale = instance.scaled(MILP_HEAT), MILP_HEAT / instance.total
    if form == "transshipment":
        flow, conservation = transshipment(heats, instance.allowed & (big_m > 0), slack)
    else:
        flow, conservation = transportation(
            heats, instance.allowed, form != "transportation", slack
        )
    shape = (instance.n, instance.m)
    y = cp.Variable(shape, bounds=[0, 1]) if relaxed else cp.Variable(shape, boolean=True)
    match_if_heat = flow.loads <= cp.multiply(_not_tiny(scale * big_m, slack), y)
    lost = 2 * slack + slivers(heats, slack)
    rules = [
        flow.loads[pair] >= scale * instance.least_load(pair) - lost for pair in instance.required
    ]
    rules += [y[pair] == 1 for pair in instance.required]
    rules += [y[pair] == 0 for pair in instance.forbidden]
    for axis, totals in ((1, instance.h), (0, instance.c)):
        # The slack alone would let the smallest streams go unmatched.
        small = (scale * totals <= lost) & (totals > instance.inherited_margin)
        rules += [cp.sum(y, axis=axis)[np.flatnonzero(small)] >= 1] if small.any() else []
    return MatchModel(y, flow, [*conservation, match_if_heat, *rules])


def tightened_model(
    instance: Instance, sections: list[Section], relaxed: bool = False
) -> MatchModel:
    """Return the transshipment MILP with a big-M, a count and degrees for each section."""
    model = paper_model(instance, sections[0].most * instance.total, relaxed=relaxed)
    slack = 0.0 if relaxed else MILP_HEAT * milp_slack(instance)
    y, flow, heats = model.y, model.flow, model.flow.heats
    pair, y_flat = flow.i * instance.m + flow.j, cp.vec(y, order="C")
    for section in sections:
        usable = cp.multiply((section.most > 0).astype(float), y)
        enough_pairs = cp.sum(usable) >= section.bound.value
        hot_degree = cp.sum(usable, axis=1) >= section.hot_degree
        cold_degree = cp.sum(usable, axis=0) >= section.cold_degree
        model.constraints.extend([enough_pairs, hot_degree, cold_degree])
    for section in sections[1:]:
        inside = sparse.diags_array(np.isin(flow.t, section.run).astype(float))
        loads = summing(pair, y.size) @ inside @ flow.q
        subnetwork_big_m = loads <= cp.multiply(
            _not_tiny(MILP_HEAT * section.most.ravel(), slack), y_flat
        )
        model.constraints.append(subnetwork_big_m)

    # In one interval a pair exchanges no more than is needed there, or than can have come down.
    at_hand = heats.supply.copy()
    for t in range(1, heats.k):
        at_hand[:, t] += np.minimum(at_hand[:, t - 1], heats.residuals[t])
    most = np.minimum(heats.demand[flow.j, flow.t], at_hand[flow.i, flow.t])
    interval_big_m = flow.q <= cp.multiply(_not_tiny(most, slack), y_flat[pair])
    model.constraints.append(interval_big_m)
    return model


def paper_size(instance: Instance) -> dict[str, int]:
    """Return the size of the transshipment MILP as printed, before zero variables are dropped."""
    n, m, k = instance.n, instance.m, instance.k
    return {
        "binaries": n * m,
        "continuous": n * m * k + n * k,
        "constraints": n * k + n + m * k + n * m,
    }
