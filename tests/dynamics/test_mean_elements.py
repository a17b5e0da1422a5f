import math

import numpy as np
import pytest

from dynamics.elements.keplerian import Keplerian
from dynamics.elements.mean import frozen_eccentricity, osculating, to_mean, to_osculating
from dynamics.errors import InputError
from dynamics.integration import events
from dynamics.integration.propagator import propagate
from tests.support import DAY, MRO_STATE, gap_m, mars, moon, state_of


def history(model, state, days):
    path, t_s = propagate(model, state, 1e3, days * DAY), np.linspace(0, days * DAY, 251)
    return path, t_s, to_mean(model, t_s, path.states(t_s))


def test_the_mean_period_holds_for_60_days_at_degree_95():
    path, t_s, mean = history(mars(95), MRO_STATE, 60)
    assert np.ptp(osculating(path.model, t_s, path.states(t_s)).period_s) > 50
    assert np.ptp(mean.period_s) < 0.05
    nodes_s = events.nodes(path, True, 0, t_s[-1])
    assert mean.nodal_period_s.mean() == pytest.approx(
        np.polyfit(np.arange(len(nodes_s)), nodes_s, 1)[0], abs=0.02
    )
    assert np.abs(np.diff(mean.e, 2)).max() < 1e-4
    assert np.abs(np.diff(mean.inclination, 2)).max() < 2e-5


@pytest.mark.parametrize(
    ("model", "altitude_km", "e", "i_deg"),
    [
        (moon(100, third_bodies=("Earth", "Sun")), 60, 0.03, 88),
        (mars(60), 190, 0.455, 74),
        (mars(95), 350, 0.0, 74),
    ],
)
def test_the_mean_period_holds_on_other_orbits(model, altitude_km, e, i_deg):
    assert np.ptp(history(model, state_of(model, altitude_km, e, i_deg), 5)[2].period_s) < 0.05


def test_mros_published_mean_orbit():
    model = mars(95)
    table = Keplerian(
        model.gm_km3_s2, 3657.499, 0.0088347, *np.radians([92.649, 100.764, 270.368, -143.005])
    )
    path, _, mean = history(model, to_osculating(model, 0.0, table), 30)
    assert mean.period_s == pytest.approx(6715.7, abs=0.05)
    assert np.degrees(mean.periapsis) == pytest.approx(270, abs=1.3)
    altitudes_km = model.body.planetodetic(path.fixed_positions(np.arange(0, 30 * DAY, 100)))[1]
    assert (altitudes_km.min(), altitudes_km.max()) == pytest.approx((249, 320), abs=2)
    assert frozen_eccentricity(model, mean[0]) == pytest.approx(-0.0088347j, abs=1e-4)
    # Sun-synchronous.
    assert math.degrees(mean.node_rate_rad_s.mean()) * DAY == pytest.approx(0.524, abs=0.001)


@pytest.mark.parametrize("model", [mars(30), moon(30)], ids=["Mars", "Moon"])
@pytest.mark.parametrize("e", [0, 1e-5, 0.01, 0.3, 0.7])
@pytest.mark.parametrize("i_deg", [0, 1e-3, 30, 63.435, 90, 116.565, 180])
def test_round_trip(model, e, i_deg):
    a_km = (model.body.equatorial_radius_km + 300) / (1 - e)
    wanted = Keplerian(model.gm_km3_s2, a_km, e, math.radians(i_deg), 1.0, 2.0, 0.3)
    back = to_mean(model, 0.0, to_osculating(model, 0.0, wanted))[0]
    assert gap_m(back.states(), wanted.states()) < 0.01
    assert back.a_km == pytest.approx(a_km, abs=1e-4)
    assert back.e == pytest.approx(e, abs=1e-8)


@pytest.mark.parametrize(
    ("altitude_km", "e", "cause"), [(300, 0.995, "eccentricity"), (-100, 0.2, "below the surface")]
)
def test_refusals_give_their_reason(altitude_km, e, cause):
    with pytest.raises(InputError, match=cause):
        to_mean(mars(4), 0.0, state_of(mars(4), altitude_km, e, 50))
