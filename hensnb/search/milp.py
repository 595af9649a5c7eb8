"""Raise the lower bound with the tightened MILP, cut off below the best network."""

import math
import queue
import warnings

from hensnb.bounds.sections import Bound, Section
from hensnb.core.arrays import Bools, pairs_in
from hensnb.core.instance import Instance
from hensnb.errors import HensnbWarning
from hensnb.models.matches import tightened_model
from hensnb.models.memory import model_variables
from hensnb.models.routing import helpers, route
from hensnb.models.solver import Outcome, Solver
from hensnb.runtime.child_process import Child
from hensnb.search.incumbent import Incumbent
from hensnb.search.jobs import CvxpyJob, HighsJob, Report

#: Above this many flow variables the root LP alone outlasts a minute, and the core does more
#: good in the search.
MOST_VARIABLES = 40_000


def worth_trying(instance: Instance) -> bool:
    """Tell whether the MILP is small enough to give a bound in good time."""
    return model_variables(instance, "tightened") <= MOST_VARIABLES


class MilpProver:
    """Asks the MILP for a network with fewer matches than the best. None means a proof."""

    def __init__(
        self, instance: Instance, found: list[Section], incumbent: Incumbent, solver: Solver
    ) -> None:
        self.instance, self.sections, self.incumbent, self.solver = (
            instance,
            found,
            incumbent,
            solver,
        )
        self.cuts: list[Bools] = []
        self.working = True

    def run(self, until: float) -> None:
        """Work until the clock shows ``until`` or the solve ends."""
        while self.working and self.incumbent.running and self.incumbent.clock.elapsed < until:
            self._attempt(self.incumbent.count - 1, until)

    def _attempt(self, most: int, until: float) -> None:
        incumbent = self.incumbent
        model = tightened_model(self.instance, self.sections)
        model.require_at_most(most)
        for cut in self.cuts:
            model.require_one_of(cut)
        started = incumbent.clock.elapsed
        job = (
            HighsJob.of(model.problem())
            if self.solver.name == "HIGHS"
            else CvxpyJob(model.problem(), model.y, self.solver.within(0.9 * (until - started) - 2))
        )
        if not incumbent.running:
            return
        child = Child()
        try:
            child.submit(job)
            while incumbent.running and (now := incumbent.clock.elapsed) < until:
                # A better network makes a much easier model, worth a restart unless it is late.
                if incumbent.count <= most and now - started < until - now:
                    return
                try:
                    report = child.messages.get(timeout=0.02)
                except queue.Empty:
                    continue
                if report is None:
                    message = "The MILP solver's process died, so the bound may be weak."
                    warnings.warn(message, HensnbWarning, stacklevel=1)
                elif not self._accept(report, most):
                    return
                if report is None or report.last:
                    self.working = incumbent.count <= most
                    return
        finally:
            child.stop()

    def _accept(self, report: Report, most: int) -> bool:
        """Use a report. False means that its network leaked heat, and has been cut off."""
        value = most + 1 if report.bound == math.inf else Outcome(False, report.bound).whole_bound
        source = f"the tightened transshipment MILP, by {self.solver.name}"
        self.incumbent.offer_bound(Bound(min(value, most + 1), source))
        if report.y is None:
            return True
        pairs = pairs_in(report.y.reshape(self.instance.allowed.shape, order="F") > 0.5)
        if route(self.instance, pairs) is None:
            self.cuts.append(helpers(self.instance, pairs))
            return False
        self.incumbent.offer_network(pairs)
        return True
