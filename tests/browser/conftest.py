import shutil

import pytest

from tests.app.servers import TIMEOUT_MS

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="session")
def chromium():
    from playwright.sync_api import sync_playwright

    browsers = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    with sync_playwright() as playwright:
        path = next(filter(None, browsers), None)
        yield playwright.chromium.launch(executable_path=path, args=[*QUIET, "--disable-quic"])


@pytest.fixture
def context(chromium):
    """A browser with nothing stored, and a window of 1280 by 800. No script may fail in it."""
    from playwright.sync_api import expect

    expect.set_options(timeout=TIMEOUT_MS)
    context = chromium.new_context(viewport={"width": 1280, "height": 800})
    context.set_default_timeout(TIMEOUT_MS)
    errors = []
    context.on("weberror", lambda failure: errors.append(failure.error.stack or ""))
    yield context
    context.close()
    assert [stack for stack in errors if "blob:" in stack] == []  # the explorer's script is a blob
