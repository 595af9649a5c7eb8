"""What a user gives an open model and gets from it. Nothing here knows of the model itself.

The user writes expressions on tables of pairs. They are checked to be linear, scaled for the
solver, and put in words for messages. Solving the LP gives a `RelaxedSolution`.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from textwrap import shorten
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import pandas as pd
from cvxpy.constraints import Equality, Inequality
from numpy.typing import ArrayLike

from hensnb.core import Floats, Instance
from hensnb.core.display import card
from hensnb.errors import InputError, SolverError, suggest
from hensnb.matching.terms import MatchTerms
from hensnb.models import big_m as rules

#: The name of a rule, a hot-by-cold table of heats, or a function that returns such a table.
BigM = str | ArrayLike | Callable[[Instance], ArrayLike]

#: A row or an objective whose coefficients lie in this range is not scaled.
_SMALLEST, _LARGEST = 1e-2, 1e4
#: The most by which a network may violate an added constraint, once that is scaled.
VIOLATION = 1e-6
#: The greatest ratio of two coefficients of an objective: in any model, and for the search.
_WIDEST_SPAN, _SEARCHED_SPAN = 1e15, 1e5
#: The most rows that the search takes.
_MAX_ROWS = 1000


def stream_index(instance: Instance, side: str, key: Any) -> Any:
    """Replace the names in an index for the "hot" or the "cold" streams by their numbers."""
    if isinstance(key, list):
        return [stream_index(instance, side, item) for item in key]
    if not isinstance(key, str):
        return key
    names: Sequence[str] = instance.hot_names if side == "hot" else instance.cold_names
    if key in names:
        return names.index(key)
    if key in (*instance.hot_names, *instance.cold_names):
        cure = " Give the hot stream first, and the cold one second."
    else:
        cure = suggest(key, names) or f" The {side} streams are {', '.join(names)}."
    raise InputError(f"{instance.name!r} has no {side} stream {key!r}.{cure}")


def big_m_table(instance: Instance, big_m: BigM) -> Floats:
    """Return each pair's big-M in the instance's unit of heat, or refuse what is no such table."""
    if isinstance(big_m, str):
        return rules.big_m(instance, big_m)
    given: Any = big_m(instance) if callable(big_m) else big_m
    if isinstance(given, pd.DataFrame) and given.index.inferred_type == "string":
        hot, cold = list(instance.hot_names), list(instance.cold_names)
        if set(given.index) != set(hot) or set(given.columns) != set(cold):
            raise InputError(f"Label the rows of big_m with {hot}, and its columns with {cold}.")
        given = given.loc[hot, cold]
    wanted = (
        f"Give a table of shape {(instance.n, instance.m)}, with a row for each hot stream of "
        f"{instance.name!r} and a column for each cold one, utilities included."
    )
    try:
        table = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"big_m is not a table of numbers. {wanted}") from None
    if table.shape != (instance.n, instance.m):
        raise InputError(f"big_m has the shape {table.shape}. {wanted}")
    for i, j in np.argwhere(~np.isfinite(table) | (table < 0)):
        raise InputError(
            f"big_m is {table[i, j]:g} for {instance.pair_name((i, j))}. Give a finite heat that "
            "is not negative."
        )
    return table


class PairTable(cp.reshape):
    """An expression with a row for each hot stream and a column for each cold one.

    ``table["Product", "Feed"]`` is one pair, ``table["Product"]`` a hot stream's row, and
    ``table[:, "Feed"]`` a cold stream's column. To CVXPY it is a reshape that changes nothing.
    """

    def __init__(self, table: Any, instance: Instance, symbol: str) -> None:
        self.instance, self.symbol = instance, symbol
        super().__init__(table, table.shape, order="F")

    def copy(self, args: Any = None, id_objects: Any = None) -> Any:
        """Return the plain table, without the names.

        CVXPY compiles a copy of each expression, and its compiler knows only its own classes.
        """
        (table,) = self.args if args is None else args
        return table

    def name(self) -> str:
        return self.symbol

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, tuple):
            return super().__getitem__(stream_index(self.instance, "hot", key))
        if len(key) != 2:
            return super().__getitem__(key)
        hot = stream_index(self.instance, "hot", key[0])
        cold = stream_index(self.instance, "cold", key[1])
        if isinstance(hot, list) and isinstance(cold, list) and (hot, cold) != key:
            raise InputError(
                "Two lists of names could mean one pair from each position, or every pair among "
                f"them. For every pair, use {self.symbol}.block(hot_names, cold_names). Otherwise "
                "index one pair at a time."
            )
        return super().__getitem__((hot, cold))

    def block(self, hot: Iterable[int | str], cold: Iterable[int | str]) -> Any:
        """Return the table of every pair among some hot and some cold streams."""
        rows = stream_index(self.instance, "hot", list(hot))
        columns = stream_index(self.instance, "cold", list(cold))
        return super().__getitem__(np.ix_(rows, columns))

    def over(self, hot: Sequence[str], cold: Sequence[str]) -> Any:
        """Return the table laid out over longer lists of names, with zeros for the other streams.

        That lines up the tables of periods in which some streams are absent.
        """
        own_hot, own_cold = self.instance.hot_names, self.instance.cold_names
        for given, own in ((hot, own_hot), (cold, own_cold)):
            if wrong := [name for name in own if list(given).count(name) != 1]:
                raise InputError(f"List each stream of {self.instance.name!r} once: see {wrong}.")
        rows = np.array([[name == own for own in own_hot] for name in hot], dtype=float)
        columns = np.array([[name == own for name in cold] for own in own_cold], dtype=float)
        return rows @ self @ columns

    def _checked(self, other: Any) -> Any:
        """Refuse a table of other streams, which CVXPY would pair up with this one by position."""
        if not isinstance(other, PairTable):
            return other
        for side in ("hot", "cold"):
            own, theirs = (getattr(table.instance, f"{side}_names") for table in (self, other))
            if own != theirs:
                raise InputError(
                    f"The two tables do not line up: one has the {side} streams {list(own)}, and "
                    f"the other {list(theirs)}. A utility with no load is left out of an instance. "
                    "List the names of all periods in hot and cold, make one boolean variable "
                    "shared of that shape, and require model.y.over(hot, cold) <= shared for each "
                    "model."
                )
        return other

    def __eq__(self, other: Any) -> Any:
        return super().__eq__(self._checked(other))

    def __le__(self, other: Any) -> Any:
        return super().__le__(self._checked(other))

    def __ge__(self, other: Any) -> Any:
        return super().__ge__(self._checked(other))

    def __add__(self, other: Any) -> Any:
        return super().__add__(self._checked(other))

    def __sub__(self, other: Any) -> Any:
        return super().__sub__(self._checked(other))

    __hash__ = cp.reshape.__hash__  # Python drops it from a class that defines __eq__


def check_linear(constraint: Any, instance: Instance) -> None:
    """Refuse what a MILP cannot hold. CVXPY turns convex uses of abs and max into linear rows."""
    if isinstance(constraint, str):
        raise InputError(f"Cannot add the text {constraint!r}. Give a name as name={constraint!r}.")
    if not isinstance(constraint, cp.Constraint):
        raise InputError(
            f"Cannot add a {type(constraint).__name__}. Give a CVXPY constraint, which is a "
            "comparison with <=, >= or ==, such as model.y[0, 0] == 0."
        )
    is_comparison = isinstance(constraint, Equality | Inequality)
    if not (is_comparison and constraint.is_dcp() and constraint.expr.is_pwl()):
        raise InputError(
            f"The constraint {in_words(constraint, instance)} is not linear. Write it with sums "
            "of y and loads times numbers. Use cp.multiply for a product entry by entry."
        )


def linear_objective(sense: Any, expression: Any, instance: Instance) -> Any:
    """Return ``sense(expression)``, or refuse an expression that a MILP cannot optimise."""
    if isinstance(expression, cp.Minimize | cp.Maximize):
        raise InputError("Give the expression itself, without cp.Minimize or cp.Maximize.")
    if not isinstance(expression, cp.Expression) or expression.size != 1:
        raise InputError(
            "The objective must be one CVXPY expression with a single value, such as "
            "cp.sum(cp.multiply(distance, model.y))."
        )
    objective = sense(expression)
    if not (objective.is_dcp() and expression.is_pwl()):
        raise InputError(
            f"The objective {in_words(expression, instance)} is not linear. Write it as a sum of "
            "y and loads times numbers."
        )
    return objective


def in_words(item: Any, instance: Instance) -> str:
    """Return a CVXPY constraint or expression as one short line, with streams by name."""

    def stream(index: str, names: Sequence[str]) -> str:
        if index.isdigit():
            return repr(names[int(index)])
        return ":" if index == f"0:{len(names)}" else index

    def with_names(found: re.Match[str]) -> str:
        hot, cold = stream(found[2], instance.hot_names), stream(found[3], instance.cold_names)
        return f"{found[1]}[{hot}, {cold}]"

    text = re.sub(r"\[[^][]*\d\.\d[^][]*\]", "numbers", str(item))  # a row of a constant
    text = re.sub(r"\[(?:numbers|[\s.])+\]", "numbers", text)
    text = re.sub(r", (\d), False\)", r", axis=\1)", text.replace(", None, False)", ")"))
    text = text.replace("+ -", "- ")
    with suppress(IndexError):  # the indices are of another model
        text = re.sub(r"\b(y|loads)\[([\d:]+), ([\d:]+)\]", with_names, text)
    return shorten(text, 120, placeholder=" ...")


class ScaledConstraint(NamedTuple):
    """``shown`` is in the user's units, and is ``factor`` times ``solved``."""

    shown: cp.Constraint
    solved: cp.Constraint
    factor: float

    @classmethod
    def from_solved(cls, solved: cp.Constraint, factor: float) -> "ScaledConstraint":
        return cls(_multiplied(solved, factor), solved, factor)

    @classmethod
    def from_shown(cls, shown: cp.Constraint) -> "ScaledConstraint":
        sizes = _sizes(_data_of(cp.Problem(cp.Minimize(0), [shown]))["A"].data)
        # A row is not scaled up for the sake of a small number, which may be only rounding.
        factor = max(_factor_for(sizes), min(_factor_for(sizes[-1:]), 1.0))
        return cls(shown, _multiplied(shown, 1 / factor), factor)

    def take_dual(self, dual: Any, objective_factor: float = 1.0) -> None:
        """Give ``shown`` the ``dual`` of ``solved``, as it would have been with nothing scaled."""
        if dual is not None:
            dual = np.reshape(dual, self.shown.shape) * objective_factor / self.factor
        self.shown.dual_variables[0].value = dual


class ScaledObjective(NamedTuple):
    """What a solver minimises, and the factor by which that was divided."""

    objective: cp.Minimize
    factor: float


def scaled_objective(objective: Any) -> ScaledObjective:
    cost = cp.sum(objective.expr)
    if isinstance(objective, cp.Maximize):
        cost = -cost
    if cost.is_constant():
        return ScaledObjective(cp.Minimize(cost), 1.0)
    sizes = _sizes(_data_of(cp.Problem(cp.Minimize(cost)))["c"])
    if len(sizes) and sizes[-1] > _WIDEST_SPAN * sizes[0]:
        raise InputError(
            f"The objective's numbers run from {sizes[0]:.3g} to {sizes[-1]:.3g}, which is too far "
            "apart for a solver. To rule a pair out, add model.y[i, j] == 0 in place of a huge "
            "weight. Round a number that should be zero."
        )
    factor = _factor_for(sizes)
    return ScaledObjective(cp.Minimize(cost / factor), factor)


def terms_of(
    instance: Instance, y: cp.Variable, objective: cp.Minimize, constraints: list[Any]
) -> tuple[MatchTerms, float] | None:
    """Return a model's changes as the search takes them, and the cost that it counts as one.

    None means that they do not suit the search, because they need variables other than ``y``, or
    have too many rows, or costs too far apart.
    """
    plain = cp.Variable(y.shape)
    swap = {id(y): plain}
    cost = cp.Minimize(objective.expr.tree_copy(swap) + 0 * cp.sum(plain))
    problem = cp.Problem(cost, [row.tree_copy(swap) for row in constraints])
    data = _data_of(problem)
    if len(data["c"]) != y.size or len(data["b"]) > _MAX_ROWS + y.size:
        return None

    # CVXPY gives the rows as A @ y <= b, the equations first, and reads a table by columns.
    equations = data["dims"].zero
    A, b = data["A"].toarray(), data["b"]
    rows = np.vstack([A[:equations], -A]).T.reshape((*y.shape, -1), order="F")
    needs = np.append(b[:equations], -b) - VIOLATION
    weights = data["c"].reshape(y.shape, order="F")
    sizes = _sizes(weights[instance.allowed])
    unit = float(np.median(sizes)) if len(sizes) else 1.0
    terms = MatchTerms(instance.allowed, weights / unit, rows, needs).simplified()
    if len(terms.needs) > _MAX_ROWS or (len(sizes) and sizes[-1] > _SEARCHED_SPAN * sizes[0]):
        return None
    return terms, unit


def _multiplied(constraint: cp.Constraint, factor: float) -> cp.Constraint:
    left, right = constraint.args
    return type(constraint)(factor * left, factor * right)


def _data_of(problem: cp.Problem) -> dict[str, Any]:
    """Return a problem's matrices, with the present values of its parameters."""
    for parameter in problem.parameters():
        if parameter.value is None:
            raise InputError(f"The parameter {parameter.name()} has no value. Set its value first.")
    return dict(problem.get_problem_data("HIGHS")[0])


def _sizes(coefficients: Floats) -> Floats:
    """Return the sizes of the coefficients that are not zero, from the smallest up."""
    return np.sort(np.abs(coefficients[coefficients != 0]))


def _factor_for(sizes: Floats) -> float:
    """Return a power of ten that brings the largest size near 1, if it is far from that.

    The smallest comes first, though: a solver would take it for zero beneath its tolerance.
    """
    if not len(sizes):
        return 1.0
    factor = 1.0
    if not _SMALLEST <= sizes[-1] <= _LARGEST:
        factor = 10.0 ** round(math.log10(sizes[-1]))
    return min(factor, 10.0 ** math.floor(math.log10(sizes[0] / _SMALLEST)))


class NoDuals(dict[str, Any]):
    """The empty table of duals from a solver that gives none. Looking one up says so."""

    def __repr__(self) -> str:
        return "This solver gives no dual values that can be trusted. Use solver='HIGHS'."

    def __missing__(self, name: str) -> Any:
        raise SolverError(repr(self))


@dataclass(frozen=True, eq=False, repr=False)
class RelaxedSolution:
    """The optimum of a model's LP relaxation. It is not a network, because y holds fractions."""

    objective_value: float
    #: Hot streams by cold streams. The loads are in the user's unit of heat.
    y: pd.DataFrame
    loads: pd.DataFrame
    #: Each constraint's dual values by its name, in the user's units and with CVXPY's signs.
    duals: Mapping[str, Any]

    def __repr__(self) -> str:
        duals = "" if self.duals else " (this solver gives no dual values)"
        return f"The LP relaxation has the optimal value {self.objective_value:,.6g}{duals}"

    def _repr_html_(self) -> str:
        return card(f"{self!r}, at this y:", self.y.round(3).reset_index(names="hot"))
