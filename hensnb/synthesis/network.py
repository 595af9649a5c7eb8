"""A design: a network that has passed the simulation, with its costs and its warnings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal
from warnings import warn

from hensnb.core import UtilityUse, set_fields
from hensnb.core.display import amount, card, counted, early_returns, money, with_units
from hensnb.errors import HensnbWarning, InputError, VerificationError
from hensnb.synthesis import existing, limits
from hensnb.synthesis.equipment import Shells
from hensnb.synthesis.existing import ExistingNetwork
from hensnb.synthesis.limits import DesignLimits, DesignPoint, check_limits
from hensnb.synthesis.paths import Paths
from hensnb.synthesis.simulation import (
    Duty,
    Exchanger,
    SimulatedNetwork,
    members_of,
    new_equipment,
    simulate,
    total,
)
from hensnb.synthesis.work import Bypass, Change, bypasses_of, changes_of, work_list

if TYPE_CHECKING:
    import pandas as pd

DesignObjective = Literal["exchangers", "cost"]
#: The fields that hold only for the network that a search found.
_SEARCH_LABELS = (
    "lower_bound",
    "bound_source",
    "energy_penalty",
    "seconds",
    "stopped",
    "trace",
    "moves",
    "still_improving",
    "notes",
    "limits",
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Design(SimulatedNetwork):
    """A network that can be built. Making one runs the simulation, which must pass.

    Parameters
    ----------
    problem
        The stream table, with every utility that the network uses.
    exchangers
        For each, its tag, hot name, cold name and load. The simulation adds the four
        temperatures, the least ``approach``, the ``area`` and the yearly ``cost``.
    paths
        For each process stream, its stages from supply to target. A stage is a list of parallel
        branches, each a share of the flow and its exchangers' tags.
    costs
        The cost data, if there are any.
    objective
        What the search minimised: ``"exchangers"`` or ``"cost"``.
    lower_bound, bound_source
        No network with these utility loads has fewer exchangers, and how that is known.
    energy_penalty
        The heating bought beyond what the least utility cost needs. It is None if cost was the
        objective, or if the heating is on target but the utilities cost more.
    seconds, stopped, trace, moves
        As for a `Solution`.
    still_improving
        Whether the search gained near its end. If that is None, the seconds of the trace decide.
    notes
        What was assumed, and why any target was missed.
    limits
        The limits that the search was given, which the simulation checks. Without them, a branch
        past its target gives a warning.
    existing
        The network that the plant has today, if this one starts from it. An exchanger with one of
        its tags then costs only what is changed, and may keep an approach that is low today.
    moved
        The existing exchangers that have another stream or place. The design works them out.
    cleaned
        The existing exchangers that are kept clean. Any other has the U that it shows today.
    count_area
        Whether an enlargement is one of the ``changes``.
    made_for
        Set by the design itself. A copy with another problem or network drops what the search said
        of the original, and a copy with other costs drops the notes.

    Examples
    --------
    >>> streams = [hn.Stream("Product", 150, 50, cp=2), hn.Stream("Feed", 20, 120, cp=2)]
    >>> paths = {"Product": [[(1, ["E1"])]], "Feed": [[(1, ["E1"])]]}
    >>> built = hn.Design(hn.Problem(streams, 10), [("E1", "Product", "Feed", 200)], paths)
    >>> built.exchangers[0].approach
    30.0
    """

    objective: DesignObjective = "exchangers"
    lower_bound: int = 0
    bound_source: str = ""
    energy_penalty: float | None = None
    seconds: float = 0.0
    stopped: str = ""
    trace: Sequence[DesignPoint] = ()
    moves: int = 0
    still_improving: bool | None = None
    notes: Sequence[str] = ()
    limits: DesignLimits | None = None
    existing: ExistingNetwork | None = None
    count_area: bool = True
    made_for: tuple[Any, ...] = ()

    def __post_init__(self) -> None:
        try:
            duties = [Duty(str(e[0]), str(e[1]), str(e[2]), float(e[3])) for e in self.exchangers]
            paths = Paths(self.paths)
        except (TypeError, ValueError, IndexError, KeyError) as error:
            raise InputError(
                f"The design is malformed ({error}). Give each exchanger as (tag, hot, cold, "
                "load), and each path as a list of stages, each a list of (share, tags)."
            ) from error
        problem = self.problem
        plant = problem.members, problem.dt_min, problem.forbidden, problem.required
        network = plant, duties, dict(paths)
        is_new = self.made_for[:-1] != network
        set_fields(self, **self._labels_that_hold(is_new), made_for=(*network, self.costs))
        try:
            set_fields(self, **self._simulated(duties, paths))
            if self.limits:
                check_limits(self.limits, self)
        except VerificationError as error:
            raise VerificationError(
                f"The network for {self.problem.name!r} fails the simulation: {error}."
            ) from None
        for text in limits.past_range(self) if is_new else ():
            warn(f"{self.problem.name}: {text}", HensnbWarning, stacklevel=3)
        self._set_bounds()
        if self.lower_bound > self.count:
            raise VerificationError(
                f"The lower bound {self.lower_bound} is false: this network has {self.count}."
            )

    def _labels_that_hold(self, is_new: bool) -> dict[str, Any]:
        """Return what the search said of the network, without what a changed copy must drop."""
        if self.made_for and is_new:
            return {name: getattr(Design, name) for name in _SEARCH_LABELS}  # their defaults
        notes = self.notes
        if self.made_for and self.made_for[-1] != self.costs:
            notes = [note for note in notes if note.startswith((limits.MISSED, limits.KEPT))]
        return {"trace": tuple(self.trace), "notes": tuple(notes)}

    def _simulated(self, duties: list[Duty], paths: Paths) -> dict[str, Any]:
        """Return the fields that the simulation gives, and those that compare it with today."""
        problem, costs = self.problem, self.costs
        today = self.existing.simulated(problem, costs) if self.existing else {}
        leeways = {d.id: today[d.id].leeway(d) for d in duties if d.id in today}
        rated = simulate(problem, duties, paths, leeways)
        moved = self.existing.moved_for(duties, paths, self.moved) if self.existing else ()
        for tag in set(self.cleaned) - set(today):
            raise VerificationError(f"{tag} is to be cleaned, but it is no existing exchanger")
        exchangers, equipment = [], {}
        for e, zones in rated:
            pair = members_of(problem, e)
            law = costs.law(*pair)
            if self.existing and e.id in today:
                built = self.existing.built(today[e.id], zones, law.u, costs, e.id in self.cleaned)
                law = costs.law(*pair, added=True)
                enlarging = existing.enlarging_price(law, today[e.id].equipment, built)
                price = total([enlarging, costs.repipe if e.id in moved else 0.0])
            else:
                built = new_equipment(zones, law.u, costs)
                price = law.price(built.area, max(built.surface.shells, 1))
            area = built.surface.area(built.surface.size(zones))
            cost = None if price is None else costs.annuity * price
            exchangers.append(e._replace(area=area, cost=cost))
            equipment[e.id] = built
        shells = {e.id: equipment[e.id].surface.shells_for(zones) for e, zones in rated}
        return {
            "exchangers": tuple(exchangers),
            "paths": paths,
            "equipment": equipment,
            "zones": {e.id: zones for e, zones in rated},
            "shells": {tag: own for tag, own in shells.items() if own},
            "moved": moved,
            "cleaned": tuple(tag for tag in equipment if tag in self.cleaned),
            "today": today,
            "paths_today": self.existing.paths if self.existing else {},
        }

    def _set_bounds(self) -> None:
        """Set the energy penalty and a simple lower bound, unless the search gave its own."""
        if self.objective == "exchangers" and self.energy_penalty is None:
            set_fields(self, energy_penalty=limits.energy_penalty(self))
        firm = [stream for stream in self.problem.streams if stream.duty and not stream.soft]
        one_each = max(sum(stream.kind == kind for stream in firm) for kind in ("hot", "cold"))
        if self.lower_bound < one_each:
            which = " that is not soft" if any(s.soft for s in self.problem.streams) else ""
            source = f"every stream{which} needs a match"
            set_fields(self, lower_bound=one_each, bound_source=source)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to check before building it, with the gravest first."""
        ignored_shells = self.searched and self.objective == "exchangers"
        texts = limits.warnings_on(self, self.limits or DesignLimits(), self.notes, ignored_shells)
        if self._is_unfinished():
            texts.append(limits.UNFINISHED)
        return tuple(texts)

    def _is_unfinished(self) -> bool:
        if not self.trace or self.optimal or limits.STALLED in self.notes:
            return False
        if self.stopped and not self.moves:
            return True
        if self.still_improving is None:
            return limits.was_improving([(point.seconds, point) for point in self.trace])
        return self.still_improving

    @property
    def searched(self) -> bool:
        """Whether a search made it. If not, it was put together or changed by hand."""
        return bool(self.trace)

    @property
    def optimal(self) -> bool:
        """Whether the exchangers are proved to be the fewest. No cost is ever proved least."""
        at_targets = self.objective == "exchangers" and self.energy_penalty == 0
        return at_targets and self.lower_bound == self.count

    @property
    def status(self) -> str:
        """``"optimal"``, ``"time limit"``, ``"interrupted"`` or ``"feasible"``."""
        if self.optimal:
            return "optimal"
        return self.stopped or "feasible"

    @property
    def capital_cost(self) -> float | None:
        """What the exchangers and the splits cost in a year, if that is known."""
        return total([self.split_cost, *(exchanger.cost for exchanger in self.exchangers)])

    @property
    def split_cost(self) -> float:
        """What the splits cost in a year. Those that the plant has today are free."""
        splits = len(list(existing.new_splits(self))) if self.existing else self.splits
        return splits * (self.costs.split or 0.0) * self.costs.annuity

    @property
    def utility_cost(self) -> float | None:
        """What the utilities cost in a year, if that is known."""
        return self._cost_of(self.utility_use)

    def _cost_of(self, uses: Sequence[UtilityUse]) -> float | None:
        prices = [(self.costs.yearly_price(use.utility), use.paid) for use in uses if use.load]
        return total([None if price is None else price * paid for price, paid in prices])

    @property
    def total_annual_cost(self) -> float | None:
        return total([self.capital_cost, self.cleaning_cost, self.utility_cost])

    @property
    def cleaning_cost(self) -> float | None:
        """What it costs in a year to keep the ``cleaned`` exchangers clean."""
        return total([self.costs.cleaning] * len(self.cleaned))

    @property
    def changes(self) -> tuple[Change, ...]:
        """The new, moved, enlarged and cleaned exchangers, and the new splits."""
        changes = changes_of(self) if self.existing else ()
        return tuple(c for c in changes if self.count_area or c.kind != "enlarged exchanger")

    @cached_property
    def bypasses(self) -> dict[str, Bypass]:
        """The bypass round each installed exchanger that would otherwise carry too much."""
        return bypasses_of(self)

    @property
    def work(self) -> list[str]:
        """All that must be done to the existing network, in words."""
        return work_list(self, self.bypasses) if self.existing else []

    @property
    def added_areas(self) -> dict[str, float | None]:
        """The area to buy for each exchanger, by its tag: all of it, if the exchanger is new."""
        return {e.id: existing.added_area(self, e) for e in self.exchangers}

    @property
    def added_area(self) -> float | None:
        return total(list(self.added_areas.values()))

    @property
    def investment(self) -> float | None:
        """What the cost law gives for all that must be built, before it is spread over a life."""
        return None if self.capital_cost is None else self.capital_cost / self.costs.annuity

    @property
    def saving(self) -> float | None:
        """What the utilities cost less in a year than in the existing network."""
        before, after = self._cost_of(self.present_use), self.utility_cost
        return None if self.existing is None or before is None or after is None else before - after

    @property
    def payback(self) -> float | None:
        """The years in which the saving, less any cleaning, pays for the investment.

        It is None if nothing is saved, or if the cost law gives no upfront cost.
        """
        is_upfront = self.costs.years or (self.existing and self.existing.works_as_new)
        gain = (self.saving or 0) - (self.cleaning_cost or 0)
        if self.investment is None or not is_upfront or gain <= 0:
            return None
        return self.investment / gain

    def to_frame(
        self, by: Literal["exchangers", "paths", "utilities"] = "exchangers"
    ) -> "pd.DataFrame":
        """Return one row for each exchanger, for each branch of the paths, or for each utility."""
        import pandas as pd

        if by == "utilities":
            return pd.DataFrame(use.as_row() for use in self.utility_use)
        if by == "paths":
            rows = [
                (name, number, share, ", ".join(tags))
                for name, path in self.paths.items()
                for number, stage in enumerate(path, start=1)
                for share, tags in stage
            ]
            return pd.DataFrame(rows, columns=["stream", "stage", "share", "exchangers"])
        if by != "exchangers":
            raise InputError(f"by is {by!r}. Give 'exchangers', 'paths' or 'utilities'.")
        frame = pd.DataFrame([e[:-1] for e in self.exchangers], columns=Exchanger._fields[:-1])
        if self.costs.shells or self.shells:
            own = [self.shells.get(tag, (None, None)) for tag in frame["id"]]
            frame[["shells", "correction"]] = pd.DataFrame(own, columns=Shells._fields)
        if self.existing:
            installed = {tag: present.installed_area for tag, present in self.today.items()}
            frame["installed_area"] = frame["id"].map(installed).astype(float)
            frame["added_area"] = frame["id"].map(self.added_areas).astype(float)
        return frame.astype({"area": float, "cost": float})

    def __repr__(self) -> str:
        heat = self.problem.heat_unit
        cost = self.total_annual_cost
        parts = [
            f"{counted(self.count, 'exchanger')}, {counted(self.splits, 'split')}",
            f"heating {amount(self.hot_utility, heat)}, cooling {amount(self.cold_utility, heat)}",
        ]
        if cost is not None:
            parts.append(f"{money(cost, self.problem.currency)} a year")
        if self.energy_penalty:
            parts.append(f"energy penalty {amount(self.energy_penalty, heat)}")
        elif self.energy_penalty == 0:
            least = f"at least {self.lower_bound} exchangers are needed"
            parts.append("optimal in exchangers" if self.optimal else least)
        if self.changes:
            parts.append(counted(len(self.changes), "change"))
        if self.warnings:
            parts.append(counted(len(self.warnings), "warning"))
        return f"{self.problem.name}: {'; '.join(parts)}"

    def _repr_html_(self) -> str:
        frame = with_units(self.to_frame().dropna(axis=1, how="all"), self.problem)
        vented = [end.in_words(self.problem) for end in self.vented]
        warnings = self.warnings
        notes = [note for note in self.notes if note not in warnings]
        lines = [*self.work, *map(self.route, self.split_streams[:30]), *vented]
        lines += [*early_returns(self.utility_use, self.problem), *notes]
        return card(repr(self), frame, lines, warnings)
