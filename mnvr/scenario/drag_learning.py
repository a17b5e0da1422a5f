"""The drag's scale, as successive orbit solutions show it.

Each solution is compared with the prediction from the one before, in timing and in mean period.
A scalar Kalman filter then moves the scale by as much as that evidence warrants. It is the
trending of the MRO navigation paper (section V), with solutions in place of each orbit's estimate.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dynamics.arrays import Array, wrap
from dynamics.elements.mean import MeanElements, to_mean
from dynamics.forces.model import ForceModel
from dynamics.forces.thrust import FiniteBurn
from dynamics.integration.propagator import propagate
from dynamics.time.epoch import DAY_S, Epoch
from mnvr.flight.mean_period import period_gain
from mnvr.project.schema import Uncertainty

# The drag's error wanders by its own size in this time, so old evidence fades. Assumed.
_MEMORY_S = 180 * DAY_S
# At 1σ, what the mean elements and a solution's position leave in the timing and in the period.
_FLOORS_S = np.array([0.05, 5e-4])
# A solution's timing error is its period error over so many orbits: half a short arc. Assumed.
_ORBITS_OF_TIMING = 7.0
# Beyond this many σ, what drag leaves unexplained is something else, such as an unrecorded burn.
_MOST_SIGMAS = 6.0
# A miss of a presumed burn is suspected if it lowers χ² by this much: odds of 55 to 1.
_MISSED_SQUARES = 8.0
# A greater jump is believed only once the next solution shows it too.
_GREATEST_JUMP = 3.0
_LEAST_SCALE, _TRIAL_SCALE = 0.02, 0.8


@dataclass(frozen=True)
class Evidence:
    """One span between solutions. Its pairs are seconds late, and seconds of mean period."""

    span_s: float
    period_s: float
    gain: float
    # The later solution less the prediction, and the same for each unit of the drag's scale.
    residual_s: Array
    per_scale_s: Array
    burns: tuple[FiniteBurn, ...]

    @staticmethod
    def of(
        model: ForceModel,
        start: Array,
        mass_kg: float,
        burns: Sequence[FiniteBurn],
        span_s: float,
        end: Array,
    ) -> "Evidence":
        def predicted(scale: float) -> MeanElements:
            assert model.atmosphere
            scaled = replace(model, atmosphere=model.atmosphere.scaled(scale))
            state = propagate(scaled, start, mass_kg, span_s, burns).state(span_s)
            return to_mean(model, span_s, state)[0]

        def beyond_nominal_s(mean: MeanElements) -> Array:
            ahead = mean.mean_anomaly + mean.periapsis - nominal.mean_anomaly - nominal.periapsis
            ahead += wrap(mean.node - nominal.node) * math.cos(nominal.inclination)
            late_s = -wrap(ahead) / nominal.revolution_rate_rad_s
            return np.array([late_s, mean.period_s - nominal.period_s], dtype=float)

        nominal = predicted(1.0)
        return Evidence(
            span_s,
            float(nominal.nodal_period_s),
            period_gain(replace(nominal, mean_anomaly=0.0)),
            beyond_nominal_s(to_mean(model, span_s, end)[0]),
            beyond_nominal_s(predicted(_TRIAL_SCALE)) / (_TRIAL_SCALE - 1),
            tuple(burns),
        )

    @property
    def drag_m_s(self) -> float:
        """The model's, over one orbit."""
        return abs(float(self.per_scale_s[1])) / self.gain * self.period_s / self.span_s

    def effect_s(self, burn: FiniteBurn) -> Array:
        orbits_left = (self.span_s - burn.start_s) / self.period_s
        return np.array([orbits_left, 1.0]) * self.gain * burn.dv_rtn_m_s[1]

    def covariance(self, errors: Uncertainty) -> Array:
        """Of the residual, from all but a steady error in the drag."""
        orbits = self.span_s / self.period_s

        def kick(orbits_left: float, period_s: float) -> Array:
            return np.outer([orbits_left, 1.0], [orbits_left, 1.0]) * period_s**2

        desats = self.period_s / (errors.desat_interval_days * DAY_S)
        each_orbit = (errors.drag_noise * self.drag_m_s) ** 2 + desats * errors.desat_mm_s**2 / 1e6
        walk = np.array([[orbits**3 / 3, orbits**2 / 2], [orbits**2 / 2, orbits]])
        squares = each_orbit * self.gain**2 * walk
        squares += kick(orbits, errors.od_period_s) + kick(0.0, errors.od_period_s)
        squares[0, 0] += 2 * (_ORBITS_OF_TIMING * errors.od_period_s) ** 2
        for burn in self.burns:
            error_m_s = errors.execution_m_s(math.hypot(*burn.dv_rtn_m_s))
            squares += kick((self.span_s - burn.start_s) / self.period_s, self.gain * error_m_s)
        return np.asarray(squares / 9 + np.diag(_FLOORS_S**2))


@dataclass(frozen=True)
class Lesson:
    """The scale once a solution is known; and, if it taught nothing, why."""

    epoch: Epoch
    scale: float
    doubt: str = ""
    # Whether a burn before it is only presumed to have been flown, so that a doubt still matters.
    is_unsettled: bool = False


class DragFilter:
    def __init__(self) -> None:
        self.scale = 1.0
        self._variance: float | None = None
        self._doubted: float | None = None

    def take(
        self, evidence: Evidence, unit: float, presumed: Sequence[int], errors: Uncertainty
    ) -> str:
        """``unit`` is the evidence's own drag over the project's, and ``presumed`` numbers those of
        its burns that nobody has recorded. Returns any cause for doubt.
        """
        slope_s = evidence.per_scale_s / unit
        if evidence.drag_m_s < 1e-9:
            return ""
        # A steady error in the desaturations acts as drag does, so it is learnt with it.
        desats_m_s = (
            1e-3 * errors.desat_mm_s * evidence.period_s / DAY_S / errors.desat_interval_days
        )
        prior = (errors.drag_bias**2 + min(desats_m_s / evidence.drag_m_s, 1.0) ** 2) / 9
        variance = prior if self._variance is None else self._variance
        variance = self._variance = min(variance + prior * evidence.span_s / _MEMORY_S, prior)
        covariance = evidence.covariance(errors)
        weights = np.linalg.inv(covariance)
        residual_s = evidence.residual_s - slope_s * (self.scale - unit)
        noise = 1 / float(slope_s @ weights @ slope_s)
        surprise = noise * float(slope_s @ weights @ residual_s)
        left_s, shown = residual_s - slope_s * surprise, self.scale + surprise
        is_far = abs(surprise) > 4 * math.sqrt(variance + noise)
        is_wild = is_far and not 1 / _GREATEST_JUMP < shown / self.scale < _GREATEST_JUMP
        is_seconded = self._doubted is not None and abs(shown - self._doubted) < 0.3 * abs(surprise)
        is_drag = (
            left_s @ weights @ left_s < _MOST_SIGMAS**2 and shown > -3 * math.sqrt(noise) - 0.1
        )
        inverse = np.linalg.inv(covariance + variance * np.outer(slope_s, slope_s))
        if_missed_s = (residual_s + evidence.effect_s(evidence.burns[n]) for n in presumed)
        squares = residual_s @ inverse @ residual_s
        is_drag &= all(squares - s @ inverse @ s < _MISSED_SQUARES for s in if_missed_s)
        # With a burn in the span, its error is the likelier cause of a great surprise.
        if not is_drag or ((is_wild or (is_far and evidence.burns)) and not is_seconded):
            self._doubted = shown if is_drag else None
            late_s, longer_s = residual_s
            return (
                f"the orbiter is {abs(late_s):,.1f} s {'later' if late_s > 0 else 'earlier'} than "
                f"predicted, and its period {abs(longer_s):.3f} s "
                f"{'longer' if longer_s > 0 else 'shorter'}"
            )
        # A change beyond the filter's expectation, as in a dust storm, widens that expectation.
        # Noisy evidence is 2σ out once in twenty times, so it must show more.
        if noise < prior or is_far:
            variance = max(variance, surprise**2 / 4 - noise)
        gain = variance / (variance + noise)
        self.scale = max(self.scale + gain * surprise, _LEAST_SCALE)
        self._variance, self._doubted = variance * (1 - gain), None
        return ""
