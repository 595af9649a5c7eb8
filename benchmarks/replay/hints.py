"""Record what our branch and cut does: the cuts it leans on, and where it branches."""

from dataclasses import dataclass, field

import numpy as np

from hensnb.bounds.blocks import EFFORT
from hensnb.bounds.sections import sections
from hensnb.core.arrays import Bools, Ints
from hensnb.core.instance import Instance
from hensnb.kernels.branch_and_cut import lp
from hensnb.search.branch_and_cut import BranchAndCut, Verdict


@dataclass(eq=False)
class Hint:
    """One node of the tree. It names inequalities, but gives no coefficients."""

    parent: "Hint | None" = None
    #: One row for each cut, with an interval for each stream.
    cuts: Ints = field(default_factory=lambda: np.empty((0, 0), dtype=np.int64))
    #: Sets of pairs, of which a network needs a certain number.
    sets: list[Bools] = field(default_factory=list)
    #: Variables that reduced costs fixed here, with their values.
    fixed: dict[int, int] = field(default_factory=dict)
    #: The variable branched on, and the hint for each of its values. A leaf has none.
    variable: int = -1
    children: list["Hint"] = field(default_factory=list)


class Recorder(BranchAndCut):
    """A branch and cut that leaves a tree of hints under ``root``."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance, sections(instance, EFFORT))
        self.root = self.here = Hint()
        self.later: list[Hint] = []

    def rule_out(self, most: int) -> bool:
        """Search the whole tree, and tell whether it has no network with so few matches."""
        self.ask(most)
        while (verdict := self.step(1000)) is Verdict.OPEN:
            pass
        return verdict is Verdict.EXHAUSTED

    def _note(self, hint: Hint, tableau: lp.Tableau) -> None:
        """Keep the tableau's tight and violated rows."""
        size, count = len(self.pairs), tableau.labels[lp.SIZE, 0]
        violated = tableau.labels[lp.BASIC, :count][tableau.levels[:count] < 0]
        labels = np.concatenate([tableau.labels[lp.NONBASIC, :size], violated])
        rows = labels[labels >= size] - size
        origins = self.data.origins[rows]
        hint.cuts = origins[origins[:, -1] >= 0, :-1].astype(np.int16)
        hint.sets = list(self.pool.rows[rows[origins[:, -1] < 0]] > 0)

    def _split(self, variable: int) -> list[Hint]:
        self.here.variable, self.here.children = variable, [Hint(self.here), Hint(self.here)]
        return self.here.children

    def _tighten(self) -> None:
        """Wait for the branch, so that one set of rows explains all that a node fixes."""

    def _branch(self, loose: Ints, value: float) -> None:
        self._note(self.here, self.lp)
        before, depth = self.bounds.copy(), len(self.path)
        super()._tighten()
        changed = np.flatnonzero((before != self.bounds).any(axis=0)).tolist()
        self.here.fixed = {j: int(self.bounds[0, j]) for j in changed}
        before = self.bounds.copy()
        super()._branch(loose, value)
        if len(self.path) > depth:
            waiting, self.here = self._split(self.path[-1].variable)
            self.later.append(waiting)
        else:  # a trial pruned one side
            variable = int((before != self.bounds).any(axis=0).argmax())
            kept, children = int(self.bounds[0, variable]), self._split(variable)
            self._note(children[1 - kept], self.spare)
            self.here = children[kept]

    def _backtrack(self) -> Verdict:
        self._note(self.here, self.lp)
        if self.later:
            self.here = self.later.pop()
        return super()._backtrack()
