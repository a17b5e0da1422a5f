"""Where, when and how large an OTM is, and which way the node is said to drift."""

import math

import numpy as np
import pytest

from dynamics.quantities import walk_west_km
from mnvr.campaign.studies.maintenance import maintain
from mnvr.scenario.scenario import scenario_of
from tests.support import DAY, light

SPEED_M_S = 1e3 * math.sqrt(42828.37 / 3657.5)


def walking(more_km):
    """MRO with no relay, whose track is to walk so much further west than it does."""
    project = light("msl", 4).edited({"targets": None, "upkeep": None})
    scenario = scenario_of(project)
    upkeep = {
        "walk_west_km": float(walk_west_km(scenario.model, scenario.mean, 211)) + more_km,
        "first": project.orbit.epoch + 2 * DAY,
        "every_days": 5,
    }
    return project.edited({"upkeep": upkeep})


@pytest.mark.parametrize("starts_s", [-DAY, 600.0])
def test_an_otm_waits_for_the_first_date_that_is_clear_of_a_blackout(starts_s):
    """One that begins while the burn would wait for its place bars the date too."""
    project = walking(60)
    first = project.upkeep.first
    dark = project.edited(
        {"sequence.blackouts": [{"start": first + starts_s, "stop": first + DAY}]}
    )
    for case, days in ((project, 0), (dark, 5)):
        (burn,) = maintain(case, 9).plan.burns
        assert (burn.ignition - first) / DAY == pytest.approx(days, abs=0.08)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_otm_of_either_sign_moves_the_orbit_straight_towards_frozen(sign):
    """By Gauss's equations it moves the eccentricity vector by twice its ΔV over the speed."""
    project = walking(60 * sign).edited({"upkeep.frozen_e": 0.012, "sequence.prograde_only": True})
    result = maintain(project, 4)
    (burn,), history = result.plan.burns, result.history
    assert np.sign(burn.dv_rtn_m_s[1]) == sign
    off = np.abs(history.mean.e * np.exp(1j * history.mean.periapsis) - result.frozen)
    after = np.searchsorted(history.t_s, burn.ignition - history.epoch + burn.duration_s)
    before = np.searchsorted(history.t_s, burn.ignition - history.epoch) - 1
    assert off[before] - off[after] == pytest.approx(2 * burn.dv_m_s / SPEED_M_S, rel=0.1)


def test_an_otm_is_cut_to_the_largest_burn_and_skipped_under_the_smallest():
    """Moving the walk by 60 km takes about 0.2 m/s."""
    (cut,) = maintain(walking(60).edited({"sequence.max_dv_m_s": 0.1}), 4).plan.burns
    assert cut.dv_m_s == pytest.approx(0.1)
    assert not maintain(walking(60).edited({"sequence.min_dv_m_s": 0.5}), 4).plan.burns


@pytest.mark.parametrize(("i_deg", "side"), [(93.0, "late"), (92.3, "early")])
def test_a_node_that_outruns_the_sun_ends_late(i_deg, side):
    """The node turns as −cos i, and keeps up with the Sun at 92.65°."""
    changes = {"orbit.mean.i_deg": i_deg, "upkeep.node_lmst_band_s": 60}
    notes = maintain(walking(0).edited(changes), 10).plan.notes
    assert any(f"min {side} in local time" in note for note in notes)
