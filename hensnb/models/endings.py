"""Read how a solve ended from the solver's own status.

CVXPY's status will not do. It calls Gurobi's timeout "infeasible, inaccurate", and a stop on the
gap "optimal". Each reader returns the ending, whether there is a solution, and a MILP's bound.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from hensnb.bounds.proof import Ending
from hensnb.models.highs import ENDINGS

Reading = tuple[Ending, bool, float | None]


def _table(**codes: tuple[Any, ...]) -> dict[Any, Ending]:
    return {code: Ending[name] for name, own in codes.items() for code in own}


_SCIP = _table(
    OPTIMAL=("optimal", "gaplimit"),
    INFEASIBLE=("infeasible",),
    UNBOUNDED=("unbounded",),
    LIMIT=("timelimit", "nodelimit", "totalnodelimit"),
    INTERRUPTED=("userinterrupt",),
)
_GUROBI = _table(OPTIMAL=(2,), INFEASIBLE=(3,), UNBOUNDED=(5,), LIMIT=(8, 9), INTERRUPTED=(11,))
# CPLEX numbers the endings of an LP from 1, and those of a MILP from 101.
_CPLEX = _table(
    OPTIMAL=(1, 101, 102),
    INFEASIBLE=(3, 103),
    UNBOUNDED=(2, 118),
    LIMIT=(11, 105, 106, 107, 108),
    INTERRUPTED=(13, 113, 114),
)


def _highs(raw: dict[str, Any]) -> Reading:
    info = raw["info"]
    ending = ENDINGS.get(raw["model_status"], Ending.UNCLEAR)
    return ending, info.primal_solution_status == 2, info.mip_dual_bound


def _scip(raw: dict[str, Any]) -> Reading:
    model = raw["model"]
    # CVXPY misaligns SCIP's duals after dropping empty rows, and calls a node limit an error.
    raw.pop("eq_dual", None)
    raw.pop("ineq_dual", None)
    raw["status"] = "optimal_inaccurate"
    return _SCIP.get(model.getStatus(), Ending.UNCLEAR), model.getNSols() > 0, model.getDualbound()


def _gurobi(raw: dict[str, Any]) -> Reading:
    model, bound = raw["model"], None
    with suppress(AttributeError):  # it has none until it has started
        bound = model.ObjBound
    return _GUROBI.get(model.Status, Ending.UNCLEAR), model.SolCount > 0, bound


def _cplex(raw: dict[str, Any]) -> Reading:
    from cplex.exceptions import CplexError

    solution, bound = raw["model"].solution, None
    with suppress(CplexError):
        bound = solution.MIP.get_best_objective()
    status = solution.get_status()
    return _CPLEX.get(status, Ending.UNCLEAR), status in (1, 101, 102, 105, 107, 113), bound


READERS: dict[str, Callable[[dict[str, Any]], Reading]] = {
    "HIGHS": _highs,
    "SCIP": _scip,
    "GUROBI": _gurobi,
    "CPLEX": _cplex,
}
