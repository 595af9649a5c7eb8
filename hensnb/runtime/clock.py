"""Time limits, and the checkpoints at which a method reports its matches so far.

A method calls `checkpoint` as it goes. Whoever runs it does so inside `supervising`, and completes
the last matches reported if the method runs out of time. Outside, a checkpoint does nothing.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from hensnb.core.arrays import Pair
from hensnb.errors import NoSolutionError

#: The time limit of the anytime search when none is given.
DEFAULT_SECONDS = 10.0


class Clock:
    """Seconds used and left. A limit of None never runs out. A child process can share it."""

    def __init__(self, limit: float | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self._start = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def left(self) -> float:
        return self.limit - self.elapsed

    def check(self) -> None:
        """Stop a method whose time is up. `hensnb.solve` completes the matches that it reported."""
        if self.left <= 0:
            raise self.expired()

    def expired(self) -> NoSolutionError:
        return NoSolutionError(
            f"The method had no complete network after {self.limit:g} s. Raise time_limit, "
            "or use method='auto', which always has a network to return."
        )


def as_limit(seconds: float) -> float | None:
    """Return the seconds left as a ``time_limit``, which is above zero, or None for no limit."""
    return max(seconds, 1e-3) if math.isfinite(seconds) else None


class PartialNetwork(NamedTuple):
    """Some matches, which need not be feasible yet, and a proved bound with its source."""

    pairs: list[Pair]
    bound: tuple[int, str]


class _Supervisor(NamedTuple):
    keep: Callable[[PartialNetwork], None]
    clock: Clock


_supervisor: ContextVar[_Supervisor | None] = ContextVar("supervisor", default=None)


def checkpoint(matches: Iterable[Pair], bound: tuple[int, str] = (0, "")) -> None:
    """Report the matches so far, and raise `NoSolutionError` if the time is up."""
    record(matches, bound)
    if supervisor := _supervisor.get():
        supervisor.clock.check()


def record(matches: Iterable[Pair], bound: tuple[int, str] = (0, "")) -> None:
    """Report the matches so far, if there are any, with a bound."""
    supervisor, pairs = _supervisor.get(), list(matches)
    if supervisor and pairs:
        supervisor.keep(PartialNetwork(pairs, bound))


@contextmanager
def supervising(keep: Callable[[PartialNetwork], None], clock: Clock) -> Iterator[None]:
    """Pass to ``keep`` all that is reported inside, and hold the checkpoints to ``clock``."""
    token = _supervisor.set(_Supervisor(keep, clock))
    try:
        yield
    finally:
        _supervisor.reset(token)
