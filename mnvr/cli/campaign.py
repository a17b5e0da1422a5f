"""Commands that read a campaign's log, and add to it."""

from typing import Annotated

from typer import Argument, Option

import mnvr
from mnvr.cli.options import Json, ProjectFile, Scale, Today
from mnvr.cli.output import date_in, show, showing_progress


def status(
    project: ProjectFile, today: Today = None, as_json: Json = False, scale: Scale = None
) -> None:
    """Show the burns, the targets, the deliveries and the orbit solutions, on any date."""
    from mnvr.present.campaign import status_summary

    with showing_progress():
        found = mnvr.status(mnvr.load(project), today=date_in("--today", today))
    show(status_summary(found), as_json, scale)


def record(
    project: ProjectFile,
    burn: Annotated[
        str, Argument(metavar="BURN", help="The burn with this id or name is recorded.")
    ],
    missed: Annotated[bool, Option("--missed", help="Record that the burn was not flown.")] = False,
    dv: Annotated[
        tuple[float, float, float] | None,
        Option(
            metavar="R T N",
            help="Record this reconstructed ΔV: radial, transverse and normal, in m/s.",
        ),
    ] = None,
    ignition: Annotated[
        str | None, Option(metavar="DATE", help="Record this reconstructed time of ignition.")
    ] = None,
    undo: Annotated[bool, Option("--undo", help="Take back a record made by mistake.")] = False,
    as_json: Json = False,
    scale: Scale = None,
) -> None:
    """Log a burn in the project as flown, as reconstructed or as missed."""
    from dynamics.time.dates import scale_named
    from dynamics.time.epoch import DAY_S
    from mnvr.present.campaign import status_summary
    from mnvr.project.saving import save_back
    from mnvr.scenario.scenario import today_of

    scale_named(scale or "UTC")
    with showing_progress():
        when = date_in("--ignition", ignition)
        loaded = mnvr.load(project)
        recorded = mnvr.record(loaded, burn, missed=missed, dv_rtn_m_s=dv, ignition=when, undo=undo)
        # First, so that a record that makes no sense is not saved.
        found = mnvr.status(recorded)
        save_back(recorded, project)
    done = "The record is taken out of" if undo else "It is recorded in"
    summary = status_summary(found).noting(f"{done} {project}.")
    if found.today - (before := today_of(loaded)) > DAY_S:
        summary = summary.noting(
            f"That takes the campaign's date on from {before} to {found.today}."
        )
    show(summary, as_json, scale)


COMMANDS = (status, record)
