import json
import re

import openpyxl
import pandas as pd
import pytest
from hypothesis import given

import hensnb as hn
from hensnb import errors
from hensnb.io.dat import format_dat, parse_dat
from tests.support import SAMPLES, instances

NAMES = ["=1+1", "<script>$x_$|"]
AWKWARD = hn.Problem([hn.Stream(NAMES[0], 150, 50, 2), hn.Stream(NAMES[1], 20, 120, 2)], 10)
INTERVALS = "Free text\nCost=3\nn=1\nm=1\nk=2\nQH[0]: T0 2\nQC[0]: T0 1 T1 1\nR[1]= 1\n"


@given(instances())
def test_interval_files_round_trip(instance):
    assert parse_dat(format_dat(instance), "x", "x").fingerprint == instance.fingerprint


def test_stream_tables_round_trip(tmp_path, plant):
    problem = hn.load_problem("random-6x6-1")
    again = hn.read(hn.export(problem, tmp_path / "a.dat"))
    assert (again.streams, again.utilities) == (problem.streams, problem.utilities)
    with pytest.raises(errors.UnsupportedError, match="Reactor effluent"):
        hn.export(plant, tmp_path / "b.dat")
    ruled = plant.replace(forbidden=[("Hot oil", "Reboiler")])
    for name in ("example-plant.xlsx", "example-plant.csv"):
        assert hn.read(hn.export(ruled, tmp_path / name)) == ruled


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (INTERVALS.replace("T0 2", "T5 2"), "line 6.*T0 to T1"),
        (INTERVALS.replace("T0 2", "T0 x"), "line 6.*finite"),
        (INTERVALS.replace("T1 1", "T0 1"), "line 7.*at most once"),
        (INTERVALS.replace("n=1", "n=2"), r"no line QH\[1\]"),
        (INTERVALS.replace("k=2\n", ""), "k="),
        (INTERVALS.replace("= 1", "= 4"), "line 8.*disagrees"),
        (INTERVALS + "QH[0]: T0 1\n", "line 9.*repeated"),
        ("DTmin 10\nHS1 90 50 2\nCS1 20 60\n", "line 3"),
        ("DTmin 10\nHS1 90 50 2\nCS1 60 20 1\n", "line 3.*marked cold"),
    ],
)
def test_malformed_dat_files_name_the_line(text, words):
    with pytest.raises(errors.InputError, match=words):
        parse_dat(text, "x", "x.dat")


def test_a_saved_solution_comes_back_whole(tmp_path, plant):
    solution = hn.solve(plant)
    again = hn.load_solution(hn.save_solution(solution, tmp_path / "s.json"), plant)
    assert (again.heat == solution.heat).all()
    for key in ("pairs", "lower_bound", "bound_source", "trace", "seconds", "method", "status"):
        assert getattr(again, key) == getattr(solution, key)


def test_the_version_1_sample_opens():
    source = hn.read(SAMPLES / "small" / "12_pinch_location.csv", 25)
    solution = hn.load_solution(SAMPLES / "solution-v1.json", source)
    assert (solution.matches, solution.optimal, solution.loads.sum()) == (
        6,
        True,
        pytest.approx(140),
    )


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda d: d["pairs"].pop(), "not feasible"),
        (lambda d: d.update(matches=3), "stated matches"),
        (lambda d: d["pairs"][0].update(heat=1), "stated heat"),
        (lambda d: d["pairs"][0].update(hot="Hot oil"), "stated name"),
        (lambda d: d.update(lower_bound=99), "is false"),
        (lambda d: d.update(version=2), "Upgrade"),
        (lambda d: d.pop("pairs"), "damaged"),
    ],
)
def test_an_altered_solution_is_refused(tmp_path, plant, damage, words):
    path = hn.save_solution(hn.solve(plant, "ss"), tmp_path / "s.json")
    damage(document := json.loads(path.read_text()))
    path.write_text(json.dumps(document))
    with pytest.raises(hn.HensnbError, match=words):
        hn.load_solution(path, plant)


def test_a_bound_proved_for_other_heats_is_dropped(tmp_path):
    saved = hn.solve(hn.Instance([5, 3], [4, 4]))
    path = hn.save_solution(saved, tmp_path / "s.json")
    nudged = hn.Instance([5 + 2e-9, 3 - 2e-9], [4, 4])  # the same network still passes the check
    with pytest.warns(hn.HensnbWarning, match="other heats"):
        assert (saved.lower_bound, hn.load_solution(path, nudged).lower_bound) == (3, 2)


def test_a_bound_proved_under_other_rules_is_dropped(tmp_path):
    free = hn.Instance([1, 2], [1, 2])
    path = hn.save_solution(hn.solve(free.replace(forbidden=[(0, 0)])), tmp_path / "s.json")
    with pytest.warns(hn.HensnbWarning, match="bound is dropped"):
        assert not hn.load_solution(path, free).optimal


def test_names_stay_text_in_every_export(tmp_path):
    solution = hn.solve(AWKWARD)
    tab = openpyxl.load_workbook(hn.export(solution, tmp_path / "a.xlsx"))["Matches"]
    assert [(cell.value, cell.data_type) for cell in tab[2][:3]] == [
        (NAMES[0], "s"),
        (NAMES[1], "s"),
        (200, "n"),
    ]
    assert pd.read_csv(hn.export(solution, tmp_path / "a.csv")).hot[0] == "'=1+1"
    assert r"\<script>\$x\_\$\|" in hn.export(solution, tmp_path / "a.md").read_text()
    assert r"\$x\_\$" in hn.export(solution, tmp_path / "a.tex").read_text()
    page = hn.report(solution, tmp_path / "a.html", hn.sweep(AWKWARD, [5, 10])).read_text()
    assert "<script>" not in page and "&lt;script&gt;" in page
    assert re.findall(r'(?:src|href)="(\w+):', page) == ["data"] * 5


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, plant):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.csv").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(errors.InputError, match="No space left"):
        hn.export(plant, tmp_path / "a.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_latex_shows_each_name_as_it_was_typed(tmp_path):
    table = pd.DataFrame({"a<b": ["T>90", "a|b", "[1] 5%--x~y"], "heat": [1.5, 2, None]})
    assert hn.export(table, tmp_path / "a.tex").read_text().splitlines()[2:7] == [
        r"a\textless{}b & heat \\",
        r"\midrule",
        r"T\textgreater{}90 & 1.5 \\",
        r"a\textbar{}b & 2 \\",
        r"{[}1] 5\%-{}-x\textasciitilde{}y &  \\",
    ]


def test_awkward_names_come_back_whole_from_markdown(tmp_path):
    problem = hn.read(SAMPLES / "typed" / "22-names.csv", 20)
    starred = problem.replace(streams=[*problem.streams, hn.Stream("*a*_b_", 9, 5, 1)])
    assert hn.read(hn.export(starred, tmp_path / "a.md")).streams == starred.streams


def test_a_report_is_not_written_under_the_name_of_another_format(tmp_path):
    with pytest.raises(errors.InputError, match=r"HTML page.*a\.html"):
        hn.report(hn.solve(AWKWARD), tmp_path / "a.pdf")
    assert not list(tmp_path.iterdir())
