"""Generated plants with a poor network, and their best retrofit by trying every single change.

The trial shares no code with hensnb's search or its simulation. It handles streams of one segment.
"""

import math
from collections.abc import Iterator
from itertools import combinations, product
from typing import Any

import numpy as np
from scipy.optimize import minimize

import hensnb as hn
from hensnb.instances.generators import costed_problem

#: Each exchanger's hot and cold name by its tag, and each stream's stages as lists of branches.
Structure = tuple[dict[str, tuple[str, str]], dict[str, list[list[list[str]]]]]


def poor_network(hot: int, cold: int, exchangers: int, seed: int, spare: float = 0) -> hn.Design:
    """Return a plant whose matches were added at random, each taking a part of what it could.

    Each exchanger has up to this ``spare`` share of area more than it would need if it were clean.
    """
    problem, _ = costed_problem(hot, cold, seed)
    rng = np.random.default_rng(seed)
    hots, colds = problem.streams[:hot], problem.streams[hot:]
    left = {stream.name: stream.duty for stream in problem.streams}
    used = dict.fromkeys(left, 0)
    rows: list[list[Any]] = []
    for _ in range(200 * exchangers):
        if len(rows) + sum(heat > 1e-6 for heat in left.values()) >= exchangers:
            break
        pair = hots[int(rng.integers(hot))], colds[int(rng.integers(cold))]
        cps = [stream.segments[0].cp for stream in pair]
        hot_in = pair[0].t_target + left[pair[0].name] / cps[0]
        cold_in = pair[1].t_target - left[pair[1].name] / cps[1]
        most = rng.uniform(0.4, 0.9) * (hot_in - cold_in - 10) * min(cps)
        load = min(most, *(left[stream.name] for stream in pair))
        if load > 0.1 * min(stream.duty for stream in pair):
            for stream in pair:
                left[stream.name] -= load
                used[stream.name] += 1
            names = [stream.name for stream in pair]
            rows.append([f"X{len(rows) + 1}", *names, load, *(used[name] for name in names)])
    for stream in (stream for stream in problem.streams if left[stream.name] > 1e-6):
        name, last = stream.name, used[stream.name] + 1
        if stream.kind == "hot":
            rows.append([f"K{name[1:]}", name, "Water", left[name], last, None])
        else:
            rows.append([f"F{name[1:]}", "Steam", name, left[name], None, last])
    header = ["Tag", "Hot", "Cold", "Duty", "Hot order", "Cold order"]
    areas = [
        (e.area or 0) * rng.uniform(1, 1 + spare)
        for e in hn.read_network([header, *rows], problem).exchangers
    ]
    table = [[*header, "Area"], *([*row, area] for row, area in zip(rows, areas, strict=True))]
    return hn.read_network(table, problem)


def _placed(structure: Structure, tag: str, pair: tuple[str, str]) -> Iterator[Structure]:
    """Yield the structure with an exchanger at every place on its streams."""
    pairs, paths = structure
    streams = [name for name in pair if name in paths]
    for places in product(*(range(len(paths[name]) + 1) for name in streams)):
        changed = {
            name: [*paths[name][:at], [[tag]], *paths[name][at:]]
            for name, at in zip(streams, places, strict=True)
        }
        yield pairs | {tag: pair}, paths | changed


def _without(structure: Structure, tags: set[str]) -> Structure:
    pairs, paths = structure
    kept = {}
    for name, path in paths.items():
        stages = [[own for b in s if (own := [t for t in b if t not in tags])] for s in path]
        kept[name] = [stage for stage in stages if stage]
    return {tag: pair for tag, pair in pairs.items() if tag not in tags}, kept


def _single_changes(network: hn.Design, costs: hn.Costs) -> Iterator[tuple[Structure, float]]:
    """Yield every structure with at most one change, and what a move or a split costs."""
    pairs = {e.id: (e.hot, e.cold) for e in network.exchangers}
    paths = {name: [[list(s[0].exchangers)] for s in path] for name, path in network.paths.items()}
    today = pairs, paths
    yield today, 0.0
    matches = [
        (hot, cold)
        for hot, cold in product(network.problem.names("hot"), network.problem.names("cold"))
        if hot in paths or cold in paths
    ]
    for pair in matches:
        yield from ((structure, 0.0) for structure in _placed(today, "new", pair))
    for tag, pair in product(pairs, matches) if costs.repipe is not None else ():
        if {name for name in pair if name not in paths} == set(pairs[tag]) - set(paths):
            for structure in _placed(_without(today, {tag}), tag, pair):
                yield structure, costs.repipe or 0.0
    for name, path in paths.items():
        for start, stop in combinations(range(len(path) + 1), 2):
            first, *others = (stage[0][0] for stage in path[start:stop])
            for size in range(1, len(others) + 1):
                for branch in combinations(others, size):
                    stage = [[first, *(tag for tag in others if tag not in branch)], list(branch)]
                    split = [*path[:start], stage, *path[stop:]]
                    yield (pairs, paths | {name: split}), costs.split or 0.0


def _least_cost(
    network: hn.Design, costs: hn.Costs, structure: Structure, enlarged: set[str], cleaned: str = ""
) -> tuple[float, dict[str, float]]:
    """Return a structure's least cost with no fixed part for added area, and its loads."""
    pairs, paths = structure
    problem = network.problem
    members: dict[str, Any] = {member.name: member for member in problem.members}
    tags = list(pairs)
    n = len(tags)
    heat = float(np.mean([stream.duty for stream in problem.streams]))
    installed = np.array([network.today[t].free_area if t != "new" else 0.0 for t in tags], float)
    films = [[members[name].segments[0].film_coefficient for name in pairs[tag]] for tag in tags]
    resistance = (1 / np.array(films)).sum(axis=1)
    for at, tag in enumerate(tags):
        if tag not in ("new", cleaned) and all(
            name in paths for name in pairs[tag]
        ):  # it is fouled
            resistance[at] *= installed[at] / (network.today[tag].exchanger.area or 0)
    prices = np.array([sum(getattr(members[name], "cost", 0) for name in pairs[t]) for t in tags])
    uses = np.array([[name in pairs[tag] for tag in tags] for name in paths], float)
    duties = np.array([members[name].duty for name in paths]) / heat
    area_scale = (network.area or 1) / network.count

    def margins(x: np.ndarray) -> np.ndarray:
        """The variables are the loads, the added areas, and the share of any split."""
        ends = {
            (tag, name): (members[name].t_supply, members[name].t_target)
            for tag in tags
            for name in pairs[tag]
        }
        in_range = []
        for name, path in paths.items():
            stream = members[name]
            slope = heat * (stream.t_target - stream.t_supply) / stream.duty
            mixed = stream.t_supply
            for stage in path:
                start = mixed
                for branch, share in zip(
                    stage, (x[-1], 1 - x[-1]) if stage[1:] else [1], strict=True
                ):
                    inlet = start
                    for tag in branch:
                        outlet = inlet + slope * x[tags.index(tag)] / share
                        ends[tag, name] = inlet, outlet
                        mixed += slope * x[tags.index(tag)]
                        inlet = outlet
                    if stage[1:]:
                        in_range.append(np.sign(slope) * (stream.t_target - inlet))
        hot, cold = (np.array([ends[tag, pairs[tag][side]] for tag in tags]) for side in (0, 1))
        approaches = hot - cold[:, ::-1]
        one, other = np.maximum(approaches, 0.1).T
        is_even = np.abs(one - other) < 1e-6
        mean = np.where(is_even, one, (one - other) / np.log(np.where(is_even, 2, one / other)))
        spare = (installed - heat * x[:n] * resistance / mean) / area_scale + x[n:-1]
        return np.concatenate([(approaches.ravel() - 10) / 10, np.array(in_range) / 10, spare])

    slopes = np.concatenate([heat * prices, np.full(n, area_scale * (costs.area or 0)), [0]])
    scale = np.abs(slopes).max()
    balances = np.hstack([uses, np.zeros((len(paths), n + 1))])
    bounds = [(0, None)] * n + [(0, None if t in enlarged | {"new"} else 0) for t in tags]
    best: tuple[float, dict[str, float]] = math.inf, {}
    today = np.array([network.exchanger(t).load / heat if t != "new" else 0.0 for t in tags])
    for loads in (today, np.full(n, 0.2), today / 2 + 0.4 * (today == 0)):
        result = minimize(
            lambda x: slopes @ x / scale,
            np.concatenate([loads, np.zeros(n), [0.5]]),
            jac=lambda _: slopes / scale,
            bounds=[*bounds, (0.01, 0.99)],
            constraints=[
                # A stream's only exchanger has no freedom, so rounding could make its area fail.
                {"type": "ineq", "fun": lambda x: margins(x) + 1e-8},
                {"type": "eq", "fun": lambda x: balances @ x - duties, "jac": lambda _: balances},
            ],
            method="SLSQP",
            options={"maxiter": 60, "ftol": 1e-10},
        )
        x = result.x
        if margins(x).min() > -1e-7 and np.abs(balances @ x - duties).max() < 1e-7:
            best = min(best, (slopes @ x, dict(zip(tags, x, strict=False))), key=lambda b: b[0])
    return best[0] + ((costs.fixed or 0) if "new" in tags else 0), best[1]


def best_single_change(network: hn.Design, costs: hn.Costs) -> float:
    """Return the least annual cost with one change of any kind, for a linear cost law."""
    step = (costs.added_area or costs).fixed or 0.0
    (today, _), *changed = _single_changes(network, costs)
    trials: list[tuple[Structure, set[str], str, float]]
    trials = [(structure, set(), "", price) for structure, price in [(today, 0.0), *changed]]
    trials += [(today, {tag}, "", step) for tag in today[0]]
    if costs.cleaning is not None:
        trials += [(today, set(), tag, costs.cleaning) for tag in today[0]]
    best = network.utility_cost or 0.0
    for structure, enlarged, cleaned, price in trials:
        # An exchanger with no load must not bind the others with its approach.
        while all(structure[1].values()):
            cost, loads = _least_cost(network, costs, structure, enlarged, cleaned)
            best = min(best, cost + price)
            idle = {tag for tag, load in loads.items() if load < 1e-7}
            if not idle:
                break
            structure = _without(structure, idle)
    return best
