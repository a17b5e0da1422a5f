"""Commands that make a plan."""

from collections.abc import Callable
from typing import Annotated

from typer import Option

import mnvr
from mnvr.cli.options import (
    Estimate,
    Export,
    Force,
    Json,
    Keep,
    OrbitFile,
    ProjectFile,
    RequireGo,
    Scale,
    Step,
    Targets,
    Today,
    Trajectory,
    Waiver,
)
from mnvr.cli.output import date_in, showing_progress


def _planning_command(name: str, description: str) -> Callable[..., None]:
    """`plan`, `design` and `sequence` take the same options, and differ in how they plan."""

    def command(
        project: ProjectFile,
        estimate: Estimate = False,
        export: Export = None,
        trajectory: Trajectory = None,
        step: Step = 60.0,
        targets: Targets = None,
        orbit: OrbitFile = None,
        keep: Keep = False,
        force: Force = False,
        require_go: RequireGo = False,
        waiver: Waiver = None,
        as_json: Json = False,
        scale: Scale = None,
    ) -> None:
        from mnvr.campaign.adopting import as_sequence
        from mnvr.cli.handover import Handover, conclude, open_project
        from mnvr.present.plans import plan_summary, sequence_summary

        with showing_progress():
            loaded, notes = open_project(project, targets, orbit)
            handover = Handover(
                export, trajectory, step, force, project if keep else None, require_go, waiver
            )
            if name != "sequence":
                plan = (mnvr.plan if name == "plan" else mnvr.solve)(loaded, refine=not estimate)
                summary = plan_summary(plan)
            else:
                chosen = mnvr.choose_sequence(as_sequence(loaded), refine=not estimate)
                plan, summary = chosen.plan, sequence_summary(chosen)
                if keep and as_sequence(loaded).maneuvers != loaded.maneuvers:
                    notes.append("The sequence takes the place of the open maneuvers.")
            summary = handover.deliver(plan, summary, notes)
        conclude(plan, summary, as_json, scale)

    command.__name__, command.__doc__ = name, description
    return command


def replan(
    project: ProjectFile,
    targets: Targets = None,
    orbit: OrbitFile = None,
    today: Today = None,
    kept_name: Annotated[
        str | None,
        Option(
            "--from",
            metavar="NAME",
            help=(
                "Start from the kept plan of this name. By default, it is the one delivered, or "
                "else the one last kept."
            ),
        ),
    ] = None,
    estimate: Estimate = False,
    export: Export = None,
    trajectory: Trajectory = None,
    step: Step = 60.0,
    keep: Keep = False,
    force: Force = False,
    require_go: RequireGo = False,
    waiver: Waiver = None,
    as_json: Json = False,
    scale: Scale = None,
) -> None:
    """Take the burns delivered so far as flown, and correct the rest."""
    from mnvr.campaign.kept_plans import Record
    from mnvr.cli.handover import Handover, conclude
    from mnvr.present.plans import replan_summary

    with showing_progress():
        loaded, date = mnvr.load(project), date_in("--today", today)
        handover = Handover(
            export, trajectory, step, force, project if keep else None, require_go, waiver
        )
        result = mnvr.replan(
            loaded,
            today=date,
            orbit=orbit,
            targets=targets,
            start_from=kept_name,
            refine=not estimate,
        )
        record = Record.of(result.plan)
        summary = replan_summary(result, record.logged_in(result.plan.project))
        summary = handover.deliver(result.plan, summary, [], record)
    conclude(result.plan, summary, as_json, scale)


def maintain(
    project: ProjectFile,
    days: Annotated[
        float | None,
        Option(
            help=(
                "Plan up to this many days after the orbit's epoch. By default, the span is as "
                "[upkeep] says."
            )
        ),
    ] = None,
    orbit: OrbitFile = None,
    today: Today = None,
    export: Export = None,
    trajectory: Trajectory = None,
    step: Step = 60.0,
    keep: Keep = False,
    force: Force = False,
    require_go: RequireGo = False,
    waiver: Waiver = None,
    as_json: Json = False,
    scale: Scale = None,
) -> None:
    """Hold the ground track, the frozen orbit and the local time, and return after a relay."""
    from mnvr.campaign.replanning import brought_up
    from mnvr.campaign.studies import maintenance
    from mnvr.cli.handover import Handover, conclude
    from mnvr.present.orbits import maintenance_summary

    with showing_progress():
        loaded, notes = brought_up(mnvr.load(project), date_in("--today", today), orbit)
        handover = Handover(
            export, trajectory, step, force, project if keep else None, require_go, waiver
        )
        result = maintenance.maintain(loaded, days)
        summary = handover.deliver(result.plan, maintenance_summary(result), notes)
    conclude(result.plan, summary, as_json, scale, must_meet=False)


COMMANDS = (
    _planning_command("plan", "Find the least ΔV that meets the goals and the targets."),
    _planning_command(
        "design", "Solve the open maneuvers for the targets: one OSM, APSM and RPSM, or more."
    ),
    _planning_command("sequence", "Choose among the opportunities, and size the OSMs."),
    replan,
    maintain,
)
