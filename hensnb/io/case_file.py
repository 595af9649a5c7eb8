"""A case as a workbook: its results for a reader, and all that is needed to restore it."""

import json
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NotRequired

import pandas as pd

from hensnb.core import KINDS, limits
from hensnb.core.problem import Note
from hensnb.core.questions import LABELS, ask
from hensnb.errors import HensnbWarning, InputError, suggest
from hensnb.io.case import (
    COST_FIELDS,
    LAW_FIELDS,
    LIMIT_FIELDS,
    PERCENTAGES,
    Case,
    Rule,
    WorkSchema,
    stamped_notes,
    true_notes,
)
from hensnb.io.design_file import to_document
from hensnb.io.documents import attributes, entries, validate
from hensnb.io.forms import (
    EXCHANGERS,
    FIELDS,
    TEXT_COLUMNS,
    Form,
    exchanger_form,
    format_number,
)
from hensnb.io.table_formats import workbook_of
from hensnb.io.tables.cells import Row, Sheet, text_of
from hensnb.io.tables.numbers import number_in
from hensnb.io.tables.plant import check_all_is_seen, listed_rules
from hensnb.io.tables.records import parse_json
from hensnb.io.tables.words import vocabulary
from hensnb.io.wording import OBJECTIVES
from hensnb.methods import METHODS
from hensnb.synthesis.network import Design

FORMAT = "hensnb-case"
#: Version 1 lacks the streams' limits, the practical settings, what each note is about, and
#: the sheets of existing exchangers and of saved work. Version 2 lacks the columns on glides, feeds
#: and equipment, and its kept cases lack their labels and their networks before any edits.
VERSION = 3
#: The sheets that hold results. They are written for a reader, and never read back.
RESULTS = ("Summary", "Exchangers", "Paths", "Kept cases")
_INPUTS = (*FIELDS, EXCHANGERS, "Settings", "Rules", "Notes", "Saved design", "Saved work")
#: The label of each setting that is kept as it was typed.
_TYPED = {
    key: f"{LABELS[key]} (%)" if key in PERCENTAGES else LABELS[key]
    for key in (*COST_FIELDS, *LIMIT_FIELDS)
}
_YES_OR_NO = {"yes": True, "no": False}
#: Each setting that is one of a few words: its field, and the value for each word.
_CHOICES: dict[str, tuple[str, Mapping[str, Any]]] = {
    "Objective": ("objective", {name.lower(): key for key, name in OBJECTIVES.items()}),
    "Method": ("method", {name: name for name in METHODS}),
    "Splits": ("splits", _YES_OR_NO),
    LABELS["overshoot"]: ("overshoot", _YES_OR_NO),
    "Shells": ("shells", _YES_OR_NO),
}
_SETTINGS = ("Format", "Plant", "ΔTmin", *_CHOICES, "Moves", *_TYPED.values())
#: The settings that each version must have.
_REQUIRED = {
    f"{FORMAT} 1": (
        *("Format", "Plant", "ΔTmin", "Objective", "Method", "Splits", "Moves"),
        *(_TYPED[key] for key in LAW_FIELDS),
    ),
    f"{FORMAT} 2": _SETTINGS,
    f"{FORMAT} 3": _SETTINGS,
}
_NOT_FOR_PEOPLE = "For hensnb to read; do not edit"
#: A spreadsheet's cell holds at most 32,767 characters.
_CHUNK = 30_000


class _SavedWorkSchema(WorkSchema):
    """The JSON on the sheet "Saved work". ``inputs`` is the fingerprint of its case."""

    kept: list[Any]
    inputs: NotRequired[str]


def case_workbook(
    case: Case,
    results: Mapping[str, pd.DataFrame],
    design: Design | None,
    kept: Sequence[Any] = (),
    wrong_dt_min: str | None = None,
) -> bytes:
    """Return the XLSX file. ``results`` has tables under the titles in `RESULTS`.

    ``design`` is the one that the search found, and ``kept`` has the documents of the kept cases.
    A ΔTmin that is no valid number is written as it was typed, and asked about when it is read.
    """
    settings: dict[str, Any] = {"Format": f"{FORMAT} {VERSION}", "Plant": case.name}
    settings["ΔTmin"] = case.dt_min if wrong_dt_min is None else wrong_dt_min
    for label, (key, words) in _CHOICES.items():
        settings[label] = next(word for word, value in words.items() if value == getattr(case, key))
    settings["Moves"] = case.moves
    typed = {**case.costs, **case.limits}
    settings |= {label: _cell(typed.get(key, "")) for key, label in _TYPED.items()}
    sheets = {
        **results,
        **{form.title: _frame(form) for form in (case.streams, case.utilities)},
        "Settings": pd.DataFrame(settings.items(), columns=["Setting", "Value"], dtype=object),
        "Rules": pd.DataFrame(case.rules, columns=["Rule", "Hot", "Cold"]),
        "Notes": pd.DataFrame(
            stamped_notes(case), columns=["What was read from the first file", _NOT_FOR_PEOPLE]
        ),
    }
    if not case.exchangers.is_empty:
        sheets[EXCHANGERS] = _frame(case.exchangers)
    work = attributes(case, WorkSchema.__annotations__) | {"kept": list(kept)}
    if any(work.values()) or case.rules:
        sheets["Saved work"] = _json_frame(work | {"inputs": case.fingerprint()})
    if design:
        sheets["Saved design"] = _json_frame(to_document(design, inputs=case.fingerprint()))
    return workbook_of(sheets)


def _json_frame(document: Any) -> pd.DataFrame:
    # With no space in the text, nothing can be trimmed from the end of a cell.
    text = json.dumps(document, separators=(",", ":")).replace(" ", "\\u0020")
    text = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", r"\\u005f", text)  # or it would be read as a code
    chunks = [text[at : at + _CHUNK] for at in range(0, len(text), _CHUNK)]
    return pd.DataFrame({_NOT_FOR_PEOPLE: chunks})


def _json_in(sheet: Sheet) -> Any:
    return parse_json("".join(text_of(row.at(0)) for row in sheet.rows[1:]), sheet.source)


def kept_in(sheets: Sequence[Sheet]) -> list[Any]:
    """Return the documents of a workbook's kept cases."""
    return list(_work_in(sheets).get("kept", ()))


def _work_in(sheets: Sequence[Sheet]) -> dict[str, Any]:
    sheet = next((sheet for sheet in sheets if sheet.title == "Saved work"), None)
    if sheet is None:
        return {}
    try:
        return validate(_json_in(sheet), _SavedWorkSchema, sheet.source, "workbook")
    except InputError:
        cure = "Delete it to open the plant without its edits and kept cases."
        raise ask(sheet.where(), f"it is damaged. {cure}") from None


def _cell(text: str) -> Any:
    """Return a number where a number gives the very same text back, and else the text."""
    is_plain = (
        re.fullmatch(r"(?!-0$)-?\d{1,12}(\.\d{1,12})?", text) and format_number(float(text)) == text
    )
    if is_plain:
        return float(text)
    return text or None


def _frame(form: Form) -> pd.DataFrame:
    rows = form.rows[1:]
    cells = [
        [*(c or None for c in row[:TEXT_COLUMNS]), *map(_cell, row[TEXT_COLUMNS:])] for row in rows
    ]
    return pd.DataFrame(cells, columns=form.headers, dtype=object)


def case_in(sheets: Sequence[Sheet]) -> tuple[Case, Any, str]:
    """Return a workbook's case, the document of any saved design, and why one was set aside."""
    tabs = {sheet.title: sheet for sheet in sheets}
    source = sheets[0].source
    settings = _settings(tabs["Settings"])
    for title in (*FIELDS, "Rules"):
        if title not in tabs or not tabs[title].rows:
            raise InputError(
                f"{source} has lost its sheet {title!r}. Put it back, or download the workbook "
                "again."
            )
    for title in _INPUTS:
        overflow = tabs[title].overflow if title in tabs else None
        if overflow:
            raise overflow
        if title in (*FIELDS, EXCHANGERS, "Settings") and title in tabs:
            check_all_is_seen(tabs[title])
    streams, utilities = _form(tabs["Streams"]), _form(tabs["Utilities"])
    listed = listed_rules(tabs["Rules"], vocabulary())
    rules = tuple(Rule._make((kind, *pair)) for pair, (kind, _) in listed.items())
    if EXCHANGERS in tabs and tabs[EXCHANGERS].rows:
        exchangers = _form(tabs[EXCHANGERS])
    else:
        exchangers = exchanger_form((), streams.unit("duty"), streams.unit("t_supply"))
    if work := _work_in(sheets):
        settings |= entries(work, WorkSchema.__annotations__)
    settings |= {"streams": streams, "utilities": utilities, "exchangers": exchangers}
    case = Case(rules=rules, file_rules=rules, **settings)
    rows = tabs["Notes"].rows[1:] if "Notes" in tabs else []
    notes = true_notes([(text_of(row.at(0)), text_of(row.at(1))) for row in rows], case)
    notes += [
        Note(f"{tab.where()} was not read.")
        for title, tab in tabs.items()
        if title not in (*RESULTS, *_INPUTS) and tab.rows
    ]
    case = replace(case, notes=tuple(dict.fromkeys(notes)))
    saved, reason = None, ""
    if "Saved design" in tabs:
        try:
            saved = _json_in(tabs["Saved design"])
            if saved["origin"]["inputs"] != case.fingerprint():
                saved, reason = None, "is for other inputs than the workbook now holds"
        except (InputError, KeyError, TypeError):
            saved, reason = None, "is damaged"
    # The explorer keeps a rule on a stream that is gone. In an edited workbook, it may be a typo.
    if saved is None and work.get("inputs") != case.fingerprint():
        _check_rule_names(case, tabs["Rules"], listed)
    if reason:
        return case, None, f"The design saved in {source} {reason}, so it is searched for again."
    return (case if saved is None else case.as_designed()), saved, ""


def _check_rule_names(
    case: Case, sheet: Sheet, listed: Mapping[tuple[str, str], tuple[str, Row]]
) -> None:
    if not listed:
        return
    try:
        with warnings.catch_warnings(action="ignore", category=HensnbWarning):
            problem = case.problem()
    except InputError:  # that error is shown first
        return
    for pair, (_, row) in listed.items():
        for column, kind, name in zip((1, 2), KINDS, pair, strict=True):
            if name not in problem.names(kind):
                raise ask(
                    sheet.where(row, column),
                    f"the plant has no {kind} stream or utility {name!r}."
                    f"{suggest(name, problem.names(kind))} Correct the name, or empty the row.",
                )


def _text(cell: Any) -> str:
    return format_number(cell) if isinstance(cell, float) else text_of(cell)


def _settings(sheet: Sheet) -> dict[str, Any]:
    rows: dict[str, Row] = {}
    line = next((row for row in sheet.rows if row.at(0) == "Format"), None)
    stated = text_of(line.at(1)) if line else ""
    if not re.fullmatch(rf"{FORMAT} \d+", stated):
        version = VERSION if any(row.at(0) == "Shells" for row in sheet.rows) else 1
        raise ask(
            sheet.where(line, 1) if line else sheet.where(),
            f"this saved case has lost its format. Put back the row Format, {FORMAT} {version}.",
        )
    if stated not in _REQUIRED:
        raise InputError(
            f"{sheet.source} has the format {stated!r}, and this release reads none later than "
            f"version {VERSION}. Upgrade hensnb."
        )
    for row in sheet.rows[1:] if sheet.rows[0].at(0) == "Setting" else sheet.rows:
        if row.at(0) not in _SETTINGS or row.at(0) in rows:
            known = ", ".join(_SETTINGS)
            doubt = f"this setting is unknown, or comes twice. The settings are {known}."
            raise ask(sheet.where(row, 0), doubt)
        rows[row.at(0)] = row
    for label in _REQUIRED[stated]:
        if label not in rows:
            raise ask(sheet.where(), f"the setting {label} is missing. Put its row back.")
    settings: dict[str, Any] = {"name": _text(rows["Plant"].at(1)) or "plant"}
    typed = {key: _text(rows[label].at(1)) for key, label in _TYPED.items() if label in rows}
    settings["costs"] = {key: text for key, text in typed.items() if key in COST_FIELDS}
    settings["limits"] = {key: text for key, text in typed.items() if key in LIMIT_FIELDS}
    for label, key, kind in (("ΔTmin", "dt_min", float), ("Moves", "moves", int)):
        place = sheet.where(rows[label], 1)
        value, unit = number_in(rows[label].at(1), "", place)
        if unit or value < 0:
            raise ask(place, f"{label} must be a plain number, zero or more. Correct the cell.")
        settings[key] = kind(value)
    for label, (key, words) in _CHOICES.items():
        if label not in rows:
            continue
        word = _text(rows[label].at(1)).lower()
        if word not in words:
            raise ask(
                sheet.where(rows[label], 1), f"{word!r} is unknown. Give {' or '.join(words)}."
            )
        settings[key] = words[word]
    return settings


def _form(sheet: Sheet) -> Form:
    """Find each column by its header, so that the user may have moved them."""
    labels = Form(sheet.title, ()).labels
    header, *rows = sheet.rows
    found: dict[str, tuple[int, str]] = {}
    for at in range(max(len(row.cells) for row in sheet.rows)):
        label, _, unit = text_of(header.at(at)).partition(" (")
        if label in labels and label not in found:
            found[label] = at, unit.removesuffix(")")
        elif any(row.at(at) is not None for row in rows):
            raise ask(
                sheet.where(header, at),
                f"a saved case has only the columns {', '.join(labels)}. Empty this one, or copy "
                "the tables to a workbook of their own.",
            )
    limits.enforce_rows(len(rows), str(sheet.where()))
    columns = [found.get(label, (-1, "")) for label in labels]
    cells = [tuple(_text(row.at(at)) for at, _ in columns) for row in rows]
    return Form(sheet.title, (tuple(unit for _, unit in columns), *cells))
