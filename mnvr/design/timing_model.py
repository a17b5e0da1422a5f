"""The down-track timing uncertainty: five terms that add in squares (MSL relay paper, IV.D)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from dynamics.arrays import Array
from dynamics.time.epoch import DAY_S
from mnvr.design.case import Case
from mnvr.design.drag_feedback import drag_gain
from mnvr.design.inputs import ErrorModel
from mnvr.design.reference import reference_of
from mnvr.flight.maneuver import Maneuver
from mnvr.runtime import limits

_DRAG_SPACING_S = 3 * DAY_S
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_SHARES, _PARTS = (_POINTS + 1) / 2, _WEIGHTS / 2


@dataclass(frozen=True)
class Terms:
    """Each term in seconds at 3σ, with a value for each time asked about."""

    drag_bias_s: Array
    drag_noise_s: Array
    desaturations_s: Array
    execution_s: Array
    orbit_determination_s: Array

    @property
    def three_sigma_s(self) -> Array:
        return np.asarray(np.sqrt(sum(term**2 for term in vars(self).values())))


def odds_within(tolerance_s: Array | float, three_sigma_s: ArrayLike) -> Array:
    """The chance that an unbiased Gaussian error stays inside ± the tolerance."""
    sigma_s = np.maximum(np.asarray(three_sigma_s, dtype=float), 1e-12) / 3
    return np.asarray(2 * scipy.special.ndtr(tolerance_s / sigma_s) - 1)


@dataclass(frozen=True)
class TimingModel:
    errors: ErrorModel
    period_s: float
    # k: seconds of period for each m/s.
    gain: float
    drag_t_s: Array
    drag_mm_s: Array

    @staticmethod
    def of(case: Case, given: Iterable[Maneuver], until_s: float) -> "TimingModel":
        """With the stated drag per orbit, or else the drag model's along the reference."""
        limits.check_span(until_s)
        stated = case.errors.drag_mm_s_per_orbit
        t_s, drag_mm_s = np.zeros(1), np.array([stated or 0.0])
        if stated is None and case.orbiter.model.atmosphere:
            t_s = _DRAG_SPACING_S * np.arange(max(until_s, 0.0) // _DRAG_SPACING_S + 1)
            drag_mm_s = reference_of(case, given).drag_mm_s(t_s)
        return TimingModel(case.errors, case.period_s, drag_gain(case.orbiter.mean), t_s, drag_mm_s)

    @property
    def cutoff_s(self) -> float:
        return self.errors.cutoff_days * DAY_S

    def drag_at(self, t_s: ArrayLike) -> Array:
        """In mm/s an orbit."""
        return np.asarray(np.interp(np.asarray(t_s, dtype=float), self.drag_t_s, self.drag_mm_s))

    def delay_s(self, dv_m_s: ArrayLike, span_s: ArrayLike) -> Array:
        """How far a burn moves an event this long after it (MSL relay paper, Eqs. 3 and 8)."""
        return np.asarray(self.gain * np.asarray(dv_m_s) * np.maximum(span_s, 0.0) / self.period_s)

    def execution_m_s(self, dv_m_s: ArrayLike) -> Array:
        return np.asarray(self.errors.execution_m_s(np.asarray(dv_m_s)))

    def terms(
        self, cutoff_s: ArrayLike, t_s: ArrayLike, burns: Sequence[tuple[ArrayLike, ArrayLike]] = ()
    ) -> Terms:
        """At ``t_s``, with data up to ``cutoff_s``, and burns as (time, ΔV). Arrays broadcast."""
        errors, per_mm_s = self.errors, 1e-3 * self.gain
        cutoff_s, t_s = np.broadcast_arrays(np.asarray(cutoff_s, float), np.asarray(t_s, float))
        span_s = np.maximum(t_s - cutoff_s, 0.0)
        orbits = span_s / self.period_s
        # Each orbit's drag counts for all the orbits left. With steady drag, the three sums below
        # are N d, N (N + 1) d / 2, and N³ d² / 3.
        drag = per_mm_s * self.drag_at(cutoff_s[..., None] + span_s[..., None] * _SHARES)
        left = orbits[..., None] * (1 - _SHARES)
        noise = orbits * (drag @ _PARTS)
        bias = orbits * ((drag * (left + 0.5)) @ _PARTS)
        if errors.drag_noise_growth == "random walk":
            noise = np.sqrt(orbits * ((drag * left) ** 2 @ _PARTS))
        between = errors.desat_interval_days * DAY_S / self.period_s
        desats = orbits * (orbits + 1) / (2 * between)
        if errors.desats == "independent":
            desats = np.sqrt(orbits**3 / (3 * between))
        squares = (
            self.delay_s(self.execution_m_s(dv), t_s - np.asarray(when)) ** 2 for when, dv in burns
        )
        return Terms(
            errors.drag_bias * bias,
            errors.drag_noise * noise,
            errors.desat_mm_s * per_mm_s * desats,
            np.sqrt(sum(squares, np.zeros_like(orbits))),
            errors.od_period_s * orbits,
        )

    def after_burn(self, burn_s: ArrayLike, dv_m_s: ArrayLike, event_s: float) -> Array:
        """3σ at an event, for a burn designed on the data up to its cutoff."""
        when_s = np.asarray(burn_s, dtype=float)
        return self.terms(when_s - self.cutoff_s, event_s, [(when_s, dv_m_s)]).three_sigma_s
