"""Plants that come with cost data: 18 from the literature, and generated ones."""

import re

from hensnb.core import Costs, Problem
from hensnb.core.display import Frame
from hensnb.errors import InputError, suggest
from hensnb.instances.generators import costed_problem
from hensnb.runtime.resources import DATA


def design_benchmarks() -> Frame:
    """Return the 18 problems of the literature, with their cost laws and published costs.

    The published costs are quoted from secondary sources, and three are from another model; see
    ``data/design/README.md``.

    Examples
    --------
    >>> len(design_benchmarks())
    18
    """
    import pandas as pd

    return pd.read_csv(DATA / "design" / "index.csv", index_col="problem")


def load_costed(name: str) -> tuple[Problem, Costs]:
    """Return a plant, with its least approach as ΔTmin, and its cost data.

    Parameters
    ----------
    name
        A name from `design_benchmarks`, or ``costed-NxM-SEED`` for a generated plant.

    Examples
    --------
    >>> problem, costs = load_costed("aromatics9")
    >>> len(problem.streams), costs.fixed
    (9, 2000.0)
    """
    from hensnb.io.reading import read

    if sizes := re.fullmatch(r"costed-(\d{1,3})x(\d{1,3})-(\d+)", name):
        return costed_problem(*map(int, sizes.groups()))
    table = design_benchmarks()
    if name not in table.index:
        raise InputError(
            f"There is no costed plant called {name!r}.{suggest(name, table.index)} Choose "
            f"costed-4x4-0 with any sizes and seed, or one of {', '.join(table.index)}."
        )
    row = table.loc[name].dropna()
    heaters = Costs(area=row.heater_area_cost) if "heater_area_cost" in row else None
    problem = read(DATA / "design" / f"{name}.csv", row.min_approach)
    costs = Costs(row.fixed_cost, row.area_cost, row.area_exponent, heaters=heaters)
    return problem.replace(notes=(), heat_unit="kW"), costs
