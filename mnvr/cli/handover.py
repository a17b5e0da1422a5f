"""What the design commands do before and after their own work: take new inputs, and hand over."""

import os
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from dynamics.errors import InputError, NoSolutionError
from mnvr.campaign.importing import import_targets, orbit_reading, with_orbit_file
from mnvr.campaign.kept_plans import Record, handed
from mnvr.campaign.plan import Plan
from mnvr.campaign.review.reviewing import review
from mnvr.cli.output import show
from mnvr.design.phasing.targeting import remedy
from mnvr.files.text import located
from mnvr.files.writing import refuse_existing
from mnvr.formats.trajectories import trajectory_format
from mnvr.present.exporting import can_be_written, earlier_export, write_plan
from mnvr.present.review import verdict, with_verdict
from mnvr.present.tables import Summary
from mnvr.present.words import listed
from mnvr.project.loading import load
from mnvr.project.model import Project, ledger_of
from mnvr.project.plan_schema import CURRENT, DELIVERED
from mnvr.project.saving import refuse_to_keep, save_back
from mnvr.scenario.reading.case import case_of


def open_project(
    path: Path, targets: Path | None = None, orbit: Path | None = None
) -> tuple[Project, list[str]]:
    project, notes = load(path), []
    if orbit:
        project = with_orbit_file(project, orbit)
        notes = orbit_reading(project)
    if not targets:
        return project, notes
    imported = import_targets(project, targets)
    return imported.project, [*notes, *imported.notes]


@dataclass(frozen=True)
class Handover:
    """Where a plan goes. Making one checks at once that it can go there."""

    folder: Path | None
    trajectory: list[str] | None
    step_s: float
    force: bool
    keep_in: Path | None = None
    require_go: bool = False
    waiver: str | None = None

    def __post_init__(self) -> None:
        for kind in self.trajectory or ():
            trajectory_format(kind)
        if self.trajectory and not self.folder:
            raise InputError("--trajectory needs --export, to say where it goes.")
        if self.waiver and not (self.folder and self.keep_in):
            raise InputError("--waiver needs --export and --keep, since the log keeps it.")
        if self.folder and not self.force:
            refuse_existing(earlier_export(self.folder))

    def deliver(
        self, plan: Plan, summary: Summary, notes: list[str], record: Record | None = None
    ) -> Summary:
        summary = with_verdict(summary, reviewed := review(plan))
        if self.require_go and not reviewed.go:
            summary = summary.noting(*notes)
            return replace(summary, refusal=f"{verdict(reviewed)} Nothing was written or kept.")
        notes, values = [*notes, *summary.notes], dict(summary.values)
        written = []
        if self.keep_in:
            refuse_to_keep(plan.project, self.keep_in)
            record = record or Record.of(plan)
        is_fit = can_be_written(plan, self.waiver)
        if self.folder and is_fit:
            written = write_plan(
                plan,
                self.folder,
                self.trajectory or (),
                self.step_s,
                self.force,
                self.waiver,
                record if self.keep_in else None,
            )
            values["files"] = [os.fspath(path) for path in written]
            notes.append(f"Wrote {', '.join(path.name for path in written)} to {self.folder}.")
        if self.keep_in and record and is_fit:
            if self.folder:
                kept = record.delivered_in(plan.project, handed(written, reviewed, self.waiver))
                number = ledger_of(kept).deliveries[-1].number
                notes.append(
                    f'The plan is kept in {self.keep_in}, as "{DELIVERED}": delivery {number}.'
                )
            else:
                kept = record.kept_in(plan.project)
                notes.append(f'The plan is kept in {self.keep_in}, as "{CURRENT}".')
            with located(f"{self.folder} is written, but not logged") if written else nullcontext():
                save_back(kept, self.keep_in)
        elif self.folder and is_fit:
            notes.append("Without --keep, status, replan and od will not know of these burns.")
        return replace(summary, values=values, notes=notes)


def conclude(
    plan: Plan, summary: Summary, as_json: bool, scale: str | None, *, must_meet: bool = True
) -> None:
    """Show the plan. One that misses a target is still shown, but is no solution unless waived."""
    show(summary, as_json, scale)
    if summary.refusal:
        raise NoSolutionError(summary.refusal)
    if must_meet and not plan.met and "files" not in summary.values:
        missed = listed([f'"{goal.name}"' for goal in plan.goals if not goal.met])
        why = (
            f"the burns miss {missed}"
            if missed
            else "there are more targets than the burns can serve"
        )
        raise NoSolutionError(
            f"{why}, and such a plan is not written, nor its orbit kept. "
            f"{remedy(case_of(plan.project))}"
        )
