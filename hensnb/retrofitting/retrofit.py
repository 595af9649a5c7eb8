"""The best few changes to the network that a plant has, by the design search."""

import logging
import math
import threading
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, overload

import numpy as np
import pandas as pd

from hensnb.core import Costs, Stream, finite
from hensnb.core import limits as size_limits
from hensnb.core.display import card, counted, money, with_units
from hensnb.core.questions import Place, argument, ask
from hensnb.errors import InputError, VerificationError
from hensnb.methods import check_settings
from hensnb.retrofitting.energy import carbon_saved
from hensnb.retrofitting.networks import network_of, new_tags
from hensnb.retrofitting.rating import rated_case
from hensnb.synthesis.annealers import DesignBudget, Trace, design_budget, run_workers
from hensnb.synthesis.design import check_arguments, warm_up_kernels, working_problem
from hensnb.synthesis.existing import ExistingNetwork
from hensnb.synthesis.kernels import records
from hensnb.synthesis.kernels.annealing import BEST, CURRENT
from hensnb.synthesis.limits import Allowance, DesignLimits
from hensnb.synthesis.network import Design
from hensnb.synthesis.paths import path_keys, positions_on, splits_of
from hensnb.synthesis.plant import Layout, Plant, Unit, furthest_heat, pair_mask, units_of
from hensnb.synthesis.simulation import member_keys
from hensnb.synthesis.window import Window

_log = logging.getLogger(__name__)

#: The most exchangers of a plant. The kernels need room for more.
MAX_INSTALLED = 100
#: An exchanger that must not be touched keeps at least this share of its load.
KEPT_LOAD = 0.1
#: The search keeps this share under a budget or a payback, so that rounding never breaks one.
_SAFETY = 1e-7
#: The moves between two checks of the budget.
_BATCH_MOVES = 25
#: The moves for each exchanger and each change in the first runs, their growth, and their limit.
_FIRST_RUN_MOVES, _RUN_GROWTH, _MAX_RUN_MOVES = 8, 1.3, 40
#: A run starts at a random temperature in this range, and ends at the last, in typical exchangers.
_START_TEMPERATURES, _END_TEMPERATURE = (0.02, 0.5), 0.002
#: The runs that look for the best loads of one structure, and the moves and temperature of each.
_LOAD_RUNS, _LOAD_MOVES, _LOAD_TEMPERATURE = 24, 60, 0.03

#: The most changes. With more, a new design is the better question.
MAX_CHANGES = 25
#: One more change must save this share of the annual cost, or the simpler network stays.
_WORTHWHILE = 1e-4
#: As built, each load must be the promised one to within this share of the largest.
_AS_PROMISED = 1e-5
_NOT_AS_BUILT = (
    "The search found a cheaper network, which is left out because it does not give its loads when "
    "it is rated as built. Another seed may find one that does."
)


class Option(NamedTuple):
    """A feasible network and its cost in the search, with the tags on which changes are spent."""

    layout: Layout
    cost: float
    moved: tuple[str, ...] = ()
    may_grow: tuple[str, ...] = ()
    cleaned: tuple[str, ...] = ()


@dataclass
class RetrofitPlant:
    """A design with its existing network in the search's terms, and what a retrofit may do to it.

    The search knows each exchanger by its place in ``tags``, where the installed ones come first.
    ``keep`` has the tags of those that stay untouched.
    """

    design: Design
    limits: DesignLimits
    keep: Collection[str] = ()
    budget: float = math.inf
    max_payback: float = math.inf

    def __post_init__(self) -> None:
        design, problem = self.design, self.design.problem
        place = f"The network for {problem.name!r}"
        cure = "Take one part of the plant at a time."
        size_limits.enforce(design.count, MAX_INSTALLED, "exchangers to optimise", place, cure)
        size_limits.enforce(len(problem.members), records.NODES - 2, "streams", place, cure)
        self.allowed = Allowance.today(self.limits, design)
        self.may_add_splits = self.limits.splits and design.costs.split is not None
        self.tags = list(dict.fromkeys([*design.today, *(e.id for e in design.exchangers)]))

        plant = Plant.of(problem, None, self.limits)
        exchangers = [*design.exchangers, *(today.exchanger for today in design.today.values())]
        used = pair_mask(plant.members, [(e.hot, e.cold) for e in exchangers])
        furthest = plant.furthest.copy()
        splitting = plant.splitting.copy()
        for v, stream in enumerate(plant.members[: plant.streams]):
            assert isinstance(stream, Stream)
            furthest[v] = furthest_heat(stream, self.allowed.furthest(stream)) / plant.heat
            if not self.may_add_splits and all(len(s) == 1 for s in design.path_of(stream)):
                splitting[v] = records.UNSPLIT
        plant = replace(plant, allowed=plant.allowed | used, furthest=furthest, splitting=splitting)
        self.plant = plant.costed(design.costs)
        self.added_laws = plant.yearly_laws(design.costs, added=True)[..., :3]
        self.added_laws[..., :2] /= self.plant.cost_scale

        self.start = self.option_of(design)

    def option_of(self, design: Design) -> Option:
        """Return a design that starts from the same plant as one for the search to go on from."""
        least = {e.id: KEPT_LOAD * e.load for e in self.design.exchangers if e.id in self.keep}
        enlarged = (tag for tag, area in design.added_areas.items() if area != 0)
        may_grow = [tag for tag in enlarged if tag in design.today and tag not in self.keep]
        return Option(
            self.plant.layout_of(design, self.tags, least),
            np.inf,
            may_grow=tuple(may_grow) if self.design.count_area else (),
            cleaned=tuple(design.cleaned),
        )

    def design_of(self, option: Option) -> Design:
        """Return an option as a checked design. New exchangers come last, as N1, N2 and so on."""
        unused = new_tags(self.tags)
        units = self.plant.exchangers_of(option.layout)
        units.sort(key=lambda unit: (unit.tag < 0, unit.tag, -unit.load))
        return self.plant.as_design(
            option.layout,
            self.design.costs,
            {unit: self.tags[unit.tag] if unit.tag >= 0 else next(unused) for unit in units},
            objective="cost",
            limits=self.limits,
            existing=self.design.existing,
            moved=option.moved,
            cleaned=option.cleaned,
            count_area=self.design.count_area,
        )


class RetrofitWindow(Window):
    """A window on the whole network, in which each node has the number of its member."""

    def __init__(self, retrofit: RetrofitPlant, rng: np.random.Generator) -> None:
        super().__init__(rng)
        self.retrofit = retrofit
        self.origin = retrofit.start
        #: The exchangers that must for now keep their loads, or have more.
        self.held_up: list[Unit] = []
        design, plant = retrofit.design, retrofit.plant
        costs = design.costs
        record = self.record
        scale = costs.annuity / plant.cost_scale
        size = len(plant.members)
        record["installed"] = len(design.today)
        record["added_law"][:size, :size] = retrofit.added_laws
        record["repipe_cost"] = (costs.repipe or 0.0) * scale + plant.exchanger_cost
        if costs.cleaning is not None:
            record["cleaning_cost"] = costs.cleaning / plant.cost_scale + plant.exchanger_cost
        record["enlarged_correction"] = costs.shell_limits[0] + 1e-9
        record["counts_area"] = design.count_area
        record["may_add_splits"] = retrofit.may_add_splits
        record["budget"] = (1 - _SAFETY) * retrofit.budget * scale
        record["max_payback"] = (1 - _SAFETY) * retrofit.max_payback * costs.annuity
        prices = plant.prices[plant.bought]
        record["present_cost"] = prices @ [use.paid for use in design.present_use] / plant.heat
        for number, tag in enumerate(design.today):
            self._describe(number, tag)

    def _describe(self, number: int, tag: str) -> None:
        """Tell the kernels what one installed exchanger is, and where it lies today."""
        design, plant = self.retrofit.design, self.retrofit.plant
        record = self.record
        today = design.today[tag]
        is_kept = tag in self.retrofit.keep
        keys = path_keys(design.problem)
        members = [member.key for member in plant.members]
        ends = member_keys(today.exchanger)
        for side, end in enumerate(ends, start=2 * number):
            record["home_node"][side] = members.index(end)
            if end in keys:
                position = positions_on(design.paths_today[keys[end]])[tag]
                for name, value in position._asdict().items():
                    record[f"home_{name}"][side] = value
        surface, size = today.equipment
        record["free_area"][number] = size or np.inf
        record["most_area"][number] = max(today.installed.max_area or np.inf, size)
        if is_kept and all(end in keys for end in ends):  # nobody opens a bypass round it
            record["least_area"][number] = size
        if today.installed.u:
            record["own_resistance"][number] = plant.heat / today.installed.u
        record["cleanliness"][number] = surface.cleanliness
        record["present_shells"][number] = surface.shells
        record["present_load"][number] = today.exchanger.load / plant.heat
        record["shortfall"][number] = today.shortfall
        record["glide"][number] = today.glide or (0.0, 1.0)
        record["may_enlarge"][number] = not is_kept and size < record["most_area"][number]
        is_fouled = surface.cleanliness < 1
        record["may_clean"][number] = (
            design.costs.cleaning is not None and is_fouled and not is_kept
        )
        record["may_move"][number] = design.costs.repipe is not None and not is_kept

    def _set_limits(self, plant: Plant, layout: Layout) -> None:
        super()._set_limits(plant, layout)
        for v, stream in enumerate(plant.members[: plant.streams]):
            self.record["min_share"][v] = self.retrofit.allowed.least_share(stream.key)
        for unit in self.held_up:
            self.record["min_load"][unit.hot, unit.cold] = unit.load

    def _lay_out(self, plant: Plant, units: list[Unit], utilities: list[int]) -> None:
        super()._lay_out(plant, units, utilities)
        tags = [self.retrofit.tags[unit.tag] if unit.tag >= 0 else "" for unit in units]
        for name in ("may_grow", "cleaned"):
            marked = getattr(self.origin, name)
            self.nets[CURRENT][name][: len(tags)] = [tag in marked for tag in tags]

    def keep_structure(self) -> None:
        """Let the moves only shift loads, and accept whatever the network has changed so far."""
        self.record["keeps_structure"] = self.record["may_add_splits"] = True
        self.record["counts_area"] = False
        for number, tag in enumerate(self.retrofit.design.today):
            self.record["may_move"][number] = tag in self.retrofit.design.moved

    def begin(self, origin: Option, changes: int) -> None:
        """Start from a network, and allow at most so many changes."""
        self.record["max_changes"] = changes
        self.origin = origin
        if not self.open(self.retrofit.plant, origin.layout, units_of(origin.layout)):
            raise InputError(
                f"The network for {self.retrofit.plant.problem.name!r} has a stream with almost no "
                "heat beside the others, which the search cannot handle. Take it out of the table."
            )

    def best(self) -> tuple[int, Option]:
        """Return the changes of the best feasible network since `begin`, and that network."""
        net = self.nets[BEST]
        slots = np.arange(net["slots"])
        slots = slots[net["node"][2 * slots] >= 0]
        marked = (
            tuple(self.retrofit.tags[net["tag"][slot]] for slot in slots if net[name][slot])
            for name in ("moved", "may_grow", "cleaned")
        )
        return int(net["changes"]), Option(self.layout(), self.best_cost, *marked)


def best_loads(retrofit: RetrofitPlant) -> Option:
    """Search for the loads and shares of least cost, in the structure that a network has.

    Added area has a step in its cost, and an exchanger that is once emptied is gone. So there are
    several runs, in each of which some exchangers are held up at first.
    """
    rng = np.random.default_rng(0)
    window = RetrofitWindow(retrofit, rng)
    window.keep_structure()
    units = retrofit.plant.exchangers_of(retrofit.start.layout)
    best = retrofit.start
    for run in range(_LOAD_RUNS if retrofit.design.existing else 1):
        option = retrofit.start
        for chance in (0.3 if run else 0.0, 0.0):
            window.held_up = [unit for unit in units if rng.random() < chance]
            window.begin(option, changes=10 * len(units))
            if retrofit.design.existing:
                window.anneal(_LOAD_MOVES, _LOAD_TEMPERATURE)
            if window.best_cost < np.inf:
                _, option = window.best()
        if option.cost < best.cost - 1e-7:
            best = option
    return best


class RetrofitSearch:
    """The best network so far with at most 0, 1, 2, ... changes, which all workers share."""

    def __init__(
        self, retrofit: RetrofitPlant, changes: int, budget: DesignBudget, edited: Design | None
    ) -> None:
        self.retrofit = retrofit
        #: The user's own edit of the network, with its number of changes.
        self.edited = None
        if edited:
            counted_as_asked = replace(edited, count_area=retrofit.design.count_area)
            self.edited = retrofit.option_of(edited), len(counted_as_asked.changes)
        self.budget = budget
        self.best = [retrofit.start] * (changes + 1)
        #: For each number of changes, the networks that were the best at some moment.
        self.traces: list[Trace] = [[] for _ in self.best]
        self._lock = threading.Lock()

    def offer(self, window: RetrofitWindow) -> None:
        changes, option = window.best()
        plant = self.retrofit.plant
        count, splits = len(plant.exchangers_of(option.layout)), splits_of(option.layout)
        moves, point = self.budget.point(count, splits, option.cost * plant.cost_scale)
        with self._lock:
            for most in range(changes, len(self.best)):
                if option.cost < self.best[most].cost - 1e-7:
                    self.best[most] = option
                    self.traces[most].append((moves, point))
                    _log.info("Better network with %d changes at %.2f s", most, point.seconds)
            self.budget.trace[:] = self.traces[-1]

    def steps(self, rng: np.random.Generator) -> Iterator[int]:
        """Anneal for each number of changes in turn, for longer in each round."""
        window = RetrofitWindow(self.retrofit, rng)
        exchangers = len(units_of(self.retrofit.start.layout))
        length = float(_FIRST_RUN_MOVES)
        while True:
            for changes in range(len(self.best)):
                # Mostly go on from the best with as many changes or one fewer, else from further.
                fewer = int(rng.choice([0, 1, int(rng.integers(changes + 1))], p=[0.35, 0.35, 0.3]))
                origin = self.best[max(changes - fewer, 0)]
                if fewer >= changes and rng.random() < 0.5:  # today, no exchanger is idle
                    origin = self.retrofit.start
                if self.edited and self.edited[1] == changes and length == _FIRST_RUN_MOVES:
                    origin = self.edited[0]
                window.begin(origin, changes)
                yield from self._anneal(window, int(length * exchangers * (changes + 0.3)), rng)
            length = min(length * _RUN_GROWTH, _MAX_RUN_MOVES)

    def _anneal(
        self, window: RetrofitWindow, moves: int, rng: np.random.Generator
    ) -> Iterator[int]:
        start = math.exp(rng.uniform(*np.log(_START_TEMPERATURES)))
        offered = np.inf
        for temperature in np.geomspace(start, _END_TEMPERATURE, 2 + moves // _BATCH_MOVES):
            window.anneal(_BATCH_MOVES, temperature)
            if window.best_cost < offered:
                offered = window.best_cost
                self.offer(window)
            yield _BATCH_MOVES


@dataclass(frozen=True, eq=False, repr=False)
class Retrofit(Sequence[Design]):
    """The result of `hensnb.retrofit`: a sequence of its ``options``.

    Option ``k`` is the best `Design` that was found with at most ``k`` changes. None is proved to
    be the best there is. ``today`` is the plant as it is.
    """

    today: Design
    options: tuple[Design, ...]

    def __len__(self) -> int:
        return len(self.options)

    @overload
    def __getitem__(self, changes: int) -> Design: ...
    @overload
    def __getitem__(self, changes: slice) -> Sequence[Design]: ...
    def __getitem__(self, changes: int | slice) -> Design | Sequence[Design]:
        return self.options[changes]

    @property
    def status(self) -> str:
        """``"time limit"``, ``"interrupted"``, or ``"feasible"`` if the moves ran out."""
        return self.options[-1].status

    def work(self, changes: int) -> list[str]:
        """Return what to do for one option, in words."""
        if changes and self[changes].exchangers == self[changes - 1].exchangers:
            same = len(self[changes].changes)
            return [f"No further change was found that pays within the limits: see option {same}."]
        return self[changes].work or ["Leave the plant as it is."]

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each option. Savings are for a year, and CO₂ is in tonnes."""
        rows = [
            {
                "option": number,
                "changes": len(option.changes),
                "added_area": option.added_area,
                "heating_saved": self.today.hot_utility - option.hot_utility,
                "cooling_saved": self.today.cold_utility - option.cold_utility,
                "co2_saved": carbon_saved(option),
                "saving": option.saving,
                "investment": option.investment,
                "payback": option.payback,
                "total_annual_cost": option.total_annual_cost,
                "what_to_do": " ".join(self.work(number)),
            }
            for number, option in enumerate(self.options)
        ]
        return pd.DataFrame(rows).astype({"co2_saved": float, "payback": float})

    def __repr__(self) -> str:
        problem = self.today.problem
        before, after = (
            money(design.total_annual_cost or 0, problem.currency)
            for design in (self.today, self[-1])
        )
        changes = counted(len(self[-1].changes), "change")
        return f"{problem.name}: {before} a year today, and {after} with {changes}"

    def _repr_html_(self) -> str:
        frame = self.to_frame().drop(columns="what_to_do").dropna(axis=1, how="all")
        sums = [name for name in ("saving", "investment", "total_annual_cost") if name in frame]
        frame[sums] = frame[sums].map(lambda value: money(value, ""))
        lines = [f"Option {k}: {' '.join(self.work(k))}" for k in range(len(self))]
        frame = with_units(frame, self.today.problem)
        return card(repr(self), frame, [*lines, *self[-1].notes], self.warnings)

    @property
    def warnings(self) -> list[str]:
        """The warnings of the options, each with the options that it holds for."""
        options: dict[str, list[str]] = {}
        for number, option in enumerate(self.options):
            for text in option.warnings:
                options.setdefault(text, []).append(str(number))
        return [
            f"Option{'s' if len(own) > 1 else ''} {', '.join(own)}: {text}"
            for text, own in options.items()
        ]


def retrofit(
    network: Any,
    changes: int = 3,
    *,
    costs: Costs | None = None,
    keep: str | Collection[str] = (),
    budget: float | None = None,
    max_payback: float | None = None,
    count_area: bool = True,
    start: Any = None,
    min_approach: float | None = None,
    splits: bool = True,
    overshoot: bool = False,
    min_load: float | None = None,
    min_share: float | None = None,
    full_glide: bool = False,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    moves: int | None = None,
    progress: bool | None = None,
) -> Retrofit:
    """Find the network of least annual cost with at most 0, 1, 2, ... changes to a plant's own.

    A change is a new, enlarged, moved or cleaned exchanger, or a new split. So option 0 needs no
    capital: it only sets valves, and takes exchangers out of service. The annual cost is that of
    the utilities and the changes. Each option is rated as built, and gives the loads it promises.

    Parameters
    ----------
    network
        The plant as it is, from `hensnb.read_network`. Any other `Design` is taken as built.
    changes
        The most changes.
    costs
        The cost data, in place of the network's own. They need ``interest`` and ``years``, or
        ``yearly=True``. Their ``added_area`` prices more area in an existing exchanger. A move, a
        new split and a cleaning are offered only if ``repipe``, ``split`` or ``cleaning`` gives
        its price. A heater or a cooler that moves keeps its utility.
    keep
        The tags of exchangers that must not be touched: not changed, bypassed or stopped.
    budget, max_payback
        The greatest investment, and the most years in which the saving must pay for it.
    count_area
        With False, an enlargement is paid for but is no change, as in most of the literature.
    start
        An edit of the network, from which the search goes on too. Its changes count as any do.
    min_approach, splits, overshoot, min_load, min_share, full_glide
        As for `hensnb.design`, but loads and shares have no limit by default. What is already
        outside a limit may stay so, but not get worse.
    time_limit, seed, workers, moves, progress
        As for `hensnb.design`. The time and the moves are for all the options together. Unlike a
        design, a retrofit never ends early for lack of gain, so with no limit it takes 10 seconds.

    Examples
    --------
    >>> streams = [hn.Stream("Product", 150, 50, cp=2), hn.Stream("Feed", 80, 160, cp=3)]
    >>> utilities = [hn.Utility("Steam", "hot", 200, 200, 90)]
    >>> utilities.append(hn.Utility("Water", "cold", 10, 20, 5))
    >>> rows = [["Hot", "Cold", "Duty"], ["Product", "Water", 200], ["Steam", "Feed", 240]]
    >>> network = hn.read_network(rows, hn.Problem(streams, 10, utilities))
    >>> costs = hn.Costs(1000, 50, 1, u=0.5, yearly=True)
    >>> options = hn.retrofit(network, 1, costs=costs, moves=2000)
    >>> [round(option.hot_utility) for option in options]
    [240, 120]
    """
    design = network_of(network)
    check_settings(time_limit, seed, workers)
    check_arguments("cost", costs, moves)
    is_whole = isinstance(changes, int | np.integer) and not isinstance(changes, bool)
    if not (is_whole and 0 <= changes <= MAX_CHANGES):
        raise InputError(
            f"{argument('changes')} is {changes!r}. Give a whole number from 0 to {MAX_CHANGES}."
        )
    if count_area not in (True, False):
        raise InputError(f"count_area is {count_area!r}. Give True or False.")
    limits = DesignLimits(splits, overshoot).updated(min_load=min_load, min_share=min_share)
    tags = [keep] if isinstance(keep, str) else keep
    kept = [tag if tag in design.idle else design.exchanger(str(tag)).id for tag in tags]
    most = {
        name: math.inf if value is None else finite(value, argument(name), "retrofit", signed=False)
        for name, value in (("budget", budget), ("max_payback", max_payback))
    }
    today = _as_it_is(design, costs or design.costs, limits, min_approach, full_glide)
    today = replace(today, count_area=bool(count_area))
    if max_payback is not None and today.costs.yearly:
        raise InputError(
            f"A yearly charge has no payback. Leave out {argument('max_payback')}, or give "
            f"{argument('interest')} and {argument('years')} in place of {argument('yearly')}."
        )
    plant = RetrofitPlant(today, limits, kept, **most)
    edited = None if start is None else network_of(start)
    if edited and edited.existing != design.existing:
        raise InputError("start is for another plant. Give an edit of the same existing network.")

    warm_up_kernels()
    with design_budget(time_limit, seed, workers, moves, progress) as spending:
        name, cores = today.problem.name, spending.workers
        _log.info("Retrofitting %r: up to %d changes, workers %d", name, changes, cores)
        search = RetrofitSearch(plant, int(changes), spending, edited)
        run_workers(spending, search.steps, lambda worker: spending.allows(worker, 1.0))
    return Retrofit(today, tuple(_options(today, search)))


def _as_it_is(
    design: Design, costs: Costs, limits: DesignLimits, min_approach: float | None, full_glide: bool
) -> Design:
    """Return the plant of today with the retrofit's approach and costs, and check those costs."""
    problem = design.problem.with_full_glide() if full_glide else design.problem
    problem, notes = working_problem(problem, "cost", costs, min_approach)
    loads = zip(problem.utilities, design.utility_loads, strict=True)
    problem = problem.replace(utilities=[u for u, load in loads if load or u.is_priced])
    if gaps := costs.gaps(problem):
        raise InputError(f"A retrofit of {problem.name!r} cannot be costed: {'; and '.join(gaps)}.")
    if costs.years is None and not costs.yearly:
        raise ask(
            Place("The cost law"),
            "it has no interest rate and no life, so it could give what a change costs to build, "
            f"or what it costs each year. Give {argument('interest')} and {argument('years')} for "
            f"the first, or {argument('yearly')} for the second.",
        )
    existing = ExistingNetwork.of(design)
    if existing != design.existing:
        notes.append("The network that was given is taken as built, and changes count from it.")
    elif not design.searched:  # how it was read and reconciled still holds
        notes = [*design.notes, *notes]
    if unknown := [entry.id for entry in existing.exchangers if entry.area is None]:
        notes.append(f"No area is given for {', '.join(unknown)}, so each has what it needs today.")
    # An idle exchanger is of no use with no known area, or with a utility that has no price.
    existing = existing.without(
        e.id
        for e in existing.exchangers
        if not e.load and (e.area is None or set(member_keys(e)) - problem.members_by_key.keys())
    )
    if limits.splits and costs.split is None:
        notes.append(f"No split is added, because it has no price. Give {argument('split')}.")
    notes += filter(None, [costs.period_note(problem.utilities)])
    today = Design(
        problem,
        design.exchangers,
        design.paths,
        costs,
        objective="cost",
        notes=notes,
        limits=limits,
        existing=existing,
    )
    for exchanger in (e for e in today.exchangers if e.area is None):
        raise InputError(
            f"{exchanger.id} has an approach of zero, which no area could give. Check its duty."
        )
    return today


def _options(today: Design, search: RetrofitSearch) -> Iterator[Design]:
    """Yield the checked design for each number of changes. None costs more than the one before."""
    best = today
    for changes, (found, trace) in enumerate(zip(list(search.best), search.traces, strict=True)):
        notes = list(today.notes)
        if found.cost < math.inf:
            option = search.retrofit.design_of(found)
            _check(option, changes, search.retrofit)
            cost, cost_so_far = option.total_annual_cost or 0, best.total_annual_cost or 0
            is_cheaper = cost < cost_so_far - _WORTHWHILE * abs(cost_so_far)
            if is_cheaper and _keeps_its_promise(option):
                best = option
            elif is_cheaper:
                notes.append(_NOT_AS_BUILT)
        yield replace(best, notes=notes, **search.budget.labels(best, trace))


def _check(option: Design, changes: int, rules: RetrofitPlant) -> None:
    """Check what the simulation does not: the search has its own count of each of these."""
    investment = option.investment
    added = option.added_areas
    failures = {
        "makes too many changes": len(option.changes) > changes,
        "makes a change that has no price": option.total_annual_cost is None,
        "touches an exchanger that is to be kept": any(
            tag in (*option.moved, *option.cleaned) or added.get(tag, tag not in rules.design.idle)
            for tag in rules.keep
        ),
        "is over the budget": (investment or 0) > rules.budget * (1 + 1e-6),
        "pays back too late": bool(investment)
        and rules.max_payback < math.inf
        and (option.payback or math.inf) > rules.max_payback * (1 + 1e-6),
    }
    for failure in (failure for failure, has_failed in failures.items() if has_failed):
        raise VerificationError(f"The search's network for {changes} changes {failure}.")


def _keeps_its_promise(option: Design) -> bool:
    """Rate an option by its areas, U's and valves, and compare that with the promised loads."""
    try:
        built = rated_case(option, "as built", option.problem)
    except VerificationError:
        return False
    tolerance = _AS_PROMISED * max(e.load for e in option.exchangers)
    return all(abs(e.load - e.design_load) <= tolerance for e in built.exchangers)
