"""What exchangers cost, and how costs become annual."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import product
from typing import NamedTuple

from hensnb.core.fields import finite, set_fields
from hensnb.core.problem import Problem
from hensnb.core.questions import Choice, Place, argument, ask, for_audience
from hensnb.core.streams import Stream, Utility
from hensnb.errors import InputError, suggest

#: The running hours in a year, where none are given. Every figure that uses them says so.
USUAL_HOURS = 8000.0
#: The least F, where none is given. Below it F falls steeply, so a small error in the data matters.
USUAL_MIN_CORRECTION = 0.8

#: The fields that hold a law of their own.
OWN_LAWS = ("heaters", "coolers", "added_area")

_LAW = ("fixed", "area", "exponent")
_PRICES = ("split", "repipe", "cleaning")
_SHELL_LIMITS = ("min_correction", "max_shell_area")
_HOURS_IN_A_LEAP_YEAR = 8784


class Law(NamedTuple):
    """One exchanger's cost law and overall coefficient. None stands for what is not given."""

    fixed: float | None
    area: float | None
    exponent: float | None
    u: float | None

    def price(self, area: float | None, shells: int = 1) -> float | None:
        """Return what the law gives for an area in so many equal shells, if all is known."""
        if area is None or self.fixed is None or self.area is None or self.exponent is None:
            return None
        return float(shells * (self.fixed + self.area * (area / shells) ** self.exponent))


@dataclass(frozen=True)
class Costs:
    """An exchanger costs ``fixed + area * A ** exponent``, where ``A`` is its area in m².

    That is its cost for a year, unless ``interest`` and ``years`` are given.

    Parameters
    ----------
    fixed, area, exponent
        The three numbers of the cost law.
    u
        The overall heat transfer coefficient, in place of the streams' film coefficients.
    heaters, coolers
        `Costs` whose law or ``u`` holds for those exchangers instead, as far as it is given.
    pairs
        The same for single pairs, by (hot name, cold name).
    interest, years
        The yearly interest rate, such as 0.08, and the life. With them the law gives an upfront
        cost, which is paid off in equal yearly sums.
    yearly
        Whether the law gives a yearly cost. A retrofit needs either this, or the two above.
    hours
        The hours that the plant runs in a year. Prices per unit of energy, such as €/MWh, need
        it. Every price must then state its period.
    split
        The cost of each split, for its pipes and its control valve. Like the law, it is upfront
        if ``interest`` and ``years`` are given. Without it, a retrofit adds no split.
    shells
        Whether exchangers are 1-2 shell-and-tube units, in place of counter-current ones. The law
        then prices each shell. Either of the next two also turns this on.
    min_correction, max_shell_area
        An exchanger has the fewest shells in series whose correction factor F is at least the
        first (0.8 by default), and whose area in m² is at most the second.
    added_area
        `Costs` whose law prices the area that is added to an existing exchanger. What it leaves
        out is as for a new exchanger, so ``hn.Costs(fixed=0)`` drops only the fixed part.
    repipe
        The cost of moving an existing exchanger to another stream or place. Without it, a retrofit
        moves nothing.
    cleaning
        What it costs each year to keep one exchanger clean. Without it, a retrofit cleans none.

    Examples
    --------
    >>> costs = hn.Costs(fixed=30_000, area=750, exponent=0.8, interest=0.1, years=5)
    >>> round(costs.annuity, 4)
    0.2638
    """

    fixed: float | None = None
    area: float | None = None
    exponent: float | None = None
    _: KW_ONLY
    u: float | None = None
    heaters: "Costs | None" = None
    coolers: "Costs | None" = None
    pairs: Mapping[tuple[str, str], "Costs"] = field(default_factory=dict, hash=False)
    interest: float | None = None
    years: float | None = None
    hours: float | None = None
    split: float | None = None
    shells: bool = False
    min_correction: float | None = None
    max_shell_area: float | None = None
    added_area: "Costs | None" = None
    repipe: float | None = None
    cleaning: float | None = field(default=None, repr=False)
    yearly: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        for name in (*Law._fields, "interest", "years", "hours", *_PRICES, *_SHELL_LIMITS):
            value = getattr(self, name)
            if value is not None:
                set_fields(self, **{name: finite(value, name, "Costs", signed=False)})
                if value == 0 and name in ("exponent", "u", "years", "hours", *_SHELL_LIMITS):
                    raise InputError(f"Costs: {name} is 0. Give a positive number.")
        if (self.interest is None) != (self.years is None):
            raise InputError(
                "Costs: an upfront cost needs both an interest rate and a life. Give "
                f"{argument('interest')} and {argument('years')}, or neither for a yearly cost."
            )
        if (self.interest or 0) >= 1:
            raise InputError(f"Costs: interest is {self.interest:g}. Give 8% as 0.08.")
        if (self.hours or 0) > _HOURS_IN_A_LEAP_YEAR:
            raise InputError(f"Costs: hours is {self.hours:g}. Give the hours in one year.")
        for name in ("shells", "yearly"):
            if getattr(self, name) not in (True, False):
                raise InputError(f"Costs: {name} is {getattr(self, name)!r}. Give True or False.")
        if self.yearly and self.years:
            raise InputError(
                f"Costs: a yearly cost has no life. Give {argument('yearly')}, or else "
                f"{argument('interest')} and {argument('years')}."
            )
        if (self.min_correction or 0) >= 1:
            raise InputError(
                f"Costs: {argument('min_correction')} is {self.min_correction:g}, and no number of "
                "shells reaches an F of 1. Give less, such as 0.8."
            )
        set_fields(self, shells=bool(self.shells or self.min_correction or self.max_shell_area))
        set_fields(self, pairs=dict(self.pairs))
        entries = [*((key, getattr(self, key)) for key in OWN_LAWS), *self.pairs.items()]
        for key, own in entries:
            if own is not None and not _is_only_a_law(own):
                raise InputError(
                    f"Costs: the entry for {key} is {own!r}. Give an hn.Costs with only fixed, "
                    "area, exponent or u."
                )
        if self.added_area and self.added_area.u:
            raise InputError("Costs: added area has the U of its exchanger. Leave u out of it.")

    @property
    def annuity(self) -> float:
        """The share of what the law gives that is paid in a year."""
        if self.years is None:
            return 1.0
        rate = self.interest
        return rate / (1 - (1 + rate) ** -self.years) if rate else 1 / self.years

    @property
    def shell_limits(self) -> tuple[float, float]:
        """The least F and the greatest area of a shell, with their defaults."""
        return self.min_correction or USUAL_MIN_CORRECTION, self.max_shell_area or math.inf

    def law(self, hot: Stream | Utility, cold: Stream | Utility, added: bool = False) -> Law:
        """Return a pair's law, for a new exchanger or for ``added`` area.

        Each number is the pair's own, or its kind's, or the general one.
        """
        sources = [
            self.added_area if added else None,
            self.pairs.get((hot.name, cold.name)),
            self.heaters if isinstance(hot, Utility) else None,
            self.coolers if isinstance(cold, Utility) else None,
            self,
        ]
        numbers = []
        for name in Law._fields:
            given = (getattr(source, name) for source in sources if source is not None)
            numbers.append(next((value for value in given if value is not None), None))
        return Law(*numbers)

    def yearly_price(self, utility: Utility) -> float | None:
        """Return what a unit of a utility's load costs in a year, or None if that is unknown."""
        if self.price_gap(utility):
            return None
        if self.is_hourly(utility) and self.hours:
            return utility.cost * self.hours
        return utility.cost

    def is_hourly(self, utility: Utility) -> bool:
        """Tell whether a price is for an hour. One of capacity, such as $/kW, is for a year."""
        if utility.cost_per:
            return utility.cost_per == "hour"
        return self.hours is not None and utility.quote[0] == utility.currency

    def period_note(self, utilities: Sequence[Utility]) -> str:
        """Say what period is taken for the prices that state none, if there are any."""
        without_period = [
            utility for utility in utilities if utility.is_priced and not utility.cost_per
        ]
        if not without_period:
            return ""
        period = (
            "an hour, because hours are given"
            if any(map(self.is_hourly, without_period))
            else "a year"
        )
        return f"The utility prices state no period, so each is taken for {period}."

    def price_gap(self, utility: Utility) -> str:
        """Say what is missing from a utility's yearly price, and how to give it."""
        if not utility.is_priced:
            return f"{utility.name!r} has no price: list it among the utilities, with its cost"
        if utility.cost_per == "hour" and self.hours is None:
            return f"prices are per unit of energy: give the hours a year, as {argument('hours')}"
        if utility.cost_per not in ("", "hour", "year"):
            return f"prices are per {utility.cost_per}: give the streams' heat a unit too"
        return ""

    def gaps(
        self, problem: Problem, utilities: Sequence[Utility] | None = None, prices: bool = True
    ) -> list[str]:
        """Say what is missing for the annual cost of a network, with these or all utilities."""
        utilities = problem.utilities if utilities is None else utilities
        members: list[Stream | Utility] = [*(s for s in problem.streams if s.duty), *utilities]
        hot, cold = ([m for m in members if m.kind == kind] for kind in ("hot", "cold"))
        without_film = {id(m) for m in members if any(not s.film_coefficient for s in m.segments)}
        names: dict[str, None] = {}
        numbers: dict[str, None] = {}
        for pair in product(hot, cold):
            both_utilities = all(isinstance(member, Utility) for member in pair)
            if both_utilities or (pair[0].name, pair[1].name) in problem.forbidden:
                continue
            law = self.law(*pair)
            numbers |= {name: None for name in _LAW if getattr(law, name) is None}
            names |= {repr(m.name): None for m in pair if id(m) in without_film and law.u is None}
        gaps = []
        if prices:
            for utility in utilities:
                gap = self.price_gap(utility)
                if gap and gap not in gaps:
                    gaps.append(gap)
        if numbers:
            gaps.append(f"the cost law is not complete: give {', '.join(map(argument, numbers))}")
        if names:
            listed = ", ".join(list(names)[:8])
            if len(names) > 8:
                listed += f" and {len(names) - 8} more"
            gaps.append(
                f"there is no film coefficient for {listed}: give them in a column Film "
                f"coefficient, or give an overall coefficient as {argument('u')}"
            )
        return gaps

    def running_hours(self, problem: Problem) -> float:
        """Return the hours in a year: these costs' own, the table's, or else the usual ones."""
        return self.hours or problem.hours or USUAL_HOURS

    def check_names(self, problem: Problem) -> None:
        """Refuse a pair that names no stream, and running hours that do not fit the table."""
        if self.hours:
            check_price_periods(problem)
        if self.hours and problem.hours and self.hours != problem.hours:
            raise InputError(
                f"Costs: hours is {self.hours:g}, but the table's yearly figures were converted "
                f"with {problem.hours:g}. Give the same hours to hn.read and to hn.Costs."
            )
        for pair in self.pairs:
            if not isinstance(pair, tuple) or len(pair) != 2:
                raise InputError(f"Costs: pairs has the key {pair!r}. Give (hot name, cold name).")
            for kind, name in zip(("hot", "cold"), pair, strict=True):
                if name not in problem.names(kind):
                    raise InputError(
                        f"Costs: the pair {pair!r} names no {kind} stream {name!r}. Give the hot "
                        f"name first, then the cold.{suggest(str(name), problem.names(kind))}"
                    )


def check_price_periods(problem: Problem) -> None:
    """Ask for the unit of a price that could be for a year or, with running hours, for an hour."""
    for utility in problem.utilities:
        has_unit = utility.cost_per or utility.quote[0] != utility.currency
        if utility.is_priced and utility.cost and not has_unit:
            money, heat = utility.currency or "$", problem.heat_unit or "kW"
            units = [f"{money}/{heat}/yr", f"{money}/MWh", f"{money}/{heat}/h"]
            remedy = for_audience(
                "Put the unit in the header, or give the Utility its cost_per.",
                "Give the prices a unit.",
            )
            raise ask(
                Place(problem.name),
                f"the price of {utility.name!r} states no period, so the running hours may or may "
                f"not multiply it. {remedy}",
                *(Choice(f"If prices are in {unit}", {"units": {"cost": unit}}) for unit in units),
            )


def _is_only_a_law(costs: object) -> bool:
    """Tell whether an entry is a `Costs` with nothing but the cost law and ``u``."""
    if not isinstance(costs, Costs):
        return False
    return costs == Costs(costs.fixed, costs.area, costs.exponent, u=costs.u)
