"""Osculating states to mean elements and back, with J2 and all other harmonics removed.

The semi-major axis comes from the energy, which holds every zonal short-period term exactly and
so needs linear theory only for the work that the turning body does.
"""

import math
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from dynamics import progress
from dynamics.arrays import TAU, Array, cross, norm, rotate
from dynamics.bodies.body import ATTRACTORS
from dynamics.bodies.frames import equator_frame
from dynamics.elements import oblateness
from dynamics.elements.keplerian import Keplerian, Value, conic, plane_axes
from dynamics.elements.linear_theory import Effects, LastRevolution
from dynamics.errors import InputError, NoSolutionError
from dynamics.forces.model import ForceModel

MAX_ECCENTRICITY = 0.99
# Below this sine of the inclination, odd zonals swing the node too fast to call it a rate.
_EQUATORIAL = 0.01


@dataclass(frozen=True)
class MeanElements(Keplerian):
    """Brouwer-mean elements in the body's equator frame of date, with their secular rates.

    ``period_s`` is the Keplerian period of the mean semi-major axis. Latitude crossings recur with
    ``nodal_period_s``.
    """

    revolution_rate_rad_s: Value
    node_rate_rad_s: Value
    node_direction: Array

    @property
    def nodal_period_s(self) -> Value:
        return TAU / self.revolution_rate_rad_s

    def __getitem__(self, index: int) -> "MeanElements":
        parts = (getattr(self, item.name)[index] for item in fields(self)[1:])
        return MeanElements(self.gm_km3_s2, *parts)


def _turned(matrices: Array, states: Array) -> Array:
    return np.concatenate(
        [rotate(matrices, states[..., :3]), rotate(matrices, states[..., 3:])], -1
    )


def osculating(model: ForceModel, t_s: ArrayLike, states: Array) -> Keplerian:
    """Osculating elements in the body's equator frame of date."""
    to_equator = model.orientation.to_equator(model.epoch, t_s)
    return Keplerian.of(model.gm_km3_s2, _turned(to_equator, states))


def to_mean(model: ForceModel, t_s: ArrayLike, states: Array) -> MeanElements:
    """The mean elements of EME2000 states; each field has a value for each time."""
    times = np.atleast_1d(np.asarray(t_s, dtype=float))
    states = np.atleast_2d(states)
    for t, state in zip(times, states, strict=True):
        _check(model, t, *conic(model.gm_km3_s2, state))
    to_fixed = model.orientation.to_fixed(model.epoch, times)
    to_equator = equator_frame(to_fixed[:, 2])
    meridian = rotate(to_equator, to_fixed[:, 0])
    meridians = np.arctan2(meridian[:, 1], meridian[:, 0])
    local = _turned(to_equator, states)
    orbits = oblateness.without_short_periods(model.gravity, local)
    columns = np.array([getattr(orbits, item.name) for item in fields(orbits)[1:]]).T.tolist()
    tides = _tidal_tensors(model, times, to_equator)
    rows = np.array(
        [
            _convert(
                model, Keplerian(model.gm_km3_s2, *columns[k]), local[k], meridians[k], tides[k]
            )
            for k in progress.counted(range(len(times)))
        ]
    )
    if not np.isfinite(rows).all():
        raise NoSolutionError("this orbit is too strongly perturbed to have mean elements.")
    node = rows[:, 3:4]
    direction = np.cos(node) * to_equator[:, 0] + np.sin(node) * to_equator[:, 1]
    return MeanElements(model.gm_km3_s2, *[*rows.T, direction])


def rough_mean(model: ForceModel, t_s: ArrayLike, states: Array) -> MeanElements:
    """With J2 alone removed. It is quick, and serves an orbit that passes under the ground too."""
    to_equator = model.orientation.to_equator(model.epoch, t_s)
    orbit = oblateness.without_short_periods(model.gravity, _turned(to_equator, states))
    node = orbit.node[:, None]
    direction = np.cos(node) * to_equator[:, 0] + np.sin(node) * to_equator[:, 1]
    return MeanElements(*vars(orbit).values(), *[*_rates(model, orbit, None), direction])


def to_osculating(model: ForceModel, t_s: float, mean: Keplerian) -> Array:
    """The EME2000 state that has these mean elements."""
    _check(model, t_s, mean.a_km * (1 - mean.e), mean.e)
    to_inertial = model.orientation.to_equator(model.epoch, t_s)[0].T
    wanted, aim = mean.states(), mean.states()
    for _ in range(40):
        guess = oblateness.with_short_periods(model.gravity, Keplerian.of(model.gm_km3_s2, aim))
        state = _turned(to_inertial, guess)
        reached = to_mean(model, t_s, state)[0]
        if norm((wanted - reached.states())[:3]) < 1e-10 * mean.a_km:
            return state
        aim = _shifted(model.gm_km3_s2, aim, reached.states(), wanted)
    raise NoSolutionError(
        "no state was found with these mean elements: the orbit is too near a resonance of the "
        "gravity field. Give a state instead, or move the semi-major axis by a kilometre."
    )


def frozen_eccentricity(model: ForceModel, mean: MeanElements) -> complex:
    """The e exp(iω) at which J2 and the other zonals balance, for a near-circular orbit."""
    trials, drifts = (1e-4, 5e-3), []
    for e in trials:
        orbit = Keplerian(mean.gm_km3_s2, mean.a_km, e, mean.inclination, 0.0, -math.pi / 2, 0.0)
        revolution = LastRevolution(
            model.gravity, orbit, 0.0, model.orientation.spin_rad_s, np.zeros((3, 3))
        )
        effects = revolution.effects(mean.revolution_rate_rad_s, mean.node_rate_rad_s)
        drifts.append(effects.e_x_rate_s + e * oblateness.secular_rates(model.gravity, orbit)[1])
    slope = (drifts[1] - drifts[0]) / (trials[1] - trials[0])
    return -1j * (trials[0] - drifts[0] / slope) if slope else 0j


def _shifted(gm: float, aim: Array, reached: Array, wanted: Array) -> Array:
    """The aim moved by the miss. The energy is moved exactly, as resonances magnify its error."""

    def energy(state: Array) -> float:
        return float(state[3:] @ state[3:] / 2 - gm / norm(state[:3]))

    moved = aim + wanted - reached
    excess = energy(moved) - (energy(aim) + energy(wanted) - energy(reached))
    moved[3:] *= math.sqrt(1 - 2 * excess / float(moved[3:] @ moved[3:]))
    return moved


def _check(model: ForceModel, t_s: float, periapsis_km: float, e: float) -> None:
    if e > MAX_ECCENTRICITY:
        cause = f"its eccentricity is {e:.3f}, and mean elements need {MAX_ECCENTRICITY} or less"
    elif periapsis_km < model.body.polar_radius_km:
        cause = (
            f"its periapsis is {model.body.polar_radius_km - periapsis_km:.0f} km below the surface"
        )
    else:
        return
    raise InputError(f"the orbit at {model.epoch + t_s} has no mean elements: {cause}.")


def _tidal_tensors(model: ForceModel, t_s: Array, to_equator: Array) -> Array:
    """T such that r·T·r is the third bodies' potential: 0.3 s of a lunar orbit's period."""
    tensors = np.zeros((len(t_s), 3, 3))
    for name in model.third_bodies:
        where = model.position_of(name, t_s)
        where, distance = rotate(to_equator, where), norm(where)[:, None, None]
        outer = where[:, :, None] * where[:, None, :] / distance**2
        tensors += ATTRACTORS[name][1] / distance**3 * (1.5 * outer - 0.5 * np.eye(3))
    return tensors


def _convert(
    model: ForceModel, orbit: Keplerian, state: Array, meridian: float, tide: Array
) -> tuple[float, ...]:
    """From J2-mean elements: the six mean elements and the two rates."""
    field, gm = model.gravity, model.gm_km3_s2
    revolution = LastRevolution(field, orbit, meridian, model.orientation.spin_rad_s, tide)
    binding = gm / float(norm(state[:3])) - float(state[3:] @ state[3:]) / 2
    binding += oblateness.potential(field, state[:3]) + revolution.potential_now_km2_s2
    mean, rates = orbit, _rates(model, orbit, None)
    # The resonant terms depend steeply on the mean motion, which depends on them.
    for _ in range(3):
        effects = revolution.effects(*rates)
        mean = replace(_less(orbit, effects), a_km=mean.a_km)
        for _ in range(2):
            extra = effects.mean_potential_km2_s2 + oblateness.mean_potential(field, mean)
            mean = replace(mean, a_km=gm / 2 / (binding + effects.energy_km2_s2 - extra))
        rates = _rates(model, mean, effects)
    angles = mean.inclination, mean.node, mean.periapsis, mean.mean_anomaly
    return mean.a_km, mean.e, *angles, *rates


def _rates(model: ForceModel, mean: Keplerian, effects: Effects | None) -> tuple[float, float]:
    """The rates of the argument of latitude and of the node."""
    anomaly_rate, periapsis_rate, node_rate = oblateness.secular_rates(model.gravity, mean)
    revolution_rate = anomaly_rate + periapsis_rate
    if effects:
        sine = math.sin(mean.inclination)
        node_extra = effects.tilt_y_rate_rad_s * sine / (sine * sine + _EQUATORIAL**2)
        revolution_rate += effects.longitude_rate_rad_s - node_extra * math.cos(mean.inclination)
        node_rate += node_extra
    return revolution_rate, node_rate


def _less(orbit: Keplerian, effects: Effects) -> Keplerian:
    """The orbit with the periodic effects taken out of its shape, plane and phase."""
    x, y = plane_axes(orbit.inclination, orbit.node, 0.0)
    z = cross(x, y)
    x, z = x + effects.tilt_y * z, z - effects.tilt_y * x + effects.tilt_x * y
    across = math.hypot(z[0], z[1])
    node = math.atan2(z[0], -z[1]) if across > 1e-12 else 0.0
    inclination = math.atan2(across, z[2])
    new_x, new_y = plane_axes(inclination, node, 0.0)
    old_node = math.atan2(float(x @ new_y), float(x @ new_x))
    e_x = orbit.e * math.cos(orbit.periapsis) - effects.e_x
    e_y = orbit.e * math.sin(orbit.periapsis) - effects.e_y
    periapsis = math.atan2(e_y, e_x)
    anomaly = orbit.periapsis + orbit.mean_anomaly - effects.longitude - periapsis
    angles = node % TAU, (periapsis + old_node) % TAU, anomaly % TAU
    return Keplerian(orbit.gm_km3_s2, orbit.a_km, math.hypot(e_x, e_y), inclination, *angles)
