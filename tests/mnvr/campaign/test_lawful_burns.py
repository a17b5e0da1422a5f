"""The edges of the rules, and what becomes of a promised date when a rule is changed."""

import pytest

import mnvr
from mnvr.campaign.as_of import as_of
from mnvr.campaign.kept_plans import Record
from mnvr.campaign.plan import plan_for
from mnvr.design.rules import Rules
from mnvr.flight.finding import messages
from mnvr.project.schema import Sequence
from mnvr.scenario.reading.case import case_of
from tests.support import DAY, EPOCH, light

DATE = mnvr.Epoch.parse
PERIOD_S = 6732.0


def rules(**table):
    """With a target on day 100."""
    return Rules(Sequence(**table), EPOCH, 0.0, PERIOD_S, (100 * DAY,), 100 * DAY, None)


def test_a_burn_that_would_still_be_firing_when_a_blackout_begins_is_barred():
    dark = rules(blackouts=[{"start": EPOCH + 10 * DAY, "stop": EPOCH + 11 * DAY}])
    t_s = [10 * DAY - 600, 10 * DAY - 30, 11 * DAY + 600]
    assert dark.broken_by(t_s, "time").tolist() == ["", "blackout", ""]


def test_the_last_call_is_two_days_before_a_target():
    assert rules().broken_by([98 * DAY, 98.1 * DAY], "time").tolist() == ["", "last call"]


def test_two_burns_are_a_revolution_apart_though_no_spacing_is_asked():
    t_s = [10 * DAY + share * PERIOD_S for share in (-1.1, -0.9, 0.9, 1.1)]
    assert rules().broken_by(t_s, "time", [10 * DAY]).tolist() == ["", "spacing", "spacing", ""]


def test_prograde_only_bars_a_retrograde_burn_for_phasing_alone():
    prograde = rules(prograde_only=True, max_dv_m_s=1)
    assert prograde.flyable_m_s([-0.5, 0.01, 0.5, 3]).tolist() == [0, 0, 0.5, 1]
    assert prograde.flyable_m_s([-3, -0.5], is_phasing=False).tolist() == [-1, -0.5]


@pytest.fixture(scope="module")
def sequence():
    """MSL's three OSMs, delivered."""
    plan = plan_for(light("msl", 2), refine=False)
    assert len(plan.burns) == 3
    return Record.of(plan).delivered_in(plan.project)


def case_on(project, date):
    return case_of(as_of(project, DATE(date))[0])


def test_each_flown_osm_leaves_one_burn_fewer(sequence):
    dates = [burn.ignition + DAY for burn in sequence.plans[-1].burns]
    assert [case_of(as_of(sequence, date)[0]).burns_left for date in dates] == [2, 1, 0]


@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ({"sequence.chosen": ["2012-07-18T14:00 UTC"]}, "not chosen"),
        ({"sequence.rules.1.first": "2012-06-14T14:00 UTC"}, "no opportunity"),
    ],
)
def test_a_promised_osm_loses_a_date_that_is_no_longer_offered(sequence, changes, rule):
    assert not case_on(sequence, "2012-07-01").history.is_upset
    case = case_on(sequence.edited(changes), "2012-07-01")
    assert case.history.is_upset
    assert "osm" not in [maneuver.role for maneuver in case.held]
    assert any(note.endswith(f"to a rule: {rule}.") for note in messages(case.findings))


def test_an_empty_list_of_cleanups_takes_back_those_that_were_promised(weekly):
    assert len(case_on(weekly, "2016-07-01").held) == 3
    assert not case_on(weekly.edited({"uncertainty.cleanups": []}), "2016-07-01").held


@pytest.mark.parametrize(("today", "dv_m_s"), [("2016-08-26", []), ("2016-10-01", [25 / 533])])
def test_a_cleanup_for_a_target_still_met_is_sized_only_near_its_cutoff(weekly, today, dv_m_s):
    """On 10-12, a week before the target, a m/s moves the crossing by 533 s."""
    moved = weekly.edited({"targets.1.epoch": weekly.targets[1].epoch + 25})
    plan = mnvr.replan(moved, today=DATE(today)).plan
    assert [b.dv_m_s for b in plan.burns if not b.flown] == pytest.approx(dv_m_s, rel=0.02)
