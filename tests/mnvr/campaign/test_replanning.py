"""A campaign carried through time, against a truth with other drag and imperfect burns."""

import numpy as np
import pytest

import mnvr
from mnvr.campaign.importing import with_orbit_file, with_targets
from mnvr.campaign.kept_plans import Record, keep
from mnvr.campaign.plan import plan_for
from mnvr.campaign.replanning import replan
from mnvr.design.problem import PhasingProblem
from mnvr.formats.targets import ImportedTargets
from mnvr.navigation.assessment.quicklook import quicklook
from mnvr.present.plans import plan_headline
from mnvr.scenario.reading.case import case_of
from tests.support import DAY, light


def deliver(plan):
    return Record.of(plan).delivered_in(plan.project)


def truth_of(project, burns, drag=1.2, strength=1.015):
    maneuvers = [
        {"name": name, "after": ignition, "at": "time", "dv_rtn_m_s": strength * np.array(dv)}
        for name, (ignition, dv) in burns.items()
    ]
    return project.edited({"maneuvers": maneuvers or None, "forces.drag.scale": drag})


def write_solution(truth, date, path):
    """An OEM that starts on the date."""
    t_s = date - truth.orbit.epoch
    state = mnvr.propagate(truth, t_s / DAY).states(t_s)[0]
    orbit = {"epoch": date, "position_km": state[:3], "velocity_km_s": state[3:]}
    mnvr.propagate(truth.edited({"orbit": orbit}), 0.01).write(path)


@pytest.mark.parametrize(
    ("name", "cutoffs"),
    [
        ("insight", ["2016-07-06", "2016-08-17", "2016-09-07", "2016-09-20", "2016-10-08"]),
        ("msl-2012", ["2012-03-01", "2012-05-16", "2012-07-04", "2012-07-20", "2012-07-30"]),
    ],
)
def test_replanning_at_each_cutoff_meets_the_targets_in_truth(run, tmp_path, name, cutoffs):
    first = light(name).edited({"targets.0.node_lmst": None})
    run("design" if name == "insight" else "sequence", first, "--export", "out", "--keep")
    burns = {}

    def fly_until(date):
        delivered = mnvr.load(tmp_path / "project.mnvr").plans[-1]
        assert delivered.name == "Delivered"
        for burn in delivered.burns:
            if burn.ignition < date:
                burns.setdefault(burn.name, (burn.ignition, burn.dv_rtn_m_s))

    for cutoff in cutoffs:
        fly_until(date := mnvr.Epoch.parse(cutoff))
        write_solution(truth_of(first, burns), date, tmp_path / f"{cutoff}.oem")
        options = "--orbit", f"{cutoff}.oem", "--export", "out", "--keep", "--force", "--json"
        found = run("replan", "project.mnvr", *options).json
        saved = mnvr.load(tmp_path / "project.mnvr")
        flown = {m.name: m.dv_rtn_m_s for m in saved.maneuvers if m.flown}
        assert flown == {name: dv for name, (_, dv) in burns.items()}
        assert plan_for(saved).total_dv_m_s == pytest.approx(found["total_dv_m_s"], abs=1e-6)
        spent_m_s = sum(np.linalg.norm(dv) for dv in flown.values())
        mass_kg = mnvr.propagate(saved, 0.01).masses_kg(0)[0]
        assert mass_kg == pytest.approx(1250 * np.exp(-spent_m_s / 215 / 9.80665), abs=1e-6)
    fly_until(first.targets[-1].epoch)
    in_truth_s = PhasingProblem.of(case_of(truth_of(first, burns)), ()).phasing_s
    assert np.abs(in_truth_s).max() < 30
    assert (saved.targets, saved.sequence, saved.spacecraft) == (
        first.targets,
        first.sequence,
        first.spacecraft,
    )
    status = run("status", "project.mnvr", "--json").json
    assert [delivery["number"] for delivery in status["deliveries"]] == [1, 2, 3, 4, 5, 6]
    assert status["solutions"][-1]["drag_scale"] == pytest.approx(1.2, rel=0.02)
    assert status["targets"][0]["phasing_error_s"] == pytest.approx(in_truth_s[0], abs=0.3)


@pytest.fixture(scope="module")
def delivered():
    plan = mnvr.solve(light("insight"))
    return plan, deliver(plan)


@pytest.mark.parametrize(("strength", "is_read_late"), [(1.1, True), (0.0, False)])
def test_an_ephemeris_is_read_after_a_flown_burn_only_if_it_has_it(
    delivered, tmp_path, strength, is_read_late
):
    plan, project = delivered
    apsm, today = plan.burns[0], mnvr.Epoch.parse("2016-07-03")
    burns = {"APSM": (apsm.ignition, apsm.dv_rtn_m_s)} if strength else {}
    mnvr.propagate(truth_of(project, burns, 1.0, strength), 12).write(tmp_path / "long.oem")
    project = with_orbit_file(project, tmp_path / "long.oem")
    assert "runs past a burn" in replan(project, refine=False).notes[0]
    result = replan(project, today=today)
    assert (result.plan.project.orbit.epoch is not None) == is_read_late
    statuses = {change.name: change.status for change in result.changes}
    assert statuses["RPSM"] == ("resized" if is_read_late else "unchanged")


def test_a_second_round_still_knows_the_burns_of_the_first(delivered, tmp_path):
    plan, project = delivered
    apsm, today = plan.burns[0], mnvr.Epoch.parse("2016-07-03")
    write_solution(
        truth_of(project, {"APSM": (apsm.ignition, apsm.dv_rtn_m_s)}, 1.0, 1.0),
        today,
        tmp_path / "new.oem",
    )
    first = replan(with_orbit_file(project, tmp_path / "new.oem"))
    again = deliver(first.plan)
    assert [burn.name for burn in again.plans[-1].burns] == ["APSM", "RPSM"]
    assert again.plans[-1].burns[0].duration_s == pytest.approx(apsm.duration_s, rel=1e-3)

    mnvr.propagate(truth_of(project, {}, 1.0), 12).write(tmp_path / "coast.oem")
    from_a_coast = with_orbit_file(again, tmp_path / "coast.oem")
    result = replan(from_a_coast, today=today)
    assert [burn.name for burn in result.plan.burns] == ["APSM", "RPSM"]
    assert result.plan.burns[1].dv_m_s == pytest.approx(plan.burns[1].dv_m_s, abs=1e-3)
    assert 'does not show "APSM"' in result.notes[0]


def test_a_burn_as_reconstructed_is_flown_once_under_any_name(delivered):
    plan, project = delivered
    apsm = plan.burns[0]
    project = deliver(replan(project, today=mnvr.Epoch.parse("2016-07-06")).plan)
    dv = 0.0, 1.01 * apsm.dv_rtn_m_s[1], 0.0
    changes = {"name": "APSM as flown", "after": apsm.ignition + 6, "dv_rtn_m_s": dv}
    result = replan(project.edited({f"maneuvers.0.{key}": new for key, new in changes.items()}))
    assert [(c.name, c.status) for c in result.changes] == [
        ("APSM as flown", "flown"),
        ("RPSM", "resized"),
    ]
    assert result.changes[0].new_dv_rtn_m_s == dv
    assert f"1 burn to come, {result.plan.burns[1].dv_m_s:.3f}" in plan_headline(result.plan)


def test_an_export_marks_the_burns_that_are_flown(delivered, tmp_path):
    mnvr.export(replan(delivered[1], today=mnvr.Epoch.parse("2016-07-06")).plan, tmp_path)
    assert "Already flown, not to be commanded: APSM" in (tmp_path / "plan.opm").read_text()
    pages = [path.read_text("utf-8") for path in sorted(tmp_path.glob("burn-*.txt"))]
    assert ["ALREADY FLOWN" in page for page in pages] == [True, False]


def test_a_new_target_after_the_last_burn_gets_no_burn_in_the_past(delivered):
    today = mnvr.Epoch.parse("2016-09-20")
    project = replan(delivered[1], today=today, refine=False).plan.project
    later = project.edited({"targets.1.epoch": project.targets[1].epoch + 120})
    moved = ImportedTargets(later.targets[1:], ())
    burns = plan_for(with_targets(project, moved)[0], refine=False).burns
    assert today < min(burn.ignition for burn in burns if burn.solved)


def test_a_cleanup_keeps_out_of_a_blackout_or_says_that_no_date_is_left(delivered):
    project = delivered[1]
    start, stop = mnvr.Epoch.parse("2016-09-10"), mnvr.Epoch.parse("2016-09-17")
    project = project.edited(
        {
            "targets.0.epoch": project.targets[0].epoch + 180,
            "uncertainty.cleanups": ["2016-09-14T14:00"],
            "sequence.blackouts": [{"start": start, "stop": stop}],
        }
    )
    burns = replan(project, today=mnvr.Epoch.parse("2016-08-30"), refine=False).plan.burns
    assert burns[2].name == "Cleanup 2"
    assert not start <= burns[2].ignition <= stop
    late = replan(project, today=project.targets[0].epoch - DAY, refine=False)
    assert "No lawful date is left" in " ".join(late.plan.notes)


def test_maneuvers_that_replanning_overrules_are_named(delivered):
    changes = {
        "maneuvers.1.after": "2016-08-31",
        "maneuvers.2": {"name": "Trim", "after": "2016-07-20"},
    }
    result = replan(
        delivered[1].edited(changes), today=mnvr.Epoch.parse("2016-08-26"), refine=False
    )
    assert result.plan.notes[1].startswith('"Trim" is past')
    assert result.plan.notes[0].startswith('"RPSM" is now dated 2016-08-31')


def test_a_burn_that_only_waits_for_its_place_keeps_it(delivered):
    plan, project = delivered
    result = replan(project, today=project.maneuvers[0].after + 1)
    assert [change.status for change in result.changes] == ["unchanged", "unchanged"]
    assert result.plan.burns[0].ignition - plan.burns[0].ignition == pytest.approx(0, abs=0.01)


def test_a_later_plan_that_was_not_delivered_is_not_taken_as_flown(delivered):
    plan, project = delivered
    moved = project.edited({"targets.0.latitude_deg": 3})
    result = replan(keep(mnvr.solve(moved)), today=mnvr.Epoch.parse("2016-07-06"))
    assert result.plan.burns[0].dv_rtn_m_s == plan.burns[0].dv_rtn_m_s


def test_a_delivered_opm_serves_as_the_orbit(delivered, tmp_path):
    plan, project = delivered
    mnvr.export(plan, tmp_path)
    result = replan(with_orbit_file(project, tmp_path / "plan.opm"))
    assert [change.status for change in result.changes] == ["unchanged", "unchanged"]


@pytest.fixture(scope="module")
def sequence():
    plan = plan_for(light("msl-2012"))
    return plan, deliver(plan), plan.burns[0].ignition + 5 * DAY


def test_a_sequence_is_replanned_alike_from_its_own_opm(sequence, tmp_path):
    plan, project, today = sequence
    mnvr.export(plan, tmp_path)
    project = project.edited({"targets.0.epoch": project.targets[0].epoch - 120})
    plain, from_opm = (
        replan(start, today=today).plan
        for start in (project, with_orbit_file(project, tmp_path / "plan.opm"))
    )
    assert [b.name for b in from_opm.burns] == [b.name for b in plain.burns]
    assert from_opm.total_dv_m_s == pytest.approx(plain.total_dv_m_s, abs=1e-4)
    assert from_opm.project.maneuvers[0].flown


def test_a_renamed_open_maneuver_is_flown_under_its_new_name(delivered):
    renamed = delivered[1].edited({"maneuvers.0.name": "OTM-1"})
    result = replan(renamed, today=mnvr.Epoch.parse("2016-07-06"), refine=False)
    assert [(m.name, m.flown) for m in result.plan.project.maneuvers] == [
        ("OTM-1", True),
        ("RPSM", False),
    ]
    assert not result.notes


def test_an_orbit_from_before_the_weighing_gets_its_fuel_back(delivered):
    project = replan(delivered[1], today=mnvr.Epoch.parse("2016-07-06"), refine=False).plan.project
    after_kg = 1250 * np.exp(-project.maneuvers[0].dv_rtn_m_s[1] / 215 / 9.80665)
    with_mass_dated = project.edited(
        {"spacecraft.mass_kg": after_kg, "spacecraft.mass_epoch": "2016-07-06"}
    )
    assert mnvr.propagate(with_mass_dated, 0.01).masses_kg(0)[0] == pytest.approx(1250, abs=1e-9)


def test_a_fit_flies_the_delivered_burn_and_adopts_it_as_flown():
    changes = {"forces.degree": 14, "simulation.degree": None, "tracking.stop": "2008-03-01T13:00"}
    target = {"name": "Entry", "epoch": "2008-03-20T12:00", "latitude_deg": 10}
    osm = {"name": "OSM", "after": "2008-03-01T06:00"}
    plan = mnvr.solve(
        mnvr.example("mro").edited(changes | {"targets": [target], "maneuvers": [osm]})
    )
    assert plan.total_dv_m_s > 0.05
    project = deliver(plan)
    burn = plan.burns[0]
    on_board = truth_of(
        project, {"OSM": (burn.ignition, burn.dv_rtn_m_s)}, project.forces.drag.scale, 1.0
    )
    named, taken = (quicklook(project, orbit, (), 12, 1).ahead for orbit in (on_board, None))
    assert taken.early_s == pytest.approx(named.early_s, abs=1e-3)
    trim = {"name": "Trim", "after": "2008-03-01T10:00"}
    flown, never_flown = (
        mnvr.determine_orbit(project.edited({"maneuvers.1": trim})).adopted().maneuvers
    )
    assert never_flown.is_open
    assert flown.flown
    assert flown.dv_rtn_m_s == pytest.approx(plan.burns[0].dv_rtn_m_s, abs=2e-3)
