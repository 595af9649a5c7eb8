"""The first network of a large plant is small, meets the targets, and keeps the plant's rules."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import hensnb as hn
from benchmarks.plants import hard_plant
from hensnb.instances.generators import pinched_problem, random_problem
from hensnb.synthesis.initial import ticked_off
from hensnb.synthesis.plant import Plant
from tests.synthesis.outside import check, check_limits


def first_network(problem):
    targets = hn.targets(problem)
    problem = problem.replace(utilities=targets.utilities)
    plant = Plant.of(problem, targets)
    start = ticked_off(plant, targets, 0, lambda: True)
    return plant.as_design(start.layout, hn.Costs()), targets


def plant_with_every_feature(seed, size=25):
    """Return streams with segments, latent heats, contributions and rules on matches."""
    rng = np.random.default_rng(seed)

    def stream(name, kind):
        ends = np.sort(rng.choice(np.arange(45, 300), rng.integers(2, 4), replace=False)).tolist()
        if rng.random() < 0.15:
            ends = [ends[0], *ends]
        ends = ends[::-1] if kind == "hot" else ends
        own = float(rng.choice([2, 12])) if rng.random() < 0.2 else None
        parts = [
            hn.Stream(name, a, b, duty=rng.uniform(50, 900), kind=kind, dt_contribution=own)
            for a, b in zip(ends, ends[1:], strict=False)
        ]
        return hn.Stream.join(name, parts)

    streams = [stream(f"{kind}{at}", kind) for kind in ("hot", "cold") for at in range(size)]
    utilities = [
        hn.Utility("Oil", "hot", 350, 350, 100),
        hn.Utility("Steam", "hot", 170, 170, 50),
        hn.Utility("Water", "cold", 10, 10, 10),
    ]
    pairs = [(f"hot{i}", f"cold{j}") for i, j in rng.integers(size, size=(10, 2))]
    return hn.Problem(streams, 10, utilities, forbidden=sorted(set(pairs)))


@pytest.mark.parametrize("seed", range(6))
def test_the_first_network_meets_the_targets_and_the_rules(seed):
    problem = plant_with_every_feature(seed)
    design, targets = first_network(problem)
    check(design, problem)
    check_limits(design)
    assert design.utility_loads == pytest.approx(targets.loads, abs=1e-2)
    assert not {(e.hot, e.cold) for e in design.exchangers} & set(problem.forbidden)


@pytest.mark.parametrize("generator", [random_problem, pinched_problem])
def test_the_first_network_has_few_exchangers(generator):
    """A branch for each partner in each interval gives more than ten for each stream."""
    problem = generator(40, 40, seed=5).replace(convention="physical")
    design, _ = first_network(problem)
    check(design, problem)
    assert design.energy_penalty == 0 and design.count < 3 * 80


def test_streams_are_aligned_where_no_whole_one_can_be_ticked_off():
    """The ticks bring this plant's curves close in two places. An LP for the rest gives 417."""
    design, _ = first_network(plant_with_every_feature(4))
    assert design.count < 300


def test_one_exchanger_serves_all_the_segments_of_a_stream():
    """Forty vapours cool, condense and cool again, far above the five streams that they heat."""
    streams = [hn.Stream(f"C{at}", 20, 120 + at, cp=40) for at in range(5)]
    for at in range(40):
        ends = [300 + at, 260 + at, 260 + at, 200 + at]
        parts = [hn.Stream("H", *pair, duty=100 + at, kind="hot") for pair in pairwise(ends)]
        streams.append(hn.Stream.join(f"H{at}", parts))
    problem = hn.Problem(streams, 10)
    design, _ = first_network(problem)
    check(design, problem)
    assert design.count < 60  # a tree has 45, and one exchanger for each segment would make 120


@pytest.mark.parametrize("name", ["site-60-0", "site-70-0", "site-80-0"])
def test_a_site_with_two_steam_levels_starts_at_its_targets_with_few_exchangers(name):
    problem = hard_plant(name)
    design, targets = first_network(problem)
    check(design, problem)
    assert design.utility_loads == pytest.approx(targets.loads, abs=1e-2)
    assert design.count < 3 * len(problem.streams)


def test_a_required_match_is_made_and_a_soft_stream_may_vent():
    problem = random_problem(25, 25, seed=2).replace(convention="physical")
    hot, cold = ([s for s in problem.streams if s.kind == kind] for kind in ("hot", "cold"))
    pair = max(hot, key=lambda s: s.t_supply).name, min(cold, key=lambda s: s.t_supply).name
    flue = hn.Stream("Flue gas", 90, 30, cp=500, soft=True)
    problem = replace(problem, streams=[*problem.streams, flue], required=[pair])
    design, targets = first_network(problem)
    assert pair in {(e.hot, e.cold) for e in design.exchangers}
    assert [end.stream.name for end in design.vented] == ["Flue gas"]
    assert design.utility_loads == pytest.approx(targets.loads, abs=1e-2)


def test_a_large_design_falls_back_on_the_lp_where_the_rule_cannot_reach_the_targets(monkeypatch):
    monkeypatch.setattr("hensnb.synthesis.objectives.ticked_off", lambda *_: None)
    problem = random_problem(21, 21, seed=1).replace(convention="physical")
    design = hn.design(problem, moves=500, workers=1)
    check(design, problem)
    assert design.energy_penalty == 0


def test_the_limit_counts_process_streams():
    problem = random_problem(250, 250).replace(convention="physical")
    assert Plant.of(problem).streams == 500
    extra = hn.Stream("One more", 90, 30, cp=1)
    with pytest.raises(hn.errors.LimitError, match="501 streams to design for"):
        Plant.of(problem.replace(streams=[*problem.streams, extra]))
