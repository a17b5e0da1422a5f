"""Elements over time, for a project or a plan."""

import numpy as np

from dynamics import progress
from dynamics.arrays import Array, inclusive_range
from dynamics.time.epoch import DAY_S
from mnvr.campaign.plan import Plan, design_of
from mnvr.design.reference import reference_of
from mnvr.flight.elements import ElementHistory, elements_along
from mnvr.project.model import Project
from mnvr.runtime import limits
from mnvr.scenario.ephemeris import propagate_given


def element_history(project: Project, days: float, step_s: float) -> ElementHistory:
    """With the project's given burns, from its epoch to the end inclusive."""
    limits.check_sampling(days * DAY_S, step_s, limits.MEAN_ELEMENT_SAMPLES)
    with progress.stage("", 0.0, 0.2):
        propagated, notes = propagate_given(project, days * DAY_S)
    with progress.stage("", 0.2, 1.0):
        return elements_along(
            propagated.trajectory, inclusive_range(0.0, days * DAY_S, step_s), notes
        )


def plan_history(plan: Plan, t_s: Array) -> ElementHistory:
    return elements_along(design_of(plan).trajectory(float(t_s.max())), t_s)


def period_track(plan: Plan) -> tuple[Array, Array, Array]:
    """Times up to the last target, and the mean period without and with the solved burns."""
    design = design_of(plan)
    epoch, reference = design.case.epoch, reference_of(design.case, design.given)
    solved = [(maneuver, burn) for maneuver, burn in design.pairs if burn.solved]
    ends_s = [item.epoch - epoch for item in plan.targets] + [m.after_s for m in design.given]
    known_s, periods_s = reference.mean_periods(max(ends_s) + reference.period_s)
    starts_s = np.array([burn.ignition - epoch for _, burn in solved])
    t_s = np.union1d(known_s, np.append(starts_s, starts_s + 1.0))
    without_s = np.interp(t_s, known_s, periods_s)
    changes_s = [reference.site(o).period_gain * b.dv_rtn_m_s[1] for o, b in solved]
    return t_s, without_s, without_s + (t_s[:, None] > starts_s) @ np.array(changes_s)
