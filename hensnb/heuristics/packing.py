"""Greedy packing with fixed heat exchanges: LHM, LFM and SS (Section 8)."""

from collections.abc import Iterable

import numpy as np

from hensnb.core.arrays import Floats, Flows, Pair
from hensnb.core.heats import Heats
from hensnb.core.instance import Instance
from hensnb.core.solution import Solution
from hensnb.core.tolerance import DUST
from hensnb.errors import InputError
from hensnb.kernels.packing import best_match, mhg_exchange, mhg_table
from hensnb.runtime import so_far
from hensnb.runtime.clock import Clock


def lhm(
    instance: Instance, *, time_limit: float | None = None, backend: str = "compiled"
) -> Solution:
    """Largest Heat Match first (Section 8.2): add the pair that can exchange the most heat.

    Heat once placed stays where it is, so the guarantee of LHM-LP does not carry over.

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
    >>> hn.solve(hn.Instance([5, 3], [4, 4]), "lhm").matches
    3
    """
    weights = np.ones((instance.n, instance.m))
    flows = pack(instance, weights, [slice(0, None)], backend, Clock(time_limit))
    return Solution.from_flows(instance, flows)


def lfm(
    instance: Instance, *, time_limit: float | None = None, backend: str = "compiled"
) -> Solution:
    """Largest Fraction Match first (Section 8.3): add the pair that covers most of its streams.

    The paper proves no guarantee for it.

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
    >>> hn.solve(hn.Instance([5, 3], [4, 4]), "lfm").matches
    3
    """
    weights = instance.fraction_weights
    flows = pack(instance, weights, [slice(0, None)], backend, Clock(time_limit))
    return Solution.from_flows(instance, flows)


def ss(
    instance: Instance, *, time_limit: float | None = None, backend: str = "compiled"
) -> Solution:
    """Smallest Stream first (Section 8.4): finish each hot stream by LHM, from the smallest up.

    The paper proves no guarantee for it.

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
    >>> hn.solve(hn.Instance([5, 3], [4, 4]), "ss").matches
    3
    """
    weights = np.ones((instance.n, instance.m))
    # Compiled, SS is itself the quickest way to complete a network, so it always runs to its end.
    clock = Clock(None if is_compiled(backend) else time_limit)
    flows = pack(instance, weights, smallest_first(instance), backend, clock)
    return Solution.from_flows(instance, flows)


def smallest_first(heats: Heats) -> list[slice]:
    """Return SS's turns: each hot stream alone, from the smallest up."""
    return [slice(i, i + 1) for i in np.argsort(heats.h, kind="stable").tolist()]


def is_compiled(backend: str) -> bool:
    """Tell the kernels from the CVXPY reference."""
    if backend not in ("compiled", "cvxpy"):
        raise InputError(f"backend is {backend!r}. Give 'compiled' or 'cvxpy'.")
    return backend == "compiled"


def pack(
    heats: Heats,
    weights: Floats,
    turns: Iterable[slice],
    backend: str = "compiled",
    clock: Clock | None = None,
    first: Iterable[Pair] = (),
) -> Flows:
    """Return the matches in the order chosen: the best weighted MHG value, again and again.

    Each turn names the hot streams that may be chosen, until they have no heat left. The
    pairs in ``first`` get their heat before any is chosen.
    """
    compiled = is_compiled(backend)
    rest = heats.scaled(1.0)
    supply, demand, residuals = rest.supply, rest.demand, rest.residuals
    flows = {(i, j): heats.total * mhg_exchange(supply[i], demand[j], residuals) for i, j in first}
    known, wanted = np.ones((heats.n, heats.m)), demand.sum(axis=1)
    clock = clock or Clock()
    for turn in turns:
        if turn.stop is None:
            known = mhg_table(supply, demand, residuals)
        while True:
            if clock.left <= 0 and flows:
                so_far.note(flows)
                clock.check()
            if turn.stop is not None:  # cheap limits, which spare most pairs their MHG pass
                known[turn] = np.minimum(known[turn], wanted).clip(max=supply[turn].sum())
            if compiled:
                i, j = best_match(supply[turn], demand, residuals, weights[turn], known[turn], DUST)
            else:
                i, j = _best_match_by_lp(Heats(supply, demand), weights, turn, clock)
            if i < 0:
                break
            i += turn.start
            flows[i, j] = heats.total * mhg_exchange(supply[i], demand[j], residuals)
            wanted[j] = demand[j].sum()
    return flows


def _best_match_by_lp(rest: Heats, weights: Floats, turn: slice, clock: Clock) -> Pair:
    """The reference for `best_match`: one maximum heat LP for each pair."""
    from hensnb.models.max_heat import max_heat

    best, choice = 0.0, (-1, -1)
    for i in range(rest.n)[turn] if rest.total > DUST else ():
        for j in range(rest.m):
            if clock.left <= 0 and best:
                return choice
            value = max_heat(rest, [(i, j)]).value
            if (value - DUST) * weights[i, j] > best:
                best, choice = value * weights[i, j], (i - turn.start, j)
    return choice
