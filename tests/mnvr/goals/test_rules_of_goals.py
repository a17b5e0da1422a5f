"""Goals on opportunities keep the rules for burns, in a fresh plan and in a campaign."""

import numpy as np
import pytest

import mnvr
from mnvr.project.model import from_values

DATE = mnvr.Epoch.parse
ECCENTRIC = {"a_km": 8000, "e": 0.2, "i_deg": 30, "node_deg": 60, "periapsis_deg": 60}


def offered(goal, every_days=5, mean=ECCENTRIC, first="2016-06-24", body="Mars", **sequence):
    return from_values(
        {
            "orbit": {"body": body, "epoch": "2016-06-22", "mean": mean},
            "forces": {"degree": 4 if body == "Mars" else 20},
            "goals": [{"name": "Goal", **goal}],
            "sequence": {"rules": [{"first": first, "every_days": every_days}], **sequence},
        }
    )


def size(a_km, tolerance=0.5):
    return {"quantity": "mean_a_km", "epoch": "2016-07-12", "value": a_km, "tolerance": tolerance}


def lunar(**sequence):
    band = {"quantity": "altitude_km", "start": "2016-06-22", "stop": "2016-08-21"}
    mean = {"a_km": 1787.4, "e": 0.006, "i_deg": 90, "node_deg": 30, "periapsis_deg": 180}
    return offered(band | {"min": 30, "max": 70}, 14, mean, "2016-06-27", "Moon", **sequence)


def test_an_orbit_is_made_round_at_its_apoapsis():
    plan = mnvr.plan(offered({"quantity": "mean_e", "epoch": "2016-07-02", "max": 0.001}))
    round_m_s = 1e3 * np.sqrt(42828.4 / 9600)
    assert plan.total_dv_m_s == pytest.approx(round_m_s * (1 - np.sqrt(0.8)), rel=0.01)


def test_two_burns_make_a_change_that_is_under_the_smallest_burn():
    plan = mnvr.plan(offered(size(8001, 0.05), min_dv_m_s=1))
    assert sorted(burn.dv_m_s for burn in plan.burns) == pytest.approx([1.0, 1.12], abs=0.01)


def test_a_synchronous_orbiter_is_moved_and_stopped():
    box = {"quantity": "longitude_deg", "start": "2016-08-01", "stop": "2016-08-21"}
    mean = {"a_km": 20428, "e": 0.0001, "i_deg": 0.01, "node_deg": 0, "periapsis_deg": 0}
    plan = mnvr.plan(offered(box | {"value": 100, "tolerance": 1}, 7, mean, max_burns=4))
    assert plan.total_dv_m_s < 2.644  # Three burns along the track do it for that.


def test_few_burns_are_not_spent_on_the_first_weeks():
    plan = mnvr.plan(lunar(pairs=True, max_burns=4, max_dv_m_s=3))
    assert plan.total_dv_m_s < 1.04 * 4.488  # The least known, with four open maneuvers.


@pytest.mark.parametrize("rule", ["earliest", "blackouts"])
def test_a_long_burn_does_not_ignite_before_it_may(rule):
    (free,) = mnvr.plan(offered(size(9000), at="apoapsis", max_burns=1)).burns
    date = free.ignition + free.duration_s / 2 - 30
    bar = date if rule == "earliest" else [{"start": date - 9000, "stop": date - 40}]
    project = offered(size(9000), 50, first=date, at="apoapsis", max_burns=1, **{rule: bar})
    assert (free.duration_s > 300, mnvr.plan(project).burns[0].ignition > date) == (True, True)


@pytest.mark.parametrize("rules", [{}, {"max_dv_m_s": 50, "min_spacing_days": 2}])
def test_pairs_do_not_make_a_raise_dearer(rules):
    span = {"start": "2016-07-05", "stop": "2016-07-07"}
    mean = {"a_km": 3800, "e": 0.005, "i_deg": 70, "node_deg": 30, "periapsis_deg": 270}
    raised = {"quantity": "mean_a_km", "value": 3850, "tolerance": 1, **span}
    project = offered(raised, 4, mean, "2016-06-28", pairs=True, max_burns=4, **rules)
    round_ = {"name": "Round", "quantity": "mean_e", "max": 0.005, **span}
    plan = mnvr.plan(project.edited({"goals.1": round_}))
    assert plan.total_dv_m_s == pytest.approx(3346 * 49 / 2 / 3825, rel=0.02)
    assert mnvr.review(plan).go


def test_a_free_time_stays_out_of_a_blackout(lowering):
    (free,) = mnvr.plan(lowering.edited({"maneuvers.0.vary": ["transverse", "time"]})).burns
    line = {"name": "Lower", "after": free.ignition + 600, "at": "time"}
    dark = [{"start": free.ignition - 3000, "stop": free.ignition + 300}]
    changes = {"maneuvers": [line | {"vary": ["transverse", "time"]}], "sequence.blackouts": dark}
    (burn,) = mnvr.plan(lowering.edited(changes)).burns
    assert 300 < burn.ignition - free.ignition < 400


def test_prograde_only_is_named_as_the_bound():
    with pytest.raises(mnvr.NoSolutionError, match=r"holds is the prograde-only rule"):
        mnvr.plan(offered(size(7900), prograde_only=True))


@pytest.fixture(scope="module")
def delivered(tmp_path_factory):
    plan = mnvr.plan(offered(size(7800), max_dv_m_s=13))
    assert len(plan.burns) == 2
    return mnvr.deliver(plan, tmp_path_factory.mktemp("out"))


@pytest.mark.parametrize(("key", "value"), [("max_burns", 1), ("prograde_only", True)])
def test_delivered_burns_that_a_new_rule_forbids_are_not_kept(delivered, key, value):
    with pytest.raises(mnvr.NoSolutionError, match=key):
        mnvr.replan(delivered.edited({f"sequence.{key}": value}), today=DATE("2016-06-23"))


def test_the_second_of_a_pair_makes_up_for_the_first(tmp_path):
    plan = mnvr.plan(lunar(pairs=True, max_burns=8))
    first, second, *_ = plan.burns
    over = np.multiply(first.dv_rtn_m_s, 1.02)
    again = mnvr.replan(mnvr.record(mnvr.deliver(plan, tmp_path), first.id, dv_rtn_m_s=over)).plan
    assert (again.met, again.burns[1].id) == (True, second.id)
    assert again.burns[1].ignition - first.ignition < 3 * 6780


def test_maintenance_after_the_goals_has_names_of_its_own(run):
    shown = run("maintain", offered(size(8100)), "--days", 120, "--json").json
    names = [burn["name"] for burn in shown["maneuvers"]]
    assert len(set(names)) == len(names) > 1


def test_a_sweep_refuses_to_leave_out_the_goals(lowering, run):
    target = {"name": "EDL", "epoch": "2027-04-10", "latitude_deg": 10}
    ran = run("sweep", lowering.edited({"targets": [target]}))
    assert (ran.status, "relay targets alone" in ran.err) == (2, True)
