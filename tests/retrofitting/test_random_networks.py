"""Properties of every function, on seeded networks with segments, splits, rules and limits."""

import json
import os
import warnings
from dataclasses import replace

import numpy as np
import pytest

import hensnb as hn
from benchmarks.as_built import judged, worn_plant
from hensnb.errors import InfeasibleError
from hensnb.io.design_file import from_document, to_document
from hensnb.synthesis.paths import positions_on
from tests.retrofitting.plants import random_network
from tests.synthesis.outside import check

pytestmark = pytest.mark.filterwarnings("ignore::hensnb.HensnbWarning")
SEEDS = range(int(os.environ.get("HENSNB_EXAMPLES", 40)))


@pytest.fixture(params=SEEDS)
def case(request):
    """A network, its limits and a random generator. A seed with no network gives way to another."""
    found = next(filter(None, (random_network(request.param + 1000 * n) for n in range(20))))
    return *found, np.random.default_rng(request.param)


def check_from_outside(design):
    """Check the balances and the areas by sampling, and each approach against its own least one."""
    problem = design.problem
    if not any(present.shortfall for present in design.today.values()):
        check(design, problem)
        return
    streams = [
        s.with_segments([replace(part, dt_contribution=None) for part in s.segments])
        for s in problem.streams
    ]
    utilities = [replace(u, dt_contribution=None) for u in problem.utilities]
    relaxed = problem.replace(streams=streams, utilities=utilities, dt_min=0)
    check(
        hn.Design(relaxed, design.exchangers, design.paths, design.costs, objective="cost"), relaxed
    )
    if all(part.dt_contribution is None for m in problem.members for part in m.segments):
        for e in design.exchangers:
            today = design.today[e.id].exchanger.approach if e.id in design.today else 10
            assert e.approach >= min(today, 10) - 1e-5


def test_the_crossings_of_each_pinch_add_up_to_the_excess_heating(case):
    network, *_ = case
    audit = hn.audit(network)
    excess = network.hot_utility - hn.targets(network.problem).hot_utility
    assert audit.pinches
    for pinch in audit.pinches:
        total = sum(crossing.heat for crossing in audit.crossings if crossing.pinch == pinch)
        assert total == pytest.approx(excess, abs=1e-3)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])
def test_a_design_that_was_written_reads_back_as_the_same_network(case, suffix, tmp_path):
    network, *_ = case
    write = hn.save_design if suffix == ".json" else hn.export
    read = hn.read_network(write(network, tmp_path / f"network{suffix}"), network.problem)
    for one, other in zip(read.exchangers, network.exchangers, strict=True):
        assert one[:3] == other[:3]
        assert one[3:9] == pytest.approx(other[3:9], rel=1e-6, abs=1e-5)
        assert read.today[one.id].installed_area == pytest.approx(network.today[one.id].free_area)


def test_the_temperatures_alone_give_the_order_and_the_shares(case):
    network, *_ = case
    columns = ["id", "hot", "cold", "load", "hot_in", "hot_out", "cold_in", "cold_out"]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read = hn.read_network(network.to_frame()[columns][::-1], network.problem)
    if any("Check the row" in str(warning.message) for warning in caught):
        # Temperatures cannot show a branch that lies wholly within a latent heat.
        parts = [part for stream in network.problem.streams for part in stream.segments]
        assert network.splits and any(part.t_supply == part.t_target for part in parts)
        return
    for other in network.exchangers:
        assert read.exchanger(other.id)[3:8] == pytest.approx(other[3:8], rel=1e-6, abs=1e-4)


def test_a_rating_at_its_own_conditions_gives_the_network_back(case):
    network, *_ = case
    (rated,) = hn.rate(network)
    assert not rated.missed_targets
    for one, other in zip(rated.exchangers, network.exchangers, strict=True):
        assert (one.load, *one[5:9]) == pytest.approx(other[3:8], rel=1e-6, abs=1e-5)


def test_a_rating_keeps_every_balance_and_crosses_nowhere(case):
    network, _, rng = case
    flows = {s.name: {"flow": rng.choice([0, 0.5, 0.9, 1.1, 2])} for s in network.problem.streams}
    flows[network.problem.streams[0].name] = {"flow": 1.3}
    (rated,) = hn.rate(network, flows)
    missed = {miss.stream: miss.heat for miss in rated.missed_targets}
    for stream in network.problem.streams:
        exchanged = sum(e.load for e in rated.exchangers if getattr(e, stream.kind) == stream.name)
        lack = flows[stream.name]["flow"] * stream.duty - exchanged
        if not (stream.soft and lack > 0):
            assert lack == pytest.approx(missed.get(stream.name, 0), abs=1e-5 * stream.duty)
    for e in (e for e in rated.exchangers if e.load > 1e-6):
        assert min(e.hot_in - e.cold_out, e.hot_out - e.cold_in) > -1e-6


def test_each_edit_passes_the_check_or_names_what_prevents_it(case):
    network, _, rng = case
    problem = network.problem
    chosen = network.exchangers[rng.integers(network.count)]
    load = chosen.load * rng.uniform(0.5, 1.2)
    hot, cold = (str(rng.choice(problem.names(kind))) for kind in ("hot", "cold"))
    places = {}
    for kind, name in (("hot", hot), ("cold", cold)):
        if tags := list(positions_on(network.paths.get(name, ()))):
            word = rng.choice(["after", "before", "parallel to"])
            places[f"{kind}_place"] = f"{word} {rng.choice(tags)}"
    edits = [
        (lambda: hn.remove_exchanger(network, chosen.id), lambda d: chosen.id in d.idle),
        (
            lambda: hn.set_load(network, chosen.id, load),
            lambda d: d.exchanger(chosen.id).load == pytest.approx(load),
        ),
        (
            lambda: hn.add_exchanger(network, hot, cold, 10, **places),
            lambda d: d.exchanger("N1")[1:4] == (hot, cold, pytest.approx(10)),
        ),
        (
            lambda: hn.optimise_loads(network),
            lambda d: (
                d.total_annual_cost <= network.total_annual_cost
                and all(change.kind == "enlarged exchanger" for change in d.changes)
            ),
        ),
    ]
    for name, path in network.paths.items():
        for stage in (stage for stage in path if len(stage) > 1):
            order = [tag for branch in stage for tag in branch.exchangers]
            edits.append(
                (
                    lambda name=name, order=order: hn.undo_split(network, name, order),
                    lambda d: d.splits < network.splits,
                )
            )
    names = [repr(member.name) for member in problem.members]
    for edit, is_done in edits:
        try:
            design, table = edit()
        except InfeasibleError as error:
            reason = str(error).partition(": ")[2]
            assert any(word in reason for word in (*names, "forbidden", "both are utilities"))
            continue
        assert is_done(design)
        check_from_outside(design)
        assert table.loc["heating", "change"] == pytest.approx(
            design.hot_utility - network.hot_utility, abs=1e-4
        )


def test_each_retrofit_passes_the_check_and_keeps_its_rules(case):
    network, limits, rng = case
    costs = replace(
        network.costs,
        fixed=500,
        area=40,
        interest=0,
        years=1,
        cleaning=100 if rng.random() < 0.5 else None,
        repipe=200 if rng.random() < 0.6 else None,
        added_area=hn.Costs(fixed=0) if rng.random() < 0.5 else None,
    )
    keep = [e.id for e in network.exchangers if rng.random() < 0.15]
    budget = float(rng.uniform(500, 5000)) if rng.random() < 0.3 else None
    payback = float(rng.uniform(0.05, 0.5)) if rng.random() < 0.3 else None
    options = hn.retrofit(
        network, 2, costs=costs, keep=keep, budget=budget, max_payback=payback, moves=1500,
        workers=1, count_area=bool(rng.random() < 0.5), **limits,
    )  # fmt: skip
    before = network.utility_cost
    for most, option in enumerate(options):
        check_from_outside(option)
        assert len(option.changes) <= most and option.total_annual_cost <= before + 1e-6
        before = option.total_annual_cost
        assert option.investment <= (budget or np.inf) * 1.00001
        assert option.investment <= (payback or np.inf) * 1.00001 * max(option.saving, 1e-9)
        assert (costs.repipe or not option.moved) and (costs.cleaning or not option.cleaned)
        may_split = limits["splits"] and costs.split is not None
        assert may_split or all(change.kind != "new split" for change in option.changes)
        for tag in keep:
            assert option.added_areas[tag] == 0 and tag not in (*option.moved, *option.cleaned)
        is_left_out = any("rated as built" in note for note in option.notes)
        if len(option.trace) > 1 and option.saving and not is_left_out:
            # The search's own cost is the design's.
            assert option.trace[-2].cost == pytest.approx(option.total_annual_cost, rel=0.01, abs=5)
    again = from_document(json.loads(json.dumps(to_document(options[2]))), "file")
    assert (again.changes, again.investment) == (options[2].changes, options[2].investment)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_work_list_alone_gives_the_promised_saving(seed):
    network, costs = worn_plant(seed)
    options = hn.retrofit(network, 2, costs=costs, count_area=seed % 3 > 0, moves=1000, workers=1)
    for option in options:
        saving, miss = judged(network, option)
        assert saving == pytest.approx(option.saving, rel=1e-3, abs=1) and miss < 1e-3
        assert hn.rate(option)[0].utility_cost == pytest.approx(option.utility_cost, rel=1e-5)


def test_a_search_that_goes_on_from_a_network_ends_no_worse(case):
    network, limits, _ = case
    if any(present.shortfall for present in network.today.values()):  # it may have no new design
        network = hn.read_network(network, network.problem.replace(dt_min=3))
    start = hn.design(network, "cost", moves=300, workers=1, **limits)
    check(start, start.problem)
    further = hn.design(start, moves=300, workers=1, seed=1)
    assert (further.objective, further.limits) == ("cost", start.limits)
    assert further.total_annual_cost <= start.total_annual_cost * (1 + 1e-3)


def test_a_network_that_fails_as_built_is_never_an_option(monkeypatch):
    network, costs = next(
        (network, costs)
        for network, costs in map(worn_plant, range(20))
        if hn.retrofit(network, 1, costs=costs, moves=300, workers=1)[1].changes
    )
    monkeypatch.setattr("hensnb.retrofitting.retrofit._AS_PROMISED", -1.0)
    option = hn.retrofit(network, 1, costs=costs, moves=300, workers=1)[1]
    assert not option.changes and not option.saving and "rated as built" in option.notes[-1]
