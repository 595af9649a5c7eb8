"""Load a saved design, and work out its energy penalty and its bound again."""

import os
from dataclasses import replace

from hensnb.core.problem import Problem
from hensnb.io.design_file import from_document
from hensnb.io.documents import read_document, refusing_damage
from hensnb.networks.design import Design
from hensnb.targeting.conversion import as_targets, problem_of
from hensnb.verification.bounds import recheck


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
    document = read_document(path, "design")
    design = from_document(document, str(path))
    with refusing_damage(str(path), "design"):
        design = _rechecked(design, document["lower_bound"], document["bound_source"])
    return design if source is None else simulated_on(design, source)


def simulated_on(design: Design, source: Problem) -> Design:
    """Return the same network for another stream table, if it passes the simulation there."""
    problem = problem_of(source).replace(convention="physical")
    kinds = {utility.kind for utility in problem.utilities}
    assumed = [u for u in design.problem.utilities if u.kind not in kinds]
    problem = problem.replace(utilities=[*problem.utilities, *assumed])
    there = replace(design, problem=problem, lower_bound=0)
    return _rechecked(there, design.lower_bound, design.bound_source)


def _rechecked(design: Design, bound: int, source: str) -> Design:
    """Return a loaded design with its bound as far as that is proved again."""
    if design.objective != "exchangers":
        return design
    if design.energy_penalty != 0 or bound <= design.lower_bound:
        return design
    targets = as_targets(design.problem)
    if not targets.instance_bounds_designs:
        return design
    found = recheck(targets.instance, "matches", bound)
    if found is None:
        return design
    notes = list(design.notes)
    if found.bound.value < bound:
        notes.append(f"The saved lower bound, {bound} ({source}), was not proved again.")
    return replace(
        design, lower_bound=found.bound.value, bound_source=found.bound.source, notes=notes
    )
