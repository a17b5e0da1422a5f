"""When a delivered sequence keeps its dates, and the figures that go with a chosen one."""

import math

import pytest

import mnvr
from mnvr.campaign.kept_plans import Record
from mnvr.campaign.plan import plan_for
from tests.support import DAY, light

SPEED_M_S = 1e3 * math.sqrt(42828.37 / 3657.5)


@pytest.fixture(scope="module")
def msl():
    """MSL's relay, from an orbit of two months before it."""
    start = {"orbit.epoch": "2012-06-01", "targets.0.accuracy": None, "targets.0.node_lmst": None}
    rules = {"sequence.min_spacing_days": 7, "sequence.max_burns": 2}
    project = light("msl", 2).edited(start | rules | {"uncertainty.gates_proportional": 0.005})
    early_s = mnvr.choose_sequence(project, refine=False).plan.targets[0].initial_phasing_error_s
    return project.edited({"targets.0.epoch": project.targets[0].epoch - early_s + 1500})


@pytest.fixture(scope="module")
def dear(msl):
    """Delivered with one late burn, since earlier dates were barred. They are now allowed."""
    plan = plan_for(msl.edited({"sequence.earliest": "2012-07-17"}))
    assert days(plan) == ["07-18"]
    return Record.of(plan).delivered_in(plan.project).edited({"sequence.earliest": None})


def days(plan):
    return [burn.ignition.iso()[5:10] for burn in plan.burns]


def replanned(project):
    return mnvr.replan(project, today=project.orbit.epoch + 2 * DAY).plan


def test_dates_that_cost_what_was_promised_stay_though_others_are_far_cheaper(msl, dear):
    plan = replanned(dear)
    assert plan.total_dv_m_s > 2 * plan_for(msl, refine=False).total_dv_m_s + 0.1
    assert days(plan) == ["07-18"]


@pytest.mark.parametrize(("moved_s", "is_kept"), [(1400, True), (1900, False)])
def test_dates_stay_until_their_cost_has_doubled(dear, moved_s, is_kept):
    """The burn grows with the 1,500 s that it was to make up."""
    changes = {"targets.0.epoch": dear.targets[0].epoch + moved_s, "uncertainty.cleanups": []}
    plan = replanned(dear.edited(changes))
    assert plan.on_time
    assert (days(plan) == ["07-18"]) == is_kept
    assert any("promised dates would take" in note for note in plan.notes) != is_kept


@pytest.mark.parametrize(
    "changes",
    [
        {"sequence.max_dv_m_s": 0.5, "uncertainty.cleanups": []},
        {"sequence.blackouts": [{"start": "2012-07-17", "stop": "2012-07-19"}]},
    ],
)
def test_dates_that_cannot_meet_the_target_are_chosen_again(dear, changes):
    plan = replanned(dear.edited(changes))
    assert plan.on_time
    assert days(plan)[0] == "06-06"


def test_a_sequence_that_loses_one_date_is_chosen_again_though_the_rest_would_serve(msl):
    first = plan_for(msl)
    assert days(first) == ["06-06", "07-11"]
    dark = {"sequence.blackouts": [{"start": "2012-07-10", "stop": "2012-07-12"}]}
    plan = replanned(Record.of(first).delivered_in(first.project).edited(dark))
    assert days(plan) == ["06-06", "07-18"]
    assert any("no longer serve" in note for note in plan.notes)


def test_the_contingency_is_the_last_date_whose_result_can_still_be_checked(msl):
    """The date of August 1 is lawful, but nearer to the landing than the cutoff of a week."""
    project = msl.edited({"sequence.rules.1.last": "2012-08-02"})
    (spare,) = mnvr.choose_sequence(project, refine=False).contingencies
    assert spare.opportunity.iso()[5:10] == "07-25"


def test_each_stage_has_the_delay_and_the_execution_error_of_its_own_burn(msl):
    """A burn delays an event by three times its ΔV over the speed, times the time to go."""
    quiet = dict.fromkeys(("drag_bias", "drag_noise", "desat_mm_s", "od_period_s"), 0)
    stages = mnvr.choose_sequence(msl.edited({"uncertainty": quiet}), refine=False).stages
    assert stages[0].error_before_s == pytest.approx(1500, abs=5)
    for stage in stages:
        per_m_s = 3 * (msl.targets[0].epoch - stage.opportunity) / SPEED_M_S
        made_up_s = stage.error_before_s - stage.error_after_s
        assert made_up_s == pytest.approx(per_m_s * stage.transverse_m_s, rel=0.02)
        gates_m_s = math.hypot(0.005, 0.02 * stage.transverse_m_s)
        assert stage.three_sigma_s == pytest.approx(per_m_s * gates_m_s, rel=0.02)
