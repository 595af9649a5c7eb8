"""Minimise exchanger units. No heat crosses a pinch, so each subnetwork is solved alone."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hensnb.core.arrays import Flows, Ints, Pair, pairs_in
from hensnb.core.instance import Instance
from hensnb.core.solution import Solution, TracePoint
from hensnb.core.tolerance import DUST
from hensnb.models.big_m import mhg
from hensnb.models.routing import impossible
from hensnb.runtime.clock import Clock


class Part(NamedTuple):
    """One subnetwork as an instance, with its intervals and streams in the whole."""

    instance: Instance
    run: range
    hot: Ints
    cold: Ints


def split(instance: Instance) -> list[Part]:
    """Return the subnetworks. A required match goes to the one where it can exchange most."""
    runs = instance.subnetworks
    most = np.array([mhg(instance.within(run)) for run in runs]) if instance.required else None
    homes: dict[Pair, int] = {}
    for i, j in instance.required:
        assert most is not None
        if most[:, i, j].max() < instance.least_load((i, j)):
            raise impossible(instance)
        homes[i, j] = int(most[:, i, j].argmax())

    parts = []
    for number, run in enumerate(runs):
        heats = instance.within(run)
        hot, cold = (np.flatnonzero(q > DUST * instance.total) for q in (heats.h, heats.c))
        supply, demand = heats.supply[hot], heats.demand[cold]
        local = ({v: at for at, v in enumerate(side.tolist())} for side in (hot, cold))
        rows, columns = local
        required = [(rows[i], columns[j]) for (i, j), home in homes.items() if home == number]
        part = Instance(
            supply,
            demand * (supply.sum() / demand.sum()),  # the dust left out must not unbalance it
            name=f"{instance.name}, subnetwork {number + 1}",
            hot_names=[instance.hot_names[i] for i in hot.tolist()],
            cold_names=[instance.cold_names[j] for j in cold.tolist()],
            forbidden=pairs_in(~instance.allowed[np.ix_(hot, cold)]),
            required=required,
            problem=instance.problem,
        )
        parts.append(Part(part, run, hot, cold))
    return parts


def solve_by_subnetwork(
    instance: Instance, run: Callable[[Instance, float | None], Solution], clock: Clock
) -> Solution:
    """Solve the subnetworks from the smallest up, sharing out the time, and join the answers."""
    parts = sorted(split(instance), key=lambda part: part.instance.n + part.instance.m)
    solved: list[Solution] = []
    for part in parts:
        share = max(clock.left / (len(parts) - len(solved)), 1e-3)
        if any(solution.stopped == "interrupted" for solution in solved):
            share = 1e-3
        solved.append(run(part.instance, share if math.isfinite(share) else None))
    joined = join(instance, parts, solved)
    return joined.replace(trace=[TracePoint(clock.elapsed, joined.count, joined.lower_bound)])


def join(instance: Instance, parts: list[Part], solved: list[Solution]) -> Solution:
    """Return the network made of one solution for each subnetwork."""
    flows: Flows = {}
    for part, solution in zip(parts, solved, strict=True):
        for (i, j), row in zip(solution.pairs, solution.heat, strict=True):
            pair = (int(part.hot[i]), int(part.cold[j]))
            flows.setdefault(pair, np.zeros(instance.k))[part.run] = row
    reasons = "; ".join(f"{s.lower_bound} ({s.bound_source})" for s in solved)
    stops = sorted(solution.stopped for solution in solved if solution.stopped)
    return Solution.from_flows(
        instance,
        flows,
        objective="units",
        lower_bound=sum(solution.lower_bound for solution in solved),
        bound_source=f"the sum over subnetworks of {reasons}",
        stopped=stops[0] if stops else "",
        moves=sum(solution.moves for solution in solved),
    )
