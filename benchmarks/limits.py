"""How closely the time limit is kept, and how soon Ctrl-C and a refusal take effect."""

import math
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import hensnb as hn
from benchmarks.common import peak_memory, write
from hensnb.matching.incumbent import least_seconds
from hensnb.matching.supervision import warm_up
from hensnb.methods import METHODS
from hensnb.runtime.clock import Clock

Row = dict[str, Any]
GENERAL = [name for name, method in METHODS.items() if method.family != "single interval"]


def timed(case: str, instance: hn.Instance, method: str, limit: float) -> Row:
    warm_up(method)
    clock, outcome = Clock(), "interrupted"
    with peak_memory() as peak, suppress(KeyboardInterrupt):
        try:
            outcome = hn.solve(instance, method, time_limit=limit, progress=False).status
        except hn.HensnbError as error:
            outcome = type(error).__name__
    figures = {"limit": limit, "seconds": clock.elapsed, "peak_mb": max(peak)}
    return {"case": case, "method": method, "outcome": outcome, **figures}


def at_160_streams() -> Iterator[Row]:
    instance = hn.load("large_scale1")
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    for method in GENERAL:
        yield timed("160 streams", instance, method, 1)
        yield (longer := timed("160 streams", instance, method, 6))
        if longer["seconds"] > 5.5:
            alarm = threading.Timer(4, signal.raise_signal, [signal.SIGINT])
            alarm.start()
            yield timed("160 streams, Ctrl-C", instance, method, 600) | {"limit": 4}
            alarm.cancel()


def plant(streams: int, decimals: int) -> pd.DataFrame:
    """Return a stream table. More decimals give more temperature intervals."""
    values = np.random.default_rng(0).uniform(20, 400, (streams, 3)).round(decimals)
    return pd.DataFrame(values, columns=["Ts", "Tt", "CP"]).query("Ts != Tt")


def thousands() -> Iterator[Row]:
    for streams in (2500, 6000):
        instance = hn.targets(hn.read(plant(streams, 3), 10)).instance
        least = least_seconds(instance)
        for limit in (2, math.ceil(least), math.ceil(least) + 20):
            yield timed(f"{streams:,} streams", instance, "auto", limit) | {"announced": least}


def refusals() -> Iterator[Row]:
    """Time the whole command, with its imports."""
    for case, streams in (("streams", 10_200), ("rows", 200_000), ("stream intervals", 9000)):
        with tempfile.TemporaryDirectory() as folder:
            plant(streams, 3).to_csv(path := Path(folder, "plant.csv"), index=False)
            command = [sys.executable, "-m", "hensnb", "solve", str(path), "--dtmin", "10"]
            clock = Clock()
            done = subprocess.run(command, capture_output=True, text=True)
        outcome = "LimitError" if "over the limit" in done.stderr else done.stderr[-200:]
        row = {"case": f"Too many {case}", "method": "auto", "outcome": outcome, "limit": 0}
        yield row | {"seconds": clock.elapsed}


if __name__ == "__main__":
    write("limits", pd.DataFrame([*refusals(), *at_160_streams(), *thousands()]))
