"""Where a smooth curve's slope steps: a burn in node times, or a new rate in a spin's phase."""

from dataclasses import dataclass

import numpy as np
import scipy

from dynamics.arrays import Array
from mnvr.navigation.editing import robust_sigma

_SIGMAS = 7.0
# A kink needs this many samples to either side.
_MARGIN = 3


@dataclass(frozen=True, eq=False)
class Kinked:
    places: Array
    slopes: Array
    # Of the smooth columns.
    weights: Array
    residuals: Array


def ramps(x: Array, places: Array) -> Array:
    return np.maximum(x[:, None] - places, 0.0)


def with_kinks(x: Array, y: Array, smooth: Array, places: Array) -> Kinked:
    columns = np.hstack([ramps(x, places), smooth])
    sizes = np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    weights = np.linalg.lstsq(columns / sizes, y)[0] / sizes
    return Kinked(places, weights[: len(places)], weights[len(places) :], y - columns @ weights)


class _Search:
    def __init__(self, x: Array, y: Array, smooth: Array) -> None:
        self._x, self._y, self._smooth = x, y, scipy.linalg.orth(smooth)
        self._spacing = float(np.median(np.diff(x)))

    def best(self, others: Array) -> tuple[float, float, float]:
        """Beside the others: the best place for one more kink, its slope, and its significance."""
        x, beside = self._x, ramps(self._x, others)
        beside -= self._smooth @ (self._smooth.T @ beside)
        basis = np.hstack([self._smooth, np.linalg.qr(beside)[0]])
        left = self._y - basis @ (basis.T @ self._y)
        # A ramp's product with anything is two sums over the samples after it.
        columns = np.column_stack([np.ones(len(x)), x, left, basis])
        plain, by_x = (np.cumsum(c[::-1], axis=0)[::-1] for c in (columns, columns * x[:, None]))
        places = np.interp(np.arange(_MARGIN - 1, len(x) - _MARGIN, 0.25), np.arange(len(x)), x)
        after = np.searchsorted(x, places, "right")
        products = by_x[after] - places[:, None] * plain[after]
        length2 = products[:, 1] - places * products[:, 0]
        new2 = length2 - np.sum(products[:, 3:] ** 2, axis=1)
        crowded = (np.abs(after[:, None] - np.searchsorted(x, others)) < _MARGIN).any(axis=1)
        gain = np.where((new2 > 1e-13 * length2) & ~crowded, np.abs(products[:, 2]), 0.0)
        at = int(np.argmax(gain := gain / np.sqrt(np.maximum(new2, 1e-300))))
        if not gain[at]:
            return float(places[at]), 0.0, 0.0
        slope = products[at, 2] / new2[at]
        ramp = ramps(x, places[[at]])[:, 0]
        noise = robust_sigma(left - slope * (ramp - basis @ products[at, 3:]))
        noise *= np.sqrt(len(x) / max(len(x) - basis.shape[1] - 2, 1))
        return float(places[at]), float(slope), float(gain[at] / max(noise, 1e-300))

    def settled(self, places: Array) -> Array:
        places = places.copy()
        for _ in range(4):
            before = places.copy()
            for index in range(len(places)):
                place, slope, _ = self.best(np.delete(places, index))
                places[index] = place if slope else places[index]
            places = self._slid(places)
            if np.abs(places - before).max(initial=0.0) < self._spacing / 4:
                break
        return places

    def _slid(self, places: Array) -> Array:
        """All at once, by Gauss-Newton: kinks that lean on each other cannot move one by one."""
        x, best = self._x, (np.inf, places)
        for _ in range(8):
            columns = np.hstack([ramps(x, places), -1.0 * (x[:, None] > places), self._y[:, None]])
            columns -= self._smooth @ (self._smooth.T @ columns)
            own, y = columns[:, : len(places)], columns[:, -1]
            left = y - own @ np.linalg.lstsq(own, y)[0]
            if left @ left < best[0]:
                best = left @ left, places
            slopes, steps = np.linalg.lstsq(columns[:, :-1], y)[0].reshape(2, -1)
            moves = np.clip(steps / (slopes + 1e-300), -4 * self._spacing, 4 * self._spacing)
            places = np.clip(places + moves, x[_MARGIN - 1], x[-_MARGIN])
        return best[1]


def find_kinks(x: Array, y: Array, smooth: Array, smallest: float, most: int) -> Kinked:
    """y as the smooth columns plus kinks, each at least this steep and well above the noise."""
    places = np.zeros(0)
    if len(x) < smooth.shape[1] + 4 * _MARGIN:
        return with_kinks(x, y, smooth, places)
    search, doubts = _Search(x, y, smooth), 0
    # Kinks that are still to be found pass for noise, so it looks some way past the first doubt.
    while len(places) < min(most, (len(x) - smooth.shape[1]) // 8) and doubts < 4:
        place, slope, sigmas = search.best(places)
        if abs(slope) < smallest / 2:
            break
        doubts = 0 if sigmas > _SIGMAS else doubts + 1
        places = search.settled(np.append(places, place))
    while len(places):
        tried = np.array([search.best(np.delete(places, i)) for i in range(len(places))])
        worth = np.minimum(np.abs(tried[:, 1]) / smallest, tried[:, 2] / _SIGMAS)
        if worth.min() >= 1:
            break
        places = search.settled(np.delete(places, np.argmin(worth)))
    return with_kinks(x, y, smooth, np.sort(places))
