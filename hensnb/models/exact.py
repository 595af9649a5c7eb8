"""The MILPs as methods. Each returns its best network and bound if time runs out."""

from hensnb.bounds.proof import Bound, Ending
from hensnb.bounds.sections import sections
from hensnb.core.instance import Instance
from hensnb.core.solution import Solution
from hensnb.models import big_m as bounds
from hensnb.models.matches import MatchModel, paper_model, tightened_model
from hensnb.models.routing import cut_off, impossible, route
from hensnb.models.solver import Outcome, Solver
from hensnb.runtime import so_far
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
    """Solve a MILP, and route the heat again on its matches alone.

    The model has slack, and a ``y`` at the integrality tolerance can pass real heat. So its
    matches may not be feasible. They are then cut off, and the model is solved again.
    """
    bound, proving = Bound(0, f"the {name} MILP, by {solver.name}"), True

    def keep(outcome: Outcome) -> None:
        nonlocal bound
        if proving:
            bound = bound._replace(value=max(bound.value, outcome.whole_bound))
        if outcome.found:
            so_far.note(model.chosen(), bound)

    while True:
        keep(outcome := solver.within(clock.left).run(model.problem(), keep))
        if outcome.ending is Ending.INFEASIBLE and (instance.forbidden or instance.required):
            raise impossible(instance)
        outcome.require()
        if (flows := route(instance, model.chosen())) is not None:
            return Solution.from_flows(
                instance,
                flows,
                lower_bound=bound.value,
                bound_source=bound.source,
                stopped="time limit" if outcome.timed_out else "",
            )
        cut = cut_off(instance, model.chosen())
        if not cut.pairs.any():
            raise impossible(instance)
        clock.check()
        model.require_one_of(cut.pairs)
        proving &= cut.certain
