"""What a script may do wrong, or in an unusual order."""

import dataclasses
import pickle

import pytest

import mnvr
from tests.support import DAY, light


def test_a_date_written_with_the_defaults_reads_back():
    epoch = mnvr.Epoch.parse("2016-09-28T16:00:00 TDB")
    for text in (epoch.iso(), epoch.format(), str(epoch)):
        assert mnvr.Epoch.parse(text) - epoch == pytest.approx(0, abs=1e-3)


def test_an_ephemeris_ends_where_it_was_asked_to_whatever_was_flown_before():
    project = light("insight")
    mnvr.solve(project, refine=False)
    ephemeris = mnvr.propagate(project, 1)
    assert ephemeris.states([0, DAY]).shape == (2, 6)
    for read in (ephemeris.states, ephemeris.masses_kg):
        with pytest.raises(mnvr.InputError, match="outside the trajectory"):
            read(5 * DAY)


def test_a_sequence_is_neither_flown_nor_left_out_unawares(tmp_path):
    project = light("msl-2012")
    assert "sequence's burns are not propagated" in mnvr.propagate(project, 1).notes[0]
    with pytest.raises(mnvr.NoSolutionError, match="Choose a sequence"):
        mnvr.export(mnvr.solve(project), tmp_path / "delivery")
    assert not (tmp_path / "delivery").exists()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"orbit.mean.a_km": 3657500}, "looks like metres"),
        ({"targets": {"name": "One"}}, r"\[\[targets\]\]"),
        ({"maneuvers.0": {"name": "M", "after": "2016-07-01", "mean_anomaly_deg": 90}}, "needs at"),
        ({"sequence.rules": [{"first": "2016-08-01", "last": "2016-07-01"}]}, "before its first"),
    ],
)
def test_a_slip_is_named(changes, words):
    with pytest.raises(mnvr.InputError, match=words):
        mnvr.solve(light("insight").edited(changes))


def test_news_of_one_lander_leaves_the_other_and_a_new_list_says_what_went(tmp_path):
    project, path = light("insight"), tmp_path / "targets.csv"
    path.write_text("name,epoch,latitude\nInSight EDL,2016-09-28 16:02,3\n")
    updated = mnvr.import_targets(project, path).project
    assert (updated.targets[0].latitude_deg, updated.targets[1]) == (3, project.targets[1])
    path.write_text("name,epoch,latitude\nAnother,2016-09-28,3\n")
    imported = mnvr.import_targets(project, path)
    replaced, notes = imported.project, imported.notes
    assert [target.name for target in replaced.targets] == ["Another"]
    assert "midnight" in notes[0]
    assert notes[1] == 'Removed: "InSight EDL", "EDM overflight".'
    path.write_text("name,epoch,latitude,Drection\nAnother,2016-09-28 16:00,3,descending\n")
    with pytest.raises(mnvr.InputError, match="If it is the direction"):
        mnvr.import_targets(project, path)


def test_a_first_save_makes_the_files_beside_it_relative(tmp_path):
    names = [(tmp_path / "home" / "pass.odf").as_posix(), (tmp_path / "far.odf").as_posix()]
    saved = mnvr.save(light("mro").edited({"tracking.files": names}), tmp_path / "home" / "a.mnvr")
    assert saved.tracking.files == ("pass.odf", names[1])


def test_a_plan_can_be_pickled_and_asked_again():
    plan = mnvr.solve(light("insight", 2), refine=False)
    again = pickle.loads(pickle.dumps(plan))
    assert (again.burns, again.reserved) == (plan.burns, plan.reserved)


def test_a_plan_given_another_project_has_that_ones_odds():
    plan = mnvr.solve(light("insight", 2), refine=False)
    rough = dataclasses.replace(plan, project=plan.project.edited({"uncertainty.drag_bias": 9}))
    sigmas_s = [mnvr.timing_budget(each).targets[0].three_sigma_s for each in (plan, rough)]
    assert sigmas_s[1] > 2 * sigmas_s[0]
