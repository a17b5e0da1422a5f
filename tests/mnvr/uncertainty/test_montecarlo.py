import os
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mnvr
from mnvr.campaign.plan import design_of
from mnvr.runtime.parallel import executor_for
from mnvr.uncertainty.campaign import Campaign
from mnvr.uncertainty.montecarlo import wilson_interval
from tests.support import light


@pytest.fixture(scope="module")
def plan():
    return mnvr.solve(
        light("insight", 4).edited({"forces.third_bodies": [], "forces.solar_pressure": False})
    )


@pytest.mark.parametrize("noise", ["linear", "random walk"])
@pytest.mark.parametrize("desats", ["bias", "independent"])
@pytest.mark.parametrize(
    "alone", [None, "drag_bias", "drag_noise", "desat_mm_s", "od_period_s", "gates_proportional"]
)
def test_open_loop_agrees_with_the_budget(noise, desats, alone):
    sources = (
        "drag_bias",
        "drag_noise",
        "desat_mm_s",
        "od_period_s",
        "gates_proportional",
        "gates_fixed_m_s",
    )
    table = {"drag_noise_growth": noise, "desats": desats} | {
        key: 0 for key in sources if alone not in (None, key)
    }
    estimate = mnvr.solve(light("insight").edited({"uncertainty": table}), refine=False)
    campaign = Campaign.of(design_of(estimate), cleanups=False)
    budget_s = campaign.model.terms(
        0.0,
        campaign.policy.event_s,
        list(zip(campaign.policy.burn_s, campaign.nominal_m_s[:, 1], strict=True)),
    ).three_sigma_s
    result = mnvr.monte_carlo(estimate, samples=6000, closed_loop=False)
    assert [target.three_sigma_s for target in result.targets] == pytest.approx(budget_s, rel=0.05)


def test_closing_the_loop_with_no_smallest_burn_gives_the_chain():
    estimate = mnvr.solve(light("insight").edited({"sequence.min_dv_m_s": 0}), refine=False)
    result, budget = mnvr.monte_carlo(estimate), mnvr.timing_budget(estimate)
    assert [t.three_sigma_s for t in result.targets] == pytest.approx(
        [t.three_sigma_s for t in budget.targets], rel=0.05
    )
    assert estimate.total_dv_m_s < result.mean_dv_m_s < result.dv99_m_s


def test_a_burn_under_the_minimum_is_skipped(plan):
    cleanups = [burn for burn in mnvr.monte_carlo(plan).burns if not burn.nominal_dv_m_s]
    assert any(0.1 < burn.share_flown < 0.9 for burn in cleanups)
    assert all(burn.mean_dv_m_s >= 0.02 * burn.share_flown for burn in cleanups)


@pytest.mark.parametrize("closed", [False, True])
def test_the_full_mode_agrees_with_the_fast_one_campaign_by_campaign(plan, closed):
    fast, full = (
        mnvr.monte_carlo(plan, samples=10, seed=3, full=mode, closed_loop=closed)
        for mode in (False, True)
    )
    assert (
        np.median(np.abs(full.phasing_errors_s - fast.phasing_errors_s))
        < 0.15 * fast.phasing_errors_s.std()
    )
    assert full.mean_dv_m_s == pytest.approx(fast.mean_dv_m_s, rel=0.02)


def test_the_seed_alone_decides_and_a_solve_may_run_beside_it(plan, quick, quick_plan):
    def errors(workers, seed=1):
        with executor_for(workers=workers) as executor:
            return mnvr.monte_carlo(
                plan, samples=3, seed=seed, full=True, executor=executor
            ).phasing_errors_s

    with ThreadPoolExecutor(1) as beside:
        solving = beside.submit(mnvr.solve, quick)
        assert (errors(1) == errors(3)).all()
        assert solving.result().total_dv_m_s == quick_plan.total_dv_m_s
    assert (
        mnvr.monte_carlo(plan, seed=1).total_dv_m_s != mnvr.monte_carlo(plan, seed=2).total_dv_m_s
    ).any()


def test_wilsons_interval():
    assert wilson_interval(81, 263) == pytest.approx((0.2553, 0.3662), abs=1e-4)


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_a_cluster_gives_the_same_though_a_worker_dies_and_the_files_are_gone(plan, tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "atmosphere.csv").write_text("altitude_km,density_kg_m3\n200,1e-12\n300,3e-14\n")
    (tmp_path / "field.tab").write_text(
        "3396,42828.37,0,2,2,1,0,0\n2,0,-8.75e-4,0\n2,1,0,0\n2,2,-8e-5,5e-5\n"
    )
    own = {
        "forces.drag": {"file": str(tmp_path / "atmosphere.csv")},
        "forces.gravity": str(tmp_path / "field.tab"),
        "forces.degree": 2,
    }
    own_plan = mnvr.solve(plan.project.edited(own))
    here = mnvr.monte_carlo(own_plan, samples=6, full=True)
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50
    )
    with cluster, executor_for(cluster.scheduler_address) as executor:
        victims = [cluster.workers[0].pid]

        def interfere(fraction, text):
            if fraction > 0.1 and victims:
                os.kill(victims.pop(), signal.SIGKILL)
                (tmp_path / "field.tab").rename(tmp_path / "away")
            if fraction > 0.8 and (tmp_path / "away").exists():
                (tmp_path / "away").rename(tmp_path / "field.tab")

        there = mnvr.monte_carlo(
            own_plan, samples=6, full=True, executor=executor, progress=interfere
        )
    assert not victims
    assert (there.phasing_errors_s == here.phasing_errors_s).all()


def test_the_commands_give_the_same_on_a_cluster(run, plan):
    distributed = pytest.importorskip("distributed")
    project = plan.project.edited({"forces.degree": 2})
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50
    ) as cluster:
        for command in (
            ["montecarlo", "--full", "--samples", 2],
            ["sweep", "--refine", "--points", 2],
        ):
            here = run(command[0], project, *command[1:], "--json").json
            there = run(
                command[0],
                project,
                *command[1:],
                "--json",
                "--scheduler",
                cluster.scheduler_address,
            )
            assert there.json == here
