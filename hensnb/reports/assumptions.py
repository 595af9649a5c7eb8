"""How a network was found and what it rests on, in sentences that follow from the network."""

import re
from dataclasses import replace

from hensnb.core import Costs, Problem, Solution, Stream
from hensnb.core.display import amount, balanced, counted, money
from hensnb.core.problem import Caution, is_assumed
from hensnb.io.wording import in_words
from hensnb.reports.purchases import Purchases, currency_of
from hensnb.reports.tables import film_unit
from hensnb.synthesis.existing import ExistingNetwork
from hensnb.synthesis.limits import DesignLimits, past_range
from hensnb.synthesis.network import Design

#: The words by which a design's notes tell of something that its input did not give.
_ASSUMES = re.compile(
    r"\b(taken (to|as|for)|To reconcile|No area is given|no interest rate|spends)\b"
)


def origin_in_words(network: Design | Solution) -> list[str]:
    if isinstance(network, Solution):
        return [f"{network!r}.", f"Lower bound: {network.bound_source}."]
    if not network.searched and network.existing:
        if ExistingNetwork.of(network) == network.existing:
            return ["This is the network that the plant has today."]
        return ["This is the plant's own network, changed by hand."]
    if not network.searched:
        return ["This network was put together or changed by hand.", *_bound(network)]
    aim = "the fewest exchangers at the least utility cost, and then the fewest splits"
    if network.objective == "cost":
        aim = "the least total annual cost. That cost is not proved least"
    if network.existing:
        aim = "the changes that give the least annual cost. That cost is not proved least"
    ending = ", and was stopped early." if network.stopped == "interrupted" else "."
    return [
        f"The search sought {aim}.",
        f"It made {network.moves:,} moves in {network.seconds:.1f} s{ending}",
        *_bound(network),
    ]


def _bound(design: Design) -> list[str]:
    if design.objective != "exchangers" or design.energy_penalty != 0:
        return []
    verdict = "The count is optimal: no" if design.optimal else "No"
    least = counted(design.lower_bound, "exchanger")
    return [f"{verdict} network at the targets has fewer than {least} ({design.bound_source})."]


def basis_of_the_money(purchases: Purchases) -> list[str]:
    """Return all that was assumed and affects a cost or a saving. It stands on the first page."""
    problem, design, costs = purchases.problem, purchases.design, purchases.costs
    notes = [in_words(note) for note in problem.notes if isinstance(note, Caution)]
    notes.append(_approach(problem, design))
    prices = purchases.prices
    if any(map(costs.is_hourly, prices)):
        notes.append(purchases.hours_remark)
    notes.append(costs.period_note(list(prices)))
    for utility in (use.utility for use in purchases.uses if use.load):
        if is_assumed(utility):
            temperature = amount(utility.t_supply, problem.temperature_unit)
            notes.append(
                f"No {utility.kind} utility is listed, so one is assumed at {temperature}."
            )
        elif not utility.is_priced:
            notes.append(f"{utility.name} has no price.")
    notes += _glides(purchases)
    if design:
        notes += [in_words(note) for note in design.notes if _ASSUMES.search(note)]
        notes += [*_law(design), *_omissions(design)]
    return list(dict.fromkeys(filter(None, notes)))


def _glides(purchases: Purchases) -> list[str]:
    """Say how each gliding utility is paid for, where that matters."""
    degrees = purchases.problem.temperature_unit
    notes = []
    for utility, load, _, t_return in purchases.uses:
        if not (load and utility.glide) or purchases.problem.convention == "paper":
            continue
        whole = f"from {utility.t_supply:,g} to {amount(utility.t_target, degrees)}"
        if utility.least_part == 1:
            notes.append(f"{utility.name} runs all the way {whole} in each exchanger.")
        elif utility.cost < 0:
            notes.append(f"{utility.name} earns its credit on the heat exchanged.")
        elif utility.loop:
            notes.append(f"{utility.name} is a loop, and pays only for the heat exchanged.")
        elif abs((t_return or 0) - utility.t_target) > 1e-6:
            notes.append(
                f"The price of {utility.name} is for its whole glide, {whole}, so the part that "
                "goes unused is paid for too. A closed circuit is marked as a Loop."
            )
    return notes


def assumptions(purchases: Purchases) -> list[str]:
    """Return the assumptions that are not in `basis_of_the_money`."""
    problem, design = purchases.problem, purchases.design
    notes: list[str] = []
    notes += [f"{hot} may not exchange heat with {cold}." for hot, cold in problem.forbidden]
    notes += [f"{hot} must exchange heat with {cold}." for hot, cold in problem.required]
    notes += [
        f"{s.name} is soft: it may end short of its target of "
        f"{amount(s.t_target, problem.temperature_unit)}, and needs no utility."
        for s in problem.streams
        if s.soft
    ]
    if design:
        notes += _limits(design)
        notes += [text for stream in problem.streams for text in _own_limits(stream, problem)]
        notes.append(_exchanger_type(design))
        notes.append("CP is constant in each segment of a stream, and there is no pressure drop.")
        said = design.warnings
        notes += [note for note in design.notes if note not in said]
    else:
        notes += purchases.targets().notes_without_vented
    if not (problem.heat_unit and problem.temperature_unit):
        notes.append("Where a number has no unit, the stream table gave none.")
    said_first = basis_of_the_money(purchases)
    return [note for note in dict.fromkeys(notes) if note not in said_first]


def has_own_contributions(problem: Problem) -> bool:
    return any(p.dt_contribution is not None for row in problem.members for p in row.segments)


def _approach(problem: Problem, design: Design | None) -> str:
    unit = problem.temperature_unit
    if problem.dt_min is None:
        text = "The least approach allowed is the sum of the two sides' ΔT contributions."
    else:
        text = f"The least approach allowed, ΔTmin, is {amount(problem.dt_min, unit)}."
        if has_own_contributions(problem):
            text += " A ΔT contribution in the tables takes the place of half of that."
    if design and design.exchangers:
        closest = min(exchanger.approach for exchanger in design.exchangers)
        text += f" The closest in this network is {balanced(round(closest, 5), unit)}."
    return text


def _limits(design: Design) -> list[str]:
    limits = design.limits or DesignLimits()
    notes = []
    if not limits.splits:
        notes.append(f"{'New' if design.existing else 'Stream'} splits were forbidden.")
    elif limits.overshoot:
        notes.append("A branch was allowed to pass its stream's target before it mixes again.")
    if design.splits and not any(past_range(design)):
        text = "No branch goes outside the range from its stream's supply to its target"
        if any(stream.stated_limit is not None for stream in design.problem.streams):
            text += ", or to the limit that the stream states"
        notes.append(f"{text}.")
    if limits.min_load:
        least = amount(limits.min_load, design.problem.heat_unit)
        notes.append(f"No exchanger may have a load under {least}.")
    if limits.min_share and limits.splits:
        notes.append(f"No branch may have under {100 * limits.min_share:g}% of its stream's flow.")
    if not design.existing and design.limits and None in (limits.min_load, limits.min_share):
        notes.append("Tiny exchangers and branches are avoided, for up to 1% of the utility cost.")
    if design.existing and design.limits:
        notes.append("What is outside a limit today, or under ΔTmin, may stay so, but no worse.")
    return notes


def _own_limits(stream: Stream, problem: Problem) -> list[str]:
    notes = [
        f"No part of {stream.name} may be {word} than {amount(limit, problem.temperature_unit)}."
        for word, limit in (("hotter", stream.max_temperature), ("colder", stream.min_temperature))
        if limit is not None
    ]
    if stream.max_branches == 1:
        notes.append(f"{stream.name} may not split.")
    elif stream.max_branches:
        branches = counted(stream.max_branches, "branch", "branches")
        notes.append(f"{stream.name} may have at most {branches} side by side.")
    return notes


def _exchanger_type(design: Design) -> str:
    costs = design.costs
    if not costs.shells:
        others = (
            f", apart from the 1-2 shells of {', '.join(design.shells)}" if design.shells else ""
        )
        return f"Exchangers are counter-current{others}."
    size = f", and none over {amount(costs.max_shell_area, 'm²')}" if costs.max_shell_area else ""
    return (
        "Exchangers are 1-2 shell-and-tube units. Each has the fewest shells in series with a "
        f"correction factor F of at least {costs.shell_limits[0]:g}{size}. Its area is that of all "
        "its shells."
    )


def _omissions(design: Design) -> list[str]:
    notes = []
    if design.costs.split:
        price = money(design.costs.split, currency_of(design.problem))
        notes.append(f"Each split costs {price} {_when_paid(design.costs)}.")
    if design.existing and design.costs.repipe is not None:
        price = money(design.costs.repipe, currency_of(design.problem))
        notes.append(f"Moving an exchanger costs {price} {_when_paid(design.costs)}.")
    if design.existing and design.costs.cleaning is not None:
        price = money(design.costs.cleaning, currency_of(design.problem))
        notes.append(f"Keeping an exchanger clean costs {price} a year.")
    if design.existing and design.existing.works_as_new:
        notes.append("Installed area is taken to work at the overall coefficient of a new one.")
    elif design.existing:
        notes.append(
            "An installed exchanger keeps the overall coefficient that it shows today, also in any "
            "added area, unless it is cleaned. A new one is clean. Bypasses cost nothing."
        )
    if design.capital_cost is not None:
        others = "other " if design.costs.split else ""
        notes.append(f"No {others}pipes, pumps or controls are costed.")
    return notes


def _when_paid(costs: Costs) -> str:
    return "a year" if costs.years is None else "to buy and install"


def _law(design: Design) -> list[str]:
    """Return a sentence for the cost law, and for each kind of exchanger that has its own."""
    problem, costs = design.problem, design.costs
    laws = {"An exchanger": costs, "A heater": costs.heaters, "A cooler": costs.coolers}
    laws |= {f"An exchanger of {hot} with {cold}": own for (hot, cold), own in costs.pairs.items()}
    if design.existing:
        laws["An addition"] = costs.added_area or replace(costs, u=None)
    currency = currency_of(problem)
    sentences = []
    for subject, own in laws.items():
        if own is None:
            continue
        # A number that this kind of exchanger lacks comes from the general law.
        fixed = costs.fixed if own.fixed is None else own.fixed
        area = costs.area if own.area is None else own.area
        exponent = costs.exponent if own.exponent is None else own.exponent
        has_own_law = (own.fixed, own.area, own.exponent) != (None, None, None)
        if has_own_law and fixed is not None and area is not None and exponent is not None:
            priced = (
                f"In {subject[0].lower()}{subject[1:]}, each shell" if costs.shells else subject
            )
            sentences.append(
                f"{priced} of A m² costs {money(fixed, currency)} + {amount(area, currency)} × "
                f"A^{exponent:g} {_when_paid(costs)}."
            )
        if own.u:
            unit, size = problem.film_quote or (film_unit(problem), 1.0)
            sentences.append(f"{subject} has an overall U of {amount(own.u / size, unit)}.")
    return sentences
