"""Try to prove a saved lower bound again, with the cheapest argument that reaches it."""

from typing import NamedTuple

from hensnb.bounds.blocks import QUICK_EFFORT
from hensnb.bounds.proof import Bound
from hensnb.bounds.sections import best_bound, sections
from hensnb.core.instance import Instance
from hensnb.core.solution import Objective
from hensnb.errors import InfeasibleError
from hensnb.runtime.clock import Clock
from hensnb.runtime.first_run import announcing_compiles

#: The most work, in search moves, and the most seconds that are spent on one bound.
MOVES, SECONDS = 50_000, 1.0


class Recheck(NamedTuple):
    """The bound that was proved, and the count of the best network if the search was run."""

    bound: Bound
    best_count: int | None = None


def recheck(instance: Instance, objective: Objective, claimed: int) -> Recheck | None:
    """Try to prove that ``claimed`` matches or units are needed.

    Blocks and degrees are tried first. The search is imported and run only if they fall short.
    None means that it found no network, as happens if the rules hold only within the tolerance.
    """
    with announcing_compiles():
        clock = Clock(SECONDS)
        bound = best_bound(sections(instance, QUICK_EFFORT, lambda: clock.left > 0))
    if bound.value >= claimed:  # a bound on matches is also one on units
        return Recheck(bound)

    from hensnb.matching.solve import solve

    try:
        found = solve(
            instance,
            objective=objective,
            time_limit=SECONDS,
            moves=MOVES,
            workers=1,
            progress=False,
        )
    except InfeasibleError:
        return None
    return Recheck(Bound(found.lower_bound, found.bound_source), found.count)
