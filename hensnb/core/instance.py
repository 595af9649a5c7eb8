"""The minimum number of matches problem: heat per stream and temperature interval."""

import hashlib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hensnb.core import limits
from hensnb.core.arrays import Bools, Floats, Pair
from hensnb.core.display import Frame, card, counted, frame_of
from hensnb.core.fields import set_fields
from hensnb.core.problem import Problem
from hensnb.core.tolerance import DATA_NOISE, NEGLIGIBLE, SMALLEST_STREAM
from hensnb.errors import InfeasibleError, InputError, UnbalancedError


@dataclass(frozen=True, eq=False, repr=False)
class Heats:
    """The bare numbers of an instance, or of the part that a heuristic has still to place."""

    supply: Floats
    demand: Floats

    @property
    def n(self) -> int:
        """The number of hot streams."""
        return len(self.supply)

    @property
    def m(self) -> int:
        """The number of cold streams."""
        return len(self.demand)

    @property
    def k(self) -> int:
        """The number of intervals."""
        return self.supply.shape[1]

    @cached_property
    def h(self) -> Floats:
        """Each hot stream's total supply."""
        return self.supply.sum(axis=1)

    @cached_property
    def c(self) -> Floats:
        """Each cold stream's total demand."""
        return self.demand.sum(axis=1)

    @cached_property
    def total(self) -> float:
        """All the heat to be exchanged."""
        return float(self.h.sum())

    @cached_property
    def residuals(self) -> Floats:
        """The heat that descends into each interval, and a last zero; exactly zero at a pinch."""
        cascade = np.cumsum(self.supply.sum(axis=0) - self.demand.sum(axis=0))[:-1]
        return np.pad(np.where(cascade > NEGLIGIBLE * self.total, cascade, 0.0), 1)

    @cached_property
    def subnetworks(self) -> tuple[range, ...]:
        """The runs of intervals between pinches, hottest first, leaving out empty ones."""
        cuts = np.flatnonzero(self.residuals == 0)
        runs = (range(a, b) for a, b in zip(cuts, cuts[1:], strict=False))
        return tuple(r for r in runs if self.demand[:, r].sum() > NEGLIGIBLE * self.total)

    @property
    def pinches(self) -> tuple[int, ...]:
        """The first interval of each subnetwork below the top one."""
        return tuple(run.start for run in self.subnetworks[1:])

    @property
    def fraction_weights(self) -> Floats:
        """For each pair, the stream fractions that it would cover with all of the heat."""
        return np.add.outer(self.total / self.h, self.total / self.c)

    def mask(self, pairs: Iterable[Pair]) -> Bools:
        """Return a table that marks ``pairs``."""
        mask = np.zeros((self.n, self.m), dtype=bool)
        for pair in pairs:
            mask[pair] = True
        return mask

    def scaled(self, total: float) -> "Heats":
        """Return a writable copy whose heat sums to ``total``."""
        return Heats(self.supply / self.total * total, self.demand / self.total * total)

    def within(self, run: range) -> "Heats":
        """Return the heats of a run of intervals, such as a subnetwork."""
        return Heats(self.supply[:, run].copy(), self.demand[:, run].copy())


#: A required match carries at least this share of the smaller of its two streams.
REQUIRED_SHARE = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Instance(Heats):
    """Section 2.1 of the paper. Interval 0 is the hottest, and utilities are streams.

    Parameters
    ----------
    supply, demand
        One row for each hot (cold) stream and one column for each interval. A flat list is a
        single interval.
    name
        What tables and messages call it.
    hot_names, cold_names
        ``H0, H1, ...`` and ``C0, C1, ...`` unless given.
    forbidden, required
        Pairs of indices, the hot one first.
    cost, temperatures, problem
        Where it came from, if known: the least utility cost, the ``k + 1`` shifted temperatures
        that bound the intervals, and the stream table.

    Examples
    --------
    >>> hn.Instance(supply=[[5, 1]], demand=[[2, 4]]).residuals.tolist()
    [0.0, 3.0, 0.0]
    """

    _: KW_ONLY
    name: str = "instance"
    hot_names: Sequence[str] = ()
    cold_names: Sequence[str] = ()
    forbidden: Collection[Pair] = ()
    required: Collection[Pair] = ()
    cost: float | None = None
    temperatures: Floats | None = None
    problem: Problem | None = None

    #: Heat that a bound must let go undelivered, because this is one part of a larger instance.
    inherited_margin = 0.0

    def __post_init__(self) -> None:
        place = f"Instance {self.name!r}"
        supply = _heat_table(self.supply, f"{place}: supply")
        demand = _heat_table(self.demand, f"{place}: demand")
        if supply.shape[1] != demand.shape[1]:
            raise InputError(
                f"{place}: supply has {supply.shape[1]} intervals and demand has "
                f"{demand.shape[1]}. Give both the same columns."
            )
        limits.enforce_instance_size(len(supply) + len(demand), supply.shape[1], place)
        set_fields(
            self,
            supply=supply,
            demand=demand,
            hot_names=_names(self.hot_names, "H", len(supply), f"{place}: hot_names"),
            cold_names=_names(self.cold_names, "C", len(demand), f"{place}: cold_names"),
        )
        forbidden = sorted(set(self.index_pairs(self.forbidden, "forbidden")))
        required = sorted(set(self.index_pairs(self.required, "required")))
        set_fields(self, forbidden=tuple(forbidden), required=tuple(required))
        if both := set(self.forbidden) & set(self.required):
            raise InputError(f"{place}: {min(both)} is both forbidden and required. Drop one rule.")
        self._check_heat(place)

    def _check_heat(self, place: str) -> None:
        """The feasibility conditions of the paper's greedy packing appendix."""
        cascade = np.cumsum(self.supply.sum(axis=0) - self.demand.sum(axis=0))
        if abs(cascade[-1]) > DATA_NOISE * self.total:
            raise UnbalancedError(
                f"{place}: the hot streams supply {self.total:.12g} but the cold streams demand "
                f"{self.c.sum():.12g}. Add a utility of {abs(cascade[-1]):.6g}, or start from "
                "the stream table and let hn.targets size the utilities."
            )
        if cascade.min() < -DATA_NOISE * self.total:
            raise InfeasibleError(
                f"{place}: down to interval {cascade.argmin()}, demand exceeds supply by "
                f"{-cascade.min():.6g}, and heat cannot rise. Move that much supply up to a "
                "hotter interval, or add a hot and a cold utility."
            )
        for name, heat in zip((*self.hot_names, *self.cold_names), (*self.h, *self.c), strict=True):
            if heat <= SMALLEST_STREAM * self.total:
                raise InputError(
                    f"{place}: stream {name!r} carries {heat:.3g} of {self.total:.6g}, which is "
                    f"too little to tell from rounding (the limit is {SMALLEST_STREAM:g} of the "
                    "total). Remove it, or check its units."
                )

    def index_pairs(self, pairs: Any, what: str) -> list[Pair]:
        """Return ``pairs`` as tuples of plain integers, refusing any that name no streams."""
        result = []
        for pair in pairs:
            try:
                i, j = pair
                valid = i == int(i) and j == int(j) and 0 <= i < self.n and 0 <= j < self.m
            except (TypeError, ValueError, OverflowError):
                valid = False
            if not valid:
                raise InputError(
                    f"Instance {self.name!r}: {what} holds {pair!r}. Give (hot, cold) indices, "
                    f"with hot below {self.n} and cold below {self.m}."
                )
            result.append((int(i), int(j)))
        return result

    @cached_property
    def allowed(self) -> Bools:
        """For each pair, whether it is not forbidden."""
        return ~self.mask(self.forbidden)

    @property
    def least_matches(self) -> int:
        """The number of streams on the larger side, each of which needs a match."""
        return max(int((side > self.inherited_margin).sum()) for side in (self.h, self.c))

    @property
    def heat_unit(self) -> str:
        return self.problem.heat_unit if self.problem else ""

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the heats and rules. Names play no part."""
        digest = hashlib.sha256(
            repr((self.n, self.m, self.k, self.forbidden, self.required)).encode()
        )
        for table in (self.supply, self.demand):
            digest.update(table.astype("<f8").tobytes())
        return digest.hexdigest()

    def pair_name(self, pair: Pair) -> str:
        """Return a pair as a message names it."""
        return f"{self.hot_names[pair[0]]!r} with {self.cold_names[pair[1]]!r}"

    def least_load(self, pair: Pair) -> float:
        """Return the heat that ``pair`` must carry if it is required."""
        return float(REQUIRED_SHARE * min(self.h[pair[0]], self.c[pair[1]]))

    def replace(self, **changes: Any) -> "Instance":
        """Return a copy with some fields changed."""
        return replace(self, **changes)

    def to_frame(self) -> Frame:
        """Return one row for each stream, with its total heat and its heat in each interval."""
        heats = np.vstack([self.supply, self.demand])
        frame = frame_of(heats, columns=[f"T{t}" for t in range(self.k)])
        frame.insert(0, "heat", heats.sum(axis=1))
        frame.insert(0, "type", ["hot"] * self.n + ["cold"] * self.m)
        frame.insert(0, "name", [*self.hot_names, *self.cold_names])
        return frame

    def __repr__(self) -> str:
        return (
            f"{self.name}: {self.n} hot and {self.m} cold streams, "
            f"{counted(self.k, 'interval')}, {counted(len(self.subnetworks), 'subnetwork')}"
        )

    def _repr_html_(self) -> str:
        frame = self.to_frame()
        return card(repr(self), frame if self.k <= 16 else frame.iloc[:, :3])


def _heat_table(values: Any, place: str) -> Floats:
    try:
        table = np.array(values, dtype=np.float64, order="C") + 0.0  # no negative zeros
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.ndim not in (1, 2) or table.size == 0:
        raise InputError(f"{place} must be numbers, one row a stream and one column an interval.")
    table = table.reshape(len(table), -1)
    invalid = np.argwhere(~np.isfinite(table) | (table < 0))
    if len(invalid):
        row, column = invalid[0]
        raise InputError(
            f"{place} of stream {row} in interval {column} is {table[row, column]}. "
            "Give a finite heat, zero or more."
        )
    table.flags.writeable = False
    return table


def _names(given: Sequence[str], letter: str, count: int, place: str) -> tuple[str, ...]:
    names = tuple(map(str, given)) or tuple(f"{letter}{i}" for i in range(count))
    if len(names) != count or len(set(names)) != count:
        raise InputError(f"{place} must be {count} different names, one for each row.")
    return names
