"""Least utility cost: the step from a stream table to a matches problem."""

import warnings
from dataclasses import replace
from functools import lru_cache

import numpy as np

from hensnb.core.arrays import Floats
from hensnb.core.display import amount
from hensnb.core.problem import Problem
from hensnb.core.streams import KINDS, Utility
from hensnb.core.tolerance import TOLERANCE
from hensnb.errors import HensnbWarning, InputError
from hensnb.numerics.utility import least_cost_loads, least_shortfall
from hensnb.targeting.cascade import Cascade
from hensnb.targeting.groups import greatest_loads, groups_of
from hensnb.targeting.intervals import Grid, Shift
from hensnb.targeting.result import Targets
from hensnb.targeting.shortfall import explain_shortfall
from hensnb.targeting.soft import as_used


def targets(problem: Problem) -> Targets:
    """Return the energy targets, the pinches and the utility loads of least cost.

    If the listed utilities cannot do the job, the targets are still given, with a warning.

    Parameters
    ----------
    problem
        The stream table, with its ΔTmin and utilities.

    Examples
    --------
    >>> streams = [hn.Stream("Product", 150, 50, cp=2), hn.Stream("Feed", 80, 160, cp=3)]
    >>> found = hn.targets(hn.Problem(streams, dt_min=10))
    >>> found.hot_utility, found.cold_utility
    (120.0, 80.0)
    """
    result = quiet_targets(problem)
    if result.shortfall:
        warnings.warn(f"{problem.name}: {result.shortfall}", HensnbWarning, stacklevel=2)
    return result


def quiet_targets(problem: Problem) -> Targets:
    """Return the targets with no warning of a shortfall, for callers that raise it instead."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"Targets need a stream table, not a {type(problem).__name__}: interval heats have "
            "no temperatures. Give the result of hn.read or hn.load_problem."
        )
    if {"hour", "year"} <= {utility.cost_per for utility in problem.utilities}:
        raise InputError(
            f"Problem {problem.name!r}: some utility prices are for energy and others for a year, "
            "so they cannot be compared. Give them all in one unit."
        )
    cascade = Cascade.of(problem)
    utilities, notes = _with_assumed_utilities(problem, cascade)
    notes += [
        f"{s.name!r} has no duty, so it needs no match." for s in problem.streams if not s.duty
    ]
    given = problem
    if any(stream.soft and stream.duty for stream in problem.streams):
        problem = as_used(problem, utilities, ranked_prices(utilities))
        cascade = Cascade.of(problem)
    grid = Grid.of(problem, utilities)
    losses = _losses(problem, grid)

    most = greatest_loads(utilities)
    shortfall = ""
    loads = _least_cost(problem, tuple(utilities)) if utilities else np.empty(0)
    if loads is None:
        groups = groups_of(problem.streams, problem.forbidden, utilities, grid)
        loads, heating, cooling = least_shortfall(*groups, most)
        shortfall = explain_shortfall(problem, utilities, loads, heating, cooling)
    else:
        loads = np.minimum(loads, most)
        notes += [
            f"{u.name!r} is at its greatest load, {amount(limit, problem.heat_unit)}."
            for u, load, limit in zip(utilities, loads, most, strict=True)
            if load >= (1 - TOLERANCE) * limit
        ]
        notes += _excess(problem, cascade, utilities, loads)
    for message in losses:
        warnings.warn(f"{problem.name}: {message}", HensnbWarning, stacklevel=2)
    result = Targets(
        given,
        cascade,
        grid,
        tuple(utilities),
        tuple(loads.tolist()),
        shortfall,
        (*notes, *losses),
        None if problem is given else problem,
    )
    return replace(result, notes=(*result.notes, *_soft_notes(result)))


def _soft_notes(targets: Targets) -> list[str]:
    notes = [end.in_words(targets.problem) for end in targets.vented]
    if not targets.instance_bounds_designs:
        notes.append(
            "The largest soft streams are used first. A count of matches and its bound hold for "
            "that choice, and another may need fewer."
        )
    return notes


@lru_cache(maxsize=32)
def _least_cost(problem: Problem, utilities: tuple[Utility, ...]) -> Floats | None:
    """Solve the utility LP. A design and its report ask for the same targets several times."""
    listed = list(utilities)
    groups = groups_of(problem.streams, problem.forbidden, listed, Grid.of(problem, listed))
    return least_cost_loads(*groups, ranked_prices(listed), greatest_loads(listed))


def _with_assumed_utilities(problem: Problem, cascade: Cascade) -> tuple[list[Utility], list[str]]:
    utilities = list(problem.utilities)
    notes = []
    shift = Shift.of(problem)
    # An assumed utility must also reach the far end of a listed one that glides.
    gliding = [u for u in utilities if u.t_supply != u.t_target and problem.convention != "paper"]
    span = Grid.physical([*problem.streams, *gliding], shift).temperatures
    margin = shift.default + 1
    for kind, end, step in zip(KINDS, (0, -1), (margin, -margin), strict=True):
        t = span[end] + step
        if problem.convention == "paper" and not (cascade.heat[end] or problem.forbidden):
            continue  # an idle utility would add an interval that the published files lack
        if not any(utility.kind == kind for utility in utilities):
            utilities.append(Utility(problem.names(kind)[-1], kind, t, t))
            notes.append(
                f"No {kind} utility is listed, so one is assumed at "
                f"{amount(t, problem.temperature_unit)}, costing 1 per unit of heat."
            )
    return utilities, notes


def _losses(problem: Problem, grid: Grid) -> list[str]:
    """Report any heat outside the temperature intervals, as the paper's convention allows."""
    if problem.convention != "paper":
        return []
    lost = ((stream, stream.duty - grid.heat([stream]).sum()) for stream in problem.streams)
    return [
        f"The paper's convention leaves out {amount(heat, problem.heat_unit)} of {stream.name}, "
        "which runs past every utility. Use convention='physical' to count it."
        for stream, heat in lost
        if heat > TOLERANCE * stream.duty
    ]


def ranked_prices(utilities: list[Utility]) -> Floats:
    """Return prices that break ties: least cost, then least load, then the mildest levels."""
    cost = np.array([utility.cost for utility in utilities])
    severity = np.array([u.t_supply if u.kind == "hot" else -u.t_supply for u in utilities])
    rank = severity.argsort(kind="stable").argsort(kind="stable") / len(utilities)
    return 1e7 * cost / (np.abs(cost).max() or 1.0) + 1 + 0.01 * rank


def _excess(
    problem: Problem, cascade: Cascade, utilities: list[Utility], loads: Floats
) -> list[str]:
    used = [(u, load) for u, load in zip(utilities, loads, strict=True) if load]
    extra = sum(load for u, load in used if u.kind == "hot") - cascade.heat[0]
    if extra <= TOLERANCE * sum(stream.duty for stream in problem.streams):
        return []
    reasons = ["the forbidden matches block some recovery"] if problem.forbidden else []
    gliding = [repr(u.name) for u, _ in used if u.t_supply != u.t_target]
    if gliding and problem.convention == "physical":
        reasons.append(f"a gliding utility ({', '.join(gliding)}) must use its whole range")
    if not reasons or any(u.cost < 0 for u, _ in used):
        reasons.append("at these prices more utility costs less")
    return [
        f"Heating and cooling are each {amount(extra, problem.heat_unit)} above the energy "
        f"targets, because {' or '.join(reasons)}."
    ]
