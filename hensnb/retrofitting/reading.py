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
from itertools import product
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
from hensnb.retrofitting.operation import FixedExchanger, Operation
from hensnb.retrofitting.ordering import (
    SAME_TEMPERATURE,
    EntryStage,
    entries_on,
    path_of,
    stages_of,
    stated_share,
    whole_flow_heat,
)
from hensnb.retrofitting.streams import problem_of_list
from hensnb.synthesis.equipment import Equipment, Installed, Surface
from hensnb.synthesis.existing import ExistingNetwork
from hensnb.synthesis.limits import low_approaches
from hensnb.synthesis.network import Design
from hensnb.synthesis.paths import by_stream, path_keys, positions_on
from hensnb.synthesis.simulation import BALANCE_TOLERANCE, Duty, exchangers_of, members_of, zones_of
from hensnb.synthesis.zones import APPROACH_TOLERANCE
from hensnb.targeting.conversion import as_targets, problem_of

#: A correction under this share of a stream's duty is rounding, and is not reported.
_ROUNDING = 1e-8
#: A rating starts each unknown load at this share of its smaller stream's duty.
_FIRST_SHARE = 0.3


def read_network(
    source: Any,
    problem: Problem | None = None,
    *,
    dt_min: float | None = None,
    utilities: Any = None,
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
    U, Shells, Arrangement and Max area describe the equipment. A process exchanger with an area
    and no duty is rated, and one with a duty of 0 stands idle.

    Parameters
    ----------
    source
        A table in any form that `hensnb.read` takes, such as a sheet of the plant's own workbook.
        It may also be a design, or the file that one was saved or exported to.
    problem
        The stream table, with every utility that the network uses. Without it, the streams are
        derived from each exchanger's duty and four temperatures.
    dt_min, utilities
        As for `hensnb.read`, if there is no stream table.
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
    if problem is not None:
        if dt_min is not None or utilities is not None:
            raise InputError("Give dt_min and utilities to hn.read, with the stream table.")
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
        problem = problem or saved.problem.replace(dt_min=dt_min or saved.problem.dt_min)
        entries = entries_of(saved, problem, place)
        costs = costs or saved.costs
    else:
        name, content = open_content(source, options)
        if not isinstance(content, Document):
            raise InputError(f"{source} holds streams. Give a table of exchangers.")
        entries, scales, found = exchangers_in(content.sheets, problem, options)
        notes += [*content.notes, *found]
        if problem is None:
            problem = problem_of_list(entries, scales, options, dt_min, utilities).replace(
                name=name
            )
            notes += problem.notes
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


def entries_of(design: Design, problem: Problem, place: Place) -> list[ExchangerEntry]:
    """Return a design as the rows of a table, as it stands once it is built."""
    built = ExistingNetwork.of(design)
    paths = by_stream(design.problem, built.paths)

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
        ExchangerEntry(
            e.id,
            place,
            side("hot", e.hot, e),
            side("cold", e.cold, e),
            e.load,
            e.area,
            e.u,
            e.shells,
            e.max_area,
        )
        for e in built.exchangers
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

    entries = [entry for entry in entries if _could_run(entry, problem, notes.append)]
    served = _with_a_utility(problem, entries)
    _check_pairs(problem, entries)
    stages = {
        stream: stages_of(stream, own, served, notes.append)
        for stream in problem.streams
        if (own := entries_on(stream, entries))
    }
    loads = _loads_of(problem, entries, stages, costs, notes.append)
    streams = problem.streams
    problem, loads = _reconciled(problem, entries, loads, tolerance, notes.append)

    keys = path_keys(problem)
    paths = {}
    for stream, balanced in zip(streams, problem.streams, strict=True):
        paths[keys[stream.key]] = path_of(balanced, stages.get(stream, []), loads, warn)
    installed = [
        Installed(
            *_duty(e, loads[e.tag]), e.area, _utility_ends(e, problem), e.u, e.shells, e.max_area
        )
        for e in entries
    ]
    existing = ExistingNetwork(installed, paths)
    running = existing.running
    entries = [entry for entry in entries if loads[entry.tag]]
    _check_crosses(problem, running, entries)
    try:
        network = Design(problem, running.duties, running.paths, costs, existing=existing)  # type: ignore[arg-type]
    except VerificationError as error:
        doubt = str(error).partition("as the plant runs today, ")[2] or str(error)
        named = (entry.place for entry in entries if doubt.startswith(f"{entry.tag} "))
        place = next(named, Place(*entries[0].place[:2]))
        raise ask(place, f"{doubt} Correct the network, or the stream table.") from None
    _compare_temperatures(network, entries, warn)
    for entry, utility in product(entries, problem.utilities):
        ends = entry.side(utility.kind).name == utility.name and _utility_ends(entry, problem)
        if ends and abs(ends[0] - utility.t_supply) > SAME_TEMPERATURE:
            warn(
                f"{entry.place}: {utility.name!r} enters {entry.tag} at {ends[0]:g}, and not at "
                f"its supply of {utility.t_supply:g}. Its price is still for the whole glide."
            )
    notes += _assumed_returns(network, running.exchangers)
    return replace(network, notes=list(map(str, announced(notes))))


def _duty(entry: ExchangerEntry, load: float) -> Duty:
    return Duty(entry.tag, entry.hot.name, entry.cold.name, load)


def _could_run(entry: ExchangerEntry, problem: Problem, note: Callable[[str], None]) -> bool:
    """Tell whether to keep a row. An idle exchanger must lie where it could be used again."""
    streams = [m for m in members_of(problem, _duty(entry, 0)) if isinstance(m, Stream)]
    is_allowed = streams and (entry.hot.name, entry.cold.name) not in problem.forbidden
    has_flow = all(stream.duty for stream in streams)
    if entry.load or (has_flow and (is_allowed or entry.load is None)):
        return True
    note(f"{entry.place}: {entry.tag} has no duty and cannot be used, so it was left out.")
    return False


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


def _assumed_returns(network: Design, installed: Sequence[Installed]) -> Iterator[str]:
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


def _with_a_utility(problem: Problem, entries: list[ExchangerEntry]) -> list[ExchangerEntry]:
    """Return the heaters and the coolers."""
    utilities = {utility.key for utility in problem.utilities}
    return [e for e in entries if {("hot", e.hot.name), ("cold", e.cold.name)} & utilities]


def _loads_of(
    problem: Problem,
    entries: list[ExchangerEntry],
    stages: dict[Stream, list[EntryStage]],
    costs: Costs,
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
        blank = [e for e in entries_on(streams[0], served) if e.load is None]
        is_rest = blank == [entry] and not (streams[0].soft and entry.tag in measured)
        if entry.tag in measured and not is_rest:
            loads[entry.tag] = _mean_of_sides(entry, measured[entry.tag], problem)
    if unknown := [entry for entry in entries if entry.tag not in loads and entry not in served]:
        rated = _rated_loads(problem, entries, stages, loads, costs)
        loads |= {entry.tag: rated[entry.tag] for entry in unknown}
        tags = ", ".join(entry.tag for entry in unknown)
        note(f"No duty is given for {tags}, so each is rated by its area, as if it were clean.")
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


def _rated_loads(
    problem: Problem,
    entries: list[ExchangerEntry],
    stages: dict[Stream, list[EntryStage]],
    known: dict[str, float],
    costs: Costs,
) -> dict[str, float]:
    """Return the loads at which each process exchanger of unknown load fills its area."""
    served = _with_a_utility(problem, entries)
    exchangers = []
    for entry in entries:
        members = members_of(problem, _duty(entry, 0))
        parts = (part for member in members for part in member.segments)
        surface = Surface.clean(entry.u or costs.law(*members).u, parts)
        surface = surface._replace(
            shells=int(costs.shells) if entry.shells is None else entry.shells
        )
        is_rated = entry.tag not in known and entry not in served
        if is_rated and not (entry.area and surface.has_u):
            raise ask(
                entry.place,
                f"{entry.tag} has no duty. Give it, or the inlet and outlet temperatures of a side "
                "that neither splits, boils nor condenses. Or give its area, with its U or the "
                "streams' film coefficients.",
            )
        guess = _FIRST_SHARE * min(m.duty for m in members if isinstance(m, Stream))
        duty = _duty(entry, known.get(entry.tag, guess))
        exchangers.append(FixedExchanger(duty, Equipment(surface, entry.area or 0.0), is_rated))
    for stream, stage in ((stream, stage) for stream, path in stages.items() for stage in path):
        lacking = [branch[0] for branch in stage if not stated_share(stream, branch)]
        lacking = [entry for entry in lacking if entry.load != 0]
        if lacking[1:] and any(e.tag not in known for branch in stage for e in branch):
            raise ask(
                lacking[0].place,
                f"{stream.name!r} splits here, and no duties give the shares. Give each branch's "
                f"share of the flow in a column {stream.kind.capitalize()} share.",
            )
    guesses = {e.duty.id: e.duty.load for e in exchangers}
    paths = {s.key: path_of(s, path, guesses, lambda _: None) for s, path in stages.items()}
    loads = Operation(problem, exchangers, paths, problem).solve()
    return dict(zip(guesses, loads.tolist(), strict=True))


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
    streams = [stream for stream in problem.streams if stream.duty or entries_on(stream, entries)]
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
    error = ask(
        own[-1].place,
        f"{stream.name!r} does not balance: the duties of {', '.join(e.tag for e in own)} add up "
        f"to {amount(stream.duty - gap, heat)}, which is {amount(abs(gap), heat)} "
        f"{'less' if gap > 0 else 'more'} than its {duty}. {cure}. Up to {100 * tolerance:g}% of a "
        f"stream's duty is reconciled{wider}.",
    )
    error.rows = tuple(entry.place.row for entry in own)
    return error
