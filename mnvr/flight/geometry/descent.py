"""The orbiter as a lander sees it, from entry to the ground."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dynamics import geometry
from dynamics.arrays import Array, angle_between, dot, inclusive_range, norm, rotate, unit
from dynamics.integration.trajectory import OrbitPath
from dynamics.radio.light_time import LIGHT_KM_S

_SEARCH_STEP_S, _STEP_S = 20.0, 1.0
# Slower than this over the ground, it has landed.
_AT_REST_KM_S = 1e-4
# From 10 km up, a landing takes about this long.
_LAST_STRETCH_S = 150.0


@dataclass(frozen=True)
class DescentView:
    """Arrays are indexed [timing, time]: the orbiter as planned, 3σ early, and 3σ late.

    The geometry is instantaneous. The elevation is above the lander's own horizontal, and the
    clearance above the limb, which lies lower while the lander is high.
    """

    t_s: Array
    altitude_km: Array
    has_landed: bool
    # How far under the entry interface the file begins.
    late_start_km: float
    # Whether the orbiter stays above the horizon of the last place for as long as a landing takes.
    is_seen_after: bool
    three_sigma_s: float
    elevation_deg: Array
    clearance_deg: Array
    range_km: Array
    range_rate_km_s: Array
    doppler_hz: Array


def descent_times_s(
    lander: OrbitPath, spans_s: Sequence[tuple[float, float]]
) -> tuple[Array, bool] | None:
    """From the entry interface to the landing or the end of the spans, and whether it lands."""
    model, body = lander.model, lander.model.body

    def stages(t_s: Array) -> tuple[Array, Array]:
        states = lander.states(t_s)
        pole = model.orientation.to_fixed(model.epoch, t_s)[:, 2]
        over_ground = states[:, 3:] - model.orientation.spin_rad_s * np.cross(pole, states[:, :3])
        return norm(states[:, :3]) < body.entry_radius_km, norm(over_ground) < _AT_REST_KM_S

    def sampled(first_s: float, last_s: float, step_s: float) -> Array:
        edges_s = ((max(start_s, first_s), min(stop_s, last_s)) for start_s, stop_s in spans_s)
        parts = [inclusive_range(*edge_s, step_s) for edge_s in edges_s if edge_s[0] < edge_s[1]]
        return np.unique(np.concatenate(parts))

    if spans_s:
        t_s = sampled(-np.inf, np.inf, _SEARCH_STEP_S)
        is_low, is_still = stages(t_s)
        if (is_falling := is_low & ~is_still).any():
            first_s, last_s = t_s[is_falling][[0, -1]] + [-_SEARCH_STEP_S, _SEARCH_STEP_S]
            t_s = sampled(first_s, last_s, _STEP_S)
            is_low, is_still = stages(t_s)
            end = int(np.flatnonzero(is_low & ~is_still)[-1]) + 2
            return t_s[int(np.argmax(is_low)) : end], bool(is_still[:end][-1])
    return None


def descent_view(
    orbiter: OrbitPath,
    lander: OrbitPath,
    t_s: Array,
    has_landed: bool,
    three_sigma_s: float,
    frequency_hz: float,
) -> DescentView:
    model, body, own = orbiter.model, orbiter.model.body, lander.states(t_s)
    to_fixed = model.orientation.to_fixed(model.epoch, t_s)
    fixed_km = rotate(to_fixed, own[:, :3])
    latitude, altitude_km = body.planetodetic(fixed_km)
    level = unit(fixed_km * [1.0, 1.0, 0.0])
    up = level * np.cos(latitude)[:, None] + np.outer(np.sin(latitude), [0.0, 0.0, 1.0])
    # The ground is taken as level with the landing site, or else with the ellipsoid.
    ground_km = altitude_km[-1] if has_landed else min(altitude_km.min(), 0.0)
    height_km = np.maximum(altitude_km - ground_km, 0.0)
    dip = np.arccos(1 - height_km / norm(fixed_km))
    shifts_s = (0.0, three_sigma_s, -three_sigma_s)
    apart = np.array([orbiter.states(t_s + shift_s) - own for shift_s in shifts_s])
    sights = np.array([rotate(to_fixed, rows[:, :3]) for rows in apart])
    elevation = math.pi / 2 - angle_between(sights, up)
    rate_km_s = dot(unit(apart[..., :3]), apart[..., 3:])
    after_s = t_s[-1] + np.linspace(0.0, _LAST_STRETCH_S, 13)
    return DescentView(
        late_start_km=float(body.entry_radius_km - norm(own[0, :3])),
        is_seen_after=bool(geometry.look_from(orbiter, fixed_km[-1], after_s)[0].min() > 0),
        t_s=t_s,
        altitude_km=altitude_km,
        has_landed=has_landed,
        three_sigma_s=three_sigma_s,
        elevation_deg=np.degrees(elevation),
        clearance_deg=np.degrees(elevation + dip),
        range_km=norm(sights),
        range_rate_km_s=rate_km_s,
        doppler_hz=-frequency_hz * rate_km_s / LIGHT_KM_S,
    )
