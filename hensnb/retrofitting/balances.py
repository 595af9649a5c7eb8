"""Fill in the duties that a table leaves blank, and make every stream's heat balance."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hensnb.core.display import amount
from hensnb.core.problem import Problem
from hensnb.core.streams import Stream
from hensnb.networks.simulation import BALANCE_TOLERANCE
from hensnb.questions import Place, argument, ask, for_audience
from hensnb.retrofitting.ordering import EntryStage, whole_flow_heat
from hensnb.tables.exchangers import ExchangerEntry

#: A correction under this share of a stream's duty is rounding, and is not reported.
_ROUNDING = 1e-9


def entries_on(stream: Stream, entries: list[ExchangerEntry]) -> list[ExchangerEntry]:
    return [entry for entry in entries if entry.side(stream.kind).name == stream.name]


def with_a_utility(problem: Problem, entries: list[ExchangerEntry]) -> list[ExchangerEntry]:
    """Return the heaters and the coolers."""
    utilities = {(utility.kind, utility.name) for utility in problem.utilities}
    return [e for e in entries if {("hot", e.hot.name), ("cold", e.cold.name)} & utilities]


def loads_of(
    problem: Problem,
    entries: list[ExchangerEntry],
    stages: dict[Stream, list[EntryStage]],
    note: Callable[[str], None],
) -> dict[str, float]:
    """Return each exchanger's load by its tag. A heater or a cooler may come out with none."""
    served = with_a_utility(problem, entries)
    loads = {entry.tag: entry.load for entry in entries if entry.load is not None}
    measured: dict[str, list[float]] = {}
    for stream, path in stages.items():
        for stage in path:
            for entry in (entry for branch in stage for entry in branch):
                share = entry.side(stream.kind).share or (1.0 if len(stage) == 1 else None)
                if share and (heat := whole_flow_heat(stream, entry)):
                    measured.setdefault(entry.tag, []).append(share * heat)

    for entry in (entry for entry in entries if entry.tag not in loads):
        streams = [stream for stream in stages if entry.side(stream.kind).name == stream.name]
        blank = [e for e in entries_on(streams[0], served) if e.load is None]
        is_rest = blank == [entry] and not (streams[0].soft and entry.tag in measured)
        if entry.tag in measured and not is_rest:
            loads[entry.tag] = _mean_of_sides(entry, measured[entry.tag], problem)
        elif entry not in served:
            raise ask(
                entry.place,
                f"{entry.tag} has no duty. Give it, or the inlet and outlet temperatures of a side "
                "that neither splits, boils nor condenses.",
            )
    for stream in stages:
        own = entries_on(stream, entries)
        blank = [entry for entry in own if entry.tag not in loads]
        if len(blank) > 1:
            raise ask(
                blank[1].place,
                f"{blank[0].tag} and {blank[1].tag} both have a blank duty, which means the rest "
                f"of the heat of {stream.name!r}. Give the duty of all but one.",
            )
        for entry in blank:
            rest = stream.duty - sum(loads.get(other.tag, 0.0) for other in own)
            loads[entry.tag] = rest if rest > BALANCE_TOLERANCE * stream.duty else 0.0
            load = amount(loads[entry.tag], problem.heat_unit)
            note(f"{entry.place}: {entry.tag} takes the rest of {stream.name!r}, which is {load}.")
    return loads


def _mean_of_sides(entry: ExchangerEntry, heats: list[float], problem: Problem) -> float:
    if max(heats) > 1.25 * min(heats):
        both = " and ".join(amount(heat, problem.heat_unit) for heat in heats)
        raise ask(
            entry.place,
            f"the temperatures of the two sides of {entry.tag} give the duties {both}. Correct "
            "them, or give the duty.",
        )
    return sum(heats) / len(heats)


def reconciled(
    problem: Problem,
    entries: list[ExchangerEntry],
    loads: dict[str, float],
    tolerance: float,
    note: Callable[[str], None],
) -> tuple[Problem, dict[str, float]]:
    """Return the problem and the loads with every stream in balance, and note each correction.

    A heater or a cooler takes up its stream's imbalance. On a stream with neither, the process
    exchangers share it, by least squares. What then remains changes the streams' own duties.
    """
    streams = [stream for stream in problem.streams if stream.duty or entries_on(stream, entries)]
    uses = np.array([[e.side(s.kind).name == s.name for e in entries] for s in streams])
    duties = np.array([stream.duty for stream in streams])
    given = np.array([loads[entry.tag] for entry in entries])
    gaps = duties - uses @ given
    is_soft = np.array([stream.soft for stream in streams])
    for stream, gap in zip(streams, gaps, strict=True):
        if abs(gap) > tolerance * stream.duty and not (stream.soft and gap > 0):
            raise _too_large(problem, stream, entries, gap, tolerance)

    served = with_a_utility(problem, entries)
    is_served = np.array([entry in served for entry in entries])
    largest = np.argmax(uses * is_served * given, axis=1)
    can_absorb = (uses * is_served * given).max(axis=1) > 2 * np.abs(gaps)
    is_closed = ~can_absorb & ~is_soft
    while True:
        # Weighted so that each load changes in proportion to its size.
        weights = np.sqrt(given) * ~is_served
        result = given + weights * np.linalg.lstsq(uses[is_closed] * weights, gaps[is_closed])[0]
        left = duties - uses @ result
        overdrawn = ~is_closed & (left < 0) & ~(can_absorb & (result[largest] > -2 * left))
        if not overdrawn.any():
            break
        is_closed |= overdrawn
    for at in np.flatnonzero(can_absorb & ~is_closed & (~is_soft | (left < 0))):
        result[largest[at]] += left[at]
    left = duties - uses @ result
    left[is_soft & (left > 0)] = 0.0

    heat = problem.heat_unit
    for stream, gap in zip(streams, gaps, strict=True):
        if abs(gap) > _ROUNDING * stream.duty and not (stream.soft and gap > 0):
            note(
                f"The exchangers of {stream.name!r} have {amount(abs(gap), heat)} "
                f"{'less' if gap > 0 else 'more'} than its duty of {amount(stream.duty, heat)} "
                f"({100 * abs(gap) / stream.duty:.2g}%)."
            )
    corrections = [
        f"{entry.tag} by {after - before:+.4g} {heat}".rstrip()
        for entry, before, after in zip(entries, given, result, strict=True)
        if abs(after - before) > _ROUNDING * duties.mean()
    ]
    scaled = {}
    for stream, rest in zip(streams, left, strict=True):
        if abs(rest) > _ROUNDING * stream.duty:
            factor = 1 - rest / stream.duty
            parts = [replace(part, duty=factor * part.duty) for part in stream.segments]
            scaled[stream] = stream.with_segments(parts)
            corrections.append(f"the duty of {stream.name!r} by {-rest:+.4g} {heat}".rstrip())
    if corrections:
        note(f"To reconcile the balances, hensnb changed {', '.join(corrections)}.")
    if scaled:
        problem = problem.replace(streams=[scaled.get(s, s) for s in problem.streams])
    return problem, {entry.tag: float(load) for entry, load in zip(entries, result, strict=True)}


def _too_large(
    problem: Problem, stream: Stream, entries: list[ExchangerEntry], gap: float, tolerance: float
) -> Exception:
    own = entries_on(stream, entries)
    heat = problem.heat_unit
    duty = amount(stream.duty, heat)
    device = "cooler" if stream.kind == "hot" else "heater"
    if not own:
        return ask(
            Place(*entries[0].place[:2]),
            f"{stream.name!r} has a duty of {duty}, but no exchanger. Add its {device}, with a "
            "blank duty. Or mark the stream as soft, or take it out of the stream table.",
        )
    cure = f"Correct the duties, or add a {device} with a blank duty" if gap > 0 else "Correct them"
    if not 0.01 < 1 - gap / (stream.duty or 1) < 100:
        cure = "Check the unit of the duties"
    wider = for_audience(f", and {argument('tolerance')} changes that")
    return ask(
        own[-1].place,
        f"{stream.name!r} does not balance: the duties of {', '.join(e.tag for e in own)} add up "
        f"to {amount(stream.duty - gap, heat)}, which is {amount(abs(gap), heat)} "
        f"{'less' if gap > 0 else 'more'} than its {duty}. {cure}. Up to {100 * tolerance:g}% of a "
        f"stream's duty is reconciled{wider}.",
    )
