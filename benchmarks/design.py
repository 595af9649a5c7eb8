"""Measure `hensnb.design` against its targets. Each finished run is kept, so it resumes.

python -m benchmarks.design [targets] [large] [hard] [cost] [overshoot]

The part `overshoot` lets branches pass their targets, and `cost` does not. The parts `large` and
`hard` have the default settings, and the others have those of the literature.
"""

import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from typing import Any

import pandas as pd

import hensnb as hn
from benchmarks.common import RESULTS, peak_memory
from benchmarks.plants import hard_plant
from hensnb.instances.costed import design_benchmarks, load_costed
from hensnb.runtime.machine import provenance

TABLE = RESULTS / "design.csv"
WORKERS, SEEDS = 2, (0,)
#: Generated plants of 160 to 500 streams, and the seconds that each gets.
LARGE = {
    "random-80x80-0": 10,
    "random-100x100-0": 10,
    "random-150x150-0": 10,
    "random-250x250-0": 60,
}
#: Plants with widely overlapping streams, and sites with changes of phase, by streams and seed.
HARD = [f"wide-300-{seed}" for seed in range(5)]
HARD += [f"site-{streams}-0" for streams in range(60, 151, 10)]
#: Published networks run each utility's whole glide, and may have exchangers of any size.
LITERATURE = {"full_glide": True, "min_load": 0, "min_share": 0}
Job = tuple[str, str, float, int]


def jobs(parts: list[str]) -> Iterator[Job]:
    """Yield each run's part, problem, time limit and seed."""
    if "targets" in parts:
        yield from (("targets", name, 10, 0) for name in hn.suite("furman_sahinidis"))
    if "large" in parts:
        for (name, limit), seed in product(LARGE.items(), range(3)):
            yield "large", name, limit, seed
    if "hard" in parts:
        yield from (("hard", name, 10, seed) for seed, name in product(range(3), HARD))
    for seed, part in product(SEEDS, ("overshoot", "cost")):
        for name, streams in design_benchmarks().streams.items() if part in parts else ():
            yield part, str(name), 5 if streams <= 6 else 60, seed


def measure(part: str, name: str, limit: float, seed: int) -> dict[str, Any]:
    settings: dict[str, Any] = {
        "time_limit": limit,
        "seed": seed,
        "workers": WORKERS,
        "progress": False,
    }
    if part not in ("large", "hard"):
        settings |= LITERATURE
    if part in ("cost", "overshoot"):
        problem, costs = load_costed(name)
        design = hn.design(problem, "cost", costs=costs, overshoot=part == "overshoot", **settings)
    elif part == "targets":  # with no utility listed, one is assumed beyond each end
        design = hn.design(hn.Problem(hn.load_problem(name).streams, 10, name=name), **settings)
    elif part == "hard":
        design = hn.design(hard_plant(name), **settings)
    else:
        design = hn.design(hn.load_problem(name), **settings)
    row = {"part": part, "problem": name, "time_limit": limit, "seed": seed, "workers": WORKERS}
    keys = ("total_annual_cost", "count", "splits", "lower_bound", "energy_penalty", "moves")
    row |= {key: getattr(design, key) for key in (*keys, "seconds")}
    for seconds in (2, 10):
        early = [point.cost for point in design.trace if point.cost and point.seconds <= seconds]
        row[f"cost_at_{seconds}_s"] = min(early, default=None)
    return row | provenance()


def with_memory(*job: Any) -> dict[str, Any]:
    with peak_memory() as samples:
        return measure(*job) | {"peak_mb": max(samples)}


def main(parts: list[str]) -> None:
    warnings.filterwarnings("ignore", ".*past its target")
    rows = pd.read_csv(TABLE).to_dict("records") if TABLE.exists() else []
    done = {(row["part"], row["problem"], row["time_limit"], row["seed"]) for row in rows}
    for job in (job for job in jobs(parts) if job not in done):
        if job[0] == "large":  # in a process of its own, so that the peak memory is its own
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                rows.append(pool.submit(with_memory, *job).result())
        else:
            rows.append(measure(*job))
        pd.DataFrame(rows).to_csv(TABLE, index=False, float_format="%.10g")
        print(*job, rows[-1]["count"], rows[-1]["total_annual_cost"], flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or ["targets", "large", "hard", "cost", "overshoot"])
