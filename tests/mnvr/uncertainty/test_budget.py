import numpy as np
import pytest

import mnvr
from mnvr.campaign.plan import plan_for
from mnvr.design.timing_model import TimingModel
from mnvr.scenario.reading.case import case_of
from mnvr.uncertainty.growth import growth
from tests.support import DAY, light

DAYS = [53.6, 46.6, 39.6, 32.6, 25.6, 18.6]


def test_table_6():
    result = growth(case_of(light("msl")), DAYS, 0.1)
    assert result.terms.three_sigma_s == pytest.approx(
        [76.2, 58.1, 42.2, 29.2, 18.1, 10.1], rel=0.03
    )
    assert 100 * result.odds[:4] == pytest.approx([76.2, 87.9, 96.7, 99.8], abs=0.5)


@pytest.mark.parametrize(
    ("dv_m_s", "published"),
    [(None, [65.0, 49.2, 35.5, 24.0, 14.8, 7.8]), (0.1, [67.8, 51.8, 37.9, 26.2, 16.6, 9.1])],
)
def test_table_5(dv_m_s, published):
    project = light("msl").edited({"uncertainty.desats": "independent"})
    assert growth(case_of(project), DAYS, dv_m_s).terms.three_sigma_s == pytest.approx(
        published, rel=0.03
    )


def test_the_earliest_safe_final_burn(run):
    target = run("uncertainty", light("msl"), "--json", "--time-scale", "UTC").json["targets"][0]
    assert target["earliest_safe_burn"].startswith("2012-07-11T14:00:00")


def test_timing_on_the_ground_and_to_a_camera():
    per_second = growth(case_of(light("msl")), [1.0]).per_second
    assert 60 * per_second.off_nadir_deg == pytest.approx(3, rel=0.1)
    assert 0.44 * per_second.down_track_km == pytest.approx(1.5, rel=0.1)
    assert 30 * per_second.latitude_deg == pytest.approx(1.6, rel=0.01)


def test_seasonal_drag_equals_a_sum_orbit_by_orbit():
    project = light("insight").edited({"uncertainty.drag_noise_growth": "random walk"})
    model = TimingModel.of(case_of(project), (), 100 * DAY)
    drag = 1e-3 * model.gain * model.drag_at(model.period_s * (np.arange(1200) + 0.5))
    assert drag[-1] > 2 * drag[0]
    left, terms = np.arange(1200, 0, -1), model.terms(0.0, 1200 * model.period_s)
    assert terms.drag_bias_s == pytest.approx(0.3 * drag @ left, rel=1e-3)
    assert terms.drag_noise_s == pytest.approx(1.05 * np.linalg.norm(drag * left), rel=2e-3)


@pytest.mark.parametrize("smallest_m_s", [0.0, 0.02])
def test_the_chain_is_the_papers(smallest_m_s):
    project = light("insight").edited({"sequence.min_dv_m_s": smallest_m_s})
    budget = mnvr.timing_budget(mnvr.solve(project, refine=False))
    assert [link.kind for link in budget.chain] == [
        "solved",
        "cleanup",
        "solved",
        "cleanup",
        "event",
        "cleanup",
        "event",
    ]
    assert all(
        target.three_sigma_s < 30 < target.three_sigma_without_cleanups_s
        for target in budget.targets
    )


def test_each_leg_sizes_the_next_burn():
    project = light("insight").edited({"sequence.min_dv_m_s": 0})
    budget = mnvr.timing_budget(mnvr.solve(project, refine=False))
    cleanup, event = budget.chain[3:5]
    made_up_s = budget._detail.model.delay_s(
        cleanup.three_sigma_dv_m_s, event.epoch - cleanup.epoch
    )
    assert made_up_s == pytest.approx(
        budget.targets[0].three_sigma_without_cleanups_s - event.three_sigma_s, rel=0.05
    )
    alone_s = budget._detail.model.after_burn(
        cleanup.epoch - budget._detail.epoch,
        cleanup.three_sigma_dv_m_s,
        event.epoch - budget._detail.epoch,
    )
    assert event.three_sigma_s == pytest.approx(alone_s, rel=0.02)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("insight", {}),
        ("insight", {"forces.drag.scale": 0.3}),
        ("insight", {"sequence.min_dv_m_s": 0.05}),
        ("insight", {"uncertainty.cleanups": ["2016-07-13", "2016-09-12", "2016-10-03"]}),
        ("msl-2012", {"sequence.min_dv_m_s": 0.05}),
    ],
)
def test_the_odds_count_what_a_skipped_burn_leaves(name, changes):
    plan = plan_for(light(name).edited(changes), refine=False)
    flown = mnvr.monte_carlo(plan, samples=20_000).targets
    for budgeted, counted in zip(mnvr.timing_budget(plan).targets, flown, strict=True):
        assert budgeted.three_sigma_s == pytest.approx(counted.three_sigma_s, rel=0.06)
        assert 1 - budgeted.odds == pytest.approx(1 - counted.odds, rel=0.2, abs=1e-3)


def test_the_table_by_date_is_the_papers_tables_5_and_6(run):
    def column(key, desats):
        project = light("msl-2012").edited({"uncertainty.desats": desats})
        rows = run("uncertainty", project, "--json").json["by_date"]
        return [row[key] for row in rows[-6:]]

    assert column("three_sigma_without_burn_s", "independent") == pytest.approx(
        [65.0, 49.2, 35.5, 24.0, 14.8, 7.8], rel=0.03
    )
    assert column("tolerance_sigmas", "bias") == pytest.approx(
        [1.18, 1.55, 2.13, 3.08, 4.97, 8.91], rel=0.03
    )
