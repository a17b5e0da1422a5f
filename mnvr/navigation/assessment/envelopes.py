"""Predictions' timing errors, beside those that the timing budget expects."""

import numpy as np

from dynamics.arrays import Array
from dynamics.errors import NoSolutionError
from dynamics.time.epoch import DAY_S
from mnvr.design.timing_model import TimingModel
from mnvr.navigation.assessment.series import ArcSeries
from mnvr.project.model import Project
from mnvr.scenario.reading.case import case_of


def prediction_envelopes(project: Project, series: ArcSeries) -> tuple[Array, Array, Array]:
    """Days after a cutoff, and the 3σ timing error there: by the budget, and of the predictions."""
    errors = [assessed.prediction for assessed in series.assessed if assessed.prediction]
    if not errors:
        raise NoSolutionError("a prediction needs a later arc to be compared with.")
    t_s = np.linspace(0.0, max(np.ptp(e.t_s) for e in errors), 60)
    cutoff_s = errors[0].t_s[0]
    timing = TimingModel.of(case_of(project), (), max(cutoff_s + t_s[-1], 0.0))
    early_s = np.array([np.interp(t_s, e.t_s - e.t_s[0], e.early_s, right=np.nan) for e in errors])
    count = np.isfinite(early_s).sum(axis=0)
    found_s = np.where(
        count >= 3, 3 * np.sqrt(np.nansum(early_s**2, axis=0) / np.maximum(count, 1)), np.nan
    )
    return t_s / DAY_S, timing.terms(cutoff_s, cutoff_s + t_s).three_sigma_s, found_s
