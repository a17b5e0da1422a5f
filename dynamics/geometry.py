"""What can see what: a site's view of the orbiter, beta angles, and eclipses."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from dynamics.arrays import Array, angle_between, cross, norm, rotate, unit
from dynamics.bodies.body import SUN_RADIUS_KM
from dynamics.integration import events
from dynamics.integration.trajectory import OrbitPath


@dataclass(frozen=True)
class Pass:
    rise_s: float
    peak_s: float
    set_s: float
    peak_elevation: float
    peak_range_km: float


def look_from(path: OrbitPath, site_km: Array, t_s: Array) -> tuple[Array, Array]:
    """The orbiter's elevation above a body-fixed site's horizon, and its range."""
    body = path.model.body
    up = unit(site_km / np.array([1.0, 1.0, 1 - body.eccentricity_squared]))
    sight = path.fixed_positions(t_s) - site_km
    return np.pi / 2 - angle_between(sight, up), norm(sight)


def passes_over(
    path: OrbitPath, site_km: Array, mask: float, start_s: float, stop_s: float
) -> list[Pass]:
    """Each pass above the mask. One under way at either edge is cut there."""

    def clearance(t_s: Array) -> Array:
        return look_from(path, site_km, t_s)[0] - mask

    spans = events.spans_above_zero(
        clearance, start_s, stop_s, events.search_step_s(path, start_s) / 2
    )
    if not len(spans):
        return []
    # A long pass of an eccentric orbit may have two peaks, so bracket the higher one first.
    grid_s = np.linspace(spans[:, 0], spans[:, 1], 17, axis=1)
    highest = clearance(grid_s.ravel()).reshape(grid_s.shape).argmax(axis=1)
    rows = np.arange(len(spans))
    peaks_s = events.peak_times(
        clearance,
        grid_s[rows, np.maximum(highest - 1, 0)],
        grid_s[rows, np.minimum(highest + 1, 16)],
    )
    columns = spans[:, 0], peaks_s, spans[:, 1], *look_from(path, site_km, peaks_s)
    return [Pass(*row) for row in np.column_stack(columns).tolist()]


def beta_angles(path: OrbitPath, other: str, t_s: Array) -> Array:
    """How far the Sun or the Earth stands above the orbit's plane."""
    states = path.states(t_s)
    towards = path.model.position_of(other, t_s)
    return np.pi / 2 - angle_between(cross(states[:, :3], states[:, 3:]), towards)


def hidden_by(path: OrbitPath, other: str, t_s: Array, edge: float = 1.0) -> Array:
    """How far the Sun or the Earth is below the limb: the Sun's first edge, or at -1 its last."""
    below, distance_km = below_limb(path, path.model.position_of(other, t_s), t_s)
    return np.asarray(below + edge * SUN_RADIUS_KM / distance_km * (other == "Sun"))


def below_limb(path: OrbitPath, point_km: Array, t_s: Array) -> tuple[Array, Array]:
    """How far an EME2000 point is below the limb, and its distance. The body is made a sphere."""
    model, body = path.model, path.model.body
    stretch = np.array([1.0, 1.0, body.equatorial_radius_km / body.polar_radius_km])
    to_fixed = model.orientation.to_fixed(model.epoch, t_s)
    r = stretch * rotate(to_fixed, path.states(t_s)[:, :3])
    towards = stretch * rotate(to_fixed, point_km) - r
    limb = np.arcsin(np.minimum(body.equatorial_radius_km / norm(r), 1.0))
    return limb - angle_between(-r, towards), norm(towards)


def eclipses(path: OrbitPath, start_s: float, stop_s: float) -> tuple[Array, Array]:
    """Spans in which any of the Sun is hidden, and spans in which all of it is."""
    step_s = events.search_step_s(path, start_s)
    any_hidden, all_hidden = (
        events.spans_above_zero(partial(hidden_by, path, "Sun", edge=edge), start_s, stop_s, step_s)
        for edge in (1.0, -1.0)
    )
    return any_hidden, all_hidden
