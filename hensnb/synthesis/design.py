"""From a stream table, or a set of matches, to a network that can be built."""

import logging
import math
import warnings
from contextlib import closing
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from hensnb.core.costs import Costs
from hensnb.core.instance import Instance
from hensnb.core.problem import Problem
from hensnb.core.solution import Solution
from hensnb.core.streams import Stream
from hensnb.errors import HensnbWarning, InputError
from hensnb.matching.warmup import warm_up
from hensnb.methods import check_settings
from hensnb.networks.cautions import MISSED, STALLED, idle_required
from hensnb.networks.design import Design, DesignObjective, DesignPoint
from hensnb.networks.limits import DesignLimits
from hensnb.runtime.clock import DEFAULT_SECONDS, Clock
from hensnb.runtime.first_run import announcing_compiles
from hensnb.runtime.machine import available_cores
from hensnb.runtime.progress import Progress
from hensnb.synthesis.continuing import continued
from hensnb.synthesis.initial import is_forced_by_glides, utilities_alone
from hensnb.synthesis.layout import as_design, units_of
from hensnb.synthesis.missed_targets import why_missed
from hensnb.synthesis.objectives import DesignTask, fewest_exchangers, least_cost, sized
from hensnb.synthesis.plant import Plant
from hensnb.synthesis.preparation import check_least_load, prepared
from hensnb.synthesis.state import DesignBudget, describe
from hensnb.synthesis.vents import without_vents
from hensnb.synthesis.window import Window
from hensnb.targeting.result import Targets

_log = logging.getLogger(__name__)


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
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    moves: int | None = None,
    progress: bool | None = None,
) -> Design:
    """Design a network of exchangers: their order, their splits, their loads and their areas.

    Exchangers are counter-current unless the costs ask for shells. CP is constant in each segment,
    and there is no pressure drop.
    A utility runs from its supply to its target temperature in each of its exchangers.

    Parameters
    ----------
    source
        A stream table or its targets; or a `Solution`, to use only its pairs, with any loads;
        or a `Design`, to go on searching from it. Its objective, costs and limits are then the
        defaults, and every exchanger counts as new.
    objective
        ``"exchangers"``, the default: at the least utility cost, the fewest exchangers and then
        the fewest splits. ``"cost"``: the least annual cost of utilities and exchangers together.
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
    if objective is None:
        objective = start.objective if start else "exchangers"
    if costs is None and start:
        costs = start.costs
    check_arguments(objective, costs, moves)
    limits = ((start.limits if start else None) or DesignLimits()).updated(
        splits=splits, overshoot=overshoot, min_load=min_load, min_share=min_share
    )
    warm_up_design()
    has_no_limit = time_limit is None and moves is None
    if has_no_limit:
        time_limit = DEFAULT_SECONDS
    clock = Clock(time_limit)
    costs = costs or Costs()
    targets, notes = prepared(start.problem if start else source, objective, costs, min_approach)
    check_least_load(targets.problem, limits.min_load)
    at_targets = objective == "exchangers"
    given = source if isinstance(source, Solution) else None
    problem = targets.problem.replace(utilities=targets.utilities)
    plant = Plant.of(problem, targets.loads if at_targets else (), limits)

    with closing(Progress(progress)) as line:
        cores = workers or min(available_cores(), 8)
        _log.info("Designing %r: objective %s, workers %d", problem.name, objective, cores)
        budget = DesignBudget(clock, seed, cores, moves or math.inf, line, may_stall=has_no_limit)
        first, remarks = continued(start, plant, targets, limits) if start else (None, [])
        notes += remarks
        task = DesignTask(plant, targets, given, limits, budget, first)
        if at_targets:
            layout, matches, breaches = fewest_exchangers(task)
            layout = sized(task, layout, costs)
        else:
            layout, breaches = least_cost(task, costs), []
    layout = without_vents(layout, plant.vents)
    result = as_design(
        problem, plant.members, plant.heat, layout, costs, objective=objective, limits=limits
    )
    labels = {}
    if at_targets and result.energy_penalty == 0:
        labels = _bound(matches, targets)
    elif at_targets or is_forced_by_glides(plant, targets, result.hot_utility):
        notes.append(why_missed(result, task, breaches))
    if budget.has_stalled and not budget.stopped:
        notes.append(STALLED)
    # Whoever forbids splits expects that to cost energy.
    is_expected = not (limits.splits or plant.has_practical_limits)
    missed = [note for note in notes if note.startswith(MISSED) and not is_expected]
    for text in (*missed, *idle_required(result)):
        warnings.warn(f"{problem.name}: {text}", HensnbWarning, stacklevel=2)
    cost = None if at_targets else result.total_annual_cost
    final = DesignPoint(clock.elapsed, result.count, result.splits, cost)
    moves_made = sum(budget.moves_made)
    _log.info("Finished at %.2f s after %d moves: %s", final.seconds, moves_made, describe(final))
    return replace(
        result,
        seconds=clock.elapsed,
        stopped=budget.stopped,
        trace=[*budget.trace, final],
        moves=moves_made,
        notes=notes,
        **labels,
    )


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


@cache
def warm_up_design() -> None:
    """Import and compile all that a design needs, before its clock starts."""
    warm_up("auto", beside="design")
    warm_up_kernels()


@cache
def warm_up_kernels() -> None:
    compile_design()


def compile_design() -> None:
    """Compile the kernels of the design search itself."""
    problem = Problem([Stream("Hot", 90, 50, cp=1)], 10)
    targets, _ = prepared(problem, "exchangers", Costs(), None)
    plant = Plant.of(problem.replace(utilities=targets.utilities))
    layout = utilities_alone(plant)
    assert layout is not None
    with announcing_compiles("design"):
        window = Window(np.random.default_rng(0))
        window.open(plant, layout, units_of(layout))
        window.anneal(1, 1.0)
