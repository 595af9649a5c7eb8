"""The course of a design for each objective: which searches run, and from what."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from hensnb.core.costs import Costs
from hensnb.core.solution import Solution
from hensnb.errors import InfeasibleError, NoSolutionError
from hensnb.matching.solve import solve
from hensnb.synthesis.effort import Effort
from hensnb.synthesis.improvement import Improvement
from hensnb.synthesis.layout import Layout, in_series, loads_of, splits_of, units_of, units_on
from hensnb.synthesis.plant import Plant
from hensnb.synthesis.start import Start, constructed, more_pairs, utilities_alone
from hensnb.synthesis.turns import WHOLE
from hensnb.synthesis.window import Window
from hensnb.targeting.result import Targets

#: The most work that goes into the matches, when there is a budget of moves.
_MATCH_MOVES = 20_000


class Task(NamedTuple):
    """``given`` is a solution whose pairs alone may be used."""

    plant: Plant
    targets: Targets
    given: Solution | None
    splits: bool
    effort: Effort

    @property
    def restricted(self) -> Plant:
        return self.plant.only(_names(self.given)) if self.given else self.plant


def _names(solution: Solution) -> Collection[tuple[str, str]]:
    instance = solution.instance
    return [(instance.hot_names[i], instance.cold_names[j]) for i, j in solution.pairs]


def _matches(task: Task, share: float) -> Solution:
    """Step 2 gives few pairs to build on, and a bound."""
    effort = task.effort
    moves = int(min(effort.budget, _MATCH_MOVES)) if effort.budget < np.inf else None
    solution = solve(
        task.targets,
        time_limit=effort.seconds(share),
        seed=effort.seed,
        workers=effort.workers,
        progress=False,
        **({"moves": moves} if moves else {}),  # type: ignore[arg-type]
    )
    effort.interrupted |= solution.stopped == "interrupted"
    return solution


def fewest_exchangers(task: Task) -> tuple[Layout, Solution]:
    """Return a network at the targets, and the matches that it was first built on."""
    effort, matches = task.effort, task.given or _matches(task, 0.15)
    start = constructed(task.plant, task.targets, _names(matches), task.given is not None)
    plant, enough = task.restricted, matches.lower_bound * (matches.objective == "matches")
    if task.splits and start.is_feasible and start.is_on_target:
        return Improvement(plant, start, effort, enough).run() or start.layout, matches
    best = Improvement(plant, start, effort, enough).run(0.3)
    if task.splits and best and start.is_on_target:
        return Improvement(plant, Start(best, True), effort, enough).run() or best, matches
    effort.trace.clear()
    if task.splits:
        # A branch that a gliding utility overheats, which the LP does not know, may save more.
        best = _least_energy(task, Start(best, True) if best else start, 0.7)
        return Improvement(plant, Start(best, True), effort).run() or best, matches
    flat = Start(_unsplit(best or start.layout), best is not None and not splits_of(best))
    best = Improvement(plant.unsplit(), flat, effort, enough).run(patience=0.6)
    return best or _least_energy(task, Start(utilities_alone(plant) or flat.layout)), matches


def sized(task: Task, layout: Layout, costs: Costs) -> Layout:
    """Use what freedom a structure leaves in its loads and shares to make its exchangers cheap.

    With no cost data, it makes the sum of their U times A least.
    """
    units, members = units_of(layout), task.plant.members
    plant = task.plant.only({(members[unit.hot].name, members[unit.cold].name) for unit in units})
    loads = loads_of(layout, len(members))[plant.streams :]
    gaps = costs.gaps(plant.problem, list(compress(plant.problem.utilities, loads)), prices=False)
    plant = replace(plant.costed(Costs(0, 1, 1, u=1) if gaps else costs), fixed_loads=True)
    window = Window(np.random.default_rng(0))
    with suppress(KeyboardInterrupt):  # the network is sound as it is
        for at in range(0, len(units) if len(units) < 3 * len(members) else 0, WHOLE):
            if window.open(plant, layout, units[at : at + WHOLE]) and window.best_cost < np.inf:
                layout = window.put_back(layout)
    return layout


def least_cost(task: Task, costs: Costs) -> Layout:
    plant, effort = task.restricted.costed(costs), task.effort
    plant = plant if task.splits else plant.unsplit()
    alone = utilities_alone(plant)
    search = alone and Improvement(plant, Start(alone), effort)
    if search and search.best:
        return search.run() or search.best

    # Some stream needs another, so the search starts from a network at the targets.
    pairs: Collection[tuple[str, str]] = ()
    with suppress(InfeasibleError):  # a required match may need more utility than the least
        pairs = _names(task.given or _matches(task, 0.03))
    start = constructed(task.plant, task.targets, pairs, task.given is not None, any_loads=True)
    few = 2 * len(plant.members)
    first = Improvement(task.restricted, start, effort, few + 0.99).run(0.3) or start.layout
    effort.trace.clear()
    search = Improvement(plant, Start(first if task.splits else _unsplit(first)), effort)
    return search.run() or (
        first if task.splits and start.is_feasible else _refuse(task, search, start.doubt)
    )


def _unsplit(layout: Layout) -> Layout:
    return {v: in_series(list(units_on(path))) for v, path in layout.items()}


def _least_energy(task: Task, start: Start, share: float = 1.0) -> Layout:
    """Give up the targets, and buy as little as can be."""
    plant = task.restricted.thrifty()
    search = Improvement(plant if task.splits else plant.unsplit(), start, task.effort)
    return search.run(share) or (
        start.layout if start.is_feasible else _refuse(task, search, start.doubt)
    )


def _refuse(task: Task, search: Improvement, doubt: str) -> Layout:
    """No proof says that there is no network, so say only that none was found, and what is near."""
    plant, (_, worst) = search.plant, search.nearest
    kind = "network" if task.splits else "unsplit network"
    text = f"No {kind} was found for {plant.problem.name!r}"
    text += " before the interrupt" if task.effort.interrupted else ""
    if doubt:
        raise NoSolutionError(f"{text}: {doubt}")
    if worst:
        hot, cold = (plant.members[v].name for v in (worst.hot, worst.cold))
        text += f": in the nearest one, the trouble is that {hot!r} comes too close to {cold!r}"
    cure = "Add utilities that can serve every stream by themselves, to give the search a start."
    cure = cure if task.splits else f"Allow splits. Or else {cure[0].lower()}{cure[1:]}"
    if task.given:
        # A short search on all pairs, in which each new pair is dear, finds some that would do.
        wide, new = task.plant.thrifty(), task.plant.allowed & ~plant.allowed
        wide = replace(wide, laws=wide.laws + 10 * new[..., None] * [1, 0, 0, 0])
        effort = task.effort.again(moves=20_000)
        again = Improvement(wide if task.splits else wide.unsplit(), Start(search.start), effort)
        used = np.zeros_like(new)
        for unit in units_of(again.run() or {}):
            used[unit.hot, unit.cold] = new[unit.hot, unit.cold]
        cure = more_pairs(plant, used) if used.any() else cure
    raise NoSolutionError(f"{text}. {cure}")
