"""A problem in the search's terms: numbered members, scaled heats, and tables by pair."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hensnb.core import limits
from hensnb.core.arrays import Bools, Floats, Ints
from hensnb.core.costs import Costs
from hensnb.core.display import amount
from hensnb.core.instance import REQUIRED_SHARE
from hensnb.core.problem import Problem
from hensnb.core.streams import Stream, Utility
from hensnb.networks.limits import LIMIT_TOLERANCE, DesignLimits
from hensnb.synthesis.kernels import records
from hensnb.synthesis.layout import Layout, LayoutUnit, splits_of, units_of, units_on
from hensnb.synthesis.members import (
    allowed_pairs,
    furthest_heat,
    numbered,
    pair_mask,
    segment_table,
    splitting_of,
)
from hensnb.synthesis.vents import vents_for
from hensnb.targeting.intervals import Shift

#: What a split counts for in the search, beside 1 for an exchanger.
SPLIT_COST = 0.15
#: Off the targets, one more exchanger must save this share of the heat, in the most expensive
#: utility.
MIN_SAVING_PER_EXCHANGER = 1e-3
#: With practical limits, it must also save this share of the mean stream's duty.
MIN_PRACTICAL_SAVING = 0.03
#: What an exchanger costs in that search.
_EXCHANGER_COST = 0.02
#: For the least cost, one more exchanger or split must save this share of a typical exchanger's
#: cost, beyond its own. So of two networks that cost the same, the simpler one is chosen.
EXCHANGER_TIE, SPLIT_TIE = 3e-4, 1e-4
#: The limit on the branches of a stream that has none.
_ANY_NUMBER = 10**9
#: The approach at which a typical exchanger is costed, to give costs a scale.
_TYPICAL_APPROACH = 20.0


class Breach(NamedTuple):
    """A place that breaks a practical limit, by its stream and stage, and in words."""

    stream: int
    stage: int
    text: str


@dataclass(frozen=True, eq=False)
class Plant:
    """The process streams come first among the ``members``, then the utilities, then any vents."""

    problem: Problem
    members: list[Stream | Utility]
    streams: int
    #: The heat that counts as 1, and each member's duty or greatest load in that measure.
    heat: float
    duty: Floats
    is_cold: Bools
    splitting: Floats
    #: By two members in either order, whether they may and can exchange heat.
    allowed: Bools
    #: The least load of each required pair.
    required: dict[tuple[int, int], float]
    #: For each segment, the fields `SEGMENT_FIELDS`; and where each member's segments start.
    segments: Floats
    first_segment: list[int]
    #: What the search minimises: each pair's law, each member's price, and the cost of a split.
    laws: Floats
    prices: Floats
    #: For each member, the position that no branch may pass, and the most branches.
    furthest: Floats
    max_branches: Ints
    min_load: float
    min_share: float
    split_cost: float = SPLIT_COST
    #: What each exchanger costs beside its law.
    exchanger_cost: float = 0.0
    #: The least F of a shell, which is zero if there are no shells, and its greatest area.
    shell_limits: tuple[float, float] = (0.0, np.inf)
    #: Whether it counts exchangers, and whether the utilities' loads are fixed.
    at_targets: bool = True
    fixed_loads: bool = True
    #: The yearly cost that counts as 1, if cost is the objective.
    cost_scale: float = 0.0

    SEGMENT_FIELDS = (
        "segment_start",
        "segment_end",
        "temperature",
        "slope",
        "contribution",
        "resistance",
    )

    @classmethod
    def of(
        cls, problem: Problem, loads: Sequence[float] = (), wanted: DesignLimits | None = None
    ) -> "Plant":
        """Return the plant for the fewest exchangers. ``loads`` are the utilities', if known."""
        streams = [stream for stream in problem.streams if stream.duty > 0]
        wanted = wanted or DesignLimits()
        members: list[Stream | Utility] = [*streams, *problem.utilities]
        place = f"Problem {problem.name!r}"
        shift = Shift.of(problem)
        advice = "Split the plant into zones, or merge short segments."
        limits.enforce(len(streams), limits.DESIGN_STREAMS, "streams to design for", place, advice)
        heat = sum(stream.duty for stream in streams) / len(streams)
        vents = vents_for(problem)
        members += vents
        tables = [segment_table(member, shift, heat) for member in members]
        limits.enforce(sum(map(len, tables)), records.SEGMENTS, "segments", place, advice)
        most = [np.inf if u.max_load is None else u.max_load for u in (*problem.utilities, *vents)]
        size = len(members)
        ranges = [wanted.furthest(m) if isinstance(m, Stream) else None for m in members]
        heats = [stream.duty for stream in streams] + list(loads or most)
        laws = np.tile([1.0, 0.0, 1.0, 0.0], (size, size, 1))
        laws[size - len(vents) :, :, 0] = laws[:, size - len(vents) :, 0] = 0
        return cls(
            problem,
            members,
            len(streams),
            heat,
            np.array([*(stream.duty for stream in streams), *most]) / heat,
            np.array([member.kind == "cold" for member in members]),
            np.array([splitting_of(member, shift) for member in members]),
            allowed_pairs(problem, members, len(vents)),
            {
                (hot, cold): REQUIRED_SHARE * min(heats[hot], heats[cold]) / heat
                for hot, cold in numbered(members, problem.required)
            },
            np.concatenate(tables),
            np.cumsum([0, *map(len, tables)]).tolist(),
            laws,
            np.zeros(size),
            np.array(list(map(furthest_heat, members, ranges))) / heat,
            np.array([getattr(m, "max_branches", None) or _ANY_NUMBER for m in members]),
            wanted.min_load / heat,
            wanted.min_share,
        )

    @property
    def utilities(self) -> list[Utility]:
        """The problem's utilities, and then the vents."""
        return [member for member in self.members if isinstance(member, Utility)]

    @property
    def vents(self) -> range:
        return range(self.streams + len(self.problem.utilities), len(self.members))

    @property
    def has_practical_limits(self) -> bool:
        return bool(self.min_load or self.min_share or self.max_branches.min() < _ANY_NUMBER)

    def without_practical_limits(self) -> "Plant":
        """Return the plant with no limit on loads, shares or the number of branches."""
        any_number = np.full(len(self.members), _ANY_NUMBER)
        return replace(self, min_load=0.0, min_share=0.0, max_branches=any_number)

    def exchangers_of(self, layout: Layout) -> list[LayoutUnit]:
        """Return the units of a layout that are no vents."""
        return [unit for unit in units_of(layout) if max(unit.hot, unit.cold) < self.vents.start]

    def cost_of(self, layout: Layout) -> float:
        """Return what the search minimises, for a layout whose units have their costs."""
        return sum(unit.cost for unit in units_of(layout)) + self.split_cost * splits_of(layout)

    def money(self, layout: Layout) -> float:
        """Return a layout's annual cost, without what the search adds to break ties."""
        ties = EXCHANGER_TIE * len(self.exchangers_of(layout)) + SPLIT_TIE * splits_of(layout)
        return (self.cost_of(layout) - ties) * self.cost_scale

    def breaches(self, layout: Layout) -> list[Breach]:
        """Return each exchanger and each split that breaks one of the practical limits."""
        if not self.has_practical_limits:
            return []
        allowance = 1 - LIMIT_TOLERANCE / 2
        names = [repr(member.name) for member in self.members]
        too_small = {u for u in self.exchangers_of(layout) if u.load < allowance * self.min_load}
        found = []
        for v, at, stage in ((v, *step) for v, path in layout.items() for step in enumerate(path)):
            texts = [
                f"a branch with {100 * share:.2g}% of {names[v]}"
                for share, _ in stage
                if share < allowance * self.min_share
            ]
            if len(stage) > self.max_branches[v]:
                texts.append(f"{len(stage)} branches of {names[v]}")
            for unit in (unit for unit in units_on((stage,)) if unit in too_small):
                too_small.remove(unit)
                load = amount(float(f"{unit.load * self.heat:.3g}"), self.problem.heat_unit)
                texts.append(f"{load} between {names[unit.hot]} and {names[unit.cold]}")
            found += [Breach(v, at, text) for text in texts]
        return found

    def unsplit(self) -> "Plant":
        """Return the plant in which no stream may split."""
        return replace(self, splitting=np.full(len(self.members), records.UNSPLIT))

    def only(self, pairs: Collection[tuple[str, str]]) -> "Plant":
        """Return the plant in which only these pairs may exchange heat. The vents stay."""
        mask = pair_mask(self.members[: self.vents.start], pairs)
        mask = np.pad(mask, (0, len(self.vents)), constant_values=True)
        return replace(self, allowed=self.allowed & mask)

    def for_least_energy(self) -> "Plant":
        """Return the plant for the least utility cost, with a small cost for each exchanger."""
        costs = np.array([utility.cost for utility in self.problem.utilities])
        shares = costs / np.abs(costs).max() + 0.01 if costs.any() else np.ones(len(costs))
        saving = MIN_SAVING_PER_EXCHANGER * self.streams / 2
        if self.has_practical_limits:
            saving = max(saving, MIN_PRACTICAL_SAVING)
        prices = _EXCHANGER_COST / saving * shares
        return self._with_prices(prices, self.laws * [_EXCHANGER_COST, 1, 1, 1])

    def _with_prices(self, prices: Floats, laws: Floats) -> "Plant":
        prices = np.pad(prices, (self.streams, len(self.vents)))
        return replace(
            self, prices=prices, laws=laws, split_cost=1e-6, at_targets=False, fixed_loads=False
        )

    def yearly_laws(self, costs: Costs, added: bool = False) -> Floats:
        """Return each pair's law, for new exchangers or for ``added`` area. A vent has zeros."""
        laws = np.zeros(self.laws.shape)
        is_costed = self.allowed & ~self.is_cold[:, None]
        is_costed[self.vents] = is_costed[:, self.vents] = False
        for hot, cold in np.argwhere(is_costed):
            law = costs.law(self.members[hot], self.members[cold], added)
            laws[hot, cold] = *law[:3], self.heat / law.u if law.u else 0.0
        laws[..., :2] *= costs.annuity
        return laws

    def costed(self, costs: Costs) -> "Plant":
        """Return the plant for the least annual cost. Every pair must have a law and a U."""
        laws = self.yearly_laws(costs)
        prices = self.heat * np.array(
            [costs.yearly_price(u) or 0 for u in self.problem.utilities], float
        )
        fixed, area, exponent, resistance = laws[laws[..., 2] > 0].T
        resistance = np.where(resistance > 0, resistance, 2 * np.median(self.segments[:, -1]))
        typical = fixed + area * (0.5 * resistance / _TYPICAL_APPROACH) ** exponent
        cost_scale = float(max(np.median(typical), 0.01 * np.abs(prices).max(initial=0)))
        if cost_scale == 0:
            cost_scale = 1.0
        laws[..., :2] /= cost_scale
        # The limits of a shell are a little stricter here, so that rounding never adds a shell.
        min_correction, max_area = costs.shell_limits
        return replace(
            self._with_prices(prices / cost_scale, laws),
            cost_scale=cost_scale,
            exchanger_cost=EXCHANGER_TIE,
            split_cost=SPLIT_TIE + (costs.split or 0) * costs.annuity / cost_scale,
            shell_limits=(min_correction + 1e-9 if costs.shells else 0.0, max_area * (1 - 1e-9)),
        )
