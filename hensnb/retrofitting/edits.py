"""Change a network by hand, and list the loops and utility paths along which its loads can shift.

Each edit rebalances the other loads, and passes the simulation.
"""

import math
import re
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, permutations
from typing import Any, NamedTuple

import pandas as pd

from hensnb.core import Costs, MemberKey, finite
from hensnb.core.display import amount, card
from hensnb.core.questions import listed
from hensnb.errors import HensnbWarning, InfeasibleError, InputError, VerificationError, suggest
from hensnb.retrofitting.networks import enforce_size, network_of, new_tags
from hensnb.retrofitting.rebalancing import rebalanced
from hensnb.retrofitting.retrofit import RetrofitPlant, best_loads
from hensnb.synthesis.design import check_arguments, warm_up_kernels
from hensnb.synthesis.limits import DesignLimits
from hensnb.synthesis.network import Design
from hensnb.synthesis.paths import (
    Branch,
    Path,
    exchangers_in,
    in_series,
    path_keys,
    positions_on,
    without,
)
from hensnb.synthesis.simulation import Duty, member_keys
from hensnb.synthesis.work import changes_of

_PLACE = re.compile(r"(?i)\s*(after|before|(?:in )?parallel(?: to| with)?)\s+(.+?)\s*")
#: The most orders of a split's branches that are tried.
_MAX_ORDERS = 24

#: A stream by its kind and name, or all the utilities.
Vertex = MemberKey
#: The number of each exchanger on a cycle, with the vertex to which it leads.
Cycle = list[tuple[int, Vertex]]

_UTILITIES = ("utilities", "")


class Edit(NamedTuple):
    """The edited design, and a table of what changed in energy, area and cost.

    It unpacks as ``design, table``, and the next edit takes it as it is. An edit of an existing
    network holds the installed areas. If it cannot, it warns, and `more_area` says what it needs.
    """

    design: Design
    table: pd.DataFrame

    @property
    def more_area(self) -> list[str]:
        """Each installed exchanger that must grow, with the area and its cost, in words."""
        changes = changes_of(self.design) if self.design.existing else ()
        return [change.text for change in changes if change.kind == "enlarged exchanger"]

    def __repr__(self) -> str:
        table = self.table.to_string(float_format="{:,.6g}".format)
        return "\n".join([repr(self.design), *self.more_area, table])

    def _repr_html_(self) -> str:
        design = self.design
        return card(repr(design), self.table.reset_index(), design.work, design.warnings)


def remove_exchanger(
    network: Any, tag: str, *, any_area: bool = False, hold: Collection[str] = ()
) -> Edit:
    """Take an exchanger out, and shift its load to others.

    The load goes round loops if it can, which costs no energy, and along utility paths as far as
    the approaches and any installed areas demand. The other loads change as little as they can.
    If no loads fit the installed areas, those set no limit. All edits rebalance so.

    Parameters
    ----------
    network
        A `Design`, or the result of another edit.
    tag
        The exchanger.
    any_area
        Whether installed exchangers may grow as they need, as in a design on paper.
    hold
        The tags of exchangers that must keep their loads.

    Examples
    --------
    >>> streams = [hn.Stream("Product", 150, 50, cp=2), hn.Stream("Feed", 80, 160, cp=3)]
    >>> design, table = hn.remove_exchanger(hn.design(hn.Problem(streams, dt_min=10)), "E1")
    >>> round(table.loc["heating", "change"])
    120
    """
    design = network_of(network)
    design.exchanger(tag)
    duties = [duty for duty in design.duties if duty.id != tag]
    paths = {key: without(path, {tag}) for key, path in design.paths.items()}
    return _announced(
        _edit(design, duties, paths, f"{tag} cannot be removed", any_area, hold), any_area
    )


def set_load(
    network: Any, tag: str, load: float, *, any_area: bool = False, hold: Collection[str] = ()
) -> Edit:
    """Give an exchanger another load, and rebalance the others as `remove_exchanger` does.

    Parameters
    ----------
    network, tag
        A `Design` or the result of another edit, and the exchanger.
    load
        Its new load. With none, the exchanger is removed.
    any_area, hold
        As for `remove_exchanger`.

    Examples
    --------
    >>> streams = [hn.Stream("Product", 150, 50, cp=2), hn.Stream("Feed", 80, 160, cp=3)]
    >>> edit = hn.set_load(hn.design(hn.Problem(streams, dt_min=10)), "E1", 100)
    >>> round(edit.design.hot_utility)
    140
    """
    design = network_of(network)
    design.exchanger(tag)
    load = finite(load, "load", tag, signed=False)
    if load == 0:
        return remove_exchanger(design, tag, any_area=any_area, hold=hold)
    duties = [duty._replace(load=load) if duty.id == tag else duty for duty in design.duties]
    refusal = f"{tag} cannot have a load of {amount(load, design.problem.heat_unit)}"
    return _announced(_edit(design, duties, design.paths, refusal, any_area, hold, tag), any_area)


def add_exchanger(
    network: Any,
    hot: str,
    cold: str,
    load: float | None = None,
    *,
    hot_place: str | None = None,
    cold_place: str | None = None,
    tag: str | None = None,
    any_area: bool = False,
    hold: Collection[str] = (),
) -> Edit:
    """Add an exchanger, a heater or a cooler at a chosen place, and rebalance the others.

    Parameters
    ----------
    network, hot, cold
        A `Design` or the result of another edit, and the two streams or utilities.
    load
        Its load. By default, all loads are those of the least utility cost.
    hot_place, cold_place
        Its place along each stream, in flow order: ``"first"``, ``"last"``, ``"after E1"``,
        ``"before E1"`` or ``"parallel to E1"``. By default a heater or a cooler goes last, and
        any other exchanger just before the stream's last heaters or coolers.
    tag
        Its tag; by default N1, N2 and so on. That of an idle exchanger puts it back in service.
    any_area, hold
        As for `remove_exchanger`.

    Examples
    --------
    >>> streams = [hn.Stream("Product", 150, 50, cp=2), hn.Stream("Feed", 80, 160, cp=3)]
    >>> rows = [["Hot", "Cold", "Duty"], ["Product", "Cold utility", 200]]
    >>> rows.append(["Hot utility", "Feed", 240])
    >>> network = hn.read_network(rows, hn.Problem(streams, 10))
    >>> round(hn.add_exchanger(network, "Product", "Feed").design.exchanger("N1").load)
    120
    """
    design = network_of(network)
    problem = design.problem
    for kind, name in (("hot", hot), ("cold", cold)):
        names = [member.name for member in problem.members if member.kind == kind]
        if name not in names:
            raise InputError(
                f"The network has no {kind} stream or utility {name!r}. Give the hot name first, "
                f"then the cold.{suggest(str(name), names)}"
            )
    in_service = {e.id for e in design.exchangers}
    if tag in in_service:
        raise InputError(f"The tag {tag!r} is taken. Give another, or none.")
    tag = str(tag or next(new_tags([*in_service, *design.today])))
    if load is not None and finite(load, "load", tag, signed=False) == 0:
        raise InputError(f"{tag}: load is 0. Give more, or none.")
    refusal = f"An exchanger of {hot!r} with {cold!r} cannot be added there"
    keys = path_keys(problem)
    sides = {("hot", hot): hot_place, ("cold", cold): cold_place}
    if (hot, cold) in problem.forbidden:
        raise InfeasibleError(f"{refusal}: the match is forbidden.")
    if not sides.keys() & keys.keys():
        raise InfeasibleError(f"{refusal}: both are utilities.")

    paths = dict(design.paths)
    for (kind, name), place in sides.items():
        if (key := keys.get((kind, name))) is not None:
            path = paths.get(key, ())
            usual = _usual_place(design, path) if sides.keys() <= keys.keys() else len(path)
            paths[key] = _inserted(path, tag, usual if place is None else place, name)
        elif place is not None:
            raise InputError(f"{name!r} is a utility, and has no order. Leave {kind}_place out.")
    duties = [*design.duties, Duty(tag, hot, cold, float(load or 0))]
    fixed = tag if load else None
    edit = _edit(design, duties, paths, refusal, any_area, hold, fixed, saves_energy=not load)
    if tag not in {e.id for e in edit.design.exchangers}:
        raise InfeasibleError(
            f"{refusal}: it would save no utility cost. Choose another place, or give it a load "
            "to see what prevents one."
        )
    return _announced(edit, any_area)


def _usual_place(design: Design, path: Path[str]) -> int:
    """Return the number of the stage at which a path's last heaters or coolers begin."""
    at = len(path)
    while at and all(design.has_utility(design.exchanger(t)) for t in exchangers_in(path[at - 1])):
        at -= 1
    return at


def _inserted(path: Path[str], tag: str, place: str | int, stream: str) -> Path[str]:
    """Return a path with an exchanger at a place: in words, or the number of a new stage."""
    if isinstance(place, str):
        place = {"first": 0, "last": len(path)}.get(place.strip().lower(), place)
    if isinstance(place, int):
        return [*path[:place], *in_series([tag]), *path[place:]]
    found = _PLACE.fullmatch(str(place))
    positions = positions_on(path)
    if not found or found[2] not in positions:
        example = next(iter(positions), "E1")
        raise InputError(
            f"{place!r} is no place on {stream!r}, which has {', '.join(positions) or 'nothing'}. "
            f"Give 'first', 'last', 'after {example}', 'before {example}' or "
            f"'parallel to {example}'."
        )
    at, branch, rank, _ = positions[found[2]]
    word = found[1].lower()
    stage = list(path[at])
    if "parallel" in word:
        share = 1 / (len(stage) + 1)
        stage = [*(Branch((1 - share) * s, tags) for s, tags in stage), Branch(share, (tag,))]
    elif len(stage) == 1 and len(stage[0].exchangers) == 1:
        return _inserted(path, tag, at + (word == "after"), stream)
    else:
        share, tags = stage[branch]
        rank += word == "after"
        stage[branch] = Branch(share, (*tags[:rank], tag, *tags[rank:]))
    return [*path[:at], stage, *path[at + 1 :]]


def undo_split(
    network: Any,
    stream: str,
    order: Sequence[str] = (),
    *,
    any_area: bool = False,
    hold: Collection[str] = (),
) -> Edit:
    """Put the parallel branches of a stream in series, and rebalance the loads.

    Parameters
    ----------
    network, stream
        A `Design` or the result of another edit, and the stream that splits.
    order
        The tags of the split's exchangers in their new order, which also says which split is
        meant. By default it is the order of the branches that needs the least utility cost.
    any_area, hold
        As for `remove_exchanger`.

    Examples
    --------
    >>> streams = [hn.Stream("Oil", 200, 100, cp=2), hn.Stream("Air", 20, 70, cp=2)]
    >>> streams.append(hn.Stream("Water", 20, 45, cp=4))
    >>> rows = [["Hot", "Cold", "Duty", "Hot order"], ["Oil", "Air", 100, 1]]
    >>> rows.append(["Oil", "Water", 100, 1])
    >>> network = hn.read_network(rows, hn.Problem(streams, 10))
    >>> hn.undo_split(network, "Oil", ["E1", "E2"]).design.route("Oil")
    'Oil: E1, then E2.'
    """
    design = network_of(network)
    split = design.split_streams
    if stream not in split:
        others = f"Those that do are {', '.join(map(repr, split))}." if split else "No stream does."
        raise InputError(f"{stream!r} does not split. {others}")
    path = design.paths[stream]
    splits = {at: exchangers_in(stage) for at, stage in enumerate(path) if len(stage) > 1}
    meant = [at for at, tags in splits.items() if not order or sorted(tags) == sorted(order)]
    if len(meant) != 1:
        examples = " or ".join(f"order={tags}" for tags in splits.values())
        raise InputError(f"Name all the exchangers of one split of {stream!r}: give {examples}.")
    at = meant[0]
    runs = [branch.exchangers for branch in path[at] if branch.exchangers]
    orders = [
        [tag for run in own for tag in run] for own in islice(permutations(runs), _MAX_ORDERS)
    ]
    refusal = f"The split of {stream!r} cannot be undone"
    edits, errors = [], []
    for tags in [list(order)] if order else orders:
        paths = {**design.paths, stream: [*path[:at], *in_series(tags), *path[at + 1 :]]}
        try:
            edits.append(_edit(design, design.duties, paths, refusal, any_area, hold))
        except InfeasibleError as error:
            errors.append(error)
    if not edits:
        raise errors[0]
    return _announced(min(edits, key=lambda edit: _rank(edit, any_area)), any_area)


def _rank(edit: Edit, any_area: bool) -> tuple[bool, float, float]:
    """Prefer an edit that holds the installed areas, then less utility cost, then less area."""
    design = edit.design
    cost = design.hot_utility if design.utility_cost is None else design.utility_cost
    return bool(edit.more_area) and not any_area, float(f"{cost:.7g}"), design.area or 0


def optimise_loads(network: Any, costs: Costs | None = None, *, any_area: bool = False) -> Edit:
    """Find the best loads and shares for a network's structure.

    With complete cost data it minimises the annual cost, in which installed area is free and more
    is added where it pays. Without them it minimises the utility cost at the installed areas. An
    exchanger that is best left with no load is taken out.

    Parameters
    ----------
    network
        A `Design`, or the result of another edit.
    costs
        The cost data, in place of the design's own.
    any_area
        Whether to find the least utility cost that the structure allows, whatever area that needs.

    Examples
    --------
    >>> streams = [hn.Stream("Product", 150, 50, cp=2), hn.Stream("Feed", 80, 160, cp=3)]
    >>> throttled = hn.set_load(hn.design(hn.Problem(streams, dt_min=10)), "E1", 100)
    >>> round(hn.optimise_loads(throttled).design.hot_utility)
    120
    """
    design = network_of(network)
    check_arguments("cost", costs, None)
    if costs is not None:
        costs.check_names(design.problem)
        design = replace(design, costs=costs)
    gaps = design.costs.gaps(design.problem)
    if gaps and costs is not None and costs.area is not None:
        raise InputError(f"{design.problem.name!r} cannot be costed: {'; and '.join(gaps)}.")
    if gaps or any_area:
        refusal = "The loads cannot be optimised"
        return _edit(design, design.duties, design.paths, refusal, any_area, saves_energy=True)

    warm_up_kernels()
    limits = replace(design.limits or DesignLimits(), splits=True)
    plant = RetrofitPlant(replace(design, count_area=False), limits)
    option = best_loads(plant)
    best = design
    if option.cost < math.inf:
        found = plant.design_of(option)
        if _yearly_cost(found) < _yearly_cost(design):
            best = _edited(design, found.duties, found.paths)
    return Edit(best, changes_table(design, best))


def _yearly_cost(design: Design) -> float:
    """Return the annual cost, without moves and cleanings, which may have no price."""
    cost = replace(design, costs=replace(design.costs, repipe=0, cleaning=0)).total_annual_cost
    return math.inf if cost is None else cost


def _edited(origin: Design, duties: Any, paths: Any) -> Design:
    """Return the design with other loads and paths. What its search said of it no longer holds."""
    edited = replace(origin, exchangers=duties, paths=paths)
    if origin.limits and edited.limits is None:
        splits = origin.limits.splits or edited.splits > origin.splits
        edited = replace(edited, limits=replace(origin.limits, splits=splits))
    return edited


def _edit(
    origin: Design,
    duties: list[Duty],
    paths: Mapping[str, Path[str]],
    refusal: str,
    any_area: bool,
    hold: Collection[str] = (),
    given: str | None = None,
    saves_energy: bool = False,
) -> Edit:
    """Rebalance an edited network, in which one exchanger's load may be ``given``, and check it.

    If the installed areas cannot be held, it is rebalanced with no regard to them.
    """
    enforce_size(origin, "edit")
    held = [origin.exchanger(tag).id for tag in listed(hold) if tag != given]
    paid = {use.utility.key: use.paid for use in origin.utility_use}

    def edited(ignores_area: bool) -> Edit:
        limits, fixed = origin.limits or DesignLimits(), [*held, *filter(None, [given])]
        found = rebalanced(origin, paid, limits, duties, paths, fixed, saves_energy, ignores_area)
        design = _edited(origin, *found)
        return Edit(design, changes_table(origin, design))

    if origin.existing and not any_area:
        with suppress(InfeasibleError, VerificationError):
            return edited(ignores_area=False)
    try:
        return edited(ignores_area=True)
    except InfeasibleError as error:
        reason = f"{error}."
    except VerificationError as error:
        reason = str(error).partition("fails the simulation: ")[2] or str(error)
    if held:
        # If it fails with no load held too, this raises the true reason.
        _edit(origin, duties, paths, refusal, True, (), given, saves_energy)
        refusal += f" while the load of {' and of '.join(held)} is held"
    raise InfeasibleError(f"{refusal}: {reason}")


def _announced(edit: Edit, any_area: bool) -> Edit:
    """Warn if an edit was to hold the installed areas, and could not."""
    if edit.more_area and not any_area:
        text = "This edit needs more area than the plant is known to have."
        warnings.warn(" ".join([text, *edit.more_area]), HensnbWarning, stacklevel=3)
    return edit


def changes_table(before: Design, after: Design) -> pd.DataFrame:
    """Return the totals of two designs, and then each load and area that differs between them."""
    problem = before.problem
    heat = problem.heat_unit
    yearly = f"{problem.currency} a year".strip()
    totals = {
        "exchangers": ("count", ""),
        "heating": ("hot_utility", heat),
        "cooling": ("cold_utility", heat),
        "area": ("area", "m²"),
        **({"added area": ("added_area", "m²")} if before.existing else {}),
        "utility cost": ("utility_cost", yearly),
        "capital cost": ("capital_cost", yearly),
        "total annual cost": ("total_annual_cost", yearly),
    }
    rows = {
        label: (getattr(before, name), getattr(after, name), unit)
        for label, (name, unit) in totals.items()
    }
    old, new = ({e.id: e for e in design.exchangers} for design in (before, after))
    for name, unit in (("load", heat), ("area", "m²")):
        for tag in old | new:
            one, other = (getattr(own[tag], name) if tag in own else 0.0 for own in (old, new))
            if one is not None and other is not None and not math.isclose(one, other, rel_tol=1e-7):
                rows[f"{name} of {tag}"] = one, other, unit
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["before", "after", "unit"])
    table = table.astype({"before": float, "after": float}).dropna(
        subset=["before", "after"], how="all"
    )
    change = table["after"] - table["before"]
    table.insert(2, "change", change.mask(change.abs() <= 1e-9 * table["before"].abs(), 0.0))
    return table.rename_axis("what")


def loops(network: Any, limit: int = 50) -> pd.DataFrame:
    """List a network's loops and utility paths, with the shortest first.

    Load can shift along each: if the exchangers under ``gain`` take more, and those under ``lose``
    take as much less, every stream still meets its target. The opposite shift works too. A loop
    leaves each utility's load as it is. A path runs from one utility to another, and changes both.
    ``shift`` is the load of the ``smallest`` exchanger, which that shift would empty. Whether the
    approaches allow it is for `hensnb.remove_exchanger` to find.

    Parameters
    ----------
    network
        A `Design`.
    limit
        The most rows. A large network has very many loops.

    Examples
    --------
    >>> streams = [hn.Stream("Product", 150, 50, cp=2), hn.Stream("Feed", 80, 160, cp=3)]
    >>> hn.loops(hn.design(hn.Problem(streams, dt_min=10)))["kind"].tolist()
    ['utility path']
    """
    design = network_of(network)
    if not isinstance(limit, int) or limit < 1:
        raise InputError(f"limit is {limit!r}. Give a whole number, 1 or more.")
    cycles: list[Cycle] = []
    for size in range(2, design.count + 1):
        cycles += islice(_cycles(design, size), limit - len(cycles))
    rows = [_row(design, cycle) for cycle in cycles]
    rows.sort(key=lambda row: (row[0], len(row[1]), row[1]))
    return pd.DataFrame(rows, columns=["kind", "exchangers", "gain", "lose", "smallest", "shift"])


def _cycles(design: Design, size: int) -> Iterator[Cycle]:
    """Yield each cycle of so many exchangers once. All utilities together are one vertex."""
    streams = {stream.key for stream in design.problem.streams}
    ends = [
        [side if side in streams else _UTILITIES for side in member_keys(e)]
        for e in design.exchangers
    ]
    edges: dict[Vertex, list[tuple[int, Vertex]]] = {}
    for number, (hot, cold) in enumerate(ends):
        edges.setdefault(hot, []).append((number, cold))
        edges.setdefault(cold, []).append((number, hot))

    def extend(cycle: Cycle, goal: Vertex) -> Iterator[Cycle]:
        here = cycle[-1][1]
        for number, vertex in edges[here]:
            if number <= cycle[0][0]:  # a cycle is found from its first exchanger alone
                continue
            if vertex == goal:
                if len(cycle) + 1 == size:
                    yield [*cycle, (number, vertex)]
            elif len(cycle) + 1 < size and all(vertex != seen for _, seen in cycle):
                yield from extend([*cycle, (number, vertex)], goal)

    for number, (hot, cold) in enumerate(ends):
        yield from extend([(number, cold)], hot)


def _row(design: Design, cycle: Cycle) -> tuple[Any, ...]:
    numbers = {e.id: number for number, e in enumerate(design.exchangers)}
    vertices = [vertex for _, vertex in cycle]
    start = vertices.index(_UTILITIES) + 1 if _UTILITIES in vertices else 0
    tags = [design.exchangers[number].id for number, _ in cycle[start:] + cycle[:start]]
    kind = "loop"
    if _UTILITIES in vertices:
        utilities = {u.key for u in design.problem.utilities}
        first, last = (
            next(side for side in member_keys(e) if side in utilities)
            for e in map(design.exchanger, (tags[0], tags[-1]))
        )
        if first != last:
            kind = "utility path"
        if (first[0] == "cold", numbers[tags[0]]) > (last[0] == "cold", numbers[tags[-1]]):
            tags.reverse()
    elif numbers[tags[1]] > numbers[tags[-1]]:
        tags = [tags[0], *reversed(tags[1:])]
    smallest = min(map(design.exchanger, tags), key=lambda e: e.load)
    lose = tags[tags.index(smallest.id) % 2 :: 2]
    gain = [tag for tag in tags if tag not in lose]
    return kind, tuple(tags), tuple(gain), tuple(lose), smallest.id, smallest.load
