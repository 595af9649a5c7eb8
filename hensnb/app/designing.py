"""Find the network of a case by a search, and remember it under the inputs that decide it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from hensnb.app.search import SearchJob, SearchOutcome
from hensnb.core.costs import Costs
from hensnb.core.problem import Problem
from hensnb.errors import UnsupportedError
from hensnb.io.case import Case
from hensnb.methods import METHODS
from hensnb.networks.cautions import past_range
from hensnb.networks.design import Design
from hensnb.reports.tables import film_unit
from hensnb.tables.units import compound

#: How many outcomes are cached, so that going back to earlier inputs needs no search.
_CACHE_SIZE = 50
#: The range of real heat transfer coefficients, in W/m²/K: from still air to condensing steam.
_LOWEST_COEFFICIENT, _HIGHEST_COEFFICIENT = 2, 50_000


class Designer:
    """``start`` runs a job, or ends the one that runs. ``outcome`` is for the present inputs."""

    def __init__(
        self, start: Callable[[SearchJob | None], None], first_moves: Callable[[], int]
    ) -> None:
        self._start, self._first_moves = start, first_moves
        self.outcome = SearchOutcome()
        self.job: SearchJob | None = None
        self.remark = ""
        self._key = ""
        self._cache: dict[str, SearchOutcome] = {}
        self._budgets: dict[str, int] = {}
        self._saved: dict[str, Any] = {}

    def moves_for(self, case: Case) -> int:
        return self._budgets.get(case.search_key()) or self._first_moves()

    def restore(self, case: Case, document: Any) -> None:
        """Note the budget that a case was saved with, and the document of any design for it."""
        key = case.search_key()
        if case.moves:
            self._budgets[key] = case.moves
        if document is not None:
            self._saved[key] = document
        if case.moves or document is not None:
            self._cache.pop(key, None)
            self._key = ""

    def document_for(self, case: Case) -> Any:
        """Return the stored design of a case that is still being checked, if there is one."""
        return self._saved.get(case.search_key())

    def drop(self) -> None:
        """End any search, because the inputs have changed or cannot be read."""
        self._key, self.outcome, self.remark = "", SearchOutcome(), ""
        if self.job:
            self._run(None)

    def want(self, case: Case, problem: Problem) -> None:
        """Make sure that the network for a case is known, or is being searched for."""
        key = case.search_key()
        if key == self._key:
            return
        self.drop()
        if (problem.forbidden or problem.required) and not METHODS[case.method].honours_rules:
            raise UnsupportedError(
                "This method cannot honour forbidden or required pairs. Choose the automatic "
                "search, or remove the rules."
            )
        self._key = key
        if key in self._cache:
            self.outcome = self._cache[key]
        else:
            self._run(SearchJob(replace(case, moves=self.moves_for(case)), self._saved.get(key)))

    def search_longer(self, case: Case) -> None:
        """Search again: with four times the moves, or with as many after a Stop."""
        if not self.job and self._key:
            factor = 1 if self.outcome.was_stopped else 4
            self._run(SearchJob(replace(case, moves=factor * self.moves_for(case))))

    def _run(self, job: SearchJob | None) -> None:
        self.job = job
        self._start(job)

    def take(self, job: SearchJob, outcome: SearchOutcome) -> None:
        """Take the outcome of the present job. Only a search that ran to its end is remembered."""
        self.job, self.remark = None, ""
        self._saved.pop(self._key, None)
        old, new = self.outcome.design, outcome.design
        if old and new and not job.case.overshoot and any(past_range(old)):
            old = None  # a saved design that breaks the case's limits is no rival
        if old and (new is None or _rank(old) <= _rank(new)):
            outcome = self.outcome._replace(was_stopped=outcome.was_stopped)
            self.remark = "The longer search found nothing better."
        self.outcome = outcome
        if not outcome.was_stopped:
            self._budgets[self._key] = job.case.moves
        if outcome.design and not outcome.was_stopped:
            self._cache[self._key] = outcome
            self._cache = dict(list(self._cache.items())[-_CACHE_SIZE:])

    @property
    def in_words(self) -> str:
        """Say how the search ended, and how good its design is known to be."""
        if not self.outcome.design:
            return "There is no network."
        state = "Stopped, with the best network so far." if self.outcome.was_stopped else "Done."
        return f"{state} {_quality_in_words(self.outcome.design)} {self.remark}".rstrip()


def implausible_coefficients(problem: Problem, costs: Costs) -> list[str]:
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
        return "This network misses the utility targets. Its warning says why."
    if design.optimal:
        return "This network meets the targets, and none that does has fewer exchangers."
    return "This network meets the targets. A longer search may find one with fewer exchangers."
