"""A changed model, against brute force and against hand calculations."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hensnb as hn
from hensnb import errors
from hensnb.matching.open_model import FORMS
from hensnb.runtime.solver_dialects import VERTEX_SOLVERS
from tests.support import SOLVERS, brute_force, feasible_sets, instances, seeds


def small(scale=1):
    supply, demand = scale * np.array([5, 3]), scale * np.array([4, 4])
    return hn.Instance(supply, demand, hot_names=["Oil", "Gas"], cold_names=["Feed", "Air"])


@settings(max_examples=24)
@given(instances(most=3), st.sampled_from(FORMS), seeds)
def test_distances_and_a_cap_give_the_optimum_of_brute_force(instance, form, seed):
    distance = np.random.default_rng(seed).integers(1, 9, (instance.n, instance.m))
    model = hn.model(instance, form)
    model.add(cp.sum(model.y, axis=1) <= 2, name="cap")
    model.minimize(cp.sum(cp.multiply(distance, model.y)) + 7)
    masks = [instance.mask(pairs) for pairs in feasible_sets(instance)]
    costs = [distance[mask].sum() + 7 for mask in masks if mask.sum(axis=1).max() <= 2]
    if not costs:
        with pytest.raises(errors.InfeasibleModelError, match=r"cap: Sum\(y, axis=1\) <= 2"):
            model.solve()
        return
    solution = model.solve()
    assert solution.objective_value == distance[instance.mask(solution.pairs)].sum() + 7
    assert solution.objective_value == min(costs) >= solution.objective_bound
    assert instance.mask(solution.pairs).sum(axis=1).max() <= 2
    assert solution.lower_bound <= brute_force(instance)


@pytest.mark.parametrize("form", FORMS)
def test_an_unchanged_model_proves_the_fewest_matches(form, plant):
    solution = hn.model(plant, form).solve()
    assert (solution.matches, solution.optimal, solution.objective_bound) == (11, True, 11)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_loads_are_in_the_users_unit_at_any_scale(scale):
    model = hn.model(small(scale))
    model.add(model.loads["Oil", "Feed"] <= 2.5 * scale)
    model.maximize(model.loads["Gas", "Air"])
    solution = model.solve()
    # Feed needs 1.5 from Gas, which then has 1.5 left for Air.
    assert solution.loads / scale == pytest.approx([2.5, 2.5, 1.5, 1.5])
    assert solution.objective_value / scale == pytest.approx(1.5)
    assert solution.objective_bound >= solution.objective_value and solution.objective_optimal
    assert model.loads.value.ravel() / scale == pytest.approx([2.5, 2.5, 1.5, 1.5])


def test_the_bound_of_a_changed_model_is_never_one_on_the_instance(tmp_path):
    model = hn.model(small())
    model.add(model.loads >= 1)
    solution = model.solve()
    assert (solution.matches, solution.objective_bound, solution.objective_optimal) == (4, 4, True)
    saved = hn.load_solution(hn.save_solution(solution, tmp_path / "saved.json"), small())
    for network in (solution, saved):
        assert network.lower_bound <= 3 and not network.optimal and network.status == "feasible"
    assert "optimal" not in repr(solution) and "best for this model" in repr(solution)


def test_the_heats_of_a_changed_model_survive_saving(tmp_path):
    model = hn.model(small())
    model.add(model.loads["Oil", "Feed"] == 2)
    path = hn.save_solution(model.solve(), tmp_path / "saved.json")
    assert hn.load_solution(path, small()).loads == pytest.approx([2, 3, 2, 1])


def test_a_match_with_no_heat_stays_only_if_the_model_needs_it():
    model = hn.model(hn.Instance([[4, 0], [0, 3]], [[4, 0], [0, 3]]))
    model.minimize(model.loads[0, 0])  # y is free here
    assert model.solve().pairs == ((0, 0), (1, 1))
    model.add(model.y[0, 1] == 1)
    with pytest.warns(hn.HensnbWarning, match="carry no heat: 'H0' with 'C1'"):
        assert model.solve().pairs == ((0, 0), (0, 1), (1, 1))


def test_matches_that_work_only_within_the_slack_are_cut_off():
    model = hn.model(hn.Instance([0.4 + 1e-7, 0.6 - 1e-7], [0.4, 0.6]))
    assert model.solve().matches == 3


def test_the_rules_of_the_source_hold_and_are_named():
    model = hn.model(small().replace(forbidden=[(0, 0)], required=[(1, 1)]))
    assert {"forbidden_0_0", "required_1_1", "required_load_1_1"} <= set(model.constraints)
    with pytest.raises(errors.InfeasibleError, match="forbidden matches"):  # Air cannot take 5
        model.solve()


def test_a_users_own_integer_variables_are_kept():
    model, shells = hn.model(small()), cp.Variable((2, 2), integer=True)
    model.add(model.loads <= 2 * shells)
    model.minimize(cp.sum(shells))
    assert model.solve().objective_value == pytest.approx(5)  # Oil needs 3, and Gas 2
    with pytest.raises(errors.InputError, match="no LP relaxation"):
        model.solve(relaxed=True)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_dual_value_is_the_change_of_the_optimum_for_one_unit_of_heat(scale):
    def relaxation(limit):
        model = hn.model(small(scale), relaxed=True)
        model.add(model.loads["Oil", "Feed"] <= limit * scale, name="limit")
        model.minimize(3 * model.loads["Gas", "Feed"])
        return model, model.solve()

    (model, tight), (_, looser) = relaxation(2), relaxation(2.5)
    assert (tight.objective_value - looser.objective_value) / scale == pytest.approx(1.5)
    assert tight.duals["limit"] == model.constraints["limit"].dual_value == pytest.approx(3)
    # With Oil at its limit, one more unit for Feed comes from Gas, and one less for Air is free.
    feed, air = tight.duals["cold_balance"].ravel()
    assert air - feed == pytest.approx(3)


def test_the_relaxation_is_one_argument_away_and_is_no_network():
    model = hn.model(small())
    relaxed = model.solve(relaxed=True)
    assert relaxed.objective_value == pytest.approx(5 / 4 + 3 / 3)
    assert relaxed.y.loc["Oil"].sum() == pytest.approx(5 / 4)
    assert not isinstance(relaxed, hn.Solution) and model.solve().matches == 3


def test_streams_and_flows_are_addressed_by_name():
    instance = hn.Instance([[5, 1], [0, 2]], [[2, 1], [0, 5]], hot_names="AB", cold_names="XY")
    model = hn.model(instance, "transportation")
    model.add(model.heat("A", "X")[1] == 1, cp.sum(model.y[:, "X"]) == 1)
    model.solve()
    assert model.heat("A", "X").value == pytest.approx([2, 1])
    assert model.loads["A"].value == pytest.approx([3, 3])
    assert model.loads.block(["B", "A"], ["Y"]).value == pytest.approx(np.array([[2], [3]]))
    by_pair = model.arcs.assign(heat=model.flows.value).groupby(["hot", "cold"]).heat.sum()
    assert by_pair["A", "Y"] == pytest.approx(3)


def test_adding_under_a_name_again_replaces_it_and_it_can_be_removed():
    model = hn.model(small())
    model.add(cp.sum(model.y) <= 2, model.y[0, 0] == 1, name="cap")
    assert list(model.constraints)[-2:] == ["cap[0]", "cap[1]"]
    with pytest.warns(hn.HensnbWarning, match="replaces an earlier one"):
        model.add(cp.sum(model.y) <= 3, name="cap")
    assert model.solve().matches == 3
    model.remove("cap")
    assert model.solve().optimal
    assert "big_m" in model._repr_html_() and "0 added constraints" in repr(model)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda m: m.y["Oli", "Feed"], "Did you mean 'Oil'"),
        (lambda m: m.y["Feed", "Oil"], "hot stream first"),
        (lambda m: m.y[["Oil", "Gas"], ["Feed", "Air"]], r"y\.block"),
        (lambda m: m.add(m.y[0, 0] == 0, "cap"), "name='cap'"),
        (lambda m: m.minimize(cp.Minimize(m.y[0, 0])), "without cp.Minimize"),
        (lambda m: hn.alternatives(m), r"its \.instance"),
        (lambda m: hn.export("model.lp", m), "item first"),
        (lambda m: m.add(True), "Cannot add a bool"),
        (lambda m: m.add(m.y[0, 0]), "Give a CVXPY constraint"),
        (lambda m: m.add(m.y[0, 0] * m.y[0, 1] <= 1), "not linear"),
        (lambda m: m.add(cp.square(m.loads[0, 0]) <= 1), "not linear"),
        (lambda m: m.add(hn.model(small()).y[0, 0] == 0), "another model"),
        (lambda m: m.add(m.y[0, 0] == 0, name="big_m"), "another name"),
        (lambda m: m.minimize(m.y), "single value"),
        (lambda m: m.minimize(cp.sum(cp.multiply(np.full((2, 2), np.nan), m.y))), "missing"),
        (lambda m: m.remove("big_m"), "No added constraint"),
        (lambda m: hn.model(small(), "transhipment"), "Did you mean 'transshipment'"),
    ],
)
def test_a_mistake_is_refused_with_advice_and_changes_nothing(mistake, words):
    model = hn.model(small())
    with pytest.raises(errors.InputError, match=words):
        mistake(model)
    assert not model.is_changed


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_solver_gives_the_bound_of_an_objective_with_a_constant(solver):
    model = hn.model(small())
    model.maximize(100 - 2 * cp.sum(model.y))
    solution = model.solve(solver=solver, time_limit=100)
    assert (solution.objective_value, solution.objective_bound) == pytest.approx((94, 94))


@pytest.mark.parametrize("solver", cp.installed_solvers())
def test_every_installed_solver_works_or_is_refused_with_the_reason(solver):
    instance = hn.load("pinched-3x3-3")
    for method in ("flpr", "lrr", "wfg"):
        if solver in VERTEX_SOLVERS:
            solution = hn.solve(instance, method, solver=solver)
            assert solution.lower_bound == hn.solve(instance, method).lower_bound
            assert solution.loads.min() > 1e-6 * instance.total  # no match is a trace of heat
        else:
            with pytest.raises(errors.SolverError, match="does not end an LP at a vertex"):
                hn.solve(instance, method, solver=solver)
    model = hn.model(small())
    if solver in VERTEX_SOLVERS:
        assert model.solve(solver=solver).matches == 3
    else:
        with pytest.raises(errors.SolverError, match="integer variables"):
            model.solve(solver=solver)
    if solver != "UNO":  # it is a solver for nonlinear programs alone
        relaxed = model.solve(solver=solver, relaxed=True)
        assert relaxed.objective_value == pytest.approx(2.25, abs=1e-3)


def test_integer_variables_stay_whole_when_highs_runs_in_a_child_process(monkeypatch):
    monkeypatch.setattr("hensnb.runtime.solver.QUICK_VARIABLES", 0)
    model, shells = hn.model(small()), cp.Variable((2, 2), integer=True)
    model.add(model.loads <= 2 * shells)
    model.minimize(cp.sum(shells) + 10)
    solution = model.solve()
    assert (solution.objective_value, solution.objective_bound) == pytest.approx((15, 15))


@pytest.mark.parametrize("backend", [None, "SCIPY"])
def test_the_named_tables_compile_in_a_problem_of_the_users_own(backend):
    model = hn.model(small(), relaxed=True)
    rows = [*model.constraints.values(), model.loads >= 0, model.loads["Oil", "Feed"] <= 2.5]
    problem = cp.Problem(cp.Maximize(model.loads["Gas", "Air"] + 0 * cp.sum(model.y)), rows)
    # Feed needs 1.5 from Gas, which then has 1.5 left for Air.
    assert problem.solve(solver="HIGHS", canon_backend=backend) == pytest.approx(1.5)
