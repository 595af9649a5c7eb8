"""What the workers of one solve share: a first network, and then the best network and bound."""

import logging
import threading
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from hensnb.bounds.certificate import Claim
from hensnb.core import Heats, Instance
from hensnb.core.arrays import Floats, Flows, Pair, pairs_in
from hensnb.core.proof import Bound
from hensnb.core.solution import TracePoint
from hensnb.flow.max_flow import FlowNetwork, chains_of
from hensnb.flow.mhg import mhg_exchange, most_heat
from hensnb.flow.packing import pack, smallest_first
from hensnb.matching.local_search import SearchSpace
from hensnb.matching.routing import impossible, route
from hensnb.runtime.clock import Clock

_log = logging.getLogger(__name__)


class SearchStart(NamedTuple):
    """What every worker begins with. ``pairs`` is the first incumbent."""

    instance: Instance
    #: The most heat that each pair can exchange.
    most: Floats
    space: SearchSpace
    pairs: list[Pair]
    #: The least loads of the required matches, which the space's heats leave out.
    reserved: Flows
    rest: Heats
    #: SS's own flows, if they are the first network's.
    greedy: Flows | None = None

    def flows(self, pairs: list[Pair], routed: FlowNetwork | None) -> Flows:
        """Return the heat on each match of a network that the search or a prover found."""
        if self.greedy and pairs == self.pairs:
            return self.greedy
        if self.reserved and (flows := route(self.instance, pairs)):
            return flows
        flows = (routed or FlowNetwork(self.space.chains, pairs)).flows(self.rest.total)
        return flows | {pair: flows[pair] + row for pair, row in self.reserved.items()}


def least_seconds(instance: Instance) -> float:
    """Estimate how long the first network takes. See benchmarks/limits.py for the real times."""
    return instance.k * (6e-10 * instance.n * instance.m + 6e-7 * (instance.n + instance.m))


def start_of(instance: Instance) -> SearchStart:
    """Take SS's network, and repair it where it breaks a rule."""
    most = most_heat(instance.supply, instance.demand, instance.residuals)
    for reserved, rest in _reservations(instance):
        useful = (most_heat(rest.supply, rest.demand, rest.residuals) if reserved else most) > 0
        movable = useful & instance.allowed & ~instance.mask(instance.required)
        space = SearchSpace(chains_of(rest), movable, tuple(instance.required))
        greedy = pack(rest, movable.astype(float), smallest_first(rest))
        if not (instance.forbidden or instance.required):
            return SearchStart(instance, most, space, list(greedy), reserved, rest, greedy)
        network = FlowNetwork(space.chains, [*space.locked, *greedy])
        if network.complete(movable):
            return SearchStart(instance, most, space, network.pairs, reserved, rest)
    raise impossible(instance)


def _reservations(instance: Instance) -> Iterator[tuple[Flows, Heats]]:
    """Yield ways to set the required matches' least loads aside, each with the heats left.

    The first scales down each pair's MHG flows, which ignores forbidden matches.
    The second takes them from an LP.
    """
    reserved: Flows = {}
    rest = Heats(instance.supply.copy(), instance.demand.copy())
    for i, j in instance.required:
        most = mhg_exchange(rest.supply[i].copy(), rest.demand[j].copy(), rest.residuals.copy())
        if most.sum() < instance.least_load((i, j)):
            break
        reserved[i, j], rest = _set_aside(rest, (i, j), most, instance.least_load((i, j)))
    else:
        yield reserved, rest

    if instance.required and (flows := route(instance, pairs_in(instance.allowed))):
        reserved, rest = {}, instance
        for pair in instance.required:
            reserved[pair], rest = _set_aside(rest, pair, flows[pair], instance.least_load(pair))
        yield reserved, rest


def _set_aside(heats: Heats, pair: Pair, row: Floats, load: float) -> tuple[Floats, Heats]:
    """Scale a pair's flows down to ``load``. Returns them, and the heats left."""
    (i, j), supply, demand = pair, heats.supply.copy(), heats.demand.copy()
    row = row * min(load / row.sum(), 1)
    demand[j] = np.maximum(demand[j] - row, 0)
    owed = 0.0
    for t in reversed(range(heats.k)):  # take the coldest heat that will do
        taken = min(supply[i, t], owed + row[t])
        supply[i, t], owed = supply[i, t] - taken, owed + row[t] - taken
    return row, Heats(supply, demand)


class Incumbent:
    """Thread-safe. ``done`` is set by a proof, or by whoever ends the solve."""

    def __init__(self, pairs: Collection[Pair], bound: Bound, clock: Clock) -> None:
        self.pairs, self.bound, self.clock = list(pairs), bound, clock
        #: At 1,600 streams routing takes seconds, too long to leave until time is up.
        self.routed: FlowNetwork | None = None
        #: The best of the bounds that a certificate can prove. A MILP's may be higher.
        self.claim = Claim(bound.value, "streams")
        self.trace: list[TracePoint] = []
        self._improved = clock.elapsed
        self.done = threading.Event()
        self._lock = threading.Lock()
        self._note()

    @property
    def count(self) -> int:
        return len(self.pairs)

    @property
    def running(self) -> bool:
        return not self.done.is_set() and self.clock.left > 0

    @property
    def seconds_unimproved(self) -> float:
        return self.clock.elapsed - self._improved

    def offer_network(self, pairs: Collection[Pair], routed: FlowNetwork | None = None) -> None:
        """Keep a feasible set of matches if it is the smallest yet, with its flow if known."""
        with self._lock:
            if len(pairs) < self.count and not self.done.is_set():
                self.pairs = list(pairs)
                self.routed = routed.snapshot() if routed else None
                self._improved = self.clock.elapsed
                self._note()

    def offer_bound(self, bound: Bound, claim: Claim | None = None) -> None:
        """Keep a bound if it is the highest yet, and likewise the claim that proves it."""
        with self._lock:
            if claim and claim.bound > self.claim.bound and not self.done.is_set():
                self.claim = claim
            if bound.value > self.bound.value and not self.done.is_set():
                self.bound = bound
                self._note()

    def close(self) -> None:
        """End the solve. Nothing here changes after this returns."""
        with self._lock:
            self.done.set()

    def _note(self) -> None:
        self.trace.append(TracePoint(self.clock.elapsed, self.count, self.bound.value))
        _log.info("%.2f s: best %d, bound %d (%s).", *self.trace[-1], self.bound.source)
        if self.bound.value >= self.count:
            self.done.set()
