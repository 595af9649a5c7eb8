"""What the page shows of a case: its targets at once, and its network when the search has one."""

from html import escape

import ipywidgets as widgets

from hensnb.app.markup import folded, heading, paragraphs, row, set_visible
from hensnb.app.search import SearchOutcome, SearchProgress
from hensnb.core.display import counted
from hensnb.core.problem import Problem
from hensnb.io.wording import in_words
from hensnb.reports import tables
from hensnb.reports.figures import Plot, curves, diagrams, picture
from hensnb.reports.report import split_routes, targets_in_words
from hensnb.reports.savings import Purchases, savings_lines
from hensnb.targeting.result import Targets

_STALE = "hensnb-stale"


class ResultsPanel:
    """A result stays in view after a change, greyed out, until the next one replaces it."""

    def __init__(self) -> None:
        self.status = widgets.HTML()
        self.warnings = widgets.HTML()
        self.summary = widgets.HTML()
        self.remarks = widgets.HTML()
        self.targets = widgets.HTML()
        self.exchangers = widgets.HTML()
        self.details = widgets.HTML()
        self.composite = widgets.Image(format="png")
        self.grand = widgets.Image(format="png")
        self.network = widgets.Image(format="png")
        self.bar = widgets.FloatProgress(max=1, layout={"width": "160px"})
        self.stop = widgets.Button(description="Stop", button_style="danger")
        self.longer = widgets.Button(description="Search longer")
        self.progress = row(
            self.stop, self.longer, self.bar, self.status.add_class("hensnb-status")
        )
        self._of_targets = row(self.composite, self.grand)
        self._of_network = widgets.VBox([self.network, self.remarks, self.exchangers])
        self.pictures = widgets.VBox(
            [
                heading("Curves"),
                self._of_targets,
                heading("Network"),
                self._of_network,
                self.details,
            ]
        )
        self.clear()

    def clear(self) -> None:
        for text in (self.summary, self.remarks, self.targets, self.exchangers, self.details):
            text.value = ""
        self.warnings.value = ""
        for image in (self.composite, self.grand, self.network):
            set_visible(image, False)

    def mark_stale(self) -> None:
        for part in (self.warnings, self.targets, self.summary, self._of_targets, self._of_network):
            part.add_class(_STALE)
        self.show_progress(SearchProgress("Working out the targets."))

    def show_progress(self, step: SearchProgress) -> None:
        self._show_status(step.text, is_running=True)
        self.bar.value = step.done

    def show_idle(self, text: str, can_search: bool) -> None:
        self._show_status(text, is_running=False)
        self.longer.disabled = not can_search

    def _show_status(self, text: str, is_running: bool) -> None:
        if self.summary.value and _STALE in self.summary._dom_classes:
            text += " The greyed results are for earlier inputs."
        self.status.value = f'<span role="status">{escape(" ".join(text.split()))}</span>'
        self.stop.disabled = not is_running
        self.longer.disabled = is_running
        set_visible(self.bar, is_running)

    def show_targets(self, targets: Targets) -> None:
        self.targets.value = paragraphs([" ".join(targets_in_words(targets))])
        self.targets.remove_class(_STALE)
        for image, plot in zip((self.composite, self.grand), curves(targets).values(), strict=True):
            _draw(image, plot)
        self._of_targets.remove_class(_STALE)
        self._show_notes(targets.problem, targets.notes)

    def _show_notes(self, problem: Problem, notes: tuple[str, ...]) -> None:
        texts = dict.fromkeys(map(in_words, [*problem.notes, *notes]))
        self.details.value = folded("What was read and assumed", paragraphs(list(texts)[:300]))

    def show_network(self, outcome: SearchOutcome) -> None:
        network = outcome.network
        assert network
        purchases = Purchases.of(network)
        assert purchases
        lines = savings_lines(network, purchases)
        tiles = (f"<div>{escape(line.label)}<b>{escape(line.figure)}</b></div>" for line in lines)
        remarks = [line.remark for line in lines if line.is_saving]
        remarks += [str(line) for line in lines if line.value is None and not line.is_saving]
        if outcome.design and outcome.design.shells:
            shells = sum(own.number for own in outcome.design.shells.values())
            remarks.append(f"The exchangers have {counted(shells, 'shell')} in all.")
        if outcome.design and outcome.design.capital_cost is None:
            hint = "For an investment and a payback, fill in the cost law"
            if outcome.design.area is None:
                hint += ", and give U or every film coefficient"
            remarks.append(f"{hint}.")
        summary = f'<div class="hensnb-tiles">{"".join(tiles)}</div>'
        ends = outcome.design.vented if outcome.design else purchases.targets().vented
        vented = paragraphs(end.in_words(purchases.problem) for end in ends)
        self.summary.value = summary + paragraphs(remarks, "hensnb-quiet") + vented
        warnings = outcome.design.warnings if outcome.design else ()
        self.warnings.value = paragraphs((f"Warning: {text}" for text in warnings), "hensnb-note")
        set_visible(self.network, False)
        readable = list(diagrams(network).values())
        if readable:
            _draw(self.network, readable[0])
        self.remarks.value = paragraphs(split_routes(network)[:30], "hensnb-quiet")
        shown = tables.exchanger_table(network), tables.utility_table(purchases)
        self.exchangers.value = "<br>".join(map(tables.html_of, shown))
        if outcome.design:
            self._show_notes(
                purchases.problem, (*outcome.design.notes, *(str(line) for line in lines))
            )
        for part in (self.warnings, self.summary, self._of_network):
            part.remove_class(_STALE)


def _draw(image: widgets.Image, plot: Plot) -> None:
    image.value = picture(*plot)
    image.layout.width = f"{125 * plot.size[0]:.0f}px"
    image.layout.max_width = "99%"
    set_visible(image, True)
