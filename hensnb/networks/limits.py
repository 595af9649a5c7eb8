"""The practical limits that a search was given, and the check that a network keeps them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hensnb.core.problem import Problem
from hensnb.core.streams import Stream, finite
from hensnb.errors import InputError, VerificationError
from hensnb.networks.simulation import BALANCE_TOLERANCE, Exchanger, Path
from hensnb.questions import argument

#: The degrees by which a branch may pass a limit of temperature.
RANGE_TOLERANCE = 1e-5
#: The fraction by which a load or a share may fall short of its least value.
LIMIT_TOLERANCE = 1e-6


@dataclass(frozen=True)
class DesignLimits:
    """The arguments of `hensnb.design` that have these names. Zero means no limit."""

    splits: bool = True
    overshoot: bool = False
    min_load: float = 0.0
    min_share: float = 0.0

    def __post_init__(self) -> None:
        for name in ("splits", "overshoot"):
            value = getattr(self, name)
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"{name} is {value!r}. Give True or False.")
            vars(self)[name] = bool(value)
        for name in ("min_load", "min_share"):
            vars(self)[name] = finite(getattr(self, name), argument(name), "design", signed=False)
        if self.min_share > 0.5:
            raise InputError(
                f"{argument('min_share')} is {self.min_share:g}, and no split can give each branch "
                "more than half of the flow. Give a fraction, such as 0.1 for 10%."
            )

    def furthest(self, stream: Stream) -> float | None:
        """Return the temperature that no branch of a stream may pass, or None if there is none."""
        if stream.stated_limit is None and self.overshoot:
            return None
        return stream.furthest


class Overshoot(NamedTuple):
    """An exchanger that a branch leaves at a temperature outside its stream's range."""

    stream: Stream
    tag: str
    share: float
    temperature: float


def overshoots(
    problem: Problem, exchangers: Sequence[Exchanger], paths: Mapping[tuple[str, str], Path]
) -> Iterator[Overshoot]:
    """Yield the last exchanger of each branch that ends outside its stream's range."""
    by_tag = {exchanger.id: exchanger for exchanger in exchangers}
    for stream in (stream for stream in problem.streams if stream.duty):
        sign = 1 if stream.kind == "cold" else -1
        slope = max(abs(s.t_target - s.t_supply) / s.duty for s in stream.segments if s.duty)
        tolerance = RANGE_TOLERANCE + slope * BALANCE_TOLERANCE * stream.duty
        for stage in paths.get((stream.kind, stream.name), ()):
            for share, tags in (branch for branch in stage if branch.exchangers):
                outlet = getattr(by_tag[tags[-1]], f"{stream.kind}_out")
                if sign * (outlet - stream.furthest) > tolerance:
                    yield Overshoot(stream, tags[-1], share, outlet)


def check_limits(
    limits: DesignLimits,
    problem: Problem,
    exchangers: Sequence[Exchanger],
    paths: Mapping[tuple[str, str], Path],
) -> None:
    """Raise `VerificationError` if a simulated network breaks one of the limits."""
    for stream, tag, _, temperature in overshoots(problem, exchangers, paths):
        if limits.furthest(stream) is not None:
            raise VerificationError(
                f"{tag} takes a branch of {stream.name!r} to {temperature:.8g}, past its limit of "
                f"{stream.furthest:g}"
            )
    for exchanger in exchangers:
        if exchanger.load < (1 - LIMIT_TOLERANCE) * limits.min_load:
            raise VerificationError(
                f"{exchanger.id} has a load of {exchanger.load:.8g}, under the least load of "
                f"{limits.min_load:g}"
            )
    for (_, name), path in paths.items():
        for stage in path:
            if len(stage) > 1 and not limits.splits:
                raise VerificationError(f"{name!r} splits, and splits are forbidden")
            least = min(branch.share for branch in stage)
            if least < (1 - LIMIT_TOLERANCE) * limits.min_share:
                raise VerificationError(
                    f"a branch of {name!r} has a share of {least:.6g}, under the least share of "
                    f"{limits.min_share:g}"
                )
