"""Typing, slow kernels, reloads and lost servers, in headless Chromium: `make test-browser`."""

import re
import shutil
import socket
import threading
from contextlib import contextmanager

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.app.servers import have_ended, serving, wait_until
from tests.browser.user import PASTE, SHOTS, User
from tests.support import two_sheet_workbook

#: The textbook's four streams, in MW, whose heating target is 7.5.
ROWS = [
    ["H1", "hot", "250", "40", "0.15"],
    ["H2", "hot", "200", "80", "0.25"],
    ["C1", "cold", "20", "180", "0.2"],
    ["C2", "cold", "140", "230", "0.3"],
]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(["hensnb", "app"], tmp_path_factory.mktemp("app")) as server:
        yield server


@pytest.fixture
def user(context, server, tmp_path):
    """A user with a new plant of two streams, who knows the page's own kernel."""
    others = set(server.kernels())
    user = User(context, tmp_path, "lost").visit(server.url)
    (user.kernel,) = set(server.kernels()) - others
    user.click("New plant")
    expect(user.cell("Plant")).to_have_value("new plant")
    return user


@contextmanager
def paused(kernel):
    kernel.suspend()
    try:
        yield
    finally:
        kernel.resume()


@contextmanager
def slowed(kernel):
    """Let a kernel run for only a tenth of each half second, so that its replies come late."""
    done = threading.Event()

    def throttle():
        while not done.wait(0.05):
            with paused(kernel):
                done.wait(0.45)

    thread = threading.Thread(target=throttle)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def test_a_plant_typed_at_speed_against_a_slow_kernel_loses_nothing(user):
    utilities = user.rows("Utilities")
    with slowed(user.kernel):
        user.cell("Streams, row 1, Stream").select_text()
        for row in ROWS:
            for number, text in enumerate(row, start=1):
                user.page.keyboard.type(text, delay=30)
                user.page.keyboard.press("Tab" if number < len(row) else "Enter")
        assert user.rows("Streams") == ROWS
    user.sees_figure("Targets", "Least heating", "7.5 kW")
    assert (user.rows("Streams"), user.rows("Utilities")) == (ROWS, utilities)


def test_a_click_that_ends_an_edit_is_not_lost(context, server, tmp_path):
    """The press sends the edit. A button that was disabled for a moment would miss the release."""
    user = User(context, tmp_path, "lost").visit(server.url)
    user.cell("Example or file").select_option("example with exchangers")
    user.click("Open")
    user.sees_figure("Network", "Heating above target", "17,120 kW")
    user.step("Changes")
    expect(user.button("Find a retrofit")).to_be_enabled()
    find = user.button("Find a retrofit").element_handle()  # its label will change
    find.evaluate("""own => {
        own.changes = [];
        const watcher = new MutationObserver((found) => own.changes.push(...found));
        watcher.observe(own, { attributeFilter: ["disabled"] });
    }""")
    user.cell("Most changes").fill("0")
    find.click(delay=100)
    user.sees("What to do for option 0")
    assert find.evaluate("own => own.changes.length") == 0


def test_the_keys_of_a_spreadsheet(user):
    keyboard = user.page.keyboard
    with paused(user.kernel):
        user.cell("Streams, row 3, Supply").click()
        keyboard.type("100\n90\n")
        assert [row[2] for row in user.rows("Streams")] == ["120", "30", "100", "90"]
        user.cell("Streams, row 4, Soft").click()
        for key in ("Tab", "Tab", "Enter"):
            keyboard.press(key)
        assert len(user.rows("Streams")) == 4
        user.button("Remove row 3 of Streams").dblclick()
        assert [row[2] for row in user.rows("Streams")] == ["120", "30", "90"]

        user.cell("Streams, row 1, Supply").select_text()
        for key in ("ArrowDown", "ArrowRight", "7", "Escape"):
            keyboard.press(key)
        expect(user.cell("Streams, row 2, Target")).to_be_focused()
        assert user.rows("Streams")[1][3] == "130"
        keyboard.type("135\n")
        keyboard.press("Control+Delete")
        assert len(user.rows("Streams")) == 2
        keyboard.press("Control+z")
        assert [row[3] for row in user.rows("Streams")] == ["40", "135", ""]
        keyboard.press("Control+z")
        assert user.rows("Streams")[1][3] == "130"
        keyboard.press("Control+y")
        assert user.rows("Streams")[1][3] == "135"


def test_pasted_rows_are_read_by_their_own_decimal_mark_or_refused(user):
    first = user.cell("Streams, row 3, Stream")
    for text, name, cp in (
        ("Oil\thot\t90,5\t40\t1.500\n", "Oil", "1500"),
        ("Oil\thot\t90.5\t40\t1,500\r\n", "Oil", "1500"),
        ("Oil\thot\t90\t40\t1,500", "Oil", "1,500"),
        ('"Oil\nreturn"\t\t90\t40\t2 MW/K', "Oil return", "2 MW/K"),
        ('5" pipe\t\t90\t40\t2', '5" pipe', "2"),
    ):
        first.evaluate(PASTE, text)
        assert [(row[0], row[4]) for row in user.rows("Streams")[2:]] == [(name, cp)]
    before = user.rows("Streams")
    first.evaluate(PASTE, "Name\tType\tTout\tTin\nOil\thot\t40\t90")
    user.sees("start with a header")
    user.cell("Streams, row 1, Soft").evaluate(PASTE, "1\t2\t3")
    user.sees("pass the last column")
    assert user.rows("Streams") == before


def test_an_error_moves_no_table_and_no_column_is_cut_off(user):
    before = user.cell("Streams, row 1, CP").bounding_box()
    user.type("Streams, row 1, CP", "1O")
    user.sees("looks like a typo")
    assert user.cell("Streams, row 1, CP").bounding_box() == before
    for label in ("Streams, row 1, Fed by", "Utilities, row 1, ΔT contribution"):
        expect(user.cell(label)).to_be_in_viewport(ratio=1)


def test_a_rule_names_the_streams_of_its_click_and_follows_a_new_name(user):
    user.sees_heating("160")
    user.unfold("Rules on pairs")
    with paused(user.kernel):
        user.click("Forbid this pair")
        user.cell("Cold").select_option("Cooling water")
    user.sees_heating("800")
    user.step("Plant")
    user.type("Streams, row 2, Stream", "Feed")
    user.sees_heating("800")
    user.sees("Forbidden: A stream to cool with Feed")


def test_the_grid_follows_a_question_to_another_sheet(user, tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Streams"
    for row in (["ΔTmin", 10], ["Name", "Supply", "Target", "CP"], ["H1", 150, "5O", 2]):
        book.active.append(row)
    sheet = book.create_sheet("Utilities")
    for row in (["Utility", "Type", "Supply", "Target"], ["Water", "cold", "2O", 30]):
        sheet.append(row)
    book.save(tmp_path / "typos.xlsx")
    user.upload(tmp_path / "typos.xlsx")
    marked = user.explorer.locator('input[aria-invalid="true"]:visible')
    for _ in range(2):
        expect(marked).to_have_value(re.compile("O"))
        user.type(marked.get_attribute("aria-label"), marked.input_value().replace("O", "0"))
    user.sees("typos.xlsx can be read now")
    user.page.reload()
    user.click("Open this plant")
    user.sees_figure("Targets", "Least cooling", "200")


def test_keys_go_nowhere_while_another_plant_is_being_opened(user):
    user.type("Plant", "Mine")
    user.sees("Saved")
    with paused(user.kernel):
        user.cell("Streams, row 1, Stream").click()
        user.button("New plant").evaluate("button => button.click()")
        expect(user.status).to_contain_text("Opening…")
        user.page.keyboard.type("Oops\n")
        assert user.rows("Streams")[0][0] == "A stream to cool"
        user.is_told("Nothing was opened, because the server is not answering")
    expect(user.status).to_contain_text("Done.")
    expect(user.cell("Plant")).to_have_value("Mine")


def test_edits_of_a_file_stay_in_their_sheet(user, tmp_path):
    """With a CP of 2 and of 4 for the two cold streams, the targets are 20 and 60 kW."""
    book = openpyxl.Workbook()
    del book["Sheet"]
    for title, rows in {
        "Hot side": [["H1", "hot", 170, 60, 3], ["H2", "hot", 150, 30, 1.5]],
        "Cold side": [["C1", "cold", 20, 135, "x"], ["C2", "cold", 80, 140, "x"]],
    }.items():
        sheet = book.create_sheet(title)
        for row in (["Name", "Type", "Supply", "Target", "CP (kW/K)"], *rows):
            sheet.append(row)
    book.save(tmp_path / "two-sheets.xlsx")
    user.upload(tmp_path / "two-sheets.xlsx")
    user.sees("streams on several sheets")
    user.cell("Showing").select_option("sheet Cold side")
    user.type("File, row 2, E", "2")
    user.page.keyboard.type("4")
    user.page.keyboard.press("Enter")
    user.click("They all belong to one plant")
    user.explorer.locator(".hensnb-choices input").press("Enter")
    user.sees_figure("Targets", "Least heating", "20 kW")
    user.sees_figure("Targets", "Least cooling", "60 kW")


def test_an_answer_and_a_half_typed_cell_outlast_the_replies(user, tmp_path):
    (tmp_path / "plant.csv").write_text("Name,Ts,Tt,CP\nH1,150,50,2\nC1,80,160,3\n")
    user.upload(tmp_path / "plant.csv")
    answer = user.explorer.locator(".hensnb-choices input")
    answer.select_text()
    answer.press_sequentially("25")
    user.type("File, row 2, D", "4")
    user.page.keyboard.type("5")
    user.sees("no ΔTmin")
    expect(answer).to_have_value("25")
    user.click("Use this ΔTmin")  # the first click counts, and so does the 5
    expect(user.cell("Streams, row 2, CP")).to_have_value("5")
    expect(user.cell("ΔTmin").last).to_have_value("25")

    (tmp_path / "works.xlsx").write_bytes(two_sheet_workbook())
    user.upload(tmp_path / "works.xlsx")
    user.click("Read the sheet 'Winter'")
    user.click("'Strength' holds the heat capacity flow rate")
    user.sees("typo for 80")
    user.type("File, row 4, B", "80")
    user.sees("works.xlsx can be read now")
    user.click("Open this plant")
    user.sees_heating("120")
    user.click("Undo")
    user.sees("works.xlsx can be read now")
    user.click("Leave this file")
    expect(user.cell("Plant")).to_have_value("plant")


def test_a_page_that_stays_open_keeps_its_one_connection(context, server, tmp_path):
    user = User(context, tmp_path)
    sockets, closed = [], []
    user.page.on("websocket", lambda own: (sockets.append(own), own.on("close", closed.append)))
    user.visit(server.url).sees("Done.")
    opened = len(sockets)
    user.page.wait_for_timeout(70_000)
    assert (len(sockets), closed) == (opened, [])
    user.step("Report")
    assert user.download("Workbook").stat().st_size


def test_a_reload_finds_the_work_again_and_ends_the_old_kernel(user):
    user.sees_heating("160")
    user.click("Keep this case")
    user.sees("(1 kept)")
    old = [user.kernel, *user.kernel.children(recursive=True)]
    assert len(old) > 1
    user.step("Plant")
    user.cell("Streams, row 2, CP").select_text()
    user.page.keyboard.type("9")  # the cell is not even left
    user.page.reload()
    expect(user.cell("Streams, row 2, CP")).to_have_value("9")
    user.sees("Your saved work is back.")
    user.sees("(1 kept)")
    user.sees_heating("180")
    wait_until(lambda: have_ended(old))


def test_two_tabs_keep_their_own_work_and_a_new_one_is_offered_it(user, context, server, tmp_path):
    user.type("Plant", "First tab")
    user.sees("Saved")
    second = User(context, tmp_path).visit(server.origin)  # the cookie lets it in
    second.sees("You have saved work: First tab")
    second.click("Go on with it")
    expect(second.cell("Plant")).to_have_value("First tab")
    second.type("Plant", "Second tab")
    second.sees("Saved")
    for own, name in ((user, "First tab"), (second, "Second tab")):
        own.page.reload()
        expect(own.cell("Plant")).to_have_value(name)
    second.unfold("Saved work")
    second.sees(str(server.folder / ".saved"))
    second.page.on("dialog", lambda dialog: dialog.accept())
    second.explorer.get_by_role("button", name="Delete First tab").click()
    expect(second.explorer.get_by_role("button", name="Open First tab")).to_have_count(0)
    second.sees("Second tab (on this page)", "saved-work")
    second.click("Delete all saved work")
    second.sees("The saved work is deleted.")


def test_a_download_from_a_silent_kernel_fails_aloud_and_the_page_recovers(user):
    user.sees_heating("160")
    user.step("Report")
    with paused(user.kernel):
        user.click("↓ Workbook")
        user.sees("The download failed. The server stopped answering.")
    expect(user.status).to_contain_text("Done.")
    assert user.download("Workbook").stat().st_size


def test_edits_made_while_the_server_is_away_are_there_when_it_returns(context, tmp_path):
    with serving(["hensnb", "app"], tmp_path) as server:
        user = User(context, tmp_path, "lost").visit(server.url)
        user.click("New plant")
        user.sees_heating("160")
        user.click("Keep this case")
        user.sees("(1 kept)")
        kernels = [own for kernel in server.kernels() for own in (kernel, *kernel.children())]
        # A client that has vanished without closing its connection must not hold the server up.
        kernel = user.page.evaluate(
            "JSON.parse(document.getElementById('jupyter-config-data').textContent).kernelId"
        )
        with socket.create_connection(("127.0.0.1", server.port)) as vanished:
            vanished.sendall(
                f"GET /api/kernels/{kernel}/channels?token={server.token} HTTP/1.1\r\n"
                f"Host: 127.0.0.1:{server.port}\r\n"
                "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
                "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n".encode()
            )
            assert b" 101 " in vanished.recv(4096)
            server.stop()
        wait_until(lambda: have_ended(kernels))

        user.is_told("The page has lost the server", "server")
        expect(user.explorer.locator(".hensnb-tiles:visible").locator("..")).to_have_class(
            re.compile("stale")
        )
        user.step("Plant")
        user.type("Streams, row 2, CP", "9")
        user.sees("Kept in this browser")
        old_token = server.token
        server.start()
        user.sees("Your saved work is back.")
        user.sees_heating("180")
        user.sees("(1 kept)")
        assert server.token != old_token


def test_a_browser_that_the_app_does_not_know_is_asked_for_the_token(context, tmp_path):
    with serving(["hensnb", "app"], tmp_path) as server:
        user = User(context, tmp_path).visit(server.url)
        user.click("New plant")
        user.sees_heating("160")
        server.stop()
        user.step("Plant")
        user.type("Streams, row 2, CP", "9")
        user.sees("Kept in this browser")
        shutil.rmtree(tmp_path / ".state")  # which has the key to the browser's cookie
        server.start()
        expect(user.page.get_by_text("Copy the whole address that it printed")).to_be_visible()
        user.page.screenshot(path=SHOTS / "app-token.png")
        user.visit(server.url)
        user.sees("Your saved work is back.")
        user.sees_heating("180")
