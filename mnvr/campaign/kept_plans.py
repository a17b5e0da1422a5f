"""Keeping a plan in its project: under a name, or in the log as a delivery."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from dynamics.compiled.triples import ZERO, Triple
from dynamics.errors import InputError
from dynamics.time.epoch import Epoch
from mnvr.campaign.plan import Plan, design_of
from mnvr.campaign.review.findings import FAIL, WARN, Check, Review
from mnvr.campaign.studies.odds import odds_of
from mnvr.design.reference import Reference, reference_of
from mnvr.design.timing_model import TimingModel
from mnvr.files.text import one_line
from mnvr.flight.maneuver import Maneuver
from mnvr.project.goal_schema import DeliveredGoal, goals_key, saved_goals
from mnvr.project.inputs import inputs_digest
from mnvr.project.ledger import line_ids
from mnvr.project.log_schema import (
    DeliveredFile,
    DeliveredTarget,
    Delivery,
    LoggedCheck,
    PhasingError,
    Replanning,
    Solution,
)
from mnvr.project.model import Project, last_date, ledger_of, plain, rewritten, written
from mnvr.project.plan_schema import (
    CURRENT,
    DELIVERED,
    LAST_SAVED,
    PREVIOUS,
    SavedBurn,
    SavedPlan,
    SavedTarget,
    attitude_key,
)
from mnvr.scenario.dating import brought_to, is_same_orbit, with_delivered
from mnvr.scenario.reading.case import case_of, targets_ahead
from mnvr.scenario.scenario import scenario_of, solution_of, today_of

# What a delivery's entry says of its files and its review.
Handed = dict[str, Any]
SAME_M_S, SAME_S = 5e-4, 60.0


def is_other_burn(delivered: SavedBurn, ignition: Epoch, dv_rtn_m_s: Triple) -> bool:
    """One that differs by less needs no new delivery."""
    is_resized = math.dist(delivered.dv_rtn_m_s, dv_rtn_m_s) > SAME_M_S
    return is_resized or abs(delivered.ignition - ignition) > SAME_S


@dataclass(frozen=True)
class Record:
    """A plan as a project keeps it, with the orbit solution that it was designed on."""

    plan: SavedPlan
    today: Epoch
    solution: Solution
    targets: tuple[DeliveredTarget, ...]
    # The ids of its burns that are flown, which are no part of a delivery.
    flown: frozenset[str]
    goals: tuple[DeliveredGoal, ...] = ()

    @staticmethod
    def of(plan: Plan) -> "Record":
        design = design_of(plan)
        case, epoch, orbiter = design.case, design.case.epoch, design.case.orbiter

        def saved(m: Maneuver, ignition: Epoch, duration_s: float, dv_m_s: Triple) -> SavedBurn:
            role = None if m.role == "maneuver" else m.role
            values: dict[str, object] = {"id": m.id, "name": m.name, "role": role}
            values |= {"ignition": ignition, "duration_s": duration_s, "dv_rtn_m_s": dv_m_s}
            values |= attitude_key(m.attitude) | {"dv_eme2000_m_s": m.dv_eme2000_m_s}
            is_on_date = m.at == "time" and not (m.shift_s or m.in_view_of)
            waits = {} if is_on_date else {"after": (epoch + m.after_s).format("UTC", 3)}
            if m.role == "maneuver" and not m.is_flown:
                anomaly_deg = math.degrees(m.angle) if m.at == "mean anomaly" else None
                values |= {"at": m.at, "mean_anomaly_deg": anomaly_deg}
                values |= {} if m.is_solved or m.is_open else {"given": True}
            return SavedBurn.model_validate(plain(values | waits))

        # Burns before the orbit's epoch stay in it, so that any two plans cover the same campaign.
        burns = [
            saved(m, epoch + m.after_s, orbiter.engine.duration_s(orbiter.mass_kg, m.size_m_s), dv)
            for m in case.earlier
            if (dv := m.dv_rtn_m_s) and m.size_m_s
        ]
        burns += [
            saved(
                replace(m, dv_eme2000_m_s=b._dv_eme2000_m_s), b.ignition, b.duration_s, b.dv_rtn_m_s
            )
            for m, b in design.pairs
        ]
        burns += [saved(m, epoch + m.after_s, 0.0, ZERO) for m in design.reservation.cleanups]
        odds = odds_of(plan) if plan.targets else []
        outcomes = [
            {"name": target.name, "phasing_error_s": target.phasing_error_s, "odds": chance}
            for target, chance in zip(plan.targets, odds, strict=True)
        ]
        goals = tuple(
            DeliveredGoal.model_validate(
                plain(plan.project.goals[goal.index or 0])
                | {"achieved": got.achieved, "met": got.met}
            )
            for goal, got in zip(case.goals, plan.goals, strict=False)
        )
        return Record(
            SavedPlan(
                name=CURRENT,
                inputs=inputs_digest(plan.project),
                refined=plan.refined,
                burns=tuple(burn for burn in burns if any(burn.dv_rtn_m_s)),
                reserved=tuple(
                    b for b in burns if not any(b.dv_rtn_m_s) and b.ignition >= case.today
                ),
                targets=tuple(map(SavedTarget.model_validate, outcomes)),
                **goals_key(saved_goals(goals)),
            ),
            case.today,
            _solution(plan),
            tuple(
                DeliveredTarget.model_validate(plain(wanted) | outcome)
                for wanted, outcome in zip(targets_ahead(plan.project), outcomes, strict=False)
            ),
            frozenset(m.id for m in case.maneuvers if m.is_flown),
            goals,
        )

    def differs_from_delivery(self, project: Project) -> bool:
        """Up to the last target or goal, since maintenance is delivered apart."""
        ends = [*(t.epoch for t in self.targets), *(goal.span[1] for goal in self.goals)]
        ledger, end = ledger_of(project), max(ends, default=self.today)
        told = {
            key: record.burn
            for key, record in ledger.records.items()
            if record.status_on(self.today) == "delivered" and record.burn.ignition < end
        }
        own = {
            b.id or "": b for b in self.plan.burns if b.id not in self.flown and b.ignition < end
        }
        return bool(ledger.deliveries) and (
            own.keys() != told.keys()
            or any(is_other_burn(told[key], b.ignition, b.dv_rtn_m_s) for key, b in own.items())
        )

    def kept_in(self, project: Project, name: str = CURRENT) -> Project:
        """The project with this plan last among its plans.

        Until there is a delivery, other burns of the same name may have been flown, so they stay,
        as the previous plan.
        """
        deliveries, plans = ledger_of(project).deliveries, written(project).plans
        if name == DELIVERED or (name == PREVIOUS and len(deliveries) > 1):
            raise InputError(f'"{name}" is the name of a plan that was exported. Choose another.')
        displaced = [
            old.model_copy(update={"name": PREVIOUS})
            for old in plans
            if not deliveries and old.name == name != PREVIOUS and old.inputs != self.plan.inputs
        ]
        gone = {name, LAST_SAVED, *(old.name for old in displaced)}
        place = {"after_delivery": deliveries[-1].number} if deliveries else {}
        new = self.plan.model_copy(update={"name": name, **place})
        others, latest = [old for old in plans if old.name not in gone], ledger_of(project).latest
        project = self.logged_in(project)
        if isinstance(latest, Replanning) and latest.plan in gone:  # It was the one being held.
            project = brought_to(project, self.today, name)
        return rewritten(project, plans=[*others, *displaced[-1:], new])

    def saved_in(self, project: Project) -> Project:
        """As saving keeps it, unasked. It goes first, so that replanning does not start from it."""
        plans = [other for other in written(project).plans if other.name != LAST_SAVED]
        if all(
            other.inputs != self.plan.inputs for other in project.plans if other.name != LAST_SAVED
        ):
            plans.insert(0, self.plan.model_copy(update={"name": LAST_SAVED}))
        ledger, new = ledger_of(project), self.solution
        if ledger.deliveries:
            is_new = all(new.epoch - old.epoch > 1 for old in ledger.solutions)
            project = self.logged_in(project) if is_new else project
        elif all(new.epoch - old.epoch > 1 for old in project.history) and new.targets:
            # A draft's orbit is no solution to learn from, so only its errors are kept.
            state = {"position_km", "velocity_km_s", "mass_kg"}
            bare = Solution.model_validate({k: v for k, v in plain(new).items() if k not in state})
            project = rewritten(project, bare)
        return rewritten(project, plans=plans)

    def delivered_in(self, project: Project, handed: Handed | None = None) -> Project:
        project = self.logged_in(project)
        delivery = Delivery(
            kind="delivery",
            number=1 + sum(isinstance(entry, Delivery) for entry in project.log),
            epoch=self.today,
            inputs=self.plan.inputs,
            refined=self.plan.refined,
            burns=tuple(burn for burn in self.plan.burns if burn.id not in self.flown),
            reserved=self.plan.reserved,
            targets=self.targets,
            **goals_key(self.goals),
        ).model_copy(update=handed or {})
        plans = [plan for plan in written(project).plans if plan.name != LAST_SAVED]
        return rewritten(project, delivery, plans=plans)

    def logged_in(self, project: Project) -> Project:
        """With an id on each maneuver, and with this solution's errors unless they are there."""
        lines, new = written(project).maneuvers, self.solution
        # After an undo, a line may differ from the one that was solved.
        own = [b for b in (*self.plan.burns, *self.plan.reserved) if b.id not in line_ids(lines)]
        named = {burn.name: burn.id for burn in own if burn.role == "maneuver"}
        ids = [
            line.id or named.pop(line.name, key)
            for line, key in zip(lines, line_ids(lines), strict=True)
        ]
        lines = tuple(m.model_copy(update={"id": key}) for m, key in zip(lines, ids, strict=True))
        project, log = rewritten(project, maneuvers=lines), project.log
        last = next(iter(ledger_of(project).solutions[-1:]), None)
        if not (last and is_same_orbit(last, new)):
            return rewritten(project, new)
        if log and isinstance(log[-1], Replanning) and not log[-1].targets:
            errors = {"drag_scale": new.drag_scale, "targets": new.targets}
            return rewritten(project, log=[*log[:-1], log[-1].model_copy(update=errors)])
        said = [
            (entry.target, entry.phasing_error_s) for entry in project.history[-len(new.targets) :]
        ]
        if not new.targets or said == [(t.name, t.phasing_error_s) for t in new.targets]:
            return project
        return rewritten(
            project, last.model_copy(update={"targets": new.targets, "drag_scale": new.drag_scale})
        )


def as_delivered(project: Project) -> Reference:
    """The orbit with every delivered burn flown, and no other."""
    last = last_date(project) or scenario_of(project).epoch
    ledger, today = ledger_of(project), today_of(project)
    # A ΔV that was typed since has not reached the spacecraft.
    unsent = {
        f"maneuvers.{n}.dv_rtn_m_s": ledger.records[line.id].burn.dv_rtn_m_s
        for n, line in enumerate(written(project).maneuvers)
        if line.id and line.dv_rtn_m_s and ledger.status_of(line.id, today) == "delivered"
    }
    sent = with_delivered(project.edited(unsent) if unsent else project, last)
    return reference_of(case_of(project), case_of(sent).given)


def _solution(plan: Plan) -> Solution:
    project, scenario = plan.project, scenario_of(plan.project)
    errors = []
    if plan.targets:
        until_s = plan.targets[-1].epoch - scenario.epoch
        model = TimingModel.of(case_of(project), design_of(plan).given, until_s)
        left_s = [target.phasing_error_s for target in plan.targets]
        if ledger_of(project).deliveries:
            aims = as_delivered(project).aim_points(case_of(project).targets)
            left_s = [aim.phasing_s for aim in aims]
        errors = [
            PhasingError(
                name=target.name,
                as_delivered_s=round(error_s, 3),
                phasing_error_s=round(target.initial_phasing_error_s, 3),
                three_sigma_s=round(
                    float(model.terms(0.0, target.epoch - scenario.epoch).three_sigma_s), 3
                ),
            )
            for target, error_s in zip(plan.targets, left_s, strict=True)
        ]
    drag = project.forces.drag
    dated = sorted((item.epoch - scenario.epoch, item.scale) for item in drag.scale_by_date)
    now = float(np.interp(0.0, *np.array(dated).T)) if dated else 1.0
    scale = scenario.drag_scale * drag.scale * now
    found = {"drag_scale": round(scale, 6), "targets": tuple(errors)}
    return solution_of(scenario, project.orbit.file).model_copy(update=found)


def handed(paths: Sequence[Path], review: Review, waiver: str | None) -> Handed:
    def digest(path: Path) -> str:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    def logged(check: Check) -> LoggedCheck:
        values = {"check": check.check, "subject": check.subject, "result": check.result}
        said = {"message": check.message} if check.result in (FAIL, WARN) else {}
        return LoggedCheck.model_validate(values | said)

    files = tuple(DeliveredFile(name=path.name, sha256=digest(path)) for path in paths)
    entry: Handed = {"files": files, "go": review.go, "checks": tuple(map(logged, review.checks))}
    return entry | ({"waiver": one_line(waiver)} if waiver else {})


def keep(plan: Plan, name: str = CURRENT) -> Project:
    """The plan's project, holding it under a name."""
    return Record.of(plan).kept_in(plan.project, name)
