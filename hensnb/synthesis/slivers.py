"""The default limits on loads and shares, which hold unless that costs too much.

A *sliver* is an exchanger or a branch under those limits. The first search ignores them, and most
networks turn out to have none. While its best one has some, a part of the budget is held back.
That goes into searches within the limits: first for all slivers at once, and then for each alone.
"""

import logging
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import numpy as np

from hensnb.core import Costs
from hensnb.core.display import estimate
from hensnb.synthesis.annealers import DesignSearch
from hensnb.synthesis.initial import MANY_STREAMS, InitialNetwork, utilities_alone
from hensnb.synthesis.limits import KEPT, SLIVER_ALLOWANCE, SPENT, TINY_LOAD, TINY_SHARE, listing
from hensnb.synthesis.objectives import DesignTask, has_too_small_a_utility, improved
from hensnb.synthesis.paths import least_share
from hensnb.synthesis.plant import Layout, Plant, units_of

_log = logging.getLogger(__name__)

#: The share of the budget that is held back. A very large plant holds back less, because its first
#: search is still removing exchangers when the budget ends.
_RESERVE, _RESERVE_IF_LARGE, _LARGE = 0.3, 0.1, 100
#: The moves for each stream and worker in one search within the limits.
_MOVES = 1500
#: If there are no more slivers than this, each is tried alone.
_MOST_TRIED = 6
#: In a search for the least utility cost, an exchanger counts as this share of the allowance, and
#: as no less than this much scaled heat.
_WORTH_OF_AN_EXCHANGER, _LEAST_WORTH = 0.1, 5e-4

Site = tuple[int, int]


class SliverRemoval:
    """Watches a design's search, and then rids its network of slivers.

    ``costs`` are given if the annual cost is the objective. ``plant`` has the limits that hold.
    """

    def __init__(self, task: DesignTask, costs: Costs | None) -> None:
        self.task = task
        self.costs = costs
        self.plant = self.strict = _with_default_limits(task)
        utilities = task.plant.problem.utilities
        prices = np.array([(costs.yearly_price(u) or 0) if costs else u.cost for u in utilities])
        #: The prices of scaled heat. If all are zero, the heat itself is what may not grow.
        self.prices = task.plant.heat * (prices if prices.any() or costs else np.ones(len(prices)))
        #: The last best network that had no sliver.
        self.clean: Layout | None = None
        #: The utility cost with slivers, what the limits add, and what all of them would add.
        self.base = self.spent = 0.0
        self.spent_on_all: float | None = None
        #: The greatest cost that the allowance covers.
        self.most = np.inf
        if None in (task.limits.min_load, task.limits.min_share):
            task.budget.on_best = self._watch

    def _watch(self, layout: Layout) -> None:
        has_slivers = any(self.strict.each_breach(layout))
        reserve = _RESERVE_IF_LARGE if self.strict.streams > _LARGE else _RESERVE
        self.task.budget.reserve = reserve if has_slivers else 0.0
        if not has_slivers:
            self.clean = layout

    def applied_to(self, layout: Layout, bound: int) -> Layout:
        """Return the network with as few slivers as the allowance pays for."""
        budget = self.task.budget
        budget.on_best, budget.reserve = None, 0.0
        if budget.interrupted or not self.strict.breaches(layout):
            return layout
        _log.info("Searching for a network with no slivers")
        self.base = abs(self._utility_cost(layout))
        first = self._cost(layout)
        self.most = most = first + SLIVER_ALLOWANCE * self.base + 1e-9 * self.strict.heat
        trace = list(budget.trace)

        part = 0.5 if len(self._sites(layout)) <= _MOST_TRIED else 0.9
        found, layout = self._within(self.strict, layout, bound, part, self.clean)
        if found:
            self.spent_on_all = self._cost(found) - first
        if found and self._cost(found) <= most:
            layout = found
        else:
            kept = self._sites(layout)
            for site in kept if 1 < len(kept) <= _MOST_TRIED else ():
                others = [other for other in kept if other != site]
                found, _ = self._within(self._excusing(others, layout), layout, bound, 0.35)
                if found and self._cost(found) <= most:
                    layout, kept = found, others
            self.plant = self._excusing(kept, layout)

        budget.trace[:] = trace
        limited = self.task._replace(plant=self.plant).limited
        if self.costs:
            start = InitialNetwork(layout, True)
            layout = DesignSearch(limited.costed(self.costs), start, budget).run() or layout
        else:
            layout = improved(limited, layout, budget, bound)
        self.spent = self._cost(layout) - first
        return layout

    def _sites(self, layout: Layout) -> list[Site]:
        return list(dict.fromkeys(breach.site for breach in self.strict.breaches(layout)))

    def _excusing(self, sites: Collection[Site], layout: Layout) -> Plant:
        """Return the plant where a layout's slivers at some sites may stay, and even halve."""
        given = self.task.plant
        min_load, min_share = self.strict.min_load.copy(), self.strict.min_share.copy()
        for one, other in sites:
            if one == other:
                least = min(least_share(layout[one]) / 2, min_share[one])
                min_share[one] = max(least, given.min_share[one])
            else:
                loads = [u.load / 2 for u in units_of(layout) if (u.hot, u.cold) == (one, other)]
                least = max(min([*loads, min_load[one, other]]), given.min_load[one, other])
                min_load[one, other] = min_load[other, one] = least
        return replace(self.strict, min_load=min_load, min_share=min_share)

    def _utility_cost(self, layout: Layout) -> float:
        return float(self.prices @ self.strict.paid_loads(layout))

    @cached_property
    def _costed(self) -> Plant | None:
        return self.task.limited.costed(self.costs) if self.costs else None

    def _cost(self, layout: Layout) -> float:
        """Return what the allowance is spent on: the annual cost, if that is the objective."""
        return self._costed.money(layout) if self._costed else self._utility_cost(layout)

    def _within(
        self, plant: Plant, layout: Layout, bound: int, part: float, clean: Layout | None = None
    ) -> tuple[Layout | None, Layout]:
        """Spend a part of the budget on a network within a plant's limits, near this one.

        The second result is the layout, or one within the allowance that has fewer slivers.
        """
        budget = self.task.budget
        plant = self.task._replace(plant=plant).limited
        moves = _MOVES * plant.streams * budget.workers
        start = InitialNetwork(layout, True)
        if self.costs:
            search = DesignSearch(plant.costed(self.costs), start, budget)
            if clean:
                search.optimise_and_offer(clean)
            return search.run(budget.share_after(part), moves=4 * moves), layout

        if not has_too_small_a_utility(plant, layout):
            search = DesignSearch(plant.held_at(layout), start, budget, bound)
            if clean and np.allclose(plant.utility_loads(clean), plant.utility_loads(layout), 0):
                search.offer(clean)
            if found := search.run(budget.share_after(part / 2), moves=moves):
                return found, layout
            layout = self._better(layout, search)
        dearest = np.abs(self.prices).max(initial=0) or 1.0
        worth = _WORTH_OF_AN_EXCHANGER * SLIVER_ALLOWANCE * self.base / dearest
        plant = plant.for_least_energy(max(worth, _LEAST_WORTH))
        search = DesignSearch(plant, InitialNetwork(layout, True), budget)
        found = search.run(budget.share_after(part / 2), moves=2 * moves)
        if found and self._cost(found) <= self.most:
            return found, layout
        layout = self._better(layout, search)
        # A small plant may do better from afar. A large one goes on from where it is.
        alone = utilities_alone(plant) if plant.streams <= MANY_STREAMS else None
        start = InitialNetwork(alone) if alone else InitialNetwork(found or search.start, True)
        other = DesignSearch(plant, start, budget).run(budget.share_after(part), moves=4 * moves)
        return min(filter(None, (found, other)), key=self._cost, default=None), layout

    def _better(self, layout: Layout, search: DesignSearch) -> Layout:
        """Return what a search has repaired so far, if that has fewer slivers and is affordable."""
        has_fewer = search.fewest_breaches < len(search.plant.breaches(layout))
        return search.start if has_fewer and self._cost(search.start) <= self.most else layout

    def notes(self, layout: Layout) -> list[str]:
        """Say what was spent on the limits, and what any slivers that are left save."""
        notes = []
        if self.spent > 1e-6 * self.base > 0:
            notes.append(f"{SPENT} {self._in_words(self.spent)}.")
        reason = "No network without any was found, but a longer search may find one."
        if self.spent_on_all is not None:
            saving = self._in_words(self.spent_on_all - self.spent)
            reason = f"Against the best network found without any, that saves {saving}."
        slivers = [breach.text for breach in self.strict.breaches(layout)]
        return notes + listing(KEPT, slivers, reason)

    def _in_words(self, cost: float) -> str:
        """Return a cost as money, if the prices are known, and as a share of the utility cost."""
        problem = self.strict.problem
        words = []
        if self.costs:
            words.append(f"{estimate(cost, problem.currency)} a year")
        elif all(u.is_priced for u in problem.utilities) and any(u.cost for u in problem.utilities):
            words.append(estimate(cost, problem.cost_unit or ""))
        elif not self.base:
            heat = estimate(cost / np.abs(self.prices).max() * self.strict.heat, problem.heat_unit)
            words.append(f"{heat} of utilities")
        if self.base:
            words.append(f"{estimate(100 * cost / self.base)}% of the utility cost")
        return ", or ".join(words)


def _with_default_limits(task: DesignTask) -> Plant:
    """Return the plant with the default in place of each limit that was not given."""
    plant = task.plant
    if task.limits.min_load is None:
        least = np.full(len(plant.members), TINY_LOAD)
        # A stream that is itself that small gets one exchanger for all of its duty.
        least[: plant.streams] = np.minimum((1 - 1e-7) * plant.duty[: plant.streams], TINY_LOAD)
        plant = replace(plant, min_load=np.minimum.outer(least, least))
    if task.limits.min_share is None:
        plant = replace(plant, min_share=np.full(len(plant.members), TINY_SHARE))
    return plant
