import contextlib
import datetime
import random

import numpy as np
import openpyxl
import pytest

import mnvr
from dynamics.forces.gravity import built_in_field
from mnvr.design.reference import reference_of
from mnvr.formats.density import read_atmosphere
from mnvr.formats.gravity import read_gravity
from mnvr.formats.targets import paste_targets, read_targets
from mnvr.scenario.reading.case import case_of
from tests.support import DAY, gap_m, light

CLEAN = (
    "name,epoch,latitude_deg,direction,tolerance_s,node_lmst\nSchön,2016-09-28T14:30:00 "
    "UTC,-26.5,ascending,30,14:30\nEDM,2016-10-19T04:05:00 UTC,5,descending,12.5,\n"
)
SAME = {
    "semicolons": (
        "Name;Epoch (UTC);Latitude (°);Direction;Tolerance [s];Node LMST\nSchön;28.09.2016 "
        "14:30;-26,5;Ascending;30;2:30 PM\nEDM;19.10.2016 04:05;5;DESC;12,5;\n"
    ),
    "a title": "Relay targets, delivery 4,,\n,,\n# draft\n"
    + CLEAN.replace("\nEDM", "\n,,,\n\nEDM"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "quoted": (
        '"target","date","time","lat","direction","tol","lmst"\n"Schön","Sep 28, 2016","2:30 '
        'PM","26.5 S","ascending","30","14:30"\n"EDM","2016-293","04:05","5° '
        'N","descending","12,5",""\n'
    ),
    "pasted": (
        "Schön\t2016-09-28 14:30\t−26.5\tascending\t30\t14:30\nEDM\t2016 OCT 19 "
        "04:05\t5\tdescending\t12.5\n"
    ),
    "TAI": "name,epoch_tai,latitude,direction,tolerance,lmst\n"
    "Schön,2016-09-28T14:30:36,-26.5,ascending,30,14:30\n"
    "EDM,2016-10-19T04:05:36,5,descending,12.5\n",
    "keywords": (
        "Targets\nNAME = Schön\nEPOCH = 28-SEP-2016 14:30:00 UTC\nLATITUDE = 26.5 S  # "
        "agreed\nNODE_LMST = 14:30\n\nname = 'EDM'\nepoch = 2016-293T04:05:00Z\nlatitude = 5 "
        "[deg]\ndirection = descending\ntolerance_s = 12.5\n"
    ),
}


def values(imported):
    return [
        (
            t.name,
            round(t.epoch.tdb_s, 5),
            t.latitude_deg,
            t.direction,
            t.tolerance_s,
            bool(t.node_lmst),
        )
        for t in imported.targets
    ]


@pytest.mark.parametrize("how", SAME)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_targets_as_people_save_them(tmp_path, how, encoding):
    text = SAME[how].replace("−", "-") if encoding == "cp1252" else SAME[how]
    (tmp_path / "t.csv").write_text(text, encoding, newline="\r\n")
    assert values(read_targets(tmp_path / "t.csv")) == values(paste_targets(CLEAN))


def test_targets_from_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Targets")
    for row in (
        ["Delivery 4"],
        [],
        [None, "Name", "Epoch", "Latitude", "Direction", "Tolerance", "LMST", "Owner"],
        [
            None,
            "Schön",
            datetime.datetime(2016, 9, 28, 14, 30),
            -26.5,
            "ascending",
            30,
            datetime.time(14, 30),
            "x",
        ],
        [None, "EDM", "2016-10-19 04:05", "5 N", "descending", 12.5],
    ):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    imported = read_targets(tmp_path / "t.xlsx")
    assert values(imported) == values(paste_targets(CLEAN))
    assert imported.notes == ('Not used: "Owner", in t.xlsx.',)


@pytest.mark.parametrize(
    ("old", "new", "sentence"),
    [
        ("2016-10-19T04:05:00 UTC", "03/04/2016", "line 3: .* ambiguous"),
        ("2016-10-19T04:05:00 UTC", "42662.17", "line 3: .* bare number"),
        ("-26.5", "-26,5", "line 2: it has 7 cells under 6 columns"),
        ("-26.5", "-26.5 S", "both a minus sign and a direction"),
        ("-26.5", "26.5 W", "not an angle"),
        ("-26.5", "", 'line 2: "latitude_deg" is missing'),
        ("tolerance_s", "tolerance (revs)", r'"tolerance \(revs\)" is not understood'),
        ("epoch", "epoch (TDB)", "is in UTC, but .* TDB"),
        ("latitude_deg", "lattitude", "no row of headings"),
    ],
)
def test_nothing_is_misread_silently(old, new, sentence):
    with pytest.raises(mnvr.InputError, match=sentence):
        paste_targets(CLEAN.replace(old, new))


def field_text(kind, gm=42828.3758157561, degree=6):
    field = built_in_field("MRO120D")
    terms = [
        (n, m, field.cosine[n, m], field.sine[n, m])
        for n in range(2, degree + 1)
        for m in range(n + 1)
    ]
    if kind == "gfc":
        head = (
            f"product_type gravity_field\ngravity_constant {gm * 1e9:.15E}\nradius "
            f"3.396E+06\nmax_degree {degree}\nend_of_head ====\n"
        )
        return head + "".join(
            f"gfc {n} {m} {c:.15E} {s:.15E} 0 0\n".replace("E", "D") for n, m, c, s in terms
        )
    if kind == "cof":
        head = (
            f"COMMENT   1\nC Mars\nPOTFIELD{degree:3}{degree:3}  0 {gm * 1e9:.14e} "
            "3.39600000000000e+06 1.0\n"
        )
        return (
            head
            + "".join(
                f"RECOEF  {n:3}{m:3}   {c: .14e}" + (f"{s: .14e}\n" if m else "\n")
                for n, m, c, s in terms
            )
            + "END\n"
        )
    scale = 1e3 if kind == "tab in metres" else 1
    head = f"{3396.0 * scale}, {gm * scale**3}, 0.0, {degree}, {degree}, 1, 0.0, 0.0\n"
    return head + "".join(f"{n}, {m}, {c:.15E}, {s:.15E}, 0, 0\n" for n, m, c, s in terms)


@pytest.mark.parametrize("kind", ["tab", "tab in metres", "gfc", "cof"])
def test_gravity_files_and_their_own_gm(tmp_path, quick, kind):
    def end(gravity):
        return mnvr.propagate(
            quick.edited({"forces.gravity": str(gravity), "forces.degree": 6}), 0.1
        ).states(8640.0)

    (tmp_path / "same").write_text(field_text(kind))
    (tmp_path / "heavier").write_text(field_text(kind, gm=42829.0))
    assert read_gravity(tmp_path / "same", 95).j2 == pytest.approx(1.957e-3, abs=1e-6)
    assert gap_m(end(tmp_path / "same"), end("MRO120D")) < 1e-4
    assert gap_m(end(tmp_path / "heavier"), end("MRO120D")) > 100


@pytest.mark.parametrize("lines", [-2, -9])
def test_a_gravity_file_cut_short(tmp_path, lines):
    (tmp_path / "cut").write_text("\n".join(field_text("tab").split("\n")[:lines]))
    with pytest.raises(mnvr.InputError, match="cut short"):
        read_gravity(tmp_path / "cut", 95)


def test_the_public_gravity_files(public_data):
    read = {
        name: read_gravity(public_data / "gravity" / name, 400)
        for name in ("jgmro_120d_sha.tab", "jgmro_095a_sha.tab", "grgm900c.cof", "jgl165p1.sha")
    }
    assert [field.degree for field in read.values()] == [120, 95, 360, 165]
    assert [field.j2 for field in read.values()] == pytest.approx(
        [1.957e-3] * 2 + [2.032e-4] * 2, rel=1e-3
    )
    assert read["jgmro_120d_sha.tab"].cosine == pytest.approx(
        built_in_field("MRO120D").cosine, abs=1e-20
    )
    assert read["grgm900c.cof"].sine[:300, :300] == pytest.approx(
        built_in_field("GRGM1200A").sine[:300, :300], abs=3e-9
    )
    assert (
        read_atmosphere(public_data / "atmosphere" / "MarsExponentialAtmosphereData.txt")[
            0
        ].altitude_km[-1]
        == 2980
    )


def drag_mm_s(project, days):
    return reference_of(case_of(project)).drag_mm_s(np.array(days) * DAY)


def test_a_density_table_equals_the_model_that_it_samples(tmp_path, quick):
    rows = "".join(
        f"{h};{2.5e-13 * np.exp((250 - h) / 28):.12e}\n".replace(".", ",") for h in (320, 260, 275)
    )
    (tmp_path / "atmosphere.csv").write_text(
        f"My atmosphere\nAltitude (km);Density (kg/m³)\n{rows}", "cp1252"
    )
    assert drag_mm_s(
        quick.edited({"forces.drag": {"file": str(tmp_path / "atmosphere.csv")}}), [0]
    ) == pytest.approx(drag_mm_s(quick, [0]), rel=1e-9)


@pytest.mark.parametrize(
    "table",
    [
        "ls,drag_mm_s_per_orbit\n0,0.1\n173,0.1\n231.6,0.4\n360,0.1",
        "ls,altitude,density\n"
        + "".join(
            f"{ls},{h},{f * rho}\n"
            for ls, f in ((173, 1), (231.6, 4))
            for h, rho in ((250, 1e-13), (300, 2e-14))
        ),
    ],
)
def test_tables_that_follow_the_season(tmp_path, table):
    (tmp_path / "atmosphere.csv").write_text(table)
    first, later = drag_mm_s(
        light("insight", 20).edited({"forces.drag": {"file": str(tmp_path / "atmosphere.csv")}}),
        [0, 98.7],
    )
    assert later / first == pytest.approx(4, rel=0.06)
    assert first == pytest.approx(0.1, rel=0.02) or "density" in table


@pytest.mark.parametrize(
    ("text", "reader"),
    [
        (CLEAN, read_targets),
        (SAME["keywords"], read_targets),
        ("altitude,density\n100,1e-8\n200,1e-12\n300,1e-14\n", read_atmosphere),
    ]
    + [
        (field_text(kind, degree=3), lambda path: read_gravity(path, 95))
        for kind in ("tab", "gfc", "cof")
    ],
    ids=range(6),
)
def test_any_damaged_table_gives_our_own_error(tmp_path, text, reader):
    rng, refused = random.Random(text), 0
    for _ in range(400):
        data, at = bytearray(text.encode()), rng.randrange(len(text))
        data[at : at + rng.choice([0, 1, 5, 999])] = rng.choice(
            [b"", b"\n", b",", b'"', b"-", b"e99", b"\x81", b"=", b"9" * 12]
        )
        (tmp_path / "x").write_bytes(data)
        refused += 1
        with contextlib.suppress(mnvr.InputError):
            reader(tmp_path / "x")
            refused -= 1
    assert refused > 40


def test_a_huge_or_false_workbook_is_refused_at_once(tmp_path):
    (tmp_path / "a.xlsx").write_bytes(b"PK\x03\x04 no more")
    with (tmp_path / "b.csv").open("wb") as file:
        file.truncate(30_000_000)
    for name, sentence in (
        ("a.xlsx", "cannot be read as an .xlsx"),
        ("b.csv", "over the limit of 20 MB"),
    ):
        with pytest.raises(mnvr.InputError, match=sentence):
            read_targets(tmp_path / name)
