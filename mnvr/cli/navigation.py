"""Commands that start from tracking, or from an orbit's record."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mnvr
from dynamics.errors import InputError
from mnvr.cli.options import Force, Json, ProjectFile, Scale
from mnvr.cli.output import check_trajectory_file, show, showing_progress

_ADOPTED = "{} now starts from the fitted orbit, where the data end."
Adopt = Annotated[
    bool,
    Option(
        "--keep",
        help=(
            "Save the fitted state, period error and drag scale in the project, so that the "
            "design starts from where the data end."
        ),
    ),
]


def simulate(
    project: ProjectFile,
    output: Annotated[
        Path,
        Option(
            "--output",
            "-o",
            help="Write the tracking to this TDM, which is in XML if its name ends in .xml.",
        ),
    ],
    force: Force = False,
    as_json: Json = False,
    scale: Scale = None,
) -> None:
    """Simulate the tracking that [simulation] describes, over the span of [tracking]."""
    from mnvr.files.writing import refuse_existing
    from mnvr.navigation.tracking import simulation
    from mnvr.present.tables import Summary

    loaded = mnvr.load(project)
    refuse_existing([] if force else [output])
    with showing_progress():
        data = simulation.write_simulated(loaded, output, replace=force)
    start, stop = (data.epoch + t_s for t_s in data.tdb_s(data.t_s[[0, -1]]))
    values = {"output": str(output), "points": len(data), "start": start, "stop": stop}
    summary = Summary(f"Wrote {len(data):,} simulated points to {output}.", (), values)
    show(summary, as_json, scale, loaded)


def od(
    project: ProjectFile,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            help="Write the fitted orbit to this .oem, .gmat.oem, .xml, .bsp, .e or .csv file.",
        ),
    ] = None,
    days: Annotated[
        float,
        Option(min=0, help="With --output, add a prediction for this many days past the data."),
    ] = 0.0,
    keep: Adopt = False,
    force: Force = False,
    as_json: Json = False,
    scale: Scale = None,
) -> None:
    """Fit the orbit to the tracking, or to an orbit-number file."""
    from mnvr.navigation.adoption import adopted
    from mnvr.navigation.solution import fitted, write_fitted
    from mnvr.present.fits import fit_summary
    from mnvr.project.saving import save_back

    loaded = mnvr.load(project)
    check_trajectory_file(output, force)
    with showing_progress():
        fit = fitted(loaded)
        summary = fit_summary(fit)
        if output:
            write_fitted(fit, output, days, replace=force)
            summary = summary.noting(f"Wrote {output}.")
        if keep:
            save_back(adopted(fit, loaded), project)
            summary = summary.noting(_ADOPTED.format(project))
    show(summary, as_json, scale)


def compare(
    first: Annotated[
        Path,
        Argument(
            help=(
                "Alone, this is a project with tracking. With a second orbit, it is the project "
                "or ephemeris that the second is measured from."
            ),
            readable=False,
        ),
    ],
    second: Annotated[
        Path | None,
        Argument(help="This project or ephemeris is compared with the first.", readable=False),
    ] = None,
    days: Annotated[
        float | None,
        Option(
            min=0,
            help=(
                "With two orbits, compare only this many days, and not all of the span that they "
                "share."
            ),
        ),
    ] = None,
    predicted: Annotated[
        bool,
        Option(
            "--predicted", help="Assess the second orbit against the requirements for a prediction."
        ),
    ] = False,
    preset: Annotated[
        str | None,
        Option(
            "--requirements",
            metavar="NAME",
            help=(
                "Use the accuracy requirements of MRO or of LRO. By default, they are the "
                "project's, or those that suit the body."
            ),
        ),
    ] = None,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            help="With one project, write its fitted arcs to this file as one ephemeris.",
        ),
    ] = None,
    force: Force = False,
    as_json: Json = False,
    scale: Scale = None,
) -> None:
    """Fit a series of arcs and assess their overlaps and predictions, or compare two orbits."""
    from mnvr.navigation.assessment.comparison import requirements_for
    from mnvr.navigation.assessment.ephemerides import body_of, compared, orbit_in
    from mnvr.navigation.assessment.series import fit_series
    from mnvr.navigation.solution import write_definitive
    from mnvr.present.assessment import differences_summary, series_summary
    from mnvr.project.examples import new_project

    orbits = [orbit_in(path) for path in (first, second) if path]
    project = next((orbit for orbit in orbits if isinstance(orbit, mnvr.Project)), None)
    if not (second or project):
        raise InputError(f"{first.name} is one ephemeris. Name a second to compare it with.")
    if output and second:
        raise InputError("--output writes a series of arcs, so it goes with one project alone.")
    check_trajectory_file(output, force)
    project = (project or new_project()).edited(
        {"tracking.requirements.preset": preset} if preset else {}
    )
    with showing_progress():
        if second:
            epoch, apart = compared(orbits[0], orbits[1], days)
            wanted = requirements_for(project.tracking.requirements, body_of(orbits[0]))
            checks = apart.as_predicted(wanted) if predicted else apart.as_definitive(wanted)
            summary = differences_summary(epoch, apart, checks, wanted.preset)
        else:
            series = fit_series(project)
            summary = series_summary(series)
            if output:
                write_definitive(series, output, replace=force)
                summary = summary.noting(f"Wrote {output}.")
    show(summary, as_json, scale)


def covariance(
    project: ProjectFile,
    days: Annotated[
        list[float] | None,
        Option(
            help=(
                "Also give the uncertainty this many days after the data cutoff. It may be "
                "repeated."
            )
        ),
    ] = None,
    as_json: Json = False,
    scale: Scale = None,
) -> None:
    """Predict how well the tracking of [simulation] would fix the orbit, with no real data."""
    from mnvr.navigation.assessment.covariance import covariance_analysis
    from mnvr.present.assessment import covariance_summary

    with showing_progress():
        summary = covariance_summary(*covariance_analysis(loaded := mnvr.load(project), days or ()))
    show(summary, as_json, scale, loaded)


def quicklook(
    project: ProjectFile,
    tracking: Annotated[
        list[Path] | None,
        Argument(
            help="These tracking files, or folders of them, are added to the project's own.",
            readable=False,
        ),
    ] = None,
    on_board: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Take this as the on-board ephemeris. By default, it is the project's orbit.",
        ),
    ] = None,
    hours: Annotated[float, Option(min=1, help="Fit this many hours of the newest data.")] = 24.0,
    days: Annotated[
        float, Option(min=0, help="Predict the timing error for this many days ahead.")
    ] = 3.5,
    keep: Adopt = False,
    as_json: Json = False,
    scale: Scale = None,
) -> None:
    """Fit the newest data, and report the timing error of the on-board ephemeris."""
    from mnvr.navigation.adoption import adopted
    from mnvr.navigation.assessment.ephemerides import orbit_in
    from mnvr.navigation.assessment.quicklook import quicklook as look_at
    from mnvr.present.assessment import quicklook_summary
    from mnvr.project.saving import save_back

    loaded = mnvr.load(project)
    with showing_progress():
        aboard = orbit_in(on_board) if on_board else None
        look = look_at(loaded, aboard, tracking or (), hours, days)
        summary = quicklook_summary(look)
        if keep:
            save_back(adopted(look.fit, loaded), project)
            summary = summary.noting(_ADOPTED.format(project))
    show(summary, as_json, scale)


def trends(
    file: Annotated[
        Path,
        Argument(
            help="The record is this orbit-number file or ephemeris, or that of this project.",
            readable=False,
        ),
    ],
    project: Annotated[
        Path | None,
        Option(metavar="FILE", help="Take the spacecraft and the force models from this project."),
    ] = None,
    keep: Annotated[
        bool,
        Option("--keep", help="Scale the drag in the project file to the latest that was found."),
    ] = False,
    as_json: Json = False,
    scale: Scale = None,
) -> None:
    """Find the period, the burns, the drag and the ground track's walk in an orbit's record."""
    from mnvr.navigation.trends.trending import trends_of, trends_of_file
    from mnvr.present.trends import trends_summary
    from mnvr.project.saving import save_back

    is_project = file.suffix.lower() == ".mnvr"
    home = file if is_project else project
    if keep and not home:
        raise InputError("--keep needs --project, to say whose drag is scaled.")
    with showing_progress():
        if is_project:
            found = trends_of(mnvr.load(file))
        else:
            found = trends_of_file(file, mnvr.load(home) if home else None)
        summary = trends_summary(found)
    if keep and home:
        scaled = save_back(found.adopted(), home).forces.drag.scale
        summary = summary.noting(f"The drag's scale in {home} is now {scaled:g}.")
    show(summary, as_json, scale)


def hindcast(
    file: Annotated[
        Path,
        Argument(
            help="The record is this orbit-number file, or the one that this project names.",
            readable=False,
        ),
    ],
    project: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Take the spacecraft, the force models and the timing budget from this project.",
        ),
    ] = None,
    fit_days: Annotated[
        float, Option(min=1, max=60, help="Fit this many days of the record at a time.")
    ] = 14.0,
    every_days: Annotated[
        float, Option(min=0.5, help="Start a new fit after this many days.")
    ] = 7.0,
    as_json: Json = False,
    scale: Scale = None,
) -> None:
    """Slide a fit along a record, and set its predictions' errors beside the timing budget."""
    from mnvr.navigation.events import hindcasting
    from mnvr.present.hindcasts import hindcast_summary

    is_project = file.suffix.lower() == ".mnvr"
    loaded = mnvr.load(home) if (home := file if is_project else project) else None
    with showing_progress():
        found = hindcasting.hindcast(None if is_project else file, loaded, fit_days, every_days)
    show(hindcast_summary(found), as_json, scale)


COMMANDS = (simulate, od, compare, covariance, quicklook, trends, hindcast)
