"""A plant's streams, utilities and rules, before any targeting."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, get_args

from hensnb.core import limits
from hensnb.core.display import Frame, amount, card, counted, frame_of
from hensnb.core.fields import finite, set_fields
from hensnb.core.questions import argument
from hensnb.core.streams import GLIDE_FIELDS, STREAM_LIMITS, MemberKey, Segment, Stream, Utility
from hensnb.errors import InputError, suggest

Topic = Literal["dt_min", "streams", "utilities", "rules", "units", "convention"]
TOPICS: tuple[Topic, ...] = get_args(Topic)


class Note(str):
    """A sentence that holds until one of its topics changes.

    With no topic it always holds, as one that only tells what stood in a file does.
    """

    topics: tuple[Topic, ...]

    def __new__(cls, text: str, *topics: Topic) -> "Note":
        note = super().__new__(cls, text)
        note.topics = topics
        return note


class Caution(Note):
    """A note that is also given as a warning. It is about something that is read as it stands."""


class Notes(tuple[str, ...]):
    """A plant's notes, with the state of each topic for which they hold."""

    facts: Mapping[Topic, Any] = {}


def topics_of(note: str) -> tuple[Topic, ...]:
    """Return what a note is about. A plain string could be about anything."""
    return note.topics if isinstance(note, Note) else TOPICS


def still_true(notes: Iterable[str], facts: Mapping[Topic, Any], new: Iterable[str] = ()) -> Notes:
    """Return the notes that hold for these facts, and then the ``new`` ones.

    Only the `Notes` of an earlier plant can be out of date. Any others are taken as they are.
    """
    before = notes.facts if isinstance(notes, Notes) else {}
    changed = {topic for topic in before if before[topic] != facts[topic]}
    kept = Notes([*(note for note in notes if changed.isdisjoint(topics_of(note))), *new])
    kept.facts = facts
    return kept


#: The names of the utilities that are assumed when a problem lists none of a kind.
ASSUMED_UTILITY = {"hot": "Hot utility", "cold": "Cold utility"}


@dataclass(frozen=True, repr=False)
class Problem:
    """A stream table.

    Parameters
    ----------
    streams
        The process streams. Names repeated on one side get ``#1``, ``#2``, ... appended.
    dt_min
        The least approach temperature. It may be left out if every stream has its own
        contribution; a utility without one then takes the streams' largest.
    utilities
        If there is no hot one, or no cold one, targeting assumes it and says so.
    forbidden, required
        Pairs of names, the hot one first.
    name, temperature_unit, heat_unit
        Labels for tables and plots. All numbers are in these units.
    convention
        ``"physical"``, or ``"paper"`` for the benchmark files' treatment of utilities.
    notes, by_duty
        What a reader understood and assumed, and whether its table gave duties and no CPs. A copy
        with changes drops each note that they may have made false.
    hours
        The running hours in a year, if the reader converted a yearly figure by them. Costs must
        then have the same.
    film_quote
        Set by `hensnb.read`: the unit that film coefficients were typed in, and the size of one of
        that in the problem's units. Results are shown in it.

    Examples
    --------
    >>> streams = [hn.Stream("Product", 150, 50, cp=2), hn.Stream("Feed", 80, 160, cp=3)]
    >>> hn.Problem(streams, dt_min=10, name="dryer")
    dryer: 1 hot and 1 cold streams, 0 utilities, ΔTmin 10
    """

    streams: Sequence[Stream]
    dt_min: float | None = None
    utilities: Sequence[Utility] = ()
    _: KW_ONLY
    forbidden: Sequence[tuple[str, str]] = ()
    required: Sequence[tuple[str, str]] = ()
    name: str = "problem"
    temperature_unit: str = ""
    heat_unit: str = ""
    convention: Literal["physical", "paper"] = "physical"
    notes: Sequence[str] = field(default=(), compare=False)
    by_duty: bool = field(default=False, compare=False)
    hours: float | None = field(default=None, compare=False)
    film_quote: tuple[str, float] | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        place = f"Problem {self.name!r}"
        streams = _all_of(Stream, self.streams, f"{place}: streams")
        utilities = _all_of(Utility, self.utilities, f"{place}: utilities")
        advice = "Split the plant into zones."
        limits.enforce(len(streams) + len(utilities), limits.STREAMS, "streams", place, advice)
        if not any(stream.duty > 0 for stream in streams):
            raise InputError(f"{place} has no process stream with any heat. Add one.")
        if self.convention not in ("physical", "paper"):
            raise InputError(f"{place}: convention must be 'physical' or 'paper'.")
        rows, notes = _numbered([*streams, *utilities])
        set_fields(self, streams=tuple(rows[: len(streams)]), utilities=tuple(rows[len(streams) :]))
        if self.film_quote is not None:
            set_fields(self, film_quote=(str(self.film_quote[0]), float(self.film_quote[1])))
        self._check_approach(place)
        self._check_rules(place)
        self._check_feeds(place)
        set_fields(self, notes=still_true(self.notes, self._facts(), notes))

    def _facts(self) -> dict[Topic, Any]:
        """Return what a note can be about. An assumed utility is no change to the table."""
        listed = [utility for utility in self.utilities if not is_assumed(utility)]
        return {
            "dt_min": self.dt_min,
            "streams": self.streams,
            # Two utilities can be equal though they differ in what a note tells of.
            "utilities": [(vars(utility), utility.is_priced) for utility in listed],
            "rules": (self.forbidden, self.required),
            "units": (self.temperature_unit, self.heat_unit),
            "convention": self.convention,
        }

    def _check_approach(self, place: str) -> None:
        if self.dt_min is not None:
            set_fields(self, dt_min=finite(self.dt_min, "dt_min", place, signed=False))
            return
        for stream in self.streams:
            if any(segment.dt_contribution is None for segment in stream.segments):
                raise InputError(
                    f"{place} has no ΔTmin, and stream {stream.name!r} has no ΔT contribution. "
                    f"Give {argument('dt_min')}."
                )

    def _check_feeds(self, place: str) -> None:
        for stream in (stream for stream in self.streams if stream.fed_by is not None):
            feeds = [other for other in self.streams if other.name == stream.fed_by]
            if len(feeds) != 1 or feeds[0] is stream or feeds[0].soft:
                raise InputError(
                    f"{place}: {stream.name!r} is fed by {stream.fed_by!r}. Name one other process "
                    "stream there, which is not soft."
                )

    def _check_rules(self, place: str) -> None:
        names = {kind: set(self.names(kind)) for kind in ("hot", "cold")}
        for rule in ("forbidden", "required"):
            pairs = list(getattr(self, rule))
            for pair in pairs:
                if not isinstance(pair, tuple | list) or len(pair) != 2:
                    raise InputError(
                        f"{place}: {rule} holds {pair!r}. Give a list of (hot, cold) name pairs."
                    )
                for kind, name in zip(names, map(str, pair), strict=True):
                    if name not in names[kind]:
                        raise InputError(
                            f"{place}: the {rule} match {pair[0]!r} with {pair[1]!r} names no "
                            f"{kind} stream {name!r}. Give the hot name first, then the cold."
                            + suggest(name, self.names(kind))
                        )
            set_fields(self, **{rule: tuple(dict.fromkeys((str(h), str(c)) for h, c in pairs))})
        forbidden = set(self.forbidden)
        for hot, cold in self.required:
            if (hot, cold) in forbidden:
                raise InputError(
                    f"{place}: {hot!r} with {cold!r} is both forbidden and required. Drop one rule."
                )

    @property
    def members(self) -> list[Stream | Utility]:
        """The streams, then the listed utilities."""
        return [*self.streams, *self.utilities]

    def member(self, kind: str, name: str) -> Stream | Utility:
        """Return the stream or listed utility with this name on the hot or the cold side."""
        return self.members_by_key[kind, name]

    @cached_property
    def members_by_key(self) -> Mapping[MemberKey, Stream | Utility]:
        return {member.key: member for member in self.members}

    @property
    def currency(self) -> str:
        """The money of the utilities' prices, if they state it."""
        return next((u.currency for u in self.utilities if u.currency), "")

    @property
    def cost_unit(self) -> str | None:
        """The unit of price times load, such as €/h. It is None if no price was given."""
        priced = [utility for utility in self.utilities if utility.is_priced]
        if not priced:
            return None
        period = {"hour": "/h", "year": "/yr"}.get(priced[0].cost_per, "")
        return self.currency + period if self.currency else period.replace("/", "per ")

    def names(self, kind: str) -> list[str]:
        """Return the names on one side: streams, then listed or assumed utilities."""
        names = [stream.name for stream in self.streams if stream.kind == kind]
        listed = [utility.name for utility in self.utilities if utility.kind == kind]
        assumed = ASSUMED_UTILITY[kind]
        while assumed in names:
            assumed += " (assumed)"
        return names + (listed or [assumed])

    def replace(self, **changes: Any) -> "Problem":
        """Return a copy with some fields changed, such as ``dt_min`` or ``forbidden``."""
        return replace(self, **changes)

    def with_full_glide(self) -> "Problem":
        """Return a copy in which each utility runs its whole glide, as published costs assume."""
        return self.replace(utilities=[utility.running(1) for utility in self.utilities])

    def to_frame(self) -> Frame:
        """Return one row for each stream segment and each utility.

        The columns after ``cost`` are there only if some row has a value.
        """

        def row(name: str, kind: str, part: Segment, **rest: float | None) -> dict[str, Any]:
            return {"name": name, "type": kind, **vars(part), **rest}

        of_utilities = ("cost", "max_load", "present_load", "emission_factor")
        rows = [
            row(stream.name, stream.kind, part, cp=part.cp, **stream.limits)
            for stream in self.streams
            for part in stream.segments
        ]
        for u in self.utilities:
            own = {key: getattr(u, key) for key in of_utilities}
            own |= {key: getattr(u, key) or None for key in GLIDE_FIELDS}
            rows.append(row(u.name, f"{u.kind} utility", u.segments[0], duty=None, **own))
        numbers = ["t_supply", "t_target", "dt_contribution", "cp", "duty", "cost"]
        optional = ["max_load", "film_coefficient", "present_load", "emission_factor"]
        optional += [*STREAM_LIMITS, *GLIDE_FIELDS]
        frame = frame_of(rows, columns=["name", "type", *numbers, *optional])
        others = ("soft", "loop", "fed_by")
        frame = frame.astype({key: float for key in [*numbers, *optional] if key not in others})
        return frame.drop(columns=[key for key in optional if frame[key].isna().all()])

    def __repr__(self) -> str:
        hot = sum(stream.kind == "hot" for stream in self.streams)
        parts = [
            f"{hot} hot and {len(self.streams) - hot} cold streams",
            counted(len(self.utilities), "utility", "utilities"),
            "ΔT per stream"
            if self.dt_min is None
            else f"ΔTmin {amount(self.dt_min, self.temperature_unit)}",
        ]
        if self.heat_unit:
            parts.append(f"heat in {self.heat_unit}")
        return f"{self.name}: {', '.join(parts)}"

    def _repr_html_(self) -> str:
        rules = [f"Forbidden: {hot} with {cold}." for hot, cold in self.forbidden]
        rules += [f"Required: {hot} with {cold}." for hot, cold in self.required]
        frame = self.to_frame()
        prices = [utility.price_text or "" for utility in self.utilities]
        if any(prices):
            frame["cost"] = [""] * (len(frame) - len(prices)) + prices
        else:
            frame["cost"] = None
        return card(repr(self), frame.dropna(axis=1, how="all"), [*rules, *self.notes])


def is_assumed(utility: Utility) -> bool:
    """Tell whether targeting made this utility up, because none of its kind was listed."""
    name = utility.name.replace(" (assumed)", "")
    return not utility.is_priced and name == ASSUMED_UTILITY[utility.kind]


def _all_of(wanted: type, items: Iterable[Any], place: str) -> list[Any]:
    items = list(items)
    for position, item in enumerate(items):
        if not isinstance(item, wanted):
            raise InputError(
                f"{place}[{position}] is a {type(item).__name__}. "
                f"Give hn.{wanted.__name__} objects, or pass the rows to hn.read."
            )
    return items


def _numbered(rows: list[Any]) -> tuple[list[Any], list[Note]]:
    """Give every stream and utility a name of its own on its side."""
    uses = Counter(row.key for row in rows)
    taken = set(uses)
    last: Counter[tuple[str, str]] = Counter()
    result = []
    for row in rows:
        key = row.key
        if uses[key] > 1:
            name = row.name
            while (row.kind, name) in taken:
                last[key] += 1
                name = f"{row.name} #{last[key]}"
            taken.add((row.kind, name))
            row = Stream.join(name, [row]) if isinstance(row, Stream) else replace(row, name=name)
        result.append(row)
    notes = [
        Note(
            f"{count} separate {kind} streams are named {name!r}, so they are numbered.",
            "streams",
            "utilities",
        )
        for (kind, name), count in uses.items()
        if count > 1
    ]
    return result, notes
