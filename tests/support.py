"""Random instances, and an exact optimum that shares nothing with the package."""

import io
import signal
from itertools import combinations
from pathlib import Path

import cvxpy as cp
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import strategies as st

import hensnb as hn
from hensnb.runtime.resources import DATA
from hensnb.studies.results import frame_of
from hensnb.studies.store import Store

SAMPLES = Path(__file__).parent / "samples"
KINDS = ("plain", "pinched", "near-tie", "tiny")
seeds = st.integers(0, 2**31)
_INSTALLED = cp.installed_solvers()
#: `make test` uses HiGHS, and `make test-slow` the other solvers that are installed.
SOLVERS = ["HIGHS"] + [
    pytest.param(
        name,
        marks=[
            pytest.mark.slow,
            pytest.mark.skipif(name not in _INSTALLED, reason="not installed"),
        ],
    )
    for name in ("SCIP", "GUROBI", "CPLEX")
]


def read_store(folder):
    """Return every run in a study's store, as a table."""
    return frame_of(Store(folder).records())


def seeds_in_two_parts(count, first=None):
    """Give a test its ``seeds``: a ``first`` part in `make test`, and the rest as a slow test."""
    first = first or count // 3
    quick = pytest.param(range(first), id="first")
    rest = pytest.param(range(first, count), id="rest", marks=pytest.mark.slow)
    return pytest.mark.parametrize("seeds", [quick, rest])


def reference(name):
    return pd.read_csv(DATA / "reference" / f"{name}.csv", index_col="instance")


def random_instance(seed, kind="plain", most=4, k=None):
    """Add up random downhill transfers, so that the instance is feasible by construction."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, most + 1, 2)
    k = k or int(rng.integers(1, 6))
    supply, demand = np.zeros((n, k)), np.zeros((m, k))
    section = np.cumsum(rng.random(k) < (0.6 if kind == "pinched" else 0.15))
    scale = 10.0 ** -rng.integers(0, 6, n + m) if kind == "tiny" else np.ones(n + m)
    for step in range(max(n, m) + rng.integers(0, 3 * most)):
        i, j = (step % n, step % m) if step < max(n, m) else (rng.integers(n), rng.integers(m))
        s = rng.integers(k)
        t = rng.choice(np.flatnonzero((section == section[s]) & (np.arange(k) >= s)))
        q = rng.integers(1, 7) * min(scale[i], scale[n + j])
        if kind == "near-tie" and step >= max(n, m) and rng.random() < 0.4:
            q = 10.0 ** -rng.integers(3, 6)
        supply[i, s] += q
        demand[j, t] += q
    return hn.Instance(supply[rng.permutation(n)], demand)


def instances(most=4, k=None, kinds=KINDS):
    return st.builds(random_instance, seeds, st.sampled_from(kinds), st.just(most), st.just(k))


def _cuts(instance):
    """Every choice of an interval for each cold stream, and the demand above it."""
    levels = np.indices((instance.k + 1,) * instance.m).reshape(instance.m, -1).T
    above = np.pad(np.cumsum(instance.demand, axis=1), ((0, 0), (1, 0)))
    return levels, above[np.arange(instance.m), levels].sum(axis=1)


def _offered(instance, levels, i, partners):
    above = np.append(0, np.cumsum(instance.supply[i]))
    return above[levels[:, list(partners)].max(axis=1, initial=0)]


def undelivered(instance, pairs):
    """Hall's condition: the worst excess of some demand over the supply that can reach it."""
    levels, wanted = _cuts(instance)
    for i in range(instance.n):
        wanted = wanted - _offered(instance, levels, i, [j for h, j in pairs if h == i])
    return wanted.max()


def feasible_sets(instance):
    """Return every feasible set of matches in which no hot stream is idle."""
    levels, wanted = _cuts(instance)
    options = []
    for i in range(instance.n):
        allowed = np.flatnonzero(instance.allowed[i]).tolist()
        sets = [c for size in range(1, len(allowed) + 1) for c in combinations(allowed, size)]
        options.append([(c, _offered(instance, levels, i, c)) for c in sets])
    if not all(options):
        return []
    best = [offers[-1][1] for offers in options]
    found = []

    def extend(i, chosen, left):
        if (left - sum(best[i:])).max() > 1e-9 * instance.total:
            return
        if i == instance.n:
            found.append(frozenset(chosen))
            return
        for partners, offer in options[i]:
            extend(i + 1, chosen + [(i, j) for j in partners], left - offer)

    extend(0, [], wanted)
    return found


def brute_force(instance):
    return min(map(len, feasible_sets(instance)), default=None)


def heed_interrupts():
    """For a child process: one started from a background job would ignore Ctrl-C."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def two_sheet_workbook(typo="8O"):
    """Return a workbook with two plants and an unknown header. Winter needs 120 kW and 80 kW."""
    book = openpyxl.Workbook()
    del book["Sheet"]
    for title, supply in (("Summer", 95), ("Winter", typo)):
        tab = book.create_sheet(title)
        tab.append(["ΔTmin", 10])
        tab.append(["Stream", "Supply (°C)", "Target (°C)", "Strength"])
        tab.append(["Product", 150, 50, 2])
        tab.append(["Feed", supply, 160, 3])
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def local_cluster(workers):
    from distributed import LocalCluster

    ports = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    return LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", **ports)
