"""The utility cost that each process exchanger avoids, and how soon that pays for it."""

from itertools import pairwise
from typing import NamedTuple

from hensnb.core.streams import Stream, Utility
from hensnb.networks.design import Design
from hensnb.networks.simulation import Exchanger
from hensnb.reports.purchases import Purchases, currency_of
from hensnb.reports.rounding import NOISE, estimate, net
from hensnb.reports.savings import SavingsLine
from hensnb.targeting.intervals import Shift

#: The degrees by which a utility may fall short of a temperature, and still reach it.
_MARGIN = 1e-6


class Payback(NamedTuple):
    """The cost avoided in a year. ``years`` is None with no upfront cost, or if none is avoided."""

    avoided: float
    years: float | None


def paybacks(design: Design) -> dict[str, Payback]:
    """Return the figures of each process exchanger by its tag, or none if nothing has a price.

    A retrofit has none either, because its changes pay back together.
    """
    purchases = Purchases.of(design)
    assert purchases
    if design.existing or not purchases.yearly_prices():
        return {}
    streams = {(str(stream.kind), stream.name): stream for stream in design.problem.streams}
    offers = {key: _offers(purchases, stream) for key, stream in streams.items()}
    shift = Shift.of(design.problem)
    found = {}
    for exchanger in design.exchangers:
        sides = ("hot", exchanger.hot), ("cold", exchanger.cold)
        if not all(side in streams for side in sides):
            continue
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
    prices = {u: price for u, price in purchases.yearly_prices().items() if u.kind != stream.kind}
    offers = {}
    for utility, price in prices.items():
        pair = (stream.name, utility.name) if stream.kind == "hot" else (utility.name, stream.name)
        limit = utility.max_load
        is_full = limit is not None and purchases.loads[utility] >= (1 - NOISE) * limit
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


def method_in_words(design: Design, lines: list[SavingsLine]) -> list[str]:
    """Say how the figures are worked out, and how they compare with the whole saving."""
    found = paybacks(design)
    if not found:
        return []
    purchases = Purchases.of(design)
    assert purchases
    problem, currency = design.problem, currency_of(design.problem)
    prices = purchases.yearly_prices()
    saving = next(line.value for line in lines if line.is_saving)
    method = [
        "The cost avoided is what utilities would cost to do a process exchanger's heating and its "
        "cooling. Each degree is priced at the cheapest listed utility whose supply temperature "
        "reaches it with the least approach, or at the most expensive if none does."
    ]
    if problem.forbidden or any(utility.max_load is not None for utility in prices):
        method.append("A utility that is forbidden there, or fully used, is the last choice.")
    if len(prices) < len(problem.utilities):
        method.append("A utility with no price is not counted.")
    if any(stream.soft for stream in problem.streams):
        method.append("Nothing is avoided on the side of a soft stream.")
    if any(payback.years is not None for payback in found.values()):
        method.append(
            "The payback is the exchanger's own investment divided by the cost that it avoids, "
            "with the rest of the network unchanged."
        )
    total = net(payback.avoided for payback in found.values())
    comparison = [f"The exchangers avoid {estimate(total, currency)} a year in all."]
    if saving is not None and purchases.has_present_use:
        comparison.append("That is not the saving a year, which is against the present use.")
    elif saving is not None and estimate(saving) != estimate(total):
        comparison.append(
            f"That differs from the saving of {estimate(saving, currency)}, which shares out the "
            "utilities over the whole plant at once, within their ranges and limits."
        )
    yearly = design.capital_cost if design.costs.years else None
    if yearly and saving is not None and saving > 0 and not purchases.has_present_use:
        years = estimate(yearly / design.costs.annuity / saving, "years")
        comparison.append(
            f"Against no heat recovery at all, the whole network would pay back in {years}."
        )
    return [" ".join(method), " ".join(comparison)]
