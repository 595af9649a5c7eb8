"""Counts and bounds on the 51 benchmarks: ``python -m benchmarks.quality PART...``."""

import sys

import hensnb as hn
from benchmarks.common import best_runs, left_open, study, write
from hensnb.methods import PAPER_HEURISTICS

EVERY = hn.suite("benchmarks")
LONG_SECONDS = 240


def heuristics() -> None:
    """The paper's nine, on one core each."""
    write("heuristics", study(EVERY, PAPER_HEURISTICS, time_limit=60))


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
        {f.__name__: f for f in (heuristics, second, minute, seeds, long)}[part]()
