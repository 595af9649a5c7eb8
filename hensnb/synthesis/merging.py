"""Join exchangers that are really one: the same pair, back to back on both streams."""

from dataclasses import replace
from itertools import pairwise

from hensnb.core.arrays import Bools
from hensnb.synthesis.layout import Lane, Layout, Unit


def merged(layout: Layout, steady: Bools) -> Layout:
    """Return a layout with fewer exchangers, and the same temperatures or milder approaches.

    Heaters or coolers are joined only on the ``steady`` streams, whose ΔT contribution is the same
    throughout. On those, a gliding utility is at least as far off in the joined exchanger.
    """
    adjacent = {
        (stream, one[0].units[-1], other[0].units[0])
        for stream, path in layout.items()
        for one, other in pairwise(path)
        if len(one) == len(other) == len(one[0].units) == len(other[0].units) == 1
    }
    after: dict[Unit, Unit] = {}
    for stream, one, other in adjacent:
        partner = one.hot + one.cold - stream
        mirrored = stream == one.hot and (partner, other, one) in adjacent
        mirrored |= partner not in layout and bool(steady[stream])
        if mirrored and (one.hot, one.cold) == (other.hot, other.cold):
            after[one] = other

    whole: dict[Unit, Unit | None] = dict.fromkeys(after.values())
    for first in after.keys() - whole.keys():
        run = [first]
        while run[-1] in after:
            run.append(after[run[-1]])
        load, least = sum(unit.load for unit in run), sum(unit.least_load for unit in run)
        whole[first] = replace(first, load=load, least_load=least)
    return {
        stream: tuple(
            (Lane(1.0, (unit,)),) if stage[0].units[0] in whole else stage
            for stage in path
            if (unit := whole.get(stage[0].units[0], stage[0].units[0]))
        )
        for stream, path in layout.items()
    }
