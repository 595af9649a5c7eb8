"""Turn a design back into the search's terms, so that a search can go on from it."""

from collections.abc import Mapping

import numpy as np

from hensnb.errors import InputError, VerificationError
from hensnb.networks.design import Design
from hensnb.networks.limits import DesignLimits
from hensnb.synthesis.initial import InitialNetwork
from hensnb.synthesis.layout import (
    Layout,
    LayoutBranch,
    LayoutUnit,
    in_series,
    loads_of,
    without_empty_branches,
)
from hensnb.synthesis.plant import Plant
from hensnb.targeting.result import Targets

#: A soft stream with less than this share of its duty left needs no vent.
_NO_VENT = 1e-7


def layout_of(
    design: Design,
    plant: Plant,
    tags: Mapping[str, int] | None = None,
    least_loads: Mapping[str, float] | None = None,
) -> Layout:
    """Return a design as a layout. Any bypass is closed, which narrows no approach.

    ``tags`` are the numbers by which the search is to know the exchangers.
    """
    number = {(str(member.kind), member.name): v for v, member in enumerate(plant.members)}
    least = {tag: load / plant.heat for tag, load in (least_loads or {}).items()}
    for pair, load in plant.required.items():
        own = [
            e for e in design.exchangers if (number["hot", e.hot], number["cold", e.cold]) == pair
        ]
        largest = max(own, key=lambda e: e.load).id
        least[largest] = max(load, least.get(largest, 0.0))
    units = {}
    for e in design.exchangers:
        ends = [number.get(("hot", e.hot)), number.get(("cold", e.cold))]
        if ends[0] is None or ends[1] is None:
            raise InputError(
                f"{e.id} uses {e.hot if ends[0] is None else e.cold!r}, which has no price. List "
                "it among the utilities, with its cost."
            )
        tag = (tags or {}).get(e.id, -1)
        units[e.id] = LayoutUnit(ends[0], ends[1], e.load / plant.heat, least.get(e.id, 0), tag=tag)

    layout = {}
    for v, stream in enumerate(s for s in plant.problem.streams if s.duty > 0):
        layout[v] = without_empty_branches(
            tuple(LayoutBranch(share, tuple(units[tag] for tag in own)) for share, own in stage)
            for stage in design.path_of(stream)
        )
    left = plant.duty - loads_of(layout, len(plant.members)) if units else plant.duty
    for v in layout:
        if getattr(plant.members[v], "soft", False) and left[v] > _NO_VENT * plant.duty[v]:
            vent = next(u for u in plant.vents if plant.is_cold[u] != plant.is_cold[v])
            hot, cold = (vent, v) if plant.is_cold[v] else (v, vent)
            layout[v] += in_series([LayoutUnit(hot, cold, float(left[v]))])
    return layout


def is_on_target(layout: Layout, plant: Plant, targets: Targets) -> bool:
    """Tell whether each utility has its target load."""
    loads = loads_of(layout, len(plant.members))[plant.streams : plant.vents.start]
    wanted = np.array(targets.loads) / plant.heat
    return bool(np.all(np.abs(loads - wanted) <= 1e-7 * plant.streams))


def continued(
    design: Design, plant: Plant, targets: Targets, limits: DesignLimits
) -> tuple[InitialNetwork, list[str]]:
    """Return a design as the first network of a search, and notes on what that changes."""
    notes = []
    if design.existing:
        notes.append("Every exchanger counts as new. To use what is installed, call hn.retrofit.")
    layout = layout_of(design, plant)
    try:
        Design(plant.problem, design.exchangers, design.paths, objective="cost", limits=limits)
    except VerificationError:
        return InitialNetwork(layout), notes
    return InitialNetwork(layout, True, is_on_target(layout, plant, targets)), notes
