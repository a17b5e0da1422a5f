"""What a final burn would leave at a target, by its date (the MSL relay paper's Tables 5 and 6)."""

from dataclasses import dataclass

import numpy as np

from dynamics.arrays import Array
from mnvr.design.plan import Arrival
from mnvr.design.rules import Rules
from mnvr.design.timing_model import TimingModel, odds_within


@dataclass(frozen=True)
class Convergence:
    target: str
    event_s: float
    tolerance_s: float
    dv_m_s: float
    burn_s: Array
    cutoff_s: Array
    three_sigma_s: Array
    # From the same cutoff, had no burn to be flown.
    without_burn_s: Array
    # How far the smallest burn moves the crossing.
    authority_s: Array

    @staticmethod
    def of(rules: Rules, model: TimingModel, target: Arrival, dv_m_s: float) -> "Convergence":
        """On each allowed date, whatever the other burns. A ΔV of zero is no burn."""
        event_s = target.epoch - rules.epoch
        burn_s = rules.allowed_dates_s(rules.today_s, event_s, event_s, "time")
        without_s = model.terms(burn_s - model.cutoff_s, event_s).three_sigma_s
        return Convergence(
            target=target.name,
            event_s=event_s,
            tolerance_s=target.tolerance_s,
            dv_m_s=dv_m_s,
            burn_s=burn_s,
            cutoff_s=burn_s - model.cutoff_s,
            three_sigma_s=model.after_burn(burn_s, dv_m_s, event_s) if dv_m_s else without_s,
            without_burn_s=without_s,
            authority_s=model.delay_s(rules.table.min_dv_m_s, event_s - burn_s),
        )

    @property
    def odds(self) -> Array:
        return odds_within(self.tolerance_s, self.three_sigma_s)

    @property
    def tolerance_sigmas(self) -> Array:
        with np.errstate(divide="ignore"):
            return 3 * self.tolerance_s / self.three_sigma_s

    @property
    def earliest_safe_s(self) -> float | None:
        safe_s = self.burn_s[self.three_sigma_s <= self.tolerance_s]
        return float(safe_s[0]) if len(safe_s) else None
