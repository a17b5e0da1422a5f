import numpy as np
import pytest

import mnvr
from dynamics.bodies.frames import latitude_longitude
from dynamics.integration import events
from dynamics.time.epoch import iso_dates
from mnvr.navigation.trends.trending import trends_of, trends_of_file
from mnvr.scenario.ephemeris import propagate_given
from tests.support import DAY, light

BURNS = [("2012-02-08T14:00", 0.15), ("2012-02-22T14:00", -0.05), ("2012-03-07T14:00", 0.4)]


@pytest.fixture(scope="module")
def flown():
    maneuvers = [
        {"name": f"B{i}", "after": date, "at": "time", "dv_rtn_m_s": [0, dv, 0]}
        for i, (date, dv) in enumerate(BURNS)
    ]
    return light("msl", 30).edited({"maneuvers": maneuvers, "forces.drag.mm_s_per_orbit": 0.3})


def check_burns(found, count, within_s, dv_m_s):
    assert [burn["dv_m_s"] for burn in found["burns"]] == pytest.approx(
        [dv for _, dv in BURNS[:count]], abs=dv_m_s
    )
    for burn, (date, _) in zip(found["burns"], BURNS, strict=False):
        assert abs(mnvr.Epoch.parse(burn["epoch"]) - mnvr.Epoch.parse(date)) < within_s


def test_mros_node_times_before_mars_2020(run, public_data):
    found = run("trends", public_data / "flown" / "mro_psp58.nrb", "--json").json
    (burn,) = found["burns"]
    assert burn["epoch"].startswith("2021-01-20")
    assert burn["dv_m_s"] == pytest.approx(-0.27, abs=0.03)
    assert found["drag_mm_s_per_orbit"] == pytest.approx(0.115, rel=0.25)
    assert found["node_lmst_h"] == pytest.approx(15.5, abs=5 / 60)


def test_mros_reconstructed_orbit(run, public_data):
    found = run("trends", public_data / "flown" / "mro_psp4_ssd_mro95a_sub.bsp", "--json").json
    assert found["burns"] == []
    assert found["drag_mm_s_per_orbit"] == pytest.approx(0.17, rel=0.25)


@pytest.mark.parametrize(
    ("name", "period_s"),
    [
        ("lro_v45.nrb", 17_648),
        ("m01_ext64.nrb", 7115),
        ("maven_orb_rec_210101_210401_v1.orb", 12_988),
    ],
)
def test_other_layouts(run, public_data, name, period_s):
    found = run("trends", public_data / "flown" / name, "--json").json
    assert found["orbits"]["period_s"][0] == pytest.approx(period_s, abs=2)


def test_node_times_to_the_second(run, flown, tmp_path):
    path = propagate_given(flown, 60 * DAY)[0].trajectory
    down_s = events.nodes(path, False, 0.0, 59.9 * DAY)
    up_s = events.nodes(path, True, down_s[0], 60 * DAY)[: len(down_s)]
    longitudes = np.degrees(latitude_longitude(path.fixed_positions(down_s))[1]) % 360
    columns = zip(
        *(iso_dates(path.model.epoch, t, "UTC", 0) for t in (down_s, up_s)), longitudes, strict=True
    )
    rows = [
        f"{n} {down} 1/0.0 {up} 0 0 {lon:.2f} 0 265 2.4e8"
        for n, (down, up, lon) in enumerate(columns)
    ]
    head = (
        "No. Event UTC D-NODE Event SCLK D-NODE OP-Event UTC A-NODE SolLon SolLat SC Lon SC Lat "
        "Alt Sol Dist"
    )
    (tmp_path / "made.nrb").write_text("\n".join([head, "===== " * 10, *rows]))
    found = run("trends", "made.nrb", "--json").json
    check_burns(found, 3, 4 * 3600, 0.01)
    assert found["drag_mm_s_per_orbit"] == pytest.approx(0.3, rel=0.15)
    assert found["node_lmst_h"] == pytest.approx(14.97, abs=0.05)
    walk_km = 3396.19 * np.radians((longitudes[:-211] - longitudes[211:] + 180) % 360 - 180)
    assert found["walk"]["west_km"] == pytest.approx(walk_km, abs=2)
    (tmp_path / "made.nrb").write_text("\n".join([head, "===== " * 10, *rows])[:-20])
    assert "truncated" in run("trends", "made.nrb").err


@pytest.mark.parametrize("step_s", [120, 3600])
def test_an_ephemeris(run, flown, tmp_path, step_s):
    thicker = flown.edited({"forces.drag.scale": 1.5})
    mnvr.propagate(thicker, 30).write(tmp_path / "flown.oem", step_s)
    mnvr.save(flown, tmp_path / "mine.mnvr")
    found = run("trends", "flown.oem", "--project", "mine.mnvr", "--keep", "--json").json
    check_burns(found, 2, 60, 0.002)
    assert found["density_models"][0]["mean_scale"] == pytest.approx(1.5, rel=0.1)
    assert mnvr.load(tmp_path / "mine.mnvr").forces.drag.scale == pytest.approx(1.5, rel=0.1)
    unaided = trends_of_file(tmp_path / "flown.oem")
    assert unaided.mean_drag_mm_s == pytest.approx(found["drag_mm_s_per_orbit"], rel=0.1)


def test_fits_show_the_drags_scale_and_scatter(made_up):
    trends = trends_of(
        made_up.edited({"tracking.stop": "2008-03-05T01:00", "simulation.track_hours": 24})
    )
    assert trends.is_simulated
    assert trends.models[0].mean_scale == pytest.approx(1.3, rel=0.15)
    assert 0.12 < trends.models[0].usual_scatter < 0.3
    assert trends.adopted().uncertainty.drag_noise == pytest.approx(
        3 * trends.models[0].usual_scatter, abs=1e-3
    )


def test_mavens_capture_burn_and_deep_dips(run, public_data):
    found = run("trends", public_data / "flown" / "maven_orb_rec_140923_150511.orb", "--json").json
    burns = {burn["epoch"][:10]: burn["dv_m_s"] for burn in found["burns"]}
    assert burns["2014-09-27"] == pytest.approx(-454, abs=2)
    start, orbits = mnvr.Epoch.parse(found["start"]), found["orbits"]
    # Between the burns that lowered the periapsis into each dip and those that raised it again.
    for first, last in (("2015-02-13", "2015-02-17"), ("2015-04-21", "2015-04-22")):
        assert not [day for day in burns if first <= day < last]
        span_s = [mnvr.Epoch.parse(day) - start for day in (first, last)]
        inside = slice(*np.searchsorted(orbits["seconds"], span_s))
        assert min(orbits["drag_mm_s"][inside]) > 150
    assert 0.3 < found["density_models"][0]["mean_scale"] < 3


def test_mars_expresss_nine_years_show_its_burns_and_not_its_drag(run, public_data):
    found = run("trends", public_data / "flown" / "ORMM_MERGED_00966.ORB", "--json")
    late_2007 = [b["dv_m_s"] for b in found.json["burns"] if b["epoch"].startswith("2007-1")]
    assert len(late_2007) == 5
    assert (found.json["drag_mm_s_per_orbit"], found.json["density_models"]) == (None, [])
    assert "cannot tell the drag" in found.err
