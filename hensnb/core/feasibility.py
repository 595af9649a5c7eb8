"""The independent feasibility check. It uses the problem's definition and no solver code."""

from collections.abc import Sequence

import numpy as np

from hensnb.core.arrays import Floats, Pair
from hensnb.core.instance import Instance
from hensnb.core.tolerance import TOLERANCE
from hensnb.errors import VerificationError


def check_network(instance: Instance, pairs: Sequence[Pair], heat: Floats) -> None:
    """Raise `VerificationError` unless the network exchanges all the heat, downhill only.

    ``heat[p, t]`` is what the cold stream of ``pairs[p]`` receives in interval ``t``.
    """
    fault = _form_fault(instance, pairs, heat) or _heat_fault(instance, pairs, heat)
    if fault:
        raise VerificationError(f"The network is not feasible for {instance.name!r}: {fault}.")


def _form_fault(instance: Instance, pairs: Sequence[Pair], heat: Floats) -> str | None:
    def named(pair: Pair) -> str:
        return f"{instance.hot_names[pair[0]]!r} with {instance.cold_names[pair[1]]!r}"

    if heat.shape != (len(pairs), instance.k):
        return f"its heats have shape {heat.shape}, not one row a pair and one column an interval"
    if not np.isfinite(heat).all() or (heat < 0).any():
        return "a heat is negative or not finite"
    loads = dict(zip(pairs, heat.sum(axis=1), strict=True))
    if len(loads) < len(pairs):
        return "a pair is listed twice"
    for pair in instance.forbidden:
        if pair in loads:
            return f"it uses the forbidden match {named(pair)}"
    for pair in instance.required:
        least = instance.least_load(pair)
        if pair not in loads or loads[pair] < least - TOLERANCE * instance.total:
            return f"the required match {named(pair)} must carry at least {least:.6g}"
    return None


def _heat_fault(instance: Instance, pairs: Sequence[Pair], heat: Floats) -> str | None:
    given, received = np.zeros_like(instance.supply), np.zeros_like(instance.demand)
    for (i, j), row in zip(pairs, heat, strict=True):
        given[i] += row
        received[j] += row
    allowance = TOLERANCE * instance.supply.sum()

    missed = np.abs(received - instance.demand)
    if missed.sum() > allowance:
        j, t = divmod(int(missed.argmax()), instance.k)
        return (
            f"{instance.cold_names[j]!r} receives {received[j, t]:.10g} in interval {t} "
            f"but needs {instance.demand[j, t]:.10g}"
        )
    # What each hot stream still holds below each interval: never negative, and zero at the end.
    held = np.cumsum(instance.supply - given, axis=1)
    overdrawn = np.maximum(-held.min(axis=1), 0)
    if overdrawn.sum() > allowance:
        i = int(overdrawn.argmax())
        return (
            f"down to interval {held[i].argmin()}, {instance.hot_names[i]!r} gives "
            f"{overdrawn[i]:.6g} more than it has"
        )
    left = np.maximum(held[:, -1], 0)
    if left.sum() > allowance:
        return f"{instance.hot_names[int(left.argmax())]!r} is left with {left.max():.6g}"
    return None
