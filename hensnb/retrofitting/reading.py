"""From a table of exchangers, or a saved design, to the network that a plant has today.

The rows are put in order along each stream, by their orders or their temperatures, and blank duties
are filled in. Measured duties never balance exactly, so they are then reconciled, before the
simulation checks the network.
"""

import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, product
from pathlib import Path
from typing import Any

import numpy as np

from hensnb.core import KINDS, Costs, Problem, Stream, finite
from hensnb.core.display import amount
from hensnb.core.problem import Caution
from hensnb.core.questions import Place, argument, ask, for_audience
from hensnb.errors import HensnbWarning, InputError, VerificationError
from hensnb.io.design_file import FORMAT, from_document
from hensnb.io.documents import read_document
from hensnb.io.reading import open_content
from hensnb.io.tables.cells import Document
from hensnb.io.tables.exchangers import ExchangerEntry, Order, SideEntry, exchangers_in
from hensnb.io.tables.options import announced, options_of
from hensnb.synthesis.equipment import Installed
from hensnb.synthesis.existing import ExistingNetwork
from hensnb.synthesis.limits import low_approaches
from hensnb.synthesis.network import Design
from hensnb.synthesis.paths import Branch, by_stream, path_keys, positions_on
from hensnb.synthesis.simulation import BALANCE_TOLERANCE, exchangers_of, zones_of
from hensnb.synthesis.zones import APPROACH_TOLERANCE, temperature_after
from hensnb.targeting.conversion import as_targets, problem_of

#: A correction under this share of a stream's duty is rounding, and is not reported.
_ROUNDING = 1e-9

#: The exchangers of each branch of one stage, in flow order.
EntryStage = list[list[ExchangerEntry]]

#: Two measured temperatures may be the same if they differ by less than this many degrees.
SAME_TEMPERATURE = 2.0
#: Stated shares may miss their sum of 1 by this much. If they are less, the rest is a bypass.
_STATED_SLACK = 0.025
#: The same for shares that are worked out from measured temperatures.
_MEASURED_SLACK = 0.1


def read_network(
    source: Any,
    problem: Problem,
    *,
    costs: Costs | None = None,
    tolerance: float = 0.02,
    sheet: str | Sequence[str] | None = None,
    columns: Mapping[str, str | None] | None = None,
    units: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    ignore: str | Sequence[str] = (),
    words: Any = None,
    include: str | Sequence[str] = (),
) -> Design:
    """Return the network that a plant has today, as a checked `Design`.

    The table has the columns Tag, Hot, Cold, Duty, Area, Hot order and Cold order. An order counts
    along its stream from the supply, and equal orders mean parallel branches, whose shares may be
    given as Hot share and Cold share. The temperatures Hot in, Hot out, Cold in and Cold out can
    stand in for orders and duties, and one column Stage for both orders. A blank duty on a heater
    or a cooler is the rest of its stream. A gliding utility keeps any temperatures that are stated.

    Parameters
    ----------
    source
        A table in any form that `hensnb.read` takes, such as a sheet of the plant's own workbook.
        It may also be a design, or the file that one was saved or exported to.
    problem
        The stream table, with every utility that the network uses.
    costs
        The cost data, if there are any. Installed exchangers cost nothing.
    tolerance
        The greatest imbalance that is reconciled, as a share of a stream's duty. The design's
        ``notes`` say what was corrected.
    sheet, columns, units, decimal, encoding, ignore, words, include
        As for `hensnb.read`.

    Examples
    --------
    >>> streams = [hn.Stream("Product", 150, 50, cp=2), hn.Stream("Feed", 20, 120, cp=2)]
    >>> rows = [["Tag", "Hot", "Cold", "Duty", "Area"], ["E1", "Product", "Feed", 199, 12]]
    >>> hn.read_network(rows, hn.Problem(streams, 10)).exchanger("E1").load
    200.0
    """
    if isinstance(source, Problem) or isinstance(problem, str | os.PathLike):
        raise InputError(
            "read_network takes the table of exchangers first, and then the stream table as "
            "hn.read returns it."
        )
    problem = problem_of(problem).replace(convention="physical")
    if not isinstance(costs, Costs | None):
        raise InputError(f"costs is {costs!r}. Give hn.Costs(fixed=..., area=..., exponent=...).")
    if finite(tolerance, argument("tolerance"), "read_network", signed=False) >= 0.5:
        raise InputError(f"{argument('tolerance')} is {tolerance:g}. Give 2% as 0.02.")
    options = options_of(
        of_exchangers=True,
        sheet=sheet,
        columns=columns,
        units=units,
        ignore=ignore,
        include=include,
        words=words,
        decimal=decimal,
        encoding=encoding,
    )
    notes: list[str] = []
    saved = _saved_design(source)
    if saved:
        place = Place("The design" if saved is source else str(source))
        entries = _entries_of(saved, problem, place)
        costs = costs or saved.costs
    else:
        content = open_content(source, options)[1]
        if not isinstance(content, Document):
            raise InputError(f"{source} holds streams. Give a table of exchangers.")
        entries, found = exchangers_in(content.sheets, problem, options)
        notes += [*content.notes, *found]
    costs = costs or Costs()
    costs.check_names(problem)
    problem = _with_assumed_utilities(problem, entries, saved, notes.append)
    network = _assembled(problem, entries, costs, tolerance, notes)
    for text in low_approaches(network):
        warnings.warn(f"{problem.name}: {text}", HensnbWarning, stacklevel=2)
    return network


def _saved_design(source: Any) -> Design | None:
    if isinstance(source, Design):
        return source
    if isinstance(source, str | os.PathLike) and Path(source).is_file():
        with open(source, "rb") as file:
            if re.search(rf'"format":\s*"{FORMAT}"'.encode(), file.read(2000)):
                return from_document(read_document(source, "design"), str(source))
    return None


def _entries_of(design: Design, problem: Problem, place: Place) -> list[ExchangerEntry]:
    """Return a design as the rows of a table, as it stands once it is built."""
    paths = by_stream(design.problem, design.paths)

    def side(kind: str, name: str, installed: Installed) -> SideEntry:
        tag = installed.id
        if name not in problem.names(kind):
            doubt = f"{tag} uses {name!r}, which the stream table does not list as {kind}. Add it."
            raise ask(place, doubt)
        if (kind, name) not in paths:
            return SideEntry(name, None, None, *installed.utility_ends or ())
        stage, branch, rank, _ = positions_on(paths[kind, name])[tag]
        share = paths[kind, name][stage][branch].share
        return SideEntry(name, Order(stage, f"{branch:09}", rank), share)

    return [
        ExchangerEntry(e.id, place, side("hot", e.hot, e), side("cold", e.cold, e), e.load, e.area)
        for e in ExistingNetwork.of(design).exchangers
    ]


def _with_assumed_utilities(
    problem: Problem,
    entries: list[ExchangerEntry],
    saved: Design | None,
    note: Callable[[str], None],
) -> Problem:
    """Add the utility that hensnb assumes, where the table lists none and the network names it."""
    used = {(kind, entry.side(kind).name) for entry in entries for kind in KINDS}
    lacking = used - problem.members_by_key.keys()
    if not lacking:
        return problem
    known = [*(saved.problem.utilities if saved else ()), *as_targets(problem).utilities]
    assumed = [next(u for u in known if u.key == key) for key in sorted(lacking)]
    for utility in assumed:
        temperature = amount(utility.t_supply, problem.temperature_unit)
        note(f"No {utility.kind} utility is listed, so one is assumed at {temperature}.")
    return problem.replace(utilities=[*problem.utilities, *assumed])


def _assembled(
    problem: Problem,
    entries: list[ExchangerEntry],
    costs: Costs,
    tolerance: float,
    notes: list[str],
) -> Design:
    def warn(text: str) -> None:
        notes.append(Caution(text))

    served = _with_a_utility(problem, entries)
    _check_pairs(problem, entries)
    stages = {
        stream: stages_of(stream, own, served, notes.append)
        for stream in problem.streams
        if (own := _entries_on(stream, entries))
    }
    loads = _loads_of(problem, entries, stages, notes.append)
    streams = problem.streams
    problem, loads = _reconciled(problem, entries, loads, tolerance, notes.append)

    keys = path_keys(problem)
    paths = {}
    for stream, balanced in zip(streams, problem.streams, strict=True):
        paths[keys[stream.key]] = path_of(balanced, stages.get(stream, []), loads, warn)
    entries = [entry for entry in entries if loads[entry.tag]]
    installed = [
        Installed(e.tag, e.hot.name, e.cold.name, loads[e.tag], e.area, _utility_ends(e, problem))
        for e in entries
    ]
    existing = ExistingNetwork(installed, paths)
    _check_crosses(problem, existing, entries)
    try:
        network = Design(problem, existing.duties, paths, costs, existing=existing)  # type: ignore[arg-type]
    except VerificationError as error:
        doubt = str(error).partition("as the plant runs today, ")[2] or str(error)
        place = Place(*entries[0].place[:2])
        raise ask(place, f"{doubt} Correct the network, or the stream table.") from None
    _compare_temperatures(network, entries, warn)
    for entry, utility in product(entries, problem.utilities):
        ends = entry.side(utility.kind).name == utility.name and _utility_ends(entry, problem)
        if ends and abs(ends[0] - utility.t_supply) > SAME_TEMPERATURE:
            warn(
                f"{entry.place}: {utility.name!r} enters {entry.tag} at {ends[0]:g}, and not at "
                f"its supply of {utility.t_supply:g}. Its price is still for the whole glide."
            )
    notes += _assumed_returns(network, installed)
    return replace(network, notes=list(map(str, announced(notes))))


def _utility_ends(entry: ExchangerEntry, problem: Problem) -> tuple[float, float] | None:
    """Return a gliding utility's inlet and outlet, if the row states an outlet past the inlet.

    A glide that is smaller than a thermometer can tell is left as the stream table has it.
    """
    for utility in problem.utilities:
        side = entry.side(utility.kind)
        if side.name == utility.name and side.outlet is not None:
            inlet = utility.t_supply if side.inlet is None else side.inlet
            goes_on = (side.outlet - inlet) * (utility.t_target - utility.t_supply) > 0
            if goes_on and utility.glide > SAME_TEMPERATURE:
                return inlet, side.outlet
    return None


def _assumed_returns(network: Design, installed: list[Installed]) -> Iterator[str]:
    """Name each utility that is taken to return short of its target, since no row says where."""
    unknown = [network.exchanger(e.id) for e in installed if not e.utility_ends]
    for utility in network.problem.utilities:
        for e in exchangers_of(utility, unknown):
            outlet = getattr(e, f"{utility.kind}_out")
            if abs(outlet - utility.t_target) > 0.05:
                yield (
                    f"{utility.name!r} is taken to leave {e.id} at "
                    f"{amount(round(outlet, 1), network.problem.temperature_unit)}, as far as the "
                    f"approach allows. If it is known, give it as {utility.kind.capitalize()} out."
                )


def _check_pairs(problem: Problem, entries: list[ExchangerEntry]) -> None:
    streams = {stream.key for stream in problem.streams}
    for entry in entries:
        hot, cold = entry.hot.name, entry.cold.name
        if not {("hot", hot), ("cold", cold)} & streams:
            raise ask(entry.place, f"{entry.tag} joins two utilities. Leave the row out.")
        if (hot, cold) in problem.forbidden:
            raise ask(
                entry.place,
                f"{entry.tag} joins {hot!r} and {cold!r}, which the stream table forbids. Correct "
                "the row, or drop the rule.",
            )


def _check_crosses(
    problem: Problem, existing: ExistingNetwork, entries: list[ExchangerEntry]
) -> None:
    """Refuse an exchanger whose hot side is anywhere colder than its cold side."""
    unit = problem.temperature_unit
    all_zones = zones_of(problem, existing.duties, existing.paths, existing.leeways(problem))
    for entry, (duty, zones) in zip(entries, all_zones.items(), strict=True):
        worst = min((c for zone in zones for c in zone.corners), key=lambda c: c.hot - c.cold)
        if worst.hot - worst.cold < -APPROACH_TOLERANCE:
            cure = (
                "Check its duty, and its place along both streams. An order counts from the "
                "stream's supply, and a stage from the hot end."
            )
            for kind in KINDS:
                if _lacks_shares(entry, kind, problem, entries):
                    cure = (
                        f"It is on a split of {entry.side(kind).name!r} with no shares, so its "
                        "branches were taken to leave at one temperature. Give each branch's "
                        f"share of the flow in a column {kind.capitalize()} share."
                    )
            raise ask(
                entry.place,
                f"{entry.tag} has a temperature cross: {duty.hot!r} at {amount(worst.hot, unit)} "
                f"would have to heat {duty.cold!r} at {amount(worst.cold, unit)}. {cure}",
            )


def _lacks_shares(
    entry: ExchangerEntry, kind: str, problem: Problem, entries: list[ExchangerEntry]
) -> bool:
    """Tell whether one side of an exchanger is on a split of which nothing gives the shares."""
    own = entry.side(kind)
    if own.order is None or (kind, own.name) not in {stream.key for stream in problem.streams}:
        return False
    sides = (other.side(kind) for other in entries if other.side(kind).name == own.name)
    stage = [side for side in sides if side.order and side.order.stage == own.order.stage]
    return len(stage) > 1 and not any(side.share or side.outlet is not None for side in stage)


def _compare_temperatures(
    network: Design, entries: list[ExchangerEntry], warn: Callable[[str], None]
) -> None:
    """Warn of each stated temperature that the duties and the stream table do not give."""
    unit = network.problem.temperature_unit
    for entry, exchanger in zip(entries, network.exchangers, strict=True):
        differences = []
        for kind in KINDS:
            side = entry.side(kind)
            for end, stated in (("in", side.inlet), ("out", side.outlet)):
                found = getattr(exchanger, f"{kind}_{end}")
                if stated is not None and abs(found - stated) > SAME_TEMPERATURE:
                    both = amount(round(found, 1), unit), amount(stated, unit)
                    differences.append(f"{kind} {end} is {both[0]}, and not {both[1]}")
        if differences:
            warn(
                f"{entry.place}: by the stream table and the loads, {entry.tag}'s "
                f"{'; '.join(differences)}. Check the row, and those upstream of it."
            )


def _entries_on(stream: Stream, entries: list[ExchangerEntry]) -> list[ExchangerEntry]:
    return [entry for entry in entries if entry.side(stream.kind).name == stream.name]


def _with_a_utility(problem: Problem, entries: list[ExchangerEntry]) -> list[ExchangerEntry]:
    """Return the heaters and the coolers."""
    utilities = {utility.key for utility in problem.utilities}
    return [e for e in entries if {("hot", e.hot.name), ("cold", e.cold.name)} & utilities]


def _loads_of(
    problem: Problem,
    entries: list[ExchangerEntry],
    stages: dict[Stream, list[EntryStage]],
    note: Callable[[str], None],
) -> dict[str, float]:
    """Return each exchanger's load by its tag. A heater or a cooler may come out with none."""
    served = _with_a_utility(problem, entries)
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
        blank = [e for e in _entries_on(streams[0], served) if e.load is None]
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
        own = _entries_on(stream, entries)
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


def _reconciled(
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
    streams = [stream for stream in problem.streams if stream.duty or _entries_on(stream, entries)]
    uses = np.array([[e.side(s.kind).name == s.name for e in entries] for s in streams])
    duties = np.array([stream.duty for stream in streams])
    given = np.array([loads[entry.tag] for entry in entries])
    gaps = duties - uses @ given
    is_soft = np.array([stream.soft for stream in streams])
    heat = problem.heat_unit
    for stream, gap in zip(streams, gaps, strict=True):
        if abs(gap) > tolerance * stream.duty and not (stream.soft and gap > 0):
            raise _too_large(problem, stream, entries, gap, tolerance)
        if abs(gap) > _ROUNDING * stream.duty and not (stream.soft and gap > 0):
            note(
                f"The exchangers of {stream.name!r} have {amount(abs(gap), heat)} "
                f"{'less' if gap > 0 else 'more'} than its duty of {amount(stream.duty, heat)} "
                f"({100 * abs(gap) / stream.duty:.2g}%)."
            )

    served = _with_a_utility(problem, entries)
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
    own = _entries_on(stream, entries)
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


def heat_at(stream: Stream, temperature: float) -> float | None:
    """Return the heat that takes a stream to a temperature. None if it boils or condenses there."""
    parts = [part for part in stream.segments if part.duty > 0]
    if any(
        abs(part.t_supply - temperature) < 1e-6 and part.t_supply == part.t_target for part in parts
    ):
        return None
    sign = 1 if stream.kind == "cold" else -1
    heat = 0.0
    for part in parts:
        is_past = sign * (temperature - part.t_target) > 0
        if part.t_supply != part.t_target and (part is parts[-1] or not is_past):
            return heat + part.cp * sign * (temperature - part.t_supply)
        if not is_past:
            break
        heat += part.duty
    return heat


def whole_flow_heat(stream: Stream, entry: ExchangerEntry) -> float | None:
    """Return the heat that would take all of a stream through an exchanger's two temperatures."""
    side = entry.side(stream.kind)
    if side.inlet is None or side.outlet is None:
        return None
    before, after = heat_at(stream, side.inlet), heat_at(stream, side.outlet)
    return None if before is None or after is None or after <= before else after - before


def stages_of(
    stream: Stream,
    entries: list[ExchangerEntry],
    served: list[ExchangerEntry],
    note: Callable[[str], None],
) -> list[EntryStage]:
    """Return a stream's stages. ``served`` are those of its entries that have a utility."""
    sides = [entry.side(stream.kind) for entry in entries]
    is_isothermal = stream.t_supply == stream.t_target
    if all(side.order for side in sides):
        return _by_orders(stream, entries)
    if len(entries) == 1 or (is_isothermal and len(stream.segments) == 1):
        return [[[entry]] for entry in entries]  # no order could change a temperature
    if all(side.inlet is not None and side.outlet is not None for side in sides):
        return _by_temperatures(stream, entries)

    unplaced = [
        entry
        for entry, side in zip(entries, sides, strict=True)
        if side.order is None and (side.inlet is None or side.outlet is None)
    ]
    last = [entry for entry in unplaced if entry in served]
    if len(last) == 1:
        others = [entry for entry in entries if entry is not last[0]]
        stages = stages_of(stream, others, [], note)
        note(f"{last[0].place}: {last[0].tag} has no order, so it is last on {stream.name!r}.")
        return [*stages, [last]]
    entry = next(iter(unplaced), None) or next(e for e in entries if not e.side(stream.kind).order)
    rivals = ", ".join(other.tag for other in entries if other is not entry)
    side = stream.kind.capitalize()
    raise ask(
        entry.place,
        f"the order along {stream.name!r} is ambiguous: {entry.tag} could come before or after "
        f"{rivals}. Fill in {side} order for each of them, counted from the stream's supply, or "
        f"else {side} in and {side} out.",
    )


def _by_orders(stream: Stream, entries: list[ExchangerEntry]) -> list[EntryStage]:
    def order(entry: ExchangerEntry) -> Order:
        return entry.side(stream.kind).order or Order(0)

    stages = []
    for _, members in groupby(sorted(entries, key=order), lambda entry: order(entry).stage):
        branches: dict[object, list[ExchangerEntry]] = {}
        for entry in members:
            branch = branches.setdefault(order(entry).branch or id(entry), [])
            if branch and order(branch[-1]) == order(entry):
                stage, letter, _ = order(entry)
                raise ask(
                    entry.place,
                    f"the order along {stream.name!r} is ambiguous: {branch[-1].tag} and "
                    f"{entry.tag} have the same place on one branch. Number them, as in "
                    f"{stage:g}{letter}1 and {stage:g}{letter}2.",
                )
            branch.append(entry)
        stages.append(list(branches.values()))
    return stages


def _by_temperatures(stream: Stream, entries: list[ExchangerEntry]) -> list[EntryStage]:
    """Equal inlets mean parallel branches, and an inlet at a branch's outlet is on that branch."""
    sign = 1 if stream.kind == "cold" else -1

    def ends(entry: ExchangerEntry) -> tuple[float, float]:
        side = entry.side(stream.kind)
        assert side.inlet is not None and side.outlet is not None
        return sign * side.inlet, sign * side.outlet

    def starts_at(entry: ExchangerEntry, temperature: float, span: float) -> bool:
        inlet, outlet = ends(entry)
        return abs(inlet - temperature) < min(SAME_TEMPERATURE, span / 2, (outlet - inlet) / 2)

    waiting = sorted(entries, key=ends)
    stages = []
    heat: float | None = 0.0  # that of the stages so far, while every load is known
    while waiting:
        first = waiting.pop(0)
        inlet, outlet = ends(first)
        stage = [[first], *([e] for e in waiting if starts_at(e, inlet, outlet - inlet))]
        waiting = [entry for entry in waiting if [entry] not in stage]
        while True:
            loads = [entry.load for branch in stage for entry in branch]
            total = None if heat is None or None in loads else heat + sum(filter(None, loads))
            outlets = [ends(branch[-1])[1] for branch in stage]
            mixed = sign * temperature_after(stream, total) if total else sum(outlets) / len(stage)
            joins = [
                (abs(ends(entry)[0] - end), at, number)
                for at, entry in enumerate(waiting)
                for number, end in enumerate(outlets)
                if starts_at(entry, end, end - ends(stage[number][-1])[0])
                and 2 * abs(ends(entry)[0] - end) + 1e-6 < abs(ends(entry)[0] - mixed)
            ]
            if len(stage) == 1 or not joins:
                break
            _, at, number = min(joins)
            stage[number].append(waiting.pop(at))
        heat = total
        stages.append(stage)
    return stages


def path_of(
    stream: Stream, stages: list[EntryStage], loads: dict[str, float], warn: Callable[[str], None]
) -> list[list[Branch[str]]]:
    """Return a stream's path, with the shares of its branches, and without idle exchangers."""
    path = []
    start = 0.0
    for stage in stages:
        loaded = [own for branch in stage if (own := [e for e in branch if loads[e.tag]])]
        if loaded:
            path.append(_branches(stream, loaded, loads, start, warn))
        start += sum(loads[entry.tag] for branch in loaded for entry in branch)
    return path


def _measured_share(
    stream: Stream, branch: list[ExchangerEntry], loads: dict[str, float], start: float
) -> float | None:
    """Return the share of the flow that a branch's loads and temperatures imply, if they do."""
    load = 0.0
    for entry in branch:
        if heat := whole_flow_heat(stream, entry):
            return loads[entry.tag] / heat
        # An inlet at a latent heat says little, but the stage is known to begin at ``start``.
        load += loads[entry.tag]
        outlet = entry.side(stream.kind).outlet
        end = None if outlet is None else heat_at(stream, outlet)
        if end is not None and end > start:
            return load / (end - start)
    return None


def _branches(
    stream: Stream,
    stage: EntryStage,
    loads: dict[str, float],
    start: float,
    warn: Callable[[str], None],
) -> list[Branch[str]]:
    """Return a stage with its shares: as stated, or from the temperatures, or else as the loads.

    Shares in proportion to the loads make all branches leave at the same temperature.
    """
    heats = [sum(loads[entry.tag] for entry in branch) for branch in stage]
    stated = [_stated_share(stream, branch) for branch in stage]
    known, slack = stated, _STATED_SLACK
    if not any(stated):
        known = [_measured_share(stream, branch, loads, start) for branch in stage]
        slack = _MEASURED_SLACK
        if not all(known) and sum(filter(None, known)) >= 1:
            known = [None] * len(stage)
    left = 1 - sum(filter(None, known))
    unknown = sum(heat for heat, share in zip(heats, known, strict=True) if not share)
    shares = [share or left * heat / unknown for heat, share in zip(heats, known, strict=True)]

    total = sum(shares)
    first = stage[0][0]
    tags = [tuple(entry.tag for entry in branch) for branch in stage]
    names = " and ".join(tag for branch in tags for tag in branch)
    if any(stated) and (total > 1 + slack or min(shares) <= 0):
        doubt = f"the shares of {stream.name!r} in {names} leave no sum of 1. Correct them."
        raise ask(first.place, doubt)
    if total >= 1 - slack:
        return [Branch(share / total, own) for share, own in zip(shares, tags, strict=True)]
    warn(
        f"{first.place}: only {total:.0%} of {stream.name!r} goes through {names}, so the rest is "
        "taken to go through a bypass."
    )
    return [*map(Branch, shares, tags), Branch(1 - total, ())]


def _stated_share(stream: Stream, branch: list[ExchangerEntry]) -> float | None:
    shares = [share for entry in branch if (share := entry.side(stream.kind).share)]
    if shares and max(shares) - min(shares) > _STATED_SLACK:
        raise ask(
            branch[-1].place,
            f"{' and '.join(entry.tag for entry in branch)} are on one branch of {stream.name!r}, "
            "but have different shares of its flow. Give one share.",
        )
    return shares[0] if shares else None
