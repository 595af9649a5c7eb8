"""The whole job in headless Chromium, for a new design and for a retrofit: `make test-browser`.

Screenshots, and the report as a PDF, go to build/screenshots.
"""

import json
import re
import secrets
import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from hensnb.app.opening import PendingFile
from hensnb.io.case_file import case_workbook
from hensnb.runtime.resources import NOTEBOOKS
from tests.app.servers import serving
from tests.browser.user import PASTE, SHOTS, User
from tests.retrofitting.plants import FOLDER
from tests.support import SAMPLES, two_sheet_workbook

LAB = [
    *("jupyterlab", "--allow-root", "--ip=127.0.0.1", "--LabApp.news_url=None"),
    "--LabApp.extension_manager=readonly",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(["hensnb", "app"], tmp_path_factory.mktemp("app")) as server:
        yield server


def with_endless_search(workbook):
    """Give a case's workbook a search that only Stop can end, however quick the machine is."""
    case = PendingFile(workbook.name, workbook.read_bytes()).read().case
    workbook.write_bytes(case_workbook(replace(case, objective="cost", moves=10**9), {}, None))
    return workbook


def a_new_design(user):
    """Each load is worked out by hand, from the problem table of two or four streams."""
    user.sees("Done.", "plant")
    user.sees_figure("Targets", "Least heating", "865", "targets")
    user.sees_heating("865", "network")
    workbook = user.folder / "works.xlsx"
    workbook.write_bytes(two_sheet_workbook(typo=80))
    user.upload(workbook)
    user.sees("streams on several sheets")
    user.click("Read the sheet 'Winter'")
    expect(user.cell("File, row 3, D")).to_have_attribute("aria-invalid", "true")
    user.sees("Strength", "question")
    user.click("'Strength' holds the heat capacity flow rate")
    user.sees_heating("120")

    user.step("Plant")
    user.type("Streams, row 2, CP", "4O")
    user.is_told("looks like a typo for 40", "typo")
    expect(user.cell("Streams, row 2, CP")).to_have_attribute("aria-invalid", "true")
    user.type("Streams, row 2, CP", "4")
    user.sees_heating("200")
    user.step("Plant")
    rows = "<img src=x> $a$\thot\t200\t170\t2,5\r\n=Wash\tcold\t10\t40\t1\r\n"
    user.cell("Streams, row 3, Stream").evaluate(PASTE, rows)
    user.sees_heating("125")
    assert "<img src=x> $a$" in user.exchangers()
    assert not user.explorer.locator('img[src="x"]').count()
    user.click("Keep this case")

    user.unfold("Rules on pairs")
    user.cell("Hot").select_option("Product")
    user.cell("Cold").select_option("Feed")
    user.click("Forbid this pair")
    user.sees_heating("245")
    user.click("Keep this case")
    user.click("Allow")
    user.sees_heating("125")
    before = user.exchangers()
    user.step("Report")
    user.sees("Case 2", "report")
    saved = user.download("Workbook")
    user.click("Remove case 1")
    user.step("Plant")
    user.click("New plant")
    user.sees_heating("160")
    user.upload(saved)
    user.sees_heating("125")
    assert user.exchangers() == before
    expect(user.cell("Streams, row 4, Stream")).to_have_value("=Wash")
    user.sees("(2 kept)")


def the_page_owns_its_keys(user):
    """Ctrl+Z undoes the last step, also when the control that made it is gone."""
    keyboard = user.page.keyboard
    user.step("Plant")
    user.click("New plant")
    user.sees_heating("160")
    user.unfold("Cost law")
    user.type("Area cost", "1200")
    user.click("Exchanger E1")
    user.click("Remove it")
    user.sees_heating("800")
    keyboard.press("Control+z")
    user.sees_heating("160")
    user.step("Plant")
    user.click("Remove row 2 of Utilities")
    keyboard.press("Control+z")
    assert len(user.rows("Utilities")) == 2
    user.explorer.locator("h3").first.click()
    keyboard.press("Control+y")
    assert len(user.rows("Utilities")) == 1
    keyboard.press("Control+z")
    expect(user.cell("Area cost")).to_have_value("1200")


def errors_are_within_reach(user):
    """In a small window, an error and the cell that it names can both be seen, and clicked."""
    marked = user.explorer.locator('input[aria-invalid="true"]:enabled').first
    for width, height in ((1280, 800), (1366, 650)):
        user.page.set_viewport_size({"width": width, "height": height})
        user.step("Plant")
        user.click("New plant")
        # Keys go nowhere until the new plant is there, with none of the earlier typing in it.
        expect(user.cell("Plant")).to_have_value("new plant")
        expect(marked).to_have_count(0)
        expect(user.explorer.locator("[inert]")).to_have_count(0)
        user.unfold("Existing exchangers")
        for label, text, words in (
            ("Existing exchangers, row 1, Tag", "E1", "stands alone"),
            ("Streams, row 2, Max branches", "x", "not a finite number"),
        ):
            user.type(label, text)
            user.is_told(words, f"error-{height}-{text}")
            assert user.can_click(marked)
        user.step("Network")
        user.is_told("not a finite number")
        user.click("Show me")
        expect(marked).to_be_focused()
        assert user.can_click(marked)


def test_the_keys_and_the_errors_in_the_app(context, server, tmp_path):
    user = User(context, tmp_path).visit(server.url)
    the_page_owns_its_keys(user)
    errors_are_within_reach(user)


def test_a_new_design_in_jupyterlab_with_its_dark_theme(context, tmp_path):
    shutil.copy(NOTEBOOKS / "14_explorer.ipynb", tmp_path)
    theme = tmp_path / ".config/lab/user-settings/@jupyterlab/apputils-extension"
    theme.mkdir(parents=True)
    (theme / "themes.jupyterlab-settings").write_text(json.dumps({"theme": "JupyterLab Dark"}))
    # JupyterLab's question about its news would lie over a corner of the page.
    (theme / "notification.jupyterlab-settings").write_text(json.dumps({"fetchNews": "false"}))
    token = secrets.token_hex()
    with serving([*LAB, f"--IdentityProvider.token={token}"], tmp_path) as lab:
        user = User(context, tmp_path, "lab")
        page = user.page
        page.set_viewport_size({"width": 1600, "height": 1700})
        page.goto(f"{lab.origin}lab/tree/14_explorer.ipynb?token={token}")
        expect(page.get_by_text("| Idle")).to_be_visible()
        page.locator(".lm-MenuBar-itemLabel", has_text="Run").click()
        page.locator('.lm-Menu [data-command="runmenu:run-all"]').click()
        a_new_design(user)
        colour = user.cell("Plant").evaluate("box => getComputedStyle(box).color")
        page.set_viewport_size({"width": 1280, "height": 800})
        user.step("Plant")
        user.unfold("Existing exchangers")
        user.explorer.evaluate("page => page.scrollIntoView()")
        user.type("Streams, row 1, CP", "x")
        user.is_told("is not a finite number", "small")
        user.click("Undo")
        the_page_owns_its_keys(user)
        cells = page.locator(".jp-Cell")
        before = cells.evaluate_all(
            "cells => cells.map((cell) => cell.className.match(/jp-\\w+Cell/)[0])"
        )
        user.step("Plant")
        for control in (
            user.cell("Example or file"),
            user.explorer.locator("h3").first,
            user.explorer.get_by_role("tab", name="Plant"),
        ):
            control.click()
            for key in ("Escape", "r", "m", "d", "d", "x"):
                page.keyboard.press(key)
        assert (
            cells.evaluate_all(
                "cells => cells.map((cell) => cell.className.match(/jp-\\w+Cell/)[0])"
            )
            == before
        )
        errors_are_within_reach(user)
        assert min(map(float, re.findall(r"[\d.]+", colour)[:3])) > 200


def test_a_new_design_in_the_app(context, server, tmp_path):
    asked = []
    context.on("request", lambda request: asked.append(request.url))
    user = User(context, tmp_path).visit(server.url)
    a_new_design(user)
    assert "import" not in user.page.inner_text("body")

    large = tmp_path / "large.csv"
    large.write_bytes(b"0" * 20_000_001)
    user.upload(large)
    user.sees("over the limit of 20,000,000")
    large.write_bytes((SAMPLES / "dairy.csv").read_bytes() + (b" " * 2000 + b"\n") * 6000)
    user.upload(large)  # more than Jupyter takes in one message
    expect(user.cell("Streams, row 1, Stream")).to_have_value("Raw milk")
    user.cell("Paste a whole table").evaluate(PASTE, (SAMPLES / "dairy.csv").read_text("utf-8"))
    expect(user.cell("Plant")).to_have_value("pasted table")
    user.type("Utilities, row 1, Emission factor", "240")
    user.step("Network")
    user.unfold("Cost law")
    law = {"Fixed cost": "20000", "Area cost": "1500", "Area exponent": "0.8", "Overall U": "0.6"}
    law |= {"Interest": "8", "Life": "10", "Running hours": "8000"}
    for label, text in law.items():
        user.type(label, text)
    user.sees(re.compile(r"Done\..*Utilities a year.*Investment", re.S), "dairy")
    user.step("Report")
    user.upload(with_endless_search(user.download("Workbook")))
    for _ in range(2):
        user.sees("Searching,")
        user.click("Stop")
        user.sees("Stopped, with the best network so far.")
        user.step("Report")
        report = user.download("Report")
        user.click("Search longer")
    user.click("Stop")
    assert not [url for url in asked if url.startswith("http") and "//127.0.0.1" not in url]

    user.page.goto(report.as_uri())
    expect(user.page.locator(".savings")).to_contain_text("Investment")
    user.page.pdf(path=SHOTS / "report.pdf", prefer_css_page_size=True)


def test_a_retrofit_in_the_app(context, server, tmp_path):
    """The figures are those of notebook 20, and of the program that ``data/existing`` names."""
    user = User(context, tmp_path, "retrofit").visit(server.url)
    user.upload(FOLDER / "four-streams.csv")
    expect(user.cell("Plant")).to_have_value("four-streams")
    user.unfold("Existing exchangers")
    user.upload(FOLDER / "four-streams-network.csv", "Upload exchangers")
    expect(user.cell("Existing exchangers, row 2, Duty")).to_have_value("5800")
    user.sees("Done.", "table")
    user.sees_figure("Network", "Heating above target", "2,100 kW", "audit")
    user.unfold("Cost law")
    law = {"Fixed cost": "12000", "Area cost": "150", "Area exponent": "1"}
    for label, text in law.items():
        user.type(label, text)
    user.step("Changes")
    user.unfold("Prices and limits")
    user.type("Fixed cost of added area", "0")

    user.step("Network")
    user.click("Exchanger F1")
    user.sees("175.0 → 190.0 °C")
    expect(user.explorer.get_by_role("img", name="The temperatures inside")).to_be_visible()
    user.click("Remove it")
    user.sees(re.compile(r"Total annual cost.*-34,800", re.S), "removed")
    user.click("Exchanger E5")
    user.type("Load", "4000")
    user.is_told("the approach would be -6.667 K", "impossible")
    user.click("Undo")
    user.click("Undo")
    user.sees_figure("Network", "Heating today", "3,400 kW")
    user.unfold("Add an exchanger")
    user.cell("Hot side").select_option("H2")
    user.cell("Cold side").select_option("C1")
    user.cell("Place on the cold side").select_option("first")
    user.cell("Its load").fill("600")
    user.click("Add it")
    user.sees_heating("2,800", "added")
    user.step("Plant")
    user.type("Streams, row 2, Stream", "Product")
    user.step("Network")
    user.sees("Add an exchanger between Product and C1.")
    user.click("Drop all edits")

    user.step("Changes")
    user.type("Most changes", "1")
    user.click("Find a retrofit")
    user.is_told("no interest rate and no life", "yearly")
    user.explorer.get_by_label("The cost law is yearly").check()
    user.click("Find a retrofit")
    user.sees("What to do for option 1", "options")
    user.click("Show option 0")
    user.sees("What to do for option 0")
    report = user.download("Report on option 0").read_text("utf-8")
    assert "against the plant as it is today" in report and "1,536,000" in report
    user.type("Other flow of C2", "110")
    user.type("Other supply of H1", "270")
    user.sees(re.compile(r"C2 ends at 270.31 °C.*3,301", re.S), "rating")
    user.click("Show option 1")
    user.click("Go on as if it were built")
    user.sees_figure("Network", "Heating today", "2,")


def test_the_picture_of_the_readme_shows_a_network_without_scrolling(context, server, tmp_path):
    user = User(context, tmp_path).visit(server.url)
    user.cell("Example or file").select_option("example with exchangers")
    user.click("Open")
    user.sees_figure("Network", "Heating above target", "17,120 kW")
    user.click("Exchanger X4")
    expect(user.explorer.get_by_alt_text("The grid diagram")).to_be_in_viewport(ratio=1)
    assert user.page.evaluate("document.documentElement.scrollWidth") <= 1280
    user.page.screenshot(path=SHOTS / "app.png", animations="disabled")


def test_the_keyboard_alone_reaches_an_edit_and_the_report(context, server, tmp_path):
    user = User(context, tmp_path).visit(server.url)
    keyboard = user.page.keyboard

    def tab_to(control, key="Tab"):
        for _ in range(60):
            if control.evaluate("own => own === document.activeElement"):
                return
            keyboard.press(key)
        pytest.fail("The keyboard did not reach it.")

    tab_to(user.cell("Example or file"))
    keyboard.press("ArrowDown")
    tab_to(user.button("Open"))
    keyboard.press("Enter")
    expect(user.cell("Plant")).to_have_value("crude preheat train")
    tab_to(user.cell("Streams, unit, Supply"))
    keyboard.press("Escape")
    keyboard.press("Tab")
    expect(user.cell("Utilities, unit, Supply")).to_be_focused()
    user.explorer.get_by_role("tab", name="Plant").focus()
    for key in ("ArrowRight", "ArrowRight"):
        keyboard.press(key)
    user.sees("Heating above target")
    tab_to(user.button("Exchanger X6"))
    keyboard.press("Enter")
    tab_to(user.cell("Load"))
    keyboard.type("3000\n")
    user.sees("Set the load of X6 to 3000.")
    tab_to(user.explorer.get_by_role("tab", name="Network"), "Shift+Tab")
    for key in ("ArrowRight", "ArrowRight"):
        keyboard.press(key)
    tab_to(user.button("↓ Report"))
    with user.page.expect_download() as download:
        keyboard.press("Enter")
    assert download.value.suggested_filename == "crude-preheat-train-report.html"
