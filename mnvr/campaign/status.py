"""Where a campaign stands: its burns, its deliveries, its solutions and its targets."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from dynamics import progress as reporting
from dynamics.arrays import Array
from dynamics.compiled.triples import ZERO
from dynamics.errors import InputError, NoSolutionError
from dynamics.integration.propagator import Propagation
from dynamics.time.epoch import Epoch
from mnvr.campaign.as_of import WITHDRAWS, as_of
from mnvr.campaign.kept_plans import as_delivered, is_other_burn
from mnvr.campaign.plan import Plan, given_plan, plan_for
from mnvr.campaign.review.findings import FAIL, UNDELIVERED, WARN, Check, Review
from mnvr.campaign.review.reviewing import review
from mnvr.campaign.studies.maintenance import with_delivered_maintenance
from mnvr.campaign.studies.odds import odds_of
from mnvr.design.plan import read_on
from mnvr.design.targets import PERIODS_PAST, aim_point_of
from mnvr.design.timing_model import TimingModel
from mnvr.flight.finding import messages
from mnvr.flight.propagation import propagate_maneuvers
from mnvr.project.ledger import SAME_DATE_S, line_ids
from mnvr.project.log_schema import Solution
from mnvr.project.model import Project, ledger_of, written
from mnvr.project.plan_schema import SavedBurn
from mnvr.project.schema import Target
from mnvr.scenario.dating import at_solution
from mnvr.scenario.ephemeris import propagate_given
from mnvr.scenario.reading.case import case_of
from mnvr.scenario.reading.goals import goal_of
from mnvr.scenario.reading.record_warnings import is_far_off
from mnvr.scenario.scenario import scenario_of, solution_of

# Another thrust or mass leaves the ΔV as it was, and changes how long the engine must fire.
_SAME_DURATION = 0.01
_MOVED_S = 3600.0


@dataclass(frozen=True)
class BurnStatus:
    """``status`` is reserved, planned, delivered, flown, missed or cancelled.

    A delivered burn has the figures that were delivered, and ``planned_dv_rtn_m_s`` is what a
    replan would make it. A flown burn that is not ``recorded`` is taken as having gone to plan.
    """

    id: str
    name: str
    status: str
    ignition: Epoch
    dv_rtn_m_s: tuple[float, float, float]
    planned_dv_rtn_m_s: tuple[float, float, float] | None = None
    recorded: bool = False
    # A delivered burn's ignition in the plan as it now is, if that is on another revolution.
    _moved_to: Epoch | None = None


@dataclass(frozen=True)
class DeliveryStatus:
    """One set of maneuver files, with its burns as it gave them."""

    number: int
    epoch: Epoch
    burns: tuple[BurnStatus, ...]
    # By its review then, if it had one.
    go: bool | None = None
    waiver: str | None = None


@dataclass(frozen=True)
class SolutionStatus:
    """An orbit solution, and the factor on the project's own drag once it was known."""

    epoch: Epoch
    source: str
    drag_scale: float


@dataclass(frozen=True)
class TargetStatus:
    """``phasing_error_s`` is by the orbit of ``solution_epoch``, and None if that cannot tell.

    For a target ahead it is what the flown and delivered burns leave, or with no delivery what the
    plan leaves; ``odds`` are the plan's. For a past one it is by the first solution after it.
    """

    name: str
    epoch: Epoch
    phasing_error_s: float | None
    tolerance_s: float
    past: bool
    solution_epoch: Epoch
    odds: float | None


@dataclass(frozen=True)
class GoalStatus:
    """What the flown and delivered burns achieve; or with no delivery, what the plan does.

    ``achieved`` is None if the orbit meets the surface first. ``met`` is None too for a goal that
    ended before the orbit's epoch.
    """

    name: str
    quantity: str
    achieved: float | None
    met: bool | None
    past: bool


@dataclass(frozen=True, eq=False)
class Status:
    """A campaign on one date. Each list is in order of date."""

    today: Epoch
    burns: tuple[BurnStatus, ...]
    deliveries: tuple[DeliveryStatus, ...]
    solutions: tuple[SolutionStatus, ...]
    targets: tuple[TargetStatus, ...]
    notes: tuple[str, ...]
    # Of the plan as it now is; None if there is none.
    review: Review | None = None
    # In the project's own order.
    goals: tuple[GoalStatus, ...] = ()


def burns_ahead(status: Status) -> list[BurnStatus]:
    """In order. One that has moved stands both as it was delivered and as it is now planned."""
    ahead = [burn for burn in status.burns if burn.status in ("reserved", "planned", "delivered")]
    moved = [replace(b, status="planned", ignition=b._moved_to) for b in ahead if b._moved_to]
    return sorted([*ahead, *moved], key=lambda burn: burn.ignition)


def status(
    project: Project, *, today: Epoch | None = None, progress: reporting.Callback | None = None
) -> Status:
    """The campaign on a date, past or future; by default, the latest in its orbit or its log."""
    with reporting.watch(progress):
        project, findings = as_of(project, today)
        notes = [finding.message for finding in findings if finding.code != WITHDRAWS]
        case, plan = case_of(project), None
        try:
            plan = plan_for(project) if case.targets or case.goals else None
        except NoSolutionError as error:
            notes.append(f"There is no plan from here: {error}")
        return status_given(project, plan, notes)


def status_given(project: Project, plan: Plan | None, said: list[str]) -> Status:
    """On the project's own date, for those who have its plan already."""
    case = case_of(project)
    notes = [*said, *(plan.notes if plan else messages(case.findings))]
    burns = sorted(_burns(project, plan), key=lambda burn: burn.ignition)
    if ledger_of(project).deliveries and plan:
        notes += _undelivered(burns, plan)
    notes += [f'"{b.name}" is now planned for {b._moved_to}.' for b in burns if b._moved_to]
    has_maintenance = any(b.status == "delivered" for b in burns) and not (
        case.targets or case.goals
    )
    reviewed = review_as_it_stands(plan or given_plan(project)) if plan or has_maintenance else None
    targets = sorted(_targets(project, plan), key=lambda target: target.epoch)
    deliveries = tuple(
        DeliveryStatus(
            d.number, d.epoch, tuple(_row(burn, "delivered") for burn in d.burns), d.go, d.waiver
        )
        for d in ledger_of(project).deliveries
    )
    solutions = tuple(_solutions(project))
    return Status(
        case.today,
        tuple(burns),
        deliveries,
        solutions,
        tuple(targets),
        tuple(notes),
        reviewed,
        tuple(_goals(project, plan)),
    )


def review_as_it_stands(plan: Plan) -> Review:
    """Of a campaign, not of a plan about to be exported: what was delivered counts too."""
    found = review(with_delivered_maintenance(plan))
    has_delivered = ledger_of(plan.project).deliveries
    said = _undelivered(_burns(plan.project, plan), plan) if has_delivered else []
    warnings = (Check(UNDELIVERED, "", WARN, message) for message in said)
    return replace(found, checks=(*_upset_maintenance(plan.project), *warnings, *found.checks))


def _upset_maintenance(project: Project) -> Iterator[Check]:
    """Replanning corrects no maintenance, so what was delivered would be flown as it is."""
    ledger, today = ledger_of(project), case_of(project).today
    records = [r for r in ledger.records.values() if r.burn.role == "maintenance"]
    for record in records if any(r.status_on(today) == "delivered" for r in records) else ():
        if record.entry > ledger.delivered_at and (
            record.state == "missed" or is_far_off(project, record)
        ):
            message = (
                f'"{record.burn.name}" was not flown as delivered, so the burns after it '
                f"no longer hold. "
                "Plan them again with mnvr maintain, and deliver that."
            )
            yield Check(UNDELIVERED, record.burn.name, FAIL, message)


@dataclass(frozen=True)
class Funnel:
    """For one target, in seconds from the orbit's epoch: the 3σ of a prediction made on each date,
    and the error that each solution found with the burns as they were then delivered.
    """

    name: str
    t_s: Array
    three_sigma_s: Array
    solution_s: Array
    error_s: Array


def timing_funnels(project: Project, status: Status) -> Iterator[Funnel]:
    case = case_of(project)
    epoch, solutions = case.epoch, ledger_of(project).solutions
    model = TimingModel.of(case, case.given, max(0.0, *(t.epoch - epoch for t in status.targets)))
    for target in status.targets:
        event_s = target.epoch - epoch
        logged = [
            (s.epoch - epoch, t) for s in solutions for t in s.targets if t.name == target.name
        ]
        logged = [(t_s, t) for t_s, t in logged if t_s < min(event_s, -SAME_DATE_S)]
        ahead_s = np.linspace(0.0, event_s, 60) if event_s > 0 else np.array([event_s])
        sigmas_s = [
            float(model.terms(t_s, event_s).three_sigma_s) if event_s > 0 else 0.0
            for t_s in ahead_s
        ]
        points = [(t_s, t.as_delivered_s) for t_s, t in logged if t.as_delivered_s is not None]
        if target.phasing_error_s is not None:
            points.append((min(target.solution_epoch - epoch, event_s), target.phasing_error_s))
        yield Funnel(
            target.name,
            np.array([*(t_s for t_s, _ in logged), *ahead_s]),
            np.array([*(t.three_sigma_s for _, t in logged), *sigmas_s]),
            *np.reshape(points, (-1, 2)).T,
        )


def _row(burn: SavedBurn, state: str) -> BurnStatus:
    return BurnStatus(burn.id or "", burn.name, state, burn.ignition, burn.dv_rtn_m_s)


def _burns(project: Project, plan: Plan | None) -> list[BurnStatus]:
    """Each source overrules those before it: the lines, the log, the plan, and what is flown."""
    ledger, case = ledger_of(project), case_of(project)
    lines = dict(zip(line_ids(written(project).maneuvers), written(project).maneuvers, strict=True))
    rows = {}
    for key, line in lines.items():
        state = "cancelled" if line.after < case.today else "planned"
        rows[key] = BurnStatus(key, line.name, state, line.after, line.dv_rtn_m_s or ZERO)
    for key, record in ledger.records.items():
        if (state := record.status_on(case.today)) != "withdrawn":
            state = "cancelled" if state == "reserved" and plan else state
            name = lines[key].name if key in lines else record.burn.name
            rows[key] = replace(_row(record.burn, state), name=name)
    recorded = {key for key, record in ledger.records.items() if record.is_recorded}
    for burn in (*plan.burns, *plan.reserved) if plan else ():
        if (sent := rows.get(burn.id)) and sent.status == "delivered":
            moved_to = burn.ignition if abs(burn.ignition - sent.ignition) > _MOVED_S else None
            rows[burn.id] = replace(sent, planned_dv_rtn_m_s=burn.dv_rtn_m_s, _moved_to=moved_to)
        else:
            state = "flown" if burn.flown else "planned" if burn.dv_m_s else "reserved"
            rows[burn.id] = BurnStatus(burn.id, burn.name, state, burn.ignition, burn.dv_rtn_m_s)
    for m in case.maneuvers:
        if m.is_flown and (m.after_s < 0 or not plan):
            ignition = case.epoch + m.after_s
            rows[m.id] = BurnStatus(m.id, m.name, "flown", ignition, m.dv_rtn_m_s or ZERO)
    return [replace(row, recorded=row.id in recorded) for row in rows.values()]


def _undelivered(burns: list[BurnStatus], plan: Plan) -> list[str]:
    planned, records = {burn.id: burn for burn in plan.burns}, ledger_of(plan.project).records

    def has_changed(key: str) -> bool:
        sent = records[key].burn
        if (now := planned.get(key)) is None:
            return sent.role != "maintenance"  # A plan of phasing burns knows nothing of those.
        lasts = math.isclose(now.duration_s, sent.duration_s, rel_tol=_SAME_DURATION, abs_tol=0.01)
        return is_other_burn(sent, now.ignition, now.dv_rtn_m_s) or not lasts

    changed = [
        f'"{burn.name}"'
        for burn in burns
        if burn.status == "planned" or (burn.status == "delivered" and has_changed(burn.id))
    ]
    note = f"The plan now differs from the last delivery in {', '.join(changed)}. Deliver again."
    return [note] if changed else []


def _known_solutions(project: Project) -> list[Solution]:
    """The logged ones, with the project's own orbit in its place among them."""
    now = solution_of(scenario_of(project), project.orbit.file)
    logged = ledger_of(project).solutions
    same = [s for s in logged if abs(s.epoch - now.epoch) < SAME_DATE_S]
    now = now.model_copy(update={"source": now.source or (same[-1].source if same else None)})
    return sorted([*(s for s in logged if s not in same), now], key=lambda s: s.epoch)


def _solutions(project: Project) -> Iterator[SolutionStatus]:
    lessons = scenario_of(project).lessons
    for solution in _known_solutions(project):
        learnt = [lesson.scale for lesson in lessons if lesson.epoch - solution.epoch < SAME_DATE_S]
        yield SolutionStatus(solution.epoch, solution.source or "", learnt[-1] if learnt else 1.0)


def _targets(project: Project, plan: Plan | None) -> Iterator[TargetStatus]:
    case, epoch = case_of(project), scenario_of(project).epoch
    odds = dict(zip(case.targets, odds_of(plan), strict=True)) if plan and plan.targets else {}
    planned = dict(zip(case.targets, plan.targets, strict=True)) if plan else {}
    ahead = [target for target in project.targets if target.epoch > epoch]
    reference = as_delivered(project)
    for target in project.targets:
        by, error_s = epoch, None
        with suppress(InputError, NoSolutionError):
            if target.epoch <= epoch:
                first = next(
                    s for s in _known_solutions(project) if s.mass_kg and s.epoch >= target.epoch
                )
                by = first.epoch
                error_s = _error_looking_back(at_solution(project, first), target)
            elif target in planned and not ledger_of(project).deliveries:
                error_s = planned[target].phasing_error_s
            else:
                error_s = reference.aim_points(ahead)[ahead.index(target)].phasing_s
        is_past = target.epoch <= case.today
        yield TargetStatus(
            target.name, target.epoch, error_s, target.tolerance_s, is_past, by, odds.get(target)
        )


def _goals(project: Project, plan: Plan | None) -> Iterator[GoalStatus]:
    case = case_of(project)
    is_planned = plan and not ledger_of(project).deliveries
    planned = (
        dict(zip((g.index for g in case.goals), plan.goals, strict=True))
        if plan and is_planned
        else {}
    )
    flown = cache(lambda: propagate_maneuvers(case.orbiter, as_delivered(project).given, 0.0))
    for index, table in enumerate(project.goals):
        achieved, met, is_past = None, None, table.span[1] <= case.today
        if index in planned:
            achieved, met = planned[index].achieved, planned[index].met
        elif table.span[1] >= case.epoch:
            met, goal = False, goal_of(project, index, 0.0 if is_past else case.rules.today_s)
            with suppress(InputError, NoSolutionError):
                reading = read_on(goal, flown(), case.orbiter.accuracy_m)
                achieved, met = reading.achieved, reading.is_met
        yield GoalStatus(table.name, table.quantity, achieved, met, is_past)


def _error_looking_back(project: Project, target: Target) -> float:
    scenario = scenario_of(project)
    t_s, reach_s = target.epoch - scenario.epoch, PERIODS_PAST * float(scenario.mean.nodal_period_s)
    path = propagate_given(project, t_s - reach_s)[0].trajectory
    if t_s + reach_s > 0:  # The nearest crossing may come after the solution.
        mass_kg = float(path.masses_kg(np.array([t_s - reach_s]))[0])
        onward = Propagation(scenario.model, path.state(t_s - reach_s), mass_kg, t_s - reach_s)
        path = onward.coast_to(t_s + reach_s).trajectory()
    return aim_point_of(target, path).phasing_s
