"""How near two orbiters come, as predicted and as an error in the timing could bring them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dynamics.arrays import TAU, Array, angle_between, dot, norm
from dynamics.integration.trajectory import OrbitPath

# The distance turns twice in a revolution, so this samples each turn eight times.
_SAMPLES_PER_REVOLUTION = 16
# Well above what interpolating those samples can be off by.
_ROUGH_KM = 5.0
_ONE_PLANE_RAD = math.radians(1.0)
_ALWAYS_REFINED = 8
_SAMPLES_PER_WINDOW = 20_000


@dataclass(frozen=True)
class Encounters:
    """Each least distance that was refined, in order of time, and the worst that its timing allows.

    ``worst_km`` is the least distance with the orbiter up to 3σ early or late, and ``early_s`` how
    early it would then be. Where that is inside 3σ, the two orbits cross there, and the distance
    is radial.
    """

    t_s: Array
    distance_km: Array
    speed_km_s: Array
    worst_km: Array
    early_s: Array


def _step_s(paths: tuple[OrbitPath, OrbitPath], start_s: float, stop_s: float) -> float:
    """Suits the faster of the two periapses, wherever in the span it is fastest."""
    t_s = np.linspace(start_s, stop_s, 32)
    states, model = np.vstack([path.states(t_s) for path in paths]), paths[0].model
    gm, momentum = model.gm_km3_s2, norm(np.cross(states[:, :3], states[:, 3:]))
    energy = dot(states[:, 3:], states[:, 3:]) / 2 - gm / norm(states[:, :3])
    e = np.sqrt(np.maximum(1 + 2 * energy * momentum**2 / gm**2, 0.0))
    low_km = np.maximum(momentum**2 / gm / (1 + e), model.body.polar_radius_km)
    return float(TAU / _SAMPLES_PER_REVOLUTION * np.sqrt(low_km**3 / (gm * (1 + e))).min())


def _rough_minima(own: OrbitPath, other: OrbitPath, t_s: Array) -> tuple[Array, Array]:
    """Times and distances, by a cubic through each step in which the range stops falling.

    The range's rate changes sign there however fast the two pass, so no approach hides between
    samples.
    """
    mine = own.states(t_s)
    apart, step_s = mine - other.states(t_s), t_s[1] - t_s[0]
    closing = dot(apart[:, :3], apart[:, 3:]) < 0
    at = np.flatnonzero(closing[:-1] & ~closing[1:])
    r0, r1, v0, v1 = (
        apart[at, :3],
        apart[at + 1, :3],
        step_s * apart[at, 3:],
        step_s * apart[at + 1, 3:],
    )
    square, cube = 3 * (r1 - r0) - 2 * v0 - v1, 2 * (r0 - r1) + v0 + v1
    share, half = np.full((len(at), 1), 0.5), 0.25
    for _ in range(20):
        r = r0 + share * (v0 + share * (square + share * cube))
        share += (
            half
            * np.where(dot(r, v0 + share * (2 * square + 3 * share * cube)) < 0, 1, -1)[:, None]
        )
        half /= 2
    # The least sample stands for an approach at the span's edge, or one too slow to turn.
    least = int(np.argmin(distance_km := norm(apart[:, :3])))
    samples = np.arange(len(t_s)) == least
    samples &= not (least in at or least - 1 in at)
    # Orbits in one plane may cross anywhere on them, not only where the two are nearest.
    is_beside = angle_between(_pole(mine), _pole(mine - apart)) < _ONE_PLANE_RAD
    is_beside[1::2] = False
    samples |= is_beside
    return (
        np.append(t_s[at] + step_s * share[:, 0], t_s[samples]),
        np.append(norm(r), distance_km[samples]),
    )


def _pole(states: Array) -> Array:
    return np.cross(states[:, :3], states[:, 3:])


def _closest(
    own: OrbitPath,
    other: OrbitPath,
    t_s: Array,
    reach_s: Array,
    span_s: tuple[float, float],
    step_s: float,
) -> tuple[Array, Array, Array]:
    """Gauss-Newton from these times: when, how early within the reach, and how far apart."""
    early_s, trust_s = np.zeros_like(t_s), np.full_like(t_s, step_s)

    def states() -> tuple[Array, Array]:
        mine = own.states(np.clip(t_s + early_s, *own.span_s))
        return mine, mine - other.states(t_s)

    def share(vectors: Array, along: Array) -> Array:
        return dot(vectors, along) / np.maximum(dot(along, along), 1e-30)

    mine, apart = states()
    for _ in range(12 if reach_s.any() else 3):
        r, v, own_v = apart[:, :3], apart[:, 3:], mine[:, 3:]
        # The timing takes up what lies along the track, and the clock what lies across it.
        across = v - own_v * share(v, own_v)[:, None]
        later_s = np.clip(-share(r, across), -trust_s, trust_s)
        wanted_s = early_s - share(r + v * later_s[:, None], own_v)
        new_early_s = np.clip(wanted_s, early_s - trust_s, early_s + trust_s)
        new_early_s = np.clip(new_early_s, -reach_s, reach_s)
        left_km = r + own_v * (new_early_s - early_s)[:, None]
        later_s = np.where(new_early_s == wanted_s, later_s, -share(left_km, v))
        before = t_s, early_s, mine, apart
        t_s, early_s = np.clip(t_s + np.clip(later_s, -trust_s, trust_s), *span_s), new_early_s
        mine, apart = states()
        is_worse = norm(apart[:, :3]) > norm(r)
        trust_s[is_worse] /= 4
        for new, old in zip((t_s, early_s, mine, apart), before, strict=True):
            new[is_worse] = old[is_worse]
    return t_s, early_s, apart


def encounters(
    own: OrbitPath,
    other: OrbitPath,
    span_s: tuple[float, float],
    within_km: float,
    three_sigma_s: Callable[[Array], Array],
) -> Encounters:
    """The closest few, and every one that is within a distance or that the timing could make so."""
    step_s = _step_s((own, other), *span_s)
    t_s = np.linspace(*span_s, max(math.ceil((span_s[1] - span_s[0]) / step_s), 1) + 1)
    windows = (
        t_s[n : n + _SAMPLES_PER_WINDOW + 1] for n in range(0, len(t_s) - 1, _SAMPLES_PER_WINDOW)
    )
    t_s, rough_km = map(
        np.concatenate, zip(*(_rough_minima(own, other, w) for w in windows), strict=True)
    )
    reach_km = three_sigma_s(t_s) * math.sqrt(
        2 * own.model.gm_km3_s2 / own.model.body.polar_radius_km
    )
    is_near = rough_km < within_km + _ROUGH_KM + reach_km
    is_near[np.argsort(rough_km)[:_ALWAYS_REFINED]] = True
    start_s = np.sort(t_s[is_near])
    t_s, _, apart = _closest(own, other, start_s, 0 * start_s, span_s, step_s)
    _, early_s, worst = _closest(own, other, start_s, three_sigma_s(start_s), span_s, step_s)
    km, worst_km = norm(apart[:, :3]), norm(worst[:, :3])
    early_s, worst_km = early_s * (worst_km < km), np.minimum(worst_km, km)
    # Starts that share a quarter of a revolution are one encounter.
    group = t_s // (step_s * _SAMPLES_PER_REVOLUTION / 4)
    firsts = np.unique(np.sort(group), return_index=True)[1]
    nearest, least = (np.lexsort((each, group))[firsts] for each in (km, worst_km))
    speed_km_s = norm(apart[nearest, 3:])
    return Encounters(t_s[nearest], km[nearest], speed_km_s, worst_km[least], early_s[least])
