"""The events at which a goal may hold. Each comes about once in a revolution."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from dynamics.arrays import Array, norm
from dynamics.elements.keplerian import Keplerian, Value, mean_from_true, plane_axes
from dynamics.elements.mean import rough_mean
from dynamics.forces.model import ForceModel
from dynamics.integration import events
from dynamics.integration.trajectory import OrbitPath
from mnvr.flight.geometry.site_plane import closest_passes_s, site_state
from mnvr.flight.geometry.site_view import LandingSite


class Event(ABC):
    @abstractmethod
    def times(self, path: OrbitPath, start_s: float, stop_s: float) -> Array:
        """Each in this span."""

    @abstractmethod
    def anomaly(self, orbit: Keplerian) -> Value:
        """The mean anomaly at which it comes on an ellipse."""


@dataclass(frozen=True)
class Apsis(Event):
    """The true extreme of the radius. Of the several that a round orbit has, it is the furthest."""

    is_lowest: bool

    def times(self, path: OrbitPath, start_s: float, stop_s: float) -> Array:
        t_s = events.apsides(path, start_s, stop_s)[not self.is_lowest]
        if len(t_s) < 2:
            return t_s
        states = path.states(t_s)
        depth_km = norm(states[:, :3]) * (-1 if self.is_lowest else 1)
        period_s = Keplerian.of(path.model.gm_km3_s2, states).period_s
        is_kept = np.ones(len(t_s), dtype=bool)
        for apart in range(1, min(len(t_s), 8)):
            early, late = np.s_[:-apart], np.s_[apart:]
            are_rivals = t_s[late] - t_s[early] < 0.8 * np.minimum(period_s[early], period_s[late])
            is_kept[early] &= ~(are_rivals & (depth_km[late] > depth_km[early]))
            is_kept[late] &= ~(are_rivals & (depth_km[late] <= depth_km[early]))
        return np.asarray(t_s[is_kept])

    def anomaly(self, orbit: Keplerian) -> Value:
        return 0.0 if self.is_lowest else math.pi

    def __str__(self) -> str:
        return "periapsis" if self.is_lowest else "apoapsis"


@dataclass(frozen=True)
class Crossing(Event):
    latitude: float
    is_ascending: bool
    is_planetodetic: bool = False

    def times(self, path: OrbitPath, start_s: float, stop_s: float) -> Array:
        return events.latitude_crossings(
            path, self.latitude, self.is_ascending, start_s, stop_s, self.is_planetodetic
        )

    def anomaly(self, orbit: Keplerian) -> Value:
        sine = math.sin(self.latitude) / np.maximum(np.sin(orbit.inclination), 1e-9)
        from_node = np.arcsin(np.clip(sine, -1.0, 1.0))
        from_node = from_node if self.is_ascending else math.pi - from_node
        return mean_from_true(from_node - orbit.periapsis, orbit.e)

    def __str__(self) -> str:
        way = "ascending" if self.is_ascending else "descending"
        return (
            f"{way} {f'crossing of {math.degrees(self.latitude):g}°' if self.latitude else 'node'}"
        )


@dataclass(frozen=True)
class MeanAnomaly(Event):
    angle: float

    def times(self, path: OrbitPath, start_s: float, stop_s: float) -> Array:
        def past(t_s: Array) -> Array:
            orbit = rough_mean(path.model, t_s, path.states(t_s))
            return np.asarray(np.sin(orbit.mean_anomaly - self.angle))

        step_s = events.search_step_s(path, start_s)
        return events.zero_crossings(past, start_s, stop_s, step_s, grazing=False)[0]

    def anomaly(self, orbit: Keplerian) -> Value:
        return self.angle

    def __str__(self) -> str:
        return f"mean anomaly of {math.degrees(self.angle):g}°"


@dataclass(frozen=True)
class ClosestPass(Event):
    """Over a site that is held where it is at ``t_s``."""

    site: LandingSite
    t_s: float
    model: ForceModel

    def times(self, path: OrbitPath, start_s: float, stop_s: float) -> Array:
        return closest_passes_s(path, self.site, self.t_s, (start_s, stop_s))

    def anomaly(self, orbit: Keplerian) -> Value:
        to_equator = self.model.orientation.to_equator(self.model.epoch, self.t_s)[0]
        place_km = to_equator @ site_state(self.model, self.site, self.t_s)[:3]
        towards_node, ahead = plane_axes(orbit.inclination, orbit.node, 0 * orbit.node)
        from_node = np.arctan2(ahead @ place_km, towards_node @ place_km)
        return mean_from_true(from_node - orbit.periapsis, orbit.e)

    def __str__(self) -> str:
        return "pass over its site"


def event_at(place: str, angle: float = 0.0) -> Event | None:
    """By the name of a place on the orbit; None for "time"."""
    if place.endswith("apsis"):
        return Apsis(place == "periapsis")
    if place.endswith("node"):
        return Crossing(0.0, place.startswith("ascending"))
    return None if place == "time" else MeanAnomaly(angle)
