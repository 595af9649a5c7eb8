"""How much of each soft stream the targets use.

A soft stream may end anywhere between its supply and its target. Its heat in each temperature
interval is therefore like a utility that is free, and has a greatest load.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from hensnb.core.arrays import Floats
from hensnb.core.problem import Problem
from hensnb.core.streams import Stream, Utility
from hensnb.core.tolerance import TOLERANCE
from hensnb.errors import InputError
from hensnb.numerics.utility import least_cost_loads, least_shortfall
from hensnb.targeting.groups import greatest_loads, groups_of
from hensnb.targeting.intervals import Grid, Shift


def as_used(problem: Problem, utilities: list[Utility], prices: Floats) -> Problem:
    """Return the problem with each soft stream cut short where the least utility cost needs it.

    Of the choices with that cost, it takes the least heat, and from the largest streams first.
    ``prices`` must be 1 or more for a utility that is free.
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
    sources = [*utilities, *(piece for _, piece in pieces)]
    groups = groups_of(firm, problem.forbidden, sources, grid)
    most = greatest_loads(sources)
    loads = least_cost_loads(*groups, np.append(prices, 0.1 + 0.3 * owners / len(soft)), most)
    if loads is None:
        loads, _, _ = least_shortfall(*groups, most)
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
