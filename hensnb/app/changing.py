"""What the page does with a network: read it from its table, edit it, rate it and retrofit it."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from hensnb.app.search import RetrofitJob, SearchJob
from hensnb.core import KINDS, Costs, Problem
from hensnb.core.questions import Place, ask
from hensnb.errors import HensnbError, InfeasibleError, InputError, VerificationError
from hensnb.io.case import Case
from hensnb.io.design_file import from_document
from hensnb.io.forms import EXCHANGERS
from hensnb.io.tables.cells import Document, Sheet, names_in
from hensnb.io.tables.numbers import typed_number
from hensnb.retrofitting import edits
from hensnb.retrofitting.rating import Rating, rate
from hensnb.retrofitting.reading import read_network
from hensnb.retrofitting.rebalancing import rebalanced
from hensnb.synthesis.network import Design
from hensnb.synthesis.paths import by_stream, path_keys
from hensnb.synthesis.simulation import SimulatedNetwork, member_keys
from hensnb.targeting.conversion import as_targets

_USUAL_CHANGES = 3
SET_ASIDE = (
    "The network that you edited does not fit these inputs, so your edits are set aside. They come "
    "back with the earlier inputs."
)


class Step(NamedTuple):
    """An edit in words, and why it could not be made, if it could not."""

    text: str
    refusal: str = ""


def retrofit_costs(case: Case) -> Costs:
    """Return the cost law, with the prices of added area, of a move and of cleaning."""
    values = case.retrofit_values()
    added = Costs(fixed=values["added_fixed"]) if "added_fixed" in values else None
    prices: dict[str, Any] = {key: values.get(key) for key in ("repipe", "cleaning")}
    return replace(case.cost_data(), added_area=added, **prices)


def existing_network(case: Case, problem: Problem) -> Design:
    """Return the network in the table of existing exchangers."""
    form = case.exchangers
    sheet = Sheet(EXCHANGERS, records=True).filled(enumerate([form.headers, *form.rows[1:]]))
    network = read_network(Document((sheet,)), problem, costs=retrofit_costs(case))
    # The page shows the table, so it needs no list of its columns.
    return replace(network, notes=[note for note in network.notes if ": read '" not in note])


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


def carried_to(document: dict[str, Any], job: SearchJob) -> Design | None:
    """Return a network of earlier inputs, balanced for those of a search, if that can be done.

    A stream that has lost its name is known by its place in the table.
    """
    design = from_document(document, "The saved network")
    problem = job.problem.replace(utilities=as_targets(job.problem).utilities)
    names: dict[str, dict[str, str]] = {}
    for kind in KINDS:
        old, new = design.problem.names(kind), problem.names(kind)
        if len(old) == len(new) and sorted(old) != sorted(new):
            names[kind] = dict(zip(old, new, strict=True))
    hot, cold = (names.get(kind, {}) for kind in KINDS)
    exchangers = [
        e._replace(hot=hot.get(e.hot, e.hot), cold=cold.get(e.cold, e.cold))
        for e in design.exchangers
    ]
    paid: dict[tuple[str, str], float] = {
        (u.kind, names.get(u.kind, {}).get(u.name, u.name)): heat
        for u, _, heat, _ in design.utility_use
    }
    keys = path_keys(problem)
    paths = dict.fromkeys(keys.values(), ()) | {
        keys.get((kind, names.get(kind, {}).get(name, name)), ""): path
        for (kind, name), path in by_stream(design.problem, design.paths).items()
    }
    if "" in paths or any(set(member_keys(e)) - problem.members_by_key.keys() for e in exchangers):
        return None
    unbalanced = SimulatedNetwork(problem, exchangers, paths, job.costs)
    try:
        return Design(problem, exchangers, paths, job.costs, limits=job.limits)
    except VerificationError:
        with suppress(InfeasibleError, VerificationError):
            duties, balanced = rebalanced(unbalanced, paid, job.limits, unbalanced.duties, paths)
            return Design(problem, duties, balanced, job.costs, limits=job.limits)  # type: ignore[arg-type]
    return None


def edited(network: Design, typed: list[dict[str, str]]) -> tuple[Design, tuple[Step, ...]]:
    """Return a network after those of some edits that can be made. A load that is set stays so."""
    steps: list[Step] = []
    held: dict[str, int] = {}  # the number of the step that set each exchanger's load
    for step in typed:
        freed = set(held) if step["edit"] == "optimise" else {step.get("tag", "")} & set(held)
        try:
            edit = _apply(network, step, [tag for tag in held if tag not in freed])
        except HensnbError as error:
            steps.append(Step(_in_words(step), str(error)))
            continue
        for number in map(held.pop, freed):
            steps[number] = Step(f"{steps[number].text}, until edit {len(steps) + 1} frees it")
        if step.get("load", "").strip():
            before = {e.id for e in network.exchangers} - {step.get("tag")}
            held |= {e.id: len(steps) for e in edit.design.exchangers if e.id not in before}
        network = edit.design
        steps.append(Step(_in_words(step)))
    return network, tuple(steps)


def _number(text: str, label: str) -> float:
    place = Place(label)
    if text.strip().startswith("+") or "%" in text:
        raise ask(place, f"{text[:60]!r} is not a plain number. Type the new value alone.")
    return typed_number(text.strip(), "", place)


def _apply(network: Design, step: Mapping[str, str], hold: list[str]) -> edits.Edit:
    kind = step["edit"]
    if kind == "remove":
        return edits.remove_exchanger(network, step["tag"], hold=hold)
    if kind == "load":
        return edits.set_load(network, step["tag"], _number(step["load"], "“Load”"), hold=hold)
    if kind == "unsplit":
        return edits.undo_split(network, step["stream"], names_in(step["tags"]), hold=hold)
    if kind == "optimise":
        return edits.optimise_loads(network)
    load = _number(step["load"], "“Load”") if step["load"].strip() else None
    places: dict[str, Any] = {key: step[key] or None for key in ("hot_place", "cold_place")}
    return edits.add_exchanger(network, step["hot"], step["cold"], load, hold=hold, **places)


def _in_words(step: Mapping[str, str]) -> str:
    texts = {
        "remove": "Remove {tag}",
        "load": "Set the load of {tag} to {load}",
        "unsplit": "Undo a split of {stream}",
        "optimise": "Optimise the loads",
        "add": "Add an exchanger between {hot} and {cold}",
    }
    return texts[step["edit"]].format_map(step)


def rating_of(network: Design, conditions: Mapping[str, Sequence[str]]) -> Rating | None:
    """Return the rating at a case's other conditions, or None if it has none."""
    names = {member.name for member in network.problem.members}
    changes: dict[str, dict[str, float]] = {}
    for name, (supply, flow) in conditions.items():
        if name in names and supply.strip():
            changes.setdefault(name, {})["t_supply"] = _number(supply, f"The supply of {name}")
        if name in names and flow.strip():
            percent = _number(flow.strip().removesuffix("%"), f"The flow of {name}")
            if not (percent == 0 or 5 <= percent <= 500):
                raise InputError(f"The flow of {name} is {percent:g}%. Give 0, or 5 to 500.")
            changes.setdefault(name, {})["flow"] = percent / 100
    return rate(network, {"At these conditions": changes}) if changes else None


def retrofit_job(base: Design, design: Design, case: Case) -> RetrofitJob:
    """Return the retrofit of the plant's own network, or else of the edited ``design`` as built."""
    values = case.retrofit_values()
    changes = values.get("changes", _USUAL_CHANGES)
    if changes != int(changes):
        raise InputError(f"“Most changes” is {changes:g}. Give a whole number.")
    costs = retrofit_costs(case)
    keep = case.retrofit.get("keep", "").strip()
    settings: dict[str, Any] = {
        "changes": int(changes),
        "costs": replace(costs, yearly=bool(case.retrofit.get("yearly")) and not costs.years),
        "keep": names_in(keep) if keep else [],
        **{key: values.get(key) for key in ("budget", "max_payback")},
        **asdict(case.design_limits()),
    }
    if base.existing:
        return RetrofitJob(base, None if design.duties == base.duties else design, settings)
    return RetrofitJob(design, None, settings)
