"""Minimise exchanger units. No heat crosses a pinch, so each subnetwork is solved alone.

Required matches tie the subnetworks together, because each may work in any of them. So every
*assignment* of them to subnetworks is tried. ``docs/proofs.md`` says why the bound holds.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from hensnb.bounds.certificate import Claim, Evidence
from hensnb.core import NEGLIGIBLE, TOLERANCE, Instance
from hensnb.core.arrays import Flows, Ints, Pair, pairs_in
from hensnb.core.proof import Bound, SolverStatus, flow_margin
from hensnb.core.solution import ModelSolution, Solution, TracePoint
from hensnb.errors import InfeasibleError, VerificationError
from hensnb.flow.mhg import compiled_mhg
from hensnb.runtime.clock import Clock, as_limit

#: With more assignments than this, only the most promising one is solved.
MAX_CHOICES = 64

Run = Callable[[Instance, float | None], Solution]
#: A subnetwork's number, and the required matches that are assigned to it.
Task = tuple[int, tuple[Pair, ...]]
#: An assignment, as one task for each subnetwork.
Assignment = list[Task]


@dataclass(frozen=True, eq=False, repr=False)
class Subnetwork(Instance):
    """One subnetwork, with the least loads and the margin of the instance that it is part of."""

    _: KW_ONLY
    inherited_margin: float = 0.0
    least_loads: Mapping[Pair, float] = field(default_factory=dict)

    def _check_heat(self, place: str) -> None:
        """The whole has been checked, and a stream may have almost none of its heat here."""

    def least_load(self, pair: Pair) -> float:
        return self.least_loads[pair]


class SubnetworkStreams(NamedTuple):
    """A subnetwork's intervals, and its hot and cold streams' indices in the whole."""

    run: range
    hot: Ints
    cold: Ints

    def of(self, whole: Instance, loads: Mapping[Pair, float]) -> Subnetwork:
        """Return it as an instance, in which the pairs of ``loads`` must carry that much."""
        heats = whole.within(self.run)
        supply, demand = heats.supply[self.hot], heats.demand[self.cold]
        # The noise in the data, and the negligible heats left out, must not unbalance it.
        if (surplus := supply.sum() - demand.sum()) > 0:
            demand[demand[:, -1].argmax(), -1] += surplus
        else:
            demand *= supply.sum() / demand.sum()
        local = {
            (int(self.hot.searchsorted(i)), int(self.cold.searchsorted(j))): load
            for (i, j), load in loads.items()
        }
        uncounted = 2 * TOLERANCE + (whole.n + 1) * (whole.m + 1) * NEGLIGIBLE
        return Subnetwork(
            supply,
            demand,
            name=f"{whole.name}, intervals {self.run.start} to {self.run.stop - 1}",
            hot_names=[whole.hot_names[i] for i in self.hot.tolist()],
            cold_names=[whole.cold_names[j] for j in self.cold.tolist()],
            forbidden=pairs_in(~whole.allowed[np.ix_(self.hot, self.cold)]),
            required=list(local),
            problem=whole.problem,
            inherited_margin=(flow_margin(whole) + uncounted) * whole.total,
            least_loads=local,
        )


def solve_by_subnetwork(
    instance: Instance, run: Run, clock: Clock, certify: bool = False
) -> Solution:
    """Return the network with the fewest units that ``run`` finds, with a bound on units."""
    parts = _split(instance)
    if [part.run for part in parts] == [range(instance.k)]:
        return run(instance, as_limit(clock.left)).replace(objective="units")
    candidates = _candidate_subnetworks(instance, parts)
    tries_all = math.prod(map(len, candidates.values())) <= MAX_CHOICES
    choices = product(*(own if tries_all else own[:1] for own in candidates.values()))
    plans = [_assignment(dict(zip(candidates, c, strict=True)), len(parts)) for c in choices]
    without_rules = _assignment({}, len(parts))
    proofs = plans if tries_all and plans else [without_rules]

    # A required load may be spread over its subnetworks, but one of them then has an equal share.
    shares = {
        pair: instance.least_load(pair) / max(len(own), 1) for pair, own in candidates.items()
    }
    # A certificate cannot show that a subnetwork is too small, and uses its bound without rules.
    bare = without_rules if certify else []
    solved = _Solutions(instance, parts, shares)
    solved.solve([*plans, *proofs, bare], run, clock)
    bound = min(map(solved.bound, proofs))
    evidence = solved.evidence(proofs) if certify else None
    networks = solved.joined(plans)
    answers = [answer for answer in solved.answers.values() if answer]
    stops = sorted(answer.stopped for answer in answers if answer.stopped)
    if "interrupted" in stops:
        clock = Clock(0)
    if not networks and instance.required:
        solved = _Solutions(instance, parts, {p: instance.least_load(p) for p in candidates})
        solved.solve(plans, run, clock)
        networks = solved.joined(plans)
    # No subnetwork may suffice for a required load, or the rules may need the tolerance.
    networks = networks or [run(instance, as_limit(clock.left))]
    best = min(networks, key=lambda network: network.units)
    if not instance.required and len(answers) == len(parts):
        best = _with_sums_of_models(best, answers)
    best = best.replace(
        objective="units",
        evidence=evidence,
        lower_bound=bound.value,
        bound_source=bound.source,
        stopped=stops[0] if stops else best.stopped,
        moves=sum(answer.moves for answer in answers),
    )
    return best.replace(trace=[TracePoint(clock.elapsed, best.count, best.lower_bound)])


def _with_sums_of_models(network: Solution, answers: list[Any]) -> Solution:
    """If a model gave each subnetwork's answer, give the whole the sums of their figures."""
    if not all(isinstance(answer, ModelSolution) for answer in answers):
        return network
    nodes = [answer.nodes for answer in answers]
    return ModelSolution(
        network.instance,
        network.pairs,
        network.heat,
        objective_value=sum(answer.objective_value for answer in answers),
        objective_bound=sum(answer.objective_bound for answer in answers),
        is_changed=any(answer.is_changed for answer in answers),
        nodes=None if None in nodes else sum(nodes),
    )


def _split(instance: Instance) -> list[SubnetworkStreams]:
    """Return the subnetworks, each with the streams whose heat there is not negligible."""
    parts = []
    for run in instance.subnetworks:
        heats = instance.within(run)
        hot, cold = (np.flatnonzero(q > NEGLIGIBLE * instance.total) for q in (heats.h, heats.c))
        if len(hot) and len(cold):
            parts.append(SubnetworkStreams(run, hot, cold))
    return parts


def _assignment(places: Mapping[Pair, int], count: int) -> Assignment:
    """Return one task for each of ``count`` subnetworks, with the pairs placed in it."""
    return [(s, tuple(pair for pair in places if places[pair] == s)) for s in range(count)]


def _candidate_subnetworks(
    instance: Instance, parts: list[SubnetworkStreams]
) -> dict[Pair, list[int]]:
    """Return the subnetworks in which each required match can work, the largest heat first."""
    if not instance.required:
        return {}
    candidates: dict[Pair, list[int]] = {}
    tables = [compiled_mhg(instance.within(part.run)) for part in parts]
    for i, j in instance.required:
        own = [s for s, p in enumerate(parts) if i in p.hot and j in p.cold and tables[s][i, j] > 0]
        candidates[i, j] = sorted(own, key=lambda s: -tables[s][i, j])
    return candidates


@dataclass
class _Solutions:
    """The solutions of the subnetworks, in which each required match carries its ``loads``."""

    whole: Instance
    parts: list[SubnetworkStreams]
    loads: Mapping[Pair, float]
    #: None stands for a task with no network.
    answers: dict[Task, Solution | None] = field(default_factory=dict)

    def solve(self, plans: list[Assignment], run: Run, clock: Clock) -> None:
        """Solve each task once, from the smallest up, sharing out the time."""
        tasks = list(dict.fromkeys(task for plan in plans for task in plan))
        sizes = [len(part.hot) + len(part.cold) for part in self.parts]
        for done, task in enumerate(sorted(tasks, key=lambda task: sizes[task[0]])):
            interrupted = any(a and a.stopped == "interrupted" for a in self.answers.values())
            seconds = as_limit(0 if interrupted else clock.left / (len(tasks) - done))
            try:
                self.answers[task] = run(self._instance(*task), seconds)
            except InfeasibleError:
                self.answers[task] = None

    def bound(self, plan: Assignment) -> Bound:
        """Return the bound for one assignment. If that is impossible, no network reaches it."""
        if any(self.answers[task] is None and _impossible(self._instance(*task)) for task in plan):
            whole = self.whole
            return Bound(whole.n * whole.m * whole.k + 1, "no network keeps the rules")
        answers = [answer for task in plan if (answer := self.answers[task])]
        reasons = "; ".join(f"{answer.lower_bound} ({answer.bound_source})" for answer in answers)
        return Bound(sum(a.lower_bound for a in answers), f"the sum over subnetworks of {reasons}")

    def evidence(self, plans: list[Assignment]) -> Evidence:
        """Return the subnetworks' claims, with their least sum over the assignments."""
        claims = {
            (s, pairs): answer.evidence.claims[0]._replace(subnetwork=self.parts[s].run.start)
            for (s, pairs), answer in self.answers.items()
            if answer
        }

        def best(s: int, pairs: tuple[Pair, ...]) -> int:
            own = [claims[task].bound for task in ((s, pairs), (s, ())) if task in claims]
            return max(own, default=0)

        total = min(sum(best(*task) for task in plan) for plan in plans)
        floor = Claim(self.whole.least_matches, "streams")
        return Evidence(max(total, floor.bound), [floor, *claims.values()])

    def joined(self, plans: list[Assignment]) -> list[Solution]:
        """Return the networks of those assignments that pass the feasibility check."""
        networks = []
        for plan in plans:
            flows: Flows = {}
            for part, answer in zip(self.parts, map(self.answers.get, plan), strict=True):
                if answer is None:
                    continue
                for (i, j), row in zip(answer.pairs, answer.heat, strict=True):
                    pair = (int(part.hot[i]), int(part.cold[j]))
                    flows.setdefault(pair, np.zeros(self.whole.k))[part.run] = row
            with suppress(VerificationError):
                networks.append(Solution.from_flows(self.whole, flows))
        return networks

    def _instance(self, s: int, pairs: tuple[Pair, ...]) -> Subnetwork:
        return self.parts[s].of(self.whole, {pair: self.loads[pair] for pair in pairs})


def _impossible(part: Instance) -> bool:
    """Tell whether a subnetwork has no network even with slack, and with every pair matched."""
    from hensnb.models.fewest_matches import paper_model
    from hensnb.runtime.solver import HIGHS

    model = paper_model(part, compiled_mhg(part))
    model.constraints["every_pair"] = model.variables["y"] == part.allowed.astype(float)
    return HIGHS.run(model.problem()).status is SolverStatus.INFEASIBLE
