"""Goals that are wrongly written, and goals that cannot be met."""

import json
import re

import pytest

import mnvr
from mnvr.project.saving import dumps

GOAL = 'name = "G"\nquantity = "e"\nepoch = "2027-03-09"\nmin = 0.1'


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("min = 0.1", "", '"value" is missing'),
        ("min = 0.1", "value = 0.1", '"tolerance" is missing'),
        ("min = 0.1", "min = 0.2\nmax = 0.1", "above its max"),
        ("min = 0.1", "min = 0.1\nvalue = 0.2\ntolerance = 1", "not both"),
        ('epoch = "2027-03-09"', "", '"epoch" is missing'),
        ("epoch", "start", '"stop" is missing'),
        ("epoch", 'stop = "2027-03-02"\nstart', "stops before it starts"),
        ("2027-03-09", "2026-03-09", "before the orbit's epoch"),
        ('"e"', '"eccentricity"', "quantity must be"),
        ('"e"', '"limb_deg"', '"towards" is missing'),
        ('"e"', '"limb_deg"\ntowards = "Venus"', "a right ascension"),
        ('"e"', '"elevation_deg"\nsite_latitude_deg = 3', '"site_longitude_deg" is missing'),
        ('"e"', '"e"\ntowards = "Sun"', "towards is for limb_deg"),
        ('"e"', '"range_km"\nneighbour = "Phobos"', 'no neighbour "Phobos"'),
    ],
)
def test_a_bad_goal_is_named_with_its_line(mapper, run, tmp_path, old, new, cause):
    head = dumps(mapper)
    (tmp_path / "p.mnvr").write_text(f"{head}\n[[goals]]\n{GOAL.replace(old, new)}\n", "utf-8")
    ran = run("plan", "p.mnvr")
    assert (ran.status, cause in ran.err) == (2, True), ran.err
    assert int(re.search(r"p\.mnvr, line (\d+)", ran.err)[1]) > head.count("\n")


def refusal(project):
    with pytest.raises(mnvr.NoSolutionError) as caught:
        mnvr.plan(project)
    return str(caught.value)


def nearest(message):
    return float(re.search(r"_\w+ = (\S+?),? ", message)[1])


def test_the_largest_burn_holds_and_the_nearest_is_what_it_gives(lowering, run):
    capped = lowering.edited({"sequence.max_dv_m_s": 3})
    ran = run("plan", capped)
    assert (ran.status, '"Periapsis"' in ran.err, "max_dv_m_s = 3" in ran.err) == (3, True, True)
    given = mnvr.plan(lowering.edited({"maneuvers.0.dv_rtn_m_s": [0, -3, 0]}))
    assert nearest(ran.err) == pytest.approx(given.goals[0].achieved, abs=0.1)


def test_goals_that_conflict_are_named_together(lowering):
    size = {"name": "Size", "quantity": "mean_a_km", "epoch": "2027-03-20", "min": 3699}
    message = refusal(lowering.edited({"goals.1": size}))
    assert all(word in message for word in ('"Periapsis"', '"Size"', "together", "vary"))


def test_a_part_that_is_not_free_is_the_bound(lowering):
    tilt = {"name": "Tilt", "quantity": "mean_i_deg", "epoch": "2027-03-20", "min": 95}
    message = refusal(lowering.edited({"goals": [tilt]}))
    assert "varies transverse" in message
    assert nearest(message) == pytest.approx(92.7, abs=0.3)


def test_a_goal_before_every_burn(lowering):
    assert "no open maneuver comes before" in refusal(
        lowering.edited({"goals.0.epoch": "2027-03-05"})
    )


def test_with_nothing_to_solve_a_missed_goal_is_shown_and_not_written(lowering, run, tmp_path):
    ran = run("plan", lowering.edited({"maneuvers": None}), "--export", "out", "--json")
    shown = json.loads(ran.out)
    assert (ran.status, shown["go"], shown["goals"][0]["met"]) == (3, False, False)
    assert not (tmp_path / "out").exists()


def test_a_value_that_cannot_be_hit_is_met_within_its_tolerance(lowering):
    tilt = {"name": "Tilt", "quantity": "mean_i_deg", "epoch": "2027-03-20", "value": 92.8}
    plan = mnvr.plan(lowering.edited({"goals.1": tilt | {"tolerance": 0.2}}))
    assert plan.met
    assert plan.total_dv_m_s == pytest.approx(mnvr.plan(lowering).total_dv_m_s, rel=0.01)
