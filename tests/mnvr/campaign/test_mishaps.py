"""Campaigns that go wrong, and mistakes in running them."""

import re
from itertools import permutations

import numpy as np
import pytest

import mnvr
from mnvr.campaign.adopting import as_sequence
from mnvr.campaign.importing import with_orbit_file, with_targets
from mnvr.campaign.kept_plans import Record
from mnvr.campaign.plan import design_of, plan_for
from mnvr.campaign.studies.maintenance import maintain
from mnvr.campaign.studies.trades import Trades
from mnvr.formats.targets import read_targets
from mnvr.scenario.dating import brought_to, with_orbit
from mnvr.scenario.scenario import scenario_of
from tests.support import DAY, light, write_oem

DATE = mnvr.Epoch.parse


def delivered(plan):
    return Record.of(plan).delivered_in(plan.project)


def test_a_lost_target_can_be_waived_and_the_missed_date_is_not_used_again(case, run, tmp_path):
    project = delivered(plan_for(as_sequence(case("weekly"))))
    last = next(b for b in project.plans[-1].burns if b.ignition > DATE("2016-09-21"))
    project = mnvr.record(project, last.id, missed=True)
    plan = mnvr.replan(project).plan
    assert [target.on_time for target in plan.targets] == [False, True]
    assert all(burn.flown or burn.ignition > DATE("2016-09-28") for burn in plan.burns)
    refused = run("replan", project, "--export", "out", "--keep")
    assert (refused.status, "--waiver" in refused.err) == (3, True)
    assert not (tmp_path / "out").exists()
    ran = run("replan", "project.mnvr", "--export", "out", "--keep", "--waiver", "First is lost.")
    assert (ran.status, ran.out[:6]) == (0, "No-go:")
    assert "NO-GO on on_time" in (tmp_path / "out" / "plan.opm").read_text("utf-8")
    assert mnvr.load("project.mnvr").log[-1].waiver == "First is lost."


def test_a_sweep_offers_no_past_date_and_drops_no_target(weekly):
    missed = brought_to(mnvr.record(weekly, "APSM", missed=True), DATE("2016-07-03"))
    trades = Trades(missed)
    sweep = trades.by_date(trades.names[0], 4)
    assert sweep.epoch + sweep.dates_s.min() - DATE("2016-07-03") == pytest.approx(0, abs=1e-3)
    with pytest.raises(mnvr.InputError, match='"Second landing" has none left'):
        Trades(brought_to(weekly, DATE("2016-07-06")))


def test_a_target_that_the_new_orbit_has_passed_outlives_an_import(weekly, weekly_plan, tmp_path):
    state = design_of(weekly_plan).trajectory(105 * DAY).state(105 * DAY).tolist()
    orbit = {"position_km": state[:3], "velocity_km_s": state[3:]}
    later = with_orbit(weekly, orbit | {"epoch": weekly.orbit.epoch + 105 * DAY})
    (tmp_path / "t.csv").write_text("name,epoch,latitude\nThird,2016-12-19 10:00,3\n")
    new = with_targets(later, read_targets(tmp_path / "t.csv"))[0]
    assert [target.name for target in new.targets] == ["First landing", "Third"]


def test_maintenance_says_when_its_span_ends_before_the_node_is_home():
    project = light("insight", 4).edited({"sequence.max_dv_m_s": 4})
    notes = [" ".join(maintain(project, days).plan.notes) for days in (340, 600)]
    assert ["before OCM3 is complete" in note for note in notes] == [True, False]


def test_a_delivered_ocm1_stays_in_a_replan_which_points_to_the_rest():
    project = light("insight", 4).edited({"targets.0.node_lmst": "14:28"})
    kept = maintain(project).plan
    project = delivered(kept)
    assert not any("Deliver again" in note for note in mnvr.status(project).notes)
    again = mnvr.replan(project, today=DATE("2016-07-01"))
    (ocm,) = (change for change in again.changes if change.name == "OCM1")
    assert ocm.new_dv_rtn_m_s == pytest.approx(ocm.old_dv_rtn_m_s, abs=1e-3)
    assert again.plan.targets[0].node_lmst_met
    assert "mnvr maintain" in again.notes[-1]


def test_the_backup_of_a_burn_that_format_1_marked_as_flown_is_sized_again(weekly):
    burn = weekly.plans[-1].burns[1]
    marks = {"after": burn.ignition, "at": "time", "dv_rtn_m_s": burn.dv_rtn_m_s, "flown": True}
    marked = weekly.edited({f"maneuvers.1.{key}": value for key, value in marks.items()})
    totals = [
        mnvr.replan(mnvr.record(p, "RPSM", missed=True), today=DATE("2016-09-01")).plan.total_dv_m_s
        for p in (weekly, marked)
    ]
    assert totals[1] == pytest.approx(totals[0], rel=0.02)
    with pytest.raises(mnvr.InputError, match="is marked as flown on 2016-08-24"):
        mnvr.status(brought_to(marked, DATE("2016-08-30")), today=DATE("2016-07-10"))


def test_what_a_cut_backup_leaves_goes_to_a_cleanup_soon_after(weekly):
    project = mnvr.record(weekly.edited({"sequence.max_dv_m_s": 1.2}), "RPSM", missed=True)
    plan = mnvr.replan(project, today=DATE("2016-08-25")).plan
    assert plan.on_time
    assert max(burn.dv_m_s for burn in plan.burns) <= 1.2


def test_a_target_added_late_gets_an_early_burn(weekly):
    third = {"name": "Third", "epoch": "2016-12-19T10:00", "latitude_deg": 3}
    plan = mnvr.replan(weekly.edited({"targets.2": third}), today=DATE("2016-10-22")).plan
    assert plan.on_time
    assert sum(burn.dv_m_s for burn in plan.burns if not burn.flown) < 0.1


def test_a_mistaken_record_can_be_undone_until_the_next_delivery(weekly, run):
    run("record", weekly, "RPSM")
    assert run("record", "project.mnvr", "RPSM", "--undo").status == 0
    assert mnvr.load("project.mnvr").log == weekly.log
    assert "no record to undo" in run("record", "project.mnvr", "RPSM", "--undo").err
    later = delivered(mnvr.replan(mnvr.record(weekly, "APSM")).plan)
    with pytest.raises(mnvr.InputError, match="a delivery has been made since"):
        mnvr.record(later, "APSM", undo=True)


def test_an_edit_that_has_no_effect_says_so(weekly, tmp_path):
    past = weekly.edited({"maneuvers.1.after": "2016-07-03"})
    assert "keeps its delivered date" in mnvr.replan(past, today=DATE("2016-07-06")).plan.notes[0]
    path = tmp_path / "edited.mnvr"
    mnvr.save(mnvr.record(weekly, "APSM"), path)
    line = 'name = "APSM"\n'
    text = path.read_text("utf-8").replace(line, f"{line}dv_rtn_m_s = [0, 0.41, 0]\n", 1)
    path.write_text(text, "utf-8")
    resized = mnvr.load(path)
    assert "counts as it was recorded" in mnvr.replan(resized).plan.notes[0]


TIGHT = {"min_spacing_days": 10, "max_dv_m_s": 1.2, "min_dv_m_s": 0.05, "max_burns": 4}


@pytest.fixture(scope="module")
def tight(case):
    """A sequence with a burn at its limit, delivered."""
    changes = {f"sequence.{key}": value for key, value in TIGHT.items()}
    changes["sequence.blackouts"] = [{"start": "2016-09-19", "stop": "2016-09-23"}]
    return delivered(plan_for(as_sequence(case("weekly").edited(changes))))


def test_with_no_news_a_delivered_sequence_keeps_its_dates(tight):
    first = tight.plans[-1].burns[0]
    missed = mnvr.record(tight, first.id, missed=True)
    again = delivered(mnvr.replan(missed, today=DATE("2016-06-29T18:00")).plan)
    changes = mnvr.replan(again, today=DATE("2016-07-06T18:00")).changes
    assert {change.status for change in changes} == {"flown", "unchanged"}


def test_an_added_maneuver_joins_a_sequence_under_way(tight):
    extra = {"name": "Extra", "after": "2016-08-24T14:00 TDB", "at": "time"}
    result = mnvr.replan(tight.edited({"maneuvers.0": extra}), today=DATE("2016-06-30"))
    assert {change.status for change in result.changes} == {"flown", "unchanged"}


def test_a_spare_cleanup_is_used_when_a_burn_is_at_its_limit(tight):
    slipped = tight.edited({"targets.1.epoch": tight.targets[1].epoch + 450})
    plan = mnvr.replan(slipped, today=DATE("2016-08-12")).plan
    sizes_m_s = {
        burn.name[:3] + burn.ignition.iso()[4:10]: burn.dv_m_s
        for burn in plan.burns
        if not burn.flown
    }
    assert plan.on_time
    assert list(sizes_m_s) == ["Cle-08-24", "OSM-09-14", "OSM-10-12"]
    assert 0.05 <= min(sizes_m_s.values()) < max(sizes_m_s.values()) <= 1.2


def test_an_unrecorded_miss_is_not_called_another_crossing(weekly):
    coast = mnvr.propagate(weekly.edited({"log": None, "maneuvers": None, "targets": None}), 9)
    state = coast.states([9 * DAY])[0].tolist()
    orbit = {
        "epoch": weekly.orbit.epoch + 9 * DAY,
        "position_km": state[:3],
        "velocity_km_s": state[3:],
    }
    plan = mnvr.replan(with_orbit(weekly, orbit)).plan
    assert plan.on_time
    assert not any("another crossing" in note for note in plan.notes)


def test_delivered_maintenance_is_reviewed_and_its_miss_is_noted(run):
    project = light("insight", 4).edited(
        {"spacecraft.propellant_kg": 5, "targets.0.node_lmst": "14:28"}
    )
    project = delivered(maintain(project).plan)
    for today in ("2016-06-22", "2016-11-01"):
        assert not mnvr.status(project, today=DATE(today)).review.go
        assert run("review", project, "--today", today).out.startswith("No-go: The plan's ΔV99")
    for name in ("OCM1", "OCM2"):
        notes = mnvr.status(mnvr.record(project, name, missed=True)).notes
        assert any("mnvr maintain plans them again" in note for note in notes)
    dark = project.edited({"sequence.blackouts": [{"start": "2016-07-05", "stop": "2016-07-15"}]})
    (ocm,) = (burn for burn in maintain(dark).plan.burns if burn.name == "OCM1")
    assert ocm.ignition > DATE("2016-07-15")


def test_a_plan_that_is_not_the_delivered_one_says_so(weekly, run):
    moved = weekly.edited({"targets.0.epoch": weekly.targets[0].epoch + 100})
    for command in ("review", "status"):
        assert run(command, moved, "--today", "2016-08-20").out.startswith(
            "Go once it is delivered"
        )
        assert run(command, weekly, "--today", "2016-08-20").out.startswith("Go, ")


def test_a_delivered_cleanup_is_no_backup_for_itself(weekly):
    cold = mnvr.record(weekly, "RPSM", dv_rtn_m_s=[0, -1.05, 0])
    again = delivered(mnvr.replan(cold, today=DATE("2016-09-14")).plan)
    backup = mnvr.status(again).review.backups[0]
    assert (backup.name, backup.on_time) == ("Cleanup 2", False)


def test_the_way_back_is_owed_until_it_is_planned_whole():
    project = light("insight", 4).edited({"targets.0.node_lmst": None})

    def way_back_m_s(plan):
        return mnvr.review(plan).propellant[-1].dv_m_s

    plan = plan_for(project)
    past = plan_for(brought_to(delivered(plan), DATE("2016-10-20")))
    assert way_back_m_s(past) == pytest.approx(way_back_m_s(plan), rel=0.02)
    whole = maintain(project).plan
    (last,) = (burn for burn in whole.burns if burn.name == "OCM3")
    assert way_back_m_s(maintain(project, 200).plan) == pytest.approx(last.dv_m_s, rel=0.1)
    assert way_back_m_s(whole) < 0.5
    for how in ({"missed": True}, {"dv_rtn_m_s": [0, 0.2, -13]}):
        assert not mnvr.status(mnvr.record(delivered(whole), "OCM2", **how)).review.go


def doubts(project, today=None):
    checks = mnvr.status(project, today=today and DATE(today)).review.checks
    return " ".join(check.message for check in checks if check.check == "record")


def flown_as(weekly_plan, share, path, first_day, last_day, later_s=0.0):
    """An ephemeris in which the first burn was this share of what was delivered."""
    burn = weekly_plan.burns[0]
    dv_m_s = [share * part for part in burn.dv_rtn_m_s]
    own = {"name": "B", "after": burn.ignition + later_s, "at": "time", "dv_rtn_m_s": dv_m_s}
    truth = mnvr.propagate(weekly_plan.project.edited({"maneuvers": [own] * bool(share)}), last_day)
    t_s = np.arange(first_day * DAY, last_day * DAY, 60.0)
    write_oem(path, truth.epoch, t_s, truth.states(t_s))
    return path


def test_a_dv_that_was_typed_and_never_delivered_is_not_taken_for_granted(weekly):
    typed = weekly.edited({"maneuvers.0.dv_rtn_m_s": [0, 0.3, 0]})
    errors_s = [mnvr.status(one).targets[0].phasing_error_s for one in (weekly, typed)]
    assert errors_s[1] == pytest.approx(errors_s[0], abs=0.01)
    assert "0.3000 m/s, though 0.38" in doubts(typed, "2016-07-05")


def test_a_missed_burn_is_pointed_out_until_it_is_recorded(weekly, weekly_plan, tmp_path):
    path = flown_as(weekly_plan, 0, tmp_path / "a.oem", 9.5, 10.5)
    project = mnvr.replan(weekly, orbit=path, today=DATE("2016-07-02")).plan.project
    assert "does not follow" in doubts(project)
    assert doubts(mnvr.record(project, "APSM", missed=True)) == ""


@pytest.mark.parametrize(("share", "later_s"), [(0.4, 0), (1, 2 * DAY), (0, 0)])
def test_an_ephemeris_with_a_bad_burn_is_news(weekly, weekly_plan, tmp_path, share, later_s):
    path = flown_as(weekly_plan, share, tmp_path / "a.oem", 7, 14.1, later_s)
    project = mnvr.replan(weekly, orbit=path, today=DATE("2016-07-06")).plan.project
    is_read_late = mnvr.status(project).solutions[-1].epoch > DATE("2016-07-05")
    assert is_read_late == bool(share)
    assert ("does not follow" if share else "shows +0.0000 m/s") in doubts(project)


def test_a_prediction_is_no_orbit_solution(weekly_plan, tmp_path):
    project = mnvr.deliver(weekly_plan, tmp_path / "out", trajectory=["oem"], step_s=300)
    own, today = tmp_path / "out" / "trajectory.oem", DATE("2016-08-20")
    again = mnvr.replan(project, orbit=own, today=today)
    assert "is the prediction that went out with delivery 1" in " ".join(again.notes)
    made = re.sub("CREATION_DATE = .*", "CREATION_DATE = 2016-07-10T00:00:00", own.read_text())
    (tmp_path / "tail.oem").write_text(made)
    tail = mnvr.replan(project, orbit=tmp_path / "tail.oem", today=today).plan.project
    assert abs(mnvr.status(tail).solutions[-1].epoch - DATE("2016-07-10")) < 1


def test_time_passing_does_not_make_a_predicted_tail_a_solution(weekly, weekly_plan, tmp_path):
    path = flown_as(weekly_plan, 1, tmp_path / "a.oem", 2, 20)
    taken = mnvr.replan(weekly, orbit=path, today=DATE("2016-06-26")).plan
    kept = Record.of(taken).logged_in(taken.project)
    later = mnvr.replan(mnvr.record(kept, "APSM", missed=True), today=DATE("2016-07-01")).plan
    assert later.project.orbit == kept.orbit
    assert later.burns[0].name == "APSM backup"
    assert later.burns[0].dv_m_s > weekly_plan.burns[0].dv_m_s


@pytest.mark.parametrize("share", [0, 1.1])
def test_a_file_that_comes_after_a_record_may_contradict_it(weekly, weekly_plan, tmp_path, share):
    path, recorded = (
        flown_as(weekly_plan, share, tmp_path / "a.oem", 5, 14),
        mnvr.record(weekly, "APSM"),
    )
    shown = re.search(r"shows (\S+) m/s", doubts(with_orbit_file(recorded, path)))[1]
    assert float(shown) == pytest.approx(share * weekly_plan.burns[0].dv_rtn_m_s[1], abs=0.001)
    if share:
        read = mnvr.replan(brought_to(recorded, DATE("2016-07-05")), orbit=path).plan.project
        assert abs(read.orbit.epoch - DATE("2016-07-05")) < 1


RETURN = {"name": "Return", "after": "2016-10-26T18:00", "dv_rtn_m_s": [0, -0.5, 0]}


@pytest.mark.parametrize(
    "change",
    [
        {"maneuvers.2.dv_rtn_m_s": [0, -1.5, 0]},
        {"maneuvers.2": None},
        {"maneuvers.2.after": "2016-11-09T18:00"},
        {"spacecraft.thrust_n": 88},
    ],
)
def test_any_change_to_a_delivered_burn_asks_for_a_new_delivery(quick, change):
    project = delivered(mnvr.solve(quick.edited({"maneuvers.2": RETURN})))

    def is_due(project):
        return any(check.check == "delivery" for check in mnvr.status(project).review.checks)

    assert (is_due(project), is_due(project.edited(change))) == (False, True)


def test_a_delivered_burn_that_is_moved_earlier_is_next(run, quick_plan):
    project = delivered(quick_plan).edited({"maneuvers.1.after": "2016-07-06T14:00"})
    assert (
        "Next is RPSM, planned for 2016-07-06"
        in run("status", project, "--today", "2016-07-01").out
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"maneuvers.2": RETURN | {"after": "2016-07-20T14:00"}}, "never delivered"),
        ({"targets.1.epoch": "2015-10-19T15:00"}, "Check its date"),
    ],
)
def test_a_phantom_burn_and_a_slip_in_a_year_are_doubted(quick_plan, change, words):
    plan = mnvr.replan(delivered(quick_plan).edited(change), today=DATE("2016-07-25")).plan
    assert any(words in c.message for c in mnvr.review(plan).checks if c.result != "pass")


@pytest.mark.parametrize(("start", "result"), [("2016-06-29", "fail"), ("2016-06-27", "warn")])
def test_a_blackout_that_stops_on_a_burns_date_is_not_passed(quick, start, result):
    plan = mnvr.solve(
        quick.edited({"sequence.blackouts": [{"start": start, "stop": "2016-06-29"}]})
    )
    found = {(c.subject, c.result) for c in mnvr.review(plan).checks if c.check == "blackout"}
    assert ("APSM", result) in found


def test_a_reconstructed_dv_and_ignition_may_be_recorded_one_at_a_time(weekly, weekly_plan):
    late = weekly_plan.burns[0].ignition + 40
    for first, second in permutations([{"dv_rtn_m_s": (0, 0.37, 0)}, {"ignition": late}]):
        entry = mnvr.record(mnvr.record(weekly, "APSM", **first), "APSM", **second).log[-1]
        assert (entry.dv_rtn_m_s[1], entry.ignition - late) == pytest.approx((0.37, 0), abs=1e-3)


def test_a_mass_from_one_orbit_file_holds_for_the_next(quick, tmp_path):
    opm = tmp_path / "a.opm"
    state = [*quick.orbit.position_km, *quick.orbit.velocity_km_s]
    keys = zip(("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"), state, strict=True)
    head = "CCSDS_OPM_VERS = 2.0\nCENTER_NAME = MARS\nREF_FRAME = EME2000\n"
    head += "TIME_SYSTEM = TDB\nEPOCH = 2016-06-22T00:00:00\n"
    opm.write_text(head + "".join(f"{key} = {value}\n" for key, value in keys) + "MASS = 1100\n")
    project = delivered(
        mnvr.solve(with_orbit_file(quick.edited({"spacecraft.mass_kg": None}), opm))
    )
    later = mnvr.propagate(project, 3).states(3 * DAY)[0]
    orbit = {
        "epoch": quick.orbit.epoch + 3 * DAY,
        "position_km": later[:3],
        "velocity_km_s": later[3:],
    }
    assert scenario_of(with_orbit(project, orbit)).spacecraft.mass_kg == 1100
    assert "1100.0 kg, but the project's own" in doubts(with_orbit_file(quick, opm))
    opm.with_name("b.opm").write_text(
        opm.read_text().replace("1100", "1095").replace("T00:00:00", "T01:52:00")
    )
    fuelled = project.edited({"spacecraft.propellant_kg": 20})
    assert "differs by -5.0 kg" in doubts(with_orbit_file(fuelled, opm.with_name("b.opm")))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("altitude_km,density_kg_m3\n200,4e-12\n220,1e-12\n", "extrapolated"),
        ("ls_deg,drag_mm_s_per_orbit\n150,0.2\n195,0.3\n", "no season"),
    ],
)
def test_an_atmosphere_that_misses_the_orbit_is_a_warning(quick, tmp_path, text, words):
    (tmp_path / "air.csv").write_text(text)
    plan = mnvr.solve(quick.edited({"forces.drag": {"file": str(tmp_path / "air.csv")}}))
    assert any(words in c.message for c in mnvr.review(plan).checks if c.result == "warn")
