import math

import numpy as np
import pytest
from scipy.optimize import brentq, linprog

import mnvr
from dynamics.arrays import wrap
from dynamics.bodies.frames import IAU2009
from mnvr.campaign.plan import design_of
from mnvr.campaign.studies.element_history import element_history
from mnvr.design.phasing import branches
from mnvr.design.phasing.branches import Phasing, best_row, cheapest, totals
from mnvr.flight.elements import mean_at
from mnvr.flight.maneuver import maneuver_at
from mnvr.flight.mean_period import period_change
from mnvr.flight.placement import centre_of, place_of
from mnvr.project.loading import loads
from mnvr.scenario.scenario import scenario_of
from mnvr.targeting import corrector
from tests.support import DAY, light


def crossing_error_s(project, plan_folder, target):
    """Propagates the exported OPM, and finds the crossing without the product's own search."""
    flown = mnvr.propagate(
        project.edited({"orbit": {"file": str(plan_folder / "plan.opm")}, "maneuvers": None}), 121
    )
    t_s = target.epoch - flown.epoch

    def sine(t):
        r = flown.states(t)[0, :3]
        return IAU2009.to_fixed(flown.epoch, t)[0, 2] @ r / np.linalg.norm(r) - math.sin(
            math.radians(target.latitude_deg)
        )

    assert sine(t_s - 100) < 0 < sine(t_s + 100)
    return t_s - brentq(sine, t_s - 100, t_s + 100)


def test_the_two_relay_problem(two_relays, tmp_path):
    plan = mnvr.solve(two_relays)
    mnvr.export(plan, tmp_path)
    for target, arrival in zip(two_relays.targets, plan.targets, strict=True):
        assert abs(arrival.phasing_error_s) < 0.1
        assert (
            abs(crossing_error_s(two_relays.edited({"forces.accuracy_m": 0.05}), tmp_path, target))
            < 0.1
        )
    for burn, guess, anomaly in zip(plan.burns, plan.estimate.burns, (0, math.pi), strict=True):
        assert guess.dv_rtn_m_s[1] == pytest.approx(burn.dv_rtn_m_s[1], rel=0.03, abs=0.01)
        centre_s = burn.ignition - two_relays.orbit.epoch + burn.duration_s / 2
        assert (
            abs(
                wrap(
                    mean_at(
                        design_of(plan).propagated().trajectory, centre_s - burn.duration_s
                    ).mean_anomaly
                    - anomaly
                )
            )
            < 0.02
        )
    for burn, maneuver in zip(plan.burns, two_relays.maneuvers, strict=True):
        assert 0 < burn.ignition - maneuver.after + burn.duration_s / 2 < 6740
    labels = {branch.label for branch in plan.branches}
    assert {"closer-closer", "closer-farther", "farther-closer", "farther-farther"} <= labels


@pytest.mark.parametrize("seed", range(6))
def test_the_estimate_is_within_3_percent_at_any_phase(quick, seed):
    shifts_s = np.random.default_rng(seed).uniform(-3400, 3400, 2)
    plan = mnvr.solve(
        quick.edited(
            {f"targets.{i}.epoch": t.epoch + shifts_s[i] for i, t in enumerate(quick.targets)}
        )
    )
    assert max(abs(target.phasing_error_s) for target in plan.targets) < 0.1
    for burn, guess in zip(plan.burns, plan.estimate.burns, strict=True):
        assert guess.dv_rtn_m_s[1] == pytest.approx(burn.dv_rtn_m_s[1], rel=0.03, abs=0.01)


def test_the_worst_totals_over_all_phases():
    period_s, phases = 6732.6, np.linspace(-0.5, 0.5, 121)
    delay_s = 5.9 * np.array([[91, 35], [112, 56]]) * DAY / period_s
    problem = Phasing(
        delay_s,
        period_s * np.stack(np.meshgrid(phases, phases), -1).reshape(-1, 2),
        np.full(2, period_s),
    )
    named = totals(problem.burns_for(problem.paper_counts()))
    worst = (
        named[:, 0].max(),
        named.min(axis=1).max(),
        totals(cheapest(problem)[1]).min(axis=1).max(),
    )
    assert worst == pytest.approx((11.1, 4.8, 2.12), rel=0.03)


@pytest.mark.parametrize("seed", range(12))
def test_the_search_equals_brute_force(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    burn_days, event_days = (
        np.sort(rng.uniform(0, 80, rng.integers(2, 5))),
        np.sort(rng.uniform(90, 130, 2)),
    )
    problem = Phasing(
        75.7 * (event_days[:, None] - burn_days), rng.uniform(-3366, 3366, 2), np.full(2, 6732.0)
    )
    both = np.hstack([problem.delay_s, -problem.delay_s])
    brute = min(
        linprog(
            np.ones(both.shape[1]),
            A_eq=both,
            b_eq=problem.phasing_s + 6732 * np.array([n, n + more]),
        ).fun
        for n in range(-12, 13)
        for more in range(-3, 4)
    )
    assert totals(cheapest(problem)[1]).min() == pytest.approx(brute, rel=1e-6)
    monkeypatch.setattr(branches, "_MOST_TRIALS", 0)
    assert totals(cheapest(problem)[1]).min() == pytest.approx(brute, rel=1e-3)


def test_a_tie_goes_to_the_smaller_last_burn():
    assert best_row(np.array([[0.2, 1.8], [1.8, 0.2], [2.5, 0.0]])) == 1


def test_one_osm_and_the_sign_of_the_phasing_error(quick):
    single = quick.edited({"targets.1": None, "maneuvers.1": None})
    crossing = (
        single.targets[0].epoch
        - mnvr.solve(single, refine=False).targets[0].initial_phasing_error_s
    )
    plan = mnvr.solve(single.edited({"targets.0.epoch": crossing + 600}))
    assert plan.targets[0].initial_phasing_error_s == pytest.approx(600, abs=0.01)
    assert plan.burns[0].dv_rtn_m_s[1] == pytest.approx(600 / (5.9 * 91 * DAY / 6733), rel=0.03)


def test_three_targets_with_a_spare_burn_and_a_given_one(quick):
    project = quick.edited(
        {
            "targets.2": {
                "name": "Third",
                "epoch": "2016-11-20T03:00",
                "latitude_deg": "40 S",
                "direction": "descending",
                "latitude_kind": "planetodetic",
            },
            "maneuvers.2": {
                "name": "Trim",
                "after": "2016-07-20",
                "at": "apoapsis",
                "dv_rtn_m_s": [0.0, 0.1, 0.0],
            },
            "maneuvers.3": {"name": "Late", "after": "2016-10-26", "at": "time"},
            "maneuvers.4": {"name": "Spare", "after": "2016-08-10", "at": "descending node"},
        }
    )
    plan = mnvr.solve(project)
    assert [burn.name for burn in plan.burns] == ["APSM", "Trim", "Spare", "RPSM", "Late"]
    assert plan.burns[1].dv_rtn_m_s == (0.0, 0.1, 0.0)
    assert sum(burn.dv_m_s > 0 for burn in plan.burns) == 4
    path = design_of(plan).propagated().trajectory
    t_s = project.targets[2].epoch - project.orbit.epoch
    now, later = np.degrees(path.model.body.planetodetic(path.fixed_positions([t_s, t_s + 1]))[0])
    assert now == pytest.approx(-40, abs=0.005)
    assert later < now


@pytest.mark.parametrize(
    ("body", "mean", "forces"),
    [
        ("Mars", "a_km = 3793.4\ne = 0.009\ni_deg = 93.1\nperiapsis_deg = 270", "degree = 30"),
        ("Mars", "a_km = 3790\ni_deg = 74", "degree = 12"),
        ("Mars", "a_km = 6560\ne = 0.457\ni_deg = 75\nperiapsis_deg = 40", "degree = 12"),
        ("Moon", "a_km = 1860\ne = 0.03\ni_deg = 88\nperiapsis_deg = 270", "degree = 20"),
    ],
    ids=["Odyssey", "circular at 74", "eccentric", "lunar"],
)
def test_orbits_unlike_mros(quick, body, mean, forces):
    project = loads(
        f'[orbit]\nbody = "{body}"\nepoch = "2016-06-22"\n[orbit.mean]\n{mean}\n[forces]\n{forces}'
    )
    plan = mnvr.solve(project.edited({"targets": quick.targets, "maneuvers": quick.maneuvers}))
    assert max(abs(target.phasing_error_s) for target in plan.targets) < 0.1
    assert plan.total_dv_m_s == pytest.approx(plan.estimate.total_dv_m_s, rel=0.1)


def test_a_branch_can_be_chosen(quick, quick_plan):
    other = quick_plan.branches[1]
    plan = mnvr.solve(quick.edited({"design.orbit_counts": other.orbit_counts}))
    assert [burn.dv_rtn_m_s[1] for burn in plan.burns] == pytest.approx(
        other.transverse_m_s, rel=0.03, abs=0.01
    )


def test_the_burn_that_sets_a_mean_period(quick):
    project = quick.edited(
        {
            "forces.degree": 95,
            "forces.drag.model": "none",
            "maneuvers": [{"name": "Set", "after": "2016-06-23", "mean_period_s": 6730.0}],
        }
    )
    assert element_history(project, 3, DAY).mean.period_s[-2:] == pytest.approx(6730.0, abs=0.02)


def test_an_apsm_before_a_burn_that_sets_the_period(quick):
    plan = mnvr.solve(quick.edited({"targets.1": None, "maneuvers.1.mean_period_s": 6712.0}))
    assert abs(plan.targets[0].phasing_error_s) < 0.1
    assert plan.estimate.burns[0].dv_m_s == pytest.approx(plan.burns[0].dv_m_s, rel=0.03, abs=0.01)


def test_a_plane_change_moves_the_node_as_published():
    project = light("msl").edited(
        {
            "orbit.epoch": "2015-07-28",
            "orbit.mean.node_lmst": "15:00",
            "forces.degree": 20,
            "forces.drag.model": "none",
            "maneuvers": [
                {
                    "name": "OCM1",
                    "after": "2015-07-29T14:00",
                    "at": "ascending node",
                    "dv_rtn_m_s": [0, 0, -5.5],
                }
            ],
        }
    )
    assert element_history(project, 428, 428 * DAY).node_lmst_h == pytest.approx(
        [15, 14.5], abs=3 / 60
    )


@pytest.mark.parametrize(
    "burns",
    [
        [{"at": "ascending node"}],
        [{"at": "descending node", "solve_for": "local time"}, {"after": "2012-05-02"}],
    ],
)
def test_latitude_and_local_time_are_solved_jointly(burns):
    maneuvers = [{"name": f"B{n}", "after": "2012-02-01", **burn} for n, burn in enumerate(burns)]
    plan = mnvr.solve(
        light("msl", 95).edited({"maneuvers": maneuvers, "targets.0.node_lmst": "14:30"})
    )
    assert abs(plan.targets[0].phasing_error_s) < 0.1
    assert plan.targets[0].node_lmst_h == pytest.approx(14.5, abs=1 / 3600)
    assert abs(plan.burns[0].dv_rtn_m_s[2]) == pytest.approx(5.5 * 427 / 187 * 28 / 30, rel=0.1)


@pytest.mark.parametrize(
    ("wanted", "steered"), [("15:05", False), ("14:55", True), ("15:10", True)]
)
def test_the_local_time_tolerance_is_asymmetric(wanted, steered):
    burn = {"name": "OCM1", "after": "2012-02-01", "at": "ascending node"}
    plan = mnvr.solve(
        light("msl", 95).edited({"maneuvers": [burn], "targets.0.node_lmst": wanted}), refine=False
    )
    assert (plan.burns[0].dv_rtn_m_s[2] != 0) == steered


@pytest.mark.parametrize(
    ("dv_m_s", "days", "published_s", "tolerance"),
    [
        (0.02, 11.6, 17.6, 0.02),
        (0.02, 4.6, 7.0, 0.02),
        (0.15, 187, 36.5 * 60, 0.05),
        (0.1265, 24, 236, 0.05),
    ],
)
def test_the_msl_papers_burns(dv_m_s, days, published_s, tolerance):
    mean = scenario_of(light("msl")).mean
    change = period_change(mean, "average", days, {"dv_m_s": dv_m_s})
    assert change.delay_s == pytest.approx(published_s, rel=tolerance)
    for key, value in vars(change).items():
        assert period_change(mean, "average", days, {key: value}).dv_m_s == pytest.approx(dv_m_s)


def test_a_solver_that_does_not_converge_says_so(quick, monkeypatch):
    monkeypatch.setattr(corrector, "_MOST_STEPS", 0)
    with pytest.raises(mnvr.NoSolutionError, match="did not converge"):
        mnvr.solve(quick)


@pytest.mark.parametrize("name", ["insight", "lro"])
def test_the_estimate_and_the_flight_place_a_burn_alike(name):
    scenario = scenario_of(mnvr.example(name))
    path, period_s = scenario.coast(3 * DAY), float(scenario.mean.nodal_period_s)
    for after_s in np.random.default_rng(5).uniform(0, 2 * DAY, 60):
        order = maneuver_at("", after_s, "apoapsis")
        flown_s = centre_of(order, path, after_s, period_s)
        assert place_of(order, path, period_s)[0] == pytest.approx(flown_s, abs=1)
