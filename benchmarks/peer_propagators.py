"""brahe and Orekit, each flying a case on one core at a given longest step and tolerance."""

import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import brahe
import numpy as np

from benchmarks.cases import Case
from dynamics.arrays import Array
from dynamics.bodies.body import MARS
from tests import orekit_judge


@cache
def _brahe_forces(case: Case) -> tuple[Any, Any]:
    field, folder = case.model.gravity, tempfile.TemporaryDirectory()
    head = (
        f"begin_of_head\nproduct_type gravity_field\nmodelname {field.name}\n"
        f"earth_gravity_constant {1e9 * field.gm_km3_s2!r}\nradius {1e3 * field.radius_km!r}\n"
        f"max_degree {field.degree}\nerrors formal\nnorm fully_normalized\n"
        "tide_system unknown\nend_of_head\n"
    )
    rows = (
        f"gfc {n} {m} {field.cosine[n, m] if n else 1.0:.16e} {field.sine[n, m]:.16e} 0.0 0.0\n"
        for n, m in zip(*np.tril_indices(field.degree + 1), strict=True)
    )
    path = Path(folder.name, "field.gfc")
    path.write_text(head + "".join(rows))
    gravity = brahe.GravityConfiguration.spherical_harmonic(
        field.degree,
        field.degree,
        model_type=brahe.GravityModelType.from_file(str(path)),
        parallel=brahe.ParallelMode.Never,
    )
    # Its own Moon would download a kernel, so it gets one in the IAU frame.
    body = (
        brahe.CentralBody.Mars
        if case.model.body == MARS
        else brahe.CentralBody.Custom(
            "Moon", 301, 1e9 * field.gm_km3_s2, fixed_frame=brahe.CelestialFrame.BodyFixedIAU(301)
        )
    )
    return brahe.ForceModelConfig.for_body(body, gravity), folder


def by_brahe(case: Case, step_s: float, tolerance_m: float, state: Array | None = None) -> Array:
    brahe.set_global_eop_provider(brahe.StaticEOPProvider.from_zero())
    settings = (
        brahe.NumericalPropagationConfig.with_method(brahe.IntegrationMethod.RKN1210)
        .with_max_step(step_s)
        .with_initial_step(min(step_s, 150.0))
        .with_abs_tol(tolerance_m)
        .with_rel_tol(1e-16)
    )
    epoch = brahe.Epoch.from_jd(2451545.0 + case.model.epoch.tdb_s / 86400, brahe.TimeSystem.TT)
    flier = brahe.NumericalOrbitPropagator(
        epoch, 1e3 * (case.state if state is None else state), settings, _brahe_forces(case)[0]
    )
    flier.set_trajectory_mode(brahe.TrajectoryMode.DISABLED)
    flier.propagate_to(epoch + case.span_s)
    return np.array(flier.current_state()) / 1e3


def by_orekit(case: Case, step_s: float, tolerance_m: float) -> Array:
    flier = orekit_judge.propagator(case.model, case.state, step_s, tolerance_m=tolerance_m)
    end = flier.propagate(orekit_judge.date_of(case.model.epoch + case.span_s))
    return orekit_judge.state_km(end.getPVCoordinates())
