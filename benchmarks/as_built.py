"""Generated plants with fouling, splits, bypasses, segments and shells, and a judge of retrofits.

The judge shares no code with hensnb's simulation or its rating. It measures each exchanger's U
from the plant's table, reads what to do from the words of an option's work list, and rates the
result from today's loads. It takes only the order of the exchangers from the option itself.
"""

import math
import re
import warnings
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import optimize

import hensnb as hn

#: A stream's stages. Each is a list of branches: a share of the flow, and its exchangers.
Stages = list[list[tuple[float, tuple[str, ...]]]]
_NUMBER = r"([\d,.]+(?:e[-+]\d+)?)"


@dataclass
class Unit:
    """One exchanger. ``load`` is today's, or what a heater or a cooler is set to."""

    hot: Any
    cold: Any
    load: float
    area: float
    shells: int = 0
    cleanliness: float = 1.0
    #: The stream that has a bypass round this exchanger alone, and the share that takes it.
    bypass: tuple[str, float] = ("", 0.0)

    @property
    def is_throttled(self) -> bool:
        return isinstance(self.hot, hn.Utility) or isinstance(self.cold, hn.Utility)


def _stream(name: str, is_hot: bool, rng: np.random.Generator) -> hn.Stream:
    """Return a stream of one to three segments, of which the middle one may be latent."""
    points = np.sort(rng.choice(np.arange(50.0, 280, 10), rng.integers(2, 5), replace=False))
    if len(points) == 4 and rng.random() < 0.6:
        points[2] = points[1]
    parts = [
        hn.Stream(
            name,
            start,
            end,
            duty=rng.uniform(5, 30) * (abs(end - start) or 40),
            kind="hot" if is_hot else "cold",
            film_coefficient=rng.choice([0.4, 1, 2]),
        )
        for start, end in pairwise((points[::-1] if is_hot else points - 15).tolist())
    ]
    return hn.Stream.join(name, parts)


def worn_plant(seed: int) -> tuple[hn.Design, hn.Costs]:
    """Return a plant that was designed for dear area and has since fouled, and today's costs."""
    rng = np.random.default_rng([seed, 38])
    streams = [_stream(f"H{i}", True, rng) for i in range(rng.integers(2, 4))]
    streams += [_stream(f"C{j}", False, rng) for j in range(rng.integers(2, 4))]
    utilities = [
        hn.Utility("Steam", "hot", 320, 320, 110, film_coefficient=3, cost_per="year"),
        hn.Utility("Water", "cold", 5, 15, 12, film_coefficient=1.5, cost_per="year"),
    ]
    problem = hn.Problem(streams, 10, utilities, name=f"worn-{seed}", heat_unit="kW")
    dear = hn.Costs(300, 2000, 1, shells=bool(rng.random() < 0.4))
    design = hn.design(problem, costs=dear, moves=600, workers=1, progress=False)
    paths, bypassed = dict(design.paths), set()
    for name, path in design.paths.items():
        at = int(rng.integers(len(path)))
        first = design.exchanger(path[at][0].exchangers[0])
        is_free = first.id not in bypassed and not design.has_utility(first)
        if len(path[at]) == 1 and is_free and rng.random() < 0.5:
            stage = [(0.8, (first.id,)), (0.2, ())]
            paths = _if_feasible(design, paths, {name: [*path[:at], stage, *path[at + 1 :]]})
            bypassed.add(first.id)
    with warnings.catch_warnings(action="ignore", category=hn.HensnbWarning):
        design = hn.Design(problem.replace(dt_min=2), design.exchangers, paths, dear)
        network = hn.read_network(_table_of(design, rng), problem)
    costs = hn.Costs(
        2000,
        rng.choice([40, 150]),
        rng.choice([0.8, 1]),
        yearly=True,
        shells=dear.shells,
        added_area=hn.Costs(fixed=rng.choice([0, 1000])),
        split=500 if rng.random() < 0.6 else None,
        repipe=1000 if rng.random() < 0.4 else None,
        cleaning=800 if rng.random() < 0.6 else None,
    )
    return network, costs


def _if_feasible(design: hn.Design, paths: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    """Return the paths with a bypass more, unless it leaves an approach under two degrees."""
    with warnings.catch_warnings(action="ignore", category=hn.HensnbWarning):
        try:
            hn.Design(design.problem.replace(dt_min=2), design.exchangers, paths | new)
        except hn.errors.VerificationError:
            return paths
    return paths | new


def _table_of(design: hn.Design, rng: np.random.Generator) -> list[dict[str, Any]]:
    """Return a design's exchangers as rows, most with more area than they would need if clean."""
    rows = {
        e.id: {"Tag": e.id, "Hot": e.hot, "Cold": e.cold, "Duty": e.load}
        | {"Area": (e.area or 0) * rng.choice([1, 1.3, 2])}
        | {"Shells": design.shells[e.id].number if design.shells else None}
        for e in design.exchangers
    }
    for stream in design.problem.streams:
        side = stream.kind.capitalize()
        for number, stage in enumerate(design.paths[stream.name], start=1):
            for letter, (share, tags) in zip("abcdefgh", stage, strict=False):
                for rank, tag in enumerate(tags, start=1):
                    rows[tag] |= {f"{side} order": f"{number}{letter}{rank}"}
                    rows[tag] |= {f"{side} share": share}
    return list(rows.values())


def _state(member: Any, heat: float, near: float) -> tuple[float, float]:
    """Return the temperature after some heat, and the film coefficient, in the segment ``near``."""
    start = 0.0
    for part in member.segments:
        if near <= start + part.duty or part is member.segments[-1]:
            slope = (part.t_target - part.t_supply) / part.duty
            return part.t_supply + slope * (heat - start), part.film_coefficient
        start += part.duty
    raise ValueError("A stream has at least one segment.")


def _correction(ratio: float, units: float) -> float:
    """Return Bowman's F of one 1-2 shell, from R and the counter-current transfer units."""
    if abs(ratio - 1) < 1e-9:
        effectiveness = units / (1 + units)
    else:
        decay = math.exp(min(-units * (1 - ratio), 500))
        effectiveness = (1 - decay) / (1 - ratio * decay)
    root = math.hypot(1, ratio)
    below = 2 - effectiveness * (1 + ratio + root)
    if below <= 0:
        return 0.0
    return units * root / math.log((2 - effectiveness * (1 + ratio - root)) / below)


def needed_area(unit: Unit, load: float, inlets: list[tuple[float, float]]) -> float:
    """Return the area for a load. ``inlets`` has each side's heat so far, and share of the flow."""
    members = unit.hot, unit.cold
    spans = [
        (0.0, 1.0) if isinstance(member, hn.Utility) else (start, start + load / share)
        for member, (start, share) in zip(members, inlets, strict=True)
    ]
    spans[1] = spans[1][::-1]  # both now run from the hot end
    cuts = {0.0, 1.0}
    for member, (start, end) in zip(members, spans, strict=True):
        borders = np.cumsum([part.duty for part in member.segments])[:-1]
        cuts |= {cut for cut in (borders - start) / (end - start) if 1e-7 < cut < 1 - 1e-7}
    zones = []
    for first, last in pairwise(sorted(cuts)):
        (hot_in, h_hot), (hot_out, _), (cold_out, h_cold), (cold_in, _) = (
            _state(member, a + cut * (b - a), a + (first + last) / 2 * (b - a))
            for member, (a, b) in zip(members, spans, strict=True)
            for cut in (first, last)
        )
        one, other = hot_in - cold_out, hot_out - cold_in
        if min(one, other) <= 0:
            return math.inf
        mean = one if math.isclose(one, other) else (one - other) / math.log(one / other)
        area = load * (last - first) * (1 / h_hot + 1 / h_cold) / mean / unit.cleanliness
        zones.append((area, (hot_in - hot_out) / mean, (cold_out - cold_in) / mean))
    if not unit.shells:
        return sum(area for area, _, _ in zones)
    # The zones in which both temperatures change are shared out evenly among the shells.
    each = sum(math.hypot(hot, cold) for _, hot, cold in zones if hot and cold) / unit.shells
    total = 0.0
    for area, hot, cold in zones:
        factor = _correction(cold / hot, each / math.hypot(1, cold / hot)) if hot and cold else 1
        total += area / factor if factor else math.inf
    return total


class BuiltPlant:
    """The equipment of a plant's table, to which a work list can be applied."""

    def __init__(self, network: hn.Design, hours: float) -> None:
        self.hours = hours
        assert network.existing
        self.problem = network.problem
        self.members: dict[str, Any] = {member.name: member for member in self.problem.members}
        self.paths: dict[str, Stages] = {
            name: [list(stage) for stage in path] for name, path in network.paths.items()
        }
        self.units = {
            e.id: Unit(
                self.members[e.hot], self.members[e.cold], e.load, e.area or 1e9, e.shells or 0
            )
            for e in network.existing.exchangers
        }
        for name, path in self.paths.items():
            for stage in (stage for stage in path if not stage[-1][1]):
                self.units[stage[0][1][0]].bypass = name, stage.pop()[0]
                stage[0] = 1.0, stage[0][1]
        self.cost_today = self.utility_cost({tag: u.load for tag, u in self.units.items()})
        inlets = self._inlets({tag: unit.load for tag, unit in self.units.items()})
        for tag, unit in self.units.items():
            if not unit.is_throttled:
                unit.cleanliness = needed_area(unit, unit.load, inlets[tag]) / unit.area

    def _inlets(self, loads: dict[str, float]) -> dict[str, list[tuple[float, float]]]:
        inlets = {tag: [(0.0, 1.0), (0.0, 1.0)] for tag in self.units}
        for name, path in self.paths.items():
            mixed = 0.0
            for stage in path:
                start = mixed
                for share, tags in stage:
                    heat = start
                    for tag in tags:
                        stream, round_it = self.units[tag].bypass
                        through = share * (1 - round_it if stream == name else 1)
                        inlets[tag][self.members[name].kind == "cold"] = heat, through
                        heat += loads[tag] / share
                        mixed += loads[tag]
        return inlets

    def apply(self, work: list[str], option: hn.Design) -> None:
        """Do what a work list says. Of the ``option``, only the order of its exchangers is used."""
        shares = {
            (name, tag): share
            for name, path in self.paths.items()
            for stage in path
            for share, tags in stage
            for tag in tags
        }
        for line in work:
            self._do(line, shares)
        assert set(self.units) == {e.id for e in option.exchangers}
        for name, path in option.paths.items():
            self.paths[name] = []
            for stage in path:
                branches = [tags for _, tags in stage if tags]
                own = [shares[name, tags[0]] if branches[1:] else 1.0 for tags in branches]
                assert math.isclose(sum(own), 1, abs_tol=1e-3), f"No line gives {name}'s shares."
                self.paths[name].append(list(zip(np.divide(own, sum(own)), branches, strict=True)))

    def _do(self, line: str, shares: dict[tuple[str, str], float]) -> None:
        units, members = self.units, self.members
        plain = re.sub(r" \([^)]*\)", "", line)
        shells = re.search(r"(\d+) (equal )?shell", line)
        if found := re.match(rf"Add (\w+) between (\w+) and (\w+), .* of {_NUMBER} \w+ and", plain):
            area = _value(re.findall(f"{_NUMBER} m²", line)[0])
            number = int(shells[1]) if shells else 0
            hot, cold, load = members[found[2]], members[found[3]], _value(found[4])
            units[found[1]] = Unit(hot, cold, load, area, number)
        elif found := re.match(rf"Add {_NUMBER} m² to the .* m² of (\w+)", line):
            units[found[2]].area += _value(found[1])
            units[found[2]].shells = int(shells[1]) if shells else units[found[2]].shells
        elif found := re.match(r"Move (\w+) to (\w+) and (\w+)", plain):
            units[found[1]] = replace(
                units[found[1]], hot=members[found[2]], cold=members[found[3]]
            )
        elif found := re.match(r"Clean (\w+)", line):
            units[found[1]].cleanliness = 1.0
        elif found := re.match(r"Take (.*) out of service", line):
            for tag in found[1].split(", "):
                del units[tag]
        elif found := re.match(r"(?:Split|Set the split of) (\w+)", line):
            for share, tags in re.findall(rf"{_NUMBER}% through ([\w ]+)", line):
                shares |= {(found[1], tag): _value(share) / 100 for tag in tags.split(" and ")}
        elif found := re.match(r"Close the bypass of (\w+) round (\w+)", line):
            units[found[2]].bypass = "", 0.0
        elif found := re.match(rf"\w+ \w+ bypass of (\w+) round (\w+)\D*{_NUMBER}%", line):
            units[found[2]].bypass = found[1], _value(found[3]) / 100
        elif line.startswith("Set the heaters and coolers"):
            for tag, load in re.findall(rf"(\w+) to {_NUMBER} \w+", line):
                units[tag].load = _value(load)
        elif not line.startswith("Close the branch"):
            raise ValueError(f"The judge cannot follow {line!r}.")

    def _carried(self, loads: dict[str, float]) -> dict[str, float]:
        """Return each load, if the others are these. A stream's last heater holds its target."""
        inlets = self._inlets(loads)
        wanted = {tag: u.load if u.is_throttled else 1e5 for tag, u in self.units.items()}
        for name, path in self.paths.items():
            tags = [tag for stage in path for _, own in stage for tag in own]
            for last in [tag for tag in tags if self.units[tag].is_throttled][-1:]:
                others = sum(loads[tag] for tag in tags if tag != last)
                wanted[last] = max(self.members[name].duty - others, 0.0)
        return {tag: _capacity(unit, inlets[tag], wanted[tag]) for tag, unit in self.units.items()}

    def rate(self) -> dict[str, float]:
        """Return the loads of the steady state."""
        tags = list(self.units)

        def residual(loads: np.ndarray) -> np.ndarray:
            carried = self._carried(dict(zip(tags, loads.tolist(), strict=True)))
            return np.array(list(carried.values())) - loads

        loads = np.array([unit.load for unit in self.units.values()])
        for _ in range(30):
            for _ in range(10):
                loads = loads + 0.5 * residual(loads)
            found = optimize.root(residual, loads, options={"eps": 1e-12}).x
            if np.abs(residual(found)).max() < 1e-4:
                return dict(zip(tags, found.tolist(), strict=True))
        raise RuntimeError("The judge's rating does not settle.")

    def utility_cost(self, loads: dict[str, float]) -> float:
        return sum(
            loads[tag] * member.cost * (self.hours if member.cost_per == "hour" else 1)
            for tag, unit in self.units.items()
            for member in (unit.hot, unit.cold)
            if isinstance(member, hn.Utility)
        )

    def worst_miss(self, loads: dict[str, float]) -> float:
        """Return the greatest share of its duty by which a stream misses its target."""
        return max(
            abs(
                sum(loads[tag] for tag, u in self.units.items() if s in (u.hot, u.cold)) / s.duty
                - 1
            )
            for s in self.problem.streams
        )


def _value(text: str) -> float:
    return float(text.replace(",", "").rstrip("."))


def _capacity(unit: Unit, inlets: list[tuple[float, float]], wanted: float) -> float:
    """Return the load that takes all of an exchanger's area, or the ``wanted`` one if less."""

    def spare(load: float) -> float:
        return unit.area / (unit.area + needed_area(unit, load, inlets)) - 0.5

    if wanted < 1e-6 or spare(1e-6) <= 0:
        return 0.0
    return wanted if spare(wanted) >= 0 else float(optimize.brentq(spare, 1e-6, wanted, xtol=1e-11))


def judged(network: hn.Design, option: hn.Design) -> tuple[float, float]:
    """Return an option's saving as built, and the worst share by which a stream misses its duty."""
    plant = BuiltPlant(network, option.costs.hours or 0)
    plant.apply(option.work, option)
    loads = plant.rate()
    return plant.cost_today - plant.utility_cost(loads), plant.worst_miss(loads)
