"""A MILP for the matches that is open to the user's changes, and the ways to solve it.

``changeable_model.py`` has the ways to read and change it, ``model_parts.py`` has what a user gives
it, and ``model_files.py`` exports it.
"""

import math
from collections.abc import Mapping
from itertools import count
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import pandas as pd

from hensnb.core import NEGLIGIBLE, Solution
from hensnb.core.arrays import Bools, pairs_in
from hensnb.core.proof import SolverStatus, rounded_up
from hensnb.core.solution import ModelSolution
from hensnb.errors import (
    InfeasibleModelError,
    InputError,
    NoSolutionError,
    SolverError,
    VerificationError,
    suggest,
)
from hensnb.matching import branch_and_cut
from hensnb.matching.changeable_model import ChangeableModel, warn_caller
from hensnb.matching.changed_search import ChangedSearch
from hensnb.matching.model_parts import (
    VIOLATION,
    BigM,
    NoDuals,
    RelaxedSolution,
    ScaledObjective,
    scaled_objective,
    terms_of,
)
from hensnb.matching.routing import checked, cut_off, impossible, route
from hensnb.matching.supervision import check_fits, warm_up
from hensnb.matching.terms import MatchTerms
from hensnb.methods import METHODS, check_settings
from hensnb.models.fewest_matches import match_variables, one_of
from hensnb.models.flows import MILP_HEAT, solved_flows
from hensnb.runtime.clock import Clock
from hensnb.runtime.solver import HIGHS, Solver, Start
from hensnb.runtime.solver_dialects import SolverResult
from hensnb.targeting.conversion import Source, as_instance

FORMS = tuple(name for name, method in METHODS.items() if method.family == "exact")
#: How far a solver's tolerances may leave y from a whole number, and the heats, as a share of all
#: heat, from those of a network.
_SOLVER_ERROR = 1e-4
#: Under a loose tolerance a cut may not hold, so the MILP is solved at most this many times.
_LOOSE_TRIES = 5


def model(
    source: Source, form: str = "transshipment", *, big_m: BigM = "mhg", relaxed: bool = False
) -> "OpenModel":
    """Return a MILP for the fewest matches, to change, solve or export.

    Parameters
    ----------
    source
        A stream table, its targets, or interval heats.
    form
        ``"transshipment"``, ``"transportation"``, ``"reduced-transportation"`` or ``"tightened"``.
    big_m
        The rule for a pair's greatest heat: ``mhg``, ``simple``, ``gta97`` or ``gta97-paper``.
        Or your own: a hot-by-cold table in the instance's unit of heat, or a function that takes
        the instance and returns one. If it is below MHG's for any pair, the model counts as
        changed, and its bound is not one on the instance.
    relaxed
        Whether the model is the LP relaxation, in which y may be anything from 0 to 1.

    Examples
    --------
    >>> model = hn.model(hn.Instance([5, 3], [4, 4]))
    >>> model.add(model.loads["H0", "C0"] <= 3)
    >>> model.solve().pairs
    ((0, 0), (0, 1), (1, 0))
    """
    name = str(form).strip().lower().replace("_", "-")
    if name not in FORMS:
        raise InputError(f"form is {form!r}.{suggest(name, FORMS)} Choose from {', '.join(FORMS)}.")
    instance = as_instance(source)
    check_fits(instance, name, METHODS[name].model)
    return OpenModel(instance, name, big_m, relaxed)


class _Found(NamedTuple):
    """A network of a model, its scaled objective, and the value of each variable there."""

    network: ModelSolution
    cost: float
    values: list[tuple[cp.Variable, Any]]


class OpenModel(ChangeableModel):
    """A model that `hensnb.model` builds. All its heats are in the instance's own unit.

    Attributes
    ----------
    y, loads
        For each hot and cold stream, whether they are matched, and the heat that they exchange.
        Both are CVXPY expressions, and take stream names as indices. ``y`` is boolean unless the
        model is relaxed.
    flows, arcs
        The heat on each arc of the model, and a table that says what each arc joins.
    constraints
        All the constraints by name, the added ones last.
    objective
        The CVXPY objective. At first it minimises the number of matches.
    """

    def solve(
        self,
        *,
        time_limit: float | None = None,
        solver: str | None = None,
        gap: float = 0.0,
        workers: int = 1,
        seed: int = 0,
        relaxed: bool | None = None,
        start: Any = None,
        options: Mapping[str, Any] | None = None,
    ) -> ModelSolution | Any:
        """Return the best network found, which is checked and satisfies every added constraint.

        If the objective and the added constraints are sums of ``y`` alone, hensnb's own branch and
        cut and local search solve it. Any other model, or one that is not changed, goes to HiGHS
        as a MILP, and so does any model if ``solver`` or ``options`` is given. The result's
        ``method`` says which ran.

        If ``relaxed``, here or when the model was built, return a `RelaxedSolution` in its place.
        ``start`` is a `Solution`, or a list of matches, for the solver to start from. The result is
        never worse than a start that fits the model. ``options`` are in the solver's own names.
        The other arguments are those of `hensnb.solve`. Afterwards each expression has its value.
        """
        check_settings(time_limit, seed, workers, gap)
        is_relaxed = self.relaxed if relaxed is None else relaxed
        suits_search = self.is_changed and not self._capped and branch_and_cut.fits(self.instance)
        scaled = scaled_objective(self.objective)
        changes = None
        if suits_search and solver is None and not options and not is_relaxed:
            changes = terms_of(self.instance, self.y_variable, scaled.objective, self._own_rows())
        if changes:
            warm_up("auto")
        clock = Clock(time_limit)
        name = "HIGHS" if solver is None else solver
        engine = Solver(name, gap=gap, threads=int(workers or 1), seed=int(seed), clock=clock)
        engine = engine.with_options({} if options is None else options)
        if doubtful := engine.doubtful_options:
            warn_caller(
                f"With {', '.join(doubtful)} set, the solver may pass over better solutions, so "
                "nothing that it reports is taken as a bound.",
                depth=1,
            )
        for row in self.rows.values():
            row.take_dual(None)
        if is_relaxed:
            if start is not None:
                raise InputError("The LP relaxation takes no start. Leave out start or relaxed.")
            return self._solve_relaxation(scaled, engine)
        best = None if start is None else self._completed(start, scaled.objective, engine)
        if changes:
            return self._solve_by_search(scaled, *changes, engine, clock, best)
        return self._solve_milp(scaled, engine, clock, best)

    def solution(self) -> Solution:
        """Return the network in the variables, after a ``cp.Problem`` of your own is solved.

        It passes the feasibility check, and takes no bound from that solve. A match that carries no
        heat in this model is left out, and stays in ``y.value``.
        """
        y, q = self.y_variable.value, self.scaled_flow.q.value
        if y is None or q is None:
            raise NoSolutionError(
                "The model's variables have no values. Solve a problem that holds "
                "model.constraints.values(), and check its status."
            )
        if np.abs(y - np.round(y)).max() > _SOLVER_ERROR:
            raise VerificationError(
                "y holds fractions, so it is not a network. Solve the MILP, not its relaxation."
            )
        try:
            return self._network_on(y > 0.5)
        except VerificationError:
            if not self._polish_heats(y > 0.5):
                raise
        return self._network_on(y > 0.5)

    def root_bound(self) -> float | None:
        """Return the optimum of the LP relaxation, or None if it has none.

        Unlike ``solve(relaxed=True)``, this also relaxes integer variables of the user's own.
        """
        objective, factor = scaled_objective(self.objective)
        problem = cp.Problem(objective, self._exact_rows())
        problem.solve(solver="HIGHS", solve_relaxation=True)
        if problem.status != cp.OPTIMAL:
            return None
        return float(self._sign * factor * problem.solution.opt_val)  # its value is at a rounded y

    def _network_on(self, chosen: Bools) -> Solution:
        flows = solved_flows(self.scaled_flow, self.instance.total)
        matched = {pair: heat for pair, heat in flows.items() if chosen[pair]}
        return Solution.from_flows(self.instance, matched, method="a problem of your own")

    def _polish_heats(self, chosen: Bools) -> bool:
        """Move the heats to the nearest exact ones, if they are only a solver's tolerance away."""
        q = self.scaled_flow.q
        distance = cp.norm1(q - q.value)
        constraints = [row.solved for row in self.built_in.values()]
        constraints.append(distance <= _SOLVER_ERROR * MILP_HEAT)
        return HIGHS.run(self._with_matches(cp.Minimize(distance), constraints, chosen)).found

    def _with_y(self, y: cp.Variable, objective: Any, constraints: list[Any]) -> cp.Problem:
        """Return a problem in which ``y`` stands for the model's own. Its rows are fresh copies."""
        swap = {id(self.y_variable): y}
        return cp.Problem(objective.tree_copy(swap), [row.tree_copy(swap) for row in constraints])

    def _with_matches(self, objective: Any, constraints: list[Any], chosen: Bools) -> cp.Problem:
        """Return the problem that is left for the heats once the matches are chosen."""
        flow, y = self.scaled_flow, cp.Variable(chosen.shape)
        fixed = [y == chosen.astype(float), cp.multiply(~chosen[flow.i, flow.j], flow.q) == 0]
        return self._with_y(y, objective, [*constraints, *fixed])

    def _solve_relaxation(self, scaled: ScaledObjective, solver: Solver) -> RelaxedSolution:
        """Solve the LP relaxation, and give each named constraint its dual values."""
        objective, factor = scaled
        y = match_variables(self.instance.n, self.instance.m, relaxed=True)
        problem = self._with_y(y, objective, [row.solved for row in self.rows.values()])
        if problem.is_mixed_integer():
            raise InputError(
                "The model has integer variables of your own, so it has no LP relaxation. Give "
                "those bounds=[0, 1] in place of boolean=True."
            )
        self._require_solution(solver.run(problem, needs_vertex=False), solver)
        self.y_variable.save_value(y.value)  # assigning to a boolean's value refuses fractions
        for row, solved in zip(self.rows.values(), problem.constraints, strict=True):
            row.take_dual(solved.dual_value, factor)
        duals = {name: constraint.dual_value for name, constraint in self.constraints.items()}
        names = list(self.instance.hot_names), list(self.instance.cold_names)
        return RelaxedSolution(
            objective_value=float(self.objective.value),
            y=pd.DataFrame(self.y.value + 0.0, *names),
            loads=pd.DataFrame(self.loads.value + 0.0, *names),
            duals=NoDuals() if duals["big_m"] is None else duals,
        )

    def _solve_by_search(
        self,
        scaled: ScaledObjective,
        terms: MatchTerms,
        unit: float,
        solver: Solver,
        clock: Clock,
        best: _Found | None,
    ) -> ModelSolution:
        """Search for the matches, and then solve their heats. The MILP takes what is undecided."""
        objective, factor = scaled
        self.y_variable.value = np.zeros(self.y_variable.shape)
        constant = float(objective.value)
        search = ChangedSearch(
            self.instance, terms, clock, solver.seed, solver.gap, constant / unit
        )
        if best:
            search.offer(best.network.pairs)
        is_interrupted = search.run(solver.threads)
        found = None
        if search.best:
            found = self._exact_network(objective, self.instance.mask(search.best), HIGHS, [])
        is_undecided = search.is_undecided or bool(search.best and not found)
        if found and (best is None or found.cost <= best.cost):
            best = found
        if is_interrupted and best is None:
            raise KeyboardInterrupt
        if is_undecided and clock.left > 0 and not is_interrupted:
            return self._solve_milp(scaled, solver, clock, best)
        if best is None and search.bound == math.inf:
            self._require_solution(SolverResult(SolverStatus.INFEASIBLE, found=False), solver)
        if best is None:
            raise NoSolutionError(
                f"The search found no network of this model in {clock.limit:g} s, which does not "
                "prove that there is none. Raise time_limit, or give a start."
            )

        stopped = "interrupted" if is_interrupted else "time limit"
        if search.is_finished:
            stopped = ""
        labels = {"stopped": stopped, "seconds": clock.elapsed, "nodes": search.nodes}
        bound = factor * (constant + unit * search.bound)
        return self._labelled(best, bound, solver, labels, "branch and cut on the changed model")

    def _solve_milp(
        self, scaled: ScaledObjective, solver: Solver, clock: Clock, best: _Found | None
    ) -> ModelSolution:
        """Solve the MILP with slack for a valid bound, and then its heats exactly for a network.

        If the matches turn out to need the slack, they are cut off, and the MILP is solved again.
        """
        instance = self.instance
        y = binary = self.y_variable
        objective, factor = scaled
        constraints = [*self._scaled_constraints(with_slack=True).values(), *self._own_rows()]
        if self.relaxed:
            binary = match_variables(instance.n, instance.m)
            constraints.append(y == binary)
        mip_start = Start(binary, instance.mask(best.network.pairs).astype(float)) if best else None

        bound, is_bound_valid, nodes = -math.inf, True, None
        for tries in count(1):
            result = solver.run(cp.Problem(objective, constraints), start=mip_start)
            if best is None:
                self._require_solution(result, solver)
            if result.nodes is not None:
                nodes = (nodes or 0) + result.nodes
            if is_bound_valid and result.status is not SolverStatus.INFEASIBLE:
                bound = max(bound, factor * result.bound)
            if not result.found:
                break
            chosen = y.value > 0.5
            whole = [v == np.round(v.value) for v in self._own_variables("boolean", "integer")]
            # The network would be lost without its heats, so they are found with no limits.
            if found := self._exact_network(objective, chosen, Solver(solver.name), whole):
                if best is None or found.cost <= best.cost:
                    best = found
                break
            if best is not None and clock.left <= 0:
                result = result._replace(status=SolverStatus.LIMIT)
                break
            if tries == _LOOSE_TRIES and solver.doubtful_options:
                break
            clock.check()
            cut = cut_off(instance, pairs_in(chosen))
            if cut.certain:
                constraints.append(one_of(y, cut.pairs))
            else:  # it may be the added constraints that fail, so rule out this very y alone
                differences = cp.sum(cp.multiply(np.where(chosen, -1.0, 1.0), y)) + chosen.sum()
                constraints.append(differences >= 1)
                is_bound_valid = False

        if best is None:
            raise NoSolutionError(
                f"With the options {solver.own_options}, the solver's answers cannot exchange all "
                "the heat. Tighten its tolerances, or give a start."
            )
        # An option can stop a solver at a limit that is not on time, such as one on nodes.
        is_other_limit = solver.own_options and clock.left > 0 and not solver.has_own_time_limit
        is_late = result.timed_out and not is_other_limit
        stopped = "time limit" if is_late else ""
        labels = {"stopped": stopped, "seconds": clock.elapsed, "nodes": nodes}
        return self._labelled(best, bound, solver, labels, f"the changed {self.form} MILP")

    def _labelled(
        self, found: _Found, bound: float, solver: Solver, labels: dict[str, Any], method: str
    ) -> ModelSolution:
        """Give a network its objective and its bound, which holds for the instance if unchanged."""
        for variable, own_value in found.values:
            variable.save_value(own_value)
        network, value = found.network, float(self.objective.value)
        sign = self._sign
        bound = min(bound, sign * value)
        if not self.is_changed:
            source = f"the {self.form} MILP, by {solver.name}"
            labels |= {"lower_bound": rounded_up(bound), "bound_source": source}
            bound, method = max(rounded_up(bound), network.lower_bound), self.form
        _warn_of_idle_matches(network)
        return network.replace(
            method=method,
            objective_value=value,
            objective_bound=float(sign * bound),
            is_changed=self.is_changed,
            minimises_matches=self.minimises_matches,
            **labels,
        )

    @property
    def _sign(self) -> int:
        return 1 if isinstance(self.objective, cp.Minimize) else -1

    def _own_variables(self, *kinds: str) -> list[cp.Variable]:
        """Return the user's own variables that are of any of these kinds, such as "boolean"."""
        problem = cp.Problem(self.objective, [row.solved for row in self.added.values()])
        own = [variable for variable in problem.variables() if variable is not self.y_variable]
        return [v for v in own if any(v.attributes[kind] is True for kind in kinds)]

    def _own_rows(self) -> list[Any]:
        """Return the added constraints, and the bounds of booleans, which CVXPY keeps from SCIP."""
        bounds = [row for variable in self._own_variables("boolean") for row in variable.domain]
        return [*(row.solved for row in self.added.values()), *bounds]

    def _exact_rows(self) -> list[Any]:
        return [*(row.solved for row in self.built_in.values()), *self._own_rows()]

    def _completed(self, start: Any, objective: cp.Minimize, solver: Solver) -> _Found | None:
        """Return the model's best network on the matches of a start, or warn that it has none."""
        instance = self.instance
        if not isinstance(start, Solution | list | tuple | set | frozenset):
            raise InputError(
                f"start is {start!r}. Give a Solution, such as hn.solve(instance, 'ss'), or a "
                "list of (hot, cold) pairs."
            )
        try:
            network = checked(instance, start, "the start")
        except (InputError, VerificationError) as error:
            raise InputError(f"The start is no network of this model's instance. {error}") from None
        chosen = instance.mask(network.pairs)
        # With integers of the user's own, what is left is a MILP, so it keeps to the time limit.
        clock = solver.clock if self._own_variables("boolean", "integer") else None
        found = self._exact_network(objective, chosen, Solver(solver.name, clock=clock), [])
        if found is None and not self.is_changed:  # it needs the tolerance of the feasibility check
            network = ModelSolution(instance, network.pairs, network.heat)
            values = [(self.y_variable, chosen.astype(float)), (self.scaled_flow.q, None)]
            return _Found(network, network.matches, values)
        if found is None:
            listed = "".join(f"\n  {line}" for line in self._changes_in_words())
            warn_caller(
                f"The start is not used: no heats were found for its matches that keep:{listed}",
                depth=2,
            )
        return found

    def _require_solution(self, result: SolverResult, solver: Solver) -> None:
        instance = self.instance
        if result.status is SolverStatus.UNBOUNDED:
            raise InputError("The objective has no best value. Give your own variables bounds.")
        if result.status is SolverStatus.INFEASIBLE:
            has_rules = instance.forbidden or instance.required
            if has_rules and route(instance, pairs_in(instance.allowed)) is None:
                raise impossible(instance)
            if changes := self._changes_in_words():
                listed = "".join(f"\n  {line}" for line in changes)
                what, cure = "all the added constraints", "take it out with model.remove(name)"
                if self._capped:
                    what, cure = "all of these limits", "raise your big-M to MHG's"
                raise InfeasibleModelError(
                    f"No network of {instance.name!r} satisfies {what}, at these utility "
                    f"loads:{listed}\nLoosen one, or {cure}."
                )
        if solver.own_options and not result.found:
            raise NoSolutionError(
                f"The solver found no solution within its limits and the options "
                f"{solver.own_options}. That does not prove that there is none. Loosen them, or "
                "give a start."
            )
        if result.status is SolverStatus.UNCLEAR:
            raise SolverError(
                "The solver ended with no clear answer. If the model has variables of your own, "
                "give them bounds. Otherwise try solver='HIGHS'."
            )
        result.require()

    def _exact_network(
        self, objective: cp.Minimize, chosen: Bools, solver: Solver, more: list[Any]
    ) -> _Found | None:
        """Find the best heats for the chosen matches, with no slack, if there are any."""
        instance, flow, y = self.instance, self.scaled_flow, self.y_variable
        problem = self._with_matches(objective, [*self._exact_rows(), *more], chosen)
        if not solver.run(problem).found:
            return None

        y.value = chosen.astype(float)
        flows = solved_flows(flow, instance.total)
        idle = chosen & (self.loads.value <= NEGLIGIBLE * instance.total)
        # Drop each match with no heat, unless a rule, a constraint or the objective needs it.
        for pair in pairs_in(idle & ~instance.mask(instance.required)):
            before, value = y.value, objective.value
            y.value = np.where(instance.mask([pair]), 0.0, before)
            if objective.value > value or not self._satisfies_added():
                y.value = before
        if not self._satisfies_added():
            return None
        try:
            network = ModelSolution.on_pairs(instance, pairs_in(y.value > 0.5), flows)
        except VerificationError:
            return None
        values = [(variable, variable.value) for variable in (y, *problem.variables())]
        return _Found(network, float(objective.value), values)

    def _satisfies_added(self) -> bool:
        return all(np.max(row.solved.violation()) <= VIOLATION for row in self.added.values())


def _warn_of_idle_matches(solution: ModelSolution) -> None:
    instance = solution.instance
    idle = [
        instance.pair_name(pair)
        for pair, load in zip(solution.pairs, solution.loads, strict=True)
        if load <= NEGLIGIBLE * instance.total
    ]
    if idle:
        warn_caller(
            f"The model asks for matches that carry no heat: {', '.join(idle)}. A y of 1 allows "
            "heat, and does not force it. To force it, add a constraint on model.loads.",
            depth=4,
        )
