"""Simulated campaigns with a single source of error, each against its closed form."""

import math

import numpy as np
import pytest

from mnvr.design.cleanups.policy import Policy
from mnvr.design.rules import Rules
from mnvr.design.timing_model import TimingModel
from mnvr.flight.maneuver import Maneuver
from mnvr.project.schema import Sequence, Uncertainty
from mnvr.uncertainty.campaign import Campaign
from mnvr.uncertainty.closed_loop import Loop
from mnvr.uncertainty.montecarlo import draws, merged
from tests.support import DAY, EPOCH

# Twelve orbits a day, and 6 s of period for each m/s, so a m/s delays the orbiter by 72 s a day.
PERIOD_S, GAIN, EVENT_DAY, DRAG_MM_S = 7200.0, 6.0, 50, 0.2
SOURCES = "drag_bias drag_noise desat_mm_s od_period_s gates_fixed_m_s gates_proportional"


def cleanup(day):
    return Maneuver("Cleanup", day * DAY, role="cleanup").sized(0.0)


def loop_of(*burns, early_s=0.0, today_s=0.0, learns=True, **errors):
    """Each burn's data cutoff is a week before it."""
    uncertainty = Uncertainty(**dict.fromkeys(SOURCES.split(), 0) | errors)
    model = TimingModel(uncertainty, PERIOD_S, GAIN, np.zeros(1), np.array([DRAG_MM_S]))
    burn_s, event_s = np.array([burn.after_s for burn in burns]), np.array([EVENT_DAY * DAY])
    rules = Rules(
        Sequence(min_dv_m_s=0), EPOCH, today_s, PERIOD_S, tuple(event_s), max(event_s), None
    )
    delay_s = 72 * (event_s[:, None] - burn_s) / DAY
    policy = Policy(rules, burns, burn_s, event_s, np.array([30.0]), delay_s)
    return Loop(Campaign(model, policy, np.array([early_s]), learns))


def flown(loop):
    """The error at the target and each burn's ΔV, in 4,000 campaigns."""
    outcomes = merged([loop.run(errors) for errors in draws(loop, 4000)])
    return outcomes.phasing_error_s[:, 0], outcomes.transverse_m_s


def test_a_cleanup_makes_up_the_plans_own_miss():
    error_s, dv_m_s = flown(loop_of(cleanup(40), early_s=144))
    assert dv_m_s[0] == pytest.approx([144 / 720])
    assert np.abs(error_s).max() < 1e-6


def test_a_correction_that_is_commanded_but_not_yet_flown_is_not_made_twice():
    error_s, dv_m_s = flown(loop_of(cleanup(40), cleanup(43), early_s=144))
    assert dv_m_s[0] == pytest.approx([144 / 720, 0])
    assert np.abs(error_s).max() < 1e-6


def test_a_burn_whose_cutoff_is_past_is_not_designed_again():
    error_s, dv_m_s = flown(loop_of(cleanup(40), early_s=144, today_s=35 * DAY))
    assert not dv_m_s.any()
    assert error_s[0] == pytest.approx(144)


def test_the_next_crossing_serves_as_well():
    assert flown(loop_of(early_s=PERIOD_S + 10))[0][0] == pytest.approx(10)


@pytest.mark.parametrize(
    ("errors", "period_s"),
    [({"od_period_s": 0.01}, 0.01), ({"drag_noise": 2.0}, 2.0 * GAIN * 1e-3 * DRAG_MM_S)],
)
def test_a_cleanup_leaves_the_error_in_period_for_each_orbit_since_its_cutoff(errors, period_s):
    error_s, _ = flown(loop_of(cleanup(40), **errors))
    assert 3 * error_s.std() == pytest.approx(period_s * 17 * 12, rel=0.04)


@pytest.mark.parametrize(("learns", "correlation"), [(True, 0), (False, 1)])
def test_drag_that_is_learnt_has_a_new_error_after_each_cutoff(learns, correlation):
    error_s, dv_m_s = flown(loop_of(cleanup(40), learns=learns, drag_bias=0.3))
    assert np.corrcoef(error_s, dv_m_s[:, 0])[0, 1] == pytest.approx(correlation, abs=0.05)


def test_a_slanted_burn_errs_by_its_whole_size_and_its_share_along_the_track():
    loop = loop_of(Maneuver("OCM", 10 * DAY, dv_rtn_m_s=(0.3, 0.4, 1.2)), gates_proportional=0.02)
    assert loop.campaign.sizes_m_s(np.array([0.4])) == pytest.approx([1.3])
    assert 3 * flown(loop)[0].std() == pytest.approx(0.02 * 0.4 * 72 * 40, rel=0.04)


def test_independent_desaturations_grow_as_a_random_walk():
    error_s, _ = flown(loop_of(desat_mm_s=1.0, desats="independent", desat_interval_days=0.25))
    each_s = 1e-3 * 72 * np.arange(0.125, EVENT_DAY, 0.25)
    assert 3 * error_s.std() == pytest.approx(math.hypot(*each_s), rel=0.04)


def test_no_two_campaigns_are_the_same():
    error_s, _ = flown(loop_of(od_period_s=0.01))
    assert len(np.unique(error_s)) == len(error_s)
