"""Run the benchmarks, or those named, and print each figure beside its target."""

import argparse
import os
import platform
from importlib import import_module
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

GROUPS = (
    "peers",
    "first_release",
    "kernel",
    "scaling",
    "design",
    "goals",
    "files",
    "window",
    "navigation",
    "lro_study",
    "campaigns",
)


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = (line.partition(": ")[2] for line in lines if line.startswith("model name"))
    return next(names, platform.processor())


def main() -> int:
    parser = argparse.ArgumentParser(prog="run.py benchmark", description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    chosen = parser.parse_args().groups or GROUPS
    if unknown := set(chosen) - set(GROUPS):
        parser.error(f"there is no group {unknown.pop()}")
    print(f"{_processor()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    missed = 0
    for name in chosen:
        group = import_module(f"benchmarks.{name}")
        print(f"\n## {group.__doc__.splitlines()[0]}", flush=True)
        for figure in group.measure():
            print(figure, flush=True)
            missed += not figure.is_met
    print(f"\nTargets missed: {missed}")
    return int(missed > 0)


if __name__ == "__main__":  # The workers of a process pool import this too.
    raise SystemExit(main())
