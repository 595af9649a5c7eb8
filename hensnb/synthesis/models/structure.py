"""The nonlinear program for a fixed structure: the loads and shares of least annual cost.

The compiled search solves the same program for each structure that it tries, and the tests hold
the two equal. It is not convex, so either one finds a local optimum. It goes to SciPy's SLSQP,
because CVXPY comes with no solver for such programs.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, optimize

from hensnb.core import Floats, Problem, Stream, Utility
from hensnb.core.costs import Law
from hensnb.errors import InputError, SolverError, UnsupportedError
from hensnb.synthesis.limits import Allowance, DesignLimits
from hensnb.synthesis.network import Design
from hensnb.synthesis.paths import Branch, Path, path_keys
from hensnb.synthesis.simulation import Duty, Exchanger, exchangers_of, members_of, walk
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
    # SLSQP needs independent rows. Among streams that use no utility, one balance follows from
    # the others.
    matrix, totals = program.balances()
    rows = linalg.orth(matrix.T).T
    balanced = rows @ linalg.lstsq(matrix, totals)[0]
    result = optimize.minimize(
        lambda x: remembered(tuple(x)).cost,
        program.start,
        method="SLSQP",
        jac="3-point",
        bounds=optimize.Bounds(program.least, np.inf),
        constraints=[
            optimize.LinearConstraint(rows, balanced, balanced),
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
    duties, paths = program.network(result.x)
    kept: dict[str, Any] = {key: getattr(design, key) for key in ("limits", "existing", "moved")}
    return Design(design.problem, duties, paths, design.costs, objective="cost", **kept)  # type: ignore[arg-type]


class LoadsAndShares:
    """The variables of a structure: its loads, in units of ``heat``, and its splits' shares."""

    def __init__(
        self, problem: Problem, duties: list[Duty], paths: Mapping[str, Path[str]], heat: float
    ) -> None:
        self.problem, self.duties, self.paths, self.heat = problem, duties, paths, heat
        self.firm = [stream for stream in problem.streams if stream.duty and not stream.soft]
        #: The number of each load by its tag, and of a split's shares by its stream and stage.
        self.number = {duty.id: at for at, duty in enumerate(duties)}
        self.share_numbers: dict[tuple[str, int], range] = {}
        start = [duty.load / heat for duty in duties]
        for key, path in paths.items():
            for at, stage in enumerate(path):
                if len(stage) > 1:
                    self.share_numbers[key, at] = range(len(start), len(start) + len(stage))
                    start += [branch.share for branch in stage]
        self.start = np.array(start)

    def network(self, point: Floats) -> tuple[list[Duty], dict[str, Any]]:
        """Return the duties and the paths at a point."""
        values = point.tolist()
        duties = [d._replace(load=self.heat * values[self.number[d.id]]) for d in self.duties]
        paths = {key: list(path) for key, path in self.paths.items()}
        for (key, at), numbers in self.share_numbers.items():
            total = sum(values[number] for number in numbers)
            pairs = zip(numbers, paths[key][at], strict=True)
            paths[key][at] = [Branch(values[number] / total, tags) for number, (_, tags) in pairs]
        return duties, paths

    def row(self, member: Stream | Utility) -> Floats:
        """Return the row that adds up the loads of one stream or utility."""
        row = np.zeros(len(self.start))
        row[[self.number[duty.id] for duty in exchangers_of(member, self.duties)]] = 1
        return row

    def balances(self) -> tuple[Floats, Floats]:
        """Return the equations: one for each stream that is not soft, and one for each split."""
        loads = [self.row(stream) for stream in self.firm]
        shares = [np.isin(range(len(self.start)), own) for own in self.share_numbers.values()]
        totals = np.array([stream.duty / self.heat for stream in self.firm] + [1.0] * len(shares))
        return np.array([*loads, *shares], float).reshape(len(totals), len(self.start)), totals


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


class _LeastCostProgram(LoadsAndShares):
    """After the loads and the shares comes the factor by which each installed area grows.

    The loads are divided by their mean, so that every variable is near 1.
    """

    def __init__(self, design: Design) -> None:
        mean_load = float(np.mean([e.load for e in design.exchangers]))
        super().__init__(design.problem, design.duties, design.paths, mean_load)
        self.design = design
        self.keys = path_keys(design.problem)
        self.terms = {e.id: _terms_of(design, e) for e in design.exchangers}
        limits = design.limits or DesignLimits()
        allowed = Allowance(limits, design.problem, design.exchangers, design.paths)
        self.furthest = {stream.key: allowed.furthest(stream) for stream in self.firm}
        self.cost_scale = design.capital_cost or design.total_annual_cost or 1

        installed = [e for e in design.exchangers if e.id in design.today]
        self.growth = {e.id: at for at, e in enumerate(installed, start=len(self.start))}
        growths = [(e.area or 0) / (design.today[e.id].free_area or 1) for e in installed]
        #: Each variable's lower bound.
        self.least = [max((limits.min_load or 0) / mean_load, _SMALLEST)] * design.count
        self.least += [max(limits.min_share or 0, _SMALLEST)] * (len(self.start) - design.count)
        self.least += [1.0] * len(installed)
        self.start = np.maximum([*self.start, *growths], self.least)

    def evaluate(self, x: Floats) -> _Evaluation:
        design, costs = self.design, self.design.costs
        duties, paths = self.network(x)
        load = {duty.id: duty.load for duty in duties}
        ends, margins = self._temperatures(load, paths)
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

    def _temperatures(
        self, load: dict[str, float], paths: Mapping[str, Path[str]]
    ) -> tuple[_Ends, list[float]]:
        """Return each side's inlet and outlet, and how far each branch ends from its limit."""
        ends: _Ends = {}
        margins = []
        for stream in self.firm:
            path = paths[self.keys[stream.key]]
            supply, slope = stream.t_supply, (stream.t_target - stream.t_supply) / stream.duty
            for tag, (inlet, outlet) in walk(path, load).items():
                ends[stream.kind, tag] = supply + slope * inlet, supply + slope * outlet
            sign = 1 if stream.kind == "cold" else -1
            furthest = self.furthest[stream.key]
            for _, tags in (branch for stage in path if len(stage) > 1 for branch in stage):
                if furthest is not None and tags:
                    margins.append(sign * (furthest - ends[stream.kind, tags[-1]][1]))
        return ends, margins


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
