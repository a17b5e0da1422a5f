"""What a missed burn would cost: the plan that replanning would then make, by the estimate."""

from dataclasses import replace

import numpy as np

from dynamics.compiled.triples import ZERO
from dynamics.time.epoch import DAY_S
from mnvr.design.cleanups.correction import Miss, settled
from mnvr.design.cleanups.reserving import opened, reopened
from mnvr.design.plan import Design
from mnvr.design.problem import PhasingProblem
from mnvr.flight.identity import backup_id


def without(design: Design, burn_id: str) -> Design | None:
    """With that burn missed and its backup on the next allowed date; None if there is none.

    Nothing is propagated, since the plan's own errors and the burns' effects are known.
    """
    case, rules = design.case, design.case.rules
    sized = [replace(m, dv_rtn_m_s=burn.dv_rtn_m_s) for m, burn in design.pairs]
    missed = next(maneuver for maneuver in sized if maneuver.id == burn_id)
    others = [m for m in sized if m is not missed and m.role != "cleanup"]
    others_s = rules.dates_taken_s([*case.earlier, *others])
    date_s = rules.next_allowed_s(missed.after_s, missed.at, others_s)
    if date_s is None or date_s > case.targets[-1].epoch - case.epoch:
        return None
    role = "backup" if missed.role == "maneuver" else missed.role
    backup = replace(
        rules.dated(missed, date_s), id=backup_id(burn_id), role=role, mean_period_s=None
    )
    solved = [m for m in sized if m.is_solved or m is missed]
    base = PhasingProblem.of(case, opened(replace(m, mean_period_s=None) for m in solved))
    dv = np.array([(m.dv_rtn_m_s or ZERO)[1:] for m in solved])
    miss = Miss(
        burn_id,
        known_s=min(missed.after_s + DAY_S, date_s),
        fixed_ids=() if missed.is_solved else (backup.id,),
        early_s=design.misses_s + base.delays_s(dv),
        lmst_s=[t.node_lmst_error_s or 0.0 for t in design.targets] - base.lmst_shifts_s(dv),
    )
    planned = [m for m in others if m.is_solved]
    cleanups = [
        m
        for m in (*sized, *design.reservation.cleanups)
        if m.role == "cleanup"
        and m.is_solved
        and m is not missed
        and not rules.is_crowded(m.after_s, [date_s])
    ]
    if role == "cleanup":
        cleanups.append(backup)
    else:
        planned.insert(0, backup)
    return settled(case, reopened(planned), reopened(cleanups), refine=False, miss=miss)
