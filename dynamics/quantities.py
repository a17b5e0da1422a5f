"""What can be asked of an orbit. Each quantity is a function of a trajectory and of time."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from dynamics import geometry
from dynamics.arrays import TAU, Array, norm, wrap
from dynamics.bodies.frames import latitude_longitude
from dynamics.bodies.solar_time import mean_solar_time_h
from dynamics.elements.keplerian import Keplerian, Value
from dynamics.elements.mean import MeanElements, osculating, to_mean
from dynamics.forces.model import ForceModel
from dynamics.integration.trajectory import OrbitPath

# So far off that a direction has no parallax.
_STAR_KM = 1e13


@dataclass(frozen=True)
class Quantity:
    """``read`` takes a path and times; or if it ``is_mean``, the model, times and mean elements."""

    name: str
    unit: str
    read: Callable[..., Array]
    # About how far a burn as large as the orbital speed would move it. It makes units comparable.
    scale: Callable[[Keplerian], Value]
    # What a burn must change to move it: the orbit's size, its shape too, or its plane as well.
    needs: Literal["size", "shape", "plane"]
    cycle: float | None = None
    is_mean: bool = False
    # A value is aimed at to this or better, however wide its tolerance.
    resolution: float = math.inf

    def values(self, path: OrbitPath, t_s: Array) -> Array:
        if self.is_mean:
            return self.read(path.model, t_s, to_mean(path.model, t_s, path.states(t_s)))
        return self.read(path, t_s)


def _length(orbit: Keplerian) -> Value:
    return 2 * orbit.a_km


def _degrees(_: Keplerian) -> float:
    return math.degrees(1.0)


def _elements() -> list[Quantity]:
    """Each of the five, osculating and mean."""

    def of_mean(field: str, factor: float, _: ForceModel, __: Array, orbit: Keplerian) -> Array:
        return np.asarray(factor * getattr(orbit, field))

    def of_path(field: str, factor: float, path: OrbitPath, t_s: Array) -> Array:
        return of_mean(
            field, factor, path.model, t_s, osculating(path.model, t_s, path.states(t_s))
        )

    rows: list[tuple[str, str, str, tuple[Any, ...]]] = [
        ("a_km", "km", "a_km", (_length, "size", None)),
        ("e", "", "e", (lambda orbit: 2 * (1 - orbit.e), "shape", None)),
        ("i_deg", "°", "inclination", (_degrees, "plane", None)),
        ("node_deg", "°", "node", (_node_degrees, "plane", 360.0)),
        ("periapsis_deg", "°", "periapsis", (_periapsis_degrees, "shape", 360.0)),
    ]
    found = []
    for name, unit, field, rest in rows:
        factor = math.degrees(1.0) if unit == "°" else 1.0
        found.append(Quantity(name, unit, partial(of_path, field, factor), *rest))
        scale, needs, cycle = rest
        read = partial(of_mean, field, factor)
        found.append(Quantity(f"mean_{name}", unit, read, scale, needs, cycle, is_mean=True))
    return found


def _node_degrees(orbit: Keplerian) -> Value:
    return math.degrees(1.0) / max(math.sin(orbit.inclination), 0.02)


def _periapsis_degrees(orbit: Keplerian) -> Value:
    return math.degrees(1.0) / max(orbit.e, 0.02)


def _radius_km(path: OrbitPath, t_s: Array) -> Array:
    return norm(path.states(t_s)[:, :3])


def _altitude_km(path: OrbitPath, t_s: Array) -> Array:
    if not (body := path.model.body).eccentricity_squared:  # The Moon's turning is slow to read.
        return _radius_km(path, t_s) - body.equatorial_radius_km
    return body.planetodetic(path.fixed_positions(t_s))[1]


def _place_deg(part: int, path: OrbitPath, t_s: Array) -> Array:
    return np.degrees(latitude_longitude(path.fixed_positions(t_s))[part])


def _beta_deg(path: OrbitPath, t_s: Array) -> Array:
    return np.degrees(geometry.beta_angles(path, "Sun", t_s))


def _node_lmst_h(model: ForceModel, t_s: Array, mean: MeanElements) -> Array:
    return mean_solar_time_h(model.body, model.epoch, t_s, mean.node_direction)


def _period_s(_: ForceModel, __: Array, mean: MeanElements) -> Array:
    return np.asarray(mean.period_s)


def _height(orbit: Keplerian) -> Value:
    return 2 * orbit.semi_latus_km


# Those that need nothing more to be said of them.
PLAIN = {
    quantity.name: quantity
    for quantity in (
        Quantity("radius_km", "km", _radius_km, _height, "shape"),
        Quantity("altitude_km", "km", _altitude_km, _height, "shape"),
        Quantity("latitude_deg", "°", partial(_place_deg, 0), _degrees, "plane"),
        Quantity("longitude_deg", "°", partial(_place_deg, 1), _degrees, "plane", 360.0),
        *_elements(),
        Quantity("mean_period_s", "s", _period_s, lambda o: 3 * o.period_s, "size", is_mean=True),
        Quantity(
            "node_lmst_h", "h", _node_lmst_h, lambda o: _node_degrees(o) / 15, "plane", 24.0, True
        ),
        Quantity("beta_deg", "°", _beta_deg, _degrees, "plane"),
    )
}


def walk_west_km(model: ForceModel, mean: MeanElements, orbits: int) -> Value:
    """How far west of its start the node lies on the equator, so many orbits on."""
    turned = orbits * mean.nodal_period_s * (model.orientation.spin_rad_s - mean.node_rate_rad_s)
    return model.body.equatorial_radius_km * wrap(turned)


def walk(model: ForceModel, orbits: int) -> Quantity:
    radius_km, spin_rad_s = model.body.equatorial_radius_km, model.orientation.spin_rad_s
    return Quantity(
        "walk_km",
        "km",
        lambda model, _, mean: walk_west_km(model, mean, orbits),
        lambda orbit: 3 * orbits * orbit.period_s * spin_rad_s * radius_km,
        "size",
        TAU * radius_km,
        is_mean=True,
    )


def elevation(site_km: Array) -> Quantity:
    def read(path: OrbitPath, t_s: Array) -> Array:
        return np.degrees(geometry.look_from(path, site_km, t_s)[0])

    return Quantity("elevation_deg", "°", read, _degrees, "plane")


def limb(towards: str | tuple[float, float]) -> Quantity:
    """Of a body's centre, or of a right ascension and a declination in degrees."""

    def read(path: OrbitPath, t_s: Array) -> Array:
        if isinstance(towards, str):
            return -np.degrees(geometry.hidden_by(path, towards, t_s, edge=0.0))
        east, north = np.radians(towards)
        way = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
        return -np.degrees(geometry.below_limb(path, _STAR_KM * way, t_s)[0])

    return Quantity("limb_deg", "°", read, _degrees, "plane")


def distance(other: OrbitPath) -> Quantity:
    def read(path: OrbitPath, t_s: Array) -> Array:
        # A search may look a little beyond the dates that were asked for.
        there = other.states(np.clip(t_s, *other.span_s))
        return norm(path.states(t_s)[:, :3] - there[:, :3])

    return Quantity("range_km", "km", read, _height, "plane")


def earliness(t_s: float, period_s: float) -> Quantity:
    """How long before this time an event comes, which recurs with this period."""
    return Quantity("early_s", "s", lambda _, at_s: t_s - at_s, lambda _: period_s / TAU, "size")
