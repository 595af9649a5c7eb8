"""Many good networks: some that are unlike each other, or all of the best.

A network is *minimal* if no match can be left out of it. A `NetworkPool` keeps the minimal ones.
It is filled by turns of short local searches and of a `NetworkEnumerator`, which is a branch and
cut that goes on after it finds a network.
"""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from numbers import Integral

import numpy as np

from hensnb.bounds.sections import MODEL_EFFORT, sections
from hensnb.core import Pair, Solution
from hensnb.core.display import Frame, card, counted, frame_of, span
from hensnb.core.proof import Bound
from hensnb.errors import InputError, NoSolutionError
from hensnb.flow.max_flow import FlowNetwork, chains_of
from hensnb.matching.branch_and_cut import BranchAndCut, Verdict, fits
from hensnb.matching.incumbent import SearchStart, start_of
from hensnb.matching.local_search import LocalSearch
from hensnb.matching.routing import route
from hensnb.matching.solve import solve
from hensnb.matching.supervision import warm_up
from hensnb.methods import check_settings
from hensnb.runtime.clock import DEFAULT_SECONDS, Clock
from hensnb.targeting.conversion import Source, as_instance

#: The seconds of one turn of the local search. Branch and cut gets as long or, while it is finding
#: networks, this multiple of it.
TURN_SECONDS, PRODUCTIVE_TURN_FACTOR = 0.05, 4
#: For variety, k networks are chosen from this multiple of k, and from at least so many.
CANDIDATES_EACH, MIN_CANDIDATES = 5, 200
#: Choosing for variety takes time in proportion to the number chosen. The rest come in order.
_MAX_VARIED = 500
#: The share of searches that start from nothing, for variety. The others repair a known network.
_FRESH_SHARE = 0.3
#: With more matches than this, a search from nothing is too slow to reach a good network.
_MAX_FRESH_MATCHES = 50
#: The most annealing steps after a repair, so that a large instance gets many searches too.
_MAX_STEPS = 8
#: A maximum flow from nothing takes up to about this many seconds, times the intervals and the
#: square of the streams. That is a tenth of a second at 200 streams, and many seconds at 1,600.
_FLOW_SECONDS = 2e-8

_log = logging.getLogger(__name__)


class NetworkList(list[Solution]):
    """A list of networks that says whether any is missing."""

    #: True if no other network exists, within the number of matches that was asked for.
    complete: bool = False
    #: Otherwise why the list ends: "k", "time limit" or "interrupted".
    stopped: str = ""
    #: False if the search ended before its first network, then the only one, was shown minimal.
    minimal: bool = True

    def to_frame(self) -> Frame:
        """Return one row for each network, with the matches that the first one lacks."""
        first = set(self[0].pairs) if self else set()
        rows = [(at, s.matches, s.units, len(set(s.pairs) - first)) for at, s in enumerate(self)]
        return frame_of(rows, ["network", "matches", "units", "not in network 0"])

    def __repr__(self) -> str:
        counts = sorted({solution.matches for solution in self})
        sizes = f" of {span(counts)} matches" if counts else ""
        endings = {
            "k": "as many as were asked for, and there may be more",
            "time limit": "the time ran out, so there may be more",
            "interrupted": "it was interrupted, so there may be more",
        }
        ending = "the list is complete" if self.complete else endings.get(self.stopped, "a part")
        if not self.minimal:
            ending += ", and this one may have a match to spare"
        return f"{counted(len(self), 'network')}{sizes}; {ending}"

    def _repr_html_(self) -> str:
        return card(repr(self), self.to_frame())


def alternatives(
    source: Source,
    k: int | None = 3,
    *,
    within: int | None = None,
    time_limit: float = DEFAULT_SECONDS,
    seed: int = 0,
) -> NetworkList:
    """Return up to ``k`` networks, fewest matches first. None merely adds matches to another.

    Among ``k`` with equally few matches, each is the farthest from the ones before it, by the
    number of matches that differ. The list's ``complete`` is True if there is no other network.
    Otherwise its ``stopped`` says whether ``k`` or the time limit ended it. If there was no
    time even to try the first network without each of its matches, the list holds only that
    network, and its ``minimal`` is False.

    Parameters
    ----------
    source
        A stream table, its targets, or interval heats.
    k
        The most networks to return, or None for all.
    within
        How many more matches than the fewest a network may have. By default that is any number
        with a ``k``, and 0 without.
    time_limit, seed
        The seconds for all of them together, and the random seed.

    Examples
    --------
    >>> networks = hn.alternatives(hn.Instance([1, 1], [1, 1]), k=None)
    >>> [network.pairs for network in networks], networks.complete
    ([((0, 0), (1, 1)), ((0, 1), (1, 0))], True)
    """
    check_settings(time_limit, seed, None)
    for name, value, least in (("k", k, 1), ("within", within, 0)):
        if value is not None and not (isinstance(value, Integral) and value >= least):
            raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more, or None.")
    extra: float = math.inf if k else 0
    if within is not None:
        extra = within
    instance = as_instance(source)
    warm_up("auto")
    clock = Clock(time_limit)
    # A maximum flow cannot be stopped, so the last one must start early enough to end in time.
    last_start = time_limit - _FLOW_SECONDS * (instance.n + instance.m) ** 2 * instance.k
    first_limit = time_limit / 3 if last_start > time_limit / 3 else time_limit
    best = solve(instance, time_limit=first_limit, seed=seed, progress=False)

    pool = NetworkPool(best, Clock(last_start - clock.elapsed))
    collector = _Collector(pool, k, extra, seed)
    stopped = "interrupted"
    if best.stopped != "interrupted":
        stopped = collector.run()
    bound, most = pool.bound, pool.fewest + extra
    chosen = pool.chosen(k, most)
    networks = NetworkList(
        solution.replace(
            method="auto", seconds=clock.elapsed, lower_bound=bound.value, bound_source=bound.source
        )
        for solution in chosen or [best]
    )
    networks.minimal = bool(chosen) or best.optimal
    networks.complete = collector.has_listed_all and len(networks) == pool.count_up_to(most)
    if not networks.complete:
        networks.stopped = stopped or "k"
    _log.info("Finished after %.2f s. %r.", clock.elapsed, networks)
    return networks


class NetworkPool:
    """Different networks, from none of which a match can be left out.

    Once the time on ``clock`` is up, `offer` raises `NoSolutionError` before its next flow or LP.
    """

    def __init__(self, best: Solution, clock: Clock) -> None:
        self.first, self.clock = best, clock
        self.instance, self.bound = best.instance, Bound(best.lower_bound, best.bound_source)
        self.by_count: dict[int, list[Solution]] = defaultdict(list)
        self._chains = chains_of(self.instance)
        self._seen: set[tuple[Pair, ...]] = set()
        self._is_feasible_by_lp = cache(lambda pairs: route(best.instance, pairs) is not None)

    @cached_property
    def start(self) -> SearchStart:
        self.clock.check()
        return start_of(self.instance)

    @property
    def fewest(self) -> int:
        return min(self.by_count, default=self.first.matches)

    def count_up_to(self, matches: float) -> int:
        """Return the number of networks with at most so many matches."""
        return sum(len(own) for count, own in self.by_count.items() if count <= matches)

    def offer(self, pairs: Iterable[Pair]) -> bool:
        """Keep a minimal network within these matches. False means that they are not feasible."""
        matches = tuple(sorted(pairs))
        if matches in self._seen:
            return True
        self.clock.check()
        network = FlowNetwork(self._chains, matches)
        if not self._is_feasible(network):
            return False
        minimal = self._minimal(network)
        if minimal not in self._seen:
            solution = self._solution_of(minimal)
            self.by_count[len(minimal)].append(solution)
        self._seen |= {matches, minimal}
        return True

    def chosen(self, k: int | None, most: float) -> list[Solution]:
        """Return all, or ``k``, of those with at most ``most`` matches, the fewest matches first.

        Among ``k`` with equally few, each is the farthest from its nearest one before it.
        """
        chosen: list[Solution] = []
        for count in sorted(count for count in self.by_count if count <= most):
            candidates = sorted(self.by_count[count], key=lambda solution: tuple(solution.pairs))
            if k is None:
                chosen += candidates
            elif len(chosen) < k:
                chosen += self._most_varied(candidates, chosen, k - len(chosen))
        return chosen

    def _most_varied(
        self, candidates: list[Solution], earlier: list[Solution], wanted: int
    ) -> list[Solution]:
        bits = np.array([self._bits(solution.pairs) for solution in candidates])
        distance = np.full(len(candidates), self.instance.allowed.size)

        def note(solution: Solution) -> None:
            differences = np.bitwise_count(bits ^ self._bits(solution.pairs)).sum(axis=1, dtype=int)
            np.minimum(distance, differences, out=distance)

        for solution in earlier[:_MAX_VARIED]:
            note(solution)
        picked: list[Solution] = []
        while distance.any() and len(earlier) + len(picked) < _MAX_VARIED and len(picked) < wanted:
            picked.append(candidates[distance.argmax()])
            note(picked[-1])
        rest = [candidates[at] for at in np.flatnonzero(distance)]
        return (picked + rest)[:wanted]

    def _minimal(self, network: FlowNetwork) -> tuple[Pair, ...]:
        """Leave out each match that can go. Only its own heat has to be routed again."""
        for slot, pair in enumerate(network.pairs):
            if len(network) > self.bound.value and pair not in self.instance.required:
                self.clock.check()
                trial = network.snapshot()
                trial.drop([slot])
                if self._is_feasible(trial):
                    network = trial
        return tuple(network.pairs)

    def _is_feasible(self, network: FlowNetwork) -> bool:
        if not (network.feasible and self.instance.required):
            return network.feasible
        pairs = tuple(network.pairs)
        self.clock.check()
        if FlowNetwork(self.start.space.chains, pairs).feasible:
            return True
        # The required loads do not fit where they were set aside. An LP tries everywhere else.
        self.clock.check()
        return self._is_feasible_by_lp(pairs)

    def _solution_of(self, pairs: tuple[Pair, ...]) -> Solution:
        self.clock.check()
        flows = route(self.instance, pairs) or self.start.flows(list(pairs), None)
        return Solution.on_pairs(self.instance, pairs, flows)

    def _bits(self, pairs: Iterable[Pair]) -> np.ndarray:
        return np.packbits(self.instance.mask(pairs))


class _Collector:
    """Fills a pool by turns of branch and cut and of local search.

    Branch and cut lists the networks of one count after another, and so can show that none is
    missing. The local search finds networks far from each other, and works at any size.
    """

    def __init__(self, pool: NetworkPool, k: int | None, extra: float, seed: int) -> None:
        self.pool, self.k, self.extra, self.seed = pool, k, extra, seed
        self.rng = np.random.default_rng(seed)
        #: Every network with at most so many matches is in the pool.
        self.listed_to = pool.bound.value - 1
        self.has_listed_all = False

    def run(self) -> str:
        """Collect networks. Returns "time limit" or "interrupted", or "" if there are enough."""
        listing, search, seconds = self._list(), self._search(), TURN_SECONDS
        first = self.pool.first
        try:
            if not self.pool.offer(first.pairs):  # it needs the whole tolerance, but it is checked
                self.pool.by_count[first.matches].append(first)
            while True:
                before = self.pool.count_up_to(math.inf)
                if self._take_turn(listing, seconds):
                    return ""
                is_productive = self.pool.count_up_to(math.inf) > before
                seconds = TURN_SECONDS * (PRODUCTIVE_TURN_FACTOR if is_productive else 1)
                if self._take_turn(search, TURN_SECONDS):
                    return ""
        except KeyboardInterrupt:
            return "interrupted"
        except NoSolutionError:
            return "time limit"

    def _take_turn(self, steps: Iterator[int], seconds: float) -> bool:
        """Work for some seconds, and tell whether there are enough networks."""
        self.pool.clock.check()
        turn = Clock(min(seconds, self.pool.clock.left))
        for _ in steps:
            if self._has_enough() or turn.left <= 0:
                break
        return self._has_enough()

    def _has_enough(self) -> bool:
        """Tell whether all are listed, or the k best are known to be among enough candidates."""
        if self.has_listed_all or self.k is None:
            return self.has_listed_all
        most = self.pool.fewest + self.extra
        listed = self.pool.count_up_to(min(self.listed_to, most))
        candidates = self.pool.count_up_to(min(self.listed_to + 1, most))
        return listed >= self.k or candidates >= max(CANDIDATES_EACH * self.k, MIN_CANDIDATES)

    def _list(self) -> Iterator[int]:
        """List the networks of one count after another, if the instance is small enough."""
        pool = self.pool
        if not fits(pool.instance):
            return
        enumerator = NetworkEnumerator(pool, self.seed)
        most = pool.fewest
        while not self.has_listed_all:
            enumerator.ask(most)
            while (verdict := enumerator.step(1)) is Verdict.OPEN:
                yield enumerator.work
            if verdict is not Verdict.EXHAUSTED:  # its LP is stuck, so the local search goes on
                return
            self.listed_to = most
            _log.info("%d networks have at most %d matches.", pool.count_up_to(most), most)
            if enumerator.proves_bound and pool.fewest > pool.bound.value:
                pool.bound = Bound(pool.fewest, "branch and cut lists no network with fewer")
            last = int(min(pool.fewest + self.extra, len(enumerator.pairs)))
            self.has_listed_all = most >= last
            # After a count with no network, few larger ones remain as a rule. One tree lists them.
            most = most + 1 if most in pool.by_count else last
            yield 0

    def _search(self) -> Iterator[int]:
        """Without end, bar a few matches of a known network and search for another."""
        pool, rng = self.pool, self.rng
        while True:
            # Most searches start from a network with the fewest matches.
            counts = sorted(pool.by_count)
            networks = pool.by_count[counts[min(rng.geometric(0.6), len(counts)) - 1]]
            known = networks[rng.integers(len(networks))].pairs
            barred = [known[at] for at in rng.permutation(len(known))[: rng.geometric(0.4)]]
            yield from self._search_without(set(barred) - set(pool.instance.required), known)

    def _search_without(self, barred: set[Pair], known: Sequence[Pair]) -> Iterator[int]:
        """Run one short search, yielding the moves made, and offer its best network."""
        space, rng = self.pool.start.space, self.rng
        space = replace(space, movable=space.movable & ~self.pool.instance.mask(barred))
        start = [pair for pair in known if pair not in barred]
        if len(known) <= _MAX_FRESH_MATCHES and rng.random() < _FRESH_SHARE:
            start = []
        steps_left = int(rng.integers(_MAX_STEPS)) if start else math.inf
        found: list[list[Pair]] = []
        search = LocalSearch(space, rng, lambda pairs, _: found.append(pairs), lambda: len(known))
        for moves in search.descend(start):
            yield moves
            if found:
                steps_left -= 1
            if steps_left < 0:
                break
        if found:
            self.pool.offer(found[-1])


class NetworkEnumerator(BranchAndCut):
    """Offers each network that it meets to a pool, until its verdict is EXHAUSTED.

    The rest of a network's node is split into subtrees, each of which lacks one of its matches.
    What is left holds only that network with matches added, so every minimal network is met. The
    pool tells whether matches really are a network: the cuts know nothing of required loads.
    """

    def __init__(self, networks: NetworkPool, seed: int) -> None:
        analysed = sections(networks.instance, MODEL_EFFORT, lambda: networks.clock.left > 0)
        networks.clock.check()
        super().__init__(networks.instance, analysed, seed)
        self.networks = networks
        #: False once some matches were rejected with no cut to prove them infeasible.
        self.proves_bound = True

    def _route(self, value: float) -> Verdict:
        verdict = super()._route(value)
        if verdict in (Verdict.OPEN, Verdict.EXHAUSTED):  # the node was cut, split or closed
            return verdict
        free = self.bounds[0] < self.bounds[1]
        free_matches = np.flatnonzero(free & (self.y > 0.5))
        if verdict is Verdict.FOUND and self.networks.offer(self.network):
            for j in free_matches.tolist():
                self._go_down(j, value)
            return self._backtrack()

        # These matches fail, but with one more they might not. So branch on any free variable.
        self.proves_bound = False
        if not free.any():
            return self._backtrack()
        self._go_down(int(free_matches[0] if len(free_matches) else free.argmax()), value)
        return Verdict.OPEN
