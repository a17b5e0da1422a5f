"""A goal: a quantity, at an event or through a span, between limits. And how a path meets it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from dynamics.arrays import Array, wrap
from dynamics.elements.keplerian import Keplerian
from dynamics.errors import InputError, NoSolutionError
from dynamics.integration import events
from dynamics.integration.trajectory import OrbitPath, Trajectory
from dynamics.quantities import Quantity
from dynamics.time.epoch import DAY_S
from mnvr.targeting.events import Event

# An event is looked for through this many periods.
REACH = 1.3
# A span is held at the worst point of each of about so many parts.
_PARTS = 12
# Mean elements are read this often. The Moon's swing twice a month.
_MEAN_SPACING_S, _FEWEST_MEANS = 1.5 * DAY_S, 5
# No more than this share of a band is given up to noise, on each side.
_MOST_NOISE = 0.15


@dataclass(frozen=True)
class Goal:
    """With no ``stop_s`` it holds at ``start_s``, or at the first event after that."""

    name: str
    quantity: Quantity
    start_s: float
    stop_s: float | None = None
    at: Event | None = None
    low: float = -math.inf
    high: float = math.inf
    aim: float | None = None
    # Whether the event is the nearest to ``start_s`` on either side, as a relay's crossing is.
    is_nearest: bool = False
    # Its place among the project's goals, if it is one of them.
    index: int | None = None
    # How far the quantity may stray between the times at which a span is read.
    noise: float = 0.0

    @property
    def last_s(self) -> float:
        return self.start_s if self.stop_s is None else self.stop_s

    @property
    def precision(self) -> float:
        """How near the aim is near enough: a thousandth of the tolerance, or finer."""
        return min(5e-4 * (self.high - self.low), self.quantity.resolution)

    def said(self, value: float) -> str:
        """To as many digits as tell it from the limits."""
        apart = min(abs(value - limit) for limit in (self.low, self.high)) or 1.0
        digits = np.clip(math.log10(max(abs(value), 1e-12) / apart) + 3, 5, 12)
        return f"{value:.{int(digits)}g}"

    @property
    def asked(self) -> str:
        if self.aim is not None and math.isclose(self.aim - self.low, self.high - self.aim):
            return f"{self.aim:.10g} ± {(self.high - self.low) / 2:.6g}"
        if math.isfinite(self.high - self.low):
            return f"{self.low:.10g} to {self.high:.10g}"
        return (
            f"at least {self.low:.10g}" if math.isfinite(self.low) else f"at most {self.high:.10g}"
        )

    def unwrapped(self, values: Array) -> Array:
        """An angle is taken on the turn nearest to the limits."""
        if not (cycle := self.quantity.cycle):
            return values
        limits = [limit for limit in (self.low, self.high) if math.isfinite(limit)]
        if len(limits) == 2:
            centre = sum(limits) / 2
        else:
            is_signed = limits[0] < 0 or self.quantity.unit == "km"
            centre = 0.0 if is_signed else cycle / 2
        return centre + wrap(values - centre, cycle)

    def beyond(self, values: Array) -> Array:
        """How far outside the limits; negative inside them."""
        return np.maximum(self.low - values, values - self.high)


@dataclass(frozen=True)
class Reading:
    """A goal on one trajectory. Through a span, these are the worst points of each part of it.

    ``side`` is -1 at a lowest point, 1 at a highest, and 0 at an instant. An empty part has NaN.
    """

    goal: Goal
    t_s: Array
    values: Array
    side: Array

    @property
    def _worst(self) -> int:
        return int(np.nanargmax(self.goal.beyond(self.values)))

    @property
    def achieved(self) -> float:
        return float(self.values[self._worst])

    @property
    def worst_s(self) -> float:
        return float(self.t_s[self._worst])

    @property
    def is_met(self) -> bool:
        return self.goal.low <= self.achieved <= self.goal.high

    @property
    def off_aim(self) -> float:
        """Beyond the goal's precision."""
        goal = self.goal
        return 0.0 if goal.aim is None else max(abs(self.achieved - goal.aim) - goal.precision, 0.0)


def cut(goals: Iterable[Goal], first_s: float, last_s: float) -> tuple[Goal, ...]:
    """What they ask between these times."""
    return tuple(
        goal
        if goal.stop_s is None
        else replace(goal, start_s=max(goal.start_s, first_s), stop_s=min(goal.stop_s, last_s))
        for goal in goals
        if goal.last_s > first_s and goal.start_s <= last_s
    )


def with_noise(goal: Goal, coast: Callable[[float], OrbitPath], period_s: float) -> Goal:
    """Mean elements keep a little of the short periods. Ten revolutions show how much."""
    if goal.stop_s is None or not goal.quantity.is_mean:
        return goal
    steps = np.arange(16)
    t_s = 0.618 * period_s * steps
    try:
        values = goal.quantity.values(coast(float(t_s[-1])), t_s)
    except (InputError, NoSolutionError):
        return goal
    if cycle := goal.quantity.cycle:
        values = np.unwrap(values, period=cycle)
    scatter = np.ptp(values - np.polyval(np.polyfit(steps, values, 4), steps))
    return replace(goal, noise=min(float(scatter), _MOST_NOISE * (goal.high - goal.low)))


def period_at(path: OrbitPath, t_s: float) -> float:
    orbit = Keplerian.of(path.model.gm_km3_s2, path.state(float(np.clip(t_s, *path.span_s))))
    if not orbit.a_km > 0:
        raise NoSolutionError("the burns put the orbiter on an escape path.")
    return float(orbit.period_s)


def needed_until_s(goal: Goal, path: OrbitPath) -> float:
    """How far a trajectory must go to be read, by the orbit that this one ends in."""
    waits = goal.at is not None and goal.stop_s is None
    return goal.last_s + (REACH * _longest_period_s(path, goal.start_s) if waits else 0.0)


def _longest_period_s(path: OrbitPath, t_s: float) -> float:
    return max(period_at(path, t_s), period_at(path, path.span_s[1]))


def read(goal: Goal, path: OrbitPath) -> Reading:
    if goal.stop_s is None:
        t_s = np.array([_instant_s(goal, path)])
        return Reading(goal, t_s, _values(goal, path, t_s), np.zeros(1))
    edges_s = _edges_s(goal, path)
    candidates_s = _candidates_s(goal, path, edges_s)
    values = _values(goal, path, candidates_s)
    rows = []
    for side, limit in ((-1.0, goal.low), (1.0, goal.high)):
        for first_s, last_s in pairwise(edges_s) if math.isfinite(limit) else ():
            inside = np.flatnonzero((candidates_s >= first_s) & (candidates_s <= last_s))
            if len(inside) and (last_s > first_s or goal.stop_s == goal.start_s):
                worst = inside[np.argmax(side * values[inside])]
                rows.append((candidates_s[worst], values[worst], side))
            else:
                rows.append((first_s, math.nan, side))
    return Reading(goal, *np.array(rows).T)


def read_again(reading: Reading, path: OrbitPath) -> Array:
    """The values at the same events and worst points, on a path that is seconds away at most."""
    goal, is_read = reading.goal, ~np.isnan(reading.values)
    t_s, values = reading.t_s[is_read], reading.values.copy()
    if goal.at:
        reach_s = period_at(path, t_s[0]) / 8
        first_s, last_s = np.clip([t_s.min() - reach_s, t_s.max() + reach_s], *path.span_s)
        found_s = np.append(goal.at.times(path, first_s, last_s), np.inf)
        nearest_s = found_s[np.abs(found_s[:, None] - t_s).argmin(axis=0)]
        # A round orbit's apsis may leap away, and its radius is then much the same where it was.
        t_s = np.where(np.abs(nearest_s - t_s) < reach_s, nearest_s, t_s)
    elif goal.stop_s is not None and not goal.quantity.is_mean:
        for step_s in events.search_step_s(path, t_s[0]) / np.array([2, 20]):
            t_s = _nearer_extremes_s(goal, path, t_s, reading.side[is_read], step_s)
    values[is_read] = _values(goal, path, t_s)
    return values


def _nearer_extremes_s(
    goal: Goal, path: OrbitPath, t_s: Array, side: Array, step_s: float
) -> Array:
    """The vertex of a parabola follows each extreme; a part's edge stays where it is."""
    around_s = np.clip(t_s + step_s * np.array([[-1], [0], [1]]), *path.span_s)
    before, here, after = _values(goal, path, around_s.ravel()).reshape(3, -1)
    bend = before - 2 * here + after
    is_turn = (np.abs(after - before) < 2 * np.abs(bend)) & (bend * side < 0)
    moved_s = t_s + step_s * is_turn * (before - after) / np.where(is_turn, 2 * bend, 1.0)
    return np.asarray(np.clip(moved_s, goal.start_s, goal.last_s))


def _values(goal: Goal, path: OrbitPath, t_s: Array) -> Array:
    if not goal.quantity.is_mean:
        return goal.unwrapped(goal.quantity.values(path, t_s))
    distinct_s, places = np.unique(t_s, return_inverse=True)
    return goal.unwrapped(goal.quantity.values(path, distinct_s))[places]


def _events_s(goal: Goal, path: OrbitPath, start_s: float, stop_s: float) -> Array:
    assert goal.at
    found_s = goal.at.times(path, max(start_s, path.span_s[0]), min(stop_s, path.span_s[1]))
    if not len(found_s):
        where = "near its date" if goal.stop_s is None else "in its span"
        raise NoSolutionError(f'"{goal.name}" finds no {goal.at} {where}.')
    return found_s


def _instant_s(goal: Goal, path: OrbitPath) -> float:
    if goal.at is None:
        return goal.start_s
    reach_s = REACH * _longest_period_s(path, goal.start_s)
    first_s = goal.start_s - reach_s * goal.is_nearest
    found_s = _events_s(goal, path, first_s, goal.start_s + reach_s)
    return float(found_s[np.argmin(np.abs(found_s - goal.start_s))])


def _burns_s(path: OrbitPath) -> Sequence[tuple[float, float]]:
    burns = path.burns if isinstance(path, Trajectory) else ()
    return [(burn.start_s, burn.stop_s) for burn in burns]


def _edges_s(goal: Goal, path: OrbitPath) -> Array:
    """The parts end at each ignition, and their number does not depend on where those fall."""
    assert goal.stop_s is not None
    cuts_s = np.clip([start_s for start_s, _ in _burns_s(path)], goal.start_s, goal.stop_s)
    revolutions = (goal.stop_s - goal.start_s) / period_at(path, path.span_s[0])
    count = _PARTS // 2 if revolutions < 2 else min(int(revolutions), _PARTS)
    count = count // 3 + 1 if goal.quantity.is_mean else count
    return np.sort(np.append(np.linspace(goal.start_s, goal.stop_s, count + 1), cuts_s))


def _candidates_s(goal: Goal, path: OrbitPath, edges_s: Array) -> Array:
    """Every time at which the quantity may be at its worst."""
    start_s, stop_s = float(edges_s[0]), float(edges_s[-1])
    path.state(stop_s)
    if goal.at:
        found_s = _events_s(goal, path, start_s, stop_s)
        stride = _MEAN_SPACING_S / period_at(path, start_s) if goal.quantity.is_mean else 1
        return np.union1d(found_s[:: max(int(stride), 1)], found_s[-1:])
    burnouts_s = np.clip([stop_s for _, stop_s in _burns_s(path)], start_s, stop_s)
    if goal.quantity.is_mean:
        count = max(math.ceil((stop_s - start_s) / _MEAN_SPACING_S) + 1, _FEWEST_MEANS)
        even_s = np.linspace(start_s, stop_s, count)
        turns_s = _turns_s(goal, even_s, _values(goal, path, even_s))
        return np.unique(np.concatenate([edges_s, burnouts_s, turns_s]))
    step_s = min(events.search_step_s(path, t_s) for t_s in (start_s, stop_s))
    turns = events.extremes_s(partial(_values, goal, path), start_s, stop_s, step_s)
    return np.unique(np.concatenate([edges_s, burnouts_s, turns]))


def _turns_s(goal: Goal, t_s: Array, values: Array) -> Array:
    """Each sample at which the values turn, and the vertex of the parabola through it."""
    before, after = np.diff(values)[:-1], np.diff(values)[1:]
    at = np.flatnonzero(before * after < 0)
    at = at[np.argsort(-goal.beyond(values[at + 1]))[: 2 * _PARTS]]
    share = (before[at] + after[at]) / (2 * (before[at] - after[at]))
    return np.append(t_s[at + 1], t_s[at + 1] + share * (t_s[1] - t_s[0]))
