"""Write an open model as an MPS or an LP file, with readable names. HiGHS does the formatting.

Solvers read these formats in different ways, so the model keeps to what they all agree on.
"""

import re
import tempfile
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import cvxpy as cp
import highspy
import numpy as np

from hensnb import __version__
from hensnb.core.display import distinct
from hensnb.errors import SolverError
from hensnb.matching.open_model import OpenModel
from hensnb.runtime.solver import constant_term
from hensnb.runtime.solver_dialects import HighsJob

#: For each format's suffix, the mark that starts a comment.
COMMENT_MARKS = {".mps": "*", ".lp": "\\"}
#: The most letters kept of a user's name. With two of them, a name stays within CBC's 100.
LONGEST_LABEL = 32
#: HiGHS abbreviates these headings of an LP file, and CBC then takes them for variables.
_HEADINGS = {"bin": "Binaries\n", "gen": "Generals\n", "semi": ""}
#: The name of an objective or a row that has no term, which GLPK refuses in an LP file.
_EMPTY_SUM = re.compile(r"(?m)^( \S+:) *(?=[<=]|$)")


def model_text(model: OpenModel, suffix: str) -> str:
    """Return the model as the text of a ``.mps`` or ``.lp`` file."""
    highs, comments = _in_highs(model), _comments(model)
    constant = highs.getObjectiveOffset()[1]
    if constant:  # readers disagree on a constant in the objective
        highs.changeObjectiveOffset(0)
        highs.addVariable(1, 1, constant, name="constant")
        comments.append("The variable 'constant' is fixed at 1. It holds the objective's constant.")
    if isinstance(model.objective, cp.Maximize) and suffix == ".lp":
        costs = -np.array(highs.getLp().col_cost_)
        highs.changeColsCost(len(costs), np.arange(len(costs)), costs)
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    elif isinstance(model.objective, cp.Maximize):  # CBC and GLPK only minimise an MPS file
        comments.append("The model maximises. This file minimises the negated objective.")
        comments.append("Change the sign of its optimum to get the model's.")

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"model{suffix}"
        if highs.writeModel(str(path)) == highspy.HighsStatus.kError:
            raise SolverError(f"HiGHS could not write the model as {suffix}. Try the other format.")
        body = path.read_text()
    if suffix == ".lp":
        body = re.sub(r"(?m)^(bin|gen|semi)\n", lambda found: _HEADINGS[found[1]], body)
        body = _EMPTY_SUM.sub(rf"\1 0 {highs.getColName(0)[1]} ", body)
    else:
        body = re.sub(r"(?m)^NAME .*", r"\g<0> FREE", body)  # or CBC may expect fixed columns
    return "".join(f"{COMMENT_MARKS[suffix]} {line}\n" for line in comments) + body


def _comments(model: OpenModel) -> list[str]:
    instance = model.instance
    unit = instance.heat_unit or "the instance's own unit"
    lines = [
        f"The {model.form} {'LP' if model.relaxed else 'MILP'} of {instance.name!a}.",
        f"Written by hensnb {__version__}. Intervals count from 0, which is the hottest.",
        "y(hot,cold) is 1 for a match. q(hot,cold,intervals) is the heat that it passes.",
    ]
    if "transportation" not in model.form:
        lines.append("r(hot,interval) is the heat that descends into an interval.")
    lines += [
        f"Scaling: multiply a variable for heat by {model.heat_scale!r} to get {unit!a}.",
        "The built-in rows are in those scaled heats. The objective is not scaled.",
    ]
    for name, row in model.added.items():
        if row.factor != 1:
            lines.append(f"Scaling: the row {name!a} is divided by {row.factor:g}.")
    for names in (instance.hot_names, instance.cold_names):
        for name, label in zip(names, _labels(names), strict=True):
            if label != name:
                lines.append(f"{label} stands for {name!a}.")
    return [line[:250] for line in lines]


def _in_highs(model: OpenModel) -> highspy.Highs:
    """Return the model with its names, as a minimisation."""
    problem = cp.Problem(model.objective, [row.solved for row in model.rows.values()])
    compiled = problem.get_problem_data("HIGHS")
    data = compiled[0]
    program, size = data[cp.settings.PARAM_PROB], len(data["c"])

    column_names = [f"auxiliary({column})" for column in range(size)]
    sizes = {variable.id: variable.size for variable in program.variables}
    for variable in problem.variables():
        # CVXPY replaces a symmetric or a diagonal matrix by a shorter vector, which is auxiliary.
        if sizes.get(variable.id) == variable.size:
            start = program.var_id_to_col[variable.id]
            column_names[start : start + variable.size] = _variable_names(model, variable)
    name_of = {row.solved.id: name for name, row in model.rows.items()}
    row_names = []
    for constraint in program.constraints:
        name = name_of.get(constraint.id, "auxiliary")
        row_names += _row_names(model, name, constraint.shape)

    job = HighsJob(data, options={})
    # GLPK refuses an integer with a fractional bound.
    job.lower[job.is_integer] = np.ceil(job.lower[job.is_integer] - 1e-9)
    job.upper[job.is_integer] = np.floor(job.upper[job.is_integer] + 1e-9)

    lp = job.to_lp()
    lp.model_name_ = _labels([model.instance.name])[0]
    lp.offset_ = constant_term(compiled)
    lp.col_names_ = distinct(column_names, ".")
    lp.row_names_ = distinct(row_names, ".")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.passModel(lp)
    # A row with no variable says nothing, unless it cannot hold.
    least, most = job.row_bounds
    idle = np.flatnonzero((abs(data["A"]) @ np.ones(size) == 0) & (least <= 1e-7) & (most >= -1e-7))
    highs.deleteRows(len(idle), idle)
    return highs


def _variable_names(model: OpenModel, variable: cp.Variable) -> list[str]:
    hot, cold = _labels(model.instance.hot_names), _labels(model.instance.cold_names)
    if variable.id == model.y_variable.id:
        return _entries("y", hot, cold)
    if variable.id == model.scaled_flow.q.id:
        return _entries("q", _arcs(model, hot, cold))
    if any(variable.id == v.id for v in model.built_in["hot_balance"].solved.variables()):
        return _entries("r", hot, range(model.instance.k + 1))
    # In an LP file, a name that starts like a number, such as "e1" or "inflow", is misread.
    return _entries(f"user_{_labels([variable.name()])[0]}", *map(range, variable.shape))


def _row_names(model: OpenModel, name: str, shape: tuple[int, ...]) -> list[str]:
    instance = model.instance
    hot, cold = _labels(instance.hot_names), _labels(instance.cold_names)
    if name in model.added:
        return _entries(f"user_{_labels([name])[0]}", *map(range, shape))
    stem = name.rstrip("_0123456789")
    axes: dict[str, list[Sequence[Any]]] = {
        "hot_balance": [hot, range(instance.k)],
        "cold_balance": [cold, range(instance.k)],
        "no_residual": [hot, np.flatnonzero(model.scaled_flow.heats.residuals == 0).tolist()],
        "big_m": [hot, cold],
        "hot_degree": [hot],
        "cold_degree": [cold],
    }
    if stem == "subnetwork_big_m":
        return [f"{name}({i},{j})" for i, j in product(hot, cold)]
    if stem == "interval_big_m":
        return _entries(name, _arcs(model, hot, cold))
    return _entries(name, *axes.get(stem, map(range, shape)))


def _arcs(model: OpenModel, hot: list[str], cold: list[str]) -> list[str]:
    flow, arcs = model.scaled_flow, []
    for i, j, s, t in zip(flow.i, flow.j, flow.s, flow.t, strict=True):
        intervals = f"{s},{t}" if "transportation" in model.form else f"{t}"
        arcs.append(f"{hot[i]},{cold[j]},{intervals}")
    return arcs


def _entries(name: str, *axes: Sequence[Any]) -> list[str]:
    """Name each entry of an array in CVXPY's order, in which the first index runs fastest."""
    if not axes:
        return [name]
    return [f"{name}({','.join(map(str, at[::-1]))})" for at in product(*axes[::-1])]


def _labels(names: Iterable[str]) -> list[str]:
    """Return the names in the letters that every reader of these formats takes."""
    labels = []
    for name in names:
        unaccented = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        label = re.sub(r"[^A-Za-z0-9]+", "_", unaccented).strip("_")
        labels.append(label[:LONGEST_LABEL] or "unnamed")
    return distinct(labels, ".")
