"""Stage 5: a stream's heat, from whichever columns give it, each checked against the others."""

import re
from collections.abc import Collection
from typing import NamedTuple

from hensnb.core.questions import Choice, ask
from hensnb.errors import InputError
from hensnb.io.tables.meanings import HEATS
from hensnb.io.tables.numbers import is_formula
from hensnb.io.tables.scales import Scales, unit_choices
from hensnb.io.tables.units import quantity_of
from hensnb.io.tables.values import Record

#: CP and duty may differ by this fraction, to allow for rounding.
AGREEMENT = 0.005
#: The ways to give a heat, the most trusted first.
WAYS = {"cp": ("cp", "specific_heat"), "duty": ("sensible", "duty", "specific_enthalpy")}
_BY_CP = WAYS["cp"]
_EVERY_WAY = (*_BY_CP, *WAYS["duty"])


class Heat(NamedTuple):
    """The sizes of a row's two heats, and their sign as written: 0 if no cell could have one."""

    sensible: float
    latent: float = 0.0
    sign: int = 0
    #: The meanings of the columns that gave it, and of those that only agree with it.
    given_by: Collection[str] = ()
    checked_by: Collection[str] = ()


def heat_of(record: Record, span: float, scales: Scales, prefer: str | None) -> Heat:
    """Return the heat of a row whose temperatures are ``span`` degrees apart."""
    heats = _stated_heats(record, span, scales, prefer)
    latent = _heat(record, "latent", scales) if "latent" in record.values else 0.0
    if latent and not span:
        heats = {meaning: heat for meaning, heat in heats.items() if heat}
    if not heats and not latent:
        raise _no_heat(record, span)
    signed = next((heat for way, heat in heats.items() if way not in _BY_CP), min(latent, 0))
    sign = (signed > 0) - (signed < 0)
    latent = abs(latent)
    given_by = [*list(heats)[:1], *(["latent"] if latent else [])]
    if any(_is_per_flow(record, meaning) for meaning in given_by):
        given_by.append("flow")
    if not heats:
        return Heat(0.0, latent, sign, given_by)

    (way, first), *others = ((meaning, abs(heat)) for meaning, heat in heats.items())
    if latent and way in ("duty", "specific_enthalpy"):
        first = _without_latent(record, way, first, latent, span)
    for other, value in others:
        if not (_agree(value, first) or _agree(value, first + latent)):
            raise _disagreement(record, way, first, other, value)
    return Heat(first, latent, sign, given_by, list(heats)[1:])


def _stated_heats(
    record: Record, span: float, scales: Scales, prefer: str | None
) -> dict[str, float]:
    """Return the heat by each way in which the row gives it, the most trusted first."""
    values = record.values
    given = [way for way in (_EVERY_WAY if span else WAYS["duty"]) if way in values]
    given = [way for way in given if "flow" in values or not _is_per_flow(record, way)]
    if len(given) > 1:
        # Beside a way that does give the heat, a zero or a formula with no value gives nothing.
        given = [way for way in given if not _is_missing(record, way)] or given
        given = [way for way in given if way in WAYS.get(prefer or "", ())][:1] or given
    heats = {}
    for way in given:
        try:
            heats[way] = _heat(record, way, scales) * (span if way in _BY_CP else 1)
        except InputError:
            # A flow is not needed beside a CP or a duty, so it need not be fit to multiply.
            if not _is_per_flow(record, way) or not {"cp", "duty"} & set(given):
                raise
    return heats


def _is_per_flow(record: Record, meaning: str) -> bool:
    if meaning == "latent":
        return quantity_of(record.values[meaning].unit) == "specific_enthalpy"
    return meaning.startswith("specific")


def _is_missing(record: Record, way: str) -> bool:
    factors = (way, "flow") if _is_per_flow(record, way) else (way,)
    return any(not record.has(m) or is_formula(record.text(m)) for m in factors)


def _agree(one: float, other: float) -> bool:
    return abs(one - other) <= AGREEMENT * other


def _heat(record: Record, meaning: str, scales: Scales) -> float:
    """Return one cell's CP or heat. One that is per unit of flow is multiplied by the flow."""
    number = record.number(meaning, signed=meaning not in _BY_CP) or 0.0
    if not _is_per_flow(record, meaning) or not number:
        return number
    flow = record.number("flow")
    if flow is None:
        doubt = "this is per unit of flow, but the row has no flow. Add it, or give the heat."
        raise ask(record.where(meaning), doubt)
    of_flow, of_heat = record.values["flow"].unit, record.values[meaning].unit
    # A flow in kg/s leaves the heat in whatever unit the specific value has.
    is_per_second = re.fullmatch(r"(?i)\W*kg\W*(per\W*)?s(ec)?(\W*1)?\W*", of_flow)
    if bool(of_flow) != bool(of_heat) and not (is_per_second and not scales.heat):
        bare = "flow" if of_heat else meaning
        doubt = f"this has no unit, but is multiplied by a value in {of_flow or of_heat}."
        raise ask(record.where(bare), doubt, *unit_choices(bare))
    if ("mol" in of_flow.lower()) != ("mol" in of_heat.lower()):
        raise ask(
            record.where("flow"),
            f"a flow in {of_flow} does not fit a {meaning} in {of_heat}. Give both by mass, or "
            "both by mole.",
        )
    return flow * number


def _without_latent(record: Record, way: str, duty: float, latent: float, span: float) -> float:
    """Return the sensible heat of a row that has a duty and a latent heat, but no CP."""
    table = record.table
    column = table.columns[way]
    can_include = duty >= (1 - AGREEMENT) * latent
    if can_include and (column.is_certain or (not span and _agree(latent, duty))):
        return max(duty - latent, 0.0)
    choices = []
    if way == "duty":
        as_sensible = {"duty": None, "sensible": table.reference(column)}
        choices.append(Choice("If the two add up", {"columns": as_sensible}))
    if can_include:
        choices.append(Choice("If the duty includes it", table.as_meaning(column, way).arguments))
    doubt = f"the row has a duty of {duty:.6g}, which may or may not include this latent heat."
    raise ask(record.where("latent"), doubt, *choices)


def _disagreement(record: Record, way: str, first: float, other: str, value: float) -> InputError:
    table = record.table
    choices = []
    for kept, dropped in ((way, other), (other, way)):
        arguments = {"prefer": "cp" if kept in _BY_CP else "duty"}
        if kept == other and (kept in _BY_CP) == (dropped in _BY_CP):
            arguments = {"ignore": table.reference(table.columns[dropped])}
        choices.append(Choice(f"To go by {table.columns[kept]}", arguments))
    doubt = f"this gives a duty of {value:.6g}, but {table.columns[way]} gives {first:.6g}."
    return ask(record.where(other), doubt, *choices)


def _no_heat(record: Record, span: float) -> InputError:
    """Return the question about a stream with no heat, pointing at the likeliest column."""
    table = record.table
    known = table.columns
    present = [meaning for meaning in HEATS if meaning in known]
    if len(present) > 1 or (present and present[0] in ("cp", "duty", "sensible", "latent")):
        remedy = "Fill it in" if span else "A stream at one temperature needs a duty, not a CP"
        place = record.where(next((m for m in present if m not in record.values), present[0]))
        return ask(place, f"the heat is missing. {remedy}, or give it the type of a utility.")
    # F and H are also written for the CP and the duty.
    others = ("flow", "specific_heat", "film_coefficient", "max_load")
    columns = [known[m] for m in others if m in record.values and not known[m].unit]
    return ask(
        table.where(),
        "no column holds a CP, a duty, or a specific heat and a column with the flow. Add one.",
        *(table.as_meaning(c, meaning) for c in columns for meaning in ("cp", "duty")),
    )
