"""One temperature interval: SG, IG and the bins MILP (Section 4)."""

import numpy as np

from hensnb.bounds.proof import milp_slack, whole
from hensnb.core.arrays import Floats, Pair
from hensnb.core.instance import Instance
from hensnb.core.solution import Solution
from hensnb.core.tolerance import DUST
from hensnb.errors import UnsupportedError
from hensnb.models.bins import Packing, bins_milp
from hensnb.models.solver import Solver


class Interval:
    """The heat still to place in one interval. Each step exchanges some and records it."""

    def __init__(self, h: Floats, c: Floats, dust: float, ties: str = "first") -> None:
        self.h, self.c, self.dust = h.copy(), c.copy(), dust
        self.ties = ties
        self.loads: dict[Pair, float] = {}

    def exchange(self, i: int, j: int, most: float = np.inf) -> None:
        q = min(self.h[i], self.c[j], most)
        if q > 0:
            self.loads[i, j] = self.loads.get((i, j), 0.0) + q
            self.h[i] -= q
            self.c[j] -= q

    def _by_size(self, heats: Floats, members: np.ndarray | None, backwards: bool) -> list[int]:
        streams = range(len(heats)) if members is None else members.tolist()
        active = [v for v in streams if heats[v] > self.dust]
        return sorted(active[::-1] if backwards else active, key=lambda v: -heats[v])

    def simple_greedy(self, hot: np.ndarray | None = None, cold: np.ndarray | None = None) -> None:
        """Algorithm SG: walk both sides from the largest stream down, until demand is met."""
        hots = self._by_size(self.h, hot, self.ties == "last")
        colds = self._by_size(self.c, cold, False)
        while hots and colds:
            self.exchange(hots[0], colds[0])
            if self.h[hots[0]] <= self.dust:
                hots.pop(0)
            if self.c[colds[0]] <= self.dust:
                colds.pop(0)

    def improved_greedy(self) -> None:
        """Algorithm IG: match streams of equal heat, then run SG."""
        for i in self._by_size(self.h, None, self.ties == "last"):
            equal = (np.abs(self.c - self.h[i]) <= self.dust) & (self.c > self.dust)
            if equal.any():
                self.exchange(i, int(equal.argmax()))
        self.simple_greedy()

    def pack(self, solver: Solver, conserved: bool, slack: float = 0.0) -> Packing:
        """Solve the bins MILP, and make each bin a tree by SG."""
        hot, cold = np.flatnonzero(self.h > self.dust), np.flatnonzero(self.c > self.dust)
        packing = bins_milp(self.h[hot], self.c[cold], solver, conserved=conserved, slack=slack)
        for in_hot, in_cold in packing.bins:
            self.simple_greedy(hot[in_hot], cold[in_cold])
        self.improved_greedy()  # whatever the solver's tolerance, or its limit, left over
        return packing


def _only_interval(instance: Instance) -> Interval:
    if instance.k != 1:
        raise UnsupportedError(
            f"This method needs one temperature interval, and {instance.name!r} has "
            f"{instance.k}. Use 'wfg' or 'wfm', which apply it to each interval in turn."
        )
    return Interval(instance.h, instance.c, DUST * instance.total)


def _solution(instance: Instance, interval: Interval) -> Solution:
    return Solution.from_flows(instance, {p: np.array([q]) for p, q in interval.loads.items()})


def sg(instance: Instance) -> Solution:
    """Simple Greedy (Section 4.2): pair the largest hot and cold streams, again and again.

    It takes at most twice the fewest matches. The instance must have one interval.

    Parameters
    ----------
    instance
        The interval heats.

    Examples
    --------
    >>> hn.solve(hn.load("sg-tight-4"), "sg").matches
    8
    """
    interval = _only_interval(instance)
    interval.simple_greedy()
    return _solution(instance, interval)


def ig(instance: Instance) -> Solution:
    """Improved Greedy (Section 4.2): match streams of equal heat, then run Simple Greedy.

    It takes at most 1.5 times the fewest matches. The instance must have one interval.

    Parameters
    ----------
    instance
        The interval heats.

    Examples
    --------
    >>> hn.solve(hn.load("ig-tight-4"), "ig").matches
    11
    """
    interval = _only_interval(instance)
    interval.improved_greedy()
    return _solution(instance, interval)


def bins(instance: Instance, *, solver: Solver | None = None) -> Solution:
    """The bins MILP (Section 4.1): split the streams into as many balanced groups as possible.

    It is exact, because an optimal network is a forest. The instance must have one interval.

    Parameters
    ----------
    instance
        The interval heats.
    solver
        The LP or MILP solver, with its limits.

    Examples
    --------
    >>> hn.solve(hn.load("ig-tight-2"), "bins").matches
    4
    """
    interval = _only_interval(instance)
    outcome = interval.pack(solver or Solver(), True, milp_slack(instance)).outcome
    streams = instance.n + instance.m
    # The model minimises minus the number of bins, and puts every stream in one with a partner.
    all_matched = min(instance.h.min(), instance.c.min()) > max(
        instance.inherited_margin, interval.dust
    )
    return _solution(instance, interval).replace(
        lower_bound=streams + whole(outcome.bound, otherwise=-streams) if all_matched else 0,
        bound_source="the bins MILP",
        stopped="time limit" if outcome.timed_out else "",
    )
