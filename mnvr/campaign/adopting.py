"""Making a kept plan, or a sequence's runner-up, the project's own."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from dynamics.errors import InputError, NoSolutionError
from dynamics.time.epoch import DAY_S, Epoch
from mnvr.campaign.plan import Plan, choose_sequence, design_of, solve
from mnvr.flight.maneuver import usual_place
from mnvr.project.ledger import line_ids
from mnvr.project.migration import identified
from mnvr.project.model import Project, plain, rewritten, written
from mnvr.project.plan_schema import SavedBurn, attitude_key
from mnvr.project.schema import ManeuverTable
from mnvr.scenario.reading.case import case_of, targets_ahead, uses_sequence
from mnvr.scenario.scenario import scenario_of


def on_dates(project: Project, dates: Sequence[Epoch], sizes_m_s: Sequence[float]) -> Project:
    """With a sequence on these opportunities as its plan.

    If the cheapest on them is another, they become maneuvers, and each target's last is open.
    """
    chosen = as_sequence(project).edited({"sequence.chosen": list(dates)})
    with suppress(NoSolutionError):
        found = [stage.transverse_m_s for stage in choose_sequence(chosen, refine=False).stages]
        if len(found) == len(dates) and np.allclose(found, sizes_m_s, rtol=0.05, atol=0.02):
            return chosen
    lasts = {max((d for d in dates if d < t.epoch), default=None) for t in targets_ahead(project)}
    at = project.sequence.at or usual_place(scenario_of(project))
    lines, names = [], case_of(chosen).unused_names("OSM")
    for date, size_m_s, name in zip(dates, sizes_m_s, names, strict=False):
        given = {} if date in lasts else {"dv_rtn_m_s": (0.0, round(size_m_s, 6), 0.0)}
        values = {"name": name, "after": date.format("UTC", 3), "at": at}
        lines.append(ManeuverTable.model_validate(values | given))
    own = written(chosen).maneuvers
    lined = rewritten(chosen, maneuvers=[*own, *lines]).edited({"sequence.chosen": []})
    ids = line_ids(written(lined).maneuvers)[len(own) :]
    return _on_nearest_branch(lined, dict(zip(ids, sizes_m_s, strict=True)))


def with_kept_dates(project: Project, name: str) -> Project:
    """With a kept plan's dates and branch. Its burns are sized again, for today's inputs."""
    lines, case = written(project).maneuvers, case_of(project)
    plan = identified(next(plan for plan in project.plans if plan.name == name), lines)
    flown = {m.id for m in case.maneuvers if m.is_flown}
    burns = [b for b in plan.burns if b.id not in flown and b.role in ("maneuver", "osm")]
    if past := [burn for burn in burns if burn.ignition < case.today]:
        raise InputError(f'"{name}" has "{past[0].name}" on {past[0].ignition}, which is past.')
    if osms := [burn for burn in burns if burn.role == "osm"]:
        dates = [case.rules.opportunity_of(burn.ignition) for burn in osms]
        wanted = {*flown, *(burn.id for burn in burns if burn.role != "osm")}
        own_lines = zip(line_ids(lines), lines, strict=True)
        left = [line for key, line in own_lines if key in wanted or line.after < case.today]
        return on_dates(
            rewritten(project, maneuvers=left), dates, [burn.dv_rtn_m_s[1] for burn in osms]
        )
    own = dict(zip(line_ids(lines), lines, strict=True))
    new = {key: line for key, line in own.items() if key in flown or line.after < case.today}
    from_file = {m.id for m in case.maneuvers if m.from_file}
    for burn in (burn for burn in burns if burn.id not in from_file):
        new[burn.id or ""] = _line_of(burn, own.get(burn.id or ""))
    ordered = sorted(new.values(), key=lambda line: line.after)
    project = rewritten(project, maneuvers=ordered).edited({"design.orbit_counts": None})
    return _on_nearest_branch(project, {burn.id or "": burn.dv_rtn_m_s[1] for burn in burns})


def _line_of(burn: SavedBurn, line: ManeuverTable | None) -> ManeuverTable:
    """A plan kept by mnvr 1 does not say where its burns were, or which were given."""
    values, date = (
        plain(line) if line else {"name": burn.name, "at": "time"},
        burn.after or burn.ignition,
    )
    if not line or (
        abs(line.after - date) > 1 and (burn.at or not 0 <= date - line.after < DAY_S / 2)
    ):
        values["after"] = date.format("UTC", 3)
    if burn.at:
        values |= {"at": burn.at, "mean_anomaly_deg": burn.mean_anomaly_deg}
        values["dv_rtn_m_s"] = (
            burn.dv_rtn_m_s if burn.given and "mean_period_s" not in values else None
        )
    return ManeuverTable.model_validate(
        plain(values | {"id": burn.id} | attitude_key(burn.attitude))
    )


def _on_nearest_branch(project: Project, wanted_m_s: dict[str, float]) -> Project:
    estimate = solve(project, refine=False)
    sizes_m_s = [wanted_m_s.get(burn.id, 0.0) for burn in estimate.burns if burn.solved]
    apart = [np.abs(np.subtract(b.transverse_m_s, sizes_m_s)).sum() for b in estimate.branches]
    if nearest := int(np.argmin(apart)) if apart else 0:
        return project.edited({"design.orbit_counts": estimate.branches[nearest].orbit_counts})
    return project


def pinned(plan: Plan) -> Project:
    """The project with a sequence's burns as its maneuvers.

    Each target's last one is open, to be solved again after an edit; the others keep their size.
    """
    project, epoch, osms = plan.project, scenario_of(plan.project).epoch, design_of(plan).osms
    lasts = {
        max((b.ignition for _, b in osms if b.ignition < target.epoch), default=None)
        for target in plan.targets
    }
    lines = [
        ManeuverTable.model_validate(
            {"id": m.id, "name": m.name, "after": (epoch + m.after_s).format("UTC", 0), "at": m.at}
            | ({} if burn.ignition in lasts else {"dv_rtn_m_s": burn.dv_rtn_m_s})
        )
        for m, burn in osms
    ]
    return rewritten(project, maneuvers=[*_given(project), *lines]).edited(
        {"design.orbit_counts": None}
    )


def as_sequence(project: Project) -> Project:
    """The project with nothing in the way of its sequence being its plan."""
    if uses_sequence(project):
        return project
    return rewritten(project, maneuvers=_given(project)).edited(
        {"design": None, "sequence.chosen": None}
    )


def _given(project: Project) -> list[ManeuverTable]:
    return [line for line in written(project).maneuvers if not line.is_open]
