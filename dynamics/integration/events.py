"""When things happen along a trajectory: latitude crossings, nodes, apsides, and spans."""

import math
from collections.abc import Callable

import numpy as np

from dynamics.arrays import TAU, Array, dot, norm
from dynamics.bodies.frames import latitude_longitude
from dynamics.elements.keplerian import conic
from dynamics.integration.trajectory import OrbitPath

Signal = Callable[[Array], Array]

_TOLERANCE_S = 1e-6
# A long search goes window by window, so that it holds little and re-propagates no arc twice.
_SAMPLES_PER_WINDOW = 4096


def search_step_s(path: OrbitPath, t_s: float) -> float:
    """1/24 of a fast revolution, which sees every turn of a signal that follows the orbit."""
    gm = path.model.gm_km3_s2
    periapsis_km, e = conic(gm, path.state(t_s))
    radius_km = max(periapsis_km, path.model.body.polar_radius_km)
    return TAU / 24 * math.sqrt(radius_km**3 / (gm * (1 + e)))


def _refine(signal: Signal, low: Array, high: Array, at_low: Array, at_high: Array) -> Array:
    """A root in every bracket at once, by the Illinois method.

    scipy.optimize.elementwise does the same, but its import would add a third to `mnvr design`.
    """
    low, high, at_low, at_high = (np.array(part) for part in (low, high, at_low, at_high))
    live = np.flatnonzero(at_high != 0)
    for _ in range(80):
        if not len(live):
            break
        a, b, fa, fb = low[live], high[live], at_low[live], at_high[live]
        guess = b - fb * (b - a) / (fb - fa)
        value = signal(guess)
        crossed = value * fb < 0
        low[live] = np.where(crossed, b, a)
        at_low[live] = np.where(crossed, fb, fa / 2)
        high[live], at_high[live] = guess, value
        live = live[(np.abs(guess - b) > _TOLERANCE_S) & (value != 0)]
    return high


def peak_times(signal: Signal, low: Array, high: Array, sign: Array | float = 1.0) -> Array:
    """Where sign * signal is greatest in each bracket, by golden section."""
    golden = (math.sqrt(5) - 1) / 2
    left = high - golden * (high - low)
    right = low + golden * (high - low)
    at_left, at_right = sign * signal(left), sign * signal(right)
    for _ in range(24):
        later = at_left < at_right
        low = np.where(later, left, low)
        high = np.where(later, high, right)
        new = np.where(later, low + golden * (high - low), high - golden * (high - low))
        value = sign * signal(new)
        left, right = np.where(later, right, new), np.where(later, new, left)
        at_left, at_right = np.where(later, at_right, value), np.where(later, value, at_left)
    return (low + high) / 2


def _with_near_misses(signal: Signal, times: Array, values: Array) -> tuple[Array, Array]:
    """Add the turning points at which the signal might touch zero between two samples."""
    size = np.pad(np.abs(values), 1, constant_values=np.inf)
    change = np.pad(np.abs(np.diff(values)), 1, mode="edge")
    same_side = np.pad(values[:-1] * values[1:] > 0, 1, constant_values=True)
    closest = (size[1:-1] <= size[:-2]) & (size[1:-1] < size[2:]) & same_side[:-1] & same_side[1:]
    within_reach = size[1:-1] < 2 * (change[:-1] + change[1:])
    within_reach[[0, -1]] = True
    turns = np.flatnonzero(closest & within_reach)
    if not len(turns):
        return times, values
    low = times[np.maximum(turns - 1, 0)]
    high = times[np.minimum(turns + 1, len(times) - 1)]
    extra = peak_times(signal, low, high, -np.sign(values[turns]))
    times = np.append(times, extra)
    values = np.append(values, signal(extra))
    order = np.argsort(times)
    return times[order], values[order]


def zero_crossings(
    signal: Signal, start_s: float, stop_s: float, step_s: float, *, grazing: bool = True
) -> tuple[Array, Array]:
    """The times at which a smooth signal rises through zero, and those at which it falls."""
    count = max(math.ceil((stop_s - start_s) / step_s), 1)
    rising, falling = [], []
    for first in range(0, count, _SAMPLES_PER_WINDOW):
        samples = np.arange(first, min(first + _SAMPLES_PER_WINDOW, count) + 1)
        times = start_s + (stop_s - start_s) * samples / count
        values = signal(times)
        if grazing:
            times, values = _with_near_misses(signal, times, values)
        at = np.flatnonzero((values[:-1] < 0) != (values[1:] < 0))
        roots = _refine(signal, times[at], times[at + 1], values[at], values[at + 1])
        rising.append(roots[values[at] < 0])
        falling.append(roots[values[at] >= 0])
    return np.concatenate(rising), np.concatenate(falling)


def extremes_s(signal: Signal, start_s: float, stop_s: float, step_s: float) -> Array:
    """The times of a signal's local minima and maxima, among them those beside the span's ends."""
    times = np.linspace(start_s, stop_s, max(math.ceil((stop_s - start_s) / step_s), 2) + 1)
    windows = np.array_split(times, len(times) // (16 * _SAMPLES_PER_WINDOW) + 1)
    rises = np.sign(np.diff(np.concatenate([signal(window) for window in windows])))
    before, after = np.append(-rises[0], rises), np.append(rises, -rises[-1])
    at = np.flatnonzero(before != after)
    low, high = times[np.maximum(at - 1, 0)], times[np.minimum(at + 1, len(times) - 1)]
    return peak_times(signal, low, high, np.sign(before - after)[at]) if len(at) else times[:1]


def spans_above_zero(signal: Signal, start_s: float, stop_s: float, step_s: float) -> Array:
    """Rows of start and stop; a span under way at either edge is cut there."""
    starts, stops = zero_crossings(signal, start_s, stop_s, step_s)
    if signal(np.array([start_s]))[0] >= 0:
        starts = np.append(start_s, starts)
    if len(stops) < len(starts):
        stops = np.append(stops, stop_s)
    return np.column_stack([starts, stops])


def latitudes(path: OrbitPath, t_s: Array, planetodetic: bool = False) -> Array:
    fixed = path.fixed_positions(t_s)
    return (path.model.body.planetodetic if planetodetic else latitude_longitude)(fixed)[0]


def latitude_crossings(
    path: OrbitPath,
    latitude: float,
    ascending: bool,
    start_s: float,
    stop_s: float,
    planetodetic: bool = False,
) -> Array:
    def signal(t_s: Array) -> Array:
        return latitudes(path, t_s, planetodetic) - latitude

    step_s = search_step_s(path, start_s)
    return zero_crossings(signal, start_s, stop_s, step_s, grazing=latitude != 0)[not ascending]


def nodes(path: OrbitPath, ascending: bool, start_s: float, stop_s: float) -> Array:
    return latitude_crossings(path, 0.0, ascending, start_s, stop_s)


def apsides(path: OrbitPath, start_s: float, stop_s: float) -> tuple[Array, Array]:
    """The times of least and of greatest radius."""

    def climb(t_s: Array) -> Array:
        states = path.states(t_s)
        return dot(states[:, :3], states[:, 3:]) / norm(states[:, :3])

    return zero_crossings(climb, start_s, stop_s, search_step_s(path, start_s))
