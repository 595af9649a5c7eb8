"""Compile with numba, and cache the result wherever it can be written."""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile ``function`` on first use. It releases the GIL, so threads run side by side."""
    return _compiled(function)


def reordering_kernel(function: F) -> F:
    """Like `kernel`, but sums may be reordered, which lets them use vector instructions."""
    return _compiled(function, fastmath={"reassoc", "contract"})


def _compiled(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(F, numba.njit(function, cache=True, **options))
    except RuntimeError:  # both the install folder and the home folder are read-only
        with suppress(OSError, RuntimeError):
            numba.config.CACHE_DIR = str(_private_temporary_folder())
            return cast(F, numba.njit(function, cache=True, **options))
    return cast(F, numba.njit(function, **options))


def _private_temporary_folder() -> Path:
    """The cache holds code, so it must not lie where another user can write."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir()) / f"hensnb-kernels-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if os.name == "posix" and (status.st_uid != user or status.st_mode & 0o077):
        raise PermissionError(f"{folder} is open to other users")
    return folder


class _Announcer(event.Listener):
    announced = False

    def on_start(self, _: Any) -> None:
        if not self.announced:
            self.announced = True
            print("hensnb: compiling kernels. They are cached for later runs.", file=sys.stderr)

    def on_end(self, _: Any) -> None:
        """The end of a compile needs no message."""


@contextmanager
def announcing_compiles() -> Iterator[None]:
    """Say so, once, if anything inside has to be compiled."""
    with event.install_listener("numba:compile", _Announcer()):
        yield
