"""Improve a network on every core. The kernels release the GIL, so each worker is a thread.

A worker takes turns. It anneals the whole network afresh, for longer each time, and then spends as
many moves on windows of the best network so far.
"""

import threading
from collections.abc import Iterator
from functools import partial

import numpy as np

from hensnb.core.design import DesignPoint
from hensnb.kernels.exchangers.annealing import CURRENT
from hensnb.search.progress import watch
from hensnb.synthesis.effort import Effort
from hensnb.synthesis.layout import Layout, Unit, loads_of, splits_of, units_of
from hensnb.synthesis.neighbourhood import neighbourhood
from hensnb.synthesis.parts import Parts, parts_of
from hensnb.synthesis.plant import Plant
from hensnb.synthesis.window import Window

P = dict(
    first=150,
    growth=1.4,
    longest=12000,
    hot=0.06,
    cold=0.003,
    ratio=1.0,
    part=16,
    part_moves=1000,
    slice=500,
    news=150,
    T0=0.25,
    T1=0.1,
    size=24,
    wmoves=600,
    wT=0.1,
    whole=70,
    harvest=0.2,
    tratio=1.0,
    tlongest=3000,
)


class Improvement:
    """One search from a ``start``, which need not keep every approach.

    ``best`` is the best feasible network so far, or None. The search ends early with one that has
    no split and only ``enough`` exchangers.
    """

    def __init__(
        self, plant: Plant, start: Layout, is_feasible: bool, effort: Effort, enough: float = 0
    ) -> None:
        self.plant, self.start, self.effort, self.enough = plant, start, effort, enough
        self.best: Layout | None = None
        self.rank = np.inf
        #: While nothing is feasible: how far off the nearest network was, and its worst exchanger.
        self.nearest: tuple[float, Unit | None] = np.inf, None
        self._parts, self._busy = Parts(plant), set[Unit]()
        self._lock, self._done = threading.RLock(), threading.Event()
        if is_feasible:
            self.offer(start)
        elif not plant.at_targets:
            self._polish(Window(np.random.default_rng(0)), start)

    def run(self, share: float = 1.0, patience: float = 1.0) -> Layout | None:
        """Search until a ``share`` of the effort is spent, and return the best network.

        With nothing feasible by the share ``patience``, it gives up.
        """
        effort = self.effort
        effort.searches += 1
        stop = threading.Event()

        def work(number: int) -> None:
            rng = np.random.default_rng([effort.seed, effort.searches, number])
            turns = self._turns(Window(rng), rng)
            while effort.allows(number, share if self.best else min(share, patience)):
                if self._done.is_set() or stop.is_set():
                    return
                if (made := next(turns, None)) is None:
                    return
                effort.made[number] += made

        def line() -> str:
            if not effort.trace:
                return "no network yet"
            _, count, splits, cost = effort.trace[-1]
            return f"{count} exchangers   {splits} splits" + (
                f"   cost {cost:,.0f}" if cost else ""
            )

        tasks = [partial(work, number) for number in range(effort.workers)]
        effort.interrupted |= watch(
            tasks,
            lambda: True,
            stop.set,
            lambda: effort.progress.show(effort.clock.elapsed, line()),
        )
        return self.best

    def offer(self, layout: Layout) -> None:
        """Keep a feasible network if it is no worse than the best."""
        plant, units, splits = self.plant, units_of(layout), splits_of(layout)
        cost = sum(unit.cost for unit in units)
        rank = len(units) + splits / 1e5 if plant.at_targets else cost
        with self._lock:
            if rank < self.rank - 1e-7 * (not plant.at_targets):
                money = cost * plant.money if plant.money else None
                point = DesignPoint(self.effort.clock.elapsed, len(units), splits, money)
                self.effort.trace.append(point)
            if rank <= self.rank:
                self.best, self.rank = layout, rank
            if plant.at_targets and rank <= self.enough:
                self._done.set()

    def _turns(self, window: Window, rng: np.random.Generator) -> Iterator[int]:
        """Yield the moves made, a few milliseconds at a time."""
        plant, length = self.plant, P["first"]
        while True:
            moves = int(length * plant.streams)
            origin = self.best if self.best and plant.at_targets else self.start
            units = units_of(origin)
            small = len(units) <= min(P["whole"], 3 * len(plant.members)) or not self.best
            if small and window.open(plant, origin, units):
                yield from self._anneal(window, origin, moves, rng)
            elif not self.best:
                return
            left = moves * P["tratio" if plant.at_targets else "ratio"]
            while left > 0 and self.best:
                for made in self._window(window, length, rng):
                    yield made
                    left -= made
            if self.best and not plant.at_targets and len(units_of(self.start)) > P["whole"]:
                self.start = self.best
            length = min(length * P["growth"], P["tlongest" if plant.at_targets else "longest"])

    def _window(self, window: Window, length: float, rng: np.random.Generator) -> Iterator[int]:
        """Anneal a few parts of the best network, or some exchangers that lie near each other."""
        plant = self.plant
        with self._lock:
            layout = self.best
            assert layout is not None
            units = [] if plant.at_targets else self._some_parts(layout, rng)
            moves = int(min(length, P["part_moves"]) * len(units))
            if not units:
                units, moves = neighbourhood(plant, layout, P["size"], self._busy, rng), P["wmoves"]
                self._busy.update(units)
        spare = (
            np.maximum(plant.duty - loads_of(layout, len(plant.duty)), 0)
            if not plant.at_targets
            else None
        )
        if units and window.open(plant, layout, units, spare):
            yield from self._anneal(window, layout, moves, rng, True)
        else:
            yield 10
        with self._lock:
            self._busy.difference_update(units)

    def _some_parts(self, layout: Layout, rng: np.random.Generator) -> list[Unit]:
        parts, units = parts_of(layout), []
        wanted = rng.integers(6, P["part"] + 1)
        for at in rng.permutation(len(parts)):
            if len(units) < wanted:
                units += units_of(parts[at])
        return units if len(units) <= P["whole"] else []

    def _anneal(
        self, window: Window, layout: Layout, moves: int, rng: np.random.Generator, local=False
    ) -> Iterator[int]:
        plant, offered = self.plant, np.inf
        if plant.at_targets:
            hot, cold = (P["wT"], P["wT"]) if local else (P["T0"], P["T1"])
        else:
            hot, cold = P["hot"] * (rng.uniform(0.3, 1) if local else 1), P["cold"]
        slices = -(-moves // P["slice"])
        for at, heat in enumerate(np.geomspace(hot, cold, slices), start=1):
            window.anneal(-(-moves // slices), heat)
            is_last = at == slices
            if window.best_cost < offered or (is_last and window.best_cost < np.inf):
                offered = window.best_cost
                if is_last or not local:
                    self._put_back(window, layout)
            if not self.best:
                self.nearest = min(self.nearest, window.worst(), key=lambda miss: miss[0])
            if not plant.at_targets and window.whole_streams and at > P["harvest"] * slices:
                self._parts.take(window.layout(CURRENT))
            yield -(-moves // slices)
        if self.best and not plant.at_targets and self._parts.news > P["news"]:
            self._parts.take(self.best)
            if mixed := self._parts.recombined(self.rank):
                self._polish(window, mixed)

    def _put_back(self, window: Window, layout: Layout) -> None:
        """Offer a window's best in today's best network if it fits there, else in its own."""
        plant = self.plant
        if not plant.at_targets and window.whole_streams:
            self._parts.take(window.layout())
        with self._lock:
            new = window.put_back(self.best if self.best and window.fits(self.best) else layout)
            if not plant.at_targets:
                if (loads_of(new, len(plant.duty)) > (1 + 1e-7) * plant.duty).any():
                    return  # another worker has meanwhile used what a limited utility had to spare
            self.offer(new)

    def _polish(self, window: Window, layout: Layout) -> None:
        """Parts are noted as the search passes, when an approach may still fall a little short."""
        for part in parts_of(layout):
            units = units_of(part)
            for at in range(0, len(units), 40):
                spare = np.maximum(self.plant.duty - loads_of(layout, len(self.plant.duty)), 0)
                opened = window.open(self.plant, layout, units[at : at + 40], spare)
                if not opened or window.best_cost == np.inf:
                    self._parts.forget(part)
                    return
                layout = window.put_back(layout)
        if (loads_of(layout, len(self.plant.duty)) <= (1 + 1e-7) * self.plant.duty).all():
            self.offer(layout)
