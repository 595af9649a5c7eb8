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
    unit = problem.heat_unit
    loads = list(zip(problem.utilities, result.utility_loads, task.targets.loads, strict=True))
    changed = [(u, q, target) for u, q, target in loads if abs(q - target) > load_tolerance(result)]
    changes = [f"{u.name!r} has {amount(q, unit)} in place of {t:,.6g}" for u, q, t in changed]
    least = task.limits.min_load
    too_small = [f"{u.name!r} only {amount(t, unit)}" for u, _, t in loads if 0 < t < least]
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
        reason = f"they give {' and '.join(too_small)}, under the least load of {least:g}"
    elif not task.splits:
        reason = "no unsplit network that meets them was found with this time limit or budget"
    elif breaches:
        reason = "no network within the limits was found that meets them (the nearest needs "
        reason += f"{', '.join(breaches[:5])})"
    elif gliding:
        reason = "no network was found that meets them with a utility that glides"
        advice = advice_on_glides(problem, gliding)
    elif any(utility.cost < 0 for utility in problem.utilities):
        reason = "they may pass heat from a hot utility straight to a cold one, and no network does"
    else:
        reason = "no network that meets them was found with this time limit or budget"
    return f"{MISSED}, because {reason}: {'; '.join(changes)}. {advice}".rstrip()
