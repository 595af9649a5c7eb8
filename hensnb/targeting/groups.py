"""Group the streams that have the same forbidden partners, so that the utility LP stays small."""

from collections.abc import Sequence

import numpy as np

from hensnb.core.arrays import Floats
from hensnb.core.streams import KINDS, Stream, Utility
from hensnb.models.utility_cost import Group
from hensnb.targeting.intervals import Grid, Row


def greatest_loads(utilities: list[Utility]) -> Floats:
    return np.array([np.inf if u.max_load is None else u.max_load for u in utilities])


def groups_of(
    streams: Sequence[Stream],
    forbidden: Sequence[tuple[str, str]],
    utilities: list[Utility],
    grid: Grid,
) -> tuple[list[Group], list[Group], np.ndarray]:
    """Return the hot groups, the cold groups, and which of them may exchange heat."""
    barred: dict[tuple[str, str], set[str]] = {}
    for hot, cold in forbidden:
        barred.setdefault(("hot", hot), set()).add(cold)
        barred.setdefault(("cold", cold), set()).add(hot)
    members_by_rule: dict[str, dict[frozenset[str], list[Row]]] = {"hot": {}, "cold": {}}
    members: list[Row] = [*streams, *utilities]
    for row in members:
        key = frozenset(barred.get((row.kind, row.name), ()))
        members_by_rule[row.kind].setdefault(key, []).append(row)

    def group(rows: list[Row]) -> Group:
        own = {row for row in rows if isinstance(row, Utility)}
        shapes = [grid.heat([u] if u in own else []) for u in utilities]
        process = grid.heat(row for row in rows if not isinstance(row, Utility))
        return Group(process, np.reshape(shapes, (len(utilities), grid.k)).T)

    allowed = [
        [rows[0].name not in key for rows in members_by_rule["cold"].values()]
        for key in members_by_rule["hot"]
    ]
    hot_groups, cold_groups = (
        [group(rows) for rows in members_by_rule[kind].values()] for kind in KINDS
    )
    return hot_groups, cold_groups, np.array(allowed)
