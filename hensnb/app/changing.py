"""What the page does with a network: read it from its table, edit it, rate it and retrofit it."""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from hensnb.app.search import RetrofitJob
from hensnb.core import KINDS, Costs, Problem
from hensnb.core.questions import Place, ask
from hensnb.errors import HensnbError, InputError
from hensnb.io.case import Case
from hensnb.io.forms import EXCHANGERS
from hensnb.io.tables.cells import Document, Sheet, names_in
from hensnb.io.tables.numbers import typed_number
from hensnb.retrofitting import edits
from hensnb.retrofitting.rating import Rating, rate
from hensnb.retrofitting.reading import read_network
from hensnb.synthesis.network import Design

_USUAL_CHANGES = 3


class Step(NamedTuple):
    """An edit in words, and why it could not be made, if it could not."""

    text: str
    refusal: str = ""


def retrofit_costs(case: Case) -> Costs:
    """Return the cost law, with the prices of added area and of a move."""
    values = case.retrofit_values()
    added = Costs(fixed=values["added_fixed"]) if "added_fixed" in values else None
    return replace(
        case.cost_data(),
        added_area=added,
        repipe=values.get("repipe"),
        cleaning=values.get("cleaning"),
    )


def existing_network(case: Case, problem: Problem) -> Design:
    """Return the network in the table of existing exchangers."""
    form = case.exchangers
    sheet = Sheet(EXCHANGERS, records=True).filled(enumerate([form.headers, *form.rows[1:]]))
    network = read_network(Document((sheet,)), problem, costs=retrofit_costs(case))
    return replace(network, notes=notes_to_show(network))


def notes_to_show(network: Design) -> list[str]:
    """Return the reader's notes without its list of columns, as the page shows the table."""
    return [note for note in network.notes if ": read '" not in note]


def digest_of(network: Design) -> str:
    """Return a text that tells a network from any other, whatever its names and its costs."""
    hot, cold = map(network.problem.names, KINDS)
    rows = [
        (e.id, hot.index(e.hot), cold.index(e.cold), f"{e.load:.7g}") for e in network.exchangers
    ]
    paths = [
        [[branch.exchangers for branch in stage] for stage in path]
        for path in network.paths.values()
    ]
    return hashlib.sha256(repr((rows, paths)).encode()).hexdigest()[:16]


def edited(network: Design, case: Case) -> tuple[Design, list[Step]]:
    """Return a network after those of a case's edits that are for it, and that can be made."""
    steps = []
    for step in case.edits["steps"] if case.edits.get("base") == digest_of(network) else ():
        try:
            network = _apply(network, step).design
            steps.append(Step(_in_words(step)))
        except HensnbError as error:
            steps.append(Step(_in_words(step), str(error)))
    return network, steps


def _number(text: str, label: str) -> float:
    place = Place(label)
    if text.strip().startswith("+"):
        raise ask(place, f"{text[:60]!r} is not a plain number. Type the new value alone.")
    return typed_number(text.strip().removesuffix("%"), "", place)


def _apply(network: Design, step: Mapping[str, str]) -> edits.Edit:
    kind = step["edit"]
    if kind == "remove":
        return edits.remove_exchanger(network, step["tag"])
    if kind == "load":
        return edits.set_load(network, step["tag"], _number(step["load"], "“Load”"))
    if kind == "unsplit":
        return edits.undo_split(network, step["stream"], names_in(step["tags"]))
    if kind == "optimise":
        return edits.optimise_loads(network)
    load = _number(step["load"], "“Load”") if step["load"].strip() else None
    places: dict[str, Any] = {key: step[key] or None for key in ("hot_place", "cold_place")}
    return edits.add_exchanger(network, step["hot"], step["cold"], load, **places)


def _in_words(step: Mapping[str, str]) -> str:
    texts = {
        "remove": "Remove {tag}",
        "load": "Set the load of {tag} to {load}",
        "unsplit": "Undo a split of {stream}",
        "optimise": "Optimise the loads",
        "add": "Add an exchanger between {hot} and {cold}",
    }
    return texts[step["edit"]].format_map(step)


def rating_of(network: Design, case: Case) -> Rating | None:
    """Return the rating at the case's other conditions, or None if it has none."""
    names = {member.name for member in network.problem.members}
    changes: dict[str, dict[str, float]] = {}
    for name, (supply, flow) in case.conditions.items():
        if name in names and supply.strip():
            changes.setdefault(name, {})["t_supply"] = _number(supply, f"The supply of {name}")
        if name in names and flow.strip():
            percent = _number(flow, f"The flow of {name}")
            if not (percent == 0 or 5 <= percent <= 500):
                raise InputError(f"The flow of {name} is {percent:g}%. Give 0, or 5 to 500.")
            changes.setdefault(name, {})["flow"] = percent / 100
    return rate(network, {"At these conditions": changes}) if changes else None


def retrofit_job(network: Design, case: Case, moves: int) -> RetrofitJob:
    """Return the job that retrofits a network, with the settings that are typed on the page."""
    values = case.retrofit_values()
    changes = values.get("changes", _USUAL_CHANGES)
    if changes != int(changes):
        raise InputError(f"“Most changes” is {changes:g}. Give a whole number.")
    keep = case.retrofit.get("keep", "").strip()
    settings: dict[str, Any] = {
        "changes": int(changes),
        "costs": retrofit_costs(case),
        "keep": names_in(keep) if keep else [],
        "moves": moves,
        **{key: values.get(key) for key in ("budget", "max_payback")},
        **asdict(case.design_limits()),
    }
    return RetrofitJob(network, settings)
