"""Where a sketch reads each goal."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dynamics.arrays import TAU, Array
from dynamics.elements.keplerian import Value
from dynamics.errors import InputError, NoSolutionError
from dynamics.time.epoch import DAY_S
from mnvr.targeting.goals import Goal, Reading, read
from mnvr.targeting.sketch import Sketch, Trials

# A long span is read on so many dates, at so many places round the orbit on each.
_DATE_SPACING_S, _MOST_DATES, _PHASES = 1.4 * DAY_S, 64, 12
_MOST_MEAN_DATES, _MOST_INSTANTS = 24, 72


@dataclass(frozen=True)
class Samples:
    """Each is read on its date; or at the goal's event, or at a true longitude, after that.

    The arrays are indexed [sample] if all trials share them, and otherwise [trial, sample].
    """

    goal: Goal
    sketch: Sketch
    dates_s: Array
    longitudes: Array | None = None
    # What the sketch's J2 lacks of a mean quantity.
    bias: Array | float = 0.0

    def picked(self, at: Array) -> "Samples":
        longitudes = None if self.longitudes is None else self.longitudes[at]
        bias = np.broadcast_to(self.bias, self.dates_s.shape)[at]
        return replace(self, dates_s=self.dates_s[at], longitudes=longitudes, bias=bias)

    def values(self, trials: Trials, ahead: Value = 0.0) -> Array:
        """Indexed [trial, sample], with the orbiter this much further round its orbit."""
        goal, sketch = self.goal, trials.sketch
        t_s = np.broadcast_to(self.dates_s, (len(trials.controls), self.dates_s.shape[-1]))
        ahead = np.broadcast_to(ahead, t_s.shape).ravel()
        if self.longitudes is not None or (goal.at and not goal.quantity.is_mean):
            t_s = self._placed_s(trials, t_s, ahead)
        flat_s = t_s.ravel()
        if goal.quantity.is_mean:
            values = goal.quantity.read(sketch.model, flat_s, trials.mean(t_s, ahead))
        else:
            values = goal.quantity.read(sketch.path(flat_s, trials.orbits(t_s, ahead)[0]), flat_s)
        return goal.unwrapped(values.reshape(t_s.shape) + self.bias)

    def _placed_s(self, trials: Trials, dates_s: Array, ahead: Array) -> Array:
        goal, t_s = self.goal, dates_s
        # A second pass allows for a burn, or an offset, on the way there.
        for is_first in (True, False):
            orbit, rates = trials.orbits(t_s, ahead)
            if self.longitudes is None:
                assert goal.at
                anomaly = goal.at.anomaly(orbit)
            else:
                longitudes = np.broadcast_to(self.longitudes, t_s.shape).ravel()
                anomaly = trials.sketch.longitude_anomaly(orbit, longitudes)
            back = math.pi * (goal.is_nearest or not is_first)
            turn = ((anomaly - orbit.mean_anomaly + back) % TAU - back).reshape(t_s.shape)
            rate_rad_s = (rates[0] - rates[1]).reshape(t_s.shape)
            t_s = t_s + turn / rate_rad_s
            if is_first and goal.stop_s is not None and goal.stop_s - goal.start_s > 0:
                t_s = t_s - TAU / rate_rad_s * (t_s > goal.stop_s)
        return np.asarray(t_s)

    def phase_locked(self) -> "Samples":
        """At the places that the reference has on these dates, however late a trial may be."""
        if self.goal.quantity.is_mean or self.goal.at or self.longitudes is not None:
            return self
        longitudes = self.sketch.true_longitude(self.sketch.anchor.orbits(self.dates_s[None])[0])
        return replace(
            self, goal=replace(self.goal, is_nearest=True, stop_s=None), longitudes=longitudes
        )


def is_long(goal: Goal, period_s: float) -> bool:
    """Whether it holds all round the orbit, so that the orbiter's timing does not matter."""
    return goal.last_s - goal.start_s > 2 * period_s


def samples_of(goal: Goal, sketch: Sketch) -> Samples:
    period_s, span_s = sketch.problem.period_s, goal.last_s - goal.start_s
    if not (goal.quantity.is_mean or goal.at or is_long(goal, period_s)):
        fastest_s = period_s * (1 - sketch.problem.orbiter.mean.e) ** 1.5
        count = int(np.clip(24 * span_s / fastest_s, 5, _MOST_INSTANTS)) if span_s else 1
        return Samples(goal, sketch, np.linspace(goal.start_s, goal.last_s, count))
    dates_s = _dates_s(goal, sketch) if span_s else np.array([goal.start_s])
    if goal.quantity.is_mean:
        return _with_bias(Samples(goal, sketch, _clear_of_burns_s(dates_s, sketch)))
    if goal.at:
        return Samples(goal, sketch, dates_s)
    # The first of the places is the reference's periapsis, so its apsides are among them.
    orbit = sketch.anchor.orbits(dates_s[None])[0]
    apsides = sketch.true_longitude(replace(orbit, mean_anomaly=0 * orbit.e))
    longitudes = apsides[:, None] + TAU * np.arange(_PHASES) / _PHASES
    return Samples(goal, sketch, dates_s.repeat(_PHASES), longitudes.ravel())


def samples_at(reading: Reading, sketch: Sketch) -> Samples:
    """At the events and the worst points of a reading of the sketch's reference."""
    goal, t_s, period_s = reading.goal, reading.t_s, sketch.problem.period_s
    if goal.quantity.is_mean:
        return Samples(goal, sketch, _clear_of_burns_s(t_s, sketch))
    samples = Samples(replace(goal, is_nearest=True, stop_s=None), sketch, t_s)
    return samples.phase_locked() if is_long(goal, period_s) else samples


def worst_of_reference(goal: Goal, sketch: Sketch) -> Samples | None:
    """The true worst points of a long span, which a grid would miss; None after an impact."""
    try:
        reading = read(goal, sketch.reference)
    except (InputError, NoSolutionError):
        return None
    samples = samples_at(reading, sketch)
    return replace(samples, bias=reading.values - samples.values(sketch.anchor)[0])


def _dates_s(goal: Goal, sketch: Sketch) -> Array:
    """Evenly spread, and to each side of each open maneuver."""
    problem, most = sketch.problem, _MOST_MEAN_DATES if goal.quantity.is_mean else _MOST_DATES
    count = int(np.clip((goal.last_s - goal.start_s) / _DATE_SPACING_S, 3, most))
    orbits = [0.0, 3.0] if goal.quantity.is_mean else [-1.0, 0.5, 1.0, 2.0, 3.0]
    after_s = np.array([problem.maneuvers[n].after_s for n in problem.open])
    beside_s = (after_s[:, None] + problem.period_s * np.array(orbits)).ravel()
    beside_s = beside_s[(beside_s > goal.start_s) & (beside_s < goal.last_s)]
    return np.union1d(np.linspace(goal.start_s, goal.last_s, count), beside_s)


def _clear_of_burns_s(t_s: Array, sketch: Sketch) -> Array:
    """Mean elements jump at a burn, and at its very edge the sketch might be on its other side."""
    clear_s, room_s = t_s, sketch.problem.period_s / 8
    for burn in sketch.reference.burns:
        is_near = (t_s > burn.start_s - room_s) & (t_s < burn.stop_s + room_s)
        beside_s = np.where(t_s <= burn.start_s, burn.start_s - room_s, burn.stop_s + room_s)
        clear_s = np.where(is_near, beside_s, clear_s)
    return np.maximum(clear_s, 0.0)


def _with_bias(samples: Samples) -> Samples:
    goal, sketch, path = samples.goal, samples.sketch, samples.sketch.reference
    bias, own = np.zeros(len(samples.dates_s)), samples.values(sketch.anchor)[0]
    for n, t_s in enumerate(samples.dates_s):
        try:
            bias[n:] = goal.unwrapped(goal.quantity.values(path, np.array([t_s]))) - own[n]
        except (InputError, NoSolutionError):  # The reference has met the surface.
            break
    return replace(samples, bias=bias)
