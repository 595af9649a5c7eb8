"""Try to prove again a bound that was read from a file."""

import warnings

from hensnb.core.solution import Solution
from hensnb.errors import HensnbWarning, InfeasibleError
from hensnb.matching.solve import solve

#: The work and the seconds spent on it, and the most streams for which it is tried at all.
MOVES, SECONDS, MOST_STREAMS = 50_000, 1.0, 1000


def rechecked(saved: Solution, place: str) -> Solution:
    """Return a saved solution with ``bound_checked`` set, and without a bound that is false."""
    instance = saved.instance
    if saved.lower_bound <= instance.least_matches:
        return saved.replace(bound_checked=True)
    unchecked = saved.replace(bound_checked=False)
    if instance.n + instance.m > MOST_STREAMS:
        return unchecked
    try:
        fresh = solve(
            instance,
            objective=saved.objective,
            time_limit=SECONDS,
            moves=MOVES,
            workers=1,
            progress=False,
        )
    except InfeasibleError:  # the saved network keeps the rules only by using the whole tolerance
        return unchecked
    if fresh.count < saved.lower_bound:
        warnings.warn(
            f"{place} claims that {saved.lower_bound} {saved.objective} are needed, but "
            f"{fresh.count} suffice. Its network is kept, and that bound is dropped.",
            HensnbWarning,
            stacklevel=1,
        )
        return unchecked.replace(lower_bound=0)
    return saved.replace(bound_checked=fresh.lower_bound >= saved.lower_bound)
