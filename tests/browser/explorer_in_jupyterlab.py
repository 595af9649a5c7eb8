"""The explorer in real JupyterLab: `make test-browser`. Screenshots go to build/screenshots."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from hensnb.runtime.resources import NOTEBOOKS
from tests.support import SAMPLES

SHOTS = Path("build/screenshots")
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@pytest.fixture
def address(tmp_path):
    shutil.copy(NOTEBOOKS / "14_explorer.ipynb", tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port, token = probe.getsockname()[1], secrets.token_hex()
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        f"--port={port}",
    ]
    command += [
        f"--IdentityProvider.token={token}",
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
    ]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    environment = os.environ | {"JUPYTER_CONFIG_DIR": str(tmp_path / ".config")}
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as server:
        try:
            for _ in range(600):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}/lab/tree/14_explorer.ipynb?token={token}"
        finally:
            server.terminate()


def test_a_user_explores_a_plant(address, tmp_path):
    browsers = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=next(filter(None, browsers), None), args=QUIET
        )
        page = browser.new_page(viewport={"width": 1500, "height": 1700})
        page.goto(address)
        expect(page.get_by_text("| Idle")).to_be_visible()
        page.locator(".lm-MenuBar-itemLabel", has_text="Run").click()
        page.locator('.lm-Menu [data-command="runmenu:run-all"]').click()
        output = page.locator(".widget-vbox")

        def shows(text, shot):
            expect(output).to_contain_text(text)
            expect(output).not_to_contain_text("Working…")
            page.screenshot(path=SHOTS / f"{shot}.png")

        def upload(path):
            with page.expect_file_chooser() as chooser:
                output.get_by_role("button", name="Upload").click()
            chooser.value.set_files(path)

        shows("optimal in matches", "start")
        expect(output.locator("img:visible")).to_have_count(3)
        curves = output.locator("img").first
        before = curves.get_attribute("src")
        output.locator(".noUi-base").click()  # the middle of the slider
        shows("ΔTmin 30", "slider")
        expect(curves).not_to_have_attribute("src", before)

        upload(SAMPLES / "small" / "12_pinch_location.csv")
        shows("12_pinch_location by auto", "upload")
        output.get_by_role("button", name="Forbid pair").click()
        shows("Forbidden: H1 with C1", "forbidden")
        output.get_by_label("Method").select_option("ss")
        shows("ss cannot honour", "method-error")
        output.get_by_role("button", name="Allow all").click()
        shows("12_pinch_location by ss", "method")

        (tmp_path / "bad.csv").write_text("Name,Ts,Tt,CP\nA,90,50,-2\n")
        upload(tmp_path / "bad.csv")
        shows("bad.csv, row 2, column D", "file-error")
        expect(output.locator("img:visible")).to_have_count(0)
