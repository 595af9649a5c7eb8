"""Turn exchangers that each cover a tile of their streams into stages and branches.

A *tile* is a share of a stream's flow between two positions, and a stream's tiles cover it without
overlap. A branch cannot split again, so where tiles do not line up, some exchangers are cut in two.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from hensnb.synthesis.layout import Layout, LayoutBranch, LayoutUnit, Path, without_empty_branches

#: Two positions, in scaled heat, or two shares that differ by less than this are the same.
_SAME = 1e-8


class Tile(NamedTuple):
    """One side of an exchanger, or of the part of it between two fractions from its hot end."""

    stream: int
    start: float
    end: float
    share: float
    unit: LayoutUnit
    fractions: tuple[float, float] = (0.0, 1.0)

    def cut(self, position: float) -> tuple["Tile", "Tile"]:
        first, last = self.fractions
        length = (last - first) * (position - self.start) / (self.end - self.start)
        if self.stream == self.unit.hot:
            before, after = (first, first + length), (first + length, last)
        else:
            before, after = (last - length, last), (first, last - length)
        return (
            self._replace(end=position, fractions=before),
            self._replace(start=position, fractions=after),
        )


def tiles_on(path: Path) -> Iterator[tuple[float, float, float, LayoutUnit]]:
    """Yield the start, the end and the share of each exchanger, if branches leave equally hot."""
    passed = 0.0
    for stage in path:
        for share, units in stage:
            position = passed
            for unit in units:
                yield position, position + unit.load / share, share, unit
                position += unit.load / share
        passed += sum(unit.load for branch in stage for unit in branch.units)


def layout_of(tiles: list[Tile]) -> Layout:
    """Return the network in which every tile keeps its temperatures."""
    by_stream: dict[int, list[Tile]] = defaultdict(list)
    for tile in tiles:
        by_stream[tile.stream].append(tile)
    plans = {stream: list(_stages(by_stream[stream])) for stream in sorted(by_stream)}
    cuts: dict[LayoutUnit, set[float]] = defaultdict(set)
    for stages in plans.values():
        for tile in (tile for stage in stages for branch in stage for tile in branch):
            cuts[tile.unit].update(tile.fractions)
    parts = {unit: _parts(unit, sorted(fractions)) for unit, fractions in cuts.items()}

    def branch_of(chain: list[Tile]) -> LayoutBranch:
        units: list[LayoutUnit] = []
        for tile in chain:
            first, last = tile.fractions
            own = [part for middle, part in parts[tile.unit] if first < middle < last]
            units += own if tile.stream == tile.unit.hot else own[::-1]
        return LayoutBranch(sum(unit.load for unit in units), tuple(units))

    # A branch's load stands for its share, until the shares of its stage are scaled to add up to 1.
    return {
        stream: without_empty_branches(tuple(map(branch_of, stage)) for stage in stages)
        for stream, stages in plans.items()
    }


def _parts(unit: LayoutUnit, fractions: list[float]) -> list[tuple[float, LayoutUnit]]:
    """Return the exchangers that one is cut into, each with the fraction at its middle."""
    inner = [b for a, b in pairwise(fractions) if b - a > 1e-11 and b < 1 - 1e-11]
    return [
        ((a + b) / 2, replace(unit, load=(b - a) * unit.load, least_load=(b - a) * unit.least_load))
        for a, b in pairwise([0.0, *inner, 1.0])
    ]


def _stages(tiles: list[Tile]) -> Iterator[list[list[Tile]]]:
    """Yield the stages of a stretch of one stream, each as its branches."""
    waiting = _groups(tiles)[::-1]
    while waiting:
        group = waiting.pop()
        chains = _chains(group)
        end = max(tile.end for tile in group)
        early = [chain[-1].end for chain in chains if chain[-1].end < end - _SAME]
        position = min(early, default=end)
        crossing = [t for t in group if t.start < position - _SAME and t.end > position + _SAME]
        if not crossing:
            yield chains
            continue
        kept = [tile for tile in group if tile not in crossing]
        halves = [half for tile in crossing for half in tile.cut(position)]
        waiting += _groups(kept + halves)[::-1]


def _groups(tiles: list[Tile]) -> list[list[Tile]]:
    """Divide tiles at each position that none of them crosses."""
    groups: list[list[Tile]] = []
    reached = -1.0
    for tile in sorted(tiles, key=lambda tile: tile.start):
        if tile.start > reached - _SAME:
            groups.append([])
        groups[-1].append(tile)
        reached = max(reached, tile.end)
    return groups


def _chains(tiles: list[Tile]) -> list[list[Tile]]:
    """Join tiles of one share that follow each other. They come in the order of their starts."""
    chains: list[list[Tile]] = []
    for tile in tiles:
        for chain in chains:
            if max(abs(chain[-1].end - tile.start), abs(chain[-1].share - tile.share)) < _SAME:
                chain.append(tile)
                break
        else:
            chains.append([tile])
    return chains
