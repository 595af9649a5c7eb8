"""What a network saves and costs, as the lines that open its report and its summary."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from hensnb.core.costs import USUAL_HOURS, Costs
from hensnb.core.display import amount, counted, money
from hensnb.core.problem import Problem
from hensnb.core.solution import Solution
from hensnb.core.streams import Utility
from hensnb.networks.design import Design
from hensnb.tables.units import compound
from hensnb.targeting.baseline import without_recovery
from hensnb.targeting.conversion import as_targets
from hensnb.targeting.result import Targets

_SERVICES = {"hot": "heating", "cold": "cooling"}
#: The share by which a present use may exceed the streams' need, to allow for rounding.
_ROUNDING = 0.02
_NO_UNIT = "heat units"


def _rounded(value: float, unit: str) -> str:
    """Return a value with its unit, rounded as far as it can be trusted."""
    return money(value if abs(value) >= 1000 else float(f"{value:.3g}"), unit)


class SavingsLine(NamedTuple):
    """One figure. ``value`` is None where the remark says why there is none."""

    label: str
    value: float | None
    unit: str = ""
    remark: str = ""
    #: Whether this is the main saving: of money, or of heating if there are no prices.
    is_saving: bool = False

    @property
    def figure(self) -> str:
        """The rounded value with its unit."""
        return "no figure" if self.value is None else _rounded(self.value, self.unit)

    def __str__(self) -> str:
        return f"{self.label}: {self.figure}. {self.remark}".rstrip()


@dataclass(frozen=True)
class Purchases:
    """What a network buys: the load of each listed or assumed utility."""

    problem: Problem
    loads: dict[Utility, float]
    costs: Costs
    #: The targets that gave a solution's loads. A design has loads of its own, and None here.
    known_targets: Targets | None = None

    @classmethod
    def of(cls, network: Design | Solution) -> "Purchases | None":
        """Return None for a solution that has no stream table."""
        if isinstance(network, Design):
            loads = dict(zip(network.problem.utilities, network.utility_loads, strict=True))
            return cls(network.problem, loads, network.costs)
        if network.instance.problem is None:
            return None
        targets = as_targets(network.instance.problem)
        loads = dict(zip(targets.utilities, targets.loads, strict=True))
        return cls(targets.problem, loads, Costs(), targets)

    def targets(self) -> Targets:
        """Return the problem's targets, and work them out only if they are not yet known."""
        return as_targets(self.known_targets or self.problem)

    @property
    def hours(self) -> float:
        return self.costs.hours or USUAL_HOURS

    @property
    def hours_remark(self) -> str:
        year = f"A year of {self.hours:,g} running hours"
        if self.costs.hours:
            return f"{year} is taken."
        return f"{year} is assumed, because no hours were given."

    def yearly_price(self, utility: Utility) -> float | None:
        costs = replace(self.costs, hours=self.hours) if utility.cost_per == "hour" else self.costs
        return costs.yearly_price(utility)

    def yearly_mwh(self, load: float) -> float | None:
        """Return a load's energy in a year, if its unit is known."""
        unit = compound(self.problem.heat_unit) if self.problem.heat_unit else None
        if not unit or not unit.measures("W"):
            return None
        return load * unit.one.m_as("MW") * self.hours

    def heat(self, load: float) -> str:
        return _rounded(load, self.problem.heat_unit or _NO_UNIT)


def savings_lines(
    network: Design | Solution, purchases: Purchases | None = None
) -> list[SavingsLine]:
    """Return the figures that a plant manager asks for, in order. Interval heats have none.

    A caller that has the network's `Purchases` can pass them, so that they are not found again.
    """
    if purchases is None:
        purchases = Purchases.of(network)
    if purchases is None:
        return []
    saved, comparison = _saved_loads(purchases)
    prices = _yearly_prices(purchases)
    if prices:
        saving = _money_saved(purchases, saved, prices, comparison)
    else:
        saving = _heating_saved(purchases, saved, comparison)
    objection = _excess_of_present_use(purchases)
    if objection:
        saving = saving._replace(value=None, remark=objection)
    lines = [*_energy(purchases, network), _exchangers(network), saving._replace(is_saving=True)]
    if isinstance(network, Design):
        lines += _investment(network, saving.value if prices else None)
    if not objection:
        lines += _carbon(purchases, saved)
    return lines


def _energy(purchases: Purchases, network: Design | Solution) -> list[SavingsLine]:
    problem = purchases.problem
    unit = problem.heat_unit or _NO_UNIT
    process = {(stream.kind, stream.name) for stream in problem.streams}
    rows = network.to_frame().rename(columns={"heat": "load"})[["hot", "cold", "load"]]
    recovered = sum(q for h, c, q in rows.to_numpy() if {("hot", h), ("cold", c)} <= process)
    needed = sum(stream.duty for stream in problem.streams if stream.kind == "cold")
    share = ""
    if needed:
        share = f"That is {recovered / needed:.0%} of the heat that the cold streams need."
    lines = [SavingsLine("Heat recovered", float(recovered), unit, share)]
    for kind, service in _SERVICES.items():
        used = {u.name: load for u, load in purchases.loads.items() if u.kind == kind and load}
        parts = "; ".join(f"{name}: {purchases.heat(load)}" for name, load in used.items())
        label = f"{service.capitalize()} still bought"
        remark = f"{parts}." if parts else ""
        lines.append(SavingsLine(label, sum(used.values(), 0.0), unit, remark))
    return lines


def _exchangers(network: Design | Solution) -> SavingsLine:
    if isinstance(network, Solution):
        remark = (
            f"These units make {counted(network.matches, 'match', 'matches')}, with heaters and "
            "coolers. Their order is not yet designed, which may change the number."
        )
        return SavingsLine("Exchangers", network.units, "", remark)
    splits = counted(network.splits, "stream split")
    remark = f"Heaters and coolers count too. The network has {splits}"
    area = "" if network.area is None else f" and {_rounded(network.area, 'm²')} of area"
    return SavingsLine("Exchangers", network.count, "", f"{remark}{area}.")


def _saved_loads(purchases: Purchases) -> tuple[dict[Utility, float], str]:
    """Return the load saved on each utility that can be compared, and the baseline in words."""
    kinds = {u.kind for u in purchases.loads if u.present_load is not None}
    if kinds:
        before = {u: u.present_load or 0.0 for u in purchases.loads if u.kind in kinds}
        opening = "This is against the plant's present use"
        ending = "".join(
            f" No present use of {service} was given, so {service} is not counted."
            for kind, service in _SERVICES.items()
            if kind not in kinds
        )
    else:
        baseline = without_recovery(purchases.problem, list(purchases.loads))
        before = dict(zip(purchases.loads, baseline.loads, strict=True))
        opening = "This is against no heat recovery at all"
        ending = " A plant that already recovers heat will save less."
        if baseline.beyond > 1e-6 * sum(baseline.loads):
            ending = (
                f" Of that, {purchases.heat(baseline.beyond)} is out of the utilities' reach, "
                f"and is counted on the dearest one.{ending}"
            )
    totals = [
        f"{purchases.heat(sum(q for u, q in before.items() if u.kind == kind))} of {service}"
        for kind, service in _SERVICES.items()
        if any(u.kind == kind for u in before)
    ]
    saved = {
        u: load - purchases.loads[u] for u, load in before.items() if load != purchases.loads[u]
    }
    return saved, f"{opening}: {' and '.join(totals)}.{ending}"


def _excess_of_present_use(purchases: Purchases) -> str:
    """Return why no saving is given, if the present use exceeds what the streams need."""
    for kind, service in _SERVICES.items():
        present = sum(u.present_load or 0 for u in purchases.loads if u.kind == kind)
        needed = sum(stream.duty for stream in purchases.problem.streams if stream.kind != kind)
        if present > (1 + _ROUNDING) * needed:
            return (
                f"The present {service} is given as {purchases.heat(present)}, but these streams "
                f"need only {purchases.heat(needed)} in all. Check the present loads and their "
                "unit, and give only what serves these streams."
            )
    return ""


def _yearly_prices(purchases: Purchases) -> dict[Utility, float]:
    prices = {utility: purchases.yearly_price(utility) for utility in purchases.loads}
    return {utility: price for utility, price in prices.items() if price is not None}


def _heating_saved(
    purchases: Purchases, saved: dict[Utility, float], comparison: str
) -> SavingsLine:
    """Return the saving as heat, for a plant with no price that gives a yearly cost."""
    heating = sum(load for u, load in saved.items() if u.kind == "hot")
    priced = [u for u in purchases.loads if u.is_priced]
    why = f"The {purchases.costs.price_gap(priced[0])}." if priced else "No prices were given."
    energy = purchases.yearly_mwh(heating)
    if energy is None:
        return SavingsLine("Heating saved", heating, _NO_UNIT, f"{comparison} {why}")
    return SavingsLine(
        "Heating saved a year", energy, "MWh", f"{comparison} {purchases.hours_remark} {why}"
    )


def _money_saved(
    purchases: Purchases, saved: dict[Utility, float], prices: dict[Utility, float], comparison: str
) -> SavingsLine:
    label = "Saving a year"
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
    value = sum(load * prices.get(u, 0) for u, load in saved.items())
    return SavingsLine(
        label, value, currency_of(purchases.problem), " ".join(filter(None, remarks))
    )


def currency_of(problem: Problem) -> str:
    return problem.currency or "currency units"


def _investment(design: Design, saving: float | None) -> list[SavingsLine]:
    yearly = design.capital_cost
    costs = design.costs
    currency = currency_of(design.problem)
    if yearly is None:
        return []
    if costs.years is None:
        remark = "A payback needs an upfront cost law, with an interest rate and a life."
        return [SavingsLine("Exchangers' cost a year", yearly, currency, remark)]
    investment = yearly / costs.annuity
    remark = (
        f"Every exchanger is counted as new. Over {amount(costs.years, 'years')} at "
        f"{100 * (costs.interest or 0):g}%, that is {money(yearly, currency)} a year."
    )
    lines = [SavingsLine("Investment", investment, currency, remark)]
    if saving is not None and saving > 0:
        how = "This is the investment divided by the saving a year."
        lines.append(SavingsLine("Payback", investment / saving, "years", how))
    elif saving is not None:
        lines.append(
            SavingsLine("Payback", None, "", "The network saves nothing, so it never pays back.")
        )
    return lines


def _carbon(purchases: Purchases, saved: dict[Utility, float]) -> list[SavingsLine]:
    if all(utility.emission_factor is None for utility in purchases.loads):
        return []
    kilograms = purchases.yearly_mwh(sum(q * (u.emission_factor or 0) for u, q in saved.items()))
    if kilograms is None:
        return [SavingsLine("CO₂ saved a year", None, "", "It needs a unit for the streams' heat.")]
    remarks = [
        f"{u.name} has no emission factor, and is not counted."
        for u in saved
        if u.emission_factor is None
    ]
    remark = " ".join(
        ["This has the same baseline as the saving.", purchases.hours_remark, *remarks]
    )
    return [SavingsLine("CO₂ saved a year", kilograms / 1000, "t", remark)]
