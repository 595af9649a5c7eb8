"""One line of progress, in a terminal, a log or a notebook."""

import sys
from typing import Any


class Progress:
    """Shows the count, the bound and the time. Silent for the first half second.

    ``wanted=None`` shows it only where a person is likely to be watching.
    """

    def __init__(self, wanted: bool | None) -> None:
        shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        self._notebook = hasattr(shell, "kernel")
        self._terminal = sys.stderr is not None and sys.stderr.isatty()
        self._wanted = (self._notebook or self._terminal) if wanted is None else wanted
        self._next, self._last = 0.5, (0, 0)
        self._handle: Any = None

    def show(self, seconds: float, count: int, bound: int) -> None:
        if not self._wanted or seconds < self._next:
            return
        line = f"{seconds:6.1f} s   best {count}   bound {bound}"
        if self._notebook:
            from IPython.display import display

            if self._handle:
                self._handle.update({"text/plain": line}, raw=True)
            else:
                self._handle = display({"text/plain": line}, raw=True, display_id=True)
        elif self._terminal:
            print(f"\r{line}   ", end="", file=sys.stderr, flush=True)
        elif (count, bound) != self._last:
            print(line, file=sys.stderr, flush=True)
        self._next, self._last = seconds + 0.25, (count, bound)

    def close(self) -> None:
        if self._handle:
            self._handle.update({"text/plain": ""}, raw=True)
        elif self._terminal and self._last != (0, 0):
            print(file=sys.stderr)
