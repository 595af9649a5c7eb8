"""The explorer, driven as the browser drives it. ``tests/browser`` does so in a real one."""

import csv
import io
import json
import math
import re
import time
import zipfile
from html import unescape

import openpyxl
import pytest

from hensnb.app import Explorer
from hensnb.app.comparison import KeptCase
from hensnb.app.search import SearchJob
from hensnb.networks.limits import DesignLimits
from tests.support import SAMPLES, two_sheet_workbook

DAIRY = (SAMPLES / "dairy.csv").read_bytes()
SMALL = b"Name,Ts,Tt,CP\nH1,150,50,2\nC1,80,160,3\n"


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    (folder / "bad.csv").write_text("Name,Ts,Tt,CP\n<b>,90,50,<i>\n")
    explorer = Explorer(folder, time_limit=0.1)
    for picture in (explorer.composite, explorer.grand, explorer.network):
        assert bytes(picture.value).startswith(b"\x89PNG")
    yield explorer
    explorer.close()


@pytest.fixture(autouse=True)
def _no_drawing(shared, monkeypatch):
    # Drawing would take most of the time. The page's start and the downloads still do it.
    monkeypatch.setattr("hensnb.app.results.picture", lambda *_: b"")


@pytest.fixture
def page(shared):
    shared.new.click()
    return shared


def upload(page, name, content):
    page.upload.value = ()
    page.upload.value = [{"name": name, "content": content}]


def type_in(grid, row, column, text, action="put"):
    grid.receive({"action": action, "row": row, "column": column, "size": len(text)}, text.encode())


def choices(page):
    controls = page.questions.choices.children
    buttons = [getattr(control, "children", [control])[-1] for control in controls]
    return {button.description: button for button in buttons}


def message_of(page):
    return unescape(re.sub("<[^>]*>", " ", page.message.value))


def network_of(design):
    return [(e.id, e.hot, e.cold, e.load) for e in design.exchangers], dict(design.paths)


def test_a_program_drives_it_by_the_short_names_of_its_controls(shared):
    explorer = shared
    explorer.file.index = 0
    cost = explorer.solution.instance.cost
    hot, cold = explorer.solution.to_frame().iloc[0, :2]
    explorer.dt_min.value = 20
    assert explorer.solution.instance.cost > cost
    explorer.hot.value, explorer.cold.value = hot, cold
    explorer.forbid.click()
    assert (hot, cold) not in explorer.solution.to_frame().set_index(["hot", "cold"]).index
    explorer.method.value = "ss"
    assert "cannot honour" in explorer.message.value
    explorer.file.index = 1
    assert "row 2, column D" in explorer.message.value and "<i>" not in explorer.message.value
    assert (explorer.solution, explorer.network.layout.display) == (None, "none")


def test_questions_are_answered_by_clicking_beside_the_cells(page):
    upload(page, "plant.xlsx", two_sheet_workbook())
    choices(page)["Read the sheet 'Winter'"].click()
    assert page.questions.grid.view["marked"] == (None, 3)
    choices(page)["It holds the heat capacity flow rate"].click()
    assert page.questions.grid.view["marked"] == (4, 1) and "typo for 80" in message_of(page)
    type_in(page.questions.grid, 4, 1, "80")
    assert (page.design.hot_utility, page.design.cold_utility) == pytest.approx((120, 80))


def test_every_typed_sample_reaches_its_targets_with_no_python_on_the_page(page, monkeypatch):
    monkeypatch.setattr(page._designer, "start", lambda *_: None)  # the reading is what is tested
    rows = csv.DictReader((SAMPLES / "typed" / "expected.csv").read_text("utf-8").splitlines())
    clicked = 0
    for name in (next(iter(row.values())) for row in rows):
        upload(page, name, (SAMPLES / "typed" / name).read_bytes())
        for _ in range(5):
            assert not re.search(r"\w=['\"{\[\d]|hn\.|t_supply|dt_min|--\w", message_of(page)), name
            if page._pending is None or not choices(page):
                break
            next(iter(choices(page).values())).click()
            clicked += 1
        assert page._pending is None or "AMPL" in message_of(page), name
    assert clicked > 4


def test_a_file_with_no_dt_min_asks_and_another_plant_inherits_nothing(page):
    upload(page, "dairy.csv", DAIRY)
    page.forbid.click()
    page.settings.costs["fixed"].value, page.settings.splits.value = "777", False
    upload(page, "dairy.csv", SMALL)
    assert page.design is None and "no ΔTmin" in message_of(page)
    page.questions.choices.children[0].children[0].value = "20"
    choices(page)["Use this ΔTmin"].click()
    assert (page.design.problem.dt_min, page.design.hot_utility) == (20, pytest.approx(140))
    assert (page.case.rules, page.case.splits, page.settings.costs["fixed"].value) == ((), True, "")
    page.undo.click()
    assert page.case.rules and page.settings.costs["fixed"].value == "777"


def test_a_corrected_upload_keeps_a_yearly_cost_law_yearly(page):
    upload(page, "dairy.csv", DAIRY)
    for key, text in {"fixed": "900", "interest": "", "years": "", "hours": ""}.items():
        page.settings.costs[key].value = text
    upload(page, "dairy (2).csv", DAIRY.replace(b"Cow water", b"Condensate"))
    costs = page.case.cost_data()
    assert (costs.fixed, costs.interest, costs.years, costs.hours) == (900, None, None, 8000)


def test_a_corrected_upload_keeps_the_rules_that_still_apply(page):
    upload(page, "dairy.csv", DAIRY)
    for hot in ("Cow water", "Dryer exhaust"):
        page.hot.value, page.cold.value = hot, "Raw milk"
        page.forbid.click()
    type_in(page.utilities.grid, 1, 6, "240")
    upload(page, "dairy (2).csv", DAIRY.replace(b"Cow water", b"Condensate"))
    assert page.design.problem.forbidden == (("Dryer exhaust", "Raw milk"),)
    assert page.design.problem.utilities[0].emission_factor == 240
    assert "“Emission factor” and 1 rule" in message_of(page)
    assert "Cow water with Raw milk” no longer" in message_of(page)


def test_each_rule_is_honoured_and_can_be_removed_alone(page):
    page.file.index = 0
    first = page.design
    page.hot.value, page.cold.value = "Dryer exhaust", "Wash water"
    page.rules.require.click()
    page.hot.value, page.cold.value = "Reactor effluent", "Reactor feed"
    page.forbid.click()
    pairs = {(e.hot, e.cold) for e in page.design.exchangers}
    assert ("Dryer exhaust", "Wash water") in pairs
    assert ("Reactor effluent", "Reactor feed") not in pairs
    assert "the targets rise to 1,110 kW" in page.results.targets.value
    page.rules.listed.children[1].children[0].click()
    assert (page.design.problem.forbidden, len(page.design.problem.required)) == ((), 1)
    page.rules.listed.children[0].children[0].click()
    assert page.design is first  # it comes from the cache, with no search


def test_the_search_has_a_budget_of_moves_with_no_clock_and_one_worker(page, monkeypatch):
    """These are the settings with which the library repeats a design."""
    upload(page, "dairy.csv", DAIRY)
    case, design = page.case, page.design
    assert (design.problem, design.costs) == (case.problem(), case.cost_data())
    calls = []

    def record(problem, **settings):
        calls.append((problem, settings))
        return design

    monkeypatch.setattr("hensnb.synthesis.design.design", record)
    SearchJob(case)._search(case.problem())
    settings = {"objective": "exchangers", "costs": case.cost_data(), "splits": True}
    settings |= {"overshoot": False, "min_load": 0, "min_share": 0}
    settings |= {"moves": case.moves, "workers": 1, "progress": True}
    assert calls == [(case.problem(), settings)]


def test_a_longer_search_has_four_times_the_moves_and_is_never_worse(page):
    upload(page, "dairy.csv", DAIRY)
    moves, count = page.case.moves, page.design.count
    assert page.design.energy_penalty == 0
    page.results.longer.click()
    assert page.case.moves == 4 * moves
    assert page.design.energy_penalty == 0 and page.design.count <= count


def test_a_bad_cell_keeps_every_edit_and_the_last_result(page):
    type_in(page.streams.grid, 3, 0, "=Oil\thot\t90\t40\t1\n<b>Air\tcold\t10\t60\t1", "paste")
    summary = page.summary.value
    assert "&lt;b&gt;Air" in page.results.exchangers.value
    type_in(page.streams.grid, 1, 4, "1O")
    assert "Streams, row 1, column 'CP'" in message_of(page) and page.design is None
    assert page.streams.grid.view["marked"] == (1, 4) and page.summary.value == summary
    assert "earlier inputs" in page.results.status.value
    assert page.downloads.buttons["Report"].disabled
    type_in(page.streams.grid, 1, 4, "10")
    assert len(page.design.problem.streams) == 4 and not message_of(page)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\x89PNG\0\0\0\x01" * 9, "neither text nor a workbook"),
        (b"PK\x03\x04 cut off", "not a readable"),
        (b'{"format": "hensnb-design", "version": 1}', "damaged"),
        (SMALL + b"H,90,50,1\n" * 11_000, "over the limit of 10,500"),
        (b"0" * 20_000_001, "over the limit of 20,000,000"),
    ],
    ids=range(6),
)
def test_a_bad_file_gives_a_message_and_loses_nothing(page, content, message):
    type_in(page.streams.grid, 1, 0, "Edited")
    upload(page, "file.csv", content)
    assert message in message_of(page)
    page.questions.leave.click()
    assert page.design.problem.streams[0].name == "Edited"


def test_missing_cost_data_is_named_by_its_controls(page):
    page.settings.objective.value = "cost"
    assert "“Fixed cost”" in message_of(page) and "“Overall U”" in message_of(page)
    for key, text in {"fixed": "0", "area": "100", "exponent": "1", "u": "x"}.items():
        page.settings.costs[key].value = text
    assert "“Overall U”: 'x' is not" in message_of(page)
    page.settings.costs["u"].value = "500"
    assert "500,000 W/m²/K" in message_of(page)
    page.dt_min.value = -5
    assert "ΔTmin is -5" in message_of(page) and page.design is None
    page.dt_min.value, page.settings.costs["u"].value = 10, "0.5"
    assert page.design.objective == "cost" and "Payback" in page.summary.value


def test_a_method_of_the_paper_chooses_the_pairs(page, monkeypatch):
    monkeypatch.setattr("hensnb.reports.report.picture", lambda *_, **__: b"")
    page.method.value = "lhm-lp"
    assert page.solution.method == "lhm-lp"
    matches = page.solution.to_frame()
    chosen = set(zip(matches.hot, matches.cold, strict=True))
    assert {(e.hot, e.cold) for e in page.design.exchangers} == chosen
    assert "Largest heat match with an LP" in page.downloads.file("Report")[1].decode()


def test_stop_keeps_the_best_so_far_and_the_workbook_restores_it(page, monkeypatch):
    monkeypatch.setattr(page._actions, "after_action", lambda: None)
    monkeypatch.setattr(page, "time_limit", 100_000)
    monkeypatch.setattr("hensnb.app.search._SECONDS_AFTER_STOP", math.inf)
    upload(page, "dairy.csv", DAIRY)
    while "Searching," not in page.results.status.value and "alert" not in page.message.value:
        time.sleep(0.05)
    page.results.stop.click()
    stopped = page.design
    assert (stopped.stopped, stopped.energy_penalty) == ("interrupted", 0)
    name, content = page.downloads.file("Workbook")
    page.new.click()
    upload(page, name, content)
    assert network_of(page.design) == network_of(stopped)


def test_kept_cases_and_every_download(page, tmp_path):
    page.keep.click()
    page.dt_min.value = 15
    page.keep.click()
    heating = page.comparison.frame().set_index("").loc["Heating still bought"]
    assert heating.tolist()[-2:] == ["160 kW", "200 kW"]
    files = dict(map(page.downloads.file, page.downloads.buttons))
    assert "Saving a year" in files["new-plant-report.html"].decode()
    assert (
        "grid-diagram.pdf" in zipfile.ZipFile(io.BytesIO(files["new-plant-figures.zip"])).namelist()
    )
    book = openpyxl.load_workbook(io.BytesIO(files["new-plant-case.xlsx"]))
    assert (book.sheetnames[0], book["Summary"]["A2"].value) == ("Summary", "Heat recovered")
    assert json.loads(files["new-plant-design.json"])["hot_utility"] == pytest.approx(200)
    design = page.design
    upload(page, "template.xlsx", files["template.xlsx"])
    assert page.design.hot_utility == pytest.approx(865)
    upload(page, "design.json", files["new-plant-design.json"])
    assert network_of(page.design) == network_of(design) and page.dt_min.value == 15
    page.comparison.buttons.children[-4].click()
    assert page.dt_min.value == 10 and page.design.hot_utility == pytest.approx(160)


def test_a_soft_stream_typed_into_the_table_vents_its_heat(page):
    upload(page, "dryer.csv", "ΔTmin,10\nName,Ts,Tt,CP\nExhaust,100,30,10\nAir,20,60,5".encode())
    type_in(page.streams.grid, 1, 11, "yes")
    assert (page.design.count, page.design.cold_utility) == (1, 0)
    assert "ends at 80, and 500 is vented" in page.summary.value
    assert "ΔTmin is 10" in page.details.value
    page.dt_min.value = 12
    assert "ΔTmin is 10" not in page.details.value


def test_the_practical_settings_reach_the_design(page):
    settings = page.settings
    settings.limits["min_load"].value = "900"
    assert "more than the whole duty" in message_of(page)
    upload(page, "case.xlsx", (SAMPLES / "case-v2.xlsx").read_bytes())
    assert page.design.searched and "This is the saved design" in message_of(page)
    assert settings.practical.selected_index == 0 and settings.overshoot.value
    settings.limits["min_share"].value = "25"
    assert page.design.limits == DesignLimits(overshoot=True, min_load=20, min_share=0.25)
    assert (page.design.costs.split, page.design.costs.shell_limits) == (3000, (0.85, 150))
    figures = KeptCase(page.case, page.design).figures()
    assert (figures["Least share"], figures["Heat vented"]) == ("25%", "500 kW")
    upload(page, *page.downloads.file("Saved design"))
    assert settings.limits["min_share"].value == "25" and settings.shells.value
    settings.shells.value = False
    assert settings.costs["min_correction"].disabled and not page.design.shells


def test_an_old_design_with_a_branch_past_its_target_opens_with_a_warning(page):
    upload(page, "case.xlsx", (SAMPLES / "case-v1-overshoot.xlsx").read_bytes())
    # Half of the milk takes all 60 kW at 0.5 kW/K, so it goes from 10 to 130 °C.
    assert "to 130 °C, past its target of 70 °C" in page.results.warnings.value
    assert "130" not in message_of(page)
    page.results.longer.click()
    assert not page.design.splits and not page.results.warnings.value
