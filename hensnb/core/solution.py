"""A network of matches, and the independent check that guards it.

The check uses the problem's definition, and no code of any solver.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from hensnb.core.arrays import Floats, Flows, Pair
from hensnb.core.display import Frame, card, counted, frame_of, header
from hensnb.core.fields import set_fields
from hensnb.core.instance import Instance
from hensnb.core.tolerance import NEGLIGIBLE, TOLERANCE
from hensnb.errors import InputError, VerificationError

Objective = Literal["matches", "units"]
#: A MILP's bound allows for a little undelivered heat, so it can fall this share short of an
#: optimum that depends on the loads.
RELATIVE_GAP = 1e-5


def check_network(instance: Instance, pairs: Sequence[Pair], heat: Floats) -> None:
    """Raise `VerificationError` unless the network exchanges all the heat, downhill only.

    ``heat[p, t]`` is what the cold stream of ``pairs[p]`` receives in interval ``t``.
    """
    fault = _form_fault(instance, pairs, heat) or _heat_fault(instance, pairs, heat)
    if fault:
        raise VerificationError(f"The network is not feasible for {instance.name!r}: {fault}.")


def _form_fault(instance: Instance, pairs: Sequence[Pair], heat: Floats) -> str | None:
    if heat.shape != (len(pairs), instance.k):
        return f"its heats have shape {heat.shape}, not one row a pair and one column an interval"
    if not np.isfinite(heat).all() or (heat < 0).any():
        return "a heat is negative or not finite"
    loads = dict(zip(pairs, heat.sum(axis=1), strict=True))
    if len(loads) < len(pairs):
        return "a pair is listed twice"
    for pair in instance.forbidden:
        if pair in loads:
            return f"it uses the forbidden match {instance.pair_name(pair)}"
    for pair in instance.required:
        least = instance.least_load(pair)
        if pair not in loads or loads[pair] < least - TOLERANCE * instance.total:
            return f"the required match {instance.pair_name(pair)} must carry at least {least:.6g}"
    return None


def _heat_fault(instance: Instance, pairs: Sequence[Pair], heat: Floats) -> str | None:
    given, received = np.zeros_like(instance.supply), np.zeros_like(instance.demand)
    for (i, j), row in zip(pairs, heat, strict=True):
        given[i] += row
        received[j] += row
    allowance = TOLERANCE * instance.supply.sum()

    missed = np.abs(received - instance.demand)
    if missed.sum() > allowance:
        j, t = divmod(int(missed.argmax()), instance.k)
        return (
            f"{instance.cold_names[j]!r} receives {received[j, t]:.10g} in interval {t} "
            f"but needs {instance.demand[j, t]:.10g}"
        )
    # What each hot stream still holds below each interval: never negative, and zero at the end.
    held = np.cumsum(instance.supply - given, axis=1)
    overdrawn = np.maximum(-held.min(axis=1), 0)
    if overdrawn.sum() > allowance:
        i = int(overdrawn.argmax())
        return (
            f"down to interval {held[i].argmin()}, {instance.hot_names[i]!r} gives "
            f"{overdrawn[i]:.6g} more than it has"
        )
    left = np.maximum(held[:, -1], 0)
    if left.sum() > allowance:
        return f"{instance.hot_names[int(left.argmax())]!r} is left with {left.max():.6g}"
    return None


class BoundedFlows(NamedTuple):
    """What a method returns if it proves a lower bound as well as finding flows."""

    flows: Flows
    lower_bound: int
    bound_source: str
    timed_out: bool = False


class TracePoint(NamedTuple):
    """The best count and bound at some moment of a solve."""

    seconds: float
    upper: int
    lower: int


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A feasible network. Building one runs the feasibility check, so no other kind exists.

    Parameters
    ----------
    instance, pairs
        The instance, and its matches as (hot, cold) indices.
    heat
        ``heat[p, t]`` is what the cold stream of ``pairs[p]`` receives in interval ``t``.
    method
        The name of the method that found it.
    objective
        Whether ``count``, ``lower_bound`` and ``optimal`` speak of matches or of units.
    lower_bound, bound_source
        No network has a lower count, and how that is known.
    bound_checked
        False for a bound that was read from a file and has not been proved again. It is then
        only a claim, and does not make the solution optimal.
    seconds
        The solve alone, without imports or compiling.
    stopped
        ``"time limit"`` or ``"interrupted"``, if the method was cut short.
    trace, moves
        Each change of the count or the bound, and the local search moves made.
    evidence
        What `hensnb.solve` writes as a certificate. It is None once that is done.

    Examples
    --------
    >>> hn.Solution(hn.Instance([5], [2, 3]), pairs=[(0, 0), (0, 1)], heat=[[2], [3]])
    instance: 2 matches, 2 units; optimal in matches
    """

    instance: Instance
    pairs: Sequence[Pair]
    heat: Floats
    _: KW_ONLY
    method: str = ""
    objective: Objective = "matches"
    lower_bound: int = 0
    bound_source: str = ""
    seconds: float = 0.0
    stopped: str = ""
    trace: Sequence[TracePoint] = ()
    moves: int = 0
    bound_checked: bool = True
    evidence: Any = None

    def __post_init__(self) -> None:
        pairs = tuple(self.instance.index_pairs(self.pairs, "pairs"))
        heat = np.array(self.heat, dtype=np.float64)
        heat.flags.writeable = False
        check_network(self.instance, pairs, heat)
        set_fields(self, pairs=pairs, heat=heat)
        self._check_bound()

    def _check_bound(self) -> None:
        if self.objective not in ("matches", "units"):
            raise InputError(f"objective is {self.objective!r}. Give 'matches' or 'units'.")
        set_fields(self, trace=tuple(self.trace), lower_bound=int(self.lower_bound))
        one_each = self.instance.least_matches
        if self.lower_bound < one_each:
            set_fields(self, lower_bound=one_each, bound_source="every stream needs a match")
        if self.lower_bound > self.count:
            raise VerificationError(
                f"The lower bound {self.lower_bound} ({self.bound_source or 'no source'}) is "
                f"false: this feasible network of {self.instance.name!r} has only {self.count}."
            )

    @classmethod
    def from_flows(cls, instance: Instance, flows: Flows, **rest: Any) -> Self:
        """Return the network of those pairs in ``flows`` that carry heat."""
        used = {pair for pair, row in flows.items() if row.sum() > NEGLIGIBLE * instance.total}
        return cls.on_pairs(instance, sorted(used.union(instance.required)), flows, **rest)

    @classmethod
    def on_pairs(cls, instance: Instance, pairs: Sequence[Pair], flows: Flows, **rest: Any) -> Self:
        """Return the network of all these ``pairs``, also those that have no heat in ``flows``."""
        nothing = np.zeros(instance.k)
        heat = np.array([flows.get(pair, nothing) for pair in pairs]).reshape(-1, instance.k)
        return cls(instance, pairs, np.maximum(heat, 0), **rest)

    @property
    def matches(self) -> int:
        """The number of matched pairs: the paper's objective."""
        return len(self.pairs)

    @property
    def loads(self) -> Floats:
        """The heat of each match."""
        return self.heat.sum(axis=1)

    @cached_property
    def unit_loads(self) -> Floats:
        """The heat of each match in each subnetwork; zero where it has no exchanger."""
        loads = np.column_stack([self.heat[:, r].sum(axis=1) for r in self.instance.subnetworks])
        return np.where(loads > NEGLIGIBLE * self.instance.total, loads, 0.0)

    @property
    def units(self) -> int:
        """The number of exchangers: a pair counts once in each subnetwork it works in."""
        return int(np.maximum(np.count_nonzero(self.unit_loads, axis=1), 1).sum())

    @property
    def count(self) -> int:
        """The value of the objective."""
        return self.units if self.objective == "units" else self.matches

    @property
    def optimal(self) -> bool:
        """Whether a proved lower bound equals the count."""
        proved = self.lower_bound if self.bound_checked else self.instance.least_matches
        return proved == self.count

    @property
    def status(self) -> str:
        """``"optimal"``, ``"time limit"``, ``"interrupted"`` or ``"feasible"``."""
        return "optimal" if self.optimal else self.stopped or "feasible"

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some fields changed. A changed network is checked again."""
        if not changes.keys() <= {field.name for field in fields(self) if field.kw_only}:
            return replace(self, **changes)
        other = copy.copy(self)
        set_fields(other, **changes)
        other._check_bound()
        return other

    def to_frame(self, by: Objective = "matches") -> Frame:
        """Return one row for each match or, with ``by="units"``, for each exchanger."""
        names = [(self.instance.hot_names[i], self.instance.cold_names[j]) for i, j in self.pairs]
        if by == "units":
            rows = [
                (*names[p], int(s) + 1, self.unit_loads[p, s])
                for s, p in np.argwhere(self.unit_loads.T)
            ]
            return frame_of(rows, columns=["hot", "cold", "subnetwork", "heat"])
        if by != "matches":
            raise InputError(f"by is {by!r}. Give 'matches' or 'units'.")
        frame = frame_of(names, columns=["hot", "cold"])
        return frame.assign(heat=self.loads, units=np.count_nonzero(self.unit_loads, axis=1))

    def __repr__(self) -> str:
        proof = f"at least {self.lower_bound} {self.objective} are needed"
        if self.optimal:
            proof = f"optimal in {self.objective}"
        elif not self.bound_checked:
            proof += ", by a saved bound that is not proved again"
        by = f" by {self.method}" if self.method else ""
        sizes = f"{counted(self.matches, 'match', 'matches')}, {counted(self.units, 'unit')}"
        return f"{self.instance.name}{by}: {sizes}; {proof}"

    def _repr_html_(self) -> str:
        frame = self.to_frame().rename(columns={"heat": header("heat", self.instance.heat_unit)})
        return card(repr(self), frame, [f"Lower bound: {self.bound_source}."])


@dataclass(frozen=True, eq=False, repr=False)
class ModelSolution(Solution):
    """A checked network from `hensnb.model`, with the value and the bound of its objective.

    ``lower_bound`` and ``optimal`` keep their meaning: they speak of the fewest matches of the
    instance, without any added constraint. The bound of a changed model never enters them.
    """

    _: KW_ONLY
    #: The objective at this network, and a value that no network of the model improves on.
    objective_value: float = math.nan
    objective_bound: float = math.nan
    #: Whether the model had an added constraint, another objective, or a big-M below MHG's.
    is_changed: bool = False
    minimises_matches: bool = True
    #: The nodes of branch and bound, if the solver reports them.
    nodes: int | None = None

    @property
    def objective_optimal(self) -> bool:
        """Whether the bound reaches the value, so that no network of the model is better."""
        return math.isclose(
            self.objective_value, self.objective_bound, rel_tol=RELATIVE_GAP, abs_tol=1e-12
        )

    def __repr__(self) -> str:
        if not self.is_changed:
            return super().__repr__()
        proof = f"its bound is {self.objective_bound:,.6g}"
        if self.objective_optimal:
            proof = "that is the best for this model"
        return (
            f"{self.instance.name} by {self.method}: {counted(self.matches, 'match', 'matches')}; "
            f"the objective is {self.objective_value:,.6g}, and {proof}"
        )
