"""Goals are delivered, logged, replanned, reviewed and shown."""

import tomllib

import numpy as np
import pytest

import mnvr
from tests.support import DAY

DATE = mnvr.Epoch.parse


@pytest.fixture
def delivered(lowering, tmp_path):
    changes = {"maneuvers.0.attitude": "inertial", "maneuvers.0.vary": ["transverse", "time"]}
    plan = mnvr.plan(lowering.edited(changes))
    return plan, mnvr.save(mnvr.deliver(plan, tmp_path / "out"), tmp_path / "p.mnvr")


def test_a_delivery_logs_its_goals_in_format_3(delivered, tmp_path):
    plan, project = delivered
    values = tomllib.loads((tmp_path / "p.mnvr").read_text("utf-8"))
    (goal,), (burn,) = values["log"][-1]["goals"], values["log"][-1]["burns"]
    assert (values["format"], goal["met"], goal["achieved"]) == (3, True, plan.goals[0].achieved)
    assert np.linalg.norm(burn["dv_eme2000_m_s"]) == pytest.approx(plan.total_dv_m_s)
    assert project.plans[-1].goals[0].name == "Periapsis"


def test_a_project_without_goals_stays_in_format_2(quick_plan, tmp_path):
    assert mnvr.save(mnvr.deliver(quick_plan, tmp_path / "out"), tmp_path / "p.mnvr").format == 2


def test_with_no_news_a_replan_changes_nothing(delivered):
    replan = mnvr.replan(delivered[1], today=DATE("2027-03-05"))
    assert [change.status for change in replan.changes] == ["unchanged"]
    assert abs(replan.plan.burns[0].ignition - delivered[0].burns[0].ignition) < 1e-3
    assert not mnvr.status(delivered[1], today=DATE("2027-03-05")).notes


def test_a_new_value_resizes_the_burn(delivered):
    plan, project = delivered
    changed = project.edited({"goals.0.value": 236})
    replan = mnvr.replan(changed, today=DATE("2027-03-05"))
    assert [change.status for change in replan.changes] == ["resized"]
    assert replan.plan.goals[0].achieved == pytest.approx(236, abs=0.001)
    (goal,) = mnvr.status(changed, today=DATE("2027-03-05")).goals
    assert (goal.met, goal.achieved) == (False, pytest.approx(plan.goals[0].achieved, abs=1e-3))


def test_a_flown_burn_meets_its_goal_and_a_weak_one_does_not(delivered, run):
    plan, project = delivered
    status = mnvr.status(project, today=DATE("2027-03-15"))
    assert (status.burns[0].status, status.goals[0].met, status.review.go) == ("flown", True, True)
    weak = mnvr.record(project, "Lower", dv_rtn_m_s=np.multiply(plan.burns[0].dv_rtn_m_s, 0.8))
    ran = run("status", weak, "--json")
    assert (ran.json["go"], ran.json["goals"][0]["met"]) == (False, False)
    mended = weak.edited({"maneuvers.1": {"name": "More", "after": "2027-03-18", "at": "apoapsis"}})
    more = mnvr.replan(mended).plan.burns[-1]
    assert more.dv_m_s == pytest.approx(0.2 * plan.total_dv_m_s, rel=0.4)


def test_a_missed_burn_gets_a_backup_in_its_attitude(delivered):
    plan = mnvr.replan(mnvr.record(delivered[1], "Lower", missed=True)).plan
    (backup,) = plan.burns
    assert (backup.name, backup.attitude, plan.met) == ("Lower backup", "inertial", True)
    assert backup.ignition - delivered[0].burns[0].ignition > 0.9 * DAY


def test_once_every_goal_is_past(delivered):
    status = mnvr.status(delivered[1], today=DATE("2027-04-05"))
    assert (status.goals[0].past, status.goals[0].met) == (True, True)
    with pytest.raises(mnvr.InputError, match="nothing left to replan"):
        mnvr.replan(delivered[1], today=DATE("2027-04-05"))


def test_station_keeping_is_replanned_after_a_missed_burn(tmp_path):
    changes = {
        "forces.degree": 25,
        "goals.0.stop": "2009-12-01",
        "goals.0.min": 10,
        "goals.0.max": 90,
    }
    changes["sequence.rules.0.every_days"] = 9
    plan = mnvr.plan(
        mnvr.example("lro-50-km").edited(changes | {"sequence.rules.0.first": "2009-09-20"})
    )
    project = mnvr.deliver(plan, tmp_path / "out")
    between = plan.burns[0].ignition + 600
    same = mnvr.replan(project, today=between)
    assert {change.status for change in same.changes} <= {"flown", "unchanged"}
    after = mnvr.replan(mnvr.record(project, plan.burns[0].id, missed=True), today=between + DAY)
    assert after.plan.met
    assert (
        len({burn.name for burn in (plan.burns[0], *after.plan.burns)}) == len(after.plan.burns) + 1
    )
    assert len(mnvr.status(mnvr.deliver(after.plan, tmp_path / "again")).deliveries) == 2


def test_a_cleanup_serves_a_target_once_the_goal_s_burns_are_flown(lowering, tmp_path):
    target = {"name": "EDL", "epoch": "2027-04-10", "latitude_deg": 10}
    changes = {"targets": [target], "maneuvers.1": {"name": "Phase", "after": "2027-03-14"}}
    plan = mnvr.plan(lowering.edited(changes | {"goals.0.tolerance": 3}))
    project = mnvr.deliver(plan, tmp_path / "out")
    off = mnvr.record(project, "Phase", dv_rtn_m_s=np.add(plan.burns[1].dv_rtn_m_s, [0, 0.05, 0]))
    again = mnvr.replan(off, today=DATE("2027-03-20")).plan
    assert (again.met, again.burns[-1].name) == (True, "Cleanup 1")
