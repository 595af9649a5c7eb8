"""How a design stands against the targets and the bound on matches."""

from dataclasses import replace

from hensnb.core.design import Design
from hensnb.errors import InfeasibleError
from hensnb.matching.recheck import MOVES, SECONDS
from hensnb.matching.solve import solve
from hensnb.targeting.conversion import as_targets
from hensnb.targeting.result import Targets


def noise(design: Design) -> float:
    """Return the heat by which a load may differ from its target, and still be on it."""
    return 1e-6 * sum(stream.duty for stream in design.problem.streams)


def energy_penalty(design: Design, targets: Targets) -> float | None:
    """Return `Design.energy_penalty`. It is zero only if every utility is on its target."""
    loads = dict(zip(design.problem.utilities, design.utility_loads, strict=True))
    wanted = zip(targets.utilities, targets.loads, strict=True)
    if all(abs(loads.get(utility, 0) - target) <= noise(design) for utility, target in wanted):
        return 0.0
    penalty = design.hot_utility - targets.heating
    return penalty if abs(penalty) > noise(design) else None


def rechecked(design: Design, bound: int, source: str) -> Design:
    """Return a loaded design with its penalty, and its bound as far as that is proved again."""
    if design.objective != "exchangers":
        return design
    targets = as_targets(design.problem)
    design = replace(design, energy_penalty=energy_penalty(design, targets))
    if design.energy_penalty != 0 or bound <= design.lower_bound:
        return design
    try:
        fresh = solve(targets, time_limit=SECONDS, moves=MOVES, workers=1, progress=False)
    except InfeasibleError:
        return design
    claim = f"The saved lower bound, {bound} ({source}), was not proved again."
    notes = [*design.notes, claim] if fresh.lower_bound < bound else design.notes
    return replace(
        design, lower_bound=fresh.lower_bound, bound_source=fresh.bound_source, notes=notes
    )
