"""The walk of the ground track over a repeat cycle (MRO navigation paper, section IV.E)."""

from dataclasses import dataclass

import numpy as np

from dynamics.arrays import TAU, Array, wrap
from dynamics.bodies.body import MARS, Body
from dynamics.elements.keplerian import Value
from dynamics.elements.mean import MeanElements
from dynamics.forces.model import ForceModel
from dynamics.quantities import walk_west_km
from mnvr.flight.orbiter import Orbiter

MRO_WALK_KM = 32.5
# Bringing this much back takes about a third of a metre a second.
_LIKE_MRO_KM = 100.0


def wanted_walk_km(given_km: float | None, body: Body, own_km: float) -> float:
    """As given; or MRO's, for an orbit that nearly has it; or else the orbit's own."""
    if given_km is not None:
        return given_km
    is_like_mro = body == MARS and abs(own_km - MRO_WALK_KM) < _LIKE_MRO_KM
    return MRO_WALK_KM if is_like_mro else own_km


@dataclass(frozen=True)
class GroundTrack:
    """The walk that an orbiter holds."""

    model: ForceModel
    orbits: int
    wanted_km: float

    @staticmethod
    def of(orbiter: Orbiter, orbits: int, given_km: float | None) -> "GroundTrack":
        model = orbiter.model
        own_km = float(walk_west_km(model, orbiter.mean, orbits))
        return GroundTrack(model, orbits, wanted_walk_km(given_km, model.body, own_km))

    def error_km(self, mean: MeanElements) -> Value:
        """Positive east: drag makes it grow."""
        apart_km = self.wanted_km - walk_west_km(self.model, mean, self.orbits)
        return wrap(apart_km, TAU * self.model.body.equatorial_radius_km)


def walk_gains_km(model: ForceModel, mean: MeanElements, rate_gains: Array, orbits: int) -> Array:
    """How the walk's error changes for each m/s of transverse and of normal ΔV."""
    slower = -(rate_gains[:, 0] + rate_gains[:, 1]) / mean.revolution_rate_rad_s
    turn_rate = (model.orientation.spin_rad_s - mean.node_rate_rad_s) * slower - rate_gains[:, 2]
    return np.asarray(-model.body.equatorial_radius_km * orbits * mean.nodal_period_s * turn_rate)
