import numpy as np
import pytest

import mnvr
from dynamics.integration.propagator import Propagation
from mnvr.campaign.plan import design_of
from mnvr.flight.geometry.approaches import encounters
from tests.support import DAY, MRO_STATE, mars, state_of, write_oem


def crossing(path, t_s, angle_deg, above_km=0.0, later_s=0.0, speed=1.0, span_s=(-DAY, DAY)):
    """Another orbit through the place of this one at a time, turned about the vertical there."""
    r, v = np.split(path.state(t_s), 2)
    up, angle = r / np.linalg.norm(r), np.radians(angle_deg)
    turned = (
        v * np.cos(angle) + np.cross(up, v) * np.sin(angle) + up * (up @ v) * (1 - np.cos(angle))
    )
    state, start_s = np.append(r + above_km * up, speed * turned), t_s + later_s
    back = Propagation(path.model, state, 1250.0, start_s).coast_to(start_s + span_s[0])
    return (
        Propagation(path.model, back.state, 1250.0, back.t_s)
        .coast_to(start_s + span_s[1])
        .trajectory()
    )


@pytest.fixture(scope="module")
def own():
    return Propagation(mars(4), MRO_STATE, 1250.0).coast_to(3 * DAY).trajectory()


def brute_force(own, other, span_s):
    """Each least distance, from straight lines through samples a second apart."""
    t_s = np.arange(*span_s, 1.0)
    apart = own.states(t_s) - other.states(t_s)
    km = np.linalg.norm(apart[:, :3], axis=1)
    at = 1 + np.flatnonzero((km[1:-1] < km[:-2]) & (km[1:-1] <= km[2:]))
    r, v = apart[at, :3], apart[at, 3:]
    later_s = np.clip(-(r * v).sum(1) / (v * v).sum(1), -1, 1)
    return t_s[at] + later_s, np.linalg.norm(r + v * later_s[:, None], axis=1)


@pytest.mark.parametrize("seed", range(12))
def test_no_approach_is_missed(own, seed):
    """The first are head on, at 6.8 km/s and more; others are eccentric, or nearly side by side."""
    draw = np.random.default_rng(seed).uniform
    angle_deg = (180.0, 178.0, 0.05)[seed] if seed < 3 else draw(1, 179)
    speed = draw(1, 1.3) if seed % 2 else 1.0
    other = crossing(own, draw(1.1, 1.9) * DAY, angle_deg, draw(0.5, 8), speed=speed)
    span_s = other.span_s[0] + 1, other.span_s[1] - 1
    met = encounters(own, other, span_s, 300.0, np.zeros_like)
    t_s, km = brute_force(own, other, span_s)
    assert km.min() < 8
    assert met.distance_km.min() == pytest.approx(km.min(), abs=2e-3)
    for when_s, wanted_km in zip(t_s[km < 300], km[km < 300], strict=True):
        assert met.distance_km[np.argmin(np.abs(met.t_s - when_s))] == pytest.approx(
            wanted_km, abs=0.02
        )


def test_two_orbits_that_never_meet_still_have_a_closest_approach(own):
    high = (
        Propagation(own.model, state_of(own.model, 6000, 0.2, 20), 1250.0)
        .coast_to(DAY)
        .trajectory()
    )
    met = encounters(own, high, (0.0, DAY), 10.0, lambda t_s: 0 * t_s + 300)
    assert met.distance_km.min() == pytest.approx(
        brute_force(own, high, (0.0, DAY))[1].min(), abs=2e-3
    )
    assert met.worst_km.min() > 5000


@pytest.mark.parametrize("angle_deg", [0.0, 3.0, 60.0, 150.0])
@pytest.mark.parametrize(("later_s", "sigma_s"), [(80, 100), (-250, 400), (80, 60)])
def test_the_timings_uncertainty_is_counted(own, angle_deg, later_s, sigma_s):
    other = crossing(own, DAY, angle_deg, 4.0, later_s, span_s=(-1500, 1500))
    met = encounters(own, other, other.span_s, 10.0, lambda t_s: 0 * t_s + sigma_s)
    assert met.distance_km.min() > 50
    if abs(later_s) > sigma_s:
        assert met.worst_km.min() > 15
    else:
        assert met.worst_km.min() < 4.05
        assert met.early_s[np.argmin(met.worst_km)] == pytest.approx(
            -later_s, abs=2 + 10 * (not angle_deg)
        )


def reviewed(plan, tmp_path, t_s, **meeting):
    """With a neighbour whose file covers two days about a meeting."""
    other = crossing(design_of(plan).trajectory(t_s + 2 * DAY), t_s, 70.0, speed=1.02, **meeting)
    times_s = np.linspace(*other.span_s, 2881)
    write_oem(tmp_path / "other.oem", other.model.epoch, times_s, other.states(times_s))
    others = [{"name": "Odyssey", "file": str(tmp_path / "other.oem")}]
    review = mnvr.review(mnvr.solve(plan.project.edited({"neighbours": others})))
    return review, [check for check in review.checks if check.check == "close_approach"]


def test_a_close_neighbour_is_a_warning_and_what_its_file_lacks_is_unchecked(weekly_plan, tmp_path):
    review, (near, rest) = reviewed(weekly_plan, tmp_path, 30 * DAY, above_km=3.0)
    assert (near.result, rest.result, review.go) == ("warn", "unchecked", True)
    first = review.close_approaches[0]
    assert (first.name, first.distance_km) == ("Odyssey", pytest.approx(3.0, abs=0.02))
    assert first.epoch - weekly_plan.project.orbit.epoch == pytest.approx(30 * DAY, abs=0.1)
    assert "to 2016-07-20 23:58 UTC, or from 2016-07-22 23:58 UTC" in rest.message


@pytest.mark.parametrize(("days", "results"), [(60, ["warn", "unchecked"]), (5, ["unchecked"])])
def test_a_crossing_is_a_warning_only_once_the_timing_is_that_unsure(
    weekly_plan, tmp_path, days, results
):
    review, checks = reviewed(weekly_plan, tmp_path, days * DAY, above_km=3.0, later_s=40.0)
    assert [check.result for check in checks] == results
    assert review.close_approaches[0].distance_km > 50


def test_a_neighbour_that_keeps_its_distance_throughout_passes(weekly_plan, tmp_path):
    project = weekly_plan.project.edited(
        {"targets.1": None, "maneuvers.1": None, "targets.0.epoch": "2016-07-20"}
    )
    high = {"epoch": project.orbit.epoch, "mean": {"a_km": 3800, "i_deg": 93}}
    mnvr.propagate(project.edited({"orbit": high}), 29).write(tmp_path / "high.bsp", 300)
    others = [{"name": "High", "file": str(tmp_path / "high.bsp")}]
    review = mnvr.review(mnvr.solve(project.edited({"neighbours": others})))
    assert [check.result for check in review.checks if check.check == "close_approach"] == ["pass"]
    assert 100 < review.close_approaches[0].distance_km < 400


def test_a_neighbour_in_metres_is_unchecked(weekly_plan, tmp_path):
    path, t_s = design_of(weekly_plan).trajectory(DAY), np.arange(0.0, DAY, 60.0)
    write_oem(tmp_path / "m.oem", path.model.epoch, t_s, 1000 * path.states(t_s))
    others = [{"name": "Far", "file": str(tmp_path / "m.oem")}]
    review = mnvr.review(mnvr.solve(weekly_plan.project.edited({"neighbours": others})))
    (check,) = (check for check in review.checks if check.check == "close_approach")
    assert (check.result, "Is it in kilometres?" in check.message) == ("unchecked", True)
