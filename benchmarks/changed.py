"""Solve changed models by our search and by HiGHS, one after the other, on two cores.

python -m benchmarks.changed [seed ...]
"""

import sys
import warnings
from itertools import product
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

import hensnb as hn
from benchmarks.common import RESULTS, read, write
from hensnb.errors import NoSolutionError
from hensnb.matching.open_model import OpenModel
from hensnb.runtime.machine import provenance

#: Benchmarks of 20 to 30 process streams, and the most matches that each lets a stream have.
CAPS = {
    "20sp1": 3,
    "22sp1": 3,
    "23sp1": 3,
    "balanced10": 3,
    "balanced12": 3,
    "balanced15": 3,
    "unbalanced10": 5,
    "unbalanced15": 4,
}
CHANGES, SOLVERS, SECONDS = ("weights", "caps"), ("search", "HIGHS"), 30


def weighted(instance: hn.Instance, seed: int) -> OpenModel:
    """Give each pair a weight of 2, 3 or 4."""
    model = hn.model(instance)
    weights = np.random.default_rng(seed).integers(2, 5, (instance.n, instance.m))
    model.minimize(cp.sum(cp.multiply(weights, model.y)))
    return model


def capped(instance: hn.Instance, cap: int) -> OpenModel:
    """Let no stream or utility have more than ``cap`` matches."""
    model = hn.model(instance)
    model.add(model.y.sum(axis=0) <= cap, model.y.sum(axis=1) <= cap)
    return model


def measured(model: OpenModel, solver: str, seconds: float, seed: int) -> dict[str, Any]:
    named = None if solver == "search" else solver
    try:
        found = model.solve(time_limit=seconds, solver=named, workers=2, seed=seed)
    except NoSolutionError:
        return {"proved": False, "seconds": seconds}
    return {
        "value": found.objective_value,
        "bound": found.objective_bound,
        "proved": found.objective_optimal,
        "seconds": found.seconds,
        "method": found.method,
    }


def main(seeds: list[int]) -> None:
    """Do each pair of runs that the table lacks, so that an interrupted benchmark resumes."""
    warnings.simplefilter("ignore", hn.HensnbWarning)
    is_there = (RESULTS / "changed.csv").exists()
    rows: list[Any] = read("changed").to_dict("records") if is_there else []
    done = {(row["seed"], row["instance"], row["change"]) for row in rows}
    for seed, name, change in product(seeds, CAPS, CHANGES):
        if (seed, name, change) in done:
            continue
        instance = hn.load(name)
        model = weighted(instance, seed) if change == "weights" else capped(instance, CAPS[name])
        for solver in SOLVERS:
            row = {"seed": seed, "instance": name, "change": change, "solver": solver}
            rows.append(row | measured(model, solver, SECONDS, seed) | provenance())
            print(*list(rows[-1].values())[:8], flush=True)
        write("changed", pd.DataFrame(rows))


def changed_table() -> pd.DataFrame:
    """Return each model's median network and bound by each solver, and the means of the gaps."""
    runs = read("changed")
    runs["gap"] = (1 - runs.bound / runs.value).fillna(1.0)
    runs["value"] = runs.value.fillna(np.inf)
    figures = ["value", "bound", "seconds", "gap"]
    medians = runs.groupby(["solver", "instance", "change"], sort=False)[figures].median()

    def in_words(run: pd.Series) -> str:
        if run.value == np.inf:
            return "no network"
        if run.gap < 1e-5:
            return f"{run.value:.0f} in {run.seconds:.1f} s"
        return f"{run.bound:.1f}–{run.value:.0f}"

    columns = {}
    for solver, label in zip(SOLVERS, ("Our search", "HiGHS"), strict=True):
        own = medians.xs(solver)
        columns[label] = [
            *own.apply(in_words, axis=1),
            f"{own.gap.mean():.1%}",
            f"{(own.gap < 1e-5).sum()} of {len(own)}",
        ]
    labels = [*(", ".join(key) for key in own.index), "Mean gap", "Proved"]
    return pd.DataFrame({"Model": labels, **columns})


if __name__ == "__main__":
    main([int(seed) for seed in sys.argv[1:]] or [0, 1, 2])
