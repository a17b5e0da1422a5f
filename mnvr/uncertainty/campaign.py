"""A plan as it will be operated: its burns and its reserved cleanups, under the cleanup policy."""

from dataclasses import dataclass, replace

import numpy as np

from dynamics.arrays import Array
from mnvr.design.cleanups.policy import Policy, is_redesigned
from mnvr.design.plan import Burn, Design
from mnvr.design.timing_model import TimingModel
from mnvr.flight.maneuver import Maneuver


def _as_commanded(maneuver: Maneuver, burn: Burn) -> Maneuver:
    """Known by its ΔV in RTN alone, so that a campaign can resize it."""
    unsized = replace(maneuver, mean_period_s=None, from_file=None, dv_eme2000_m_s=None)
    return replace(unsized, dv_rtn_m_s=burn.dv_rtn_m_s)


@dataclass(frozen=True)
class Campaign:
    model: TimingModel
    policy: Policy
    # The plan's own phasing errors.
    offset_s: Array
    learns_drag: bool

    @staticmethod
    def of(plan: Design, *, cleanups: bool = True) -> "Campaign":
        """Without ``cleanups``, one that the plan has already sized is still flown."""
        case, epoch = plan.case, plan.case.epoch
        event_s = np.array([target.epoch - epoch for target in plan.targets])
        model = TimingModel.of(case, plan.given, event_s.max())
        timed = [
            (burn.ignition - epoch + burn.duration_s / 2, _as_commanded(maneuver, burn))
            for maneuver, burn in plan.pairs
            if (burn.dv_m_s or is_redesigned(maneuver)) and burn.ignition < plan.targets[-1].epoch
        ]
        timed += [(m.after_s, m) for m in plan.reservation.cleanups if cleanups]
        timed.sort(key=lambda pair: pair[0])
        burn_s = np.array([t_s for t_s, _ in timed])
        policy = Policy(
            case.rules,
            tuple(maneuver for _, maneuver in timed),
            burn_s,
            event_s,
            np.array([target.tolerance_s for target in plan.targets]),
            model.delay_s(1.0, event_s[:, None] - burn_s),
        )
        return Campaign(model, policy, np.array(plan.misses_s), case.learns_drag)

    @property
    def nominal_m_s(self) -> Array:
        """Each burn's ΔV in RTN, as planned."""
        return np.array([burn.dv_rtn_m_s for burn in self.policy.burns]).reshape(-1, 3)

    @property
    def cutoffs_s(self) -> Array:
        return self.policy.burn_s - self.model.cutoff_s

    def sizes_m_s(self, transverse_m_s: Array) -> Array:
        """Of each burn, in the last axis, with this ΔV along the track."""
        return np.hypot(np.hypot(self.nominal_m_s[:, 0], self.nominal_m_s[:, 2]), transverse_m_s)
