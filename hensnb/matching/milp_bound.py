"""Raise the lower bound with the tightened MILP, cut off below the best network."""

import math
import warnings
from functools import partial

from hensnb.core import Instance
from hensnb.core.arrays import Bools, Floats, pairs_in
from hensnb.core.proof import Bound, Section, SolverStatus
from hensnb.errors import HensnbWarning, SolverError
from hensnb.matching.incumbent import Incumbent
from hensnb.matching.routing import cut_off, route
from hensnb.matching.supervision import model_variables
from hensnb.models.fewest_matches import one_of
from hensnb.models.flows import Model
from hensnb.models.tightening import tightened_model
from hensnb.runtime.clock import Clock
from hensnb.runtime.processes import Child, ChildDied, Job, Send
from hensnb.runtime.solver import Solver
from hensnb.runtime.solver_dialects import HighsJob, SolverResult

#: Above this many flow variables the root LP alone outlasts a minute, and the processor core is
#: better spent on the search.
MAX_VARIABLES = 40_000

# The local search finds the networks, so the solver's time is for the proof alone.
_HIGHS_OPTIONS = {
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}


def worth_trying(instance: Instance) -> bool:
    """Tell whether the MILP is small enough to give a bound in good time."""
    return model_variables(instance, "tightened") <= MAX_VARIABLES


def _solve_by_cvxpy(model: Model, solver: Solver, clock: Clock, _: Send) -> SolverResult:
    """Run any solver but HiGHS. It reports once, before ``clock`` runs out, with ``y`` alone."""
    result = solver.within(0.9 * clock.left).run(model.problem())
    return result._replace(x=model.variables["y"].value) if result.found else result


class MilpProver:
    """Asks the MILP for a network with fewer matches than the best. None means a proof."""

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
            job = HighsJob(model.problem().get_problem_data("HIGHS")[0], _HIGHS_OPTIONS)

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
