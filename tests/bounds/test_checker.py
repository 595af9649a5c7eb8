"""Honest certificates are accepted, and none is for a claim that brute force refutes."""

import ast
import bz2
import gzip
import json
import random
import shutil
import subprocess
import sys
from contextlib import suppress
from itertools import combinations
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import hensnb as hn
from hensnb.bounds import checker
from hensnb.bounds.sections import best_bound, sections
from hensnb.cli import main
from hensnb.io.solution_file import to_document
from hensnb.matching.branch_and_cut import BranchAndCut, Verdict, root_fits
from hensnb.runtime.resources import DATA
from tests.judge import fewest, hard_instance
from tests.support import KINDS, SAMPLES, feasible_sets, random_instance

pytestmark = pytest.mark.filterwarnings("ignore:.*reported by the solver and is not certified")
SAMPLED_OBJECTIVES = ["matches", pytest.param("units", marks=pytest.mark.slow)]
REPEATABLE = {"workers": 1, "moves": 50_000, "progress": False}


def lines_in(path):
    return [json.loads(line) for line in gzip.decompress(path.read_bytes()).splitlines()]


def write(path, lines):
    path.write_bytes(gzip.compress("".join(json.dumps(line) + "\n" for line in lines).encode()))
    return path


def verdict(solution, path):
    heats = solution.instance.supply.tolist(), solution.instance.demand.tolist()
    rules = solution.instance.forbidden, solution.instance.required
    return checker.check(*heats, to_document(solution), path, *rules)


def arguments_in(path):
    lines = lines_in(path)[1:]
    return {line["by"] if isinstance(line, dict) else line[0] for line in lines}


@pytest.mark.parametrize("objective", SAMPLED_OBJECTIVES)
def test_honest_certificates_prove_what_was_found_and_no_more_than_is_true(objective, tmp_path):
    path, seen = tmp_path / "proof.gz", set()
    for seed in range(120 if objective == "matches" else 60):
        instance = hard_instance(seed)
        try:
            solution = hn.solve(
                instance, objective=objective, certificate=path, **REPEATABLE | {"moves": 3000}
            )
        except hn.errors.InfeasibleError:
            continue
        found = verdict(solution, path)
        assert found[objective] == solution.count, instance.name
        assert found["lower_bound"] <= fewest(instance, objective, 2), instance.name
        assert instance.required or found["lower_bound"] >= solution.lower_bound, instance.name
        seen |= arguments_in(path)
    assert seen >= {"blocks", "tree", "streams" if objective == "units" else "degrees"}


@pytest.mark.parametrize("objective", ["matches", "units"])
def test_larger_trees_with_rules_are_accepted(objective, tmp_path):
    path, seen = tmp_path / "proof.gz", set()
    for seed in range(6):
        instance = hn.load(f"pinched-7x7-{seed}")
        first = hn.solve(instance, "ss").pairs
        unused = [pair for pair in np.ndindex(instance.n, instance.m) if pair not in first]
        instance = instance.replace(forbidden=unused[: seed % 3], required=first[: seed % 2])
        solution = hn.solve(instance, objective=objective, certificate=path, **REPEATABLE)
        assert verdict(solution, path)["lower_bound"] == solution.lower_bound, instance.name
        seen |= arguments_in(path)
    assert seen >= {"cut", "degree", "partition", "merged", "branch", "leaf"}


@pytest.mark.parametrize("kind", ["cut", "merged"])
def test_a_row_from_any_origin_holds_for_every_feasible_network(kind):
    rng, tight = np.random.default_rng(0), 0
    for seed in range(100):
        instance = random_instance(seed, KINDS[seed % len(KINDS)], most=3)
        y = np.array([instance.mask(pairs).ravel() for pairs in feasible_sets(instance)])
        exact = checker.ExactInstance(instance.supply.tolist(), instance.demand.tolist())
        scope, size = checker.Scope(exact, slice(0, instance.k), False), instance.n + instance.m
        for _ in range(40):
            run = sorted(rng.choice(exact.closed, 2, replace=False).tolist())
            details = rng.integers([7, 16]).tolist() if kind == "cut" else run
            origin = rng.integers(instance.k + 1 if kind == "cut" else size, size=size).tolist()
            with suppress(checker.Rejected):
                least = (y @ checker.derived_row(scope, kind, details, origin)).min()
                assert least >= checker.COEFFICIENT, (seed, details, origin)
                tight += least < 1.001 * checker.COEFFICIENT
    assert tight > 100


def damaged(lines, rng):
    """Return the lines with a higher claim, and with a few numbers or lines changed at random."""
    lines = json.loads(json.dumps(lines))
    lines[0]["lower_bound"] += 1
    claims = [line for line in lines[1:] if isinstance(line, dict)]
    rng.choice(claims)["bound"] += 1

    def numbers(item):
        for key, value in item.items() if isinstance(item, dict) else enumerate(item):
            if isinstance(value, dict | list):
                yield from numbers(value)
            elif isinstance(value, int):
                yield item, key

    for _ in range(rng.randrange(4)):
        at, action = rng.randrange(1, len(lines)), rng.random()
        if action < 0.15 and lines[2:]:
            del lines[at]
        elif action < 0.3:
            lines.insert(at, rng.choice(lines[1:]))
        elif action < 0.4 and isinstance(lines[at], dict):
            lines[at]["forced"] = [*lines[at]["forced"], rng.randrange(6)]
        else:
            item, key = rng.choice(list(numbers(lines[at])))
            value = item[key]
            item[key] = rng.choice(
                [0, value + 1, value - 1, 2 * value, value // 2, rng.randrange(9), -value]
            )
    return lines


@pytest.mark.parametrize("objective", SAMPLED_OBJECTIVES)
def test_no_damaged_certificate_is_accepted_for_a_false_claim(objective, tmp_path):
    rng, path, false, accepted = random.Random(0), tmp_path / "proof.gz", 0, 0
    for seed in range(60):
        instance = (
            hard_instance(seed) if seed % 2 and seed < 58 else hn.load(f"integer-4x3x3-{seed}")
        )
        if (least := fewest(instance, objective, 2)) is None or fewest(
            instance, objective, 0.02
        ) is None:
            continue
        solution = hn.solve(
            instance, objective=objective, certificate=path, **REPEATABLE | {"moves": 3000}
        )
        document, honest = to_document(solution), lines_in(path)
        heats = instance.supply.tolist(), instance.demand.tolist()
        rules = instance.forbidden, instance.required
        for attempt in range(25):
            lines = damaged(honest, rng)
            lines[0]["lower_bound"] *= attempt % 5 > 0  # so that only the claims stand in the way
            false += lines[0]["lower_bound"] > least
            try:
                proved = checker.check(*heats, document, write(path, lines), *rules)["lower_bound"]
            except checker.Rejected:
                continue
            accepted += 1
            assert proved <= least, (instance.name, lines)
    assert false > 500 and accepted > 0


@pytest.mark.parametrize("size", range(1, 10))
def test_meeting_in_the_middle_meets_each_subset_once(size):
    for listed in range(0, size + 2, 2):
        sums = [
            a + b
            for left, right in checker.halves([1 << v for v in range(size)], listed)
            for a in left
            for b in right
        ]
        streams = range(listed >= size, size)
        sizes = range(listed < size, min(listed, size) + 1)
        assert sorted(sums) == sorted(
            sum(1 << v for v in c) for s in sizes for c in combinations(streams, s)
        )


@pytest.fixture(scope="module")
def proved(tmp_path_factory):
    """A folder with an instance, its network and a proof by a tree with branches."""
    folder = tmp_path_factory.mktemp("proof")
    instance = hn.load("pinched-5x5-7")
    hn.export(instance, folder / "instance.dat")
    solution = hn.solve(instance, certificate=folder / "proof.gz", **REPEATABLE)
    hn.save_solution(solution, folder / "network.json")
    assert solution.optimal and "branch" in arguments_in(folder / "proof.gz")
    return folder, solution


def first(lines, kind):
    return next(line for line in lines if isinstance(line, list) and line[0] == kind)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda lines: first(lines, "leaf")[2].__setitem__(0, 0.5), "float"),
        (lambda lines: first(lines, "leaf")[2].__setitem__(0, float("nan")), "float"),
        (lambda lines: first(lines, "leaf")[2].__setitem__(0, True), "whole numbers"),
        (lambda lines: first(lines, "leaf")[2].__setitem__(0, -1), "out of range"),
        (lambda lines: first(lines, "leaf")[2].__setitem__(slice(2), [2**39] * 2), "too large"),
        (lambda lines: first(lines, "leaf")[1].__setitem__(0, 9999), "never given"),
        (lambda lines: first(lines, "cut")[2].__setitem__(0, 10**6), "out of range"),
        (lambda lines: first(lines, "cut")[1].__setitem__(2, 16), "16 sixteenths"),
        (lambda lines: first(lines, "branch").__setitem__(1, -2), "out of range"),
        (lambda lines: lines.pop(), "a branch is missing"),
        (lambda lines: lines.append(lines[-1]), "unreadable"),
        (lambda lines: lines[0].update(version=2), "version 1 only"),
        (lambda lines: lines[0].update(lower_bound=99), "claims a bound of 99"),
        (lambda lines: lines[0]["heats"].__setitem__(0, 5), "other heats"),
        (lambda lines: lines[1].update(forced=[0]), "not required"),
        (lambda lines: lines[1].update(sections=[{"run": [0, 1]}]), "from one pinch"),
    ],
)
def test_each_kind_of_fault_is_named(proved, tmp_path, change, message):
    lines = lines_in(proved[0] / "proof.gz")
    change(lines)
    with pytest.raises(checker.Rejected, match=message):
        verdict(proved[1], write(tmp_path / "forged.gz", lines))


def test_a_cut_off_file_and_an_archive_past_the_limit_are_rejected(proved, tmp_path):
    honest, path = (proved[0] / "proof.gz").read_bytes(), tmp_path / "bad.gz"
    header = gzip.compress(gzip.decompress(honest).partition(b"\n")[0] + b"\n")
    padded = json.dumps(
        {"subnetwork": None, "forced": [], "sections": [], "bound": 1, "by": "streams"}
    )
    for content, message in [
        (honest[: len(honest) // 2], "cut off"),
        (honest[:-4], "cut off"),
        (b"", "ends too soon"),
        (b"plain text", "unreadable"),
        (gzip.compress(b"[" * 100_000 + b"\n"), "unreadable"),
        (gzip.compress(b"0" * 2**20) * 1000, "limit of 8 MiB"),
        (header + gzip.compress(f"{padded:1000000}\n".encode()) * 1000, "unpacks past the limit"),
    ]:
        path.write_bytes(content)
        with pytest.raises(checker.Rejected, match=message):
            verdict(proved[1], path)


def test_the_checker_runs_alone_and_checks_the_network_too(proved, tmp_path):
    folder, solution = proved
    script = shutil.copy(checker.__file__, tmp_path)
    nodes = list(ast.walk(ast.parse(Path(script).read_text("utf-8"))))
    modules = [a.name for node in nodes if isinstance(node, ast.Import) for a in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {name.partition(".")[0] for name in modules} <= sys.stdlib_module_names

    def run(network):
        files = [folder / "instance.dat", network, folder / "proof.gz"]
        return subprocess.run(
            [sys.executable, "-I", "-S", script, *files], capture_output=True, text=True
        )

    found = json.loads(run(folder / "network.json").stdout)
    assert (found["matches"], found["lower_bound"], found["optimal"]) == (
        solution.matches,
        solution.matches,
        True,
    )
    document = to_document(solution)
    document["pairs"].pop()
    (tmp_path / "short.json").write_text(json.dumps(document))
    short = run(tmp_path / "short.json")
    assert (short.returncode, short.stdout) == (2, "") and "a demand is not met" in short.stderr


def test_the_commands_keep_their_contract(tmp_path, capsys):
    network, proof = str(tmp_path / "n.json"), str(tmp_path / "p.gz")
    ruled = ["example-plant", "--forbid", "Reactor effluent", "Dryer air"]
    assert main(["solve", *ruled, "--save", network, "--certificate", proof]) == 0
    capsys.readouterr()
    assert main(["verify", *ruled, network, "--certificate", proof, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["bound_checked"] and found["optimal"] and found["lower_bound"] == found["matches"]
    assert main(["verify", "example-plant", network, "--certificate", proof]) == 2
    assert "other forbidden matches" in capsys.readouterr().err

    header, *_ = lines_in(Path(proof))
    weak = {"subnetwork": None, "forced": [], "sections": [], "bound": 2, "by": "streams"}
    write(Path(proof), [header | {"lower_bound": 2}, weak])
    assert main(["verify", *ruled, network, "--certificate", proof]) == 2
    assert "less than the saved bound" in capsys.readouterr().err


def test_a_bound_that_a_milp_solver_reports_is_named_and_not_certified(tmp_path, monkeypatch):
    monkeypatch.setattr("hensnb.matching.branch_and_cut.fits", lambda _: False)
    monkeypatch.setattr("hensnb.matching.branch_and_cut.root_fits", lambda *_: False)
    monkeypatch.setattr("hensnb.matching.exact.worth_trying", lambda _: False)
    monkeypatch.setattr("hensnb.matching.auto.DEFAULT_SECONDS", 1)  # for the certificate alone
    instance, path = hn.load("pinched-4x4-0"), tmp_path / "p.gz"
    with pytest.warns(
        hn.HensnbWarning, match="reported by the solver and is not certified .*HIGHS"
    ):
        solution = hn.solve(instance, "transshipment", certificate=path)
    assert instance.least_matches < verdict(solution, path)["lower_bound"] < solution.lower_bound


def test_cuts_with_no_branching_raise_the_bound_and_are_certified(tmp_path, monkeypatch):
    instance, path = hn.load("pinched-9x9-2"), tmp_path / "p.gz"
    optimum = hn.solve(instance, time_limit=300)
    monkeypatch.setattr("hensnb.matching.branch_and_cut.fits", lambda _: False)
    prover = BranchAndCut(instance, found := sections(instance, 2**12))
    prover.ask(optimum.matches + 5)
    assert prover.step(10_000) is Verdict.UNDECIDED and not prover.path
    assert root_fits(instance, 1) and not root_fits(hn.load("random-80x80-0"), 60)
    # A budget of moves would leave these cuts out, so the workers are told that the instance fits.
    monkeypatch.setattr("hensnb.matching.auto.branch_and_cut", SimpleNamespace(fits=bool))
    solution = hn.solve(instance, certificate=path, **REPEATABLE)
    assert verdict(solution, path)["lower_bound"] == solution.lower_bound <= optimum.matches
    assert solution.lower_bound > best_bound(found).value and "branch" not in arguments_in(path)


def test_an_open_gap_at_160_streams_is_certified_by_shares(tmp_path):
    solution = hn.solve(
        hn.load("random-80x80-0"), certificate=tmp_path / "p.gz", **REPEATABLE | {"moves": 1}
    )
    assert verdict(solution, tmp_path / "p.gz")["lower_bound"] == solution.lower_bound > 100
    assert not solution.optimal


def test_the_sample_of_version_1_is_still_accepted():
    folder = SAMPLES / "certificate-v1"
    solution = hn.load_solution(
        folder / "network.json", hn.read(folder / "instance.dat"), folder / "proof.gz"
    )
    assert solution.optimal and "branch and cut" in solution.bound_source


def test_a_pair_that_is_fixed_the_wrong_way_is_rejected(tmp_path):
    folder = SAMPLES / "certificate-v1"
    lines = lines_in(folder / "proof.gz")
    first(lines, "fix")[3][0] ^= 1
    forged = write(tmp_path / "forged.gz", lines)
    with pytest.raises(hn.errors.VerificationError, match="fixes a pair without proof"):
        hn.load_solution(folder / "network.json", hn.read(folder / "instance.dat"), forged)


def test_a_certificate_named_bz2_has_the_same_lines(proved, tmp_path):
    folder, solution = proved
    hn.solve(solution.instance, certificate=tmp_path / "proof.bz2", **REPEATABLE)
    lines = bz2.decompress((tmp_path / "proof.bz2").read_bytes())
    assert lines == gzip.decompress((folder / "proof.gz").read_bytes())
    assert verdict(solution, tmp_path / "proof.bz2")["optimal"]


@pytest.mark.parametrize("name", ["22sp1", "balanced12", "unbalanced15", "balanced12_random2"])
def test_a_sample_of_the_stored_certificates(name, with_benchmarks):
    files = DATA / "networks" / f"{name}.json", DATA / "certificates" / f"{name}.gz"
    assert hn.load_solution(files[0], hn.load(name), files[1]).optimal


def test_the_checker_alone_refuses_rules_that_the_caller_did_not_give(tmp_path, capsys):
    instance = hn.load("sg-tight-5")
    greedy = hn.solve(instance, "sg").pairs  # ten matches, where six are enough
    ruled = hn.solve(instance.replace(required=greedy), certificate=tmp_path / "p.gz", **REPEATABLE)
    files = [
        str(hn.export(instance, tmp_path / "instance.dat")),
        str(hn.save_solution(ruled, tmp_path / "network.json")),
        str(tmp_path / "p.gz"),
    ]
    flags = [str(word) for pair in greedy for word in ("--require", *pair)]
    for wrong in ([], flags[3:], [*flags, "--forbid", "0", "5"]):
        assert checker.main(files + wrong) == 2
        assert "it is for other" in capsys.readouterr().err
    assert checker.main(files + flags) == 0
    assert json.loads(capsys.readouterr().out)["lower_bound"] == 10
