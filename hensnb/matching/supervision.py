"""Hold a method to the memory and the time that it has, and keep what it had if it is stopped.

A model that would not fit is refused at once, and imports and compiling come before the clock
starts. A large model can take longer to build than the whole limit, in steps that nothing can
interrupt. So a method with such a model runs in a child process, which is ended when time is up.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hensnb.core import Flows, Instance, Pair, Solution
from hensnb.errors import LimitError, NoSolutionError, SolverError
from hensnb.flow.max_flow import FlowNetwork
from hensnb.flow.packing import pack, smallest_first
from hensnb.matching.routing import checked, route, routed_in_order
from hensnb.methods import METHODS, function_of
from hensnb.runtime.clock import Clock, PartialNetwork, supervising
from hensnb.runtime.first_run import announcing_compiles
from hensnb.runtime.machine import available_cores, available_memory
from hensnb.runtime.processes import Child, ChildDied, Send

#: A model with more variables than this is built and solved in a child process.
LARGE_MODEL = 20_000
#: Up to this many pairs, a network is completed along minimum cuts. Past it, SS is quicker.
CUT_PAIRS = 20_000

#: Peak bytes for each variable, through CVXPY and HiGHS; see benchmarks/scale.py.
BYTES_PER_VARIABLE = {
    "transshipment": 1500,
    "tightened": 4000,
    "transportation": 1500,
    "cover": 4000,
    "bins": 3000,
}
#: A model of fewer bytes than this is not worth the time that it takes to find the limit.
MIN_BYTES_TO_CHECK = 50_000_000

_TINY = Instance(np.array([5.0, 3, 2, 7]), np.array([5.0, 4, 1, 6, 1]))
_warm: set[str] = set()


@dataclass
class MethodCall:
    """A method with its arguments, and the clock that it is held to."""

    name: str
    function: Callable[..., Any]
    instance: Instance
    keywords: dict[str, Any]
    clock: Clock
    is_built_in: bool

    def run(self, keep: Callable[[PartialNetwork], None]) -> Solution:
        """Run the method in this process, and pass its matches so far to ``keep``."""
        with supervising(keep, self.clock):
            answer = self.function(self.instance, **self.keywords)
        if self.is_built_in and isinstance(answer, Solution):  # it was checked as it was built
            return answer
        if self.is_built_in and isinstance(answer, list):
            answer = routed_in_order(self.instance, answer)
        return checked(self.instance, answer, self.name)

    def __call__(self, send: Send) -> Solution:
        """Run the method in a child process, which sends the matches so far."""
        warm_up(self.name)
        return self.run(send)


def supervised(call: MethodCall, variables: int) -> Solution:
    """Run a method, whose largest model has so many ``variables``, until its clock runs out."""
    latest: deque[PartialNetwork] = deque(maxlen=1)
    run = _in_child if variables > LARGE_MODEL else MethodCall.run
    try:
        return run(call, latest.append)
    except (NoSolutionError, KeyboardInterrupt) as stop:
        # An interrupted heuristic just ends. An exact method may hold hours of work.
        interrupted = isinstance(stop, KeyboardInterrupt)
        is_exact = call.is_built_in and METHODS[call.name].family == "exact"
        if not latest or (interrupted and not is_exact):
            raise
        pairs, (value, source) = latest.pop()
        flows = _completed(call.instance, pairs)
        if flows is None:
            raise
        return Solution.from_flows(
            call.instance,
            flows,
            lower_bound=value,
            bound_source=source,
            stopped="interrupted" if interrupted else "time limit",
        )


def _completed(instance: Instance, pairs: list[Pair]) -> Flows | None:
    """Add matches greedily until all the heat flows. None means that a rule is in the way."""
    pairs = list(dict.fromkeys(pairs))
    if instance.allowed.size > CUT_PAIRS and not (instance.forbidden or instance.required):
        weights = np.ones(instance.allowed.shape)
        return pack(instance, weights, smallest_first(instance), first=pairs)
    network = FlowNetwork.of(instance, pairs)
    return route(instance, network.pairs) if network.complete(instance.allowed) else None


def _in_child(call: MethodCall, keep: Callable[[PartialNetwork], None]) -> Solution:
    clock = call.clock
    last_moment = 1.02 * clock.limit + 0.1  # a little past the limit, for the answer to arrive
    try:
        with Child(call.keywords["solver"].threads) as child:
            solution = child.run(call, lambda: clock.elapsed < last_moment, keep)
    except ChildDied:
        raise SolverError(
            f"The process of {call.name} died, perhaps for lack of memory. Use method='auto' or "
            "method='ss', which build no large model."
        ) from None
    if solution is None:
        raise clock.expired()
    return solution.replace(instance=call.instance)


def model_variables(instance: Instance, model: str) -> int:
    """Return the number of variables in a kind of model, without building it."""
    n, m = instance.n, instance.m
    supplies, demands = instance.supply > 0, (instance.demand > 0).sum(axis=0)
    if model == "transportation":
        return int(supplies.sum()) * int(demands.sum())
    if model == "cover":  # then one maximum heat LP, over about two matches a stream
        return n * m + int(supplies.sum()) * int(demands.sum()) * (n + m) // (2 * n * m)
    if model == "bins":
        return (n + int(demands.max())) * min(n, int(demands.max()))
    return int(np.maximum.accumulate(supplies, axis=1).sum(axis=0) @ demands)


def check_fits(instance: Instance, method: str, model: str) -> None:
    """Raise `LimitError` if the model needs more memory than is free."""
    variables = model_variables(instance, model)
    needed = variables * BYTES_PER_VARIABLE[model]
    if needed > MIN_BYTES_TO_CHECK and needed > (free := available_memory()):
        raise LimitError(
            f"On {instance.name!r}, {method} needs about {variables:,} variables and "
            f"{needed / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB is free. Use method='auto' or "
            "method='ss', which build no such model."
        )


def warm_up(name: str, beside: str = "") -> None:
    """Run a method, or for ``auto`` each of its kernels, on a tiny instance.

    If ``auto`` has to be compiled, another process compiles the family ``beside`` meanwhile.
    """
    if name in _warm:
        return
    if name == "auto":
        compile_auto(beside)
    else:
        with announcing_compiles():
            function_of(name)(_TINY)
            routed_in_order(_TINY, [])
    _warm.add(name)


def compile_auto(beside: str = "") -> None:
    from hensnb.bounds.sections import sections
    from hensnb.matching.branch_and_cut import BranchAndCut
    from hensnb.matching.incumbent import start_of
    from hensnb.matching.kernels.lp import try_sides
    from hensnb.matching.local_search import Annealer, BlockTrees, Tuning

    with announcing_compiles("auto", beside):
        function_of("auto")  # these two are called only for their imports
        available_cores()
        space, rng = start_of(_TINY.replace(required=[(0, 0)])).space, np.random.default_rng(0)
        prover = BranchAndCut(_TINY, sections(_TINY, 64))
        prover.ask(9)
        prover.step(1000)
        none = np.empty(0, dtype=np.int64)  # so small an instance needs no branch
        try_sides(prover.pool, prover.lp, prover.spare, 9.0, 1, none, np.empty(0))
        network = FlowNetwork.of(_TINY, routed_in_order(_TINY, []))
        annealer = Annealer(network, space.movable, rng, Tuning())
        annealer.drop_lightest()
        next(annealer.anneal(1))
        blocks = BlockTrees(network.chains)
        list(blocks.fill(_TINY.allowed, none))
        blocks.set_aside(1.0, rng)
