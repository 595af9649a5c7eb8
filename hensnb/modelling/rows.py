"""Keep each constraint twice: as the user reads it, and scaled as the solver gets it."""

import math
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality

#: A row or an objective whose largest coefficient lies in this range is not scaled.
_SMALLEST, _LARGEST = 1e-2, 1e4


class ScaledConstraint(NamedTuple):
    """``shown`` is in the user's units, and is ``factor`` times ``solved``."""

    shown: cp.Constraint
    solved: cp.Constraint
    factor: float = 1.0

    @classmethod
    def from_solved(cls, solved: cp.Constraint, factor: float) -> "ScaledConstraint":
        return cls(_multiplied(solved, factor), solved, factor)

    @classmethod
    def from_shown(cls, shown: cp.Constraint) -> "ScaledConstraint":
        data = cp.Problem(cp.Minimize(0), [shown]).get_problem_data("HIGHS")[0]
        factor = _factor_for(data["A"].data)
        return cls(shown, _multiplied(shown, 1 / factor), factor)

    def pass_dual_back(self, objective_factor: float) -> None:
        """Give ``shown`` the dual value that it would have had with nothing scaled."""
        dual = self.solved.dual_value
        if dual is not None:
            dual = np.reshape(dual, self.shown.shape) * objective_factor / self.factor
        self.shown.dual_variables[0].value = dual


def objective_factor(objective: cp.Expression) -> float:
    """Return the number by which an objective is divided before a solver minimises it."""
    if objective.is_constant():
        return 1.0
    return _factor_for(cp.Problem(cp.Minimize(objective)).get_problem_data("HIGHS")[0]["c"])


def is_linear(constraint: cp.Constraint) -> bool:
    """Tell whether a MILP can hold it. CVXPY turns convex uses of abs and max into linear rows."""
    is_comparison = isinstance(constraint, Equality | Inequality)
    return is_comparison and constraint.is_dcp() and constraint.expr.is_pwl()


def _multiplied(constraint: cp.Constraint, factor: float) -> cp.Constraint:
    left, right = constraint.args
    return type(constraint)(factor * left, factor * right)


def _factor_for(coefficients: Any) -> float:
    """Return a power of ten that brings the largest coefficient near 1, if it is far from that."""
    largest = float(np.abs(coefficients).max(initial=0))
    if largest == 0 or _SMALLEST <= largest <= _LARGEST:
        return 1.0
    return 10.0 ** round(math.log10(largest))
