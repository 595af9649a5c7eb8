"""Have SCIP prove again each instance that we close and the literature leaves open."""

import json
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import pandas as pd

import hensnb as hn
from benchmarks.common import STORE, best_runs, left_open, write
from benchmarks.replay.hints import Recorder
from benchmarks.replay.rows import Rows
from benchmarks.replay.scip import rules_out
from hensnb.io.files import write_atomically


def check(name: str, count: int) -> dict[str, Any]:
    """Return SCIP's verdict on there being no network with fewer matches, kept for a rerun."""
    kept = STORE / "cross-check" / f"{name}-{count}.json"
    if not kept.exists():
        instance = hn.load(name)
        ours = Recorder(instance)
        ours.rule_out(count - 1)
        start = time.perf_counter()
        agrees, nodes = rules_out(Rows(instance, ours.pairs), ours.pool.cost, ours.root, count - 1)
        row = {
            "instance": name,
            "matches": count,
            "verdict": "confirmed" if agrees else "NOT CONFIRMED",
            "nodes": nodes,
            "seconds": round(time.perf_counter() - start, 1),
        }
        write_atomically(kept, json.dumps(row))
    return json.loads(kept.read_text())


if __name__ == "__main__":
    closed = best_runs().loc[left_open()].query("lower_bound == matches")
    with ProcessPoolExecutor(2) as pool:
        write("cross-check", pd.DataFrame(pool.map(check, closed.index, closed.matches.tolist())))
