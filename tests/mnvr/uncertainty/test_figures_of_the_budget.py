"""What the budget and the Monte Carlo report, where the errors are plain Gaussians."""

import math

import pytest
from scipy.stats import norm

import mnvr
from mnvr.campaign.plan import design_of
from mnvr.scenario.reading.case import case_of
from mnvr.uncertainty.budget import detail_of, prospects_of
from mnvr.uncertainty.growth import growth
from tests.support import DAY, light

SPEED_M_S = 1e3 * math.sqrt(42828.37 / 3657.5)
QUIET = dict.fromkeys(
    ("drag_bias", "drag_noise", "desat_mm_s", "od_period_s", "gates_proportional"), 0
)


def per_m_s(plan, date):
    """A burn delays an event by three times its ΔV over the speed, times the time to go."""
    return 3 * (plan.targets[0].epoch - date) / SPEED_M_S


def planned(error_m_s, cleanups=()):
    """One landing and one burn, with no error but one of so much, at 3σ, in each burn flown."""
    errors = QUIET | {"gates_fixed_m_s": error_m_s, "cleanups": list(cleanups)}
    changes = {"targets.1": None, "maneuvers.1": None, "targets.0.node_lmst": None}
    changes |= {"sequence.min_dv_m_s": 0, "uncertainty": errors}
    return mnvr.solve(light("insight", 2).edited(changes), refine=False)


def test_the_odds_and_the_three_sigma_are_those_of_the_burns_error():
    plan = planned(0.01, ["2016-09-21"])
    sigma_s = 0.01 / 3 * per_m_s(plan, plan.burns[0].ignition)
    (target,) = mnvr.timing_budget(plan).targets
    assert target.odds_without_cleanups == pytest.approx(2 * norm.cdf(30 / sigma_s) - 1, abs=0.02)
    assert target.odds > 0.999
    prospects = prospects_of(design_of(planned(0.01)))
    assert prospects.three_sigma_s[-1] == pytest.approx(3 * sigma_s, rel=0.03)


def test_a_cleanups_dv99_is_that_of_a_folded_gaussian():
    plan = planned(0.01, ["2016-09-21"])
    lever = per_m_s(plan, plan.burns[0].ignition) / per_m_s(plan, plan.reserved[0].ignition)
    dv99_m_s = norm.ppf(0.995) * 0.01 / 3 * lever
    assert mnvr.monte_carlo(plan).burns[1].dv99_m_s == pytest.approx(dv99_m_s, rel=0.04)
    assert prospects_of(design_of(plan)).statistical_m_s == pytest.approx(dv99_m_s, rel=0.04)


@pytest.mark.parametrize(("error_m_s", "is_said"), [(0.08, False), (0.12, True)])
def test_a_cleanup_that_may_pass_a_metre_a_second_is_pointed_out(error_m_s, is_said):
    """With a twelfth of the time to go, its ΔV99 is about ten times the first burn's 3σ."""
    notes = mnvr.timing_budget(planned(error_m_s, ["2016-09-21"])).notes
    assert any("may grow to" in note for note in notes) == is_said


@pytest.mark.parametrize(("error_m_s", "is_said"), [(0.4, False), (0.6, True)])
def test_a_three_sigma_of_over_half_an_orbit_is_pointed_out(error_m_s, is_said):
    """Each m/s delays the landing's crossing by about one orbit."""
    notes = mnvr.timing_budget(planned(error_m_s)).notes
    assert any("over half an orbit" in note for note in notes) == is_said


def test_the_mean_error_is_positive_for_a_landing_that_slips():
    project = planned(0.001).project
    changes = {
        "maneuvers.0.dv_rtn_m_s": mnvr.solve(project).burns[0].dv_rtn_m_s,
        "targets.0.epoch": project.targets[0].epoch + 20,
    }
    (target,) = mnvr.monte_carlo(mnvr.solve(project.edited(changes))).targets
    assert target.mean_error_s == pytest.approx(20, abs=0.2)


def test_the_terms_grow_from_the_cutoff_of_the_last_burn():
    plan = mnvr.solve(light("insight", 2), refine=False)
    terms = detail_of(mnvr.timing_budget(plan)).terms_without_cleanups[0]
    span_s = plan.targets[0].epoch - plan.burns[1].ignition + 7 * DAY
    assert terms.orbit_determination_s == pytest.approx(0.003 * span_s / 6732, rel=0.01)


def test_the_smallest_burns_authority_counts_from_its_own_date():
    plan = mnvr.solve(light("insight", 2), refine=False)
    by_date = detail_of(mnvr.timing_budget(plan)).convergence[0]
    wanted_s = 0.02 * 3 * (by_date.event_s - by_date.burn_s) / SPEED_M_S
    assert by_date.authority_s == pytest.approx(wanted_s, rel=0.01)


def test_growth_takes_the_targets_tolerance_and_a_burn_a_week_after_the_cutoff():
    result = growth(case_of(light("msl", 2).edited({"targets.0.tolerance_s": 10})), [5, 27], 0.1)
    wanted_s = math.hypot(0.005, 0.02 * 0.1) * 3 * 20 * DAY / SPEED_M_S
    assert result.terms.execution_s == pytest.approx([0, wanted_s], rel=0.01)
    assert result.odds == pytest.approx(2 * norm.cdf(30 / result.terms.three_sigma_s) - 1)


def test_an_inclined_orbit_gains_latitude_by_the_sine_of_its_inclination():
    per_second = growth(case_of(light("msl", 2).edited({"orbit.mean.i_deg": 30})), [1.0]).per_second
    assert per_second.latitude_deg == pytest.approx(360 / 6716 / 2, rel=0.01)
