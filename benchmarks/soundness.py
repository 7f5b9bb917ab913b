"""Many random systems against their exact solutions in ball arithmetic. Needs the extra `dev`.

python -m benchmarks.soundness [--systems N] [--first SEED]
"""

from __future__ import annotations

import argparse
import sys
import time
from collections import Counter
from collections.abc import Sequence

import numpy as np

_PROGRESS = 2000


def main(arguments: Sequence[str] | None = None) -> int:
    from tests.guarantee.families import FAMILIES

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--systems", type=int, default=100_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed; each system has its own")
    options = parser.parse_args(arguments)
    turns = [name for name, (_, _, share) in FAMILIES.items() for _ in range(share)]
    counts, failures, widest = Counter[str](), Counter[str](), dict.fromkeys(FAMILIES, (0.0, 0))
    try:
        for seed in range(options.first, options.first + options.systems):
            name = turns[seed % len(turns)]
            try:
                widest[name] = max(widest[name], (FAMILIES[name][0](np.random.default_rng(seed)), seed))
            except Exception as error:
                failures[name] += 1
                print(f"seed {seed}, {name}: {error!r}", flush=True)
            counts[name] += 1
            if counts.total() % _PROGRESS == 0:
                print(f"{counts.total():,} systems, {failures.total()} failed", file=sys.stderr)
    except KeyboardInterrupt:
        print("Stopped early.")
    print(f"{'family':16}{'systems':>8}{'failed':>8}{'widest':>10}{'at seed':>9}{'cap':>8}")
    for name, count in counts.items():
        (width, seed), cap = widest[name], FAMILIES[name][1]
        print(f"{name:16}{count:8}{failures[name]:8}{width:10.1e}{seed:9}{cap:8.0e}")
    print(f"{counts.total():,} systems, {failures.total()} failed, {time.process_time():.0f} s of processor")
    return int(failures.total() > 0 or any(widest[name][0] > cap for name, (_, cap, _) in FAMILIES.items()))


if __name__ == "__main__":
    sys.exit(main())
