"""Each check of the review, on a plan that passes it and on one that does not."""

import math
import re

import numpy as np
import pytest

import mnvr
from dynamics.bodies import spice
from mnvr.campaign.plan import design_of, plan_for
from mnvr.campaign.studies.maintenance import maintain
from mnvr.project.examples import example_names
from mnvr.scenario.scenario import scenario_of
from tests.support import DAY, light

DATE = mnvr.Epoch.parse


def found(plan, name, subject=None):
    return [c for c in mnvr.review(plan).checks if c.check == name and subject in (None, c.subject)]


def results(plan, name):
    return [check.result for check in found(plan, name)]


def test_a_plan_that_keeps_every_rule_is_go_and_a_missing_input_is_no_pass(weekly_plan):
    review = mnvr.review(weekly_plan)
    assert review.go
    unchecked = {check.check for check in review.checks if check.result == "unchecked"}
    assert unchecked == {
        "local_time",
        "site_view",
        "blackout",
        "spacing",
        "propellant",
        "altitude",
        "close_approach",
    }
    assert not unchecked & {check.check for check in review.checks if check.result == "pass"}


def blackout(start, stop):
    return {"sequence.blackouts": [{"start": start, "stop": stop}]}


GIVEN = {"maneuvers.0.dv_rtn_m_s": [0, 0.3, 0], "maneuvers.1.dv_rtn_m_s": [0, -1, 0]}
LATE = {"maneuvers.1.after": "2016-09-14T14:00 TDB"}
UNCORRECTED = {"uncertainty.cleanups": []}


@pytest.mark.parametrize(
    ("changes", "check", "wanted", "words"),
    [
        (GIVEN, "on_time", "fail fail", "tolerance of 30 s"),
        ({"targets.0.node_lmst": "18:00"}, "local_time", "fail unchecked", "late, where 30 s"),
        ({"targets.0.node_lmst": "18:30"}, "local_time", "pass unchecked", "early, where 600 s"),
        (UNCORRECTED, "odds", "fail fail", "where 99% is asked"),
        (UNCORRECTED | {"review.min_odds": 0.5}, "odds", "pass fail", "50% is asked"),
        (blackout("2016-06-29T15:00", "2016-06-30"), "blackout", "fail pass", "date is 2016-07-06"),
        (blackout("2016-06-28", "2016-06-29T15:00"), "blackout", "pass pass", "outside"),
        ({"maneuvers.1.after": "2016-10-01"}, "quiet", "pass fail", "quiet period is 7 days"),
        ({"sequence.min_spacing_days": 57}, "spacing", "fail fail", '56.00 days from "RPSM"'),
        ({"sequence.min_spacing_days": 56}, "spacing", "pass pass", "least spacing is 56"),
        ({"sequence.min_dv_m_s": 0.5}, "burn_size", "fail pass", "lower sequence.min_dv_m_s"),
        ({"sequence.max_dv_m_s": 0.5}, "burn_size", "pass fail", "0.02 to 0.5 m/s"),
        ({"sequence.prograde_only": True}, "burn_size", "pass fail", "0.02 to 20 m/s"),
        ({"maneuvers.0.after": "2016-06-30"}, "opportunity", "warn pass", "none of the listed"),
        ({"sequence.earliest": "2016-07-01"}, "opportunity", "warn pass", "sequence.earliest"),
        ({"spacecraft.propellant_kg": 1.0}, "propellant", "fail", "of the 1.00 kg on board"),
        ({"spacecraft.propellant_kg": 1.4}, "propellant", "warn", "too much"),
        ({"spacecraft.propellant_kg": 50}, "propellant", "pass", "which leaves"),
        ({"review.min_altitude_km": 260}, "altitude", "fail", "under the limit of 260 km"),
        ({"review.min_altitude_km": 200}, "altitude", "pass", "limit is 200 km"),
        ({"uncertainty.cutoff_days": 5}, "orbit_age", "warn", "solution of 2016-06-24"),
        (LATE | {"spacecraft.propellant_kg": 1.6}, "backup", "pass warn", "2016-07-06"),
        (UNCORRECTED, "backup", "warn warn", "under the 99%"),
        ({"spacecraft.propellant_kg": 2000}, "propellant", "unchecked", "no less than its mass"),
        ({"sequence.rules.0.last": "2016-08-25"}, "backup", "warn warn", "2016-07-06"),
    ],
)
def test_each_check(case, changes, check, wanted, words):
    plan = mnvr.solve(case("weekly").edited(changes))
    assert results(plan, check) == wanted.split()
    assert words in found(plan, check)[0].message
    assert "fail" not in wanted or not mnvr.review(plan).go


@pytest.mark.parametrize(("minutes", "wanted"), [(-2, "fail"), (3, "fail"), (40, "unchecked")])
def test_no_burn_may_fall_in_the_relay_though_no_quiet_days_are_asked(quick, minutes, wanted):
    after = quick.targets[0].epoch + 60 * minutes
    trim = {"name": "Trim", "after": after, "at": "time", "dv_rtn_m_s": [0, 0.03, 0]}
    plan = mnvr.solve(quick.edited({"maneuvers.2": trim, "sequence.quiet_days": 0}))
    assert [check.result for check in found(plan, "quiet", "Trim")] == [wanted]


def test_a_cleanup_may_come_before_a_small_given_burn(quick):
    trim = {"name": "Trim", "after": "2016-09-23T14:00", "dv_rtn_m_s": [0, 0.03, 0]}
    plan = mnvr.solve(quick.edited({"maneuvers.2": trim}))
    assert results(plan, "odds") == ["pass", "pass"]


def test_a_pass_that_is_over_before_the_entry_is_a_warning():
    site = {"targets.0.site_latitude_deg": -35, "targets.0.site_longitude_deg": 135.6}
    plan = mnvr.solve(light("insight").edited(site))
    check = found(plan, "site_view")[0]
    assert (check.result, "over before the epoch" in check.message) == ("warn", True)


def test_a_burn_recorded_with_the_wrong_sign_is_doubted_after_the_next_delivery(quick, tmp_path):
    plan = mnvr.solve(quick)
    project, burn = mnvr.deliver(plan, tmp_path / "1"), plan.burns[0]
    for sign, wanted in ((1, []), (-1, ["warn"])):
        recorded = mnvr.record(project, burn.id, dv_rtn_m_s=[0, sign * burn.dv_rtn_m_s[1], 0])
        again = mnvr.deliver(mnvr.replan(recorded).plan, tmp_path / f"2{sign}")
        assert results(mnvr.solve(again), "record") == wanted


def test_a_site_below_the_horizon_is_no_go_with_when_it_is_next_in_view(case, run):
    project = case("below-horizon")
    (check,) = found(mnvr.solve(project), "site_view", "First landing")
    below_deg = float(re.search(r"([\d.]+)° below", check.message)[1])
    assert (check.result, below_deg) == ("fail", pytest.approx(86, abs=1))
    rise = run("passes", project, "--json", "--time-scale", "UTC").json["passes"]
    rise = next(one["rise"] for one in rise if one["rise"] > "2016-09-28T16")
    assert f"next in view at {rise[:16].replace('T', ' ')}" in check.message


def test_earth_the_sun_and_conjunction_against_spice(case):
    """Mars passed behind the Sun on 2017-07-27."""
    burn = {"at": "mean anomaly", "dv_rtn_m_s": [0, 0.05, 0]}
    burns = [
        burn
        | {"name": f"{day} {n}", "after": f"2017-{day}T{n * 3:02}:00", "mean_anomaly_deg": 45 * n}
        for day, count in (("07-10", 8), ("07-26", 1))
        for n in range(count)
    ]
    orbit = {
        "epoch": "2017-07-09",
        "mean": {"a_km": 3657.5, "e": 0.009, "i_deg": 92.65, "node_lmst": "15:00"},
    }
    plan = mnvr.solve(case("weekly").edited({"orbit": orbit, "targets": None, "maneuvers": burns}))
    assert results(plan, "conjunction") == ["pass"] * 8 + ["warn"]
    model, path = scenario_of(plan.project).model, design_of(plan).trajectory(18 * DAY)
    for check, body in (("earth_view", "Earth"), ("eclipse", "Sun")):
        hidden = []
        for t_s in (burn.ignition - model.epoch for burn in plan.burns):
            to_fixed, r = model.orientation.to_fixed(model.epoch, t_s)[0], path.state(t_s)[:3]
            ray = to_fixed @ r, to_fixed @ (model.position_of(body, [t_s])[0] - r)
            with spice.session() as toolkit, toolkit.no_found_check():
                hidden.append(toolkit.surfpt(*ray, 3396.19, 3396.19, 3376.2)[1])
        assert results(plan, check) == ["warn" if is_hidden else "pass" for is_hidden in hidden]
        assert 0 < sum(hidden) < 8


def test_a_reserved_cleanup_in_conjunction_is_a_warning(case):
    changes = {"orbit": {"epoch": "2017-06-01", "mean": {"a_km": 3657.5, "i_deg": 92.65}}}
    changes |= {
        "targets": [{"name": "T", "epoch": "2017-08-05", "latitude_deg": 0}],
        "sequence": None,
    }
    changes |= {
        "maneuvers": [{"name": "OSM", "after": "2017-06-08"}],
        "uncertainty.cleanups": ["2017-07-26"],
    }
    plan = mnvr.solve(case("weekly").edited(changes))
    assert [c.result for c in found(plan, "conjunction", "Cleanup 1")] == ["warn"]


def test_the_lowest_altitude_is_that_of_a_fine_search(weekly_plan):
    path = design_of(weekly_plan).trajectory(120 * DAY)
    lowest_km = path.model.body.planetodetic(path.fixed_positions(np.arange(0, 119.6 * DAY, 20.0)))[
        1
    ].min()
    assert f"is {lowest_km:.1f} km" in found(weekly_plan, "altitude")[0].message


@pytest.mark.parametrize("index", [0, 1])
def test_a_backup_is_what_replanning_then_does(weekly, weekly_plan, index):
    backup = mnvr.review(weekly_plan).backups[index]
    plan = mnvr.replan(mnvr.record(weekly, backup.id, missed=True)).plan
    (real,) = (burn for burn in plan.burns if burn.id == f"{backup.id}+")
    assert backup.ignition - real.ignition == pytest.approx(0, abs=60)
    assert (backup.dv_m_s, backup.total_dv_m_s) == pytest.approx(
        (real.dv_m_s, plan.total_dv_m_s), rel=0.02
    )
    assert backup.odds > 0.99


def test_a_backup_that_comes_too_late_for_the_target_is_a_warning(case):
    project = case("weekly").edited(
        {"sequence.blackouts": [{"start": "2016-08-26", "stop": "2016-09-30"}]}
    )
    assert (
        '"First landing" would be missed' in found(mnvr.solve(project), "backup", "RPSM")[0].message
    )


def test_the_propellant_budget_adds_up(weekly):
    project = weekly.edited({"spacecraft.propellant_kg": 100.0})
    plan = mnvr.replan(project, today=DATE("2016-07-06")).plan
    spent, planned, statistical, way_back = mnvr.review(plan).propellant
    assert (spent.dv_m_s, planned.dv_m_s) == pytest.approx([burn.dv_m_s for burn in plan.burns])
    assert spent.dv_m_s + planned.dv_m_s + statistical.dv_m_s == pytest.approx(
        mnvr.monte_carlo(plan).dv99_m_s
    )
    total_m_s = sum(item.dv_m_s for item in (spent, planned, statistical, way_back))
    assert way_back.left_kg == pytest.approx(100 + 1250 * math.expm1(-total_m_s / 215 / 9.80665))
    t_s = 14 * DAY
    state = design_of(plan).trajectory(t_s).state(t_s)
    later = {
        "epoch": project.orbit.epoch + t_s,
        "position_km": state[:3],
        "velocity_km_s": state[3:],
    }
    again = mnvr.review(mnvr.replan(project.edited({"orbit": later})).plan).propellant[0]
    assert (again.mass_kg, again.left_kg) == pytest.approx((spent.mass_kg, spent.left_kg))


def test_the_way_back_is_what_maintenance_takes():
    project = light("insight").edited({"targets.0.node_lmst": None})
    ocms = [burn.dv_m_s for burn in maintain(project).plan.burns if burn.name.startswith("OCM")]
    assert mnvr.review(plan_for(project)).propellant[-1].dv_m_s == pytest.approx(
        sum(ocms), rel=0.05
    )


@pytest.mark.parametrize("name", [name for name in example_names() if mnvr.example(name).targets])
def test_the_examples_are_go(name):
    assert mnvr.review(plan_for(mnvr.example(name))).go


def test_a_no_go_plan_is_exported_with_its_failures_unless_go_is_required(case, run, tmp_path):
    project = case("burn-in-blackout")
    review = run("review", project, "--json")
    assert (review.json["go"], review.json["summary"][:13]) == (False, 'No-go: "RPSM"')
    before = (tmp_path / "project.mnvr").read_text("utf-8")
    refused = run("design", "project.mnvr", "--export", "out", "--keep", "--require-go")
    assert (refused.status, (tmp_path / "out").exists()) == (3, False)
    assert (tmp_path / "project.mnvr").read_text("utf-8") == before
    ran = run(
        "design",
        "project.mnvr",
        "--export",
        "out",
        "--trajectory",
        "oem",
        "--keep",
        "--waiver",
        "Lifted.",
    )
    assert (ran.status, ran.out[:6], "NO-GO on blackout" in ran.err) == (0, "No-go:", True)
    for path in (p for p in (tmp_path / "out").iterdir() if p.suffix != ".thf"):
        assert "NO-GO on blackout" in path.read_text("utf-8"), path.name
    delivery = mnvr.load("project.mnvr").log[-1]
    assert (delivery.go, delivery.waiver) == (False, "Lifted.")
    assert [(c.check, c.result) for c in delivery.checks] == [
        (c.check, c.result) for c in mnvr.review(mnvr.solve(project)).checks
    ]
    for command in ("status", "replan", "uncertainty", "montecarlo", "maintain"):
        assert run(command, "project.mnvr").out.startswith('No-go: "RPSM"'), command


def test_a_go_plan_passes_the_requirement(case, run):
    ran = run("design", case("weekly"), "--export", "out", "--require-go")
    assert (ran.status, ran.out[:2], "no-go" in (ran.out + ran.err).lower()) == (0, "Go", False)
