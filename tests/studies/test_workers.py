"""Sweeps in real processes: kills, crashes and a Dask cluster on loopback."""

import json
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import suspension_monitor as sm
from suspension_monitor.studies import pool

CRASHING_WORKER = """
import os
from suspension_monitor.studies import job, worker
assert os.environ["OPENBLAS_NUM_THREADS"] == "1"
run = job.Job.run
job.Job.run = lambda self, number: os._exit(9) if number == 2 else (print("noise"), run(self, number))[1]
worker.serve()
"""


def saved_numbers():
    journal = Path("out/cases.jsonl")
    lines = journal.read_text().split("\n")[:-1] if journal.exists() else []
    return [json.loads(line)["number"] for line in lines]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def test_a_killed_sweep_resumes_with_nothing_lost_or_repeated(car, ran, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(car.parent))
    vary = {"inputs.road.speed": "5..20"}
    command = [sys.executable, "-m", "suspension_monitor", "sweep", "car.toml", "--folder", "out"]
    options = ["--vary", "inputs.road.speed=5..20", "--samples", "20000", "--jobs", "2"]
    with subprocess.Popen(command + options) as process:
        try:
            wait_until(lambda: len(saved_numbers()) >= 5 or process.poll() is not None)
            workers = psutil.Process(process.pid).children()
        finally:
            process.kill()
    assert len(workers) == 2
    wait_until(lambda: all(map(has_ended, workers)))
    before = saved_numbers()
    everything = list(range(1, max(before) + 6))
    resumed = sm.sweep(sm.load_scenario(car), vary, samples=len(everything), folder="out")
    assert resumed.resumed == len(before) >= 5
    assert sorted(before + ran) == everything
    assert list(resumed.cases) == list(sm.sweep(sm.load_scenario(car), vary, samples=len(everything)).cases)


def test_a_case_that_kills_its_worker_is_unknown_and_not_saved(car, monkeypatch):
    monkeypatch.setattr(pool, "_COMMAND", [sys.executable, "-c", CRASHING_WORKER])
    scenario = sm.load_scenario(car).replace(limits=[])  # as made in Python, with a table in it
    result = sm.sweep(scenario, {"model.sprung_mass": "300:302"}, folder="out", jobs=1)
    assert [case.status for case in result.cases] == ["ok", "unknown", "ok"]
    assert "exit code 9" in result.worst.summary
    assert saved_numbers() == [1, 3]


def test_workers_that_cannot_start_stop_the_sweep(car, monkeypatch):
    monkeypatch.setattr(pool, "_COMMAND", [sys.executable, "-c", "raise SystemExit(1)"])
    with pytest.raises(RuntimeError, match="could not start"):
        sm.sweep(sm.load_scenario(car), {"model.sprung_mass": "300:400"})


def test_dask_is_sent_the_input_files_and_gives_identical_results(car, ran, monkeypatch):
    distributed = pytest.importorskip("distributed")
    from suspension_monitor.studies import cluster

    vary = {"inputs.road.speed": "5:5:20", "model.sprung_mass": [-1, 300, 350]}
    scenario, outcomes = sm.load_scenario(car), cluster._outcomes
    expected = list(sm.sweep(scenario, vary).cases)

    def without_local_files(client, name, job, numbers):
        Path("road.csv").unlink()
        hidden = job.root.rename(f"{job.root}-hidden")
        yield from outcomes(client, name, job, numbers)
        hidden.rename(job.root)

    monkeypatch.setattr(cluster, "_outcomes", without_local_files)
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(car.parent)}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **settings) as local:
        result = sm.sweep(scenario, vary, scheduler=local.scheduler_address, folder="out")
        assert not [name for name in local.scheduler.worker_plugins if name.startswith("suspension")]
    assert list(result.cases) == expected
    assert sorted(saved_numbers()) == list(range(1, 13))
