"""The rules and the cleanup policy, wherever they are called from."""

from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mnvr
from mnvr.campaign.kept_plans import Record, keep
from mnvr.campaign.plan import plan_for
from mnvr.project.saving import dumps
from tests.support import DAY, light

DATE = mnvr.Epoch.parse


def deliver(plan):
    return Record.of(plan).delivered_in(plan.project)


def days(burns):
    return [burn.ignition.iso()[5:10] for burn in burns]


def test_the_odds_count_on_no_cleanup_in_a_blackout(case):
    plan = mnvr.solve(case("blackout"))
    assert days(plan.reserved) == ["07-13"]
    budget = mnvr.timing_budget(plan)
    assert [target.odds for target in budget.targets] == pytest.approx([0.62, 0.32], abs=0.03)
    assert "No lawful date is left" in budget.notes[0]


def test_cleanups_keep_to_the_opportunities_and_out_of_the_quiet_week(weekly_plan):
    assert days(weekly_plan.reserved) == ["07-13", "09-21", "10-12"]
    assert [burn.name for burn in weekly_plan.reserved] == ["Cleanup 1", "Cleanup 2", "Cleanup 3"]


def test_a_listed_cleanup_that_breaks_a_rule_is_left_out_and_named(case):
    plan = mnvr.solve(
        case("blackout").edited({"uncertainty.cleanups": ["2016-07-20", "2016-09-18"]})
    )
    assert days(plan.reserved) == ["07-20"]
    assert "breaks a rule (blackout)" in mnvr.timing_budget(plan).notes[0]


def test_the_odds_are_one_number_everywhere(case, run):
    project = case("blackout")
    shown = [
        run(command, project, "--json").json["targets"]
        for command in ("uncertainty", "montecarlo", "status")
    ]
    odds = [[target["odds"] for target in targets] for targets in shown]
    assert odds == [[target.odds for target in keep(mnvr.solve(project)).plans[0].targets]] * 3


@pytest.mark.parametrize(
    ("miss_s", "cleanups", "odds"), [(0, [], 0.62), (25, [], 0.49), (400, None, 0.0)]
)
def test_the_odds_count_the_plans_own_miss(case, miss_s, cleanups, odds):
    """From the orbit's epoch, only the burn's error is left: 3σ is 103 s, as a Gaussian has it."""
    quiet = dict.fromkeys(
        ("drag_bias", "drag_noise", "desat_mm_s", "od_period_s", "gates_proportional"), 0
    )
    project = case("weekly").edited({"targets.1": None, "maneuvers.1": None})
    burn = mnvr.solve(project).burns[0]
    errors = quiet | {"gates_fixed_m_s": 103 / (5.9 * 91 * DAY / 6735), "cleanups": cleanups}
    given_plan = mnvr.solve(
        project.edited(
            {
                "maneuvers.0.dv_rtn_m_s": burn.dv_rtn_m_s,
                "targets.0.epoch": project.targets[0].epoch + miss_s,
                "uncertainty": errors,
            }
        )
    )
    assert mnvr.timing_budget(given_plan).targets[0].odds == pytest.approx(odds, abs=0.02)


def test_a_large_cleanup_and_another_crossing_are_both_said(weekly):
    moved = weekly.edited({"targets.1.epoch": weekly.targets[1].epoch + 4500})
    plan = mnvr.replan(moved, today=DATE("2016-10-01")).plan
    assert plan.on_time
    assert (
        '"Second landing" is now served by another crossing than was delivered: 1 orbit later'
        in plan.notes[0]
    )
    assert "far more than a cleanup" in plan.notes[1]


def test_a_target_that_moves_far_is_corrected_at_once_and_cleaned_up_later(weekly):
    moved = weekly.edited({"targets.0.epoch": weekly.targets[0].epoch + 900})
    plan = mnvr.replan(moved, today=DATE("2016-08-26")).plan
    early = next(burn for burn in plan.burns if not burn.flown)
    assert (days([early]), early.dv_m_s < 0.5) == (["08-31"], True)
    assert "09-21" in days(plan.reserved)


@pytest.mark.parametrize(
    ("moved_s", "dv_m_s"), [(12, None), (17, 0.05), (-17, -0.05), (40, 0.0750)]
)
def test_a_last_cleanup_is_skipped_or_rounded_up_to_the_smallest_burn(weekly, moved_s, dv_m_s):
    """On 10-12, a week before the target, a m/s moves the crossing by 533 s."""
    changes = {"targets.1.epoch": weekly.targets[1].epoch + moved_s, "sequence.min_dv_m_s": 0.05}
    plan = mnvr.replan(weekly.edited(changes), today=DATE("2016-10-06")).plan
    ahead = [burn.dv_rtn_m_s[1] for burn in plan.burns if not burn.flown]
    assert ahead == pytest.approx([dv_m_s] if dv_m_s else [], rel=0.02)


def test_a_promised_cleanup_that_a_new_blackout_covers_is_moved(weekly):
    dark = weekly.edited({"sequence.blackouts": [{"start": "2016-09-20", "stop": "2016-09-23"}]})
    plan = mnvr.replan(dark, today=DATE("2016-08-26")).plan
    assert days(plan.reserved) == ["09-14", "10-12"]
    assert "loses its date" in plan.notes[0]


def test_a_sequences_dates_change_only_where_others_halve_its_cost():
    project = light("msl-2012", 4).edited(
        {"sequence.prograde_only": False, "sequence.min_spacing_days": 7}
    )
    plan = plan_for(project.edited({"sequence.max_burns": 2}))
    delivered = deliver(plan).edited({"sequence.max_burns": 4})

    def replanned(moved_s):
        moved = delivered.edited({"targets.0.epoch": project.targets[0].epoch + moved_s})
        return mnvr.replan(moved, today=plan.burns[0].ignition + DAY).plan

    assert days(replanned(60).burns) == days(plan.burns)
    assert days(replanned(2000).burns)[1] < days(plan.burns)[1]
    assert any("chosen again" in note for note in replanned(2000).notes)


rules = st.fixed_dictionaries(
    {
        "every_days": st.sampled_from([None, 3, 7, 10]),
        "blackout": st.tuples(st.integers(10, 115), st.integers(0, 20)),
        "quiet_days": st.sampled_from([0, 3, 7]),
        "min_spacing_days": st.sampled_from([0, 5, 12]),
        "min_dv_m_s": st.sampled_from([0.0, 0.02, 0.06]),
        "max_dv_m_s": st.sampled_from([0.8, 20]),
        "is_sequence": st.booleans(),
        "today_days": st.integers(9, 110),
        "moved_s": st.sampled_from([0, 45, -300, 1500]),
        "misses_first": st.booleans(),
    }
)


def campaign_under(case, drawn):
    """The first plan, and a project that has news for it."""
    project, first = case("weekly"), DATE("2016-06-29T14:00")
    start = project.orbit.epoch + drawn["blackout"][0] * DAY
    keys = "quiet_days", "min_spacing_days", "min_dv_m_s", "max_dv_m_s"
    table = {key: drawn[key] for key in keys} | {"max_burns": 4}
    table["blackouts"] = [{"start": start, "stop": start + drawn["blackout"][1] * DAY}]
    table["rules"] = drawn["every_days"] and [{"first": first, "every_days": drawn["every_days"]}]
    project = project.edited({"sequence": table, "forces.degree": 2})
    if drawn["is_sequence"] and drawn["every_days"] in (7, 10):
        one = project.edited({"maneuvers": None, "targets.0": None, "sequence.blackouts": None})
        project = one.edited({"sequence.max_dv_m_s": 20})
    plan = plan_for(project)
    news = deliver(plan).edited({"sequence": table})
    news = news.edited({"targets.0.epoch": news.targets[0].epoch + drawn["moved_s"]})
    today = project.orbit.epoch + drawn["today_days"] * DAY
    if drawn["misses_first"] and plan.burns[0].ignition < today:
        news = mnvr.record(news, plan.burns[0].id, missed=True)
    return plan, news, today


def assert_lawful(plan, today):
    table, burns = plan.project.sequence, [b for b in plan.burns if b.dv_m_s]
    own = {maneuver.id for maneuver in plan.project.maneuvers}
    is_own = {
        b.id: b.flown or b.id in own or b.name in ("APSM", "RPSM") for b in (*burns, *plan.reserved)
    }
    for burn in (b for b in (*burns, *plan.reserved) if not is_own[b.id]):
        assert burn.ignition > today - 60
        assert not burn.dv_m_s or table.min_dv_m_s - 1e-9 <= burn.dv_m_s <= table.max_dv_m_s + 1e-9
        assert not any(span.start <= burn.ignition <= span.stop for span in table.blackouts or ())
        for target in plan.project.targets:
            assert not -2 * DAY + 5 < burn.ignition - target.epoch < table.quiet_days * DAY - 5
        for rule in table.rules:
            assert (burn.ignition - rule.first + 60) % (rule.every_days * DAY) < 7000
    for a, b in pairwise(sorted([*burns, *plan.reserved], key=lambda burn: burn.ignition)):
        assert (
            is_own[a.id] and is_own[b.id]
        ) or b.ignition - a.ignition > table.min_spacing_days * DAY - 7000


def figures(plan):
    return [
        (round(b.ignition.tdb_s, 1), round(b.dv_rtn_m_s[1], 6))
        for b in (*plan.burns, *plan.reserved)
    ]


@settings(max_examples=30)
@given(drawn=rules)
def test_no_proposed_burn_breaks_a_rule_and_replanning_again_changes_nothing(case, drawn):
    plan, news, today = campaign_under(case, drawn)
    assert_lawful(plan, plan.project.orbit.epoch)
    first = mnvr.replan(news, today=today).plan
    assert_lawful(first, today)
    again = mnvr.replan(deliver(first))
    assert figures(again.plan) == figures(first)
    assert {change.status for change in again.changes} <= {"flown", "unchanged"}
    kept = keep(first)
    assert dumps(keep(mnvr.replan(kept, today=today).plan)) == dumps(kept)


@settings(max_examples=8)
@given(drawn=rules)
def test_renaming_and_reordering_change_no_number(case, drawn):
    _, news, today = campaign_under(case, drawn)
    changes = {
        table: [
            item.model_copy(update={"name": f"{name} {n}"})
            for n, item in enumerate(reversed(getattr(news, table)))
        ]
        or None
        for table, name in (("maneuvers", "OTM"), ("targets", "Relay"))
    }
    plain, shuffled = (mnvr.replan(p, today=today).plan for p in (news, news.edited(changes)))
    assert figures(shuffled) == figures(plain)
    assert [t.odds for t in mnvr.timing_budget(shuffled).targets] == [
        t.odds for t in mnvr.timing_budget(plain).targets
    ]
