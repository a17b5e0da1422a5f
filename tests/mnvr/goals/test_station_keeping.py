"""Goals through a span, with burns on opportunities."""

import numpy as np
import pytest

import mnvr
from dynamics import geometry
from mnvr.campaign.plan import design_of
from mnvr.campaign.studies.maintenance import maintain
from mnvr.flight.elements import elements_along
from mnvr.project.model import from_values
from mnvr.scenario.reading.case import case_of
from tests.support import DAY, light


def flown_again(plan, days):
    """From the burns' own ignitions and sizes, as a spacecraft would."""
    lines = [
        {"name": b.name, "after": b.ignition, "at": "time", "dv_rtn_m_s": b.dv_rtn_m_s}
        for b in plan.burns
    ]
    return mnvr.propagate(plan.project.edited({"maneuvers": lines}), days)


def held(mapper, days, *goals, **sequence):
    span = {"start": "2027-03-10", "stop": mapper.orbit.epoch + days * DAY}
    rules = {"rules": [{"first": "2027-03-05", "every_days": 14}], "max_burns": 20}
    goals = [{"name": goal["quantity"], **span, **goal} for goal in goals]
    return mapper.edited({"goals": goals, "sequence": rules | sequence})


def history(plan, days):
    return elements_along(flown_again(plan, days)._trajectory, np.linspace(9, days, 60) * DAY)


@pytest.fixture(scope="module")
def lunar():
    changes = {"forces.degree": 25, "goals.0.stop": "2009-12-20"}
    return mnvr.plan(mnvr.example("lro-50-km").edited(changes))


def test_pairs_hold_a_low_lunar_orbit_that_would_crash(lunar):
    with pytest.raises(mnvr.ImpactError):
        mnvr.propagate(lunar.project, 95)
    states = flown_again(lunar, 95).states(np.arange(0, 95 * DAY, 30))
    altitudes_km = np.linalg.norm(states[:, :3], axis=1) - 1737.4
    assert 27 < altitudes_km.min() < 27.2
    assert 72.8 < altitudes_km.max() < 73
    assert lunar.total_dv_m_s < 3 * 10.9
    waits_s = [
        (b.ignition - mnvr.Epoch.parse("2009-10-13T03:40")) % (27.32 * DAY) for b in lunar.burns
    ]
    assert (len(waits_s), max(waits_s) < 3 * 6780) == (6, True)
    assert not [
        c for c in mnvr.review(lunar).checks if c.check == "opportunity" and c.result != "pass"
    ]


def test_maintain_gives_the_plan_of_the_goals(lunar):
    assert maintain(lunar.project).plan.burns == lunar.burns


def test_too_few_burns_are_named(lunar):
    with pytest.raises(mnvr.NoSolutionError, match=r'"Altitude".*max_burns = 2'):
        mnvr.plan(lunar.project.edited({"sequence.max_burns": 2}))


def test_the_walk_costs_what_drag_takes_less_its_band(mapper):
    draggy = mapper.edited({"forces.drag": {"model": "exponential", "mm_s_per_orbit": 0.2}})
    start_km = case_of(draggy).ground_track.wanted_km
    plan = mnvr.plan(held(draggy, 90, {"quantity": "walk_km", "value": start_km, "tolerance": 10}))
    errors_km = case_of(draggy).ground_track.error_km(history(plan, 90).mean)
    assert 9 < np.abs(errors_km).max() <= 10
    assert all(burn.dv_rtn_m_s[1] >= 0.02 for burn in plan.burns)
    # The walk falls by about 300 km for each m/s, and may end at its band's edge.
    left_km = case_of(draggy).ground_track.error_km(
        history(
            mnvr.plan(
                draggy.edited(
                    {"maneuvers": [{"name": "Nil", "after": "2027-03-02", "dv_rtn_m_s": [0, 0, 0]}]}
                )
            ),
            90,
        ).mean
    )
    assert plan.total_dv_m_s == pytest.approx((left_km[-1] - 10) / 300, rel=0.15)


@pytest.mark.parametrize(
    ("drag", "total_m_s"), [({}, 1.10), ({"mm_s_per_orbit": 0.127}, 0.24)], ids=["seasonal", "low"]
)
def test_mro_s_trims_of_2007_lie_between_two_drags(drag, total_m_s):
    """It flew 0.684 m/s in these months. Weekly dates let a trim wait until the last moment."""
    mean = {"a_km": 3657.45, "e": 0.0088347, "i_deg": 92.649, "periapsis_deg": 270.368}
    walk = {"name": "Walk", "quantity": "walk_km", "value": 32.5, "tolerance": 10}
    values = {
        "orbit": {"epoch": "2007-05-22", "mean": mean | {"node_lmst": "15:00"}},
        "forces": {"degree": 20, "drag": drag},
        "goals": [walk | {"start": "2007-05-24", "stop": "2007-10-31"}],
        "sequence": {"max_burns": 25, "rules": [{"first": "2007-05-23", "every_days": 7}]},
    }
    assert mnvr.plan(from_values(values)).total_dv_m_s == pytest.approx(total_m_s, abs=0.01)


def test_the_walk_and_a_relay_target_are_served_together(mapper):
    draggy = mapper.edited({"forces.drag": {"model": "exponential", "mm_s_per_orbit": 0.2}})
    start_km = case_of(draggy).ground_track.wanted_km
    project = held(draggy, 90, {"quantity": "walk_km", "value": start_km, "tolerance": 200})
    plan = mnvr.plan(
        project.edited({"targets": [{"name": "EDL", "epoch": "2027-05-28", "latitude_deg": 40}]})
    )
    assert (plan.met, abs(plan.targets[0].phasing_error_s) < 0.02) == (True, True)
    assert np.abs(case_of(draggy).ground_track.error_km(history(plan, 90).mean)).max() <= 200
    assert plan.total_dv_m_s < 1.0


def test_a_frozen_orbit_is_reached_and_held(mapper):
    goals = [
        {"quantity": "mean_e", "value": 0.0075, "tolerance": 0.0015},
        {"quantity": "mean_periapsis_deg", "value": 270, "tolerance": 10},
    ]
    plan = mnvr.plan(held(mapper, 80, *goals, pairs=True))
    mean = history(plan, 80).mean
    assert np.abs(mean.e - 0.0075).max() <= 0.0015
    assert np.abs(np.degrees(mean.periapsis) - 270).max() <= 10
    # Moving the eccentricity by 0.004 takes half the orbital speed times that.
    assert 0.003 * 1700 < plan.total_dv_m_s < 0.006 * 1700


def test_a_band_of_local_time_is_held_by_an_early_plane_change(mapper):
    drifting = mapper.edited({"orbit.mean.i_deg": 93.0})
    plan = mnvr.plan(held(drifting, 150, {"quantity": "node_lmst_h", "min": 14.9, "max": 15.1}))
    assert 15.09 < history(plan, 150).node_lmst_h.max() <= 15.1
    first = plan.burns[0]
    assert first.ignition < mnvr.Epoch.parse("2027-03-06")
    assert abs(first.dv_rtn_m_s[2]) > 0.85 * plan.total_dv_m_s


def hidden(plan, burn):
    t_s = burn.ignition - plan.project.orbit.epoch + np.linspace(0, burn.duration_s, 5)
    path = design_of(plan).trajectory(t_s[-1] + 1)
    return any(geometry.hidden_by(path, body, t_s).max() > 0 for body in ("Earth", "Sun"))


@pytest.mark.parametrize("example", ["msl-2012", "insight", "behind-mars"])
def test_burns_and_cleanups_wait_for_the_earth_and_the_sun(example):
    dark = 0
    for anomaly_deg in (0, 120, 240):
        project = light(example, 4)
        if example == "behind-mars":  # At 15:00 its apsides are always lit.
            project = project.edited(
                {"orbit.mean.periapsis_deg": anomaly_deg, "orbit.mean.e": 0.005}
            )
        elif project.orbit.mean:
            project = project.edited({"orbit.mean.mean_anomaly_deg": anomaly_deg})
        free = mnvr.plan(project)
        dark += sum(hidden(free, burn) for burn in (*free.burns, *free.reserved))
        plan = mnvr.plan(project.edited({"sequence.require": ["earth view", "sunlight"]}))
        assert plan.met
        assert not any(hidden(plan, burn) for burn in (*plan.burns, *plan.reserved))
    assert dark


def test_a_fixed_ignition_in_the_dark_fails_its_review(mapper):
    results = set()
    for hour in (1.0, 1.4, 1.8, 2.2, 2.6):
        burn = {
            "name": "B",
            "after": mapper.orbit.epoch + 3600 * hour,
            "at": "time",
            "dv_rtn_m_s": [0, 1, 0],
        }
        plan = mnvr.plan(mapper.edited({"maneuvers": [burn], "sequence.require": ["sunlight"]}))
        results |= {c.result for c in mnvr.review(plan).checks if c.check == "eclipse"}
    assert results == {"pass", "fail"}
