"""From a stream table, or a set of matches, to a network that can be built."""

import logging
import warnings
from dataclasses import replace
from functools import cache
from itertools import compress
from typing import Any

import numpy as np

from hensnb.core import KINDS, Costs, Instance, Problem, Solution, Stream, Utility, finite
from hensnb.core.display import amount
from hensnb.core.questions import argument
from hensnb.errors import HensnbWarning, InfeasibleError, InputError
from hensnb.matching.supervision import warm_up
from hensnb.methods import check_settings
from hensnb.runtime.first_run import announcing_compiles
from hensnb.synthesis.annealers import describe, design_budget
from hensnb.synthesis.initial import continued, is_on_target, utilities_alone
from hensnb.synthesis.limits import (
    IN_SERIES,
    LIMIT_TOLERANCE,
    MISSED,
    STALLED,
    DesignLimits,
    idle_required,
    missed_targets,
    off_target,
)
from hensnb.synthesis.network import Design, DesignObjective
from hensnb.synthesis.objectives import (
    DesignTask,
    count_bound,
    fewest_exchangers,
    least_cost,
    sized,
)
from hensnb.synthesis.plant import Plant, units_of
from hensnb.synthesis.slivers import SliverRemoval
from hensnb.synthesis.window import Window
from hensnb.targeting.conversion import problem_of, solvable_targets
from hensnb.targeting.intervals import Shift
from hensnb.targeting.result import EXCESS, Targets

_log = logging.getLogger(__name__)
#: For the least cost, the approach is at least this, because an area at none is infinite.
MIN_COSTED_APPROACH = 0.01


def design(
    source: Problem | Targets | Instance | Solution | Design,
    objective: DesignObjective | None = None,
    *,
    costs: Costs | None = None,
    min_approach: float | None = None,
    splits: bool | None = None,
    overshoot: bool | None = None,
    min_load: float | None = None,
    min_share: float | None = None,
    full_glide: bool = False,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    moves: int | None = None,
    progress: bool | None = None,
) -> Design:
    """Design a network of exchangers: their order, their splits, their loads and their areas.

    Exchangers are counter-current unless the costs ask for shells. CP is constant in each segment,
    and there is no pressure drop. Each heater and cooler has a flow of utility of its own, which
    goes as far towards its target temperature as the approach allows.

    Parameters
    ----------
    source
        A stream table or its targets; or a `Solution`, to use only its pairs, with any loads;
        or a `Design`, to go on searching from it. Its objective, costs and limits are then the
        defaults, and every exchanger counts as new.
    objective
        ``"exchangers"``: at the least utility cost, the fewest exchangers and then the fewest
        splits. ``"cost"``: the least annual cost of utilities and exchangers together. The default
        is the cost for a stream table that has all the data for it, and otherwise the exchangers.
    costs
        The cost data. The objective ``"cost"`` needs them; with the other they cost the result.
    min_approach
        The least approach in any exchanger, in place of the problem's ΔTmin. A stream's own ΔT
        contribution still holds where it is more than half of this.
    splits
        Whether streams may split, as they may by default. If not, and the targets are then out of
        reach, the design buys as little more as it can, and states its ``energy_penalty``.
    overshoot
        Whether a branch may pass its stream's target before it mixes again; by default, no. The
        design warns of each one that does. A limit of temperature that a stream states still holds.
    min_load, min_share
        The least load of an exchanger, and the least share of its stream's flow in a branch. If
        the targets are then out of reach, the design says why, as it does with no splits.
        The defaults are 1% of the mean stream's duty, and 5%. They give way where keeping them
        would add more than 1% to the utility cost. With 0 for both, the design is at the targets.
    full_glide
        Whether each utility must run its whole glide in every exchanger, as in published costs.
    time_limit
        Seconds. With no limit of time or ``moves``, the search ends when further gain is unlikely,
        and after 10 seconds at most. An interrupt also ends it, with the best network so far.
    seed, workers
        The random seed, and the cores to use: by default all of them, up to 8.
    moves
        A budget of moves for each worker. With one worker and a seed, the result repeats exactly
        on one machine, once the kernels are cached.
    progress
        Whether to show the best so far; by default only in terminals and notebooks.

    Examples
    --------
    >>> streams = [hn.Stream("Product", 150, 50, cp=2), hn.Stream("Feed", 80, 160, cp=3)]
    >>> network = hn.design(hn.Problem(streams, dt_min=10))
    >>> network.count, network.splits, round(network.hot_utility)
    (3, 0, 120)
    """
    check_settings(time_limit, seed, workers)
    start = source if isinstance(source, Design) else None
    if costs is None and start:
        costs = start.costs
    check_arguments("exchangers" if objective is None else objective, costs, moves)
    limits = ((start.limits if start else None) or DesignLimits()).updated(
        splits=splits, overshoot=overshoot, min_load=min_load, min_share=min_share
    )
    warm_up_design()
    costs = costs or Costs()
    problem = problem_of(start.problem if start else source)
    if full_glide:
        problem = problem.with_full_glide()
    if objective is None and start:
        objective = start.objective
    elif objective is None and (costs == Costs() or not isinstance(source, Problem)):
        objective = "exchangers"
    given = source if isinstance(source, Solution) else None
    with design_budget(time_limit, seed, workers, moves, progress) as budget:
        objective, targets, notes = _prepared(problem, objective, costs, min_approach)
        at_targets = objective == "exchangers"
        _check_least_load(targets.problem, limits.min_load or 0.0)
        problem = targets.problem.replace(utilities=targets.utilities)
        plant = Plant.of(problem, targets if at_targets else None, limits)
        _log.info("Designing %r: objective %s, workers %d", problem.name, objective, budget.workers)
        first, remarks = continued(start, plant, targets, limits) if start else (None, [])
        notes += remarks
        task = DesignTask(plant, targets, given, limits, budget, first)
        slivers = SliverRemoval(task, None if at_targets else costs)
        if at_targets:
            layout, matches, breaches, is_in_reach = fewest_exchangers(task)
            was_on_target = is_on_target(layout, plant, targets)
            layout = slivers.applied_to(layout, count_bound(matches, targets))
            layout = sized(task._replace(plant=slivers.plant), layout, costs)
        else:
            layout = slivers.applied_to(least_cost(task, costs), 0)
    result = plant.as_design(layout, costs, objective=objective, limits=limits)
    labels = {}
    if at_targets and result.energy_penalty == 0:
        labels = _bound(matches, targets)
    elif at_targets and not was_on_target:
        notes.append(_why_missed(result, task, breaches, is_in_reach))
    if result.energy_penalty != 0:  # that note is of the targets' loads
        notes = [note for note in notes if not note.startswith(EXCESS)]
    notes += slivers.notes(layout)
    if budget.has_stalled and not budget.stopped:
        notes.append(STALLED)
    # Whoever forbids splits expects that to cost energy.
    is_expected = not (limits.splits or plant.has_practical_limits)
    missed = [] if is_expected else missed_targets(notes)
    for text in (*missed, *idle_required(result)):
        warnings.warn(f"{problem.name}: {text}", HensnbWarning, stacklevel=2)
    labels |= budget.labels(result, budget.trace)
    result = replace(result, notes=notes, **labels)
    best = describe(result.trace[-1])
    _log.info("Finished at %.2f s after %d moves: %s", result.seconds, result.moves, best)
    return result


def check_arguments(objective: str, costs: Any, moves: Any) -> None:
    if objective not in ("exchangers", "cost"):
        raise InputError(f"objective is {objective!r}. Give 'exchangers' or 'cost'.")
    if not isinstance(costs, Costs | None):
        raise InputError(f"costs is {costs!r}. Give hn.Costs(fixed=..., area=..., exponent=...).")
    if moves is not None and not (isinstance(moves, int | np.integer) and moves > 0):
        raise InputError(f"moves is {moves!r}. Give a whole number, 1 or more.")


def _bound(matches: Solution, targets: Targets) -> dict[str, Any]:
    """Return the bound on the matches, if it holds for the exchangers of a design on target."""
    same = matches.instance.fingerprint == targets.instance.fingerprint
    is_proved = matches.objective == "matches" and matches.bound_checked
    if not (same and is_proved and targets.instance_bounds_designs):
        return {}
    return {"lower_bound": matches.lower_bound, "bound_source": matches.bound_source}


def warm_up_design() -> None:
    """Import and compile all that a design needs, before its clock starts."""
    warm_up("auto", beside="design")
    warm_up_kernels()


@cache
def warm_up_kernels() -> None:
    """Compile the kernels of the design search itself."""
    water = Utility("Water", "cold", 20, 20)
    plant = Plant.of(Problem([Stream("Hot", 90, 50, cp=1)], 10, [water]))
    layout = utilities_alone(plant)
    assert layout is not None
    with announcing_compiles("design"):
        window = Window(np.random.default_rng(0))
        window.open(plant, layout, units_of(layout))
        window.anneal(1, 1.0)


def working_problem(
    problem: Problem, objective: str, costs: Costs, min_approach: float | None
) -> tuple[Problem, list[str]]:
    """Return the problem with the approach and the prices of a search, and any notes on that."""
    notes = []
    if problem.convention == "paper":
        problem = problem.replace(convention="physical")
        notes.append("Utilities keep their real temperatures, and not the paper's convention.")
    if min_approach is not None:
        problem = _at_least(problem, finite(min_approach, "min_approach", "design", signed=False))
    if objective == "cost":
        half = Shift.of(problem).default
        problem = _at_least(problem, MIN_COSTED_APPROACH, max(2 * half, MIN_COSTED_APPROACH))
    if costs.hours and {"hour", "year"} <= {utility.cost_per for utility in problem.utilities}:
        problem = problem.replace(utilities=[_yearly(u, costs) for u in problem.utilities])
    costs.check_names(problem)
    return problem, notes


def _prepared(
    source: Problem, objective: DesignObjective | None, costs: Costs, min_approach: float | None
) -> tuple[DesignObjective, Targets, list[str]]:
    """Return the objective, the targets that the design works with, and notes on what was assumed.

    If no objective is given, it is the cost where the data suffice for that.
    """
    problem, notes = working_problem(source, objective or "cost", costs, min_approach)
    targets = solvable_targets(problem)
    utilities = targets.utilities
    # An assumed utility has no price, so a costed design does without it if it can.
    is_needed = [use.load or use.utility in problem.utilities for use in targets.utility_use]
    needed = tuple(compress(utilities, is_needed))
    gaps = costs.gaps(problem, needed)
    if gaps and objective is None:
        objective, targets, notes = _prepared(source, "exchangers", costs, min_approach)
        if costs != Costs():
            notes.append("Data for a cost are missing, so the objective is the fewest exchangers.")
        return objective, targets, notes
    _check_required(targets)
    if targets.shortfall:
        raise InfeasibleError(f"Problem {problem.name!r}: {targets.shortfall}")

    period_note = costs.period_note(needed)
    if period_note and not gaps:
        notes.append(period_note)
    if objective == "exchangers":
        if costs != Costs():
            notes += [f"The annual cost may be unknown: {gap}." for gap in gaps]
        if len({(utility.kind, utility.cost) for utility in utilities}) < len(utilities):
            notes.append(
                "Some utilities have the same price, so the mildest of them is used first. The "
                "count and its bound hold for those loads, and others may need fewer exchangers."
            )
        return objective, targets, [*notes, *targets.notes_without_vented]
    if gaps:
        raise InputError(f"Problem {problem.name!r} cannot be costed: {'; and '.join(gaps)}.")
    notes += [
        f"No {u.kind} utility is listed, so none is used." for u in utilities if u not in needed
    ]
    loads, parts = (tuple(compress(own, is_needed)) for own in (targets.loads, targets.parts))
    return "cost", replace(targets, utilities=needed, loads=loads, parts=parts), notes


def _yearly(utility: Utility, costs: Costs) -> Utility:
    if not (utility.is_priced and costs.is_hourly(utility) and costs.hours):
        return replace(utility, cost_per="year")
    quote = utility.quote[0], utility.quote[1] * costs.hours
    return replace(utility, cost=utility.cost * costs.hours, cost_per="year", quote=quote)


def _at_least(problem: Problem, approach: float, dt_min: float | None = None) -> Problem:
    """Return the problem in which no two members may come closer than ``approach``."""

    def raised(contribution: float | None) -> float | None:
        return None if contribution is None else max(contribution, approach / 2)

    def stream_of(stream: Stream) -> Stream:
        parts = [replace(s, dt_contribution=raised(s.dt_contribution)) for s in stream.segments]
        return stream.with_segments(parts)

    return problem.replace(
        dt_min=approach if dt_min is None else dt_min,
        streams=list(map(stream_of, problem.streams)),
        utilities=[
            replace(u, dt_contribution=raised(u.dt_contribution)) for u in problem.utilities
        ],
    )


def _check_required(targets: Targets) -> None:
    problem = targets.problem
    idle = {stream.key for stream in problem.streams if not stream.duty}
    bought = {utility.key for utility in targets.utilities}
    for hot, cold in problem.required:
        pair = {("hot", hot), ("cold", cold)}
        if pair & idle or pair <= bought:
            reason = "one has no duty" if pair & idle else "a network never joins two utilities"
            raise InfeasibleError(
                f"Problem {problem.name!r}: {hot!r} with {cold!r} is required, but {reason}. "
                "Drop the requirement."
            )


def _check_least_load(problem: Problem, min_load: float) -> None:
    """Refuse a least load that is more than the whole duty of a stream that needs an exchanger."""
    required = {key for pair in problem.required for key in zip(KINDS, pair, strict=True)}
    too_small = [
        f"{s.name!r} ({amount(s.duty, problem.heat_unit)})"
        for s in problem.streams
        if 0 < s.duty < (1 - LIMIT_TOLERANCE / 10) * min_load and (not s.soft or s.key in required)
    ]
    if too_small:
        raise InfeasibleError(
            f"Problem {problem.name!r}: the least load is {amount(min_load, problem.heat_unit)}, "
            f"which is more than the whole duty of {' and of '.join(too_small)}. Lower "
            f"{argument('min_load')}, or take such a stream out of the table."
        )


def _why_missed(result: Design, task: DesignTask, breaches: list[str], is_in_reach: bool) -> str:
    """Say why the targets are missed, and by how much. ``breaches`` are the nearest network's.

    ``is_in_reach`` tells whether the first network's LP met the targets. That LP gives each
    exchanger a flow of its own, so flows in series are to blame only if it did not.
    """
    problem = result.problem

    def heat(load: float) -> str:
        return amount(round(load, 1) if load >= 10 else float(f"{load:.3g}"), problem.heat_unit)

    changed = off_target(result, task.targets)
    changes = [
        f"{use.utility.name!r} has {heat(use.load)} in place of {heat(target.load)}"
        if (use.paid, target.paid) == (use.load, target.load)
        else f"{use.utility.name!r} is paid for {heat(use.paid)} in place of {heat(target.paid)}"
        for use, target in changed
    ]
    least = task.limits.min_load or 0.0
    too_small = [
        f"{target.utility.name!r} only {heat(target.load)}"
        for target in task.targets.utility_use
        if 0 < target.load < least
    ]
    advice = ""
    if task.budget.interrupted:
        reason = "the search was interrupted"
    elif too_small:
        reason = f"they give {' and '.join(too_small)}, under the least load of {heat(least)}"
    elif not task.limits.splits:
        reason = "no unsplit network that meets them was found with this time limit or budget"
    elif breaches:
        reason = "no network that meets them within the limits was found"
        advice = f"The nearest one breaks a limit with {', '.join(breaches[:5])}. "
        advice += "A longer search may still find one."
    elif not is_in_reach and any(use.utility.glide and use.utility.cost >= 0 for use, _ in changed):
        return f"{IN_SERIES}, and a design gives each exchanger its own. So {'; '.join(changes)}."
    elif any(utility.cost < 0 for utility in problem.utilities):
        reason = "they may pass heat from a hot utility straight to a cold one, and no network does"
    else:
        reason = "no network that meets them was found with this time limit or budget"
    return f"{MISSED}, because {reason}. So {'; '.join(changes)}. {advice}".rstrip()
