"""Whether a network keeps the practical limits, and what else to check before building it.

A broken limit is an error. Each warning follows from the design itself.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hensnb.core import MemberKey, Problem, Stream, UtilityUse, finite, set_fields
from hensnb.core.display import amount, degree_of
from hensnb.core.questions import argument
from hensnb.errors import InputError, VerificationError
from hensnb.synthesis.existing import added_area, new_splits
from hensnb.synthesis.paths import Path, by_stream, least_share
from hensnb.synthesis.simulation import BALANCE_TOLERANCE, Exchanger, SimulatedNetwork, member_keys
from hensnb.synthesis.work import unproved_areas
from hensnb.synthesis.zones import APPROACH_TOLERANCE
from hensnb.targeting.conversion import as_targets
from hensnb.targeting.result import Targets

#: The degrees by which a branch may pass a limit of temperature.
RANGE_TOLERANCE = 1e-5
#: The fraction by which a load or a share may fall short of its least value.
LIMIT_TOLERANCE = 1e-6

#: An exchanger is tiny under this share of the mean stream's duty, unless it does all of some
#: stream's duty.
TINY_LOAD = 0.01
#: A branch is tiny under this share of its stream's flow.
TINY_SHARE = 0.05
#: The share of the utility cost that a design may spend to have nothing tiny.
SLIVER_ALLOWANCE = 0.01
#: A required match carries almost nothing under this share of its smaller stream's duty.
TINY_REQUIRED = 0.02
#: Added area is tiny under this share of the exchanger's own.
TINY_AREA = 0.02
#: A flow is mostly wasted if it is paid for more than this many times its load.
WASTED_FLOW = 5
#: More shells than this are seldom built in series.
MANY_SHELLS = 6
#: A search was still improving if, in this last share of its moves or its time, it saved an
#: exchanger or else this share of the cost.
LAST_PART, COST_GAIN = 0.25, 0.001
#: The start of the note that says why a design misses its targets.
MISSED = "The utility targets are missed"
#: The start of the note of a design that costs more than its targets only because of a glide.
IN_SERIES = "The targets may pass one flow of a utility through several streams in series"
#: The starts of the notes on what the default limits cost, and on what is left under them.
SPENT = "To avoid tiny exchangers and branches, the design spends"
KEPT = "The design keeps what is under the default limits"
#: The note of a design that was given no limit, and ended before the default one.
STALLED = (
    "The search stopped early, because it had long found nothing better. Give it a time limit, and "
    "it uses all of that time."
)
UNFINISHED = (
    "The search was still improving when it stopped, so a longer one is likely to find a better "
    "network."
)
#: The most exchangers or branches that one warning lists.
_MOST_LISTED = 8


@dataclass(frozen=True)
class DesignLimits:
    """The arguments of `hensnb.design` that have these names. Zero means no limit.

    None stands for the default limit, which a design keeps only if that costs little.
    """

    splits: bool = True
    overshoot: bool = False
    min_load: float | None = None
    min_share: float | None = None

    def __post_init__(self) -> None:
        for name in ("splits", "overshoot"):
            value = getattr(self, name)
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"{name} is {value!r}. Give True or False.")
            set_fields(self, **{name: bool(value)})
        for name in ("min_load", "min_share"):
            if getattr(self, name) is not None:
                value = finite(getattr(self, name), argument(name), "design", signed=False)
                set_fields(self, **{name: value})
        if self.min_share and self.min_share > 0.5:
            raise InputError(
                f"{argument('min_share')} is {self.min_share:g}, and no split can give each branch "
                "more than half of the flow. Give a fraction, such as 0.1 for 10%."
            )

    def updated(self, **given: Any) -> "DesignLimits":
        """Return the limits with each argument that is not None in place of their own."""
        return replace(self, **{name: value for name, value in given.items() if value is not None})

    def furthest(self, stream: Stream) -> float | None:
        """Return the temperature that no branch of a stream may pass, or None if there is none."""
        if stream.stated_limit is None and self.overshoot:
            return None
        return stream.furthest


class Overshoot(NamedTuple):
    """An exchanger that a branch leaves at a temperature outside its stream's range."""

    stream: Stream
    tag: str
    share: float
    temperature: float


def overshoots(
    problem: Problem, exchangers: Sequence[Exchanger], paths: Mapping[str, Path[str]]
) -> Iterator[Overshoot]:
    """Yield the last exchanger of each branch that ends outside its stream's range."""
    by_tag = {exchanger.id: exchanger for exchanger in exchangers}
    stream_paths = by_stream(problem, paths)
    for stream in (stream for stream in problem.streams if stream.duty):
        sign = 1 if stream.kind == "cold" else -1
        slope = max(abs(s.t_target - s.t_supply) / s.duty for s in stream.segments if s.duty)
        tolerance = RANGE_TOLERANCE + slope * BALANCE_TOLERANCE * stream.duty
        for stage in stream_paths.get(stream.key, ()):
            for share, tags in (branch for branch in stage if branch.exchangers):
                outlet = getattr(by_tag[tags[-1]], f"{stream.kind}_out")
                if sign * (outlet - stream.furthest) > tolerance:
                    yield Overshoot(stream, tags[-1], share, outlet)


class Allowance:
    """The limits, widened so that what is outside them in some network may stay as it is."""

    def __init__(
        self,
        limits: DesignLimits,
        problem: Problem,
        exchangers: Sequence[Exchanger],
        paths: Mapping[str, Path[str]],
    ) -> None:
        self.limits = limits
        self._loads = {e.id: e.load for e in exchangers}
        self._paths = by_stream(problem, paths)
        self._overshoots = list(overshoots(problem, exchangers, paths))

    @classmethod
    def today(cls, limits: DesignLimits, design: SimulatedNetwork) -> "Allowance":
        """Return that for a design's existing network. If it has none, nothing is widened."""
        exchangers = [today.exchanger for today in design.today.values()]
        return cls(limits, design.problem, exchangers, design.paths_today)

    def least_load(self, tag: str) -> float:
        return min(self.limits.min_load or 0.0, self._loads.get(tag, math.inf))

    def least_share(self, key: MemberKey) -> float:
        return min(self.limits.min_share or 0.0, least_share(self._paths.get(key, ())))

    def furthest(self, stream: Stream) -> float | None:
        limit = self.limits.furthest(stream)
        if limit is None:
            return None
        reached = [own.temperature for own in self._overshoots if own.stream.key == stream.key]
        return max([limit, *reached]) if stream.kind == "cold" else min([limit, *reached])


def check_limits(limits: DesignLimits, design: SimulatedNetwork) -> None:
    """Raise `VerificationError` if a simulated network breaks one of the limits."""
    allowed = Allowance.today(limits, design)
    for stream, tag, _, temperature in overshoots(design.problem, design.exchangers, design.paths):
        furthest = allowed.furthest(stream)
        sign = 1 if stream.kind == "cold" else -1
        if furthest is not None and sign * (temperature - furthest) > RANGE_TOLERANCE:
            raise VerificationError(
                f"{tag} takes a branch of {stream.name!r} to {temperature:.8g}, past its limit of "
                f"{stream.furthest:g}"
            )
    for exchanger in design.exchangers:
        least = allowed.least_load(exchanger.id)
        if exchanger.load < (1 - LIMIT_TOLERANCE) * least:
            raise VerificationError(
                f"{exchanger.id} has a load of {exchanger.load:.8g}, under the least load of "
                f"{least:g}"
            )
    if not limits.splits:
        split = [key for key, _ in new_splits(design)] if design.today else design.split_streams
        if split:
            raise VerificationError(f"{split[0]!r} splits, and splits are forbidden")
    for (kind, name), path in by_stream(design.problem, design.paths).items():
        least = allowed.least_share((kind, name))
        smallest = least_share(path)
        if smallest < (1 - LIMIT_TOLERANCE) * least:
            raise VerificationError(
                f"a branch of {name!r} has a share of {smallest:.6g}, under the least share of "
                f"{least:g}"
            )


class DesignPoint(NamedTuple):
    """The best network at some moment of a search, with its cost if that is the objective."""

    seconds: float
    exchangers: int
    splits: int
    cost: float | None


def warnings_on(
    design: SimulatedNetwork, limits: DesignLimits, notes: Sequence[str], ignored_shells: bool
) -> list[str]:
    """Return the warnings, with the gravest first.

    ``ignored_shells`` tells whether the network comes from a search that did not count shells.
    """
    texts = [*past_range(design), *low_approaches(design), *missed_targets(notes)]
    texts += idle_required(design)
    # With a limit, the user has said what is too small. A search has named what it kept.
    kept = [note for note in notes if note.startswith(KEPT)]
    texts += kept
    if not limits.min_load and not kept:
        texts += _tiny_loads(design)
    if not limits.min_share and not kept:
        texts += _tiny_shares(design)
    texts += _wasted_flows(design)
    texts += _many_shells(design, ignored_shells)
    return [*texts, *_unproved_area(design), *_tiny_enlargements(design)]


def missed_targets(notes: Sequence[str]) -> list[str]:
    """Return the notes that say why the targets are missed."""
    return [note for note in notes if note.startswith(MISSED)]


def load_tolerance(design: SimulatedNetwork) -> float:
    """Return the heat by which a load may differ from its target, and still be on it."""
    return 1e-6 * sum(stream.duty for stream in design.problem.streams)


def off_target(design: SimulatedNetwork, targets: Targets) -> list[tuple[UtilityUse, UtilityUse]]:
    """Return the use and the target of each utility whose heat, or heat paid for, differs."""
    found = {use.utility: use for use in design.utility_use}
    pairs = [(found.get(t.utility) or UtilityUse.of(t.utility, []), t) for t in targets.utility_use]
    return [
        (use, target)
        for use, target in pairs
        if max(abs(use.load - target.load), abs(use.paid - target.paid)) > load_tolerance(design)
    ]


def energy_penalty(design: SimulatedNetwork) -> float | None:
    """Return `Design.energy_penalty`. It is zero only if every utility is on its target."""
    try:
        targets = as_targets(design.problem.replace(convention="physical"))
    except InputError:  # the prices cannot be compared, so there is no least cost
        return None
    if not off_target(design, targets):
        return 0.0
    penalty = design.hot_utility - targets.heating
    return penalty if abs(penalty) > load_tolerance(design) else None


def _heat(design: SimulatedNetwork, load: float) -> str:
    return amount(float(f"{load:.3g}"), design.problem.heat_unit)


def listing(trouble: str, items: list[str], advice: str = "") -> list[str]:
    """Return one warning that lists some items, or no warning if there are none."""
    if not items:
        return []
    listed = "; ".join(items[:_MOST_LISTED])
    if len(items) > _MOST_LISTED:
        listed += f"; and {len(items) - _MOST_LISTED} more"
    return [f"{trouble}: {listed}. {advice}".rstrip()]


def past_range(design: SimulatedNetwork) -> Iterator[str]:
    """Name each branch that goes outside its stream's range of temperature."""
    unit = design.problem.temperature_unit
    for stream, tag, share, temperature in overshoots(
        design.problem, design.exchangers, design.paths
    ):
        verb = "heats" if stream.kind == "cold" else "cools"
        reached = round(temperature, 1 if abs(temperature - stream.furthest) >= 0.1 else 5)
        limit = f"its target of {amount(stream.t_target, unit)}"
        if stream.furthest != stream.t_target:
            limit += f" and its limit of {amount(stream.furthest, unit)}"
        yield (
            f"{tag} {verb} a branch of {stream.name!r}, with {share:.1%} of its flow, to "
            f"{amount(reached, unit)}, past {limit}. Check that the fluid can bear this."
        )


def low_approaches(design: SimulatedNetwork) -> list[str]:
    """Name each existing exchanger that still has an approach under the least one."""
    problem = design.problem
    degree = degree_of(problem.temperature_unit) if problem.temperature_unit else ""
    low = []
    for tag, zones in design.zones.items():
        worst = max(zones, key=lambda zone: zone.shortfall)
        if worst.shortfall > APPROACH_TOLERANCE:
            approach = amount(round(worst.least - worst.shortfall, 3), degree)
            low.append(f"{tag} has {approach}, against {amount(worst.least, degree)}")
    return listing("An existing exchanger has an approach under the least one", low)


def _unproved_area(design: SimulatedNetwork) -> list[str]:
    unproved = [
        f"{tag} works like {design.today[tag].exchanger.area:,.0f} of its "
        f"{design.today[tag].installed_area:,.0f} m²"
        for tag in unproved_areas(design)
    ]
    advice = "Clean such an exchanger, or close its bypass."
    return listing("This counts on area that does no work today", unproved, advice)


def _tiny_enlargements(design: SimulatedNetwork) -> list[str]:
    tiny = []
    for e in (e for e in design.exchangers if e.id in design.today):
        area = added_area(design, e)
        if area and area < TINY_AREA * (design.today[e.id].free_area or 0):
            tiny.append(f"{e.id} gains {area:.2g} m²")
    advice = "A fixed cost for added area rules that out."
    return listing("So little added area may not be worth a shutdown", tiny, advice)


def idle_required(design: SimulatedNetwork) -> Iterator[str]:
    """Name each required match that carries almost nothing."""
    duties = {stream.key: stream.duty for stream in design.problem.streams}
    for hot, cold in design.problem.required:
        load = sum(e.load for e in design.exchangers if (e.hot, e.cold) == (hot, cold))
        smaller = min(duties[key] for key in (("hot", hot), ("cold", cold)) if key in duties)
        if load < TINY_REQUIRED * smaller:
            yield (
                f"The required match of {hot!r} with {cold!r} carries almost nothing: "
                f"{_heat(design, load)}. Drop the requirement, or give {argument('min_load')}."
            )


def _tiny_loads(design: SimulatedNetwork) -> list[str]:
    duties = {s.key: s.duty for s in design.problem.streams if s.duty}
    mean = sum(duties.values()) / len(duties)
    tiny = []
    for e in design.exchangers:
        smaller = min(duties[key] for key in member_keys(e) if key in duties)
        is_tiny = e.load < (1 - LIMIT_TOLERANCE) * min(TINY_LOAD * mean, smaller)
        if is_tiny and e.id not in design.today:
            tiny.append(f"{e.id} ({e.hot} with {e.cold}) has {_heat(design, e.load)}")
    advice = f"Give {argument('min_load')} to rule such exchangers out."
    return listing("A tiny exchanger may not be worth building", tiny, advice)


def _tiny_shares(design: SimulatedNetwork) -> list[str]:
    tiny = [
        f"{100 * share:.2g}% of {name!r} goes through {' and '.join(tags) or 'a bypass'}"
        for name, path in design.paths.items()
        for stage in path
        for share, tags in stage
        if share < (1 - LIMIT_TOLERANCE) * TINY_SHARE
    ]
    advice = f"Give {argument('min_share')} to rule such branches out."
    return listing("A tiny branch is hard to control", tiny, advice)


def _wasted_flows(design: SimulatedNetwork) -> list[str]:
    wasted = [
        f"{utility.name!r} exchanges {_heat(design, load)}, and is paid for {_heat(design, paid)}"
        for utility, load, paid, _ in design.utility_use
        if paid > WASTED_FLOW * load
    ]
    advice = "Check its target temperature and ΔTmin. Mark a closed circuit as a loop."
    return listing("A utility uses very little of its glide", wasted, advice)


def _many_shells(design: SimulatedNetwork, ignored_shells: bool) -> list[str]:
    many = [f"{tag} has {n}" for tag, (n, _) in design.shells.items() if n > MANY_SHELLS]
    advice = "A wider approach, a larger shell or a plate exchanger may need fewer."
    if ignored_shells:
        advice += " Only the search for the least cost counts shells."
    return listing("So many shells are seldom built in series", many, advice)


def was_improving(trace: Sequence[tuple[float, DesignPoint]]) -> bool:
    """Tell whether a search gained near its end. Each point follows the moves or seconds spent."""
    in_all, last = trace[-1]
    _, before = trace[0]
    for spent, point in trace:
        if spent <= (1 - LAST_PART) * in_all:
            before = point
    if last.cost is None or before.cost is None:
        return last.exchangers < before.exchangers
    return before.cost - last.cost > COST_GAIN * abs(last.cost)
