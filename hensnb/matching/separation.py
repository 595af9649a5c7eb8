"""The inequalities of our branch and cut, as CVXPY constraints for a model of one's own."""

from typing import Any

import cvxpy as cp
import numpy as np

from hensnb.bounds.sections import MODEL_EFFORT, sections
from hensnb.errors import InputError, LimitError
from hensnb.matching.branch_and_cut import BranchAndCut, fits
from hensnb.matching.model_parts import PairTable
from hensnb.matching.supervision import warm_up
from hensnb.methods import check_settings
from hensnb.targeting.conversion import Source, as_instance

#: The rounds of the search for cuts, each from new random starts.
_ROUNDS = 10
#: An inequality counts as violated if its left side is this far below one.
_LEAST_VIOLATION = 1e-3


def violated_cuts(source: Source, y: Any, *, seed: int = 0) -> list[cp.Constraint]:
    """Return inequalities that every network satisfies, and that the value of ``y`` violates.

    They are the cut-set, partition and degree inequalities, so they hold whatever the objective and
    the other constraints are. Each has the form ``sum(a * y) >= 1`` with ``a >= 0``, and the most
    violated comes first. The search is a heuristic: an empty list does not prove that there are
    none, and another seed may find more.

    Parameters
    ----------
    source
        A stream table, its targets, or interval heats, with at most 1,000 pairs.
    y
        ``model.y``, or a CVXPY variable with a row for each of the instance's ``hot_names`` and a
        column for each of its ``cold_names``. It has a value once its problem is solved.
    seed
        The random seed.

    Examples
    --------
    >>> model = hn.model(hn.Instance([5, 3], [4, 4]), relaxed=True)
    >>> round(model.solve().objective_value, 2)
    2.25
    >>> while cuts := hn.violated_cuts(model.instance, model.y):
    ...     model.add(cuts)
    ...     relaxation = model.solve()
    >>> round(relaxation.objective_value, 2)
    3.0
    """
    check_settings(None, seed, None)
    instance = as_instance(source)
    shape = instance.n, instance.m
    names = instance.hot_names, instance.cold_names
    is_matches = isinstance(y, cp.Variable) and y.shape == shape
    if isinstance(y, PairTable):
        is_matches = y.symbol == "y" and (y.instance.hot_names, y.instance.cold_names) == names
    if not is_matches:  # any other expression might have its streams in another order
        raise InputError(
            f"y must be model.y itself, or a CVXPY variable of shape {shape} in the order of the "
            f"hot_names and the cold_names of {instance.name!r}. For plain numbers, make such a "
            "variable and set its value."
        )
    if y.value is None or not np.isfinite(y.value).all():
        raise InputError("y has no value. Solve its LP first, or set y.value.")
    if not fits(instance):
        raise LimitError(
            f"{instance.name!r} is too large for a search for cuts, with {y.size:,} pairs and "
            f"{instance.k:,} intervals. Take one subnetwork, or a part of the plant."
        )
    warm_up("auto")
    prover = BranchAndCut(instance, sections(instance, MODEL_EFFORT), seed)
    values = np.clip(y.value, 0, 1)[tuple(prover.pairs.T)]
    rows = np.unique(prover.rows_against(values, _ROUNDS), axis=0)
    rows = rows[np.argsort(rows @ values, kind="stable")]
    cuts = []
    for row in rows[rows @ values < 1 - _LEAST_VIOLATION]:
        coefficients = np.zeros(shape)
        coefficients[tuple(prover.pairs.T)] = row
        cuts.append(cp.sum(cp.multiply(coefficients, y)) >= 1)
    return cuts
