"""The choice of solver for a case, and the plane change that a relay's local time may need."""

from dataclasses import replace

from dynamics.errors import NoSolutionError
from dynamics.time.epoch import Epoch
from mnvr.design.case import Case
from mnvr.design.goals.designing import has_goals, solve_goals
from mnvr.design.phasing.targeting import given_design, solve_open, with_findings
from mnvr.design.plan import Design
from mnvr.design.sequence.choosing import solve_sequence
from mnvr.design.stationkeeping.decisions import FIRST_CHANCE_S
from mnvr.flight.identity import PLANE_CHANGE, plane_change_id


def design_for(case: Case, *, refine: bool = True, runners_up: int = 0) -> Design:
    """The case's design, by whichever solver it calls for. This is the one place that chooses."""
    if has_goals(case):
        return with_findings(solve_goals(case, on_opportunities=case.uses_sequence))
    if after := case.history.plane_change:
        return _with_plane_change(case, after, refine)
    if case.uses_sequence and case.targets:
        return solve_sequence(case, refine=refine, runners_up=runners_up)
    return solve_open(case, refine=refine)


def open_design(case: Case, *, refine: bool) -> Design:
    """With the open maneuvers alone, whatever opportunities there are."""
    if has_goals(case):
        return with_findings(solve_goals(case, on_opportunities=False))
    return solve_open(case, refine=refine)


def relay_design(case: Case) -> Design:
    """The design for the targets and goals, with an OCM1 added if a local time needs one."""
    if has_goals(case):
        return design_for(case)
    if not case.targets:
        return given_design(case)
    if case.history.plane_change or all(
        target.node_lmst_met for target in design_for(case, refine=False).targets
    ):
        return design_for(case)
    rules = case.rules
    first_s = rules.today_s + (0.0 if rules.dates else FIRST_CHANCE_S)
    others_s = rules.dates_taken_s([*case.maneuvers, *case.held])
    for t_s in rules.allowed_dates_s(first_s, rules.last_event_s, first_s, "node", others_s):
        return _with_plane_change(case, Epoch.parse((case.epoch + t_s).format("UTC", 0)), True)
    return design_for(case)


def _with_plane_change(case: Case, after: Epoch, refine: bool) -> Design:
    """With an OCM1 from this date. A sequence is then chosen around it, as a given burn."""
    t_s, key = max(after - case.epoch, case.rules.today_s), plane_change_id(after)
    ocm = replace(
        case.rules.proposed("maneuver", PLANE_CHANGE, t_s, "ascending node"),
        id=key,
        solve_for="local time",
        promised_m_s=(case.history.promised_m_s or {}).get(key),
    )
    design = solve_open(case.with_maneuvers(ocm), refine=refine)
    sized = next(burn for burn in design.burns if burn.id == key)
    if sized.dv_m_s > case.limits.largest_given_m_s:
        raise NoSolutionError(
            f"{ocm.name} would take {sized.dv_m_s:.1f} m/s, over the largest burn (max_dv_m_s = "
            f"{case.limits.max_dv_m_s:g})."
        )
    if not case.uses_sequence:
        return design
    given = case.with_maneuvers(replace(ocm, dv_rtn_m_s=sized.dv_rtn_m_s))
    return replace(solve_sequence(given, refine=refine), selection=None)
