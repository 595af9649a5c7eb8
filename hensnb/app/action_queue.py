"""Run a page's actions one after another, on a thread of their own.

The kernel is then always free to take the next click, and the page's state needs no lock.
"""

import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from hensnb.errors import HensnbWarning
from hensnb.questions import addressing

#: Warning filters and Matplotlib's settings are global, so two pages must not work at once.
_ONE_PAGE_AT_A_TIME = threading.Lock()


class ActionQueue:
    """``fail`` gets the error of an action, and ``warn`` the texts of its warnings."""

    def __init__(
        self, fail: Callable[[Exception], None], warn: Callable[[list[str]], None]
    ) -> None:
        self._fail, self._warn = fail, warn
        self._pool = ThreadPoolExecutor(1, "hensnb-explorer")
        self._thread = self._pool.submit(threading.current_thread).result()

    def post(self, action: Callable[..., Any], *arguments: Any) -> Future[None]:
        return self._pool.submit(self._run, action, arguments)

    def finish(self) -> None:
        """Wait for the actions so far, and for the further actions that they post."""
        for _ in range(2):
            self._pool.submit(lambda: None).result()

    @property
    def is_acting(self) -> bool:
        """Whether the caller is itself one of the actions."""
        return threading.current_thread() is self._thread

    def _run(self, action: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        with (
            _ONE_PAGE_AT_A_TIME,
            addressing("page"),
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.simplefilter("always", HensnbWarning)
            try:
                action(*arguments)
            except Exception as error:  # a traceback would reach only the server's log
                self._fail(error)
            texts = [str(w.message) for w in caught if w.category is HensnbWarning]
            if texts:
                self._warn(texts)
