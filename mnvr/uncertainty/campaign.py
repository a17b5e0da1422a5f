"""A plan as it will be operated: its burns and its reserved cleanups, under the cleanup policy."""

from dataclasses import dataclass, replace

import numpy as np

from dynamics.arrays import Array
from mnvr.design.cleanups import Policy, is_redesigned
from mnvr.design.plan import Plan, given_maneuvers, maneuvers_and_burns, reservation_of
from mnvr.design.reference import reference_of
from mnvr.design.timing_model import TimingModel
from mnvr.maneuvers.rules import Rules
from mnvr.scenario.scenario import scenario_of


@dataclass(frozen=True)
class Campaign:
    model: TimingModel
    policy: Policy
    # The plan's own phasing errors.
    offset_s: Array
    learns_drag: bool

    @staticmethod
    def of(plan: Plan, *, cleanups: bool = True) -> "Campaign":
        """Without ``cleanups``, one that the plan has already sized is still flown."""
        project, epoch = plan.project, scenario_of(plan.project).epoch
        event_s = np.array([target.epoch - epoch for target in plan.targets])
        model = TimingModel.of(project, reference_of(project, given_maneuvers(plan)), event_s.max())
        timed = [
            (
                burn.ignition - epoch + burn.duration_s / 2,
                replace(
                    maneuver,
                    dv_rtn_m_s=burn.dv_rtn_m_s,
                    mean_period_s=None,
                    from_file=None,
                    dv_eme2000_m_s=None,
                ),
            )
            for maneuver, burn in maneuvers_and_burns(plan)
            if (burn.dv_m_s or is_redesigned(maneuver)) and burn.ignition < plan.targets[-1].epoch
        ]
        timed += [(m.after_s, m) for m in reservation_of(plan).cleanups if cleanups]
        timed.sort(key=lambda pair: pair[0])
        burn_s = np.array([t_s for t_s, _ in timed])
        policy = Policy(
            Rules.of(project),
            tuple(maneuver for _, maneuver in timed),
            burn_s,
            event_s,
            np.array([target.tolerance_s for target in plan.targets]),
            model.delay_s(1.0, event_s[:, None] - burn_s),
        )
        offset_s = np.array([target.phasing_error_s for target in plan.targets])
        return Campaign(model, policy, offset_s, project.forces.drag.learn)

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
