"""One of the four MILPs for the matches, with the ways to read it and to change it."""

import warnings
import weakref
from collections.abc import Iterable, Mapping
from itertools import count
from types import MappingProxyType
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from hensnb.bounds.sections import MODEL_EFFORT, sections
from hensnb.core import Instance
from hensnb.core.arrays import pairs_in
from hensnb.core.display import card, counted
from hensnb.errors import (
    HensnbWarning,
    InputError,
)
from hensnb.matching.model_parts import (
    BigM,
    PairTable,
    ScaledConstraint,
    big_m_table,
    check_linear,
    in_words,
    linear_objective,
    stream_index,
)
from hensnb.models import big_m as rules
from hensnb.models.fewest_matches import match_constraints, match_variables, scaled_flow
from hensnb.models.flows import MILP_HEAT, Constraints, summing
from hensnb.models.tightening import tightening_constraints
from hensnb.runtime.first_run import announcing_compiles

#: A big-M may fall short of MHG's by this share of all heat, which is rounding error.
_ROUNDING = 1e-10
#: The largest big-M, in multiples of all heat. A larger one allows no more networks, and solvers
#: refuse it. In the MILP that is searched it is lower, or a y near zero would let heat through.
_LARGEST_BIG_M, _LARGEST_SEARCHED_BIG_M = 1e7, 10
#: The y and the q of every model, by their ids, to notice a constraint on another model.
_MODEL_VARIABLES: "weakref.WeakValueDictionary[int, cp.Variable]" = weakref.WeakValueDictionary()


class ChangeableModel:
    """The variables, the constraints and the objective of an `OpenModel`."""

    def __init__(self, instance: Instance, form: str, big_m: BigM, relaxed: bool) -> None:
        self.instance, self.form, self.relaxed = instance, form, relaxed
        #: The heat, in the instance's unit, that one unit of a solver's variable stands for.
        self.heat_scale = instance.total / MILP_HEAT
        self._big_m, most = big_m_table(instance, big_m), rules.mhg(instance)
        is_below = self._big_m < most - _ROUNDING * instance.total
        #: The pairs whose big-M is less than they can exchange, so that it may cut off networks.
        self._capped = pairs_in(is_below & instance.allowed)
        self._paper_form = "transshipment" if form == "tightened" else form
        self._sections = []
        if form == "tightened":
            with announcing_compiles():
                self._sections = sections(instance, MODEL_EFFORT)
        self.y_variable = match_variables(instance.n, instance.m, relaxed)
        # A pair keeps its arcs even if the user's big-M for it is zero.
        self.scaled_flow = scaled_flow(instance, np.maximum(self._big_m, most), self._paper_form)
        for variable in (self.y_variable, self.scaled_flow.q):
            _MODEL_VARIABLES[variable.id] = variable

        self.y: Any = PairTable(self.y_variable, instance, "y")
        self.loads: Any = PairTable(self.heat_scale * self.scaled_flow.loads, instance, "loads")
        self.flows: Any = self.heat_scale * self.scaled_flow.q
        self.built_in: dict[str, ScaledConstraint] = {}
        for name, constraint in self._scaled_constraints(with_slack=False).items():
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
        return MappingProxyType({name: row.shown for name, row in self.rows.items()})

    @property
    def rows(self) -> dict[str, ScaledConstraint]:
        return self.built_in | self.added

    @property
    def is_changed(self) -> bool:
        """Whether the model's optimum may differ from the fewest matches of the instance."""
        return bool(self.added or self._capped) or not self.minimises_matches

    @property
    def minimises_matches(self) -> bool:
        """Whether the model still has its first objective, the number of matches."""
        return self._objective is self._fewest_matches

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
            check_linear(constraint, self.instance)
            self._check_contents(constraint, "constraint")
        if name in self.built_in:
            raise InputError(f"The model has a constraint {name!r} already. Choose another name.")
        rows = [ScaledConstraint.from_shown(constraint) for constraint in listed]
        if name is not None and self._remove(name):
            warn_caller(
                f"The constraint {name!r} replaces an earlier one of that name. To keep both, give "
                "each its own name, or add them together in a list.",
                depth=1,
            )
        if name is not None and len(rows) == 1:
            self.added[str(name)] = rows[0]
        else:
            numbered = (f"{name or 'added'}[{number}]" for number in count())
            free = (key for key in numbered if key not in self.added)
            for row in rows:
                self.added[next(free)] = row

    def remove(self, name: str) -> None:
        """Remove the added constraint, or the list of them, with this name."""
        if not self._remove(name):
            added = ", ".join(self.added) or "none"
            raise InputError(f"No added constraint is named {name!r}. The added ones are: {added}.")

    def minimize(self, objective: Any) -> None:
        """Replace the objective by a linear one to minimise."""
        self._set_objective(cp.Minimize, objective)

    def maximize(self, objective: Any) -> None:
        """Replace the objective by a linear one to maximise."""
        self._set_objective(cp.Maximize, objective)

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
        notes = [f"Objective: {in_words(self.objective, self.instance)}", f"Heats are in {unit}."]
        notes += self._changes_in_words()
        return card(repr(self), self.to_frame(), notes[:22])

    def _changes_in_words(self) -> list[str]:
        """Return a line for each thing that may rule out networks of the instance."""
        instance = self.instance
        alike: dict[str, list[str]] = {}
        for name, row in self.added.items():
            alike.setdefault(in_words(row.shown, instance), []).append(name)
        lines = [
            f"{first} and {len(others)} more like it: {words}" if others else f"{first}: {words}"
            for words, (first, *others) in alike.items()
        ]
        if self._capped:
            pair = self._capped[0]
            lines.append(
                f"big_m: it is below MHG's for {counted(len(self._capped), 'pair')}, such as "
                f"{instance.pair_name(pair)}, where it is {self._big_m[pair]:,.10g} and MHG "
                f"gives {rules.mhg(instance)[pair]:,.10g}"
            )
        return lines

    def _scaled_constraints(self, with_slack: bool) -> Constraints:
        """Build the built-in constraints as a solver gets them, on this model's y and q."""
        shared = self.instance, self.scaled_flow, self.y_variable
        largest = _LARGEST_SEARCHED_BIG_M if with_slack else _LARGEST_BIG_M
        big_m = np.minimum(self._big_m, largest * self.instance.total)
        constraints = match_constraints(*shared, big_m, self._paper_form, with_slack)
        if self._sections:
            constraints |= tightening_constraints(*shared, self._sections, with_slack)
        return constraints

    def _remove(self, name: str) -> bool:
        """Remove ``name``, and ``name[0]``, ``name[1]`` and so on. Tell whether there was any."""
        own = [key for key in self.added if key == name or key.startswith(f"{name}[")]
        for key in own:
            del self.added[key]
        return bool(own)

    def _set_objective(self, sense: Any, expression: Any) -> None:
        objective = linear_objective(sense, expression, self.instance)
        self._check_contents(objective, "objective")
        self._objective = objective

    def _check_contents(self, item: Any, what: str) -> None:
        """Refuse another model's variables, which would be free here, and missing numbers."""
        own = self.y_variable.id, self.scaled_flow.q.id
        if any(v.id in _MODEL_VARIABLES and v.id not in own for v in item.variables()):
            raise InputError(
                f"The {what} {in_words(item, self.instance)} uses the y or the loads of another "
                "model. Write it again with those of this model."
            )
        for constant in item.constants():
            value = constant.value
            if not np.isfinite(value.data if hasattr(value, "nnz") else value).all():
                raise InputError(
                    f"The {what} {in_words(item, self.instance)} holds a number that is missing or "
                    "infinite. Give finite numbers. To rule a pair out, add model.y[i, j] == 0."
                )


def warn_caller(message: str, depth: int) -> None:
    """Warn at the user's call, which is ``depth`` calls above the one that warns."""
    warnings.warn(message, HensnbWarning, stacklevel=depth + 2)
