"""Compile with numba, and cache the result wherever it can be written."""

import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

#: Numba compiles a kernel again for each constant or narrow integer that it is called with.
#: These casts prevent that.
as_int, as_bool = cast(Callable[[Any], int], np.int64), cast(Callable[[Any], bool], np.bool_)


def kernel(function: F) -> F:
    """Compile ``function`` on first use. It releases the GIL, so threads run side by side."""
    return _compiled(function)


def reordering_kernel(function: F) -> F:
    """Like `kernel`, but sums may be reordered, which lets them use vector instructions."""
    return _compiled(function, fastmath={"reassoc", "contract"})


def record_kernel(function: F) -> F:
    """Like `reordering_kernel`, for one that allocates nothing, and so counts no references."""
    return _compiled(function, fastmath={"reassoc", "contract", "arcp"}, _nrt=False)


def _compiled(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    folder, before = _cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)  # numba reads it here, and not again for this function
    try:
        return cast(F, numba.njit(function, cache=folder is not None, **options))
    finally:
        numba.config.CACHE_DIR = before


@cache
def _cache_folder() -> Path | None:
    """Return a writable folder for this version of the kernels, if there is one anywhere.

    A compiled kernel holds copies of the kernels and constants that it uses, but numba notices
    a change to its own file alone. So the folder is named after all that a kernel can import.
    """
    package = Path(__file__).parents[1]
    sources = sorted([*package.glob("kernels/**/*.py"), package / "core" / "tolerance.py"])
    version = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    beside = package / "kernels" / "__pycache__"
    places = (
        lambda: Path(numba.config.CACHE_DIR or beside),
        lambda: platformdirs.user_cache_path("hensnb"),
        _private_temporary_folder,
    )
    for place in places:
        with suppress(OSError):
            folder = place() / f"kernels-{version}"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            for stale in set(beside.glob("kernels-*")) - {beside / folder.name}:
                shutil.rmtree(stale, ignore_errors=True)
            return folder
    return None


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
