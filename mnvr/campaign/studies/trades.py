"""A project's trades, and the edits that move it to a point of one."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from dynamics import progress
from dynamics.errors import InputError, NoSolutionError
from mnvr.campaign.plan import solve
from mnvr.design.goals.designing import has_goals
from mnvr.design.phasing.sweeps import Sweep, Sweeps
from mnvr.project.model import Project
from mnvr.runtime.parallel import run_all
from mnvr.scenario.portable import PortableProject
from mnvr.scenario.reading.case import case_of


class Trades(Sweeps):
    def __init__(self, project: Project) -> None:
        if has_goals(case := case_of(project)):
            raise InputError(
                "trades are worked out for relay targets alone, and would leave out what this "
                "project's goals and its maneuvers' vary ask for. Change a date and plan again."
            )
        super().__init__(case)
        self.project = project

    def changes_at(self, shift_s: float, dates_s: Sequence[float]) -> dict[str, Any]:
        """The edits that move the project to one point of a sweep."""
        epoch, last = self._case.epoch, self._aim_points[-1].target
        changes: dict[str, Any] = {"design.orbit_counts": None}
        for maneuver, t_s in zip(self._maneuvers, dates_s, strict=True):
            if t_s != maneuver.after_s:
                if maneuver.index is None:
                    raise InputError(
                        f'"{maneuver.name}" is dated by mnvr, and has no line to edit.'
                    )
                date = epoch + max(t_s, self._today_s + 1.0)
                changes[f"maneuvers.{maneuver.index}.after"] = date.format("UTC", 0)
        if shift_s:
            changes[f"targets.{self._case.all_targets.index(last)}.epoch"] = last.epoch + shift_s
        return changes

    def refined(self, sweep: Sweep, executor: Executor | None = None) -> Sweep:
        """The sweep with each point propagated and refined."""
        dv_m_s = sweep.dv_m_s.reshape(-1, len(self.names)).copy()
        rows = np.flatnonzero(np.isfinite(dv_m_s).all(axis=1))
        dates_s = sweep.dates_s.reshape(dv_m_s.shape)
        edits = [
            self.changes_at(float(sweep.shift_s.flat[row]), dates_s[row].tolist()) for row in rows
        ]
        with progress.stage("Refining each point"):
            found = run_all(
                partial(_refined_point, PortableProject(self.project), self.names), edits, executor
            )
        dv_m_s[rows] = np.reshape(found, (len(rows), len(self.names)))
        return replace(sweep, dv_m_s=dv_m_s.reshape(sweep.dv_m_s.shape), refined=True)


def _refined_point(
    portable: PortableProject, names: tuple[str, ...], changes: dict[str, Any]
) -> list[float]:
    try:
        plan = solve(portable.project.edited(changes))
    except (NoSolutionError, InputError):
        return [np.nan] * len(names)
    return [burn.dv_rtn_m_s[1] for burn in plan.burns if burn.solved and burn.name in names]
