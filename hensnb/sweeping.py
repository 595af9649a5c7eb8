"""The trade between utility cost and matches as ΔTmin moves."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from hensnb.errors import InfeasibleError
from hensnb.problem import Problem
from hensnb.solving import solve
from hensnb.sources import as_targets


def sweep(problem: Problem, dt_mins: Iterable[float], **settings: Any) -> pd.DataFrame:
    """Return targets and counts for each ΔTmin. ``settings`` go to `hensnb.solve`.

    Where no network exists, the row has the reason. A stream's own ΔT contribution stays fixed.
    """
    rows = []
    for dt_min in dt_mins:
        targets = as_targets(problem.replace(dt_min=dt_min))
        row = [float(dt_min), targets.hot_utility, targets.cold_utility, targets.cost]
        try:
            solution = solve(targets, **{"time_limit": 2, "progress": False, **settings})
            rows.append([*row, solution.matches, solution.units, solution.optimal, ""])
        except InfeasibleError as error:
            rows.append([*row, None, None, False, str(error)])
    columns = [
        "dt_min",
        "hot_utility",
        "cold_utility",
        "cost",
        "matches",
        "units",
        "optimal",
        "reason",
    ]
    frame = pd.DataFrame(rows, columns=columns).astype(
        {"cost": float, "matches": "Int64", "units": "Int64"}
    )
    frame.attrs["temperature_unit"] = problem.temperature_unit
    return frame
