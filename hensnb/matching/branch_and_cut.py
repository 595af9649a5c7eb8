"""Depth-first branch and cut on the matches alone: is there a network with at most so many?

`BranchAndCut` searches the tree, and `TreeLog` writes it down for a certificate. The LP and its
cuts are in ``kernels/``.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from hensnb.core import Instance
from hensnb.core.arrays import Floats, Ints, Pair, pairs_in
from hensnb.core.proof import Section, balance_margin, flow_margin
from hensnb.flow.max_flow import HEAT_SCALE, FlowNetwork, chains_of
from hensnb.matching.kernels import cuts, lp
from hensnb.matching.terms import MatchTerms
from hensnb.runtime.machine import available_memory

#: The variables that strong branching tries, and the pivots for each.
TRIALS, TRIAL_PIVOTS = 16, 30
#: The rounds of cuts, and the searches for a cut in each round, at the root and at other nodes.
ROOT_ROUNDS, NODE_ROUNDS = 50, 4
ROOT_STARTS, NODE_STARTS = 60, 15
#: A pseudocost is the gain for each unit that a variable moves, which counts as at least this.
_LEAST_DISTANCE = 0.05
#: Pivots before the tableau is rebuilt. Rebuilding can itself take a few thousand.
REBUILD_AFTER_PIVOTS = 20_000
#: A log is compressed this many lines at a time, into zlib's form 31, which is gzip.
_BATCH, _GZIP, _LEVEL = 256, 31, 6
#: The numbers of steps to which a log tries to round the multipliers.
_ROUNDINGS = np.array([[5000], [1000], [500], [100], [50], [10]])
#: A logged proof passes its count by this much, which leaves room to round the multipliers.
_LOGGED_MARGIN = 0.03
#: What a certificate calls each kind of row that is not a cut.
_ROW_NAMES = {cuts.DEGREE: "degree", cuts.PARTITION: "partition", cuts.MERGED: "merged"}


class Verdict(Enum):
    """The answer so far. EXHAUSTED proves that no network has as few matches as were asked for."""

    OPEN = auto()
    EXHAUSTED = auto()
    FOUND = auto()
    #: A network lies too close to the tolerance to accept or to cut off, or the LP is stuck. Or
    #: the cuts have run out on an instance that is too large to branch on.
    UNDECIDED = auto()


@dataclass
class BranchDecision:
    """A variable set to one, and later to zero, with the tableau, clock and values before that."""

    variable: int
    tableau: lp.Tableau
    clock: int
    at: float
    value: float
    side: int = 1
    #: Whether the side of zero is left to another worker.
    is_split_off: bool = False


def fits(instance: Instance) -> bool:
    """Tell whether the dense tableau and the capacity table are small enough to be quick."""
    pairs = instance.n * instance.m
    return pairs <= 1000 and pairs * instance.k**2 <= 10_000_000


def root_fits(instance: Instance, seconds: float) -> bool:
    """Tell whether an instance that is too large to branch on has time and memory for cuts alone.

    At 160 streams they take about 100 s and 1.3 GB.
    """
    pairs = instance.n * instance.m
    table = pairs * instance.k**2
    needed = 8 * (table + pairs * (pairs + lp.POOL_ROWS))
    has_time = max(3 * pairs**2, table) <= 1_200_000 * seconds
    return has_time and needed <= min(2**31, available_memory() / 2)


def _cut_data(instance: Instance, sections: list[Section], pairs: Ints) -> cuts.CutData:
    """Return what the cuts on ``pairs`` are made from."""
    heats, chains = instance.scaled(1.0), chains_of(instance)
    residuals = instance.residuals / instance.total
    members = np.array([chains.heat[:, section.run].any(axis=1) for section in sections])
    parts = members.sum(axis=1) - [section.bound.value for section in sections]
    return cuts.CutData(
        ends=pairs + np.array([0, instance.n]),
        tails=chains.tails / HEAT_SCALE,
        spans=np.column_stack([chains.top, chains.bottom + 1]),
        capacity=cuts.capacities(heats.supply, heats.demand, residuals, pairs),
        sections=np.column_stack([[(s.run.start, s.run.stop) for s in sections], parts]),
        members=members,
        usable=np.array([section.most[tuple(pairs.T)] > 0 for section in sections]),
        origins=np.full((lp.POOL_ROWS, len(chains.top) + 2), -1),
        margin=flow_margin(instance),
        block_margin=balance_margin(instance),
    )


class BranchAndCut:
    """Cuts and branching statistics carry over from one question to the next.

    With ``terms``, a question is about their cost in place of the count, and their rows must hold.
    """

    def __init__(
        self,
        instance: Instance,
        sections: list[Section],
        seed: int = 0,
        terms: MatchTerms | None = None,
    ) -> None:
        self.instance, self.chains = instance, chains_of(instance)
        self.rng = np.random.default_rng(seed)
        self.terms = terms = terms or MatchTerms.fewest(instance)
        variables = terms.worth_matching(sections[0].most > 0)
        self.pairs = np.ascontiguousarray(np.argwhere(variables))
        size = len(self.pairs)
        #: Each variable's number among all pairs, as a certificate has it.
        self.numbers = self.pairs @ np.array([instance.m, 1])
        #: Roughly how many search moves take as long as one LP solve.
        self.work = 100 + size**2 // 600
        self.may_branch = fits(instance)
        self.data = _cut_data(instance, sections, self.pairs)
        # Costs just under the weights break ties.
        weights = terms.weights[variables]
        below = 3e-4 * self.rng.random(size) * np.minimum(np.abs(weights), 1)
        self.pool = lp.empty_pool(weights, weights - below)
        lp.keep_rows(self.pool, terms.rows[variables].T, terms.needs)
        self.lp = lp.empty_tableau(size)
        self.spare = lp.empty_tableau(size)._replace(slopes=self.lp.slopes)
        self.y, self.bounds = self.lp.values[lp.Y], self.lp.values[lp.LOWER :]
        self.gains, self.samples = np.full((2, size), 0.5), np.ones((2, size))
        self.sections = sections
        for number, (section, usable) in enumerate(zip(sections, self.data.usable, strict=True)):
            for v, degree in enumerate((*section.hot_degree, *section.cold_degree)):
                if degree:
                    own = usable & (self.data.ends == v).any(axis=1)
                    slot = lp.add_cut(self.pool, self.lp, own / degree)
                    self.data.origins[slot, [0, -2, -1]] = v, cuts.DEGREE, number

    def ask(self, most: float, logged: bool = False, within: Sequence[int] = ()) -> None:
        """Start to look for a network with at most ``most`` matches, among them the required ones.

        ``within`` holds further choices, in the form that `choices` gives.
        """
        required = self.instance.mask(self.instance.required)
        self.bounds[0], self.bounds[1] = required[tuple(self.pairs.T)], 1
        chosen, values = np.divmod(np.array(within, dtype=int), 2)
        self.bounds[:, self.numbers.searchsorted(chosen)] = values
        self.most = most + _LOGGED_MARGIN if logged else most
        self.rounds = 0
        self.path: list[BranchDecision] = []
        self.log = TreeLog(self, most) if logged else None
        lp.reset(self.pool, self.lp)

    def choices(self, bounds: Floats) -> tuple[int, ...]:
        """Return, for each variable that ``bounds`` fix, twice its number plus its value."""
        return tuple((2 * self.numbers + bounds[0].astype(int))[bounds[0] == bounds[1]].tolist())

    def split_off(self) -> tuple[int, ...] | None:
        """Return the choices of the largest subtree that still waits here, and leave it out."""
        for branch in self.path:
            if branch.side == 1 and not branch.is_split_off:
                branch.is_split_off = True
                bounds = branch.tableau.values[lp.LOWER :]
                bounds[:, branch.variable] = 0
                return self.choices(bounds)
        return None

    @property
    def network(self) -> list[Pair]:
        """The matches found."""
        return pairs_in(self.y > 0.5, self.pairs)

    def rows_against(self, y: Floats, rounds: int) -> Floats:
        """Search for rows that ``y`` violates. Returns all that are known, as ``rows @ y >= 1``."""
        self.ask(len(y))
        self.y[:] = y
        for _ in range(rounds):
            self._separate()
        filled = self.pool.counters[lp.FILLED]
        return self.pool.rows[:filled] / self.pool.needs[:filled, None]

    def step(self, solves: int) -> Verdict:
        """Search on for at most so many LP solves."""
        for _ in range(solves):
            if (verdict := self._advance()) is not Verdict.OPEN:
                return verdict
        return Verdict.OPEN

    def _advance(self) -> Verdict:
        """Solve the LP once, then prune, cut or branch."""
        if self.lp.counters[lp.PIVOTS] > REBUILD_AFTER_PIVOTS:
            lp.reset(self.pool, self.lp)
        status, value = lp.solve(self.pool, self.lp, float(self.most), 20)
        if self.path and not self.rounds:
            last = self.path[-1]
            gain = max(min(value, self.most) - last.value, 0.0)
            distance = max(abs(last.side - last.at), _LEAST_DISTANCE)
            self.gains[last.side, last.variable] += gain / distance
            self.samples[last.side, last.variable] += 1
        self.rounds += 1
        if status == lp.PRUNED:
            return self._backtrack()
        if self.rounds > 5000:
            return Verdict.UNDECIDED
        if status == lp.STUCK:
            lp.reset(self.pool, self.lp)
        if status != lp.SOLVED:
            return Verdict.OPEN

        if not self.log:  # in a certificate, fixing takes more room than it saves
            lp.fix_by_reduced_cost(self.pool, self.lp, float(self.most))
        may_cut = self.rounds <= (NODE_ROUNDS if self.path else ROOT_ROUNDS) or not self.may_branch
        if may_cut and self._separate():
            return Verdict.OPEN
        fractional = np.flatnonzero(
            (np.abs(self.y - 0.5) < 0.4999) & (self.bounds[0] < self.bounds[1])
        )
        if len(fractional) == 0:
            return self._route(value)
        if not self.may_branch:
            return Verdict.UNDECIDED
        self._branch(fractional, value)
        return Verdict.OPEN

    def _separate(self) -> int:
        """Add rows of every kind that the LP's optimum violates, and return how many."""
        state, seed = (self.data, self.pool, self.lp), int(self.rng.integers(2**31))
        added = cuts.separate_partitions(*state)
        starts = NODE_STARTS if self.path else ROOT_STARTS
        return added + cuts.separate_cuts(*state, starts, seed)

    def _backtrack(self) -> Verdict:
        if self.log:
            self.log.leaf(self.bounds)
        while self.path and (self.path[-1].side == 0 or self.path[-1].is_split_off):
            self.path.pop()
        if not self.path:
            return Verdict.EXHAUSTED
        last = self.path[-1]
        lp.restore(self.pool, self.lp, last.tableau, last.clock)
        self.bounds[:, last.variable] = last.side = self.rounds = 0
        return Verdict.OPEN

    def _route(self, value: float) -> Verdict:
        """Send the heat through the matches of a whole LP optimum. Heat that is left gives cuts."""
        network = FlowNetwork(self.chains, self.network)
        if network.feasible:
            return self._judge(value)
        added = False
        for section, (first, last, _) in reversed(list(enumerate(self.data.sections.tolist()))):
            if section or not added:
                cut = network.flow.cut.clip(first, last)
                added |= cuts.offer_cut(self.data, self.pool, self.lp, cut, section, 0.5)
        return Verdict.OPEN if added else Verdict.UNDECIDED

    def _judge(self, value: float) -> Verdict:
        """Accept a network, or branch if it meets the question only within the LP's tolerance."""
        pairs, open_choices = self.network, self.bounds[0] < self.bounds[1]
        if self.terms.cost(pairs) > self.most:  # only a change that saves something can help
            open_choices &= self.pool.weights * (self.y - 0.5) > 0
        elif self.terms.allows(pairs):
            return Verdict.FOUND
        if self.log:  # a certificate has no step for a leaf with no multipliers
            return Verdict.UNDECIDED
        if not open_choices.any():
            return self._backtrack()
        self._go_down(int(open_choices.argmax()), value)
        return Verdict.OPEN

    def _branch(self, fractional: Ints, value: float) -> None:
        """Try the variables with the best pseudocosts. If one side is pruned, fix the other."""
        at = self.y[fractional]
        pseudocost = (
            at * (1 - at) * (self.gains[:, fractional] / self.samples[:, fractional]).prod(axis=0)
        )
        tried = fractional[np.argsort(-pseudocost, kind="stable")[:TRIALS]]
        values, state = np.full(2 * len(tried), np.nan), (self.pool, self.lp, self.spare)
        pruned = lp.try_sides(*state, float(self.most), TRIAL_PIVOTS, tried, values)
        gains = np.minimum(values.reshape(-1, 2).T, self.most) - value
        distances = np.abs(self.y[tried] - [[0], [1]])
        self.gains[:, tried] += np.fmax(gains, 0) / np.maximum(distances, _LEAST_DISTANCE)
        self.samples[:, tried] += ~np.isnan(gains)
        if pruned >= 0:
            j, side = tried[pruned // 2], pruned % 2
            if self.log:
                self.log.branch(j, side)
                self.log.leaf(self.spare.values[lp.LOWER :])
            self.bounds[:, j] = 1 - side
            return
        # Leaving a pair out gains little as a rule, so that side decides the size of the tree.
        gains = gains.clip(0) + 0.02
        self._go_down(tried[(gains[0] * gains[0] * gains[0] * gains[1]).argmax()], value)

    def _go_down(self, j: int, value: float) -> None:
        """Set variable ``j`` to one, and keep what is needed to set it to zero later."""
        clock = self.pool.counters[lp.CLOCK]
        self.path.append(BranchDecision(j, lp.saved(self.lp), clock, self.y[j], value))
        self.bounds[:, j] = 1
        self.rounds = 0
        if self.log:
            self.log.branch(j, 1)


class TreeLog:
    """The log of one subtree. A row is written by its origin, just before its first use."""

    def __init__(self, prover: BranchAndCut, most: float) -> None:
        self.sections, self.numbers = prover.sections, prover.numbers
        self.pool, self.origins, self.most = prover.pool, prover.data.origins, most
        self._compressor = zlib.compressobj(_LEVEL, wbits=_GZIP)
        self._lines: list[str] = []
        self._chunks: list[bytes] = []
        self._partitioned: set[int] = set()
        self.pool.is_new[:] = True

    def branch(self, variable: int, first: int) -> None:
        self._lines.append(f'["branch",{2 * self.numbers[variable] + first}]\n')

    def leaf(self, bounds: Floats) -> None:
        """Record that the multipliers of the last bound rule out the node with these bounds.

        They are most of a certificate, so they are rounded as coarsely as that bound allows.
        """
        pool = self.pool
        support = pool.support[:, : pool.counters[lp.SUPPORT]]
        slots, exact = support[:, support[0].argsort()]
        roundings = (exact + _ROUNDINGS // 2) // _ROUNDINGS * _ROUNDINGS
        scaled = roundings * lp.MULTIPLIER_STEP
        # As in `lp.safe_bound`, but for all the roundings at once.
        reduced = 1 - np.einsum("rs,sv->rv", scaled / pool.needs[slots], pool.rows[slots])
        proved = scaled.sum(axis=1) + (reduced * np.where(reduced > 0, *bounds)).sum(axis=1)
        multipliers = next(iter(roundings[proved - lp.SAFETY_MARGIN > self.most]), exact)
        slots, multipliers = slots[multipliers > 0], multipliers[multipliers > 0]
        for slot in slots[pool.is_new[slots]].tolist():
            self._row(slot)
        self._lines.append(f'["leaf",{_listed(slots)},{_listed(multipliers)}]\n')
        if len(self._lines) >= _BATCH:
            self._compress()

    def _row(self, slot: int) -> None:
        self.pool.is_new[slot] = False
        body, (kind, detail) = self.origins[slot, :-2], self.origins[slot, -2:].tolist()
        if kind >= 0:
            whole, rest = divmod(detail, cuts.SCALE_STEPS)
            self._lines.append(f'["cut",[{slot},{whole},{rest}],{_listed(body)}]\n')
            return
        run, name = self.sections[detail].run, _ROW_NAMES[kind]
        if kind == cuts.PARTITION:
            self._partitioned.add(detail)
        elif kind == cuts.DEGREE:
            body = body[:1]
        self._lines.append(f'["{name}",[{slot},{run.start},{run.stop}],{_listed(body)}]\n')

    def _compress(self) -> None:
        self._chunks.append(self._compressor.compress("".join(self._lines).encode()))
        self._lines.clear()

    def close(self) -> tuple[bytes, list[int]]:
        """Return the lines, compressed, and the sections whose partition rows they use."""
        self._compress()
        return b"".join([*self._chunks, self._compressor.flush()]), sorted(self._partitioned)


def _listed(numbers: Ints) -> str:
    return str(numbers.tolist()).replace(" ", "")
