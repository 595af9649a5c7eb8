"""Speed of the kernels, the reader, the study runner and start-up."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

import hensnb as hn
from benchmarks.common import write
from hensnb.flow.max_flow import FlowNetwork
from hensnb.matching.incumbent import start_of
from hensnb.matching.local_search import Annealer, Tuning

Figure = tuple[str, float, str]


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)


def python(code: str, **environment: str) -> str:
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=True,
    )
    return done.stdout


def whole_process(label: str, work: str) -> Iterator[Figure]:
    """Measure a fresh process by VmHWM, because a child's ru_maxrss starts from its parent's."""
    start = time.perf_counter()
    status = python(f"import hensnb as hn; {work}; print(open('/proc/self/status').read())")
    yield f"{label}, with imports", time.perf_counter() - start, "s"
    yield f"{label}, peak memory", int(status.split("VmHWM:")[1].split()[0]) / 1024, "MB"


def kernels() -> Iterator[Figure]:
    instance = hn.load("balanced10")
    fast = median(hn.solve(instance, "lhm-lp").seconds for _ in range(5))
    slow = hn.solve(instance, "lhm-lp", backend="cvxpy").seconds
    yield "LHM-LP on balanced10: CVXPY reference over kernel", slow / fast, "times"

    yield from whole_process("FLPR on large_scale2", "hn.solve(hn.load('large_scale2'), 'flpr')")

    large = hn.load("large_scale0")
    space = start_of(large).space
    network = FlowNetwork(space.chains, hn.solve(large, workers=1, moves=300_000).pairs, goal=-1)
    annealer = Annealer(network, space.movable, np.random.default_rng(0), Tuning())
    annealer.drop_lightest()
    heat = 1e-6 * space.chains.tails[: large.n, 0].sum()
    yield (
        "Tree moves at 160 streams",
        50_000 / seconds(lambda: annealer.rewire(50_000, heat)),
        "a second",
    )
    yield "Swap moves at 160 streams", 1000 / seconds(lambda: annealer.swap(1000, heat)), "a second"


def interrupts() -> Iterator[Figure]:
    waits = []
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    for name in ("unbalanced20", "pinched-34x34-0", "large_scale0", "random-800x800-0"):
        instance = hn.load(name)
        threading.Timer(4, signal.raise_signal, [signal.SIGINT]).start()
        start = time.perf_counter()
        hn.solve(instance, time_limit=60)
        waits.append(time.perf_counter() - start - 4)
    yield "Ctrl-C to answer, worst of 43 to 1,600 streams", max(waits), "s"


def reading(folder: Path) -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    for size in (2000, 8000):
        table = pd.DataFrame(rng.uniform(20, 400, (size, 3)).round(3), columns=["Ts", "Tt", "CP"])
        path = hn.export(table, folder / "plant.xlsx")
        work = f"hn.targets(hn.read({str(path)!r}, 10))"
        yield from whole_process(f"Read and target {size:,} streams", work)


def runner(folder: Path) -> Iterator[Figure]:
    def took(name: str, method: str, runs: int, workers: int) -> float:
        store = tempfile.mkdtemp(dir=folder)
        return seconds(
            lambda: hn.study(
                name, method, range(runs), store=store, workers=workers, progress=False
            )
        )

    yield (
        "Runner: 300 trivial runs, start-up included",
        1000 * took("4sp1", "ss", 300, 1) / 300,
        "ms a run",
    )
    one, two = (took("unbalanced20", "lhm-lp", 60, workers) for workers in (1, 2))
    yield "Runner: two workers over one, 60 runs of LHM-LP", one / two, "times"


def start_up(folder: Path) -> Iterator[Figure]:
    yield "import hensnb", seconds(lambda: python("import hensnb"), 5), "s"
    yield (
        "hensnb --help",
        seconds(lambda: python("from hensnb.cli import main; main(['-h'])"), 5),
        "s",
    )
    code = "import hensnb as hn; hn.solve(hn.load('sg-tight-3'))"
    yield (
        "First solve, compiling every kernel of auto",
        seconds(lambda: python(code, NUMBA_CACHE_DIR=str(folder))),
        "s",
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        figures = [
            *kernels(),
            *interrupts(),
            *reading(scratch),
            *runner(scratch),
            *start_up(scratch),
        ]
    write("speed", pd.DataFrame(figures, columns=["measurement", "value", "unit"]))
