"""Hold a built-in method to its time limit, and keep what it had if it is stopped.

A large model can take longer to build than the whole limit, in steps that nothing can interrupt.
So a method with such a model runs in a child process, which is ended when the time is up.
"""

import queue
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hensnb.core.arrays import Flows, Pair
from hensnb.core.instance import Instance
from hensnb.core.solution import Solution
from hensnb.errors import HensnbError, NoSolutionError, SolverError
from hensnb.heuristics.packing import pack, smallest_first
from hensnb.kernels.max_flow import FlowNetwork
from hensnb.matching.warmup import warm_up
from hensnb.methods import METHODS, function_of
from hensnb.models.routing import route
from hensnb.runtime import so_far
from hensnb.runtime.child_process import Child
from hensnb.runtime.clock import Clock

#: A model with more variables than this is built and solved in a child process.
LARGE_MODEL = 20_000
#: Up to this many pairs, a network is completed along minimum cuts. Past it, SS is quicker.
CUT_PAIRS = 20_000


def supervised(
    name: str, instance: Instance, keywords: dict[str, Any], clock: Clock, variables: int
) -> Solution:
    """Run a method, whose largest model has so many ``variables``, until ``clock`` runs out."""
    latest: list[so_far.SoFar] = []

    def keep(progress: so_far.SoFar) -> None:
        latest[:] = [progress]

    try:
        if variables > LARGE_MODEL:
            return _in_child(_Job(name, instance, keywords, time.time() + clock.left), clock, keep)
        with so_far.listening(keep):
            return function_of(name)(instance, **keywords)
    except (NoSolutionError, KeyboardInterrupt) as stop:
        # Whoever interrupts a heuristic wants it gone. An exact method may hold hours of work.
        interrupted = isinstance(stop, KeyboardInterrupt)
        if not latest or (interrupted and METHODS[name].family != "exact"):
            raise
        pairs, (value, source) = latest[0]
        if (flows := _completed(instance, pairs)) is None:
            raise
        stopped = "interrupted" if interrupted else "time limit"
        labels = {"lower_bound": value, "bound_source": source, "stopped": stopped}
        return Solution.from_flows(instance, flows, **labels)


def _completed(instance: Instance, pairs: list[Pair]) -> Flows | None:
    """Add matches greedily until all the heat flows. None means that a rule is in the way."""
    pairs = list(dict.fromkeys(pairs))
    if instance.allowed.size > CUT_PAIRS and not (instance.forbidden or instance.required):
        weights = np.ones(instance.allowed.shape)
        return pack(instance, weights, smallest_first(instance), first=pairs)
    network = FlowNetwork.of(instance, pairs)
    return route(instance, network.pairs) if network.complete(instance.allowed) else None


@dataclass
class _Job:
    name: str
    instance: Instance
    keywords: dict[str, Any]
    #: The time of day at which the method's time is up.
    deadline: float

    def __call__(self, send: Callable[[Any], None]) -> None:
        warm_up(self.name)
        solver = self.keywords["solver"].within(self.deadline - time.time())
        try:
            with so_far.listening(send):
                send(function_of(self.name)(self.instance, **self.keywords | {"solver": solver}))
        except HensnbError as error:
            send(error)


def _in_child(job: _Job, clock: Clock, keep: Callable[[so_far.SoFar], None]) -> Solution:
    child = Child(job.keywords["solver"].threads)
    try:
        child.submit(job)
        while clock.elapsed < 1.02 * clock.limit + 0.1:  # a moment for its answer to arrive
            try:
                message = child.messages.get(timeout=0.02)
            except queue.Empty:
                continue
            if isinstance(message, Solution):
                return message.replace(instance=job.instance)
            if isinstance(message, so_far.SoFar):
                keep(message)
            else:
                raise message or SolverError(
                    f"The process of {job.name} died, perhaps for want of memory. Use "
                    "method='auto' or method='ss', which build no large model."
                )
    finally:
        child.stop()
    raise clock.expired()
