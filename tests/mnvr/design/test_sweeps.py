import numpy as np
import pytest

import mnvr
from mnvr.campaign.studies.trades import Trades
from mnvr.present.trades import sweep_summary
from tests.support import light


@pytest.fixture(scope="module")
def trades(quick):
    return Trades(quick)


def test_the_cost_repeats_every_orbit_and_stays_under_the_papers_bound(trades):
    sweep = trades.by_shift(145)
    assert sweep.total_m_s[:72] == pytest.approx(sweep.total_m_s[72:144], abs=1e-6)
    assert np.abs(sweep.dv_m_s[:, 1]).max() < 2.5
    assert (sweep.total_m_s <= 1.01 * sweep.paper_m_s).all()
    assert (sweep.paper_m_s <= sweep.closer_m_s).all()


def test_each_point_equals_a_solve_there(quick, trades):
    for sweep, picks in (
        (trades.by_shift(9), [3]),
        (trades.by_date("RPSM", 9), [2, 6]),
        (trades.by_both_dates(9), [(1, 5), (3, 8)]),
    ):
        for at in picks:
            plan = mnvr.solve(
                quick.edited(trades.changes_at(sweep.shift_s[at], sweep.dates_s[at])), refine=False
            )
            assert sweep.total_m_s[at] == pytest.approx(plan.total_dv_m_s, rel=0.03)


def test_the_map_has_no_value_where_the_burns_are_out_of_order(trades):
    totals = trades.by_both_dates(12).total_m_s
    assert np.isnan(totals[np.tril_indices(12)]).all()
    assert np.isfinite(totals[np.triu_indices(12, 1)]).all()


def test_a_refined_sweep_is_close_to_the_estimate_and_not_the_same(trades):
    sweep = trades.by_shift(3, orbits=0.5)
    refined = trades.refined(sweep)
    assert refined.dv_m_s == pytest.approx(sweep.dv_m_s, rel=0.03, abs=0.01)
    assert (refined.dv_m_s != sweep.dv_m_s).all()


def test_the_conventional_plan_has_the_papers_timing_error_whatever_the_date(quick):
    stated = {
        "uncertainty.drag_mm_s_per_orbit": 0.5,
        "uncertainty.cutoff_days": 0,
        "sequence.quiet_days": 7,
    }
    plan = Trades(quick.edited(stated)).conventional()
    assert plan.half_orbit_s == pytest.approx(70, rel=0.05)
    assert plan.three_quarter_orbit_s == pytest.approx(100, rel=0.05)
    assert (np.diff(np.abs(plan.dv_m_s)) > 0).all()


def test_a_later_apsm_makes_the_worst_shift_dearer():
    family = Trades(light("insight")).shifts_by_date("APSM")
    dates_s = [sweep.dates_s[0, 0] for sweep in family]
    assert len(set(dates_s)) == 4
    assert dates_s == sorted(dates_s)
    assert np.all(np.diff([sweep.total_m_s.max() for sweep in family]) > 0)


@pytest.mark.parametrize(("least_m_s", "is_flagged"), [(0, False), (1, True)])
def test_a_cheapest_point_that_cannot_be_flown_says_so(quick, least_m_s, is_flagged):
    sweep = Trades(quick.edited({"sequence.min_dv_m_s": least_m_s})).by_both_dates(9)
    assert ("too small to fly" in sweep_summary(sweep).headline) == is_flagged
