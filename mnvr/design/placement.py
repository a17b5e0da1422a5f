"""Where on the orbit a burn falls."""

from dataclasses import replace

import numpy as np

from dynamics import events
from dynamics.arrays import TAU, wrap
from dynamics.errors import NoSolutionError
from dynamics.mean_elements import MeanElements, to_mean
from dynamics.trajectory import FlightPath
from mnvr.design.orders import Order

# How many periods of trajectory the search needs.
LOOK_AHEAD = 1.3
# Below this, the mean periapsis is lost in the theory's own noise, and any place is as good.
_CIRCULAR = 1e-4


def mean_at(path: FlightPath, t_s: float) -> MeanElements:
    return to_mean(path.model, t_s, path.states(t_s))[0]


def centre_of(order: Order, path: FlightPath, from_s: float, period_s: float) -> float:
    """The first time from ``from_s`` at which the orbiter is at the order's place."""
    if order.at == "time":
        return from_s
    last_s = from_s + LOOK_AHEAD * period_s
    if order.at.endswith("node"):
        found = events.nodes(path, order.at.startswith("ascending"), from_s, last_s)
        if not len(found):
            raise NoSolutionError(f'maneuver "{order.name}" finds no {order.at} on this orbit.')
        return float(found[0])
    return _at_anomaly(order.mean_anomaly, path, from_s, period_s)[0]


def place_of(order: Order, path: FlightPath, period_s: float) -> tuple[float, MeanElements]:
    """The order's centre, and the mean orbit there."""
    if order.at == "time" or order.at.endswith("node"):
        return (t_s := centre_of(order, path, order.after_s, period_s)), mean_at(path, t_s)
    return _at_anomaly(order.mean_anomaly, path, order.after_s, period_s)


def _at_anomaly(
    anomaly: float, path: FlightPath, from_s: float, period_s: float
) -> tuple[float, MeanElements]:
    mean = mean_at(path, from_s)
    last_s = from_s + LOOK_AHEAD * period_s
    if mean.e < _CIRCULAR:
        return (t_s := from_s + anomaly % TAU / TAU * period_s), mean_at(path, t_s)
    near_s = min(from_s + (anomaly - mean.mean_anomaly) % TAU / mean.mean_motion_rad_s, last_s)
    mean = mean_at(path, near_s)
    t_s = float(
        np.clip(near_s + wrap(anomaly - mean.mean_anomaly) / mean.mean_motion_rad_s, from_s, last_s)
    )
    return t_s, replace(
        mean, mean_anomaly=mean.mean_anomaly + mean.mean_motion_rad_s * (t_s - near_s)
    )
