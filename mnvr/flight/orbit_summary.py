"""An orbit in the figures that a designer quotes."""

from dataclasses import dataclass, replace

import numpy as np

from dynamics.elements import oblateness
from dynamics.elements.keplerian import mean_from_true
from dynamics.elements.mean import MeanElements
from dynamics.integration.trajectory import Trajectory
from mnvr.flight.elements import mean_at, node_lmst_h


@dataclass(frozen=True)
class OrbitSummary:
    mean: MeanElements
    node_lmst_h: float
    # The lowest and the highest over the ellipsoid.
    altitudes_km: tuple[float, float]


def orbit_summary(path: Trajectory, t_s: float) -> OrbitSummary:
    mean = mean_at(path, t_s)
    anomalies = mean_from_true(np.radians(np.arange(360.0)), mean.e)
    revolution = oblateness.with_short_periods(
        path.model.gravity, replace(mean, mean_anomaly=anomalies)
    )
    heights_km = path.model.body.planetodetic(revolution[:, :3])[1]
    return OrbitSummary(
        mean, float(node_lmst_h(path, t_s, mean)[0]), (heights_km.min(), heights_km.max())
    )
