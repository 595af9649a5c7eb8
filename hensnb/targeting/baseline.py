"""What a plant would buy if its streams exchanged no heat at all."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from hensnb.core.problem import Problem
from hensnb.core.streams import KINDS, Utility
from hensnb.targeting.conversion import as_targets
from hensnb.targeting.intervals import Grid, Shift


class Baseline(NamedTuple):
    """The load of each utility. ``beyond`` is the part that is out of every utility's reach."""

    loads: list[float]
    beyond: float = 0.0


def without_recovery(problem: Problem, utilities: Sequence[Utility]) -> Baseline:
    """Return the cheapest loads with which the utilities alone serve every stream that needs it.

    Heat past their temperatures or their limits is put on the most expensive utility of its kind.
    """
    loads = dict.fromkeys(utilities, 0.0)
    beyond = 0.0
    shift = Shift.of(problem)
    span = Grid.physical(problem.members, shift, outlets=True).temperatures
    ends = {"hot": span[0] + shift.default + 1, "cold": span[-1] - shift.default - 1}
    for kind, other in (KINDS, KINDS[::-1]):
        streams = [s for s in problem.streams if s.kind == other and s.duty and not s.soft]
        own = [utility for utility in utilities if utility.kind == kind]
        if not (streams and own):
            continue
        most_expensive = max(own, key=lambda utility: utility.cost)
        price = most_expensive.cost + (max(abs(utility.cost) for utility in own) or 1)
        # The reserve takes what the others cannot. The barred one stops a utility being assumed.
        reserve = Utility("reserve", kind, ends[kind], ends[kind], price)
        barred = Utility("barred", other, ends[other], ends[other], max_load=0)
        listed = [*(replace(utility, cost_per="") for utility in own), reserve, barred]
        *served, rest, _ = as_targets(Problem(streams, 2 * shift.default, listed)).loads
        loads.update(zip(own, served, strict=True))
        loads[most_expensive] += rest
        beyond += rest
    return Baseline(list(loads.values()), beyond)
