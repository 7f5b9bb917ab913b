"""Every measured figure in the docs: python -m benchmarks [building.mat]

Each benchmark runs in a process of its own. The long checks of the proof are separate: see docs/evidence.md.
"""

import subprocess
import sys

for name, *arguments in (
    ["start_up"],
    ["audit"],
    ["monitor", "--memory"],
    ["native"],
    ["guard_step"],
    ["guard"],
    ["production"],
    ["long_drive"],
    ["logs"],
    ["large", *sys.argv[1:]],
    ["sweep"],
    ["tubes"],
    ["real_tubes"],
    ["figures"],
    ["limits"],
):
    print(f"\n== {name}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *arguments], check=True)
