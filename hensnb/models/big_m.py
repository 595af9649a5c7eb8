"""Three upper bounds on the heat that a pair can exchange (Section 5.1)."""

from collections.abc import Callable

import numpy as np

from hensnb.core.arrays import Floats
from hensnb.core.heats import Heats
from hensnb.core.instance import Instance
from hensnb.core.streams import Segment, Utility
from hensnb.errors import InputError, UnsupportedError
from hensnb.kernels.packing import mhg_table


def simple(heats: Heats) -> Floats:
    """Return the smaller of the two streams' heats."""
    return np.minimum.outer(heats.h, heats.c)


def mhg(heats: Heats) -> Floats:
    """Return the exact maximum, by Algorithm MHG."""
    return mhg_table(heats.supply.copy(), heats.demand.copy(), heats.residuals)


def gta97(instance: Instance, sign: int = -1) -> Floats:
    """Return the bound of Gundersen, Traedal and Hashemi-Ahmady (1997).

    The paper's table adds ΔTmin where the original takes it away; ``sign=1`` does the same.
    """
    problem = instance.problem
    if (
        problem is None
        or problem.dt_min is None
        or any(
            len(row.segments) > 1 or row.segments[0].dt_contribution is not None
            for row in problem.members
        )
    ):
        raise UnsupportedError(
            f"GTA97 needs a stream table with one ΔTmin and no segments, which {instance.name!r} "
            "lacks. Solve such a Problem (see hn.load_problem), or use big_m='mhg'."
        )
    rows = {(str(row.kind), row.name): row for row in problem.members}

    def inlet_and_cp(kind: str, name: str, load: float) -> tuple[float, float]:
        row = rows.get((kind, name))
        if row is None:  # an assumed utility, which reaches every stream
            return np.inf if kind == "hot" else -np.inf, np.inf
        cp = (
            Segment(row.t_supply, row.t_target, load)
            if isinstance(row, Utility)
            else row.segments[0]
        ).cp
        return row.t_supply, np.inf if np.isnan(cp) else cp

    hot, cold = (
        np.array([inlet_and_cp(kind, name, load) for name, load in zip(names, loads, strict=True)])
        for kind, names, loads in (
            ("hot", instance.hot_names, instance.h),
            ("cold", instance.cold_names, instance.c),
        )
    )
    span = np.subtract.outer(hot[:, 0], cold[:, 0]) + sign * problem.dt_min
    with np.errstate(invalid="ignore"):  # infinite FCp over no span: fmin skips the NaN
        by_span = np.minimum.outer(hot[:, 1], cold[:, 1]) * span
    # Rounding can close a span that is exactly ΔTmin, but no rule may go below the true maximum.
    return np.maximum(np.fmin(simple(instance), by_span), mhg(instance))


def big_m(instance: Instance, rule: str = "mhg") -> Floats:
    """Return the bounds by name: ``simple``, ``gta97``, ``gta97-paper`` or ``mhg``."""
    rules: dict[str, Callable[[Instance], Floats]] = {
        "simple": simple,
        "gta97": gta97,
        "gta97-paper": lambda i: gta97(i, 1),
        "mhg": mhg,
    }
    if str(rule).lower() not in rules:
        raise InputError(f"big_m is {rule!r}. Choose one of {', '.join(rules)}.")
    return rules[rule.lower()](instance)
