"""How the timing uncertainty grows from a data cutoff."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dynamics.arrays import Array
from dynamics.errors import InputError
from dynamics.time.epoch import DAY_S, Epoch
from mnvr.design.case import Case
from mnvr.design.timing_model import Terms, TimingModel, odds_within
from mnvr.uncertainty.equivalents import Equivalents

_USUAL_TOLERANCE_S = 30.0


@dataclass(frozen=True)
class Growth:
    days: Array
    terms: Terms
    tolerance_s: float
    per_second: Equivalents

    @property
    def odds(self) -> Array:
        return odds_within(self.tolerance_s, self.terms.three_sigma_s)


def growth(
    case: Case, days: Sequence[float], dv_m_s: float | None = None, cutoff: Epoch | None = None
) -> Growth:
    """So many days after a cutoff (by default the orbit's epoch), perhaps with a burn after it."""
    spans_s = DAY_S * np.array(days, dtype=float)
    if not (spans_s >= 0).all() or not np.isfinite(dv_m_s or 0.0):
        raise InputError("days after a cutoff must be zero or more, and the ΔV a finite number.")
    cutoff_s = cutoff - case.epoch if cutoff else 0.0
    model = TimingModel.of(case, case.given, cutoff_s + spans_s.max())
    burns = [] if dv_m_s is None else [(cutoff_s + model.cutoff_s, dv_m_s)]
    tolerance_s = case.targets[0].tolerance_s if case.targets else _USUAL_TOLERANCE_S
    terms = model.terms(cutoff_s, cutoff_s + spans_s, burns)
    return Growth(spans_s / DAY_S, terms, tolerance_s, Equivalents.of(case.orbiter))
