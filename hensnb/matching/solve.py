"""Solve a problem or an instance by any method."""

import inspect
import logging
import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

from hensnb.bounds.certificate import write_certificate
from hensnb.core import Instance
from hensnb.core.solution import Objective, Solution
from hensnb.errors import HensnbWarning, InputError, NotWrittenError, UnsupportedError
from hensnb.matching.supervision import MethodCall, check_fits, model_variables, supervised, warm_up
from hensnb.matching.units import solve_by_subnetwork
from hensnb.methods import METHODS, check_options, check_settings, function_of, keywords_of, name_of
from hensnb.runtime.clock import DEFAULT_SECONDS, Clock, as_limit
from hensnb.runtime.files import check_writable
from hensnb.targeting.conversion import Source, as_instance

_log = logging.getLogger(__name__)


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
    certificate: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Solution:
    """Find a network with few matches at the least utility cost.

    Parameters
    ----------
    source
        A stream table, its targets, or interval heats.
    method
        A name from `hensnb.methods.METHODS`, in any letter case, or a function that takes an
        `Instance` and returns (hot, cold) index pairs, a dict of their heats in each interval, a
        `Solution`, or a model from `hensnb.model`, which is then solved with the settings here.
    time_limit
        Seconds, with model building counted. By default ``auto`` takes at most 10, and other
        methods run to their end. One that runs out of time completes the matches that it has
        so far greedily, and its ``status`` is then ``"time limit"``.
    seed, workers
        The random seed, and the cores to use.
    objective
        ``"matches"``, or ``"units"`` to count a pair once in each subnetwork it works in.
    solver, gap
        Any installed CVXPY solver, and the relative gap at which an exact method may stop.
    progress
        Whether ``auto`` shows its progress; by default only in terminals and notebooks.
    certificate
        A file in which to write the proof of the bound, for ``hensnb verify`` to check. With any
        method but ``auto``, that runs afterwards to make it, with the same time limit.
    options
        Keywords of the method itself, such as ``big_m`` for FLPR or ``moves`` for ``auto``.
        ``backend="cvxpy"`` runs the plain version of a greedy packing heuristic. A function's
        model is solved with any ``options`` and ``start``, which may be the name of a method.

    Examples
    --------
    >>> solution = hn.solve(hn.Instance([5, 3], [4, 4]))
    >>> solution.matches, solution.optimal
    (3, True)
    """
    name = name_of(method)
    check_settings(time_limit, seed, workers, gap, objective)
    check_options(method, options)
    is_auto = not callable(method) and name == "auto"
    if callable(method):
        function = method
        # The function may build a model. Importing CVXPY for it must not use up its time.
        import_module("hensnb.matching.open_model")
    else:
        function = function_of(name, options.pop("backend", "compiled"))
    if certificate:
        check_writable(certificate)
    if certificate and is_auto:
        options["certify"] = True
    engine = None
    if "solver" in keywords_of(function) or str(solver).upper() != "HIGHS":
        from hensnb.runtime.solver import Solver

        threads = 1 if is_auto else int(workers or 1)
        engine = Solver(solver, gap=float(gap), threads=threads, seed=int(seed))
    instance = as_instance(source)
    model = "" if callable(method) else _model_of(instance, name, options)
    # Whoever solves a stream table is likely to design it next.
    warm_up("ss" if callable(method) else name, "" if source is instance else "design")
    if callable(method) and isinstance(options.get("start"), str) and options["start"] in METHODS:
        warm_up(options["start"])
    settings: dict[str, Any] = {"seed": seed, "workers": workers, "progress": progress}

    def run(part: Instance, seconds: float | None) -> Solution:
        clock = Clock(seconds)
        offered = {**settings, "time_limit": seconds, "solver": None}
        if engine:
            offered["solver"] = replace(engine.within(clock.limit), clock=clock)
        keywords = _wanted_by(function, offered) | options
        answer_of = function
        if callable(method):
            for_model = {"solver": solver, "gap": gap, "seed": seed, "workers": workers or 1}
            answer_of = partial(_users_answer, function, clock, for_model)
        call = MethodCall(name, answer_of, part, keywords, clock, is_built_in=not callable(method))
        return supervised(call, model_variables(part, model) if model else 0)

    _log.info("Solving %r by %s.", instance, name)
    clock = Clock(time_limit)
    if objective == "units":
        if is_auto and time_limit is None and "moves" not in options:
            clock = Clock(DEFAULT_SECONDS)
        solution = solve_by_subnetwork(instance, run, clock, bool(options.get("certify")))
    else:
        solution = run(instance, time_limit)
    solution = solution.replace(method=name, seconds=clock.elapsed)
    _log.info("Finished after %.2f s. %r.", solution.seconds, solution)
    if not certificate:
        return solution
    prover = solution
    if not is_auto:
        prover = solve(
            instance, time_limit=time_limit, objective=objective, certify=True, **settings
        )
    return _certified(solution, prover, certificate)


def _users_answer(
    function: Callable[..., Any],
    clock: Clock,
    settings: dict[str, Any],
    instance: Instance,
    /,
    **keywords: Any,
) -> Any:
    """Call a user's function. If it returns a model, solve that in the time that is left."""
    from hensnb.matching.open_model import OpenModel

    name, named = name_of(function), keywords_of(function)
    extras = {k: v for k, v in keywords.items() if k in ("start", "options") and k not in named}
    parameters = inspect.signature(function).parameters.values()
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)
    own = {key: value for key, value in keywords.items() if takes_any or key not in extras}
    answer = function(instance, **own)
    if not isinstance(answer, OpenModel):
        if extras and not takes_any:
            raise InputError(f"{name} returns no model, so it takes no {' or '.join(extras)}.")
        return answer
    if answer.relaxed:
        raise InputError(f"{name} returns an LP relaxation. Leave out relaxed=True.")

    clock.check()
    if isinstance(start := extras.get("start"), str):  # "auto" would use all the time that it got
        half = as_limit(clock.left / 2)
        extras["start"] = solve(instance, start, time_limit=half, progress=False, **settings)
    return answer.solve(time_limit=as_limit(clock.left), **settings, **extras)


def _wanted_by(function: Callable[..., Any], offered: dict[str, Any]) -> dict[str, Any]:
    """Return the settings that a method has parameters for. None never replaces a default."""
    parameters, accepted = inspect.signature(function).parameters, keywords_of(function)
    wanted = {}
    for key, value in offered.items():
        is_required = key in parameters and parameters[key].default is inspect.Parameter.empty
        if key in accepted and (value is not None or is_required):
            wanted[key] = value
    return wanted


def _certified(solution: Solution, prover: Solution, path: str | os.PathLike[str]) -> Solution:
    """Write the evidence of ``prover``, and say if it falls short of the solution's bound."""
    evidence = prover.evidence
    try:
        write_certificate(solution.instance, solution.objective, evidence, path)
    except InputError as error:
        raise NotWrittenError(str(error), solution.replace(evidence=None)) from error
    if evidence.bound < solution.lower_bound:
        warnings.warn(
            f"The lower bound {solution.lower_bound} was reported by the solver and is not "
            f"certified ({solution.bound_source}). The certificate proves {evidence.bound}.",
            HensnbWarning,
            stacklevel=3,
        )
    elif evidence.bound > solution.lower_bound:
        source = prover.bound_source if prover.lower_bound == evidence.bound else "its certificate"
        solution = solution.replace(lower_bound=evidence.bound, bound_source=source)
    return solution.replace(evidence=None)


def _model_of(instance: Instance, name: str, options: dict[str, Any]) -> str:
    """Return the kind of model that a method will build, or refuse a method that cannot run."""
    if (instance.forbidden or instance.required) and not METHODS[name].honours_rules:
        able = ", ".join(key for key, method in METHODS.items() if method.honours_rules)
        raise UnsupportedError(
            f"{name} cannot honour forbidden or required matches. Use one of {able}."
        )
    model = METHODS[name].model
    if options.get("form") in ("transportation", "flow"):
        model = "transportation"
    if model:
        check_fits(instance, name, model)
    return model
