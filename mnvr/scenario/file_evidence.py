"""Whether an ephemeris holds the burns that are taken as flown, or only coasts through them."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from dynamics.arrays import Array, norm
from dynamics.bodies.frames import to_rtn
from dynamics.elements.mean import to_mean
from dynamics.errors import InputError, NoSolutionError
from dynamics.integration.propagator import Propagation
from dynamics.time.epoch import DAY_S
from mnvr.project.plan_schema import SavedBurn
from mnvr.scenario.scenario import Scenario

# A burn is looked for from this long before it to this long after.
_AROUND_S = 120.0
_SAME_M_S = 1e-3
_LATEST_S = 14 * DAY_S
# A file with this share of a burn knows of it, however badly it went.
_LEAST_SHARE = 0.1
# Over days, drag that is not the model's can pass for a burn of this size. Assumed.
_DRAG_M_S_PER_DAY = 0.004


def _coast_and_file(scenario: Scenario, start_s: float, stop_s: float) -> tuple[Array, Array]:
    assert scenario.source
    before, after = scenario.source.states(scenario.epoch, np.array([start_s, stop_s]))
    coast = Propagation(scenario.model, before, scenario.spacecraft.mass_kg, start_s)
    return coast.coast_to(stop_s).state, after


def _jump_m_s(scenario: Scenario, start_s: float, stop_s: float) -> Array:
    """In RTN: what the file does between two times, beyond a coast, as an impulse at the burn."""
    coasted, found = (
        Propagation(scenario.model, state, scenario.spacecraft.mass_kg, stop_s)
        .coast_to(stop_s - _AROUND_S)
        .state
        for state in _coast_and_file(scenario, start_s, stop_s)
    )
    return 1e3 * to_rtn(found) @ (found[3:] - coasted[3:])


def _around_s(scenario: Scenario, burn: SavedBurn) -> tuple[float, float]:
    ignition_s = burn.ignition - scenario.epoch
    return max(ignition_s - _AROUND_S, 0.0), ignition_s + burn.duration_s + _AROUND_S


def seen_by_s(scenario: Scenario, burn: SavedBurn) -> float:
    """How far a file must be read to show a burn."""
    return _around_s(scenario, burn)[1]


def _shows(scenario: Scenario, burn: SavedBurn, until_s: float) -> bool:
    size_m_s, (start_s, stop_s) = math.hypot(*burn.dv_rtn_m_s), _around_s(scenario, burn)
    if stop_s > until_s:
        return False
    least_m_s = max(_LEAST_SHARE * size_m_s, min(size_m_s / 2, 0.01))
    if norm(_jump_m_s(scenario, start_s, stop_s)) > least_m_s:
        return True
    # It may have been flown on another day, which the orbit's size would show.
    until_s = min(until_s, stop_s + _LATEST_S)
    both = np.array(_coast_and_file(scenario, 0.0, until_s))
    mean_km = to_mean(scenario.model, np.full(2, until_s), both).a_km
    speed_m_s = 1e3 * math.sqrt(scenario.model.gm_km3_s2 / mean_km[0])
    shown_m_s = speed_m_s / 2 * (mean_km[1] / mean_km[0] - 1) * np.sign(burn.dv_rtn_m_s[1])
    return bool(shown_m_s > size_m_s / 2 + _DRAG_M_S_PER_DAY * until_s / DAY_S)


def unshown_burns(
    scenario: Scenario, burns: Sequence[SavedBurn], until_s: float
) -> list[SavedBurn]:
    """Those that the orbit's file runs past, from the orbit's epoch to a time, and lacks."""
    lacking = []
    for burn in (b for b in burns if 0 <= b.ignition - scenario.epoch < until_s):
        with suppress(InputError, NoSolutionError):
            if _shows(scenario, burn, until_s):
                continue
        lacking.append(burn)
    return lacking


def shown_otherwise_m_s(scenario: Scenario, burn: SavedBurn, counted_m_s: float) -> float | None:
    """The ΔV along the track that the file has at a burn's time, if it is not what is counted."""
    start_s, stop_s = _around_s(scenario, burn)
    if scenario.source is None or burn.ignition < scenario.epoch:
        return None
    with suppress(InputError, NoSolutionError):  # The file does not reach so far.
        shown_m_s = float(_jump_m_s(scenario, start_s, stop_s)[1])
        # A field that is not the file's own makes a coast look like a burn too.
        noise_m_s = norm(_jump_m_s(scenario, stop_s, 2 * stop_s - start_s))
        if abs(shown_m_s - counted_m_s) > _SAME_M_S + 3 * noise_m_s:
            return shown_m_s
    return None
