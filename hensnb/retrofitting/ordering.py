"""Put the rows of a table of exchangers in order along each stream, and find the shares."""

from collections.abc import Callable
from itertools import groupby

from hensnb.core import Stream
from hensnb.core.questions import ask
from hensnb.io.tables.exchangers import ExchangerEntry, Order
from hensnb.synthesis.paths import Branch, Stage, in_series
from hensnb.synthesis.zones import temperature_after

#: The exchangers of each branch of one stage, in flow order.
EntryStage = list[list[ExchangerEntry]]

#: Two measured temperatures may be the same if they differ by less than this many degrees.
SAME_TEMPERATURE = 2.0
#: Stated shares may miss their sum of 1 by this much. If they are less, the rest is a bypass.
_STATED_SLACK = 0.025
#: The same for shares that are worked out from measured temperatures.
_MEASURED_SLACK = 0.1


def entries_on(stream: Stream, entries: list[ExchangerEntry]) -> list[ExchangerEntry]:
    return [entry for entry in entries if entry.side(stream.kind).name == stream.name]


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
    if idle := [entry for entry in entries if entry.load == 0]:
        others = [entry for entry in entries if entry.load != 0]
        return [*stages_of(stream, others, served, note), *([[entry]] for entry in idle)]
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

    def follows_another(entry: ExchangerEntry, temperature: float) -> bool:
        """Tell whether an inlet is much nearer to a later outlet than to a temperature."""
        inlet = ends(entry)[0]
        gaps = (abs(ends(other)[1] - inlet) for other in waiting if other is not entry)
        return any(10 * gap + 1e-6 < abs(inlet - temperature) for gap in gaps)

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
                and not follows_another(entry, end)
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
) -> list[Stage[str]]:
    """Return a stream's path, with its shares. A branch with no load lies just after its split."""
    path: list[Stage[str]] = []
    start = 0.0
    for stage in stages:
        loaded = [branch for branch in stage if any(loads[entry.tag] for entry in branch)]
        if loaded:
            path.append(_branches(stream, loaded, loads, start, warn))
        path += in_series(e.tag for branch in stage if branch not in loaded for e in branch)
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
    stated = [stated_share(stream, branch) for branch in stage]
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


def stated_share(stream: Stream, branch: list[ExchangerEntry]) -> float | None:
    shares = [share for entry in branch if (share := entry.side(stream.kind).share)]
    if shares and max(shares) - min(shares) > _STATED_SLACK:
        raise ask(
            branch[-1].place,
            f"{' and '.join(entry.tag for entry in branch)} are on one branch of {stream.name!r}, "
            "but have different shares of its flow. Give one share.",
        )
    return shares[0] if shares else None
