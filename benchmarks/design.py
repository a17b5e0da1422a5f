"""Designing"""

import itertools
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import mnvr
from benchmarks.measuring import FAULTS, TWO_RELAYS, Measured, elapsed_s, median_s, python
from mnvr.campaign.studies.trades import Trades
from mnvr.design.problem import PhasingProblem
from mnvr.scenario.reading.case import case_of


def design_process_s() -> float:
    return median_s(lambda: python("-m", "mnvr", "design", TWO_RELAYS), 3)


def review_s() -> float:
    """In a new process each time, and straight after the design, so that nothing else is cached."""
    project = mnvr.example("insight")
    days = (project.targets[-1].epoch - project.orbit.epoch) / 86400 + 1
    orbit = {"epoch": project.orbit.epoch, "mean": {"a_km": 3700, "e": 0.012, "i_deg": 74}}
    script = (
        "import sys, time, mnvr; plan = mnvr.solve(mnvr.load(sys.argv[1]))\n"
        "start = time.perf_counter(); assert mnvr.review(plan).close_approaches\n"
        "open(sys.argv[2], 'w').write(str(time.perf_counter() - start))"
    )
    with tempfile.TemporaryDirectory() as name:
        other, path, answer = (Path(name) / file for file in ("other.bsp", "p.mnvr", "seconds"))
        mnvr.propagate(project.edited({"orbit": orbit}), days).write(other, 120)
        mnvr.save(project.edited({"neighbours": [{"name": "Other", "file": str(other)}]}), path)
        times_s = []
        for _ in range(3):
            python("-c", script, path, answer)
            times_s.append(float(answer.read_text("utf-8")))
    return statistics.median(times_s)


def fifty_targets() -> mnvr.Project:
    """Made up: a crossing each week, each wanted up to two minutes from where it would come."""
    project = mnvr.load(FAULTS / "many-targets.mnvr")

    def dated(t_s: np.ndarray) -> mnvr.Project:
        dates = {f"targets.{n}.epoch": project.orbit.epoch + t for n, t in enumerate(t_s.tolist())}
        return project.edited({**dates, "sequence.max_burns": 100})

    aims = PhasingProblem.of(case_of(dated)(86400 * (14 + 7.5 * np.arange(50))), ()).aim_points
    return dated(
        np.round(
            [aim.t_s - aim.phasing_s for aim in aims]
            + np.random.default_rng(0).uniform(-120, 120, 50)
        )
    )


def _large_sequences() -> Iterator[Measured]:
    for name, project in (
        ("400 opportunities", mnvr.load(FAULTS / "many-dates.mnvr")),
        ("50 targets", fifty_targets()),
    ):
        start_s = time.perf_counter()
        found = mnvr.choose_sequence(project)
        remark = f"{found.plan.total_dv_m_s:.3f} m/s, with a gap of {found.gap:.1%}"
        yield Measured(
            f"A refined sequence over {name}",
            time.perf_counter() - start_s,
            "s",
            at_most=20,
            remark=remark,
        )


def measure() -> Iterator[Measured]:
    yield Measured(
        "mnvr --help", median_s(lambda: python("-m", "mnvr", "--help")), "s", at_most=0.3
    )
    with tempfile.TemporaryDirectory() as cache:
        first_s = elapsed_s(
            lambda: python("-m", "mnvr", "design", TWO_RELAYS, MNVR_CACHE_DIR=cache)
        )
    yield Measured("mnvr design on two relays: the first run ever", first_s, "s", at_most=60)
    yield Measured("  later runs, as a whole process", design_process_s(), "s", at_most=30)
    yield Measured("A review of two relays, with a crossing neighbour", review_s(), "s", at_most=1)
    project = mnvr.load(TWO_RELAYS)
    plan = mnvr.solve(project)
    estimate_s = median_s(lambda: mnvr.solve(project, refine=False), 101)
    yield Measured("An estimate, once the reference is flown", 1e3 * estimate_s, "ms", at_most=1)
    map_s = median_s(lambda: Trades(project).by_both_dates(100), 3)
    yield Measured("A 100 by 100 map of dates", map_s, "s", at_most=1)
    seeds = itertools.count()
    campaigns_s = median_s(lambda: mnvr.monte_carlo(plan, samples=10_000, seed=next(seeds)), 3)
    yield Measured("10,000 fast Monte Carlo campaigns", campaigns_s, "s", at_most=2)
    msl = mnvr.example("msl")
    first = msl.orbit.epoch + 8 * 86400
    spacing_s = (msl.targets[0].epoch - first) / 30
    dates = [(first + index * spacing_s).format("UTC", 0) for index in range(30)]
    thirty = msl.edited({"sequence": {"opportunities": dates}})
    sequence_s = median_s(lambda: mnvr.choose_sequence(thirty, refine=False), 3)
    yield Measured("A sequence over 30 opportunities", sequence_s, "s", at_most=2)
    yield from _large_sequences()
