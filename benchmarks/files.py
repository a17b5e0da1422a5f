"""Large files"""

import gc
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import mnvr
from benchmarks.measuring import TWO_RELAYS, Measured, elapsed_s, peak_memory_mb, python
from mnvr.formats.orbits import read_orbit


def measure() -> Iterator[Measured]:
    project = mnvr.load(TWO_RELAYS).edited({"forces.degree": 2})
    costs = []
    with tempfile.TemporaryDirectory() as folder:
        for lines in (50_000, 500_000):
            path = Path(folder, f"{lines}.oem")
            mnvr.propagate(project, lines / 8640).write(path, 10.0)
            runs = [python("-m", __name__, path).split() for _ in range(3)]
            costs.append(np.median(np.array(runs, dtype=float), axis=0))
    (short_s, short_mb), (long_s, long_mb) = costs
    yield Measured("Reading an OEM of 500,000 lines", long_s, "s")
    yield Measured("  over 50,000 lines: time", long_s / short_s, "times", at_most=12)
    yield Measured("  memory", long_mb / short_mb, "times", at_most=12, remark=f"{long_mb:.0f} MB")


if __name__ == "__main__":
    gc.set_threshold(200_000)  # As the command does.
    before_mb = peak_memory_mb()
    print(elapsed_s(lambda: read_orbit(Path(sys.argv[1]))), peak_memory_mb() - before_mb)
