"""The machine: its cores, and what a result on it was measured with."""

import os
import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import psutil

from hensnb import __version__


@cache
def provenance() -> dict[str, str]:
    """Return the package's version, the main libraries' versions, and the hardware."""
    libraries = [f"{name} {version(name)}" for name in ("numpy", "numba", "cvxpy", "highspy")]
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        processor = (
            Path("/proc/cpuinfo").read_text().split("model name")[1].split("\n")[0].strip("\t :")
        )
    memory, system = psutil.virtual_memory().total / 2**30, platform.system()
    return {
        "version": __version__,
        "libraries": ", ".join([f"Python {platform.python_version()}", *libraries]),
        "hardware": f"{processor}, {psutil.cpu_count()} cores, {memory:.0f} GiB, {system}",
    }


def available_cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return psutil.cpu_count() or 1
