"""Tables of exchangers in the layouts that people keep are read right, or asked about."""

import io
import json
import random
import warnings

import pytest
from hypothesis import given, settings

import hensnb as hn
from hensnb.cli import main
from hensnb.errors import InputError
from tests.app.browser_stand_in import Browser
from tests.io.tables.support import answered
from tests.io.tables.test_layouts import random_file
from tests.support import SAMPLES, seeds

FOLDER = SAMPLES / "exchangers"
#: Tag, hot, cold, duty, stage, the two orders, and the temperatures by a walk along each stream.
UNITS = [
    ("A1", "Wash oil", "Feed", 600, 1, 1, 2, (200, 140), (105, 142.5)),
    ("A2", "Wash oil", "Rinse", 560, 2, 2, 1, (140, 84), (30, 100)),
    ("A3", "Vent gas", "Feed", 240, 2, 1, 1, (150, 110), (90, 105)),
    ("K1", "Wash oil", "Cooling water", 240, None, 3, None, (84, 60), None),
    ("K2", "Vent gas", "Cooling water", 360, None, 2, None, (110, 50), None),
    ("F1", "Steam", "Feed", 760, None, None, 3, None, (142.5, 190)),
]


@pytest.fixture(scope="module")
def problem():
    return hn.read(FOLDER / "plant.csv", 10)


def is_right(network):
    found = {exchanger.id: exchanger for exchanger in network.exchangers}
    if len(found) != len(UNITS) or found.keys() != {tag for tag, *_ in UNITS}:
        return False
    for tag, hot, cold, duty, *_, hot_ends, cold_ends in UNITS:
        own = found[tag]
        wanted = (duty, *(hot_ends or own[4:6]), *(cold_ends or own[6:8]))
        if own[1:3] != (hot, cold) or own[3:8] != pytest.approx(wanted):
            return False
    return True


@pytest.mark.parametrize("number", [49, 50, 51, 52, 53])
def test_each_public_layout_is_read_with_no_question(number, problem, capsys):
    (path,) = FOLDER.glob(f"{number}-*")
    assert is_right(hn.read_network(path, problem))
    files = [path] if number == 52 else [FOLDER / "plant.csv", "--network", path]
    assert main(["audit", *map(str, files), "--dtmin", "10", "--json"]) == 0
    audit = json.loads(capsys.readouterr().out)
    crossing = {e["id"]: e["cross_pinch"] for e in audit["exchangers"] if e["cross_pinch"]}
    assert (audit["excess_heating"], crossing) == (380, pytest.approx({"A2": 320, "K2": 60}))


@pytest.mark.parametrize(
    ("name", "answers", "loads"),
    [
        ("43-nested-segments.json", [], (240, 230)),
        ("47-priced-rows.csv", ["a utility's price", "are utilities"], (380, 220)),
        ("52-both-in-one.md", [], (380, 220)),
    ],
)
def test_the_stream_tables_among_them(name, answers, loads):
    targets = hn.targets(answered(FOLDER / name, *answers))
    assert (targets.hot_utility, targets.cold_utility) == pytest.approx(loads)


def test_a_split_that_needs_shares_says_so():
    problem = hn.read(FOLDER / "55-plant.csv", 10)
    header, first, second = (FOLDER / "55-split-no-shares.csv").read_text("utf-8").splitlines()
    with pytest.raises(InputError, match="row 2: .* in a column Hot share"):
        hn.read_network(FOLDER / "55-split-no-shares.csv", problem)
    network = hn.read_network(io.StringIO(f"{header},Hot share\n{first},0.45\n{second},"), problem)
    assert [e.hot_out for e in network.exchangers] == pytest.approx([146.67, 80], abs=0.01)


def test_a_question_about_exchangers_is_answered_by_a_click(tmp_path):
    page = Browser(tmp_path)
    page.upload("plant.csv", "ΔTmin,10\n".encode() + (FOLDER / "plant.csv").read_bytes())
    text = (FOLDER / "49-one-stage-column.csv").read_text("utf-8").replace("Stage", "Zzyx")
    page.upload("units.csv", text.encode(), is_network=True)
    page.answer("holds the stage")
    assert [row[0] for row in page.case["exchangers"][1:7]] == [tag for tag, *_ in UNITS]
    page.explorer.close()


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "md"])
def test_any_tag_comes_back_from_an_export(suffix, problem, tmp_path):
    tags = ["NA", "None", "-", "Total", "007", "=A1"]
    rows = [["Tag", "Hot", "Cold", "Duty", "Hot order", "Cold order"]]
    rows += [[tag, *unit[1:4], *unit[5:7]] for tag, unit in zip(tags, UNITS, strict=True)]
    path = hn.export(hn.read_network(rows, problem), tmp_path / f"network.{suffix}")
    loads = {e.id: e.load for e in hn.read_network(path, problem).exchangers}
    assert loads == {tag: unit[3] for tag, unit in zip(tags, UNITS, strict=True)}


def random_rows(rng, has_trap):
    """Return the units in some layout. A trap is a column that matters under an unknown header."""
    factor, unit = rng.choice([(1, "kW"), (0.001, "MW"), (3.6, "MJ/h")])
    hot, cold = rng.choice([("Hot", "Cold"), ("Hot stream", "Cold stream"), ("Chaud", "Froid")])
    tags, hots, colds, duties, stages, hot_orders, cold_orders, *ends = zip(*UNITS, strict=True)
    columns = {
        rng.choice(["Tag", "Heat exchanger", "Unit", "HX no."]): tags,
        hot: hots,
        cold: colds,
    }
    columns[f"Duty ({unit})"] = [round(duty * factor, 9) for duty in duties]
    layout = rng.choice(["stage", "orders", "temperatures", "ranges"])
    if layout == "stage":
        columns["Stage"] = stages
    elif layout == "orders":
        columns |= {"Hot order": hot_orders, "Cold order": cold_orders}
    for side, pairs in zip(("Hot", "Cold"), ends, strict=True):
        if layout == "temperatures":
            columns[f"{side} in (°C)"] = [pair and pair[0] for pair in pairs]
            columns[f"{side} out (°C)"] = [pair and pair[1] for pair in pairs]
        elif layout == "ranges":
            form = rng.choice(["{}/{}", "{} / {}", "{} → {}", "{} to {}"])
            columns[f"{side} in/out (°C)"] = [pair and form.format(*pair) for pair in pairs]
    if has_trap:
        header = rng.choice([key for key in list(columns)[3:] if "in/out" not in key])
        columns[" ".join(["Zzyx", *(word for word in header.split() if "(" in word)])] = (
            columns.pop(header)
        )
    if rng.random() < 0.5:
        columns["Remarks"] = [rng.choice(["fouled in May", "plate", None]) for _ in UNITS]
    headers = rng.sample(list(columns), len(columns))
    rows = [list(row) for row in zip(*(columns[header] for header in headers), strict=True)]
    return [headers, *rng.sample(rows, len(rows))]


def outcomes(content, problem, depth=3, **options):
    """Yield the network at the end of every way through the questions, and whether it warned."""
    file = io.BytesIO(content if isinstance(content, bytes) else content.encode())
    try:
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always")
            network = hn.read_network(file, problem, **options)
    except InputError as error:
        for choice in error.question.choices if depth and error.question else ():
            yield from outcomes(content, problem, depth - 1, **choice.added_to(options))
    else:
        yield network, options, raised


@pytest.mark.parametrize("has_trap", [False, True])
@settings(max_examples=150)
@given(seed=seeds)
def test_every_answer_leads_to_the_right_network_or_to_none(has_trap, problem, seed):
    rng = random.Random(seed)
    rows = random_rows(rng, has_trap)
    content = random_file(rng, rows, has_keys=True)
    ends = list(outcomes(content, problem))
    assert any(is_right(network) for network, _, _ in ends), content
    for network, answers, raised in ends:
        assert is_right(network) or (answers and raised), (content, answers)
        assert has_trap or answers.keys() <= {"decimal"}, (content, answers)
