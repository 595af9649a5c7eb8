"""Let a method say which matches it has so far, so that they survive if it is stopped.

A method calls `note` as it goes. Whoever runs it listens, with `listening`, and completes the
last matches noted if the method runs out of time.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class SoFar(NamedTuple):
    """Some matches, which need not be feasible yet, and a proved bound with its source."""

    pairs: list[tuple[int, int]]
    bound: tuple[int, str]


_listener: ContextVar[Callable[[SoFar], None] | None] = ContextVar("listener", default=None)


def note(pairs: Iterable[tuple[int, int]], bound: tuple[int, str] = (0, "")) -> None:
    """Tell the listener, if there is one, of the matches so far."""
    if (listener := _listener.get()) and (listed := list(pairs)):
        listener(SoFar(listed, bound))


@contextmanager
def listening(listener: Callable[[SoFar], None] | None) -> Iterator[None]:
    """Pass to ``listener`` all that is noted inside."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
