"""Count the optimal networks of the Furman-Sahinidis instances, and time a list of 100.

Run it with ``python -m benchmarks.alternatives``. It resumes from ``build/alternatives``.
"""

import json
import time
from pathlib import Path
from typing import Any

import pandas as pd

import hensnb as hn
from benchmarks.common import read, write
from hensnb.core.display import span
from hensnb.matching.supervision import warm_up
from hensnb.runtime.files import write_atomically

FOLDER = Path("build/alternatives")
#: The instance, k and time limit of each run. A k of None lists every optimal network.
RUNS = [
    ("10sp-la1", 100, 15),
    ("10sp1", 100, 15),
    *((name, None, 60) for name in hn.suite("furman_sahinidis")),
]


def measure(name: str, k: int | None, time_limit: float) -> dict[str, Any]:
    instance = hn.load(name)
    warm_up("auto")
    started = time.perf_counter()
    networks = hn.alternatives(instance, k, time_limit=time_limit)
    seconds = time.perf_counter() - started
    in_all = set.intersection(*(set(network.pairs) for network in networks))
    return {
        "instance": name,
        "k": k,
        "time_limit": time_limit,
        "networks": len(networks),
        "complete": networks.complete,
        "fewest_matches": networks[0].matches,
        "most_matches": networks[-1].matches,
        "optimal": networks[0].optimal,
        "matches_in_all": len(in_all),
        "seconds": seconds,
    }


def optimal_networks_table() -> pd.DataFrame:
    rows: list[tuple[Any, ...]] = []
    for run in read("alternatives").query("k.isna() and optimal").itertuples():
        count = f"{run.networks:,}" if run.complete else f"at least {run.networks:,}"
        needed = str(run.matches_in_all)
        if run.matches_in_all and not run.complete:
            needed = f"at most {needed}"
        rows.append((run.instance, run.fewest_matches, count, needed, f"{run.seconds:.2f}"))
    columns = ["Instance", "Matches", "Optimal networks", "Matches common to all", "Seconds"]
    return pd.DataFrame(rows, columns=columns)


def hundred_networks_table() -> pd.DataFrame:
    rows = [
        (
            run.instance,
            f"{run.networks}, and there are no more" if run.complete else run.networks,
            span([run.fewest_matches, run.most_matches]),
            f"{run.seconds:.2f}",
        )
        for run in read("alternatives").query("k == 100").itertuples()
    ]
    return pd.DataFrame(rows, columns=["Instance", "Networks", "Matches", "Seconds"])


if __name__ == "__main__":
    results = []
    for name, k, time_limit in RUNS:
        path = FOLDER / f"{name}-{k}.json"
        if not path.exists():
            write_atomically(path, json.dumps(measure(name, k, time_limit)))
        results.append(json.loads(path.read_text()))
    write("alternatives", pd.DataFrame(results))
