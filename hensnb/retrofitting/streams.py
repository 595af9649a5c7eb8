"""Derive the stream table from a list of exchangers, each with a duty and four temperatures."""

import math
from itertools import pairwise
from typing import Any

from hensnb.core import MemberKey, Problem, Stream
from hensnb.core.display import amount
from hensnb.core.problem import Note
from hensnb.core.questions import Choice, Place, ask
from hensnb.io.reading import read
from hensnb.io.tables.exchangers import ExchangerEntry
from hensnb.io.tables.labels import named_utility
from hensnb.io.tables.options import Options
from hensnb.io.tables.scales import Scales
from hensnb.retrofitting.ordering import SAME_TEMPERATURE, EntryStage, stages_of, stated_share

#: Two stretches of a stream are one segment if their CPs differ by less than this share.
_SAME_CP = 1e-3
#: A stretch of a stream: its first and last temperature, and its heat.
Stretch = tuple[float, float, float]


def problem_of_list(
    entries: list[ExchangerEntry], scales: Scales, options: Options, dt_min: Any, utilities: Any
) -> Problem:
    """Return the plant. Unless ``utilities`` are given, its own have no price."""
    members: dict[MemberKey, list[ExchangerEntry]] = {}
    for entry in entries:
        if None in (entry.load, *entry.hot[3:], *entry.cold[3:]):
            raise ask(
                entry.place,
                f"with no stream table, {entry.tag} needs a duty and all four temperatures. Fill "
                "them in, or give the stream table too.",
            )
        for key in ("hot", entry.hot.name), ("cold", entry.cold.name):
            members.setdefault(key, []).append(entry)
    bought = _utilities_among(members, options, Place(*entries[0].place[:2]))
    degrees, heat = (f" ({unit})" if unit else "" for unit in scales[:2])
    rows: list[list[Any]] = [
        ["Name", "Type", f"Supply{degrees}", f"Target{degrees}", f"Duty{heat}"]
    ]
    for (kind, name), own in members.items():
        if (kind, name) not in bought:
            rows += ([name, kind, *part] for part in _segments(kind, name, own, scales))
        elif utilities is None:
            rows.append([name, f"{kind} utility", *_range_of(kind, own), None])
    problem = read(rows, dt_min, utilities=utilities)
    for kind, name in bought - problem.members_by_key.keys():
        doubt = f"the table of utilities has no {kind} utility {name!r}. Add it there."
        raise ask(members[kind, name][0].place, doubt)
    listed = ", ".join(repr(name) for _, name in sorted(bought)) or "none"
    note = f"The streams are derived from the exchangers. The utilities are {listed}."
    return problem.replace(notes=[Note(note, "streams", "utilities")])


def _utilities_among(
    members: dict[MemberKey, list[ExchangerEntry]], options: Options, place: Place
) -> set[MemberKey]:
    """Return the utilities, by the exchangers' types or the user's words, or else ask."""
    words = options.words()
    bought, likely = set(), {}
    for (kind, name), own in members.items():
        role = named_utility(name, words)
        is_marked = any(entry.utility_kind == kind for entry in own)
        if is_marked or words.means(name, f"{kind} utility") or (role and role.utility):
            bought.add((kind, name))
        elif role and not words.means(name, f"{kind} stream"):
            likely[name] = kind
    has_types = any(entry.utility_kind for own in members.values() for entry in own)
    if not has_types and (likely or not (bought or words.own)):
        names = likely or {name: kind for kind, name in list(members)[:1]}
        answers = (
            Choice(
                f"If {' and '.join(map(repr, names))} {verb}",
                {"words": {name: f"{kind} {noun}" for name, kind in names.items()}},
                example=not likely,
            )
            for verb, noun in (("can be bought", "utility"), ("must be treated", "stream"))
        )
        raise ask(
            place,
            "nothing says which sides are utilities. Mark each heater and cooler in a column Type.",
            *answers,
        )
    return bought


def _ends(kind: str, entry: ExchangerEntry) -> tuple[float, float]:
    side = entry.side(kind)
    assert side.inlet is not None and side.outlet is not None
    return side.inlet, side.outlet


def _range_of(kind: str, entries: list[ExchangerEntry]) -> tuple[float, float]:
    """Return the first inlet and the last outlet of one side of some exchangers."""
    inlets, outlets = zip(*(_ends(kind, entry) for entry in entries), strict=True)
    return (max(inlets), min(outlets)) if kind == "hot" else (min(inlets), max(outlets))


def _segments(kind: str, name: str, entries: list[ExchangerEntry], scales: Scales) -> list[Stretch]:
    """Return a stream's segments: one for each stage, unless its CP is that of the one before."""
    duty = sum(entry.load or 0 for entry in entries)
    roughly = Stream(name, *_range_of(kind, entries), duty=duty, kind=kind)
    stages = stages_of(roughly, entries, [], lambda _: None)
    stretches = [_stretch(roughly, stage) for stage in stages]
    segments = stretches[:1]
    for (before, stage), (inlet, outlet, heat) in zip(pairwise(stages), stretches[1:], strict=True):
        start, end, earlier = segments[-1]
        if abs(inlet - end) > SAME_TEMPERATURE:
            left, entered = (amount(t, scales.temperature) for t in (end, inlet))
            raise ask(
                stage[0][0].place,
                f"{name!r} leaves {before[0][-1].tag} at {left}, and enters {stage[0][0].tag} at "
                f"{entered}. Add any exchanger that is missing, or give the two parts different "
                "names. With a bypass, give the share of the flow that goes through.",
            )
        if math.isclose(heat * (end - start), earlier * (outlet - end), rel_tol=_SAME_CP):
            segments[-1] = start, outlet, earlier + heat
        else:
            segments.append((end, end if outlet == inlet else outlet, heat))
    return segments


def _stretch(stream: Stream, stage: EntryStage) -> Stretch:
    """Return a stage's inlet, the temperature at which its branches mix, and its heat."""
    kind = stream.kind
    inlet = _ends(kind, stage[0][0])[0]
    heats = [sum(entry.load or 0 for entry in branch) for branch in stage]
    changes = [_ends(kind, branch[-1])[1] - inlet for branch in stage]
    if not all(changes):
        return inlet, inlet, sum(heats)
    cp = sum(heat / change for heat, change in zip(heats, changes, strict=True))
    shares = [stated_share(stream, branch) for branch in stage]
    if all(shares):  # any rest of the flow takes a bypass
        cp /= min(sum(filter(None, shares)), 1.0)
    return inlet, round(inlet + sum(heats) / cp, 9), sum(heats)
