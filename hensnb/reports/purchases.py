"""The utilities that a network buys, and those that its heat recovery avoids.

`without_recovery` works out the second for the whole plant, and `paybacks` for each exchanger.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from hensnb.core import KINDS, Costs, Problem, Solution, Stream, Utility, UtilityUse
from hensnb.core.display import balanced
from hensnb.io.tables.units import is_yearly
from hensnb.retrofitting.energy import yearly_prices
from hensnb.synthesis.network import Design
from hensnb.synthesis.simulation import Exchanger
from hensnb.targeting.conversion import as_targets
from hensnb.targeting.intervals import Grid, Shift
from hensnb.targeting.result import Targets, Vented

#: A difference under this share of its terms is the noise of rounding.
NOISE = 1e-6
#: The degrees by which a utility may fall short of a temperature, and still reach it.
_MARGIN = 1e-6


def net(terms: Iterable[float]) -> float:
    """Return a sum, or zero if its terms cancel but for noise."""
    terms = list(terms)
    total = sum(terms, 0.0)
    return total if abs(total) > NOISE * sum(map(abs, terms)) else 0.0


def currency_of(problem: Problem) -> str:
    return problem.currency or "currency units"


@dataclass(frozen=True)
class Purchases:
    """What a network buys: the use of each listed or assumed utility."""

    problem: Problem
    uses: Sequence[UtilityUse]
    costs: Costs
    #: The targets that gave a solution's loads. A design has loads of its own, and None here.
    known_targets: Targets | None = None
    design: Design | None = None

    @classmethod
    def of(cls, network: Design | Solution) -> "Purchases | None":
        """Return None for a solution that has no stream table."""
        if isinstance(network, Design):
            return cls.of_design(network)
        if network.instance.problem is None:
            return None
        targets = as_targets(network.instance.problem)
        return cls(targets.problem, targets.utility_use, Costs(), targets)

    @classmethod
    def of_design(cls, design: Design) -> "Purchases":
        uses = design.utility_use
        if design.existing:  # the plant of today is the baseline, whatever the table says
            uses = tuple(
                use._replace(utility=replace(use.utility, present_load=before.paid))
                for use, before in zip(uses, design.present_use, strict=True)
            )
        return cls(design.problem, uses, design.costs, design=design)

    @cached_property
    def paid(self) -> dict[Utility, float]:
        """The heat that each utility is paid for. Its cost, its CO₂ and its limit go by that."""
        return {use.utility: use.paid for use in self.uses}

    def targets(self) -> Targets:
        """Return the problem's targets, and work them out only if they are not yet known."""
        return as_targets(self.known_targets or self.problem)

    @property
    def vented(self) -> tuple[Vented, ...]:
        return self.design.vented if self.design else self.targets().vented

    @property
    def has_present_use(self) -> bool:
        return any(utility.present_load is not None for utility in self.paid)

    @property
    def hours_remark(self) -> str:
        if is_yearly(self.problem.heat_unit):
            return "The table gives the heat of a whole year."
        year = f"A year of {self.costs.running_hours(self.problem):,g} running hours"
        if self.costs.hours or self.problem.hours:
            return f"{year} is taken."
        return f"{year} is assumed, because no hours were given."

    @cached_property
    def prices(self) -> dict[Utility, float]:
        """The yearly price of each utility that has one."""
        return yearly_prices(self.problem, self.costs)

    @property
    def heat_unit(self) -> str:
        return self.problem.heat_unit or "heat units"

    def heat(self, load: float) -> str:
        return balanced(load, self.heat_unit)


def without_recovery(
    problem: Problem, utilities: Sequence[Utility]
) -> tuple[dict[Utility, float], float]:
    """Return the heat paid for, at least cost, if the utilities alone serve every stream.

    Heat past their temperatures or their limits is put on the most expensive utility of its kind.
    The second result is the sum of that heat.
    """
    loads = dict.fromkeys(utilities, 0.0)
    beyond = 0.0
    shift = Shift.of(problem)
    span = Grid.physical(problem.members, shift, outlets=True).temperatures
    ends = {"hot": span[0] + shift.default + 1, "cold": span[-1] - shift.default - 1}
    for kind, other in (KINDS, KINDS[::-1]):
        streams = [s for s in problem.streams if s.kind == other and s.duty and not s.soft]
        own = [utility for utility in utilities if utility.kind == kind]
        if not (streams and own):
            continue
        most_expensive = max(own, key=lambda utility: utility.cost)
        price = most_expensive.cost + (max(abs(utility.cost) for utility in own) or 1)
        # The reserve takes what the others cannot. The barred one stops a utility being assumed.
        reserve = Utility("reserve", kind, ends[kind], ends[kind], price)
        barred = Utility("barred", other, ends[other], ends[other], max_load=0)
        listed = [*(replace(utility, cost_per="") for utility in own), reserve, barred]
        uses = as_targets(Problem(streams, 2 * shift.default, listed)).utility_use
        *served, rest, _ = (use.paid for use in uses)
        loads.update(zip(own, served, strict=True))
        loads[most_expensive] += rest
        beyond += rest
    return loads, beyond


class Payback(NamedTuple):
    """The cost avoided in a year. ``years`` is None with no upfront cost, or if none is avoided."""

    avoided: float
    years: float | None


def paybacks(design: Design) -> dict[str, Payback]:
    """Return the figures of each process exchanger by its tag, or none if nothing has a price.

    A retrofit has none either, because its changes pay back together.
    """
    purchases = Purchases.of_design(design)
    if design.existing or not purchases.prices:
        return {}
    streams = {stream.key: stream for stream in design.problem.streams}
    offers = {key: _offers(purchases, stream) for key, stream in streams.items()}
    shift = Shift.of(design.problem)
    found = {}
    for exchanger in design.exchangers:
        if design.has_utility(exchanger):
            continue
        sides = ("hot", exchanger.hot), ("cold", exchanger.cold)
        avoided = net(_avoided(exchanger, streams[side], offers[side], shift) for side in sides)
        years = None
        if avoided > 0 and exchanger.cost is not None and design.costs.years is not None:
            years = exchanger.cost / design.costs.annuity / avoided
        found[exchanger.id] = Payback(avoided, years)
    return found


def _offers(purchases: Purchases, stream: Stream) -> dict[Utility, float]:
    """Return the yearly prices of the utilities that could serve a stream."""
    if stream.soft:
        return {}
    prices = {u: price for u, price in purchases.prices.items() if u.kind != stream.kind}
    offers = {}
    for utility, price in prices.items():
        pair = (stream.name, utility.name) if stream.kind == "hot" else (utility.name, stream.name)
        limit = utility.max_load
        is_full = limit is not None and purchases.paid[utility] >= (1 - NOISE) * limit
        if not is_full and pair not in purchases.problem.forbidden:
            offers[utility] = price
    return offers or prices


def _avoided(
    exchanger: Exchanger, stream: Stream, offers: dict[Utility, float], shift: Shift
) -> float:
    """Return what one side of an exchanger would cost in a year, if utilities served it."""
    if not offers:
        return 0.0
    # With this sign, a greater number is harder for a utility to reach, on either side.
    sign = 1 if stream.kind == "cold" else -1
    reach = {u: sign * u.t_supply - shift.contribution(u.segments[0]) for u in offers}
    cost = 0.0
    for one, other in pairwise(exchanger.profile):
        ends = [sign * getattr(corner, stream.kind) for corner in (one, other)]
        ahead = (part for part in stream.segments if sign * part.t_target >= max(ends) - _MARGIN)
        contribution = shift.contribution(next(ahead, stream.segments[-1]))
        low, high = sorted(end + contribution for end in ends)
        borders = sorted([low, high, *(t for t in reach.values() if low < t < high)])
        for start, stop in pairwise(borders):
            share = (stop - start) / (high - low) if high > low else 1.0
            able = [price for u, price in offers.items() if reach[u] >= stop - _MARGIN]
            cost += share * (other.heat - one.heat) * min(able, default=max(offers.values()))
    return cost
