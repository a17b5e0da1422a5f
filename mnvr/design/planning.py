"""A project's plan, whether its burns are open maneuvers or are chosen from opportunities."""

from dataclasses import replace

from dynamics.errors import NoSolutionError
from dynamics.time.epoch import Epoch
from mnvr.design.phasing.targeting import solve
from mnvr.design.plan import Plan, as_propagated, maneuvers_and_burns, propagated_of, reservation_of
from mnvr.design.sequence.choosing import sequence_of
from mnvr.flight.identity import new_id
from mnvr.flight.maneuver import maneuver_at
from mnvr.flight.propagation import propagate_maneuvers
from mnvr.maneuvers.rules import Rules
from mnvr.maneuvers.standing import targets_ahead, uses_sequence
from mnvr.project.model import Project, ledger_of, rewritten, written
from mnvr.project.schema import ManeuverTable
from mnvr.scenario.scenario import scenario_of, today_of


def plan_for(project: Project, *, refine: bool = True) -> Plan:
    """The project's plan, by whichever way it is set up to have one."""
    if after := delivered_plane_change(project):
        return with_plane_change(project, after, refine=refine)
    if uses_sequence(project) and targets_ahead(project):
        return sequence_of(project, refine=refine).plan
    return solve(project, refine=refine)


def _plane_change_id(after: Epoch) -> str:
    return new_id(f"OCM1 {after.format('UTC', 0)}")


def delivered_plane_change(project: Project) -> Epoch | None:
    """The date of an OCM1 that maintenance added and delivered, while it is ahead and lawful."""
    lines, today = {line.id for line in project.maneuvers}, today_of(project)
    for key, record in ledger_of(project).records.items():
        after, is_ahead = record.planned.after, record.status_on(today) == "delivered"
        if after and is_ahead and key == _plane_change_id(after) and key not in lines:
            rules = Rules.of(project)
            is_lawful = rules.broken_by(max(after - rules.epoch, rules.today_s), "node")[0] == ""
            is_wanted = any(target.node_lmst for target in targets_ahead(project))
            return after if is_lawful and is_wanted else None
    return None


def with_plane_change(project: Project, after: Epoch, *, refine: bool = True) -> Plan:
    """The project's plan with an OCM1 from this date, for a target's local time."""
    key = f"maneuvers.{len(project.maneuvers)}"
    ocm = {
        "id": _plane_change_id(after),
        "name": "OCM1",
        "after": after.format("UTC", 0),
        "at": "ascending node",
        "solve_for": "local time",
    }
    plan = solve(project.edited({key: ocm}), refine=refine)
    sized = next(burn for burn in plan.burns if burn.id == ocm["id"])
    if sized.dv_m_s > Rules.of(project).largest_plane_change_m_s:
        raise NoSolutionError(
            f"OCM1 would take {sized.dv_m_s:.1f} m/s, over the largest burn (max_dv_m_s = "
            f"{project.sequence.max_dv_m_s:g})."
        )
    if uses_sequence(project):
        given = project.edited({key: ocm | {"dv_rtn_m_s": sized.dv_rtn_m_s}})
        plan = plan_for(given, refine=refine)
    return replace(plan, project=project, _reservation=reservation_of(plan))


def with_delivered_maintenance(plan: Plan) -> Plan:
    """With the OTMs and OCMs that were delivered, and will be flown unless they are replaced."""
    project, scenario, own = plan.project, scenario_of(plan.project), {b.id for b in plan.burns}
    ledger, today = ledger_of(project), today_of(project)
    more = [
        replace(
            maneuver_at(b.name, b.ignition - scenario.epoch, "time"),
            id=key,
            role=b.role,
            dv_rtn_m_s=b.dv_rtn_m_s,
        )
        for key, b in ((key, record.burn) for key, record in ledger.records.items())
        if b.role == "maintenance"
        and key not in own
        and ledger.status_of(key, today) == "delivered"
    ]
    if not more:
        return plan
    maneuvers = sorted([*propagated_of(plan).maneuvers, *more], key=lambda m: m.after_s)
    kept = replace(plan, estimate=None, _reservation=reservation_of(plan))
    return as_propagated(kept, propagate_maneuvers(scenario, maneuvers, 0.0))


def pinned(plan: Plan) -> Project:
    """The project with a sequence's burns as its maneuvers.

    Each target's last one is open, to be solved again after an edit; the others keep their size.
    """
    project, epoch = plan.project, scenario_of(plan.project).epoch
    osms = [(m, b) for m, b in maneuvers_and_burns(plan) if b.solved and m.role == "osm"]
    lasts = {
        max((b.ignition for _, b in osms if b.ignition < target.epoch), default=None)
        for target in plan.targets
    }
    lines = [
        ManeuverTable.model_validate(
            {"id": m.id, "name": m.name, "after": (epoch + m.after_s).format("UTC", 0), "at": m.at}
            | ({} if burn.ignition in lasts else {"dv_rtn_m_s": burn.dv_rtn_m_s})
        )
        for m, burn in osms
    ]
    return rewritten(project, maneuvers=[*_given(project), *lines]).edited(
        {"design.orbit_counts": None}
    )


def as_sequence(project: Project) -> Project:
    """The project with nothing in the way of its sequence being its plan."""
    if uses_sequence(project):
        return project
    return rewritten(project, maneuvers=_given(project)).edited(
        {"design": None, "sequence.chosen": None}
    )


def _given(project: Project) -> list[ManeuverTable]:
    return [line for line in written(project).maneuvers if not line.is_open]
