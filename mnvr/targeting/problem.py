"""A targeting problem: an orbiter, its goals, and what is free of each open maneuver."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dynamics.arrays import TAU, Array, cross, dot, norm
from dynamics.errors import ImpactError, InputError, NoSolutionError
from dynamics.integration.propagator import as_far_as_it_goes
from dynamics.integration.trajectory import Trajectory
from mnvr.flight.maneuver import Maneuver
from mnvr.flight.orbiter import Orbiter
from mnvr.flight.propagation import Propagated, propagate_maneuvers
from mnvr.targeting.goals import REACH, Goal, Reading, needed_until_s, period_at, read

# The columns of an array of controls, which has a row for each open maneuver. Time is in seconds.
PARTS = "radial", "transverse", "normal", "time"
RADIAL, TRANSVERSE, NORMAL, TIME = range(4)
# These places are angles, so a burn is moved by changing the angle.
ANGLE_PLACES = "argument of latitude", "true longitude"


@dataclass(frozen=True)
class Control:
    """The free parts of one open maneuver, and the bounds on its size."""

    parts: tuple[str, ...]
    least_m_s: float = 0.0
    most_m_s: float = math.inf
    is_prograde: bool = False
    # A free time keeps the whole burn between these.
    earliest_s: float = -math.inf
    latest_s: float = math.inf


@dataclass(frozen=True, eq=False)
class Flight:
    """The problem flown with these controls, and each goal as it is then met."""

    controls: Array
    propagated: Propagated
    readings: tuple[Reading, ...]

    @property
    def total_m_s(self) -> float:
        return float(sizes_m_s(self.controls).sum())

    @property
    def is_met(self) -> bool:
        return all(reading.is_met for reading in self.readings)

    @cached_property
    def values(self) -> Array:
        return np.concatenate([np.zeros(0), *(reading.values for reading in self.readings)])


def sizes_m_s(controls: Array) -> Array:
    return norm(controls[..., :TIME])


@dataclass(frozen=True, eq=False)
class Problem:
    """``maneuvers`` are in order of date, and each open one has its entry in ``controls``."""

    orbiter: Orbiter
    maneuvers: tuple[Maneuver, ...]
    controls: tuple[Control, ...]
    goals: tuple[Goal, ...]
    # No burn is moved to before this.
    today_s: float = 0.0
    # A propagation of the first few maneuvers alone, if one is at hand.
    begun: Propagated | None = field(default=None, repr=False)

    @cached_property
    def open(self) -> list[int]:
        return [n for n, maneuver in enumerate(self.maneuvers) if maneuver.is_open]

    @cached_property
    def free(self) -> NDArray[np.bool_]:
        rows = [[part in control.parts for part in PARTS] for control in self.controls]
        return np.array(rows, dtype=bool).reshape(-1, len(PARTS))

    @property
    def zeros(self) -> Array:
        return np.zeros(self.free.shape)

    @property
    def last_s(self) -> float:
        return max((goal.last_s for goal in self.goals), default=0.0)

    @cached_property
    def speed_m_s(self) -> float:
        return float(1e3 * self.orbiter.mean.a_km * self.orbiter.mean.mean_motion_rad_s)

    @cached_property
    def period_s(self) -> float:
        return float(self.orbiter.mean.period_s)

    def per_m_s(self, goal: Goal) -> float:
        """About how far a well-placed m/s would move the goal's quantity at once."""
        return float(goal.quantity.scale(self.orbiter.mean)) / self.speed_m_s

    def is_in_bounds(self, controls: Array) -> bool:
        sizes = zip(self.controls, sizes_m_s(controls), strict=True)
        return all(not size or own.least_m_s <= size <= own.most_m_s for own, size in sizes)

    def capped(self, controls: Array) -> Array:
        """With each burn that is too large cut down to its bound."""
        most_m_s = np.array([control.most_m_s for control in self.controls]) * (1 - 1e-5)
        shares = np.minimum(most_m_s / np.maximum(sizes_m_s(controls), 1e-30), 1.0)
        return np.asarray(
            controls * np.where(np.arange(len(PARTS)) == TIME, 1.0, shares[..., None])
        )

    def sized(self, controls: Array) -> tuple[Maneuver, ...]:
        maneuvers = list(self.maneuvers)
        for n, (radial, transverse, normal, shift_s) in zip(self.open, controls, strict=True):
            sized = maneuvers[n].sized(transverse, normal, radial)
            if sized.at in ANGLE_PLACES:
                maneuvers[n] = replace(sized, angle=sized.angle + TAU * shift_s / self.period_s)
            else:
                maneuvers[n] = replace(sized, shift_s=float(shift_s))
        return tuple(maneuvers)

    @cached_property
    def _begun(self) -> Propagated | None:
        """Up to the first open maneuver, which no control changes."""
        given = self.maneuvers[: self.open[0] if self.open else None]
        if not given:
            return None
        flown = self.begun
        if flown is None or flown.maneuvers != given[: len(flown.maneuvers)]:
            flown = propagate_maneuvers(self.orbiter, given, 0.0)
        elif len(flown.maneuvers) < len(given):
            flown = propagate_maneuvers(self.orbiter, given, 0.0, begun=flown)
        if not self.open:
            return flown
        period_s = period_at(flown.trajectory, flown.trajectory.span_s[1])
        until_s = self.maneuvers[len(given)].after_s + (2 * REACH + 0.5) * period_s
        path, _ = as_far_as_it_goes(lambda: flown.extended(until_s, self.orbiter.accuracy_m))
        return Propagated(path, given)

    def path(
        self, controls: Array, near_s: Sequence[float] = ()
    ) -> tuple[Trajectory, ImpactError | None]:
        """As far as the goals need, or up to an impact."""

        def fly() -> Trajectory:
            waits = any(goal.at and goal.stop_s is None for goal in self.goals)
            until_s = self.last_s + (1.07 * REACH if waits else 0.5) * self.period_s
            flown = propagate_maneuvers(
                self.orbiter, self.sized(controls), until_s, near_s, self._begun
            )
            needed_s = (needed_until_s(goal, flown.trajectory) for goal in self.goals)
            return flown.extended(max(needed_s, default=0.0), self.orbiter.accuracy_m)

        return as_far_as_it_goes(fly)

    def fly(self, controls: Array, near_s: Sequence[float] = ()) -> Flight:
        """``near_s`` holds each burn to its revolution. An impact after the goals is no matter."""
        path, impact = self.path(controls, near_s)
        if impact and len(path.burns) < len(self.maneuvers):
            raise impact
        try:
            return self.flight(controls, path)
        except (InputError, NoSolutionError) as error:
            raise impact or error from None

    def flight(self, controls: Array, path: Trajectory) -> Flight:
        readings = tuple(read(goal, path) for goal in self.goals)
        return Flight(controls, Propagated(path, self.sized(controls)), readings)

    def turn_rates_rad_s(self, flight: Flight) -> Array:
        """How fast the orbiter goes round at each open burn."""
        path = flight.propagated.trajectory
        states = path.states(
            [path.burns[n].start_s + path.burns[n].duration_s / 2 for n in self.open]
        )
        return norm(cross(states[:, :3], states[:, 3:])) / dot(states[:, :3], states[:, :3])

    def time_bounds_s(self, flight: Flight) -> tuple[Array, Array]:
        """Half a revolution either way, from today and from the burn before."""
        path, bounds = flight.propagated.trajectory, []
        for n, own, shift_s in zip(self.open, self.controls, flight.controls[:, TIME], strict=True):
            start_s = path.burns[n].start_s
            free_s = max(self.today_s, own.earliest_s, path.burns[n - 1].stop_s + 1.0 if n else 0.0)
            half_s = period_at(path, start_s - 1e-3) / 2
            if self.maneuvers[n].at in ANGLE_PLACES:
                bounds.append((-math.inf, math.inf))
            else:
                low_s = min(max(-half_s, shift_s + free_s - start_s), half_s)
                high_s = min(half_s, shift_s + own.latest_s - path.burns[n].stop_s)
                bounds.append((low_s, max(high_s, low_s)))
        low_s, high_s = np.array(bounds).reshape(-1, 2).T
        return low_s, high_s
