"""The MILPs as methods. Each returns its best network and bound if time runs out.

`hensnb.heuristics` describes the arguments that they share with the other methods.
"""

from hensnb.bounds.sections import MODEL_EFFORT, sections
from hensnb.core import Instance, Solution
from hensnb.core.arrays import pairs_in
from hensnb.core.proof import Bound, SolverStatus
from hensnb.matching.model_parts import ModelSolution
from hensnb.matching.routing import cut_off, impossible, route
from hensnb.models import big_m as rules
from hensnb.models.fewest_matches import one_of, paper_model
from hensnb.models.flows import Model
from hensnb.models.tightening import tightened_model
from hensnb.runtime.clock import checkpoint, record
from hensnb.runtime.solver import HIGHS, Solver
from hensnb.runtime.solver_dialects import SolverResult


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
