"""Write a trajectory in any format, chosen by the file name's ending."""

from functools import partial

from dynamics.errors import InputError
from mnvr.files.writing import Writer, text_writer
from mnvr.formats.oem import oem_lines
from mnvr.formats.sampling import Sampling
from mnvr.formats.spk import write_spk
from mnvr.formats.state_csv import state_csv_lines
from mnvr.formats.stk import stk_lines

TRAJECTORY_FORMATS = {
    "oem": "CCSDS OEM, KVN",
    "xml": "CCSDS OEM, XML",
    "bsp": "SPICE SPK",
    "e": "STK ephemeris",
    "csv": "CSV",
}


def trajectory_format(suffix: str) -> str:
    kind = suffix.lower().removeprefix(".")
    if kind not in TRAJECTORY_FORMATS:
        known = ", ".join(f".{name}" for name in TRAJECTORY_FORMATS)
        raise InputError(f'a trajectory is written as {known}, not as "{suffix}".')
    return kind


def trajectory_writer(suffix: str, sampling: Sampling) -> Writer:
    kind = trajectory_format(suffix)
    if kind == "bsp":
        return partial(write_spk, sampling)
    if kind in ("oem", "xml"):
        return text_writer(oem_lines(sampling, xml=kind == "xml"))
    return text_writer(stk_lines(sampling) if kind == "e" else state_csv_lines(sampling))
