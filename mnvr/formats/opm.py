"""CCSDS Orbit Parameter Messages: one state, the spacecraft, and its burns."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from dynamics.arrays import Array
from dynamics.compiled.triples import as_triple
from dynamics.errors import InputError
from dynamics.forces.thrust import STANDARD_GRAVITY_M_S2, Attitude
from dynamics.integration.trajectory import Trajectory
from mnvr.files.text import located, refuse_cut
from mnvr.formats import ccsds
from mnvr.formats.ccsds import Entry, Field, Group, Segment
from mnvr.formats.keywords import KEYWORDS, STATE_KEYS, family_of
from mnvr.formats.oem import conventions_of, metadata
from mnvr.formats.orbit_file import (
    FileBurn,
    OrbitFile,
    Wanted,
    from_frame,
    in_eme2000,
    sampled_pieces,
)
from mnvr.project.schema import Spacecraft
from mnvr.project.values import is_burn_id

_SPACECRAFT_KEYS = {
    "MASS": ("mass_kg", "kg"),
    "SOLAR_RAD_AREA": ("solar_area_m2", "m**2"),
    "SOLAR_RAD_COEFF": ("reflectivity", ""),
    "DRAG_AREA": ("drag_area_m2", "m**2"),
    "DRAG_COEFF": ("drag_coefficient", ""),
}
_RTN_FRAMES = "RTN", "RSW", "RIC", "QSW"
_FRAME_OF = {"RTN": "RTN", "velocity": "TNW", "inertial": "EME2000"}
# From the axes of a burn held along the velocity. TNW's second axis points inwards.
_TO_TNW = np.array([[0.0, 1.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])
# From cold gas to ions.
_USUAL_ISP_S = 40.0, 10_000.0
_BURN_COMMENT, _ID_COMMENT = "Burn:", "Burn id:"


def read_opm(text: str, name: str, wanted: Wanted) -> OrbitFile:
    segment, *others = ccsds.parse(text)
    if others:
        raise InputError(f"line {others[0].line}: a second state starts here; keep one to a file.")
    if segment.rows:
        raise InputError(
            f'line {segment.row_lines[0]}: "{segment.rows[0][:60]}" is no KEYWORD = value.'
        )
    notes = ccsds.checked("OPM", [segment], re.compile("MAN_.*"))
    state = np.array([ccsds.state_in(segment)])
    centre, matrix, scale, said = conventions_of(segment, wanted)
    craft = {
        ours: found.number(unit)
        for key, (ours, unit) in _SPACECRAFT_KEYS.items()
        if (found := segment.find(key))
    }
    blocks = enumerate(_maneuver_blocks(segment), 1)
    burns = tuple(_burn(block, n, centre, scale, wanted.frame) for n, block in blocks)
    notes += [*_end_notes(text, segment.entries[-1]), *_element_notes(segment, state[0])]
    notes += _fuel_notes(burns, craft.get("mass_kg", 0.0))
    pieces = tuple(sampled_pieces(np.zeros(1), in_eme2000(state, matrix), [segment.line]))
    source = OrbitFile(name, centre, segment.get("EPOCH").epoch(scale), pieces, craft, burns)
    return source.described(f"an OPM{said}", notes)


def _end_notes(text: str, last: Entry) -> Iterator[str]:
    """An OPM has no mark at its end, so only its last line can show that it was cut."""
    if last.key in ("Z", "Z_DOT", "MAN_DV_3"):
        refuse_cut(text)
    if family_of(last.key) in KEYWORDS["OPM"].used and re.search(r"[\d.]\Z", text):
        yield f"ends without a line end, so check that {last.key} = {last.value} is whole."


def _element_notes(segment: Segment, state: Array) -> Iterator[str]:
    axis, gm = segment.find("SEMI_MAJOR_AXIS"), segment.find("GM")
    if axis and gm and (gm_km3_s2 := gm.number("km**3/s**2")) > 0 and state[:3].any():
        inverse_km = 2 / math.hypot(*state[:3]) - math.hypot(*state[3:]) ** 2 / gm_km3_s2
        if abs(axis.number("km") * inverse_km - 1) > 1e-3:
            yield "has a SEMI_MAJOR_AXIS that is not that of its state. The state is used."


def _fuel_notes(burns: Sequence[FileBurn], mass_kg: float) -> Iterator[str]:
    """A slip in a ΔV shows as an engine that no spacecraft has."""
    for burn in burns:
        if 0 < burn.fuel_kg < mass_kg:
            exhaust_m_s = math.hypot(*burn.dv_m_s) / -math.log1p(-burn.fuel_kg / mass_kg - 1e-300)
            if (
                not _USUAL_ISP_S[0]
                < (isp_s := exhaust_m_s / STANDARD_GRAVITY_M_S2)
                < _USUAL_ISP_S[1]
            ):
                yield (
                    f'gives "{burn.name}" a MAN_DELTA_MASS and a ΔV that need a specific impulse '
                    f"of {isp_s:,.0f} s. Check both."
                )
            mass_kg -= burn.fuel_kg


def _maneuver_blocks(segment: Segment) -> list[Segment]:
    """A keyword met again starts the next maneuver, so that a missing line loses no burn."""
    blocks: list[Segment] = []
    titles = []
    for entry in segment.entries:
        if entry.key == "COMMENT" and entry.value.startswith((_BURN_COMMENT, _ID_COMMENT)):
            titles.append(entry)
        elif entry.key.startswith("MAN_"):
            if not blocks or blocks[-1].find(entry.key):
                blocks.append(Segment(entry.line, list(titles)))
            blocks[-1].entries.append(entry)
            titles = []
    return blocks


def _burn(block: Segment, number: int, body: str, scale: str, mci: str | None) -> FileBurn:
    said = (entry.value.partition(":") for entry in block.entries if entry.key == "COMMENT")
    titles = {label + colon: text.strip() for label, colon, text in said}
    mass = block.find("MAN_DELTA_MASS")
    frame = block.get("MAN_REF_FRAME")
    dv_m_s = 1e3 * np.array([block.get(f"MAN_DV_{axis}").number("km/s") for axis in (1, 2, 3)])
    attitude: Attitude = "RTN"
    if frame.value.upper() == "TNW":
        attitude, dv_m_s = "velocity", dv_m_s @ _TO_TNW
    elif frame.value.upper() not in _RTN_FRAMES:
        with located(f"line {frame.line}, MAN_REF_FRAME"):
            attitude, dv_m_s = "inertial", dv_m_s @ from_frame(frame.value, body, mci)
    duration_s = block.get("MAN_DURATION").number("s")
    fuel_kg = -mass.number("kg") if mass else 0.0
    if duration_s < 0 or fuel_kg < 0 or np.abs(dv_m_s).max() > 1e4:
        raise InputError(
            f"line {block.line}: a maneuver needs a MAN_DURATION of zero or more, a negative "
            "MAN_DELTA_MASS, and a ΔV in km/s."
        )
    return FileBurn(
        titles.get(_BURN_COMMENT) or f"OPM maneuver {number}",
        block.get("MAN_EPOCH_IGNITION").epoch(scale),
        duration_s,
        fuel_kg,
        attitude,
        as_triple(dv_m_s),
        burn_id if is_burn_id(burn_id := titles.get(_ID_COMMENT, "")) else "",
    )


def _digits(value: float) -> str:
    """Sixteen digits, the most that the standard allows."""
    return f"{value + 0.0:.15E}"


def opm_lines(
    trajectory: Trajectory,
    spacecraft: Spacecraft,
    names: Sequence[tuple[str, str]],
    remarks: Sequence[str],
    xml: bool,
) -> Iterator[str]:
    """The trajectory's first state and its burns, which have these names and ids."""
    epoch = trajectory.model.epoch
    state = [Field("EPOCH", epoch.iso("TDB", 9))]
    for key, value in zip(STATE_KEYS, trajectory.state(0.0), strict=True):
        state.append(Field(key, _digits(value), "km/s" if "_" in key else "km"))
    values = spacecraft.model_dump()
    if values["solar_area_m2"] is None:
        values["solar_area_m2"] = values["drag_area_m2"]
    craft = [Field(k, _digits(values[ours]), unit) for k, (ours, unit) in _SPACECRAFT_KEYS.items()]
    data = [Group("stateVector", state), Group("spacecraftParameters", craft)]
    for (name, burn_id), burn in zip(names, trajectory.burns, strict=True):
        if not burn.duration_s:
            continue
        fields = ccsds.comments([f"{_BURN_COMMENT} {name}", f"{_ID_COMMENT} {burn_id}"])
        fields += [
            Field("MAN_EPOCH_IGNITION", (epoch + burn.start_s).iso("TDB", 9)),
            Field("MAN_DURATION", _digits(burn.duration_s), "s"),
            Field("MAN_DELTA_MASS", _digits(-burn.duration_s * burn.engine.flow_kg_s), "kg"),
            Field("MAN_REF_FRAME", _FRAME_OF[burn.attitude]),
        ]
        axes = burn.axes or (_TO_TNW.T if burn.attitude == "velocity" else np.eye(3))
        for axis, part in enumerate(np.array(burn.dv_rtn_m_s) @ axes, 1):
            fields.append(Field(f"MAN_DV_{axis}", _digits(part / 1e3), "km/s"))
        data.append(Group("maneuverParameters", fields))
    meta = Group("metadata", metadata(spacecraft, trajectory.model.body.name.upper()))
    return ccsds.write("OPM", remarks, [Group("segment", [meta, Group("data", data)])], xml)
