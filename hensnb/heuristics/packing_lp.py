"""Greedy packing that re-routes all heat at every step: LHM-LP and LFM-LP (Section 8)."""

from collections.abc import Iterator

import numpy as np

from hensnb.core.arrays import Floats, Pair
from hensnb.core.instance import Instance
from hensnb.core.solution import Solution
from hensnb.core.tolerance import DUST
from hensnb.heuristics.packing import is_compiled
from hensnb.kernels.chains import WHOLE, chains_of
from hensnb.kernels.max_flow import FlowNetwork
from hensnb.kernels.simplex import add_match, first_basis
from hensnb.models.big_m import mhg
from hensnb.runtime import so_far
from hensnb.runtime.clock import Clock


def lhm_lp(
    instance: Instance, *, time_limit: float | None = None, backend: str = "compiled"
) -> Solution:
    """Largest Heat Match first, by the maximum heat LP (Section 8.2).

    The paper states that it is within O(log n + log(h_max / ε)) times the optimum, where h_max is
    the largest hot stream's heat and ε is the precision of the heats. Notebook 09b finds a gap in
    that proof.

    Parameters
    ----------
    instance
        The interval heats.
    time_limit
        Seconds after which the matches so far are completed greedily.
    backend
        ``"compiled"``, or ``"cvxpy"`` for the slow reference that solves an LP for each pair.

    Examples
    --------
    >>> hn.solve(hn.Instance([5, 3], [4, 4]), "lhm-lp").matches
    3
    """
    return _grow(instance, np.ones((instance.n, instance.m)), Clock(time_limit), backend)


def lfm_lp(
    instance: Instance, *, time_limit: float | None = None, backend: str = "compiled"
) -> Solution:
    """Largest Fraction Match first, by the maximum fraction LP (Section 8.3).

    The paper describes it, but neither runs it nor proves a guarantee.

    Parameters
    ----------
    instance
        The interval heats.
    time_limit
        Seconds after which the matches so far are completed greedily.
    backend
        ``"compiled"``, or ``"cvxpy"`` for the slow reference that solves an LP for each pair.

    Examples
    --------
    >>> hn.solve(hn.Instance([5, 3], [4, 4]), "lfm-lp").matches
    3
    """
    weights = instance.fraction_weights
    return _grow(instance, weights, Clock(time_limit), backend)


def _grow(instance: Instance, weights: Floats, clock: Clock, backend: str) -> Solution:
    choices = compiled_choices if is_compiled(backend) else reference_choices
    network = FlowNetwork.of(instance, [])
    for pair, _ in choices(instance, weights, clock):
        network.add(pair)
        if network.feasible:
            break
        so_far.note(network.pairs)
    return Solution.from_flows(instance, network.flows(instance.total))


def _winner(gains: Floats, weights: Floats) -> Pair:
    """Return the first pair whose gain is the largest, to within dust."""
    tied = (gains > 0) & (gains >= gains.max() - DUST * weights)
    i, j = divmod(int(tied.argmax()), gains.shape[1])
    return i, j


def reference_choices(
    instance: Instance, weights: Floats, clock: Clock
) -> Iterator[tuple[Pair, float]]:
    """Yield each match with its gain, a share of all heat, by one CVXPY LP for each candidate."""
    from hensnb.models.max_heat import max_heat

    matches: list[Pair] = []
    reached = 0.0
    for _ in range(weights.size):
        gains = np.zeros(weights.shape)
        for i, j in np.ndindex(*weights.shape):
            if (i, j) not in matches:
                clock.check()
                value = max_heat(instance, [*matches, (i, j)], weights=weights).value
                gains[i, j] = value / instance.total - reached
        matches.append(_winner(gains, weights))
        reached += gains[matches[-1]]
        yield matches[-1], gains[matches[-1]]


def compiled_choices(
    instance: Instance, weights: Floats, clock: Clock
) -> Iterator[tuple[Pair, float]]:
    """Yield what `reference_choices` yields, by network simplex.

    Gains may rise as matches are added, so old ones cannot stand in for new. But a match adds
    at most its own MHG value, so that caps its gain, and the rise it causes in any other's.
    """
    chains, n = chains_of(instance), instance.n
    basis, used = first_basis(chains)
    alone = weights * mhg(instance) / instance.total
    caps, noise = alone.copy(), 1e-13 * weights.max()
    for _ in range(weights.size):
        room = used + instance.k - len(basis.cost)
        basis = basis._replace(
            arcs=np.pad(basis.arcs, ((0, room), (0, 0))), cost=np.pad(basis.cost, (0, room))
        )
        trial = basis._replace(tree=basis.tree.copy(), potential=basis.potential.copy())
        gains, best = np.zeros(weights.shape), 0.0
        for at in np.argsort(-caps, axis=None, kind="stable").tolist():
            i, j = divmod(at, instance.m)
            if caps[i, j] <= 0 or caps[i, j] < best - 2 * DUST * weights[i, j]:
                continue
            clock.check()
            trial.tree[:], trial.potential[:] = basis.tree, basis.potential
            gain, _ = add_match(chains, trial, used, i, n + j, weights[i, j], noise)
            gains[i, j] = caps[i, j] = gain / WHOLE
            best = max(best, gains[i, j])
        i, j = _winner(gains, weights)
        _, used = add_match(chains, basis, used, i, n + j, weights[i, j], noise)
        yield (i, j), gains[i, j]
        caps = np.minimum(alone, caps + max(alone[i, j] - gains[i, j], 0))
        caps[i, j] = alone[i, j] = 0
