"""A design as versioned JSON, with its plant and cost data. Loading one runs the simulation."""

import math
import os
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from hensnb.core.costs import Costs
from hensnb.core.design import Design, DesignPoint
from hensnb.core.problem import Problem
from hensnb.core.streams import AssumedPrice, Stream, Utility
from hensnb.errors import HensnbError, InputError, VerificationError
from hensnb.io.files import check_version, read_document, write_lines
from hensnb.runtime.machine import provenance
from hensnb.synthesis.preparation import problem_of
from hensnb.synthesis.standing import rechecked

FORMAT, VERSION = "hensnb-design", 1
_RESULTS = (
    "total_annual_cost",
    "capital_cost",
    "utility_cost",
    "hot_utility",
    "cold_utility",
    "area",
)
_LABELS = ("objective", "energy_penalty", "lower_bound", "bound_source", "seconds")


def figures(design: Design) -> dict[str, Any]:
    """Return a design's totals and its standing."""
    keys = (*_RESULTS, "count", "splits", *_LABELS, "optimal", "status")
    return {key: getattr(design, key) for key in keys}


def summary(design: Design) -> dict[str, Any]:
    """Return what the command line prints. Outside scripts rely on these names."""
    return {
        **figures(design),
        "heat_unit": design.problem.heat_unit,
        "temperature_unit": design.problem.temperature_unit,
        "notes": list(design.notes),
        "exchangers": [
            {key: value for key, value in exchanger._asdict().items() if key != "profile"}
            for exchanger in design.exchangers
        ],
        "paths": {
            name: [[{"share": b.share, "exchangers": list(b.exchangers)} for b in s] for s in path]
            for name, path in design.paths.items()
        },
    }


def to_document(design: Design, **origin: Any) -> dict[str, Any]:
    """Return everything about a design. ``origin`` records how it was found."""
    return {
        "format": FORMAT,
        "version": VERSION,
        **summary(design),
        "stopped": design.stopped,
        "moves": int(design.moves),
        "trace": [list(point) for point in design.trace],
        "problem": problem_document(design.problem),
        "costs": _costs_document(design.costs),
        "origin": {**provenance(), **origin},
    }


def problem_document(problem: Problem) -> dict[str, Any]:
    document = asdict(problem)
    for entry, utility in zip(document["utilities"], problem.utilities, strict=True):
        entry["is_priced"] = utility.is_priced
    return document


def _problem(document: Mapping[str, Any]) -> Problem:
    streams = [
        Stream.join(e["name"], [Stream(e["name"], kind=e["kind"], **s) for s in e["segments"]])
        for e in document["streams"]
    ]
    utilities = []
    for entry in map(dict, document["utilities"]):
        price = float if entry.pop("is_priced") else AssumedPrice
        entry["cost"] = price(entry["cost"])
        utilities.append(Utility(**entry))
    return Problem(**{**document, "streams": streams, "utilities": utilities})


def _costs_document(costs: Costs) -> dict[str, Any]:
    document = {key: value for key, value in vars(costs).items() if isinstance(value, float)}
    own = {key: getattr(costs, key) for key in ("heaters", "coolers") if getattr(costs, key)}
    pairs = [[*pair, _costs_document(law)] for pair, law in costs.pairs.items()]
    nested: dict[str, Any] = {key: _costs_document(law) for key, law in own.items()}
    return document | nested | ({"pairs": pairs} if pairs else {})


def _costs(document: Mapping[str, Any]) -> Costs:
    own: dict[str, Any] = {k: Costs(**document[k]) for k in ("heaters", "coolers") if k in document}
    own["pairs"] = {(hot, cold): Costs(**law) for hot, cold, law in document.get("pairs", ())}
    return Costs(**{**document, **own})


def from_document(document: Any, place: str, trusted: bool = False) -> Design:
    """Return the simulated design, once every stated figure agrees with the simulation.

    The saved bound is only a claim, and counts as far as it is proved again, unless the
    document is ``trusted``, as one that this release has just made is.
    """
    check_version(document, FORMAT, VERSION, place)
    try:
        design = Design(
            _problem(document["problem"]),
            [[e[key] for key in ("id", "hot", "cold", "load")] for e in document["exchangers"]],  # type: ignore[misc]
            {
                name: [[(b["share"], b["exchangers"]) for b in stage] for stage in path]  # type: ignore[misc]
                for name, path in document["paths"].items()
            },
            _costs(document["costs"]),
            trace=[DesignPoint(*point) for point in document["trace"]],
            **{key: document[key] for key in ("objective", "seconds", "stopped", "moves", "notes")},
        )
        found = summary(design)
        stated = [(key, document[key], found[key]) for key in (*_RESULTS, "count", "splits")]
        for entry, true in zip(document["exchangers"], found["exchangers"], strict=True):
            stated += [(f"{key} of {true['id']}", entry[key], true[key]) for key in list(true)[4:]]
        for what, value, true in stated:
            if value != true and (None in (value, true) or not _close(value, true)):
                raise VerificationError(
                    f"{place}: the stated {what} is {value}, but the network gives {true}."
                )
        if trusted:
            return replace(design, **{key: document[key] for key in _LABELS})
        return rechecked(design, document["lower_bound"], document["bound_source"])
    except HensnbError:
        raise
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        raise InputError(f"{place} is damaged ({error!r}). Save the design again.") from error


def _close(value: float, true: float) -> bool:
    return math.isclose(value, true, rel_tol=1e-7, abs_tol=1e-6)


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
    return write_lines(to_document(design, **origin), "exchangers", path)


def load_design(path: str | os.PathLike[str], source: Problem | None = None) -> Design:
    """Read a saved design, and simulate it again.

    Up to a second is spent on proving its bound again. If that fails, the design has the lower
    bound that could be proved, and a note of the saved one.

    Parameters
    ----------
    path
        A file that `save_design` wrote.
    source
        A stream table to simulate it on, with that table's ΔTmin, rules and prices. By default it
        is the one in the file.

    Examples
    --------
    >>> network = hn.design(hn.Problem([hn.Stream("Product", 150, 50, cp=2)], 10))
    >>> hn.load_design(hn.save_design(network, "design.json")).count
    1
    """
    design = from_document(read_document(path, "design"), str(path))
    return design if source is None else simulated_on(design, source)


def simulated_on(design: Design, source: Problem) -> Design:
    """Return the same network for another stream table, if it passes the simulation there."""
    problem = problem_of(source).replace(convention="physical")
    kinds = {utility.kind for utility in problem.utilities}
    assumed = [u for u in design.problem.utilities if u.kind not in kinds]
    problem = problem.replace(utilities=[*problem.utilities, *assumed])
    there = replace(design, problem=problem, lower_bound=0, energy_penalty=None)
    return rechecked(there, design.lower_bound, design.bound_source)
