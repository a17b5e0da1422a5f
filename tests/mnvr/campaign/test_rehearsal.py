"""Whole campaigns, operated weekly against a truth with other drag and imperfect burns."""

from itertools import pairwise

import pytest

import mnvr
from mnvr.campaign.plan import plan_for
from tests.rehearsal import Rehearsal, Truth
from tests.support import DAY, light

DATE = mnvr.Epoch.parse


def day(burn):
    return burn.ignition.iso()[5:10]


def test_a_campaign_with_a_missed_burn_a_reconstructed_one_and_a_moved_target(weekly_plan):
    first = weekly_plan.project
    apsm, rpsm = (burn.id for burn in weekly_plan.burns)
    truth = Truth(first, drag=0.75, slip=lambda burn: 0.013 * burn.dv_m_s)
    rehearsal, told = Rehearsal.of(weekly_plan, truth), set()
    truth.misses = {apsm}

    def news(rehearsal):
        project, now = rehearsal.project, rehearsal.project.orbit.epoch
        if now > weekly_plan.burns[0].ignition and apsm not in told:
            project = mnvr.record(project, "APSM", missed=True)
            told.add(apsm)
        if rpsm in truth.flown and rpsm not in told:
            burn, dv_m_s = truth.flown[rpsm]
            project = mnvr.record(project, rpsm, dv_rtn_m_s=dv_m_s, ignition=burn.ignition)
            told.add(rpsm)
        if now > DATE("2016-08-01"):
            project = project.edited({"targets.1.epoch": first.targets[1].epoch + 150})
        rehearsal.project = project

    errors_s = rehearsal.run(news=news)
    assert errors_s == pytest.approx([0, 0], abs=15)
    flown = [burn for burn, _ in truth.flown.values()]
    assert (flown[0].name, day(flown[0])) == ("APSM backup", "07-06")
    for burn in flown:
        assert (burn.ignition - first.sequence.rules[0].first + 60) % (7 * DAY) < 7000
        assert burn.dv_m_s >= 0.02
        assert not any(-2 * DAY < burn.ignition - t.epoch < 7 * DAY for t in first.targets)
    promised = {(burn.name, day(burn)) for burn in weekly_plan.reserved}
    cleanups = {(burn.name, day(burn)) for burn in flown if burn.name.startswith("Cleanup")}
    assert cleanups
    assert cleanups <= promised

    last = mnvr.status(rehearsal.project.edited({"orbit": truth.orbit()}))
    assert [target.phasing_error_s for target in last.targets] == pytest.approx(errors_s, abs=0.05)
    assert {b.id for b in last.burns if b.status == "flown"} == set(truth.flown)
    assert len(last.deliveries) == len(rehearsal.plans) > 15
    month_on = next(s for s in last.solutions if s.epoch > first.orbit.epoch + 27 * DAY)
    assert month_on.drag_scale == pytest.approx(0.75, rel=0.05)
    assert rehearsal.project.sequence == first.sequence


@pytest.mark.parametrize("drag", [0.7, 1.3])
def test_a_sequence_keeps_its_dates_and_its_rules(drag):
    project = light("msl-2012", 4)
    plan, truth = plan_for(project), Truth(project, drag, 1e-4, lambda burn: -0.002)
    assert Rehearsal.of(plan, truth).run(every_days=14) == pytest.approx([0], abs=20)
    flown = [burn for burn, _ in truth.flown.values()]
    assert [(b.id, day(b)) for b in flown] == [(b.id, day(b)) for b in plan.burns]
    assert all(burn.dv_rtn_m_s[1] >= 0.02 for burn in flown)
    assert all(b.ignition - a.ignition > 27.9 * DAY for a, b in pairwise(flown))


def test_perseverance_is_designed_delivered_and_recorded(run):
    run("example", "perseverance-2021", "mro.mnvr")
    (burn,) = run("design", "mro.mnvr", "--export", "out", "--keep", "--json").json["maneuvers"]
    # MRO's node times show -0.267 m/s.
    assert burn["dv_rtn_m_s"][1] == pytest.approx(-0.267, abs=0.005)
    assert run("status", "mro.mnvr", "--json").json["burns"][0]["status"] == "delivered"
    run("record", "mro.mnvr", "OSM", "--dv", 0, -0.267, 0, "--ignition", "2021-01-20T15:17")
    status = run("status", "mro.mnvr", "--json").json
    flown = status["burns"][0]
    assert (flown["id"], flown["status"], flown["dv_rtn_m_s"]) == (
        burn["id"],
        "flown",
        [0, -0.267, 0],
    )
    assert abs(status["targets"][0]["phasing_error_s"]) < 15
