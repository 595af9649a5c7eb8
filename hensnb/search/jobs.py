"""What a child process runs: one MILP, reporting as it goes. Imports here stay light."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hensnb.core.arrays import Floats, Ints


class Report(NamedTuple):
    """The model's bound so far (infinite once it is infeasible), and any ``y`` found."""

    bound: float
    y: Floats | None = None
    last: bool = False


# The local search finds the networks, so the solver's time is for the proof alone.
_HIGHS_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}


@dataclass
class HighsJob:
    """A model as CVXPY compiled it. Calling HiGHS directly skips the import, and streams bounds."""

    cost: Floats
    columns: tuple[Ints, Ints, Floats]
    row_bounds: tuple[Floats, Floats]
    column_bounds: tuple[Floats, Floats]
    binaries: Ints

    @classmethod
    def of(cls, problem: Any) -> "HighsJob":
        data, _, _ = problem.get_problem_data("HIGHS")
        matrix, upper, size = data["A"].tocsc(), data["b"], len(data["c"])
        lower = np.where(np.arange(len(upper)) < data["dims"].zero, upper, -np.inf)
        low, high = (
            np.full(size, default) if data[key] is None else data[key].copy()
            for key, default in (("lower_bounds", -np.inf), ("upper_bounds", np.inf))
        )
        binaries = np.sort(data["bool_vars_idx"])
        low[binaries], high[binaries] = 0, 1
        columns = (matrix.indptr, matrix.indices, matrix.data)
        return cls(data["c"], columns, (lower, upper), (low, high), binaries)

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
        for name, value in _HIGHS_OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.passModel(lp)
        sent = -math.inf

        def on_progress(event: Any) -> None:
            nonlocal sent
            if sent + 0.01 < event.data_out.mip_dual_bound < math.inf:
                sent = event.data_out.mip_dual_bound
                send(Report(sent))

        def on_solution(event: Any) -> None:
            send(Report(sent, np.asarray(event.data_out.mip_solution)[self.binaries]))

        highs.cbMipInterrupt.subscribe(on_progress)
        highs.cbMipImprovingSolution.subscribe(on_solution)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            send(Report(math.inf, last=True))
        elif highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            y = np.array(highs.getSolution().col_value)[self.binaries]
            send(Report(highs.getInfo().mip_dual_bound, y, last=True))
        else:
            send(Report(sent, last=True))


@dataclass
class CvxpyJob:
    """A model for any other solver, which reports once, at its end."""

    problem: Any
    y: Any
    solver: Any

    def __call__(self, send: Any) -> None:
        outcome = self.solver.run(self.problem)
        y = self.y.value.ravel(order="F") if outcome.found else None
        send(Report(outcome.bound, y, last=True))
