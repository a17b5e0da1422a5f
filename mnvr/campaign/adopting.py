"""Making a kept plan, or a sequence's runner-up, the project's own."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from dynamics.errors import InputError, NoSolutionError
from dynamics.time.epoch import DAY_S, Epoch
from mnvr.design.phasing.targeting import solve
from mnvr.design.planning import as_sequence
from mnvr.design.sequence.choosing import choose_sequence
from mnvr.flight.maneuver import usual_place
from mnvr.maneuvers.rules import opportunity_of
from mnvr.maneuvers.standing import standing_of, targets_ahead, unused_names
from mnvr.project.ledger import line_ids
from mnvr.project.migration import identified
from mnvr.project.model import Project, plain, rewritten, written
from mnvr.project.schema import ManeuverTable, SavedBurn, attitude_key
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
    lines, names = [], unused_names(chosen, "OSM")
    for date, size_m_s, name in zip(dates, sizes_m_s, names, strict=False):
        given = {} if date in lasts else {"dv_rtn_m_s": (0.0, round(size_m_s, 6), 0.0)}
        values = {"name": name, "after": date.format("UTC", 3), "at": at}
        lines.append(ManeuverTable.model_validate(values | given))
    own = written(chosen).maneuvers
    pinned = rewritten(chosen, maneuvers=[*own, *lines]).edited({"sequence.chosen": []})
    ids = line_ids(written(pinned).maneuvers)[len(own) :]
    return _on_nearest_branch(pinned, dict(zip(ids, sizes_m_s, strict=True)))


def with_kept_dates(project: Project, name: str) -> Project:
    """With a kept plan's dates and branch. Its burns are sized again, for today's inputs."""
    lines, standing = written(project).maneuvers, standing_of(project)
    plan = identified(next(plan for plan in project.plans if plan.name == name), lines)
    flown = {m.id for m in standing.maneuvers if m.is_flown}
    burns = [b for b in plan.burns if b.id not in flown and b.role in ("maneuver", "osm")]
    if past := [burn for burn in burns if burn.ignition < standing.today]:
        raise InputError(f'"{name}" has "{past[0].name}" on {past[0].ignition}, which is past.')
    if osms := [burn for burn in burns if burn.role == "osm"]:
        period_s = float(scenario_of(project).mean.nodal_period_s)
        dates = [opportunity_of(project, burn.ignition, period_s) for burn in osms]
        wanted = {*flown, *(burn.id for burn in burns if burn.role != "osm")}
        own_lines = zip(line_ids(lines), lines, strict=True)
        left = [line for key, line in own_lines if key in wanted or line.after < standing.today]
        return on_dates(
            rewritten(project, maneuvers=left), dates, [burn.dv_rtn_m_s[1] for burn in osms]
        )
    own = dict(zip(line_ids(lines), lines, strict=True))
    new = {key: line for key, line in own.items() if key in flown or line.after < standing.today}
    from_file = {m.id for m in standing.maneuvers if m.from_file}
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
