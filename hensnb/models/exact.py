"""The MILPs as methods. Each returns its best network and bound if time runs out."""

import math

from hensnb.bounds.sections import sections
from hensnb.core.arrays import Pair
from hensnb.core.instance import Instance
from hensnb.core.solution import Solution
from hensnb.kernels.max_flow import FlowNetwork
from hensnb.models import big_m as bounds
from hensnb.models.matches import MatchModel, paper_model, tightened_model
from hensnb.models.routing import helpers, impossible, route
from hensnb.models.solver import Solver
from hensnb.runtime.clock import Clock


def transshipment(
    instance: Instance, *, solver: Solver | None = None, big_m: str = "mhg"
) -> Solution:
    """The transshipment MILP of Papoulias and Grossmann (Section 2.2). It is exact.

    Parameters
    ----------
    instance
        The interval heats.
    solver
        The LP or MILP solver, with its limits.
    big_m
        The rule for a pair's greatest heat: ``mhg``, ``simple``, ``gta97`` or ``gta97-paper``.

    Examples
    --------
    >>> hn.solve(hn.Instance([5, 3], [4, 4]), "transshipment").matches
    3
    """
    return _paper(instance, solver or Solver(), big_m, "transshipment")


def transportation(
    instance: Instance, *, solver: Solver | None = None, big_m: str = "mhg"
) -> Solution:
    """The transportation MILP of Cerda and Westerberg (Section 2.2). It is exact.

    It has a variable for heat that would flow uphill, and fixes it at zero.

    Parameters
    ----------
    instance
        The interval heats.
    solver
        The LP or MILP solver, with its limits.
    big_m
        The rule for a pair's greatest heat: ``mhg``, ``simple``, ``gta97`` or ``gta97-paper``.

    Examples
    --------
    >>> hn.solve(hn.Instance([5, 3], [4, 4]), "transportation").matches
    3
    """
    return _paper(instance, solver or Solver(), big_m, "transportation")


def reduced_transportation(
    instance: Instance, *, solver: Solver | None = None, big_m: str = "mhg"
) -> Solution:
    """The transportation MILP of Section 2.2 without its uphill variables. It is exact.

    Parameters
    ----------
    instance
        The interval heats.
    solver
        The LP or MILP solver, with its limits.
    big_m
        The rule for a pair's greatest heat: ``mhg``, ``simple``, ``gta97`` or ``gta97-paper``.

    Examples
    --------
    >>> hn.solve(hn.Instance([5, 3], [4, 4]), "reduced-transportation").matches
    3
    """
    return _paper(instance, solver or Solver(), big_m, "reduced-transportation")


def tightened(instance: Instance, *, solver: Solver | None = None) -> Solution:
    """The transshipment MILP with the rows that blocks, subnetworks and degrees give.

    It is exact, and is our addition to the paper.

    Parameters
    ----------
    instance
        The interval heats.
    solver
        The LP or MILP solver, with its limits.

    Examples
    --------
    >>> hn.solve(hn.Instance([5, 3], [4, 4]), "tightened").matches
    3
    """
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
            network = FlowNetwork.of(instance, pairs)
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
