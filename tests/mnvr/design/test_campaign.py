"""A campaign carried through time, against a truth with other drag and imperfect burns."""

import numpy as np
import pytest

import mnvr
from mnvr.design.planning import plan_for
from mnvr.design.problem import Problem
from mnvr.design.replanning import replan
from mnvr.importing import with_orbit_file
from mnvr.kept_plans import keep
from tests.support import DAY, light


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
    assert max(abs(aim.phasing_s) for aim in Problem.of(truth_of(first, burns), ()).aims) < 30
    assert len(saved.targets) == 1


@pytest.fixture(scope="module")
def delivered():
    plan = mnvr.solve(light("insight"))
    return plan, keep(plan, "Delivered")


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


def test_a_burn_that_only_waits_for_its_place_is_held(delivered):
    plan, project = delivered
    result = replan(project, today=project.maneuvers[0].after + 1)
    assert [change.status for change in result.changes] == ["flown", "unchanged"]
    assert result.plan.burns[0].dv_rtn_m_s == plan.burns[0].dv_rtn_m_s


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


def test_a_fit_flies_the_delivered_burn_and_adopts_it_as_flown():
    changes = {"forces.degree": 14, "simulation.degree": None, "tracking.stop": "2008-03-01T13:00"}
    target = {"name": "Entry", "epoch": "2008-03-20T12:00", "latitude_deg": 10}
    osm = {"name": "OSM", "after": "2008-03-01T06:00"}
    plan = mnvr.solve(
        mnvr.example("mro").edited(changes | {"targets": [target], "maneuvers": [osm]})
    )
    assert plan.total_dv_m_s > 0.05
    fit = mnvr.determine_orbit(keep(plan, "Delivered"))
    (flown,) = fit.adopted().maneuvers
    assert flown.flown
    assert flown.dv_rtn_m_s == pytest.approx(plan.burns[0].dv_rtn_m_s, abs=2e-3)
