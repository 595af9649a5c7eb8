"""How a plant starts: as the example, the template, a file, or a correction of the one before."""

import io
import json
import warnings
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from hensnb.core import Problem
from hensnb.core.display import counted
from hensnb.core.questions import Choice, ask
from hensnb.core.streams import GLIDE_FIELDS, STREAM_LIMITS, Utility
from hensnb.errors import HensnbError, HensnbWarning, InputError
from hensnb.io import design_file
from hensnb.io.case import Case, as_listed, box_value
from hensnb.io.case_file import case_in, kept_in
from hensnb.io.forms import FIELDS, exchanger_form, format_number
from hensnb.io.reading import is_case, opened, read
from hensnb.io.tables.blocks import layout_of
from hensnb.io.tables.cells import Document, Row, Sheet
from hensnb.io.tables.options import Options
from hensnb.io.tables.records import parse_json
from hensnb.reports.tables import order_columns
from hensnb.retrofitting.reading import read_network
from hensnb.runtime.resources import DATA, EXAMPLE_PLANT
from hensnb.synthesis.existing import ExistingNetwork
from hensnb.synthesis.network import Design

_TEMPLATE = [
    ["Name", "Type", "Supply (°C)", "Target (°C)", "CP (kW/K)", "Price (€/MWh)"],
    ["A stream to cool", "hot", 120, 40, 10, None],
    ["A stream to heat", "cold", 30, 130, 8, None],
    ["Steam", "hot utility", 180, 180, None, 40],
    ["Cooling water", "cold utility", 15, 25, None, 2],
]
_WITHOUT_EXCHANGERS = Choice("To open the plant without its exchangers", {"network": {}})


def _case(name: str, source: object, dt_min: float | None = None) -> Case:
    problem = read(source, dt_min)
    return Case.of(problem.replace(name=name, notes=()))


def example() -> Case:
    case = _case("example plant", EXAMPLE_PLANT)
    # Like the plant itself, this cost law is invented.
    law = {"fixed": "20000", "area": "1500", "exponent": "0.8", "u": "0.5"}
    return replace(case, costs={**case.costs, **law})


def template() -> Case:
    return _case("new plant", _TEMPLATE, 10)


def with_network(case: Case, network: Design) -> Case:
    """Return a case whose table of existing exchangers holds a network, as it stands once built."""

    def text(cell: Any) -> str:
        return cell if isinstance(cell, str) else format_number(None if pd.isna(cell) else cell)

    columns = ["hot_order", "cold_order", "hot_share", "cold_share"]
    built = ExistingNetwork.of(network)
    places = order_columns(network, built).reindex(columns=columns).to_numpy().tolist()
    problem = network.problem
    rows = []
    for e, place in zip(built.exchangers, places, strict=True):
        ends: list[Any] = [None] * 4
        if e.utility_ends:
            is_heater = isinstance(problem.member("hot", e.hot), Utility)
            ends = [*e.utility_ends, None, None] if is_heater else [None, None, *e.utility_ends]
        cells = [e.id, e.hot, e.cold, e.load, e.area, *place, *ends, e.u, e.shells, e.max_area]
        rows.append(list(map(text, cells)))
    form = exchanger_form(rows, problem.heat_unit, problem.temperature_unit)
    return replace(case, exchangers=form, edits={})


def existing_example() -> Case:
    folder = DATA / "existing"
    case = _case("crude preheat train", folder / "crude.csv")
    law = {"fixed": "250000", "area": "900", "exponent": "1"}
    case = replace(case, costs={**case.costs, **law}, retrofit={"added_fixed": "150000"})
    return with_network(case, read_network(folder / "crude-network.csv", case.problem()))


def carried_over(case: Case, before: Case) -> tuple[Case, list[str]]:
    """Give a corrected plant the page's settings and rules, and leave any other plant as it is.

    Returns the case, and the notes that tell the user what was kept.
    """
    made_here = [rule for rule in before.rules if rule not in before.file_rules]
    if not case.is_correction_of(before):
        if made_here:
            return case, ["This is another plant, so the earlier rules were dropped."]
        return case, []
    try:
        problem = case.problem()
    except HensnbError:  # the page shows that error next
        return case, []
    keys = ("objective", "method", "splits", "overshoot", "shells")
    settings = {key: getattr(before, key) for key in keys}
    # An empty box is a choice too: with no interest and life, the cost law is a yearly one.
    # Only the hours are filled in again, since hourly prices cannot do without them.
    costs = {**case.costs, **before.costs}
    if not before.costs.get("hours"):
        costs["hours"] = case.costs["hours"]
    has_settings = any(getattr(case, key) != value for key, value in settings.items())
    same_cp_unit = case.streams.unit("cp") == before.streams.unit("cp")
    same_price_unit = case.utilities.unit("cost") == before.utilities.unit("cost")
    kept, notes = [], []
    limits = dict(before.limits)
    if case.streams.unit("duty") != before.streams.unit("duty") and limits.pop("min_load", ""):
        notes.append("The unit of heat has changed, so the least load is reset.")
    if has_settings or any(limits.values()):
        kept.append("the settings")
    if not (same_cp_unit and same_price_unit):
        costs = dict(case.costs)
        notes.append("The units have changed, so the cost law is reset.")
    elif costs != case.costs:
        kept.append("the cost law")
    case = replace(case, **settings, costs=costs, limits=limits)
    case = replace(case, retrofit=before.retrofit, conditions=before.conditions)
    if case.exchangers.is_empty and not before.exchangers.is_empty:
        case = replace(case, exchangers=before.exchangers, edits=before.edits)
        kept.append("the existing exchangers")
    case, columns = _with_typed_columns(case, before)
    kept += [f"the column “{label}”" for label in columns]
    in_file = {(rule.hot, rule.cold) for rule in case.rules}
    fitting = [r for r in made_here if r.applies_to(problem) and (r.hot, r.cold) not in in_file]
    if fitting:
        kept.append(counted(len(fitting), "rule"))
    if kept:
        notes.append(f"This is the same plant again, so it keeps {' and '.join(kept)}.")
    if (case.streams, case.utilities) != (before.streams, before.utilities):
        notes.append("The file's cells have replaced those on the page. Undo brings them back.")
    notes += [
        f"The rule “{rule}” no longer applies, and was dropped."
        for rule in made_here
        if rule not in (*fitting, *case.rules)
    ]
    if case.dt_min != before.dt_min:
        notes.append(f"ΔTmin is now {case.dt_min:g}, in place of {before.dt_min:g}.")
    return replace(case, rules=(*case.rules, *fitting)), notes


def _with_typed_columns(case: Case, before: Case) -> tuple[Case, list[str]]:
    """Fill each column that the file lacks from the page, for the rows that are the same.

    A row is known by its first four cells: the name, the type and the two temperatures.
    """
    labels = []
    optional = (
        "present_load",
        "emission_factor",
        "film_coefficient",
        *STREAM_LIMITS,
        *GLIDE_FIELDS,
    )
    for title, meaning in product(FIELDS, optional):
        form = getattr(case, title.lower())
        old = getattr(before, title.lower())
        if meaning not in FIELDS[title] or form.unit(meaning) != old.unit(meaning):
            continue
        at = list(FIELDS[title]).index(meaning)
        typed = {row[:4]: row[at] for row in old.rows[1:]}
        cells = [[typed.get(row[:4], "")] for row in form.rows[1:]]
        if any(cell for (cell,) in cells) and not any(row[at] for row in form.rows[1:]):
            case = case.with_form(form.put(1, at, cells))
            labels.append(FIELDS[title][meaning])
    return case, list(dict.fromkeys(labels))


class PendingFile:
    """Holds the file's sheets, with any corrected cells, and the answers so far.

    With a ``plant``, the file holds that plant's exchangers. The answers for a table of exchangers
    stand under the key "network", apart from those for the streams.
    """

    def __init__(self, name: str, content: bytes, plant: Problem | None = None) -> None:
        self.name, self.content = name, content
        self.plant = plant
        #: The choices that the page has been shown for this file, and those that were taken.
        self.offered: list[Choice] = []
        self.answers: list[Choice] = []
        self.source: Any = None
        self.is_design = f'"{design_file.FORMAT}"'.encode() in content[:200]

    @property
    def sheets(self) -> tuple[Sheet, ...]:
        return self.source.sheets if isinstance(self.source, Document) else ()

    @property
    def kept(self) -> list[Any]:
        """The documents of the cases that a saved workbook has kept."""
        return kept_in(self.sheets) if is_case(self.sheets) else []

    def answer(self, arguments: Any, text: str | None) -> None:
        """Take the choice that the page names, with any text that was typed for it."""
        choice = self._offered_choice(arguments, text)
        if choice not in self.answers:  # a double click is one answer
            self.answers.append(choice)

    def _offered_choice(self, arguments: Any, text: str | None) -> Choice:
        """What the page sends is only compared, because some arguments of `read` are paths."""
        for choice in self.offered:
            if json.loads(json.dumps(dict(choice.arguments))) != arguments:
                continue
            if text is None:
                return Choice("", choice.arguments)
            if choice.example:
                (key,) = choice.arguments
                if key in ("dt_min", "hours"):
                    return Choice("", {key: box_value(key, text.strip())})
                if key in ("prices", "latent"):
                    return Choice("", {key: dict.fromkeys(choice.arguments[key], text.strip())})
                if key == "encoding":
                    return Choice("", {key: text.strip()})
        raise InputError(f"That answer was not offered for {self.name}. Choose one on the page.")

    def _arguments(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the arguments of `read` and those of `read_network`, by the answers so far."""
        of_streams: dict[str, Any] = {}
        of_network: dict[str, Any] = {}
        for answer in self.answers:
            if "network" in answer.arguments:
                of_network = Choice("", answer.arguments["network"]).added_to(of_network)
            else:
                of_streams = answer.added_to(of_streams)
        return of_streams, of_network

    def _content(self) -> Any:
        if self.source is None:
            self.source = opened(self._as_file(), self._arguments()[0].get("encoding"))
        return self.source

    def read(self) -> tuple[Case, Any]:
        """Return the case, and the document of a design that was saved with it."""
        if self.is_design:
            return self._saved_design()
        content = self._content()
        if is_case(self.sheets):
            case, saved, warning = case_in(self.sheets)
            if warning:
                warnings.warn(warning, HensnbWarning, stacklevel=1)
            return case, saved
        problem = read(content, **self._arguments()[0])
        if not isinstance(problem, Problem):
            raise InputError(
                f"{self.name} holds interval heats, with no temperatures. Choose a stream table."
            )
        case = Case.of(problem.replace(name=Path(self.name).stem))
        blocks = (block for sheet in self.sheets for block in layout_of(sheet, Options()).blocks)
        has_exchangers = any(block.words.of_exchangers and block.rows for block in blocks)
        if has_exchangers and Choice("", _WITHOUT_EXCHANGERS.arguments) not in self.answers:
            case = with_network(case, self.read_exchangers(problem, _WITHOUT_EXCHANGERS))
        return case, None

    def read_exchangers(self, problem: Problem, *more: Choice) -> Design:
        """Return the file's table of exchangers, or its design, as a plant's existing network."""
        if self.is_design:
            return read_network(design_file.from_document(self._as_json(), self.name), problem)
        content = self._content()
        try:
            return read_network(content, problem, **self._arguments()[1])
        except InputError as error:
            if not error.question:
                raise
            place, doubt, choices = error.question
            own = (Choice(c.label, {"network": c.arguments}) for c in choices if not c.example)
            raise ask(place, doubt, *own, *more) from None

    def _as_file(self) -> io.BytesIO:
        file = io.BytesIO(self.content)
        file.name = self.name
        return file

    def _as_json(self) -> Any:
        return parse_json(self.content.decode(errors="replace"), self.name)

    def _saved_design(self) -> tuple[Case, Any]:
        document = self._as_json()
        design = design_file.from_document(document, self.name, trusted=True)
        if design.costs.heaters or design.costs.coolers or design.costs.pairs:
            raise InputError(
                f"{self.name} has several cost laws, and this page has one. Open it in a notebook, "
                "or upload its stream table."
            )
        case = Case.of(as_listed(design.problem)).with_costs(design.costs)
        case = replace(case, objective="cost" if design.objective == "cost" else "exchangers")
        if design.limits:
            case = case.with_limits(design.limits)
        if design.existing:  # the plant as it stands once this design is built
            return with_network(case, design), None
        return case, document

    def put(self, sheet: Sheet, number: int, column: int, block: list[list[str]]) -> None:
        """Write a block of cells into a sheet, from a row number and a column index."""
        rows = {line.number: line for line in sheet.rows}
        for at, cells in enumerate(block, start=number):
            for across, text in enumerate(cells):
                rows[at] = rows.get(at, Row(at, ())).put(column + across, text)
        corrected = sheet.filled(rows[at] for at in sorted(rows))
        sheets = tuple(corrected if one is sheet else one for one in self.sheets)
        self.source = self.source._replace(sheets=sheets)
