"""GMAT thrust history files, and the script that flies one."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from dynamics.integration.trajectory import Trajectory
from dynamics.time.epoch import terrestrial_seconds
from mnvr.files.writing import ascii_text
from mnvr.formats.stk import gregorian_utc
from mnvr.project.schema import Spacecraft

# GMAT joins the rows with straight lines; this far apart, the turning thrust loses 1e-7 of itself.
_ROW_SPACING_S, _MOST_ROWS = 1.0, 5000


def thrust_history_lines(trajectory: Trajectory) -> Iterator[str]:
    """A segment for each burn, named Burn1, Burn2 and so on, with its thrust in EME2000.

    GMAT refuses any line outside a segment, so the remarks are in the script.
    """
    model = trajectory.model
    for number, burn in enumerate((burn for burn in trajectory.burns if burn.duration_s), 1):
        spelled, origin = gregorian_utc(model.epoch + burn.start_s)
        rows = min(math.ceil(burn.duration_s / _ROW_SPACING_S), _MOST_ROWS) + 1
        t_s = np.linspace(burn.start_s, burn.stop_s, rows)
        along = np.array(burn.dv_rtn_m_s) / math.hypot(*burn.dv_rtn_m_s)
        thrusts_n = burn.engine.thrust_n * along @ trajectory.burn_axes(burn, t_s)
        yield f"BeginThrust {{Burn{number}}}"
        yield f"Start_Epoch = {spelled}"
        yield "Thrust_Vector_Coordinate_System = EarthMJ2000Eq"  # Only its axes matter to a force.
        yield "Thrust_Vector_Interpolation_Method = Linear"
        yield "Mass_Flow_Rate_Interpolation_Method = None"
        yield "ModelThrustAndMassRate"
        elapsed_s = terrestrial_seconds(origin, t_s + (model.epoch - origin))
        for t, (x, y, z) in zip(elapsed_s, thrusts_n, strict=True):
            yield f"{t:.9f} {x:.12e} {y:.12e} {z:.12e} {burn.engine.flow_kg_s:.12e}"
        yield f"EndThrust {{Burn{number}}}"


def script_lines(
    trajectory: Trajectory, craft: Spacecraft, thrust_file: str, remarks: Sequence[str]
) -> Iterator[str]:
    """From the first state to the end of the last burn. The forces are for the user to set."""
    model, burns = trajectory.model, [burn for burn in trajectory.burns if burn.duration_s]
    body = "Luna" if model.body.name == "Moon" else model.body.name
    names = [f"Burn{number}" for number in range(1, len(burns) + 1)]
    # GMAT's dates stop at milliseconds, so the state is taken at a whole second.
    spelled, start = gregorian_utc(model.epoch + 1.0)
    start_s = start - model.epoch
    if burns and burns[0].start_s < start_s:
        spelled, start_s = (
            f"{gregorian_utc(model.epoch)[0][:-4]}{model.epoch.iso('UTC', 3)[-4:]}",
            0.0,
        )
    fuel_kg = sum(burn.duration_s * burn.engine.flow_kg_s for burn in burns)
    tank_kg = min(fuel_kg + 1.0, (fuel_kg + craft.mass_kg) / 2)
    state = zip(("X", "Y", "Z", "VX", "VY", "VZ"), trajectory.state(start_s).tolist(), strict=True)
    objects: dict[str, dict[str, object]] = {
        "CoordinateSystem BodyJ2000": {"Origin": body, "Axes": "MJ2000Eq"},
        "ChemicalTank Tank": {"FuelMass": tank_kg, "Volume": max(tank_kg / 1000, 1.0)},
        "Spacecraft Orbiter": {
            "DateFormat": "UTCGregorian",
            "Epoch": f"'{spelled}'",
            "CoordinateSystem": "BodyJ2000",
            "DisplayStateType": "Cartesian",
            **dict(state),
            "DryMass": craft.mass_kg - tank_kg,
            "Cd": craft.drag_coefficient,
            "Cr": craft.reflectivity,
            "DragArea": craft.drag_area_m2,
            "SRPArea": craft.drag_area_m2 if craft.solar_area_m2 is None else craft.solar_area_m2,
            "Tanks": "{Tank}",
        },
        "ForceModel Forces": {"CentralBody": body, "PrimaryBodies": f"{{{body}}}"},
        "Propagator Integrator": {"FM": "Forces", "Type": "PrinceDormand78", "MaxStep": 60},
        **{f"ThrustSegment {name}": {"MassSource": "{'Tank'}"} for name in names},
    }
    end_s = max([start_s, *(burn.stop_s for burn in burns)]) - start_s + 60
    commands = [f"Propagate Integrator(Orbiter) {{Orbiter.ElapsedSecs = {end_s:.0f}}};"]
    if burns:
        listed = ", ".join(f"'{name}'" for name in names)
        objects["ThrustHistoryFile Burns"] = {
            "FileName": f"'{thrust_file}'",
            "AddThrustSegment": f"{{{listed}}}",
        }
        commands = ["BeginFileThrust Burns(Orbiter);", *commands, "EndFileThrust Burns(Orbiter);"]
    yield from (f"% {ascii_text(line).rstrip('.')}" for line in remarks)
    yield "% Forces has GMAT's default field alone. Set it to the models above before you compare."
    for created, fields in objects.items():
        yield f"\nCreate {created};"
        yield from (f"{created.split()[1]}.{key} = {value};" for key, value in fields.items())
    yield "\nBeginMissionSequence;"
    yield from commands
