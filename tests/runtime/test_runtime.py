import os
from functools import partial
from operator import methodcaller

import pytest

from hensnb.errors import NoSolutionError
from hensnb.runtime.child_process import Child
from hensnb.runtime.clock import Clock


def test_a_clock_runs_out_only_if_it_has_a_limit():
    assert Clock().left == float("inf")
    with pytest.raises(NoSolutionError, match="Raise time_limit"):
        Clock(0).check()


def test_a_child_answers_jobs_in_turn_and_reports_its_own_end():
    child = Child()
    for word in ("first", "second"):
        child.submit(methodcaller("__call__", word))  # a job is called with the way to send
    child.submit(partial(os.getenv, 0, 0))  # this one raises
    assert [child.messages.get(timeout=60) for _ in range(3)] == ["first", "second", None]
    assert child.stop() != 0
