"""Studies of models. The expected figures are worked out by hand, in notebook 19b."""

import json
import os
import time

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import hensnb as hn
from hensnb.cli import main
from hensnb.errors import InputError
from hensnb.matching.open_model import OpenModel
from hensnb.studies.results import ratios
from tests.support import read_store

SMALL = hn.Instance([[4, 0], [0, 2]], [[1, 2], [1, 2]], name="small")
FIGURES = ["objective_value", "objective_bound", "root_bound"]
MILPS = ["transshipment", "transportation", "reduced-transportation", "tightened"]


def capped(instance, cap=2.5):
    return hn.model(instance, big_m=np.full((instance.n, instance.m), cap))


def solved_already(instance):
    return capped(instance).solve()


def most_heat(instance):
    model = hn.model(instance)
    model.maximize(model.loads[0, 0] - model.y[0, 0] + 40)
    return model


def own_integer(instance):
    model, pairs_of_matches = hn.model(instance), cp.Variable(integer=True)
    model.add(2 * pairs_of_matches >= cp.sum(model.y))
    model.minimize(pairs_of_matches)
    return model


def own_boolean(instance):
    model, bonus = hn.model(instance), cp.Variable(boolean=True)
    model.minimize(1e6 * (cp.sum(model.y) - bonus))
    return model


METHODS = {
    **{name: name for name in MILPS},
    "plain": hn.model,
    "capped": capped,
    "too tight": (capped, {"cap": 1.5}),
    "solved already": solved_already,
    "most heat": most_heat,
    "own integer": own_integer,
    "own boolean": own_boolean,
    "ss": "ss",
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return tmp_path_factory.mktemp("runs")


@pytest.fixture(scope="module")
def results(store):
    return hn.study([SMALL], METHODS, store=store, workers=1, progress=False)


@pytest.mark.parametrize(
    ("method", "figures"),
    [
        *[(name, [3, 3, 7 / 3]) for name in (*MILPS[:3], "plain")],
        ("tightened", [3, 3, 3]),
        ("capped", [4, 4, 6 / 2.5]),
        ("solved already", [4, 4, np.nan]),
        ("most heat", [42, 42, 42]),
        ("own integer", [2, 2, 7 / 6]),
        ("own boolean", [2e6, 2e6, 4e6 / 3]),
    ],
)
def test_a_row_has_its_models_figures(results, method, figures):
    row = results.set_index("method").loc[method]
    assert row[FIGURES].tolist() == pytest.approx(figures, rel=1e-5, nan_ok=True)
    assert row.status == "optimal" and row.nodes >= 0


def test_a_changed_models_bound_is_never_the_instances(results):
    changed = results[results.method.isin(["capped", "solved already"])]
    assert changed.matches.tolist() == [4, 4] and changed.lower_bound.tolist() == [2, 2]
    assert not changed.optimal.any()
    assert ratios(changed)[1] == "Matches / fewest found"
    assert results.set_index("method").optimal[[*MILPS, "plain"]].all()


def test_a_heuristic_and_an_infeasible_model_have_no_figures(results):
    rows = results.set_index("method").loc[["ss", "too tight"]]
    assert rows[[*FIGURES, "nodes"]].isna().all(axis=None)
    assert rows.status["too tight"] == "infeasible"


@pytest.mark.parametrize("release", [hn.__version__, "1.9.9"])
def test_the_columns_survive_the_store_and_a_change_of_release(results, store, tmp_path, release):
    for path in store.glob("*.json"):
        record = json.loads(path.read_text(), parse_constant=pytest.fail)
        record["origin"]["version"] = release
        (tmp_path / path.name).write_text(json.dumps(record))
    again = hn.study([SMALL], METHODS, store=tmp_path, progress=False)
    assert again.attrs["reused"] == len(METHODS)
    columns = ["status", "optimal", "lower_bound", "nodes", *FIGURES]
    for table in (again, read_store(tmp_path)):
        rows = table.set_index("method").loc[list(METHODS), columns]
        pd.testing.assert_frame_equal(rows, results.set_index("method")[columns])


def test_a_milp_stored_without_the_columns_gets_those_that_are_known(results, store, tmp_path):
    for path in store.glob("*.json"):
        record = json.loads(path.read_text())
        record.pop("model", None)
        record["origin"]["version"] = "1.9.9"
        (tmp_path / path.name).write_text(json.dumps(record))
    old = hn.study([SMALL], ["transshipment"], store=tmp_path, progress=False)
    assert old.loc[0, FIGURES].tolist() == pytest.approx([3, 3, np.nan], nan_ok=True)


@pytest.mark.slow
def test_a_root_bound_that_hangs_or_crashes_costs_the_run_nothing():
    def with_root(trouble):
        def formulation(instance):
            model = hn.model(instance)
            model.root_bound = trouble
            return model

        return formulation

    troubles = [lambda: time.sleep(1000), lambda: os._exit(3), lambda: 1 / 0]
    methods = [with_root(trouble) for trouble in troubles]
    table = hn.study([SMALL], methods, timeout=8, workers=1, progress=False)
    assert table.status.tolist() == ["optimal"] * 3 and table.objective_value.tolist() == [3] * 3
    assert table.root_bound.isna().all()


def test_a_model_that_runs_out_of_time_keeps_its_root_bound():
    def slow(instance):
        time.sleep(0.2)
        return hn.model(instance)

    row = hn.study([SMALL], [slow], time_limit=0.1, timeout=600, progress=False).iloc[0]
    assert row.status == "no solution" and row.root_bound == pytest.approx(7 / 3)


def test_solve_hands_its_settings_to_the_model(monkeypatch):
    seen, real = {}, OpenModel.solve

    def spy(model, **settings):
        seen.update(settings)
        return real(model, **settings)

    monkeypatch.setattr(OpenModel, "solve", spy)
    settings = {"seed": 7, "workers": 2, "gap": 0.01, "options": {"presolve": "off"}}
    solution = hn.solve(SMALL, capped, cap=3, time_limit=500, start="ss", **settings)
    assert (solution.method, solution.objective_value) == ("capped", 3)
    assert {key: seen[key] for key in settings} == settings
    assert 0 < seen["time_limit"] < 500 and seen["start"].method == "ss"


def test_what_cannot_be_solved_as_asked_is_refused():
    with pytest.raises(InputError, match="relaxed=True"):
        hn.solve(SMALL, hn.model, relaxed=True)
    with pytest.raises(InputError, match="no model, so it takes no options"):
        hn.solve(SMALL, solved_already, options={"presolve": "off"})


def test_a_function_keeps_a_start_that_it_asks_for():
    pairs = [(0, 0), (0, 1), (1, 0)]
    assert hn.solve(SMALL, lambda instance, start: start, start=pairs).matches == 3
    assert hn.solve(SMALL, lambda instance, **rest: rest["start"], start=pairs).matches == 3


def test_units_add_up_the_models_of_the_subnetworks():
    def doubled(instance):
        model = hn.model(instance)
        model.minimize(2 * cp.sum(model.y))
        return model

    pinched = hn.Instance([[5, 4], [3, 0]], [[4, 2], [4, 2]])  # three units above, two below
    solution = hn.solve(pinched, doubled, objective="units")
    assert (solution.units, solution.objective_value) == (5, 10)
    assert solution.objective_optimal and not solution.optimal


def test_the_command_prints_the_columns(capsys, tmp_path):
    flags = ["--methods", "transshipment", "--store", str(tmp_path), "--json"]
    assert main(["study", "sg-tight-3", *flags]) == 0
    (row,) = json.loads(capsys.readouterr().out)["rows"]
    assert row["objective_value"] == row["objective_bound"] == row["matches"] == 4
    assert 0 < row["root_bound"] <= 4 + 1e-6 and row["nodes"] >= 0


RUNS = pd.DataFrame(
    [
        ("a", "mine", "optimal", 10, 8, 1.0),
        ("b", "mine", "time limit", 20, 10, 5.0),
        ("c", "mine", "no solution", np.nan, 3, np.nan),
        ("d", "mine", "optimal", 10, 13, 2.0),  # a maximisation
        ("a", "ss", "feasible", np.nan, np.nan, 0.1),
    ],
    columns=["instance", "method", "status", "objective_value", "root_bound", "seconds"],
)


def marks(ax):
    """Return the heights of the filled marks and of the hollow ones."""
    _, filled, hollow = ax.lines
    assert filled.get_markerfacecolor() != "none" == hollow.get_markerfacecolor()
    plt.close(ax.figure)
    return [*filled.get_ydata(), *hollow.get_ydata()]


def test_root_gaps_are_hollow_unless_solved():
    assert marks(hn.plots.root_gaps(RUNS)) == pytest.approx([20, 30, 50, np.nan], nan_ok=True)
    best = pd.Series({"a": 5, "b": 16, "c": 4})
    assert marks(hn.plots.root_gaps(RUNS, best)) == pytest.approx([-60, 30, 37.5, 25])
    with pytest.raises(InputError, match="No run has a root bound"):
        hn.plots.root_gaps(RUNS[RUNS.method == "ss"])


def test_only_optimal_runs_count_as_solved():
    ax = hn.plots.time_to_optimality(RUNS)
    mine, heuristic = ax.lines
    assert list(mine.get_xdata()[1:-1]) == [1, 2] and list(mine.get_ydata()) == [0, 25, 50, 50]
    assert mine.get_label() == "mine (2 of 4 solved)" and not any(heuristic.get_ydata())
    plt.close(ax.figure)


def test_one_unsolved_seed_makes_the_mark_hollow():
    seeds = pd.concat([RUNS[:1], RUNS[:1].assign(status="time limit"), RUNS[3:4]])
    assert marks(hn.plots.root_gaps(seeds)) == pytest.approx([30, 20, 20])


def test_the_curves_end_at_the_time_limit():
    ax = hn.plots.time_to_optimality(RUNS.assign(time_limit=4.0))
    assert [line.get_xdata()[-1] for line in ax.lines] == [4, 4, 4]
    assert ax.get_legend().get_texts()[-1].get_text() == "Time limit (4 s)"
    plt.close(ax.figure)


def test_a_users_models_differ_in_their_dashes_and_have_shapes_that_can_be_hollow():
    labels = ["transshipment", "transportation", "cover", "cover + SS", "mine"]
    runs = pd.concat([RUNS[:1].assign(method=label) for label in labels])
    ax = hn.plots.time_to_optimality(runs)
    shapes = {line.get_marker() for line in ax.lines}
    assert len(shapes) == 5 and shapes <= set("osD^v<>")
    assert len({look["linestyle"] for look in hn.plots.method_styles(labels).values()}) == 5
    plt.close(ax.figure)


def twice_the_matches(instance):
    model = hn.model(instance)
    model.minimize(2 * cp.sum(model.y))
    return model


def test_a_model_that_cuts_off_the_best_network_never_wins_the_table():
    """The fewest matches are 3. The cap needs 4, and twice the matches is another objective."""
    results = hn.study([SMALL], ["transshipment", capped, solved_already], progress=False)
    table = hn.comparison_table(results, value="objective_bound")
    assert table.instances == [[("small", False), ("3", True), ("4‡", False), ("4‡", False)]]
    assert hn.comparison_table(results, value="root_bound").instances[0][1] == ("2.33", True)
    other = hn.study([SMALL], [twice_the_matches], progress=False)
    assert hn.comparison_table(other, value="objective_bound").instances[0][1] == ("6", True)


def test_a_model_or_a_start_in_the_wrong_place_is_told_the_cure():
    model = hn.model(SMALL)
    for methods in (model, [model], {"mine": (model, {})}):
        with pytest.raises(hn.errors.UnknownMethodError, match="Give a function that builds one"):
            hn.study([SMALL], methods)
    with pytest.raises(InputError, match=r"Give hn\.model as the method"):
        hn.study([SMALL], [("transportation", {"start": "ss"})])
    cure = (hn.model, {"form": "transportation", "start": "ss"})
    assert hn.study([SMALL], [cure], progress=False).objective_value.tolist() == [3]
