"""Where on the orbit a burn falls."""

from dataclasses import replace

import numpy as np

from dynamics import geometry
from dynamics.arrays import TAU, Array, wrap
from dynamics.elements.keplerian import Value
from dynamics.elements.mean import MeanElements, osculating, rough_mean
from dynamics.errors import NoSolutionError
from dynamics.integration import events
from dynamics.integration.trajectory import OrbitPath
from mnvr.flight.elements import mean_or_rough
from mnvr.flight.maneuver import Maneuver

# How many periods of trajectory the search needs.
LOOK_AHEAD = 1.3
# Below this, the mean periapsis is lost in the theory's own noise, and any place is as good.
_CIRCULAR = 1e-4
# Well above what the other harmonics add to the eccentricity vector, at Mars and at the Moon.
_SURE_ARC = 4e-3
# A burn keeps this far from an occultation that it must avoid, for the error in its timing.
VIEW_MARGIN_S = 60.0


def node_share(at: str, inclination: Value) -> Value:
    """How much of the node's angle the place counts. Near the equator, it stands for the node."""
    return np.sign(np.cos(inclination)) * (at == "true longitude")


def centre_of(maneuver: Maneuver, path: OrbitPath, from_s: float, period_s: float) -> float:
    """The first time from ``from_s`` at which the orbiter is at the maneuver's place."""
    if maneuver.at == "time":
        return from_s
    window_s = from_s, min(from_s + LOOK_AHEAD * period_s, path.span_s[1])
    if maneuver.at.endswith("node"):
        found = events.nodes(path, maneuver.at.startswith("ascending"), *window_s)
    elif maneuver.at in ("argument of latitude", "true longitude"):

        def past(t_s: Array) -> Array:
            orbit = osculating(path.model, t_s, path.states(t_s))
            from_node = orbit.periapsis + orbit.true_anomaly
            angle = from_node + node_share(maneuver.at, orbit.inclination) * orbit.node
            return np.asarray(np.sin(angle - maneuver.angle))

        step_s = events.search_step_s(path, from_s)
        found = events.zero_crossings(past, *window_s, step_s, grazing=False)[0]
    else:
        return _at_anomaly(maneuver.angle, path, from_s, period_s)[0]
    if not len(found):
        raise NoSolutionError(f'maneuver "{maneuver.name}" finds no {maneuver.at} on this orbit.')
    return float(found[0])


def start_in_view_s(
    maneuver: Maneuver, path: OrbitPath, start_s: float, duration_s: float, period_s: float
) -> float:
    """The ignition nearest to this one, from the maneuver's date on, that has its views."""

    def clearance(t_s: Array) -> Array:
        hidden = [geometry.hidden_by(path, body, t_s) for body in maneuver.in_view_of]
        return np.asarray(-np.max(hidden, axis=0))

    if not maneuver.in_view_of:
        return start_s
    earliest_s = max(min(maneuver.after_s, start_s), start_s - period_s / 2)
    window_s = earliest_s - VIEW_MARGIN_S, start_s + duration_s + period_s
    first_s, last_s = np.clip(window_s, *path.span_s)
    step_s = events.search_step_s(path, first_s)
    clear_s = events.spans_above_zero(clearance, first_s, last_s, step_s)
    clear_s += VIEW_MARGIN_S, -VIEW_MARGIN_S - duration_s
    clear_s = clear_s[clear_s[:, 0] <= clear_s[:, 1]]
    if not len(clear_s):
        raise NoSolutionError(
            f'maneuver "{maneuver.name}" lasts {duration_s / 60:,.1f} minutes, and no place on its '
            "revolution has what sequence.require asks for so long."
        )
    nearest_s = np.clip(start_s, *clear_s.T)
    return float(nearest_s[np.argmin(np.abs(nearest_s - start_s))])


def place_of(maneuver: Maneuver, path: OrbitPath, period_s: float) -> tuple[float, MeanElements]:
    """The centre of a short burn for the maneuver, and the mean orbit there."""
    from_s, is_moved = maneuver.after_s, maneuver.in_view_of or maneuver.shift_s
    if is_moved or maneuver.at not in ("periapsis", "apoapsis", "mean anomaly"):
        t_s = centre_of(maneuver, path, from_s, period_s) + maneuver.shift_s
        t_s = start_in_view_s(maneuver, path, t_s, 0.0, period_s)
        return t_s, _mean_at(path, t_s)
    # J2 alone finds the revolution in a third of the time, unless the place is near its edge.
    rough = rough_mean(path.model, from_s, path.states(from_s))[0]
    ahead = (maneuver.angle - rough.mean_anomaly) % TAU
    if min(ahead, TAU - ahead, 1.0) * rough.e < _SURE_ARC:
        return _at_anomaly(maneuver.angle, path, from_s, period_s)
    near_s = from_s + float(ahead / rough.mean_motion_rad_s)
    return _from_near(maneuver.angle, path, near_s, from_s, from_s + LOOK_AHEAD * period_s)


def _mean_at(path: OrbitPath, t_s: float) -> MeanElements:
    return mean_or_rough(path.model, t_s, path.state(t_s))


def _at_anomaly(
    anomaly: float, path: OrbitPath, from_s: float, period_s: float
) -> tuple[float, MeanElements]:
    mean = _mean_at(path, from_s)
    last_s = from_s + LOOK_AHEAD * period_s
    if mean.e < _CIRCULAR:
        return (t_s := from_s + anomaly % TAU / TAU * period_s), _mean_at(path, t_s)
    near_s = min(from_s + (anomaly - mean.mean_anomaly) % TAU / mean.mean_motion_rad_s, last_s)
    return _from_near(anomaly, path, near_s, from_s, last_s)


def _from_near(
    anomaly: float, path: OrbitPath, near_s: float, from_s: float, last_s: float
) -> tuple[float, MeanElements]:
    mean = _mean_at(path, near_s)
    t_s = float(
        np.clip(near_s + wrap(anomaly - mean.mean_anomaly) / mean.mean_motion_rad_s, from_s, last_s)
    )
    return t_s, replace(
        mean, mean_anomaly=mean.mean_anomaly + mean.mean_motion_rad_s * (t_s - near_s)
    )
