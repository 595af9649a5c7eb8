"""A cost for each match and linear rows on the matches: a changed model in the search's terms."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hensnb.core import Bools, Floats, Instance, Pair

#: Weights are searched for a common divisor down to this fraction of the smallest.
_FINEST_DIVISOR = 1000
#: With no such divisor, a network counts as better if it saves this share of the cost.
_LEAST_GAIN = 1e-6


@dataclass(frozen=True, eq=False)
class MatchTerms:
    """Minimise the ``weights`` of the matches, subject to ``rows @ y >= needs``.

    Each table has an axis for the hot streams and one for the cold ones. The rows run along a
    third. The LP's tolerances suit weights of about one.
    """

    allowed: Bools
    weights: Floats
    rows: Floats
    needs: Floats

    @classmethod
    def fewest(cls, instance: Instance) -> "MatchTerms":
        """Return the terms of the instance itself, in which every match costs one."""
        shape = instance.allowed.shape
        return cls(instance.allowed, np.ones(shape), np.zeros((*shape, 0)), np.zeros(0))

    def simplified(self) -> "MatchTerms":
        """Bar each pair that breaks a row whatever the others do, and drop rows that must hold."""
        rows = self.rows * self.allowed[..., None]
        greatest = rows.clip(min=0).sum(axis=(0, 1))
        allowed = self.allowed & ~((rows < 0) & (greatest + rows < self.needs)).any(axis=2)
        rows = rows * allowed[..., None]
        may_fail = rows.clip(max=0).sum(axis=(0, 1)) < self.needs
        return MatchTerms(allowed, self.weights, rows[..., may_fail], self.needs[may_fail])

    def worth_matching(self, carries_heat: Bools) -> Bools:
        """Mark the pairs that a best network may have. One may be there only to earn or to obey."""
        return self.allowed & (carries_heat | (self.weights < 0) | (self.rows > 0).any(axis=2))

    def cost(self, pairs: Collection[Pair]) -> float:
        return math.fsum(self.weights[pair] for pair in pairs)

    def allows(self, pairs: Collection[Pair]) -> bool:
        activity = sum((self.rows[pair] for pair in pairs), np.zeros(len(self.needs)))
        return all(self.allowed[pair] for pair in pairs) and bool((activity >= self.needs).all())

    @cached_property
    def divisor(self) -> float:
        """The greatest common divisor of the weights, or zero if they have none."""
        sizes = np.unique(np.abs(self.weights[self.allowed & (self.weights != 0)]))
        if not len(sizes):
            return 1.0
        for parts in range(1, _FINEST_DIVISOR + 1):
            multiples = sizes / sizes[0] * parts
            if np.abs(multiples - multiples.round()).max() < 1e-10:
                return float(sizes[0] / parts)
        return 0.0

    def better_than(self, pairs: Collection[Pair]) -> float:
        """Return the most that a network may cost, to count as better than this one."""
        cost = self.cost(pairs)
        if self.divisor:
            return cost - self.divisor * (1 - 1e-6)
        return cost - max(_LEAST_GAIN * abs(cost), 1e-13)

    def least_above(self, cost: float) -> float:
        """Return a bound on the cost, once all networks that cost at most so much are ruled out."""
        if self.divisor:
            return self.divisor * (math.floor(cost / self.divisor - 1e-7) + 1)
        return cost
