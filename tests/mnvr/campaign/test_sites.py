"""Targets from a site alone, the view from a lander, and the relay after it lands."""

import csv
import re

import numpy as np
import pytest

import mnvr
from dynamics import geometry
from dynamics.bodies import spice
from mnvr.campaign.plan import design_of, plan_for
from mnvr.design.targets import site_of
from tests.support import DAY, light, write_descent

SITE_ONLY = {f"targets.{n}.{key}": None for n in (0, 1) for key in ("latitude_deg", "direction")}


def site_checks(plan):
    return [check for check in mnvr.review(plan).checks if check.check == "site_view"]


def closest_s(plan, index):
    """By brute force: how long after the target the range to its site is least."""
    target, epoch = plan.project.targets[index], plan.project.orbit.epoch
    offsets_s = np.arange(-3000, 3000, 0.02)
    path = design_of(plan).trajectory(target.epoch - epoch + DAY)
    place_km = site_of(target).fixed_km(path.model.body)
    return offsets_s[
        np.argmin(geometry.look_from(path, place_km, target.epoch - epoch + offsets_s)[1])
    ]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"targets.1.site_longitude_deg": 173.8},
        {"orbit.mean.a_km": 5200, "orbit.mean.e": 0.29, "targets.0.node_lmst": None},
    ],
)
def test_a_site_alone_gets_its_closest_approach_at_the_epoch(changes):
    plan = mnvr.solve(light("insight", 4).edited(SITE_ONLY | changes))
    assert [closest_s(plan, n) for n in (0, 1)] == pytest.approx([0, 0], abs=0.06)
    assert plan.targets[1].direction == (
        "descending" if "targets.1.site_longitude_deg" in changes else "ascending"
    )
    assert "orbit.mean.e" in changes or plan.targets[0].latitude_deg == pytest.approx(4.5, abs=0.5)


def test_a_sequence_aims_at_a_site_from_a_table(tmp_path):
    (tmp_path / "t.csv").write_text(
        "name,epoch,site latitude,site longitude\nMSL,2012-08-06 05:14,-4.59,137.44\n"
    )
    plan = plan_for(mnvr.import_targets(light("msl", 4), tmp_path / "t.csv").project)
    assert closest_s(plan, 0) == pytest.approx(0, abs=0.06)


@pytest.mark.parametrize("latitude_deg", [4.5, -55.0])
def test_the_node_time_that_is_said_to_serve_does(latitude_deg):
    far = {
        "targets.1": None,
        "maneuvers.1": None,
        "targets.0.node_lmst": None,
        "targets.0.site_longitude_deg": 190,
        "targets.0.site_latitude_deg": latitude_deg,
    }
    project = light("insight", 4).edited(SITE_ONLY).edited(far)
    (check,) = site_checks(mnvr.solve(project))
    assert (check.result, "from the orbit's plane" in check.message) == ("fail", True)
    wanted, now = (
        int(h) + int(m) / 60 for h, m in re.findall(r"(?:at|of) (\d\d):(\d\d)", check.message)[-2:]
    )
    hours = 14.6 + wanted - now
    (mended,) = site_checks(
        mnvr.solve(
            project.edited({"orbit.mean.node_lmst": f"{int(hours)}:{round(hours % 1 * 60):02}"})
        )
    )
    assert float(re.search(r"orbiter is ([\d.]+)° above", mended.message)[1]) > 80


def test_a_target_needs_a_latitude_or_a_whole_site():
    with pytest.raises(mnvr.InputError, match='"latitude_deg" is missing in targets #1'):
        light("insight").edited(
            {"targets.0.latitude_deg": None, "targets.0.site_longitude_deg": None}
        )


@pytest.mark.parametrize(
    ("entry_s", "stop_s", "tolerance_s", "result", "words"),
    [
        (-100, 600, 30, "pass", "to landing"),
        (400, 600, 30, "fail", "Have the orbiter pass later"),
        (-620, 600, 30, "fail", "Have the orbiter pass earlier"),
        (110, 600, 900, "warn", "3σ) off"),
        (-100, 100, 30, "unchecked", "the rest is not checked"),
    ],
)
def test_the_orbiter_must_be_in_view_all_the_way_down(
    tmp_path, entry_s, stop_s, tolerance_s, result, words
):
    project = light("insight", 4).edited({"targets.0.tolerance_s": tolerance_s})
    write_descent(project, tmp_path / "lander.oem", entry_s, stop_s)
    plan = mnvr.solve(project.edited({"targets.0.lander_file": str(tmp_path / "lander.oem")}))
    check = site_checks(plan)[1]
    assert (check.subject, check.result) == ("InSight EDL, descent", result)
    assert words in check.message


@pytest.mark.parametrize(
    ("entry_s", "spans_s", "result", "words"),
    [
        (400, [(-100, 300), (304, 600)], "fail", "hidden"),
        (-100, [(-100, 100), (200, 600)], "unchecked", "a gap of 100 s"),
        (-100, [(350, 600)], "unchecked", "after entry"),
        (250, [(-100, 290)], "unchecked", "km up, so the rest"),
        (-100, [(-100, 396)], "pass", "the end of its file"),
    ],
)
def test_what_a_landers_file_lacks_is_no_pass(tmp_path, entry_s, spans_s, result, words):
    project, path = light("insight", 4), tmp_path / "lander.oem"
    segments = []
    for start_s, stop_s in spans_s:
        write_descent(project, path, entry_s, stop_s, start_s)
        head, segment = path.read_text().split("META_START")
        segments.append(segment)
    path.write_text("META_START".join([head, *segments]))
    check = site_checks(mnvr.solve(project.edited({"targets.0.lander_file": str(path)})))[1]
    assert (check.result, words in check.message) == (result, True), check.message


def test_a_lander_that_is_down_keeps_its_passes(run):
    run("design", light("insight", 4), "--export", "out", "--keep")
    before = run("passes", "project.mnvr", "--json").json["passes"]
    run("replan", "project.mnvr", "--today", "2016-09-29", "--keep")
    after = run("passes", "project.mnvr", "--json").json["passes"]
    assert [one["peak"][:17] for one in after] == [one["peak"][:17] for one in before]


def test_bad_inputs_are_named_and_the_other_checks_still_run(tmp_path, run):
    project = light("insight", 4)
    write_descent(project, tmp_path / "early.oem", -DAY)
    write_descent(project.edited({"targets.0.site_longitude_deg": 20}), tmp_path / "elsewhere.oem")
    (tmp_path / "junk.oem").write_text("no ephemeris")
    others = [{"name": "Gone", "file": "gone.bsp"}, {"name": "Junk", "file": "junk.oem"}]
    changes = {"neighbours": others, "targets.1.site_longitude_deg": None}
    for name, cause in (
        ("early", "no descent within three hours"),
        ("elsewhere", "km from the target's site"),
    ):
        ran = run(
            "review", project.edited(changes | {"targets.0.lander_file": f"{name}.oem"}), "--json"
        )
        for words in (
            f"{name}.oem",
            cause,
            '"Gone"',
            "junk.oem",
            '"EDM overflight" is not checked: its site has no site_longitude_deg',
        ):
            assert words in ran.err
        assert [c["result"] for c in ran.json["checks"] if c["check"] == "site_view"] == [
            "unchecked",
            "unchecked",
            "pass",
        ]


def test_msls_descent_from_mars_express_against_spice(public_data, run, tmp_path):
    orbiter = public_data / "flown" / "ORMM__120801000000_00900.BSP"
    (lander,) = (public_data / "flown").glob("msl_spk_cruise_od137*.bsp")
    target = {
        "name": "MSL",
        "epoch": "2012-08-06T05:10:47",
        "lander_file": str(lander),
        "tolerance_s": 3000,
    }
    target |= {"site_latitude_deg": -4.5895, "site_longitude_deg": 137.4417}
    orbit = {"file": str(orbiter), "epoch": "2012-08-04T00:00", "use_as_reference": True}
    project = mnvr.example().edited(
        {"orbit": orbit, "targets": [target], "maneuvers": None, "sequence": None}
    )
    rows = run("review", project, "--json", "--descent", "descent.csv").json["descents"]
    assert len((tmp_path / "descent.csv").read_text().splitlines()) == len(rows) + 1
    epochs = [mnvr.Epoch.parse(row["epoch"]) for row in rows]
    assert epochs[0] - project.targets[0].epoch == pytest.approx(0, abs=1.5)
    assert epochs[-1] - mnvr.Epoch.parse("2012-08-06T05:17:59") == pytest.approx(0, abs=2)
    sigma_s = mnvr.timing_budget(mnvr.solve(project)).targets[0].three_sigma_s
    with spice.session([lander, orbiter]) as toolkit:
        for key, values in (
            ("POLE_RA", [317.68143, -0.1061, 0]),
            ("POLE_DEC", [52.8865, -0.0609, 0]),
            ("PM", [176.63, 350.89198226, 0]),
        ):
            toolkit.pdpool(f"BODY499_{key}", values)
        for row, epoch in list(zip(rows, epochs, strict=True))[::10]:
            own = toolkit.spkgeo(-76, epoch.tdb_s, "J2000", 499)[0]
            to_fixed = toolkit.pxform("J2000", "IAU_MARS", epoch.tdb_s)
            up = toolkit.surfnm(
                3396.19,
                3396.19,
                3376.2,
                toolkit.nearpt(to_fixed @ own[:3], 3396.19, 3396.19, 3376.2)[0],
            )
            for side, shift_s in (("", 0.0), ("early_", sigma_s), ("late_", -sigma_s)):
                apart = toolkit.spkgeo(-41, epoch.tdb_s + shift_s, "J2000", 499)[0] - own
                assert row[f"{side}range_km"] == pytest.approx(toolkit.vnorm(apart[:3]), abs=1e-3)
                elevation_deg = 90 - np.degrees(toolkit.vsep(to_fixed @ apart[:3], up))
                assert row[f"{side}elevation_deg"] == pytest.approx(elevation_deg, abs=1e-3)
                doppler_hz = -401.585625e6 * toolkit.dvnorm(apart) / toolkit.clight()
                assert row[f"{side}doppler_hz"] == pytest.approx(doppler_hz, abs=0.01)


def test_the_passes_after_a_landing_say_whether_earth_is_seen(run, tmp_path):
    project = light("insight", 4).edited({"orbit.mean.node_lmst": "10:00"})
    passes = run("passes", project, "--days", 4, "--output", "passes.csv", "--json").json["passes"]
    rows = list(csv.DictReader((tmp_path / "passes.csv").read_text("utf-8").splitlines()))
    assert [float(row["peak_elevation_deg"]) for row in rows] == [
        one["peak_elevation_deg"] for one in passes
    ]
    path, seen = design_of(plan_for(project)).trajectory(200 * DAY), []
    for t_s in (mnvr.Epoch.parse(one["peak"]) - project.orbit.epoch for one in passes):
        r, earth = path.state(t_s)[:3], path.model.position_of("Earth", [t_s])[0]
        along = r @ earth / np.linalg.norm(earth)
        seen.append(bool(along > 0 or r @ r - along**2 > 3390**2))
    assert [one["sees_earth"] for one in passes] == seen
    assert 0 < sum(seen) < len(seen)
    assert run("passes", project, "--output", "passes.csv").status == 2
