"""Raise the lower bound with the tightened MILP, cut off below the best network."""

import math
import queue
import time
import warnings
from dataclasses import dataclass
from typing import Any

from hensnb.bounds.proof import Bound, Ending, solver_bound, whole
from hensnb.bounds.sections import Section
from hensnb.core.arrays import Bools, Floats, pairs_in
from hensnb.core.instance import Instance
from hensnb.errors import HensnbWarning, SolverError
from hensnb.models.highs import HighsJob, Report
from hensnb.models.matches import MatchModel, tightened_model
from hensnb.models.memory import model_variables
from hensnb.models.routing import cut_off, route
from hensnb.models.solver import Solver
from hensnb.runtime.child_process import Child
from hensnb.search.incumbent import Incumbent

#: Above this many flow variables the root LP alone outlasts a minute, and the core does more
#: good in the search.
MOST_VARIABLES = 40_000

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
    return model_variables(instance, "tightened") <= MOST_VARIABLES


@dataclass
class CvxpyJob:
    """A model for any solver but HiGHS. It reports once, at its end, with ``y`` alone."""

    model: MatchModel
    solver: Solver
    #: The time of day by which it should report.
    deadline: float

    def __call__(self, send: Any) -> None:
        try:
            timed = self.solver.within(0.9 * (self.deadline - time.time()))
            outcome = timed.run(self.model.problem())
        except SolverError as error:
            send(str(error))
            return
        y = self.model.y.value.ravel(order="F") if outcome.found else None
        send(Report(outcome.ending, outcome.bound, y, last=True))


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
        while self.working and self.incumbent.running and self.incumbent.clock.elapsed < until:
            if not self._attempt(self.incumbent.count - 1, until):
                return

    def _attempt(self, most: int, until: float) -> bool:
        """Ask for at most ``most`` matches. Returns whether there is a new question to ask."""
        incumbent = self.incumbent
        model = tightened_model(self.instance, self.sections)
        model.require_at_most(most)
        for cut in self.cuts:
            model.require_one_of(cut)
        started = incumbent.clock.elapsed
        job: HighsJob | CvxpyJob = CvxpyJob(model, self.solver, time.time() + until - started)
        if self.solver.name == "HIGHS":
            job = HighsJob.of(model.problem().get_problem_data("HIGHS")[0], _HIGHS_OPTIONS)
        if not incumbent.running:
            return False
        child = Child()
        try:
            child.submit(job)
            while incumbent.running and (now := incumbent.clock.elapsed) < until:
                # A better network makes a much easier model, worth a restart unless it is late.
                if incumbent.count <= most and now - started < until - now:
                    return True
                try:
                    report = child.messages.get(timeout=0.02)
                except queue.Empty:
                    continue
                if not isinstance(report, Report):
                    return self._give_up(report or "The MILP solver's process died.")
                self.accept_bound(report, most)
                if report.x is not None:
                    y = report.x[job.binaries] if isinstance(job, HighsJob) else report.x
                    if not self._accept_network(y):
                        return True
                if report.last:
                    if report.ending is Ending.UNCLEAR:
                        self._give_up(f"{self.solver.name} ended with no clear answer.")
                    self.working &= incumbent.count <= most or report.ending is Ending.LIMIT
                    return incumbent.count <= most
            return False
        finally:
            child.stop()

    def _give_up(self, reason: str) -> bool:
        warnings.warn(f"{reason} The bound may be weak.", HensnbWarning, stacklevel=1)
        self.working = False
        return False

    def accept_bound(self, report: Report, most: int) -> None:
        """Offer what a report proves. The model knows nothing of counts above ``most``."""
        proved = solver_bound(report.ending, report.bound)
        value = most + 1 if proved == math.inf else min(whole(proved), most + 1)
        source = f"the tightened transshipment MILP, by {self.solver.name}"
        self.incumbent.offer_bound(Bound(value, source))

    def _accept_network(self, y: Floats) -> bool:
        """Offer a network. False means that it leaked heat, and is cut off if that is safe."""
        pairs = pairs_in(y.reshape(self.instance.allowed.shape, order="F") > 0.5)
        if route(self.instance, pairs) is not None:
            self.incumbent.offer_network(pairs)
            return True
        cut = cut_off(self.instance, pairs)
        self.cuts.append(cut.pairs)
        self.working &= cut.certain and bool(cut.pairs.any())
        return False
