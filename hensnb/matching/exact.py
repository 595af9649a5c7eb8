"""The MILPs as methods, and the `MilpProver` with which ``auto`` raises its bound.

Each method returns its best network and bound if time runs out. `hensnb.heuristics` describes the
arguments that they share with the other methods.
"""

import math
import warnings
from functools import partial

from hensnb.bounds.sections import MODEL_EFFORT, sections
from hensnb.core import Instance
from hensnb.core.arrays import Bools, Floats, pairs_in
from hensnb.core.proof import Bound, Section, SolverStatus
from hensnb.core.solution import ModelSolution, Solution
from hensnb.errors import HensnbWarning, SolverError
from hensnb.matching.incumbent import Incumbent
from hensnb.matching.routing import cut_off, impossible, route
from hensnb.matching.supervision import model_variables
from hensnb.models import big_m as rules
from hensnb.models.fewest_matches import one_of, paper_model
from hensnb.models.flows import Model
from hensnb.models.tightening import tightened_model
from hensnb.runtime.clock import Clock, checkpoint, record
from hensnb.runtime.processes import Child, ChildDied, Job, Send
from hensnb.runtime.solver import HIGHS, Solver
from hensnb.runtime.solver_dialects import HighsJob, SolverResult

#: Above this many flow variables the root LP alone outlasts a minute, and the processor core is
#: better spent on the search than on the prover.
MAX_VARIABLES = 40_000

# The local search finds the networks, so the prover's time is for the proof alone.
_PROVING_OPTIONS = {
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}


def transshipment(instance: Instance, *, solver: Solver = HIGHS, big_m: str = "mhg") -> Solution:
    """The transshipment MILP of Papoulias and Grossmann (Section 2.2). It is exact.

    Examples
    --------
    >>> hn.solve(hn.Instance([5, 3], [4, 4]), "transshipment").matches
    3
    """
    return _paper(instance, solver, big_m, "transshipment")


def transportation(instance: Instance, *, solver: Solver = HIGHS, big_m: str = "mhg") -> Solution:
    """The transportation MILP of Cerda and Westerberg (Section 2.2). It is exact.

    It has a variable for heat that would flow uphill, and fixes it at zero.

    Examples
    --------
    >>> hn.solve(hn.Instance([5, 3], [4, 4]), "transportation").matches
    3
    """
    return _paper(instance, solver, big_m, "transportation")


def reduced_transportation(
    instance: Instance, *, solver: Solver = HIGHS, big_m: str = "mhg"
) -> Solution:
    """The transportation MILP of Section 2.2 without its uphill variables. It is exact.

    Examples
    --------
    >>> hn.solve(hn.Instance([5, 3], [4, 4]), "reduced-transportation").matches
    3
    """
    return _paper(instance, solver, big_m, "reduced-transportation")


def tightened(instance: Instance, *, solver: Solver = HIGHS) -> Solution:
    """The transshipment MILP with the rows that blocks, subnetworks and degrees give.

    It is exact. It is not in the paper, and follows Chen, Grossmann and Miller (2015) in part.

    Examples
    --------
    >>> hn.solve(hn.Instance([5, 3], [4, 4]), "tightened").matches
    3
    """
    model = tightened_model(instance, sections(instance, MODEL_EFFORT))
    return _solve_model(instance, model, solver, "tightened transshipment")


def _paper(instance: Instance, solver: Solver, big_m: str, form: str) -> Solution:
    model = paper_model(instance, rules.big_m(instance, big_m), form)
    return _solve_model(instance, model, solver, form)


def _solve_model(instance: Instance, model: Model, solver: Solver, name: str) -> Solution:
    """Solve a MILP, and route the heat again on its matches alone.

    The model has slack, and a ``y`` at the integrality tolerance can pass real heat. So its
    matches may not be feasible. They are then cut off, and the model is solved again.
    """
    bound, is_bound_valid = Bound(0, f"the {name} MILP, by {solver.name}"), True
    y, nodes = model.variables["y"], list[int | None]()

    def keep(result: SolverResult) -> None:
        nonlocal bound
        if is_bound_valid:
            bound = bound._replace(value=max(bound.value, result.integer_bound))
        if result.found:
            record(pairs_in(y.value > 0.5), bound)

    while True:
        result = solver.run(model.problem(), keep)
        keep(result)
        nodes.append(result.nodes)
        if result.status is SolverStatus.INFEASIBLE and (instance.forbidden or instance.required):
            raise impossible(instance)
        result.require()
        chosen = pairs_in(y.value > 0.5)
        if (flows := route(instance, chosen)) is not None:
            solution = ModelSolution.from_flows(
                instance,
                flows,
                lower_bound=bound.value,
                bound_source=bound.source,
                stopped="time limit" if result.timed_out else "",
                nodes=None if None in nodes else sum(filter(None, nodes)),
            )
            return solution.replace(
                objective_value=float(solution.matches), objective_bound=float(solution.lower_bound)
            )
        cut = cut_off(instance, chosen)
        if not cut.pairs.any():
            raise impossible(instance)
        checkpoint(chosen, bound)
        model.constraints[f"cut_{len(nodes)}"] = one_of(y, cut.pairs)
        is_bound_valid &= cut.certain


def worth_trying(instance: Instance) -> bool:
    """Tell whether the MILP is small enough to give a bound in good time."""
    return model_variables(instance, "tightened") <= MAX_VARIABLES


def _solve_by_cvxpy(model: Model, solver: Solver, clock: Clock, _: Send) -> SolverResult:
    """Run any solver but HiGHS. It reports once, before ``clock`` runs out, with ``y`` alone."""
    result = solver.within(0.9 * clock.left).run(model.problem())
    return result._replace(x=model.variables["y"].value) if result.found else result


class MilpProver:
    """Asks the tightened MILP for fewer matches than the best network has, to prove it optimal."""

    def __init__(
        self, instance: Instance, found: list[Section], incumbent: Incumbent, solver: Solver
    ) -> None:
        self.instance, self.sections = instance, found
        self.incumbent, self.solver = incumbent, solver
        self.cuts: list[Bools] = []
        #: False once more time could not help.
        self.working = True

    def run(self, until: float) -> None:
        """Work until the clock shows ``until``, the solver's own time is up, or the solve ends."""
        incumbent = self.incumbent
        while self.working and incumbent.running and incumbent.clock.elapsed < until:
            most, cuts_before = incumbent.count - 1, len(self.cuts)
            try:
                last = self._attempt(most, until)
            except SolverError as error:
                warnings.warn(f"{error} The bound may be weak.", HensnbWarning, stacklevel=1)
                self.working = False
                return
            has_new_question = len(self.cuts) > cuts_before or incumbent.count <= most
            if last and not has_new_question:
                self.working = last.timed_out
                return

    def _attempt(self, most: int, until: float) -> SolverResult | None:
        """Ask for at most ``most`` matches. Returns the solver's answer, unless it is stopped."""
        incumbent, clock = self.incumbent, self.incumbent.clock
        model = tightened_model(self.instance, self.sections)
        # HiGHS proves much faster with this row than with a bound on the objective.
        model.constraints["cutoff"] = model.objective.expr <= most
        for number, cut in enumerate(self.cuts):
            model.constraints[f"cut_{number}"] = one_of(model.variables["y"], cut)
        started, cuts_before = clock.elapsed, len(self.cuts)
        job: Job = partial(_solve_by_cvxpy, model, self.solver, Clock(until - started))
        if self.solver.name == "HIGHS":
            job = HighsJob(model.problem().get_problem_data("HIGHS")[0], _PROVING_OPTIONS)
        if not incumbent.running:  # the solve may have ended while the model was built
            return None

        def keep_waiting() -> bool:
            # A better network makes a much easier model, worth a restart unless it is late.
            is_easier = incumbent.count <= most and clock.elapsed - started < until - clock.elapsed
            should_restart = is_easier or len(self.cuts) > cuts_before
            return incumbent.running and clock.elapsed < until and not should_restart

        def take(report: SolverResult) -> None:
            self.accept_bound(report, most)
            if report.x is not None:
                y = report.x[job.is_integer] if isinstance(job, HighsJob) else report.x
                self._accept_network(y)

        try:
            with Child() as child:
                if last := child.run(job, keep_waiting, take):
                    take(last)
        except ChildDied:
            raise SolverError("The MILP solver's process died.") from None
        if last and last.status is SolverStatus.UNCLEAR and len(self.cuts) == cuts_before:
            raise SolverError(f"{self.solver.name} ended with no clear answer.")
        return last

    def accept_bound(self, report: SolverResult, most: int) -> None:
        """Offer what a report proves. The model knows nothing of counts above ``most``."""
        value = most + 1 if report.bound == math.inf else min(report.integer_bound, most + 1)
        source = f"the tightened transshipment MILP, by {self.solver.name}"
        self.incumbent.offer_bound(Bound(value, source))

    def _accept_network(self, y: Floats) -> None:
        """Offer a network. One that leaks heat is cut off, and an unsafe cut ends the proof."""
        pairs = pairs_in(y.reshape(self.instance.allowed.shape, order="F") > 0.5)
        if route(self.instance, pairs) is not None:
            self.incumbent.offer_network(pairs)
            return
        cut = cut_off(self.instance, pairs)
        self.cuts.append(cut.pairs)
        self.working &= cut.certain and bool(cut.pairs.any())
