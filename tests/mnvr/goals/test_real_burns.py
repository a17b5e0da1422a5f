"""Burns that were flown, designed again from the state before each and the orbit after it."""

import csv
import math

import numpy as np
import pytest

import mnvr
from dynamics.elements.mean import osculating
from mnvr.project.model import from_values
from mnvr.scenario.scenario import scenario_of

TOLERANCES = {"e": 2e-4, "i_deg": 0.05, "node_deg": 0.05, "periapsis_deg": 0.05}
# Where mnvr starts to look for each burn; and its ΔV as Estévez worked it out with GMAT.
TIANWEN = {
    "plane change": ("2021-02-15T06:00:00", "time", 127.56),
    "phasing": ("2021-02-20T10:45:00", "periapsis", 52.6),
    "deorbit": ("2021-05-14T17:00:00", "time", 21.21),
    "avoidance": ("2021-05-14T20:30:00", "time", 61.16),
    "apoapsis raise": ("2024-12-19T12:00:00", "periapsis", 9.64),
}


def tianwen(public_data, name):
    with (public_data / "flown" / "tianwen1_burn_states.csv").open(encoding="utf-8") as file:
        rows = [row[2:] for row in csv.reader(file) if row[0] == name]
    before, after = (
        from_values(
            {
                "orbit": {
                    "epoch": date,
                    "frame": "MARSIAU",
                    "position_km": state[:3],
                    "velocity_km_s": state[3:],
                },
                "spacecraft": {"mass_kg": 3000, "thrust_n": 3000, "isp_s": 312},
                "forces": {"degree": 20, "drag": {"model": "none"}},
            }
        )
        for date, *state in rows
    )
    orbit = osculating(scenario_of(after).model, 0.0, scenario_of(after).state[None])
    angles = np.degrees([orbit.inclination[0], orbit.node[0], orbit.periapsis[0]]).tolist()
    wanted = dict(zip(TOLERANCES, [orbit.e[0], *angles], strict=True)) | {"a_km": orbit.a_km[0]}
    goals = [
        {"name": key, "quantity": key, "epoch": after.orbit.epoch, "value": value}
        | {"tolerance": TOLERANCES.get(key, 2e-4 * value)}
        for key, value in wanted.items()
    ]
    date, place, _ = TIANWEN[name]
    vary = ["radial", "transverse", "normal", "time"]
    burn = {"name": name, "after": date, "at": place, "vary": vary, "attitude": "inertial"}
    if (
        name == "apoapsis raise"
    ):  # Its later state is at periapsis, where the angles are least sure.
        burn, goals = burn | {"vary": ["transverse"], "attitude": "velocity"}, goals[-1:]
    return before.edited({"goals": goals, "maneuvers": [burn]})


@pytest.mark.parametrize("name", TIANWEN)
def test_tianwen_1(public_data, name):
    plan = mnvr.plan(tianwen(public_data, name))
    assert plan.met
    assert plan.total_dv_m_s == pytest.approx(
        TIANWEN[name][2], rel=0.025 if name == "phasing" else 0.005
    )
    assert mnvr.review(plan).go == (name != "deorbit")


def test_chandrayaan_2(public_data):
    """ISRO announced 12:48 UTC, 1,155 s and 124 by 164 km. Its Horizons table shows 196 m/s."""
    table = public_data / "flown" / "chandrayaan2_horizons_190722_190903.txt"
    goal = {"quantity": "mean_a_km", "epoch": "2019-08-30T16:00", "value": 1881.4, "tolerance": 5}
    project = from_values(
        {
            "orbit": {"body": "Moon", "file": str(table), "epoch": "2019-08-30T10:00"},
            "spacecraft": {"mass_kg": 2660, "thrust_n": 440, "isp_s": 315},
            "forces": {"degree": 30},
            "goals": [{"name": "Size", **goal}],
            "maneuvers": [
                {"name": "LBN-4", "after": "2019-08-30T12:00", "vary": ["transverse", "time"]}
            ],
        }
    )
    (turning,) = mnvr.plan(project).burns
    (fixed,) = mnvr.plan(project.edited({"maneuvers.0.attitude": "inertial"})).burns
    assert turning.dv_m_s == pytest.approx(196, rel=0.02)
    assert turning.duration_s == pytest.approx(1155, rel=0.02)
    for burn in (turning, fixed):
        assert abs(burn.ignition - mnvr.Epoch.parse("2019-08-30T12:48")) < 60
    # A fixed direction loses the mean cosine over the arc, which is about 1.1 rad long.
    assert turning.dv_m_s / fixed.dv_m_s == pytest.approx(math.sin(0.55) / 0.55, abs=0.01)
