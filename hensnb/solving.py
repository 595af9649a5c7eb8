"""Solve a problem or an instance by any method."""

import math
import os
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import numpy as np

from hensnb.capacity import check_fits
from hensnb.clock import DEFAULT_SECONDS, Clock
from hensnb.errors import InputError, UnsupportedError, VerificationError, suggest
from hensnb.instance import Instance
from hensnb.methods import METHODS, function_of, keywords_of, name_of
from hensnb.problem import Problem
from hensnb.routing import route
from hensnb.solution import Objective, Solution
from hensnb.subnetworks import solve_by_subnetwork
from hensnb.targeting.result import Targets
from hensnb.warmup import warm_up

Source = Problem | Targets | Instance


def solve(
    source: Source,
    method: str | Callable[..., Any] = "auto",
    *,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    objective: Objective = "matches",
    solver: str = "HIGHS",
    gap: float = 0.0,
    progress: bool | None = None,
    **options: Any,
) -> Solution:
    """Find a network with few matches at the least utility cost.

    Parameters
    ----------
    source
        A stream table, its targets, or interval heats.
    method
        A name from `hensnb.methods.METHODS`, in any letter case, or a function that takes an
        `Instance` and returns a `Solution` or a list of (hot, cold) index pairs.
    time_limit
        Seconds, with model building counted. By default ``auto`` takes at most 10, and other
        methods run to their end.
    seed, workers
        The random seed, and the cores to use.
    objective
        ``"matches"``, or ``"units"`` to count a pair once in each subnetwork it works in.
    solver, gap
        Any installed CVXPY solver, and the relative gap at which an exact method may stop.
    progress
        Whether ``auto`` shows its progress; by default only in terminals and notebooks.
    options
        Keywords of the method itself, such as ``big_m`` for FLPR or ``moves`` for ``auto``.
    """
    name, function = name_of(method), function_of(method)
    check_settings(time_limit, seed, workers, gap, objective)
    accepted = keywords_of(function)
    for option in options if isinstance(method, str) else ():
        if option not in accepted:
            raise InputError(f"{name} has no option {option!r}.{suggest(option, accepted)} Drop it.")
    engine = None
    if "solver" in accepted or str(solver).upper() != "HIGHS":
        from hensnb.models.solver import Solver

        threads = 1 if name == "auto" else int(workers or 1)
        engine = Solver(solver, gap=float(gap), threads=threads, seed=int(seed) % 2**31)
    instance = as_instance(source)
    if isinstance(method, str):
        _check_suited(instance, name, options)
        warm_up(name)

    def run(part: Instance, seconds: float | None) -> Solution:
        common = {"time_limit": seconds, "seed": seed, "workers": workers, "progress": progress}
        common["solver"] = engine and engine.within(math.inf if seconds is None else seconds)
        given = {key: value for key, value in common.items() if key in accepted and value is not None}
        return _verified(part, function(part, **given, **options), name)

    clock = Clock(time_limit)
    if objective == "units":
        if name == "auto" and time_limit is None and "moves" not in options:
            clock = Clock(DEFAULT_SECONDS)
        solution = solve_by_subnetwork(instance, run, clock)
    else:
        solution = run(instance, time_limit)
    return solution.replace(method=name, seconds=clock.elapsed)


def as_instance(source: Source) -> Instance:
    """Return the matches problem of a source, targeting it if need be."""
    if isinstance(source, Problem):
        from hensnb.targeting.targets import quiet_targets

        source = quiet_targets(source)
    if isinstance(source, Targets):
        return source.instance
    if not isinstance(source, Instance):
        named = isinstance(source, str | os.PathLike)
        cure = "hn.load(name) or hn.read(path)" if named else "hn.read"
        raise InputError(f"Cannot solve a {type(source).__name__}. Pass it through {cure} first.")
    return source


def check_settings(
    time_limit: Any, seed: Any, workers: Any, gap: Any = 0.0, objective: Any = "matches"
) -> None:
    """Refuse a setting that is out of range, by name."""
    rules = [
        ("time_limit", time_limit, Real, 1e-9, "a number of seconds above zero"),
        ("seed", "none" if seed is None else seed, Integral, 0, "a whole number, zero or more"),
        ("workers", workers, Integral, 1, "a whole number, 1 or more"),
        ("gap", "none" if gap is None else gap, Real, 0, "a share, zero or more"),
    ]
    for name, value, kind, least, wanted in rules:
        if value is not None and not (isinstance(value, kind) and float(value) >= least):
            raise InputError(f"{name} is {value!r}. Give {wanted}.")
    if objective not in ("matches", "units"):
        raise InputError(f"objective is {objective!r}. Give 'matches' or 'units'.")


def _check_suited(instance: Instance, name: str, options: dict[str, Any]) -> None:
    if (instance.forbidden or instance.required) and not METHODS[name].honours_rules:
        able = ", ".join(key for key, method in METHODS.items() if method.honours_rules)
        raise UnsupportedError(
            f"{name} cannot honour forbidden or required matches. Use one of {able}."
        )
    printed_form = options.get("form") in ("transportation", "flow")
    if model := "transportation" if printed_form else METHODS[name].model:
        check_fits(instance, name, model)


def _verified(instance: Instance, answer: Any, name: str) -> Solution:
    """Turn a method's answer into a checked solution of this very instance."""
    if isinstance(answer, Solution):
        return answer.replace(instance=instance)
    if not isinstance(answer, list | tuple | set | frozenset | np.ndarray):
        raise VerificationError(
            f"{name} returned a {type(answer).__name__}. "
            "Return a Solution, or a list of (hot, cold) index pairs."
        )
    pairs = sorted(set(instance.index_pairs(answer, f"the answer of {name}")))
    flows = route(instance, pairs)
    if flows is None:
        raise VerificationError(
            f"The {len(pairs)} matches of {name} are not feasible for {instance.name!r}: they "
            "cannot exchange all the heat. Add matches until they can."
        )
    heat = np.array([flows.get(pair, np.zeros(instance.k)) for pair in pairs])
    return Solution(instance, pairs, np.maximum(heat, 0))
