"""What a grid diagram marks beside the network: crossings of the pinch, or a retrofit's changes."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from hensnb.core.display import amount
from hensnb.networks.changes import new_splits
from hensnb.networks.design import Design
from hensnb.plots.style import GREEN, ORANGE, PURPLE, load_text
from hensnb.retrofitting.audit import Audit

_WINE = "#882255"


class Ring(NamedTuple):
    """A ring round an exchanger, with its entry in the key. Dashes tell it apart without colour."""

    key: str
    colour: str
    dashes: str = "-"


NEW = Ring("New", GREEN)
MOVED = Ring("Moved", PURPLE, "--")
ENLARGED = Ring("Enlarged", ORANGE, ":")


class Marks(NamedTuple):
    """The rings and the labels of exchangers by tag, the new splits, and a line for the caption.

    A split is given by its stream's key in the design's paths, and the number of its stage.
    """

    rings: dict[str, Ring]
    labels: dict[str, str]
    splits: frozenset[tuple[str, int]] = frozenset()
    caption: str = ""
    #: What follows an exchanger's load, to say where its other end is drawn.
    references: Mapping[str, str] = MappingProxyType({})


def marks_of_changes(design: Design) -> Marks:
    """Mark what is new, moved and enlarged. A design with no existing network has no marks."""
    if not design.existing:
        return Marks({}, {})
    rings, labels = {}, {}
    for tag, area in design.added_areas.items():
        if tag not in design.today:
            rings[tag] = NEW
        elif tag in design.moved:
            rings[tag] = MOVED
        elif area != 0:
            rings[tag] = ENLARGED
        if area:
            labels[tag] = (
                f"{'+' if tag in design.today else ''}{load_text(float(f'{area:.3g}'))} m²"
            )
    caption = f"Out of service: {', '.join(design.idle)}." if design.idle else ""
    return Marks(rings, labels, frozenset(new_splits(design)), caption)


def marks_of_audit(audit: Audit) -> Marks:
    """Mark each exchanger that passes heat across a pinch, with that heat for each pinch."""
    unit = audit.network.problem.temperature_unit
    pinches = ", ".join(f"{pinch.hot:g}/{amount(pinch.cold, unit)}" for pinch in audit.pinches)
    key = f"Passes heat across the pinch at {pinches}"
    if not audit.targets.pinches:
        key = "Uses a utility that the plant does not need"
    heats = [audit.cross_pinch(number) for number in range(len(audit.pinches))]
    labels = {
        tag: "↓" + " | ".join(load_text(own[tag]) for own in heats)
        for tag in heats[0]
        if any(own[tag] for own in heats)
    }
    others = [
        f"{'mixing ' if c.kind == 'mixing' else 'venting '}{c.name}: {load_text(c.heat)}"
        for c in audit.crossings
        if c.kind in ("mixing", "soft stream")
    ]
    caption = f"Heat also crosses by {'; '.join(others[:4])}." if others else ""
    return Marks(dict.fromkeys(labels, Ring(f"{key} (↓)", _WINE)), labels, caption=caption)
