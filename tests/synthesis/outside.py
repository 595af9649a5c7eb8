"""Check a design as an outside script would: from its JSON and the stream table, by sampling."""

import json

import numpy as np
import pytest

import hensnb as hn
from hensnb.io.design_file import summary

ALONG = (np.arange(4000) + 0.5) / 4000


def state(member, heat):
    """Return the temperature and the segment's number after some heat, going on past the target."""
    parts = member.segments
    borders = np.cumsum([0, *(part.duty for part in parts)])
    at = np.clip(np.searchsorted(borders, heat) - 1, 0, len(parts) - 1)
    start, end, duty = np.array([(p.t_supply, p.t_target, p.duty) for p in parts])[at].T
    return start + (end - start) * (heat - borders[at]) / duty, at


def glide_used(utility, exchanger, served, half, is_installed):
    """Return the share of its glide that a utility uses, and check that it can go no further."""
    whole = utility.t_target - utility.t_supply
    if not whole:
        return 1
    part = (exchanger[f"{utility.kind}_out"] - utility.t_supply) / whole
    least = utility.min_glide or abs(whole) * (0.1 if utility.loop else 0.001)
    assert least / abs(whole) - 1e-9 <= part <= 1 + 1e-9
    if part < 1 - 1e-9 and not is_installed:
        stream, inlet, outlet = served
        degrees, at = state(stream, outlet + ALONG * (inlet - outlet))
        gap = abs(utility.t_supply + ALONG * part * whole - degrees)
        own = [half if s.dt_contribution is None else s.dt_contribution for s in stream.segments]
        gap -= half if utility.dt_contribution is None else utility.dt_contribution
        assert (gap - np.array(own)[at]).min() < 0.3
    return part


def check(design, problem, least=None):
    document = json.loads(json.dumps(summary(design)))
    exchangers = {e["id"]: e for e in document["exchangers"]}
    sides = {}
    for stream in problem.streams:
        passed = 0
        for stage in document["paths"][stream.name]:
            assert sum(branch["share"] for branch in stage) == pytest.approx(1)
            start = passed
            for branch in stage:
                at = start
                for tag in branch["exchangers"]:
                    load = exchangers[tag]["load"]
                    assert exchangers[tag][stream.kind] == stream.name and load > 0
                    sides[tag, stream.kind] = stream, at, at + load / branch["share"]
                    at, passed = at + load / branch["share"], passed + load
        if not (stream.soft and passed < stream.duty):
            assert passed == pytest.approx(stream.duty, rel=1e-7)
    half = (problem.dt_min if least is None else least) / 2
    for utility, use in zip(design.problem.utilities, document["utilities"], strict=True):
        paid = 0
        for tag, e in exchangers.items():
            if e[utility.kind] == utility.name:
                served = sides[tag, "cold" if utility.kind == "hot" else "hot"]
                part = glide_used(utility, e, served, half, tag in design.today)
                sides[tag, utility.kind] = utility, 0, part
                paid += e["load"] if utility.loop or utility.cost < 0 else e["load"] / part
        assert (
            use["paid"] == pytest.approx(paid) and paid <= (utility.max_load or np.inf) * 1.000001
        )

    for tag, e in exchangers.items():
        assert (e["hot"], e["cold"]) not in problem.forbidden
        temperatures, needed, resistance = [], 0, 0
        for kind, along in (("hot", ALONG), ("cold", 1 - ALONG)):
            member, inlet, outlet = sides[tag, kind]
            ends = state(member, np.array([inlet, outlet]))[0]
            assert (e[f"{kind}_in"], e[f"{kind}_out"]) == pytest.approx(ends, abs=1e-5)
            degrees, at = state(member, inlet + along * (outlet - inlet))
            temperatures.append(degrees)
            own = [
                half if s.dt_contribution is None else s.dt_contribution for s in member.segments
            ]
            needed = needed + np.array(own)[at]
            films = np.array([s.film_coefficient for s in member.segments], dtype=float)
            resistance = resistance + 1 / films[at]
        gap = temperatures[0] - temperatures[1]
        assert (gap >= needed - 1e-5).all() and gap.min() >= e["approach"] - 1e-5
        is_cooler = isinstance(sides[tag, "cold"][0], hn.Utility)
        if e["area"] is not None:
            own_u = is_cooler and design.costs.coolers and design.costs.coolers.u
            area = e["load"] * np.mean((1 / own_u if own_u else resistance) / gap)
            if design.costs.u:
                area = e["load"] * np.mean(1 / design.costs.u / gap)
            if tag in design.today and tag not in design.cleaned:
                area /= design.today[tag].equipment.surface.cleanliness
            assert e["area"] * (e.get("correction") or 1) == pytest.approx(area, rel=0.01)
    assert set(problem.required) <= {(e["hot"], e["cold"]) for e in exchangers.values()}


def check_limits(design, min_load=None, min_share=None, overshoot=False, splits=True):
    """Check the practical limits and the shells, from the JSON alone."""
    document = json.loads(json.dumps(summary(design)))
    for e in document["exchangers"]:
        assert e["load"] >= 0.999999 * (min_load or 0)
        if design.costs.shells:
            assert (design.costs.min_correction or 0.8) <= e["correction"] + 1e-12 <= 1.000001
            assert e["area"] / e["shells"] <= (design.costs.max_shell_area or np.inf)
    for stream in design.problem.streams:
        for stage in document["paths"][stream.name]:
            assert len(stage) <= ((stream.max_branches or np.inf) if splits else 1)
            assert min(branch["share"] for branch in stage) >= 0.999999 * (min_share or 0)
        low, high = (-np.inf, np.inf) if overshoot else sorted((stream.t_supply, stream.t_target))
        low = low if stream.min_temperature is None else stream.min_temperature
        high = high if stream.max_temperature is None else stream.max_temperature
        for e in document["exchangers"]:
            if e[stream.kind] == stream.name:
                assert low - 1e-5 <= e[f"{stream.kind}_out"] <= high + 1e-5
