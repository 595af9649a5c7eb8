"""A network as the search passes it around: each stream's stages, branches and exchangers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hensnb.core.arrays import Floats
from hensnb.core.costs import Costs
from hensnb.core.design import Design, path_keys
from hensnb.core.problem import Problem
from hensnb.core.simulation import Branch
from hensnb.core.streams import Stream, Utility


@dataclass(frozen=True, eq=False)
class Unit:
    """An exchanger between two members of a `Plant`, with its load in the plant's scaled heat."""

    hot: int
    cold: int
    load: float
    #: Above zero if the exchanger stands for a required match.
    least_load: float = 0.0
    #: Its cost in the search, with that of any utility that it buys.
    cost: float = 0.0


class Lane(NamedTuple):
    """One branch of a stage: a share of the stream's flow, and its exchangers in flow order."""

    share: float
    units: tuple[Unit, ...]


Stage = tuple[Lane, ...]
Path = tuple[Stage, ...]
#: The path of each process stream, by its number.
Layout = dict[int, Path]


def units_on(path: Path) -> Iterator[Unit]:
    return (unit for stage in path for lane in stage for unit in lane.units)


def units_of(layout: Layout) -> list[Unit]:
    return list(dict.fromkeys(unit for path in layout.values() for unit in units_on(path)))


def loads_of(layout: Layout, members: int) -> Floats:
    """Return the heat that each member exchanges."""
    units = units_of(layout)
    ends = [member for unit in units for member in (unit.hot, unit.cold)]
    return np.bincount(ends, np.repeat([unit.load for unit in units], 2), members).astype(float)


def splits_of(layout: Layout) -> int:
    return sum(len(stage) - 1 for path in layout.values() for stage in path)


def in_series(units: list[Unit]) -> Path:
    return tuple((Lane(1.0, (unit,)),) for unit in units)


def checked(
    problem: Problem, members: list[Stream | Utility], heat: float, layout: Layout, costs: Costs
) -> Design:
    """Return a layout as a design. Tags run from hot to cold, with heaters and coolers last."""
    units, keys = units_of(layout), path_keys(problem)

    def tagged(order: list[Unit]) -> Design:
        tags = {unit: f"E{number}" for number, unit in enumerate(order, start=1)}
        duties = [
            (tags[u], members[u.hot].name, members[u.cold].name, heat * u.load) for u in order
        ]
        paths = {
            keys[members[v].kind, members[v].name]: [
                [Branch(share, tuple(map(tags.__getitem__, own))) for share, own in stage]
                for stage in path
            ]
            for v, path in layout.items()
        }
        paths = {key: paths.get(key, []) for key in keys.values()}  # some have no duty
        return Design(problem, duties, paths, costs)  # type: ignore[arg-type]

    places = {
        unit: (unit.cold not in layout, unit.hot not in layout, -e.hot_in - e.cold_out)
        for unit, e in zip(units, tagged(units).exchangers, strict=True)
    }
    return tagged(sorted(units, key=places.__getitem__))
