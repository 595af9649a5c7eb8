"""Bounds from blocks and degrees, for the whole instance and for each subnetwork."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hensnb.arrays import Floats, Ints
from hensnb.bounds.blocks import find_blocks, most_parts
from hensnb.heats import Heats
from hensnb.instance import Instance
from hensnb.kernels.chains import WHOLE, tail_sums
from hensnb.kernels.packing import mhg_table
from hensnb.tolerance import FORGIVEN


class Bound(NamedTuple):
    """No network has fewer matches than ``value``, for the reason given."""

    value: int
    source: str


class Section(NamedTuple):
    """What every network must have within a run of intervals that no heat enters or leaves."""

    run: range
    #: The most heat that each pair can exchange there, as a share of the instance's total.
    most: Floats
    #: The fewest partners that each hot, and each cold, stream has there.
    hot_degree: Ints
    cold_degree: Ints
    #: The fewest pairs that exchange heat there.
    bound: Bound


def sections(
    instance: Instance, effort: int, carry_on: Callable[[], bool] = lambda: True
) -> list[Section]:
    """Analyse the whole instance, then each subnetwork while ``carry_on`` says so."""
    heats = instance.scaled(1.0)
    most = mhg_table(heats.supply, heats.demand, instance.residuals / instance.total)
    result = [_section(heats, range(instance.k), most * instance.allowed, effort, "")]
    for number, run in enumerate(instance.subnetworks if instance.pinches else (), start=1):
        if not carry_on():
            break
        part = heats.within(run)
        residuals = instance.residuals[run.start : run.stop + 1] / instance.total
        most = mhg_table(part.supply, part.demand, residuals) * instance.allowed
        result.append(_section(part, run, most, effort, f" in subnetwork {number}"))
    return result


def best_bound(found: list[Section]) -> Bound:
    """Return the best bound of any section, or of the degrees over all of them."""
    degrees = max(
        int(np.max([section.hot_degree for section in found], axis=0).sum()),
        int(np.max([section.cold_degree for section in found], axis=0).sum()),
    )
    bounds = [*(s.bound for s in found), Bound(degrees, "the fewest partners of each stream")]
    return max(bounds, key=lambda bound: bound.value)


def _section(heats: Heats, run: range, most: Floats, effort: int, where: str) -> Section:
    signed = np.rint(np.vstack([heats.supply, -heats.demand]) * WHOLE).astype(np.int64)
    tails = tail_sums(signed[signed.any(axis=1)])
    parts = most_parts(find_blocks(tails, effort))
    # A stream with only a sliver of heat here is a block by itself, so it raises no bound.
    source = f"{len(tails)} streams{where} form at most {parts} balanced block{'s' * (parts > 1)}"
    degrees = _degrees(most, heats.h), _degrees(most.T, heats.c)
    return Section(run, most, *degrees, Bound(len(tails) - parts, source))


def _degrees(most: Floats, totals: Floats) -> Ints:
    """Return how many of each row's largest entries it takes to cover that row's total."""
    covered = np.cumsum(-np.sort(-most, axis=1), axis=1)
    before = np.pad(covered[:, :-1], ((0, 0), (1, 0)))
    needed = np.minimum(totals, covered[:, -1]) - 2 * FORGIVEN
    return (before < needed[:, None]).sum(axis=1)
