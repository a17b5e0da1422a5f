"""Mean-period estimate: what a small burn does to the period, the size and the timing."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from dynamics.arrays import Array
from dynamics.bodies.frames import to_rtn
from dynamics.elements import oblateness
from dynamics.elements.keplerian import Keplerian
from dynamics.elements.mean import MeanElements
from dynamics.errors import InputError
from dynamics.forces.gravity import GravityField
from dynamics.time.epoch import DAY_S

# The mean anomaly of each place that the calculator offers; "average" takes the orbit as a circle.
CALCULATOR_PLACES = {"average": 0.0, "periapsis": 0.0, "apoapsis": math.pi}
_NUDGE_M_S = 0.01


@dataclass(frozen=True)
class PeriodChange:
    """One transverse burn, in the four ways that a designer may think of it."""

    dv_m_s: float
    period_change_s: float
    a_change_km: float
    delay_s: float


def period_gain(orbit: Keplerian) -> float:
    """k: seconds of period for each m/s of transverse ΔV, here on the orbit; 3P/v on a circle.

    It is Eq. 8 of the MSL relay paper, solved for ΔP.
    """
    speed_km_s = (
        orbit.momentum_km2_s / orbit.semi_latus_km * (1 + orbit.e * math.cos(orbit.true_anomaly))
    )
    return float(3e-3 * orbit.period_s * orbit.a_km * speed_km_s / orbit.gm_km3_s2)


def period_change(
    mean: MeanElements, at: str, days: float, given: Mapping[str, float]
) -> PeriodChange:
    """From any one field of ``PeriodChange``, the rest; the timing is gained over some days.

    ΔT and Δa follow Eqs. 3 and 4 of the MSL relay paper.
    """
    if len(given) != 1 or not all(map(math.isfinite, given.values())):
        raise InputError("give exactly one of ΔV, ΔP, Δa and ΔT, as a finite number.")
    if at not in CALCULATOR_PLACES:
        raise InputError(f"the place must be one of {', '.join(CALCULATOR_PLACES)}.")
    if not 0 < days < math.inf:
        raise InputError("the days from the burn to the event must be above zero.")
    gain = period_gain(
        replace(mean, mean_anomaly=CALCULATOR_PLACES[at], e=mean.e * (at != "average"))
    )
    per_m_s = {
        "dv_m_s": 1.0,
        "period_change_s": gain,
        "a_change_km": gain * float(mean.a_km / mean.period_s) / 1.5,
        "delay_s": gain * days * DAY_S / float(mean.period_s),
    }
    ((name, value),) = given.items()
    return PeriodChange(**{key: each * value / per_m_s[name] for key, each in per_m_s.items()})


def rate_gains(field: GravityField, orbit: Keplerian) -> Array:
    """How the rates of anomaly, periapsis and node (columns) change for each m/s of ΔV here.

    The rows are transverse and normal ΔV. To first order, the node's is that of Eqs. 1 and 2 of the
    MSL relay paper.
    """
    states = np.tile(orbit.states(), (4, 1))
    kicks = 1e-3 * _NUDGE_M_S * to_rtn(states[0])[1:]
    states[:, 3:] += np.vstack([kicks, -kicks])
    rates = np.array(oblateness.secular_rates(field, Keplerian.of(orbit.gm_km3_s2, states))).T
    return np.asarray(rates[:2] - rates[2:]) / (2 * _NUDGE_M_S)
