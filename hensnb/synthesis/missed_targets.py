"""Explain a design that misses its utility targets."""

from hensnb.core.display import amount
from hensnb.networks.cautions import MISSED
from hensnb.networks.design import Design
from hensnb.networks.target_gap import load_tolerance
from hensnb.synthesis.initial import advice_on_glides
from hensnb.synthesis.objectives import DesignTask


def why_missed(result: Design, task: DesignTask, breaches: list[str]) -> str:
    """Say why the targets are missed, and by how much. ``breaches`` are the nearest network's."""
    problem = result.problem

    def heat(load: float) -> str:
        return amount(round(load, 1) if load >= 10 else float(f"{load:.3g}"), problem.heat_unit)

    loads = list(zip(problem.utilities, result.utility_loads, task.targets.loads, strict=True))
    changed = [(u, q, target) for u, q, target in loads if abs(q - target) > load_tolerance(result)]
    changes = [f"{u.name!r} has {heat(q)} in place of {heat(t)}" for u, q, t in changed]
    least = task.limits.min_load
    too_small = [f"{u.name!r} only {heat(t)}" for u, _, t in loads if 0 < t < least]
    gliding = [u for u, _, _ in changed if u.t_supply != u.t_target]
    # A gliding cold utility is rarely the cause if a hot one glides too: it takes what is left.
    gliding = [u for u in gliding if u.kind == "hot"] or gliding
    advice = ""
    if result.objective == "cost":
        reason = "a utility glides"
        advice = advice_on_glides(problem, gliding)
    elif task.budget.interrupted:
        reason = "the search was interrupted"
    elif too_small:
        reason = f"they give {' and '.join(too_small)}, under the least load of {heat(least)}"
    elif not task.splits:
        reason = "no unsplit network that meets them was found with this time limit or budget"
    elif breaches:
        reason = "no network that meets them within the limits was found"
        advice = f"The nearest one breaks a limit with {', '.join(breaches[:5])}. "
        advice += "A longer search may still find one."
    elif gliding:
        reason = "no network was found that meets them with a utility that glides"
        advice = advice_on_glides(problem, gliding)
    elif any(utility.cost < 0 for utility in problem.utilities):
        reason = "they may pass heat from a hot utility straight to a cold one, and no network does"
    else:
        reason = "no network that meets them was found with this time limit or budget"
    return f"{MISSED}, because {reason}. So {'; '.join(changes)}. {advice}".rstrip()
