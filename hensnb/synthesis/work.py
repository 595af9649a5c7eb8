"""All that must be done to turn an existing network into a design, counted and in words."""

import math
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from hensnb.core import KINDS, Stream
from hensnb.core.display import amount, counted, estimate
from hensnb.synthesis.equipment import AREA_TOLERANCE, Equipment
from hensnb.synthesis.existing import added_area, enlarging_price, new_splits
from hensnb.synthesis.paths import (
    Path,
    Stage,
    exchangers_in,
    exchangers_on,
    path_keys,
    place_in_words,
)
from hensnb.synthesis.simulation import (
    BALANCE_TOLERANCE,
    Exchanger,
    ExchangerToday,
    SimulatedNetwork,
    member_keys,
    members_of,
    sides_of,
)
from hensnb.synthesis.zones import Side, bisected, last_position, zones_between
from hensnb.targeting.intervals import Shift

#: Two shares of a flow that differ by less than this are the same.
_SAME_SHARE = 1e-6
#: An exchanger has spare area if it has this share more than its load needs.
_SPARE_AREA = 0.05


class Change(NamedTuple):
    """One change. ``subject`` is the exchanger's tag, or the stream that splits."""

    kind: Literal[
        "new exchanger", "moved exchanger", "enlarged exchanger", "cleaned exchanger", "new split"
    ]
    subject: str
    text: str


class Bypass(NamedTuple):
    """The ``share`` of the flow on one side of an exchanger that goes round it."""

    kind: str
    stream: str
    share: float


def changes_of(design: SimulatedNetwork) -> Iterator[Change]:
    """Yield each change, with its price if that is known."""
    costs = design.costs

    def priced(text: str, price: float | None, is_yearly: bool = costs.years is None) -> str:
        if not price:
            return text
        period = " a year" if is_yearly else ""
        return f"{text} This costs {estimate(price, design.problem.currency)}{period}."

    for e in (e for e in design.exchangers if e.id not in design.today):
        size = f"a load of {_amount(e.load, design.problem.heat_unit)}"
        if e.area is not None:
            size += f" and {_amount(e.area, 'm²')}"
        if e.id in design.shells:
            size += f" in {counted(design.shells[e.id].number, 'shell')}"
        text = f"Add {e.id} between {_sides_in_words(design, e)}, with {size}."
        price = None if e.cost is None else e.cost / costs.annuity
        yield Change("new exchanger", e.id, priced(text, price))
    for e in map(design.exchanger, design.moved):
        text = f"Move {e.id} to {_sides_in_words(design, e)}."
        yield Change("moved exchanger", e.id, priced(text, costs.repipe))
    for key, number in new_splits(design):
        stage = design.paths[key][number]
        branches = list(new_splits(design)).count((key, number))
        text = priced(f"Split {key}: {_ways(stage)}.", branches * (costs.split or 0))
        yield Change("new split", key, text)
    for e in (e for e in design.exchangers if e.id in design.today):
        before, after = design.today[e.id].equipment, design.equipment[e.id]
        law = costs.law(*members_of(design.problem, e), added=True)
        price = enlarging_price(law, before, after)
        if after.size != before.size or price != 0:
            yield Change("enlarged exchanger", e.id, priced(_enlargement(design, e), price))
    for tag in design.cleaned:
        share = design.today[tag].equipment.surface.cleanliness
        text = f"Clean {tag}, which has {share:.0%} of its clean U, and keep it clean."
        yield Change("cleaned exchanger", tag, priced(text, costs.cleaning, is_yearly=True))


def _enlargement(design: SimulatedNetwork, e: Exchanger) -> str:
    today, built = design.today[e.id], design.equipment[e.id]
    added = added_area(design, e)
    if added is None:
        text = f"Enlarge {e.id}"
        if today.equipment.size and built.size < math.inf:
            text += f" to {built.size / today.equipment.size:.3g} times the area that it uses today"
    elif today.installed_area is None:
        used = _amount(today.equipment.size, "m²")
        text = f"Add {_amount(added, 'm²')} to the {used} that {e.id} is known to have"
    else:
        text = f"Add {_amount(added, 'm²')} to the {_amount(today.installed_area, 'm²')} of {e.id}"
    before, after = today.equipment.surface.shells, built.surface.shells
    if after > max(before, 1):
        text += f", so that it has {after} equal shells in place of {before}"
    return f"{text}."


def bypasses_of(design: SimulatedNetwork) -> dict[str, Bypass]:
    """Return the bypass that holds each installed process exchanger to its load, if it needs one.

    Of the two sides, it takes one that has a bypass today, or else one that stays in its range.
    """
    bypasses = {}
    present = _bypasses_in(design.paths_today)
    unproved = unproved_areas(design)
    for duty, sides in sides_of(design.problem, design.duties, design.paths).items():
        built = design.equipment[duty.id]
        today = design.today.get(duty.id)
        if today and _is_taken_as_clean(today) and duty.id not in unproved:
            built = built._replace(size=today.exchanger.area or 0.0)  # so it stays as fouled
        is_full = (1 + AREA_TOLERANCE) * built.surface.size(design.zones[duty.id]) >= built.size
        if is_full or design.has_utility(duty):
            continue
        ranked = []
        for kind, side in zip(KINDS, sides, strict=True):
            through = through_share(built, sides, kind, duty.load)
            stream = side.member
            assert isinstance(stream, Stream)
            is_new = (path_keys(design.problem)[stream.key], (duty.id,)) not in present
            overshoots = max(_narrowed(side, through)[1:]) > (1 + _SAME_SHARE) * stream.duty
            ranked.append((is_new, overshoots, Bypass(kind, stream.name, 1 - through)))
        # A side that uses up its latent heat holds the load by itself.
        if all(bypass.share > _SAME_SHARE for *_, bypass in ranked):
            bypasses[duty.id] = min(ranked, key=lambda own: (*own[:2], own[2].share))[2]
    return bypasses


def _narrowed(side: Side, through: float) -> Side:
    """Return a stream's side with the same load, if only a share of its flow goes through."""
    inlet = min(side[1:])
    return Side.between(side.member, inlet, inlet + side.span / through)


def through_share(built: Equipment, sides: tuple[Side, Side], kind: str, load: float) -> float:
    """Return the share of one side's flow with which a load takes all of an exchanger's area."""

    def is_enough(through: float) -> bool:
        hot, cold = (_narrowed(s, through) if s.member.kind == kind else s for s in sides)
        stream, *ends = hot if kind == "hot" else cold
        assert isinstance(stream, Stream)
        if max(ends) > (1 + BALANCE_TOLERANCE) * last_position(stream):
            return False
        return built.surface.size(zones_between(hot, cold, load, Shift(0.0))) <= built.size

    return bisected(is_enough, 1.0, 0.0, steps=45)


def _bypasses_in(paths: Mapping[str, Path[str]]) -> dict[tuple[str, tuple[str, ...]], float]:
    """Return the share of each bypass in some paths, by its stream and what it goes round."""
    return {
        (key, tuple(exchangers_in(stage))): share
        for key, path in paths.items()
        for stage in path
        for share, tags in stage
        if not tags
    }


def work_list(design: SimulatedNetwork, bypasses: Mapping[str, Bypass]) -> list[str]:
    """Say all that must be done: the changes, and then each valve to set."""
    lines = list(dict.fromkeys(change.text for change in changes_of(design)))
    if unproved := unproved_areas(design):
        lines.append(f"Clean {', '.join(unproved)}, or close any bypass, to use the area there.")
    running = {tag for tag, today in design.today.items() if today.exchanger.load}
    if stopped := [tag for tag in design.idle if tag in running]:
        lines.append(f"Take {', '.join(stopped)} out of service.")
    if started := [tag for tag in design.today if tag not in {*running, *design.idle}]:
        lines.append(f"Put {', '.join(started)} back in service.")
    lines += _split_work(design)
    lines += _bypass_work(design, bypasses)
    loads = [
        f"{e.id} to {_amount(e.load, design.problem.heat_unit)}"
        for e in design.exchangers
        if e.id in design.today and design.has_utility(e)
        if not math.isclose(e.load, design.today[e.id].exchanger.load, rel_tol=1e-5)
    ]
    if loads:
        lines.append(f"Set the heaters and coolers: {'; '.join(loads)}.")
    return lines


def _split_work(design: SimulatedNetwork) -> Iterator[str]:
    """Name each branch to close, and each split that stays but gets other shares."""
    new = set(new_splits(design))
    for key, path in design.paths.items():
        splits = [stage for stage in design.paths_today.get(key, ()) if len(stage) > 1]
        staying = set(exchangers_on(path)) - set(design.moved)
        for stage in splits:
            emptied = [tags for _, tags in stage if tags and staying.isdisjoint(tags)]
            if not staying.isdisjoint(exchangers_in(stage)):
                yield from (f"Close the branch of {key} through {_and(tags)}." for tags in emptied)
        for number, stage in enumerate(path):
            is_as_today = any(_is_same(stage, other) for other in splits)
            is_split = sum(bool(branch.exchangers) for branch in stage) > 1
            if is_split and (key, number) not in new and not is_as_today:
                yield f"Set the split of {key} to {_ways(stage)}."


def _is_same(one: Stage[str], other: Stage[str]) -> bool:
    shares = {tags: share for share, tags in other}
    return all(abs(share - shares.get(tags, math.inf)) < _SAME_SHARE for share, tags in one)


def _bypass_work(design: SimulatedNetwork, bypasses: Mapping[str, Bypass]) -> Iterator[str]:
    """Name each bypass to open, to set or to close."""
    keys = path_keys(design.problem)
    present, wanted = _bypasses_in(design.paths_today), _bypasses_in(design.paths)
    for tag, (kind, stream, share) in bypasses.items():
        place = keys[kind, stream], (tag,)
        wanted[place] = 1 - (1 - wanted.get(place, 0.0)) * (1 - share)
    for (key, tags), share in present.items():
        if (key, tags) not in wanted and not set(tags) <= set(design.idle):
            yield f"Close the bypass of {key} round {_and(tags)}, which takes {_percent(share)}."
    for (key, tags), share in wanted.items():
        if (key, tags) not in present:
            yield f"Open a bypass of {key} round {_and(tags)}, for {_percent(share)} of the flow."
        elif abs(share - present[key, tags]) > _SAME_SHARE:
            yield (
                f"Set the bypass of {key} round {_and(tags)} to {_percent(share)}, in place of "
                f"{_percent(present[key, tags])}."
            )


def _is_taken_as_clean(today: ExchangerToday) -> bool:
    """Tell whether a process exchanger is fouled in a network that `works_as_new`."""
    needed = today.exchanger.area or math.inf
    return today.equipment.surface.cleanliness == 1 and needed < today.equipment.size


def unproved_areas(design: SimulatedNetwork) -> list[str]:
    """Return the exchangers that must be cleaned for the figures of a design file of version 2."""
    tags = []
    for e in (e for e in design.exchangers if e.id in design.today and not design.has_utility(e)):
        today = design.today[e.id]
        used = min(e.area or 0, today.equipment.size)
        if _is_taken_as_clean(today) and used > (1 + _SPARE_AREA) * (today.exchanger.area or 0):
            tags.append(e.id)
    return tags


def _amount(value: float, unit: str) -> str:
    return amount(float(f"{value:.5g}"), unit)


def _percent(share: float) -> str:
    return f"{100 * share:.5g}%"


def _and(tags: tuple[str, ...]) -> str:
    return " and ".join(tags) or "a bypass"


def _ways(stage: Stage[str]) -> str:
    return ", ".join(f"{_percent(share)} through {_and(tags)}" for share, tags in stage)


def _sides_in_words(design: SimulatedNetwork, exchanger: Exchanger) -> str:
    keys = path_keys(design.problem)
    sides = []
    for kind, name in member_keys(exchanger):
        if (kind, name) in keys:
            sides.append(f"{name} ({place_in_words(design.paths[keys[kind, name]], exchanger.id)})")
        else:
            sides.append(name)
    return " and ".join(sides)
