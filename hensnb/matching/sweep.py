"""The trade between utility cost, matches and annual cost as ΔTmin moves."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from hensnb.core.costs import Costs
from hensnb.core.problem import Problem
from hensnb.errors import InfeasibleError
from hensnb.matching.solve import solve
from hensnb.targeting.conversion import as_targets


def sweep(
    problem: Problem, dt_mins: Iterable[float], *, costs: Costs | None = None, **settings: Any
) -> pd.DataFrame:
    """Return targets and counts for each ΔTmin.

    The heating and cooling are those that the cost pays for, which rules can put above the
    energy targets. Where no network exists, the row has the reason. A stream's own ΔT
    contribution stays fixed.

    Parameters
    ----------
    problem
        The stream table.
    dt_mins
        The values of ΔTmin to try.
    costs
        With these, each row also has the targets for ``area``, ``capital_cost``, ``utility_cost``
        and ``total_annual_cost``; see `Targets.costed`.
    settings
        Keywords of `hensnb.solve`. The time limit is 2 s for each value unless given.

    Examples
    --------
    >>> streams = [hn.Stream("Product", 150, 50, cp=2), hn.Stream("Feed", 80, 160, cp=3)]
    >>> hn.sweep(hn.Problem(streams, 10), [10, 20]).hot_utility.tolist()
    [120.0, 140.0]
    """
    rows, costed = [], list[dict[str, float]]()
    for dt_min in dt_mins:
        targets = as_targets(problem.replace(dt_min=dt_min))
        row = [float(dt_min), targets.heating, targets.cooling, targets.cost]
        costed.append({})
        try:
            costed[-1] = targets.costed(costs)._asdict() if costs else {}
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
    for name in ("area", "capital_cost", "utility_cost", "total_annual_cost") if costs else ():
        frame[name] = pd.Series([row.get(name) for row in costed], dtype=float)
    frame.attrs["temperature_unit"] = problem.temperature_unit
    return frame
