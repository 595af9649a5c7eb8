import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import psutil
import pytest
from distributed import Client

import hensnb as hn
from hensnb import errors
from hensnb.studies.run import digest
from tests.support import SAMPLES, heed_interrupts, local_cluster, read_store

NAMES = ["sg-tight-3", "ig-tight-3"]


def logging_method(log, pause=0.0):
    """A method that notes each call in a file."""

    def everything(instance, seed):
        with open(log, "a") as file:
            print(instance.name, seed, file=file)
        time.sleep(pause)
        return [(i, j) for i in range(instance.n) for j in range(instance.m)]

    return everything


def calls(log):
    return log.read_text().splitlines() if log.exists() else []


@pytest.mark.slow
def test_every_kind_of_failure_becomes_a_row():
    methods = {
        "crash": lambda instance: os._exit(3),
        "hang": lambda instance: time.sleep(1000),
        "raise": lambda instance: 1 / 0,
        "wrong": lambda instance: [(0, 0)],
        "refuse": ("flpr", {"big_m": "gta97"}),
        "noisy": lambda instance: print("noise") or hn.solve(instance, "ig"),
        "sg": "SG",
    }
    table = hn.study(NAMES[0], methods, timeout=8, progress=False).set_index("method")
    assert table.status.tolist()[:5] == ["crashed", "hung", "error", "wrong", "refused"]
    assert "status 3" in table.reason["crash"] and "ZeroDivisionError" in table.reason["raise"]
    assert table.matches.dropna().to_dict() == {"noisy": 4, "sg": 6}


@pytest.mark.slow
def test_the_key_is_content_method_and_settings(tmp_path):
    def reused(instances=NAMES, methods="ss", **settings):
        return hn.study(
            instances, methods, store=tmp_path, workers=1, progress=False, **settings
        ).attrs["reused"]

    assert reused() == 0
    assert reused({"renamed": hn.load(NAMES[0])}) == 1
    assert reused(seeds=[0, 1]) == 2
    assert reused(time_limit=5) == 0
    assert reused({NAMES[0]: hn.load("sg-tight-4")}) == 0
    next(tmp_path.glob("*.json")).write_text('{"format": "hen')
    with pytest.warns(hn.HensnbWarning, match="damaged"):
        assert len(read_store(tmp_path)) == 6


def test_a_method_is_known_by_its_code_and_data():
    def cell(source, file):
        exec(compile(source, file, "exec"), namespace := {"__name__": "__main__"})
        return digest(namespace["mine"])

    source = (
        "K = 1\ndef helper(x): return x + K\ndef mine(i): return [helper(x) for x in {'a', 'b'}]"
    )
    assert cell(source, "kernel-1") == cell("\n\n" + source, "kernel-2")
    assert (
        len(
            {
                cell(source.replace(*change), "f")
                for change in (("", ""), ("= 1", "= 2"), ("+", "-"))
            }
        )
        == 3
    )


@pytest.mark.parametrize("stop", [9, signal.SIGINT])
@pytest.mark.slow
def test_a_stopped_study_loses_and_repeats_nothing(tmp_path, stop):
    script, log, store = tmp_path / "unguarded.py", tmp_path / "log", tmp_path / "store"
    script.write_text(
        "import time, hensnb as hn\n"
        "def mine(instance, seed):\n"
        f"    print(seed, file=open({str(log)!r}, 'a'))\n"
        "    time.sleep(0.2)\n"
        "    return hn.solve(instance, 'ss')\n"
        f"print(hn.study('sg-tight-3', [mine], range(12), store={str(store)!r}, workers=1).attrs)\n"
    )
    with subprocess.Popen(
        [sys.executable, script], stderr=subprocess.DEVNULL, preexec_fn=heed_interrupts
    ) as first:
        while len(list(store.glob("*.json"))) < 3:
            assert first.poll() is None
            time.sleep(0.02)
        first.send_signal(stop)
    finished = read_store(store).seed.tolist()
    output = subprocess.run(
        [sys.executable, script], capture_output=True, text=True, check=True
    ).stdout
    assert f"'reused': {len(finished)}" in output
    assert all(calls(log).count(str(seed)) == 1 for seed in finished)
    assert len(finished) < len(read_store(store)) == 12


@pytest.mark.slow
def test_a_full_disk_stops_the_study_and_keeps_the_store(tmp_path, monkeypatch):
    room = iter([None, None])

    def fsync(_):
        if next(room, "full"):
            raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(errors.InputError, match="No space left"):
        patch.setattr("os.fsync", fsync)
        hn.study(NAMES, "ss", range(3), store=tmp_path, workers=1, progress=False)
    assert hn.study(NAMES, "ss", range(3), store=tmp_path, progress=False).attrs["reused"] == 2


@pytest.mark.slow
def test_two_studies_share_a_store_and_the_work(tmp_path):
    method = logging_method(tmp_path / "log", 0.05)

    def study(_):
        return hn.study(
            NAMES, [method], range(8), store=tmp_path / "store", workers=1, progress=False
        )

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(study, range(2))
    assert first.matches.tolist() == second.matches.tolist() == [12] * 8 + [18] * 8
    assert len(calls(tmp_path / "log")) == 16


@pytest.mark.slow
def test_ctrl_c_ends_a_run_on_dask(tmp_path):
    def endless(instance):
        (tmp_path / "draft").write_text(str(os.getpid()))
        (tmp_path / "draft").rename(tmp_path / "pid")
        time.sleep(1000)

    def interrupt():
        while not (tmp_path / "pid").exists():
            time.sleep(0.02)
        signal.raise_signal(signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    with local_cluster(1) as cluster, Client(cluster) as client:
        threading.Thread(target=interrupt, daemon=True).start()
        with pytest.raises(KeyboardInterrupt):
            hn.study(NAMES[0], [endless], client=client, progress=False)
        client.submit(int).result(timeout=60)  # the worker's one thread is free again
        assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))


@pytest.mark.slow
def test_dask_survives_a_killed_worker(tmp_path):
    log = tmp_path / "log"
    with local_cluster(2) as cluster, Client(cluster) as client:
        victim, killed = next(iter(client.run(os.getpid).values())), []

        def kill():
            while len(calls(log)) < 3:
                time.sleep(0.02)
            os.kill(victim, 9)
            killed.append(len(calls(log)))

        threading.Thread(target=kill, daemon=True).start()
        table = hn.study(NAMES, [logging_method(log, 0.3)], range(8), client=client, progress=False)
        assert killed[0] < 16
        assert table.matches.tolist() == [12] * 8 + [18] * 8
        by_address = hn.study(NAMES, "sg", client=cluster.scheduler_address, progress=False)
        assert by_address.matches.tolist() == [6, 8]


def test_mistakes_are_refused_before_any_run():
    with pytest.raises(errors.UnknownMethodError):
        hn.study(NAMES, ["ss", "sss"])
    with pytest.raises(errors.InputError, match="no option 'polcy'"):
        hn.study(NAMES, [("lrr", {"polcy": 1})])
    lock = threading.Lock()
    with pytest.raises(errors.InputError, match="cannot be sent"):
        hn.study(NAMES, [lambda instance: lock])


def test_the_version_1_sample_store_opens():
    table = read_store(SAMPLES / "store-v1").set_index("method")
    assert (table.matches["ss"], table.status["sg"]) == (11, "refused")


def test_a_store_of_an_earlier_release_is_reused(tmp_path):
    shutil.copytree(SAMPLES / "store-v1", tmp_path / "store", copy_function=shutil.copyfile)
    table = hn.study("example-plant", ["ss", "sg"], store=tmp_path / "store", progress=False)
    assert (table.attrs["reused"], table.matches[0]) == (2, 11)
    assert len(read_store(tmp_path / "store")) == 2


def sample_study(store, **changes):
    """The study with which release 1.2.0 wrote the sample store."""
    streams = [hn.Stream("H", 150, 50, 2), hn.Stream("C", 80, 160, 3)]
    utilities = [hn.Utility("Steam", "hot", 200, 200, 100), hn.Utility("Water", "cold", 10, 20, 10)]
    law = hn.Costs(area=600)
    by_kind = hn.Costs(4000, 500, 0.8, u=0.5, heaters=law, coolers=law, pairs={("H", "C"): law})
    with_shells = hn.Costs(4000, 500, 0.8, u=0.5, split=100, max_shell_area=400)
    methods = {
        "lrr": ("lrr", {"policy": 1}),
        "flpr": ("flpr", {"big_m": "gta97"}),
        "by kind": ("design", {"objective": "cost", "costs": by_kind, "moves": 100}),
        "shells": ("design", {"costs": with_shells, "moves": 100}),
    }
    arguments = {"instances": [hn.Problem(streams, 10, utilities)], "methods": methods}
    return hn.study(store=store, workers=1, progress=False, **arguments | changes)


@pytest.fixture
def old_store(tmp_path):
    return shutil.copytree(SAMPLES / "store-1.2.0", tmp_path / "s", copy_function=shutil.copyfile)


def test_stored_runs_with_options_and_costs_are_found(old_store):
    table = sample_study(old_store)
    assert (table.attrs["reused"], set(table.version)) == (4, {"1.2.0"})
    assert table.design[2].costs.heaters.area == 600 and table.design[3].costs.shells


@pytest.mark.slow
def test_a_stored_run_answers_no_other_question(old_store):
    costs = hn.Costs(4000, 500, 0.8, u=0.5, split=100, max_shell_area=400)
    methods = {
        "lrr": ("lrr", {"policy": 2}),
        "flpr": "flpr",
        "shells": ("design", {"costs": costs, "moves": 101}),
        "dearer": ("design", {"costs": replace(costs, split=101), "moves": 100}),
    }
    assert sample_study(old_store, methods=methods).attrs["reused"] == 0
    assert sample_study(old_store, methods=methods).attrs["reused"] == 4
    methods["dearer"] = ("design", {"costs": replace(costs, split=102), "moves": 100})
    assert sample_study(old_store, methods=methods).attrs["reused"] == 3


@pytest.mark.slow
def test_another_releases_run_is_found_and_its_bound_is_only_a_claim(tmp_path):
    def study():
        return hn.study("sg-tight-3", "sg", store=tmp_path, workers=1, progress=False)

    assert study().matches[0] == 6  # four suffice
    (path,) = tmp_path.glob("*.json")
    record = json.loads(path.read_text())
    record["origin"]["version"] = "9.0.0"
    record["solution"] |= {"lower_bound": 6, "optimal": True, "status": "optimal"}
    path.write_text(json.dumps(record))
    with pytest.warns(hn.HensnbWarning, match="4 suffice"):
        table = study()
    assert (table.attrs["reused"], table.optimal[0]) == (1, False)


@pytest.mark.filterwarnings("ignore:.*past its target")
def test_an_earlier_releases_design_is_reused_only_if_no_branch_passes_its_target():
    from hensnb.io.design_file import to_document
    from hensnb.studies.run import Method, Run
    from hensnb.synthesis.limits import DesignLimits
    from tests.synthesis.test_cautions import heated_milk

    run = Run(hn.Instance([1], [1]), Method("design", "design", {}, b"", ""), 0, None, 1, 60)
    safe, unsafe = (
        run.record("feasible") | {"design": to_document(heated_milk(s))} for s in (0.4, 0.25)
    )
    assert run.adopted(safe) == safe and run.adopted(unsafe) is None
    allowed = replace(heated_milk(0.25), limits=DesignLimits(overshoot=True))
    asked_for = run.record("feasible") | {"design": to_document(allowed)}
    assert run.adopted(asked_for) == asked_for
