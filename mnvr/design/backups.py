"""What a missed burn would cost: the plan that replanning would then make, by the estimate."""

from dataclasses import replace

import numpy as np

from dynamics.arrays import Array
from dynamics.time.epoch import DAY_S
from mnvr.design.cleanups import opened
from mnvr.design.correction import Sizing, settled
from mnvr.design.plan import Plan, maneuvers_and_burns, reservation_of
from mnvr.design.problem import Problem
from mnvr.flight.identity import backup_id
from mnvr.flight.maneuver import Maneuver
from mnvr.maneuvers.rules import Rules
from mnvr.maneuvers.standing import dates_taken_s, standing_of


def without(plan: Plan, burn_id: str) -> Plan | None:
    """With that burn missed and its backup on the next lawful date; None if there is no such date.

    Nothing is propagated, since the plan's own errors and the burns' effects are known.
    """
    project, rules, standing = plan.project, Rules.of(plan.project), standing_of(plan.project)
    sized = [replace(m, dv_rtn_m_s=burn.dv_rtn_m_s) for m, burn in maneuvers_and_burns(plan)]
    missed = next(maneuver for maneuver in sized if maneuver.id == burn_id)
    others = [m for m in sized if m is not missed and m.role != "cleanup"]
    earlier = [maneuver for maneuver in standing.maneuvers if maneuver.after_s < 0]
    others_s = dates_taken_s(project, [*earlier, *others])
    date_s = rules.next_lawful_s(missed.after_s, missed.at, others_s)
    if date_s is None or date_s > standing.targets[-1].epoch - rules.epoch:
        return None
    role = "backup" if missed.role == "maneuver" else missed.role
    backup = replace(missed, id=backup_id(burn_id), after_s=date_s, role=role, mean_period_s=None)
    solved = [m for m in sized if m.is_solved or m is missed]
    base = Problem.of(project, opened([replace(m, mean_period_s=None) for m in solved]))
    dv = np.array([(m.dv_rtn_m_s or (0.0, 0.0, 0.0))[1:] for m in solved])
    # The errors that there would be with none of these burns.
    early_s = np.array([target.phasing_error_s for target in plan.targets])
    early_s += np.einsum("ijk,jk->i", base.delay_s, dv)
    lmst_s = np.array([target.node_lmst_error_s or 0.0 for target in plan.targets])
    lmst_s -= np.einsum("ijk,jk->i", base.lmst_s, dv)

    def promised(maneuvers: list[Maneuver]) -> list[Maneuver]:
        return opened([replace(m, promised_m_s=m.dv_rtn_m_s) for m in maneuvers])

    def sizing(problem: Problem) -> Sizing:
        def errors_s(dv: Array) -> tuple[Array, Array]:
            delay_s, shift_s = (
                np.einsum("ijk,jk->i", e, dv) for e in (problem.delay_s, problem.lmst_s)
            )
            return early_s - delay_s, lmst_s + shift_s

        # Nothing up to the day of the miss can know of it.
        known_s = min(missed.after_s + DAY_S, date_s)
        fixed = [m.id for m in problem.open_maneuvers if m.after_s < known_s]
        return Sizing(problem, errors_s, fixed + [backup.id] * (not missed.is_solved))

    planned = promised([backup, *(m for m in others if m.is_solved)])
    cleanups = [
        m for m in (*sized, *reservation_of(plan).cleanups) if m.role == "cleanup" and m.is_solved
    ]
    cleanups = [
        m for m in cleanups if m is not missed and not rules.is_crowded(m.after_s, [date_s])
    ]
    if backup.role == "cleanup":
        planned, cleanups = planned[1:], [*cleanups, backup]
    return settled(project, planned, promised(cleanups), sizing, refine=False, lost_id=burn_id)
