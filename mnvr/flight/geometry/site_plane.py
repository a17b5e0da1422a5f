"""A landing site against the orbit's plane: its closest pass, and the node that would serve it."""

import math
from dataclasses import dataclass

import numpy as np

from dynamics.arrays import TAU, Array, angle_between, cross, dot, norm, unit, wrap
from dynamics.elements.keplerian import Keplerian
from dynamics.forces.model import ForceModel
from dynamics.integration import events
from dynamics.integration.trajectory import OrbitPath
from mnvr.flight.elements import mean_at, node_lmst_h
from mnvr.flight.geometry.site_view import LandingSite

_AS_HIGH = math.radians(2.0)


def site_state(model: ForceModel, site: LandingSite, t_s: float) -> Array:
    to_fixed = model.orientation.to_fixed(model.epoch, t_s)[0]
    position = site.fixed_km(model.body) @ to_fixed
    return np.append(position, model.orientation.spin_rad_s * cross(to_fixed[2], position))


def closest_passes_s(
    path: OrbitPath, site: LandingSite, t_s: float, window_s: tuple[float, float]
) -> Array:
    """For each revolution, the closest approach that the site can see, held as it is at ``t_s``.

    That is where the range stops changing, if the orbiter is then above the mask or about as high
    as it gets. Otherwise the range is least out of sight, and it is where the orbiter is highest.
    For a pass that never clears the mask, the horizon serves.
    """
    place, step_s = site_state(path.model, site, t_s), events.search_step_s(path, t_s)
    period_s = Keplerian.of(path.model.gm_km3_s2, path.state(t_s)).period_s

    def range_rate(times_s: Array) -> Array:
        apart = path.states(times_s) - place
        return dot(unit(apart[:, :3]), apart[:, 3:])

    def elevation(times_s: Array) -> Array:
        return math.pi / 2 - angle_between(path.states(times_s)[:, :3] - place[:3], place[:3])

    turns_s = events.extremes_s(elevation, *window_s, step_s)
    turns_s = turns_s[(turns_s > window_s[0] + 1.0) & (turns_s < window_s[1] - 1.0)]
    turns_s = turns_s[elevation(turns_s) >= elevation(turns_s + 0.9)]
    heights, is_beside = elevation(turns_s), np.abs(turns_s[:, None] - turns_s) < 0.7 * period_s
    peaks_s = turns_s[~(is_beside & (heights > heights[:, None])).any(axis=1)]
    still_s, found_s = np.concatenate(events.zero_crossings(range_rate, *window_s, step_s)), []
    range_km = norm(path.states(still_s)[:, :3] - place[:3])
    for peak_s, height in zip(peaks_s, elevation(peaks_s), strict=True):
        mask = math.radians(site.mask_deg)
        is_seen = elevation(still_s) >= min(mask * (height > mask), height - _AS_HIGH)
        own = np.flatnonzero(is_seen & (np.abs(still_s - peak_s) < period_s / 2))
        found_s.append(still_s[own[np.argmin(range_km[own])]] if len(own) else peak_s)
    return np.array(found_s)


@dataclass(frozen=True)
class PlaneOffset:
    """How far a site lies from the orbit's plane, and the node times that would put it in it."""

    angle_deg: float
    ground_km: float
    node_lmst_h: float
    # By the pass's direction, the nearer first. Empty if the orbit never reaches its latitude.
    serving_lmst_h: dict[str, float]


def plane_offset(path: OrbitPath, site: LandingSite, t_s: float) -> PlaneOffset:
    model, mean = path.model, mean_at(path, t_s)
    x, y, z = unit(
        model.orientation.to_equator(model.epoch, t_s)[0] @ site_state(model, site, t_s)[:3]
    )
    node, tilt = float(mean.node), float(mean.inclination)
    off = abs(
        math.asin(math.sin(tilt) * (x * math.sin(node) - y * math.cos(node)) + z * math.cos(tilt))
    )
    now_h, turns = float(node_lmst_h(path, t_s, mean)[0]), {}
    # Napier's rule: from the node to a latitude, the sine of the longitude is tan φ / tan i.
    if abs(z * math.cos(tilt)) < math.hypot(x, y) * math.sin(tilt):
        past_node = math.asin(z / math.hypot(x, y) / math.tan(tilt))
        turn = math.atan2(y, x) - node
        turns = {
            "ascending": wrap(turn - past_node),
            "descending": wrap(turn + past_node - math.pi),
        }
    nearer_first = sorted(turns.items(), key=lambda item: abs(item[1]))
    serving = {name: (now_h + 24 * angle / TAU) % 24 for name, angle in nearer_first}
    return PlaneOffset(math.degrees(off), off * model.body.equatorial_radius_km, now_h, serving)
