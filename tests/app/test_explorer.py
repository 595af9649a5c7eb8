"""The explorer's kernel, driven as the browser drives it. ``tests/browser`` uses a real one."""

import base64
import csv
import io
import json
import math
import re
import shutil
import time
import zipfile
from dataclasses import replace

import openpyxl
import pytest

import hensnb as hn
from hensnb.app.search import SearchJob, SearchOutcome
from hensnb.synthesis.limits import DesignLimits
from tests.app.browser_stand_in import Browser
from tests.retrofitting.plants import FOLDER
from tests.support import SAMPLES, two_sheet_workbook

DAIRY = (SAMPLES / "dairy.csv").read_bytes()
LIFE = {"interest": "8", "years": "10"}
SMALL = b"Name,Ts,Tt,CP\nH1,150,50,2\nC1,80,160,3\n"


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    (folder / "bad.csv").write_text("Name,Ts,Tt,CP\n<b>,90,50,<i>\n")
    (folder / "~$bad.xlsx").write_text("the lock file of a spreadsheet")
    browser = Browser(folder)
    browser.session.wait()
    curves = browser.parts["targets"]["pictures"]
    assert list(curves) == ["Composite curves", "Grand composite curve"]
    for picture in (*curves.values(), browser.parts["network"]["picture"]):
        assert base64.b64decode(picture["png"]).startswith(b"\x89PNG")
    yield browser
    browser.explorer.close()


@pytest.fixture(autouse=True)
def _no_drawing(shared, monkeypatch):
    # Drawing would take most of the time. The page's start and the downloads still do it.
    monkeypatch.setattr("hensnb.app.views.picture", lambda *_: None)


@pytest.fixture
def page(shared, tmp_path):
    shared.waits = True
    shared.session.store.folder = tmp_path / "saved"
    shared.remove_kept(*shared.kept)
    shared.act("new")
    return shared


@pytest.fixture
def reopened(page, monkeypatch):
    """Return a function that starts another kernel, and greets it as a reloaded page does."""
    others = []

    def reopen(**greeting):
        others.append(page.reloaded(**greeting))
        return others[-1]

    yield reopen
    for other in others:
        other.explorer.close()


def network_of(design):
    return [(e.id, e.hot, e.cold, e.load) for e in design.exchangers], dict(design.paths)


def figures_of(page):
    return {label: cells for label, *cells in page.parts["kept"]["table"]["rows"]}


def test_a_file_of_the_folder_is_offered_and_its_mistake_is_shown(page):
    assert page.parts["texts"]["files"] == ["example plant", "example with exchangers", "bad.csv"]
    page.act("pick", name="bad.csv")
    assert "row 2, column D" in page.message and page.design is None


def test_the_chosen_sheet_of_a_workbook_is_read(page):
    page.upload("plant.xlsx", two_sheet_workbook())
    page.answer("Read the sheet 'Summer'")
    assert "Strength" in page.message


def test_a_greater_dt_min_raises_the_cost_of_the_utilities(page):
    page.act("pick", name="example plant")
    cost = page.design.utility_cost
    page.set(dt_min="20")
    assert page.design.utility_cost > cost
    assert "Heat recovered" in dict(page.parts["network"]["tiles"])


def test_a_method_that_cannot_honour_a_rule_runs_once_the_rule_is_gone(page):
    page.act("pick", name="example plant")
    page.set(rules=[["forbidden", "Reactor effluent", "Reactor feed"]], method="ss")
    assert "cannot honour" in page.message and page.design is None
    page.set(rules=[])
    assert "Shortest stream first" in page.design.notes[0]


def test_questions_are_answered_beside_the_cells(page):
    page.upload("plant.xlsx", two_sheet_workbook())
    page.answer("Read the sheet 'Winter'")
    assert page.parts["file"]["sheets"][1]["marked"] == [None, 3]
    page.answer("holds the heat capacity flow rate")
    assert page.parts["file"]["sheets"][1]["marked"] == [[4], 1] and "typo for 80" in page.message
    page.put(1, 4, 1, "80")
    assert page.parts["file"]["doubt"] == "" and page.design is None
    page.act("accept")
    assert (page.design.hot_utility, page.design.cold_utility) == pytest.approx((120, 80))


@pytest.fixture
def private_table(tmp_path):
    """A file of the owner's that the page did not list. Read as utilities, it would be quoted."""
    path = tmp_path / "private.csv"
    path.write_text("Name,Type,Supply,Target\nSteam,hot utility,classified,200\n")
    return str(path)


@pytest.mark.parametrize("key", ["words", "utilities", "source"])
@pytest.mark.parametrize("is_typed", [False, True])
def test_an_answer_that_was_not_offered_is_refused(page, private_table, key, is_typed):
    page.upload("small.csv", SMALL)
    if is_typed:
        page.give({"arguments": {key: 10}, "text": private_table})
    else:
        page.give({"arguments": {"dt_min": 10, key: private_table}})
    assert "was not offered" in page.message and "classified" not in json.dumps(page.parts)
    page.undo()
    page.answer("Use this ΔTmin", text="20")
    assert page.design.problem.dt_min == 20


def test_only_an_answer_with_a_box_takes_typed_text(page):
    page.upload("plant.xlsx", two_sheet_workbook())
    page.answer("Read the sheet 'Winter'", text="Summer")
    assert "was not offered" in page.message


def test_every_typed_sample_reaches_its_targets_with_no_python_on_the_page(page, monkeypatch):
    monkeypatch.setattr(page.session.results, "update", lambda _: None)  # the reading is tested
    rows = csv.DictReader((SAMPLES / "typed" / "expected.csv").read_text("utf-8").splitlines())
    clicked = 0
    for name in (next(iter(row.values())) for row in rows):
        page.upload(name, (SAMPLES / "typed" / name).read_bytes())
        for _ in range(5):
            assert not re.search(r"\w=['\"{\[\d]|hn\.|t_supply|dt_min|--\w", page.message), name
            if not page.parts["file"] or not page.parts["file"]["choices"]:
                break
            json.dumps(page.parts["file"])
            page.answer(page.parts["file"]["choices"][0]["label"])
            clicked += 1
        assert not page.parts["file"] or "AMPL" in page.message, name
    assert clicked > 4


def test_a_file_with_no_dt_min_asks_and_another_plant_inherits_nothing(page):
    page.upload("dairy.csv", DAIRY)
    page.set(rules=[["forbidden", "Cow water", "Raw milk"]], costs={"fixed": "777"}, splits=False)
    page.upload("dairy.csv", SMALL)
    assert page.design is None and "no ΔTmin" in page.message
    page.answer("Use this ΔTmin", text="20")
    assert (page.design.problem.dt_min, page.design.hot_utility) == (20, pytest.approx(140))
    assert (page.case["rules"], page.case["splits"]) == ([], True)
    assert "fixed" not in page.case["costs"]


def test_a_corrected_upload_keeps_a_yearly_cost_law_yearly(page):
    page.upload("dairy.csv", DAIRY)
    page.set(costs={"fixed": "900", "interest": "", "years": "", "hours": ""})
    page.upload("dairy (2).csv", DAIRY.replace(b"Cow water", b"Condensate"))
    costs = page.design.costs
    assert (costs.fixed, costs.interest, costs.years, costs.hours) == (900, None, None, None)


def test_a_corrected_upload_keeps_the_rules_that_still_apply(page):
    page.upload("dairy.csv", DAIRY)
    page.set(rules=[["forbidden", hot, "Raw milk"] for hot in ("Cow water", "Dryer exhaust")])
    page.type("utilities", 1, 6, "240")
    page.upload("dairy (2).csv", DAIRY.replace(b"Cow water", b"Condensate"))
    assert page.design.problem.forbidden == (("Dryer exhaust", "Raw milk"),)
    assert page.design.problem.utilities[0].emission_factor == 240
    assert "“Emission factor” and 1 rule" in page.message
    assert "Cow water with Raw milk” no longer" in page.message


def test_each_rule_is_honoured_and_earlier_inputs_need_no_search(page):
    page.act("pick", name="example plant")
    first = page.design
    rules = [["required", "Dryer exhaust", "Wash water"]]
    page.set(rules=[*rules, ["forbidden", "Reactor effluent", "Reactor feed"]])
    pairs = {(e.hot, e.cold) for e in page.design.exchangers}
    assert ("Dryer exhaust", "Wash water") in pairs
    assert ("Reactor effluent", "Reactor feed") not in pairs
    assert "the targets rise to 1,110 kW" in page.parts["targets"]["text"]
    page.set(rules=[])
    assert page.design.trace == first.trace  # a new search would have other seconds


def test_an_action_works_on_the_inputs_that_it_carries(page):
    page.act("pick", name="example with exchangers")
    page.keep(dt_min="15")
    assert figures_of(page)["ΔTmin"] == ["15 K"]


def test_the_search_has_a_budget_of_moves_with_no_clock_and_one_worker(page, monkeypatch):
    """These are the settings with which the library repeats a design."""
    page.upload("dairy.csv", DAIRY)
    case, design = replace(page.session.results.shown.case, moves=2000), page.design
    assert (design.problem, design.costs) == (case.problem(), case.cost_data())
    calls = []

    def record(problem, objective, **settings):
        calls.append((problem, {"objective": objective, **settings}))
        return design

    monkeypatch.setattr("hensnb.app.search.design", record)
    SearchJob.of(case).run()
    settings = {"objective": None, "costs": case.cost_data(), "splits": True}
    settings |= {"overshoot": False, "min_load": None, "min_share": None}
    settings |= {"moves": 2000, "workers": 1, "progress": True}
    assert calls == [(case.problem(), settings)]


def test_a_longer_search_is_never_worse_and_outlasts_a_new_name(page):
    page.upload("dairy.csv", DAIRY)
    count = page.design.count
    page.longer()
    better = page.design
    assert better.energy_penalty == 0 and better.count <= count
    page.set(name="Creamery")
    assert network_of(page.design) == network_of(better) and page.design.moves == better.moves
    assert page.design.problem.name == "Creamery"
    page.keep()
    assert figures_of(page)["Search budget"] == ["8,000 moves"]


def test_a_bad_cell_keeps_every_edit_and_the_last_result(page):
    page.type("streams", 3, 0, "=Oil", "hot", "90", "40", "1")
    shown = page.parts["network"]
    page.type("streams", 1, 4, "1O")
    assert "Streams, row 1, column 'CP'" in page.message and page.design is None
    assert page.parts["messages"]["marked"] == [[1], 4]
    assert page.parts["network"] is shown and not page.parts["fresh"]["network"]
    page.type("streams", 1, 4, "10")
    assert len(page.design.problem.streams) == 3 and not page.message


def test_a_bad_unit_marks_the_unit(page):
    page.type("streams", 0, 4, "kW/parsec")
    assert page.parts["messages"]["marked"] == [[0], 4]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\x89PNG\0\0\0\x01" * 9, "neither text in a known encoding nor a workbook"),
        (b"PK\x03\x04 cut off", "not a readable"),
        (b'{"format": "hensnb-design", "version": 1}', "damaged"),
        (SMALL + b"H,90,50,1\n" * 11_000, "over the limit of 10,500"),
        (b"0" * 20_000_001, "over the limit of 20,000,000"),
    ],
    ids=range(6),
)
def test_a_bad_file_gives_a_message_and_loses_nothing(page, content, message):
    page.type("streams", 1, 0, "Edited")
    page.upload("file.csv", content)
    assert message in page.message
    page.with_file()
    assert page.design.problem.streams[0].name == "Edited"


def test_missing_cost_data_is_named_by_its_controls(page):
    page.set(objective="cost")
    assert "“Fixed cost”" in page.message and "“Overall U”" in page.message
    page.set(costs={"fixed": "0", "area": "100", "exponent": "1", "u": "x"})
    assert "“Overall U”: 'x' is not" in page.message
    page.set(costs={"u": "500", "hours": "8000"})
    assert "500,000 W/m²/K" in page.message
    page.set(dt_min="-5")
    assert "“ΔTmin”: -5 is out of range" in page.message and page.design is None
    page.set(dt_min="10", costs={"u": "0.5", "fixed": "20.000", "interest": "8", "years": "10"})
    assert "'20.000' could be 20.000 or 20000" in page.message
    page.set(costs={"fixed": "20000"})
    assert page.design.objective == "cost" and "Investment" in dict(page.parts["network"]["tiles"])


def test_with_no_least_approach_the_page_does_not_ask_for_a_cost_law_that_it_has(page):
    page.act("pick", name="example plant")
    page.set(dt_min="0")
    assert "an approach of zero needs an infinite area" in " ".join(
        page.parts["network"]["remarks"]
    )


def test_a_method_of_the_paper_chooses_the_pairs(page, monkeypatch):
    monkeypatch.setattr("hensnb.reports.report.picture", lambda *_, **__: b"")
    page.set(method="lhm-lp")
    matches = hn.solve(page.design.problem, "lhm-lp").to_frame()
    chosen = set(zip(matches.hot, matches.cold, strict=True))
    assert {(e.hot, e.cold) for e in page.design.exchangers} == chosen
    assert "Largest heat match with an LP" in page.download("Report")[1].decode()


def test_the_status_says_why_a_design_with_no_warning_costs_more_than_its_targets(page):
    page.upload("hotoil.csv", (SAMPLES / "utilities" / "hotoil.csv").read_bytes())
    assert "through several streams in series" in page.status and "warning" not in page.status


def test_a_stopped_search_stays_a_stopped_one(page, monkeypatch):
    def stop_once_searching():
        while "Searching," not in page.status and not page.parts["messages"]["error"]:
            time.sleep(0.05)
        page.act("stop")
        return page.design

    page.waits = False
    monkeypatch.setattr(page.session.results, "first_moves", 2 * 10**9)
    monkeypatch.setattr("hensnb.app.search._SECONDS_AFTER_STOP", math.inf)
    page.upload("dairy.csv", DAIRY.replace(b"Raw milk", b"Milk"))
    stopped = stop_once_searching()
    assert (stopped.stopped, stopped.energy_penalty) == ("interrupted", 0)
    workbook = page.download("Workbook")
    page.set(dt_min="9")
    page.undo()
    assert page.status.startswith("Stopped") and page.parts["fresh"]["network"]
    page.keep()
    assert figures_of(page)["Search budget"] == ["2,000,000,000 moves, stopped early"]
    page.upload(*workbook)
    assert network_of(page.design) == network_of(stopped) and page.status.startswith("Stopped")


def test_kept_cases_and_every_download(page):
    page.keep()
    page.set(
        dt_min="15", splits=False, costs={"fixed": "900", "area": "80", "exponent": "1"} | LIFE
    )
    page.keep()
    assert figures_of(page)["Heating still bought"] == ["160 kW", "200 kW"]
    assert figures_of(page)["Cost law"] == ["none", "900 + 80 A^1, over 10 years at 8%"]
    files = dict(map(page.download, ("Report", "Workbook", "Figures", "Saved design", "Template")))
    assert "Saving a year" in files["new-plant-report.html"].decode()
    figures = zipfile.ZipFile(io.BytesIO(files["new-plant-figures.zip"]))
    assert "grid-diagram.pdf" in figures.namelist()
    book = openpyxl.load_workbook(io.BytesIO(files["new-plant-case.xlsx"]))
    assert (book.sheetnames[0], book["Summary"]["A2"].value) == ("Summary", "Heat recovered")
    design, kept = page.design, figures_of(page)
    page.upload("template.xlsx", files["template.xlsx"])
    assert page.design.hot_utility == pytest.approx(865)
    page.upload("design.json", files["new-plant-design.json"])
    assert network_of(page.design) == network_of(design)
    assert (page.case["dt_min"], page.case["splits"]) == ("15", False)

    page.remove_kept(*page.kept)
    page.upload("case.xlsx", files["new-plant-case.xlsx"])
    assert figures_of(page) == kept
    page.act("open_kept", key=next(iter(page.kept.values())))
    assert page.case["dt_min"] == "10" and page.design.hot_utility == pytest.approx(160)


def test_the_message_on_too_many_kept_cases_goes_when_one_is_removed(page):
    page.act("pick", name="example with exchangers")
    for dt_min in range(1, 8):
        page.keep(dt_min=str(dt_min))
    assert "6 cases are kept already" in page.message
    page.remove_kept(next(iter(page.kept)))
    assert not page.message


def test_notes_go_when_an_edit_makes_them_false(page):
    page.upload(
        "dryer.csv", "ΔTmin,10\nName,Ts,Tt,CP (kW/K)\nExhaust,100,30,10\nAir,20,60,5".encode()
    )
    page.type("streams", 1, 11, "yes")
    assert (page.design.count, page.design.cold_utility) == (1, 0)
    assert "ends at 80, and 500 kW is vented" in " ".join(page.parts["network"]["remarks"])
    for text, edit in (
        ("ΔTmin is 10", lambda: page.set(dt_min="12")),
        ("cp in kW/K", lambda: page.type("streams", 0, 4, "MW/K")),
    ):
        assert text in " ".join(page.parts["targets"]["notes"])
        edit()
        assert text not in " ".join(page.parts["targets"]["notes"])


def test_the_practical_settings_reach_the_design(page):
    page.set(limits={"min_load": "900"})
    assert "more than the whole duty" in page.message
    page.upload("case.xlsx", (SAMPLES / "case-v2.xlsx").read_bytes())
    assert page.design.searched and "This is the saved design" in page.message
    page.set(limits={"min_share": "25"})
    assert page.design.limits == DesignLimits(overshoot=True, min_load=20, min_share=0.25)
    assert (page.design.costs.split, page.design.costs.shell_limits) == (3000, (0.85, 150))
    page.keep()
    assert [figures_of(page)[key] for key in ("Least share", "Heat vented")] == [
        ["25%"],
        ["500 kW"],
    ]
    page.upload(*page.download("Saved design"))
    assert page.case["limits"]["min_share"] == "25" and page.case["shells"]


def test_an_old_design_with_a_branch_past_its_target_opens_with_a_warning(page):
    page.upload("case.xlsx", (SAMPLES / "case-v1-overshoot.xlsx").read_bytes())
    # Half of the milk takes all 60 kW at 0.5 kW/K, so it goes from 10 to 130 °C.
    assert "to 130 °C, past its target of 70 °C" in page.parts["network"]["warnings"][0]
    assert "130" not in page.message
    page.longer()
    assert not page.design.splits and not page.parts["network"]["warnings"]


@pytest.fixture
def four_streams(page):
    page.upload("four-streams.csv", (FOLDER / "four-streams.csv").read_bytes())
    page.upload("network.csv", (FOLDER / "four-streams-network.csv").read_bytes(), is_network=True)
    law = {"fixed": "12000", "area": "150", "exponent": "1", "interest": "", "years": ""}
    page.set(costs=law, retrofit={"added_fixed": "0", "yearly": "yes"})
    return page


def test_existing_exchangers_are_audited_and_a_mistake_marks_its_cell(four_streams):
    page = four_streams
    assert dict(page.parts["network"]["tiles"])["Heating above target"] == "2,100 kW"
    assert [row[1] for row in page.parts["network"]["audit"]["table"]["rows"]] == ["E1", "F1"]
    page.type("exchangers", 2, 2, "C7")
    assert page.parts["messages"]["marked"] == [[2], 2]


def test_a_saved_design_can_be_uploaded_as_the_existing_exchangers(page):
    loads = {e.id: e.load for e in page.design.exchangers}
    page.upload(*page.download("Saved design"), is_network=True)
    assert page.design.existing
    assert {e.id: e.load for e in page.design.exchangers} == pytest.approx(loads)


def test_edits_show_their_cost_and_one_that_is_impossible_changes_nothing(four_streams):
    page = four_streams
    page.edit(edit="remove", tag="F1")
    effect = {row[0]: row[-1] for row in page.parts["network"]["effect"]["rows"]}
    assert (effect["Heating (kW)"], effect["Total annual cost ($ a year)"]) == ("-600", "-34,800")
    page.edit(edit="load", tag="E5", load="4000")
    assert "the approach would be" in page.message and page.design.hot_utility == pytest.approx(
        2800
    )
    workbook = page.download("Workbook")
    page.act("new")
    page.upload(*workbook)
    assert page.design.idle == ("F1",)
    page.type("exchangers", 1, 3, "3400")
    assert page.design.idle == ("F1",)


def test_a_rating_and_a_retrofit_of_the_network_on_the_page(four_streams, monkeypatch):
    page = four_streams
    monkeypatch.setattr("hensnb.reports.report.picture", lambda *_, **__: b"")
    page.set(conditions={"C2": ["", "110"], "H1": ["270", ""]})
    assert [row[3] for row in page.parts["rating"]["table"]["rows"][:3]] == [
        "3,301",
        "5,606",
        "1,530",
    ]
    page.act("retrofit", work=page.changed(retrofit={"changes": "1"}))
    costs = [option.total_annual_cost for option in page.session.results.shown.options]
    options = hn.retrofit(
        page.design, 1, costs=replace(page.design.costs, yearly=True), moves=20_000
    )
    assert costs == pytest.approx([1_579_000, options[1].total_annual_cost], rel=1e-3)
    assert "Total annual cost ($)" in page.parts["retrofit"]["table"]["headers"]
    name, report = page.download("Report", 1)
    assert name == "four-streams-option-1-report.html" and b"What to do" in report
    page.set(costs={"area": "200"})
    assert not page.parts["fresh"]["retrofit"]
    with pytest.raises(Exception, match="for earlier inputs"):
        page.download("Report", 1)


def test_a_new_kernel_takes_up_the_work_with_its_design_and_its_kept_cases(page, reopened):
    page.upload("dairy.csv", DAIRY)
    page.keep()
    page.longer()
    name = page.session.work["id"]
    again = reopened(previous=name)
    assert (again.case, again.session.work["id"]) == (page.case, name)
    assert network_of(again.design) == network_of(page.design) and again.status == page.status
    assert figures_of(again) == figures_of(page)


def test_edits_that_no_kernel_saw_are_taken_up_and_two_tabs_keep_apart(page, reopened):
    name = page.session.work["id"]
    unsent = page.changed(name="Typed while away", dt_min="not yet a number")
    other = reopened(previous=name, is_free=False, unsent=[unsent])
    assert other.case["name"] == "Typed while away" and "ΔTmin" in other.message
    other.set(name="Second tab")
    page.set(name="First tab")
    offers = {offer["name"]: offer["id"] for offer in page.session.store.offers()}
    page.act("delete", names=[offers["Second tab"]])
    assert {offer["name"] for offer in page.parts["offers"]["list"]} == set(offers) - {"Second tab"}


def test_the_samples_of_saved_work_and_of_a_workbook_with_exchangers_open_whole(page):
    folder = page.session.store.folder
    shutil.copy(SAMPLES / "work-v1.json", folder / f"work-{'a' * 16}.json")
    shutil.copy(SAMPLES / "work-v2.json", folder / f"work-{'b' * 16}.json")
    for opening in (
        lambda: page.act("restore", name="a" * 16, is_free=True),
        lambda: page.act("restore", name="b" * 16, is_free=True),
        lambda: page.upload("case.xlsx", (SAMPLES / "case-v2-existing.xlsx").read_bytes()),
        lambda: page.upload("case.xlsx", (SAMPLES / "case-v3.xlsx").read_bytes()),
    ):
        page.remove_kept(*page.kept)
        page.act("new")
        opening()
        assert page.design.idle == ("F1",) and page.parts["rating"]
        assert figures_of(page)["Heating still bought"] == ["3,400 kW"]


def test_a_folder_that_cannot_be_written_is_said_plainly(page, tmp_path, reopened):
    (tmp_path / "file").touch()
    page.session.store.folder = tmp_path / "file" / "saved"
    page.set(name="Unsaved")
    assert "not being saved. Download the workbook" in page.parts["saved"]["error"]
    assert page.design
    again = reopened(unsent=[page.work])
    assert again.case["name"] == "Unsaved" and again.design and "error" in again.parts["saved"]


def test_the_page_has_the_defaults_of_python(page):
    page.upload("four-streams.csv", (FOLDER / "four-streams.csv").read_bytes())
    assert page.design.objective == "exchangers"
    page.set(costs={"fixed": "12000", "area": "150", "exponent": "1"})
    costs = hn.Costs(12_000, 150, 1)
    same = hn.design(hn.read(FOLDER / "four-streams.csv"), costs=costs, moves=2000, workers=1)
    assert (page.design.objective, page.design.costs, page.design.limits) == (
        "cost",
        costs,
        same.limits,
    )
    assert page.design.total_annual_cost == pytest.approx(same.total_annual_cost)
    page.act("retrofit")
    assert "“Interest” and “Life” for the first, or “The cost law is yearly”" in page.message


def test_a_new_unit_reaches_the_targets_of_a_plant_with_no_prices(page):
    page.upload("small.csv", "ΔTmin,10\nName,Ts,Tt,CP (kW/K)\nH1,150,50,2\nC1,80,160,3".encode())
    page.type("streams", 0, 4, "MW/K", "MW")
    assert page.parts["targets"]["tiles"][0] == ["Least heating", "120 MW"]


def test_a_longer_search_after_a_stop_is_as_long_as_the_one_that_was_stopped(page, monkeypatch):
    runner, budgets = page.session.results.runner, []

    def stopped(job):
        budgets.append(job.moves)
        return SearchOutcome(was_stopped=True)

    monkeypatch.setattr(runner, "_run", stopped)
    page.longer()
    page.longer()
    assert budgets == [8000, 8000] and page.status.startswith("Stopped")


@pytest.fixture
def edited(page):
    page.act("pick", name="example plant")
    page.longer()
    design = page.design
    for e in sorted(design.exchangers, key=lambda e: e.load):
        page.edit(edit="remove", tag=e.id)
        if page.design.count < design.count:
            return page
        page.undo()
    pytest.fail("No exchanger of the example can be removed.")


def test_edits_by_hand_survive_new_prices_a_new_cp_and_a_new_name(edited):
    page, tags = edited, edited.parts["network"]["tags"]
    page.set(costs={"area": "900"})
    page.type("utilities", 1, 4, "77")
    page.type("streams", 1, 4, str(1.005 * float(page.case["streams"][1][4])))
    first = page.case["streams"][1][0]
    rows = page.case["streams"]
    page.set(streams=[["Renamed", *row[1:]] if row[0] == first else row for row in rows])
    assert set(tags) <= set(page.parts["network"]["tags"]) and "with your edits" in page.status
    assert page.design.costs.area == 900 and page.design.problem.streams[0].name == "Renamed"
    loads = network_of(page.design)
    page.upload(*page.download("Workbook"))
    assert [own[3] for own in network_of(page.design)[0]] == pytest.approx(
        [own[3] for own in loads[0]]
    )
    page.type("streams", 20, 0, "Another", "hot", "90", "40", "1")
    assert "set aside" in page.message


def test_a_kept_case_opens_with_its_edits_and_with_no_search(edited, reopened):
    edited.keep()
    wanted, labels = network_of(edited.design), edited.kept
    edited.act("new")
    page = reopened()
    started = []
    page.session.results.runner.start = started.append
    page.act("open_kept", key=next(iter(labels.values())))
    del page.session.results.runner.start
    assert not any(started)
    assert network_of(page.design) == wanted and page.kept == labels
    assert len(page.parts["network"]["steps"]) == 1


def test_opening_a_kept_case_discards_no_better_network(page, monkeypatch):
    monkeypatch.setattr(page.session.results, "first_moves", 30)
    page.act("pick", name="example plant")
    page.keep()
    kept = network_of(page.design)
    for _ in range(4):
        page.longer()
    better = network_of(page.design)
    assert better != kept
    page.act("open_kept", key=next(iter(page.kept.values())))
    assert network_of(page.design) == kept
    page.set(edits={})
    assert network_of(page.design) == better


def test_a_load_that_is_set_stays_set(page):
    page.act("pick", name="example with exchangers")
    page.edit(edit="load", tag="X5", load="1200")
    page.edit(edit="load", tag="X6", load="4200")
    assert [page.design.exchanger(tag).load for tag in ("X5", "X6")] == pytest.approx([1200, 4200])
    page.edit(edit="load", tag="K5", load="7000")
    assert "while the load of X5 and of X6 is held" in page.message
    page.edit(edit="remove", tag="F1")
    assert "F1 cannot be removed" in page.message and "is held" not in page.message
    page.edit(edit="load", tag="X5", load="50%")
    assert "not a plain number" in page.message and page.parts["messages"]["about"] == "edits"
    page.edit(edit="optimise")
    assert page.parts["network"]["steps"][0]["text"].endswith("until edit 6 frees it")


def test_a_retrofit_starts_from_the_real_plant_and_building_it_keeps_that(four_streams, reopened):
    page = four_streams
    page.edit(edit="load", tag="E5", load="2500")
    page.act("retrofit", work=page.changed(retrofit={"changes": "2"}))
    options = page.session.results.shown.options
    assert options.today.hot_utility == pytest.approx(3400) and not options[0].saving
    page.act("retrofit")
    first, options = options, page.session.results.shown.options
    assert options[0].moves == 4 * first[0].moves
    for old, new in zip(first, options, strict=True):
        assert new.total_annual_cost <= old.total_annual_cost
    real = page.work
    page.act("build", option=2)
    assert page.parts["retrofit"] is None
    assert page.design.hot_utility == pytest.approx(options[2].hot_utility)
    assert not any(
        re.search("99999|00000", cell) for row in page.case["exchangers"] for cell in row
    )
    before = reopened(previous=real["id"])
    assert before.case == real["case"] and before.parts["fresh"]["retrofit"]


def test_a_file_with_a_question_is_a_part_of_the_saved_work(page, reopened):
    page.upload("plant.xlsx", two_sheet_workbook())
    page.answer("Read the sheet 'Winter'")
    page.put(1, 4, 1, "80")
    again = reopened()
    assert again.parts["file"] == page.parts["file"]
    again.answer("holds the heat capacity flow rate")
    assert again.design.hot_utility == pytest.approx(120)
    assert not list(page.session.store.folder.glob("*.upload"))


def test_an_exchanger_file_comes_as_it_is_written_with_its_mistakes_marked(four_streams):
    page, text = four_streams, (FOLDER / "four-streams-network.csv").read_text("utf-8")
    page.upload(
        "list.csv", text.replace("E4,H1,C1", "E4,H1,C7").replace(",2800,", ",,").encode(), True
    )
    assert page.parts["messages"]["marked"] == [[2], 2] and page.case["exchangers"][7][3] == ""
    page.type("exchangers", 2, 2, "C1", "4800")
    assert page.parts["messages"]["marked"] == [[1, 2, 4], 3] and "row" not in page.message


def test_the_workbook_holds_a_wrong_dt_min_and_matches_are_no_design(page):
    page.type("streams", 1, 0, "Edited")
    page.set(dt_min="ten")
    page.upload(*page.download("Workbook"))
    sheet = page.parts["file"]["asked_sheet"]
    ((row,), column) = page.parts["file"]["sheets"][sheet]["marked"]
    page.put(sheet, row, column, "10")
    page.act("accept")
    assert page.design.problem.streams[0].name == "Edited"
    page.session.results.shown.network = hn.solve(page.design.problem, "ss")
    with pytest.raises(hn.errors.InputError, match="only matches"):
        page.download("Saved design")
