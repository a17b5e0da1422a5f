"""Plans that only just fail a check, and the figures and directions that the review gives."""

import math
import re

import erfa
import numpy as np
import pytest

import mnvr
from dynamics.arrays import angle_between
from mnvr.campaign.plan import given_plan
from mnvr.campaign.review.subject import Subject
from tests.support import DAY, light


def found(plan, name):
    return [check for check in mnvr.review(plan).checks if check.check == name]


@pytest.fixture(scope="module")
def single(case):
    """One landing, and one burn for it."""
    return mnvr.solve(case("weekly").edited({"targets.1": None, "maneuvers.1": None}))


def fuel_kg(dv_m_s):
    return -1250 * math.expm1(-dv_m_s / 215 / 9.80665)


@pytest.mark.parametrize(("moved_s", "side"), [(400, "early"), (-400, "late")])
def test_the_orbiter_is_early_for_a_landing_that_slips(single, moved_s, side):
    changes = {
        "maneuvers.0.dv_rtn_m_s": single.burns[0].dv_rtn_m_s,
        "targets.0.epoch": single.targets[0].epoch + moved_s,
    }
    (check,) = found(mnvr.solve(single.project.edited(changes)), "on_time")
    assert f"400.0 s {side}" in check.message


def test_a_pass_above_the_horizon_but_under_the_mask_fails():
    project = light("insight", 2).edited({"targets.1": None, "maneuvers.1": None})
    (check,) = found(mnvr.solve(project), "site_view")
    peak_deg = float(re.search(r"at best ([\d.]+)° above", check.message)[1])
    (masked,) = found(mnvr.solve(project.edited({"targets.0.mask_deg": peak_deg + 1})), "site_view")
    assert (check.result, masked.result) == ("pass", "fail")


def test_a_blackout_that_begins_while_the_engine_fires_fails(single):
    (burn,) = single.burns
    span = {"start": burn.ignition + burn.duration_s / 2, "stop": burn.ignition + DAY}
    (check,) = found(mnvr.solve(single.project.edited({"sequence.blackouts": [span]})), "blackout")
    assert check.result == "fail"


def test_a_burn_on_the_day_before_a_target_is_a_warning(single):
    trim = {"name": "Trim", "after": single.targets[0].epoch - DAY, "dv_rtn_m_s": [0, 0.05, 0]}
    plan = mnvr.solve(single.project.edited({"maneuvers.1": trim, "sequence": None}))
    checks = found(plan, "opportunity")
    assert [check.result for check in checks] == ["unchecked", "warn"]
    assert "within two days of a target" in checks[1].message


def test_the_angle_from_the_sun_is_that_seen_from_earth(single):
    """ERFA's own theory of the planets is the judge."""
    earth, mars = erfa.plan94(erfa.DJ00, single.burns[0].ignition.tdb_s / DAY, [3, 4])["p"]
    said_deg = float(re.search(r"is ([\d.]+)° from", found(single, "conjunction")[0].message)[1])
    assert said_deg == pytest.approx(np.degrees(angle_between(-earth, mars - earth)), abs=0.2)


def test_a_burn_that_is_in_shadow_for_only_a_part_of_its_length_is_a_warning():
    """It lasts half a revolution, of which a shadow takes under a third."""
    burns = [
        {"name": at, "after": f"2016-06-{day}", "at": at, "dv_rtn_m_s": [0, 2.7, 0]}
        for day, at in ((23, "ascending node"), (24, "descending node"))
    ]
    changes = {"targets": None, "maneuvers": burns, "spacecraft.thrust_n": 1}
    checks = found(mnvr.solve(light("insight", 2).edited(changes)), "eclipse")
    assert [check.result for check in checks] == ["pass", "warn"]


def test_a_backups_odds_are_those_of_its_worst_target(weekly):
    project = weekly.edited({"uncertainty.cleanups": []})
    backup = mnvr.review(mnvr.solve(project)).backups[0]
    plan = mnvr.replan(mnvr.record(project, backup.id, missed=True)).plan
    first, second = (target.odds for target in mnvr.timing_budget(plan).targets)
    assert second < first - 0.1
    assert backup.odds == pytest.approx(second, abs=0.02)


def test_propellant_for_the_planned_burns_alone_is_too_little(single):
    """The cleanups need some too, whether the burn is flown or its backup."""
    on_board_kg = 1.01 * fuel_kg(mnvr.review(single).backups[0].total_dv_m_s)
    assert on_board_kg > fuel_kg(single.total_dv_m_s)
    plan = mnvr.solve(single.project.edited({"spacecraft.propellant_kg": on_board_kg}))
    (propellant,), (backup,) = found(plan, "propellant"), found(plan, "backup")
    assert (propellant.result, backup.result) == ("fail", "warn")
    assert "kg on board" in backup.message


def test_with_no_target_to_correct_for_the_timing_drifts_as_in_the_papers_table_5():
    project = light("msl", 2).edited({"targets": None, "uncertainty.desats": "independent"})
    sigma_s = Subject(given_plan(project)).three_sigma_s(DAY * np.array([53.6, 18.6]))
    assert sigma_s == pytest.approx([65.0, 7.8], rel=0.03)
