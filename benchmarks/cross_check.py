"""Have SCIP confirm each instance that we close and the literature leaves open.

SCIP first gets the tightened flow MILP with one match too few. If that is too slow, it gets our
cuts and a feasibility check, which tests our simplex and tree search but shares the cuts.
"""

import math
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from pyscipopt import SCIP_RESULT, Conshdlr, Model, quicksum

import hensnb as hn
from benchmarks.common import STORE, best_runs, write
from hensnb.bounds.blocks import EFFORT
from hensnb.bounds.sections import sections
from hensnb.io.files import write_atomically
from hensnb.kernels.master.lp import FILLED
from hensnb.models.matches import tightened_model
from hensnb.models.solver import Solver
from hensnb.network import Network
from hensnb.resources import DATA
from hensnb.search.master import Master

FLOW_SECONDS, CUT_SECONDS = 10, 150


class AllHeatFlows(Conshdlr):
    """Reject a set of matches that leaves heat undelivered, and demand a pair across its cut."""

    def __init__(self, instance: hn.Instance, y: dict[tuple[int, int], Any]) -> None:
        self.instance, self.y = instance, y

    def _network(self, solution: Any) -> Network:
        chosen = [pair for pair, v in self.y.items() if self.model.getSolVal(solution, v) > 0.5]
        return Network.of(self.instance, chosen)

    def conscheck(self, _: Any, solution: Any, *__: Any) -> dict[str, Any]:
        feasible = self._network(solution).feasible
        return {"result": SCIP_RESULT.FEASIBLE if feasible else SCIP_RESULT.INFEASIBLE}

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        if (network := self._network(None)).feasible:
            return {"result": SCIP_RESULT.FEASIBLE}
        shares = np.minimum(network.reliefs(self.instance.allowed) / network.undelivered * 1.001, 1)
        self.model.addCons(quicksum(shares[p] * v for p, v in self.y.items() if shares[p]) >= 1)
        return {"result": SCIP_RESULT.CONSADDED}

    def consenfops(self, *_: Any) -> dict[str, Any]:
        return self.consenfolp()

    def conslock(self, _: Any, __: Any, down: int, up: int) -> None:
        for v in self.y.values():
            self.model.addVarLocks(v, down, up)


def by_cuts(instance: hn.Instance, most: int) -> str:
    master = Master(instance, sections(instance, EFFORT))
    master.ask(most)
    master.step(3000)
    model = Model()
    model.hideOutput()
    y = {(i, j): model.addVar(vtype="B", obj=1) for i, j in master.pairs.tolist()}
    model.addCons(quicksum(y.values()) <= most)
    for row, need in zip(
        master.pool.rows[: master.pool.counters[FILLED]].tolist(), master.pool.needs, strict=False
    ):
        cut = quicksum(a * v for a, v in zip(row, y.values(), strict=True) if a) >= need
        model.addCons(cut, initial=False, removable=True)
    model.includeConshdlr(
        AllHeatFlows(instance, y), "flow", "", enfopriority=-9, chckpriority=-9, needscons=False
    )
    model.setParams(
        {
            "limits/time": CUT_SECONDS,
            "misc/usesymmetry": 0,
            "misc/allowstrongdualreds": False,
            "misc/allowweakdualreds": False,
        }
    )
    model.optimize()
    return (
        "REFUTED"
        if model.getNSols()
        else "confirmed"
        if model.getStatus() == "infeasible"
        else "out of time"
    )


def check(name: str, count: int) -> list[Any]:
    """Return the verdict on there being no network with fewer matches. It is kept for a rerun."""
    kept = STORE / "cross-check" / f"{name}-{count}.csv"
    if not kept.exists():
        instance, start = hn.load(name), time.perf_counter()
        model = tightened_model(instance, sections(instance, EFFORT))
        model.require_at_most(count - 1)
        outcome = Solver("SCIP", FLOW_SECONDS).run(model.problem())
        if outcome.found or outcome.bound == math.inf:
            route, verdict = "tightened MILP", "REFUTED" if outcome.found else "confirmed"
        else:
            route, verdict = "our cuts", by_cuts(instance, count - 1)
        write_atomically(
            kept, f"{name},{count},{route},{verdict},{time.perf_counter() - start:.0f}"
        )
    return kept.read_text().split(",")


if __name__ == "__main__":
    known = pd.read_csv(DATA / "reference" / "best_known.csv", index_col="instance")
    best = best_runs()
    closed = best[(best.matches == best.lower_bound) & (known.lower < known.upper)[best.index]]
    with ProcessPoolExecutor(2) as pool:
        rows = list(pool.map(check, closed.index, closed.matches))
    write(
        "cross-check",
        pd.DataFrame(rows, columns=["instance", "matches", "model", "verdict", "seconds"]),
    )
