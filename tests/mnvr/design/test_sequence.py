import math
from itertools import combinations, pairwise, product

import numpy as np
import pytest
from scipy.optimize import linprog

import mnvr
from mnvr.campaign.kept_plans import keep
from mnvr.campaign.plan import constraints_of, design_of, plan_for
from mnvr.campaign.replanning import replan
from mnvr.design.sequence.program import Constraints, SequenceProgram
from mnvr.design.sequence.searching import cheapest, is_large, least_m_s
from mnvr.flight.elements import mean_at
from mnvr.scenario.reading.case import case_of
from tests.support import DAY, ROOT, light

FAULTS = ROOT / "tests" / "data" / "faults"


@pytest.fixture(scope="module")
def msl():
    return light("msl")


def day(epoch):
    return epoch.iso("UTC", 0)[:10]


def test_the_rules_give_the_papers_opportunities(msl):
    days_before = [
        round((msl.targets[0].epoch - item.epoch) / DAY)
        for item in case_of(msl).rules.opportunities("time")
    ]
    assert days_before == [
        187,
        173,
        159,
        145,
        131,
        117,
        103,
        89,
        75,
        61,
        54,
        47,
        40,
        33,
        26,
        19,
        12,
    ]
    assert {item.epoch.iso("UTC", 3)[11:] for item in case_of(msl).rules.opportunities("time")} == {
        "14:00:00.000"
    }


def test_the_msl_campaign(msl):
    sequence = mnvr.choose_sequence(msl)
    *early, last = sequence.stages
    assert abs(sequence.plan.targets[0].phasing_error_s) < 0.1
    assert day(last.opportunity) == "2012-07-11"
    assert last.three_sigma_s <= 30
    for stage in early:
        assert stage.error_after_s >= max(stage.three_sigma_s, stage.target_accuracy_s) - 1e-6
    assert min(stage.transverse_m_s for stage in sequence.stages) >= 0.02
    (spare,) = sequence.contingencies
    assert day(spare.opportunity) == "2012-07-25"
    assert spare.authority_s == pytest.approx(17.6, rel=0.03)
    totals = [
        sequence.plan.estimate.total_dv_m_s,
        *(other.total_dv_m_s for other in sequence.runners_up),
    ]
    assert len(totals) == 4
    assert totals == sorted(totals)


def test_blackouts_spacing_and_sizes_are_kept(msl):
    rules = {
        "sequence.blackouts": [{"start": "2012-07-10", "stop": "2012-07-12"}],
        "sequence.min_spacing_days": 42,
        "sequence.min_dv_m_s": 0.12,
        "sequence.max_dv_m_s": 0.16,
    }
    sequence = mnvr.choose_sequence(msl.edited(rules))
    assert day(sequence.stages[-1].opportunity) == "2012-07-18"
    assert all(0.12 - 1e-9 <= burn.dv_m_s <= 0.16 + 1e-9 for burn in sequence.plan.burns)
    assert all(b.opportunity - a.opportunity > 41.9 * DAY for a, b in pairwise(sequence.stages))


def test_the_ground_track_band_is_kept_in_flight(msl):
    def worst_km(project):
        path = design_of(mnvr.choose_sequence(project).plan).propagated().trajectory
        return max(
            abs(case_of(project).ground_track.error_km(mean_at(path, t * DAY)))
            for t in range(8, 194, 2)
        )

    free = msl.edited({"sequence.max_burns": 5, "sequence.min_spacing_days": 0})
    band_km = 0.8 * worst_km(free)
    assert worst_km(free.edited({"sequence.walk_band_km": band_km})) < band_km + 1.5


def test_two_targets_with_a_quiet_period():
    project = light("insight").edited({"sequence.quiet_days": 10})
    sequence = mnvr.choose_sequence(project)
    assert max(abs(target.phasing_error_s) for target in sequence.plan.targets) < 0.1
    assert not [
        b for b in sequence.plan.burns if 0 < b.ignition - project.targets[0].epoch < 10 * DAY
    ]


@pytest.mark.parametrize(
    ("changes", "culprit"),
    [
        ({"sequence.max_dv_m_s": 0.03}, "max_dv_m_s"),
        ({"sequence.walk_band_km": 0.5}, "walk_band_km"),
        ({"sequence.blackouts": [{"start": "2012-07-05", "stop": "2012-08-06"}]}, "blackouts"),
        ({"sequence.rules.1": None}, "later opportunity"),
        ({"sequence.max_burns": 1}, "max_burns"),
    ],
)
def test_the_rule_to_blame_is_named(msl, changes, culprit):
    with pytest.raises(mnvr.NoSolutionError, match=culprit):
        mnvr.choose_sequence(msl.edited(changes), refine=False)


def test_a_target_that_is_met_needs_no_burn(msl):
    early_s = mnvr.choose_sequence(msl, refine=False).plan.targets[0].initial_phasing_error_s
    plan = mnvr.choose_sequence(
        msl.edited({"targets.0.epoch": msl.targets[0].epoch - early_s + 5})
    ).plan
    assert plan.burns == ()
    assert plan.targets[0].phasing_error_s == pytest.approx(5, abs=0.01)


def random_rules(seed):
    rng = np.random.default_rng(seed)
    event_days = np.array([100.0, 125.0][: 1 + seed % 2])
    days = np.sort(
        [*rng.uniform(0, 70, 3), *(event_days - rng.uniform(4, 15)), rng.uniform(70, 99)]
    )
    lead = np.maximum(event_days[:, None] - days, 0)
    return Constraints(
        t_s=days * DAY,
        event_s=event_days * DAY,
        delay_s=75.7 * lead,
        phasing_s=rng.uniform(-3300, 3300, len(event_days)),
        period_s=np.full(len(event_days), 6732.0),
        tolerance_s=np.full(len(event_days), rng.uniform(30, 90)),
        allowed=rng.random(len(days)) > 0.1,
        fixed_sigma_s=0.025 * (lead + 7) ** 2,
        proportional_sigma_s=1.5 * lead,
        accuracy_s=120.0 * (lead > 56),
        min_dv_m_s=rng.uniform(0.02, 0.2),
        max_dv_m_s=rng.uniform(1, 4),
        max_burns=int(rng.integers(2, 4)) + seed % 2,
        spacing_s=rng.uniform(0, 15) * DAY,
        prograde_only=seed % 3 == 0,
    )


def cost_by_lp(rules, burns, signs, counts):
    """The rules as the docs state them, for one choice of dates, directions and crossings."""
    delay_s, rows, limits = rules.delay_s[:, burns], [], []
    group = [int(np.searchsorted(rules.event_s, rules.t_s[j])) for j in burns]
    most = [rules.max_dv_m_s] * len(burns)
    for i in range(len(rules.event_s)):
        if not (before := [k for k in range(len(burns)) if group[k] <= i]):
            return math.inf
        k, j = before[-1], burns[before[-1]]
        room = rules.tolerance_s[i] ** 2 - rules.fixed_sigma_s[i, j] ** 2
        most[k] = min(
            most[k],
            math.sqrt(max(room, 0))
            / rules.proportional_sigma_s[i, j]
            * (rules.accuracy_s[i, j] <= rules.tolerance_s[i]),
        )
    for k, j in enumerate(burns):
        later = np.array([m > k and group[m] == group[k] for m in range(len(burns))])
        for fixed_s, slope_s in rules.margin_lines(j) if later.any() else ():
            rows.append(slope_s * np.eye(len(burns))[k] - delay_s[group[k]] * later)
            limits.append(-fixed_s)
    signed_s, wanted_s = delay_s * np.array(signs)[group], rules.phasing_s + rules.period_s * counts
    if min(most) < rules.min_dv_m_s or (np.abs(signed_s) @ most < np.abs(wanted_s)).any():
        return math.inf
    found = linprog(
        np.ones(len(burns)),
        rows or None,
        limits or None,
        signed_s,
        wanted_s,
        [(rules.min_dv_m_s, high) for high in most],
    )
    return found.fun if found.success else math.inf


@pytest.mark.parametrize("seed", range(12))
def test_the_optimiser_equals_brute_force(seed):
    rules = random_rules(seed)
    targets, usable = len(rules.event_s), np.flatnonzero(rules.allowed).tolist()
    brute = min(
        cost_by_lp(rules, list(burns), signs, np.array(counts))
        for size in range(1, rules.max_burns + 1)
        for burns in combinations(usable, size)
        if (np.diff(rules.t_s[list(burns)]) >= rules.spacing_s).all()
        for signs in product([1] if rules.prograde_only else [1, -1], repeat=targets)
        for counts in product(range(-2, 4), repeat=targets)
    )
    best = cheapest(rules)
    assert (best.total_m_s if best else math.inf) == pytest.approx(brute, rel=1e-5)
    assert least_m_s(rules) <= brute * (1 + 1e-5)


def test_a_long_list_of_dates_gives_nearly_the_best_and_says_its_gap(run):
    project = mnvr.load(FAULTS / "many-dates.mnvr").edited(
        {"sequence.rules.0.every_days": 2.5, "sequence.max_burns": 4}
    )
    rules = constraints_of(mnvr.choose_sequence(project, refine=False))
    exact = SequenceProgram(rules).search(120.0)[0]
    found = run("sequence", project, "--estimate", "--json").json
    assert exact.is_proven
    assert is_large(rules)
    assert (1 - found["gap"]) * found["total_dv_m_s"] <= exact.total_m_s * 1.0001
    assert exact.total_m_s * 0.9999 <= found["total_dv_m_s"] < 1.02 * exact.total_m_s


def test_many_targets_are_taken_in_turn_and_all_met():
    project = mnvr.load(FAULTS / "many-targets.mnvr")
    targets = [
        {"name": t.name, "epoch": t.epoch + 6.5 * DAY * n, "latitude_deg": t.latitude_deg}
        for n, t in enumerate(project.targets[:7], 1)
    ]
    found = mnvr.choose_sequence(
        project.edited({"targets": targets, "sequence.min_spacing_days": 1.5})
    )
    assert max(abs(target.phasing_error_s) for target in found.plan.targets) < 0.02
    assert min(np.diff([stage.opportunity.tdb_s for stage in found.stages])) > 1.5 * DAY
    assert 0 <= found.gap < 1
    assert (found.gap > 1e-3) == any("the gap is" in note for note in found.plan.notes)


def test_more_targets_than_burns_is_said_at_once():
    with pytest.raises(mnvr.NoSolutionError, match=r"max_burns = 20.*these need 50"):
        mnvr.choose_sequence(mnvr.load(FAULTS / "many-targets.mnvr"))


def test_the_margins_chords_lie_just_above_the_root_sum_of_squares():
    rules = random_rules(0)
    for dv_m_s in np.linspace(0, rules.max_dv_m_s, 30):
        exact_s = max(
            math.hypot(rules.fixed_sigma_s[0, 2], rules.proportional_sigma_s[0, 2] * dv_m_s),
            rules.accuracy_s[0, 2],
        )
        assert (
            exact_s - 1e-9
            <= max(fixed + slope * dv_m_s for fixed, slope in rules.margin_lines(2))
            <= 1.01 * exact_s
        )


@pytest.mark.parametrize(
    ("moved_s", "statuses"),
    [(60, ["flown", "resized", "unchanged"]), (-700, ["flown", "cancelled", "resized"])],
)
def test_replanning_keeps_what_was_flown(msl, moved_s, statuses):
    first = mnvr.choose_sequence(msl).plan
    today = first.burns[0].ignition + 10 * DAY
    state = design_of(first).propagated().trajectory.state(today - msl.orbit.epoch)
    orbit = {"epoch": today, "position_km": state[:3], "velocity_km_s": state[3:]}
    result = replan(
        keep(first).edited({"orbit": orbit, "targets.0.epoch": msl.targets[0].epoch + moved_s})
    )
    assert [change.status for change in result.changes] == statuses
    assert abs(result.plan.targets[0].phasing_error_s) < 0.1
    kept = keep(result.plan)
    assert kept.maneuvers[0].dv_rtn_m_s == first.burns[0].dv_rtn_m_s
    assert [item.epoch for item in kept.history] == [msl.orbit.epoch, kept.orbit.epoch]


def test_the_history_has_each_solutions_drag_scale(quick):
    project = quick
    for scale in (1.0, 0.4):
        project = keep(mnvr.solve(project.edited({"forces.drag.scale": scale}), refine=False))
    thick, thin = project.history[::2]
    assert (thick.drag_scale, thin.drag_scale) == (1.0, 0.4)
    assert thin.phasing_error_s != pytest.approx(thick.phasing_error_s, abs=10)


def test_replanning_a_pair_after_the_apsm(quick, quick_plan):
    cleanup = {"name": "Cleanup", "after": "2016-07-20"}
    result = replan(
        keep(quick_plan).edited({"maneuvers.2": cleanup, "targets.1.latitude_deg": 8}),
        today=mnvr.Epoch.parse("2016-07-10"),
    )
    assert [change.status for change in result.changes] == ["flown", "added", "resized"]
    assert result.plan.burns[0].dv_rtn_m_s == quick_plan.burns[0].dv_rtn_m_s
    assert result.plan.on_time


@pytest.mark.parametrize("moved_s", [120, -700])
def test_a_replanned_sequence_is_what_its_project_then_solves_to(msl, moved_s):
    first = mnvr.choose_sequence(msl).plan
    today = first.burns[0].ignition + 10 * DAY
    moved = keep(first).edited({"targets.0.epoch": msl.targets[0].epoch + moved_s})
    result = replan(moved, today=today)
    kept = keep(result.plan)
    solved = plan_for(kept).burns
    assert [burn.id for burn in solved] == [burn.id for burn in result.plan.burns]
    assert [b.dv_m_s for b in solved] == pytest.approx(
        [b.dv_m_s for b in result.plan.burns], abs=2e-5
    )
    assert len(result.plan.burns) <= msl.sequence.max_burns
    assert [plan.name for plan in kept.plans] == ["Previous", "Current"]
    assert kept.history[-1].epoch - today == pytest.approx(0, abs=1e-6)
    again = replan(kept, today=today)
    assert {change.status for change in again.changes} == {"flown", "unchanged"}
    back = replan(kept.edited({"targets.0.epoch": msl.targets[0].epoch}), today=today).plan
    assert back.total_dv_m_s == pytest.approx(first.total_dv_m_s, abs=2e-3)


def test_a_pair_still_solves_once_its_first_burn_is_flown(quick_plan):
    result = replan(keep(quick_plan), today=mnvr.Epoch.parse("2016-07-06"))
    assert [change.status for change in result.changes] == ["flown", "unchanged"]
    assert mnvr.solve(keep(result.plan)).on_time
    assert mnvr.solve(result.plan.project.edited({"targets.1.latitude_deg": 20})).on_time
    with pytest.raises(mnvr.InputError, match="every target is past"):
        replan(keep(quick_plan), today=mnvr.Epoch.parse("2018-01-01"))


def test_replanning_from_a_plan_that_a_later_one_displaced(quick_plan, run):
    later = quick_plan.project.targets[0].epoch + 5
    other = run("design", keep(quick_plan).edited({"targets.0.epoch": later}), "--keep", "--json")
    assert tuple(other.json["maneuvers"][0]["dv_rtn_m_s"]) != quick_plan.burns[0].dv_rtn_m_s
    found = run("replan", "project.mnvr", "--from", "Previous", "--today", "2016-07-06", "--json")
    assert tuple(found.json["maneuvers"][0]["dv_rtn_m_s"]) == quick_plan.burns[0].dv_rtn_m_s
    assert run("replan", "project.mnvr", "--from", "Other").status == 2


def test_a_sequence_on_an_eccentric_orbit_burns_at_periapsis(msl):
    eccentric = msl.edited({"orbit.mean.a_km": 5200, "orbit.mean.e": 0.29, "sequence.at": None})
    usual, at_periapsis = (
        mnvr.choose_sequence(project, refine=False).plan
        for project in (eccentric, eccentric.edited({"sequence.at": "periapsis"}))
    )
    assert usual.burns == at_periapsis.burns
