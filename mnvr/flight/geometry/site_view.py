"""Relay geometry: the view from a landing site, beta angles and eclipses."""

import math
from dataclasses import dataclass

import numpy as np

from dynamics import geometry
from dynamics.arrays import Array
from dynamics.bodies.body import Body
from dynamics.bodies.frames import latitude_longitude
from dynamics.errors import InputError
from dynamics.integration.trajectory import OrbitPath
from dynamics.time.epoch import DAY_S, Epoch
from mnvr.files.text import read_angle_deg

_EVENT_HALF_SPAN_S = 900.0
_POINTS = 241


@dataclass(frozen=True)
class LandingSite:
    latitude_deg: float
    longitude_deg: float
    mask_deg: float = 10.0

    def fixed_km(self, body: Body) -> Array:
        return body.surface_point(math.radians(self.latitude_deg), math.radians(self.longitude_deg))

    @staticmethod
    def read(latitude: str, longitude: str, mask_deg: float) -> "LandingSite":
        if not latitude or not longitude:
            raise InputError("a site needs both a latitude and a longitude.")
        site = LandingSite(
            read_angle_deg(latitude, "NORTH", "SOUTH"),
            read_angle_deg(longitude, "EAST", "WEST"),
            mask_deg,
        )
        if abs(site.latitude_deg) > 90 or not 0 <= mask_deg < 90:
            raise InputError("a site's latitude must be within ±90°, and its mask from 0° to 89°.")
        return site


@dataclass(frozen=True)
class RelayGeometry:
    """Around one event. Times are seconds from ``epoch``, and angles are degrees."""

    name: str
    epoch: Epoch
    event_s: float
    site: LandingSite | None
    # Through the event; its own values are in the middle.
    t_s: Array
    elevation_deg: Array | None
    range_km: Array | None
    # The ground track over one revolution, with the event in the middle.
    latitude_deg: Array
    longitude_deg: Array
    passes: tuple[geometry.Pass, ...]
    # For each pass, whether the orbiter sees Earth at its peak, and for what share of it.
    earth_views: tuple[tuple[bool, float], ...]
    beta_t_s: Array
    sun_beta_deg: Array
    earth_beta_deg: Array
    shadows_s: Array
    umbras_s: Array

    @property
    def betas_deg(self) -> tuple[float, float]:
        """The Sun's and the Earth's, at the event."""
        at = int(np.searchsorted(self.beta_t_s, self.event_s))
        return float(self.sun_beta_deg[at]), float(self.earth_beta_deg[at])


def _earth_view(path: OrbitPath, one: geometry.Pass) -> tuple[bool, float]:
    t_s = np.append(np.linspace(one.rise_s, one.set_s, _POINTS), one.peak_s)
    is_seen = geometry.hidden_by(path, "Earth", t_s) < 0
    return bool(is_seen[-1]), float(is_seen[:-1].mean())


def relay_geometry(
    path: OrbitPath,
    name: str,
    event_s: float,
    site: LandingSite | None,
    days: float,
    period_s: float,
) -> RelayGeometry:
    """From just before an event to some days after it."""
    first_s, last_s = path.span_s
    around = np.linspace(-1.0, 1.0, _POINTS)
    t_s = np.clip(event_s + _EVENT_HALF_SPAN_S * around, first_s, last_s)
    track = latitude_longitude(
        path.fixed_positions(np.clip(event_s + period_s / 2 * around, first_s, last_s))
    )
    window = max(event_s - period_s / 2, first_s), min(event_s + days * DAY_S, last_s)
    elevation_deg, range_km, passes = None, None, []
    if site:
        place_km = site.fixed_km(path.model.body)
        elevation, range_km = geometry.look_from(path, place_km, t_s)
        elevation_deg = np.degrees(elevation)
        passes = geometry.passes_over(path, place_km, math.radians(site.mask_deg), *window)
    beta_t_s = np.union1d(np.linspace(max(first_s, 0.0), window[1], _POINTS), [event_s])
    sun_deg, earth_deg = (
        np.degrees(geometry.beta_angles(path, body, beta_t_s)) for body in ("Sun", "Earth")
    )
    shadows_s, umbras_s = geometry.eclipses(path, *window)
    return RelayGeometry(
        name=name,
        epoch=path.model.epoch,
        event_s=event_s,
        site=site,
        t_s=t_s,
        elevation_deg=elevation_deg,
        range_km=range_km,
        latitude_deg=np.degrees(track[0]),
        longitude_deg=np.degrees(track[1]) % 360,
        passes=tuple(passes),
        earth_views=tuple(_earth_view(path, one) for one in passes),
        beta_t_s=beta_t_s,
        sun_beta_deg=sun_deg,
        earth_beta_deg=earth_deg,
        shadows_s=shadows_s,
        umbras_s=umbras_s,
    )
