"""One of the four MILPs for the matches, open to the user's constraints and objective."""

import warnings
import weakref
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from hensnb.bounds.blocks import MODEL_EFFORT
from hensnb.bounds.sections import sections
from hensnb.core.display import card, counted
from hensnb.core.instance import Instance
from hensnb.errors import HensnbWarning, InputError, suggest
from hensnb.methods import METHODS, check_settings
from hensnb.modelling import solving
from hensnb.modelling.pair_table import PairTable, stream_index
from hensnb.modelling.results import ModelSolution
from hensnb.modelling.rows import ScaledConstraint, is_linear
from hensnb.models import big_m as rules
from hensnb.models.fewest_matches import match_variables
from hensnb.models.flows import summing
from hensnb.models.model import Constraints
from hensnb.numerics.matches import match_constraints, scaled_flow, tightening_constraints
from hensnb.numerics.memory import check_fits
from hensnb.numerics.scaling import MILP_HEAT
from hensnb.runtime.clock import Clock
from hensnb.runtime.first_run import announcing_compiles
from hensnb.solvers.solver import Solver
from hensnb.targeting.conversion import Source, as_instance

FORMS = tuple(name for name, method in METHODS.items() if method.family == "exact")
#: The y and the q of every model, by their ids, to notice a constraint on another model.
_MODEL_VARIABLES: "weakref.WeakValueDictionary[int, cp.Variable]" = weakref.WeakValueDictionary()


def model(
    source: Source, form: str = "transshipment", *, big_m: str = "mhg", relaxed: bool = False
) -> "OpenModel":
    """Return a MILP for the fewest matches, to change, solve or export.

    Parameters
    ----------
    source
        A stream table, its targets, or interval heats.
    form
        ``"transshipment"``, ``"transportation"``, ``"reduced-transportation"`` or ``"tightened"``.
    big_m
        The rule for a pair's greatest heat: ``mhg``, ``simple``, ``gta97`` or ``gta97-paper``.
    relaxed
        Whether the model is the LP relaxation, in which y may be anything from 0 to 1.

    Examples
    --------
    >>> model = hn.model(hn.Instance([5, 3], [4, 4]))
    >>> model.add(model.loads["H0", "C0"] <= 3)
    >>> model.solve().pairs
    ((0, 0), (0, 1), (1, 0))
    """
    name = str(form).strip().lower().replace("_", "-")
    if name not in FORMS:
        raise InputError(f"form is {form!r}.{suggest(name, FORMS)} Choose from {', '.join(FORMS)}.")
    instance = as_instance(source)
    check_fits(instance, name, METHODS[name].model)
    return OpenModel(instance, name, big_m, relaxed)


class OpenModel:
    """A model that `hensnb.model` builds. All its heats are in the instance's own unit.

    Attributes
    ----------
    y, loads
        For each hot and cold stream, whether they are matched, and the heat that they exchange.
        Both are CVXPY expressions, and take stream names as indices.
    flows, arcs
        The heat on each arc of the model, and a table that says what each arc joins.
    constraints
        All the constraints by name, the added ones last.
    objective
        The CVXPY objective. At first it minimises the number of matches.
    """

    def __init__(self, instance: Instance, form: str, big_m: str, relaxed: bool) -> None:
        self.instance, self.form, self.relaxed = instance, form, relaxed
        #: The heat, in the instance's unit, that one unit of a solver's variable stands for.
        self.heat_scale = instance.total / MILP_HEAT
        self._big_m = rules.big_m(instance, big_m)
        self._paper_form = "transshipment" if form == "tightened" else form
        self._sections = []
        if form == "tightened":
            with announcing_compiles():
                self._sections = sections(instance, MODEL_EFFORT)
        # The variable is continuous, so that the same constraints serve the LP relaxation.
        self.y_variable = match_variables(instance.n, instance.m, relaxed=True)
        self.scaled_flow = scaled_flow(instance, self._big_m, self._paper_form)
        for variable in (self.y_variable, self.scaled_flow.q):
            _MODEL_VARIABLES[variable.id] = variable

        self.y: Any = PairTable(self.y_variable, instance, "y")
        self.loads: Any = PairTable(self.heat_scale * self.scaled_flow.loads, instance, "loads")
        self.flows: Any = self.heat_scale * self.scaled_flow.q
        self.built_in: dict[str, ScaledConstraint] = {}
        for name, constraint in self.scaled_constraints(with_slack=False).items():
            is_on_heat = [v.id for v in constraint.variables()] != [self.y_variable.id]
            factor = self.heat_scale if is_on_heat else 1.0
            self.built_in[name] = ScaledConstraint.from_solved(constraint, factor)
        self.added: dict[str, ScaledConstraint] = {}
        self._fewest_matches = self._objective = cp.Minimize(cp.sum(self.y))

    @property
    def objective(self) -> Any:
        return self._objective

    @property
    def constraints(self) -> Mapping[str, Any]:
        rows = self.built_in | self.added
        return MappingProxyType({name: row.shown for name, row in rows.items()})

    @property
    def is_changed(self) -> bool:
        return bool(self.added) or self._objective is not self._fewest_matches

    @property
    def arcs(self) -> pd.DataFrame:
        flow, instance = self.scaled_flow, self.instance
        columns = {
            "hot": np.array(instance.hot_names)[flow.i],
            "cold": np.array(instance.cold_names)[flow.j],
            "from_interval": flow.s,
            "to_interval": flow.t,
        }
        return pd.DataFrame(columns)

    def heat(self, hot: int | str, cold: int | str) -> Any:
        """Return, for each interval, the heat that one cold stream gets from one hot stream."""
        instance, flow = self.instance, self.scaled_flow
        pair = stream_index(instance, "hot", hot), stream_index(instance, "cold", cold)
        ((i, j),) = instance.index_pairs([pair], "the pair")
        on_pair = ((flow.i == i) & (flow.j == j)).astype(float)
        return summing(flow.t, instance.k) @ cp.multiply(on_pair, self.flows)

    def add(self, *constraints: Any, name: str | None = None) -> None:
        """Add linear constraints, given singly or in lists. Without a name, each is numbered.

        Adding under a name that was added before replaces what had that name, with a warning.
        """
        listed: list[Any] = []
        for item in constraints:
            is_several = isinstance(item, Iterable) and not isinstance(item, str | cp.Expression)
            listed += item if is_several else [item]
        for constraint in listed:
            self._check_constraint(constraint)
        if name in self.built_in:
            raise InputError(f"The model has a constraint {name!r} already. Choose another name.")
        rows = [ScaledConstraint.from_shown(constraint) for constraint in listed]
        if name is not None and self._remove(name):
            warnings.warn(
                f"The constraint {name!r} replaces an earlier one of that name. To keep both, give "
                "each its own name, or add them together in a list.",
                HensnbWarning,
                stacklevel=2,
            )
        for row in rows:
            self.added[self._free_name(name, numbered=name is None or len(rows) > 1)] = row

    def remove(self, name: str) -> None:
        """Remove the added constraint, or the list of them, with this name."""
        if not self._remove(name):
            added = ", ".join(self.added) or "none"
            raise InputError(f"No added constraint is named {name!r}. The added ones are: {added}.")

    def minimize(self, objective: Any) -> None:
        """Replace the objective by a linear one to minimise."""
        self._objective = self._checked_objective(cp.Minimize, objective)

    def maximize(self, objective: Any) -> None:
        """Replace the objective by a linear one to maximise."""
        self._objective = self._checked_objective(cp.Maximize, objective)

    def solve(
        self,
        *,
        time_limit: float | None = None,
        solver: str = "HIGHS",
        gap: float = 0.0,
        workers: int = 1,
        seed: int = 0,
        relaxed: bool | None = None,
    ) -> ModelSolution | Any:
        """Return the best network found, which is checked and satisfies every added constraint.

        If ``relaxed``, here or when the model was built, return a `RelaxedSolution` in its place.
        The other arguments are those of `hensnb.solve`. Afterwards each expression has its value.
        """
        check_settings(time_limit, seed, workers, gap)
        threads = int(workers or 1)
        engine = Solver(solver, gap=gap, threads=threads, seed=int(seed), clock=Clock(time_limit))
        if self.relaxed if relaxed is None else relaxed:
            return solving.solve_relaxation(self, engine)
        return solving.solve_milp(self, engine)

    def scaled_constraints(self, with_slack: bool) -> Constraints:
        """Build the built-in constraints as a solver gets them, on this model's y and q."""
        shared = self.instance, self.scaled_flow, self.y_variable
        constraints = match_constraints(*shared, self._big_m, self._paper_form, with_slack)
        if self._sections:
            constraints |= tightening_constraints(*shared, self._sections, with_slack)
        return constraints

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each named constraint."""
        rows = [
            (name, constraint.size, "added" if name in self.added else "built in")
            for name, constraint in self.constraints.items()
        ]
        return pd.DataFrame(rows, columns=["constraint", "rows", "origin"])

    def __repr__(self) -> str:
        problem = cp.Problem(self.objective, list(self.constraints.values()))
        variables = sum(variable.size for variable in problem.variables())
        rows = counted(sum(constraint.size for constraint in problem.constraints), "row")
        kind = "LP" if self.relaxed else "MILP"
        return (
            f"{self.instance.name}: the {self.form} {kind}, with {variables} variables, of which "
            f"{self.y.size} are y, and {rows}; {counted(len(self.added), 'added constraint')}"
        )

    def _repr_html_(self) -> str:
        unit = self.instance.heat_unit or "the instance's own unit"
        notes = [f"Objective: {self._in_words(self.objective)}", f"Heats are in {unit}."]
        notes += [f"{name}: {self._in_words(row.shown)}" for name, row in self.added.items()]
        return card(repr(self), self.to_frame(), notes[:22])

    def _in_words(self, item: Any) -> str:
        return solving.in_words(item, self.instance)

    def _remove(self, name: str) -> bool:
        """Remove ``name``, and ``name[0]``, ``name[1]`` and so on. Tell whether there was any."""
        own = [key for key in self.added if key == name or key.startswith(f"{name}[")]
        for key in own:
            del self.added[key]
        return bool(own)

    def _free_name(self, name: str | None, numbered: bool) -> str:
        if not numbered:
            return str(name)
        number = 0
        while f"{name or 'added'}[{number}]" in self.added:
            number += 1
        return f"{name or 'added'}[{number}]"

    def _check_constraint(self, constraint: Any) -> None:
        if isinstance(constraint, str):
            raise InputError(
                f"Cannot add the text {constraint!r}. Give a name as name={constraint!r}."
            )
        if not isinstance(constraint, cp.Constraint):
            raise InputError(
                f"Cannot add a {type(constraint).__name__}. Give a CVXPY constraint, which is a "
                "comparison with <=, >= or ==, such as model.y[0, 0] == 0."
            )
        if not is_linear(constraint):
            raise InputError(
                f"The constraint {self._in_words(constraint)} is not linear. Write it with sums "
                "of y and loads times numbers. Use cp.multiply for a product entry by entry."
            )
        self._check_contents(constraint, "constraint")

    def _checked_objective(self, sense: Any, expression: Any) -> Any:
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
                f"The objective {self._in_words(expression)} is not linear. Write it as a sum of "
                "y and loads times numbers."
            )
        self._check_contents(objective, "objective")
        return objective

    def _check_contents(self, item: Any, what: str) -> None:
        """Refuse another model's variables, which would be free here, and missing numbers."""
        own = self.y_variable.id, self.scaled_flow.q.id
        if any(v.id in _MODEL_VARIABLES and v.id not in own for v in item.variables()):
            raise InputError(
                f"The {what} {self._in_words(item)} uses the y or the loads of another model. "
                "Write it again with those of this model."
            )
        for constant in item.constants():
            value = constant.value
            if not np.isfinite(value.data if hasattr(value, "nnz") else value).all():
                raise InputError(
                    f"The {what} {self._in_words(item)} holds a number that is missing or "
                    "infinite. Give finite numbers. To rule a pair out, add model.y[i, j] == 0."
                )
