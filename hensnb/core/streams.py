"""Process streams and utilities: the rows of a stream table."""

import math
import re
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal, NamedTuple

from hensnb.core.fields import finite, set_fields
from hensnb.errors import InputError

Kind = Literal["hot", "cold"]
KINDS: tuple[Kind, Kind] = ("hot", "cold")
#: The kind and the name of a stream or a utility. A name alone may stand on both sides.
MemberKey = tuple[str, str]
#: The optional fields that belong to a whole stream, and not to one of its segments.
STREAM_LIMITS = ("max_temperature", "min_temperature", "max_branches", "soft")
#: The optional fields that say how a gliding utility runs.
GLIDE_FIELDS = ("loop", "min_glide")
#: The share of its glide that a loop must use, unless it states a least glide.
LOOP_GLIDE = 0.1
#: The same for any utility, so that no flow is infinite.
LEAST_GLIDE = 1e-3


class AssumedPrice(float):
    """A price that nobody gave. It can rank utilities, but no reported cost may use it."""


def _optional(value: float | None, what: str, place: str) -> float | None:
    return None if value is None else finite(value, what, place, signed=False)


def _film(value: float | None, place: str) -> float | None:
    if value == 0:
        raise InputError(f"{place}: film_coefficient is 0. Give a positive number, or None.")
    return _optional(value, "film_coefficient", place)


def _kind(stated: str | None, t_supply: float, t_target: float, place: str) -> Kind:
    if stated not in (None, "hot", "cold"):
        raise InputError(f"{place}: kind is {stated!r}. Give 'hot' or 'cold'.")
    if t_supply == t_target:
        if stated is None:
            raise InputError(
                f"{place} stays at {t_supply:g}, so its temperatures do not tell hot from cold. "
                "Give kind='hot' if it condenses, or kind='cold' if it boils."
            )
        return "hot" if stated == "hot" else "cold"
    implied: Kind = "hot" if t_supply > t_target else "cold"
    if stated not in (None, implied):
        raise InputError(
            f"{place} is marked {stated} but goes from {t_supply:g} to {t_target:g}. "
            "Swap the temperatures, or correct the kind."
        )
    return implied


@dataclass(frozen=True)
class Segment:
    """A stretch of a stream with a constant heat capacity, or at one temperature."""

    t_supply: float
    t_target: float
    duty: float
    dt_contribution: float | None = None
    film_coefficient: float | None = field(default=None, repr=False)

    @property
    def cp(self) -> float:
        """The heat capacity flow rate; NaN at one temperature."""
        span = abs(self.t_supply - self.t_target)
        return self.duty / span if span else math.nan


@dataclass(frozen=True, init=False)
class Stream:
    """A process stream to cool (hot) or to heat (cold).

    Parameters
    ----------
    name, t_supply, t_target
        The stream's name, and the temperatures it comes at and must reach.
    cp, duty
        The heat capacity flow rate, or the whole heat load. Give one of them.
    kind
        ``"hot"`` or ``"cold"``. Needed only for a stream at one temperature.
    dt_contribution
        The stream's share of the approach temperature, in place of half of ΔTmin.
    film_coefficient
        The heat that crosses its film, per square metre and per degree.
    max_temperature, min_temperature
        How hot or cold a branch of it may get, if that is outside the range from its supply to its
        target.
    max_branches
        The most branches that it may have side by side. With 1, it does not split.
    soft
        Whether it may end anywhere between its supply and its target, with no utility.

    Examples
    --------
    >>> product = hn.Stream("Product", 150, 50, cp=2)
    >>> product.kind, product.duty
    ('hot', 200.0)
    """

    name: str
    kind: Kind
    segments: tuple[Segment, ...]
    max_temperature: float | None = field(default=None, repr=False)
    min_temperature: float | None = field(default=None, repr=False)
    max_branches: int | None = field(default=None, repr=False)
    soft: bool = field(default=False, repr=False)
    fed_by: str | None = None

    def __init__(
        self,
        name: str,
        t_supply: float,
        t_target: float,
        cp: float | None = None,
        *,
        duty: float | None = None,
        kind: str | None = None,
        dt_contribution: float | None = None,
        film_coefficient: float | None = None,
        max_temperature: float | None = None,
        min_temperature: float | None = None,
        max_branches: int | None = None,
        soft: bool = False,
    ) -> None:
        place = f"Stream {name!r}"
        t_supply = finite(t_supply, "t_supply", place)
        t_target = finite(t_target, "t_target", place)
        if (cp is None) == (duty is None):
            raise InputError(f"{place} needs exactly one of cp and duty.")
        if cp is not None:
            if t_supply == t_target:
                raise InputError(f"{place} stays at {t_supply:g}. Give its duty in place of cp.")
            duty = finite(cp, "cp", place, signed=False) * abs(t_supply - t_target)
        duty = finite(duty, "duty", place, signed=False)
        contribution = _optional(dt_contribution, "dt_contribution", place)
        segment = Segment(t_supply, t_target, duty, contribution, _film(film_coefficient, place))
        set_fields(
            self, name=str(name), kind=_kind(kind, t_supply, t_target, place), segments=(segment,)
        )
        self._set_limits(max_temperature, min_temperature, max_branches, soft)

    def _set_limits(
        self,
        max_temperature: Any = None,
        min_temperature: Any = None,
        max_branches: Any = None,
        soft: Any = False,
    ) -> None:
        place = f"Stream {self.name!r}"
        low, high = sorted((self.t_supply, self.t_target))
        for name, value in (
            ("max_temperature", max_temperature),
            ("min_temperature", min_temperature),
        ):
            if value is None:
                continue
            value = finite(value, name, place)
            set_fields(self, **{name: value})
            narrows = value < high if name == "max_temperature" else value > low
            if narrows:
                raise InputError(
                    f"{place} goes from {self.t_supply:g} to {self.t_target:g}, so it cannot keep "
                    f"a {name} of {value:g}. Give a limit outside that range, or none."
                )
        if max_branches is not None:
            number = finite(max_branches, "max_branches", place)
            if number < 1 or not number.is_integer():
                raise InputError(
                    f"{place}: max_branches is {number:g}. Give a whole number, 1 or more."
                )
            set_fields(self, max_branches=int(number))
        if soft not in (True, False):
            raise InputError(f"{place}: soft is {soft!r}. Give True or False.")
        set_fields(self, soft=bool(soft))

    @classmethod
    def join(cls, name: str, parts: "list[Stream] | tuple[Stream, ...]") -> "Stream":
        """Return one stream, matched as one, whose segments are ``parts`` in flow order.

        A limit, or ``soft``, that is given for any part holds for the whole stream.
        """
        if len({part.kind for part in parts}) != 1:
            raise InputError(f"Stream {name!r}: its segments must be all hot or all cold.")
        for before, after in zip(parts, parts[1:], strict=False):
            if not math.isclose(before.t_target, after.t_supply, abs_tol=1e-9):
                raise InputError(
                    f"Stream {name!r}: a segment ends at {before.t_target:g} but the next starts "
                    f"at {after.t_supply:g}. Close the gap, or list them as separate streams."
                )
        limits: dict[str, Any] = {}
        for key, value in (item for part in parts for item in part.limits.items()):
            if limits.setdefault(key, value) != value:
                raise InputError(
                    f"Stream {name!r}: its segments give {key} as {limits[key]:g} and as "
                    f"{value:g}. Give one value for the whole stream."
                )
        segments = [segment for part in parts for segment in part.segments]
        return cls.of_segments(name, parts[0].kind, segments, limits)

    @classmethod
    def of_segments(
        cls, name: str, kind: Kind, segments: list[Segment], limits: dict[str, Any] | None = None
    ) -> "Stream":
        """Return a stream from segments that have been checked already."""
        stream = object.__new__(cls)
        set_fields(stream, name=str(name), kind=kind, segments=tuple(segments))
        stream._set_limits(**limits or {})
        return stream

    def with_segments(self, segments: list[Segment]) -> "Stream":
        """Return a stream with the same name and limits, and other segments."""
        return self.of_segments(self.name, self.kind, segments, self.limits)

    @property
    def key(self) -> MemberKey:
        return self.kind, self.name

    @property
    def limits(self) -> dict[str, Any]:
        """Those of the fields `STREAM_LIMITS` that were given."""
        values = {name: getattr(self, name) for name in STREAM_LIMITS}
        return {name: v for name, v in values.items() if v is not None and v is not False}

    @property
    def stated_limit(self) -> float | None:
        """The limit of temperature on the side of its target, if one was given."""
        return self.max_temperature if self.kind == "cold" else self.min_temperature

    @property
    def furthest(self) -> float:
        """The end of its range of temperature: the stated limit, or else its target."""
        return self.t_target if self.stated_limit is None else self.stated_limit

    @property
    def t_supply(self) -> float:
        return self.segments[0].t_supply

    @property
    def t_target(self) -> float:
        return self.segments[-1].t_target

    @property
    def duty(self) -> float:
        return sum(segment.duty for segment in self.segments)


@dataclass(frozen=True)
class Utility:
    """Heating or cooling that can be bought, at ``cost`` per unit of heat.

    One whose temperatures differ *glides*. It is a flow, which goes as far as its target in an
    exchanger if the approach allows, and otherwise returns sooner. Its price is for the whole
    glide, so an exchanger that uses half of the glide pays for twice its load.

    Parameters
    ----------
    name, kind
        The name, and ``"hot"`` or ``"cold"``.
    t_supply, t_target
        The temperature at which it enters, and the furthest that it may go.
    cost
        The price of a unit of heat. A negative one is a credit for the heat exchanged. Such a
        utility must reach its target, unless it is a ``loop`` or has a ``min_glide``.
    dt_contribution
        Its share of the approach temperature, in place of half of ΔTmin.
    max_load
        The most heat that can be paid for. With None, there is no limit.
    loop
        Whether it is a closed circuit, such as hot oil, which pays only for the heat exchanged.
    min_glide
        The fewest degrees by which it changes in an exchanger. For a loop, the default is a tenth
        of its whole glide.
    film_coefficient
        The heat that crosses its film, per square metre and per degree.
    cost_per
        ``"hour"`` or ``"year"``: the time for which ``cost`` buys a unit of load, if it is known.
    present_load, emission_factor
        What the plant takes of it today, and its CO₂ in kg for each MWh. Only reports use them.
    quote
        Set by `hensnb.read`: the unit that the price was typed in, and ``cost`` for one of that.

    Examples
    --------
    >>> hn.Utility("Steam", "hot", 180, 180, cost=3).cost
    3.0
    """

    name: str
    kind: Kind
    t_supply: float
    t_target: float
    cost: float = AssumedPrice(1.0)
    dt_contribution: float | None = None
    _: KW_ONLY
    max_load: float | None = field(default=None, repr=False)
    loop: bool = field(default=False, repr=False)
    min_glide: float | None = field(default=None, repr=False)
    film_coefficient: float | None = field(default=None, repr=False)
    cost_per: str = field(default="", repr=False, compare=False)
    present_load: float | None = field(default=None, repr=False, compare=False)
    emission_factor: float | None = field(default=None, repr=False, compare=False)
    quote: tuple[str, float] = field(default=("", 1.0), repr=False, compare=False)

    def __post_init__(self) -> None:
        place = f"Utility {self.name!r}"
        t_supply = finite(self.t_supply, "t_supply", place)
        t_target = finite(self.t_target, "t_target", place)
        set_fields(
            self,
            name=str(self.name),
            kind=_kind(self.kind, t_supply, t_target, place),
            t_supply=t_supply,
            t_target=t_target,
            cost=finite(self.cost, "cost", place) if self.is_priced else self.cost,
            dt_contribution=_optional(self.dt_contribution, "dt_contribution", place),
            max_load=_optional(self.max_load, "max_load", place),
            film_coefficient=_film(self.film_coefficient, place),
            present_load=_optional(self.present_load, "present_load", place),
            emission_factor=_optional(self.emission_factor, "emission_factor", place),
            quote=(str(self.quote[0]), float(self.quote[1])),
            min_glide=_optional(self.min_glide, "min_glide", place),
        )
        if self.loop not in (True, False):
            raise InputError(f"{place}: loop is {self.loop!r}. Give True or False.")
        set_fields(self, loop=bool(self.loop))
        if self.min_glide is not None and not 0 < self.min_glide <= self.glide + 1e-9:
            raise InputError(
                f"{place} goes from {t_supply:g} to {t_target:g}, so it cannot have a least glide "
                f"of {self.min_glide:g}. Give one above 0 and within that range, or none."
            )

    @property
    def glide(self) -> float:
        """The degrees from its supply to its target."""
        return abs(self.t_supply - self.t_target)

    @property
    def least_part(self) -> float:
        """The least share of its glide that an exchanger may use. With no glide, that is 1."""
        if not self.glide or (self.min_glide or 0) >= self.glide - 1e-9:
            return 1.0
        if self.min_glide:
            return max(self.min_glide / self.glide, LEAST_GLIDE)
        if self.loop:
            return LOOP_GLIDE
        return 1.0 if self.cost < 0 else LEAST_GLIDE

    def paid_for(self, load: float, part: float) -> float:
        """Return the heat that is paid for, if a ``load`` uses this share of the glide."""
        if self.loop or self.cost < 0 or part > 1 - 1e-9:
            return load
        return load / part

    def temperature_at(self, part: float) -> float:
        """Return its temperature after this share of its glide."""
        if part == 1:
            return self.t_target
        return self.t_supply + part * (self.t_target - self.t_supply)

    def running(self, part: float) -> "Utility":
        """Return a utility that runs exactly this share of the glide in every exchanger."""
        end = self.temperature_at(part)
        return replace(self, t_target=end, min_glide=abs(end - self.t_supply) or None)

    @property
    def key(self) -> MemberKey:
        return self.kind, self.name

    @property
    def typed_price(self) -> float | None:
        """The price in the unit of ``quote``, if one was given."""
        return float(f"{self.cost / self.quote[1]:.12g}") if self.is_priced else None

    @property
    def price_text(self) -> str | None:
        """The price as it was typed, with its unit, if one was given."""
        return f"{self.typed_price:.12g} {self.quote[0]}".rstrip() if self.is_priced else None

    @property
    def currency(self) -> str:
        """The money in which the price was typed, such as €. It is empty if that is unknown."""
        return re.split(r"/|\bper\b", self.quote[0])[0].strip()

    @property
    def is_priced(self) -> bool:
        """Whether ``cost`` was given, and not assumed."""
        return not isinstance(self.cost, AssumedPrice)

    @property
    def segments(self) -> tuple[Segment, ...]:
        """The shape of one unit of load."""
        ends = self.t_supply, self.t_target
        return (Segment(*ends, 1.0, self.dt_contribution, self.film_coefficient),)


class UtilityUse(NamedTuple):
    """The heat that a utility exchanges, the heat that is paid for, and how hot it returns.

    ``t_return`` is that of all its exchangers' flows together, and None if it has no load.
    """

    utility: Utility
    load: float
    paid: float
    t_return: float | None

    @classmethod
    def of(cls, utility: Utility, runs: list[tuple[float, float, float]]) -> "UtilityUse":
        """Add up some runs, each with its load, the share of the glide used, and its outlet."""
        runs = [run for run in runs if run[0]]
        if not runs:
            return cls(utility, 0.0, 0.0, None)
        heat = sum(load for load, _, _ in runs)
        paid = sum(utility.paid_for(load, part) for load, part, _ in runs)
        flow = sum(load / part for load, part, _ in runs)
        mixed = sum(load / part / flow * outlet for load, part, outlet in runs)
        return cls(utility, heat, paid, round(mixed, 9))

    def as_entry(self) -> dict[str, Any]:
        """Return it as JSON lists it."""
        figures = {"load": self.load, "paid": self.paid, "t_return": self.t_return}
        return {"name": self.utility.name, "type": self.utility.kind, **figures}

    def as_row(self) -> dict[str, Any]:
        """Return it as a row of a table."""
        utility = self.utility
        return {
            "utility": utility.name,
            "type": utility.kind,
            "t_supply": utility.t_supply,
            "t_target": utility.t_target,
            "t_return": math.nan if self.t_return is None else self.t_return,
            "load": self.load,
            "paid": self.paid,
        }
