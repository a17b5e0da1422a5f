"""The files that a designer hands over."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from dynamics import progress as reporting
from dynamics.errors import InputError, NoSolutionError
from mnvr.campaign.kept_plans import Record, handed
from mnvr.campaign.plan import Plan, design_of
from mnvr.campaign.review.reviewing import review
from mnvr.design.phasing.targeting import remedy
from mnvr.files.text import one_line
from mnvr.files.writing import Writer, file_stem, text_writer, write_files
from mnvr.flight.burn_detail import burn_details
from mnvr.formats.gmat import script_lines, thrust_history_lines
from mnvr.formats.opm import opm_lines
from mnvr.formats.sampling import Sampling
from mnvr.formats.trajectories import TRAJECTORY_FORMATS, trajectory_format, trajectory_writer
from mnvr.present.burn_sheet import burn_sheet, burn_table
from mnvr.present.review import failures, verdict
from mnvr.project.inputs import data_file_keys, file_keys, review_file_keys
from mnvr.project.model import Project, resolve
from mnvr.project.saving import refuse_past
from mnvr.runtime import limits
from mnvr.scenario.provenance import provenance
from mnvr.scenario.reading.case import case_of
from mnvr.scenario.scenario import scenario_of

_MARKED_BYTES = 100_000


def _is_ours(path: Path) -> bool:
    """A table has its provenance at its foot, and a thrust history has no room for any."""
    if path.suffix == ".thf":
        return True
    with suppress(OSError), path.open("rb") as file:
        head = file.read(_MARKED_BYTES)
        file.seek(max(path.stat().st_size - _MARKED_BYTES, 0))
        return b"Written by mnvr" in head + file.read()
    return False


def earlier_export(folder: Path) -> Iterator[Path]:
    """The files of an export that is already in a folder, which a new one replaces as a whole."""
    names = ["plan.opm", "plan.xml", "plan.thf", "plan.script", "burns.csv"]
    names += [f"trajectory.{kind}" for kind in TRAJECTORY_FORMATS]
    found = [*(folder / name for name in names), *sorted(folder.glob("burn-[0-9]*-*.txt"))]
    return (path for path in found if os.path.isfile(path) and _is_ours(path))


def _refuse_inputs(project: Project, folder: Path, names: Iterable[str]) -> None:
    """The OPM of a delivery may give way to the next, which starts from the same state."""
    ours = list(earlier_export(folder))
    leaving = [p for p in (*ours, *(folder / name for name in names)) if os.path.isfile(p)]
    for key, name in (
        file_keys(project) | review_file_keys(project) | data_file_keys(project)
    ).items():
        named = resolve(project, name)
        for path in (p for p in leaving if os.path.isfile(named) and p.samefile(named)):
            if not (key == "orbit.file" and path.stem == "plan" and path in ours):
                raise InputError(
                    f"{path} is the project's {key}, and this export would take its place. Export "
                    "to another folder."
                )


def export(
    plan: Plan,
    folder: str | os.PathLike[str],
    *,
    trajectory: Sequence[str] = (),
    step_s: float = 60.0,
    replace: bool = False,
    progress: reporting.Callback | None = None,
) -> list[Path]:
    """Write the maneuver files, and the trajectory in each format named, such as ``["oem"]``.

    All are written or none. An earlier export in the folder is refused, unless ``replace`` is set.
    So is a plan that misses a target or a goal. Any other no-go plan is written, with its
    failed checks.
    """
    return write_plan(plan, folder, trajectory, step_s, replace, progress=progress)


def deliver(
    plan: Plan,
    folder: str | os.PathLike[str],
    *,
    trajectory: Sequence[str] = (),
    step_s: float = 60.0,
    replace: bool = False,
    waiver: str | None = None,
    progress: reporting.Callback | None = None,
) -> Project:
    """`export` the plan, and return its project with the delivery in its log, ready to be saved.

    The log keeps the review, and the ``waiver``: the reason for delivering a plan that is no-go.
    With one, a campaign that has lost a target can still deliver for the others.
    """
    refuse_past(plan.project)
    with reporting.watch(progress):
        record = Record.of(plan)
        paths = write_plan(plan, folder, trajectory, step_s, replace, waiver, record)
    return record.delivered_in(plan.project, handed(paths, review(plan), waiver))


def can_be_written(plan: Plan, waiver: str | None) -> bool:
    return plan.met or bool(waiver and case_of(plan.project).history.is_under_way)


def write_plan(
    plan: Plan,
    folder: str | os.PathLike[str],
    trajectory: Sequence[str],
    step_s: float,
    replace: bool,
    waiver: str | None = None,
    record: Record | None = None,
    progress: reporting.Callback | None = None,
) -> list[Path]:
    """``record`` is the delivery that the files will be logged as."""
    if not can_be_written(plan, waiver):
        missed = [
            f'"{t.name}" by {abs(t.phasing_error_s):,.1f} s' for t in plan.targets if not t.on_time
        ]
        missed += [f'"{goal.name}"' for goal in plan.goals if not goal.met]
        raise NoSolutionError(
            f"the plan misses {missed[0]}, so nothing was written. {remedy(case_of(plan.project))}"
        )
    if record:
        record.delivered_in(plan.project)  # If the log would refuse it, no file is left behind.
    names = [trajectory] if isinstance(trajectory, str) else trajectory
    kinds = [trajectory_format(name) for name in names]
    with reporting.watch(progress):
        writers = _writers(plan, kinds, step_s)
        _refuse_inputs(plan.project, Path(folder), writers)
        with reporting.stage("Writing"):
            return write_files(Path(folder), writers, replace=replace, earlier=earlier_export)


def _writers(plan: Plan, kinds: Sequence[str], step_s: float) -> dict[str, Writer]:
    propagated, scenario = design_of(plan).propagated(), scenario_of(plan.project)
    path, craft = propagated.trajectory, scenario.spacecraft
    quality = (
        "refined with finite burns" if plan.refined else "an ESTIMATE, not refined: do not fly it"
    )
    remarks = [*provenance(plan.project), f"This plan is {quality}"]
    remarks += map(one_line, failures(review(plan)) or [f"Review: {verdict(review(plan))}"])
    names = [(maneuver.name, maneuver.id) for maneuver in propagated.maneuvers]
    details = burn_details(propagated)
    on_pages = list(remarks)
    remarks += [
        f"Already flown, not to be commanded: {one_line(d.name)}" for d in details if d.is_flown
    ]
    segments = [f"Burn{n} is {one_line(d.name)}, id {d.id}" for n, d in enumerate(details, 1)]
    texts = {
        "plan.opm": opm_lines(path, craft, names, remarks, xml=False),
        "plan.xml": opm_lines(path, craft, names, remarks, xml=True),
        "plan.thf": thrust_history_lines(path),
        "plan.script": script_lines(path, craft, "plan.thf", [*remarks, *segments]),
        "burns.csv": burn_table(details).csv_lines(remarks),
    }
    for number, detail in enumerate(details, 1):
        texts[f"burn-{number}-{file_stem(detail.name)}.txt"] = burn_sheet(detail, plan, on_pages)
    writers = {name: text_writer(lines) for name, lines in texts.items()}
    if kinds:
        limits.check_sampling(0.0, step_s)
        ends_s = [target.epoch - scenario.epoch for target in plan.targets]
        ends_s += [goal.epoch - scenario.epoch for goal in plan.goals]
        ends_s += [goal.last_s for goal in case_of(plan.project).goals]
        end_s = step_s + max([0.0, *ends_s, *(burn.stop_s for burn in path.burns)])
        rows = Sampling(
            propagated.extended(end_s, scenario.accuracy_m), craft, remarks, end_s, step_s
        )
        writers |= {f"trajectory.{kind}": trajectory_writer(kind, rows) for kind in kinds}
    return writers
