"""What a network of fixed areas does at other flows and supply temperatures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple, TypeVar, overload

import numpy as np
import pandas as pd

from hensnb.core import Floats, Problem, Stream, Utility
from hensnb.core.display import amount, card, counted, early_returns, with_units
from hensnb.errors import InputError, NoSolutionError
from hensnb.retrofitting.cases import cases_of, with_feeds
from hensnb.retrofitting.energy import yearly_prices
from hensnb.retrofitting.networks import enforce_size, network_of
from hensnb.retrofitting.operation import Operation, as_built, sides_at, solved, zones_at
from hensnb.synthesis.network import Design
from hensnb.synthesis.paths import path_keys
from hensnb.synthesis.simulation import RunningNetwork, utility_use_of
from hensnb.synthesis.zones import Side, temperature_after

#: A stream misses its target if its heat is off by more than this share of its duty.
_MISSED = 1e-6
#: The most exchangers that are tried as the place of one bypass.
_BYPASS_TRIALS = 4
#: A bypass is sought for so many missed targets, the largest first.
_MOST_ADVISED = 10
#: The most ratings in search of the supplies of streams that others feed, and the degrees by which
#: those may then still change.
_FEED_ROUNDS, _FEED_TOLERANCE = 300, 1e-8

Loads = TypeVar("Loads", Floats, Floats | None)


class RatedExchanger(NamedTuple):
    """An exchanger in one case. A temperature is None on a side with no flow.

    ``capacity_used`` is the share of its U times A that its load needs: 1 for a process exchanger,
    and None if it is unknown. ``at_limit`` marks a heater or a cooler that has none to spare.
    """

    id: str
    hot: str
    cold: str
    load: float
    design_load: float
    hot_in: float | None
    hot_out: float | None
    cold_in: float | None
    cold_out: float | None
    approach: float | None
    capacity_used: float | None
    at_limit: bool


class Bypass(NamedTuple):
    """The share of a ``stream`` that must go round an exchanger to restore a target.

    ``upsets`` has the streams that would then end further from their own targets.
    """

    exchanger: str
    stream: str
    share: float
    upsets: tuple[str, ...]


class MissedTarget(NamedTuple):
    """A stream that ends off its target. ``heat`` is negative if it goes past it."""

    stream: str
    kind: str
    target: float
    outlet: float
    heat: float
    bypass: Bypass | None
    #: Whether a bypass was looked for, as it is for the largest misses.
    is_advised: bool = True

    def in_words(self, problem: Problem) -> str:
        degrees = problem.temperature_unit
        heat = amount(float(f"{abs(self.heat):.4g}"), problem.heat_unit)
        service = "cooling" if self.kind == "hot" else "heating"
        service = f"too little {service}" if self.heat > 0 else f"too much {service}"
        text = (
            f"{self.stream} ends at {amount(round(self.outlet, 2), degrees)}, against a target of "
            f"{amount(self.target, degrees)}, with {heat} {service}."
        )
        if not self.is_advised:
            return text
        if self.bypass is None:
            return f"{text} No single bypass was found that restores it."
        tag, stream, share, upsets = self.bypass
        text += f" A bypass of {share:.1%} of {stream} round {tag} would restore it"
        return f"{text}, at the expense of {' and '.join(upsets)}." if upsets else f"{text}."


@dataclass(frozen=True, eq=False, repr=False)
class RatedCase(RunningNetwork[RatedExchanger]):
    """One case of a `Rating`. ``outlets`` has each flowing stream's last temperature."""

    name: str
    outlets: dict[str, float]
    missed_targets: tuple[MissedTarget, ...]
    utility_cost: float | None
    #: The heaters and coolers of unknown area that would need more area than they use today.
    unchecked: tuple[str, ...] = ()

    @property
    def at_limit(self) -> tuple[str, ...]:
        """The heaters and coolers that have no area to spare."""
        return tuple(e.id for e in self.exchangers if e.at_limit)

    @property
    def findings(self) -> list[str]:
        """The missed targets and the exchangers at their limit, in words."""
        lines = [miss.in_words(self.problem) for miss in self.missed_targets]
        if self.at_limit:
            lines.append(f"No area is left to spare in {', '.join(self.at_limit)}.")
        for e in map(self.exchanger, self.unchecked):
            load, usual = (amount(q, self.problem.heat_unit) for q in (e.load, e.design_load))
            lines.append(
                f"The area of {e.id} is unknown. It would need to carry {load}, not {usual}."
            )
        return lines

    @property
    def warnings(self) -> tuple[str, ...]:
        """The exchangers whose heat would flow backwards, and the utilities over their limits."""
        heat = self.problem.heat_unit
        backwards = [
            f"In {e.id}, {e.hot} arrives colder than {e.cold}, so heat would flow backwards. It is "
            "taken to be bypassed."
            for e in self.exchangers
            if e.hot_in is not None and e.cold_in is not None and e.hot_in < e.cold_in
            if not self.has_utility(e)
        ]
        too_much = [
            f"{utility.name} would have a load of {amount(paid, heat)}, over its limit of "
            f"{amount(utility.max_load, heat)}."
            for utility, _, paid, _ in self.utility_use
            if utility.max_load is not None and paid > (1 + _MISSED) * utility.max_load
        ]
        return (*backwards, *too_much)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.exchangers, columns=RatedExchanger._fields)

    def __repr__(self) -> str:
        heat = self.problem.heat_unit
        missed = "all targets met"
        if self.missed_targets:
            missed = counted(len(self.missed_targets), "missed target")
        if self.unchecked:
            needs = [
                f"{e.id} at {amount(e.load, heat)}" for e in map(self.exchanger, self.unchecked)
            ]
            known = f"{missed}; " if self.missed_targets else ""
            missed = f"{known}not checked: {', '.join(needs[:5])}{' and more' if needs[5:] else ''}"
        return (
            f"{self.name}: heating {amount(self.hot_utility, heat)}, cooling "
            f"{amount(self.cold_utility, heat)}; {missed}"
        )

    def _repr_html_(self, notes: Sequence[str] = ()) -> str:
        frame = with_units(self.to_frame(), self.problem)
        returns = early_returns(self.utility_use, self.problem)
        return card(repr(self), frame, [*self.findings, *returns, *notes], self.warnings)


@dataclass(frozen=True, eq=False, repr=False)
class Rating(Sequence[RatedCase]):
    """The result of `hensnb.rate`: a sequence of its ``cases``, which names also index."""

    network: Design
    cases: tuple[RatedCase, ...]
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.cases)

    @overload
    def __getitem__(self, key: int | str) -> RatedCase: ...
    @overload
    def __getitem__(self, key: slice) -> Sequence[RatedCase]: ...
    def __getitem__(self, key: int | str | slice) -> RatedCase | Sequence[RatedCase]:
        if not isinstance(key, str):
            return self.cases[key]
        by_name = {case.name: case for case in self.cases}
        if key not in by_name:
            raise InputError(
                f"There is no case {key!r}. Give one of {', '.join(map(repr, by_name))}."
            )
        return by_name[key]

    def to_frame(
        self, by: Literal["cases", "exchangers", "outlets", "utilities"] = "cases"
    ) -> pd.DataFrame:
        """Return a row for each case, or for each exchanger, stream's outlet or utility in each."""
        if by == "utilities":
            uses = ((case.name, use) for case in self.cases for use in case.utility_use)
            return pd.DataFrame({"case": name, **use.as_row()} for name, use in uses)
        if by == "exchangers":
            rows = [(case.name, *e) for case in self.cases for e in case.exchangers]
            return pd.DataFrame(rows, columns=["case", *RatedExchanger._fields])
        if by == "outlets":
            outlets = [(case.name, *item) for case in self.cases for item in case.outlets.items()]
            return pd.DataFrame(outlets, columns=["case", "stream", "outlet"])
        if by != "cases":
            raise InputError(f"by is {by!r}. Give 'cases', 'exchangers', 'outlets' or 'utilities'.")
        return pd.DataFrame(
            {
                "case": case.name,
                "heating": case.hot_utility,
                "cooling": case.cold_utility,
                "utility_cost": case.utility_cost,
                "missed_targets": ", ".join(miss.stream for miss in case.missed_targets),
                "at_limit": ", ".join(case.at_limit),
                "not_checked": ", ".join(case.unchecked),
            }
            for case in self.cases
        )

    def __repr__(self) -> str:
        return "\n".join(map(repr, self.cases))

    def _repr_html_(self) -> str:
        if len(self) == 1:
            return self[0]._repr_html_(self.notes)
        findings = [f"{case.name}: {line}" for case in self for line in case.findings]
        cautions = [f"{case.name}: {text}" for case in self for text in case.warnings]
        headline = f"{self.network.problem.name}: {counted(len(self), 'case')}"
        frame = with_units(self.to_frame(), self.network.problem)
        return card(headline, frame, [*findings[:30], *self.notes], cautions[:30])


def rate(network: Any, cases: Any = None, **options: Any) -> Rating:
    """Find the loads and outlet temperatures of a network at other flows and supply temperatures.

    A process exchanger works at its full area, with the overall coefficient that it shows in the
    plant today, so any fouling stays. Heaters and coolers are throttled to the target, as far as
    their area allows. Splits and bypasses keep their shares, and film coefficients change only if
    a case gives others. An option of a retrofit is rated as its work list leaves the plant.

    Parameters
    ----------
    network
        A `Design`, such as one from `hensnb.read_network`.
    cases
        One case, or a list or a dict of them by name. A case is a `Problem` with the same streams,
        or changes such as ``{"Feed": {"t_supply": 30, "flow": 1.1}}``. The fields are ``t_supply``,
        ``t_target``, ``cp``, ``duty``, and ``flow`` as a multiple of the usual one.
        It may also be a table that `hensnb.read` takes, in which each period is a case; or a
        table with a row for each case, under headers such as Case, Feed supply, Feed flow.
    options
        Arguments of `hensnb.read`, for a case that is a stream table.

    Examples
    --------
    >>> streams = [hn.Stream("Product", 150, 50, cp=2), hn.Stream("Feed", 20, 120, cp=2)]
    >>> network = hn.design(hn.Problem(streams, dt_min=10))
    >>> round(hn.rate(network, {"Product": {"t_supply": 163}})[0].outlets["Feed"])
    130
    """
    design = network_of(network)
    enforce_size(design, "rate")
    rated = tuple(
        rated_case(design, name, case) for name, case in cases_of(cases, design.problem, **options)
    )
    unknown = [e.id for e in rated[0].exchangers if e.capacity_used is None]
    notes = []
    if unknown:
        notes.append(
            f"The capacity of {', '.join(unknown)} is taken to have no limit. A limit needs the "
            "installed area, and the film coefficients or an overall coefficient."
        )
    return Rating(design, rated, tuple(notes))


def _following_feeds(
    design: Design, case: Problem, operation: Operation, solve: Callable[[Operation], Loads]
) -> tuple[Operation, Loads]:
    """Solve for the loads until each stream that is fed starts where its feed ends."""
    for _ in range(_FEED_ROUNDS):
        loads = solve(operation)
        if loads is None:
            return operation, loads
        following = with_feeds(case, design.problem, _outlets(operation, loads))
        pairs = zip(operation.problem.streams, following.streams, strict=True)
        if all(abs(one.t_supply - other.t_supply) <= _FEED_TOLERANCE for one, other in pairs):
            return operation, loads
        operation = as_built(design, following)
    raise NoSolutionError(
        f"In case {case.name!r}, the supplies of the streams that others feed do not settle. Check "
        "that the column Fed by forms no closed ring, or rate the plant without that column."
    )


def _outlets(operation: Operation, loads: Floats) -> dict[str, float]:
    """Return the last temperature of each stream that flows, by its key in a design's paths."""
    keys = path_keys(operation.problem)
    return {
        keys[s.key]: temperature_after(s, s.duty - operation.gap(s.key, loads))
        for s in operation.problem.streams
        if s.duty
    }


def rated_case(design: Design, name: str, case: Problem) -> RatedCase:
    """Rate a design on a stream table that has the same streams and utilities."""
    operation, loads = _following_feeds(design, case, as_built(design, case), Operation.solve)
    operation.check(loads)
    problem = operation.problem
    positions = operation.positions(loads)
    exchangers = tuple(
        _exchanger(operation, number, float(load), positions[number])
        for number, load in enumerate(loads)
    )
    keys = path_keys(problem)
    outlets = _outlets(operation, loads)
    missing = _missing(operation, loads)
    slopes = operation.slopes(loads) if missing else np.empty(0)
    advised = sorted(missing, key=lambda s: -abs(operation.gap(s.key, loads)))[:_MOST_ADVISED]
    misses = tuple(
        MissedTarget(
            stream.name,
            stream.kind,
            stream.t_target,
            outlets[keys[stream.key]],
            operation.gap(stream.key, loads),
            _bypass(design, case, operation, loads, slopes, stream) if stream in advised else None,
            stream in advised,
        )
        for stream in missing
    )
    prices = yearly_prices(problem, design.costs)
    loaded = [(use.utility, use.paid) for use in utility_use_of(problem, exchangers) if use.load]
    cost = None
    if all(utility in prices for utility, _ in loaded):
        cost = sum(prices[utility] * paid for utility, paid in loaded)
    unchecked = tuple(
        e.id
        for number, e in enumerate(exchangers)
        if e.capacity_used is None and operation.outgrows(number, positions[number], e.load)
    )
    return RatedCase(problem, exchangers, name, outlets, misses, cost, unchecked)


def _exchanger(
    operation: Operation, number: int, load: float, at: tuple[float, float]
) -> RatedExchanger:
    fixed, inlets = operation.exchangers[number], operation.inlets(number, at)
    (hot_in, hot_out), (cold_in, cold_out) = map(_ends, sides_at(*inlets, load))
    approach, used = None, 0.0
    if load:
        approach = max(min(zone.least - zone.shortfall for zone in zones_at(*inlets, load)), 0.0)
        used = min(fixed.used(*inlets, load), 1.0) if fixed.is_sized else 0.0
    at_limit = operation.is_throttled[number] and bool(used > 1 - 1e-6)
    known = used if fixed.is_sized else None
    temperatures = hot_in, hot_out, cold_in, cold_out
    tag, hot, cold, usual = fixed.duty
    return RatedExchanger(tag, hot, cold, load, usual, *temperatures, approach, known, at_limit)


def _ends(side: Side) -> tuple[float | None, float | None]:
    """Return the temperatures at the inlet and the outlet, or None if nothing flows."""
    member, *ends = side
    if not isinstance(member, Utility) and not member.duty:
        return None, None
    return temperature_after(member, min(ends)), temperature_after(member, max(ends))


def _missing(operation: Operation, loads: Floats) -> list[Stream]:
    """Return the streams that miss their targets. A soft one misses only if it passes its own."""
    missing = []
    for stream in (stream for stream in operation.problem.streams if stream.duty):
        gap = operation.gap(stream.key, loads)
        if (-gap if stream.soft else abs(gap)) > _MISSED * stream.duty:
            missing.append(stream)
    return missing


def _bypass(
    design: Design,
    case: Problem,
    operation: Operation,
    loads: Floats,
    slopes: Floats,
    stream: Stream,
) -> Bypass | None:
    """Find one bypass that restores a stream's target, and upsets the fewest others."""
    own = operation.on_stream[stream.key]
    # How much more heat the stream gets for each unit by which an exchanger's load is cut.
    gains = -solved(slopes.T, np.isin(np.arange(len(loads)), own).astype(float))
    reach = gains * loads / operation.gap(stream.key, loads)
    helpful = [n for n in np.argsort(-reach) if reach[n] > 0.2 and not operation.is_throttled[n]]
    helpful.sort(key=lambda number: -own.index(number) if number in own else 1)
    best = None
    for number in helpful[:_BYPASS_TRIALS]:
        hold = partial(Operation.holding, loads=loads, slopes=slopes, number=number, key=stream.key)
        after, held = _following_feeds(design, case, operation, hold)
        if held is None:
            continue
        members = sorted(operation.members[number], key=lambda member: member.key != stream.key)
        # A bypass has little hold on a side that only condenses or boils.
        bypassed = min(members, key=lambda member: member.t_supply == member.t_target)
        upsets = tuple(
            s.name
            for s in _missing(after, held)
            if abs(after.gap(s.key, held)) > abs(operation.gap(s.key, loads)) + _MISSED * s.duty
        )
        share = after.bypass_share(held, number, bypassed.kind)
        if best is None or len(upsets) < len(best.upsets):
            best = Bypass(operation.tags[number], bypassed.name, share, upsets)
        if not upsets:
            break
    return best
