"""Counts and bounds on the 51 benchmarks: ``python -m benchmarks.quality PART...``."""

import sys
from collections.abc import Callable
from pathlib import Path

import pandas as pd

import hensnb as hn
from benchmarks.common import LARGE_CERTIFICATES, left_open, read, study, write
from hensnb.matching.supervision import model_variables
from hensnb.methods import PAPER_HEURISTICS
from hensnb.models.big_m import big_m
from hensnb.models.fewest_matches import paper_size
from hensnb.models.rounding import fractional_lp

EVERY = hn.suite("benchmarks")
#: Each stage of a long run has a seed of its own, and resumes the proof of the stage before.
#: To give the instances that are still open more time, add a seed.
STAGE_SEEDS, STAGE_SECONDS = (3,), 900
PROOF_STORE = Path("build/proofs")
#: The limit of the single stage at 160 streams, which is for the cuts.
CUTS_SECONDS = 180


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
    """The search on the 48 smaller instances, for a second, with three seeds."""
    write("second", study(hn.suite("literature"), "auto", [0, 1, 2], time_limit=1, cores=2))


def minute() -> None:
    """The search, for a minute on two cores."""
    write("minute", study(EVERY, "auto", time_limit=60, cores=2))


def highs() -> None:
    """HiGHS on the plain transshipment MILP, likewise."""
    write("highs", study(EVERY, "transshipment", time_limit=60, cores=2))


def seeds() -> None:
    """Two more seeds, on the instances that the literature leaves open."""
    write("seeds", study(left_open(), "auto", [1, 2], time_limit=60, cores=2))


def _certified(name: str) -> Callable[..., hn.Solution]:
    def run(instance: hn.Instance, time_limit: float, workers: int, seed: int) -> hn.Solution:
        store, path = PROOF_STORE / name, LARGE_CERTIFICATES / f"{name}.bz2"
        return hn.solve(
            instance,
            time_limit=time_limit,
            workers=workers,
            seed=seed,
            store=store,
            certificate=path,
        )

    return run


def long() -> None:
    """A long run on two cores, with a certificate, on each instance that no minute's run closes."""
    is_closed = pd.concat([read("minute"), read("seeds")]).groupby("instance").optimal.any()
    still_open = [name for name in EVERY if not is_closed[name]]
    stages = []
    for seed in STAGE_SEEDS:
        for name in still_open.copy():
            is_large = name in hn.suite("large_scale")
            limit = CUTS_SECONDS if is_large else STAGE_SECONDS
            stage = study(name, {"auto": _certified(name)}, [seed], time_limit=limit, cores=2)
            stages.append(stage)
            write("long", pd.concat(stages))
            if is_large or stage.optimal.all():
                still_open.remove(name)


if __name__ == "__main__":
    for part in sys.argv[1:]:
        parts = (heuristics, sizes, bigm, models, second, minute, highs, seeds, long)
        {f.__name__: f for f in parts}[part]()
