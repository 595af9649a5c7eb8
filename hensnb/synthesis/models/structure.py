"""The nonlinear program for a fixed structure: the loads and shares of least annual cost.

The compiled search solves the same program for each structure that it tries, and the tests hold
the two equal. It is not convex, so either one finds a local optimum. It goes to SciPy's SLSQP,
because CVXPY comes with no solver for such programs.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, optimize

from hensnb.core import Floats, Utility
from hensnb.core.costs import Law
from hensnb.errors import InputError, SolverError, UnsupportedError
from hensnb.synthesis.limits import Allowance, DesignLimits
from hensnb.synthesis.network import Design
from hensnb.synthesis.paths import path_keys
from hensnb.synthesis.simulation import Exchanger, exchangers_of, members_of
from hensnb.synthesis.zones import APPROACH_TOLERANCE, Leeway, log_mean
from hensnb.targeting.intervals import Shift

#: The least value of a scaled load or a share.
_SMALLEST = 1e-6
#: The solver may try a negative approach. Its area is then worked out with this one.
_SMALLEST_APPROACH = 2 * APPROACH_TOLERANCE
#: By how much an inequality may fail. Rounding must not make one false that no load can change.
_ALLOWED_ERROR = 1e-8
#: The inlet and the outlet temperature of each side, by its kind and its exchanger's tag.
_Ends = dict[tuple[str, str], tuple[float, float]]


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
    _check(design)
    program = _LeastCostProgram(design)
    # SLSQP asks for the cost and for the constraints separately, at the same points.
    remembered = lru_cache(4 * len(program.start))(lambda x: program.evaluate(np.array(x)))
    # The simulation has accepted the design, so a row that it misses by a hair is met.
    missed = -remembered(tuple(program.start)).margins
    allowed = _ALLOWED_ERROR + np.clip(missed, 0, APPROACH_TOLERANCE / 2)
    result = optimize.minimize(
        lambda x: remembered(tuple(x)).cost,
        program.start,
        method="SLSQP",
        jac="3-point",
        bounds=optimize.Bounds(program.least, np.inf),
        constraints=[
            program.balances(),
            {"type": "ineq", "fun": lambda x: remembered(tuple(x)).margins + allowed},
        ],
        # The steps are relative, because a load may fall far below any fixed step.
        options={"ftol": 1e-9, "finite_diff_rel_step": 1e-5, "maxiter": 1000},
    )
    if not result.success:
        raise SolverError(
            f"SLSQP found no optimum: {result.message}. Start from other loads, or use "
            "hn.optimise_loads."
        )
    return program.design_at(result.x)


class _Evaluation(NamedTuple):
    """The scaled annual cost at one point, and the values that must not be negative."""

    cost: float
    margins: Floats


class _ExchangerTerms(NamedTuple):
    """What the program needs to know of an exchanger, and no load changes."""

    law: Law
    added_area_price: float
    u: float
    least_approach: float


class _LeastCostProgram:
    """The variables are the loads, the shares, and the factor by which each installed area grows.

    The loads are divided by their mean, so that every variable is near 1.
    """

    def __init__(self, design: Design) -> None:
        self.design = design
        self.streams = [stream for stream in design.problem.streams if stream.duty]
        self.terms = {e.id: _terms_of(design, e) for e in design.exchangers}
        limits = design.limits or DesignLimits()
        allowed = Allowance(limits, design.problem, design.exchangers, design.paths)
        self.furthest = {stream.key: allowed.furthest(stream) for stream in self.streams}
        self.mean_load = float(np.mean([e.load for e in design.exchangers]))
        self.cost_scale = design.capital_cost or design.total_annual_cost or 1
        #: Each variable's starting value and its lower bound.
        self.start: list[float] = []
        self.least: list[float] = []

        # The three dicts hold the positions of the variables.
        self.load, self.share, self.growth = {}, {}, {}
        least_load = max((limits.min_load or 0) / self.mean_load, _SMALLEST)
        for e in design.exchangers:
            self.load[e.id] = self._variable(e.load / self.mean_load, least_load)
            if e.id in design.today:
                installed = design.today[e.id].free_area or 1
                self.growth[e.id] = self._variable((e.area or 0) / installed, 1)
        least_share = max(limits.min_share or 0, _SMALLEST)
        for stream in self.streams:
            for stage in design.path_of(stream):
                for branch in stage:
                    self.share[stream.key, branch] = self._variable(branch.share, least_share)

    def _variable(self, start: float, least: float) -> int:
        self.start.append(max(start, least))
        self.least.append(least)
        return len(self.start) - 1

    def balances(self) -> optimize.LinearConstraint:
        """Each stream's loads add up to its duty, and the shares of each stage add up to 1."""
        sums = []
        for stream in self.streams:
            loads = [self.load[e.id] for e in exchangers_of(stream, self.design.exchangers)]
            sums.append((loads, stream.duty / self.mean_load))
            for stage in self.design.path_of(stream):
                sums.append(([self.share[stream.key, own] for own in stage], 1))
        matrix = np.zeros((len(sums), len(self.start)))
        for row, (positions, _) in zip(matrix, sums, strict=True):
            row[positions] = 1
        solution = linalg.lstsq(matrix, [total for _, total in sums])[0]
        # SLSQP needs independent rows. Among streams that use no utility, one balance follows
        # from the others.
        rows = linalg.orth(matrix.T).T
        return optimize.LinearConstraint(rows, rows @ solution, rows @ solution)

    def evaluate(self, x: Floats) -> _Evaluation:
        design, costs = self.design, self.design.costs
        load = {tag: self.mean_load * x[at] for tag, at in self.load.items()}
        ends, margins = self._temperatures(x, load)
        total = 0.0
        for utility in design.problem.utilities:
            tags = [e.id for e in exchangers_of(utility, design.exchangers)]
            bought = 0.0
            for tag in tags:
                inlet, part = self._glide(utility, tag, ends)
                ends[utility.kind, tag] = (
                    utility.temperature_at(inlet),
                    utility.temperature_at(inlet + part),
                )
                bought += utility.paid_for(load[tag], part)
            total += (costs.yearly_price(utility) or 0) * bought
            if tags and utility.max_load:
                margins.append(1 - bought / utility.max_load)

        for e in design.exchangers:
            law, added_area_price, u, least = self.terms[e.id]
            hot_in, hot_out = ends["hot", e.id]
            cold_in, cold_out = ends["cold", e.id]
            hot_end, cold_end = hot_in - cold_out, hot_out - cold_in
            margins += [hot_end - least, cold_end - least]

            mean = log_mean(max(hot_end, _SMALLEST_APPROACH), max(cold_end, _SMALLEST_APPROACH))
            area = load[e.id] / (u * mean)
            today = design.today.get(e.id)
            if today is None:
                total += costs.annuity * (law.price(area) or 0)
            else:  # installed area is free
                installed, growth = today.free_area or 1, x[self.growth[e.id]]
                margins.append(growth - area / installed)
                total += costs.annuity * added_area_price * installed * (growth - 1)
        return _Evaluation(total / self.cost_scale, np.array(margins))

    def _glide(self, utility: Utility, tag: str, ends: _Ends) -> tuple[float, float]:
        """Return where a utility enters, and the share of its glide that the approach allows."""
        inlet, furthest = self.design.leeways.get(tag, Leeway()).glide or (0, 1)
        if not utility.glide:
            return inlet, 1.0
        met = ends["cold" if utility.kind == "hot" else "hot", tag][0]
        spare = abs(utility.temperature_at(inlet) - met) - self.terms[tag].least_approach
        return inlet, min(max(spare / utility.glide, utility.least_part), furthest - inlet)

    def _temperatures(self, x: Floats, load: dict[str, float]) -> tuple[_Ends, list[float]]:
        """Return each side's inlet and outlet, and how far each branch ends from its limit."""
        ends, margins = {}, []
        for stream in self.streams:
            degrees_per_heat = (stream.t_target - stream.t_supply) / stream.duty
            sign = 1 if stream.kind == "cold" else -1
            furthest = self.furthest[stream.key]
            passed = 0.0
            for stage in self.design.path_of(stream):
                mixed = stream.t_supply + degrees_per_heat * passed
                for branch in stage:
                    share = x[self.share[stream.key, branch]]
                    inlet = mixed
                    for tag in branch.exchangers:
                        outlet = inlet + degrees_per_heat * load[tag] / share
                        ends[str(stream.kind), tag] = (inlet, outlet)
                        inlet = outlet
                        passed += load[tag]
                    if furthest is not None and len(stage) > 1:
                        margins.append(sign * (furthest - inlet))
        return ends, margins

    def design_at(self, x: Floats) -> Design:
        """Return the design with these values. Building it simulates it, which checks them."""
        design = self.design
        keys = path_keys(design.problem)
        paths: dict[str, list] = {}
        for stream in self.streams:
            path = paths[keys[stream.key]] = []
            for stage in design.path_of(stream):
                found = x[[self.share[stream.key, branch] for branch in stage]]
                own = zip(stage, found / found.sum(), strict=True)
                path.append([branch._replace(share=share) for branch, share in own])
        exchangers = [
            e._replace(load=self.mean_load * float(x[self.load[e.id]])) for e in design.exchangers
        ]
        kept: dict[str, Any] = {
            key: getattr(design, key) for key in ("limits", "existing", "moved")
        }
        return Design(design.problem, exchangers, paths, design.costs, objective="cost", **kept)


def _terms_of(design: Design, e: Exchanger) -> _ExchangerTerms:
    pair = members_of(design.problem, e)
    law = design.costs.law(*pair)
    u = law.u or 1 / sum(1 / (member.segments[0].film_coefficient or 0) for member in pair)
    least = sum(Shift.of(design.problem).contribution(member.segments[0]) for member in pair)
    if e.id in design.today:
        least -= design.today[e.id].leeway(e).shortfall
    return _ExchangerTerms(law, design.costs.law(*pair, added=True).area or 0, u, least)


def _check(design: Design) -> None:
    if design.total_annual_cost is None:
        raise InputError(f"The design has no cost: {'; '.join(design.costs.gaps(design.problem))}.")
    is_plain = not any(stream.segments[1:] or stream.soft for stream in design.problem.streams)
    if design.problem.required or design.costs.shells or not is_plain:
        raise UnsupportedError(
            "This model has no segments, soft streams, shells or required matches. Use hn.design, "
            "which has them."
        )
    for e in (e for e in design.exchangers if e.id in design.today):
        law = design.costs.law(*members_of(design.problem, e), added=True)
        if law.fixed or law.exponent != 1:
            raise UnsupportedError(
                "This model prices added area only by the square metre. Use hn.optimise_loads, "
                "which takes any law."
            )
