"""How a plant starts: as the example, the template, a file, or a correction of the one before."""

import io
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from hensnb.core import KINDS, Problem
from hensnb.core.display import counted
from hensnb.core.questions import Choice, Place, ask
from hensnb.core.streams import GLIDE_FIELDS, STREAM_LIMITS
from hensnb.errors import HensnbError, InputError
from hensnb.io import design_file
from hensnb.io.case import Case, as_listed, box_value
from hensnb.io.case_file import case_in, kept_in
from hensnb.io.forms import FIELDS, exchanger_form, format_number
from hensnb.io.reading import is_case, opened, read
from hensnb.io.tables.blocks import layout_of
from hensnb.io.tables.cells import Document, Row, Sheet, letter
from hensnb.io.tables.exchangers import ExchangerEntry, exchangers_in
from hensnb.io.tables.options import Options, options_of
from hensnb.io.tables.records import parse_json
from hensnb.retrofitting.reading import entries_of, read_network
from hensnb.runtime.resources import DATA, EXAMPLE_PLANT
from hensnb.synthesis.network import Design

_TEMPLATE = [
    ["Name", "Type", "Supply (°C)", "Target (°C)", "CP (kW/K)", "Price (€/MWh)"],
    ["A stream to cool", "hot", 120, 40, 10, None],
    ["A stream to heat", "cold", 30, 130, 8, None],
    ["Steam", "hot utility", 180, 180, None, 40],
    ["Cooling water", "cold utility", 15, 25, None, 2],
]
_LIFE = {"interest": "8", "years": "10"}
_WITHOUT_EXCHANGERS = Choice("To open the plant without its exchangers", {"network": {}})


def _case(name: str, source: object, dt_min: float | None = None) -> Case:
    problem = read(source, dt_min)
    return Case.of(problem.replace(name=name, notes=()))


def example() -> Case:
    case = _case("example plant", EXAMPLE_PLANT)
    # Like the plant itself, this cost law is invented.
    law = {"fixed": "20000", "area": "1500", "exponent": "0.8", "u": "0.5"}
    return replace(case, costs=law | _LIFE, objective="exchangers")


def template() -> Case:
    return _case("new plant", _TEMPLATE, 10)


def with_network(case: Case, network: Design) -> Case:
    """Return a case whose table of existing exchangers holds a network, as it stands once built."""
    return _with_exchangers(case, entries_of(network, network.problem, Place("")), network.problem)


def _with_exchangers(case: Case, entries: list[ExchangerEntry], problem: Problem) -> Case:
    """Return a case with these rows in its table of existing exchangers. A blank stays blank."""
    rows = []
    for e in entries:
        orders = [_order_text(e, kind, entries) for kind in KINDS]
        shares = [None if side.share == 1 else side.share for side in (e.hot, e.cold)]
        numbers = [*shares, *e.hot[3:], *e.cold[3:], e.u, e.shells, e.max_area]
        first = [e.tag, e.hot.name, e.cold.name, _text(e.load), _text(e.area)]
        rows.append([*first, *orders, *map(_text, numbers)])
    form = exchanger_form(rows, problem.heat_unit, problem.temperature_unit)
    return replace(case, exchangers=form, edits={})


def _text(value: Any) -> str:
    """Return a number without the last digits of a search: 200, and not 199.999999967."""
    if value is None:
        return ""
    short = float(f"{value:.5g}")
    return format_number(
        short if math.isclose(short, value, rel_tol=1e-8) else float(f"{value:.10g}")
    )


def _order_text(entry: ExchangerEntry, kind: str, entries: list[ExchangerEntry]) -> str:
    """Return a side's place, counted from 1, with a branch's letter only where that is needed."""
    name, own = entry.side(kind)[:2]
    if own is None:
        return ""
    sides = (other.side(kind) for other in entries)
    orders = sorted(side.order for side in sides if side.name == name and side.order)
    stage = sorted({order.stage for order in orders}).index(own.stage) + 1
    branches = [order.branch for order in orders if order.stage == own.stage and order.branch]
    if branches.count(own.branch) < 2:
        return str(stage)
    rank = [order for order in orders if order[:2] == own[:2]].index(own) + 1
    return f"{stage}{letter(sorted(set(branches)).index(own.branch)).lower()}{rank}"


def existing_example() -> Case:
    folder = DATA / "existing"
    case = _case("crude preheat train", folder / "crude.csv")
    law = {"fixed": "250000", "area": "900", "exponent": "1"}
    case = replace(case, costs=law | _LIFE, retrofit={"added_fixed": "150000"})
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
    if case.exchangers.is_empty:
        case = replace(case, edits=before.edits)
    if case.exchangers.is_empty and not before.exchangers.is_empty:
        case = replace(case, exchangers=before.exchangers)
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


class Opened(NamedTuple):
    """A file's case, the documents of any design and kept cases that it holds, and notes on it."""

    case: Case
    design: Any
    kept: list[Any]
    notes: list[str]


class PendingFile:
    """An uploaded file, which is read with the answers and the corrected cells so far.

    The answers for a table of exchangers stand under the key "network".
    """

    def __init__(self, name: str, content: bytes, offered: Sequence[Any] = ()) -> None:
        self.name, self.content = name, content
        #: The arguments of each choice that the page has been shown, and whether it takes a text.
        self.offered = [list(choice) for choice in offered]
        #: Its sheets, as they were last read.
        self.sheets: Sequence[Sheet] = ()
        self._contents: dict[str | None, Any] = {}

    def read(
        self, answers: Sequence[Any] = (), typed: Sequence[Any] = (), plant: Case | None = None
    ) -> Opened:
        """Return the file's case, or a ``plant`` with the file's exchangers."""
        try:
            if f'"{design_file.FORMAT}"'.encode() in self.content[:200]:
                return self._saved_design(plant)
            return self._table(list(map(self._offered_choice, answers)), typed, plant)
        except InputError as error:
            for choice in error.question.choices if error.question else ():
                offer = json.loads(json.dumps([dict(choice.arguments), choice.example]))
                self.offered += [] if offer in self.offered else [offer]
            raise

    def _offered_choice(self, answer: Mapping[str, Any]) -> Choice:
        """What the page sends is only compared, because some arguments of `read` are paths."""
        text = answer.get("text")
        for arguments, takes_text in self.offered:
            if arguments != answer["arguments"]:
                continue
            if text is None:
                return Choice("", arguments)
            if takes_text:
                (key,) = arguments
                if key in ("dt_min", "hours"):
                    return Choice("", {key: box_value(key, text.strip())})
                if key in ("prices", "latent"):
                    return Choice("", {key: dict.fromkeys(arguments[key], text.strip())})
                if key == "encoding":
                    return Choice("", {key: text.strip()})
        raise InputError(f"That answer was not offered for {self.name}. Choose one on the page.")

    def _table(self, answers: list[Choice], typed: Sequence[Any], plant: Case | None) -> Opened:
        of_streams: dict[str, Any] = {}
        of_network: dict[str, Any] = {}
        for answer in answers:
            if "network" in answer.arguments:
                of_network = Choice("", answer.arguments["network"]).added_to(of_network)
            else:
                of_streams = answer.added_to(of_streams)
        content = self._corrected(of_streams.get("encoding"), typed)
        if plant:
            return self._with_its_exchangers(plant, of_network)
        if is_case(self.sheets):
            case, saved, warning = case_in(self.sheets)
            return Opened(case, saved, kept_in(self.sheets), [warning] if warning else [])
        problem = read(content, **of_streams)
        if not isinstance(problem, Problem):
            raise InputError(
                f"{self.name} holds interval heats, with no temperatures. Choose a stream table."
            )
        case = Case.of(problem.replace(name=Path(self.name).stem))
        blocks = (block for sheet in self.sheets for block in layout_of(sheet, Options()).blocks)
        has_exchangers = any(block.words.of_exchangers and block.rows for block in blocks)
        if has_exchangers and Choice("", _WITHOUT_EXCHANGERS.arguments) not in answers:
            return self._with_its_exchangers(case, of_network, _WITHOUT_EXCHANGERS)
        return Opened(case, None, [], [])

    def _corrected(self, encoding: str | None, typed: Sequence[Any]) -> Any:
        """Return the content, with each block of cells that was typed over a sheet of it."""
        if encoding not in self._contents:
            file = io.BytesIO(self.content)
            file.name = self.name
            self._contents[encoding] = opened(file, encoding)
        content = self._contents[encoding]
        if not isinstance(content, Document):
            return content
        sheets = list(content.sheets)
        for index, number, column, block in typed:
            rows = {line.number: line for line in sheets[index].rows}
            for at, cells in enumerate(block, start=number):
                for across, text in enumerate(cells):
                    rows[at] = rows.get(at, Row(at, ())).put(column + across, text)
            sheets[index] = sheets[index].filled(rows[at] for at in sorted(rows))
        self.sheets = tuple(sheets)
        return content._replace(sheets=self.sheets)

    def _with_its_exchangers(self, case: Case, arguments: dict[str, Any], *more: Choice) -> Opened:
        """Copy the rows to the page's table, where any mistake in the network is then shown."""
        if not self.sheets:
            raise InputError(f"{self.name} holds streams. Choose a table of exchangers.")
        problem, options = case.problem(), options_of(of_exchangers=True, **arguments)
        try:
            entries, _, notes = exchangers_in(self.sheets, problem, options, any_names=True)
        except InputError as error:
            if not error.question:
                raise
            place, doubt, choices = error.question
            own = (Choice(c.label, {"network": c.arguments}) for c in choices if not c.example)
            raise ask(place, doubt, *own, *more) from None
        shown: list[str] = [note for note in notes if ": read '" not in note]
        return Opened(_with_exchangers(case, entries, problem), None, [], shown)

    def _saved_design(self, plant: Case | None) -> Opened:
        document = parse_json(self.content.decode(errors="replace"), self.name)
        design = design_file.from_document(document, self.name, trusted=True)
        if plant:
            return Opened(with_network(plant, read_network(design, plant.problem())), None, [], [])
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
            return Opened(with_network(case, design), None, [], [])
        return Opened(case, document, [], [])
