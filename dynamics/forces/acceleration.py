"""The sum of the forces, compiled."""

import math
from typing import Any, NamedTuple, cast

import numpy as np

from dynamics.arrays import Array
from dynamics.bodies.body import EARTH_RADIUS_KM
from dynamics.compiled.caching import compiled, inlined
from dynamics.compiled.series import cosine_and_sine
from dynamics.compiled.triples import (
    ZERO,
    Matrix,
    Triple,
    combine,
    cross,
    dot,
    length,
    plus,
    put,
    resolve,
    row_triple,
    times,
    unit,
)
from dynamics.forces import tables as column
from dynamics.forces.drag import density_kg_m3, planetodetic_altitude_km, value_at
from dynamics.forces.gravity_kernel import harmonics
from dynamics.forces.gravity_table import rough_pull
from dynamics.forces.plates import exposure
from dynamics.forces.radiation import stretched, sunlight
from dynamics.forces.small import j3_pull, once_per_orbit, solid_tide
from dynamics.forces.tables import Cursor, ForceTables, cursor_at, scalar_at, triple_at
from dynamics.forces.third_bodies import point_mass, tide
from dynamics.forces.thrust import held_vector, rtn_axes


class Vehicle(NamedTuple):
    """The mass at some time, and the thrust that drains it, in the axes of its attitude."""

    t_s: float
    mass_kg: float
    flow_kg_s: float = 0.0
    thrust_kn: Triple = ZERO
    attitude: int = 0


@inlined
def fixed_axes(tables: ForceTables, cursor: Cursor, t_s: float) -> Matrix:
    x = triple_at(tables.samples, cursor, column.AXES)
    y = triple_at(tables.samples, cursor, column.AXES + 3)
    cosine, sine = cosine_and_sine(tables.spin_rad_s * t_s)
    return plus(times(cosine, x), sine, y), plus(times(cosine, y), -sine, x), cross(x, y)


@inlined
def _exposure(
    tables: ForceTables, cursor: Cursor, t_s: float, r: Triple, v: Triple, wind: Triple
) -> tuple[float, Triple]:
    sunward = unit(plus(triple_at(tables.samples, cursor, column.SUN), -1.0, r))
    earthward = plus(triple_at(tables.samples, cursor, column.EARTH), -1.0, r)
    return exposure(tables.plates, t_s, r, v, sunward, earthward, wind)


@inlined
def drag_force(
    tables: ForceTables, cursor: Cursor, t_s: float, r: Triple, v: Triple, pole: Triple
) -> tuple[float, Triple]:
    """The velocity through the turning atmosphere, and the kN per km/s of it.

    It is the drag equation of Montenbruck and Gill, Satellite Orbits, section 3.5.
    """
    altitude = planetodetic_altitude_km(
        tables.equatorial_km, tables.polar_km, length(r), dot(r, pole)
    )
    ls_deg = scalar_at(tables.samples, cursor, column.LS)
    ls_deg -= 360.0 * math.floor(ls_deg / 360.0)
    density = density_kg_m3(
        tables.altitudes_km, tables.seasons_deg, tables.log_density, altitude, ls_deg
    )
    density *= value_at(tables.scale_t_s, tables.scale, t_s)
    wind = plus(v, -tables.spin_rad_s, cross(pole, r))
    speed = _exposure(tables, cursor, t_s, r, v, wind)[0] if len(tables.plates[0]) else length(wind)
    return tables.drag_factor * density * speed, wind


@inlined
def solar_force(
    tables: ForceTables,
    cursor: Cursor,
    t_s: float,
    r: Triple,
    v: Triple,
    pole: Triple,
    average_s: float,
) -> Triple:
    sun = triple_at(tables.samples, cursor, column.SUN)
    stretch = tables.equatorial_km / tables.polar_km - 1
    light = sunlight(
        stretched(r, pole, stretch),
        stretched(v, pole, stretch),
        stretched(sun, pole, stretch),
        tables.equatorial_km,
        average_s,
    )
    if tables.earth_casts_shadow:
        earth = triple_at(tables.samples, cursor, column.EARTH)
        light *= sunlight(plus(r, -1.0, earth), v, plus(sun, -1.0, earth), EARTH_RADIUS_KM, 0.0)
    away = plus(r, -1.0, sun)
    push = _exposure(tables, cursor, t_s, r, v, ZERO)[1] if len(tables.plates[0]) else unit(away)
    return times(light * tables.solar_factor / dot(away, away), push)


@inlined
def _small_forces(
    tables: ForceTables, cursor: Cursor, r: Triple, v: Triple, pole: Triple
) -> Triple:
    field, (axis, cosine, sine) = tables.smooth_field, tables.once_per_orbit
    j3 = scalar_at(tables.samples, cursor, column.J3)
    total = j3_pull(field.gm_km3_s2, field.radius_km, j3, r, pole)
    for index in range(len(tables.third_body_gm)):
        body = triple_at(tables.samples, cursor, column.THIRD_BODIES + 3 * index)
        total = plus(
            total, 1.0, solid_tide(tables.third_body_gm[index], body, tables.k2_radius5, r)
        )
    return plus(total, 1.0, once_per_orbit(axis, cosine, sine, r, v))


@inlined
def inlined_acceleration(
    tables: ForceTables,
    vehicle: Vehicle,
    t_s: float,
    r: Triple,
    v: Triple,
    average_s: float,
    lead_s2: float,
) -> tuple[Triple, Triple, float]:
    """The smooth and the rough part of the acceleration, and the rate at which drag damps speed.

    The rough part is the field's high degrees. The low ones are taken ``lead_s2`` times that
    part away from r, which is the multistep method's corrector. The damping rate says when drag
    is too thick for a step; below ground it is infinite.
    """
    cursor = cursor_at(tables, t_s)
    axes = fixed_axes(tables, cursor, t_s)
    x, y, z = resolve(axes, r)
    if not (x * x + y * y) * tables.polar_km**2 > (tables.polar_km**2 - z * z) * (
        tables.equatorial_km**2
    ):
        return ZERO, ZERO, math.inf
    per_kg = 1 / (vehicle.mass_kg - vehicle.flow_kg_s * (t_s - vehicle.t_s))
    total = ZERO
    damping = 0.0
    for index in range(len(tables.third_body_gm)):
        body = triple_at(tables.samples, cursor, column.THIRD_BODIES + 3 * index)
        total = plus(total, 1.0, tide(tables.third_body_gm[index], body, r))
    if tables.drag_factor:
        resistance, wind = drag_force(tables, cursor, t_s, r, v, axes[2])
        damping = resistance * per_kg
        total = plus(total, -damping, wind)
    if tables.solar_factor:
        total = plus(total, per_kg, solar_force(tables, cursor, t_s, r, v, axes[2], average_s))
    if tables.has_small_forces:
        total = plus(total, 1.0, _small_forces(tables, cursor, r, v, axes[2]))
    if dot(tables.mean_rtn_km_s2, tables.mean_rtn_km_s2):
        total = plus(total, 1.0, combine(rtn_axes(r, v), tables.mean_rtn_km_s2))
    if dot(vehicle.thrust_kn, vehicle.thrust_kn):
        total = plus(total, per_kg, held_vector(vehicle.attitude, r, v, vehicle.thrust_kn))
    fixed_rough = rough_pull(tables.rough_field, tables.shells, (x, y, z), length(r))
    rough = combine(axes, fixed_rough)
    (x, y, z) = plus((x, y, z), lead_s2, fixed_rough)
    total = plus(total, 1.0, combine(axes, harmonics(tables.smooth_field, x, y, z)))
    central = point_mass(tables.smooth_field.gm_km3_s2, plus(r, lead_s2, rough))
    return plus(total, 1.0, central), rough, damping


# A call passes every table by value, which is worth saving in the multistep method's loop alone.
acceleration = compiled(cast(Any, inlined_acceleration).py_func)


@compiled
def _fill_drag(tables: ForceTables, t_s: Array, states: Array, out: Array) -> None:
    for row in range(len(t_s)):
        cursor = cursor_at(tables, t_s[row])
        r, v = row_triple(states, row, 0), row_triple(states, row, 3)
        pole = triple_at(tables.samples, cursor, column.AXES + 6)
        resistance, wind = drag_force(tables, cursor, t_s[row], r, v, pole)
        out[row] = resistance * length(wind)


def drag_kn(tables: ForceTables, t_s: Array, states: Array) -> Array:
    """The size of the drag force at each state."""
    out = np.empty(len(t_s))
    _fill_drag(tables, np.array(t_s, dtype=float), np.array(states, order="C"), out)
    return out


@compiled
def _fill_accelerations(
    tables: ForceTables, t_s: Array, states: Array, masses_kg: Array, out: Array
) -> None:
    average_s = abs(t_s[-1] - t_s[0]) / max(len(t_s) - 1, 1)
    for row in range(len(t_s)):
        r, v = row_triple(states, row, 0), row_triple(states, row, 3)
        vehicle = Vehicle(0.0, masses_kg[row], 0.0, ZERO, 0)
        smooth, rough, _ = acceleration(tables, vehicle, t_s[row], r, v, average_s, 0.0)
        put(out, row, 0, plus(smooth, 1.0, rough))


def accelerations(
    tables: ForceTables, t_s: Array, states: Array, masses_kg: Array | float = 1.0
) -> Array:
    """At evenly spaced times, with no thrust."""
    out = np.empty((len(t_s), 3))
    masses = np.full(len(t_s), masses_kg)
    _fill_accelerations(
        tables, np.array(t_s, dtype=float), np.array(states, order="C"), masses, out
    )
    return out
