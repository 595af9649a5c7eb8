"""A file that was chosen or uploaded, and has not yet been read without a question."""

import io
import json
import warnings
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any

from hensnb.app.opening import with_network
from hensnb.core.problem import Problem
from hensnb.errors import HensnbWarning, InputError
from hensnb.io import design_file
from hensnb.io.case import Case, as_listed, box_value
from hensnb.io.case_file import case_in, kept_in
from hensnb.io.reading import is_case, opened, read
from hensnb.questions import Choice
from hensnb.retrofitting.reading import read_network
from hensnb.tables.header_ranges import lists_exchangers
from hensnb.tables.options import Options
from hensnb.tables.records import Document, parse_json
from hensnb.tables.sheet import Row, Sheet
from hensnb.tables.words import vocabulary


class PendingFile:
    """Holds the file's sheets, with any corrected cells, and the answers so far."""

    def __init__(self, name: str, content: bytes) -> None:
        self.name, self.content = name, content
        #: The choices that the page has been shown for this file, and those that were taken.
        self.offered: list[Choice] = []
        self.answers: list[Choice] = []
        self.source: Any = None

    @property
    def sheets(self) -> list[Sheet]:
        return self.source.sheets if isinstance(self.source, Document) else []

    @property
    def kept(self) -> list[Any]:
        """The documents of the cases that a saved workbook has kept."""
        return kept_in(self.sheets) if is_case(self.sheets) else []

    def chosen(self, arguments: Any, text: str | None) -> Choice:
        """Return the offered choice that the page names, with any text that was typed for it.

        What the page sends is only compared, because some arguments of `read` are paths.
        """
        for choice in self.offered:
            if json.loads(json.dumps(dict(choice.arguments))) != arguments:
                continue
            if text is None:
                return Choice("", choice.arguments)
            if choice.example:
                (key,) = choice.arguments
                if key in ("dt_min", "hours"):
                    return Choice("", {key: box_value(key, text.strip())})
                if key == "encoding":
                    return Choice("", {key: text.strip()})
        raise InputError(f"That answer was not offered for {self.name}. Choose one on the page.")

    def read(self) -> tuple[Case, Any]:
        """Return the case, and the document of a design that was saved with it."""
        arguments: dict[str, Any] = {}
        for answer in self.answers:
            arguments = answer.added_to(arguments)
        if f'"{design_file.FORMAT}"'.encode() in self.content[:200]:
            return self._saved_design()
        if self.source is None:
            file = io.BytesIO(self.content)
            file.name = self.name
            self.source = opened(file, arguments.get("encoding"))
        if is_case(self.sheets):
            case, saved, warning = case_in(self.sheets)
            if warning:
                warnings.warn(warning, HensnbWarning, stacklevel=1)
            return case, saved
        problem = read(deepcopy(self.source), **arguments)  # the reader changes the sheets it gets
        if not isinstance(problem, Problem):
            raise InputError(
                f"{self.name} holds interval heats, with no temperatures. Choose a stream table."
            )
        case = Case.of(problem.replace(name=Path(self.name).stem))
        options = Options(vocabulary([]))
        if any(len(sheet.rows) > 1 and lists_exchangers(sheet, options) for sheet in self.sheets):
            try:
                case = with_network(case, read_network(deepcopy(self.source), problem))
            except InputError as error:
                warnings.warn(f"The exchangers were not read. {error}", HensnbWarning, stacklevel=1)
        return case, None

    def _saved_design(self) -> tuple[Case, Any]:
        document = parse_json(self.content.decode(errors="replace"), self.name)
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
        for down, cells in enumerate(block):
            line = rows.setdefault(number + down, Row(number + down, []))
            for across, text in enumerate(cells):
                line.put(column + across, text)
        sheet.rows = []
        sheet.fill((at, rows[at].cells) for at in sorted(rows))
