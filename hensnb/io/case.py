"""A plant as it stands in the explorer's tables, with every setting that shapes its design.

`Case` is the plant, and `to_page` and `from_page` turn it into JSON and back.
"""

import hashlib
import json
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, TypedDict

import msgspec

from hensnb.core import limits, set_fields
from hensnb.core.costs import Costs
from hensnb.core.problem import (
    TOPICS,
    Caution,
    Note,
    Problem,
    Topic,
    is_assumed,
    still_true,
    topics_of,
)
from hensnb.core.questions import LABELS, Place, ask
from hensnb.core.streams import GLIDE_FIELDS, STREAM_LIMITS
from hensnb.errors import HensnbWarning, InputError
from hensnb.io.documents import attributes, validate
from hensnb.io.forms import (
    EXCHANGERS,
    FIELDS,
    Form,
    exchanger_form,
    format_number,
    forms_of,
    problem_in,
)
from hensnb.io.tables.numbers import is_blank, typed_number
from hensnb.io.tables.values import ASSUMED
from hensnb.io.wording import OBJECTIVES, in_words
from hensnb.methods import METHODS
from hensnb.synthesis.limits import DesignLimits
from hensnb.targeting.intervals import Shift

#: What a stored case shows in place of a blank price that was taken as free.
_FREE = f"0{ASSUMED}"
#: The word in the stamp of a note that was given as a warning.
_CAUTION = "caution"
#: The fields of `Costs` that a case holds, as typed. Those of shells count only with shells.
LAW_FIELDS = ("fixed", "area", "exponent", "u", "interest", "years", "hours")
SHELL_FIELDS = ("min_correction", "max_shell_area")
COST_FIELDS = (*LAW_FIELDS, "split", *SHELL_FIELDS)
#: The same for `DesignLimits`.
LIMIT_FIELDS = ("min_load", "min_share")
#: The numbers that only a retrofit uses.
RETROFIT_FIELDS = ("changes", "added_fixed", "repipe", "cleaning", "budget", "max_payback")
#: The fields whose values are often in the thousands, so that 20.000 could mean either.
LARGE_FIELDS = (
    "fixed",
    "area",
    "split",
    "hours",
    "min_load",
    "added_fixed",
    "repipe",
    "cleaning",
    "budget",
)
#: The fields that are typed in percent.
PERCENTAGES = ("interest", "min_share")
#: The greatest value of a field, where that is less than 1e15. These are narrower than what `Costs`
#: accepts, and are checked here so that the message can name the explorer's box.
_GREATEST = {
    "interest": 99.0,
    "hours": 8784.0,
    "exponent": 3.0,
    "min_correction": 0.999,
    "min_share": 50.0,
    "changes": 10.0,
}
#: The fields that may not be zero.
_POSITIVE = ("exponent", "u", "years", "hours", "max_payback", *SHELL_FIELDS)
#: The title of each table of a case.
_FORMS = {"streams": "Streams", "utilities": "Utilities", "exchangers": EXCHANGERS}


class Rule(NamedTuple):
    kind: Literal["forbidden", "required"]
    hot: str
    cold: str

    def applies_to(self, problem: Problem) -> bool:
        return self.hot in problem.names("hot") and self.cold in problem.names("cold")

    def __str__(self) -> str:
        return f"{self.kind.capitalize()}: {self.hot} with {self.cold}"


@dataclass(frozen=True)
class Case:
    """Its cells, costs and limits are text, so it can hold a mistake until that is corrected."""

    name: str
    streams: Form
    utilities: Form
    dt_min: float
    rules: tuple[Rule, ...] = ()
    costs: Mapping[str, str] = field(default_factory=dict)
    objective: str = "auto"
    method: str = "auto"
    splits: bool = True
    #: The search's budget of moves. With 0, the explorer chooses it.
    moves: int = 0
    #: What the reader understood of the file, and the rules that stood in it.
    notes: tuple[str, ...] = ()
    file_rules: tuple[Rule, ...] = ()
    overshoot: bool = False
    shells: bool = False
    limits: Mapping[str, str] = field(default_factory=dict)
    #: The exchangers that the plant has. If there are any, no network is searched for.
    exchangers: Form = field(default_factory=exchanger_form)
    #: Under "steps", the edits by hand; under "base", the digest of the network that they are for.
    #: With no steps, that network is shown in place of any better one for the same inputs.
    edits: Mapping[str, Any] = field(default_factory=dict)
    #: The boxes of `RETROFIT_FIELDS`, the tags to "keep", and whether the law is "yearly".
    retrofit: Mapping[str, str] = field(default_factory=dict)
    #: By stream, the supply temperature and the flow in percent at which the network is rated.
    conditions: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        set_fields(self, notes=still_true(self.notes, self._facts()))

    def _facts(self) -> dict[Topic, Any]:
        """Return what a note can be about, in a form that a saved workbook gives back."""
        return {
            "dt_min": format_number(self.dt_min),
            "streams": _filled(self.streams),
            "utilities": _filled(self.utilities),
            "rules": self.rules,
            "units": (_stated(self.streams)[0], _stated(self.utilities)[0]),
            "convention": "physical",
        }

    def digest_of(self, topics: Iterable[Topic]) -> str:
        """Return a short text that changes whenever one of these topics does."""
        facts = self._facts()
        return _digest([facts[topic] for topic in topics])[:16]

    @classmethod
    def of(cls, problem: Problem) -> "Case":
        """Return a plant with the settings that every plant starts with."""
        rules = (
            *(Rule("forbidden", hot, cold) for hot, cold in problem.forbidden),
            *(Rule("required", hot, cold) for hot, cold in problem.required),
        )
        notes = [note for note in problem.notes if "paper's convention" not in note]
        if problem.dt_min is None:
            text = "Each stream has its own ΔT contribution, so ΔTmin affects only utilities."
            notes.append(Note(text, "streams"))
        return cls(
            problem.name,
            *forms_of(problem),
            2 * Shift.of(problem).default,
            rules,
            {"hours": format_number(problem.hours)},
            notes=tuple(notes),
            file_rules=rules,
            exchangers=exchanger_form((), problem.heat_unit, problem.temperature_unit),
        )

    def with_costs(self, costs: Costs) -> "Case":
        texts = {key: _box_text(key, getattr(costs, key)) for key in COST_FIELDS}
        return replace(self, costs=texts, shells=costs.shells)

    def with_limits(self, limits: DesignLimits) -> "Case":
        texts = {key: _box_text(key, getattr(limits, key)) for key in LIMIT_FIELDS}
        return replace(self, limits=texts, splits=limits.splits, overshoot=limits.overshoot)

    def with_form(self, form: Form) -> "Case":
        """Return the case with one table changed."""
        changes: dict[str, Any] = {form.title.lower(): form}
        return replace(self, **changes)

    def as_designed(self) -> "Case":
        """Return a stored case that has a design, with the prices for which that was found.

        Release 1.2 took a blank among prices as free, where hensnb now asks.
        """
        at = list(FIELDS["Utilities"]).index("cost")
        rows = self.utilities.rows[1:]
        if all(is_blank(row[at] or None) for row in rows):
            return self
        cells = [[_FREE if any(row) and is_blank(row[at] or None) else row[at]] for row in rows]
        return self.with_form(self.utilities.put(1, at, cells))

    def is_correction_of(self, other: "Case") -> bool:
        """Tell whether this is the same plant again. Names such as H1 alone do not show that."""
        own = _stream_ends(self.streams)
        theirs = _stream_ends(other.streams)
        return 2 * len(own & theirs) > min(len(own), len(theirs)) > 0

    def problem(self) -> Problem:
        """Return the plant, with those of the rules whose two streams exist."""
        hours = _box_values(self.costs, ["hours"]).get("hours")
        problem = problem_in(self.streams, self.utilities, self.dt_min, self.name, hours)
        notes = [*self.notes, *problem.notes]
        pairs: dict[str, Any] = {"forbidden": [], "required": []}
        for rule in self.rules:
            if rule.applies_to(problem):
                pairs[rule.kind].append((rule.hot, rule.cold))
            else:
                text = f"The rule “{rule}” is not in use, because the plant lacks one of the two."
                warnings.warn(text, HensnbWarning, stacklevel=1)
                notes.append(Note(text, "streams", "utilities", "rules"))
        return problem.replace(notes=list(dict.fromkeys(notes)), **pairs)

    def cost_data(self) -> Costs:
        """Return the costs, or ask about the first box that holds no valid number."""
        keys = [key for key in COST_FIELDS if self.shells or key not in SHELL_FIELDS]
        return Costs(**_box_values(self.costs, keys), shells=self.shells)

    def retrofit_values(self) -> dict[str, Any]:
        """Return the numbers in those boxes of `RETROFIT_FIELDS` that are not empty."""
        return _box_values(self.retrofit, RETROFIT_FIELDS)

    def design_limits(self) -> DesignLimits:
        """Return the limits, or ask about the first box that holds no valid number."""
        return DesignLimits(self.splits, self.overshoot, **_box_values(self.limits, LIMIT_FIELDS))

    def practical_settings(self) -> dict[str, str | bool]:
        """Return the settings on overshoot, least sizes, split cost and shells that are set."""
        texts = {**self.costs, **self.limits}
        keys = (*LIMIT_FIELDS, "split", *SHELL_FIELDS)
        values: dict[str, str | bool] = {key: texts.get(key, "").strip() for key in keys}
        values |= {"overshoot": self.overshoot, "shells": self.shells}
        return {key: value for key, value in values.items() if value}

    def fingerprint(self) -> str:
        """Return a digest of all that the design depends on. Saved workbooks hold it.

        What version 1 of the workbook lacks counts only if it is set, so its digests still hold.
        """
        streams = _filled(self.streams)
        width = len(self.streams.labels) - len(STREAM_LIMITS)
        if not any(any(row[width:]) for row in self.streams.rows[1:]):
            streams = [row[:width] for row in streams if any(row[:width])]
        tables = [streams, _filled(self.utilities)]
        costs = [self.costs.get(key, "").strip() for key in LAW_FIELDS]
        settings = [
            format_number(self.dt_min),
            self.objective,
            self.method,
            self.splits,
            self.moves,
            *self.practical_settings().items(),
        ]
        return _digest([self.name, tables, self.rules, costs, settings])


def _filled(form: Form) -> list[tuple[str, ...]]:
    rows = (row for row in _stated(form) if any(row))
    return [tuple("" if cell == _FREE else cell for cell in row) for row in rows]


def _stated(form: Form) -> Sequence[tuple[str, ...]]:
    """Return a form's rows, without the columns on glides or on feeds if they are empty.

    Release 1.2 had none, so the digests that it stored still hold.
    """
    width = -len(GLIDE_FIELDS) if form.title == "Utilities" else -1
    if any(any(row[width:]) for row in form.rows[1:]):
        return form.rows
    return [row[:width] for row in form.rows]


def _digest(inputs: list[Any]) -> str:
    return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()


def _stream_ends(streams: Form) -> set[tuple[str, str, str]]:
    """Return the name, type and temperature of both ends of every row."""
    ends = set()
    for name, kind, supply, target, *_ in streams.rows[1:]:
        ends |= {(name, kind, supply), (name, kind, target)}
    return ends


def _box_text(key: str, value: float | None) -> str:
    text = format_number(100 * value if value and key in PERCENTAGES else value)
    could_be_thousands = key in LARGE_FIELDS and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text)
    return f"{text}0" if could_be_thousands else text


def _box_values(texts: Mapping[str, str], keys: Iterable[str]) -> dict[str, Any]:
    """Return the value in each of these boxes that is not empty."""
    return {key: box_value(key, texts[key].strip()) for key in keys if texts.get(key, "").strip()}


def box_value(key: str, text: str) -> float:
    """Return the value of a field of `Costs` or `DesignLimits`, from the text in its box."""
    place = Place(f"“{LABELS[key]}”")
    is_percentage = key in PERCENTAGES
    number = text.removesuffix("%") if is_percentage else text
    value = typed_number(number, "?" if key in LARGE_FIELDS else "", place)
    most = _GREATEST.get(key, 1e15)
    may_be_zero = key not in _POSITIVE
    if not 0 <= value <= most or (value == 0 and not may_be_zero):
        least = "from 0" if may_be_zero else "above 0"
        raise ask(place, f"{value:g} is out of range. Give a number {least}, up to {most:,g}.")
    return value / 100 if is_percentage else value


def as_listed(problem: Problem) -> Problem:
    """Return a design's problem without the utilities that targeting assumed."""
    return problem.replace(utilities=[u for u in problem.utilities if not is_assumed(u)])


class _Edits(TypedDict, total=False):
    base: str | None
    steps: list[dict[str, str]]


class WorkSchema(TypedDict):
    """The fields of a case that are about the work on its network."""

    edits: _Edits
    retrofit: dict[str, str]
    conditions: dict[str, Annotated[list[str], msgspec.Meta(min_length=2, max_length=2)]]


class CaseSchema(WorkSchema):
    """A case as the page, its saved work and its kept cases hold it."""

    name: str
    objective: str
    method: str
    splits: bool
    overshoot: bool
    shells: bool
    streams: list[list[str]]
    utilities: list[list[str]]
    exchangers: list[list[str]]
    costs: dict[str, str]
    limits: dict[str, str]
    rules: tuple[Rule, ...]
    file_rules: tuple[Rule, ...]
    dt_min: str
    notes: list[tuple[str, str]]


def to_page(case: Case) -> dict[str, Any]:
    """Return a case without its budget of moves, which belongs to its search."""
    document = attributes(case, CaseSchema.__annotations__)
    document |= {key: document[key].rows for key in _FORMS}
    document |= {"dt_min": format_number(case.dt_min), "notes": stamped_notes(case)}
    return json.loads(json.dumps(document))  # a copy, with lists in place of tuples


def from_page(document: Mapping[str, Any]) -> Case:
    """Return the case of a document. Of all its texts, only ΔTmin must be a valid number yet."""
    fields = validate(document, CaseSchema, "The case", "case")
    if not fields["dt_min"].strip():
        raise InputError("“ΔTmin” is empty. Give the least temperature difference, such as 10.")
    if fields["objective"] not in OBJECTIVES or fields["method"] not in METHODS:
        raise InputError("The objective or the method is unknown. Choose them again.")
    for key, title in _FORMS.items():
        limits.enforce_rows(len(fields[key]), f"The table of {title.lower()}")
        fields[key] = Form(title, ()).put(0, 0, fields[key])
    fields["name"] = fields["name"].strip() or "plant"
    fields["dt_min"] = box_value("dt_min", fields["dt_min"].strip())
    notes = fields.pop("notes")
    case = Case(**fields)
    return replace(case, notes=tuple(true_notes(notes, case)))


def stamped_notes(case: Case) -> list[list[str]]:
    """Return each note with its topics and their digest, which shows a later edit of those."""
    digest_of = cache(case.digest_of)
    stamped = []
    for note in case.notes:
        marks = [_CAUTION] if isinstance(note, Caution) else []
        stamp = [*marks, *topics_of(note), digest_of(topics_of(note))]
        stamped.append([in_words(note), " ".join(stamp)])
    return stamped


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
            notes.append((Caution if _CAUTION in stamp else Note)(text, *topics))
    return notes


def _may_be_outdated(note: str, case: Case) -> bool:
    """Version 1 kept its notes through every edit. Reading the tables gives that on prices anew."""
    if note.startswith("ΔTmin is "):
        return not note.startswith(f"ΔTmin is {case.dt_min:g},")
    return note.startswith("No price is given")
