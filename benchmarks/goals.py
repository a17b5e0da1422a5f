"""Goals: beside SLSQP over brahe, a year at the Moon, and random problems"""

import math
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

import mnvr
from benchmarks.cases import MARS_95, Case
from benchmarks.measuring import Measured, python
from dynamics.arrays import Array
from dynamics.bodies.frames import to_rtn
from dynamics.elements.mean import osculating
from dynamics.errors import MnvrError
from mnvr.project.model import from_values
from mnvr.targeting.problem import TIME, Problem, sizes_m_s
from tests.random_goals import judged, problem_of, random_project

PROBLEMS, _STARTS = 200, 8
# The longest step at which brahe stays within a metre, as the peers' benchmark finds.
_BRAHE_STEP_S = 150.0
_YEAR = """
import time, mnvr
from benchmarks.measuring import peak_memory_mb
mnvr.propagate(project := mnvr.example("lro-50-km"), 1)
start = time.perf_counter()
plan = mnvr.plan(project)
print(time.perf_counter() - start, peak_memory_mb(), plan.total_dv_m_s if plan.met else "inf")
"""


def many_starts_m_s(problem: Problem, most_m_s: float, seed: int) -> float:
    """The least ΔV that scipy's SLSQP finds on the propagator, from random burns up to a size."""
    free, random, best_m_s = problem.free, np.random.default_rng(seed), math.inf
    scale = np.where(np.nonzero(free)[1] == TIME, problem.period_s / (2 * math.pi), most_m_s)

    def controls(x: Array) -> Array:
        full = problem.zeros
        full[free] = x * scale
        return full

    @lru_cache(maxsize=64)
    def misses(x: tuple[float, ...]) -> tuple[Array, Array]:
        """Off each aim, and inside each other limit, in the ΔV's own scale."""
        off, inside = [], []
        for reading in problem.fly(controls(np.array(x))).readings:
            goal, unit = reading.goal, problem.per_m_s(reading.goal) * most_m_s
            if goal.aim is None:
                inside.append(-goal.beyond(np.array(reading.achieved)) / unit - 1e-5)
            else:
                off.append((reading.achieved - goal.aim) / unit)
        return np.array(off), np.array(inside)

    kinds = {"eq": lambda x: misses(tuple(x))[0], "ineq": lambda x: misses(tuple(x))[1]}
    bounds = [(-math.pi, math.pi) if part == TIME else (-3, 3) for part in np.nonzero(free)[1]]
    for _ in range(_STARTS):
        start = np.array(
            [random.uniform(low, high) / (1 if high > 3 else 4) for low, high in bounds]
        )
        with suppress(MnvrError):
            found = minimize(
                lambda x: np.hypot(sizes_m_s(controls(x)) / most_m_s, 1e-4).sum(),
                start,
                method="SLSQP",
                bounds=bounds,
                constraints=[{"type": kind, "fun": fun} for kind, fun in kinds.items()],
                options={"maxiter": 20, "eps": 1e-4, "ftol": 1e-4},
            )
            flight = problem.fly(controls(found.x))
            low_s, high_s = problem.time_bounds_s(flight)
            shifts_s = flight.controls[:, TIME]
            is_aimed = all(r.off_aim < 10 * r.goal.precision for r in flight.readings)
            if flight.is_met and is_aimed and ((low_s <= shifts_s) & (shifts_s <= high_s)).all():
                best_m_s = min(best_m_s, flight.total_m_s)
    return best_m_s


def random_problem(seed: int) -> tuple[bool, float, float]:
    """Whether the answer is wrong, its ΔV over the best known, and its time; NaN if refused."""
    project, known_m_s = random_project(seed)
    start = time.perf_counter()
    try:
        plan = mnvr.plan(project)
    except mnvr.NoSolutionError:
        return False, math.nan, time.perf_counter() - start
    elapsed_s, own_m_s = time.perf_counter() - start, plan.total_dv_m_s
    with tempfile.TemporaryDirectory() as folder:
        is_wrong = max(judged(plan, Path(folder))[1]) > 0
    if own_m_s:
        known_m_s = min(known_m_s, many_starts_m_s(problem_of(project), own_m_s, seed))
    return is_wrong, own_m_s / known_m_s, elapsed_s


def beside_slsqp() -> Iterator[Measured]:
    """One burn, free in three parts, over the pole, for the size and the node ten days on."""
    from benchmarks.peer_propagators import by_brahe

    model, state, span_s = MARS_95.model, MARS_95.state, MARS_95.span_s

    def kicked(dv_m_s: tuple[float, ...]) -> Array:
        return np.asarray(state + np.append(np.zeros(3), 1e-3 * np.array(dv_m_s) @ to_rtn(state)))

    # The goals are where a small burn leads, so that SLSQP starts on the right branch.
    left = osculating(model, span_s, Case("", model, kicked((0.0, 0.2, 2.0)), span_s).fly()[None])
    wanted = np.array([left.a_km[0], math.degrees(left.node[0])])
    tolerances = np.array([0.01, 0.0001])
    goals = [
        {
            "name": name,
            "quantity": name,
            "epoch": model.epoch + span_s,
            "value": value,
            "tolerance": room,
        }
        for name, value, room in zip(
            ("a_km", "node_deg"), wanted.tolist(), tolerances.tolist(), strict=True
        )
    ]
    burn = {
        "name": "Burn",
        "after": model.epoch,
        "at": "time",
        "vary": ["radial", "transverse", "normal"],
    }
    values = {
        "orbit": {
            "epoch": model.epoch,
            "position_km": state[:3].tolist(),
            "velocity_km_s": state[3:].tolist(),
        },
        "spacecraft": {"thrust_n": 1e6},
        "forces": {
            "degree": 95,
            "orientation": "IAU2009",
            "third_bodies": [],
            "solar_pressure": False,
            "drag": {"model": "none"},
        },
        "goals": goals,
        "maneuvers": [burn],
    }
    times_s = []
    for n in range(6):  # Another mass is another project, so that no coast is reused.
        project, start = (
            from_values(values).edited({"spacecraft.mass_kg": 1250 + n}),
            time.perf_counter(),
        )
        own_m_s = mnvr.plan(project).total_dv_m_s
        times_s.append(time.perf_counter() - start)
    ours_s, flights = float(np.median(times_s[1:])), []

    @lru_cache(maxsize=16)
    def off(dv_m_s: tuple[float, ...]) -> Array:
        flights.append(dv_m_s)
        # One case, so that brahe reads its field once.
        end = osculating(model, span_s, by_brahe(MARS_95, _BRAHE_STEP_S, 1e3, kicked(dv_m_s))[None])
        return (np.array([end.a_km[0], math.degrees(end.node[0])]) - wanted) / tolerances / 100

    by_brahe(Case("", model, state, 60.0), _BRAHE_STEP_S, 1e3)
    start = time.perf_counter()
    found = minimize(
        np.linalg.norm,
        np.array([0.1, 0.1, 0.1]),
        method="SLSQP",
        constraints={"type": "eq", "fun": lambda dv: off(tuple(dv))},
        options={"eps": 1e-4, "ftol": 1e-2, "maxiter": 20},
    )
    theirs_s = time.perf_counter() - start
    yield Measured(
        "One burn for two goals, degree 95: mnvr", ours_s, "s", remark=f"{own_m_s:.3f} m/s"
    )
    remark = f"{found.fun:.3f} m/s, {len(flights)} flights, {found.message}"
    yield Measured("  SLSQP over brahe", theirs_s, "s", remark=remark)
    yield Measured("    over mnvr", theirs_s / ours_s, "times", at_least=200)


def measure() -> Iterator[Measured]:
    yield from beside_slsqp()
    elapsed_s, memory_mb, dv_m_s = map(float, python("-c", _YEAR).split())
    yield Measured("A year at 50 km above the Moon", elapsed_s, "s", at_most=20)
    yield Measured("  its memory", memory_mb, "MB", at_most=1000)
    yield Measured("  its ΔV", dv_m_s, "m/s", at_most=141.6)
    wrong, ratios, times_s = np.array([random_problem(seed) for seed in range(PROBLEMS)]).T
    yield Measured(
        f"Of {PROBLEMS} random problems, solved", 100 * np.isfinite(ratios).mean(), "%", at_least=98
    )
    yield Measured("  wrong, as a plain integrator flies the export", wrong.sum(), "", at_most=0)
    worst = f"the worst by {np.nanmax(ratios) - 1:.1%}"
    yield Measured(
        "  over 1% dearer than the best known", (ratios > 1.01).sum(), "", at_most=0, remark=worst
    )
    yield Measured("  the median time", float(np.median(times_s)), "s")
