"""Solve changed models by our search and by HiGHS, one after the other, on two cores.

python -m benchmarks.changed [seed ...]
"""

from typing import Any

import cvxpy as cp
import numpy as np

import hensnb as hn
from hensnb.errors import NoSolutionError
from hensnb.matching.open_model import OpenModel

#: Benchmarks of 20 to 32 process streams.
NAMES = (
    "20sp1",
    "22sp1",
    "23sp1",
    "balanced10",
    "balanced12",
    "balanced15",
    "unbalanced15",
    "unbalanced17",
)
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


def cap_of(name: str) -> int:
    """Return one less than the most matches of any stream in our best network, so that it fails."""
    instance = hn.load(name)
    matched = instance.mask(hn.load_solution(f"data/networks/{name}.json", instance).pairs)
    return int(max(matched.sum(axis=0).max(), matched.sum(axis=1).max())) - 1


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
