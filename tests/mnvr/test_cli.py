import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import mnvr
from tests.support import REFERENCE, ROOT, gap_m, light, python


def test_examples_are_listed_and_written_but_not_over_a_file(run):
    names = [item["name"] for item in run("example", "--json").json["examples"]]
    assert names == [
        "behind-mars",
        "insight-edm-2016",
        "lro-50-km",
        "lro-orbit-fit",
        "mro-orbit-fit",
        "msl-2012",
        "msl-cruise",
        "perseverance-2021",
        "phoenix-2008",
        "south-pole-relay",
    ]
    assert run("example", "msl-2012", "mine.mnvr").status == 0
    assert mnvr.load("mine.mnvr") == mnvr.example("msl")
    again = run("example", "phoenix", "mine.mnvr")
    assert (again.status, "--force" in again.err) == (2, True)
    assert run("example", "apollo").status == 2


@pytest.mark.parametrize(
    ("name", "command"), [("insight", "design"), ("msl", "sequence"), ("phoenix", "sequence")]
)
def test_each_example_solves_and_says_what_it_assumes(run, name, command):
    result = run(command, mnvr.example(name), "--json", "--export", "out").json
    assert all(abs(target["phasing_error_s"]) < 0.1 for target in result["targets"])
    assert result["total_dv_m_s"] == pytest.approx(
        sum(burn["dv_m_s"] for burn in result["maneuvers"])
    )
    assert result["maneuvers"][0]["ignition"].endswith(" TDB")
    assert Path("out/plan.opm").read_text().count("MAN_DURATION") == len(result["maneuvers"])
    assert "assumed" in mnvr.example(name).notes


def test_one_state_in_utc_and_in_tdb_goes_to_the_same_place(run, quick):
    ends = [
        run(
            "propagate",
            quick.edited({"orbit.epoch": text}),
            "--days",
            1,
            "--step",
            3600,
            "--output",
            "a.oem",
            "--json",
            "--force",
        ).json
        for text in ("2016-06-22T00:00:00 TDB", quick.orbit.epoch.format("UTC", 9))
    ]
    assert ends[0]["stop"] == ends[1]["stop"] == "2016-06-23T00:00:00.000000 TDB"
    assert gap_m(ends[0]["position_km"], ends[1]["position_km"]) < 1e-3
    assert "APSM" not in str(ends[0]["notes"])


def test_elements(run, quick):
    result = run("elements", quick, "--days", 1, "--step", 40000, "--json").json
    assert result["seconds"] == [0, 40000, 80000, 86400]
    assert result["nodal_period_s"][0] - result["mean_period_s"][0] == pytest.approx(16.7, abs=0.1)


@pytest.mark.parametrize(
    "arguments",
    [
        ["design", "--estimate"],
        ["sequence", "--estimate"],
        ["targets"],
        ["period", "--dt", 600],
        ["elements", "--days", 2, "--step", 600],
        ["uncertainty"],
        ["uncertainty", "--days", 10, "--days", 20, "--dv", 0.1],
        *(
            ["sweep", "--over", kind, "--points", 6]
            for kind in ("shift", "date", "map", "conventional")
        ),
        ["montecarlo", "--samples", 200],
        ["maintain", "--days", 170],
        ["passes"],
    ],
    ids=lambda words: " ".join(map(str, words[:3])),
)
def test_every_command_prints_for_people_and_for_programs(run, arguments):
    project = light("insight", 4).edited({"targets.0.name": "[red]x[/red] \x1b[2J"})
    result = run(arguments[0], project, *arguments[1:], "--json").json
    text = run(arguments[0], "project.mnvr", *arguments[1:]).out
    assert text.split("\n")[0].split()[:3] == result["summary"].split()[:3]
    assert "\x1b" not in text
    assert "nan" not in text.split()
    assert ("[red]x[/red]" in text) == ("[red]" in str(result))


@pytest.mark.parametrize(
    ("changes", "status", "sentence"),
    [
        (
            {"targets.1.latitude_deg": 88.2},
            2,
            'project.mnvr, line 41: target "Second landing" asks for latitude 88.2°, but this '
            "orbit (inclination 92.",
        ),
        ({"targets.0.epoch": "2016-06-25"}, 2, 'comes before its burn, "APSM"'),
        ({"maneuvers.1.after": "2016-11-01"}, 2, 'comes before its burn, "RPSM"'),
        ({"maneuvers.1": None}, 3, "more targets than the burns can serve"),
        ({"maneuvers": None}, 3, "more targets than the burns can serve"),
        (
            {"maneuvers.1.after": "2016-06-29T14:00:00 TDB", "maneuvers.1.at": "periapsis"},
            3,
            "cannot tell the targets apart",
        ),
        (
            {
                "maneuvers.0.after": "2016-09-28T15:50",
                "maneuvers.0.at": "time",
                "maneuvers.1.after": "2016-10-19T14:30",
                "maneuvers.1.at": "time",
            },
            3,
            "no trim",
        ),
        ({"maneuvers.0.after": "2016-01-01"}, 2, "before the orbit's epoch"),
        (
            {"orbit.velocity_km_s": [-2.8, -0.9, 1.2]},
            3,
            "meets the surface of Mars at 2016-06-22T00:",
        ),
        ({"forces.drag.density_kg_m3": 1e-9}, 3, "meets the surface"),
        ({"targets.1.epoch": "2061-01-01"}, 2, "outside the planetary ephemeris"),
        ({"orbit.position_km": [-1604724.0, 1324765.0, -2968631.0]}, 2, "looks like metres"),
        ({"orbit.velocity_km_s": [-3077.0, -922.0, 1252.0]}, 2, "looks like metres a second"),
        ({"orbit.position_km": [0, 0, 0]}, 2, "below the surface"),
        ({"forces.degree": 150}, 2, "stops at 120"),
        ({"forces.gravity": "LP150Q"}, 2, "not a field of Mars"),
        ({"forces.gravity": "missing.tab"}, 2, "there is no file"),
        ({"targets": None}, 2, "no targets"),
    ],
)
def test_each_failure_gets_a_sentence_and_a_status(run, quick, changes, status, sentence):
    ran = run("design", quick.edited(changes), "--export", "out")
    assert sentence in ran.err
    assert ran.status == status
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("arguments", "sentence"),
    [
        (["propagate", "--days", "1e9", "--output", "a.oem"], "over the limit"),
        (["propagate", "--days", "nan", "--output", "a.oem"], "over the limit"),
        (["propagate", "--days", "1000", "--step", "0.001", "--output", "a.oem"], "samples"),
        (["propagate", "--days", "1", "--step", "0", "--output", "a.oem"], "above zero"),
        (["propagate", "--days", "1", "--output", "a.docx"], '".docx"'),
        (["propagate", "--days", "1", "--output", "project.mnvr/a.oem"], "cannot be written"),
        (["design", "--estimate", "--time-scale", "PST"], "PST"),
        (["design", "--bogus"], "No such option"),
        (["uncertainty", "--days", "-3"], "zero or more"),
        (["montecarlo", "--samples", "0"], "samples"),
        (["sweep", "--over", "map", "--points", "9999"], "points"),
        (["period"], "exactly one"),
        (["replan"], "no kept plan"),
        (["passes", "--latitude", "5"], "both"),
    ],
)
def test_bad_options(run, quick, arguments, sentence):
    ran = run(arguments[0], quick, *arguments[1:])
    assert (ran.status, ran.out) == (2, "")
    assert sentence in ran.err


def test_new_targets_are_taken_kept_and_replanned(run):
    run("sequence", light("phoenix"), "--keep")
    Path("new.csv").write_text("name,epoch,latitude\nPhoenix entry,2008-05-25 23:32:00,60 N\n")
    result = run(
        "replan",
        "project.mnvr",
        "--targets",
        "new.csv",
        "--today",
        "2008-04-01",
        "--keep",
        "--json",
    ).json
    assert [change["status"] for change in result["changes"]] == ["flown", "resized"]
    project = mnvr.load("project.mnvr")
    assert (len(project.history), project.targets[0].site_latitude_deg) == (2, 68.22)
    assert "# MRO's published mean orbit" in Path("project.mnvr").read_text()


def test_help_needs_none_of_the_heavy_libraries():
    code = (
        "import sys; from mnvr.cli.main import main; main(['--help']); print({'numpy', "
        "'pydantic'} & set(sys.modules))"
    )
    assert python("-c", code).stdout.endswith("set()\n")


@pytest.mark.skipif(os.name == "nt", reason="sends SIGINT")
def test_progress_shows_and_ctrl_c_leaves_no_half_written_file(tmp_path):
    command = [
        sys.executable,
        "-m",
        "mnvr",
        "propagate",
        REFERENCE / "gravity-10-days.mnvr",
        "--days",
        "50",
        "--step",
        "1",
        "--output",
        "a.oem",
    ]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any(line.startswith("Writing") for line in process.stderr)
        assert list(tmp_path.rglob("a.oem"))
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert not list(tmp_path.iterdir())


def test_replanning_with_one_burn_left_for_two_targets(run):
    run("design", light("insight"), "--keep")
    found = run("replan", "project.mnvr", "--today", "2016-07-06", "--json").json
    assert [abs(target["phasing_error_s"]) < 0.5 for target in found["targets"]] == [True, True]
    moved = mnvr.load("project.mnvr").edited({"targets.1.epoch": "2016-10-19T16:40"})
    found = run("replan", moved, "--today", "2016-07-06", "--json").json
    assert [change["status"] for change in found["changes"]] == ["flown", "added", "resized"]
    no_time = moved.edited({"uncertainty.cleanups": []})
    ran = run("replan", no_time, "--today", "2016-07-06")
    assert ran.status == 3
    assert '"EDM overflight" is missed' in ran.err
