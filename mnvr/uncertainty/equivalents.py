"""A timing error in other terms."""

import math
from dataclasses import dataclass

from mnvr.flight.orbiter import Orbiter


@dataclass(frozen=True)
class Equivalents:
    """What one second of timing is, on the ground and to a camera."""

    down_track_km: float
    latitude_deg: float
    off_nadir_deg: float

    @staticmethod
    def of(orbiter: Orbiter) -> "Equivalents":
        """At the equator, where the ground moves fastest, seen from the mean height there."""
        mean, radius_km = orbiter.mean, orbiter.model.body.equatorial_radius_km
        rate = float(mean.revolution_rate_rad_s)
        height_km = float(mean.semi_latus_km) - radius_km
        return Equivalents(
            float(mean.a_km) * rate,
            math.degrees(rate * math.sin(mean.inclination)),
            math.degrees(orbiter.model.orientation.spin_rad_s * radius_km / height_km),
        )
