"""Run a CVXPY model on any installed solver, and read back only what can be trusted."""

import math
import queue
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from types import SimpleNamespace
from typing import Any

import cvxpy as cp

from hensnb.bounds.proof import Ending, solver_bound, whole
from hensnb.errors import MissingSolverError, NoSolutionError, SolverError
from hensnb.models.endings import READERS
from hensnb.models.highs import HighsJob
from hensnb.runtime.child_process import Child
from hensnb.runtime.clock import Clock

#: The total heat of an LP. Solvers' absolute tolerance (1e-7) is then a tenth of ours.
LP_HEAT = 1e3
#: The total heat of a MILP. `hensnb.bounds.proof.SOLVER_SLACK` covers the tolerance (1e-6) at it.
MILP_HEAT = 1e2
#: HiGHS gets this long in our own process, on a MILP of up to so many variables. After that it
#: starts again in a child process, where it can be stopped.
QUICK_SECONDS, QUICK_VARIABLES = 0.5, 5000


@dataclass(frozen=True)
class Outcome:
    """How a solve ended. Variable values mean something only if ``found``."""

    ending: Ending
    found: bool
    #: The solver's own word on the least value of a minimisation.
    reported: float | None = None

    @property
    def bound(self) -> float:
        """What is proved of that least value: +inf if there is no solution, -inf if nothing."""
        return solver_bound(self.ending, self.reported)

    @property
    def whole_bound(self) -> int:
        """The bound on a count, or zero if there is no finite one."""
        return whole(self.bound)

    @property
    def timed_out(self) -> bool:
        return self.ending is Ending.LIMIT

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
            f"The solver gave no solution of a feasible model (its ending was {self.ending.name}). "
            "That points to heats of very different sizes, or to a limit of its licence. Use "
            "method='auto' with solver='HIGHS', which works in exact integers."
        )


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
        gap = min(self.gap, 1.0) if self.name == "CPLEX" else self.gap  # it takes no more
        values = (self.time_limit, gap, self.threads, self.nodes, self.seed % _SEEDS)
        given = {k: v for k, v in zip(names, values, strict=True) if k and v is not None}
        return {group: given} if group else given

    def run(
        self, problem: cp.Problem, on_progress: Callable[[Outcome], None] = lambda _: None
    ) -> Outcome:
        """Solve ``problem``, leaving the values in its variables.

        ``on_progress`` hears of a MILP's solutions and bounds, as far as the solver tells of
        them, so that an interrupt need not lose them.
        """
        clock = Clock(self.time_limit)
        try:
            compiled = problem.get_problem_data(self.name)
            if self.name != "HIGHS" or not problem.is_mixed_integer():
                outcome = self.within(clock.left)._run_here(problem, compiled)
            else:
                outcome = self._run_highs_milp(problem, compiled, clock, on_progress)
        except Exception as error:  # each solver's library has errors of its own
            if not (isinstance(error, cp.SolverError) or self.name in type(error).__name__.upper()):
                raise
            raise SolverError(f"{self.name} failed: {error} HIGHS solves every model.") from error
        if outcome.ending is Ending.INTERRUPTED:  # the solver caught Ctrl-C for itself
            on_progress(outcome)
            raise KeyboardInterrupt
        return outcome

    def _run_here(self, problem: cp.Problem, compiled: Any) -> Outcome:
        (data, chain, _), options = compiled, self.options()
        integer = problem.is_mixed_integer()
        if self.name == "HIGHS":
            import highspy

            highspy.Highs.resetGlobalScheduler(True)  # or the first thread count would stick
        elif self.name in ("GUROBI", "CPLEX"):
            options["reoptimize"] = True  # to settle "infeasible or unbounded"
        if not integer and self.name in _LP_TOLERANCES:  # an LP's flows are the answer
            options.get(_NAMES[self.name][0], options)[_LP_TOLERANCES[self.name]] = 1e-9
        elif self.name == "SCIP":  # its tolerance is relative to each row, and theirs absolute
            options["scip_params"]["numerics/feastol"] = 1e-6 / MILP_HEAT
        raw = chain.solve_via_data(problem, data, False, False, options)
        if self.name in READERS:
            ending, found, bound = READERS[self.name](raw)
            if found := found and (integer or ending is Ending.OPTIMAL):
                _unpack(problem, raw, compiled)
        else:  # it has no limits and gives no bound, so only a plain answer counts
            _unpack(problem, raw, compiled)
            plain = problem.status in (cp.OPTIMAL, cp.INFEASIBLE, cp.UNBOUNDED)
            ending = Ending[problem.status.upper()] if plain else Ending.UNCLEAR
            found, bound = ending is Ending.OPTIMAL, None
        return Outcome(ending, found, bound if integer else problem.value if found else None)

    def _run_highs_milp(
        self, problem: cp.Problem, compiled: Any, clock: Clock, tell: Callable[[Outcome], None]
    ) -> Outcome:
        outcome = Outcome(Ending.LIMIT, False)
        if len(compiled[0]["c"]) <= QUICK_VARIABLES:
            brief = clock.left < 2 * QUICK_SECONDS
            quick = Clock(clock.left if brief else QUICK_SECONDS)
            outcome = self.within(quick.left)._run_here(problem, compiled)
            if brief or not outcome.timed_out or quick.left > 0:
                return outcome
            tell(outcome)
        best = problem.value if outcome.found else math.inf
        job, child = (
            HighsJob.of(compiled[0], self.within(clock.left).options()),
            Child(self.threads),
        )
        try:
            child.submit(job)
            while clock.left > 0:
                try:
                    report = child.messages.get(timeout=0.02)
                except queue.Empty:
                    continue
                if report is None:
                    raise cp.SolverError("Its process died, perhaps for want of memory.")
                if report.x is not None and (value := job.cost @ report.x) <= best + 1e-6:
                    _unpack(problem, _as_highs_result(report.x, best := value), compiled)
                bound = max(outcome.bound, solver_bound(Ending.LIMIT, report.bound))
                tell(outcome := Outcome(report.ending, best < math.inf, bound))
                if report.last:
                    break
        finally:
            child.stop()
        return outcome


def _unpack(problem: cp.Problem, raw: Any, compiled: Any) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # "may be inaccurate" at any limit
        problem.unpack_results(raw, *compiled[1:])


def _as_highs_result(x: Any, value: float) -> dict[str, Any]:
    """Return a child's solution in the form in which CVXPY expects one from HiGHS."""
    import highspy

    info = highspy.HighsInfo()
    info.objective_function_value = value
    solution = SimpleNamespace(col_value=x)
    return {"solution": solution, "info": info, "model_status": "kOptimal", "run_time": 0.0}


#: Every solver takes a seed below this.
_SEEDS = 2_000_000_000

_LP_TOLERANCES = {
    "SCIP": "numerics/feastol",
    "GUROBI": "FeasibilityTol",
    "CPLEX": "simplex.tolerances.feasibility",
}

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


@cache
def _installed() -> list[str]:
    return cp.installed_solvers()
