"""A wait for the compiler is shown, and two processes do not compile the same kernels."""

import gc
import threading

import numba
import pytest
from filelock import FileLock

from hensnb.runtime import first_run, progress
from hensnb.runtime.first_run import announcing_compiles


@pytest.fixture
def shown(monkeypatch, tmp_path):
    """Give the families a cache of their own, and collect what the progress line is told."""
    lines = []
    monkeypatch.setattr(first_run, "cache_folder", lambda module: tmp_path)
    monkeypatch.setattr(progress.Progress, "show", lambda self, _, text: lines.append(text))
    return lines


@pytest.fixture
def started(monkeypatch):
    families = []
    monkeypatch.setattr(first_run, "compile_in_background", families.append)
    monkeypatch.setattr(first_run, "available_cores", lambda: 2)
    return families


def compile_something():
    assert numba.njit(lambda x: x + 1)(1) == 2


def test_nothing_is_shown_or_started_if_nothing_has_to_be_compiled(shown, started):
    before = gc.get_threshold()
    with announcing_compiles("auto", beside="design"):
        pass
    assert shown == started == [] and gc.get_threshold() == before


def test_a_compile_is_shown_and_starts_the_other_family_once(shown, started, tmp_path):
    with announcing_compiles("auto", beside="design"):
        compile_something()
        compile_something()
        with pytest.raises(TimeoutError):
            FileLock(tmp_path / "compiling.lock").acquire(timeout=0)
    assert set(shown) == {"compiling"} and started == ["design"]
    FileLock(tmp_path / "compiling.lock").acquire(timeout=0).lock.release()


def test_one_core_compiles_one_family_at_a_time(shown, started, monkeypatch):
    monkeypatch.setattr(first_run, "available_cores", lambda: 1)
    with announcing_compiles("auto", beside="design"):
        compile_something()
    assert shown and not started


def test_it_waits_while_another_compiles_the_same_family(shown, tmp_path, monkeypatch):
    other = FileLock(tmp_path / "compiling.lock", thread_local=False)
    other.acquire()
    is_waiting, has_entered = threading.Event(), threading.Event()
    monkeypatch.setattr(progress.Progress, "show", lambda *_: is_waiting.set())

    def enter():
        with announcing_compiles("design"):
            has_entered.set()

    threading.Thread(target=enter, daemon=True).start()
    assert is_waiting.wait(60) and not has_entered.is_set()
    other.release()
    assert has_entered.wait(60)


def test_it_does_not_wait_for_ever(shown, tmp_path, monkeypatch):
    monkeypatch.setattr(first_run, "_PATIENCE_SECONDS", 0.1)
    with FileLock(tmp_path / "compiling.lock") as other, announcing_compiles("design"):
        compile_something()
        assert other.is_locked
