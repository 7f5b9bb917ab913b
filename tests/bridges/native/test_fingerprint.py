"""An export's fingerprint covers all that decides a verdict, and nothing else."""

import suspension_monitor as sm
from suspension_monitor.bridges.native import fingerprint as fingerprints
from suspension_monitor.bridges.native.monitor.frozen import FrozenMonitor
from suspension_monitor.bridges.native.monitor.interface import MonitorInterface
from suspension_monitor.bridges.native.targets import chosen_targets

SEDAN = sm.load_model("sedan")


def fingerprint(model=SEDAN, lowest=-0.04, warn_at=0.8, **more):
    limit = sm.Limit(signal="travel", min=lowest, warn_at=warn_at)
    scenario = sm.Scenario(t_span=(0, 1), model=model, limits=[limit], **more)
    interface = MonitorInterface(FrozenMonitor(scenario, steps=5), "car", chosen_targets(()))
    return fingerprints.fingerprint(interface, interface.source())


def test_the_same_export_has_the_same_fingerprint():
    assert fingerprint() == fingerprint(sm.load_model("sedan"))


def test_whatever_decides_a_verdict_changes_it(monkeypatch):
    found = [
        fingerprint(),
        fingerprint(SEDAN.replace(sprung_mass=600)),
        fingerprint(SEDAN.replace(tyre_stiffness=SEDAN.tyre_stiffness + 1)),
        fingerprint(lowest=-0.04 - 1e-15),
        fingerprint(warn_at=0.7),
        fingerprint(uncertainty={"road": 0.001}),
        fingerprint(uncertainty={"road": 0.002}),
    ]
    monkeypatch.setattr(fingerprints, "source_digest", lambda package: "another proof")
    found.append(fingerprint())
    assert len(set(found)) == len(found)
