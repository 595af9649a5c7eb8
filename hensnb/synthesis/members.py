"""What the search needs to know of each stream and utility, and of each pair of them."""

from collections.abc import Collection
from itertools import pairwise

import numpy as np

from hensnb.core.arrays import Bools, Floats
from hensnb.core.problem import Problem
from hensnb.core.streams import Stream, Utility
from hensnb.synthesis.kernels import records
from hensnb.targeting.intervals import Shift


def segment_table(member: Stream | Utility, shift: Shift, heat: float) -> Floats:
    """A utility's one segment runs from 0 to 1 in each exchanger, whatever its load."""
    rows = []
    start = 0.0
    for part in (part for part in member.segments if part.duty > 0):
        length = part.duty / heat if isinstance(member, Stream) else 1.0
        slope = (part.t_target - part.t_supply) / length
        resistance = heat / part.film_coefficient if part.film_coefficient else 0.0
        rows.append(
            [start, start + length, part.t_supply, slope, shift.contribution(part), resistance]
        )
        start += length
    return np.array(rows)


def furthest_heat(member: Stream | Utility, limit: float | None) -> float:
    """Return the heat that would take a stream to a ``limit`` of temperature, if it has one."""
    last = [part for part in member.segments if part.duty > 0][-1]
    if limit is None or last.t_supply == last.t_target:  # `splitting_of` keeps that one in range
        return np.inf
    return sum(part.duty for part in member.segments) + last.cp * abs(limit - last.t_target)


def splitting_of(member: Stream | Utility, shift: Shift) -> int:
    """Return how a member may split: `records.UNSPLIT`, `records.EVENLY` or `records.FREELY`.

    Branches that leave at different temperatures could pass the stream's target. That is undefined
    after a latent heat. Where ΔT contributions differ, it could also undercut the energy targets.
    """
    if isinstance(member, Utility):
        return records.UNSPLIT
    parts = [part for part in member.segments if part.duty > 0]
    if all(part.t_supply == member.t_target for part in parts):
        return records.UNSPLIT if len(parts) == 1 else records.EVENLY
    is_uniform = all(shift.contribution(a) == shift.contribution(b) for a, b in pairwise(parts))
    if is_uniform and parts[-1].t_supply != parts[-1].t_target:
        return records.FREELY
    return records.EVENLY


def _reach(member: Stream | Utility, shift: Shift) -> float:
    """Return the shifted temperature up to which a member can heat, or down to which it cools.

    For a stream that is its inlet. A utility reaches its outlet in every exchanger.
    """
    if isinstance(member, Utility):
        temperatures = [outlet for _, outlet, _ in shift.ends(member)]
    else:
        temperatures = [inlet for inlet, _, _ in shift.ends(member)]
    return max(temperatures) if member.kind == "hot" else min(temperatures)


def allowed_pairs(problem: Problem, members: list[Stream | Utility], vents: int) -> Bools:
    shift = Shift.of(problem)
    is_hot = np.array([member.kind == "hot" for member in members])
    is_utility = np.array([isinstance(member, Utility) for member in members])
    reach = np.array([_reach(member, shift) for member in members])
    allowed = np.outer(is_hot, ~is_hot) & ~np.outer(is_utility, is_utility)
    allowed &= reach[:, None] >= reach
    allowed |= allowed.T
    # A soft stream gains nothing from another, nor from a utility that has to be paid for.
    real = len(members) - vents
    is_soft = np.array([isinstance(member, Stream) and member.soft for member in members])
    costs_money = np.array([isinstance(m, Utility) and m.cost >= 0 for m in members[:real]])
    barred = np.outer(is_soft[:real], costs_money | is_soft[:real])
    barred &= ~pair_mask(members[:real], problem.required)
    barred |= pair_mask(members[:real], problem.forbidden)
    allowed[:real, :real] &= ~(barred | barred.T)
    allowed[real:] &= is_soft
    allowed[:, real:] &= is_soft[:, None]
    return allowed


def numbered(
    members: list[Stream | Utility], pairs: Collection[tuple[str, str]]
) -> list[tuple[int, int]]:
    number = {(member.kind, member.name): v for v, member in enumerate(members)}
    found = [(number.get(("hot", hot)), number.get(("cold", cold))) for hot, cold in pairs]
    return [(hot, cold) for hot, cold in found if hot is not None and cold is not None]


def pair_mask(members: list[Stream | Utility], pairs: Collection[tuple[str, str]]) -> Bools:
    """Return a table that marks some named pairs, in either order."""
    mask = np.zeros((len(members), len(members)), dtype=bool)
    for hot, cold in numbered(members, pairs):
        mask[hot, cold] = mask[cold, hot] = True
    return mask
