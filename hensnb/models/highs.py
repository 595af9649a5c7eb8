"""Run HiGHS on a MILP in a child process, which reports as it goes and can be stopped at once.

Inside one of its long steps, HiGHS heeds neither its clock nor Ctrl-C. The child imports this
module and not CVXPY, so it starts in a fraction of a second.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hensnb.bounds.proof import Ending
from hensnb.core.arrays import Floats, Ints

ENDINGS = {
    "kOptimal": Ending.OPTIMAL,
    "kInfeasible": Ending.INFEASIBLE,
    "kUnbounded": Ending.UNBOUNDED,
    "kTimeLimit": Ending.LIMIT,
    "kSolutionLimit": Ending.LIMIT,  # the limit on nodes
}


class Report(NamedTuple):
    """What a solver would say if it stopped now, with any new solution ``x``."""

    ending: Ending
    bound: float
    x: Floats | None = None
    last: bool = False


@dataclass
class HighsJob:
    """A model as CVXPY compiled it, with HiGHS's options."""

    cost: Floats
    columns: tuple[Ints, Ints, Floats]
    row_bounds: tuple[Floats, Floats]
    column_bounds: tuple[Floats, Floats]
    binaries: Ints
    options: dict[str, Any]

    @classmethod
    def of(cls, data: dict[str, Any], options: dict[str, Any]) -> "HighsJob":
        matrix, upper, size = data["A"].tocsc(), data["b"], len(data["c"])
        lower = np.where(np.arange(len(upper)) < data["dims"].zero, upper, -np.inf)
        low, high = (
            np.full(size, default) if data[key] is None else data[key].copy()
            for key, default in (("lower_bounds", -np.inf), ("upper_bounds", np.inf))
        )
        binaries = np.sort(data["bool_vars_idx"])
        low[binaries], high[binaries] = 0, 1
        columns = (matrix.indptr, matrix.indices, matrix.data)
        return cls(data["c"], columns, (lower, upper), (low, high), binaries, options)

    def __call__(self, send: Any) -> None:
        import highspy

        lp = highspy.HighsLp()
        lp.num_col_, lp.num_row_ = len(self.cost), len(self.row_bounds[0])
        lp.col_cost_ = self.cost
        lp.col_lower_, lp.col_upper_ = self.column_bounds
        lp.row_lower_, lp.row_upper_ = self.row_bounds
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = self.columns
        kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
        lp.integrality_ = [kinds[b] for b in np.isin(range(lp.num_col_), self.binaries).tolist()]
        highs = highspy.Highs()
        for name, value in {"output_flag": False, **self.options}.items():
            highs.setOptionValue(name, value)
        highs.passModel(lp)
        sent = -math.inf

        def on_progress(event: Any) -> None:
            nonlocal sent
            if sent + 0.01 < event.data_out.mip_dual_bound < math.inf:
                sent = event.data_out.mip_dual_bound
                send(Report(Ending.LIMIT, sent))

        def on_solution(event: Any) -> None:
            send(Report(Ending.LIMIT, sent, np.array(event.data_out.mip_solution)))

        highs.cbMipInterrupt.subscribe(on_progress)
        highs.cbMipImprovingSolution.subscribe(on_solution)
        highs.run()
        ending, info = ENDINGS.get(highs.getModelStatus().name, Ending.UNCLEAR), highs.getInfo()
        x = np.array(highs.getSolution().col_value) if info.primal_solution_status == 2 else None
        send(Report(ending, info.mip_dual_bound, x, last=True))
