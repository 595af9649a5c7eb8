"""SCIP's search along the hints. A false hint can make it fail, but never make it agree."""

from typing import Any, NamedTuple

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, Conshdlr, Model

from benchmarks.replay.hints import Hint
from benchmarks.replay.rows import Rows
from hensnb.core.arrays import Floats

#: The most rows added before SCIP solves its LP again.
BATCH = 40


class Place(NamedTuple):
    """What guides one of SCIP's nodes. Off the recorded tree, a hint gives no branch of its own."""

    hint: Hint
    on_tree: bool = True


class Guide(Conshdlr):
    """Adds violated rows, and picks the variable to branch on. SCIP alone prunes nodes."""

    def __init__(self, rows: Rows, y: list[Any], root: Hint) -> None:
        self.rows, self.y = rows, y
        #: Whether the hints ran out at a node that SCIP could not prune.
        self.stuck = False
        self.places = {1: Place(root)}
        self.loaded, self.matrix = Hint(), np.empty((0, len(y)))

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        values = np.array([v.getLPSol() for v in self.y])
        number = self.model.getCurrentNode().getNumber()
        while not self._separate(self.places[number].hint, values):
            if (choice := self._choose(self.places[number], values)) is None:
                self.stuck = True
                self.model.interruptSolve()
                return {"result": SCIP_RESULT.INFEASIBLE}
            variable, sides = self.y[choice[0]], choice[1]
            if variable.getLbLocal() == variable.getUbLocal():
                self.places[number] = sides[round(variable.getLbLocal())]
                continue
            down, _, up = self.model.branchVarVal(variable, 0.5)
            self.places |= {down.getNumber(): sides[0], up.getNumber(): sides[1]}
            del self.places[number]
            return {"result": SCIP_RESULT.BRANCHED}
        return {"result": SCIP_RESULT.SEPARATED}

    def _choose(self, place: Place, values: Floats) -> tuple[int, list[Place]] | None:
        """Branch on a variable that an ancestor fixed and SCIP did not, or else as recorded."""
        hint, above = place.hint, place.hint.parent
        while above:
            for j, value in above.fixed.items():
                if abs(values[j] - value) > 1e-6:
                    sides = [place, Place(above, on_tree=False)]
                    return j, sides[::-1] if value else sides
            above = above.parent
        if place.on_tree and hint.children:
            return hint.variable, [Place(child) for child in hint.children]
        return None

    def _separate(self, hint: Hint, values: Floats) -> bool:
        if hint is not self.loaded:
            self.loaded = hint
            self.matrix = np.vstack([self.rows.across(hint.cuts), self.rows.among(hint.sets)])
        activity = self.matrix @ values
        worst = np.argsort(activity)[:BATCH]
        for coefficients in self.matrix[worst[activity[worst] < 1 - 2e-6]].tolist():
            row = self.model.createEmptyRowUnspec(lhs=1, local=True)
            self.model.cacheRowExtensions(row)
            for variable, coefficient in zip(self.y, coefficients, strict=True):
                if coefficient:
                    self.model.addVarToRow(row, variable, coefficient)
            self.model.flushRowExtensions(row)
            self.model.addCut(row, forcecut=True)
            self.model.releaseRow(row)
        return bool((activity < 1 - 2e-6).any())

    def consinitsol(self, _: Any) -> None:
        self.y = [self.model.getTransformedVar(v) for v in self.y]

    def consenfops(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.SOLVELP}

    def conscheck(self, *_: Any) -> dict[str, Any]:
        """Accept nothing here, so that every whole solution reaches `consenfolp`."""
        return {"result": SCIP_RESULT.INFEASIBLE}

    def conslock(self, _: Any, __: Any, down: int, up: int) -> None:
        for v in self.y:
            self.model.addVarLocks(v, down + up, down + up)


def rules_out(rows: Rows, cost: Floats, root: Hint, most: int) -> tuple[bool, int]:
    """Tell whether SCIP finds that no ``most`` matches satisfy the rows, and count its nodes.

    Any positive ``cost`` will do, since the limit is what the dearest ``most`` pairs cost.
    """
    model = Model()
    model.hideOutput()
    y = [model.addVar(vtype="B", obj=c) for c in cost.tolist()]
    model.setObjlimit(np.sort(cost)[::-1][:most].sum() + 1e-4)
    guide = Guide(rows, y, root)
    model.includeConshdlr(guide, "guide", "", enfopriority=1, needscons=False)
    for switch in (model.setPresolve, model.setHeuristics, model.setSeparating):
        switch(SCIP_PARAMSETTING.OFF)
    model.setParams(
        {
            "misc/usesymmetry": 0,
            "conflict/enable": False,
            "nodeselection/dfs/stdpriority": 10**6,
        }
    )
    model.optimize()
    return model.getStatus() == "infeasible" and not guide.stuck, model.getNNodes()
