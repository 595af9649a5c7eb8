from contextlib import nullcontext

import numpy as np
import pytest

import hensnb as hn
from hensnb import errors

STAIRS = hn.Instance([[2, 0], [0, 3]], [[1, 1], [0, 3]])
PAIRS, HEAT = [(0, 0), (1, 1)], [[1, 1], [0, 3]]


def test_the_public_api_is_importable():
    assert all(getattr(hn, name) is not None for name in hn.__all__)
    assert not hasattr(hn, "slove")


def test_residuals_pinches_and_subnetworks():
    instance = hn.Instance([[3, 0, 0, 2]], [[1, 2, 0, 2]])
    assert instance.residuals.tolist() == [0, 2, 0, 0, 0]
    assert instance.subnetworks == (range(2), range(3, 4))
    assert instance.pinches == (3,)


@pytest.mark.parametrize(
    ("supply", "demand", "error", "words"),
    [
        ([3], [2], errors.UnbalancedError, "Add a utility of 1"),
        ([[0, 1]], [[1, 0]], errors.InfeasibleError, "down to interval 0"),
        ([[1, np.nan]], [[1, 0]], errors.InputError, "stream 0 in interval 1"),
        ([[2, -1]], [[1, 0]], errors.InputError, "zero or more"),
        ([[1, 0]], [[1]], errors.InputError, "same columns"),
        ([[1], [1, 2]], [[1]], errors.InputError, "one row a stream"),
        ([], [], errors.InputError, "must be numbers"),
        ([1, 0], [1], errors.InputError, "'H1' carries 0"),
    ],
)
def test_bad_instances_are_named(supply, demand, error, words):
    with pytest.raises(error, match=words):
        hn.Instance(supply, demand)


@pytest.mark.parametrize(
    ("pairs", "heat", "words"),
    [
        (PAIRS, [[1, 1], [0, 2.9]], "'C1' receives 2.9"),
        (PAIRS, [[1, 1], [0, 3 + 1e-7]], "'C1' receives"),
        ([(1, 0), (0, 1), (1, 1)], [[1, 1], [0, 2], [0, 1]], "'H1' gives 1 more"),
        ([(0, 0), (0, 1)], HEAT, "'H0' gives 3 more"),
        ([(0, 0), (0, 0), (1, 1)], [[1, 0], [0, 1], [0, 3]], "listed twice"),
        (PAIRS, [[1, np.nan], [0, 3]], "not finite"),
        ([*PAIRS, (0, 1)], [[1, 1], [0, 4], [0, -1]], "negative"),
        (PAIRS, [[2], [3]], "shape"),
    ],
)
def test_the_check_rejects(pairs, heat, words):
    with pytest.raises(errors.VerificationError, match=words):
        hn.Solution(STAIRS, pairs, heat)


@pytest.mark.parametrize("rule", [{"forbidden": [(0, 0)]}, {"required": [(0, 1)]}])
def test_the_check_enforces_rules(rule):
    with pytest.raises(errors.VerificationError, match=next(iter(rule))):
        hn.Solution(STAIRS.replace(**rule), PAIRS, HEAT)


def test_a_required_match_must_carry_its_least_load():
    instance = hn.Instance([1000, 1000], [1000, 1000], required=[(0, 1)])
    pairs = list(np.ndindex(2, 2))
    assert hn.Solution(instance, pairs, [[999], [1], [1], [999]]).matches == 4
    with pytest.raises(errors.VerificationError, match="must carry at least 1"):
        hn.Solution(instance, pairs, [[999.1], [0.9], [0.9], [999.1]])


@pytest.mark.parametrize("fault", ["short", "uphill", "left over"])
@pytest.mark.parametrize("share", [0.96e-9, 1.04e-9])
def test_the_check_adds_up_every_streams_error_and_allows_a_billionth(fault, share):
    """Four pairs that each carry 1 in each of two intervals, with a quarter of the error each."""
    supply, demand, heat, error = np.ones((4, 2)), np.ones((4, 2)), np.ones((4, 2)), share * 8 / 4
    if fault == "short":
        heat[:, 1] -= error
        supply[:, 1] -= error * 0.09
    elif fault == "uphill":  # a fifth pair lets the instance itself balance
        heat = demand = np.array([[1 + error, 1 - error]] * 4 + [[1e-3, 1e-3 + 4 * error]])
        supply = np.vstack([supply, [1e-3 + 4 * error, 1e-3]])
    else:
        heat[:, 1] -= error * 0.91
        supply[:, 1] += error * 0.09
    pairs = [(i, i) for i in range(len(heat))]
    with pytest.raises(errors.VerificationError) if share > 1e-9 else nullcontext():
        assert hn.Solution(hn.Instance(supply, demand), pairs, heat).matches == len(pairs)


def test_optimal_means_that_the_bound_meets_the_count():
    assert hn.Solution(STAIRS, PAIRS, HEAT).status == "optimal"
    loose = hn.Solution(STAIRS, [*PAIRS, (0, 1), (1, 0)], [[1, 0], [0, 2], [0, 1], [0, 1]])
    assert (loose.matches, loose.lower_bound, loose.status) == (4, 2, "feasible")
    with pytest.raises(errors.VerificationError, match="is false"):
        loose.replace(lower_bound=5)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"cp": -1}, "cp is -1"),
        ({"cp": float("inf")}, "finite"),
        ({}, "exactly one"),
        ({"cp": 1, "kind": "cold"}, "marked cold"),
    ],
)
def test_bad_streams_are_named(arguments, words):
    with pytest.raises(errors.InputError, match=f"Stream 'A'.*{words}"):
        hn.Stream("A", 100, 50, **arguments)


def test_repeated_names_are_numbered_and_rules_must_name_one():
    problem = hn.Problem(
        [hn.Stream("A", 90, 50, 1), hn.Stream("A", 80, 20, 1), hn.Stream("A", 5, 9, 1)], 10
    )
    assert [stream.name for stream in problem.streams] == ["A #1", "A #2", "A"]
    with pytest.raises(errors.InputError, match="Did you mean 'A #"):
        problem.replace(forbidden=[("A #", "A")])


def test_notebook_tables_escape_names():
    problem = hn.Problem([hn.Stream("<b>x", 90, 50, 1), hn.Stream("y", 20, 60, 2)], 10, name="<b>x")
    targets = hn.targets(problem)
    for item in (problem, targets, targets.instance, hn.solve(targets, "ss")):
        assert "&lt;b&gt;x" in item._repr_html_()
        assert "<b>x" not in item._repr_html_()
