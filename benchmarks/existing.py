"""Audit, edit, rate and retrofit existing networks, against figures from other programs."""

import json
import math
import os
import re
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd

import hensnb as hn
from benchmarks.as_built import judged, worn_plant
from benchmarks.common import RESULTS, peak_memory
from benchmarks.every_change import best_single_change, poor_network
from hensnb.io.design_file import from_document, to_document
from hensnb.runtime.clock import Clock
from hensnb.runtime.files import write_atomically
from hensnb.runtime.machine import provenance
from hensnb.runtime.resources import DATA
from hensnb.synthesis.design import warm_up_kernels

Row = dict[str, Any]
COSTS = hn.Costs(12_000, 150, 1, yearly=True, added_area=hn.Costs(fixed=0))
#: What a moved exchanger costs in a year, where moves are allowed: half a new one's fixed cost.
REPIPE = 6000
RANDOM_NETWORKS = 300
CRUDE_UNIT = "tests/samples/existing/cdu.xlsx"


@cache
def plant(name: str) -> hn.Design:
    folder = DATA / "existing"
    return hn.read_network(folder / f"{name}-network.csv", hn.read(folder / f"{name}.csv"))


def expected(work: str) -> Iterator[tuple[str, str, float]]:
    """Yield the plant, the item and the value of each expected figure of one kind."""
    table = pd.read_csv(DATA / "existing" / "expected.csv", dtype={"item": str})
    yield from table[table.work == work][["plant", "item", "value"]].itertuples(index=False)


def row(work: str, name: str, item: str, found: Any, wanted: float = math.nan, **more: Any) -> Row:
    return {"work": work, "plant": name, "item": item, "found": found, "expected": wanted, **more}


def audits_and_ratings() -> Iterator[Row]:
    for name, item, value in expected("audit"):
        audit = hn.audit(plant(name))
        totals = {
            "heating": audit.network.hot_utility,
            "heating target": audit.targets.hot_utility,
            "hot pinch": audit.pinches[0].hot,
            "cold pinch": audit.pinches[0].cold,
            "utility cost": audit.network.utility_cost,
        }
        yield row("audit", name, item, {**totals, **audit.cross_pinch()}[item], value)
    for name, item, value in expected("rating"):
        (case,) = hn.rate(plant(name), {"C2": {"cp": 66}, "H1": {"t_supply": 270}})
        yield row("rating", name, item, case.exchanger(item).load, value)


def retrofits(seed: int) -> Iterator[Row]:
    """Each plant has 9.5 s, so that both take under 20 s with their checks."""
    settings: dict[str, dict[str, Any]] = {
        "new exchangers": {"costs": COSTS, "splits": False},
        "moves and splits": {"costs": replace(COSTS, repipe=REPIPE, split=0)},
    }
    for work, own in settings.items():
        for name in ("four-streams", "crude"):
            clock = Clock()
            limits: Row = {"full_glide": True, "count_area": False, "time_limit": 9.5}
            options = hn.retrofit(plant(name), 3, seed=seed, progress=False, **limits, **own)
            for _, item, value in (entry for entry in expected("retrofit") if entry[0] == name):
                option = options[int(item)]
                timing = {"seconds": clock.elapsed, "found_at": option.trace[-2].seconds}
                yield row(work, name, item, option.total_annual_cost, value, seed=seed, **timing)


def single_changes(count: int = 24) -> Iterator[Row]:
    """Compare a second of search with a trial of every change, on plants that one can improve."""
    seed = 0
    while count:
        seed += 1
        network = poor_network(2, 2, 6, seed, spare=1.0)
        if hn.audit(network).excess_heating < 0.2 * network.hot_utility or network.count < 6:
            continue
        costs = hn.Costs(4000, 60, 1, yearly=True, split=500, repipe=1500, cleaning=1000)
        costs = replace(costs, added_area=hn.Costs(fixed=2500 * (count % 2)))
        option = hn.retrofit(network, 1, costs=costs, time_limit=1, progress=False)[1]
        kind = option.changes[0].kind if option.changes else "none"
        least = best_single_change(network, costs)
        yield row("one change", network.problem.name, kind, option.total_annual_cost, least)
        count -= 1


def large_plant(seed: int) -> Iterator[Row]:
    network = poor_network(20, 20, 60, seed)
    name = f"{len(network.problem.streams)} streams, {network.count} exchangers"
    flows = {s.name: {"flow": 1.1 if s.kind == "cold" else 0.95} for s in network.problem.streams}
    smallest = min((e for e in network.exchangers if e.id[0] == "X"), key=lambda e: e.load)
    steps: dict[str, Callable[[], Any]] = {
        "audit": lambda: hn.audit(network),
        "edit": lambda: hn.set_load(network, smallest.id, smallest.load / 2),
        "rating": lambda: hn.rate(network, flows),
    }
    for item, step in steps.items():
        clock = Clock()
        step()
        yield row("large", name, item, math.nan, seed=seed, seconds=clock.elapsed)
    costs = hn.Costs(10_000, 600, 0.8, yearly=True, split=0, repipe=5000)
    for search_seed in range(2):
        clock = Clock()
        with peak_memory() as peak:
            options = hn.retrofit(
                network, costs=costs, time_limit=58, seed=search_seed, progress=False
            )
        figures: Row = {
            "seconds": clock.elapsed,
            "peak_mb": max(peak),
            "today": network.utility_cost,
        }
        yield row("large", name, "retrofit", options[3].total_annual_cost, seed=seed, **figures)


def _as_built(seed: int) -> list[Row]:
    """Have the judge apply each option's work list, and compare its saving with the promise."""
    warnings.simplefilter("ignore", hn.HensnbWarning)
    network, costs = worn_plant(seed)
    options = hn.retrofit(
        network, costs=costs, count_area=seed % 3 > 0, moves=3000, workers=1, progress=False
    )
    name, rows = network.problem.name, []
    for number, option in enumerate(options):
        saving, _ = judged(network, option)
        rows.append(row("as built", name, str(number), saving, option.saving or 0))
    return rows


def as_built() -> Iterator[Row]:
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for rows in pool.map(_as_built, range(RANDOM_NETWORKS)):
            yield from rows


def crude_unit(seed: int) -> Iterator[Row]:
    """Retrofit a fouled crude unit. The judge reads names of one word, so it gets those."""
    stated = hn.read_network(CRUDE_UNIT, hn.read(CRUDE_UNIT))
    document = json.dumps(to_document(stated))
    for name in {*(m.name for m in stated.problem.members), *stated.today}:
        document = document.replace(json.dumps(name), json.dumps(re.sub(r"\W", "_", name)))
    network = from_document(json.loads(document), "The crude unit")
    costs = hn.Costs(40_000, 500, 1, interest=0.1, years=5, hours=8000)
    clock = Clock()
    option = hn.retrofit(network, 3, costs=costs, seed=seed, progress=False)[3]
    seconds, (saving, _) = clock.elapsed, judged(network, option)
    yield row("crude unit", "cdu", "3", saving, option.saving or 0, seed=seed, seconds=seconds)


def scale_of_ratings() -> Iterator[Row]:
    """Rate a site and a tenth of it, each with every flow changed, and refuse a larger one."""
    for streams, exchangers in ((10, 33), (100, 335)) * 3:
        network = poor_network(streams, streams, exchangers, 1)
        rng = np.random.default_rng(0)
        flows = {s.name: {"flow": rng.uniform(0.8, 1.2)} for s in network.problem.streams}
        clock = Clock()
        hn.rate(network, flows)
        yield row("scale", str(network.count), "rating", math.nan, seconds=clock.elapsed)
    network = poor_network(400, 400, 1100, 1)
    for item, step in (("rate", hn.rate), ("edit", lambda n: hn.remove_exchanger(n, "X1"))):
        clock = Clock()
        try:
            step(network)
        except hn.errors.LimitError:
            yield row("refusal", str(network.count), item, math.nan, seconds=clock.elapsed)


def random_networks() -> Iterator[Row]:
    """Run the property tests on many more networks than the test suite does."""
    command = [sys.executable, "-m", "pytest", "-q", "tests/retrofitting/test_random_networks.py"]
    command += ["-n", "2", "-k", "not work_list"]  # `as_built` does that
    environment = os.environ | {"HENSNB_EXAMPLES": str(RANDOM_NETWORKS)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    print(done.stdout)
    failures = sum(line.startswith(("FAILED", "ERROR")) for line in done.stdout.splitlines())
    yield row("random", f"{RANDOM_NETWORKS} networks", "failures", failures or done.returncode, 0)


if __name__ == "__main__":
    warm_up_kernels()
    warnings.simplefilter("ignore", hn.HensnbWarning)
    parts = [audits_and_ratings(), *map(retrofits, range(3)), *map(crude_unit, range(3))]
    parts += [*map(large_plant, (1, 2)), scale_of_ratings(), single_changes(), as_built()]
    rows = [entry for part in (*parts, random_networks()) for entry in part]
    table = pd.DataFrame(rows).assign(**provenance())
    write_atomically(RESULTS / "existing.csv", table.to_csv(index=False, float_format="%.9g"))
