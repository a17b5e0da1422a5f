"""A project's case. It follows from the designer's lines and the log alone."""

from dataclasses import replace
from functools import partial

from dynamics.time.epoch import Epoch, leap_second_notes
from mnvr.design.case import Case, History
from mnvr.flight.finding import note, warning
from mnvr.flight.maneuver import Maneuver, maneuver_at
from mnvr.formats.orbit_file import FilePath
from mnvr.project.goal_schema import GoalTable
from mnvr.project.inputs import file_stamps
from mnvr.project.model import Project, error_at, ledger_of, written
from mnvr.project.plan_schema import DELIVERED, SavedBurn
from mnvr.project.schema import Target
from mnvr.runtime.memo import Memo
from mnvr.scenario.dating import at_solution
from mnvr.scenario.reading.file_warnings import file_warnings
from mnvr.scenario.reading.goals import goals_ahead
from mnvr.scenario.reading.maneuvers import Reading, own_maneuvers
from mnvr.scenario.reading.promises import delivered_plane_change, with_promises
from mnvr.scenario.reading.record_warnings import record_findings
from mnvr.scenario.scenario import scenario_of, today_of

_cases: Memo[Case] = Memo(8)


def case_of(project: Project) -> Case:
    """Read once for each project, and again if a file that it names has changed."""
    # By identity, since equal projects may differ in their lines and in which keys they give.
    # The case refers to its project, so the id is not reused while it is kept.
    stamps = file_stamps(project) if any(goal.neighbour for goal in project.goals) else ()
    return _cases.get((scenario_of(project), id(project), stamps), lambda: _read(project))


def uses_sequence(project: Project) -> bool:
    """Whether the project's burns are to be chosen from opportunities, for want of open ones."""
    table = project.sequence
    offers = table.has_opportunities and table.chosen != () and (project.targets or project.goals)
    return bool(offers) and not any(line.is_open for line in written(project).maneuvers)


def targets_ahead(project: Project) -> list[Target]:
    """In order of date. Until a campaign has begun, one that is past is a mistake, and is kept."""
    targets = sorted(project.targets, key=lambda t: (t.epoch, t.latitude_deg or 0.0))
    ledger = ledger_of(project)
    if not (ledger.deliveries or ledger.news):
        return targets
    today = today_of(project)
    return [target for target in targets if target.epoch > today]


def _read(project: Project) -> Case:
    scenario, reading = scenario_of(project), Reading.of(project)
    maneuvers, backups, findings = own_maneuvers(reading)
    dates = [*(t.epoch for t in project.targets), *(m.after for m in project.maneuvers)]
    dates += [goal.span[1] for goal in project.goals]
    source = scenario.source if project.orbit.use_as_reference else None
    case = Case(
        today=reading.today,
        orbiter=scenario,
        maneuvers=(),
        held=(),
        targets=tuple(targets_ahead(project)),
        all_targets=project.targets,
        goals=tuple(goals_ahead(project)),
        uses_sequence=uses_sequence(project),
        orbit_counts=project.design.orbit_counts,
        limits=project.sequence,
        errors=project.uncertainty,
        learns_drag=project.forces.drag.learn,
        science_orbit=project.upkeep,
        reference_path=FilePath(scenario.model, source) if source else None,
        history=_history(reading),
        findings=(
            *(note("file_assumed", "", message) for message in scenario.notes),
            *(note("leap_seconds", "", m) for m in leap_second_notes(max([reading.today, *dates]))),
            *(warning("file_unsuited", "", message) for message in file_warnings(project)),
            *(warning("orbit_unexplained", "", message) for message in scenario.doubts),
            *findings,
        ),
        error_at=partial(error_at, project),
    ).with_maneuvers(*(_with_views(project, maneuver) for maneuver in maneuvers))
    if after := delivered_plane_change(case, reading):
        case = replace(case, history=replace(case.history, plane_change=after))
    if reading.is_under_way:
        case = with_promises(case, reading, backups)
    findings = [*case.findings, *record_findings(reading)]
    return replace(case, findings=tuple(sorted(findings, key=lambda f: f.severity == "warning")))


def _with_views(project: Project, maneuver: Maneuver) -> Maneuver:
    """mnvr places every burn that it sizes, unless the designer has fixed its ignition."""
    is_placed = maneuver.is_open and (maneuver.at != "time" or "time" in maneuver.vary)
    return replace(maneuver, in_view_of=project.sequence.in_view_of) if is_placed else maneuver


def _as_commanded(burn: SavedBurn, epoch: Epoch) -> Maneuver:
    after_s = (burn.after or burn.ignition) - epoch
    return replace(
        Maneuver(burn.name, after_s, id=burn.id or "", role=burn.role, attitude=burn.attitude),
        dv_rtn_m_s=burn.dv_rtn_m_s,
        dv_eme2000_m_s=burn.dv_eme2000_m_s,
        shift_s=burn.ignition - epoch - after_s,
        is_solved=True,
    )


def _has_same_goals(reading: Reading) -> bool:
    """As the last delivery had, but for those that have since gone by."""
    if not (reading.ledger.deliveries and reading.plan and reading.plan.name == DELIVERED):
        return False
    delivery, keys = reading.ledger.deliveries[-1], set(GoalTable.model_fields)
    was, now = (
        [goal.model_dump(include=keys) for goal in goals if goal.span[1] > reading.today]
        for goals in (delivery.goals, reading.project.goals)
    )
    return was == now


def _history(reading: Reading) -> History:
    project, records = reading.project, reading.ledger.records
    epoch = scenario_of(project).epoch
    names = [("", line.name) for line in project.maneuvers]
    if reading.is_under_way:
        names += [(key, r.burn.name) for key, r in records.items() if r.state != "withdrawn"]
    trims = (r for r in records.values() if r.planned.role == "maintenance")
    trim_dates = (r.planned.after for r in trims if not r.is_relay_plane_change)
    first = next((s for s in reading.ledger.solutions if s.mass_kg), None)
    promised_m_s = {key: burn.dv_rtn_m_s for key, burn in reading.promised.items()}
    return History(
        is_under_way=reading.is_under_way,
        has_kept_plans=bool(project.plans),
        promised_m_s=promised_m_s if reading.plan else None,
        promised_burns={key: _as_commanded(b, epoch) for key, b in reading.promised.items()},
        promised_places={
            key: (b.at, round(maneuver_at("", 0.0, b.at or "", b.mean_anomaly_deg or 0.0).angle, 6))
            for key, b in reading.promised.items()
        },
        had_goals=bool(project.goals),
        has_same_goals=_has_same_goals(reading),
        delivered_epochs=reading.ledger.delivered_epochs,
        names=tuple(names),
        unflown_ids=frozenset(
            key
            for key, r in records.items()
            if r.status_on(reading.today) not in ("flown", "missed")
        ),
        first_trim=next(filter(None, trim_dates), None),
        first_orbiter=lambda: scenario_of(at_solution(project, first) if first else project),
    )
