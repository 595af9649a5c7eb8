"""The phases of a design for each objective: which searches run, and from which network.

The fewest matches need not give the fewest exchangers, because one pair may need several. A search
on one set's pairs alone is quick, and reaches networks that the search on all pairs seldom finds.
"""

import logging
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple, NoReturn

import numpy as np

from hensnb.core import Bools, Costs, Solution
from hensnb.errors import InfeasibleError, NoSolutionError
from hensnb.flow.packing import lfm, lhm, ss
from hensnb.matching.solve import solve
from hensnb.runtime.clock import Clock
from hensnb.runtime.progress import Progress
from hensnb.synthesis.annealers import MAX_FULL_ANNEAL, DesignBudget, DesignSearch
from hensnb.synthesis.initial import (
    MANY_STREAMS,
    InitialNetwork,
    advice_to_add,
    constructed,
    is_on_target,
    pair_names,
    ticked_off,
    utilities_alone,
)
from hensnb.synthesis.limits import LIMIT_TOLERANCE, DesignLimits
from hensnb.synthesis.paths import exchangers_on, in_series, splits_of
from hensnb.synthesis.plant import Layout, Plant, units_of
from hensnb.synthesis.window import Window
from hensnb.targeting.result import Targets

_log = logging.getLogger(__name__)

#: The most moves that go into the matches, when there is a budget of moves.
_MATCH_MOVES = 20_000
#: The moves that look for more pairs, if those that were given admit no network.
_HELPFUL_PAIR_MOVES = 20_000
#: A short search's moves for each stream and worker, and the most of the budget that all may take.
_SHORT_MOVES, _SHORT_SHARE = 1500, 0.6


class DesignTask(NamedTuple):
    """What to design. If a solution is ``given``, only its pairs may be used.

    ``start`` is the user's own network, from which the search goes on.
    """

    plant: Plant
    targets: Targets
    given: Solution | None
    limits: DesignLimits
    budget: DesignBudget
    start: InitialNetwork | None = None

    @property
    def restricted(self) -> Plant:
        """The plant with only the pairs that may be used."""
        return self.plant.only(pair_names(self.given)) if self.given else self.plant

    @property
    def limited(self) -> Plant:
        """The same, and with no splits if they are forbidden."""
        return self.restricted if self.limits.splits else self.restricted.unsplit()

    def within_splits(self, start: InitialNetwork) -> InitialNetwork:
        """Return a start with its branches put in series, if splits are forbidden."""
        return start if self.limits.splits else start._replace(layout=_unsplit(start.layout))


def fewest_exchangers(task: DesignTask) -> tuple[Layout, Solution, list[str], bool]:
    """Return a network at the targets, and the matches that it was first built on.

    If the practical limits keep it from the targets, the list names what breaks them there. The
    last result tells whether the first network was at the targets.
    """
    # A large plant needs the matches only for their bound, which comes early.
    matches = task.given or _matches(task, 0.04 if task.plant.streams > MANY_STREAMS else 0.15)
    bound = count_bound(matches, task.targets)
    if task.start and (layout := _fewest_from(task, task.start, bound)):
        return layout, matches, [], True
    start = _first_network(task, matches)
    if not start.is_on_target:
        task = task._replace(plant=task.plant.held_at(start.layout))
    if task.limits.splits and not task.plant.has_practical_limits:
        return _fewest_with_splits(task, start, bound), matches, [], start.is_on_target
    layout, breaches = _fewest_within_limits(task, start, bound)
    return layout, matches, breaches, start.is_on_target


def count_bound(matches: Solution, targets: Targets) -> int:
    """Return the count at which a search for the fewest exchangers can stop."""
    is_bound = matches.objective == "matches" and targets.instance_bounds_designs
    return matches.lower_bound if is_bound else 0


def least_cost(task: DesignTask, costs: Costs) -> Layout:
    """Return the network of least annual cost that the search finds."""
    budget = task.budget
    plant = task.limited.costed(costs)
    if task.start:
        _log.info("Searching for the least cost, from the network that was given")
        search = DesignSearch(plant, task.within_splits(task.start), budget)
        if best := search.run(give_up_at=0.3):
            return best
    alone = utilities_alone(plant)
    if alone:
        _log.info("Searching for the least cost, from utilities alone")
        search = DesignSearch(plant, InitialNetwork(alone), budget)
        if search.best:
            return search.run() or search.best

    # The utilities cannot serve every stream, so the search starts from a network at the targets.
    matches = None
    with suppress(InfeasibleError):  # a required match may need more utility than the least
        matches = task.given or _matches(task, 0.03)
    start = _first_network(task, matches, any_loads=True)
    _log.info("Searching for a network with few exchangers to start from")
    enough = 2 * len(plant.members) + 0.99  # the fraction allows any number of splits
    relaxed = task.restricted.without_practical_limits().held_at(start.layout)
    found = DesignSearch(relaxed, start, budget, enough).run(0.3)
    first = found or start.layout
    budget.trace.clear()

    _log.info("Searching for the least cost")
    is_feasible = task.limits.splits and found is not None
    search = DesignSearch(plant, task.within_splits(InitialNetwork(first, is_feasible)), budget)
    if best := search.run():
        return best
    if task.limits.splits and start.is_feasible and not plant.breaches(first):
        return first
    _refuse(task, search)


def sized(task: DesignTask, layout: Layout, costs: Costs) -> Layout:
    """Choose the loads and shares of least capital cost, for a fixed structure and utility use.

    With no cost data, it minimises the sum of U times A.
    """
    units = units_of(layout)
    if len(units) >= 3 * len(task.plant.members):  # an unimproved first network would take too long
        return layout
    _log.info("Sizing the exchangers")
    plant = task.plant.only(set(map(task.plant.names_of, units)))
    loads = plant.utility_loads(layout)
    gaps = costs.gaps(plant.problem, list(compress(plant.problem.utilities, loads)), prices=False)
    if gaps:
        costs = Costs(0, 1, 1, u=1, shells=costs.shells, min_correction=costs.min_correction)
    plant = replace(plant.costed(costs).held_at(layout), fixed_loads=True)
    window = Window(np.random.default_rng(0))
    with suppress(KeyboardInterrupt):  # the network is feasible already
        for at in range(0, len(units), MAX_FULL_ANNEAL):
            is_open = window.open(plant, layout, units[at : at + MAX_FULL_ANNEAL])
            if is_open and window.best_cost < np.inf:
                layout = window.put_back(layout)
    return layout


def _first_network(
    task: DesignTask, matches: Solution | None, any_loads: bool = False
) -> InitialNetwork:
    """Return a network at the targets: by the tick-off rule if the plant is large, or by an LP."""
    budget = task.budget
    if task.given is None and task.plant.streams > MANY_STREAMS:
        start = ticked_off(task.plant, task.targets, budget.seed, lambda: not budget.interrupted)
        if start:
            return start
    pairs = pair_names(matches) if matches else ()
    return constructed(task.plant, task.targets, pairs, task.given is not None, any_loads)


def _matches(task: DesignTask, share: float) -> Solution:
    """Run step 2, which gives few pairs to build on, and a bound."""
    _log.info("Choosing the matches to build the first network on")
    budget = task.budget
    options: dict[str, Any] = {}
    if budget.max_moves < np.inf:
        options["moves"] = int(min(budget.max_moves, _MATCH_MOVES))
    solution = solve(
        task.targets,
        time_limit=budget.seconds(share),
        seed=budget.seed,
        workers=budget.workers,
        progress=False,
        **options,
    )
    budget.interrupted |= solution.stopped == "interrupted"
    return solution


def _fewest_from(task: DesignTask, start: InitialNetwork, bound: int) -> Layout | None:
    """Go on from the user's network. Returns None if that does not lead to the targets."""
    plant = task.limited
    start = task.within_splits(start)
    layout: Layout | None = start.layout
    if not (start.is_feasible and start.is_on_target):
        _log.info("Searching for the least utility cost, from the network that was given")
        layout = DesignSearch(plant.for_least_energy(), start, task.budget).run(0.25)
        task.budget.trace.clear()
    if layout is None or not is_on_target(layout, plant, task.targets):
        return None
    _log.info("Searching for the fewest exchangers")
    return improved(plant, layout, task.budget, bound)


def improved(plant: Plant, feasible: Layout, budget: DesignBudget, bound: int = 0) -> Layout:
    """Spend the rest of the budget on a network that is known to be feasible."""
    search = DesignSearch(plant.held_at(feasible), InitialNetwork(feasible, True), budget, bound)
    return search.run() or feasible


def _fewest_with_splits(task: DesignTask, start: InitialNetwork, bound: int) -> Layout:
    plant = task.restricted
    budget = task.budget
    _log.info("Searching for the fewest exchangers")
    if start.is_feasible and start.is_on_target:
        if task.given is None and plant.streams <= MANY_STREAMS:
            return _from_several_starts(plant, task.targets, start, budget, bound)
        return DesignSearch(plant, start, budget, bound).run() or start.layout
    best = DesignSearch(plant, start, budget, bound).run(0.3)
    if best and start.is_on_target:
        return improved(plant, best, budget, bound)

    # The LP missed the targets. Its branches all leave equally hot, so the search may do better.
    budget.trace.clear()
    if best:
        start = InitialNetwork(best, True)
    best = _least_energy(task, start, 0.7)
    _log.info("Searching for the fewest exchangers at those utility loads")
    return improved(plant, best, budget)


def _fewest_within_limits(
    task: DesignTask, start: InitialNetwork, bound: int
) -> tuple[Layout, list[str]]:
    """Search without the practical limits, then with them, and then off the targets if need be."""
    plant = task.limited
    budget = task.budget
    _log.info("Searching for the fewest exchangers, at first with splits and no practical limits")
    unlimited = task.restricted.without_practical_limits()
    relaxed = DesignSearch(unlimited, start, budget, bound).run(0.3)
    budget.trace.clear()
    first = InitialNetwork(relaxed or start.layout, relaxed is not None)
    if not task.limits.splits and splits_of(first.layout):
        first = InitialNetwork(_unsplit(first.layout))

    search = DesignSearch(plant, first, budget, bound)
    if not has_too_small_a_utility(plant, first.layout):
        _log.info("Searching for a network at the targets, within the limits")
        if best := search.run(give_up_at=0.6):
            return best, []
    breaches = [breach.text for breach in plant.breaches(search.start)]

    if task.limits.splits:  # a little more utility usually repairs the network that was nearest
        _log.info("Searching for the least utility cost, near the network at the targets")
        search_start = InitialNetwork(search.start, search.can_use_windows)
        near = DesignSearch(plant.for_least_energy(), search_start, budget)
        if best := near.run(0.85):
            _log.info("Searching for the fewest exchangers at those utility loads")
            budget.trace.clear()
            return improved(plant, best, budget), breaches
    return _least_energy(task, InitialNetwork(utilities_alone(plant) or first.layout)), breaches


def has_too_small_a_utility(plant: Plant, layout: Layout) -> bool:
    """Tell whether a utility's whole load is less than any one exchanger of it may have."""
    least = np.where(plant.allowed, plant.min_load, np.inf).min(axis=1)[plant.bought]
    loads = plant.utility_loads(layout)
    return bool(((loads > 0) & (loads < (1 - LIMIT_TOLERANCE) * least)).any())


def _unsplit(layout: Layout) -> Layout:
    return {v: in_series(exchangers_on(path)) for v, path in layout.items()}


def _least_energy(task: DesignTask, start: InitialNetwork, share: float = 1.0) -> Layout:
    """Minimise the utility cost, for a plant whose targets were not reached."""
    _log.info("Searching for the least utility cost, because the targets were not reached")
    plant = task.limited.for_least_energy()
    search = DesignSearch(plant, start, task.budget)
    if best := search.run(share):
        return best
    if start.is_feasible and not plant.breaches(start.layout):
        return start.layout
    _refuse(task, search)


def _refuse(task: DesignTask, search: DesignSearch) -> NoReturn:
    """Say that no network was found, and what may help. It is not proved that none exists."""
    plant = search.plant
    _, worst = search.least_violation
    kind = "network" if task.limits.splits else "unsplit network"
    text = f"No {kind} was found for {plant.problem.name!r}"
    if task.budget.interrupted:
        text += " before the interrupt"
    if worst:
        hot, cold = plant.names_of(worst)
        trouble = f"that {hot!r} comes too close to {cold!r}"
        if plant.has_practical_limits:
            trouble = f"in the exchanger of {hot!r} with {cold!r}"
        text += f": in the nearest one, the trouble is {trouble}"
    advice = "Add utilities that can serve every stream by themselves, to give the search a start."
    if not task.limits.splits:
        advice = f"Allow splits. Or else {advice[0].lower()}{advice[1:]}"
    if plant.has_practical_limits:
        advice = f"Search for longer, or relax the limits on loads, shares and branches. {advice}"
    if task.given:
        extra = _helpful_pairs(task, search)
        if extra.any():
            advice = advice_to_add(plant, extra)
    raise NoSolutionError(f"{text}. {advice}")


def _helpful_pairs(task: DesignTask, failed: DesignSearch) -> Bools:
    """Find pairs that would allow a network, by a short search in which new pairs cost extra."""
    _log.info("Searching for more pairs that would allow a network")
    is_new = task.plant.allowed & ~failed.plant.allowed
    plant = task.plant.for_least_energy()
    plant = replace(plant, laws=plant.laws + 10 * is_new[..., None] * [1, 0, 0, 0])
    if not task.limits.splits:
        plant = plant.unsplit()
    budget = DesignBudget(Clock(), task.budget.seed, 1, _HELPFUL_PAIR_MOVES, Progress(False))
    budget.interrupted = task.budget.interrupted
    search = DesignSearch(plant, InitialNetwork(failed.start), budget)
    used = np.zeros_like(is_new)
    for unit in units_of(search.run() or {}):
        used[unit.hot, unit.cold] = is_new[unit.hot, unit.cold]
    return used


def _from_several_starts(
    plant: Plant, targets: Targets, first: InitialNetwork, budget: DesignBudget, bound: int
) -> Layout:
    """Search briefly from ``first`` and on each packing heuristic's pairs, then from the best."""
    moves = _SHORT_MOVES * plant.streams * budget.workers
    best = DesignSearch(plant, first, budget, bound)
    best.run(_SHORT_SHARE, moves=moves)
    # The heuristics take no rules. The first network on their pairs obeys them all the same.
    instance = targets.instance.replace(forbidden=[], required=[])
    for heuristic in (lfm, lhm, ss):
        if best.best_value <= bound or not budget.allows(0, _SHORT_SHARE):
            break
        _log.info("Searching on the pairs of %s", heuristic.__name__.upper())
        pairs = pair_names(Solution.from_flows(instance, heuristic(instance)))
        start = constructed(plant, targets, pairs, only=False)
        if not (start.is_feasible and start.is_on_target):
            continue
        pairs += map(plant.names_of, units_of(start.layout))
        search = DesignSearch(plant.only(pairs), start, budget, bound, best.best_value)
        search.run(_SHORT_SHARE, moves=moves)
        if search.best_value < best.best_value:
            best = search
    _log.info("Searching on all pairs, from the best of those")
    start = InitialNetwork(best.best or first.layout, True)
    return DesignSearch(plant, start, budget, bound, best.best_value).run() or start.layout
