"""A burn that is recorded with a slip of the pen, and what the log knew on a past date."""

import pytest

import mnvr
from mnvr.campaign.as_of import as_of
from mnvr.campaign.kept_plans import Record
from mnvr.campaign.plan import design_of
from mnvr.project.model import ledger_of
from mnvr.scenario.reading.case import case_of
from tests.support import DAY


@pytest.mark.parametrize("days", [-8, 8])
def test_an_ignition_over_a_week_off_is_refused_on_either_side(weekly, weekly_plan, days):
    with pytest.raises(mnvr.InputError, match="over a week"):
        mnvr.record(weekly, "RPSM", ignition=weekly_plan.burns[1].ignition + days * DAY)


@pytest.mark.parametrize(("late_s", "words"), [(68, "68 s later"), (-68, "68 s earlier")])
def test_an_ignition_in_the_wrong_time_scale_is_said_to_be_off(weekly, weekly_plan, late_s, words):
    slip = mnvr.record(weekly, "APSM", ignition=weekly_plan.burns[0].ignition + late_s)
    (note,) = case_of(slip).warnings
    assert words in note


def test_a_past_date_has_the_newest_orbit_of_its_time_and_no_later_record(weekly, weekly_plan):
    project, epoch = weekly, weekly.orbit.epoch
    for days in (14, 70):
        state = design_of(weekly_plan).trajectory(days * DAY).state(days * DAY)
        orbit = {"epoch": epoch + days * DAY, "position_km": state[:3], "velocity_km_s": state[3:]}
        plan = mnvr.replan(project.edited({"orbit": orbit})).plan
        project = Record.of(plan).delivered_in(plan.project)
    project = mnvr.record(project, "RPSM", missed=True)
    then, _ = as_of(project, epoch + 20 * DAY)
    assert then.orbit.epoch - epoch == pytest.approx(14 * DAY, abs=1e-3)
    assert not ledger_of(then).records[weekly_plan.burns[1].id].is_recorded
