"""The machine: the cores and memory that it grants, and what a result was measured with."""

import os
import platform
import re
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import psutil

from hensnb import __version__

#: Where Linux states a container's memory, which psutil does not see. Two files are for version 2
#: of control groups, and two for version 1.
_CONTROL_GROUP = Path("/sys/fs/cgroup")
_MEMORY_LIMITS = (
    "memory.max",
    "memory.high",
    "memory/memory.limit_in_bytes",
    "memory/memory.soft_limit_in_bytes",
)


@cache
def provenance() -> dict[str, str]:
    """Return the package's version, the main libraries' versions, and the hardware."""
    libraries = [f"{name} {version(name)}" for name in ("numpy", "numba", "cvxpy", "highspy")]
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: *(.*)", Path("/proc/cpuinfo").read_text())[0]
    memory, system = psutil.virtual_memory().total / 2**30, platform.system()
    return {
        "version": __version__,
        "libraries": ", ".join([f"Python {platform.python_version()}", *libraries]),
        "hardware": f"{processor}, {psutil.cpu_count()} cores, {memory:.0f} GiB, {system}",
    }


def available_cores() -> int:
    """Return the cores that this process may use, under its affinity and any container's quota."""
    import joblib

    return joblib.cpu_count()


def available_memory() -> int:
    """Return the bytes that this process may still use, under a container's or a job's limit."""
    memory = psutil.virtual_memory()
    limits = [memory.total]
    for name in _MEMORY_LIMITS:
        with suppress(OSError, ValueError):  # there is no such file, or it says "max"
            limits.append(int((_CONTROL_GROUP / name).read_text()))
    if sys.platform != "win32":
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_RSS)[1])  # what `ulimit -m` sets
    # SLURM keeps a job's limit in a nested control group.
    mebibytes = _slurm("MEM_PER_NODE") or _slurm("MEM_PER_CPU") * _slurm("CPUS_ON_NODE")
    limits.append(2**20 * mebibytes)
    limit = min(own for own in limits if own > 0)  # 0 and -1 mean that none is set
    return min(memory.available, limit - psutil.Process().memory_info().rss)


def _slurm(name: str) -> int:
    """Return one of SLURM's settings for this job, or 0 if there is none."""
    value = os.environ.get(f"SLURM_{name}", "")
    return int(value) if value.isdigit() else 0
