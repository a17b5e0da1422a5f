"""The least ΔV for goals, against closed forms and against an integrator written apart."""

import math

import numpy as np
import pytest

import mnvr
from mnvr.project.model import from_values
from mnvr.scenario.reading.case import case_of
from tests.random_goals import ATTITUDES, judged, random_project
from tests.support import DAY, write_oem

GM = 42828.3758
FREE = ["radial", "transverse", "normal"]


def two_bodies(goals, *maneuvers, **mean):
    mean = {"a_km": 8000, "e": 0.2, "i_deg": 30, "node_deg": 60, "periapsis_deg": 60} | mean
    forces = {"degree": 0, "third_bodies": [], "solar_pressure": False, "drag": {"model": "none"}}
    later = {"epoch": "2027-02-20" if mean["e"] > 0.9 else "2027-01-03"}
    return from_values(
        {
            "orbit": {"epoch": "2027-01-01", "mean": mean | {"mean_anomaly_deg": 90}},
            "spacecraft": {"thrust_n": 1e7},
            "forces": forces,
            "goals": [{"name": goal["quantity"], **later, **goal} for goal in goals],
            "maneuvers": [
                {"name": f"Burn {n}", "after": "2027-01-01", "attitude": "inertial", "vary": FREE}
                | own
                for n, own in enumerate(maneuvers, 1)
            ],
        }
    )


def aim(quantity, value, tolerance=1e-4, **more):
    return {"quantity": quantity, "value": value, "tolerance": tolerance, **more}


def speed_m_s(radius_km, a_km):
    return 1e3 * math.sqrt(GM * (2 / radius_km - 1 / a_km))


@pytest.mark.parametrize(
    ("at", "goals", "dv_m_s"),
    [
        ("apoapsis", [aim("a_km", 8100)], 17.412),
        ("periapsis", [aim("a_km", 8100)], 11.638),
        ("apoapsis", [aim("e", 0.4)], 253.10),
        ("periapsis", [aim("e", 0.4)], 227.05),
        ("periapsis", [aim("a_km", 8100), aim("e", 0.4)], 1004.9),
    ],
)
def test_one_impulse_for_the_size_and_the_shape(at, goals, dv_m_s):
    assert mnvr.plan(two_bodies(goals, {"at": at})).total_dv_m_s == pytest.approx(dv_m_s, rel=1e-4)


@pytest.mark.parametrize(("at", "gmat_m_s"), [("apoapsis", 38.59), ("periapsis", 39.98)])
def test_turning_the_apsides_costs_no_more_than_gmat_spends(at, gmat_m_s):
    plan = mnvr.plan(two_bodies([aim("periapsis_deg", 65)], {"at": at}))
    assert plan.goals[0].achieved == pytest.approx(65, abs=1e-4)
    assert 0.98 * gmat_m_s < plan.total_dv_m_s <= gmat_m_s


@pytest.mark.parametrize(("at", "gmat_m_s"), [("apoapsis", 99.47), ("periapsis", 147.87)])
def test_turning_the_node(at, gmat_m_s):
    """The new plane holds the place and the new node, and the burn takes out what lies across it.

    GMAT's answers are under that least, so they stop short of 65°: by under 0.1°.
    """
    u, tilt = math.radians(60), math.radians(30)
    place = np.array([math.cos(u), math.sin(u) * math.cos(tilt), math.sin(u) * math.sin(tilt)])
    along = np.array([-math.sin(u), math.cos(u) * math.cos(tilt), math.cos(u) * math.sin(tilt)])
    pole = np.cross([math.cos(math.radians(5)), math.sin(math.radians(5)), 0], place)
    least_m_s = speed_m_s(9600 if at == "apoapsis" else 6400, 8000) * abs(along @ pole)
    exact = mnvr.plan(two_bodies([aim("node_deg", 65)], {"at": at}))
    assert exact.total_dv_m_s == pytest.approx(least_m_s / np.linalg.norm(pole), rel=1e-5)
    near = {"quantity": "node_deg", "min": 64.9, "max": 65.1, "odds": 0.5}
    assert mnvr.plan(two_bodies([near], {"at": at})).total_dv_m_s < gmat_m_s


def test_two_burns_with_everything_free_find_hohmann_s_transfer():
    goals = [aim("radius_km", 12000, 0.1, at=apsis) for apsis in ("periapsis", "apoapsis")]
    free = {"at": "time", "vary": [*FREE, "time"]}
    first, second = free | {"after": "2027-01-01T04:00"}, free | {"after": "2027-01-01T16:00"}
    plan = mnvr.plan(two_bodies(goals, first, second, e=0.0))
    wanted = speed_m_s(8000, 10000) - speed_m_s(8000, 8000)
    wanted += speed_m_s(12000, 12000) - speed_m_s(12000, 10000)
    assert plan.total_dv_m_s == pytest.approx(wanted, rel=2e-3)


def test_a_free_time_finds_the_periapsis_of_an_orbit_of_e_0_98():
    burn = {"after": "2027-01-20", "at": "time", "vary": ["transverse", "time"]}
    plan = mnvr.plan(two_bodies([aim("mean_a_km", 150_000, 10)], burn, a_km=200_000, e=0.98))
    assert plan.total_dv_m_s == pytest.approx(
        speed_m_s(4000, 200_000) - speed_m_s(4000, 150_000), rel=1e-3
    )


@pytest.mark.parametrize("seed", range(12, 24))
def test_random_goals_hold_when_their_export_is_flown_apart(seed, tmp_path):
    """The seeds take in every family of orbit with every attitude."""
    project, known_m_s = random_project(seed)
    plan = mnvr.plan(project)
    flight, beyond = judged(plan, tmp_path)
    assert max(beyond) <= 0
    assert plan.total_dv_m_s <= 1.01 * known_m_s
    assert set(flight.frames) <= {["RTN", "TNW", "EME2000"][seed % 3]}


@pytest.mark.parametrize("attitude", ATTITUDES)
def test_half_an_hour_of_burning_is_exported_and_read_back_in_its_attitude(
    mapper, attitude, tmp_path
):
    changes = {"orbit.mean.a_km": 20_000, "orbit.mean.e": 0.8, "spacecraft.thrust_n": 220}
    changes |= {"forces.solar_pressure": False, "forces.drag.model": "none"}
    changes["goals"] = [{"name": "Size", "epoch": "2027-03-04", **aim("a_km", 9000, 0.5)}]
    changes["maneuvers"] = [{"name": "Capture", "after": "2027-03-01T06:00", "attitude": attitude}]
    plan = mnvr.plan(mapper.edited(changes))
    assert (plan.burns[0].attitude, plan.burns[0].duration_s > 1500) == (attitude, True)
    flight, beyond = judged(plan, tmp_path)
    assert beyond[0] < -0.49
    read = plan.project.edited({"orbit": {"file": str(tmp_path / "plan.opm")}, "maneuvers": None})
    assert mnvr.propagate(read, 3).states(2 * DAY)[0, :3] == pytest.approx(
        flight.state(2 * DAY)[:3], abs=0.02
    )
    # GMAT's thrust history is in EME2000, whatever the attitude.
    rows = np.array(
        [
            line.split()
            for line in (tmp_path / "plan.thf").read_text().splitlines()
            if line[0].isdigit()
        ],
        float,
    )
    first, last = rows[[0, -1], 1:4] / 220
    assert (first @ last > 1 - 1e-9) == (attitude == "inertial")


@pytest.mark.parametrize("attitude", ATTITUDES)
def test_a_burn_is_undone_by_propagating_backwards(mapper, attitude):
    burn = {"name": "B", "after": "2027-03-01T01:00", "at": "time", "dv_rtn_m_s": [20, 90, 30]}
    project = mapper.edited(
        {"maneuvers": [burn | {"attitude": attitude}], "forces.drag.model": "none"}
    )
    flown = mnvr.propagate(project, 0.25)
    (state,), (mass_kg,) = flown.states(DAY / 4), flown.masses_kg(DAY / 4)
    orbit = {"epoch": flown.epoch + DAY / 4, "position_km": state[:3], "velocity_km_s": state[3:]}
    back = mnvr.propagate(project.edited({"orbit": orbit, "spacecraft.mass_kg": mass_kg}), -0.25)
    assert back.states(-DAY / 4) == pytest.approx(flown.states(0), abs=2e-3)


def test_a_burn_of_a_few_millimetres_a_second(mapper):
    period_s = float(case_of(mapper).orbiter.mean.period_s)
    changes = {
        "goals": [
            {"name": "P", "epoch": "2027-03-02", **aim("mean_period_s", period_s + 0.02, 0.001)}
        ]
    }
    changes |= {
        "forces.drag.model": "none",
        "maneuvers": [{"name": "Trim", "after": "2027-03-01T06:00"}],
    }
    assert mnvr.plan(mapper.edited(changes)).total_dv_m_s == pytest.approx(
        0.02 * 3400 / 3 / period_s, rel=0.1
    )


def test_hiding_behind_mars_takes_the_cheaper_way_round():
    project = mnvr.example("behind-mars").edited({"forces.degree": 6})
    plan = mnvr.plan(project)
    (burn,) = plan.burns
    line = {"name": "B", "after": burn.ignition, "at": "time"}
    goal, (ra, dec) = project.goals[0], np.radians(project.goals[0].towards)
    way = np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])

    def widest_miss_km(dv_m_s):
        given = project.edited({"maneuvers": [line | {"dv_rtn_m_s": [0, dv_m_s, 0]}]})
        t_s = np.linspace(goal.start - project.orbit.epoch, goal.stop - project.orbit.epoch, 21)
        r = mnvr.propagate(given, 117).states(t_s)[:, :3]
        return np.where(r @ way < 0, np.linalg.norm(np.cross(r, way), axis=1), np.inf).max()

    assert 3376 < widest_miss_km(burn.dv_rtn_m_s[1]) < 3397
    assert all(widest_miss_km(share * burn.dv_m_s) > 3397 for share in np.linspace(-0.95, 0.9, 8))


def test_the_relay_stands_high_over_the_south_pole():
    plan = mnvr.plan(mnvr.example("south-pole").edited({"forces.degree": 6}))
    assert plan.goals[0].achieved == pytest.approx(30, abs=0.02)
    assert (plan.met, plan.total_dv_m_s < 0.5) == (True, True)


def test_the_range_to_a_neighbour(mapper, tmp_path):
    t_s = np.arange(0, 4 * DAY, 60)
    twin = mnvr.propagate(mapper.edited({"orbit.mean.mean_anomaly_deg": 0.2}), 4)
    write_oem(tmp_path / "twin.oem", twin.epoch, t_s, twin.states(t_s))
    goal = {"name": "Apart", "quantity": "range_km", "neighbour": "Twin", "min": 100}
    project = mapper.edited(
        {
            "neighbours": [{"name": "Twin", "file": str(tmp_path / "twin.oem")}],
            "goals": [goal | {"start": "2027-03-03", "stop": "2027-03-04"}],
            "maneuvers": [{"name": "Leave", "after": "2027-03-02", "at": "time"}],
        }
    )
    (burn,) = mnvr.plan(project).burns
    flown = mnvr.propagate(project.edited({"maneuvers.0.dv_rtn_m_s": burn.dv_rtn_m_s}), 4)
    t_s = np.arange(2 * DAY, 3 * DAY, 10)
    assert np.linalg.norm(
        (flown.states(t_s) - twin.states(t_s))[:, :3], axis=1
    ).min() == pytest.approx(100, abs=0.1)
    assert burn.dv_rtn_m_s[1] > 0  # It is behind already.
    with pytest.raises(mnvr.InputError, match=r"twin\.oem runs from"):
        mnvr.plan(project.edited({"goals.0.stop": "2027-03-09"}))


def test_the_sun_s_angle_from_the_plane(mapper):
    goal = {"name": "Beta", "quantity": "beta_deg", "epoch": "2027-04-20"}
    left = mnvr.plan(mapper.edited({"goals": [goal | {"min": -90}]})).goals[0].achieved
    burn = {"name": "Turn", "after": "2027-03-02", "at": "ascending node", "vary": ["normal"]}
    plan = mnvr.plan(
        mapper.edited({"goals": [goal | aim("beta_deg", left + 1, 0.01)], "maneuvers": [burn]})
    )
    line = mnvr.propagate(
        plan.project.edited({"maneuvers.0.dv_rtn_m_s": plan.burns[0].dv_rtn_m_s}), 50
    )
    (state,), (sun,) = (
        line.states(50 * DAY),
        case_of(mapper).orbiter.model.position_of("Sun", 50 * DAY),
    )
    pole = np.cross(state[:3], state[3:])
    assert math.degrees(
        math.asin(pole @ sun / np.linalg.norm(pole) / np.linalg.norm(sun))
    ) == pytest.approx(left + 1, abs=0.001)


def test_a_relay_target_and_a_goal_share_their_burns(lowering):
    target = {"name": "EDL", "epoch": "2027-04-10", "latitude_deg": 10}
    alone = mnvr.plan(lowering)
    both = lowering.edited(
        {"targets": [target], "maneuvers.1": {"name": "Phase", "after": "2027-03-14"}}
    )
    plan = mnvr.plan(both)
    assert abs(plan.targets[0].phasing_error_s) < 0.02
    assert plan.goals[0].achieved == pytest.approx(240, abs=0.001)
    # Half an orbit in 27 days takes 1.6 m/s.
    assert alone.total_dv_m_s * 0.9 < plan.total_dv_m_s < alone.total_dv_m_s + 1.7
    assert mnvr.timing_budget(plan).targets[0].odds > 0.9


def test_a_burn_can_save_an_orbit_that_would_not_last_a_revolution(mapper):
    state = {"epoch": "2027-03-01", "position_km": [9000, 0, 0], "velocity_km_s": [0.2, 1.55, 0]}
    goal = {
        "name": "Clear",
        "quantity": "radius_km",
        "epoch": "2027-03-01T01:00",
        "at": "periapsis",
    }
    burn = {"name": "Raise", "after": "2027-03-01", "at": "apoapsis"}
    plan = mnvr.plan(
        mapper.edited({"orbit": state, "goals": [goal | {"min": 3700}], "maneuvers": [burn]})
    )
    assert plan.goals[0].achieved == pytest.approx(3700, abs=0.2)
