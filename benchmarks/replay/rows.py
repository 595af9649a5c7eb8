"""Valid inequalities, worked out again from the heats with none of the solver's code.

Whatever intervals or pairs it is given, `Rows` returns only what every network satisfies.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hensnb.bounds.proof import balance_margin, flow_margin
from hensnb.core.arrays import Bools, Floats, Ints
from hensnb.core.instance import Instance

#: A capacity below this share of all the heat is rounding. The margin covers their sum.
ROUNDING = 1e-13


class Zone(NamedTuple):
    """The whole instance, or one subnetwork."""

    streams: Bools
    pairs: Bools
    #: The most connected parts that a network has there, and each stream's fewest partners.
    parts: int
    partners: Ints


class Rows:
    """Each row ``a`` means ``a @ y >= 1``, where ``y`` marks a network's matches in ``pairs``."""

    def __init__(self, instance: Instance, pairs: Ints) -> None:
        self.heat = np.vstack([instance.supply, -instance.demand]) / instance.total
        self.below = _below(self.heat)
        self.margin, self.imbalance = flow_margin(instance), balance_margin(instance)
        capacity = _capacities(instance)
        left_out = instance.allowed.copy()
        left_out[tuple(pairs.T)] = False
        if capacity[left_out].any():
            raise ValueError("A pair that can exchange heat has no variable.")
        self.capacity = capacity[tuple(pairs.T)]
        self.hot, self.cold = pairs[:, 0], pairs[:, 1] + instance.n
        streams = np.arange(len(self.heat))[:, None]
        self.touches = (self.hot == streams) | (self.cold == streams)
        self.zones = [self._zone(run) for run in {range(instance.k), *instance.subnetworks}]
        self._needs: dict[bytes, int] = {}

    def across(self, cuts: Ints) -> Floats:
        """Return four forms of each cut: the heat that it strands must leave through matches."""
        cuts = cuts.reshape(-1, len(self.heat))
        stranded = self.below[np.arange(len(self.heat)), cuts].sum(axis=1) - self.margin
        cuts, stranded = cuts[stranded > 0], stranded[stranded > 0]
        capacity = self.capacity[np.arange(len(self.hot)), cuts[:, self.hot], cuts[:, self.cold]]
        share = np.minimum(capacity / stranded[:, None], 1)
        # Shares below one that sum to one or more have whole numbers above p times them that
        # sum to more than p.
        rounded = [(np.floor(p * share + 1e-9) + 1) / (p + 1) * (share > 0) for p in (1, 2, 3)]
        return np.vstack([share, *rounded])

    def among(self, sets: list[Bools]) -> Floats:
        """Return, for each set of pairs that a network cannot do without, how many it needs."""
        rows = [chosen / need for chosen in sets if (need := self._need(chosen)) > 0]
        return np.array(rows).reshape(-1, len(self.hot))

    def _need(self, chosen: Bools) -> int:
        if (key := chosen.tobytes()) not in self._needs:
            self._needs[key] = max(self._need_in(zone, chosen) for zone in self.zones)
        return self._needs[key]

    def _need_in(self, zone: Zone, chosen: Bools) -> int:
        """The chosen pairs must join up what the others leave apart, or serve one stream alone."""
        others = zone.pairs & ~chosen
        ends, size = (self.hot[others], self.cold[others]), len(self.heat)
        graph = sparse.coo_array((np.ones(others.sum()), ends), shape=(size, size))
        groups = len(set(connected_components(graph, directed=False)[1][zone.streams]))
        alone = ~self.touches[:, others].any(axis=1)
        return max(groups - zone.parts, int(zone.partners[alone].max(initial=0)))

    def _zone(self, run: range) -> Zone:
        heat, most = self.heat[:, run], self.capacity[:, run.start, run.stop]
        covered = np.cumsum(np.sort(self.touches * most, axis=1)[:, ::-1], axis=1)
        needed = np.abs(heat.sum(axis=1)) - self.margin
        partners = (covered < needed[:, None]).sum(axis=1) + (needed > 0)
        streams = heat.any(axis=1)
        return Zone(streams, most > 0, most_parts(heat[streams], self.imbalance), partners)


def _below(heat: Floats) -> Floats:
    """Return each stream's signed heat from each interval down, and a last zero."""
    return np.pad(np.cumsum(heat[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))


def _capacities(instance: Instance) -> Floats:
    """Return what ``i`` can send ``j`` within intervals ``s`` to ``t - 1``, as a minimum cut.

    Each interval lies on the source's side, and pays its demand, or on the sink's, and pays its
    supply. A step down from the first side to the second pays the residual.
    """
    table = np.zeros((instance.n, instance.m, instance.k + 1, instance.k + 1))
    for s in range(instance.k):
        source = sink = np.zeros((instance.n, instance.m))
        for t in range(s, instance.k):
            source, sink = (
                np.minimum(source, sink) + instance.demand[:, t],
                np.minimum(source + instance.residuals[t], sink) + instance.supply[:, t, None],
            )
            table[:, :, s, t + 1] = np.minimum(source, sink) / instance.total
    return np.where(table > ROUNDING, table, 0.0)


def most_parts(heat: Floats, imbalance: float) -> int:
    """Return the most self-sufficient sets that the streams split into, by listing them all."""
    below, half = _below(heat), len(heat) // 2
    whole = below.sum(axis=0)
    # A self-sufficient set balances at every pinch, so the keys of its two halves cancel.
    weights = (whole[:-1] > -imbalance) * np.sqrt(np.arange(2, 1 + len(whole)))
    keys, window = below[:, :-1] @ weights, 2 * imbalance * weights.sum()
    left, right = _subset_sums(keys[:half]), _subset_sums(keys[half:])
    order = right.argsort()
    first, last = (np.searchsorted(right[order], edge - left) for edge in (-window, window))
    found = []
    for step in range((last - first).max()):
        at = np.flatnonzero(first + step < last)
        masks = at | order[first[at] + step] << half
        own = (masks[:, None] >> np.arange(len(heat)) & 1) @ below
        found.append(masks[(np.maximum(own, whole - own) <= imbalance).all(axis=1)])
    masks = np.sort(np.concatenate(found))
    length = np.zeros(len(masks), dtype=np.int64)
    for b in range(1, len(masks)):
        inside = np.flatnonzero(masks[:b] & ~masks[b] == 0)
        length[b] = 1 + length[inside[np.isin(masks[inside] ^ masks[b], masks)]].max()
    return int(length[-1])


def _subset_sums(keys: Floats) -> Floats:
    sums = np.zeros(1)
    for key in keys:
        sums = np.concatenate([sums, sums + key])
    return sums
