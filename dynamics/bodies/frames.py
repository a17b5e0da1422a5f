"""Body-fixed, equatorial and orbital frames. A matrix takes EME2000 components into its frame."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

import resources
from dynamics.arrays import Array, cross, unit
from dynamics.bodies import spice
from dynamics.bodies.body import MARS, MOON, Body
from dynamics.bodies.ephemeris import sampled
from dynamics.errors import InputError
from dynamics.time.epoch import CENTURY_S, DAY_S, Epoch

_MOON_PA_DE421_CLASS_ID = 31006


def _about(axis: int, angle: ArrayLike) -> Array:
    angles = np.asarray(angle, dtype=float)
    matrix = np.zeros((*angles.shape, 3, 3))
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrix[..., axis, axis] = 1.0
    matrix[..., first, first] = matrix[..., second, second] = np.cos(angles)
    matrix[..., first, second] = np.sin(angles)
    matrix[..., second, first] = -np.sin(angles)
    return matrix


def about_x(angle: ArrayLike) -> Array:
    """Turn the frame, not the vector, about its x axis."""
    return _about(0, angle)


def about_z(angle: ArrayLike) -> Array:
    return _about(2, angle)


def _equator_of(right_ascension_deg: ArrayLike, declination_deg: ArrayLike) -> Array:
    tilt = math.pi / 2 - np.radians(declination_deg)
    return about_x(tilt) @ about_z(math.pi / 2 + np.radians(right_ascension_deg))


def _spin(at_j2000_deg: float, deg_per_day: float, epoch: Epoch, t_s: Array) -> Array:
    # Reduced at the epoch first, so that small times keep their digits.
    at_epoch_deg = (at_j2000_deg + deg_per_day * epoch.tdb_s / DAY_S) % 360
    return about_z(np.radians(at_epoch_deg + deg_per_day * t_s / DAY_S))


def _mars_iau2009(epoch: Epoch, t_s: Array) -> Array:
    centuries = (epoch.tdb_s + t_s) / CENTURY_S
    equator = _equator_of(317.68143 - 0.1061 * centuries, 52.88650 - 0.0609 * centuries)
    return _spin(176.630, 350.89198226, epoch, t_s) @ equator


def _mars_before_2000(meridian_deg: float, epoch: Epoch, t_s: Array) -> Array:
    """The IAU's reports of 1991 and 1994, in whose frames the older fields were solved."""
    centuries = (epoch.tdb_s + t_s) / CENTURY_S
    equator = _equator_of(317.681 - 0.108 * centuries, 52.886 - 0.061 * centuries)
    return _spin(meridian_deg, 350.8919830, epoch, t_s) @ equator


def _mars_mro120d(epoch: Epoch, t_s: Array) -> Array:
    """The secular terms of the frame in the field's PDS label."""
    days = (epoch.tdb_s + t_s) / DAY_S
    orbit = about_x(math.radians(24.67682669)) @ about_z(math.radians(3.37919183))
    precession = about_z(np.radians(81.9683988032 - 0.0000057863 * days))
    obliquity = about_x(np.radians(25.1893822930 - 0.000000001 * days))
    return _spin(133.386276647, 350.891985307, epoch, t_s) @ obliquity @ precession @ orbit


def _moon_principal_axes(epoch: Epoch, t_s: Array) -> Array:
    rate = MOON_PA.spin_rad_s

    def despun(times: Array) -> Array:
        with spice.session([resources.path("kernels", "moon_pa_de421_1900-2050.bpc")]) as toolkit:
            try:
                matrices = [
                    toolkit.tipbod("J2000", _MOON_PA_DE421_CLASS_ID, epoch.tdb_s + t) for t in times
                ]
            except toolkit.utils.exceptions.SpiceyError:
                raise InputError(
                    "the dates are outside the ephemeris of the Moon's orientation, which covers "
                    "1900 to 2050."
                ) from None
        return about_z(-rate * times) @ np.array(matrices)

    return about_z(rate * t_s) @ sampled(despun, t_s)


@dataclass(frozen=True)
class Orientation:
    """A model of how a body turns."""

    name: str
    body: Body
    spin_rad_s: float
    _model: Callable[[Epoch, Array], Array]

    def to_fixed(self, epoch: Epoch, t_s: ArrayLike) -> Array:
        """A matrix into the body-fixed frame for each time."""
        return self._model(epoch, np.atleast_1d(np.asarray(t_s, dtype=float)))

    def to_equator(self, epoch: Epoch, t_s: ArrayLike) -> Array:
        """A matrix into the MME frame of each time."""
        return equator_frame(self.to_fixed(epoch, t_s)[:, 2])


IAU2009 = Orientation("IAU2009", MARS, math.radians(350.89198226) / DAY_S, _mars_iau2009)
MRO120D = Orientation("MRO120D", MARS, math.radians(350.891985307) / DAY_S, _mars_mro120d)
MOON_PA = Orientation("MOON_PA", MOON, math.radians(13.17635815) / DAY_S, _moon_principal_axes)
IAU1991, IAU1994 = (
    Orientation(name, MARS, math.radians(350.8919830) / DAY_S, partial(_mars_before_2000, at_deg))
    for name, at_deg in (("IAU1991", 176.868), ("IAU1994", 176.901))
)
ORIENTATIONS = {model.name: model for model in (IAU2009, MRO120D, IAU1991, IAU1994, MOON_PA)}


def equator_frame(pole: Array) -> Array:
    """z along the pole, x towards the equator's ascending node on the EME2000 equator."""
    node = unit(cross(np.array([0.0, 0.0, 1.0]), pole))
    return np.stack([node, cross(pole, node), pole], axis=-2)


def inertial_frame(name: str, body: Body, epoch: Epoch) -> Array:
    """The matrix into EME2000, MME or MARSIAU."""
    if name == "MME":
        return np.asarray(ORIENTATIONS[body.orientation].to_equator(epoch, 0.0)[0])
    if name == "MARSIAU":
        # SPICE fixed this frame with the pole to three decimals, 30 m from IAU2009's at J2000.
        return _equator_of(317.681, 52.886)
    return np.eye(3)


def to_rtn(states: Array) -> Array:
    """A matrix into radial, transverse and normal axes for each state."""
    radial = unit(states[..., :3])
    normal = unit(cross(states[..., :3], states[..., 3:6]))
    return np.stack([radial, cross(normal, radial), normal], axis=-2)


def to_velocity_axes(states: Array) -> Array:
    """As ``to_rtn``, pitched until the second axis lies along the velocity."""
    along = unit(states[..., 3:6])
    normal = unit(cross(states[..., :3], along))
    return np.stack([cross(along, normal), along, normal], axis=-2)


def latitude_longitude(fixed_km: Array) -> tuple[Array, Array]:
    """Planetocentric latitude and east longitude."""
    x, y, z = fixed_km[..., 0], fixed_km[..., 1], fixed_km[..., 2]
    return np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)
