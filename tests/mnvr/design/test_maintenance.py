import numpy as np
import pytest

from dynamics.arrays import wrap
from dynamics.bodies.frames import latitude_longitude
from dynamics.integration import events
from dynamics.quantities import walk_west_km
from mnvr.campaign.kept_plans import Record
from mnvr.campaign.plan import design_of
from mnvr.campaign.studies.maintenance import maintain
from mnvr.flight.geometry.ground_track import walk_gains_km
from mnvr.flight.mean_period import rate_gains
from mnvr.scenario.scenario import scenario_of
from tests.support import DAY, light

ALONE = {"targets": None, "upkeep": None}


@pytest.mark.parametrize("orbits", [211, 66])
def test_the_walk_equals_the_nodes_own_longitudes(orbits):
    scenario = scenario_of(light("msl", 95).edited({"forces.drag.model": "none"}))
    path = scenario.coast(40 * DAY)
    longitudes = latitude_longitude(path.fixed_positions(events.nodes(path, True, 0, 40 * DAY)))[1]
    measured_km = 3396.19 * wrap(longitudes[:-orbits] - longitudes[orbits:]).mean()
    assert walk_west_km(scenario.model, scenario.mean, orbits) == pytest.approx(
        measured_km, abs=0.5
    )


def test_mros_walk_and_what_moves_it():
    scenario = scenario_of(light("msl", 95))
    assert 22.5 < walk_west_km(scenario.model, scenario.mean, 211) < 42.5
    gain_km = walk_gains_km(
        scenario.model, scenario.mean, rate_gains(scenario.model.gravity, scenario.mean), 211
    )[0]
    assert -20 / gain_km == pytest.approx(0.07, rel=0.1)


def test_otms_hold_the_band_and_pull_the_orbit_back_to_frozen():
    result = maintain(
        light("msl", 20).edited(ALONE | {"orbit.mean.periapsis_deg": 272, "upkeep.every_days": 14}),
        200,
    )
    assert np.abs(result.walk_error_km).max() <= 10.2
    assert 6 < len(result.plan.burns) < 15
    assert all(0.02 <= burn.dv_rtn_m_s[1] < 0.1 for burn in result.plan.burns)
    off = np.abs(result.history.mean.e * np.exp(1j * result.history.mean.periapsis) - result.frozen)
    assert off[-1] < off[0] / 2


def test_too_much_drag_for_the_band_is_reported():
    result = maintain(light("msl").edited(ALONE | {"forces.drag.mm_s_per_orbit": 0.6}), 90)
    assert "outside its band" in result.plan.notes[-1]


def test_drift_return_and_stop():
    project = light("msl").edited(
        {
            "targets.0.node_lmst": "14:40",
            "upkeep.return_days": 112,
            "sequence.prograde_only": False,
        }
    )
    result = maintain(project, 400)
    names, history = [burn.name for burn in result.plan.burns], result.history
    assert [name for name in names if name.startswith("OCM")] == ["OCM1", "OCM2", "OCM3"]
    assert result.plan.on_time
    assert result.plan.targets[0].node_lmst_met
    stopped = history.t_s > result.plan.burns[names.index("OCM3")].ignition - history.epoch
    assert history.node_lmst_h[stopped] == pytest.approx(14 + 58 / 60, abs=0.5 / 60)
    assert np.abs(result.walk_error_km[stopped]).max() < 40


@pytest.mark.parametrize(("i_deg", "leaves"), [(92.65, False), (92.85, True), (74.0, False)])
def test_a_sun_synchronous_node_that_leaves_its_band_is_reported(i_deg, leaves):
    result = maintain(light("msl").edited(ALONE | {"orbit.mean.i_deg": i_deg}), 200)
    assert any("local time" in note for note in result.plan.notes) == leaves


def test_an_orbit_unlike_mros_holds_its_own_walk():
    project = light("msl").edited(ALONE | {"orbit.mean.a_km": 3796, "orbit.mean.i_deg": 74})
    plan = maintain(project, 120).plan
    assert plan.total_dv_m_s < 0.1
    assert "the orbit's own" in plan.notes[0]


RETURNING = {"targets": None, "upkeep": {"node_lmst": "15:10", "return_days": 112, "band_km": 40}}


def plane_changes(plan):
    return [burn for burn in plan.burns if burn.name.startswith("OCM") and not burn.flown]


@pytest.mark.parametrize("days", [20, 70, 130])
def test_a_flown_ocm2_is_remembered(days):
    project = light("msl", 4).edited(RETURNING)
    first = maintain(project, 200).plan
    delivered, t_s = Record.of(first).delivered_in(project), days * DAY
    state = design_of(first).trajectory(t_s).state(t_s)
    orbit = {
        "epoch": project.orbit.epoch + t_s,
        "position_km": state[:3],
        "velocity_km_s": state[3:],
    }
    to_come = [burn for burn in plane_changes(first) if burn.ignition > orbit["epoch"]]
    again = plane_changes(maintain(delivered.edited({"orbit": orbit}), 200 - days).plan)
    assert [burn.id for burn in again] == [burn.id for burn in to_come]
    assert [b.dv_m_s for b in again] == pytest.approx([b.dv_m_s for b in to_come], rel=0.01)


def test_maintenance_keeps_the_rules():
    start = light("msl").orbit.epoch + 30 * DAY
    blackout = {"start": start, "stop": start + 40 * DAY}
    rules = {
        "blackouts": [blackout],
        "min_spacing_days": 20,
        "max_dv_m_s": 2,
        "earliest": start - 20 * DAY,
    }
    project = light("msl", 4).edited(
        RETURNING
        | {
            "sequence": rules,
            "upkeep.every_days": 7,
            "upkeep.band_km": 5,
            "upkeep.return_days": 224,
            "upkeep.node_lmst": "14:50",
        }
    )
    burns = maintain(project, 400).plan.burns
    assert "OCM2 part 2" in [burn.name for burn in burns]
    assert burns[0].ignition > rules["earliest"]
    assert not any(blackout["start"] < burn.ignition < blackout["stop"] for burn in burns)
    assert all(0.02 <= burn.dv_m_s < 2.0001 for burn in burns)
    assert np.diff([burn.ignition.tdb_s for burn in burns]).min() > 19.9 * DAY
