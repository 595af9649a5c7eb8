"""The page: one case, its history, and the panels that edit it and show its results."""

import sys
from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from hensnb.app import opening
from hensnb.app.action_queue import ActionQueue
from hensnb.app.browser import UploadWidget, within_limit
from hensnb.app.comparison import Comparison, KeptCase
from hensnb.app.controls import Edit, RulesPanel, SettingsPanel
from hensnb.app.designing import Designer
from hensnb.app.downloads import Downloads, DownloadState
from hensnb.app.markup import Messages, heading, paragraphs, row, set_visible
from hensnb.app.pending_file import PendingFile
from hensnb.app.question_panel import QuestionPanel
from hensnb.app.search import MOVES_PER_SECOND, SearchOutcome
from hensnb.app.tables import FormTable
from hensnb.core.problem import Problem
from hensnb.core.solution import Solution
from hensnb.io.case import Case
from hensnb.matching.solve import solve
from hensnb.methods import check_settings
from hensnb.networks.design import Design
from hensnb.questions import Choice, Place
from hensnb.runtime.clock import DEFAULT_SECONDS
from hensnb.runtime.files import read_bytes
from hensnb.runtime.resources import EXAMPLE_PLANT
from hensnb.tables.form import Form

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".xlsb", ".ods", ".json", ".dat")
_TITLE = "<h2>hensnb: from a stream table to a heat recovery network</h2>"
_HINT = (
    "Type in any cell, or paste rows from a spreadsheet. Use the empty last row to add one. "
    "Max T and Min T let a branch pass its stream's target. Type yes under Soft for a stream that "
    "may end short of its target."
)


def _is_in_kernel() -> bool:
    """Tell whether this runs in a Jupyter kernel, without importing IPython."""
    ipython = sys.modules.get("IPython")
    if ipython is None:
        return False
    return hasattr(ipython.get_ipython(), "kernel")


class Explorer(widgets.VBox):
    """A page that takes a stream table to a costed network and its report.

    Parameters
    ----------
    folder
        Where to look for stream tables to offer.
    time_limit
        About how many seconds a first search takes. It sets a budget of moves, and no clock, so
        that the same inputs give the same design.
    """

    def __init__(self, folder: str | Path = ".", time_limit: float = 3) -> None:
        check_settings(time_limit, 0, None)
        self.time_limit = time_limit
        self.case = opening.example()
        self._messages = Messages()
        self._actions = ActionQueue(self._messages.fail, self._messages.note)
        self._designer = Designer(self._actions, self._messages, self._enable_buttons)
        self._history = deque[Case](maxlen=100)
        #: The file that still has a question open, if there is one.
        self._pending: PendingFile | None = None
        self._make_controls(Path(folder))
        super().__init__(self._laid_out())
        self.add_class("hensnb-page").add_class("tex2jax_ignore").add_class("mathjax_ignore")
        self._actions.post(self._show, replace(self.case, moves=self._first_moves))
        self._actions.finish()
        # A script has no browser to wait for, and expects each change to have had its effect.
        if not _is_in_kernel():
            self._actions.after_action = self.wait
            self.wait()

    def _make_controls(self, folder: Path) -> None:
        actions = self._actions
        results = self._designer.results
        found = sorted(path for path in folder.glob("*") if path.suffix.lower() in SUFFIXES)
        files = [("example plant", str(EXAMPLE_PLANT)), *((path.name, str(path)) for path in found)]
        self.file = actions.on_change(
            widgets.Dropdown(options=files, description="or open"), self._pick
        )
        self.upload = UploadWidget(actions.handler(self._uploaded), accept=",".join(SUFFIXES))
        self.new = actions.button("New plant", lambda: self._start(opening.template()))
        self.undo = actions.button("Undo", self._undo)
        self.keep = actions.button("Keep this case", self._keep)
        self.name = actions.on_change(
            widgets.Text(description="Plant", continuous_update=False), self._rename
        )
        self.questions = QuestionPanel(actions, self._read, self._leave_file)
        self.streams = FormTable(actions, self._take_form)
        self.utilities = FormTable(actions, self._take_form)
        self.settings = SettingsPanel(actions, self._edit)
        self.rules = RulesPanel(actions, self._edit)
        self.comparison = Comparison(
            actions, lambda kept: self._start(kept.case, SearchOutcome(kept.design))
        )
        self.downloads = Downloads(
            actions,
            lambda: DownloadState(self.case, self._designer.outcome, self.comparison.frame()),
        )
        self.results = results
        self.message = self._messages.widget
        actions.on_click(results.longer, self._search_longer)
        # These short names are part of the API, for programs that drive the page.
        self.dt_min, self.method = self.settings.dt_min, self.settings.method
        self.hot, self.cold = self.rules.hot, self.rules.cold
        self.forbid, self.allow = self.rules.forbid, self.rules.allow
        self.summary, self.details = results.summary, results.details
        self.composite, self.grand = results.composite, results.grand
        self.network = results.network
        self.sheet = actions.on_change(widgets.Text(), self._choose_sheet)

    def _laid_out(self) -> list[widgets.Widget]:
        *outputs, template = self.downloads.buttons.values()
        tables = [heading("Streams"), self.streams.grid, heading("Utilities"), self.utilities.grid]
        tables.append(widgets.HTML(paragraphs([_HINT], "hensnb-quiet")))
        left = widgets.VBox([*tables, self.rules], layout={"flex": "30 1 640px", "min_width": "0"})
        self.settings.layout.flex = "1 1 370px"
        self._body = widgets.VBox(
            [
                row(self.name, self.undo, self.keep, *outputs),
                self.results.warnings,
                self.results.targets,
                self.results.progress,
                self.results.summary,
                widgets.HBox([left, self.settings]).add_class("hensnb-columns"),
                self.comparison,
                self.results.pictures,
            ]
        )
        sources = row(self.upload, self.file, self.new, template)
        return [widgets.HTML(_TITLE), sources, self.message, self.questions, self._body]

    # What a program can ask.

    def wait(self) -> None:
        """Return when every change so far has had its effect, and the search has ended."""
        self._actions.finish()
        self._designer.runner.wait()
        self._actions.finish()

    @property
    def design(self) -> Design | None:
        """The design for the inputs on the page, once it is found. With an error it is None."""
        self.wait()
        return self._designer.outcome.design

    @property
    def solution(self) -> Solution | None:
        """The matches that the chosen method finds for those inputs. With an error it is None."""
        designer = self._designer
        if self.design and designer.outcome.matches is None:
            settings: dict[str, Any] = {"time_limit": self.time_limit, "progress": False}
            found = solve(self.case.problem(), self.case.method, **settings)
            designer.outcome = designer.outcome._replace(matches=found)
        return designer.outcome.matches

    def refresh(self, new_file: bool = False) -> None:
        """Work the results out again. With ``new_file``, read the chosen file again first."""

        def action() -> None:
            if new_file:
                self._pick(self.file.value)
            else:
                self._update()

        self._actions.handler(action)()

    def close(self) -> None:
        if hasattr(self, "_designer"):
            self._designer.runner.close()
        super().close()

    def __repr__(self) -> str:
        return "The explorer: open this notebook in JupyterLab to use it."

    # Opening a plant.

    def _pick(self, path: str | None) -> None:
        if path == str(EXAMPLE_PLANT):
            self._open_case(opening.example())
        elif path:
            self._pending = PendingFile(Path(path).name, read_bytes(path))
            self._read()

    def _start(self, case: Case, saved: SearchOutcome | None = None) -> None:
        self.file.value = None
        self._open_case(case, saved)

    def _uploaded(self, request: dict[str, Any], content: bytes | None) -> None:
        self._pending = PendingFile(
            request["name"], within_limit(request, content, request["name"])
        )
        self.file.value = None
        self._read()

    def _choose_sheet(self, title: str) -> None:
        if self._pending and title:
            self._pending.answers.append(Choice("", {"sheet": title}))
            self._read()

    def _read(self) -> None:
        """Try the file with the answers so far. The open plant stays as it is until that works."""
        pending = self._pending
        if pending is None:
            return
        self._messages.clear(f"Reading {pending.name}…")
        try:
            case, saved = pending.read()
        except Exception as error:
            self._designer.drop()
            self.results.clear()
            set_visible(self._body, False)
            self.questions.show(pending, getattr(error, "question", None))
            raise
        notes: list[str] = []
        is_restored = bool(case.moves or saved)
        if not is_restored:
            case, notes = opening.carried_over(case, self.case)
        self._open_case(case, saved)
        self._messages.note(notes)

    def _leave_file(self) -> None:
        self.file.value = None
        self._show(self.case)

    def _open_case(self, case: Case, saved: Any = None) -> None:
        self._history.append(self.case)
        self._show(replace(case, moves=case.moves or self._first_moves), saved)

    def _undo(self) -> None:
        if self._history:
            self._show(self._history.pop())

    def _show(self, case: Case, saved: Any = None) -> None:
        """Put a whole case on the page. The results of another plant do not stay."""
        if not case.is_correction_of(self.case):
            self.results.clear()
        self._pending = None
        self.name.value = case.name
        self.settings.show(case)
        set_visible(self.questions, False)
        set_visible(self._body, True)
        self._set_case(case, saved)

    # Changing the case.

    @property
    def _first_moves(self) -> int:
        seconds = min(self.time_limit or DEFAULT_SECONDS, 1e6)
        return max(round(seconds * MOVES_PER_SECOND), 100)

    def _rename(self, name: str) -> None:
        self._edit(lambda case: replace(case, name=name.strip() or "plant"))

    def _take_form(self, form: Form) -> None:
        self._edit(lambda case: case.with_form(form))

    def _edit(self, edit: Edit) -> None:
        case = edit(self.case)
        if case != self.case:
            self._history.append(self.case)
            self._set_case(replace(case, moves=self._first_moves))

    def _set_case(self, case: Case, saved: Any = None) -> None:
        self.case = case
        self.undo.disabled = not self._history
        self._messages.clear()
        self._designer.drop()
        self._show_inputs()
        self._actions.post(self._update_if_current, case, saved)

    def _update_if_current(self, case: Case, saved: Any) -> None:
        """Of several quick edits, work out only the last."""
        if self.case is case:
            self._update(saved)

    def _show_inputs(self, problem: Problem | None = None, marked: Place | None = None) -> None:
        self.streams.show(self.case.streams, marked)
        self.utilities.show(self.case.utilities, marked)
        self.rules.show(self.case, problem)

    def _update(self, saved: Any = None) -> None:
        if self._pending:
            return
        problem = None
        try:
            problem = self.case.problem()
            self._show_inputs(problem)
            self.settings.show_units(self.case, problem)
            self._designer.start(self.case, problem, saved)
        except Exception as error:
            question = getattr(error, "question", None)
            self._show_inputs(problem, question.place if question else None)
            self.results.show_idle("Correct the inputs to go on.", can_search=False)
            raise

    def _search_longer(self) -> None:
        self._messages.clear()
        self.case = self._designer.search_longer(self.case)

    def _enable_buttons(self, outcome: SearchOutcome) -> None:
        self.downloads.show(outcome)
        self.keep.disabled = outcome.design is None

    def _keep(self) -> None:
        design = self._designer.outcome.design
        if design:
            self.comparison.keep(KeptCase(self.case, design))
