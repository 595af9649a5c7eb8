"""The widgets of the explorer notebook."""

import io
import warnings
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from hensnb import plots
from hensnb.core.problem import Problem
from hensnb.core.solution import Solution
from hensnb.errors import HensnbError, HensnbWarning, InputError
from hensnb.io.reading import read
from hensnb.matching.solve import solve
from hensnb.methods import PAPER_HEURISTICS
from hensnb.plots.networks import grid_size, matrix_size
from hensnb.runtime.resources import EXAMPLE_PLANT
from hensnb.targeting.conversion import as_targets
from hensnb.workbook.report import GRID_STREAMS, picture

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".xlsb", ".ods", ".json", ".dat")


class Explorer(widgets.VBox):
    """Pick or upload a table, set ΔTmin, forbid pairs, choose a method, and see the design."""

    def __init__(self, folder: str | Path = ".", time_limit: float = 3) -> None:
        self.time_limit = time_limit
        self.solution: Solution | None = None
        self._uploads: dict[str, bytes] = {}
        self._forbidden: list[tuple[str, str]] = []
        self._updating = False
        found = sorted(p for p in Path(folder).glob("*") if p.suffix.lower() in SUFFIXES)
        choices = [("example plant", str(EXAMPLE_PLANT)), *((p.name, str(p)) for p in found)]
        self.file = widgets.Dropdown(options=choices, description="File")
        self.upload = widgets.FileUpload(accept=",".join(SUFFIXES))
        self.sheet = widgets.Text(
            description="Sheet", placeholder="if several", continuous_update=False
        )
        self.dt_min = widgets.FloatSlider(
            10, min=0, max=60, step=0.5, description="ΔTmin", continuous_update=False
        )
        self.method = widgets.Dropdown(
            options=["auto", *PAPER_HEURISTICS, "tightened"], description="Method"
        )
        self.hot, self.cold = (
            widgets.Dropdown(description="Hot"),
            widgets.Dropdown(description="Cold"),
        )
        self.forbid, self.allow = (
            widgets.Button(description="Forbid pair"),
            widgets.Button(description="Allow all"),
        )
        self.message, self.summary, self.details = widgets.HTML(), widgets.HTML(), widgets.HTML()
        self.composite, self.grand, self.network = (widgets.Image(format="png") for _ in range(3))
        for picture_box, width in (
            (self.composite, "45%"),
            (self.grand, "54%"),
            (self.network, "100%"),
        ):
            picture_box.layout = {
                "max_width": width,
                "object_fit": "contain",
                "align_self": "flex-start",
            }

        self.file.observe(lambda _: self.refresh(new_file=True), "value")
        self.sheet.observe(lambda _: self.refresh(new_file=True), "value")
        self.upload.observe(self._uploaded, "value")
        self.dt_min.observe(lambda _: self.refresh(), "value")
        self.method.observe(lambda _: self.refresh(), "value")
        self.forbid.on_click(
            lambda _: self._set_forbidden([*self._forbidden, (self.hot.value, self.cold.value)])
        )
        self.allow.on_click(lambda _: self._set_forbidden([]))
        rows = (
            [self.file, self.upload, self.sheet],
            [self.dt_min, self.method],
            [self.hot, self.cold, self.forbid, self.allow],
        )
        curves = widgets.HBox([self.composite, self.grand])
        super().__init__(
            [
                *map(widgets.HBox, rows),
                self.message,
                self.summary,
                curves,
                self.network,
                self.details,
            ]
        )
        self.add_class("tex2jax_ignore").add_class("mathjax_ignore")
        self.refresh(new_file=True)

    def _uploaded(self, change: Any) -> None:
        for item in change["new"]:
            key = f"{item['name']} (upload {len(self._uploads) + 1})"
            self._uploads[key] = bytes(item["content"])
            self._updating = True
            self.file.options = [*self.file.options, (key, key)]
            self.file.value, self.sheet.value = key, ""
            self._updating = False
            self.refresh(new_file=True)

    def _set_forbidden(self, pairs: list[tuple[str, str]]) -> None:
        self._forbidden = [pair for pair in pairs if all(pair)]
        self.refresh()

    def _read(self, dt_min: float | None) -> Problem:
        source: Any = self.file.value
        if source in self._uploads:
            source = io.BytesIO(self._uploads[source])
            source.name = self.file.value.rpartition(" (")[0]
        problem = read(source, dt_min, sheet=self.sheet.value or None, forbidden=self._forbidden)
        if not isinstance(problem, Problem):
            raise InputError("This file holds interval heats. Choose a stream table.")
        return problem

    def refresh(self, new_file: bool = False) -> None:
        """Read, target, solve and draw. An error appears in the page, and nothing stale does."""
        if self._updating:
            return
        self._updating, self.solution = True, None
        self.message.value, self.summary.value, self.details.value = "Working…", "", ""
        self.composite.layout.display = self.grand.layout.display = self.network.layout.display = (
            "none"
        )
        lines = []
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", HensnbWarning)
            try:
                self._show(self._start_file() if new_file else self._read(self.dt_min.value))
            except Exception as error:  # a callback's traceback would only reach the log console
                kind = "Error" if isinstance(error, HensnbError) else type(error).__name__
                lines.append(
                    f'<p role="alert" style="color:#B00020"><b>{kind}:</b> {escape(str(error))}</p>'
                )
            finally:
                self._updating = False
        said = dict.fromkeys(str(w.message) for w in caught if w.category is HensnbWarning)
        self.message.value = "".join(
            [*lines, *(f"<p><b>Note:</b> {escape(text)}</p>" for text in said)]
        )

    def _start_file(self) -> Problem:
        """Take the file's own ΔTmin if it has one, and else the slider's."""
        self._forbidden, self.hot.options, self.cold.options = [], [], []
        try:
            problem = self._read(None)
        except InputError:
            problem = self._read(self.dt_min.value)
        if problem.dt_min is not None:
            self.dt_min.max = max(60, 2 * problem.dt_min)
            self.dt_min.value = problem.dt_min
        for box, kind in ((self.hot, "hot"), (self.cold, "cold")):
            box.options, box.index = problem.names(kind), 0
        return problem

    def _show(self, problem: Problem) -> None:
        targets = as_targets(problem)
        lines = [
            repr(targets),
            *(f"Forbidden: {hot} with {cold}" for hot, cold in problem.forbidden),
        ]
        self.summary.value = "<br>".join(map(escape, lines))
        self.details.value = targets._repr_html_() + problem._repr_html_()
        self._draw(self.composite, picture(plots.composite_curves, targets, (6.5, 4.2)))
        self._draw(self.grand, picture(plots.grand_composite, targets))
        self.solution = solution = solve(
            targets, self.method.value, time_limit=self.time_limit, progress=False
        )
        self.summary.value += f"<br><b>{escape(repr(solution))}</b>"
        self.details.value = solution._repr_html_() + self.details.value
        if len(problem.streams) <= GRID_STREAMS:
            self._draw(self.network, picture(plots.grid_diagram, solution, grid_size(solution)))
        else:
            self._draw(self.network, picture(plots.match_matrix, solution, matrix_size(solution)))

    @staticmethod
    def _draw(box: widgets.Image, png: bytes) -> None:
        box.value, box.layout.display = png, None

    def __repr__(self) -> str:
        return "The explorer: open this notebook in JupyterLab to use it."
