"""Least utility cost: the step from a stream table to a matches problem.

Soft streams are cut short first. One may end anywhere between its supply and its target, so its
heat in each temperature interval is like a utility that is free, and has a greatest load. An LP
then sizes the utilities. If they cannot do the job, the result says what more it would take.
"""

import warnings
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from hensnb.core import KINDS, TOLERANCE, Floats, Kind, Problem, Stream, Utility
from hensnb.core.display import amount
from hensnb.errors import HensnbWarning, InputError
from hensnb.targeting.intervals import Cascade, Grid, Shift
from hensnb.targeting.result import EXCESS, Targets
from hensnb.targeting.supply import Supply, SupplyProgram, has_least_glide

#: This many halvings take a range down to the precision of its ends.
_BISECTIONS = 60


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
    as_used = problem
    if any(stream.soft and stream.duty for stream in problem.streams):
        as_used = _with_soft_streams_cut(problem, utilities)
        cascade = Cascade.of(as_used)
    grid = Grid.of(as_used, utilities)

    shortfall = ""
    supply = _least_cost(as_used, tuple(utilities))
    if supply is None:
        program = SupplyProgram(as_used.streams, problem.forbidden, utilities, grid)
        supply, heating, cooling = program.least_shortfall()
        shortfall = _explain_shortfall(as_used, utilities, supply, heating, cooling)
    else:
        for full in _at_greatest_load(utilities, supply):
            limit = amount(full.max_load or 0.0, problem.heat_unit)
            notes.append(f"{full.name!r} is at its greatest load, {limit}.")
        notes += _excess(as_used, cascade, utilities, supply.loads)
    for loss in _losses(as_used, grid):
        warnings.warn(f"{problem.name}: {loss}", HensnbWarning, stacklevel=2)
        notes.append(loss)

    loads, parts = (tuple(column.tolist()) for column in supply)
    result = Targets(problem, cascade, grid, tuple(utilities), loads, shortfall, (), as_used, parts)
    notes += [end.in_words(problem) for end in result.vented]
    if not result.instance_bounds_designs:
        notes.append(
            "The largest soft streams are used first. A count of matches and its bound hold for "
            "that choice, and another may need fewer."
        )
    return replace(result, notes=tuple(notes))


@lru_cache(maxsize=32)
def _least_cost(problem: Problem, utilities: tuple[Utility, ...]) -> Supply | None:
    """Solve the utility LP. A design and its report ask for the same targets several times."""
    if not utilities:
        return Supply(np.empty(0), np.empty(0))
    grid = Grid.of(problem, utilities)
    return SupplyProgram(problem.streams, problem.forbidden, utilities, grid).least_cost()


def _with_assumed_utilities(problem: Problem, cascade: Cascade) -> tuple[list[Utility], list[str]]:
    utilities = list(problem.utilities)
    notes = []
    # An assumed utility must also reach the far end of a listed one that cannot return sooner.
    whole = [u for u in utilities if u.glide and u.least_part == 1]
    extremes = _extreme_temperatures(problem, [] if problem.convention == "paper" else whole)
    for kind, target in zip(KINDS, (cascade.heat[0], cascade.heat[-1]), strict=True):
        t = extremes[kind]
        if problem.convention == "paper" and not (target or problem.forbidden):
            continue  # an idle utility would add an interval that the published files lack
        if not any(utility.kind == kind for utility in utilities):
            utilities.append(Utility(problem.names(kind)[-1], kind, t, t))
            notes.append(
                f"No {kind} utility is listed, so one is assumed at "
                f"{amount(t, problem.temperature_unit)}, costing 1 per unit of heat."
            )
    return utilities, notes


def _extreme_temperatures(problem: Problem, utilities: list[Utility]) -> dict[Kind, float]:
    """Return a hot and a cold temperature that reach all the streams and these utilities."""
    shift = Shift.of(problem)
    span = Grid.physical([*problem.streams, *utilities], shift).temperatures
    margin = shift.default + 1
    return {"hot": span[0] + margin, "cold": span[-1] - margin}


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


def _excess(
    problem: Problem, cascade: Cascade, utilities: list[Utility], loads: Floats
) -> list[str]:
    used = [(u, load) for u, load in zip(utilities, loads, strict=True) if load]
    extra = sum(load for u, load in used if u.kind == "hot") - cascade.heat[0]
    if extra <= TOLERANCE * sum(stream.duty for stream in problem.streams):
        return []
    reasons = ["the forbidden matches block some recovery"] if problem.forbidden else []
    held = [repr(u.name) for u, _ in used if has_least_glide(u)]
    if held and problem.convention == "physical":
        reasons.append(f"{' and '.join(held)} must run a least glide, or the whole one")
    if not reasons or any(u.cost < 0 for u, _ in used):
        reasons.append("at these prices more utility costs less")
    return [
        f"{EXCESS} {amount(extra, problem.heat_unit)} above the energy "
        f"targets, because {' or '.join(reasons)}."
    ]


def _at_greatest_load(utilities: list[Utility], supply: Supply) -> list[Utility]:
    return [
        u
        for u, load, part in zip(utilities, *supply, strict=True)
        if u.max_load is not None and u.paid_for(load, part) >= (1 - TOLERANCE) * u.max_load
    ]


def _with_soft_streams_cut(problem: Problem, utilities: list[Utility]) -> Problem:
    """Return the problem with each soft stream cut short where the least utility cost needs it.

    Of the choices with that cost, it takes the least heat, and from the largest streams first.
    """
    firm = [stream for stream in problem.streams if not stream.soft]
    soft = sorted((s for s in problem.streams if s.soft and s.duty), key=lambda s: -s.duty)
    if not any(stream.duty for stream in firm):
        raise InputError(
            f"Problem {problem.name!r}: every stream is soft, so none needs heating or cooling. "
            "Mark as soft only those that may end short of their target."
        )
    grid = Grid.physical([*problem.streams, *utilities], Shift.of(problem))
    pieces = [(at, piece) for at, stream in enumerate(soft) for piece in _pieces(stream, grid)]
    owners = np.array([at for at, _ in pieces])
    program = SupplyProgram(firm, problem.forbidden, utilities, grid, [own for _, own in pieces])
    # Soft heat costs less than a free utility, whose ranked price is 1 or more.
    loads, _ = program.least_cost(0.1 + 0.3 * owners / len(soft)) or program.least_shortfall()[0]
    used = dict(zip(soft, np.bincount(owners, loads[len(utilities) :]).tolist(), strict=True))
    return problem.replace(streams=[_cut(s, used.get(s, s.duty)) for s in problem.streams])


def _pieces(stream: Stream, grid: Grid) -> list[Utility]:
    """Return the stream's heat in each interval as a utility. Its name carries the rules over."""
    pieces = []
    for part, (inlet, outlet, duty) in zip(stream.segments, grid.shift.ends(stream), strict=True):
        low, high = sorted((inlet, outlet))
        inside = {t for t in grid.temperatures.tolist() if low < t < high}
        borders = sorted([low, *inside, high], reverse=stream.kind == "hot")
        for start, end in pairwise(borders):
            heat = duty * abs(end - start) / (high - low) if high > low else duty
            real = (t + part.t_supply - inlet for t in (start, end))
            own = {"dt_contribution": part.dt_contribution, "max_load": heat}
            pieces.append(Utility(stream.name, stream.kind, *real, **own))  # type: ignore[arg-type]
    return pieces


def _cut(stream: Stream, used: float) -> Stream:
    """Return the stream from its supply up to where it has exchanged the heat ``used``."""
    rounding = 1e-3 * TOLERANCE * stream.duty
    if used >= stream.duty - rounding:
        return stream
    segments = []
    for part in stream.segments:
        if used > part.duty + rounding:
            segments.append(part)
            used -= part.duty
            continue
        share = min(used / part.duty, 1.0) if part.duty else 1.0
        end = part.t_supply + share * (part.t_target - part.t_supply)
        segments.append(replace(part, t_target=end, duty=share * part.duty))
        break
    return stream.with_segments(segments)


def _explain_shortfall(
    problem: Problem, utilities: list[Utility], supply: Supply, heating: float, cooling: float
) -> str:
    """Say how much is out of the utilities' reach, and the temperature that would reach it."""
    held = [u for u in utilities if has_least_glide(u)]
    freed = [replace(u, loop=False, min_glide=None) if u in held else u for u in utilities]
    program = SupplyProgram(problem.streams, problem.forbidden, freed, Grid.of(problem, freed))
    if held and program.can_do_the_job():
        degrees = [f"{u.least_part * u.glide:g} degrees for {u.name!r}" for u in held]
        return (
            f"The utilities cannot do the job with a least glide of {' and '.join(degrees)}. Give "
            "a smaller least glide, or add a utility."
        )
    unserved = {"hot": heating, "cold": cooling}
    parts = []
    for kind in KINDS:
        if not unserved[kind]:
            continue
        service, beyond = ("heating", "hotter") if kind == "hot" else ("cooling", "colder")
        if problem.forbidden:
            t = _mildest_by_bisection(problem, utilities, kind)
        else:
            running = list(map(Utility.running, utilities, supply.parts))
            t = _mildest_by_cascade(problem, running, supply.loads, kind)
        parts.append(
            f"{amount(unserved[kind], problem.heat_unit)} of {service} needs a {kind} utility at "
            f"{amount(t, problem.temperature_unit)} or {beyond}"
        )
    full = [repr(u.name) for u in _at_greatest_load(utilities, supply) if unserved[u.kind]]
    if full:
        advice = f"raise the greatest load of {' or '.join(full)}"
    elif problem.forbidden:
        advice = "allow a forbidden match"
    else:
        advice = "lower ΔTmin"
    return (
        f"The utilities cannot do the job {'within their limits' if full else 'at any load'}: "
        f"{', and '.join(parts)}. "
        f"Add such a utility, or {advice}."
    )


def _mildest_by_cascade(
    problem: Problem, utilities: list[Utility], loads: Floats, kind: Kind
) -> float:
    """Return the mildest temperature at which one more utility would do.

    That is where the cascade first runs short: of heat from the top, or of cooling from the bottom.
    """
    shift = Shift.of(problem)
    grid = Grid.physical([*problem.streams, *utilities], shift, outlets=True)
    surplus = grid.surplus(problem.streams)
    for utility, load in zip(utilities, loads, strict=True):
        surplus += load * grid.surplus([utility])
    sign = 1 if kind == "hot" else -1
    running = np.pad(np.cumsum(sign * surplus[::sign]), (1, 0))
    deficits = np.flatnonzero(running < -TOLERANCE * sum(s.duty for s in problem.streams))
    if len(deficits):
        around = [deficits[0], deficits[0] - 1]
        shifted = np.interp(0, running[around], grid.temperatures[::sign][around])
    else:
        shifted = Cascade.of(problem).temperatures[::sign][0]
    return float(shifted) + sign * shift.default


def _mildest_by_bisection(problem: Problem, utilities: list[Utility], kind: Kind) -> float:
    """Return the same with forbidden matches, for which no single cascade tells."""
    ends = _extreme_temperatures(problem, utilities)
    other: Kind = "cold" if kind == "hot" else "hot"
    enough = ends[kind]
    too_mild = ends[other]
    for _ in range(_BISECTIONS):
        t = (enough + too_mild) / 2
        if abs(enough - too_mild) <= 1e-5:
            break
        more = [*utilities, Utility("", kind, t, t), Utility("", other, ends[other], ends[other])]
        grid = Grid.of(problem, more)
        if SupplyProgram(problem.streams, problem.forbidden, more, grid).can_do_the_job():
            enough = t
        else:
            too_mild = t
    return round(float(enough), 4) + 0.0  # adding zero turns -0.0 into 0.0
