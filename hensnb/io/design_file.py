"""A design as versioned JSON, with its plant and cost data. Reading one runs the simulation."""

import math
import os
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from hensnb.core import Problem
from hensnb.core.costs import OWN_LAWS, Costs
from hensnb.core.problem import TOPICS, Caution
from hensnb.core.streams import GLIDE_FIELDS, STREAM_LIMITS, AssumedPrice, Kind, Stream, Utility
from hensnb.errors import VerificationError
from hensnb.io import documents
from hensnb.runtime.machine import provenance
from hensnb.synthesis.equipment import Installed
from hensnb.synthesis.existing import ExistingNetwork, added_area
from hensnb.synthesis.limits import DesignLimits
from hensnb.synthesis.network import Design, DesignObjective, DesignPoint
from hensnb.synthesis.simulation import Exchanger
from hensnb.synthesis.simulation import Path as StreamPath

#: Version 1 has no limits, no soft streams, no cost of a split, no shells and no existing
#: network. In versions 1 and 2 every utility runs its whole glide, and is read as one that must.
#: Version 2 counts no enlargement, and its existing network `ExistingNetwork.works_as_new`.
FORMAT, VERSION = "hensnb-design", 3
#: The totals that compare a design with its existing network.
_RETROFIT_TOTALS = ("saving", "investment", "payback", "added_area")


class _Totals(TypedDict):
    """The totals that the simulation gives."""

    total_annual_cost: documents.Number | None
    capital_cost: documents.Number | None
    utility_cost: documents.Number | None
    hot_utility: documents.Number
    cold_utility: documents.Number
    area: documents.Number | None
    count: documents.Count
    splits: documents.Count


class _Figures(_Totals):
    """The totals, and what the search says of a design."""

    objective: DesignObjective
    energy_penalty: documents.Number | None
    lower_bound: documents.Count
    bound_source: str
    seconds: documents.Amount
    optimal: bool
    status: documents.Status


class _Duty(TypedDict):
    """What defines an exchanger. Its other entries are compared with the simulation."""

    id: str
    hot: str
    cold: str
    load: documents.Number


class _Branch(TypedDict):
    share: documents.Number
    exchangers: list[str]


class _Installed(_Duty):
    area: documents.Amount | None
    utility_ends: NotRequired[tuple[documents.Number, documents.Number] | None]
    u: NotRequired[documents.Amount | None]
    shells: NotRequired[documents.Count | None]
    max_area: NotRequired[documents.Amount | None]


class _Existing(TypedDict):
    works_as_new: NotRequired[bool]
    exchangers: list[_Installed]
    paths: dict[str, list[list[_Branch]]]


class _Member(TypedDict):
    name: str
    kind: Kind


class _Range(TypedDict):
    t_supply: documents.Number
    t_target: documents.Number
    dt_contribution: documents.Number | None
    film_coefficient: documents.Number | None


class _Segment(_Range):
    duty: documents.Number


class _Stream(_Member):
    segments: list[_Segment]
    max_temperature: NotRequired[documents.Number]
    min_temperature: NotRequired[documents.Number]
    max_branches: NotRequired[documents.Count]
    soft: NotRequired[bool]
    fed_by: NotRequired[str]


class _Utility(_Member, _Range):
    cost: documents.Number
    max_load: documents.Number | None
    loop: NotRequired[bool]
    min_glide: NotRequired[documents.Amount | None]
    cost_per: str
    present_load: NotRequired[documents.Number | None]
    emission_factor: NotRequired[documents.Number | None]
    quote: NotRequired[tuple[str, documents.Number]]
    is_priced: bool


class _Vent(_Member):
    heat: documents.Number
    temperature: documents.Number


class _Use(TypedDict):
    name: str
    type: Kind
    load: documents.Number
    paid: documents.Number
    t_return: documents.Number | None


class _Problem(TypedDict):
    streams: list[_Stream]
    dt_min: documents.Amount | None
    utilities: list[_Utility]
    forbidden: list[tuple[str, str]]
    required: list[tuple[str, str]]
    name: str
    temperature_unit: str
    heat_unit: str
    notes: list[str]
    cautions: NotRequired[list[str]]
    by_duty: NotRequired[bool]
    hours: NotRequired[documents.Amount]
    film_quote: NotRequired[tuple[str, documents.Amount]]


class _Schema(_Figures):
    heat_unit: str
    temperature_unit: str
    warnings: NotRequired[list[str]]
    notes: list[str]
    vented: NotRequired[list[_Vent]]
    utilities: NotRequired[list[_Use]]
    exchangers: list[_Duty]
    paths: dict[str, list[list[_Branch]]]
    changes: NotRequired[list[dict[str, str]]]
    work: NotRequired[list[str]]
    idle: NotRequired[list[str]]
    count_area: NotRequired[bool]
    stopped: documents.Stopped
    moves: documents.Count
    still_improving: NotRequired[bool | None]
    trace: list[tuple[documents.Amount, documents.Count, documents.Count, documents.Number | None]]
    problem: _Problem
    costs: dict[str, Any]
    limits: NotRequired[dict[str, Any] | None]
    existing: NotRequired[_Existing | None]
    origin: dict[str, Any]


#: The attributes of a design that its file and the command line state, under the same names.
FIGURES = tuple(_Figures.__annotations__)


def summary(design: Design) -> dict[str, Any]:
    """Return what the command line prints. Outside scripts rely on these names."""
    document = {
        **documents.attributes(design, FIGURES),
        "heat_unit": design.problem.heat_unit,
        "temperature_unit": design.problem.temperature_unit,
        "warnings": list(design.warnings),
        "notes": list(design.notes),
        "vented": [end.as_entry() for end in design.vented],
        "utilities": [use.as_entry() for use in design.utility_use],
        "exchangers": [_exchanger_entry(design, exchanger) for exchanger in design.exchangers],
        "paths": _paths_document(design.paths),
    }
    if design.existing:
        document["changes"] = [change._asdict() for change in design.changes]
        document["work"] = design.work
        document["idle"] = list(design.idle)
        document |= documents.attributes(design, ("count_area", "cleaning_cost"))
        document |= documents.attributes(design, _RETROFIT_TOTALS)
    return document


def _paths_document(paths: Mapping[str, StreamPath]) -> dict[str, Any]:
    return {
        name: [[{"share": b.share, "exchangers": list(b.exchangers)} for b in s] for s in path]
        for name, path in paths.items()
    }


def _paths(document: Mapping[str, Any]) -> Any:
    return {
        name: [[(b["share"], b["exchangers"]) for b in stage] for stage in path]
        for name, path in document.items()
    }


def _exchanger_entry(design: Design, exchanger: Exchanger) -> dict[str, Any]:
    entry = {key: value for key, value in exchanger._asdict().items() if key != "profile"}
    if design.costs.shells or design.shells:
        entry["shells"], entry["correction"] = design.shells.get(exchanger.id, (None, None))
    if design.existing:
        present = design.today.get(exchanger.id)
        entry["installed_area"] = present.installed_area if present else None
        entry["added_area"] = added_area(design, exchanger)
        bypass = design.bypasses.get(exchanger.id)
        entry["bypass"] = bypass._asdict() if bypass else None
    return entry


def _existing_document(existing: ExistingNetwork) -> dict[str, Any]:
    exchangers = [installed._asdict() for installed in existing.exchangers]
    paths = _paths_document(existing.paths)
    return {"exchangers": exchangers, "paths": paths, "works_as_new": existing.works_as_new}


def to_document(design: Design, **origin: Any) -> dict[str, Any]:
    """Return everything about a design. ``origin`` records how it was found."""
    return {
        "format": FORMAT,
        "version": VERSION,
        **summary(design),
        "stopped": design.stopped,
        "moves": int(design.moves),
        "still_improving": design.still_improving,
        "trace": [list(point) for point in design.trace],
        "problem": problem_document(design.problem),
        "costs": costs_document(design.costs),
        "limits": asdict(design.limits) if design.limits else None,
        "existing": _existing_document(design.existing) if design.existing else None,
        "origin": {**provenance(), **origin},
    }


def problem_document(problem: Problem) -> dict[str, Any]:
    """Return a stream table as JSON holds it."""
    document = asdict(problem)
    if problem.hours is None:
        del document["hours"]
    if cautions := [note for note in problem.notes if isinstance(note, Caution)]:
        document["cautions"] = cautions
    if problem.film_quote is None:
        del document["film_quote"]
    for entry, stream in zip(document["streams"], problem.streams, strict=True):
        for key in set(STREAM_LIMITS) - set(stream.limits):
            del entry[key]
    for entry, utility in zip(document["utilities"], problem.utilities, strict=True):
        entry["is_priced"] = utility.is_priced
        for key in (key for key in GLIDE_FIELDS if not entry[key]):
            del entry[key]
    return document


def _problem(document: Mapping[str, Any]) -> Problem:
    streams = []
    for entry in document["streams"]:
        own = {key: entry[key] for key in ("kind", *STREAM_LIMITS) if key in entry}
        parts = [Stream(entry["name"], **segment, **own) for segment in entry["segments"]]
        streams.append(Stream.join(entry["name"], parts))
    utilities = []
    for entry in map(dict, document["utilities"]):
        price = float if entry.pop("is_priced") else AssumedPrice
        entry["cost"] = price(entry["cost"])
        utilities.append(Utility(**entry))
    fields = {**document, "streams": streams, "utilities": utilities}
    cautions = fields.pop("cautions", ())
    fields["notes"] = [Caution(n, *TOPICS) if n in cautions else n for n in document["notes"]]
    return Problem(**fields)


def costs_document(costs: Costs) -> dict[str, Any]:
    """Return the cost data that were given, as JSON holds them."""
    document: dict[str, Any] = {
        key: value for key, value in vars(costs).items() if isinstance(value, float)
    }
    document |= {key: True for key in ("shells", "yearly") if getattr(costs, key)}
    for key in OWN_LAWS:
        if law := getattr(costs, key):
            document[key] = costs_document(law)
    if costs.pairs:
        document["pairs"] = [[*pair, costs_document(law)] for pair, law in costs.pairs.items()]
    return document


def _costs(document: Mapping[str, Any]) -> Costs:
    own: dict[str, Any] = {k: Costs(**document[k]) for k in OWN_LAWS if k in document}
    own["pairs"] = {(hot, cold): Costs(**law) for hot, cold, law in document.get("pairs", ())}
    return Costs(**{**document, **own})


def from_document(document: Any, place: str, trusted: bool = False) -> Design:
    """Return the simulated design, after checking every stated figure against the simulation.

    The saved bound and energy penalty are left out, for `hensnb.io.verification` to work out again.
    They are kept if the document is ``trusted``, as one that this release has just made is.
    """
    documents.check_version(document, FORMAT, VERSION, place)
    documents.validate(document, _Schema, place, "design")
    with documents.refusing_damage(place, "design"):
        duties: Any = [(e["id"], e["hot"], e["cold"], e["load"]) for e in document["exchangers"]]
        if existing := document.get("existing"):
            installed = [Installed(**entry) for entry in existing["exchangers"]]
            works_as_new = existing.get("works_as_new", True)
            existing = ExistingNetwork(installed, _paths(existing["paths"]), works_as_new)
        changes = document["changes"] if existing else []
        limits = document["limits"] if document["version"] > 1 else None
        problem = _problem(document["problem"])
        design = Design(
            problem if document["version"] > 2 else problem.with_full_glide(),
            duties,
            _paths(document["paths"]),
            _costs(document["costs"]),
            limits=DesignLimits(**limits) if limits else None,
            existing=existing,
            moved=[change["subject"] for change in changes if change["kind"] == "moved exchanger"],
            cleaned=[c["subject"] for c in changes if c["kind"] == "cleaned exchanger"],
            count_area=document.get("count_area", not existing),
            still_improving=document.get("still_improving"),
            trace=[DesignPoint(*point) for point in document["trace"]],
            **documents.entries(document, ("objective", "seconds", "stopped", "moves", "notes")),
        )
        _check_stated_figures(document, design, place)
    if trusted:
        return replace(
            design, **documents.entries(document, ("energy_penalty", "lower_bound", "bound_source"))
        )
    return design


def _check_stated_figures(document: Mapping[str, Any], design: Design, place: str) -> None:
    """Check that the file agrees with its own network. Its bound is proved again later."""
    found = summary(design)
    keys = [*_Totals.__annotations__, "heat_unit", "temperature_unit"]
    figures = [(key, document[key], found[key]) for key in keys]
    if design.existing:
        figures += [(key, document[key], found[key]) for key in _RETROFIT_TOTALS]
        figures.append(("number of changes", len(document["changes"]), len(found["changes"])))
    for stated, simulated in zip(document["exchangers"], found["exchangers"], strict=True):
        keys = [key for key in simulated if key not in (*_Duty.__annotations__, "bypass")]
        figures += [(f"{key} of {simulated['id']}", stated[key], simulated[key]) for key in keys]
    if document["version"] > 2:
        for stated, use in zip(document["utilities"], found["utilities"], strict=True):
            figures += [(f"{key} of {use['name']!r}", stated[key], use[key]) for key in use]
    at_targets = design.objective == "exchangers" and document["energy_penalty"] == 0
    if not at_targets or document["lower_bound"] != design.count:
        figures.append(("optimal", document["optimal"], False))
        figures.append(("status", document["status"], design.stopped or "feasible"))
    for what, value, true in figures:
        if not _agrees(value, true):
            raise VerificationError(
                f"{place}: the stated {what} is {value!r}, but the rest of the file gives "
                f"{true}. Save the design again."
            )


def _agrees(value: Any, true: Any) -> bool:
    if isinstance(value, int | float) and isinstance(true, int | float):
        return math.isclose(value, true, rel_tol=1e-7, abs_tol=1e-6)
    return bool(value == true)


def save_design(design: Design, path: str | os.PathLike[str], **origin: Any) -> Path:
    """Write a design as JSON, with its stream table and its cost data, and return the path.

    Parameters
    ----------
    design, path
        The design, and the file to write.
    origin
        Facts to store beside it, such as the seed.

    Examples
    --------
    >>> network = hn.design(hn.Problem([hn.Stream("Product", 150, 50, cp=2)], 10))
    >>> hn.save_design(network, "design.json", seed=0).name
    'design.json'
    """
    return documents.write_lines(to_document(design, **origin), "exchangers", path)
