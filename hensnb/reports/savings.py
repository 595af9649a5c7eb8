"""What a network saves and costs, as the lines that open its report and its summary."""

from typing import NamedTuple

from hensnb.core import NEGLIGIBLE, Solution, Utility
from hensnb.core.display import amount, balanced, counted, early_returns, estimate
from hensnb.core.questions import advice, for_audience
from hensnb.errors import InputError
from hensnb.io.wording import OBJECTIVES
from hensnb.reports.purchases import NOISE, Purchases, currency_of, net, paybacks, without_recovery
from hensnb.retrofitting.energy import yearly_mwh
from hensnb.synthesis.network import Design

_SERVICES = {"hot": "heating", "cold": "cooling"}
#: The share by which a present use may exceed the streams' need, to allow for rounding.
_ROUNDING = 0.02


class SavingsLine(NamedTuple):
    """One figure. ``value`` is None where the remark says why there is none."""

    label: str
    value: float | None
    unit: str = ""
    remark: str = ""
    #: Whether this is the main saving: of money, or of heating if there are no prices.
    is_saving: bool = False
    #: False for a count, and for a result of the heat balance.
    is_estimate: bool = True
    #: False for a figure against no heat recovery at all, which no real plant would save.
    is_headline: bool = True

    @property
    def figure(self) -> str:
        """The rounded value with its unit."""
        if self.value is None:
            return "no figure"
        if self.is_estimate:
            return estimate(self.value, self.unit)
        return balanced(self.value, self.unit)

    def __str__(self) -> str:
        return f"{self.label}: {self.figure}. {self.remark}".rstrip()


def savings_lines(
    network: Design | Solution, purchases: Purchases | None = None
) -> list[SavingsLine]:
    """Return the figures that a plant manager asks for, in order. Interval heats have none.

    A caller that has the network's `Purchases` can pass them, so that they are not found again.
    """
    purchases = purchases or Purchases.of(network)
    if purchases is None:
        return []
    saved, comparison = _saved_loads(purchases)
    if purchases.prices:
        saving = _money_saved(purchases, saved, comparison)
    else:
        saving = _heating_saved(purchases, saved, comparison)
    objection = _excess_of_present_use(purchases)
    if objection:
        saving = saving._replace(value=None, remark=objection)
    lines = [
        _recovered(purchases, network),
        *_bought(purchases),
        *_vented(purchases),
        _exchangers(network),
        *_utility_cost(purchases),
    ]
    compared = [saving._replace(is_saving=True)]
    if purchases.has_present_use:
        lines.append(compared.pop())
    if isinstance(network, Design):
        lines += _investment(network)
        lines += _payback(network, purchases, saving.value if purchases.prices else None)
        if network.objective == "cost":
            lines = _annual_cost(network) + lines
        else:
            lines += _annual_cost(network)
    if not objection:
        compared += _carbon(purchases, saved)
    if not purchases.has_present_use:
        compared = [line._replace(is_headline=False) for line in compared]
    return lines + compared


def _utility_cost(purchases: Purchases) -> list[SavingsLine]:
    prices = purchases.prices
    used = {utility: paid for utility, paid in purchases.paid.items() if paid}
    if not prices or used.keys() - prices.keys():
        return []
    cost = net(prices[utility] * paid for utility, paid in used.items())
    remarks = early_returns(purchases.uses, purchases.problem)
    if not purchases.has_present_use:
        remarks.append("A saving needs each utility's Present load.")
    return [
        SavingsLine("Utilities a year", cost, currency_of(purchases.problem), " ".join(remarks))
    ]


def _heat_line(purchases: Purchases, label: str, heat: float, remark: str) -> SavingsLine:
    return SavingsLine(label, heat, purchases.heat_unit, remark, is_estimate=False)


def _recovered(purchases: Purchases, network: Design | Solution) -> SavingsLine:
    problem = purchases.problem
    process = {stream.key for stream in problem.streams}
    rows = network.to_frame().rename(columns={"heat": "load"})[["hot", "cold", "load"]]
    taken = [(c, q) for h, c, q in rows.to_numpy() if {("hot", h), ("cold", c)} <= process]
    recovered = float(sum(load for _, load in taken))
    firm = {s.name: s.duty for s in problem.streams if s.kind == "cold" and not s.soft}
    needed = sum(firm.values())
    to_soft = sum(load for name, load in taken if name not in firm)
    remarks = []
    if to_soft:
        remarks.append(f"Soft streams take {purchases.heat(to_soft)} of it.")
    if needed:
        remarks.append(
            f"{'The rest' if to_soft else 'That'} is {(recovered - to_soft) / needed:z.0%} of the "
            "heat that the cold streams need."
        )
    return _heat_line(purchases, "Heat recovered", recovered, " ".join(remarks))


def _vented(purchases: Purchases) -> list[SavingsLine]:
    problem = purchases.problem
    lines = []
    for kind, label in (("hot", "Heat vented"), ("cold", "Heat not taken")):
        ends = [end for end in purchases.vented if end.stream.kind == kind]
        if ends:
            remark = " ".join([*(end.in_words(problem) for end in ends), "That takes no utility."])
            lines.append(_heat_line(purchases, label, sum(end.heat for end in ends), remark))
    return lines


def _bought(purchases: Purchases) -> list[SavingsLine]:
    lines = []
    for kind, service in _SERVICES.items():
        used = {u.name: load for u, load, *_ in purchases.uses if u.kind == kind and load}
        parts = "; ".join(f"{name}: {purchases.heat(load)}" for name, load in used.items())
        label = f"{service.capitalize()} still bought"
        remark = f"{parts}." if parts else ""
        if kind == "hot" and parts:
            remark += _above_target(purchases, sum(used.values()))
        lines.append(_heat_line(purchases, label, sum(used.values(), 0.0), remark))
    return lines


def _above_target(purchases: Purchases, heating: float) -> str:
    """Return a sentence to add, if the heating is above the energy target."""
    try:
        least = purchases.targets().hot_utility
    except InputError:  # a design made by hand may have prices that cannot be compared
        return ""
    if heating - least <= NOISE * sum(stream.duty for stream in purchases.problem.streams):
        return ""
    return f" That is {purchases.heat(heating - least)} above the energy target."


def _exchangers(network: Design | Solution) -> SavingsLine:
    if isinstance(network, Solution):
        remark = (
            f"These units make {counted(network.matches, 'match', 'matches')}, with heaters and "
            "coolers. Their order is not yet designed, which may change the number."
        )
        return SavingsLine("Exchangers", network.units, "", remark, is_estimate=False)
    splits = counted(network.splits, "stream split") if network.splits else "no stream splits"
    if len(network.shells) == network.count:
        shells = counted(sum(own.number for own in network.shells.values()), "shell")
        splits = f"{shells}{' and' if network.area is None else ','} {splits}"
    remark = f"Heaters and coolers count too. The network has {splits}"
    area = "" if network.area is None else f" and {estimate(network.area, 'm²')} of area"
    return SavingsLine("Exchangers", network.count, "", f"{remark}{area}.", is_estimate=False)


def _saved_loads(purchases: Purchases) -> tuple[dict[Utility, float], str]:
    """Return the load saved on each utility that can be compared, and the baseline in words."""
    kinds = {u.kind for u in purchases.paid if u.present_load is not None}
    if kinds:
        before = {u: u.present_load or 0.0 for u in purchases.paid if u.kind in kinds}
        opening = "This is against the plant's present use"
        if purchases.design and purchases.design.existing:
            opening = "This is against the plant as it is today"
        ending = "".join(
            f" No present use of {service} was given, so {service} is not counted."
            for kind, service in _SERVICES.items()
            if kind not in kinds
        )
    else:
        before, beyond = without_recovery(purchases.problem, list(purchases.paid))
        opening = "This is against no heat recovery at all"
        ending = " A plant that already recovers heat will save less."
        if any(stream.soft for stream in purchases.problem.streams):
            ending = f" Soft streams need no utility there either.{ending}"
        if beyond > NOISE * sum(before.values()):
            ending = (
                f" Of that, {purchases.heat(beyond)} is out of the utilities' reach, "
                f"and is counted on the most expensive one.{ending}"
            )
    totals = [
        f"{purchases.heat(sum(q for u, q in before.items() if u.kind == kind))} of {service}"
        for kind, service in _SERVICES.items()
        if any(u.kind == kind for u in before)
    ]
    if not totals:
        return {}, "The plant has no utility, so there is nothing to compare with."
    uses = [*purchases.uses, *(purchases.design.present_use if purchases.design else ())]
    if any(use.paid > use.load for use in uses):
        ending = f" That is the heat paid for.{ending}"
    noise = NEGLIGIBLE * sum(stream.duty for stream in purchases.problem.streams)
    changes = {u: net([load, -purchases.paid[u]]) for u, load in before.items()}
    saved = {u: change for u, change in changes.items() if abs(change) > noise}
    return saved, f"{opening}: {' and '.join(totals)}.{ending}"


def _excess_of_present_use(purchases: Purchases) -> str:
    """Return why no saving is given, if the present use exceeds what the streams need."""
    if purchases.design and purchases.design.existing:
        return ""
    for kind, service in _SERVICES.items():
        present = sum(u.present_load or 0 for u in purchases.paid if u.kind == kind)
        needed = sum(stream.duty for stream in purchases.problem.streams if stream.kind != kind)
        if present > needed:  # a flow that returns sooner is paid for more than its load
            alone, _ = without_recovery(purchases.problem, list(purchases.paid))
            needed = max(needed, sum(paid for u, paid in alone.items() if u.kind == kind))
        if present > (1 + _ROUNDING) * needed:
            return (
                f"The present {service} is given as {purchases.heat(present)}, but these streams "
                f"need only {purchases.heat(needed)} in all. Check the present loads and their "
                "unit, and give only what serves these streams."
            )
    return ""


def _heating_saved(
    purchases: Purchases, saved: dict[Utility, float], comparison: str
) -> SavingsLine:
    """Return the saving as heat, for a plant with no price that gives a yearly cost."""
    heating = net(load for u, load in saved.items() if u.kind == "hot")
    priced = [u for u in purchases.paid if u.is_priced]
    why = f"The {purchases.costs.price_gap(priced[0])}." if priced else "No prices were given."
    energy = yearly_mwh(purchases.problem, purchases.costs, heating)
    if energy is None:
        return _heat_line(purchases, "Heating saved", heating, f"{comparison} {why}")
    return SavingsLine(
        "Heating saved a year", energy, "MWh", f"{comparison} {purchases.hours_remark} {why}"
    )


def _money_saved(purchases: Purchases, saved: dict[Utility, float], comparison: str) -> SavingsLine:
    label, prices = "Saving a year", purchases.prices
    increased = [u.name for u, load in saved.items() if u not in prices and load < 0]
    if increased:
        why = (
            f"The network takes more of {' and '.join(increased)} than before, and no price is "
            "given for that. Give one, or 0 if it is free."
        )
        return SavingsLine(label, None, "", why)
    remarks = [comparison, purchases.costs.period_note(list(prices))]
    if any(purchases.costs.is_hourly(utility) for utility in prices):
        remarks.append(purchases.hours_remark)
    remarks += [f"{u.name} has no price, and is not counted." for u in saved if u not in prices]
    value = net(load * prices.get(u, 0) for u, load in saved.items())
    currency = currency_of(purchases.problem)
    return SavingsLine(label, value, currency, " ".join(filter(None, remarks)))


def _investment(design: Design) -> list[SavingsLine]:
    yearly = design.capital_cost
    costs = design.costs
    currency = currency_of(design.problem)
    if yearly is None:
        return []
    remarks = ["Every exchanger is counted as new."]
    splits = counted(design.splits, "split")
    if design.existing:
        remarks = ["Only the changes and the added area are counted. What is installed is free."]
        splits = counted(sum(c.kind == "new split" for c in design.changes), "new split")
    if design.split_cost:
        of_splits = estimate(design.split_cost / costs.annuity, currency)
        remarks.append(f"The sum includes {of_splits} for {splits}.")
    if costs.years is None:
        remarks.append("A payback needs an upfront cost law, with an interest rate and a life.")
        label = "Changes' cost a year" if design.existing else "Exchangers' cost a year"
        return [SavingsLine(label, yearly, currency, " ".join(remarks))]
    remarks.append(
        f"Over {amount(costs.years, 'years')} at {100 * (costs.interest or 0):g}%, the investment "
        f"costs {estimate(yearly, currency)} a year."
    )
    return [SavingsLine("Investment", design.investment, currency, " ".join(remarks))]


def _payback(design: Design, purchases: Purchases, saving: float | None) -> list[SavingsLine]:
    if not design.investment or not design.costs.years or saving is None:
        return []
    saving -= design.cleaning_cost or 0
    if saving <= 0:
        never = "The network saves nothing, so it never pays back."
        return [SavingsLine("Payback", None, "", never)]
    if not purchases.has_present_use:
        why = "It needs the plant's present use. Give each utility's Present load."
        return [SavingsLine("Payback", None, "", why)]
    less = ", less the cost of cleaning" if design.cleaning_cost else ""
    how = f"This is the investment divided by the saving a year{less}."
    return [SavingsLine("Payback", design.investment / saving, "years", how)]


def _annual_cost(design: Design) -> list[SavingsLine]:
    utilities, total = design.utility_cost, design.total_annual_cost
    if utilities is None or total is None:
        return []
    currency = currency_of(design.problem)
    equipment = "exchangers and splits" if design.split_cost else "exchangers"
    if design.existing:
        equipment = "the changes"
    remark = (
        f"Utilities cost {estimate(utilities, currency)} a year, and {equipment} "
        f"{estimate(total - utilities, currency)}."
    )
    if design.searched and design.objective != "cost":
        remark += " The search sought the fewest exchangers at the targets, and not the least cost."
        objective = for_audience(advice(objective="cost"), f"“{OBJECTIVES['cost']}”")
        remark += f" With {objective}, the network may be much cheaper."
    return [SavingsLine("Total annual cost", total, currency, remark)]


def _carbon(purchases: Purchases, saved: dict[Utility, float]) -> list[SavingsLine]:
    if all(utility.emission_factor is None for utility in purchases.paid):
        return []
    weighted = net(q * (u.emission_factor or 0) for u, q in saved.items())
    kilograms = yearly_mwh(purchases.problem, purchases.costs, weighted)
    if kilograms is None:
        return [SavingsLine("CO₂ saved a year", None, "", "It needs a unit for the streams' heat.")]
    remarks = ["This has the same baseline as the saving.", purchases.hours_remark]
    remarks += [
        f"{u.name} has no emission factor, and is not counted."
        for u in saved
        if u.emission_factor is None
    ]
    return [SavingsLine("CO₂ saved a year", kilograms / 1000, "t", " ".join(remarks))]


def method_in_words(design: Design, lines: list[SavingsLine]) -> list[str]:
    """Say how the exchangers' paybacks are worked out, and how they compare with the saving."""
    found = paybacks(design)
    if not found:
        return []
    purchases = Purchases.of_design(design)
    problem, currency, prices = design.problem, currency_of(design.problem), purchases.prices
    saving = next(line.value for line in lines if line.is_saving)
    method = [
        "The cost avoided is what utilities would cost to do a process exchanger's heating and its "
        "cooling. Each degree is priced at the cheapest listed utility whose supply temperature "
        "reaches it with the least approach, or at the most expensive if none does. Any glide that "
        "would go unused is not counted."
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
    upfront = design.investment if design.costs.years else None
    if upfront and saving is not None and saving > 0 and not purchases.has_present_use:
        years = estimate(upfront / saving, "years")
        comparison.append(
            f"Against no heat recovery at all, the whole network would pay back in {years}."
        )
    return [" ".join(method), " ".join(comparison)]
