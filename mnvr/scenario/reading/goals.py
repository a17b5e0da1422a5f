"""A project's [[goals]], as the solver takes them."""

import math
from collections.abc import Iterator

from dynamics import quantities
from dynamics.errors import InputError
from dynamics.quantities import Quantity
from mnvr.flight.geometry.site_view import LandingSite
from mnvr.formats.orbit_file import FilePath
from mnvr.project.goal_schema import GoalTable
from mnvr.project.model import Project, error_at, ledger_of
from mnvr.runtime import limits
from mnvr.scenario.scenario import scenario_of, today_of
from mnvr.scenario.starting_orbit import other_orbit
from mnvr.targeting.events import event_at
from mnvr.targeting.goals import REACH, Goal


def goals_ahead(project: Project) -> Iterator[Goal]:
    """A span counts from today. Until a campaign has begun, a goal that is past is a mistake."""
    ledger, today, epoch = ledger_of(project), today_of(project), scenario_of(project).epoch
    for index, table in enumerate(project.goals):
        last, key = table.span[1], "stop" if table.epoch is None else "epoch"
        if last <= today and (ledger.deliveries or ledger.news):
            continue
        try:
            if last < epoch:
                raise InputError(f"it is dated {last}, before the orbit's epoch, {epoch}.")
            scenario_of(project).model.ephemeris.check_covers(last)
            limits.check_span(last - epoch)
            yield goal_of(project, index, max(today - epoch, 0.0))
        except InputError as error:
            raise error_at(
                project, ("goals", index, key), f'goal "{table.name}": {error}'
            ) from None


def goal_of(project: Project, index: int, from_s: float) -> Goal:
    table, epoch = project.goals[index], scenario_of(project).epoch
    first_s, last_s = (date - epoch for date in table.span)
    first_s, is_span = min(max(first_s, from_s), last_s), table.epoch is None and last_s > first_s
    low, high = (
        -math.inf if table.min is None else table.min,
        math.inf if table.max is None else table.max,
    )
    if table.value is not None and table.tolerance is not None:
        low, high = table.value - table.tolerance, table.value + table.tolerance
    return Goal(
        table.name,
        _quantity(project, table, first_s, last_s),
        first_s,
        last_s if is_span else None,
        event_at(table.at, math.radians(table.mean_anomaly_deg)),
        low,
        high,
        aim=None if is_span else table.value,
        index=index,
    )


def _quantity(project: Project, table: GoalTable, first_s: float, last_s: float) -> Quantity:
    model = scenario_of(project).model
    if table.quantity == "walk_km":
        return quantities.walk(model, project.upkeep.repeat_orbits)
    if table.site_latitude_deg is not None and table.site_longitude_deg is not None:
        site = LandingSite(table.site_latitude_deg, table.site_longitude_deg)
        return quantities.elevation(site.fixed_km(model.body))
    if table.towards is not None:
        return quantities.limb(table.towards)
    for neighbour in (n for n in project.neighbours if n.name == table.neighbour):
        source = other_orbit(project, neighbour.file, neighbour.object_id, "object_id")
        waits = table.at != "time" and table.epoch is not None
        last_s += REACH * float(scenario_of(project).mean.period_s) * waits
        spans_s = source.spans_s(model.epoch, first_s - 1.0, last_s + 1.0)
        if not any(
            start_s <= first_s + 1e-3 and stop_s >= last_s - 1e-3 for start_s, stop_s in spans_s
        ):
            raise InputError(
                f"{source.name} runs from {source.start} to {source.stop}, and does not cover "
                f"{model.epoch + first_s} to {model.epoch + last_s} without a gap."
            )
        return quantities.distance(FilePath(model, source))
    return quantities.PLAIN[table.quantity]
