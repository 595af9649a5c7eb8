"""Each solver's own interface: its names for its options, and its codes for how a solve ended.

CVXPY's status is not enough. It calls Gurobi's timeout "infeasible, inaccurate", and a stop on the
gap "optimal". HiGHS checks neither its clock nor Ctrl-C inside a long step, so a `HighsJob` runs it
in a child process. That imports this module and not CVXPY, and starts in a fraction of a second.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from hensnb.core import Floats, Ints
from hensnb.core.proof import SolverStatus, rounded_up, solver_bound
from hensnb.errors import NoSolutionError, SolverError
from hensnb.runtime.processes import Send

#: HiGHS's code for a solution that is feasible.
_FEASIBLE_SOLUTION = 2


class SolverResult(NamedTuple):
    """How a solve ended. Variable values mean something only if ``found``."""

    status: SolverStatus
    found: bool
    #: The solver's lower bound on the objective of a minimisation.
    reported: float | None = None
    #: The nodes of branch and bound, as the solver counts them. It is None for an LP.
    nodes: int | None = None
    #: From a child process, whose variables the parent cannot see: the values of a new solution.
    x: Floats | None = None

    @property
    def bound(self) -> float:
        """What is proved of that least value: +inf if there is no solution, -inf if nothing."""
        return solver_bound(self.status, self.reported)

    @property
    def integer_bound(self) -> int:
        """The bound on a count, or zero if there is no finite one."""
        return rounded_up(self.bound)

    @property
    def timed_out(self) -> bool:
        return self.status is SolverStatus.LIMIT

    def require(self) -> "SolverResult":
        """Return this result, or raise if it has no values."""
        if self.found:
            return self
        if self.timed_out:
            raise NoSolutionError(
                "The solver found no solution within the time limit. Raise time_limit, or use "
                "method='auto', which always has a network to return."
            )
        raise SolverError(
            f"The solver gave no solution of a feasible model (its status was {self.status.name}). "
            "That points to heats of very different sizes, or to a limit of its licence. Use "
            "method='auto' with solver='HIGHS', which works in exact integers."
        )


class HighsJob:
    """The ``data`` of a model as CVXPY compiled it, in plain arrays, with HiGHS's options."""

    def __init__(self, data: dict[str, Any], options: dict[str, Any]) -> None:
        self.cost, self.options = data["c"], options
        #: A MIP start: some columns, and their values. HiGHS works out the other columns.
        self.start: tuple[Ints, Floats] | None = None
        matrix, most, size = data["A"].tocsc(), data["b"], len(self.cost)
        self.columns = matrix.indptr, matrix.indices, matrix.data
        self.row_bounds = np.where(np.arange(len(most)) < data["dims"].zero, most, -np.inf), most
        is_binary = np.isin(np.arange(size), data["bool_vars_idx"])
        self.is_integer = is_binary | np.isin(np.arange(size), data["int_vars_idx"])
        self.lower, self.upper = np.where(is_binary, 0, -np.inf), np.where(is_binary, 1, np.inf)
        if data["lower_bounds"] is not None:
            self.lower = np.maximum(self.lower, data["lower_bounds"])
        if data["upper_bounds"] is not None:
            self.upper = np.minimum(self.upper, data["upper_bounds"])

    def to_lp(self) -> Any:
        """Return the model as a ``highspy.HighsLp``."""
        import highspy

        lp = highspy.HighsLp()
        lp.num_col_, lp.num_row_ = len(self.cost), len(self.row_bounds[0])
        lp.col_cost_, lp.col_lower_, lp.col_upper_ = self.cost, self.lower, self.upper
        lp.row_lower_, lp.row_upper_ = self.row_bounds
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = self.columns
        if self.is_integer.any():
            kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
            lp.integrality_ = [kinds[is_integer] for is_integer in self.is_integer.tolist()]
        return lp

    def __call__(self, send: Send | None = None) -> SolverResult:
        """Solve the MILP, and ``send`` a report whenever it has got further."""
        import highspy

        highspy.Highs.resetGlobalScheduler(True)  # or the first thread count would stick
        highs = highspy.Highs()
        for name, value in {"log_to_console": False, **self.options}.items():
            highs.setOptionValue(name, value)
        highs.passModel(self.to_lp())
        if self.start is not None:
            columns, values = self.start
            highs.setSolution(len(columns), columns.astype(np.int32), values)
        if send is not None:
            _report_progress(highs, send)
        highs.run()
        status = _HIGHS.get(highs.getModelStatus().name, SolverStatus.UNCLEAR)
        info = highs.getInfo()
        found = info.primal_solution_status == _FEASIBLE_SOLUTION
        x = np.array(highs.getSolution().col_value) if found else None
        return SolverResult(status, found, info.mip_dual_bound, max(info.mip_node_count, 0), x)


def _report_progress(highs: Any, send: Send) -> None:
    """Send each better solution, and the bound and the nodes when either has grown a little."""
    sent, nodes = -math.inf, 0

    def on_progress(event: Any) -> None:
        nonlocal sent, nodes
        bound, searched = event.data_out.mip_dual_bound, event.data_out.mip_node_count
        if bound < math.inf and (bound > sent + 0.01 or searched > 1.01 * nodes):
            sent, nodes = bound, searched
            send(SolverResult(SolverStatus.LIMIT, False, sent, nodes))

    def on_solution(event: Any) -> None:
        x = np.array(event.data_out.mip_solution)
        send(SolverResult(SolverStatus.LIMIT, True, sent, nodes, x))

    highs.cbMipInterrupt.subscribe(on_progress)
    highs.cbMipImprovingSolution.subscribe(on_solution)


def _table(**codes: tuple[Any, ...]) -> dict[Any, SolverStatus]:
    return {code: SolverStatus[name] for name, own in codes.items() for code in own}


_HIGHS = _table(
    OPTIMAL=("kOptimal",),
    INFEASIBLE=("kInfeasible",),
    UNBOUNDED=("kUnbounded",),
    LIMIT=("kTimeLimit", "kSolutionLimit", "kObjectiveTarget"),  # the second is the limit on nodes
)
_SCIP = _table(
    OPTIMAL=("optimal", "gaplimit"),
    INFEASIBLE=("infeasible",),
    UNBOUNDED=("unbounded",),
    LIMIT=(
        "timelimit",
        "nodelimit",
        "totalnodelimit",
        "stallnodelimit",
        "sollimit",
        "bestsollimit",
        "primallimit",
        "duallimit",
    ),
    INTERRUPTED=("userinterrupt",),
)
_GUROBI = _table(
    OPTIMAL=(2,), INFEASIBLE=(3,), UNBOUNDED=(5,), LIMIT=(7, 8, 9, 10, 15, 16), INTERRUPTED=(11,)
)
# CPLEX numbers the statuses of an LP from 1, and those of a MILP from 101.
_CPLEX = _table(
    OPTIMAL=(1, 101, 102),
    INFEASIBLE=(3, 103),
    UNBOUNDED=(2, 118),
    LIMIT=(11, 104, 105, 106, 107, 108),
    INTERRUPTED=(13, 113, 114),
)


def _read_highs(raw: dict[str, Any]) -> SolverResult:
    """Only an LP comes through CVXPY. A MILP is a `HighsJob`."""
    status = _HIGHS.get(raw["model_status"], SolverStatus.UNCLEAR)
    return SolverResult(status, raw["info"].primal_solution_status == _FEASIBLE_SOLUTION)


def _read_scip(raw: dict[str, Any]) -> SolverResult:
    model = raw["model"]
    # CVXPY misaligns SCIP's duals after dropping empty rows, and calls a node limit an error.
    raw.pop("eq_dual", None)
    raw.pop("ineq_dual", None)
    raw["status"] = "optimal_inaccurate"
    status = _SCIP.get(model.getStatus(), SolverStatus.UNCLEAR)
    return SolverResult(status, model.getNSols() > 0, model.getDualbound(), model.getNTotalNodes())


def _read_gurobi(raw: dict[str, Any]) -> SolverResult:
    model, bound, nodes = raw["model"], None, None
    with suppress(AttributeError):  # it has neither until it has started
        bound, nodes = model.ObjBound, int(model.NodeCount)
    status = _GUROBI.get(model.Status, SolverStatus.UNCLEAR)
    return SolverResult(status, model.SolCount > 0, bound, nodes)


def _read_cplex(raw: dict[str, Any]) -> SolverResult:
    from cplex.exceptions import CplexError

    solution, bound, nodes = raw["model"].solution, None, None
    with suppress(CplexError):
        bound = solution.MIP.get_best_objective()
        nodes = solution.progress.get_num_nodes_processed()
    code = solution.get_status()
    has_solution = code in (1, 101, 102, 104, 105, 107, 113)
    return SolverResult(_CPLEX.get(code, SolverStatus.UNCLEAR), has_solution, bound, nodes)


def _set_in_highs(name: str, value: Any) -> None:
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
        raise ValueError(name)


def _set_in_scip(name: str, value: Any) -> None:
    import pyscipopt

    pyscipopt.Model().setParam(name, value)


def _set_in_gurobi(name: str, value: Any) -> None:
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        # Gurobi also takes wildcards and stray underscores, which could hide a cutoff.
        if model.getParamInfo(name)[0].lower() != name.lower():
            raise ValueError(name)
        model.setParam(name, value)


def _set_in_cplex(name: str, value: Any) -> None:
    import cplex

    with cplex.Cplex() as model:
        attrgetter(name)(model.parameters).set(value)


class Dialect(NamedTuple):
    """The package that installs one solver, how to talk to it, and what it calls each option."""

    package: str
    #: Reads the raw answer that CVXPY got from the solver.
    read: Callable[[dict[str, Any]], SolverResult]
    #: Sets one option on an empty model, and raises if it cannot.
    try_option: Callable[[str, Any], None]
    #: The keyword of ``cvxpy.Problem.solve`` that holds its options, if they are not given singly.
    group: str | None
    time_limit: str
    gap: str
    threads: str
    nodes: str
    seed: str
    feasibility_tolerance: str | None

    def keywords(self, own: Mapping[str, Any], **values: Any) -> dict[str, Any]:
        """Return keyword arguments of ``cvxpy.Problem.solve``. A value of None is left out.

        The options in ``own`` have the solver's names already. They override the others, except
        that the shorter of two time limits holds.
        """
        options = {}
        for field, value in values.items():
            name = getattr(self, field)
            if name is not None and value is not None:
                options[name] = value
        for name, value in own.items():
            if name.lower() == self.time_limit.lower():
                options[self.time_limit] = min(float(value), options.get(self.time_limit, math.inf))
            else:
                options[name] = value
        return {self.group: options} if self.group else options


DIALECTS = {
    "HIGHS": Dialect(
        package="highspy",
        read=_read_highs,
        try_option=_set_in_highs,
        group=None,
        time_limit="time_limit",
        gap="mip_rel_gap",
        threads="threads",
        nodes="mip_max_nodes",
        seed="random_seed",
        feasibility_tolerance=None,  # its default is tight enough for the scaled models
    ),
    "SCIP": Dialect(
        package="pyscipopt",
        read=_read_scip,
        try_option=_set_in_scip,
        group="scip_params",
        time_limit="limits/time",
        gap="limits/gap",
        threads="lp/threads",
        nodes="limits/nodes",
        seed="randomization/randomseedshift",
        feasibility_tolerance="numerics/feastol",
    ),
    "GUROBI": Dialect(
        package="gurobipy",
        read=_read_gurobi,
        try_option=_set_in_gurobi,
        group=None,
        time_limit="TimeLimit",
        gap="MIPGap",
        threads="Threads",
        nodes="NodeLimit",
        seed="Seed",
        feasibility_tolerance="FeasibilityTol",
    ),
    "CPLEX": Dialect(
        package="cplex",
        read=_read_cplex,
        try_option=_set_in_cplex,
        group="cplex_params",
        time_limit="timelimit",
        gap="mip.tolerances.mipgap",
        threads="threads",
        nodes="mip.limits.nodes",
        seed="randomseed",
        feasibility_tolerance="simplex.tolerances.feasibility",
    ),
}

#: The solvers of CVXPY that end an LP at a vertex. The others use interior-point or first-order
#: methods, which spread the heat over all optimal flows, and leave a trace of it everywhere else.
VERTEX_SOLVERS = (*DIALECTS, "SCIPY", "CBC", "COPT", "GLOP", "GLPK", "GLPK_MI", "MOSEK", "XPRESS")
