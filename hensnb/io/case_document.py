"""A case as the JSON that the explorer's page edits, and that its saved work holds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from hensnb.core import limits
from hensnb.core.notes import TOPICS, Note, topics_of
from hensnb.errors import InputError
from hensnb.io.case import Case, Rule, box_value
from hensnb.io.shapes import SWITCH, TEXT, OrNull, each, one_of, row_of
from hensnb.io.wording import OBJECTIVES, in_words
from hensnb.methods import METHODS
from hensnb.tables.form import EXCHANGERS, Form, format_number

#: The fields of a case that are about the work on its network.
WORK_FIELDS = ("edits", "retrofit", "conditions")
_FORMS = {"streams": "Streams", "utilities": "Utilities", "exchangers": EXCHANGERS}
_SWITCHES = ("splits", "overshoot", "shells")
PAGE_SHAPE = {
    **dict.fromkeys(("name", "objective", "method", "dt_min"), TEXT),
    **dict.fromkeys(_SWITCHES, SWITCH),
    **dict.fromkeys((*_FORMS, "notes"), [[TEXT]]),
    **dict.fromkeys(("costs", "limits", "retrofit"), each(TEXT)),
    **dict.fromkeys(("rules", "file_rules"), [row_of(one_of("forbidden", "required"), TEXT, TEXT)]),
    "edits": {"base": OrNull(TEXT), "steps": OrNull([each(TEXT)])},
    "conditions": each(row_of(TEXT, TEXT)),
}


def to_page(case: Case) -> dict[str, Any]:
    """Return a case without its budget of moves, which belongs to its search."""
    return {
        **{key: getattr(case, key) for key in ("name", "objective", "method", *_SWITCHES)},
        **{key: [list(row) for row in getattr(case, key).rows] for key in _FORMS},
        **{key: dict(getattr(case, key)) for key in ("costs", "limits", *WORK_FIELDS)},
        **{key: [list(rule) for rule in getattr(case, key)] for key in ("rules", "file_rules")},
        "dt_min": format_number(case.dt_min),
        "notes": stamped_notes(case),
    }


def from_page(document: Mapping[str, Any]) -> Case:
    """Return the case of a document. Of all its texts, only ΔTmin must be a valid number yet."""
    if not document["dt_min"].strip():
        raise InputError("“ΔTmin” is empty. Give the least temperature difference, such as 10.")
    if document["objective"] not in OBJECTIVES or document["method"] not in METHODS:
        raise InputError("The objective or the method is unknown. Choose them again.")
    fields: dict[str, Any] = {key: _form(title, document[key]) for key, title in _FORMS.items()}
    fields |= {key: bool(document[key]) for key in _SWITCHES}
    fields |= {key: _texts(document[key]) for key in ("costs", "limits")}
    for key in ("rules", "file_rules"):
        fields[key] = tuple(Rule(*map(str, rule)) for rule in document[key])
    case = Case(
        name=document["name"].strip() or "plant",
        dt_min=box_value("dt_min", document["dt_min"].strip()),
        objective=document["objective"],
        method=document["method"],
        **fields,
        **checked_work(document),
    )
    return replace(case, notes=tuple(true_notes(document["notes"], case)))


def checked_work(document: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `WORK_FIELDS` of a document, each of the type that a case has."""
    edits = document["edits"]
    if edits:
        edits = {"base": str(edits["base"]), "steps": list(map(_texts, edits["steps"]))}
    conditions = {
        str(name): [str(supply), str(flow)]
        for name, (supply, flow) in document["conditions"].items()
    }
    return {"edits": edits, "retrofit": _texts(document["retrofit"]), "conditions": conditions}


def _texts(values: Mapping[str, Any]) -> dict[str, str]:
    return {str(key): str(value) for key, value in values.items()}


def _form(title: str, rows: Sequence[Sequence[str]]) -> Form:
    limits.enforce_rows(len(rows), f"The table of {title.lower()}")
    return Form(title, ()).put(0, 0, rows)


def stamped_notes(case: Case) -> list[list[str]]:
    """Return each note with its topics and their digest, which shows a later edit of those."""
    digest_of = cache(case.digest_of)
    return [
        [in_words(note), " ".join([*topics_of(note), digest_of(topics_of(note))])]
        for note in case.notes
    ]


def true_notes(stamped: Iterable[Sequence[str]], case: Case) -> list[str]:
    """Return those of the `stamped_notes` that hold for a case as it is now."""
    digest_of = cache(case.digest_of)
    notes: list[str] = []
    for text, words in stamped:
        stamp = words.split()
        topics = tuple(topic for topic in TOPICS if topic in stamp)
        if not stamp and not _may_be_outdated(text, case):
            notes.append(text)
        elif stamp and stamp[-1] == digest_of(topics):
            notes.append(Note(text, *topics))
    return notes


def _may_be_outdated(note: str, case: Case) -> bool:
    """Version 1 kept its notes through every edit. Reading the tables gives that on prices anew."""
    if note.startswith("ΔTmin is "):
        return not note.startswith(f"ΔTmin is {case.dt_min:g},")
    return note.startswith("No price is given")
