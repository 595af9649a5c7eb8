"""The first network of a search, or the reason why there is none.

It comes from the user, from utilities alone, or from the LP of `Construction`. That LP would give a
large plant too many exchangers, so most of its streams are ticked off first.
"""

import logging
import warnings
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any, NamedTuple, NoReturn

import numpy as np

from hensnb.core import Bools, Costs, Floats, MemberKey, Problem, Solution, Stream, Utility
from hensnb.core.display import amount
from hensnb.core.questions import argument, for_audience
from hensnb.errors import (
    HensnbError,
    HensnbWarning,
    InfeasibleError,
    NoSolutionError,
    VerificationError,
)
from hensnb.matching.solve import solve
from hensnb.synthesis.construction import Construction, PieceLoads
from hensnb.synthesis.limits import DesignLimits
from hensnb.synthesis.network import Design
from hensnb.synthesis.paths import exchangers_on, in_series
from hensnb.synthesis.plant import Layout, Plant, Unit, units_of
from hensnb.synthesis.simulation import walk
from hensnb.synthesis.tick_off import TickOff, Tile, layout_of
from hensnb.synthesis.zones import segment_at, temperature_after
from hensnb.targeting.conversion import solvable_targets
from hensnb.targeting.intervals import Shift
from hensnb.targeting.result import Targets
from hensnb.targeting.supply import has_least_glide

_log = logging.getLogger(__name__)

#: If the LP on all pairs would have more variables than about this, it is only a last resort.
_MAX_LP_SIZE = 240_000
#: A plant with more streams than this starts from the tick-off rule.
MANY_STREAMS = 40
#: The stretches that the rule leaves to the LP. If that fails, the rule tries another order, and
#: after a few tries leaves more.
_LEFT_OVER = (12, 12, 12, 20, 35, 60, 150)
#: The moves in which the pairs of that LP are chosen.
_MATCH_MOVES = 3000
#: A scaled load that only makes up for rounded temperatures.
_ROUNDING = 1e-9


class InitialNetwork(NamedTuple):
    """The network that a search starts from."""

    layout: Layout
    #: Whether it is known to satisfy every approach, and to buy no more than the targets.
    is_feasible: bool = False
    is_on_target: bool = False


def utilities_alone(plant: Plant) -> Layout | None:
    """Return the network with one heater or cooler on each stream, if the pairs allow one.

    Each stream gets the utility that reaches farthest. That may still be too mild.
    """
    layout = {}
    for v in range(plant.streams):
        usable = [u for u in range(plant.streams, len(plant.members)) if plant.allowed[u, v]]
        if not usable or plant.required:
            return None
        supply = {u: plant.members[u].t_supply for u in usable}
        farthest = max if plant.is_cold[v] else min
        utility = farthest(usable, key=supply.__getitem__)
        layout[v] = in_series([plant.unit(v, utility, float(plant.duty[v]))])
    return layout


def pair_names(solution: Solution) -> list[tuple[str, str]]:
    instance = solution.instance
    return [(instance.hot_names[i], instance.cold_names[j]) for i, j in solution.pairs]


def constructed(
    plant: Plant,
    targets: Targets,
    pairs: Collection[tuple[str, str]],
    only: bool,
    any_loads: bool = False,
) -> InitialNetwork:
    """Return a network at the least utility cost that exchangers can reach.

    It is built on the ``pairs`` if they are enough, and with ``only`` they must be. With
    ``any_loads`` a network on them may buy more.
    """
    _log.info("Building the first network")
    construction = Construction(plant)
    few = plant.only(pairs).allowed
    loads = np.array([use.paid for use in targets.utility_use])
    is_utility = np.arange(len(plant.members)) >= plant.streams
    wider = few | (plant.allowed & (is_utility[:, None] | is_utility))
    if _is_small(construction):
        wider = plant.allowed

    supply = construction.supply(few, None if any_loads else loads)
    if supply is None:
        for allowed, most in ((wider, loads), (wider, None), (plant.allowed, None)):
            supply = construction.supply(allowed, most)
            if supply is not None:
                break
        if supply is None:
            _refuse_plant(construction)
        if only:
            most = None if any_loads else construction.paid_loads(supply)
            on_few = construction.supply(few, most)
            if on_few is None:
                _refuse_pairs(construction, few, most, supply)
            supply = on_few
    is_cheapest = (construction.paid_loads(supply) <= loads + 1e-7 * plant.heat).all()
    return InitialNetwork(*construction.layout(supply), bool(is_cheapest))


def _worst_shortfall(
    construction: Construction, allowed: Bools, most: Floats | None
) -> tuple[int, str]:
    """Return the stream with the most unserved heat, or -1 if there is none, and a description."""
    plant = construction.plant
    pieces = construction.pieces
    supply = construction.supply(allowed, most, elastic=True)
    if supply is None or not supply.unserved.any():
        return -1, "the required matches cannot all carry heat"
    unserved = np.bincount(pieces.stream, supply.unserved)
    v = int(unserved.argmax())
    own = np.flatnonzero(pieces.stream == v)
    stream = plant.members[v]
    first, last = np.flatnonzero(supply.unserved[own] > 1e-6 * unserved[v])[[0, -1]]
    passed = plant.heat * np.cumsum([0, *pieces.heat[own]])
    start, end = (temperature_after(stream, passed[at]) for at in (first, last + 1))
    problem = plant.problem
    need = "heating" if plant.is_cold[v] else "cooling"
    return v, (
        f"{stream.name!r} lacks {amount(unserved[v] * plant.heat, problem.heat_unit)} of {need} "
        f"between {start:.6g} and {amount(end, problem.temperature_unit)}"
    )


def _is_small(construction: Construction) -> bool:
    """Tell whether the LP on all pairs is quick to solve."""
    plant = construction.plant
    return plant.allowed.sum() * len(construction.pieces.heat) / len(plant.members) < _MAX_LP_SIZE


def _refuse_plant(construction: Construction) -> NoReturn:
    """Name the stream that is left unserved, if each exchanger has a utility's flow of its own."""
    plant = construction.plant
    v, shortfall = _worst_shortfall(construction, plant.allowed, None)
    advice = "Drop a required match." if v < 0 else "Add a utility that reaches that far."
    held = [u for u in plant.problem.utilities if has_least_glide(u) or (u.glide and u.max_load)]
    if not held:
        raise InfeasibleError(
            f"Problem {plant.problem.name!r} has no network: {shortfall}. {advice}"
        )
    # The LP has no branch that passes its stream's target, which might let such a utility serve.
    raise NoSolutionError(
        f"No network was found for {plant.problem.name!r}: {shortfall}. Let "
        f"{' or '.join(repr(u.name) for u in held)} have a greater load, or return sooner than its "
        f"least glide or {argument('full_glide')} allows. Or add a utility."
    )


def _refuse_pairs(
    construction: Construction, few: Bools, most: Floats | None, free: PieceLoads
) -> NoReturn:
    """Name the stream that these pairs fail, and one more pair, or else several, that would do."""
    plant = construction.plant
    v, shortfall = _worst_shortfall(construction, few, most)
    extra = construction.pairs(free) & ~few
    candidates = np.argwhere(np.triu(plant.allowed & ~few)).tolist()
    # Pairs with the unserved stream come first, and then those that the LP on all pairs uses.
    candidates.sort(key=lambda pair: (v not in pair, not extra[pair[0], pair[1]]))
    for one, other in candidates[:40]:
        single = np.zeros_like(few)
        single[one, other] = single[other, one] = True
        if construction.supply(few | single, most):
            extra = single
            break
    raise InfeasibleError(
        f"The solution's pairs admit no network for {plant.problem.name!r}"
        f"{'' if most is None else ' at the least utility cost'}: {shortfall}. "
        f"{advice_to_add(plant, extra)}"
    )


def advice_to_add(plant: Plant, extra: Bools) -> str:
    names = [
        f"{plant.members[hot].name!r} with {plant.members[cold].name!r}"
        for hot, cold in np.argwhere(extra & ~plant.is_cold[:, None])
    ]
    advice = "Give the problem in place of the solution, to let the design choose its pairs."
    advice = for_audience(advice, "Choose the automatic search.")
    return f"Adding {' and '.join(names)} would do. {advice}"


def is_on_target(layout: Layout, plant: Plant, targets: Targets) -> bool:
    """Tell whether each utility has its target load, and its target of heat paid for."""
    wanted = np.array([(use.load, use.paid) for use in targets.utility_use]).reshape(-1, 2)
    found = np.column_stack([plant.utility_loads(layout), plant.paid_loads(layout)])
    return bool(np.all(np.abs(found - wanted / plant.heat) <= 1e-7 * plant.streams))


def continued(
    design: Design, plant: Plant, targets: Targets, limits: DesignLimits
) -> tuple[InitialNetwork, list[str]]:
    """Return a design as the first network of a search, and notes on what that changes."""
    notes = []
    if design.existing:
        notes.append("Every exchanger counts as new. To use what is installed, call hn.retrofit.")
    layout = plant.layout_of(design)
    try:
        Design(plant.problem, design.exchangers, design.paths, objective="cost", limits=limits)
    except VerificationError:
        return InitialNetwork(layout), notes
    return InitialNetwork(layout, True, is_on_target(layout, plant, targets)), notes


class _Origin(NamedTuple):
    """Where a member of the remaining plant lies in the whole one."""

    member: int
    start: float = 0.0
    share: float = 1.0


def ticked_off(
    plant: Plant, targets: Targets, seed: int, goes_on: Callable[[], bool]
) -> InitialNetwork | None:
    """Return a network with the target loads, or None if what the rule leaves has none.

    The rule knows the cascade alone, and forbidden matches or a least glide can ask for more.
    """
    rng, urgency = np.random.default_rng(seed), np.ones(len(plant.members))
    for enough in (count for count in _LEFT_OVER if count < len(plant.members) and goes_on()):
        _log.info("Ticking streams off, down to %d stretches", enough)
        rule = TickOff(plant, targets, urgency)
        rule.run(enough, goes_on)
        try:
            with warnings.catch_warnings(action="ignore", category=HensnbWarning):
                remaining = _remaining_tiles(plant, targets, rule.left, seed)
                layout = layout_of(rule.tiles + remaining)
                _check_ticked(plant, targets, layout)
        except HensnbError as error:
            _log.info("What is left has no network at the targets: %s", error)
            urgency = rng.lognormal(0, 1, len(urgency))
        else:
            return InitialNetwork(layout, True, is_on_target(layout, plant, targets))
    return None


def _check_ticked(plant: Plant, targets: Targets, layout: Layout) -> None:
    plant.as_design(layout, Costs(), limits=DesignLimits())
    if (plant.utility_loads(layout) > np.array(targets.loads) / plant.heat + 1e-7).any():
        raise HensnbError("it takes more of a utility.")


def _remaining_tiles(plant: Plant, whole: Targets, left: Any, seed: int) -> list[Tile]:
    """Return the tiles of a network on the stretches that are left."""
    problem, origins = _remaining_problem(plant, whole, left)
    targets = solvable_targets(problem)
    small = Plant.of(problem.replace(utilities=targets.utilities), targets)
    matches = solve(targets, moves=_MATCH_MOVES, workers=1, seed=seed, progress=False)
    first = constructed(small, targets, pair_names(matches), only=False)

    places = [origins.get(member.key) for member in small.members]
    places[small.vents.start :] = map(_Origin, plant.vents)
    scale = small.heat / plant.heat
    units = {}
    for unit in units_of(first.layout):
        hot, cold = places[unit.hot], places[unit.cold]
        if hot and cold and scale * unit.load > _ROUNDING:
            units[unit] = Unit(hot.member, cold.member, scale * unit.load, scale * unit.least_load)
    tiles = []
    for stream, path in first.layout.items():
        member, offset, flow = places[stream] or _Origin(stream)
        positions = walk(path, {unit: unit.load for unit in exchangers_on(path)})
        for share, on_branch in (branch for stage in path for branch in stage):
            for unit in (unit for unit in on_branch if unit in units):
                start, end = (offset + scale * position / flow for position in positions[unit])
                tiles.append(Tile(member, start, end, share * flow, units[unit]))
    return tiles


def _is_only_one(utility: Utility, targets: Targets) -> bool:
    """Tell whether the targets use no other utility of its kind."""
    return sum(use.utility.kind == utility.kind for use in targets.utility_use if use.load) == 1


def _outlets_for_rounding(plant: Plant, heat: float) -> list[Stream | Utility]:
    """Return a dear utility beyond each end of the plant, each with a stream that only it serves.

    Rounding leaves the stretches a hair out of balance, and a load so small would be refused.
    """
    ends = [t for member in plant.problem.members for t in (member.t_supply, member.t_target)]
    beyond = 100 + 4 * max(Shift.of(plant.problem).default, max(ends) - min(ends))
    top, bottom = max(ends) + beyond, min(ends) - beyond
    price = 1 + 10 * max(abs(utility.cost) for utility in plant.problem.utilities)
    return [
        Utility("(above)", "hot", top + beyond, top + beyond, price),
        Stream("(top)", top, top, duty=heat / 100, kind="cold"),
        Stream("(bottom)", bottom, bottom, duty=heat / 100, kind="hot"),
        Utility("(below)", "cold", bottom - beyond, bottom - beyond, price),
    ]


def _remaining_problem(
    plant: Plant, targets: Targets, left: Any
) -> tuple[Problem, dict[MemberKey, _Origin]]:
    """Return the stretches as a plant, and the origin of each of its members by kind and name."""
    shift = Shift.of(plant.problem)
    held = left["member"][left["is_held"]].tolist()
    # A soft stream has no stretch if the targets take nothing from it.
    soft = [v for v in range(plant.streams) if getattr(plant.members[v], "soft", False)]
    origins = [_Origin(number) for number in dict.fromkeys([*held, *soft])]
    members: list[Any] = [plant.members[origin.member] for origin in origins]
    for stretch in left[~left["is_held"] & (left["heat"] > _ROUNDING)]:
        member = plant.members[stretch["member"]]
        heat = float(stretch["heat"]) * plant.heat
        start, end = sorted((float(stretch["at_low"]), float(stretch["at_high"])))
        origins.append(_Origin(int(stretch["member"]), start, float(stretch["share"])))
        if not isinstance(member, Stream):
            if plant.pays_for_flow[stretch["member"]] and _is_only_one(member, targets):
                members.append(replace(member, max_load=None))  # the balance sets its load
            else:
                as_run = targets.as_run[stretch["member"] - plant.streams]
                as_run = member if member.loop else as_run
                members.append(replace(as_run, max_load=heat * (1 + _ROUNDING)))
            continue
        middle = plant.heat * (start + end) / 2
        ends = [temperature_after(member, plant.heat * position) for position in (start, end)]
        if stretch["is_even"]:
            ends = [temperature_after(member, middle)] * 2
        contribution = shift.contribution(segment_at(member, middle)[1])
        name = f"{member.name} ({len(members)})"
        members.append(
            Stream(name, *ends, duty=heat, kind=member.kind, dt_contribution=contribution)
        )

    names: dict[MemberKey, list[str]] = {}
    for origin, member in zip(origins, members, strict=True):
        names.setdefault(plant.members[origin.member].key, []).append(member.name)
    rules = {
        rule: [
            (one, other)
            for hot, cold in getattr(plant.problem, rule)
            for one in names.get(("hot", hot), ())
            for other in names.get(("cold", cold), ())
        ]
        for rule in ("forbidden", "required")
    }
    everyone = [*members, *_outlets_for_rounding(plant, float(left["heat"].sum()) * plant.heat)]
    problem = plant.problem.replace(
        streams=[member for member in everyone if isinstance(member, Stream)],
        utilities=[member for member in everyone if not isinstance(member, Stream)],
        dt_min=2 * shift.default,
        **rules,
    )
    return problem, {m.key: origin for m, origin in zip(members, origins, strict=True)}
