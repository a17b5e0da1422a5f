"""A fit as the design's new starting point."""

import math
from dataclasses import replace

from dynamics.compiled.triples import as_triple
from dynamics.forces.model import ForceModel, field_alone
from dynamics.integration.drag_per_orbit import revolution_drag_mm_s
from dynamics.integration.propagator import Propagation
from dynamics.time.epoch import Epoch
from mnvr.navigation.estimation.estimate import Estimate
from mnvr.navigation.nominal import Nominal
from mnvr.navigation.orbit_model import Setup
from mnvr.project.ledger import flown_maneuver
from mnvr.project.log_schema import FITTED
from mnvr.project.model import Project, ledger_of, rewritten, written
from mnvr.project.plan_schema import SavedBurn, attitude_key
from mnvr.scenario.dating import weighed_at, with_executions, with_orbit
from mnvr.scenario.reading.maneuvers import file_burns
from mnvr.scenario.scenario import own_scenario_of, scenario_of, solution_of


def adopted(fit: Estimate, project: Project) -> Project:
    """The project that was fitted, starting on a whole second just before the data end."""
    end = fit.epoch + fit.setup.moved_to(fit.span_s[1]).start_s
    epoch = Epoch.parse((end - 1).format("TDB", 0))
    setup = fit.setup.moved_to(epoch - fit.epoch)
    orbit = {"epoch": epoch, "position_km": setup.state[:3], "velocity_km_s": setup.state[3:]}
    moved = with_orbit(_with_fitted_burns(project, fit, setup), orbit).edited(
        {
            "spacecraft": weighed_at(project, round(setup.mass_kg, 6)),
            "forces.solid_tides": bool(setup.model.love_number),
            "forces.seasonal_j3": setup.model.seasonal_j3 or None,
            "uncertainty.od_period_s": float(f"{fit.three_sigma_period_s:.3g}"),
        }
    )
    moved = _with_fitted_drag(moved, fit, setup)
    found = {
        "fitted_drag": fit.corrects_drag,
        "drag_scale": moved.forces.drag.scale,
        "od_period_s": moved.uncertainty.od_period_s,
        "doubts": fit.distrust,
    }
    if fit.is_drag_vague:
        found["drag_error"] = round(3 * fit.drag_sigma / _factor(fit), 2)
    if not (moved.log or moved.plans or fit.distrust or fit.is_drag_vague):
        return moved
    solution = solution_of(own_scenario_of(moved), FITTED)
    return rewritten(moved, solution.model_copy(update=found))


def _with_fitted_burns(project: Project, fit: Estimate, setup: Setup) -> Project:
    """Past burns are logged as the fit has them, so that the arc can be fitted again.

    Those of the orbit's file become the project's own, since the file is no longer named.
    """
    epoch, records = scenario_of(project).epoch, ledger_of(project).records
    until_s = max([setup.start_s, *(burn.ignition - epoch + 1 for burn in file_burns(project))])
    nominal = Nominal.of(project, fit.setup.start_s, until_s)
    # A doubtful size would be the next fit's a priori, and that fit would have no doubt.
    fitted = {b.listed.start_s: b.measured_m_s for b in fit.listed_burns if not fit.distrust}
    lines, executions = list(written(project).maneuvers), []
    for maneuver, burn in zip(nominal.maneuvers, nominal.setup.burns, strict=True):
        key, name, ignition = maneuver.id, maneuver.name, epoch + burn.start_s
        dv_m_s, is_past = fitted.get(burn.start_s) or burn.dv_rtn_m_s, burn.start_s < setup.start_s
        planned = SavedBurn(
            id=key,
            name=name,
            ignition=ignition,
            duration_s=burn.duration_s,
            dv_rtn_m_s=burn.dv_rtn_m_s,
            **attitude_key(burn.attitude),
        )
        if maneuver.from_file:
            known = {"dv_rtn_m_s": as_triple(dv_m_s), "flown": is_past}
            lines.append(flown_maneuver(planned).model_copy(update=known))
        elif is_past and (key not in records or math.dist(dv_m_s, burn.dv_rtn_m_s)):
            figures = {"ignition": ignition, "dv_rtn_m_s": dv_m_s}
            executions.append((planned, {"outcome": "reconstructed", **figures}))
    # The file's burns stand twice until the orbit is replaced, but its id makes each one burn.
    return with_executions(rewritten(project, maneuvers=lines), executions)


def _factor(fit: Estimate) -> float:
    """Never zero, which no later fit could scale up."""
    return max(fit.drag_scale or 0.0, fit.drag_sigma) if fit.corrects_drag else 1.0


def _with_fitted_drag(moved: Project, fit: Estimate, setup: Setup) -> Project:
    """Atmospheres are compared, as a drag per orbit given for the epoch means another now."""
    model, period_s = setup.model, fit.arc.period_s
    if not model.atmosphere or not model.drag_area_m2:
        return moved
    propagation = Propagation(field_alone(model, 2), setup.state, 1.0, setup.start_s)
    revolution = propagation.coast_to(setup.start_s + period_s).trajectory()

    def drag_in(other: ForceModel) -> float:
        assert other.atmosphere
        atmosphere = other.atmosphere.timed_from(model.epoch - other.epoch)
        return revolution_drag_mm_s(
            replace(model, atmosphere=atmosphere), revolution, 1.0, period_s, setup.start_s
        )

    wanted = _factor(fit) * drag_in(fit.arc.orbit.nominal.model)
    now = drag_in(own_scenario_of(moved).model)
    if not now:
        return moved
    scale = moved.forces.drag.scale * wanted / now
    return moved.edited({"forces.drag.scale": float(f"{scale:.4g}")})
