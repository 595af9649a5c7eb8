"""Run a CVXPY model on any installed solver, and read back only what can be trusted."""

import math
import warnings
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import cvxpy as cp

from hensnb.errors import MissingSolverError, NoSolutionError, SolverError
from hensnb.runtime.clock import Clock

#: The total heat of an LP. Solvers' absolute tolerance (1e-7) is then a tenth of ours.
LP_HEAT = 1e3
#: The total heat of a MILP. Solvers' tolerance (1e-6) is then looser than ours, as a bound needs.
MILP_HEAT = 1e2


@dataclass(frozen=True)
class Outcome:
    """How a solve ended. Variable values mean something only if ``found``."""

    found: bool
    #: A lower bound on a minimisation's objective: +inf if it is infeasible, -inf if unknown.
    bound: float
    timed_out: bool = False
    unbounded: bool = False

    def require(self) -> "Outcome":
        """Return this outcome, or raise if it has no values."""
        if self.found:
            return self
        if self.timed_out:
            raise NoSolutionError(
                "The solver found no solution within the time limit. Raise time_limit, or use "
                "method='auto', which always has a network to return."
            )
        raise SolverError(
            "The solver called a feasible model infeasible, which points to heats of very "
            "different sizes. Use method='auto', which works in exact integers."
        )

    @property
    def whole_bound(self) -> int:
        """The bound on a count, rounded up with a margin for the solver's own error."""
        return math.ceil(self.bound - 1e-3) if math.isfinite(self.bound) else 0


@dataclass(frozen=True)
class Solver:
    """A CVXPY solver's name with its limits: seconds, relative gap, threads and tree nodes."""

    name: str = "HIGHS"
    time_limit: float | None = None
    gap: float = 0.0
    threads: int = 1
    nodes: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        vars(self)["name"] = name = str(self.name).upper()
        if name != "HIGHS" and name not in _installed():
            package = {"SCIP": "pyscipopt", "GUROBI": "gurobipy"}.get(name, name.lower())
            cure = f"Run `pip install {package}`, or choose" if name in _NAMES else "Choose"
            raise MissingSolverError(
                f"The solver {name} is not installed. {cure} one of {', '.join(_installed())}."
            )

    def within(self, seconds: float) -> "Solver":
        """Return this solver with another time limit, which may be infinite."""
        return replace(self, time_limit=max(seconds, 1e-3) if math.isfinite(seconds) else None)

    def options(self) -> dict[str, Any]:
        """Return the limits as keyword arguments of ``cvxpy.Problem.solve``."""
        if self.name not in _NAMES:
            if self.time_limit is not None or self.gap or self.threads != 1:
                raise SolverError(
                    f"hensnb cannot pass a time limit, gap or threads to {self.name}. "
                    f"Leave them out, or choose one of {', '.join(_NAMES)}."
                )
            return {}
        group, *names = _NAMES[self.name]
        values = (self.time_limit, self.gap, self.threads, self.nodes, self.seed)
        given = {k: v for k, v in zip(names, values, strict=True) if k and v is not None}
        return {group: given} if group else given

    def run(self, problem: cp.Problem) -> Outcome:
        """Solve ``problem``, leaving the values in its variables."""
        if self.name == "HIGHS":
            import highspy

            highspy.Highs.resetGlobalScheduler(True)  # or the first thread count would stick
        clock = Clock(self.time_limit)
        try:
            data, chain, inverse = problem.get_problem_data(self.name)
            options = self.within(clock.left).options()
            if self.name == "SCIP" and not problem.is_mixed_integer():
                options["scip_params"]["numerics/feastol"] = 1e-9  # an LP's flows are the answer
            raw = chain.solve_via_data(problem, data, False, False, options)
            if self.name == "SCIP":
                if raw["model"].getNSols() == 0:
                    return _scip_without_solution(raw["model"])
                _mend_scip(raw)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # "may be inaccurate" at any limit
                problem.unpack_results(raw, chain, inverse)
        except cp.SolverError as error:
            raise SolverError(f"{self.name} failed: {error} HIGHS solves every model.") from error
        return self._outcome(problem, raw)

    def _outcome(self, problem: cp.Problem, raw: Any) -> Outcome:
        if problem.status in cp.settings.INF_OR_UNB:
            unbounded = problem.status in (cp.UNBOUNDED, cp.UNBOUNDED_INACCURATE)
            return Outcome(False, -math.inf if unbounded else math.inf, unbounded=unbounded)
        finished = problem.status == cp.OPTIMAL
        if not problem.is_mixed_integer():
            return Outcome(finished, problem.value if finished else -math.inf, not finished)
        found = all(variable.value is not None for variable in problem.variables())
        stats = problem.solver_stats.extra_stats
        # A stop on the gap is also called optimal, so the bound comes from the solver itself.
        if self.name == "HIGHS":
            found, bound = stats.primal_solution_status == 2, stats.mip_dual_bound
        elif self.name == "SCIP":
            bound = raw["model"].getDualbound()
            finished = raw["model"].getStatus() in ("optimal", "gaplimit")
        elif self.name == "GUROBI":
            found, bound = stats.SolCount > 0, stats.ObjBound
        elif self.name == "CPLEX":
            bound = raw["model"].solution.MIP.get_best_objective()
        else:
            bound = -math.inf
        return Outcome(found, bound, not finished)


# Each solver's option group, then its names for time, gap, threads, nodes and seed.
_NAMES = {
    "HIGHS": ("", "time_limit", "mip_rel_gap", "threads", "mip_max_nodes", "random_seed"),
    "SCIP": (
        "scip_params",
        "limits/time",
        "limits/gap",
        "lp/threads",
        "limits/nodes",
        "randomization/randomseedshift",
    ),
    "GUROBI": ("", "TimeLimit", "MIPGap", "Threads", "NodeLimit", "Seed"),
    "CPLEX": (
        "cplex_params",
        "timelimit",
        "mip.tolerances.mipgap",
        "threads",
        "mip.limits.nodes",
        "randomseed",
    ),
}


def _mend_scip(raw: dict[str, Any]) -> None:
    """CVXPY misaligns SCIP's duals after dropping empty rows, and calls a node limit an error."""
    for key in (cp.settings.EQ_DUAL, cp.settings.INEQ_DUAL):
        raw.pop(key, None)
    if raw["status"] != cp.OPTIMAL:
        raw["status"] = cp.OPTIMAL_INACCURATE


def _scip_without_solution(model: Any) -> Outcome:
    if model.getStatus() == "infeasible":
        return Outcome(False, math.inf)
    return Outcome(False, model.getDualbound(), timed_out=True)


@cache
def _installed() -> list[str]:
    return cp.installed_solvers()
