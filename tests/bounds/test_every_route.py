"""Brute force judges every route to a bound. HENSNB_STRESS multiplies the number of instances."""

import os

import pytest

import hensnb as hn
from hensnb.matching import branch_and_cut
from hensnb.matching.exact import MilpProver
from hensnb.methods import METHODS
from tests.judge import fewest, hard_instance
from tests.support import SOLVERS, seeds_in_two_parts

TIMES = int(os.environ.get("HENSNB_STRESS", 1))
EXACT = [name for name, method in METHODS.items() if method.family == "exact"]
HEURISTICS = [name for name, method in METHODS.items() if not method.honours_rules]
OBJECTIVES = ["matches", "units"]


def truth(seed, objective):
    """Return the instance, the count that no bound may pass, and whether a network must exist."""
    instance = hard_instance(seed)
    return instance, fewest(instance, objective, 2), fewest(instance, objective, 0.02) is not None


def judge(seed, objective, method, **settings):
    instance, least, solvable = truth(seed, objective)
    try:
        solution = hn.solve(instance, method, objective=objective, progress=False, **settings)
    except hn.errors.InfeasibleError:
        assert not solvable, instance.name
        return
    assert solution.lower_bound <= least, instance.name
    # A budget of moves leaves out the MILP, and only that knows of a required match's load.
    able = not (instance.required and "moves" in settings)
    if able and instance.name.startswith("clean") and method not in set(HEURISTICS) - {"bins"}:
        assert (solution.count, solution.optimal) == (least, True), instance.name


@pytest.mark.parametrize("objective", OBJECTIVES)
@seeds_in_two_parts(120 * TIMES)
def test_blocks_degrees_and_branch_and_cut(objective, seeds):
    for seed in seeds:
        judge(seed, objective, "auto", workers=1, moves=3000)


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize("objective", OBJECTIVES)
@seeds_in_two_parts(20 * TIMES)
def test_each_exact_method_on_highs(objective, method, seeds):
    first = 20 * TIMES * EXACT.index(method)  # each method gets instances of its own
    for seed in seeds:
        judge(first + seed, objective, method)


@pytest.mark.parametrize("solver", SOLVERS[1:])
@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_each_exact_method_on_the_other_solvers(objective, method, solver):
    first = 8 * TIMES * EXACT.index(method)
    for seed in range(first, first + 8 * TIMES):
        judge(seed, objective, method, solver=solver)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_slack_is_wide_enough_for_a_solver_whose_tolerance_is_relative(solver):
    judge(242, "units", "tightened", solver=solver)


@pytest.mark.parametrize("method", HEURISTICS)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_each_heuristic_answers_and_its_bound_holds(objective, method):
    for seed in range((80 if method in ("flpr", "bins") else 24) * TIMES):
        instance = hard_instance(seed)
        suited = METHODS[method].family != "single interval" or instance.k == 1
        if suited and not (instance.forbidden or instance.required):
            judge(seed, objective, method)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_milp_inside_the_search(solver, monkeypatch):
    run_milp = MilpProver.run

    def run_then_end_the_solve(prover, until):
        run_milp(prover, until)
        prover.incumbent.close()

    monkeypatch.setattr(branch_and_cut, "fits", lambda _: False)
    monkeypatch.setattr(branch_and_cut, "root_fits", lambda *_: False)
    monkeypatch.setattr(MilpProver, "run", run_then_end_the_solve)
    size, tried, proved = (6 if solver == "HIGHS" else 1) * TIMES, 0, 0
    for seed in range(10_000):
        instance, least, solvable = truth(seed, "matches")
        is_clean = instance.name.startswith("clean")
        if solver != "HIGHS" and not is_clean:  # their one instance must have a proof to find
            continue
        # Where blocks and degrees fall short of the optimum, only the MILP can raise the bound.
        if solvable and hn.solve(instance, workers=1, moves=300).lower_bound < least:
            solution = hn.solve(instance, solver=solver, workers=2, time_limit=300)
            assert solution.lower_bound <= least, instance.name
            if is_clean:
                assert solution.lower_bound == least, instance.name
                assert f"MILP, by {solver}" in solution.bound_source, instance.name
                proved += 1
            tried += 1
            if tried >= size and proved:
                return
    pytest.fail("Too few instances reached the MILP.")
