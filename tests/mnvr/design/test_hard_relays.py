"""Relay problems on which the mean-period estimate, or the nearest approach, misleads."""

import pytest

import mnvr
from mnvr.project.model import from_values


def project(body, state, degree, craft, targets, maneuvers, epoch="2026-06-01"):
    forces = {"degree": degree, "solar_pressure": False, "drag": {"model": "none"}}
    forces |= (
        {"third_bodies": ["Earth"]}
        if body == "Moon"
        else {"third_bodies": [], "orientation": "IAU2009"}
    )
    return from_values(
        {
            "orbit": {
                "body": body,
                "epoch": f"{epoch} TDB",
                "position_km": state[:3],
                "velocity_km_s": state[3:],
            },
            "spacecraft": dict(zip(("mass_kg", "thrust_n", "isp_s"), craft, strict=True)),
            "forces": forces,
            "targets": [
                {"name": f"T{n}", "epoch": f"{date} TDB", **own}
                for n, (date, own) in enumerate(targets)
            ],
            "maneuvers": [
                {"name": f"B{n}", "after": f"{date} TDB", "at": at}
                for n, (date, at) in enumerate(maneuvers)
            ],
        }
    )


HIGH = [-19074.722657, -12411.836045, 5676.924207, 0.417927394, -1.010530441, -0.793407468]
FROZEN = [-3165.02807, -2920.483098, -1875.895712, 0.033761332, -0.348201874, -1.102317913]


@pytest.mark.parametrize(
    ("body", "state", "site", "at"),
    [("Mars", HIGH, (4.5, 135.6), "time"), ("Moon", FROZEN, (-89.5, 130), "periapsis")],
)
def test_a_site_gets_the_closest_pass_that_it_can_see(body, state, site, at):
    where = {"site_latitude_deg": site[0], "site_longitude_deg": site[1]}
    case = project(body, state, 8, (1500, 40, 220), [("2026-07-01", where)], [("2026-06-02", at)])
    (burn,) = mnvr.solve(case).burns
    goal = {
        "name": "Up",
        "quantity": "elevation_deg",
        "epoch": "2026-07-01 TDB",
        "min": 45,
        **where,
    }
    flown = case.edited(
        {"targets": None, "goals": [goal], "maneuvers.0.dv_rtn_m_s": burn.dv_rtn_m_s}
    )
    assert mnvr.plan(flown).met


def test_the_next_branch_is_taken_if_the_cheapest_meets_the_surface():
    state = [1327.740771, 996.733726, 724.191898, -0.202643598, -0.722127877, 1.461040118]
    target, burn = ("2026-06-07", {"latitude_deg": -60}), ("2026-06-02", "apoapsis")
    case = project("Moon", state, 20, (1100, 80, 220), [target], [burn])
    plan = mnvr.solve(case)
    assert (plan.burns[0].dv_rtn_m_s[1], plan.branches[0].orbit_counts) == (
        pytest.approx(4.85, abs=0.01),
        (1,),
    )
    assert "meets the surface" in plan.notes[0]
    with pytest.raises(mnvr.ImpactError):
        mnvr.solve(case.edited({"design.orbit_counts": [0]}))


def test_a_latitude_that_the_orbit_reaches_only_later():
    state = [-1810.305537, -189.106721, 292.43472, 0.269275978, -0.646172334, 1.469909724]
    target, burn = ("2026-06-11", {"latitude_deg": -88.3}), ("2026-06-02", "time")
    case = project("Moon", state, 12, (1100, 80, 220), [target], [burn])
    assert mnvr.solve(case).on_time
    with pytest.raises(mnvr.InputError, match=r"never passes 89\.0"):
        mnvr.solve(case.edited({"targets.0.latitude_deg": -89.6}))


def test_a_burn_of_hours():
    state = [334.453088, 1531.374765, 3446.514758, 1.822263763, -3.337379871, 1.802244641]
    target, burn = (
        ("2026-03-15T20:34:29", {"latitude_deg": 36.484}),
        ("2026-03-06T14:34:15", "time"),
    )
    plan = mnvr.solve(project("Mars", state, 8, (600, 0.042, 1600), [target], [burn], "2026-03-05"))
    # Orekit is 328 s late with -0.3 m/s, and 30 s early with -0.6.
    assert plan.burns[0].dv_rtn_m_s[1] == pytest.approx(-0.58, abs=0.01)


def test_a_timed_burn_whose_place_earlier_burns_move():
    state = [-1398.661527, -143.690232, -3588.254484, 3.000431206, -2.382188582, -0.328989915]
    dates = "01-31T15:09:04", "02-10T13:12:16", "02-19T21:59:32", "03-03T15:34:19"
    ways = zip((-35.7, 46.292, 25.218, 21.238), ("asc", "desc", "desc", "asc"), strict=True)
    targets = [
        (f"2026-{d}", {"latitude_deg": x, "direction": way})
        for d, (x, way) in zip(dates, ways, strict=True)
    ]
    dates = "01-23T16:03:01", "02-02T00:40:56", "02-12T11:46:34", "02-21T15:51:34"
    burns = [(f"2026-{date}", "time" if n == 2 else "apoapsis") for n, date in enumerate(dates)]
    case = project("Mars", state, 4, (1500, 40, 220), targets, burns, "2026-01-22")
    plan = mnvr.solve(case)
    assert max(abs(target.phasing_error_s) for target in plan.targets) <= 0.02
    assert (
        plan.total_dv_m_s
        < mnvr.solve(case.edited({"design.orbit_counts": [0, 0, 0, -1]})).total_dv_m_s
    )
