"""The rule for what counts as a proof, and the instances on which a careless rule goes wrong."""

import math

import numpy as np
import pytest

import hensnb as hn
from hensnb.core.proof import Bound, SolverStatus, rounded_up, solver_bound
from hensnb.matching.exact import MilpProver
from hensnb.matching.incumbent import Incumbent
from hensnb.runtime.clock import Clock
from hensnb.runtime.solver import Solver
from hensnb.runtime.solver_dialects import SolverResult
from tests.judge import fewest

PROVERS = ["auto", "transshipment", "transportation", "reduced-transportation", "tightened"]


def bound_by(method, instance):
    """Only `auto` runs on while a gap is left. The others need time to spare on a busy machine."""
    return hn.solve(instance, method, time_limit=1 if method == "auto" else 60).lower_bound


@pytest.mark.parametrize(
    ("status", "reported", "proved"),
    [
        (SolverStatus.INFEASIBLE, None, math.inf),
        (SolverStatus.OPTIMAL, 7.0, 7.0),
        (SolverStatus.LIMIT, 6.2, 6.2),
        (SolverStatus.INTERRUPTED, 6.2, 6.2),
        (SolverStatus.OPTIMAL, None, -math.inf),
        (SolverStatus.LIMIT, None, -math.inf),
        (SolverStatus.LIMIT, math.nan, -math.inf),
        (SolverStatus.LIMIT, math.inf, -math.inf),
        (SolverStatus.LIMIT, 1e20, -math.inf),  # what SCIP and CPLEX write for infinity
        (SolverStatus.UNCLEAR, 7.0, -math.inf),
        (SolverStatus.UNBOUNDED, 7.0, -math.inf),
    ],
)
def test_only_a_clear_ending_with_a_finite_bound_proves_anything(status, reported, proved):
    assert solver_bound(status, reported) == proved


def test_a_solvers_rounding_error_never_adds_a_match():
    assert [rounded_up(bound) for bound in (6.0, 6.00001, 6.2, -math.inf)] == [6, 6, 7, 0]


@pytest.mark.parametrize(
    ("report", "bound"),
    [
        (SolverResult(SolverStatus.LIMIT, False, -math.inf), 2),
        (SolverResult(SolverStatus.LIMIT, False, math.inf), 2),
        (SolverResult(SolverStatus.UNCLEAR, False, 5.0), 2),
        (SolverResult(SolverStatus.LIMIT, False, 3.5), 4),
        (
            SolverResult(SolverStatus.LIMIT, False, 8.0),
            6,
        ),  # it was asked for at most 5, so it knows nothing of 7
        (SolverResult(SolverStatus.INFEASIBLE, False, math.inf), 6),
    ],
)
def test_the_search_takes_from_the_milp_only_what_it_proved(report, bound):
    incumbent = Incumbent([(0, j) for j in range(9)], Bound(2, "start"), Clock())
    MilpProver(hn.Instance([1], [1]), [], incumbent, Solver()).accept_bound(report, most=5)
    assert incumbent.bound.value == bound


@pytest.mark.parametrize("method", PROVERS)
def test_heats_that_differ_by_about_the_tolerance(method):
    instance = hn.Instance([500.000001, 300.000006, 500.000011], [500, 300.000006, 500.000012])
    three = hn.Solution(instance, [(0, 0), (1, 1), (2, 2)], [[500], [300.000006], [500.000011]])
    assert hn.solve(instance, method, time_limit=2).lower_bound <= three.matches


@pytest.mark.parametrize("method", PROVERS)
def test_a_sliver_of_heat_stops_no_method(method):
    instance = hn.Instance(
        [[600, 500, 0], [0, 1e-5, 600], [600, 600, 0]],
        [[600, 0, 0], [0, 0, 600], [0, 1e-5, 600], [0, 1100, 0]],
    )
    assert bound_by(method, instance) <= fewest(instance, "matches", 2)


@pytest.mark.parametrize("method", [*PROVERS, "flpr"])
@pytest.mark.parametrize("intervals", [18, 60])
def test_many_pinches_that_each_leak_a_little(method, intervals):
    leak, even = 0.9e-9 * intervals, np.arange(intervals) % 2 == 0
    supply = np.array([1 + leak * ~even, leak * even])
    demand = np.array([1 + leak * even, leak * ~even])
    instance = hn.Instance(supply, demand)
    two = hn.Solution(instance, [(0, 0), (1, 1)], demand)
    assert bound_by(method, instance) <= two.matches


def test_a_required_match_may_work_in_any_subnetwork():
    instance = hn.Instance([[10, 1], [9, 0]], [[9, 1], [10, 0]], required=[(0, 0)])
    solution = hn.solve(instance, objective="units")
    assert (solution.units, solution.optimal) == (3, True)


def test_a_required_match_keeps_the_least_load_of_its_whole_streams():
    instance = hn.Instance(
        [[2, 1000, 0], [10, 0, 0], [0, 0, 1000]],
        [[10.5, 0, 1000], [1.5, 0, 0], [0, 1000, 0]],
        required=[(0, 0)],
    )
    solution = hn.solve(instance, objective="units")
    assert (solution.units, solution.optimal) == (fewest(instance, "units", 2), True)
    assert solution.loads[solution.pairs.index((0, 0))] >= 1.002 - 1e-5
