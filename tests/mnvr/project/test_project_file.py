import contextlib
import datetime
import errno
import os
import random

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import mnvr
from mnvr.project.examples import example_text
from mnvr.project.inputs import inputs_digest, same_inputs
from mnvr.project.loading import loads
from mnvr.project.saving import dumps
from mnvr.scenario.scenario import scenario_of
from tests.support import REFERENCE

CLEAN = (REFERENCE / "two-relays.mnvr").read_text().replace("Two relays", "Zwei Überflüge –")
NAMES = st.text(
    st.characters(exclude_categories=["Cs"], exclude_characters="\0"), min_size=1, max_size=12
).filter(str.strip)
DATES = st.datetimes(datetime.datetime(1990, 1, 1), datetime.datetime(2050, 1, 1)).map(
    datetime.datetime.isoformat
)
TARGETS = st.fixed_dictionaries(
    {"name": NAMES, "epoch": DATES, "latitude_deg": st.floats(-90, 90)},
    optional={
        "tolerance_s": st.floats(1e-9, 1e9),
        "accuracy": st.just([{"days_before": 5, "seconds": 9.5}]),
    },
)
EDITS = st.fixed_dictionaries(
    {},
    optional={
        "name": NAMES,
        "notes": st.none() | NAMES,
        "targets": st.lists(TARGETS, max_size=3),
        "maneuvers": st.none()
        | st.lists(st.fixed_dictionaries({"name": NAMES, "after": DATES}), max_size=2),
        "forces.drag": st.none() | st.just({"model": "none"}),
        "forces.desats.dv_rtn_mm_s": st.tuples(*[st.floats(-1, 1)] * 3),
        "spacecraft.mass_kg": st.floats(1, 1e4),
        "sequence.opportunities": st.lists(DATES, max_size=2),
        "sequence.blackouts": st.just([{"start": "2016-01-01", "stop": "2016-02-01"}]),
        "uncertainty.desats": st.just("independent"),
        "orbit": st.just(
            {"epoch": "2016-01-01", "position_km": [1, 2, 3], "velocity_km_s": [1, 2, 3]}
        ),
    },
)


def test_an_orbit_a_target_and_a_maneuver_make_a_project():
    project = loads(
        "[orbit]\nepoch = 2016-06-22\n[orbit.mean]\na_km = 3660\ni_deg = 93\n"
        '[[targets]]\nname = "T"\nepoch = 2016-07-22T10:00:00Z\nlatitude_deg = "26.5 '
        'S"\nnode_lmst = 14:30:00\n'
        '[[maneuvers]]\nname = "B"\nafter = 2016-06-23T00:00:00\n'
    )
    assert project.targets[0].latitude_deg == -26.5
    assert scenario_of(project).drag_model == "seasonal"
    assert mnvr.solve(project).on_time


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_as_people_save_it(tmp_path, encoding, newline):
    typed = (
        CLEAN.replace("[orbit]", "[Orbit]")
        .replace('body = "Mars"', 'BODY = "mars"')
        .replace('"ascending"', '"Ascending"')
    )
    (tmp_path / "p.mnvr").write_bytes(typed.replace("\n", newline).encode(encoding))
    assert mnvr.load(tmp_path / "p.mnvr") == loads(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "sentence"),
    [
        (
            "mass_kg",
            "mas_kg",
            'line 12: unknown key "mas_kg" in spacecraft. Did you mean "mass_kg"?',
        ),
        (
            "latitude_deg = 5.0",
            "latitude = 5.0",
            'line 41: unknown key "latitude" in targets #2. Did you mean "latitude_deg"?',
        ),
        ("latitude_deg = 5.0", "", 'line 38: "latitude_deg" is missing in targets #2.'),
        ("= 1250", "= -3", "line 12: spacecraft.mass_kg must be 0.01 or more, not -3."),
        ("= 1250", "= nan", "line 12: spacecraft.mass_kg must be a finite number"),
        ("= 1250", "= true", "line 12: spacecraft.mass_kg: it must be a number"),
        ("= 2.1", "= 2,1", "line 16: this is not valid TOML .* decimal point"),
        ('"Mars"', "Mars", "line 5: this is not valid TOML .* straight quotes"),
        ('"Mars"', '"Venus"', "line 5: orbit.body must be 'Mars' or 'Moon'"),
        ("2016-10-19T14:45:00 TDB", "03/04/2016", "line 40: .* ambiguous"),
        (", -2968.6312899]", "]", "line 8: orbit.position_km: it must be three numbers"),
        ("format = 1", "format = 1\nx = " + "[" * 5000 + "]" * 5000, "nested deeper"),
        ("format = 1", "format = 1\n" + "x." * 50000 + "x = 1", "nested deeper"),
    ],
    ids=range(13),
)
def test_a_mistake_is_named_with_its_line(old, new, sentence):
    with pytest.raises(mnvr.InputError, match=sentence):
        loads(CLEAN.replace(old, new))


def test_a_newer_format_is_refused_untouched(tmp_path, run):
    text = CLEAN.replace("format = 1", "format = 4\nnovelty = true")
    (tmp_path / "p.mnvr").write_text(text, "utf-8")
    ran = run("design", "p.mnvr", "--keep")
    assert (ran.status, "newer mnvr" in ran.err) == (2, True)
    assert (tmp_path / "p.mnvr").read_text("utf-8") == text


def test_saving_touches_only_what_changed():
    text = example_text("insight")
    assert dumps(loads(text)) == text
    edited = dumps(loads(text).edited({"targets.1.latitude_deg": 0.123456789012345}))
    assert edited == text.replace("latitude_deg = -5.0 ", "latitude_deg = 0.123456789012345 ")


def test_comments_follow_their_entries():
    project = loads(
        CLEAN.replace('"Second landing"', '"Second landing" # keep me').replace(
            "[[targets]]", "[[targets]]\n# about", 1
        )
    )
    text = dumps(project.edited({"targets": project.targets[::-1], "targets.0.name": "Renamed"}))
    assert text.index('"Renamed" # keep me') < text.index("# about") < text.index("First landing")


@settings(max_examples=150)
@given(st.sampled_from(["insight", "msl", "phoenix"]), EDITS)
def test_any_valid_project_survives_save_and_load(name, edits):
    project = mnvr.example(name).edited(edits)
    text = dumps(project)
    assert loads(text) == project
    assert text.startswith("format = 2")
    assert "# assumed, as are the four values below" in text


@settings(max_examples=400, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 10**9))
def test_any_damaged_project_gives_our_own_error(tmp_path, seed):
    rng, data = random.Random(seed), bytearray(example_text("msl").encode())
    scraps = [
        b"",
        b"\xff",
        b"\0",
        b'"',
        b"[",
        b"]]",
        b"=",
        b"\n",
        b"-",
        b"9" * 400,
        b"e999",
        b"{}",
        b"[]",
        b".",
    ]
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data))
        data[at : at + rng.choice([0, 1, 3, 30])] = rng.choice(scraps)
    (tmp_path / "p.mnvr").write_bytes(data)
    with contextlib.suppress(mnvr.InputError):
        project = mnvr.load(tmp_path / "p.mnvr")
        assert loads(dumps(project)) == project


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    project = mnvr.save(loads(CLEAN), tmp_path / "p.mnvr")

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(mnvr.InputError, match="no space left"):
        mnvr.save(project.edited({"name": "new"}), tmp_path / "p.mnvr")
    assert [path.read_text("utf-8") for path in tmp_path.iterdir()] == [CLEAN]


def test_paths_still_lead_to_their_files_after_saving_elsewhere(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / "p.mnvr").write_text(CLEAN.replace('"MRO120D"', '"fields/x.tab"'), "utf-8")
    assert (
        mnvr.save(mnvr.load(tmp_path / "a" / "p.mnvr"), tmp_path / "b" / "p.mnvr").forces.gravity
        == "../a/fields/x.tab"
    )


def test_a_key_given_at_its_default_still_counts():
    usual = mnvr.example().edited({"forces.drag": None})
    implied = usual.edited({"forces.drag.altitude_km": 250})
    assert [scenario_of(p).drag_model for p in (usual, implied)] == ["seasonal", "exponential"]
    assert not same_inputs(usual, implied)
    assert inputs_digest(usual) != inputs_digest(implied)


def test_the_digest_follows_a_files_contents_and_not_its_place(tmp_path):
    (tmp_path / "atmosphere.csv").write_text("altitude_km,density_kg_m3\n200,1e-12\n300,1e-13\n")
    here = mnvr.save(mnvr.example(), tmp_path / "a.mnvr").edited(
        {"forces.drag": {"file": "atmosphere.csv"}}
    )
    there = mnvr.save(here, tmp_path / "deeper" / "b.mnvr")
    assert there.forces.drag.file == "../atmosphere.csv"
    before = inputs_digest(here)
    assert inputs_digest(there) == before
    (tmp_path / "atmosphere.csv").write_text("altitude_km,density_kg_m3\n200,2e-12\n300,1e-13\n")
    assert inputs_digest(there) != before
