"""The thread that follows the explorer's child process, when that process does not just answer."""

import pytest

from tests.app.browser_stand_in import Browser
from tests.app.servers import wait_until


@pytest.fixture
def searching(tmp_path, monkeypatch):
    """A page whose first search would take hours, and whose child process has just started."""
    monkeypatch.setattr("hensnb.app.views.picture", lambda *_: None)
    monkeypatch.setattr("hensnb.app.search._IDLE_SECONDS", 0.2)
    page = Browser(tmp_path, time_limit=100_000)
    wait_until(lambda: child_of(page).is_running)
    yield page
    page.explorer.close()


def child_of(page):
    return page.session.results.runner._child


def test_stop_is_answered_while_the_search_is_prepared_and_the_idle_process_ends(searching):
    searching.act("stop")
    assert "stopped before it had a network" in searching.message and searching.design is None
    wait_until(lambda: not child_of(searching).is_running)


def test_the_death_of_the_process_is_shown_and_the_next_search_starts_another(searching):
    child_of(searching)._process.kill()
    assert searching.design is None and "ended unexpectedly" in searching.message
    searching.session.results.first_moves = 2000
    searching.act("longer")
    assert searching.design.energy_penalty == 0


def test_closing_the_page_ends_the_process_and_leaves_nothing_to_wait_for(searching):
    searching.explorer.close()
    assert searching.design is None
    wait_until(lambda: not child_of(searching).is_running)
