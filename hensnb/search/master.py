"""The Python face of the branch and cut in `hensnb.kernels.master`."""

from collections.abc import Collection

import numpy as np

from hensnb.arrays import Pair
from hensnb.bounds.sections import Section
from hensnb.instance import Instance
from hensnb.kernels.chains import WHOLE, chains_of
from hensnb.kernels.master import lp as simplex
from hensnb.kernels.master import tree as branching
from hensnb.kernels.master.cuts import Structure, capacities
from hensnb.kernels.maxflow import EMPTY, empty_flow
from hensnb.network import GOAL
from hensnb.routing import mask_of

POOL_ROWS = 3000


def fits(instance: Instance) -> bool:
    """Tell whether the dense tableau and the capacity table are small enough to be quick."""
    pairs = instance.n * instance.m
    return pairs <= 1000 and pairs * instance.k**2 <= 10_000_000


class Master:
    """Cuts and branching statistics carry over from one count to the next."""

    def __init__(self, instance: Instance, sections: list[Section], seed: int = 0) -> None:
        self.chains, self.rng = chains_of(instance), np.random.default_rng(seed)
        pairs = np.ascontiguousarray(np.argwhere(sections[0].most > 0))
        size, heats = len(pairs), instance.scaled(1.0)
        self.instance, self.pairs = instance, pairs
        members = np.array([self.chains.heat[:, s.run].any(axis=1) for s in sections])
        parts = members.sum(axis=1) - [s.bound.value for s in sections]
        self.data = Structure(
            pairs + [0, instance.n],
            self.chains.tails / WHOLE,
            capacities(heats.supply, heats.demand, instance.residuals / instance.total, pairs),
            np.array([(s.run.start, s.run.stop, p) for s, p in zip(sections, parts, strict=True)]),
            members,
            np.array([s.most[tuple(pairs.T)] > 0 for s in sections]),
            np.full((POOL_ROWS, len(members[0]) + 1), -1),
        )
        self.pool = simplex.Pool(
            np.zeros((POOL_ROWS, size), dtype=np.float32),
            np.zeros((size, POOL_ROWS), dtype=np.float32),
            np.zeros(POOL_ROWS),
            np.zeros(POOL_ROWS, dtype=np.int64),
            np.zeros(3, dtype=np.int64),
            1 - 1e-3 * self.rng.random(size),  # just under one: ties break, and bounds stay valid
        )
        self.lp, self.spare = simplex.empty_tableau(size), simplex.empty_tableau(size)
        self.tree = branching.Tree(
            np.zeros(3, dtype=np.int64),
            np.zeros((3, size + 1), dtype=np.int64),
            np.zeros((2, size + 1)),
            np.zeros((2, size)),
            np.zeros((2, size)),
        )
        self._add_degree_cuts(sections)
        self.ask(0)

    def _add_degree_cuts(self, sections: list[Section]) -> None:
        for section, usable in zip(sections, self.data.usable, strict=True):
            for v, degree in enumerate((*section.hot_degree, *section.cold_degree)):
                if degree:
                    row = (usable & (self.data.ends == v).any(axis=1)) / degree
                    simplex.add_cut(self.pool, self.lp, row)

    def ask(self, most: int, keeping: Collection[Pair] = ()) -> None:
        """Start to look for a network with at most ``most`` matches, ``keeping`` among them."""
        fixed = mask_of(self.instance, [*self.instance.required, *keeping])[tuple(self.pairs.T)]
        self.most, self.flow = most, empty_flow(self.chains, most)
        self.tree.status[:] = 0
        self.tree.path[branching.FIXED_AT, :-1] = np.where(fixed, 0, -1)
        self.lp.values[simplex.LOWER], self.lp.values[simplex.UPPER] = fixed, 1
        simplex.reset(self.pool, self.lp)

    def step(self, solves: int) -> int:
        """Search on, and return how that ended; see `hensnb.kernels.master.tree`."""
        seed = int(self.rng.integers(2**31))
        state = (self.data, self.pool, self.lp, self.spare, self.tree, self.chains, self.flow)
        return branching.explore(*state, self.most, GOAL, solves, seed)

    @property
    def network(self) -> list[Pair]:
        """The matches found."""
        return [(i, j - self.chains.n) for i, j in self.flow.ends.tolist() if i != EMPTY]
