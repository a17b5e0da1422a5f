"""The cleanup policy: how a burn is sized at its cutoff.

The timing budget, both Monte Carlos and replanning all call it, so that the odds are those of what
mnvr will then do.
"""

from dataclasses import dataclass

import numpy as np

from dynamics.arrays import Array
from mnvr.design.rules import Rules
from mnvr.flight.maneuver import Maneuver

# Beyond this a cleanup is no statistical correction, and its user is told.
LARGE_CLEANUP_M_S = 1.0
# Other dates or crossings must save half the ΔV, and this much besides.
_LEAST_SAVING_M_S = 0.1


def is_far_dearer(dv_m_s: float, other_m_s: float) -> bool:
    return dv_m_s > 2 * other_m_s + _LEAST_SAVING_M_S


def is_redesigned(maneuver: Maneuver) -> bool:
    """Whether a later orbit solution may change its ΔV along the track."""
    return maneuver.is_solved and maneuver.solve_for != "local time"


@dataclass(frozen=True)
class Policy:
    """For a plan's burns in order of date, its cleanups among them. Sizes are transverse ΔV."""

    rules: Rules
    burns: tuple[Maneuver, ...]
    burn_s: Array
    event_s: Array
    tolerance_s: Array
    # For each m/s, indexed [target, burn].
    delay_s: Array

    def burns_serving(self, burn: int) -> tuple[list[int], list[int]]:
        """The targets that this burn's design looks at, and the burns, itself first, that would
        null them all. Planned burns are preferred to cleanups, so that a cleanup stays small.
        """
        ahead = np.flatnonzero(self.event_s > self.burn_s[burn]).tolist()
        later = [j for j in range(burn + 1, len(self.burns)) if is_redesigned(self.burns[j])]
        partners = [burn]
        for target in ahead[1:]:
            able = [j for j in later if j not in partners and self.burn_s[j] < self.event_s[target]]
            if not able:
                break
            partners.append(min(able, key=lambda j: (self.burns[j].role == "cleanup", -j)))
        return ahead[: len(partners)], partners

    def corrections_m_s(self, burn: int, early_s: Array) -> Array:
        """For this burn and its partners, from how early the orbiter would be at each target."""
        targets, partners = self.burns_serving(burn)
        return early_s[..., targets] @ np.linalg.pinv(self.delay_s[np.ix_(targets, partners)]).T

    def commanded_m_s(self, burn: int, wanted_m_s: Array) -> Array:
        """A burn on the designer's date is flown as solved, and any other as the rules allow.

        One too small is skipped; but a target's last chance is rounded up to the smallest burn,
        where a skip would use half the tolerance and that burn comes nearer.
        """
        maneuver, rules = self.burns[burn], self.rules
        if maneuver.role == "maneuver" or maneuver.solve_for != "timing":
            return wanted_m_s
        target = int(np.searchsorted(self.event_s, self.burn_s[burn], "right"))
        later = zip(self.burns[burn + 1 :], self.burn_s[burn + 1 :], strict=True)
        if not any(is_redesigned(other) and t_s < self.event_s[target] for other, t_s in later):
            half_m_s = self.tolerance_s[target] / abs(self.delay_s[target, burn]) / 2
            size_m_s = np.abs(wanted_m_s)
            is_raised = (size_m_s > max(half_m_s, rules.least_m_s / 2)) & (
                size_m_s < rules.least_m_s
            )
            wanted_m_s = np.where(is_raised, np.copysign(rules.least_m_s, wanted_m_s), wanted_m_s)
        return rules.flyable_m_s(wanted_m_s)
