"""Start a small design from several sets of matches.

The fewest matches need not give the fewest exchangers, because one pair may need several. A search
on one set's pairs alone is quick, and reaches networks that the search on all pairs seldom finds.
"""

import logging

from hensnb.compiled_heuristics.packing import lfm, lhm, ss
from hensnb.synthesis.initial import InitialNetwork, constructed, pair_names
from hensnb.synthesis.layout import Layout, units_of
from hensnb.synthesis.parallel_search import ParallelDesignSearch
from hensnb.synthesis.plant import Plant
from hensnb.synthesis.state import DesignBudget
from hensnb.targeting.result import Targets

_log = logging.getLogger(__name__)

#: A short search's moves for each stream and worker, and the most of the budget that all may take.
_MOVES, _SHARE = 1500, 0.6


def from_several_starts(
    plant: Plant, targets: Targets, first: InitialNetwork, budget: DesignBudget, bound: int
) -> Layout:
    """Search briefly from ``first`` and on each packing heuristic's pairs, then from the best."""
    moves = _MOVES * plant.streams * budget.workers
    best = ParallelDesignSearch(plant, first, budget, bound)
    best.run(_SHARE, moves=moves)
    # The heuristics take no rules. The first network on their pairs obeys them all the same.
    instance = targets.instance.replace(forbidden=[], required=[])
    for heuristic in (lfm, lhm, ss):
        if best.best_value <= bound or not budget.allows(0, _SHARE):
            break
        _log.info("Searching on the pairs of %s", heuristic.__name__.upper())
        pairs = pair_names(heuristic(instance))
        start = constructed(plant, targets, pairs, only=False)
        if not (start.is_feasible and start.is_on_target):
            continue
        for unit in units_of(start.layout):
            pairs.append((plant.members[unit.hot].name, plant.members[unit.cold].name))
        search = ParallelDesignSearch(plant.only(pairs), start, budget, bound, best.best_value)
        search.run(_SHARE, moves=moves)
        if search.best_value < best.best_value:
            best = search
    _log.info("Searching on all pairs, from the best of those")
    start = InitialNetwork(best.best or first.layout, True)
    return ParallelDesignSearch(plant, start, budget, bound, best.best_value).run() or start.layout
