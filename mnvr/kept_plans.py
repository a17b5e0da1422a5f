"""Keeping a plan in its project, with the history of the phasing error."""

from dataclasses import dataclass

import numpy as np

from mnvr.design.plan import Plan
from mnvr.project.inputs import inputs_digest
from mnvr.project.model import Project
from mnvr.project.schema import HistoryEntry, SavedBurn, SavedPlan, SavedTarget
from mnvr.scenario import scenario_of
from mnvr.uncertainty.budget import timing_budget

CURRENT = "Current"


@dataclass(frozen=True)
class Record:
    """A plan as a project keeps it, and its entries for the history."""

    plan: SavedPlan
    history: tuple[HistoryEntry, ...]

    @staticmethod
    def of(plan: Plan) -> "Record":
        burns = tuple(
            SavedBurn(
                name=b.name, ignition=b.ignition, duration_s=b.duration_s, dv_rtn_m_s=b.dv_rtn_m_s
            )
            for b in plan.burns
            if b.dv_m_s
        )
        digest = inputs_digest(plan.project)
        saved = SavedPlan(name=CURRENT, inputs=digest, refined=plan.refined, burns=burns)
        if not plan.targets:
            return Record(saved, ())
        budget = timing_budget(plan)
        epoch = scenario_of(plan.project).epoch
        targets, history = [], []
        for target, judged in zip(plan.targets, budget.targets, strict=True):
            error_s = target.phasing_error_s
            targets.append(SavedTarget(name=target.name, phasing_error_s=error_s, odds=judged.odds))
            sigma_s = budget._detail.model.terms(0.0, target.epoch - epoch).three_sigma_s
            history.append(
                HistoryEntry(
                    epoch=epoch,
                    target=target.name,
                    phasing_error_s=round(target.initial_phasing_error_s, 3),
                    three_sigma_s=round(float(sigma_s), 3),
                    drag_scale=_drag_scale(plan.project),
                )
            )
        return Record(saved.model_copy(update={"targets": tuple(targets)}), tuple(history))

    def kept_in(self, project: Project, name: str = CURRENT) -> Project:
        """The project with this plan last among its plans, in place of any of the same name."""
        seen = set(map(_identity, project.history))
        history = [*project.history, *(new for new in self.history if _identity(new) not in seen)]
        plans = [other for other in project.plans if other.name != name]
        plans.append(self.plan.model_copy(update={"name": name}))
        return project.edited({"plans": plans, "history": history or None})


def _identity(entry: HistoryEntry) -> tuple[int, str, float]:
    return round(entry.epoch.tdb_s), entry.target, entry.phasing_error_s


def _drag_scale(project: Project) -> float:
    """The factor on the drag model at the orbit's epoch."""
    drag, epoch = project.forces.drag, scenario_of(project).epoch
    dated = sorted((item.epoch - epoch, item.scale) for item in drag.scale_by_date) or [(0.0, 1.0)]
    return round(drag.scale * float(np.interp(0.0, *np.array(dated).T)), 6)


def keep(plan: Plan, name: str = CURRENT) -> Project:
    """The plan's project, holding it under a name."""
    return Record.of(plan).kept_in(plan.project, name)
