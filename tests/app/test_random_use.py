"""Random actions on the explorer. What it shows follows from its inputs, and outlasts a reload."""

import os
import random
import warnings
from functools import partial

import pytest

import hensnb as hn
from hensnb.app import search
from hensnb.app.results import PARTS
from hensnb.core.display import balanced
from hensnb.io.case import from_page
from tests.app.browser_stand_in import Browser
from tests.retrofitting.plants import FOLDER
from tests.support import two_sheet_workbook

STEPS = 25
#: Seed 11 gives steam a glide under a network that has been edited.
SEEDS = sorted({11, *range(int(os.environ.get("HENSNB_EXAMPLES", 40)) // 3)})
#: Texts for each box, of which some are mistakes.
BOXES = {
    "costs": {
        "fixed": "900 12000 x",
        "area": "80 150",
        "exponent": "1 0.8",
        "u": "0.5 0.1",
        "hours": "8000",
        "split": "500",
    },
    "limits": {"min_load": "20 1", "min_share": "10 70"},
    "retrofit": {"changes": "0 1", "cleaning": "100", "repipe": "1000", "yearly": "yes"},
}
SETTINGS = {
    "name": ["Dairy", "Mill"],
    "dt_min": ["5", "10", "12", ""],
    "objective": ["auto", "exchangers", "cost"],
    "method": ["auto", "ss"],
    "splits": [True, False],
    "overshoot": [True, False],
    "shells": [True, False],
}
UNITS = [(2, "°F", "°F"), (2, "°C", "°C"), (4, "MW/K", "MW"), (4, "kW/K", "kW")]


@pytest.fixture(autouse=True)
def _in_this_process(monkeypatch):
    """Search with no child process and draw nothing. An item in ``stops`` stops a search."""
    stops = []

    def run(_, job):
        outcome = search._work_on(job, lambda _: None)
        return outcome._replace(was_stopped=stops.pop()) if stops else outcome

    monkeypatch.setattr(search.SearchRunner, "_start_child", lambda _: None)
    monkeypatch.setattr(search.SearchRunner, "_run", run)
    monkeypatch.setattr(search, "_relay_progress", lambda *_: None)
    monkeypatch.setattr(search, "design", partial(quietly, search.design))
    monkeypatch.setattr(search, "retrofit", partial(quietly, search.retrofit))
    monkeypatch.setattr("hensnb.app.views.picture", lambda *_: None)
    return stops


def quietly(function, *arguments, **settings):
    return function(*arguments, **settings | {"progress": False})


def type_a_cell(page, rng):
    table = rng.choice(
        [key for key in ("streams", "utilities", "exchangers") if page.case[key][1:]]
    )
    row = rng.randrange(1, len(page.case[table]))
    column = rng.choice([at for at, cell in enumerate(page.case[table][row]) if cell and at > 1])
    try:
        text = f"{float(page.case[table][row][column]) * rng.choice([1.005, 0.99]):.5g}"
    except ValueError:
        text = "50"
    page.type(table, row, column, "1O" if rng.random() < 0.1 else text)


def fill_a_box(page, rng):
    group = rng.choice(list(BOXES))
    key = rng.choice(list(BOXES[group]))
    page.set(**{group: {key: rng.choice(["", *BOXES[group][key].split()])}})


def edit_the_network(page, rng):
    if page.design:
        e = rng.choice(page.design.exchangers)
        steps = [
            {"edit": "remove", "tag": e.id},
            {"edit": "load", "tag": e.id, "load": f"{0.9 * e.load:.4g}"},
        ]
        page.edit(**rng.choice(steps))


def open_something(page, rng):
    saved = [offer["id"] for offer in page.session.store.offers()]
    ways = [partial(page.act, "new"), partial(page.upload, "two.xlsx", two_sheet_workbook())]
    ways += [partial(page.act, "open_kept", key=key) for key in page.kept.values()]
    ways += [partial(page.act, "restore", name=name, is_free=True) for name in sorted(saved)[:1]]
    ways += [lambda: page.upload(*page.download("Workbook")), partial(open_four_streams, page)]
    if page.parts["fresh"].get("retrofit"):
        ways += [partial(page.act, "build", option=len(page.parts["retrofit"]["options"]) - 1)] * 3
    rng.choice(ways)()


def open_four_streams(page):
    page.upload("four.csv", (FOLDER / "four-streams.csv").read_bytes())
    page.upload("list.csv", (FOLDER / "four-streams-network.csv").read_bytes(), is_network=True)
    law = {"fixed": "12000", "area": "150", "exponent": "1"}
    page.set(costs=law, retrofit={"yearly": "yes", "changes": "1"})


def act_at_random(page, rng, stops):
    def stopped_search():
        stops.append(True)
        page.longer()
        stops.clear()

    actions = [page.undo, page.undo, page.redo]
    if file := page.parts["file"]:
        actions += [partial(page.answer, choice["label"]) for choice in file["choices"][:2]]
        actions += [partial(page.put, 1, 4, 1, "80"), page.with_file]
    else:
        key = rng.choice(list(SETTINGS))
        stream = page.case["streams"][1][0]
        actions += [
            partial(page.set, **{key: rng.choice(SETTINGS[key])}),
            partial(page.set, conditions={stream: ["", rng.choice(["", "110"])]}),
            partial(page.type, "streams", 0, *rng.choice(UNITS)),
            *(partial(way, page, rng) for way in (type_a_cell, fill_a_box, open_something)),
            *[partial(edit_the_network, page, rng)] * 2,
            partial(page.act, "retrofit"),
            partial(page.remove_kept, *list(page.kept)[:1]),
            page.keep,
        ]
        if page.parts["status"]["can_search"] and (page.design is None or page.design.moves < 2000):
            actions += [page.longer, stopped_search]
    rng.choice(actions)()


def on_screen(page):
    """Return the work and all that the page shows for it, without what is greyed."""
    fresh = {name: page.parts[name] for name in PARTS if page.parts["fresh"].get(name)}
    others = {name: page.parts[name] for name in ("file", "kept", "status")}
    return {"case": page.case, "typed": page.work["file"], **others, **fresh}


def check_against_the_library(page):
    """Work out the targets, and simulate the network, from nothing but the inputs on the page."""
    fresh = page.parts["fresh"]
    try:
        with warnings.catch_warnings(action="ignore"):
            case = from_page(page.case)
            problem = case.problem()
            targets = hn.targets(problem)
    except hn.HensnbError:
        assert not any(fresh.values())
        return
    heating = balanced(targets.hot_utility, problem.heat_unit)
    assert not fresh["targets"] or page.parts["targets"]["tiles"][0][1] == heating
    design = page.session.results.shown.design
    assert design or not fresh["network"] or not page.parts["network"].get("tags")
    if design and not design.existing:
        with warnings.catch_warnings(action="ignore"):
            listed = problem.replace(utilities=targets.utilities)
            again = hn.Design(listed, design.exchangers, design.paths, case.cost_data())
        assert again.total_annual_cost == pytest.approx(design.total_annual_cost)
        for e in again.exchangers:
            figures = page.parts["network"]["exchangers"][e.id]["figures"]
            assert figures[2][1] == balanced(e.load, problem.heat_unit)
            assert figures[0][1].startswith(f"{e.hot_in:z,.1f} → {e.hot_out:z,.1f}")


@pytest.mark.parametrize("seed", SEEDS)
def test_the_page_shows_its_inputs_and_a_reload_changes_nothing(
    seed, tmp_path, monkeypatch, _in_this_process
):
    monkeypatch.setenv("HENSNB_SAVED_WORK", str(tmp_path))
    rng = random.Random(seed)
    page = Browser(tmp_path, time_limit=0.01)
    page.act("new") if seed % 2 else open_four_streams(page)
    last_seen = {}
    for _ in range(STEPS):
        act_at_random(page, rng, _in_this_process)
        assert "nothing was lost" not in page.message  # the words of an unexpected error
        check_against_the_library(page)
        assert page.parts["saved"] == {key: page.work[key] for key in ("id", "revision")}
        last_seen[page.work["id"]] = page.case
        for name, case in last_seen.items():  # no plant is ever saved over another
            assert not name or page.session.store.read(name)[0]["case"] == case
        # A new kernel has nothing but the file, so it works out afresh all that is not stored.
        other = page.reloaded()
        assert on_screen(other) == on_screen(page)
        if rng.random() < 0.15:
            page, other = other, page
        other.explorer.close()
    page.explorer.close()
