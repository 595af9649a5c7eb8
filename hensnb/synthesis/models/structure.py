"""The nonlinear program for a fixed structure: the loads and shares of least annual cost.

The compiled search solves the same program for each structure that it tries, and the tests hold
the two equal. It is not convex, so either one finds a local optimum.
"""

from typing import Any

import cvxpy as cp
import numpy as np

from hensnb.core.streams import Stream, Utility
from hensnb.errors import InputError, MissingSolverError, SolverError, UnsupportedError
from hensnb.networks.design import Design
from hensnb.networks.limits import DesignLimits
from hensnb.networks.paths import path_keys
from hensnb.networks.simulation import Exchanger

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def log_mean(one: cp.Expression, other: cp.Expression) -> cp.Expression:
    """Return the logarithmic mean as an integral of geometric means, smooth at equal ends."""
    along = (_NODES + 1) / 2
    return _WEIGHTS / 2 @ cp.exp(along * cp.log(one) + (1 - along) * cp.log(other))


def optimise_structure(design: Design) -> Design:
    """Return the design with the same exchangers and paths, at the loads and shares of least cost.

    Each stream must have one segment, and the design must have all its cost data. The design's
    limits hold. If it has none, no branch is taken further past its target than it is already.
    If it starts from an existing network, added area must have a linear law with no fixed part.

    Examples
    --------
    >>> from hensnb.instances.costed import load_costed
    >>> problem, costs = load_costed("synheat4")
    >>> at_targets = hn.design(problem, costs=costs, moves=2000, workers=1)
    >>> optimise_structure(at_targets).total_annual_cost < at_targets.total_annual_cost + 1
    True
    """
    problem = design.problem
    costs = design.costs
    _check(design)
    members = {(str(member.kind), member.name): member for member in problem.members}
    scale = float(np.mean([exchanger.load for exchanger in design.exchangers]))
    limits = design.limits or DesignLimits()
    load = {e.id: _variable(e.load / scale, limits.min_load / scale) for e in design.exchangers}
    ends: dict[tuple[str, str], tuple[cp.Expression, cp.Expression]] = {}
    constraints = []
    shares = {}

    for stream in (stream for stream in problem.streams if stream.duty):
        degrees_per_heat = scale * (stream.t_target - stream.t_supply) / stream.duty
        passed: cp.Expression = 0.0
        sign = 1 if stream.kind == "cold" else -1
        furthest = _furthest(design, stream)
        for stage in design.path_of(stream):
            mixed = stream.t_supply + degrees_per_heat * passed
            for branch in stage:
                share = shares[stream.kind, branch] = _variable(branch.share, limits.min_share)
                inlet = mixed
                for tag in branch.exchangers:
                    outlet = inlet + degrees_per_heat * load[tag] / share
                    ends[stream.kind, tag] = (inlet, outlet)
                    inlet = outlet
                    passed = passed + load[tag]
                if furthest is not None and len(stage) > 1:
                    constraints.append(sign * (furthest - inlet) >= 0)
            constraints.append(sum(shares[stream.kind, branch] for branch in stage) == 1)
        constraints.append(passed == stream.duty / scale)

    total: cp.Expression = 0.0
    for utility in problem.utilities:
        tags = [e.id for e in design.exchangers if getattr(e, utility.kind) == utility.name]
        ends |= {(utility.kind, tag): (utility.t_supply, utility.t_target) for tag in tags}
        bought = scale * sum(load[tag] for tag in tags)
        total = total + (costs.yearly_price(utility) or 0) * bought
        if tags and utility.max_load:
            constraints.append(bought <= utility.max_load)

    for e in design.exchangers:
        pair = members["hot", e.hot], members["cold", e.cold]
        (hot_in, hot_out) = ends["hot", e.id]
        (cold_in, cold_out) = ends["cold", e.id]
        least = _least_approach(design, *pair)
        present = design.today.get(e.id)
        if present and present.exchanger[1:3] == e[1:3]:
            least -= present.shortfall
        hot_end = _variable(e.hot_in - e.cold_out, least)
        cold_end = _variable(e.hot_out - e.cold_in, least)
        constraints += [hot_end == hot_in - cold_out, cold_end == hot_out - cold_in]
        law = costs.law(*pair)
        u = law.u or 1 / sum(1 / (member.segments[0].film_coefficient or 0) for member in pair)
        log_area = cp.log(scale * load[e.id] / u) - cp.log(log_mean(hot_end, cold_end))
        if present is None:
            total = total + costs.annuity * (law.fixed + law.area * cp.exp(law.exponent * log_area))
        else:  # installed area is free
            free = present.free_area or 1
            added = _variable((e.area or 0) / free - 1, 0, margin=0)
            constraints.append(cp.exp(log_area) / free <= 1 + added)
            total = total + costs.annuity * (costs.law(*pair, added=True).area or 0) * free * added

    program = cp.Problem(
        cp.Minimize(total / (design.capital_cost or design.total_annual_cost or 1)), constraints
    )
    program.solve(nlp=True, solver="UNO", logger="SILENT")
    if program.status != cp.OPTIMAL:
        raise SolverError(f"UNO ended with the status {program.status}. Start from other loads.")
    return _rebuilt(design, {tag: scale * float(q.value) for tag, q in load.items()}, shares)


def _variable(start: float, least: float, margin: float = 1e-6) -> cp.Variable:
    """Return a variable with a bound. The ``margin`` keeps its logarithm finite."""
    least = max(least, margin)
    variable = cp.Variable(nonneg=True, bounds=[least, None])
    variable.value = max(start, least)
    return variable


def _furthest(design: Design, stream: Stream) -> float | None:
    if design.limits:
        return design.limits.furthest(stream)
    own = [e for e in design.exchangers if getattr(e, stream.kind) == stream.name]
    outlets = [stream.furthest, *(getattr(e, f"{stream.kind}_out") for e in own)]
    return max(outlets) if stream.kind == "cold" else min(outlets)


def _least_approach(design: Design, *pair: Stream | Utility) -> float:
    problem = design.problem
    own = (member.segments[0].dt_contribution for member in pair)
    largest = max(stream.segments[0].dt_contribution or 0 for stream in problem.streams)
    half = largest if problem.dt_min is None else problem.dt_min / 2
    return sum(half if contribution is None else contribution for contribution in own)


def _check(design: Design) -> None:
    if "UNO" not in cp.installed_solvers():
        raise MissingSolverError("The solver UNO is not installed. Run `pip install unopy`.")
    if design.total_annual_cost is None:
        raise InputError(f"The design has no cost: {'; '.join(design.costs.gaps(design.problem))}.")
    is_plain = not any(stream.segments[1:] or stream.soft for stream in design.problem.streams)
    if design.problem.required or design.costs.shells or not is_plain:
        raise UnsupportedError(
            "This model has no segments, soft streams, shells or required matches. Use hn.design, "
            "which has them."
        )
    members = {(member.kind, member.name): member for member in design.problem.members}
    for e in (e for e in design.exchangers if e.id in design.today):
        law = design.costs.law(members["hot", e.hot], members["cold", e.cold], added=True)
        if law.fixed or law.exponent != 1:
            raise UnsupportedError(
                "This model prices added area only by the square metre. Use hn.optimise_loads, "
                "which takes any law."
            )


def _rebuilt(design: Design, loads: dict[str, float], shares: dict) -> Design:
    problem = design.problem
    keys = path_keys(problem)
    paths: dict[str, list] = {}
    for stream in (stream for stream in problem.streams if stream.duty):
        path = paths[keys[stream.kind, stream.name]] = []
        for stage in design.path_of(stream):
            found = np.array([shares[stream.kind, branch].value for branch in stage])
            own = zip(stage, found / found.sum(), strict=True)
            path.append([branch._replace(share=share) for branch, share in own])
    exchangers: list[Exchanger] = [e._replace(load=loads[e.id]) for e in design.exchangers]
    kept: dict[str, Any] = {name: getattr(design, name) for name in ("limits", "existing", "moved")}
    return Design(problem, exchangers, paths, design.costs, objective="cost", **kept)
