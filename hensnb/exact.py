"""The MILPs as methods. Each returns its best network and bound if time runs out."""

import math

from hensnb.arrays import Pair
from hensnb.bounds.sections import sections
from hensnb.clock import Clock
from hensnb.instance import Instance
from hensnb.models import big_m as bounds
from hensnb.models.matches import MatchModel, paper_model, tightened_model
from hensnb.models.solver import Solver
from hensnb.network import Network
from hensnb.routing import helpers, impossible, route
from hensnb.solution import Solution


def transshipment(
    instance: Instance, *, solver: Solver | None = None, big_m: str = "mhg"
) -> Solution:
    """The transshipment MILP of Papoulias and Grossmann."""
    return _paper(instance, solver or Solver(), big_m, "transshipment")


def transportation(
    instance: Instance, *, solver: Solver | None = None, big_m: str = "mhg"
) -> Solution:
    """The transportation MILP of Cerda and Westerberg, with its uphill variables fixed at zero."""
    return _paper(instance, solver or Solver(), big_m, "transportation")


def reduced_transportation(
    instance: Instance, *, solver: Solver | None = None, big_m: str = "mhg"
) -> Solution:
    """The transportation MILP without its uphill variables."""
    return _paper(instance, solver or Solver(), big_m, "reduced-transportation")


def tightened(instance: Instance, *, solver: Solver | None = None) -> Solution:
    """The transshipment MILP with the rows that blocks, subnetworks and degrees give."""
    solver = solver or Solver()
    clock = Clock(solver.time_limit)
    model = tightened_model(instance, sections(instance, 2**19))
    return solve_model(instance, model, solver, clock, "tightened transshipment")


def _paper(instance: Instance, solver: Solver, big_m: str, form: str) -> Solution:
    clock = Clock(solver.time_limit)
    model = paper_model(instance, bounds.big_m(instance, big_m), form)
    return solve_model(instance, model, solver, clock, form)


def solve_model(
    instance: Instance, model: MatchModel, solver: Solver, clock: Clock, name: str
) -> Solution:
    """Solve a MILP, and route the heat again on its rounded matches alone.

    With ``y`` at the integrality tolerance, a solver can pass real heat through a pair that it
    does not count. Such a network is cut off and the model solved again.
    """
    lower = 0
    pairs: list[Pair] = []
    while True:
        outcome = solver.within(clock.left).run(model.problem())
        if outcome.bound == math.inf and (instance.forbidden or instance.required):
            raise impossible(instance)
        if outcome.found or not pairs:
            lower, pairs = max(lower, outcome.require().whole_bound), model.chosen()
        flows = route(instance, pairs)
        if flows is None and outcome.timed_out:
            network = Network.of(instance, pairs)
            network.complete(instance.allowed)
            flows = route(instance, network.pairs)
        if flows is not None:
            return Solution.from_flows(
                instance,
                flows,
                lower_bound=lower,
                bound_source=f"the {name} MILP, by {solver.name}",
                stopped="time limit" if outcome.timed_out else "",
            )
        clock.check()
        model.require_one_of(helpers(instance, pairs))
