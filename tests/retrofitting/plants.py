"""Plants with their networks: the two that ship, and random ones with every feature."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np

import hensnb as hn
from hensnb.errors import InfeasibleError, InputError, NoSolutionError
from hensnb.runtime.resources import DATA
from hensnb.synthesis.existing import ExistingNetwork
from tests.synthesis.plants import plant_with_limits

FOLDER = DATA / "existing"
#: The costs for which the expected retrofits were worked out.
COSTS = hn.Costs(12_000, 150, 1, yearly=True, added_area=hn.Costs(fixed=0))


@cache
def shipped(name):
    return hn.read_network(FOLDER / f"{name}-network.csv", hn.read(FOLDER / f"{name}.csv"))


def table(text):
    """Return rows from lines of cells that commas separate."""
    return [
        [cell.strip() or None for cell in line.split(",")] for line in text.strip().splitlines()
    ]


@cache
def random_network(seed):
    """Return an existing network and the limits that it was designed for, or None.

    It was designed for dear area, so it wastes energy. Some were designed for a smaller approach
    than their plant has now, and some exchangers are larger than they need be.
    """
    problem, costs, limits = plant_with_limits(seed)
    rng = np.random.default_rng([seed, 2])
    is_close = rng.random() < 0.3
    designed_for = problem.replace(dt_min=3) if is_close else problem
    dear = replace(costs, fixed=300, area=30 if is_close else 3000)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hn.HensnbWarning)
        try:
            design = hn.design(designed_for, "cost", costs=dear, moves=500, workers=1, **limits)
        except (InfeasibleError, InputError, NoSolutionError):
            return None
        if not design.count:
            return None
        installed = [(*e[:4], e.area * rng.choice([1, 1, 1.4])) for e in design.exchangers]
        existing = ExistingNetwork(installed, design.paths)
        plant = design.problem.replace(dt_min=10)
        return hn.Design(plant, design.exchangers, design.paths, costs, existing=existing), limits
