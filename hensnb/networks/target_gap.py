"""How far a design's utility loads are from their targets."""

from typing import TYPE_CHECKING

from hensnb.errors import InputError
from hensnb.targeting.conversion import as_targets

if TYPE_CHECKING:
    from hensnb.networks.design import Design


def load_tolerance(design: "Design") -> float:
    """Return the heat by which a load may differ from its target, and still be on it."""
    return 1e-6 * sum(stream.duty for stream in design.problem.streams)


def energy_penalty(design: "Design") -> float | None:
    """Return `Design.energy_penalty`. It is zero only if every utility is on its target."""
    try:
        targets = as_targets(design.problem.replace(convention="physical"))
    except InputError:  # the prices cannot be compared, so there is no least cost
        return None
    loads = dict(zip(design.problem.utilities, design.utility_loads, strict=True))
    wanted = zip(targets.utilities, targets.loads, strict=True)
    if all(
        abs(loads.get(utility, 0) - target) <= load_tolerance(design) for utility, target in wanted
    ):
        return 0.0
    penalty = design.hot_utility - targets.heating
    return penalty if abs(penalty) > load_tolerance(design) else None
