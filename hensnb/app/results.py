"""Work out all that follows from a case and its library, and publish it as parts of the view.

Every result comes from a function of its inputs alone, and is remembered under the key of those.
A network that a search has just found is first stored, and then shown as any stored one is.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from hensnb.app import changing, views
from hensnb.app.document import Found, Library, stored
from hensnb.app.keys import key_of
from hensnb.app.search import (
    NO_NETWORK,
    PageJob,
    RetrofitJob,
    SearchJob,
    SearchOutcome,
    SearchRunner,
)
from hensnb.app.views import View
from hensnb.core import Costs, Problem, Solution
from hensnb.errors import HensnbError, HensnbWarning, InfeasibleError, InputError
from hensnb.io.case import Case
from hensnb.io.design_file import from_document, to_document
from hensnb.io.tables.units import compound
from hensnb.reports.tables import film_unit
from hensnb.retrofitting.retrofit import Retrofit
from hensnb.synthesis.limits import IN_SERIES, SPENT, missed_targets, past_range
from hensnb.synthesis.network import Design
from hensnb.targeting.conversion import solvable_targets

T = TypeVar("T")
#: The parts of the view that are greyed while they are for earlier inputs.
PARTS = ("targets", "network", "rating", "retrofit")
#: The range of real heat transfer coefficients, in W/m²/K: from still air to condensing steam.
_LOWEST_COEFFICIENT, _HIGHEST_COEFFICIENT = 2, 50_000


@dataclass
class Shown:
    """What the page shows for the present inputs. None stands for what it does not have."""

    case: Case | None = None
    #: The search for these inputs, and the stored network that the page starts from.
    search: SearchJob | None = None
    found: Found | None = None
    #: The network before the edits by hand, and after them. Matches stand in if there is none.
    base: Design | None = None
    network: Design | Solution | None = None
    steps: tuple[changing.Step, ...] = ()
    retrofit: RetrofitJob | None = None
    options: Retrofit | None = None

    @property
    def design(self) -> Design | None:
        return self.network if isinstance(self.network, Design) else None

    def with_made_edits(self) -> Case:
        """Return the case without the edits that were refused or set aside."""
        assert self.case
        pairs = zip(self.case.edits.get("steps", ()), self.steps, strict=False)
        made = [step for step, outcome in pairs if not outcome.refusal]
        return replace(self.case, edits={**self.case.edits, "steps": made} if made else {})

    def as_found(self) -> Found | None:
        """Return the network before the edits as a stored one, unless it is the plant's own."""
        if self.found or not (self.case and self.base) or self.base.existing:
            return self.found
        return stored(SearchJob.of(self.case), self.base)


class Results:
    """``post`` runs a function as one of the page's actions, and ``save`` saves the work."""

    def __init__(
        self, view: View, post: Callable[..., None], first_moves: int, save: Callable[[], None]
    ) -> None:
        self._view, self._save, self.first_moves = view, save, first_moves
        self.runner = SearchRunner(post, view.set_status, self._take)
        self.library = Library()
        self.shown = Shown()
        #: The last result of each function, after the key of its arguments.
        self._last: dict[Callable[..., Any], tuple[str, Any]] = {}
        #: The key and the outcome of the last search, if it found no network.
        self._failure: tuple[str, SearchOutcome] | None = None

    def _result(self, function: Callable[..., T], *arguments: Any) -> T:
        key = key_of(*arguments)
        if function not in self._last or self._last[function][0] != key:
            # What a result has to warn of, it says itself.
            with warnings.catch_warnings(action="ignore", category=HensnbWarning):
                self._last[function] = key, function(*arguments)
        result: T = self._last[function][1]
        return result

    def _draw(self, name: str, function: Callable[..., Any], *arguments: Any) -> None:
        self._view.publish(name, self._result(function, *arguments))
        self._view.set_fresh(name, True)

    def fail(self) -> None:
        """Mark all results as those of earlier inputs, because the present ones cannot be read."""
        self.shown = Shown()
        self.runner.start(None)
        for name in PARTS:
            self._view.set_fresh(name, False)
        self._view.set_status("Correct the inputs to go on.")

    def update(self, case: Case) -> None:
        """Show the targets of a case, and go on to its network."""
        if case != self.shown.case:
            for name in PARTS:
                self._view.set_fresh(name, False)
            self._view.set_status("Working out the targets.", is_running=True)
        self.shown = Shown(case)
        problem = case.problem()
        self._view.publish("plant", views.plant_part(case, problem))
        self._draw("targets", views.targets_part, problem)
        try:
            self._find_base(case, problem)
        except HensnbError as error:  # the targets are still those of this case
            self.fail()
            self._view.set_fresh("targets", True)
            self._view.fail(error)
            return
        for show in (self._show_network, self._show_rating, self._show_retrofit):
            try:
                show(case)
            except HensnbError as error:  # the parts before it are still good
                self._view.fail(error)
        wanted = [job.key for job in (self.shown.search, self.shown.retrofit) if job]
        if self.runner.job and self.runner.job.key not in wanted:
            self.runner.start(None)
        if not self.runner.job:
            self._view.set_status(*self._status())

    def _find_base(self, case: Case, problem: Problem) -> None:
        """Take the plant's own network or a stored one, or else search for one."""
        shown, library = self.shown, self.library
        self._view.note(_implausible_coefficients(problem, case.cost_data()))
        case.design_limits()  # a mistake in a box is reported before any search starts
        if not case.exchangers.is_empty:
            with warnings.catch_warnings():  # the network shows this among its own warnings
                warnings.filterwarnings("ignore", ".*under the least one", HensnbWarning)
                shown.base = changing.existing_network(case, problem)
            self._view.note(shown.base.notes)
            return
        if shortfall := solvable_targets(problem).shortfall:
            raise InfeasibleError(shortfall)
        job = SearchJob.of(case, problem)
        pinned = library.with_digest(case.edits.get("base"))
        exact = [found for found in pinned if found["key"] == job.key]
        best = library.networks.get(job.key)
        if exact:
            shown.found = exact[0]
        elif pinned and case.edits.get("steps"):
            shown.base = self._result(changing.carried_to, pinned[0]["design"], job)
            if shown.base:
                return
        shown.search = job
        if not exact and best and best["digest"]:
            shown.found = best
            library.remember(best)
        if shown.found:
            shown.base = self._result(_stored_design, shown.found["design"], problem)
        elif self._failure and self._failure[0] == job.key:
            shown.network = self._failure[1].matches
            self._view.fail(self._failure[1].error)
        elif not (self.runner.job and self.runner.job.key == job.key):
            moves = (best["moves"] if best else 0) or self.first_moves
            self.runner.start(replace(job, moves=moves, saved=best["design"] if best else None))

    def _show_network(self, case: Case) -> None:
        shown = self.shown
        digest = None
        if shown.base:
            steps, digest = case.edits.get("steps", []), case.edits.get("base")
            if shown.found and digest != shown.found["digest"]:
                if steps:
                    self._view.note([changing.SET_ASIDE])
                steps, digest = [], shown.found["digest"]
            shown.network, shown.steps = self._result(changing.edited, shown.base, steps)
        if shown.network:
            self._draw(
                "network", views.network_part, shown.network, shown.base, shown.steps, digest
            )
        if shown.steps and shown.steps[-1].refusal:
            self._view.fail(shown.steps[-1].refusal, about="edits")

    def _show_rating(self, case: Case) -> None:
        if self.shown.design:
            self._draw("rating", views.rating_part, self.shown.design, case.conditions)

    def _show_retrofit(self, case: Case) -> None:
        shown = self.shown
        if shown.base and shown.design:
            job = shown.retrofit = changing.retrofit_job(shown.base, shown.design, case)
            if designs := self.library.retrofits.get(job.key):
                self.library.remember_retrofit(job.key, designs)
                shown.options = self._result(_stored_retrofit, designs, case.name)
                self._draw("retrofit", views.retrofit_part, shown.options)

    def _status(self) -> tuple[str, bool, float, bool]:
        """Return the arguments of `View.set_status` for a page that is at rest."""
        shown = self.shown
        edits = " with your edits" if any(not step.refusal for step in shown.steps) else ""
        can_search = bool(shown.search) and not edits
        if not shown.base:
            text = "There is no network."
        elif shown.base.existing:
            text = f"Done. This is the plant's existing network{edits}."
        elif not shown.found:
            text = f"Done. This is the network of earlier inputs, balanced again{edits}."
        elif edits:
            text = "Done. This is the network that was found, with your edits."
        else:
            found = shown.found
            state = "Stopped, with the best network so far." if found["was_stopped"] else "Done."
            text = f"{state} {_quality_in_words(shown.base)} {found['remark']}".rstrip()
        return text, False, 0, can_search

    def search_longer(self) -> None:
        """Search again: with four times the moves, or with as many after a Stop."""
        job = self.shown.search
        if job and not self.runner.job:
            best = self.library.networks.get(job.key)
            moves = self.first_moves
            if best:
                factor = 1 if best["was_stopped"] or not best["digest"] else 4
                moves = factor * (best["moves"] or moves)
            elif self._failure and not self._failure[1].was_stopped:
                moves = 4 * self._failure[1].moves
            self.runner.start(replace(job, moves=moves))

    def start_retrofit(self) -> None:
        """Search for a retrofit, with four times the moves if the page shows one already."""
        if self.shown.design is None or isinstance(self.runner.job, SearchJob):
            raise InputError(NO_NETWORK)
        if self.shown.retrofit:  # if not, the page shows what is wrong with its settings
            moves = 2 * self.first_moves
            if options := self.shown.options:
                moves = max(moves, 4 * max(option.moves for option in options))
            self.runner.start(replace(self.shown.retrofit, moves=moves))

    def _take(self, job: PageJob, outcome: SearchOutcome) -> None:
        """Store the outcome of the job for the present inputs, and show it."""
        if isinstance(job, SearchJob):
            self._take_network(job, outcome)
        elif outcome.options:
            pairs = zip(outcome.options, self.shown.options or outcome.options, strict=True)
            cheaper = (min(pair, key=lambda own: own.total_annual_cost or 0) for pair in pairs)
            designs = [outcome.options.today, *cheaper]
            self.library.remember_retrofit(job.key, list(map(to_document, designs)))
        self._save()
        assert self.shown.case
        self._view.clear_error()
        self.update(self.shown.case)
        self._view.note(outcome.notes)
        if outcome.error and isinstance(job, RetrofitJob):
            self._view.fail(outcome.error, about="retrofit")

    def _take_network(self, job: SearchJob, outcome: SearchOutcome) -> None:
        best, new = self.library.networks.get(job.key), outcome.design
        old = None
        if best and best["digest"]:
            old = self._result(_stored_design, best["design"], job.problem)
            if new and not job.limits.overshoot and any(past_range(old)):
                old = None  # a saved design that breaks the case's limits is no rival
        remark = ""
        if old and (new is None or _rank(old) <= _rank(new)):
            new, remark = (
                old,
                "" if outcome.was_stopped else "The longer search found nothing better.",
            )
        self._failure = None if new else (job.key, outcome._replace(moves=job.moves))
        if new:
            self.library.remember(stored(job, new, outcome.was_stopped, remark))


def _stored_design(document: dict[str, Any], problem: Problem) -> Design:
    """Return a network that was stored for this plant, with its present name and notes."""
    design = from_document(document, "The saved network", trusted=True)
    return replace(design, problem=design.problem.replace(name=problem.name, notes=problem.notes))


def _stored_retrofit(documents: list[dict[str, Any]], name: str) -> Retrofit:
    designs = (from_document(own, "The saved retrofit", trusted=True) for own in documents)
    today, *options = (replace(own, problem=own.problem.replace(name=name)) for own in designs)
    return Retrofit(today, tuple(options))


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
    spent = float(f"{sum(use.utility.cost * use.paid for use in design.utility_use):.6g}")
    on_target = design.energy_penalty == 0
    return not on_target, 0 if on_target else spent, design.count, design.splits


def _quality_in_words(design: Design) -> str:
    """Say how good a design is known to be."""
    if design.objective == "cost":
        return "This is the cheapest network found, and a longer search may find a cheaper one."
    if design.energy_penalty != 0 and not missed_targets(design.notes):
        reasons = [note for note in design.notes if note.startswith((IN_SERIES, SPENT))]
        return " ".join(["The utilities cost more than the targets.", *reasons])
    if design.energy_penalty != 0:
        return "This network misses the utility targets. Its warning says why."
    if design.optimal:
        return "This network meets the targets, and none that does has fewer exchangers."
    return "This network meets the targets. A longer search may find one with fewer exchangers."
