"""Search the subtrees of a proof on a Dask cluster. It needs no shared folder."""

import threading
import uuid
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from hensnb.bounds.sections import Section
from hensnb.core.instance import Instance
from hensnb.errors import SolverError
from hensnb.search import shared_proof
from hensnb.search.branch_and_cut import BranchAndCut
from hensnb.search.frontier import Subtree
from hensnb.search.shared_proof import Result, SharedProof, explore

#: While workers are idle, a subtree is split after this share of the usual time.
_WHILE_IDLE = 0.05
_own = threading.local()


def _explore(
    proof: str,
    instance: Instance,
    sections: list[Section],
    question: tuple[int, Subtree, bool, float],
) -> Result:
    """On a Dask worker. Each thread keeps its cuts from one subtree of a ``proof`` to the next."""
    if getattr(_own, "proof", None) != proof:
        _own.proof, _own.prover = proof, BranchAndCut(instance, sections)
    steps = explore(_own.prover, *question)
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def work_on(client: Any, proof: SharedProof) -> Iterator[int]:
    """Keep a cluster busy with a proof. It yields 0 at each look, so that the caller can search.

    Dask itself runs again the subtrees of a worker that is lost.
    """
    name, running = uuid.uuid4().hex, dict[Any, Subtree]()
    try:
        while frontier := proof.frontier:
            if not running or any(future.done() for future in running):
                for future in [future for future in running if future.done()]:
                    proof.take_in(frontier, running.pop(future), _result(future))
                if proof.frontier is not frontier:
                    continue
                threads, taken = max(sum(client.nthreads().values()), 1), list[Subtree]()
                while (
                    len(running) + len(taken) < 2 * threads and (one := frontier.take()) is not None
                ):
                    taken.append(one)
                share = _WHILE_IDLE if len(running) + len(taken) < threads + 1 else 1
                for subtree in taken:
                    question = (
                        frontier.most,
                        subtree,
                        proof.logged,
                        share * shared_proof.SLICE_SECONDS,
                    )
                    arguments = name, proof.instance, proof.sections, question
                    running[client.submit(_explore, *arguments, pure=False)] = subtree
            yield 0
    finally:
        with suppress(Exception):  # the cluster may be gone
            client.cancel(list(running))


def _result(future: Any) -> Result:
    try:
        return future.result()
    except Exception as error:
        raise SolverError(
            f"The cluster failed: {error!r}. Check that it is up, and that its workers have this "
            "version of hensnb. With a store, the subtrees so far are safe."
        ) from error
