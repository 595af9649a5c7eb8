import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.text import Text

import hensnb as hn
from hensnb import plots
from hensnb.methods import METHODS, PAPER_HEURISTICS
from hensnb.plots.curves import composite
from hensnb.plots.style import INK
from tests.support import SAMPLES


def overlaps(ax):
    """Draw a figure, and return the pairs of its texts that overlap."""
    drawn = []
    original = Text.draw

    def record(text, renderer):
        drawn.append(text)
        original(text, renderer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", record)
        ax.figure.canvas.draw()
    boxes = [
        (t.get_text(), t.get_window_extent().padded(-0.5))
        for t in dict.fromkeys(drawn)
        if t.get_text() and t.get_visible()
    ]
    assert len(boxes) > 5
    return [(a, b) for (a, p), (b, q) in combinations(boxes, 2) if p.overlaps(q)]


@pytest.mark.parametrize("name", ["pinched-10x10-1", "random-10x10-2"])
def test_no_labels_overlap_at_twenty_streams(name):
    problem = hn.load_problem(name)
    renamed = [
        hn.Stream.join(rf"$\bad{{ {s.name} long product name $", [s]) for s in problem.streams
    ]
    solution = hn.solve(
        problem.replace(streams=renamed, heat_unit="kW", temperature_unit="°C"), "ss"
    )
    for plot in (plots.grid_diagram, plots.match_matrix):
        assert overlaps(plot(solution)) == []
    for plot in (plots.composite_curves, plots.grand_composite):
        assert overlaps(plot(solution.instance.problem)) == []


def test_the_matrix_names_all_160_streams_legibly():
    ax = plots.match_matrix(hn.solve(hn.load("random-80x80-0"), "ss"))
    assert overlaps(ax) == []
    assert len(ax.get_yticklabels()) >= 80
    assert ax.get_yticklabels()[0].get_fontsize() >= 7


def test_the_grid_shows_each_exchangers_load(plant):
    solution = hn.solve(plant)
    shown = [
        float(label.get_text().replace(",", ""))
        for label in plots.grid_diagram(solution).get_xticklabels()
    ]
    assert shown == pytest.approx(
        solution.to_frame("units")
        .sort_values(["subnetwork", "heat"], ascending=[True, False])
        .heat.tolist(),
        rel=1e-3,
    )


def test_the_composite_curve_shows_latent_heat():
    heat, temperatures = composite(hn.read(SAMPLES / "small" / "05_boiling.csv", 10), "cold")
    assert (heat.tolist(), temperatures.tolist()) == ([0, 100, 900], [50, 100, 100])


def test_a_users_method_is_in_every_study_plot():
    rows = [
        (i, m, c, 0.1 * c)
        for i, m, c in [("a", "ss", 4), ("a", "_mine", 5), ("b", "ss", 6), ("b", "_mine", np.nan)]
    ]
    results = pd.DataFrame(rows, columns=["instance", "method", "matches", "seconds"])
    for plot in (
        plots.ratio_boxes,
        plots.time_boxes,
        plots.family_lines,
        plots.performance_profile,
        plots.quality_against_time,
    ):
        assert {"_mine", "_mine\n(1 failed)"} & {t.get_text() for t in plot(results).findobj(Text)}
    mine = plots.performance_profile(results).lines[1]
    assert mine.get_ydata().tolist() == [0, 50, 50]  # a failed run is never within any ratio


def test_ratios_are_to_the_published_count_and_the_axis_says_what_else():
    rows = [("a", "ss", 12, 5), ("a", "auto", 9, 8), ("b", "ss", 6, 3), ("b", "auto", 4, 4)]
    rows += [("c", "ss", 8, 3), ("c", "auto", 8, 7)]
    results = pd.DataFrame(rows, columns=["instance", "method", "matches", "lower_bound"])
    ax = plots.ratio_boxes(results, pd.Series({"a": 10}))
    by_ss, by_auto = (points.get_offsets()[:, 1].tolist() for points in ax.collections)
    assert (by_ss, by_auto) == ([1.2, 1.5, 1], [0.9, 1, 1])
    for kind in ("best published count", "proved optimum", "fewest found"):
        assert f"{kind} (1 of 3)" in ax.get_ylabel()


def test_family_lines_takes_the_best_counts_second_like_the_other_plots():
    results = pd.DataFrame({"instance": ["a"], "method": ["ss"], "matches": [12]})
    best = pd.Series({"a": 10})
    ax = plots.family_lines(results, best)
    assert ax.lines[-1].get_ydata().tolist() == [1.2]
    assert plots.family_lines(results, None, ax) is ax
    assert ax.lines[-1].get_ydata().tolist() == [1]


@pytest.mark.filterwarnings("error")
def test_each_box_stands_over_its_method_even_after_one_that_always_failed():
    counts = {"ss": [2, 3, 6], "lfm": [np.nan] * 3, "auto": [2, 2, 2]}
    rows = [(f"i{at}", m, count) for m in counts for at, count in enumerate(counts[m])]
    results = pd.DataFrame(rows, columns=["instance", "method", "matches"])
    ax = plots.ratio_boxes(results, pd.Series(2, ["i0", "i1", "i2"]))
    labels = [label.get_text() for label in ax.get_xticklabels()]
    assert labels == ["SS", "LFM\n(3 failed)", "auto"]
    inked = [line for line in ax.lines if line.get_color() == INK]
    medians = [line.get_xydata().mean(axis=0) for line in inked]
    assert np.allclose(medians, [(0, 1.5), (2, 1)])
    only_failures = plots.ratio_boxes(results[results.method == "lfm"])
    assert [label.get_text() for label in only_failures.get_xticklabels()] == ["LFM\n(3 failed)"]


def test_each_method_has_its_own_look_whatever_it_is_drawn_with():
    together = plots.method_styles([*METHODS, "mine", "yours"])
    assert len({(s["color"], s["marker"]) for s in together.values()}) == len(together)
    assert all(plots.method_styles([m])[m] == together[m] for m in [*METHODS, "mine"])


def least_colour_distance(methods):
    colours = [to_rgb(style["color"]) for style in plots.method_styles(methods).values()]
    return min(np.linalg.norm(np.subtract(a, b)) for a, b in combinations(colours, 2))


def test_methods_that_are_drawn_together_have_clearly_different_colours():
    assert least_colour_distance([*PAPER_HEURISTICS, "auto"]) > 0.25
    assert least_colour_distance(["lhm", "lfm", "ss"]) > 0.6
    for family in ("relaxation rounding", "water filling", "greedy packing", "exact"):
        assert least_colour_distance(m for m in METHODS if METHODS[m].family == family) > 0.35


def test_methods_labelled_through_a_dict_get_different_colours():
    labelled = {"LHM": "lhm", "by fraction": "lfm", "smallest first": "ss", "filling": "wfg"}
    lines = plots.performance_profile(hn.study(["sg-tight-4"], labelled, progress=False)).lines
    assert len({line.get_color() for line in lines}) == len(labelled)
    assert lines[0].get_color() == plots.method_styles(["lhm"])["lhm"]["color"]


@pytest.mark.parametrize("stem", ["run", "policy", "seed"])
def test_no_colour_is_used_twice_while_another_is_free(stem):
    styles = plots.method_styles(["ss", "SS", "auto", *(f"{stem} {n}" for n in range(8))])
    assert len({style["color"] for style in styles.values()}) == len(styles)
    many = plots.method_styles(f"{stem} {n}" for n in range(25))
    assert len({(style["color"], style["marker"]) for style in many.values()}) == len(many)


def test_the_boxes_name_each_family_above_its_methods():
    rows = [("a", method, 5) for method in [*PAPER_HEURISTICS, "auto", "mine"]]
    ax = plots.ratio_boxes(pd.DataFrame(rows, columns=["instance", "method", "matches"]))
    named = [(t.get_position()[0], t.get_text()) for t in ax.child_axes[0].get_xticklabels()]
    assert named == [
        (1, "relaxation rounding"),
        (3.5, "water filling"),
        (6.5, "greedy packing"),
        (9, "anytime\nsearch"),
    ]
    assert overlaps(ax) == []


def test_pictures_carry_their_numbers(plant):
    def texts(ax):
        return " | ".join(text.get_text() for text in ax.findobj(Text))

    solution = hn.solve(hn.Instance([11, 7], [13, 5]), "sg")
    for plot in (plots.forest, plots.match_matrix):
        assert {"11", "2", "5"} <= {text.get_text() for text in plot(solution).texts}
        assert "SG" in texts(plot(solution))
    assert "hot 175 °C\ncold 165 °C\nΔTmin 10 °C" in texts(plots.composite_curves(plant))
    assert "| 170 |" in texts(plots.cascade(hn.targets(plant).instance))
    flow = texts(plots.heat_flow(hn.Instance([[5, 1]], [[2, 4]]), [[[2, 3]]]))
    assert all(part in flow for part in ("H0: 5 (1)", "C0: 4 (1)", "R = 3 (1)"))


def drawn_with(name):
    """Draw a name twice, and return the labels that hold it and the warnings."""
    solution = hn.solve(hn.Instance([5], [2, 3], hot_names=[name]))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for plot in (plots.match_matrix, plots.grid_diagram):
            figure = plot(solution).figure
            figure.canvas.draw()
    labels = [text for text in figure.findobj(Text) if name in text.get_text()]
    return labels, [str(warning.message) for warning in caught]


def test_a_letter_that_the_font_lacks_comes_from_another():
    labels, said = drawn_with("Loop ⌓")  # Matplotlib has it in its STIX font only
    assert labels and not said


def test_a_letter_that_no_font_has_gives_one_warning():
    labels, said = drawn_with("Loop \U000fabcd")
    assert labels and len(said) == 1 and "No installed font" in said[0]


def test_a_long_name_is_drawn_whole():
    name = "Overhead vapour of the second distillation column, north plant"
    streams = [hn.Stream(name, 150, 60, cp=2), hn.Stream("Feed", 20, 120, cp=3)]
    solution = hn.solve(hn.Problem(streams, dt_min=10), "ss")
    for ax in (
        plots.grid_diagram(solution),
        plots.match_matrix(solution),
        plots.heat_flow(solution.instance),
        plots.stream_ranges(solution.instance.problem),
    ):
        texts = ["".join(text.get_text().split()) for text in ax.figure.findobj(Text)]
        assert any(name.replace(" ", "") in text for text in texts)
