"""Choose exchangers that lie near each other, to be improved together."""

from collections.abc import Collection

import numpy as np

from hensnb.synthesis.layout import Layout, LayoutUnit, units_on
from hensnb.synthesis.plant import Plant

#: The chance of going on with an unrelated stream, which lets new pairs form.
_JUMP_CHANCE = 0.1


def neighbourhood(
    plant: Plant, layout: Layout, size: int, busy: Collection[LayoutUnit], rng: np.random.Generator
) -> list[LayoutUnit]:
    """Return about ``size`` exchangers, from stages that are adjacent or about equally hot.

    If the layout breaks a practical limit, they lie around a place where it does.
    """
    lengths = np.array([len(path) for path in layout.values()])
    stream = int(rng.choice(list(layout), p=lengths / lengths.sum()))
    waiting = [(stream, int(rng.integers(len(layout[stream]))))]
    if breaches := plant.breaches(layout):
        stream, stage_number, _ = breaches[rng.integers(len(breaches))]
        waiting = [(stream, stage_number)]
    degrees = _temperatures(plant, layout, stream)[waiting[0][1] : waiting[0][1] + 2].mean()
    chosen: dict[LayoutUnit, None] = {}
    seen = set(waiting)
    for chance, pick in rng.random((4 * size, 2)).tolist():
        if len(chosen) >= size:
            break
        if not waiting or chance < _JUMP_CHANCE:
            stream = int(pick * plant.streams)
            borders = _temperatures(plant, layout, stream)
            if waiting and not borders.min() - 20 <= degrees <= borders.max() + 20:
                continue
            near = [(stream, int(np.abs(borders[:-1] + borders[1:] - 2 * degrees).argmin()))]
        else:
            stream, at = waiting.pop(int(pick * len(waiting)))
            near = [(stream, step) for step in (at - 1, at + 1) if 0 <= step < len(layout[stream])]
            units = [unit for unit in units_on((layout[stream][at],)) if unit not in busy]
            for unit in units[: 2 * size - len(chosen)]:
                chosen[unit] = None
                other = unit.partner_of(stream)
                for step, stage in enumerate(layout.get(other, ())):
                    if any(unit in branch.units for branch in stage):
                        near.append((other, step))
        waiting += [place for place in dict.fromkeys(near) if place not in seen]
        seen.update(near)
    return list(chosen)


def _temperatures(plant: Plant, layout: Layout, stream: int) -> np.ndarray:
    """Return a stream's temperatures between its stages, roughly: as if it had one segment."""
    member = plant.members[stream]
    loads = [sum(u.load for branch in stage for u in branch.units) for stage in layout[stream]]
    passed = np.cumsum([0, *loads]) / plant.duty[stream]
    return member.t_supply + passed * (member.t_target - member.t_supply)
