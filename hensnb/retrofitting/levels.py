"""The heaters and coolers that use a utility where a cheaper one would do."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from hensnb.core.streams import Utility
from hensnb.networks.design import Design
from hensnb.networks.paths import by_stream
from hensnb.networks.simulation import (
    APPROACH_TOLERANCE,
    Duty,
    Passage,
    default_contribution,
    passages_of,
    zones_of,
)
from hensnb.retrofitting.energy import yearly_prices

#: Less than this share of an exchanger's load is not worth a row.
_LEAST_SHARE = 1e-4


class CheaperLevel(NamedTuple):
    """The heat of one heater or cooler that a cheaper utility could take over, and the saving."""

    id: str
    utility: str
    cheaper: str
    heat: float
    saving: float


def cheaper_levels(design: Design) -> Iterator[CheaperLevel]:
    """Yield what cheaper utilities could do upstream of each heater and cooler, in their limits."""
    problem = design.problem
    prices = yearly_prices(problem, design.costs)
    spare = {
        utility: math.inf if utility.max_load is None else utility.max_load - load
        for utility, load in zip(problem.utilities, design.utility_loads, strict=True)
    }
    duties = [Duty(*e[:4]) for e in design.exchangers]
    passages = passages_of(problem, duties, by_stream(problem, design.paths))
    for duty in duties:
        used, served = passages[duty.id]
        if isinstance(served.member, Utility):
            used, served = served, used
        utility = used.member
        if not isinstance(utility, Utility) or utility not in prices:
            continue
        done = 0.0  # the share of the load that has been taken over, from the stream's inlet
        for other in sorted(prices, key=prices.__getitem__):
            pair = (other.name, duty.cold) if other.kind == "hot" else (duty.hot, other.name)
            is_cheaper = other.kind == utility.kind and prices[other] < prices[utility]
            if not is_cheaper or pair in problem.forbidden:
                continue
            most = min(1.0, done + spare[other] / duty.load)
            share = _reach(other, served, done, most, default_contribution(problem)) - done
            if share > _LEAST_SHARE:
                heat = float(f"{share * duty.load:.6g}")
                saving = heat * (prices[utility] - prices[other])
                yield CheaperLevel(duty.id, utility.name, other.name, heat, saving)
                done += share
                spare[other] -= heat


def _reach(utility: Utility, served: Passage, start: float, most: float, half: float) -> float:
    """Return the share of a passage, from the stream's inlet, up to which a utility can serve."""

    def serves(end: float) -> bool:
        if utility.kind == "hot":
            sides = Passage(utility, 1, 0), Passage(served.member, served.at(start), served.at(end))
        else:
            stream = Passage(served.member, served.at(1 - end), served.at(1 - start))
            sides = stream, Passage(utility, 0, 1)
        return all(zone.shortfall <= APPROACH_TOLERANCE for zone in zones_of(1.0, *sides, half))

    if most <= start or serves(most):
        return most
    low, high = start, most
    for _ in range(30):  # to a billionth of the passage
        middle = (low + high) / 2
        if serves(middle):
            low = middle
        else:
            high = middle
    return low
