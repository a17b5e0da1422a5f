"""Format 1 to format 2: the delivered plans and the history become a log, and burns get ids."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from dynamics.time.epoch import DAY_S, Epoch
from mnvr.flight.identity import new_id
from mnvr.project.ledger import line_ids
from mnvr.project.model import Project, from_values, origin_of, plain, to_values
from mnvr.project.plan_schema import DELIVERED, PREVIOUS, SavedBurn, SavedPlan
from mnvr.project.schema import ManeuverTable

_SAME_BURN_S = 600.0


def identified(plan: SavedPlan, lines: Sequence[ManeuverTable]) -> SavedPlan:
    """With an id for each burn that has none, by format 1's rule: its name, or else its date."""
    ids, names = line_ids(lines), {burn.name for burn in plan.burns}
    burns: list[SavedBurn] = []
    for burn in plan.burns:
        taken = {other.id or "" for other in burns}
        free = [(line, key) for line, key in zip(lines, ids, strict=True) if key not in taken]
        own = [key for line, key in free if line.name == burn.name]
        own += [key for line, key in free if line.name not in names and _could_be(line, burn)]
        found = {"id": own[0]} if own else {"id": new_id(burn.name, taken), "role": "osm"}
        burns.append(burn if burn.id else burn.model_copy(update=found))
    return plan.model_copy(update={"burns": tuple(burns)}) if burns else plan


def _could_be(line: ManeuverTable, burn: SavedBurn) -> bool:
    """One that waits for a place on the orbit may ignite hours after its date."""
    latest_s = _SAME_BURN_S if line.at == "time" else DAY_S / 2
    return -_SAME_BURN_S < burn.ignition - line.after < latest_s


def from_format_1(project: Project) -> Project:
    if project.log or not (project.plans or project.history):
        return project
    lines = project.maneuvers
    plans = [identified(plan, lines) for plan in project.plans]
    used = {burn.id for plan in plans for burn in plan.burns}
    deliveries = list(_deliveries(project, plans))
    at = max((index for index, _ in deliveries), default=len(plans))
    values = to_values(project) | {
        "maneuvers": [
            plain(line) | ({"id": key} if key in used else {})
            for line, key in zip(lines, line_ids(lines), strict=True)
        ],
        "plans": [
            plain(plan) | ({"after_delivery": len(deliveries)} if index > at else {})
            for index, plan in enumerate(plans)
            if index not in dict(deliveries)
        ],
        "history": [],
        "log": [*_solutions(project), *(entry for _, entry in deliveries)],
    }
    # What the designer left empty stays as it was.
    emptied = {key for key in ("maneuvers", "plans", "history", "log") if not values[key]}
    return from_values({k: v for k, v in values.items() if k not in emptied}, origin_of(project))


def _solutions(project: Project) -> Iterator[dict[str, Any]]:
    for (epoch, scale), entries in groupby(project.history, lambda e: (e.epoch, e.drag_scale)):
        targets = [
            {
                "name": e.target,
                "phasing_error_s": e.phasing_error_s,
                "three_sigma_s": e.three_sigma_s,
            }
            for e in entries
        ]
        yield {"kind": "solution", "epoch": epoch, "drag_scale": scale, "targets": targets}


def _deliveries(project: Project, plans: list[SavedPlan]) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each with its place among the plans."""
    at = next((index for index, plan in enumerate(plans) if plan.name == DELIVERED), None)
    if at is None:
        return
    last = plans[at]
    dated = [(at, date := _date_of(project, last))]
    # Format 1 put the delivery that another displaced just before that one.
    if at and (before := plans[at - 1]).name == PREVIOUS:
        kept = {burn.id for burn in last.burns}
        if all(burn.id in kept or burn.ignition >= date for burn in before.burns):
            earlier = (entry.epoch for entry in project.history if date - entry.epoch > 1.0)
            dated.insert(0, (at - 1, max(earlier, default=date)))
    for number, (index, epoch) in enumerate(dated, 1):
        plan = plain(plans[index])
        # Format 1 kept only a target's name with a plan, and it dropped past targets.
        wanted = {target.name: plain(target) for target in project.targets}
        unknown = {"epoch": epoch, "latitude_deg": 0.0}
        targets = [wanted.get(t["name"], unknown) | t for t in plan.get("targets", ())]
        head = {"kind": "delivery", "number": number, "epoch": epoch, "migrated": True}
        kept_keys = {key: plan[key] for key in ("inputs", "refined", "burns") if key in plan}
        yield index, head | kept_keys | {"targets": targets}


def _date_of(project: Project, plan: SavedPlan) -> Epoch:
    """The latest date known that precedes each of its burns still to be flown."""
    lines = project.maneuvers
    flown = {key for line, key in zip(lines, line_ids(lines), strict=True) if line.flown}
    ahead = [burn.ignition for burn in plan.burns if burn.id not in flown]
    known = [entry.epoch for entry in project.history]
    known += [burn.ignition + 1.0 for burn in plan.burns if burn.id in flown]
    known += filter(None, [project.orbit.epoch])
    before = [date for date in known if all(date <= ignition for ignition in ahead)]
    return max(before, default=min(ahead, default=Epoch(0)))
