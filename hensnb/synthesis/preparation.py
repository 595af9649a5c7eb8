"""Check the input of a design, and find the targets that it works with, before any search."""

from dataclasses import replace
from typing import Any

from hensnb.core.costs import Costs
from hensnb.core.display import amount
from hensnb.core.problem import Problem
from hensnb.core.streams import KINDS, Stream, Utility, finite
from hensnb.errors import InfeasibleError, InputError
from hensnb.networks.limits import LIMIT_TOLERANCE
from hensnb.questions import argument
from hensnb.targeting.conversion import problem_of, solvable_targets
from hensnb.targeting.intervals import Shift
from hensnb.targeting.result import Targets

#: For the least cost, the approach is at least this, because an area at none is infinite.
MIN_COSTED_APPROACH = 0.01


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


def prepared(
    source: Any, objective: str, costs: Costs, min_approach: float | None
) -> tuple[Targets, list[str]]:
    """Return the targets that the design works with, and notes on what was assumed."""
    problem, notes = working_problem(problem_of(source), objective, costs, min_approach)
    targets = solvable_targets(problem)
    _check_required(targets)
    if targets.shortfall:
        raise InfeasibleError(f"Problem {problem.name!r}: {targets.shortfall}")

    # An assumed utility has no price, so a costed design does without it if it can.
    loads = dict(zip(targets.utilities, targets.loads, strict=True))
    needed = {u: load for u, load in loads.items() if load or u in problem.utilities}
    gaps = costs.gaps(problem, list(needed))
    period_note = costs.period_note(list(needed))
    if period_note and not gaps:
        notes.append(period_note)
    if objective != "cost":
        if costs != Costs():
            notes += [f"The annual cost may be unknown: {gap}." for gap in gaps]
        if len({(utility.kind, utility.cost) for utility in loads}) < len(loads):
            notes.append(
                "Some utilities have the same price, so the mildest of them is used first. The "
                "count and its bound hold for those loads, and others may need fewer exchangers."
            )
        return targets, [*notes, *targets.notes_without_vented]
    if gaps:
        raise InputError(f"Problem {problem.name!r} cannot be costed: {'; and '.join(gaps)}.")
    notes += [f"No {u.kind} utility is listed, so none is used." for u in loads if u not in needed]
    return replace(targets, utilities=tuple(needed), loads=tuple(needed.values())), notes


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
    idle = {(str(stream.kind), stream.name) for stream in problem.streams if not stream.duty}
    bought = {(str(utility.kind), utility.name) for utility in targets.utilities}
    for hot, cold in problem.required:
        pair = {("hot", hot), ("cold", cold)}
        if pair & idle or pair <= bought:
            reason = "one has no duty" if pair & idle else "a network never joins two utilities"
            raise InfeasibleError(
                f"Problem {problem.name!r}: {hot!r} with {cold!r} is required, but {reason}. "
                "Drop the requirement."
            )


def check_least_load(problem: Problem, min_load: float) -> None:
    """Refuse a least load that is more than the whole duty of a stream that needs an exchanger."""
    required = {key for pair in problem.required for key in zip(KINDS, pair, strict=True)}
    too_small = [
        f"{s.name!r} ({amount(s.duty, problem.heat_unit)})"
        for s in problem.streams
        if 0 < s.duty < (1 - LIMIT_TOLERANCE / 10) * min_load
        and (not s.soft or (s.kind, s.name) in required)
    ]
    if too_small:
        raise InfeasibleError(
            f"Problem {problem.name!r}: the least load is {amount(min_load, problem.heat_unit)}, "
            f"which is more than the whole duty of {' and of '.join(too_small)}. Lower "
            f"{argument('min_load')}, or take such a stream out of the table."
        )
