"""Search for a network in another process, which can be stopped and never blocks the page."""

import math
import queue
import threading
import time
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from hensnb.app.keys import key_of
from hensnb.core import Costs, Problem, Solution
from hensnb.core.questions import addressing
from hensnb.errors import (
    HensnbError,
    HensnbWarning,
    InfeasibleError,
    NoSolutionError,
    UnsupportedError,
)
from hensnb.io.case import Case
from hensnb.io.design_file import from_document
from hensnb.io.documents import attributes
from hensnb.io.verification import simulated_on
from hensnb.io.wording import METHOD_NAMES
from hensnb.matching.solve import solve
from hensnb.methods import METHODS
from hensnb.retrofitting.retrofit import Retrofit, retrofit
from hensnb.runtime.processes import Child, ChildDied, Send, stop_asked
from hensnb.runtime.progress import relay_to
from hensnb.synthesis.design import design, warm_up_design
from hensnb.synthesis.limits import DesignLimits
from hensnb.synthesis.network import Design, DesignObjective

#: A case's budget is in moves, so that it repeats. This is roughly how many take one second.
MOVES_PER_SECOND = 20_000
#: The seconds that a search gets to return its best design after Stop.
_SECONDS_AFTER_STOP = 10.0
#: The seconds that a search gets to end when its inputs have changed.
_SECONDS_WHEN_OUTDATED = 1.0
#: After so many idle seconds the process ends, which frees its memory.
_IDLE_SECONDS = 900.0

NO_NETWORK = "There is no network for these inputs yet. Try again when there is."


class SearchOutcome(NamedTuple):
    """A design, or the matches of a method that led to none. ``error`` says what went wrong."""

    design: Design | None = None
    matches: Solution | None = None
    error: str = ""
    notes: tuple[str, ...] = ()
    was_stopped: bool = False
    #: The result of a retrofit, if that was the job.
    options: Retrofit | None = None
    moves: int = 0


_AGAIN = "You can start it again."
_STOPPED_EARLY = SearchOutcome(
    error=f"The search was stopped before it had a network. {_AGAIN}", was_stopped=True
)
_DIED = SearchOutcome(
    error=f"The search ended unexpectedly, perhaps because memory ran out. {_AGAIN}",
    was_stopped=True,
)


def _unlabelled(problem: Problem) -> Problem:
    """Return a plant without its name and its notes, on which no search depends."""
    return problem.replace(name="", notes=())


@dataclass(frozen=True)
class SearchJob:
    """Find a design. If a ``saved`` one passes the simulation, that is taken.

    The search sees nothing but these fields, so its `key` cannot leave an input out.
    """

    problem: Problem
    method: str
    objective: DesignObjective | None
    costs: Costs
    limits: DesignLimits
    moves: int = 0
    saved: Any = None

    @classmethod
    def of(cls, case: Case, problem: Problem | None = None) -> "SearchJob":
        """Return the search for a case, whose ``problem`` may have been read already."""
        problem = problem or case.problem()
        if (problem.forbidden or problem.required) and not METHODS[case.method].honours_rules:
            raise UnsupportedError(
                "This method cannot honour forbidden or required pairs. Choose the automatic "
                "search, or remove the rules."
            )
        objective: Any = None if case.objective == "auto" else case.objective
        settings = case.cost_data(), case.design_limits(), case.moves
        return cls(problem, case.method, objective, *settings)

    @cached_property
    def key(self) -> str:
        """That of its inputs. A longer search, or a saved design, competes under the same one."""
        return key_of(replace(self, problem=_unlabelled(self.problem), moves=0, saved=None))

    def run(self) -> SearchOutcome:
        if self.saved is not None:
            try:
                return self._restore()
            except HensnbError as error:
                warnings.warn(f"{error} It is searched for again.", HensnbWarning, stacklevel=1)
        return self._search()

    def _restore(self) -> SearchOutcome:
        saved = from_document(self.saved, "The saved design", trusted=True)
        checked = simulated_on(replace(saved, costs=self.costs), self.problem)
        # The page's tables round the plant's numbers, so the design counts as one for another
        # plant, and has lost the record of its search.
        search = attributes(
            saved, ("limits", "seconds", "stopped", "trace", "moves", "still_improving")
        )
        notes = list(dict.fromkeys([*saved.notes, *checked.notes]))
        remark = "This is the saved design. It has passed the simulation again."
        return SearchOutcome(replace(checked, notes=notes, **search), notes=(remark,))

    def _search(self) -> SearchOutcome:
        matches = None
        if self.method != "auto":
            limit = 10 * self.moves / MOVES_PER_SECOND if self.method == "tightened" else None
            matches = solve(self.problem, self.method, time_limit=limit, workers=1)
        settings: dict[str, Any] = {"costs": self.costs, "moves": self.moves, **asdict(self.limits)}
        try:
            found = design(
                matches or self.problem, self.objective, workers=1, progress=True, **settings
            )
        except (InfeasibleError, NoSolutionError) as error:
            return SearchOutcome(None, matches, str(error))
        if matches:
            name = METHOD_NAMES.get(self.method, self.method)
            origin = f"The pairs were chosen by this method: {name}."
            found = replace(found, notes=[origin, *found.notes])
        return SearchOutcome(found)


@dataclass(frozen=True)
class RetrofitJob:
    """Find the best changes to a network. ``settings`` are arguments of `retrofit`."""

    network: Design
    #: The user's edit of it, if it is the plant's own network.
    start: Design | None
    settings: dict[str, Any]
    moves: int = 0

    @cached_property
    def key(self) -> str:
        designs = (own for own in (self.network, self.start) if own)
        with warnings.catch_warnings(action="ignore"):
            unlabelled = [replace(own, problem=_unlabelled(own.problem)) for own in designs]
        return key_of(unlabelled, self.settings)

    def run(self) -> SearchOutcome:
        settings: dict[str, Any] = self.settings | {"start": self.start, "moves": self.moves}
        return SearchOutcome(options=retrofit(self.network, workers=1, progress=True, **settings))


PageJob = SearchJob | RetrofitJob


def _work_on(job: PageJob, send: Send) -> SearchOutcome:
    """Run a job in the child process. Its errors and warnings go into its outcome."""
    _relay_progress(send, "Searching")
    with addressing("page"), warnings.catch_warnings(record=True, action="ignore") as caught:
        warnings.simplefilter("always", HensnbWarning)
        try:
            outcome = job.run()
        except HensnbError as error:
            outcome = SearchOutcome(error=str(error))
        except Exception as error:  # the page must get an answer, whatever it is
            outcome = SearchOutcome(error=f"The search failed: {error!r}.")
    notes = (*outcome.notes, *(str(warning.message) for warning in caught))
    if outcome.design:
        shown_apart = outcome.design.warnings
        notes = tuple(note for note in notes if not note.endswith(shown_apart))
        was_stopped = outcome.design.stopped == "interrupted"
    elif outcome.options:
        was_stopped = outcome.options.status == "interrupted"
    else:
        was_stopped = stop_asked.is_set()
    return outcome._replace(notes=notes, was_stopped=was_stopped)


def _relay_progress(send: Send, doing: str) -> None:
    """Send what the search is doing, with the share of its budget that is spent."""

    def relay(seconds: float, best: str, done: float) -> None:
        send((f"{doing}, {seconds:.0f} s: {best}", done))

    relay_to(relay)


def _warm_up(send: Send) -> None:
    _relay_progress(send, "Preparing the search, which is slow only the first time")
    warm_up_design()


class SearchRunner:
    """Runs the latest job that it is given in a child process, which a thread of its own follows.

    That thread reports through ``post``, which runs a function as one of the page's actions. There,
    ``set_status`` gets the present job's progress, and ``take`` gets the job with its outcome.
    """

    def __init__(
        self,
        post: Callable[..., None],
        set_status: Callable[..., None],
        take: Callable[[PageJob, SearchOutcome], None],
    ) -> None:
        self._post, self._set_status, self._take = post, set_status, take
        #: The job whose outcome the page is waiting for.
        self.job: PageJob | None = None
        self._queue: queue.Queue[PageJob | None] = queue.Queue()
        self._has_no_job = threading.Event()
        self._stopping = self._closed = False
        self._child = Child()
        threading.Thread(target=self._serve, daemon=True).start()

    def start(self, job: PageJob | None) -> None:
        """Give up any job that is running, and start this one, if there is one."""
        self._stopping = False
        self.job = job
        self._queue.put(job)
        if job:
            self._has_no_job.clear()
            self._set_status("Starting the search.", is_running=True)
        else:
            self._has_no_job.set()

    def stop(self) -> None:
        self._stopping = True

    def close(self) -> None:
        self._closed = True
        self.start(None)

    def wait(self) -> None:
        if self.job and not self._closed:
            self._has_no_job.wait()

    def _show(self, job: PageJob, text: str, done: float = 0.0) -> None:
        if job is self.job:
            self._set_status(text, is_running=True, done=done)

    def _finish(self, job: PageJob, outcome: SearchOutcome) -> None:
        if job is self.job:
            self.start(None)
            self._take(job, outcome)

    def _serve(self) -> None:
        while not self._closed:
            try:
                job = self._queue.get(timeout=_IDLE_SECONDS)
            except queue.Empty:
                self._child.stop()
                continue
            if job is None or job is not self.job:
                continue
            try:
                if not self._child.is_running:
                    self._start_child()
                outcome = self._run(job)
            except OSError as error:
                outcome = SearchOutcome(error=f"The search could not be started: {error}.")
            except ChildDied:
                outcome = _DIED
            self._post(self._finish, job, outcome)
        self._child.stop()

    def _start_child(self) -> None:
        """Stop does not interrupt this, or the first compilation might never finish."""

        def keep_waiting() -> bool:
            if (job := self.job) and self._stopping:
                self._post(self._finish, job, _STOPPED_EARLY)
            return not self._closed

        def show(progress: tuple[str, float]) -> None:
            if job := self.job:
                self._post(self._show, job, *progress)

        self._child.run(_warm_up, keep_waiting, show)

    def _run(self, job: PageJob) -> SearchOutcome:
        if job is not self.job:
            return SearchOutcome()
        deadline = math.inf
        self._post(self._show, job, "Searching for a first network.")

        def keep_waiting() -> bool:
            nonlocal deadline
            is_outdated = job is not self.job
            if is_outdated or self._stopping:
                self._child.ask_to_stop()
                grace = _SECONDS_WHEN_OUTDATED if is_outdated else _SECONDS_AFTER_STOP
                deadline = min(deadline, time.monotonic() + grace)
            return time.monotonic() < deadline

        def show(progress: tuple[str, float]) -> None:
            if deadline == math.inf:
                self._post(self._show, job, *progress)

        return self._child.run(partial(_work_on, job), keep_waiting, show) or _STOPPED_EARLY
