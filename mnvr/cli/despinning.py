"""The command for spinning spacecraft."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mnvr
from mnvr.cli.options import Force, Json, Scale
from mnvr.cli.output import show, showing_progress


def despin(
    file: Annotated[
        Path,
        Argument(
            help=(
                "The Doppler is in this TDM, ODF or CSV of time,residual_hz, or is named under "
                "[despin] in this project."
            ),
            readable=False,
        ),
    ],
    trajectory: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Take the trajectory from this OEM or SPK. A TDM or an ODF needs one.",
        ),
    ] = None,
    antenna: Annotated[
        tuple[float, float, float] | None,
        Option(
            metavar="X Y Z",
            help=(
                "Put the antenna this many metres from the centre of mass, with z along the spin "
                "axis. That gives the angle from the axis to the Earth."
            ),
        ),
    ] = None,
    pole: Annotated[
        tuple[float, float] | None,
        Option(
            metavar="RA DEC", help="Start from this rough direction of the spin axis, in degrees."
        ),
    ] = None,
    rpm: Annotated[
        float | None, Option(help="Search only near this spin rate, in revolutions a minute.")
    ] = None,
    breakpoints: Annotated[
        list[str] | None,
        Option(
            "--breakpoint", metavar="DATE", help="Start a new arc at this date. It may be repeated."
        ),
    ] = None,
    one_arc: Annotated[
        bool,
        Option(
            "--one-arc",
            help=(
                "Fit all of the passes together. With --pole, a long span then gives the spin axis."
            ),
        ),
    ] = False,
    telemetry: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help=(
                "Compare the spin with these attitude quaternions, to find the offset of the "
                "spacecraft's clock."
            ),
        ),
    ] = None,
    compress: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="Write counts of this many seconds. By default they are the project's, or 60.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            help=(
                "Write the despun data to this file, and a table of the arcs beside it as "
                "NAME-arcs.csv."
            ),
        ),
    ] = None,
    force: Force = False,
    as_json: Json = False,
    scale: Scale = None,
) -> None:
    """Take a spinning antenna's signature and bias out of Doppler."""
    from mnvr.files.writing import refuse_existing
    from mnvr.navigation.despin import despinning
    from mnvr.navigation.despin.delivery import write_despun
    from mnvr.present.spins import arcs_table, despin_summary
    from mnvr.project.examples import new_project

    is_project = file.suffix.lower() == ".mnvr"
    paths = {"file": None if is_project else file, "trajectory": trajectory, "telemetry": telemetry}
    given = {key: str(path.absolute()) for key, path in paths.items() if path} | {
        "antenna_m": antenna,
        "pole_ra_deg": pole and pole[0],
        "pole_dec_deg": pole and pole[1],
        "spin_rpm": rpm,
        "breakpoints": breakpoints,
        "one_arc": one_arc or None,
        "compress_s": compress,
    }
    project = mnvr.load(file) if is_project else new_project()
    changes = {f"despin.{key}": value for key, value in given.items() if value is not None}
    refuse_existing([output] if output and not force else [])
    with showing_progress():
        result = despinning.despin(project.edited(changes) if changes else project)
        summary = despin_summary(result)
        if output:
            written = write_despun(result, arcs_table(result).csv_lines(), output, replace=force)
            summary = summary.noting(f"Wrote {' and '.join(map(str, written))}.")
    show(summary, as_json, scale)


COMMANDS = (despin,)
