"""Counts and bounds on the 51 benchmarks: ``python -m benchmarks.quality PART...``."""

import sys

import hensnb as hn
from benchmarks.common import study, write
from hensnb.methods import PAPER_HEURISTICS

EVERY = hn.suite("benchmarks")


def heuristics() -> None:
    """The paper's nine, on one core each."""
    write("heuristics", study(EVERY, PAPER_HEURISTICS, time_limit=60))


def second() -> None:
    """The search on the 48 smaller instances, for a second."""
    write("second", study(hn.suite("literature"), "auto", time_limit=1, cores=2))


def minute() -> None:
    """The search on every instance, for a minute on two cores."""
    write("minute", study(EVERY, "auto", time_limit=60, cores=2))


def highs() -> None:
    """The search beside HiGHS on the plain transshipment MILP, on one core each."""
    write("highs", study(EVERY, ["auto", "transshipment"], [1], time_limit=20))


if __name__ == "__main__":
    for part in sys.argv[1:]:
        {f.__name__: f for f in (heuristics, second, minute, highs)}[part]()
