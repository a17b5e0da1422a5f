"""How a flight's values move with each free control, indexed [row, control]."""

from collections.abc import Callable

import numpy as np

from dynamics.arrays import TAU, Array, wrap
from dynamics.integration.trajectory import Trajectory
from mnvr.targeting.goals import read_again
from mnvr.targeting.problem import RADIAL, TIME, TRANSVERSE, Flight, Problem, sizes_m_s
from mnvr.targeting.sampling import samples_at
from mnvr.targeting.sketch import Sketch

Slopes = Callable[[Problem, Flight], Array]
# A difference moves the orbiter along its track by no more than this, to stay linear.
_NUDGE_RAD = 1e-3


def by_differences(problem: Problem, flight: Flight) -> Array:
    """The true slopes, for one propagation each."""
    path, rates = flight.propagated.trajectory, problem.turn_rates_rad_s(flight)
    sizes, (_, latest_s), columns = sizes_m_s(flight.controls), problem.time_bounds_s(flight), []
    unmoved = [read_again(reading, path) for reading in flight.readings]
    for j, part in zip(*np.nonzero(problem.free), strict=True):
        nudge = _nudge_m_s(problem, path, path.burns[problem.open[j]].stop_s)
        if part == TIME:
            nudge = min(3 * nudge / max(sizes[j], 1e-9), 3e-3) / rates[j]
            nudge *= -1 if flight.controls[j, TIME] + nudge > latest_s[j] else 1
        elif part != TRANSVERSE:
            is_energetic = part == RADIAL and problem.orbiter.mean.e > 0.1
            nudge = nudge if is_energetic else min(10 * nudge, 1e-5 * problem.speed_m_s)
        nudged = flight.controls.copy()
        nudged[j, part] += nudge
        other, _ = problem.path(nudged, flight.propagated.places_s)
        changes = []
        for reading, before in zip(flight.readings, unmoved, strict=True):
            change, cycle = read_again(reading, other) - before, reading.goal.quantity.cycle
            changes.append(wrap(change, cycle) if cycle else change)
        columns.append(np.concatenate(changes) / nudge)
    return np.nan_to_num(np.array(columns).T)


def _nudge_m_s(problem: Problem, path: Trajectory, t_s: float) -> float:
    """Along the track. It stays linear, and is large beside the integrator's noise."""
    turned_rad = TAU * max(problem.last_s - t_s, 1.0) / problem.period_s
    speed_m_s = 1e3 * float(np.linalg.norm(path.state(t_s)[3:]))
    rad_per_m_s = 3 * turned_rad * speed_m_s / problem.speed_m_s**2
    linear_rad = _NUDGE_RAD * (1 - problem.orbiter.mean.e) ** 1.5
    return float(np.clip(linear_rad / rad_per_m_s, 2e-4, 1e-5 * problem.speed_m_s))


def by_sketch(problem: Problem, flight: Flight) -> Array:
    """Near the true slopes, with no propagation."""
    sketch = Sketch(problem, flight.controls, flight.propagated.trajectory)
    (burns, parts), rates = np.nonzero(problem.free), problem.turn_rates_rad_s(flight)
    nudges = np.where(parts == TIME, 1e-6 / rates[burns], 1e-5)
    controls = flight.controls[None].repeat(len(nudges) + 1, axis=0)
    controls[1 + np.arange(len(nudges)), burns, parts] += nudges
    trials, rows = sketch.fly(controls), []
    for reading in flight.readings:
        values = samples_at(reading, sketch).values(trials)
        rows.append(((values[1:] - values[0]) / nudges[:, None]).T)
    return np.nan_to_num(np.vstack(rows))


def learnt(problem: Problem, slopes: Array, before: Flight, after: Flight, units: Array) -> Array:
    """The slopes, changed as little as will explain the step between two flights (Broyden)."""
    change = (after.controls - before.controls)[problem.free]
    foreseen = slopes @ change
    surprise = np.nan_to_num(after.values - before.values - foreseen)
    # A greater surprise is no slope: a burn or an event has moved by a revolution.
    if not np.linalg.norm(surprise / units) < 0.7 * np.linalg.norm(foreseen / units):
        return slopes
    weights = np.ones(problem.free.shape)
    weights[:, TIME] = (problem.turn_rates_rad_s(after) * sizes_m_s(after.controls)) ** 2
    weighted = weights[problem.free] * change
    return np.asarray(slopes + np.outer(surprise, weighted) / max(weighted @ change, 1e-30))
