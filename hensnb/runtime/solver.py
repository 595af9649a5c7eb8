"""Run a CVXPY model on any installed solver, and read back only what can be trusted."""

import math
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from hensnb.core import Floats, set_fields
from hensnb.core.proof import SolverStatus
from hensnb.errors import HensnbWarning, InputError, MissingSolverError, SolverError
from hensnb.runtime.clock import Clock, as_limit
from hensnb.runtime.processes import Child, ChildDied
from hensnb.runtime.solver_dialects import DIALECTS, VERTEX_SOLVERS, HighsJob, SolverResult

#: HiGHS gets this long in our own process, on a MILP of up to so many variables. After that it
#: starts again in a child process, where it can be stopped.
QUICK_SECONDS, QUICK_VARIABLES = 0.5, 5000
#: An LP's flows are the answer itself, so its tolerance is far below the solvers' default.
_LP_TOLERANCE = 1e-9
#: SCIP's tolerance is relative to each row. On our MILPs, whose heats add up to 100, this equals
#: the absolute 1e-6 of the other solvers.
_SCIP_MILP_TOLERANCE = 1e-8
#: Every solver takes a seed below this.
_SEED_LIMIT = 2_000_000_000
#: The loosest tolerance that our models' slack covers.
LOOSEST_TOLERANCE = 1e-6
#: In any solver's names, the options that make it skip solutions or solve another model.
_CUTOFF = re.compile(
    r"cutoff|objdifference|objective_bound|objlim|(lower|upper)obj"
    r"|solve_relaxation|infinit|hugeval|matrix_value|^user_.*_scale"
)
#: The tolerances. A gap is not one of them, because the solver's bound allows for it.
_TOLERANCE = re.compile(r"(tol|^numerics/)(?!.*gap)")

_installed = cache(cp.installed_solvers)


class Start(NamedTuple):
    """A MIP start: the values of one boolean variable. The solver works out the other variables."""

    variable: cp.Variable
    values: Floats


@dataclass(frozen=True)
class Solver:
    """A CVXPY solver's name with its limits for one run: seconds, gap, threads and tree nodes."""

    name: str = "HIGHS"
    time_limit: float | None = None
    gap: float = 0.0
    threads: int = 1
    nodes: int | None = None
    seed: int = 0
    #: The clock of a method that solves many models. No run goes on past its limit.
    clock: Clock | None = field(default=None, compare=False, repr=False)
    #: A user's options, in the solver's own names. Give them through `with_options`.
    own_options: Mapping[str, Any] = field(default_factory=dict, hash=False, repr=False)

    def __post_init__(self) -> None:
        name = str(self.name).upper()
        set_fields(self, name=name)
        if name == "HIGHS" or name in _installed():
            return
        cure = "Choose"
        if name in DIALECTS:
            cure = f"Run `pip install {DIALECTS[name].package}`, or choose"
        raise MissingSolverError(
            f"The solver {name} is not installed. {cure} one of {', '.join(_installed())}."
        )

    @property
    def seconds_left(self) -> float:
        """The time that a run may take if it starts now, which may be infinite."""
        own = math.inf if self.time_limit is None else self.time_limit
        return min(own, self.clock.left) if self.clock else own

    @property
    def has_own_time_limit(self) -> bool:
        """Whether the user's options hold a time limit."""
        return DIALECTS[self.name].time_limit.lower() in map(str.lower, self.own_options)

    @property
    def doubtful_options(self) -> list[str]:
        """The names of the user's options under which the solver's bound may be false."""
        return [
            name
            for name, value in self.own_options.items()
            if _CUTOFF.search(name.lower())
            or (_TOLERANCE.search(name.lower()) and float(value) > LOOSEST_TOLERANCE)
        ]

    def within(self, seconds: float) -> "Solver":
        """Return this solver with another time limit, which may be infinite."""
        return replace(self, time_limit=as_limit(seconds))

    def limited(self, nodes: int | None, share_of_time: float) -> "Solver":
        """Return this solver for one MILP of many, with a node limit and a share of the time."""
        return replace(self.within(share_of_time * self.seconds_left), nodes=nodes)

    def with_options(self, options: Mapping[str, Any]) -> "Solver":
        """Return this solver with options in its own names, or refuse one that it does not take."""
        if not isinstance(options, Mapping):
            raise InputError(f"options is {options!r}. Give a dict, such as {{'presolve': 'off'}}.")
        if options and self.name not in DIALECTS:
            raise InputError(self._cannot_pass("options"))
        for name, value in options.items():
            try:
                DIALECTS[self.name].try_option(name, value)
            except Exception as error:  # each solver's library has errors of its own
                raise InputError(
                    f"{self.name} has no option {name!r} that takes the value {value!r}. Give the "
                    f"name and the value as the manual of {self.name} does."
                ) from error
        return replace(self, own_options=dict(options))

    def options(self, feasibility_tolerance: float | None = None) -> dict[str, Any]:
        """Return the limits as keyword arguments of ``cvxpy.Problem.solve``."""
        if self.name not in DIALECTS:
            if self.time_limit is not None or self.gap or self.threads != 1:
                raise SolverError(self._cannot_pass("a time limit, gap or threads"))
            return {}
        return DIALECTS[self.name].keywords(
            self.own_options,
            time_limit=self.time_limit,
            gap=min(self.gap, 1.0) if self.name == "CPLEX" else self.gap,  # it takes no more
            threads=self.threads,
            nodes=self.nodes,
            seed=self.seed % _SEED_LIMIT,
            feasibility_tolerance=feasibility_tolerance,
        )

    def run(
        self,
        problem: cp.Problem,
        on_progress: Callable[[SolverResult], None] = lambda _: None,
        needs_vertex: bool = True,
        start: Start | None = None,
    ) -> SolverResult:
        """Solve ``problem``, leaving the values in its variables.

        ``on_progress`` gets a MILP's solutions and bounds as the solver reports them, so that an
        interrupt need not lose them. ``needs_vertex`` may be False for an LP whose flows are not
        counted as matches. Under an option that may void a proof, no bound is reported, and
        "infeasible" becomes "unclear".
        """
        self._check_able(problem, needs_vertex)
        clock = Clock(self.seconds_left)
        try:
            if self.name == "HIGHS" and problem.is_mixed_integer():
                result = self._run_highs_milp(problem, clock, on_progress, start)
            elif self.name in DIALECTS:
                result = self._run_here(problem, clock, start)
            else:
                if start is not None:
                    self._warn_of_unused_start()
                result = self.within(clock.left)._run_through_cvxpy(problem)
        except Exception as error:  # each solver's library has errors of its own
            if not (isinstance(error, cp.SolverError) or self.name in type(error).__name__.upper()):
                raise
            raise SolverError(f"{self.name} failed: {error} HIGHS solves every model.") from error
        if result.status is SolverStatus.INTERRUPTED:  # the solver caught Ctrl-C for itself
            on_progress(result)
            raise KeyboardInterrupt
        if self.doubtful_options:
            if result.status is SolverStatus.INFEASIBLE:
                return result._replace(status=SolverStatus.UNCLEAR)
            return result._replace(reported=None)
        return result

    def _cannot_pass(self, what: str) -> str:
        able = ", ".join(DIALECTS)
        return f"hensnb cannot pass {what} to {self.name}. Leave them out, or choose one of {able}."

    def _warn_of_unused_start(self) -> None:
        warnings.warn(
            f"CVXPY {cp.__version__} passes no start to {self.name}, so that searches without it. "
            "The start is still returned if nothing better is found. HIGHS takes a start.",
            HensnbWarning,
            stacklevel=2,
        )

    def _check_able(self, problem: cp.Problem, needs_vertex: bool) -> None:
        if self.name in VERTEX_SOLVERS:
            return
        if problem.is_mixed_integer():
            raise SolverError(
                f"{self.name} is not used for a model with integer variables. Use HIGHS, or "
                "another MILP solver with the simplex method."
            )
        if needs_vertex:
            raise SolverError(
                f"{self.name} does not end an LP at a vertex, so its answer puts heat on pairs "
                "that need none, and each would count as a match. Use HIGHS, or another solver "
                "with the simplex method."
            )

    def _run_through_cvxpy(self, problem: cp.Problem) -> SolverResult:
        """Run a solver that takes no limits and gives no bound. Only a clear status counts."""
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            problem.solve(solver=self.name, **self.options())  # the status says "inaccurate" too
        if problem.status not in (cp.OPTIMAL, cp.INFEASIBLE, cp.UNBOUNDED):
            return SolverResult(SolverStatus.UNCLEAR, False)
        found = problem.status == cp.OPTIMAL
        bound = problem.value if found and not problem.is_mixed_integer() else None
        return SolverResult(SolverStatus[problem.status.upper()], found, bound)

    def _run_here(self, problem: cp.Problem, clock: Clock, start: Start | None) -> SolverResult:
        if start is not None:  # CVXPY takes the values that the variables have as the start
            for variable in problem.variables():
                variable.value = None
            start.variable.value = start.values
        compiled = data, chain, _ = problem.get_problem_data(self.name)
        limited, is_milp = self.within(clock.left), problem.is_mixed_integer()
        if not is_milp:
            options = limited.options(_LP_TOLERANCE)
        elif self.name == "SCIP":
            options = limited.options(_SCIP_MILP_TOLERANCE)
            # By default SCIP ignores a start that leaves most of the variables open.
            options["scip_params"].setdefault("heuristics/completesol/maxunknownrate", 1.0)
        else:
            options = limited.options()
        if self.name == "HIGHS":
            import highspy

            highspy.Highs.resetGlobalScheduler(True)  # or the first thread count would stick
        elif self.name in ("GUROBI", "CPLEX"):
            options["reoptimize"] = True  # to settle "infeasible or unbounded"
        if start is not None and "init_value" not in data:
            self._warn_of_unused_start()
        raw = chain.solve_via_data(problem, data, start is not None, False, options)

        status, has_values, bound, nodes, _ = DIALECTS[self.name].read(raw)
        found = has_values and (is_milp or status is SolverStatus.OPTIMAL)
        if found:
            _unpack(problem, raw, compiled)
        if not is_milp:
            bound, nodes = problem.value if found else None, None
        elif bound is not None:
            bound += constant_term(compiled)
        return SolverResult(status, found, bound, nodes)

    def _run_highs_milp(
        self,
        problem: cp.Problem,
        clock: Clock,
        on_progress: Callable[[SolverResult], None],
        start: Start | None,
    ) -> SolverResult:
        """Try a small MILP here for a moment, and then go on in a child process."""
        compiled = data, _, _ = problem.get_problem_data(self.name)
        job, constant = HighsJob(data, {}), constant_term(compiled)
        if start is not None:
            first = data[cp.settings.PARAM_PROB].var_id_to_col[start.variable.id]
            job.start = first + np.arange(start.values.size), start.values.ravel(order="F")
        result, best = SolverResult(SolverStatus.LIMIT, False), math.inf

        def take(report: SolverResult) -> None:
            nonlocal best, result
            if report.x is not None and job.cost @ report.x <= best + 1e-6:
                best = float(job.cost @ report.x)
                _unpack(problem, _as_highs_result(report.x, best), compiled)
            bound = max(result.bound, report.bound + constant)
            # The child searches the same tree again, so its nodes are not added to the first try's.
            nodes = max(result.nodes or 0, report.nodes or 0)
            result = SolverResult(report.status, best < math.inf, bound, nodes)

        def pass_on(report: SolverResult) -> None:
            take(report)
            on_progress(result)

        if len(job.cost) <= QUICK_VARIABLES:
            is_only_try = clock.left < 2 * QUICK_SECONDS
            quick = clock if is_only_try else Clock(QUICK_SECONDS)
            job.options = self.within(quick.left).options()
            take(job())
            if is_only_try or not result.timed_out or quick.left > 0:  # a node limit ends it early
                return result
            on_progress(result)

        job.options = self.within(clock.left).options()
        try:
            with Child(self.threads) as child:
                if last := child.run(job, lambda: clock.left > 0, pass_on):
                    pass_on(last)
        except ChildDied:
            raise cp.SolverError("Its process died, perhaps for lack of memory.") from None
        return result


#: The default solver, with no limits.
HIGHS = Solver()


def constant_term(compiled: Any) -> float:
    """Return the constant in the objective, which CVXPY keeps from the solver."""
    return float(compiled[2][-1][cp.settings.OFFSET])


def _unpack(problem: cp.Problem, raw: Any, compiled: Any) -> None:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        problem.unpack_results(raw, *compiled[1:])  # it warns "may be inaccurate" at any limit


def _as_highs_result(x: Any, value: float) -> dict[str, Any]:
    """Return a job's solution in the form in which CVXPY expects one from HiGHS."""
    import highspy

    info = highspy.HighsInfo()
    info.objective_function_value = value
    solution = SimpleNamespace(col_value=x)
    return {"solution": solution, "info": info, "model_status": "kOptimal", "run_time": 0.0}
