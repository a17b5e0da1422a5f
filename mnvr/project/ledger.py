"""The log, read from first entry to last: what became of each burn, and the campaign's date."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from dynamics.errors import MnvrError
from dynamics.time.epoch import Epoch
from mnvr.flight.identity import PLANE_CHANGE, new_id
from mnvr.project.goal_schema import goals_key, saved_goals
from mnvr.project.lines import Key
from mnvr.project.log_schema import Delivery, Entry, Execution, Replanning, Solution
from mnvr.project.plan_schema import (
    DELIVERED,
    PREVIOUS,
    HistoryEntry,
    SavedBurn,
    SavedPlan,
    SavedTarget,
)
from mnvr.project.schema import ManeuverTable

# Dates that have been through a file differ by rounding.
SAME_DATE_S = 1e-3


def line_ids(lines: Sequence[ManeuverTable]) -> list[str]:
    """Each maneuver's id, or the one that it will be given."""
    taken, ids = {line.id for line in lines if line.id}, []
    for line in lines:
        ids.append(line.id or new_id(f"{line.name} {line.after.tdb_s:.3f}", taken))
        taken.add(ids[-1])
    return ids


@dataclass(frozen=True)
class BurnRecord:
    # As last delivered, or as planned if it never was; and as it is now known.
    planned: SavedBurn
    burn: SavedBurn
    # reserved, delivered, flown, missed, cancelled or withdrawn.
    state: str
    # The place in the log of the entry that settled it, and whether that is an execution.
    entry: int
    is_recorded: bool = False

    @property
    def is_relay_plane_change(self) -> bool:
        """A log gives OCM1 no role of its own, so this is the one place that knows it by name."""
        return self.planned.name == PLANE_CHANGE

    def status_on(self, date: Epoch | None) -> str:
        """A delivered burn is taken as flown once its time has passed."""
        if date is None or date <= self.burn.ignition:
            return self.state
        return {"delivered": "flown", "reserved": "cancelled"}.get(self.state, self.state)


@dataclass(frozen=True, eq=False)
class Ledger:
    log: tuple[Entry, ...]
    records: dict[str, BurnRecord]
    # Without those that a later entry has put right.
    solutions: tuple[Solution, ...]
    deliveries: tuple[Delivery, ...]
    # The last replanning or delivery, and the place in the log of the last delivery.
    latest: Replanning | Delivery | None
    delivered_at: int

    @staticmethod
    def of(log: tuple[Entry, ...], error: Callable[[Key, str], MnvrError]) -> "Ledger":
        records: dict[str, BurnRecord] = {}
        solutions: list[Solution] = []
        deliveries: list[Delivery] = []
        latest, delivered_at, count = None, -1, 0
        dated = [(n, e.epoch) for n, e in enumerate(log) if isinstance(e, Replanning | Delivery)]
        for n, entry in enumerate(log):
            if isinstance(entry, Solution):
                solutions = [*(s for s in solutions if entry.epoch - s.epoch > SAME_DATE_S), entry]
            elif isinstance(entry, Execution):
                records[entry.burn] = _executed(entry, n, records.get(entry.burn), error)
            else:
                latest = entry
            if isinstance(entry, Delivery):
                if entry.number != (count := count + 1):
                    message = (
                        f"this is delivery {count} of the log, but is numbered {entry.number}."
                    )
                    raise error(("log", n, "number"), message)
                # Going back to an earlier date withdraws what was delivered under a mistaken one.
                is_withdrawn = any(m > n and entry.epoch - date > SAME_DATE_S for m, date in dated)
                _deliver(entry, n, records, is_withdrawn, error)
                if not is_withdrawn:
                    deliveries.append(entry)
                    delivered_at = n
        return Ledger(log, records, tuple(solutions), tuple(deliveries), latest, delivered_at)

    @property
    def date(self) -> Epoch | None:
        """The latest that the log knows of. mnvr never reads the computer's clock."""
        if not (self.latest or self.records):  # A draft's orbit may yet be moved to any date.
            return None
        dates = [entry.epoch for entry in (self.latest, *self.solutions[-1:]) if entry]
        done = (r for r in self.records.values() if r.is_recorded and r.state != "cancelled")
        # A missed burn's own date is past, or a new burn could be planned for that very instant.
        ends = (record.burn.ignition + 1.0 * (record.state == "missed") for record in done)
        return max([*dates, *ends], default=None)

    @property
    def news(self) -> list[Replanning | Execution]:
        """The entries that change a plan though no line of the designer's changes."""
        return [entry for entry in self.log if isinstance(entry, Replanning | Execution)]

    @property
    def missed_since_delivery(self) -> dict[str, BurnRecord]:
        records = self.records.items()
        return {key: r for key, r in records if r.state == "missed" and r.entry > self.delivered_at}

    @property
    def delivered_epochs(self) -> dict[str, Epoch]:
        """Of the targets of the last delivery, by name."""
        return {t.name: t.epoch for delivery in self.deliveries[-1:] for t in delivery.targets}

    def is_under_way(self, date: Epoch) -> bool:
        """Whether time has moved on since the first delivery, so that a plan is corrected."""
        firsts = [d for d in self.deliveries if d.migrated][-1:] or self.deliveries[:1]
        return bool(self.news) or any(date - first.epoch > 1.0 for first in firsts)

    def status_of(self, burn_id: str | None, date: Epoch | None) -> str:
        record = self.records.get(burn_id or "")
        return record.status_on(date) if record else ""

    def maneuvers_on(
        self, lines: Sequence[ManeuverTable], date: Epoch | None
    ) -> tuple[ManeuverTable, ...]:
        """The designer's, each as flown if it is by then; and after them the other flown burns."""
        flown = {key: r for key, r in self.records.items() if r.status_on(date) == "flown"}
        own = [
            _as_flown(line, flown.pop(key)) if key in flown else line
            for line, key in zip(lines, line_ids(lines), strict=True)
        ]
        others = sorted(flown.values(), key=lambda record: record.burn.ignition)
        return (*own, *(flown_maneuver(record.burn) for record in others))

    def plans(self, kept: Sequence[SavedPlan]) -> tuple[SavedPlan, ...]:
        """The last two deliveries among the kept plans, in the order in which they were made."""
        named = list(zip((DELIVERED, PREVIOUS), reversed(self.deliveries), strict=False))
        placed = [(d.number - 0.5, self._as_plan(name, d)) for name, d in named]
        placed += [(p.after_delivery, p) for p in kept if p.name not in dict(named)]
        return tuple(plan for _, plan in sorted(placed, key=lambda pair: pair[0]))

    def _as_plan(self, name: str, delivery: Delivery) -> SavedPlan:
        """With the burns flown before it, so that any two plans cover the same campaign."""
        own = {burn.id for burn in delivery.burns}
        earlier = [
            record.burn
            for key, record in self.records.items()
            if key not in own
            and record.burn.ignition <= delivery.epoch
            and record.status_on(delivery.epoch) == "flown"
        ]
        return SavedPlan(
            name=name,
            inputs=delivery.inputs,
            refined=delivery.refined,
            burns=tuple(sorted([*earlier, *delivery.burns], key=lambda burn: burn.ignition)),
            reserved=delivery.reserved,
            targets=tuple(
                SavedTarget(name=t.name, phasing_error_s=t.phasing_error_s, odds=t.odds)
                for t in delivery.targets
            ),
            **goals_key(saved_goals(delivery.goals)),
        )

    def history(self) -> tuple[HistoryEntry, ...]:
        return tuple(
            HistoryEntry(
                epoch=entry.epoch,
                target=target.name,
                phasing_error_s=target.phasing_error_s,
                three_sigma_s=target.three_sigma_s,
                drag_scale=entry.drag_scale,
            )
            for entry in self.log
            if isinstance(entry, Solution | Replanning)
            for target in entry.targets
        )


def flown_maneuver(burn: SavedBurn) -> ManeuverTable:
    held = burn.model_dump(include={"id", "name", "dv_rtn_m_s", "attitude"}, exclude_unset=True)
    return ManeuverTable(after=burn.ignition, at="time", flown=True, **held)


def _as_flown(line: ManeuverTable, record: BurnRecord) -> ManeuverTable:
    """A ΔV on the designer's own line stands, unless an execution is recorded."""
    if line.dv_rtn_m_s is None or record.is_recorded:
        return flown_maneuver(record.burn).model_copy(update={"name": line.name})
    when = {} if line.at == "time" else {"after": record.burn.ignition, "at": "time"}
    return line.model_copy(update={"flown": True, **when})


def _deliver(
    delivery: Delivery,
    n: int,
    records: dict[str, BurnRecord],
    is_withdrawn: bool,
    error: Callable[[Key, str], MnvrError],
) -> None:
    for key, old in records.items() if not is_withdrawn else ():
        if old.status_on(delivery.epoch) in ("delivered", "reserved"):
            records[key] = replace(old, state="cancelled", entry=n)
    for state, burns in (("delivered", delivery.burns), ("reserved", delivery.reserved)):
        for burn in burns:
            assert burn.id
            known = records.get(burn.id)
            if known and known.is_recorded and known.state != "cancelled":
                message = (
                    f'delivery {delivery.number} has "{burn.name}" ({burn.id}), which an earlier '
                    f"entry records as {known.state}."
                )
                raise error(("log", n, "burns"), message)
            if delivery.epoch - burn.ignition > 3600 and not delivery.migrated:
                message = f'"{burn.name}" ignites on {burn.ignition}, before it was delivered.'
                raise error(("log", n, "burns"), message)
            if not (is_withdrawn and known):
                records[burn.id] = BurnRecord(burn, burn, "withdrawn" if is_withdrawn else state, n)


def _executed(
    entry: Execution, n: int, record: BurnRecord | None, error: Callable[[Key, str], MnvrError]
) -> BurnRecord:
    planned = entry.as_planned or (record.planned if record else None)
    if planned is None:
        raise error(("log", n, "burn"), f'no earlier delivery has a burn with id "{entry.burn}".')
    burn = planned = planned.model_copy(update={"id": entry.burn})
    planned_m_s = math.hypot(*planned.dv_rtn_m_s)
    if entry.outcome == "flown" and not planned_m_s:
        message = f'"{planned.name}" was only reserved, so it cannot have been flown as delivered.'
        raise error(("log", n, "outcome"), message)
    if entry.dv_rtn_m_s:
        stretch = math.hypot(*entry.dv_rtn_m_s) / planned_m_s if planned_m_s else 0.0
        figures: dict[str, object] = {"ignition": entry.ignition, "dv_rtn_m_s": entry.dv_rtn_m_s}
        if entry.dv_rtn_m_s != planned.dv_rtn_m_s and planned.dv_eme2000_m_s:
            figures["dv_eme2000_m_s"] = None
        burn = planned.model_copy(update={**figures, "duration_s": planned.duration_s * stretch})
    state = "flown" if entry.outcome == "reconstructed" else entry.outcome
    return BurnRecord(planned, burn, state, n, is_recorded=True)
