"""The n-σ editor, which both the orbit fit and the despinner use."""

from collections.abc import Sequence

import numpy as np

from dynamics.arrays import Array

_MOST_ROUNDS = 30
_SIGMA_PER_MEDIAN_DEVIATION = 1.4826


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values)))) if len(values) else float("nan")


def robust_sigma(values: Array) -> float:
    return _SIGMA_PER_MEDIAN_DEVIATION * float(np.median(np.abs(values - np.median(values))))


def within_sigmas(values: Array, n: float) -> Array:
    """Which values lie within n standard deviations of the mean of those that do.

    It starts from the median, since a few blunders of a megahertz would hide in their own σ.
    """
    valid = np.abs(values - np.median(values)) <= max(n, 6) * robust_sigma(values)
    for _ in range(_MOST_ROUNDS):
        before, kept = valid, values[valid]
        valid = np.abs(values - kept.mean()) <= n * kept.std()
        if not valid.any() or (valid == before).all():
            return before
    return valid


def edited_weights(columns: Array, values: Array, edits: Sequence[float]) -> Array:
    """Linear least squares, fitted again after each edit at so many sigmas."""
    left = values
    for n in edits:
        valid = within_sigmas(left, n)
        weights = np.linalg.lstsq(columns[valid], values[valid])[0]
        left = values - columns @ weights
    return weights
