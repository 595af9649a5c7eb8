"""Where runs are kept between attempts, and where their tables go."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

import hensnb as hn
from hensnb.runtime.files import write_atomically
from hensnb.runtime.machine import provenance

STORE = Path("build/store")
RESULTS, NETWORKS = Path("data/results"), Path("data/networks")
#: The long runs write their certificates here, and those that are too large to commit stay.
LARGE_CERTIFICATES = Path("build/certificates")


def study(*arguments: Any, **settings: Any) -> pd.DataFrame:
    """Run a study that resumes from the shared store."""
    return hn.study(*arguments, store=STORE, **settings)


@contextmanager
def peak_memory() -> Iterator[list[float]]:
    """Yield a list that gets the megabytes of this process and its children, every 50 ms."""
    samples: list[float] = []
    done, own = threading.Event(), psutil.Process()

    def sample() -> None:
        with suppress(psutil.Error):  # a child has just ended
            family = [own, *own.children(recursive=True)]
            samples.append(sum(process.memory_info().rss for process in family) / 2**20)

    def watch() -> None:
        while not done.wait(0.05):
            sample()

    sample()
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield samples
    finally:
        done.set()


def write(name: str, table: pd.DataFrame) -> None:
    """Write a table with the versions and hardware that it was measured on."""
    table = table.assign(**{k: v for k, v in provenance().items() if k not in table})
    if "trace" in table:
        short = (
            [[round(s, 3), upper, lower] for s, upper, lower in points] for points in table.trace
        )
        table["trace"] = [json.dumps(points, separators=(",", ":")) for points in short]
    write_atomically(RESULTS / f"{name}.csv", table.to_csv(index=False, float_format="%.5g"))


def read(name: str) -> pd.DataFrame:
    return pd.read_csv(RESULTS / f"{name}.csv")


def reference(name: str) -> pd.DataFrame:
    return pd.read_csv(f"data/reference/{name}.csv", index_col="instance")


def left_open() -> list[str]:
    """Return the instances that the literature has not closed."""
    known = reference("best_known")
    return [name for name in hn.suite("benchmarks") if known.lower[name] < known.upper[name]]


def stored_network(name: str) -> dict[str, Any]:
    """Return the file of the best network that any of our runs has found."""
    return dict(json.loads((NETWORKS / f"{name}.json").read_text(encoding="utf-8")))


def long_runs() -> pd.DataFrame:
    """Return the count, the bound and the seconds of each long run, over all its stages."""
    summary = {"matches": "min", "lower_bound": "max", "optimal": "any", "seconds": "sum"}
    return read("long").groupby("instance").agg(summary)


def best_runs() -> pd.DataFrame:
    """Return the least count and the highest bound of the search on each instance."""
    names = hn.suite("benchmarks")
    stored = pd.DataFrame([{**stored_network(name), "instance": name} for name in names])
    runs = pd.concat([stored, *map(read, ["second", "minute", "seeds", "long"])])
    return runs.groupby("instance").agg({"matches": "min", "lower_bound": "max"}).loc[names]
