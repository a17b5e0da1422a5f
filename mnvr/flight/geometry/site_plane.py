"""A landing site against the orbit's plane: its closest pass, and the node that would serve it."""

import math
from dataclasses import dataclass

import numpy as np

from dynamics.arrays import TAU, Array, cross, dot, norm, unit, wrap
from dynamics.integration import events
from dynamics.integration.trajectory import OrbitPath
from mnvr.flight.elements import mean_at, node_lmst_h
from mnvr.flight.geometry.site_view import LandingSite


def _site_state(path: OrbitPath, site: LandingSite, t_s: float) -> Array:
    model = path.model
    to_fixed = model.orientation.to_fixed(model.epoch, t_s)[0]
    position = site.fixed_km(model.body) @ to_fixed
    return np.append(position, model.orientation.spin_rad_s * cross(to_fixed[2], position))


def closest_passes_s(
    path: OrbitPath, site: LandingSite, t_s: float, window_s: tuple[float, float], period_s: float
) -> Array:
    """When the orbiter's range to the site, held as it is at ``t_s``, is least."""
    place = _site_state(path, site, t_s)

    def range_rate(times_s: Array) -> Array:
        apart = path.states(times_s) - place
        return dot(unit(apart[:, :3]), apart[:, 3:])

    found_s = events.zero_crossings(range_rate, *window_s, events.search_step_s(path, t_s))[0]
    if not len(found_s):
        return found_s
    # An eccentric orbit may have a second, more distant minimum in a revolution.
    range_km = norm(path.states(found_s)[:, :3] - place[:3])
    is_beside = np.abs(found_s[:, None] - found_s) < 0.9 * period_s
    return found_s[~(is_beside & (range_km < range_km[:, None])).any(axis=1)]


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
        model.orientation.to_equator(model.epoch, t_s)[0] @ _site_state(path, site, t_s)[:3]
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
