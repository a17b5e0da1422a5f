"""The log: what it keeps, what it refuses, and what a project shows of it."""

import hashlib

import pytest

import mnvr
from mnvr.campaign.kept_plans import Record, keep
from mnvr.campaign.plan import plan_for
from mnvr.project.loading import loads
from mnvr.project.saving import dumps
from tests.rehearsal import Rehearsal, Truth
from tests.support import DAY, ROOT, light

DATE = mnvr.Epoch.parse


def deliver(plan):
    return Record.of(plan).delivered_in(plan.project)


def states(project, today=None):
    return {b.name: b.status for b in mnvr.status(project, today=today and DATE(today)).burns}


def test_the_file_is_only_added_to(run, tmp_path):
    project = light("msl-2012", 4).edited({"sequence.earliest": "2012-01-30"})
    dates = [stage.opportunity for stage in mnvr.choose_sequence(project).stages]
    path = tmp_path / "p.mnvr"
    mnvr.save(project.edited({"sequence.chosen": dates}), path)
    again = "--export", "out", "--keep", "--force"
    for command in (
        ("sequence", path, *again),
        ("replan", path, "--today", "2012-03-01", *again),
        ("record", path, "OSM1"),
        ("replan", path, "--today", "2012-06-01", *again),
    ):
        before = path.read_text("utf-8")
        assert run(*command).status == 0
        assert path.read_text("utf-8").startswith(before)
    last = mnvr.load(path).log[-1]
    assert (last.number, [burn.name for burn in last.burns]) == (3, ["OSM3"])
    opm = (tmp_path / "out" / "plan.opm").read_bytes()
    assert last.files[0].sha256 == hashlib.sha256(opm).hexdigest()
    for name in ("plan.opm", "plan.xml", "plan.script", "burns.csv", "burn-3-OSM3.txt"):
        assert last.burns[0].id in (tmp_path / "out" / name).read_text("utf-8")


def test_a_burn_keeps_its_id_when_it_is_renamed_moved_and_resized(weekly, weekly_plan):
    edits = {"maneuvers.0.name": "RPSM", "maneuvers.1.name": "APSM"}
    moved = weekly.edited(edits | {"maneuvers.1.after": "2016-08-17T14:00 TDB"})
    result = mnvr.replan(moved, today=DATE("2016-07-06"))
    planned = [change for change in result.changes if change.status != "added"]
    assert [(c.id, c.name, c.status) for c in planned] == [
        (weekly_plan.burns[0].id, "RPSM", "flown"),
        (weekly_plan.burns[1].id, "APSM", "resized"),
    ]


def test_a_burn_entered_again_is_a_question(run):
    path = ROOT / "tests" / "data" / "campaign" / "flown-twice.mnvr"
    ran = run("replan", path, "--today", "2016-07-06")
    assert ran.status == 2
    assert 'line 45: is "APSM as flown" the same burn as the delivered "APSM"' in ran.err
    project = mnvr.load(path).edited({"maneuvers.0": None})
    recorded = mnvr.record(
        project, "APSM", dv_rtn_m_s=(0, 0.4029, 0), ignition=DATE("2016-06-29T15:28 TDB")
    )
    burns = mnvr.replan(recorded, today=DATE("2016-07-06")).plan.burns
    assert [burn.name for burn in burns if burn.flown] == ["APSM"]
    assert burns[-1].dv_rtn_m_s[1] == pytest.approx(-1.07, abs=0.02)


def test_a_later_record_puts_an_earlier_one_right(weekly):
    missed = mnvr.record(weekly, "APSM", missed=True)
    assert (states(missed)["APSM"], states(missed)["APSM backup"]) == ("missed", "planned")
    flown = mnvr.record(missed, "apsm")
    assert states(flown)["APSM"] == "flown"
    assert "APSM backup" not in states(flown)
    assert flown.log[:-1] == missed.log


def test_a_missed_backup_gets_another_and_a_designers_new_date_stands(weekly):
    once = deliver(mnvr.replan(mnvr.record(weekly, "APSM", missed=True)).plan)
    twice = mnvr.replan(mnvr.record(once, "APSM backup", missed=True)).plan
    assert (twice.burns[0].name, twice.burns[0].ignition.iso()[:10]) == (
        "APSM backup 2",
        "2016-07-13",
    )
    assert twice.on_time
    dated = mnvr.record(weekly, "APSM", missed=True).edited({"maneuvers.0.after": "2016-07-02"})
    assert mnvr.replan(dated).plan.burns[0].ignition.iso()[:10] == "2016-07-02"


def test_a_missed_osm_takes_the_next_opportunity_and_is_not_counted():
    plan = plan_for(light("msl-2012", 4))
    backup, *others = mnvr.replan(mnvr.record(deliver(plan), "OSM1", missed=True)).plan.burns
    assert backup.ignition - plan.burns[0].ignition == pytest.approx(14 * DAY, abs=7000)
    assert [burn.id for burn in others] == [burn.id for burn in plan.burns[1:]]


def test_flown_osms_count_against_the_most_burns():
    plan = plan_for(light("msl-2012", 4))
    # So much later that the last OSM alone would be dearer than several.
    later = {"targets.0.epoch": plan.targets[0].epoch + 60 * DAY, "sequence.rules.1.last": None}
    result = mnvr.replan(deliver(plan).edited(later), today=plan.burns[1].ignition + DAY)
    assert result.plan.on_time
    assert sum(burn.name.startswith("OSM") for burn in result.plan.burns) <= 3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["Trim"], 'there is no burn "Trim". The burns are: "APSM" (b'),
        (["APSM", "--missed", "--dv", 0, 1, 0], "a missed burn has no ΔV"),
        (["Cleanup 1"], "never delivered with a ΔV"),
        (["APSM", "--ignition", "2017-06-29"], "over a week"),
        (["APSM", "--ignition", "soon"], "--ignition"),
        (["APSM", "--dv", 0, "nan", 0], "finite"),
    ],
)
def test_a_bad_record_is_refused_and_changes_nothing(weekly, run, tmp_path, arguments, cause):
    mnvr.save(weekly, path := tmp_path / "p.mnvr")
    before = path.read_bytes()
    ran = run("record", path, *arguments)
    assert (ran.status, path.read_bytes()) == (2, before)
    assert cause in ran.err


def test_a_reconstruction_far_from_the_delivery_is_pointed_out(weekly, weekly_plan):
    apsm = weekly_plan.burns[0]
    slip = mnvr.record(weekly, "APSM", dv_rtn_m_s=(apsm.dv_m_s, 0, 0), ignition=apsm.ignition + 68)
    notes = " ".join(mnvr.status(slip).notes)
    assert "order (R T N)" in notes
    assert "time scale" in notes


@pytest.mark.parametrize(
    ("entry", "below", "cause"),
    [
        ('kind = "execution"\nburn = "b00000"\noutcome = "flown"', 2, "no earlier delivery"),
        ('kind = "execution"\nburn = "{id}"\noutcome = "flwon"', 3, "must be 'flown'"),
        ('kind = "execution"\nburn = "{id}"\noutcom = "flown"', 3, 'Did you mean "outcome"'),
        ('kind = "execution"\nburn = "{id}"\noutcome = "reconstructed"', 0, "needs its ignition"),
        (
            'kind = "execution"\nburn = "{id}"\noutcome = "missed"\ndv_rtn_m_s = [0, 1, 0]',
            0,
            "only a",
        ),
        ('kind = "burn"', 1, "needs a kind"),
        ('kind = "delivery"\nnumber = 1\nepoch = "2016-07-01"\ninputs = "0"', 2, "is numbered 1"),
        ('kind = "solution"\nepoch = "2016-07-01"\nmass_kg = 9', 0, "needs position_km"),
    ],
)
def test_a_bad_entry_is_named_by_its_line(weekly, weekly_plan, entry, below, cause):
    text = dumps(weekly)
    with pytest.raises(mnvr.InputError, match=f"line {text.count(chr(10)) + 1 + below}:") as caught:
        loads(f"{text}[[log]]\n{entry.replace('{id}', weekly_plan.burns[0].id)}\n")
    assert cause in str(caught.value)


def test_a_burn_that_is_recorded_cannot_be_delivered_again(weekly):
    again = weekly.log[-1].model_copy(update={"number": 2})
    recorded = mnvr.record(weekly, "APSM", missed=True)
    with pytest.raises(mnvr.InputError, match="records as missed"):
        recorded.edited({"log": [*recorded.log, again]})


def test_two_maneuvers_cannot_share_an_id(weekly):
    first, second = (maneuver.id for maneuver in weekly.maneuvers)
    with pytest.raises(mnvr.InputError, match="two maneuvers have the id"):
        loads(dumps(weekly).replace(f'id = "{second}"\n', f'id = "{first}"\n'))


def test_a_script_that_edits_a_flown_maneuver_reconstructs_it(weekly):
    project = keep(mnvr.replan(weekly, today=DATE("2016-07-06")).plan)
    edited = project.edited({"maneuvers.0.dv_rtn_m_s": [0, 0.41, 0]})
    assert edited.maneuvers[0].dv_rtn_m_s == (0, 0.41, 0)
    assert (edited.log[:-1], edited.log[-1].outcome) == (project.log, "reconstructed")
    assert dumps(edited).startswith(dumps(project))
    afresh = [
        {"name": "APSM", "after": "2016-06-29T15:20", "at": "time", "dv_rtn_m_s": [0, 0.4, 0]}
    ]
    listed = project.edited({"maneuvers": [*afresh, project.maneuvers[1]]})
    assert [(m.name, m.flown) for m in listed.maneuvers] == [("APSM", True), ("RPSM", False)]
    assert (
        project.edited({key: getattr(project, key) for key in ("maneuvers", "plans", "history")})
        == project
    )


def test_a_past_date_shows_what_was_known_then(weekly_plan, tmp_path):
    rehearsal = Rehearsal.of(weekly_plan, Truth(weekly_plan.project, 0.75))
    moved = {"targets.0.epoch": weekly_plan.targets[0].epoch + 40}

    def news(rehearsal):
        if rehearsal.project.orbit.epoch > DATE("2016-08-10"):
            rehearsal.project = rehearsal.project.edited(moved)

    rehearsal.run(every_days=28, news=news)
    number, then = next(
        (n, r) for n, r in enumerate(rehearsal.replans, 2) if r.today > DATE("2016-07-20")
    )
    status = mnvr.status(rehearsal.project, today=then.today + 60)
    assert (len(status.deliveries), len(status.solutions)) == (number, number)
    assert status.targets[0].epoch == weekly_plan.targets[0].epoch
    looked_back = mnvr.replan(rehearsal.project, today=then.today + 60).plan
    assert [b.dv_m_s for b in looked_back.burns] == pytest.approx(
        [b.dv_m_s for b in then.plan.burns], abs=1e-4
    )
    for attempt in (
        lambda: mnvr.save(looked_back.project, tmp_path / "p"),
        lambda: mnvr.deliver(looked_back, tmp_path),
    ):
        with pytest.raises(mnvr.InputError, match="as it stood on"):
            attempt()
    assert not list(tmp_path.iterdir())


def test_a_mistaken_date_is_put_right_by_an_earlier_one(weekly):
    mistaken = deliver(mnvr.replan(weekly, today=DATE("2016-09-06")).plan)
    assert states(mistaken)["RPSM"] == "flown"
    result = mnvr.replan(mistaken, today=DATE("2016-07-06"))
    assert "Delivery 2 is dated later" in result.notes[0]
    mended = deliver(result.plan)
    assert states(mended)["RPSM"] == "delivered"
    assert [delivery.number for delivery in mnvr.status(mended).deliveries] == [1, 3]


def test_new_targets_leave_a_past_one_in_place(weekly, tmp_path):
    project = keep(mnvr.replan(weekly, today=DATE("2016-10-01")).plan)
    (tmp_path / "t.csv").write_text("name,epoch,latitude\nThird,2016-11-20 12:00,5\n")
    imported = mnvr.import_targets(project, tmp_path / "t.csv").project
    assert [target.name for target in imported.targets] == ["First landing", "Third"]
    assert [target.name for target in mnvr.replan(imported).plan.targets] == ["Third"]
