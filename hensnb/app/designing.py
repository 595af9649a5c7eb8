"""Start the search for a valid case, show its outcome, and cache it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from hensnb.app.action_queue import ActionQueue
from hensnb.app.markup import Messages
from hensnb.app.results import ResultsPanel
from hensnb.app.search import SearchJob, SearchOutcome, SearchProgress, SearchRunner
from hensnb.core.costs import Costs
from hensnb.core.problem import Problem
from hensnb.errors import InfeasibleError, UnsupportedError
from hensnb.io.case import Case
from hensnb.methods import METHODS
from hensnb.networks.cautions import past_range
from hensnb.networks.design import Design
from hensnb.reports.tables import film_unit
from hensnb.tables.units import compound
from hensnb.targeting.conversion import solvable_targets

#: How many outcomes are cached, so that going back to earlier inputs needs no search.
_CACHE_SIZE = 50
#: The range of real heat transfer coefficients, in W/m²/K: from still air to condensing steam.
_LOWEST_COEFFICIENT, _HIGHEST_COEFFICIENT = 2, 50_000


class Designer:
    """Finds the network of the present case, and shows it in ``results``.

    ``outcome`` is empty until that case has one. ``changed`` is called whenever it is set.
    """

    def __init__(
        self, actions: ActionQueue, messages: Messages, changed: Callable[[SearchOutcome], None]
    ) -> None:
        self._actions, self._messages, self._changed = actions, messages, changed
        self.results = ResultsPanel()
        self.outcome = SearchOutcome()
        self.runner = SearchRunner(
            lambda search, message: actions.post(self._receive, search, message)
        )
        self._search: SearchJob | None = None
        self._cache: dict[str, SearchOutcome] = {}
        self.results.stop.on_click(self._stop)

    def _stop(self, _: Any) -> None:
        self.runner.stop()
        self._actions.post(self.runner.stop)  # for a search that is about to start

    def drop(self) -> None:
        """End any search, and mark the results as those of earlier inputs."""
        self._set(None, SearchOutcome())
        self.results.mark_stale()

    def start(self, case: Case, problem: Problem, saved: Any = None) -> None:
        """Show the targets, and go on to the network.

        ``saved`` is a `SearchOutcome` to show, or the document of a design to check.
        """
        targets = solvable_targets(problem)
        self.results.show_targets(targets)
        if targets.shortfall:
            raise InfeasibleError(targets.shortfall)
        if (problem.forbidden or problem.required) and not METHODS[case.method].honours_rules:
            raise UnsupportedError(
                "This method cannot honour forbidden or required pairs. Choose the automatic "
                "search, or remove the rules."
            )
        self._messages.note(_implausible_coefficients(problem, case.cost_data()))
        case.design_limits()  # a mistake in a box is reported before any search starts
        known = saved or self._cache.get(case.fingerprint())
        if isinstance(known, SearchOutcome):
            self._show(known)
        else:
            self._set(SearchJob(case, known), SearchOutcome())

    def search_longer(self, case: Case) -> Case:
        """Start a search of four times the moves, and return the case with that budget."""
        if self._search:
            return case
        design = self.outcome.design
        if not self.outcome.was_stopped and (design or self.outcome.error):
            case = replace(case, moves=4 * case.moves)
        self._set(SearchJob(case), self.outcome)
        return case

    def _set(self, search: SearchJob | None, outcome: SearchOutcome) -> None:
        self._search, self.outcome = search, outcome
        self.runner.start(search)
        self._changed(outcome)
        if search:
            self.results.show_progress(SearchProgress("Starting the search."))

    def _receive(self, search: SearchJob, message: SearchProgress | SearchOutcome) -> None:
        if search is not self._search:
            return
        if isinstance(message, SearchProgress):
            self.results.show_progress(message)
            return
        old, new = self.outcome.design, message.design
        remark = ""
        if old and new and not search.case.overshoot and any(past_range(old)):
            old = None  # a saved design that breaks the case's limits is no rival
        if old and (new is None or _rank(old) <= _rank(new)):
            message = self.outcome._replace(was_stopped=message.was_stopped)
            remark = "The longer search found nothing better."
        if message.design and not message.was_stopped and search.saved is None:
            self._cache[search.case.fingerprint()] = message
            self._cache = dict(list(self._cache.items())[-_CACHE_SIZE:])
        self._show(message, remark)

    def _show(self, outcome: SearchOutcome, remark: str = "") -> None:
        self._set(None, outcome)
        try:
            if outcome.network:
                self.results.show_network(outcome)
        finally:
            if outcome.design:
                state = "Stopped, with the best network so far." if outcome.was_stopped else "Done."
                text = f"{state} {_quality_in_words(outcome.design)} {remark}"
            else:
                text = "There is no network."
            self.results.show_idle(text, can_search=True)
        self._messages.note(outcome.notes)
        if outcome.error:
            self._messages.fail(outcome.error)


def _implausible_coefficients(problem: Problem, costs: Costs) -> list[str]:
    """Point out a heat transfer coefficient that was probably typed in another unit."""
    unit = compound(film_unit(problem)) if problem.heat_unit else None
    if not unit:
        return []
    films = (part.film_coefficient for member in problem.members for part in member.segments)
    for value in (costs.u, *films):
        if not value:
            continue
        size = value * unit.one.m_as("W/m**2/K")
        if not _LOWEST_COEFFICIENT <= size <= _HIGHEST_COEFFICIENT:
            return [
                f"A heat transfer coefficient of {value:g} {film_unit(problem)} is {size:,g} "
                "W/m²/K, which is far from any real one. Check its unit."
            ]
    return []


def _rank(design: Design) -> tuple[float, ...]:
    """Return a key by which the better of two designs for one case is the lesser."""
    if design.objective == "cost":
        return (design.total_annual_cost or 0.0,)
    loads = zip(design.problem.utilities, design.utility_loads, strict=True)
    spent = float(f"{sum(utility.cost * load for utility, load in loads):.6g}")
    on_target = design.energy_penalty == 0
    return not on_target, 0 if on_target else spent, design.count, design.splits


def _quality_in_words(design: Design) -> str:
    """Say how good a design is known to be."""
    if design.objective == "cost":
        return "This is the cheapest network found, and a longer search may find a cheaper one."
    if design.energy_penalty != 0:
        return "This network misses the utility targets. The warning above says why."
    if design.optimal:
        return "This network meets the targets, and none that does has fewer exchangers."
    return "This network meets the targets. A longer search may find one with fewer exchangers."
