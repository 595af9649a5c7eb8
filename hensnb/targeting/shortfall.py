"""Explain why the utilities cannot do the job, and name one that could."""

import numpy as np

from hensnb.core.arrays import Floats
from hensnb.core.display import amount
from hensnb.core.problem import Problem
from hensnb.core.streams import Kind, Utility
from hensnb.core.tolerance import TOLERANCE
from hensnb.numerics.utility import least_cost_loads
from hensnb.targeting.cascade import Cascade
from hensnb.targeting.groups import greatest_loads, groups_of
from hensnb.targeting.intervals import Grid, Shift

#: This many halvings take a range down to the precision of its ends.
_BISECTIONS = 60


def _mildest(problem: Problem, utilities: list[Utility], kind: Kind) -> float:
    """Return the mildest temperature at which one more utility, open to all streams, would do.

    With forbidden matches no single cascade tells, so it is found by bisection.
    """
    shift = Shift.of(problem)
    span = Grid.physical([*problem.streams, *utilities], shift).temperatures
    ends = {"hot": span[0] + shift.default + 1, "cold": span[-1] - shift.default - 1}
    other: Kind = "cold" if kind == "hot" else "hot"
    enough = ends[kind]
    too_mild = ends[other]
    for _ in range(_BISECTIONS):
        t = (enough + too_mild) / 2
        if abs(enough - too_mild) <= 1e-5:
            break
        more = [*utilities, Utility("", kind, t, t), Utility("", other, ends[other], ends[other])]
        groups = groups_of(problem.streams, problem.forbidden, more, Grid.of(problem, more))
        if least_cost_loads(*groups, np.ones(len(more)), greatest_loads(more)) is None:
            too_mild = t
        else:
            enough = t
    return round(float(enough), 4) + 0.0  # adding zero turns -0.0 into 0.0


def explain_shortfall(
    problem: Problem, utilities: list[Utility], loads: Floats, heating: float, cooling: float
) -> str:
    """Say how much is out of the utilities' reach, and the temperature that would reach it."""
    shift = Shift.of(problem)
    grid = Grid.physical([*problem.streams, *utilities], shift, outlets=True)
    surplus = grid.surplus(problem.streams)
    for utility, load in zip(utilities, loads, strict=True):
        surplus += load * grid.surplus([utility])
    tolerance = TOLERANCE * sum(stream.duty for stream in problem.streams)
    span = Cascade.of(problem).temperatures

    def first_deficit(temperatures: Floats, gains: Floats, otherwise: float) -> float:
        running = np.pad(np.cumsum(gains), (1, 0))
        deficits = np.flatnonzero(running < -tolerance)
        if not len(deficits):
            return otherwise
        t = deficits[0]
        return float(np.interp(0, running[[t, t - 1]], temperatures[[t, t - 1]]))

    heat = problem.heat_unit
    degrees = problem.temperature_unit
    parts = []
    if heating:
        if problem.forbidden:
            t = _mildest(problem, utilities, "hot")
        else:
            t = first_deficit(grid.temperatures, surplus, span[0]) + shift.default
        parts.append(
            f"{amount(heating, heat)} of heating needs a hot utility at {amount(t, degrees)} "
            "or hotter"
        )
    if cooling:
        if problem.forbidden:
            t = _mildest(problem, utilities, "cold")
        else:
            t = first_deficit(grid.temperatures[::-1], -surplus[::-1], span[-1]) - shift.default
        parts.append(
            f"{amount(cooling, heat)} of cooling needs a cold utility at {amount(t, degrees)} "
            "or colder"
        )
    short = [kind for kind, unserved in (("hot", heating), ("cold", cooling)) if unserved]
    full = [
        repr(utility.name)
        for utility, load, most in zip(utilities, loads, greatest_loads(utilities), strict=True)
        if utility.kind in short and load >= (1 - TOLERANCE) * most
    ]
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
