"""A quick model of a problem, which flies thousands of trial burns at once.

Each coast is an ellipse that turns at J2's secular rates, and each burn is one impulse or a few.
All the other forces are taken from one propagation, as offsets to the elements, so the sketch is
exact for the burns of that propagation and near the truth around them.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from dynamics import geometry
from dynamics.arrays import TAU, Array, dot, norm, rotate, wrap
from dynamics.bodies.frames import to_rtn, to_velocity_axes
from dynamics.elements import oblateness
from dynamics.elements.keplerian import Keplerian, Value, mean_from_true
from dynamics.elements.mean import MeanElements, rough_mean
from dynamics.forces.model import ForceModel
from dynamics.integration.trajectory import OrbitPath, Trajectory
from mnvr.flight.maneuver import Maneuver
from mnvr.flight.placement import node_share
from mnvr.targeting.events import event_at
from mnvr.targeting.problem import ANGLE_PLACES, TIME, Control, Problem

_MOST_NODES, _MOST_IMPULSES = 256, 8
# Under this sine of the inclination, angles are counted from a fixed direction, not from the node.
EQUATORIAL = 0.1
# A trial burn is cut short of escape, so that its numbers stay finite.
_MOST_E = 0.995
# The rows of an array of elements: a, e exp(iϖ), tan(i/2) exp(iΩ), and the mean longitude.
_A, _SHAPE, _PLANE, _LONGITUDE = range(4)


class _States(OrbitPath):
    """Stands for a path at the times of these states alone."""

    def __init__(self, model: ForceModel, states: Array) -> None:
        self.model, self._rows = model, states

    @property
    def span_s(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def _states(self, t_s: Array, side: str) -> Array:
        return self._rows


@dataclass(frozen=True)
class _Offsets:
    """The reference's elements less those of its own bare ellipse, through one coast."""

    t_s: Array = field(default_factory=lambda: np.zeros(1))
    elements: Array = field(default_factory=lambda: np.zeros((4, 1)))
    # That ellipse's mean longitude at time zero, and its rate.
    longitude: float = 0.0
    rate_rad_s: float = math.inf
    # They turn with the node, forwards (1) or backwards (-1); or not at all (0), where it is vague.
    sense: float = 0.0

    def axes(self, bare: Array) -> Array:
        node = np.angle(bare[_PLANE]) * abs(self.sense)
        return np.asarray(np.exp(1j * np.outer([0, self.sense, 1, 0], node)))

    def at(self, t_s: Array, bare: Array) -> Array:
        """From when the reference is at the same place, on which the short periods depend."""
        if len(self.t_s) > 1:
            ahead = wrap(bare[_LONGITUDE].real - self.longitude - self.rate_rad_s * t_s)
            t_s = t_s + ahead / self.rate_rad_s
        offsets = np.array([np.interp(t_s, self.t_s, row) for row in self.elements])
        return np.asarray(offsets * self.axes(bare))

    def lasting(self, bare: Array) -> Array:
        """What the next coast starts with. The noise in a must not reach its mean motion."""
        return np.asarray(self.elements[:, -1:] * np.array([[0], [1], [1], [1]]) * self.axes(bare))


@dataclass(frozen=True)
class _Coast:
    """From ``t_s``, for each trial."""

    t_s: Array
    elements: Array
    rates_rad_s: Array
    offsets: _Offsets = field(default_factory=_Offsets)

    def bare(self, t_s: Array, trial: Array | slice = np.s_[:]) -> Array:
        a, shape, plane, longitude = self.elements[:, trial]
        ahead, apsis, node = self.rates_rad_s[:, trial] * (t_s - self.t_s[trial])
        return np.array(
            [a, shape * np.exp(1j * apsis), plane * np.exp(1j * node), longitude + ahead]
        )

    def at(self, t_s: Array, trial: Array | slice = np.s_[:], ahead: Value = 0.0) -> Array:
        bare = self.bare(t_s, trial)
        bare[_LONGITUDE] += ahead
        return np.asarray(bare + self.offsets.at(t_s, bare))

    def handed_on(self, t_s: Array) -> Array:
        bare = self.bare(t_s)
        return np.asarray(bare + self.offsets.lasting(bare))


class Sketch:
    def __init__(self, problem: Problem, controls: Array, reference: Trajectory) -> None:
        """``reference`` is the problem flown with ``controls``, as far as it goes."""
        self.problem, self.model, self.reference = problem, problem.orbiter.model, reference
        self._first = problem.open[0]
        earlier = reference.burns[: self._first]
        self.start_s = earlier[-1].stop_s if earlier else 0.0
        # Retrograde orbits count the node backwards, which keeps these elements regular.
        self._sense = math.copysign(1.0, math.cos(problem.orbiter.mean.inclination))
        self._offsets: list[_Offsets] = []
        self.anchor = self.fly(controls[None])

    def fly(self, controls: Array) -> "Trials":
        """For controls indexed [trial, open maneuver, part]. Times are cut to their bounds."""
        problem, count, controls = self.problem, len(controls), controls.copy()
        t_s = np.full(count, self.start_s)
        coasts = [self._coast(0, t_s, self._start.repeat(count, axis=1))]
        mass_kg = np.full(count, self.reference.masses_kg(self.start_s)[0])
        places = []
        for n, maneuver in enumerate(problem.maneuvers[self._first :], self._first):
            if maneuver.is_open:
                j = problem.open.index(n)
                own, control = controls[:, j], problem.controls[j]
            else:
                own = np.tile([*self._given_m_s(n), maneuver.shift_s], (count, 1))
                control = Control(())
            fuel_kg = -mass_kg * np.expm1(-norm(own[:, :TIME]) / problem.orbiter.engine.exhaust_m_s)
            duration_s = fuel_kg / problem.orbiter.engine.flow_kg_s
            start_s = self._ignition_s(maneuver, control, coasts[-1], own, duration_s)
            places += [self.orbit(coasts[-1].at(start_s + duration_s / 2))] * maneuver.is_open
            after = self._burnt(maneuver, coasts[-1], start_s, duration_s, own[:, :TIME])
            coasts.append(self._coast(len(coasts), *after))
            mass_kg = mass_kg - fuel_kg
        return Trials(self, controls, coasts, places)

    def orbit(self, elements: Array) -> Keplerian:
        a, shape, plane, longitude = elements
        node, apsis, tilt = np.angle(plane), np.angle(shape), 2 * np.arctan(np.abs(plane))
        tilt = tilt if self._sense > 0 else math.pi - tilt
        e = np.minimum(np.abs(shape), _MOST_E)
        angles = node, apsis - self._sense * node, wrap(longitude.real - apsis)
        return Keplerian(self.model.gm_km3_s2, np.maximum(a.real, 100.0), e, tilt, *angles)

    def _elements(self, orbit: Keplerian) -> Array:
        apsis = orbit.periapsis + self._sense * orbit.node
        tilt = orbit.inclination if self._sense > 0 else math.pi - orbit.inclination
        plane = np.tan(tilt / 2) * np.exp(1j * orbit.node)
        return np.array(
            [orbit.a_km, orbit.e * np.exp(1j * apsis), plane, apsis + orbit.mean_anomaly]
        )

    def longitude_anomaly(self, orbit: Keplerian, longitude: Value) -> Value:
        """The mean anomaly at a true longitude."""
        return mean_from_true(longitude - orbit.periapsis - self._sense * orbit.node, orbit.e)

    def true_longitude(self, orbit: Keplerian) -> Value:
        return orbit.true_anomaly + orbit.periapsis + self._sense * orbit.node

    @cached_property
    def _start(self) -> Array:
        return self._flown(np.array([self.start_s]))

    def _flown(self, t_s: Array) -> Array:
        return self._elements(rough_mean(self.model, t_s, self.reference.states(t_s)))

    def _rates_rad_s(self, elements: Array) -> Array:
        anomaly, periapsis, node = oblateness.secular_rates(
            self.model.gravity, self.orbit(elements)
        )
        apsis = periapsis + self._sense * node
        return np.array([anomaly + apsis, apsis, node])

    def _coast(self, number: int, t_s: Array, elements: Array) -> _Coast:
        coast = _Coast(t_s, elements, self._rates_rad_s(elements))
        if number == len(self._offsets):  # The first trial of all is the reference's own.
            self._offsets.append(self._measured(number, coast))
        return replace(coast, offsets=self._offsets[number])

    def _measured(self, number: int, coast: _Coast) -> _Offsets:
        burns, (_, end_s) = self.reference.burns[self._first :], self.reference.span_s
        if number > len(burns):
            return _Offsets()
        first_s = min(burns[number - 1].stop_s, end_s) if number else self.start_s
        last_s = max(burns[number].start_s if number < len(burns) else end_s, first_s)
        rate_rad_s = float(coast.rates_rad_s[0, 0])
        count = int(np.clip(6 * (last_s - first_s) * rate_rad_s / TAU, 2, _MOST_NODES))
        asked_s = np.unique([t for goal in self.problem.goals for t in (goal.start_s, goal.last_s)])
        around_s = np.add.outer(asked_s, np.arange(-12, 37) / 24 * TAU / rate_rad_s)
        t_s = np.union1d(np.linspace(first_s, last_s, count), np.clip(around_s, first_s, last_s))
        bare = coast.bare(t_s, np.zeros(len(t_s), dtype=int))
        sense = self._sense * (math.sin(self.problem.orbiter.mean.inclination) > EQUATORIAL)
        with np.errstate(invalid="ignore"):  # A last plunge into the air has no mean orbit.
            offsets = (self._flown(t_s) - bare) / _Offsets(sense=sense).axes(bare)
        t_s, offsets = (part[..., np.isfinite(offsets).all(axis=0)] for part in (t_s, offsets))
        if not len(t_s):
            return _Offsets()
        offsets[_LONGITUDE] = np.unwrap(wrap(offsets[_LONGITUDE].real))
        longitude = float(coast.bare(np.zeros(1))[_LONGITUDE, 0].real)
        return _Offsets(t_s, offsets, longitude, rate_rad_s, sense)

    def _given_m_s(self, n: int) -> tuple[float, ...]:
        is_flown = n < len(self.reference.burns)
        given = self.reference.burns[n] if is_flown else self.problem.maneuvers[n]
        return given.dv_rtn_m_s or (0.0, 0.0, 0.0)

    def _ignition_s(
        self, maneuver: Maneuver, control: Control, coast: _Coast, own: Array, duration_s: Array
    ) -> Array:
        free_s = np.maximum(coast.t_s + 1.0, self.problem.today_s * maneuver.is_open)
        free_s = np.maximum(free_s, control.earliest_s)
        from_s = np.maximum(maneuver.after_s, coast.t_s)
        orbit, rate_rad_s = (
            self.orbit(coast.at(from_s)),
            coast.rates_rad_s[0] - coast.rates_rad_s[1],
        )
        if maneuver.at in ANGLE_PLACES:
            angle = maneuver.angle + TAU * own[:, TIME] / self.problem.period_s
            from_node = angle - node_share(maneuver.at, orbit.inclination) * orbit.node
            anomaly = mean_from_true(from_node - orbit.periapsis, orbit.e)
            start_s = from_s + (anomaly - orbit.mean_anomaly) % TAU / rate_rad_s - duration_s / 2
        else:
            start_s = np.full(len(own), maneuver.after_s)
            if event := event_at(maneuver.at, maneuver.angle):
                wait_s = (event.anomaly(orbit) - orbit.mean_anomaly) % TAU / rate_rad_s
                start_s = from_s + wait_s - duration_s / 2
            half_s = math.pi / rate_rad_s
            earliest_s = np.minimum(np.maximum(-half_s, free_s - start_s), half_s)
            latest_s = np.clip(control.latest_s - duration_s - start_s, earliest_s, half_s)
            if "time" in control.parts:
                own[:, TIME] = np.clip(own[:, TIME], earliest_s, latest_s)
            start_s = start_s + own[:, TIME]
        start_s = np.maximum(start_s, coast.t_s)
        return (
            self._in_view_s(maneuver, coast, start_s, duration_s)
            if maneuver.in_view_of
            else start_s
        )

    def _in_view_s(
        self, maneuver: Maneuver, coast: _Coast, start_s: Array, duration_s: Array
    ) -> Array:
        """As the placement moves a burn, on a grid of the nearest times."""
        steps = np.arange(1, 96) // 2 * (-1) ** np.arange(95)
        t_s = start_s[:, None] + steps / 64 * (TAU / coast.rates_rad_s[0])[:, None]
        is_clear = t_s >= np.minimum(np.maximum(maneuver.after_s, coast.t_s), start_s)[:, None]
        centre_s = (t_s + duration_s[:, None] / 2).ravel()
        trial = np.repeat(np.arange(len(start_s)), len(steps))
        path = self.path(centre_s, self.orbit(coast.at(centre_s, trial)))
        for body in maneuver.in_view_of:
            is_clear &= geometry.hidden_by(path, body, centre_s).reshape(t_s.shape) < -0.07
        return np.asarray(t_s[np.arange(len(start_s)), is_clear.argmax(axis=1)])

    def _burnt(
        self, maneuver: Maneuver, coast: _Coast, start_s: Array, duration_s: Array, dv_m_s: Array
    ) -> tuple[Array, Array]:
        """The time and the elements at the burn's last impulse."""
        centre_s = start_s + duration_s / 2
        if not dv_m_s.any():
            return centre_s, coast.handed_on(centre_s)
        centre = self.orbit(coast.at(centre_s))
        turn_rad = duration_s * centre.mean_motion_rad_s / (1 - centre.e) ** 1.5
        count = int(np.clip(np.median(turn_rad) / 0.4 + 1, 1, _MOST_IMPULSES))
        held = to_rtn(centre.states()) if maneuver.attitude == "inertial" else None
        for piece in range(count):
            t_s = start_s + duration_s * (piece + 0.5) / count
            elements = coast.at(t_s)
            states = self.orbit(elements).states()
            to_axes = to_velocity_axes if maneuver.attitude == "velocity" else to_rtn
            axes = to_axes(states) if held is None else held
            states[:, 3:] += 1e-3 / count * rotate(axes.swapaxes(1, 2), dv_m_s)
            most = (1 + _MOST_E) * self.model.gm_km3_s2 / norm(states[:, :3])
            states[:, 3:] *= np.sqrt(np.minimum(most / dot(states[:, 3:], states[:, 3:]), 1))[
                :, None
            ]
            after = self._elements(Keplerian.of(self.model.gm_km3_s2, states))
            change = after - elements
            change[_LONGITUDE] = wrap(change[_LONGITUDE].real)
            after = coast.handed_on(t_s) + change
            coast = _Coast(t_s, after, self._rates_rad_s(after))
        return coast.t_s, coast.elements

    def path(self, t_s: Array, orbit: Keplerian) -> OrbitPath:
        """The orbiter at these times, with J2's short periods."""
        local = oblateness.with_short_periods(self.model.gravity, orbit)
        back = self.model.orientation.to_equator(self.model.epoch, t_s).swapaxes(1, 2)
        return _States(
            self.model, np.hstack([rotate(back, local[:, :3]), rotate(back, local[:, 3:])])
        )


@dataclass(frozen=True, eq=False)
class Trials:
    """Many flights of one sketch. Times are indexed [trial, sample], and orbits are flat."""

    sketch: Sketch
    controls: Array
    _coasts: list[_Coast]
    # The orbit into each open burn, at its centre.
    places: list[Keplerian]

    @property
    def burns_s(self) -> Array:
        """Of each maneuver from the first open one, indexed [trial, maneuver]."""
        return np.array([coast.t_s for coast in self._coasts[1:]]).T

    def elements(self, t_s: Array, ahead: Value = 0.0) -> tuple[Array, Array]:
        """Also the rates of the longitude, the apsides and the node."""
        trial, flat_s = np.repeat(np.arange(len(t_s)), t_s.shape[1]), t_s.ravel()
        number = sum((flat_s > coast.t_s[trial] for coast in self._coasts[1:]), 0 * trial)
        elements, rates = np.empty((4, len(trial)), complex), np.empty((3, len(trial)))
        for n in np.unique(number):
            own, coast = np.flatnonzero(number == n), self._coasts[n]
            elements[:, own] = coast.at(flat_s[own], trial[own], (ahead + 0 * flat_s)[own])
            rates[:, own] = coast.rates_rad_s[:, trial[own]]
        return elements, rates

    def longitudes(self, t_s: Array) -> Array:
        """The mean longitude, which grows by a whole turn in each revolution."""
        return np.asarray(self.elements(t_s)[0][_LONGITUDE].real.reshape(t_s.shape))

    def orbits(self, t_s: Array, ahead: Value = 0.0) -> tuple[Keplerian, Array]:
        """With the orbiter this much further round; and the rates."""
        elements, rates = self.elements(t_s, ahead)
        return self.sketch.orbit(elements), rates

    def mean(self, t_s: Array, ahead: Value = 0.0) -> MeanElements:
        model, (orbit, rates) = self.sketch.model, self.orbits(t_s, ahead)
        to_equator, node = (
            model.orientation.to_equator(model.epoch, t_s.ravel()),
            orbit.node[:, None],
        )
        direction = np.cos(node) * to_equator[:, 0] + np.sin(node) * to_equator[:, 1]
        revolution_rad_s = rates[0] - self.sketch._sense * rates[2]
        return MeanElements(*vars(orbit).values(), *[revolution_rad_s, rates[2], direction])

    def lowest_km(self, until_s: float) -> Array:
        """The least radius of any periapsis that a burn leads to, for each trial."""
        lowest_km = np.full(len(self.controls), np.inf)
        ends_s = [*(coast.t_s for coast in self._coasts[2:]), np.full(len(lowest_km), until_s)]
        for coast, end_s in zip(self._coasts[1:], ends_s, strict=True):
            orbit = self.sketch.orbit(coast.at(coast.t_s))
            is_reached = coast.t_s + -orbit.mean_anomaly % TAU / coast.rates_rad_s[0] < end_s
            for t_s in np.linspace(coast.t_s, np.maximum(end_s, coast.t_s), 4):
                a, shape = coast.at(t_s)[:2]
                radius_km = np.where(is_reached, a.real * (1 - np.abs(shape)), np.inf)
                lowest_km = np.minimum(lowest_km, radius_km)
        return lowest_km
