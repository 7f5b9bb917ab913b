import importlib

import pytest

SCENARIO = """
t_span = [0, 0.5]
model = "sedan"

[inputs]
road = { file = "road.csv", speed = 10 }

[solver]
method = "rk4"
step = 0.002

[[limits]]
signal = "travel"
max_error = 1e-4
min = -0.03
"""


@pytest.fixture
def car(tmp_path, monkeypatch):
    """A scenario file that reads a road file, in the working folder."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "road.csv").write_text("distance,height\n0,0\n1,0\n2,0.04\n3,0\n100,0\n")
    (tmp_path / "car.toml").write_text(SCENARIO)
    return tmp_path / "car.toml"


@pytest.fixture
def ran(monkeypatch):
    """Runs cases in this process, which saves starting workers, and lists their numbers."""
    numbers = []

    def run_here(job, wanted, jobs):
        for number in wanted:
            numbers.append(number)
            yield job.run(number)

    monkeypatch.setattr(importlib.import_module("suspension_monitor.studies.sweep"), "run_locally", run_here)
    return numbers
