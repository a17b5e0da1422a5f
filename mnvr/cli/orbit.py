"""Commands about a project and its orbit."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mnvr
from mnvr.cli.options import Days, Force, Json, OrbitFile, ProjectFile, Scale, Step, Targets
from mnvr.cli.output import check_trajectory_file, show, showing_progress


def example(
    name: Annotated[
        str | None,
        Argument(help="The example whose name starts so is written. Without it, all are listed."),
    ] = None,
    path: Annotated[
        Path | None,
        Argument(help="It is written to this file or folder, or by default to NAME.mnvr."),
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """List the examples, or write one."""
    from mnvr.files.writing import text_writer, write_file
    from mnvr.present.tables import Column, Summary, Table
    from mnvr.project import examples

    if name is None:
        title = Column("title", "What it is", read=lambda known: examples.example(known).name)
        table = Table.of(
            "examples",
            "Examples",
            examples.example_names(),
            Column("name", "Name", read=str),
            title,
        )
        show(Summary("Write one with: mnvr example NAME", [table]), as_json, None)
        return
    name = examples.example_named(name)
    path = path / f"{name}.mnvr" if path and path.is_dir() else path or Path(f"{name}.mnvr")
    write_file(path, text_writer(examples.example_text(name).splitlines()), replace=force)
    show(Summary(f"Wrote {path}.", values={"name": name, "output": str(path)}), as_json, None)


def propagate(
    project: ProjectFile,
    days: Days,
    output: Annotated[
        Path,
        Option(
            "--output",
            "-o",
            help="Write the trajectory to this .oem, .gmat.oem, .xml, .bsp, .e or .csv file.",
        ),
    ],
    step: Step = 60.0,
    force: Force = False,
    as_json: Json = False,
    scale: Scale = None,
) -> None:
    """Propagate the given burns, and write the trajectory."""
    from dynamics import progress
    from dynamics.time.epoch import DAY_S
    from mnvr.present.tables import Summary
    from mnvr.runtime import limits

    loaded = mnvr.load(project)
    check_trajectory_file(output, force)
    limits.check_sampling(days * DAY_S, step)
    with showing_progress():
        with progress.stage("", 0.0, 0.5):
            propagated = mnvr.propagate(loaded, days)
        with progress.stage("", 0.5, 1.0):
            propagated.write(output, step, replace=force)
    start, span_s = propagated.epoch, propagated.span_s
    state, stop = propagated.states(span_s)[0], start + span_s
    values = {"output": str(output), "start": start, "stop": stop, "position_km": state[:3]}
    values |= {"velocity_km_s": state[3:], "mass_kg": propagated.masses_kg(span_s)[0]}
    summary = Summary(f"Wrote {output}, from {start} to {stop}.", (), values, propagated.notes)
    show(summary, as_json, scale)


def elements(
    project: ProjectFile,
    days: Days = 1.0,
    step: Step = 3600.0,
    as_json: Json = False,
    scale: Scale = None,
) -> None:
    """List the mean and osculating elements along the orbit, with the given burns."""
    from mnvr.campaign.studies.element_history import element_history
    from mnvr.present.orbits import elements_summary

    with showing_progress():
        history = element_history(mnvr.load(project), days, step)
    show(elements_summary(history), as_json, scale)


def period(
    project: ProjectFile,
    dv_m_s: Annotated[
        float | None, Option("--dv", help="Start from this transverse ΔV, in m/s.")
    ] = None,
    period_s: Annotated[
        float | None, Option("--dp", help="Start from this change of mean period, in seconds.")
    ] = None,
    a_km: Annotated[
        float | None, Option("--da", help="Start from this change of mean semi-major axis, in km.")
    ] = None,
    timing_s: Annotated[
        float | None, Option("--dt", help="Start from this delay of the event, in seconds.")
    ] = None,
    days: Annotated[float, Option(help="Put the event this many days after the burn.")] = 30.0,
    at: Annotated[
        str,
        Option(
            help=(
                "Put the burn at periapsis or apoapsis; or, with average, take the orbit as a "
                "circle."
            )
        ),
    ] = "average",
    as_json: Json = False,
) -> None:
    """Turn any one of a burn's ΔV, ΔP, Δa and ΔT into the other three."""
    from mnvr.flight.mean_period import period_change
    from mnvr.present.orbits import period_summary
    from mnvr.scenario.scenario import scenario_of

    given = {
        "dv_m_s": dv_m_s,
        "period_change_s": period_s,
        "a_change_km": a_km,
        "delay_s": timing_s,
    }
    with showing_progress():
        mean = scenario_of(loaded := mnvr.load(project)).mean
    change = period_change(
        mean, at, days, {key: value for key, value in given.items() if value is not None}
    )
    show(period_summary(change, days, mean.period_s), as_json, None, loaded)


def targets(
    project: ProjectFile,
    targets: Targets = None,
    orbit: OrbitFile = None,
    keep: Annotated[
        bool, Option("--keep", help="Keep the new targets or orbit in the project file.")
    ] = False,
    as_json: Json = False,
    scale: Scale = None,
) -> None:
    """Give each target's phasing error without the open burns, and import targets or an orbit."""
    from mnvr.cli.handover import open_project
    from mnvr.design.problem import PhasingProblem
    from mnvr.present.plans import aim_points_summary
    from mnvr.project.saving import save_back
    from mnvr.scenario.reading.case import case_of

    with showing_progress():
        loaded, notes = open_project(project, targets, orbit)
        aim_points = PhasingProblem.of(case_of(loaded), ()).aim_points
    if keep:
        save_back(loaded, project)
    show(aim_points_summary(aim_points, notes), as_json, scale, loaded)


COMMANDS = (example, propagate, elements, period, targets)
