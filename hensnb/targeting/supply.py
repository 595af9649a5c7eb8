"""The LP that sizes the utilities, where each one that glides is a flow that may return sooner.

Such a utility has a cascade of its own, and two columns. The first is a unit of flow that runs the
whole glide. The second is a unit that runs only the least glide, and leaves the rest of its heat
unused at the far end of that cascade. A mix of the two returns anywhere in between, and may pass
through several streams in series. The unused heat reaches no other utility.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from hensnb.core import KINDS, NEGLIGIBLE, Bools, Floats, MemberKey, Stream, Utility
from hensnb.models.utility_cost import Group, least_cost_loads, least_shortfall
from hensnb.targeting.intervals import Grid, Member

#: The weight of the dearest price, beside 1 for a unit of load.
_COST_WEIGHT = 1e7
#: The weight of the harshest level, and that of a unit of heat that a flow leaves unused.
_TIE = 0.01


class Supply(NamedTuple):
    """For each source, the heat that it exchanges, and the share of its glide that it uses."""

    loads: Floats
    parts: Floats


def has_least_glide(utility: Utility) -> bool:
    """Tell whether a utility cannot return as soon as it likes, by what was stated of it."""
    return bool(utility.glide and (utility.loop or utility.min_glide))


def ranked_prices(utilities: Sequence[Utility], numbers: Sequence[int], parts: Floats) -> Floats:
    """Return the price of a unit of load, for some of the utilities at some shares of their glides.

    The prices break ties: least cost, then least load, then the mildest levels and the least flow.
    """
    dearest = max((abs(utility.cost) for utility in utilities), default=0) or 1.0
    severity = np.array([u.t_supply if u.kind == "hot" else -u.t_supply for u in utilities])
    rank = severity.argsort(kind="stable").argsort(kind="stable") / len(utilities)
    cost = [
        utilities[number].cost * utilities[number].paid_for(1.0, part)
        for number, part in zip(numbers, parts, strict=True)
    ]
    ties = 1 + _TIE * rank[list(numbers)] + _TIE * (1 / parts - 1)
    return _COST_WEIGHT * np.array(cost) / dearest + ties


class SupplyProgram:
    """The sources are the utilities, and then any ``pieces`` of soft streams, which are free."""

    def __init__(
        self,
        streams: Sequence[Stream],
        forbidden: Sequence[tuple[str, str]],
        utilities: Sequence[Utility],
        grid: Grid,
        pieces: Sequence[Utility] = (),
    ) -> None:
        self.utilities = utilities
        self.sources = sources = [*utilities, *pieces]
        self.grid = grid
        #: The numbers of the utilities that may return sooner. In the paper's convention, none may.
        self.returning = [
            at for at, u in enumerate(utilities) if u.least_part < 1 and not grid.lumped_utilities
        ]
        #: For each column, its source and the share of the glide that it uses.
        self.owners = np.array([*range(len(sources)), *self.returning], dtype=int)
        self.parts = np.array(
            [1.0] * len(sources) + [sources[u].least_part for u in self.returning]
        )
        self.groups = self._groups(streams, forbidden)
        self.most = np.array([np.inf if u.max_load is None else u.max_load for u in sources])
        self.counted = None
        if self.returning:
            self.counted = np.zeros((len(sources), len(self.owners)))
            for column, (owner, part) in enumerate(zip(self.owners, self.parts, strict=True)):
                self.counted[owner, column] = sources[owner].paid_for(part, part)

    def least_cost(self, prices_of_pieces: Floats | None = None) -> Supply | None:
        """Return the supply of least cost, or None if the sources cannot do the job."""
        is_utility = self.owners < len(self.utilities)
        parts = self.parts[is_utility]
        prices = np.zeros(len(self.owners))
        if self.utilities:
            numbers = self.owners[is_utility].tolist()
            prices[is_utility] = parts * ranked_prices(self.utilities, numbers, parts)
        if prices_of_pieces is not None:
            prices[~is_utility] = prices_of_pieces
        flows = least_cost_loads(*self.groups, prices, self.most, self.counted)
        return None if flows is None else self._supply(flows)

    def can_do_the_job(self) -> bool:
        prices = np.ones(len(self.owners))
        return least_cost_loads(*self.groups, prices, self.most, self.counted) is not None

    def least_shortfall(self) -> tuple[Supply, float, float]:
        """Return the supply that leaves the least undone, and the heating and cooling left."""
        flows, heating, cooling = least_shortfall(*self.groups, self.most, self.counted)
        return self._supply(flows), heating, cooling

    def _supply(self, flows: Floats) -> Supply:
        loads = np.bincount(self.owners, flows * self.parts)
        whole = np.bincount(self.owners, flows)
        parts = np.divide(loads, whole, out=np.ones(len(loads)), where=whole > 0)
        parts[parts > 1 - NEGLIGIBLE] = 1.0
        paid = [u.paid_for(1.0, part) for u, part in zip(self.sources, parts, strict=True)]
        return Supply(np.minimum(loads, self.most / paid), parts)

    def _groups(
        self, streams: Sequence[Stream], forbidden: Sequence[tuple[str, str]]
    ) -> tuple[list[Group], list[Group], Bools]:
        """Return the hot groups, the cold groups, and which of them may exchange heat."""
        pairs = list(forbidden)
        alone = {self.utilities[at].key for at in self.returning}
        givers, takers = ([u for u in self.utilities if u.kind == kind] for kind in KINDS)
        for giver, taker in product(givers, takers):
            # A utility whose price was only assumed must not earn a credit without limit.
            is_endless = taker.cost < 0 and taker.max_load is None and not giver.is_priced
            if is_endless or giver.key in alone or taker.key in alone:
                pairs.append((giver.name, taker.name))
        barred: dict[MemberKey, set[str]] = {}
        for hot, cold in pairs:
            barred.setdefault(("hot", hot), set()).add(cold)
            barred.setdefault(("cold", cold), set()).add(hot)

        # A group is known by its forbidden partners, and by its one utility if that may return.
        sides: dict[str, dict[tuple[frozenset[str], str | None], list[Member]]]
        sides = {"hot": {}, "cold": {}}
        members: list[Member] = [*streams, *self.sources]
        for member in members:
            rule = frozenset(barred.get(member.key, ()))
            key = rule, member.name if member.key in alone else None
            sides[member.kind].setdefault(key, []).append(member)
        hots, colds = sides["hot"], sides["cold"]
        allowed = [[own[0].name not in rule for own in colds.values()] for rule, _ in hots]
        hot_groups, cold_groups = (list(map(self._group, s.values())) for s in (hots, colds))
        return hot_groups, cold_groups, np.array(allowed)

    def _group(self, members: list[Member]) -> Group:
        own = {member for member in members if isinstance(member, Utility)}
        shapes = np.zeros((self.grid.k, len(self.owners)))
        for column, (owner, part) in enumerate(zip(self.owners, self.parts, strict=True)):
            source = self.sources[owner]
            if source in own:
                shapes[:, column] = self.grid.heat([source])
                shapes[-1 if source.kind == "hot" else 0, column] -= 1 - part
        return Group(self.grid.heat(m for m in members if isinstance(m, Stream)), shapes)
