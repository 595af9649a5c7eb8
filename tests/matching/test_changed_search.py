"""Our own search on changed models, and its cuts, against brute force and against the MILP."""

import cvxpy as cp
import numpy as np
import pytest

import hensnb as hn
from hensnb import errors
from hensnb.matching.branch_and_cut import BranchAndCut, Verdict
from tests.support import KINDS, feasible_sets, random_instance

SEARCH, MILP = "branch and cut on the changed model", "the changed transshipment MILP"
pytestmark = pytest.mark.filterwarnings("ignore:The model asks for matches that carry no heat")


def some_slow(count):
    """Return seeds, of which `make test` tries the first quarter and the slow tests the rest."""
    slow = pytest.mark.slow
    return [pytest.param(seed, marks=[slow] if 4 * seed >= count else []) for seed in range(count)]


def random_weights(rng, shape):
    kinds = [
        rng.integers(2, 5, shape),
        rng.integers(-3, 6, shape),
        rng.integers(0, 2, shape),
        rng.integers(-20, 100, shape) / 40,
        rng.normal(1, 1, shape),
        10 ** rng.uniform(-2, 2, shape),
        np.pi * 1e7 * rng.integers(1, 4, shape),
        1e-7 * (1 + 1e-3 * rng.random(shape)),
    ]
    return kinds[rng.integers(len(kinds))]


def random_rows(rng, y, sample):
    """Return constraints on y, which ``sample`` nearly meets, each with a test of a 0-1 table."""
    rows = []
    for _ in range(rng.integers(4)):
        a = rng.integers(-3, 4, y.shape) * (rng.random(y.shape) < 0.5) / rng.choice([1, 7])
        b = (a * sample).sum() + rng.integers(-1, 2)
        left = cp.sum(cp.multiply(a, y))
        rows.append(
            [
                (left <= b, lambda m, a=a, b=b: (a * m).sum() <= b + 1e-9),
                (left >= b, lambda m, a=a, b=b: (a * m).sum() >= b - 1e-9),
                (left == b, lambda m, a=a, b=b: abs((a * m).sum() - b) <= 1e-9),
                (y.sum(axis=1) <= 2, lambda m: m.sum(axis=1).max() <= 2),
                (y[0, 1] == 0, lambda m: not m[0, 1]),
                (y[1] >= y[0], lambda m: (m[1] >= m[0]).all()),
            ][rng.integers(6)]
        )
    return rows


@pytest.mark.parametrize("seed", some_slow(160))
def test_any_weights_and_rows_give_the_optimum_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    instance = random_instance(seed, KINDS[seed % len(KINDS)], most=4 if seed % 4 == 0 else 3)
    masks = [instance.mask(pairs) for pairs in feasible_sets(instance)]
    model = hn.model(instance)
    weights, sign = random_weights(rng, model.y.shape), rng.choice([1, -1])
    constant = weights.mean()
    cost = cp.sum(cp.multiply(weights, model.y)) + constant
    (model.minimize if sign == 1 else model.maximize)(sign * cost)
    for constraint, holds in random_rows(rng, model.y, masks[rng.integers(len(masks))]):
        model.add(constraint)
        masks = list(filter(holds, masks))
    if not masks:
        with pytest.raises(errors.InfeasibleModelError):
            model.solve(workers=1 + seed % 2)
        return
    solution = model.solve(workers=1 + seed % 2)
    least, found = min(weights[mask].sum() for mask in masks), instance.mask(solution.pairs)
    scale = np.abs(weights).max()
    assert solution.method == SEARCH and solution.objective_optimal and not solution.stopped
    assert any((found == mask).all() for mask in masks)
    assert weights[found].sum() == pytest.approx(least, abs=1e-5 * scale)
    assert sign * solution.objective_value == pytest.approx(weights[found].sum() + constant)
    assert sign * solution.objective_bound <= least + constant + 1e-12 * scale
    assert solution.lower_bound == instance.least_matches


def capped_with_weights(name="pinched-5x5-5", cap=4):
    model = hn.model(hn.load(name))
    weights = np.random.default_rng(0).integers(2, 5, model.y.shape)
    model.minimize(cp.sum(cp.multiply(weights, model.y)))
    model.add(model.y.sum(axis=0) <= cap, model.y.sum(axis=1) <= cap)
    return model


def test_a_tree_with_branches_agrees_with_the_milp_and_repeats():
    model = capped_with_weights()
    first, again, milp = model.solve(), model.solve(), model.solve(solver="HIGHS")
    assert (first.method, milp.method) == (SEARCH, MILP)
    assert first.objective_bound == first.objective_value == milp.objective_value
    assert (first.pairs, first.nodes) == (again.pairs, again.nodes) and first.nodes > 1


@pytest.mark.parametrize("least", [5, 1e12])
def test_a_row_that_no_matches_can_meet_is_named(least):
    model = hn.model(hn.Instance([5, 3], [4, 4]))
    model.add(model.y.sum() >= least, name="many")
    with pytest.raises(errors.InfeasibleModelError, match="many"):
        model.solve()


@pytest.mark.parametrize(
    "change",
    [
        lambda model: model.add(model.loads[0, 0] <= 3),
        lambda model: model.add(model.y[0, 0] <= cp.Variable(boolean=True)),
        lambda model: model.minimize(cp.max(model.y.sum(axis=1))),
        lambda model: model.minimize(cp.sum(cp.multiply(np.array([[1e9, 1], [1, 1]]), model.y))),
    ],
)
def test_other_models_go_to_the_milp(change):
    model = hn.model(hn.Instance([5, 3], [4, 4]))
    change(model)
    assert model.solve().method == MILP


@pytest.mark.parametrize("solver", [None, "HIGHS"])
@pytest.mark.parametrize(("huge", "scale"), [(9e4, 1), (2e7, 1), (1e9, 1e-9), (1e12, 1)])
def test_one_huge_weight_does_not_hide_the_others(huge, scale, solver):
    instance = random_instance(4, most=4)
    weights = np.random.default_rng(0).integers(1, 20, (instance.n, instance.m)).astype(float)
    weights[0, 0] = huge
    least = min(weights[instance.mask(pairs)].sum() for pairs in feasible_sets(instance))
    model = hn.model(instance)
    model.minimize(cp.sum(cp.multiply(scale * weights, model.y)))
    solution = model.solve(solver=solver)
    assert least < huge and solution.objective_optimal
    assert solution.objective_value / scale == pytest.approx(least)


@pytest.mark.parametrize("solver", [None, "HIGHS"])
def test_one_huge_term_of_a_row_does_not_hide_the_others(solver):
    model = hn.model(hn.Instance([5, 3], [4, 4]))
    model.add(1e9 * model.y[1, 1] + model.y.sum() <= 2)  # every network has three matches
    with pytest.raises(errors.InfeasibleModelError):
        model.solve(solver=solver)


def test_numbers_that_no_solver_could_take_are_refused():
    model = hn.model(hn.Instance([5, 3], [4, 4]))
    model.minimize(1e20 * model.y[0, 0] + model.y.sum())
    with pytest.raises(errors.InputError, match="too far apart"):
        model.solve()
    model.minimize(cp.Parameter(name="price") * model.y.sum())
    with pytest.raises(errors.InputError, match="price has no value"):
        model.solve()


def test_cuts_are_refused_for_a_table_that_is_not_the_matches_in_their_order():
    model = hn.model(hn.Instance([5, 3], [4, 4]), relaxed=True)
    model.solve()
    for table in (model.y.T, model.y.block([1, 0], [0, 1]), model.loads):
        with pytest.raises(errors.InputError, match="model.y itself"):
            hn.violated_cuts(model.instance, table)


def test_the_milp_takes_over_what_the_search_cannot_decide(monkeypatch):
    model = capped_with_weights("pinched-3x3-1")
    expected = model.solve().objective_value
    monkeypatch.setattr(BranchAndCut, "step", lambda *_: Verdict.UNDECIDED)
    solution = model.solve()
    assert (solution.method, solution.objective_value) == (MILP, expected)


def test_the_rules_of_the_instance_hold():
    instance = hn.Instance([5, 3], [4, 4], required=[(1, 0)], forbidden=[(1, 1)])
    model = hn.model(instance)
    model.minimize(cp.sum(cp.multiply(np.array([[1, 1], [9, -5]]), model.y)))
    solution = model.solve()
    assert (solution.method, solution.objective_value) == (SEARCH, 11)
    assert solution.pairs == ((0, 0), (0, 1), (1, 0))


def test_a_row_that_bars_a_required_match_is_named():
    model = hn.model(hn.Instance([5, 3], [4, 4], required=[(1, 0)]))
    model.add(model.y[1, 0] == 0, name="too far")
    with pytest.raises(errors.InfeasibleModelError, match="too far"):
        model.solve()


def test_a_gap_ends_the_search_with_a_true_bound():
    model = capped_with_weights()
    best, rough = model.solve(), model.solve(gap=0.3)
    assert rough.objective_bound <= best.objective_value <= rough.objective_value
    assert rough.objective_bound >= 0.7 * rough.objective_value


def test_a_search_that_has_no_time_returns_its_start_and_claims_nothing():
    model = capped_with_weights("pinched-12x12-1", cap=20)
    start = hn.solve(model.instance, "ss")
    solution = model.solve(time_limit=1e-6, start=start)
    assert solution.stopped == "time limit" and not solution.objective_optimal
    assert set(solution.pairs) <= set(start.pairs)
    with pytest.raises(errors.NoSolutionError, match="time_limit"):
        model.solve(time_limit=1e-6)


@pytest.mark.parametrize("seed", some_slow(24))
def test_every_cut_is_violated_and_holds_for_every_network(seed):
    instance = random_instance(seed, KINDS[seed % len(KINDS)], most=3)
    y = cp.Variable((instance.n, instance.m))
    y.value = 0.3 * np.random.default_rng(seed).random(y.shape)
    cuts = hn.violated_cuts(instance, y, seed=seed)
    assert cuts and min(cut.violation() for cut in cuts) > 1e-3
    for pairs in feasible_sets(instance):
        y.value = instance.mask(pairs).astype(float)
        assert max(cut.violation() for cut in cuts) == 0


def test_rounds_of_cuts_close_most_of_the_gap_of_the_relaxation():
    model = hn.model(hn.load("pinched-4x4-0"), relaxed=True)
    optimum, plain = model.solve(relaxed=False).matches, model.solve().objective_value
    for _ in range(4):
        model.add(hn.violated_cuts(model.instance, model.y))
        raised = model.solve().objective_value
    assert (plain + optimum) / 2 < raised <= optimum + 1e-6


@pytest.mark.parametrize(
    ("y", "words"),
    [(np.zeros((2, 2)), "CVXPY variable"), (cp.Variable(4), "shape"), (cp.Variable((2, 2)), "LP")],
)
def test_a_y_that_cannot_be_separated_is_refused(y, words):
    with pytest.raises(errors.InputError, match=words):
        hn.violated_cuts(hn.Instance([5, 3], [4, 4]), y)
