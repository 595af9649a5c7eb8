"""The network that the functions of this folder work on, and the tags of its new exchangers."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import count
from typing import Any

from hensnb.core import limits
from hensnb.errors import InputError
from hensnb.synthesis.network import Design
from hensnb.synthesis.work import unproved_areas


def network_of(source: Any) -> Design:
    """Return a design, or the one that an edit made."""
    design = getattr(source, "design", source)
    if not isinstance(design, Design):
        raise InputError(
            f"This needs a network, and not a {type(source).__name__}. Get one from "
            "hn.read_network(table, problem), from hn.design, or from an option of hn.retrofit."
        )
    if design.existing and design.existing.works_as_new:  # further work needs the true equipment
        existing = replace(design.existing, works_as_new=False)
        return replace(design, existing=existing, cleaned=unproved_areas(design))
    return design


def enforce_size(design: Design, work: str) -> None:
    """Refuse a network that is too large to rate or to edit, before any work on it."""
    place, cure = (
        f"The network for {design.problem.name!r}",
        "Take one part of the plant at a time.",
    )
    limits.enforce(design.count, limits.EXCHANGERS, f"exchangers to {work}", place, cure)


def new_tags(taken: Collection[str]) -> Iterator[str]:
    """Yield N1, N2 and so on, without the tags that are taken."""
    return (f"N{number}" for number in count(1) if f"N{number}" not in taken)
