"""Check a network of matches, and a certificate of a lower bound on its count.

    python checker.py INSTANCE.dat NETWORK.json CERTIFICATE [--forbid I J]... [--require I J]...

This file stands alone. It uses the standard library and exact arithmetic, and trusts nothing that
the certificate says. docs/certificates.md has the format, and proves the lemmas cited here.

Intervals are numbered from the hottest. Boundary t is the top of interval t. Streams are numbered
together, the hot ones first. Among m cold streams, hot i and cold j make the pair i * m + j.
"""

# ruff: noqa: B905  (the lists that are zipped have equal lengths by construction)

import bz2
import gzip
import json
import os
import re
import sys
from array import array
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import accumulate, pairwise, product
from math import ceil, comb, prod
from pathlib import Path
from typing import Any

FORMAT, VERSION = "hensnb-certificate", 1
#: As shares of the total heat: what a network may misplace, what the data may be out of balance,
#: and what counts as no heat. A required match carries a share of the smaller of its streams.
TOLERANCE, NOISE, NEGLIGIBLE = Fraction(1, 10**9), Fraction(1, 10**10), Fraction(1, 10**11)
REQUIRED_SHARE = Fraction(1, 1000)
#: The integers that stand for 1: in a heat, a coefficient, a multiplier, and a stream's share.
HEAT_SCALE, COEFFICIENT, MULTIPLIER, SHARE = 2**52, 2**24, 2**16, 2**30
#: Limits, so that no file can ask for endless work.
MAX_BYTES, MAX_RATIO, LONGEST_LINE = 2**33, 30, 2**23
MAX_ROWS, MAX_SUBSETS, MAX_BALANCED, MAX_BLOCKS, MAX_CHOICES = 2**14, 2**22, 2**25, 2**15, 64
MAX_GROUPS, FREE = 24, 2


class Rejected(Exception):
    """The files do not prove what they claim."""


def need(condition: object, fault: str) -> None:
    if not condition:
        raise Rejected(fault)


def integers(values: Any, stop: int, what: str, count: int | None = None) -> list[int]:
    """Return a list of ``count`` integers from 0 up to, but not including, ``stop``."""
    need(type(values) is list and count in (None, len(values)), f"{what}: this is no such list")
    need(set(map(type, values)) <= {int}, f"{what}: only whole numbers are allowed")
    need(not values or 0 <= min(values) <= max(values) < stop, f"{what}: a number is out of range")
    return values


# Part 1. The instance and the network, in exact fractions.


class ExactInstance:
    """The heats, and the rules as sets of pairs."""

    def __init__(self, supply: Any, demand: Any, forbidden: Any = (), required: Any = ()) -> None:
        self.n, self.m, self.k = len(supply), len(demand), len(supply[0])
        self.heats = [[Fraction(heat) if heat else 0 for heat in row] for row in (*supply, *demand)]
        self.forbidden, self.required = set(forbidden), set(required)
        self.total = sum(map(sum, self.heats[: self.n]))
        gains = (sum(at[: self.n]) - sum(at[self.n :]) for at in zip(*self.heats))
        residuals = [0, *accumulate(gains)]
        need(self.total > 0 and min(map(min, self.heats)) >= 0, "the instance has a negative heat")
        need(max(-min(residuals), residuals[-1]) <= NOISE * self.total, "the heats do not balance")
        #: The boundaries that no heat may cross: the top, each pinch, and the bottom.
        negligible = NEGLIGIBLE * self.total
        self.closed = [t for t in range(self.k) if residuals[t] <= negligible] + [self.k]
        demands = [sum(at) for at in zip(*self.heats[self.n :])]
        runs = (slice(a, b) for a, b in pairwise(self.closed))
        self.subnetworks = {run.start: run for run in runs if sum(demands[run]) > negligible}
        #: For the bound, heats are integers. Supply is positive, and demand is negative.
        scales = [HEAT_SCALE / self.total] * self.n + [-HEAT_SCALE / self.total] * self.m
        self.signed: list[list[int]] = [
            [round(h * s) if h else 0 for h in row] for row, s in zip(self.heats, scales)
        ]
        self.residuals = [max(r, 1) for r in accumulate(map(sum, zip(*self.signed)), initial=0)]
        for t in self.closed:
            self.residuals[t] = 0

    def count(self, network: Any, objective: str) -> int:
        """Return the matches or the units of a feasible network, and reject any other."""
        n, m, allowed, negligible = self.n, self.m, TOLERANCE * self.total, NEGLIGIBLE * self.total
        moved: list[list[Any]] = [[0] * self.k for _ in self.heats]
        loads, units = {}, 0
        for match in network["pairs"]:
            i, j = integers(match["indices"], max(n, m), "a match", 2)
            need(i < n and j < m and i * m + j not in loads, "a match is unknown, or listed twice")
            heat: list[Any] = [0] * self.k
            for interval, amount in match["by_interval"].items():
                heat[integers([int(interval)], self.k, "an interval")[0]] = Fraction(amount + 0)
            need(min(heat) >= 0, "a match carries a negative heat")
            for v in (i, n + j):
                moved[v] = [before + more for before, more in zip(moved[v], heat)]
            loads[i * m + j] = sum(heat)
            units += max(1, sum(sum(heat[run]) > negligible for run in self.subnetworks.values()))
        need(not self.forbidden & set(loads), "the network has a forbidden match")
        for pair in self.required:
            least = REQUIRED_SHARE * min(sum(self.heats[pair // m]), sum(self.heats[n + pair % m]))
            need(pair in loads and loads[pair] >= least - allowed, "a required match lacks heat")
        gaps = [[a - b for a, b in zip(*rows)] for rows in zip(self.heats, moved)]
        held = [list(accumulate(row)) for row in gaps[:n]]
        need(sum(abs(gap) for row in gaps[n:] for gap in row) <= allowed, "a demand is not met")
        need(sum(max(-min(row), 0) for row in held) <= allowed, "heat would have to rise")
        need(sum(max(row[-1], 0) for row in held) <= allowed, "a hot stream is left with heat")
        return units if objective == "units" else len(loads)


def read_heats(text: str) -> tuple[list[list[float]], list[list[float]]]:
    """Return the supply and the demand in a benchmark file, each as the double nearest to it."""
    n, m, k = (int(re.findall(rf"(?m)^\s*{name}\s*=\s*(\d+)", text)[0]) for name in "nmk")
    sides = {"H": [[0.0] * k for _ in range(n)], "C": [[0.0] * k for _ in range(m)]}
    for side, stream, entries in re.findall(r"(?m)^\s*Q([HC])\[(\d+)\]\s*:(.*)", text):
        for interval, heat in re.findall(r"T(\d+)\s+(\S+)", entries):
            sides[side][int(stream)][int(interval)] = float(heat)
    return sides["H"], sides["C"]


# Part 2. What every network must have, in integers.


class Scope:
    """The whole instance or, for units, one subnetwork with only the streams that work in it."""

    def __init__(self, instance: ExactInstance, run: slice, for_units: bool) -> None:
        least = NEGLIGIBLE * instance.total if for_units else -1
        kept = [v for v, row in enumerate(instance.heats) if sum(row[run]) > least]
        self.heats = [instance.signed[v][run] for v in kept]
        self.residuals = instance.residuals[run.start : run.stop + 1]
        self.n = n = sum(v < instance.n for v in kept)
        self.m, self.k = len(kept) - n, run.stop - run.start
        #: For each pair here, its number in the whole instance.
        self.pairs = [i * instance.m + j - instance.n for i in kept[:n] for j in kept[n:]]
        self.forbidden = {p for p, pair in enumerate(self.pairs) if pair in instance.forbidden}
        # Lemma 1: the heat that may go undelivered, by a flow within the pinches or the residuals.
        rounding = 2 * sum(heat != 0 for row in instance.heats for heat in row)
        defect = ceil((2 * TOLERANCE + NOISE) * HEAT_SCALE) + rounding
        negligible = 0
        if for_units:
            negligible = ceil((instance.n + 1) * (instance.m + 1) * NEGLIGIBLE * HEAT_SCALE)
        self.block_margin = (len(instance.closed) - 1) * defect + negligible
        self.flow_margin = instance.k * defect + negligible
        self.stream_margin = self.block_margin if for_units else defect
        self.section, self.capacities = cache(self._section), cache(self._capacities)

    def _section(self, first: int, last: int) -> "ExactSection":
        is_closed = first < last <= self.k and self.residuals[first] == self.residuals[last] == 0
        need(is_closed, "a section must run from one pinch or end to another")
        return ExactSection(self, first, last)

    def _capacities(self, pair: int, start: int) -> list[int]:
        """Lemma 2: for each boundary, the most that a pair can send from ``start`` to above it."""
        supply, demand = self.heats[pair // self.m], self.heats[self.n + pair % self.m]
        sent, carried = [0] * (start + 1), 0
        for t in range(start, self.k):
            given = 0 if pair in self.forbidden else min(carried + supply[t], -demand[t])
            carried = min(carried + supply[t] - given, self.residuals[t + 1])
            sent.append(sent[-1] + given)
        return sent

    def cut_row(self, pieces: int, sixteenths: int, cut: list[int]) -> list[int]:
        """Lemma 3: the heat in excess below the cut must cross it, through enough matches."""
        surplus = sum(sum(row[t:]) for row, t in zip(self.heats, cut)) - self.flow_margin
        need(surplus > 0, "a cut has no surplus")
        need(sixteenths < 16, "a cut's scale has 16 sixteenths or more")
        row, step = [], sixteenths * surplus
        for pair, (start, stop) in enumerate(product(cut[: self.n], cut[self.n :])):
            capacity = min(self.capacities(pair, start)[stop], surplus)
            if pieces and 0 < capacity < surplus:
                whole, rest = divmod(capacity * (16 * pieces + sixteenths), 16 * surplus)
                part, of = (rest, step) if rest < step else (1, 1)
                row.append(ceil_ratio(whole * of + part, (pieces + 1) * of))
            else:
                row.append(ceil_ratio(capacity, surplus))
        return row


def ceil_ratio(numerator: int, denominator: int) -> int:
    """Return a coefficient, rounded up, which can only weaken its row."""
    return -(-numerator * COEFFICIENT // denominator)


class ExactSection:
    """A run of intervals that no heat enters or leaves."""

    def __init__(self, scope: Scope, first: int, last: int) -> None:
        self.scope, self.first, self.last = scope, first, last
        self.heats = [row[first:last] for row in scope.heats]
        self.members = [v for v, row in enumerate(self.heats) if any(row)]
        #: Each member's heat below each boundary.
        self.tails = [[*accumulate(self.heats[v][::-1], initial=0)][::-1] for v in self.members]
        #: No network falls into more connected parts here. `count_parts` may lower it.
        self.parts = len(self.members)

    @cached_property
    def most(self) -> list[int]:
        """The most heat that each pair can exchange here."""
        pairs = range(len(self.scope.pairs))
        return [self.scope._capacities(pair, self.first)[self.last] for pair in pairs]

    def pairs_of(self, v: int) -> range:
        n, m = self.scope.n, self.scope.m
        return range(v * m, v * m + m) if v < n else range(v - n, n * m, m)

    def degree(self, v: int) -> int:
        """Lemma 4: the fewest partners that can take, or give, a stream's heat."""
        largest = sorted((self.most[p] for p in self.pairs_of(v) if self.most[p]), reverse=True)
        needed = abs(sum(self.heats[v])) - self.scope.flow_margin
        return sum(covered < needed for covered in [0, *accumulate(largest)][:-1])

    def degree_row(self, v: int) -> list[int]:
        need(degree := self.degree(v), "a degree row is for a stream that needs no partner")
        return [
            ceil_ratio(most > 0 and p in self.pairs_of(v), degree)
            for p, most in enumerate(self.most)
        ]

    def partition_row(self, group: list[int], is_merged: bool) -> list[int]:
        """Lemma 6: with at most l parts, at least g - l matches run between any g groups."""
        groups: dict[int, list[list[int]]] = {}
        for v, tails in zip(self.members, self.tails):
            groups.setdefault(group[v], []).append(tails)
        parts = self.parts
        if is_merged:
            need(0 < len(groups) <= MAX_GROUPS, "a merged row has too many groups, or none")
            merged = [[*map(sum, zip(*rows))] for rows in groups.values()]
            parts = most_parts(self._blocks(merged, len(merged)))
        need((between := len(groups) - parts) > 0, "a partition row has too few groups")
        ends, one = product(group[: self.scope.n], group[self.scope.n :]), ceil_ratio(1, between)
        return [one if most and a != b else 0 for most, (a, b) in zip(self.most, ends)]

    def count_parts(self, listed: int, shares: list[int]) -> None:
        """Lemma 5: each part is a block. List all blocks, or those of up to ``listed`` streams."""
        size, blocks = len(self.members), self._blocks(self.tails, listed)
        if listed >= size:
            self.parts = min(self.parts, most_parts(blocks))
            return
        integers(shares, 2 * SHARE, "the shares", size)
        need(min(shares) * (listed + 1) >= SHARE, "an unlisted block could hold too little")
        for block in blocks:
            held = sum(share for at, share in enumerate(shares) if block >> at & 1)
            need(held >= SHARE, "a block holds less than one whole share")
        self.parts = min(self.parts, sum(shares) // SHARE)

    def _blocks(self, tails: list[list[int]], listed: int) -> Iterator[int]:
        """Yield blocks as bit masks over the rows of ``tails``, by meeting in the middle."""
        size, margin = len(tails), self.scope.block_margin
        whole = [sum(column) for column in zip(*tails)]
        # A block nearly balances below every pinch, so a weighted sum of those balances is near 0.
        residuals = self.scope.residuals[self.first : self.last]
        weights = {t: 1000 + 7919 * t * t % 997 for t, heat in enumerate(residuals) if heat == 0}
        window = sum(weight * (margin + abs(whole[t])) for t, weight in weights.items())
        # A subset is one integer: its weighted sum, with its mask in the low bits.
        keys = [sum(row[t] * weight for t, weight in weights.items()) for row in tails]
        codes = [(key << size) + (1 << at) for at, key in enumerate(keys)]
        balanced = found = 0
        for lefts, rights in halves(codes, listed):
            for left in lefts:
                at = bisect_left(rights, (-window << size) - left)
                while at < len(rights) and (left + rights[at]) >> size <= window:
                    mask, at, balanced = (left + rights[at]) % (1 << size), at + 1, balanced + 1
                    own = map(sum, zip(*(row for v, row in enumerate(tails) if mask >> v & 1)))
                    if mask and all(w - margin <= o <= margin for o, w in zip(own, whole)):
                        found += 1
                        yield mask
                    need(balanced <= MAX_BALANCED and found <= MAX_BLOCKS, "too many blocks")


def most_parts(blocks: Iterator[int]) -> int:
    """Return the most parts of any network, given every block that lacks stream 0.

    Every union of parts is a block too, so the parts that lack stream 0 can be put together one by
    one, through blocks. Stream 0's part is one more.
    """
    most: dict[int, int] = {}
    by_lowest: dict[int, list[int]] = {}
    for block in sorted(blocks):
        inside = (part for part in by_lowest.get(block & -block, ()) if part & block == part)
        most[block] = 1 + max((most.get(block ^ part, 0) for part in inside), default=0)
        by_lowest.setdefault(block & -block, []).append(block)
    return 1 + max(most.values(), default=0)


def halves(codes: list[int], listed: int) -> Iterator[tuple[list[int], list[int]]]:
    """Yield pairs of lists of subsets, the second one sorted, whose sums are the subsets wanted.

    Those are all that lack stream 0 or, if ``listed`` is less than all, those of up to that size.
    """
    size, half = len(codes), (listed + 1) // 2
    if listed >= size:
        need(2 ** (size // 2) <= MAX_SUBSETS, "there are too many streams to list every block")
        sides = [[0], [0]]
        for at, code in enumerate(codes[1:]):
            sides[at % 2] = sorted(sides[at % 2] + [subset + code for subset in sides[at % 2]])
        yield sides[0][::-1], sides[1]
        return
    need(comb(size, min(half, size // 2)) <= MAX_SUBSETS, "too many subsets are to be listed")

    def grow(by_size: list[list[int]], code: int) -> list[int]:
        """Add a stream to lists of the subsets of each size, and return the new subsets."""
        new = [[subset + code for subset in smaller] for smaller in by_size[:-1]]
        for subsets, more in zip(by_size[1:], new):
            subsets += more
        return [subset for more in new for subset in more]

    # A larger subset is its first ``half`` streams, the last of which is v, and the rest.
    before, after = ([[0], *([] for _ in range(half))] for _ in range(2))
    for code in codes:
        grow(before, code)
    rights: list[int] = []
    for v in reversed(range(size if half else 0)):
        yield before[half][comb(v, half) : comb(v + 1, half)], rights
        rights = sorted(rights + grow(after, codes[v]))
    yield [0], rights


# Part 3. The certificate.


def derived_row(scope: Scope, kind: str, details: list[int], origin: Any) -> list[int]:
    streams = scope.n + scope.m
    if kind == "cut":
        return scope.cut_row(
            details[0], details[1], integers(origin, scope.k + 1, "a cut", streams)
        )
    if kind == "degree":
        return scope.section(*details).degree_row(*integers(origin, streams, "a stream", 1))
    groups = integers(origin, streams, "the groups", streams)
    return scope.section(*details).partition_row(groups, kind == "merged")


def check_tree(scope: Scope, forced: list[int], most: int, lines: Iterator[Any]) -> None:
    """Lemma 7: follow a search tree, which shows that ``most`` pairs or fewer never suffice."""
    size, one = len(scope.pairs), COEFFICIENT * MULTIPLIER
    # Each pair is out (0), in (1) or FREE. The last state is the present one, and the rest wait.
    states = [bytearray(1 if p in forced else FREE for p in range(size))]
    # A row is one long integer with 64 bits for each coefficient, so that rows add up quickly.
    rows: dict[int, int] = {}
    while states:
        (kind, *rest), state = next(lines), states[-1]
        if kind in ("cut", "degree", "partition", "merged"):
            slot, *details = integers(rest[0], MAX_ROWS, "a row", 3)
            row = array("Q", derived_row(scope, kind, details, rest[1]))
            rows[slot] = int.from_bytes(row.tobytes(), sys.byteorder)
        elif kind == "branch":
            pair, value = divmod(integers(rest, 2 * size, "a branch", 1)[0], 2)
            states.append(bytearray(state))
            states[-1][pair], state[pair] = value, 1 - value
        else:
            need(kind in ("fix", "leaf"), "a branch of the tree is missing")
            slots = integers(rest[0], MAX_ROWS, "the rows of a step")
            multipliers = integers(rest[1], 2**40, "the multipliers", len(slots))
            need(rows.keys() >= set(slots), "a step uses a row that was never given")
            need(sum(multipliers) * COEFFICIENT < 2**64, "the multipliers are too large")
            packed = sum(rows[slot] * weight for slot, weight in zip(slots, multipliers))
            reduced = [one - used for used in array("Q", packed.to_bytes(8 * size, sys.byteorder))]
            least = [cost if s == 1 or (s and cost < 0) else 0 for cost, s in zip(reduced, state)]
            bound = sum(multipliers) * COEFFICIENT + sum(least)
            if kind == "leaf":
                need(bound > most * one, "a leaf's multipliers do not rule it out")
                states.pop()
                continue
            for choice in integers(rest[2], 2 * size, "a fix"):
                pair, value = divmod(choice, 2)
                otherwise = bound - least[pair] + reduced[pair] * (1 - value)
                need(otherwise > most * one, "a step fixes a pair without proof")
                state[pair] = value


def check_claim(scope: Scope, claim: Any, lines: Iterator[Any]) -> int:
    """Return a number of pairs that every network has in a scope, with the forced ones."""
    forced = integers(claim["forced"], len(scope.pairs), "the forced pairs")
    (bound,) = integers([claim["bound"]], 2**31, "a bound")
    sections = []
    for entry in claim["sections"]:
        sections.append(scope.section(*integers(entry["run"], scope.k + 1, "a section", 2)))
        need(sections[-1] not in sections[:-1], "a section is listed twice")
        if "listed" in entry:
            sections[-1].count_parts(integers([entry["listed"]], 2**20, "L")[0], entry["shares"])
    sides = range(scope.n), range(scope.n, scope.n + scope.m)
    if claim["by"] == "tree":
        check_tree(scope, forced, bound - 1, lines)
        return bound
    if claim["by"] == "blocks":
        proved = max(len(section.members) - section.parts for section in sections)
    elif claim["by"] == "degrees":
        proved = max(sum(max(s.degree(v) for s in sections) for v in side) for side in sides)
    else:
        need(claim["by"] == "streams", "a claim is of an unknown kind")
        needs_match = [abs(sum(row)) > scope.stream_margin for row in scope.heats]
        proved = max(sum(needs_match[v] for v in side) for side in sides)
    need(bound <= proved, f"the {claim['by']} prove {proved}, and not {bound}")
    return bound


def lower_bound(instance: ExactInstance, objective: str, lines: Iterator[Any]) -> int:
    """Check every claim, and put them together. For units that takes lemma 8."""
    runs = instance.subnetworks if objective == "units" else {}
    scopes = {first: Scope(instance, run, True) for first, run in runs.items()}
    whole, bound, claims = Scope(instance, slice(0, instance.k), False), 0, []
    for claim in lines:
        at = claim["subnetwork"]
        need(at is None or (type(at) is int and at in scopes), "a claim is for no subnetwork")
        scope = scopes.get(at, whole)
        proved = check_claim(scope, claim, lines)
        forced = {scope.pairs[p] for p in claim["forced"]}
        need(forced <= instance.required, "a claim forces a pair that is not required")
        claims.append((at, forced, proved))
        if at is None:
            bound = max(bound, proved)

    # Each required match has a unit in a candidate subnetwork, or else one that no claim counts.
    candidates: dict[int, list[int]] = {}
    for pair, (at, scope) in product(instance.required, scopes.items()):
        if pair in scope.pairs and scope.capacities(scope.pairs.index(pair), 0)[-1]:
            candidates.setdefault(pair, []).append(at)
    if prod(map(len, candidates.values())) > MAX_CHOICES:
        candidates = {}

    def total(choice: Sequence[int]) -> int:
        best, assigned = dict.fromkeys(scopes, 0), dict(zip(candidates, choice))
        for at, forced, proved in claims:
            if at is not None and all(assigned.get(pair) == at for pair in forced):
                best[at] = max(best[at], proved)
        return sum(best.values())

    return max(bound, min(map(total, product(*candidates.values()))))


def lines_of(path: Any, position: list[int]) -> Iterator[Any]:
    """Yield each line's JSON, which may hold no float. ``position`` counts the lines."""
    left = min(MAX_BYTES, MAX_RATIO * os.path.getsize(path) + LONGEST_LINE)
    refuse = partial(need, False, "it holds a float, and only whole numbers are allowed")
    decoder = json.JSONDecoder(parse_float=lambda _: refuse(), parse_constant=lambda _: refuse())
    compression = bz2 if os.fspath(path).endswith(".bz2") else gzip
    with compression.open(path) as file:
        while line := file.readline(LONGEST_LINE):
            left, position[0] = left - len(line), position[0] + 1
            need(left >= 0, f"it unpacks past the limit of {MAX_RATIO} times its size, or 8 GiB")
            need(line.endswith(b"\n"), "a line is cut off, or is past the limit of 8 MiB")
            yield decoder.decode(line.decode())


def signature(heats: Sequence[Sequence[Any]], total: Any) -> list[int]:
    """Return two weighted sums of each stream's heats, in integers. They name the instance."""
    sums = ((sum(row), sum(t * heat for t, heat in enumerate(row)) / len(row)) for row in heats)
    return [round(value / total * SHARE) for pair in sums for value in pair]


def check(
    supply: Any, demand: Any, network: Any, path: Any, forbidden: Any = (), required: Any = ()
) -> dict[str, Any]:
    """Return the network's count, the bound that is proved, and the rules that both are for.

    The rules are (hot, cold) pairs. They come from the caller, because a certificate that could
    choose them could make any network look optimal.
    """
    position = [0]
    try:
        header = next(lines := lines_of(path, position))
        need(header["format"] == FORMAT, f"it is not a {FORMAT} file")
        need(header["version"] == VERSION, f"this checker reads version {VERSION} only")
        shape = [len(supply), len(demand), len(supply[0])]
        need(header["shape"] == shape, "it is for an instance of another size")
        rules = {r: integers(header[r], shape[0] * shape[1], r) for r in ("forbidden", "required")}
        pairs = {rule: [divmod(pair, shape[1]) for pair in sorted(rules[rule])] for rule in rules}
        for rule, given in (("forbidden", forbidden), ("required", required)):
            is_same = set(pairs[rule]) == set(map(tuple, given))
            need(is_same, f"it is for other {rule} matches: {pairs[rule]}, not {list(given)}")
        instance, objective = ExactInstance(supply, demand, **rules), header["objective"]
        own = signature(instance.heats, instance.total)
        stated = integers(header["heats"], 2 * SHARE, "the heats", len(own))
        need(all(abs(a - b) <= 1 for a, b in zip(own, stated)), "it is for other heats")
        need(objective == network["objective"] in ("matches", "units"), "the objectives differ")
        count, bound = instance.count(network, objective), lower_bound(instance, objective, lines)
        (claimed,) = integers([header["lower_bound"]], 2**31, "the bound")
        need(bound >= claimed, f"it claims a bound of {claimed}, but proves only {bound}")
    except Rejected as fault:
        raise Rejected(f"{fault} (by line {position[0]})") from None
    except (StopIteration, EOFError):
        raise Rejected("it ends too soon: the file is cut off, or a branch is missing") from None
    except Exception as error:  # whatever else goes wrong, nothing has been proved
        raise Rejected(f"a file is unreadable by line {position[0]}: {error!r:.200}") from None
    return {objective: count, "lower_bound": bound, "optimal": bound == count, **pairs}


def main(arguments: list[str]) -> int:
    """Print the verdict as JSON. The exit status is 2 if anything is rejected."""
    try:
        need(len(arguments) >= 3, "give three files: INSTANCE.dat NETWORK.json CERTIFICATE")
        heats, network = (Path(path).read_text("utf-8") for path in arguments[:2])
        rules: dict[str, list[tuple[int, int]]] = {"--forbid": [], "--require": []}
        for at in range(3, len(arguments), 3):
            flag, *pair = arguments[at : at + 3]
            need(flag in rules and len(pair) == 2, "give a rule as --forbid I J or --require I J")
            rules[flag].append((int(pair[0]), int(pair[1])))
        supply, demand = read_heats(heats)
        print(json.dumps(check(supply, demand, json.loads(network), arguments[2], *rules.values())))
    except Exception as fault:
        print(f"Rejected: {fault}.", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
