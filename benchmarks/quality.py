"""Counts and bounds on the 51 benchmarks: ``python -m benchmarks.quality PART...``."""

import sys

import pandas as pd

import hensnb as hn
from benchmarks.common import best_runs, left_open, study, write
from hensnb.methods import PAPER_HEURISTICS
from hensnb.models.big_m import big_m
from hensnb.models.matches import paper_size
from hensnb.models.memory import model_variables
from hensnb.models.relaxations import fractional_lp

EVERY = hn.suite("benchmarks")
LONG_SECONDS = 240


def heuristics() -> None:
    """The paper's nine, on one core each."""
    write("heuristics", study(EVERY, PAPER_HEURISTICS, time_limit=60))


def sizes() -> None:
    """The size of the transshipment MILP as printed, and its usable heat variables."""
    rows = [
        {"instance": one.name, "hot": one.n, "cold": one.m, "intervals": one.k}
        | paper_size(one)
        | {"usable": model_variables(one, "transshipment")}
        for one in map(hn.load, hn.suite("literature"))
    ]
    write("sizes", pd.DataFrame(rows))


def bigm() -> None:
    """FLPR, LRR and the LP relaxation under the three big-M rules, as the paper applies them."""
    rows = []
    for name in hn.suite("literature"):
        published, from_streams = hn.load(name), hn.targets(hn.load_problem(name)).instance
        row: dict[str, object] = {"instance": name}
        for label, rule in (("simple", "simple"), ("GTA97", "gta97-paper"), ("MHG", "mhg")):
            instance = from_streams if label == "GTA97" else published
            for method in ("FLPR", "LRR"):
                row[f"{method}_{label}"] = hn.solve(instance, method, big_m=rule).matches
            row[f"relaxation_{label}"] = fractional_lp(instance, big_m(instance, rule)).value
        rows.append(row)
    write("big-m", pd.DataFrame(rows))


def models() -> None:
    """HiGHS on the paper's three MILPs, for ten seconds on one core."""
    forms = ["transportation", "reduced-transportation", "transshipment"]
    write("models", study(hn.suite("literature"), forms, time_limit=10, timeout=60))


def second() -> None:
    """The search on the 48 smaller instances, for a second."""
    write("second", study(hn.suite("literature"), "auto", time_limit=1, cores=2))


def minute() -> None:
    """The search, and HiGHS on the plain transshipment MILP, for a minute on two cores."""
    runs = study(EVERY, ["auto", "transshipment"], time_limit=60, cores=2)
    write("minute", runs.query("method == 'auto'"))
    write("highs", runs.query("method == 'transshipment'"))


def seeds() -> None:
    """Two more seeds, on the instances that the literature leaves open."""
    write("seeds", study(left_open(), "auto", [1, 2], time_limit=60, cores=2))


def long() -> None:
    """A long run on one core, on each instance that the minutes leave open."""
    best = best_runs(["minute", "seeds"]).query("lower_bound < matches")
    write("long", study(list(best.index), "auto", [3], time_limit=LONG_SECONDS))


if __name__ == "__main__":
    for part in sys.argv[1:]:
        parts = (heuristics, sizes, bigm, models, second, minute, seeds, long)
        {f.__name__: f for f in parts}[part]()
