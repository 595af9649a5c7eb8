"""Write the evidence for a bound, in the format that ``checker.py`` reads."""

import bz2
import gzip
import io
import json
import os
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from hensnb.bounds.checker import FORMAT, VERSION, signature
from hensnb.bounds.sections import Section, best_bound
from hensnb.core import Instance, Pair
from hensnb.runtime.files import write_atomically


class Claim(NamedTuple):
    """Every network has ``bound`` matches or more, in all or in one subnetwork."""

    bound: int
    #: The argument: "streams", "degrees", "blocks" or "tree".
    by: str
    sections: Sequence[dict[str, Any]] = ()
    #: The pairs that the argument takes for granted, because they are required.
    forced: Sequence[int] = ()
    #: The first interval of that subnetwork.
    subnetwork: int | None = None
    #: The lines of a tree, compressed.
    tree: bytes = b""


class Evidence(NamedTuple):
    """Claims, and the bound that they prove together. No MILP solver's bound is among them."""

    bound: int
    claims: Sequence[Claim]

    @classmethod
    def of(cls, claim: Claim) -> "Evidence":
        return cls(claim.bound, [claim])


def numbered(instance: Instance, pairs: Collection[Pair]) -> list[int]:
    return [i * instance.m + j for i, j in pairs]


def entry_of(section: Section, with_blocks: bool) -> dict[str, Any]:
    """Name a section. Its blocks take the checker time, so they are given only where they count."""
    blocks = {"listed": section.listed, "shares": section.shares} if with_blocks else {}
    return {"run": [section.run.start, section.run.stop], **blocks}


def claim_of(sections: list[Section]) -> Claim:
    """Return the claim behind `best_bound`."""
    bound = best_bound(sections).value
    for section in sorted(sections, key=lambda section: len(section.run)):
        if section.bound.value == bound:
            return Claim(bound, "blocks", [entry_of(section, True)])
    return Claim(bound, "degrees", [entry_of(section, False) for section in sections])


def write_certificate(
    instance: Instance, objective: str, evidence: Evidence, path: str | os.PathLike[str]
) -> None:
    """Write gzip members end to end, which any gzip reader takes as one file of JSON lines.

    If the name ends in ``.bz2``, those lines are compressed again, into about a quarter less room.
    """
    heats = [*instance.supply.tolist(), *instance.demand.tolist()]
    header = {
        "format": FORMAT,
        "version": VERSION,
        "objective": objective,
        "lower_bound": evidence.bound,
        "shape": [instance.n, instance.m, instance.k],
        "forbidden": numbered(instance, instance.forbidden),
        "required": numbered(instance, instance.required),
        "heats": signature(heats, instance.total),
    }
    members = [_member(header)]
    for claim in evidence.claims:
        members += [_member({k: v for k, v in claim._asdict().items() if k != "tree"}), claim.tree]
    content = b"".join(members)
    if os.fspath(path).endswith(".bz2"):
        with gzip.open(io.BytesIO(content)) as lines:  # it reads many members in linear time
            content = bz2.compress(lines.read())
    write_atomically(path, content)


def _member(line: dict[str, Any]) -> bytes:
    return gzip.compress(json.dumps(line).encode() + b"\n", mtime=0)
