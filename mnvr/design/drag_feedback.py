"""A burn moves the orbit through the atmosphere, which changes the drag, which changes the timing.

Over three months this adds some per cent to a burn's effect, and more to the difference between
two targets. Without it, the estimate of a small RPSM after a large APSM can be 0.05 m/s off.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dynamics.arrays import Array
from dynamics.elements import oblateness
from dynamics.elements.keplerian import NEAR_CIRCULAR, Keplerian
from dynamics.integration.drag_per_orbit import DragPerOrbit
from dynamics.integration.trajectory import OrbitPath
from dynamics.time.epoch import DAY_S
from mnvr.flight.mean_period import period_gain
from mnvr.flight.orbiter import Orbiter

SAMPLE_SPACING_S = 4 * DAY_S
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_SHARES, _LEVERS = (_POINTS + 1) / 2, _WEIGHTS * (1 - _POINTS) / 4


def shape_gains(orbit: Keplerian) -> tuple[float, complex]:
    """δp/p and the complex δe for each m/s of transverse ΔV here, by Gauss's equations."""
    p, anomaly = orbit.semi_latus_km, orbit.true_anomaly
    r = p / (1 + orbit.e * np.cos(anomaly))
    per_km = 1e-3 / orbit.momentum_km2_s
    turn = np.exp(1j * orbit.periapsis)
    return 2 * r * per_km, per_km * turn * ((p + r) * np.exp(1j * anomaly) + r * orbit.e)


def drag_gain(orbit: Keplerian) -> float:
    """Seconds of period for each m/s of drag, most of which acts near periapsis."""
    if orbit.e < NEAR_CIRCULAR:
        return float(3e-3 * orbit.period_s / (orbit.a_km * orbit.mean_motion_rad_s))
    return period_gain(replace(orbit, mean_anomaly=0.0))


@dataclass(frozen=True)
class DragFeedback:
    t_s: Array
    # As `DragPerOrbit.sensitivity`, times the delay that each mm/s an orbit makes in a second².
    by_size: Array
    by_shape: Any
    periapsis_rate_rad_s: float

    @staticmethod
    def along(orbiter: Orbiter, path: OrbitPath, samples: int) -> "DragFeedback":
        mean, t_s = orbiter.mean, SAMPLE_SPACING_S * np.arange(samples)
        period_s = float(mean.nodal_period_s)
        mass_kg = orbiter.mass_kg
        by_size, by_shape = DragPerOrbit(orbiter.model, path, mass_kg, t_s, period_s).sensitivity()
        scale = -1e-3 * drag_gain(mean) / period_s**2
        rate = float(oblateness.secular_rates(orbiter.model.gravity, mean)[1])
        return DragFeedback(t_s, scale * by_size, scale * by_shape, rate)

    def delay_s(self, burn_s: Array, drift_s: Array, size_gain: Array, shape_gain: Any) -> Array:
        """The further delay for each m/s, ``drift_s[..., target, burn]`` after each burn."""
        since_s = drift_s[..., None] * _SHARES
        t_s = burn_s[..., None, :, None] + since_s
        shape = shape_gain[:, None] * np.exp(1j * self.periapsis_rate_rad_s * since_s)
        pull = np.interp(t_s, self.t_s, self.by_size) * size_gain[:, None]
        pull -= (np.interp(t_s, self.t_s, self.by_shape).conj() * shape).real
        return np.asarray(drift_s**2 * (pull @ _LEVERS))
