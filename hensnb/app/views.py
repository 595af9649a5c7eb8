"""The parts of the page's view. Each is plain data, which the browser shows as text."""

import base64
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from hensnb.app.changing import Step, rating_of
from hensnb.app.document import FileWork
from hensnb.app.opening import PendingFile
from hensnb.core import KINDS, Problem, Solution, Stream
from hensnb.core.display import balanced, counted, early_returns, estimate, pinch_text
from hensnb.core.questions import LABELS, Place
from hensnb.errors import HensnbError
from hensnb.io.case import Case
from hensnb.io.forms import EXCHANGERS, FIELDS, Form
from hensnb.io.tables.cells import Sheet, letter, text_of
from hensnb.io.wording import METHOD_NAMES, OBJECTIVES, in_words
from hensnb.plots.grid import grid_of
from hensnb.reports import tables
from hensnb.reports.figures import Plot, curves, diagrams
from hensnb.reports.purchases import Purchases, currency_of
from hensnb.reports.report import targets_in_words
from hensnb.reports.savings import savings_lines
from hensnb.retrofitting.audit import Audit, audit
from hensnb.retrofitting.edits import changes_table
from hensnb.retrofitting.retrofit import Retrofit
from hensnb.synthesis.network import Design
from hensnb.synthesis.paths import by_stream, path_keys, positions_on
from hensnb.synthesis.simulation import Exchanger
from hensnb.targeting.conversion import solvable_targets

Part = dict[str, Any]
#: The most rows and columns of a file's sheet that are shown, around the cell in question.
_FILE_ROWS, _FILE_COLUMNS = 300, 40
_MOST_NOTES = 8


class View:
    """The parts by name. Each one that changes goes to the browser, through ``send``."""

    def __init__(self, send: Callable[..., None]) -> None:
        self.parts: dict[str, Any] = {"fresh": {}}
        self._send = send
        self._notes: list[str] = []
        self.clear_messages()
        self.set_status("")

    def publish(self, name: str, value: Any) -> None:
        if name not in self.parts or self.parts[name] != value:
            self.parts[name] = value
            self._send({"part": name, "value": value})

    def set_fresh(self, name: str, is_fresh: bool) -> None:
        """Say whether a result is for the present inputs. The browser greys one that is not."""
        self.publish("fresh", {**self.parts["fresh"], name: is_fresh})

    def set_status(
        self, text: str, is_running: bool = False, done: float = 0, can_search: bool = False
    ) -> None:
        status = {"text": text, "is_running": is_running, "done": done, "can_search": can_search}
        self.publish("status", status)

    def _tell(self, **changes: Any) -> None:
        self.publish("messages", self.parts.get("messages", {}) | changes)

    def clear_messages(self) -> None:
        self._notes = []
        self._tell(error="", about="", marked=None, notes=[])

    def clear_error(self) -> None:
        self._tell(error="", about="", marked=None)

    def fail(self, error: Exception | str, about: str = "") -> None:
        """Show an error beside what it is ``about``: a table, a box or a part of the page."""
        question = getattr(error, "question", None)
        text, marked = error_in_words(error), None
        if question:
            about = about or question.place.source.strip("“”")
            marked = _marked_cells(question.place, getattr(error, "rows", ()))
        if question and getattr(error, "rows", ()):
            text = in_words(question.doubt)
        self._tell(error=text, about=about, marked=marked)

    def note(self, notes: Iterable[str]) -> None:
        self._notes = list(dict.fromkeys([*self._notes, *map(in_words, notes)]))
        shown = self._notes[:_MOST_NOTES]
        if len(self._notes) > _MOST_NOTES:
            shown.append(f"There are {len(self._notes) - _MOST_NOTES} more notes like these.")
        self._tell(notes=shown)


def error_in_words(error: Exception | str) -> str:
    if isinstance(error, HensnbError | str):
        return in_words(str(error))[:2000]
    return f"That could not be done, and nothing was lost: {error!r}."[:2000]


def _marked_cells(place: Place, unbalanced: Sequence[int]) -> list[Any] | None:
    """Return the rows and the column of the cells that an error is about. None means all of them.

    Any duty on a stream that does not balance could be the wrong one.
    """
    if place.source not in (*FIELDS, EXCHANGERS):
        return None
    labels = Form(place.source, ()).labels
    if unbalanced:
        return [list(unbalanced), labels.index("Duty")]
    label = place.header.partition(" (")[0]
    column = labels.index(label) if label in labels else None
    return [[place.row], column] if place.row or column is not None else None


def fixed_texts() -> Part:
    """Return the labels and the choices of the page's controls."""
    columns = {title: Form(title, ()).labels for title in (*FIELDS, EXCHANGERS)}
    return {"columns": columns, "labels": LABELS, "objectives": OBJECTIVES, "methods": METHOD_NAMES}


def table(frame: pd.DataFrame) -> Part:
    texts = [not pd.api.types.is_numeric_dtype(frame[header]) for header in frame]
    return {
        "headers": list(frame),
        "rows": tables.as_text(frame).to_numpy().tolist(),
        "texts": texts,
    }


def picture(plot: Plot, design: Design | None = None) -> Part:
    """Return a plot as a PNG. A design's diagram also has each exchanger's place, as fractions."""
    ax = plot.drawn()
    figure = ax.figure.figure
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=min(170, 3600 / max(plot.size)))
    spots = []
    if design:
        grid = grid_of(design)
        to_figure = ax.transData + figure.transFigure.inverted()
        for (tag, side), column in grid.x.items():
            x, y = to_figure.transform((column, grid.y[tag, side]))
            spots.append([tag, float(x), float(1 - y)])
    png = base64.b64encode(buffer.getvalue()).decode()
    return {"png": png, "inches": list(map(float, plot.size)), "spots": spots}


def plant_part(case: Case, problem: Problem) -> Part:
    """Return the names for the menus, and the unit beside each box."""
    is_upfront = bool(case.costs.get("years", "").strip())
    currency = currency_of(problem) + ("" if is_upfront else " a year")
    units = dict.fromkeys(("fixed", "area", "split", "added_fixed", "repipe", "budget"), currency)
    units["cleaning"] = f"{currency_of(problem)} a year"
    units |= {"dt_min": tables.approach_unit(problem), "u": tables.film_unit(problem)}
    units |= {"interest": "% a year", "years": "years", "hours": "a year", "max_payback": "years"}
    units |= {"max_shell_area": "m²", "min_load": problem.heat_unit, "min_share": "% of the flow"}
    units |= {"heat": problem.heat_unit, "degrees": problem.temperature_unit}
    priced = "A shell" if case.shells else "An exchanger"
    when = "to buy and install" if is_upfront else "each year"
    law = f"{priced} of A m² costs fixed + area × A^exponent, {when}."
    return {"names": {kind: problem.names(kind) for kind in KINDS}, "units": units, "law": law}


def targets_part(problem: Problem) -> Part:
    targets = solvable_targets(problem)
    tiles = [
        ["Least heating", balanced(targets.hot_utility, problem.heat_unit)],
        ["Least cooling", balanced(targets.cold_utility, problem.heat_unit)],
    ]
    pinches = [pinch_text(p.hot, p.cold, problem.temperature_unit) for p in targets.pinches]
    return {
        "tiles": [*tiles, ["Pinch", ", ".join(pinches[:3]) or "none"]],
        "text": " ".join(targets_in_words(targets)),
        "pictures": {title: picture(plot) for title, plot in curves(targets).items()},
        "notes": list(dict.fromkeys(map(in_words, [*problem.notes, *targets.notes])))[:300],
    }


def network_part(
    network: Design | Solution, base: Design | None, steps: Sequence[Step], digest: str | None
) -> Part:
    """Return all that the page shows of a network.

    ``base`` is the design before the edits, and further edits refer to it by ``digest``.
    """
    purchases = Purchases.of(network)
    assert purchases
    lines = savings_lines(network, purchases)
    shown = [line for line in lines if line.is_headline and line.value is not None]
    plot = next(iter(diagrams(network).values()), None)
    part: Part = {
        "tiles": [[line.label, line.figure] for line in shown],
        "remarks": [line.remark for line in shown if line.is_saving],
        "warnings": [],
        "tables": [
            *map(table, tables.duties_and_costs(network)),
            table(tables.utility_table(purchases)),
        ],
        "notes": [in_words(str(line)) for line in lines],
        "steps": [step._asdict() for step in steps],
    }
    part["remarks"] += [str(line) for line in lines if line.value is None]
    part["remarks"] += early_returns(purchases.uses, purchases.problem)
    part["remarks"] += [end.in_words(purchases.problem) for end in purchases.vented]
    if not isinstance(network, Design) or base is None:
        return part | {"picture": picture(plot) if plot else None}

    is_edited = any(not step.refusal for step in steps)
    if network.existing:
        found = audit(network)
        part["audit"] = {"table": table(tables.crossing_table(found)), "findings": found.findings}
        if not is_edited:  # the plant of today saves nothing, so its audit takes the tiles
            part |= {"tiles": _audit_tiles(found), "remarks": []}
            plot = plot._replace(item=found) if plot else None
    if is_edited:
        part["effect"] = _effect(base, network)
        part["work"] = network.work
    part["remarks"] += _cost_hints(network)
    part["notes"] = [*map(in_words, network.notes), *part["notes"]]
    paths = by_stream(network.problem, network.paths)
    return part | {
        "base": digest,
        "warnings": list(network.warnings),
        "picture": picture(plot, network) if plot else None,
        "exchangers": {e.id: _exchanger(network, e) for e in network.exchangers},
        "tags": [e.id for e in network.exchangers],
        "orders": {
            kind: [
                [m.name, list(positions_on(paths.get((kind, m.name), ())))]
                for m in network.problem.members
                if m.kind == kind
            ]
            for kind in KINDS
        },
        "members": [
            [m.name, f"{m.t_supply:g}", isinstance(m, Stream)] for m in network.problem.members
        ],
    }


def _audit_tiles(found: Audit) -> list[list[str]]:
    network = found.network
    heat = network.problem.heat_unit
    tiles = [
        ["Heating today", balanced(network.hot_utility, heat)],
        ["Heating above target", balanced(found.excess_heating, heat)],
        ["Cooling today", balanced(network.cold_utility, heat)],
        ["Exchangers", str(network.count)],
    ]
    if network.utility_cost is not None:
        tiles.append(
            ["Utilities a year", estimate(network.utility_cost, currency_of(network.problem))]
        )
    return tiles


def _cost_hints(design: Design) -> list[str]:
    hints = []
    if design.shells:
        shells = sum(own.number for own in design.shells.values())
        hints.append(f"The exchangers have {counted(shells, 'shell')} in all.")
    if design.capital_cost is None:
        gaps = design.costs.gaps(design.problem, prices=False)
        if design.moved and design.costs.repipe is None:
            gaps.append(f"an exchanger is moved: give “{LABELS['repipe']}”")
        why = "; and ".join(gaps) or "an approach of zero needs an infinite area: raise ΔTmin"
        hints.append(f"There is no investment, because {why}.")
    return hints


def _effect(before: Design, after: Design) -> Part:
    """Return what the edits have changed in the totals."""
    rows = []
    for what, (old, new, change, unit) in changes_table(before, after).iterrows():
        if " of " not in str(what):  # a row such as "load of E1" is no total
            rounded = estimate if "cost" in str(what) or "area" in str(what) else balanced
            texts = [
                "unknown" if pd.isna(value) else rounded(value) for value in (old, new, change)
            ]
            texts[2] = f"+{texts[2]}" if change > 0 else texts[2]
            rows.append([str(what).capitalize() + (f" ({unit})" if unit else ""), *texts])
    return {"headers": ["", "Before", "After", "Change"], "rows": rows, "texts": [True]}


def _exchanger(design: Design, e: Exchanger) -> Part:
    """Return one exchanger's figures, its profile, and the splits that it is part of."""
    problem = design.problem
    degrees = problem.temperature_unit

    def span(inlet: float, outlet: float) -> str:
        return f"{inlet:z,.1f} → {outlet:z,.1f} {degrees}".rstrip()

    figures = [
        [e.hot, span(e.hot_in, e.hot_out)],
        [e.cold, span(e.cold_in, e.cold_out)],
        ["Load", balanced(e.load, problem.heat_unit)],
        ["Least approach", f"{e.approach:z,.1f} {tables.approach_unit(problem)}".rstrip()],
    ]
    installed = design.today[e.id].installed_area if e.id in design.today else None
    for label, area in (("Area needed", e.area), ("Area installed", installed)):
        if area is not None:
            figures.append([label, estimate(area, "m²")])
    if e.cost is not None:
        label = "Cost a year" if design.costs.years is None else "Investment"
        figures.append([label, estimate(e.cost / design.costs.annuity, currency_of(problem))])
    keys = path_keys(problem)
    splits = [
        [keys[side], ";".join(tag for branch in stage for tag in branch.exchangers)]
        for side in (("hot", e.hot), ("cold", e.cold))
        if side in keys
        for stage in design.paths[keys[side]]
        if len(stage) > 1 and any(e.id in branch.exchangers for branch in stage)
    ]
    profile = [list(corner) for corner in e.profile]
    return {"figures": figures, "profile": profile, "load": f"{e.load:.6g}", "splits": splits}


def rating_part(network: Design, conditions: Mapping[str, Sequence[str]]) -> Part | None:
    """Return how a network does at the other conditions that are typed, if there are any."""
    rating = rating_of(network, conditions)
    if rating is None:
        return None
    (case,) = rating
    heat = case.problem.heat_unit
    tiles = [
        [f"{label}, usually {balanced(usual, heat)}", balanced(load, heat)]
        for label, load, usual in (
            ("Heating", case.hot_utility, rating.network.hot_utility),
            ("Cooling", case.cold_utility, rating.network.cold_utility),
        )
    ]
    if case.unchecked:
        tiles.append(["Not checked", ", ".join(case.unchecked[:3])])
    return {
        "tiles": [*tiles, ["Missed targets", str(len(case.missed_targets))]],
        "findings": [*case.warnings, *case.findings, *rating.notes],
        "table": table(tables.rated_table(case)),
    }


def retrofit_part(options: Retrofit) -> Part:
    shown = []
    for number, option in enumerate(options):
        plot = diagrams(option).get("Grid diagram")
        is_repeat = number and option.exchangers == options[number - 1].exchangers
        shown.append(
            {
                "work": options.work(number),
                "warnings": list(option.warnings),
                "picture": picture(plot) if plot and not is_repeat else None,
            }
        )
    was_stopped = options.status == "interrupted"
    notes = ["The search was stopped, so a whole one may find better."] if was_stopped else []
    notes += map(in_words, options[-1].notes)
    return {"table": table(tables.option_table(options)), "options": shown, "notes": notes}


def file_part(file: FileWork, pending: PendingFile | None, error: Exception | None) -> Part:
    """Return a file's cells, the error that keeps it from being read, and the choices offered."""
    question = getattr(error, "question", None)
    place = question.place if question else Place("")
    choices = []
    for choice in question.choices if question else ():
        label = choice.label.removeprefix("If ").removeprefix("To ")
        entry = {"label": label[0].upper() + label[1:], "arguments": dict(choice.arguments)}
        if choice.example:
            ((key, example),) = choice.arguments.items()
            name = LABELS.get(key, key)
            if isinstance(example, dict):  # the price of one utility, or a stream's temperature
                (example,) = example.values()
            entry |= {"label": f"Use this {name}", "box": name, "example": str(example)}
        choices.append(entry)
    sheets = pending.sheets if pending else ()
    asked = [at for at, sheet in enumerate(sheets) if sheet.tab == place.sheet]
    return {
        "key": file["key"],
        "doubt": error_in_words(error) if error else "",
        "sheets": [
            _sheet(sheet, place if sheet.tab == place.sheet else Place("")) for sheet in sheets
        ],
        "asked_sheet": asked[0] if asked and question else None,
        "choices": choices,
    }


def _sheet(sheet: Sheet, place: Place) -> Part:
    """Return a sheet's cells around the place of a question. A header marks its whole column."""
    rows = {row.number: row for row in sheet.rows}
    width = max((len(row.cells) for row in sheet.rows), default=0) + 1
    letters = [letter(at) for at in range(width)]
    column = letters.index(place.column) if place.column in letters else None
    row: int | None = place.row or None
    if row in rows and column is not None and place.header == text_of(rows[place.row].at(column)):
        row = None
    left = max(min((column or 0) - _FILE_COLUMNS // 2, width - _FILE_COLUMNS), 0)
    top = max(place.row - _FILE_ROWS // 2, min([1, *rows]))
    numbers = range(top, min(max(rows, default=0) + 2, top + _FILE_ROWS))
    shown = range(left, min(left + _FILE_COLUMNS, width))
    return {
        "title": sheet.title,
        "top": top,
        "left": left,
        "labels": [letters[at] for at in shown],
        "rows": [[_cell(rows[n].at(at)) if n in rows else "" for at in shown] for n in numbers],
        "marked": [row and [row], column] if row or column is not None else None,
    }


def _cell(cell: Any) -> str:
    return text_of(cell)[:1000]
