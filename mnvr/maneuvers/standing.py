"""The problem as it stands on a project's date: burns flown, burns open, and targets ahead.

It follows from the designer's lines and the log alone. The solvers start from it, and from nothing
else of a campaign's past.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

from dynamics.time.epoch import DAY_S, Epoch, leap_second_notes
from mnvr.flight.identity import backup_id, burn_root, new_id
from mnvr.flight.maneuver import Firing, Maneuver, maneuver_at, usual_place
from mnvr.formats.orbit_file import FileBurn
from mnvr.maneuvers.record_doubts import burns_shown_otherwise, surprises, targets_moved_back
from mnvr.maneuvers.rules import Rules, has_opportunities, opportunity_of
from mnvr.project.ledger import BurnRecord, line_ids
from mnvr.project.lines import Key
from mnvr.project.log_schema import Replanning
from mnvr.project.migration import identified
from mnvr.project.model import Project, error_at, ledger_of, plain, rewritten, written
from mnvr.project.schema import DELIVERED, ManeuverTable, SavedBurn, SavedPlan, Target
from mnvr.runtime.memo import Memo
from mnvr.scenario.file_doubts import file_doubts
from mnvr.scenario.scenario import scenario_of, today_of

# A burn this many revolutions from a delivered one may be that one, entered again.
_NEAR_ORBITS = 3


@dataclass(frozen=True)
class Standing:
    today: Epoch
    # Whether time has moved on since a plan was handed over, so that the plan is corrected.
    is_under_way: bool
    # The designer's maneuvers or their backups, those of the orbit's file, and all that are flown.
    maneuvers: tuple[Maneuver, ...]
    # The OSMs and cleanups still to come, on the dates that were promised for them.
    held: tuple[Maneuver, ...]
    # Whether a promised OSM has lost its date.
    is_upset: bool
    targets: tuple[Target, ...]
    burns_left: int
    notes: tuple[str, ...]
    # Those of the notes that say why the orbiter may not be where the plan takes it to be.
    doubts: tuple[str, ...]

    def ahead(self, *, with_open: bool = True) -> list[Maneuver]:
        """Those that the starting orbit does not yet hold."""
        return [m for m in self.maneuvers if m.after_s >= 0 and (with_open or not m.is_open)]


def uses_sequence(project: Project) -> bool:
    """Whether the project's burns are to be chosen from opportunities, for want of open ones."""
    offers = has_opportunities(project) and project.sequence.chosen != () and project.targets
    return bool(offers) and not any(line.is_open for line in written(project).maneuvers)


def targets_ahead(project: Project) -> list[Target]:
    """In order of date. Until a campaign has begun, one that is past is a mistake, and is kept."""
    targets, ledger = (
        sorted(project.targets, key=lambda t: (t.epoch, t.latitude_deg or 0.0)),
        ledger_of(project),
    )
    if not (ledger.deliveries or ledger.news):
        return targets
    today = today_of(project)
    return [target for target in targets if target.epoch > today]


def held_plan(project: Project) -> SavedPlan | None:
    """The plan whose dates and crossings are held: the delivered one, unless another was named."""
    ledger = ledger_of(project)
    name = ledger.latest.plan if isinstance(ledger.latest, Replanning) else None
    name = name or (DELIVERED if ledger.deliveries else None)
    plan = next((plan for plan in project.plans if plan.name == name), None)
    return plan and identified(plan, written(project).maneuvers)


def file_burns(project: Project) -> list[FileBurn]:
    """Those of the orbit's file that the project does not know. Older files give no id."""
    source = scenario_of(project).source
    if source is None or not source.burns:
        return []
    known: list[ManeuverTable | SavedBurn] = [
        *project.maneuvers,
        *(r.planned for r in ledger_of(project).records.values()),
    ]
    ids, names = {burn.id for burn in known}, {burn.name for burn in known}
    own = {line.name for line in project.maneuvers}
    return [
        burn
        for burn in source.burns
        if burn.name not in own and not (burn.id in ids if burn.id else burn.name in names)
    ]


def unused_names(project: Project, stem: str, keeping: Sequence[str] = ()) -> Iterator[str]:
    """The stem with 1, 2 and so on, but for the names of burns other than these ids'."""
    taken = {line.name for line in project.maneuvers}
    if (ledger := ledger_of(project)).is_under_way(today_of(project)):
        taken |= {
            r.burn.name
            for key, r in ledger.records.items()
            if key not in keeping and r.state != "withdrawn"
        }
    return (name for number in count(1) if (name := f"{stem}{number}") not in taken)


def dates_taken_s(project: Project, maneuvers: Sequence[Maneuver]) -> list[float]:
    """The dates from which other burns must keep their spacing."""
    scenario = scenario_of(project)
    epoch, period_s = scenario.epoch, float(scenario.mean.nodal_period_s)
    return [
        opportunity_of(project, epoch + m.after_s, period_s) - epoch
        if m.at == "time" and not (m.is_open or m.is_solved)
        else m.after_s
        for m in maneuvers
    ]


def with_executions(
    project: Project, executions: Sequence[tuple[SavedBurn, Mapping[str, object]]]
) -> Project:
    """With each burn's outcome in the log, and with its id on its line if it has one."""
    records, lines = ledger_of(project).records, written(project).maneuvers
    entries = [
        {"kind": "execution", "burn": burn.id, **outcome}
        | ({} if burn.id in records else {"as_planned": burn})
        for burn, outcome in executions
    ]
    if not entries:
        return project
    ids = {burn.id for burn, _ in executions}
    named = zip(lines, line_ids(lines), strict=True)
    lines = tuple(m.model_copy(update={"id": key}) if key in ids else m for m, key in named)
    return rewritten(project, *plain(entries), maneuvers=lines)


def maneuver_of(table: ManeuverTable, burn_id: str, index: int, epoch: Epoch) -> Maneuver:
    return replace(
        maneuver_at(table.name, table.after - epoch, table.at, table.mean_anomaly_deg),
        dv_rtn_m_s=table.dv_rtn_m_s,
        mean_period_s=table.mean_period_s,
        solve_for=table.solve_for or ("both" if table.at.endswith("node") else "timing"),
        index=index,
        id=burn_id,
        is_flown=table.flown,
        attitude=table.attitude,
        vary=table.vary or (),
    )


_standings: Memo[Standing] = Memo(4)


def standing_of(project: Project) -> Standing:
    key = scenario_of(project), project, written(project).maneuvers
    return _standings.get(key, lambda: _Reader(project).standing())


class _Reader:
    def __init__(self, project: Project) -> None:
        self.project, self.ledger = project, ledger_of(project)
        self.scenario, self.today = scenario_of(project), today_of(project)
        self.today_s = self.today - self.scenario.epoch
        self.is_under_way = self.ledger.is_under_way(self.today)
        plan = held_plan(project) if self.is_under_way else None
        self.promised = {b.id or "": b for b in ((*plan.burns, *plan.reserved) if plan else ())}
        dates = [*(t.epoch for t in project.targets), *(m.after for m in project.maneuvers)]
        self.doubts = [*file_doubts(project), *self.scenario.doubts]
        self.notes = [*self.scenario.notes, *leap_second_notes(max([self.today, *dates]))]

    def standing(self) -> Standing:
        project, lines = self.project, written(self.project).maneuvers
        shown = self.ledger.maneuvers_on(lines, self.today)
        ids = [*line_ids(lines), *(table.id or "" for table in shown[len(lines) :])]
        maneuvers, wanting = [], []
        for index, (table, key) in enumerate(zip(shown, ids, strict=True)):
            maneuver = maneuver_of(table, key, index, self.scenario.epoch)
            if record := self.ledger.records.get(key):
                maneuver = replace(maneuver, role=record.burn.role if table.flown else "maneuver")
            if record and table.flown and table.dv_rtn_m_s == record.burn.dv_rtn_m_s:
                maneuver = replace(maneuver, dv_eme2000_m_s=record.burn.dv_eme2000_m_s)
            if record and record.state == "missed":
                wanting += self._backup(maneuver, record, table)
            else:
                maneuvers += self._own(maneuver, lines[index] if index < len(lines) else table)
        maneuvers += map(self._from_file, file_burns(project))
        held, lost = self._held(maneuvers, wanting)
        maneuvers += [m for m in held if m.role == "backup"]
        flown_osms = sum(m.is_flown and m.role == "osm" for m in maneuvers)
        self._note_forgotten_plan(ids)
        self.doubts += burns_shown_otherwise(project)
        self.doubts += targets_moved_back(project)
        self._doubt_surprises()
        return Standing(
            today=self.today,
            is_under_way=self.is_under_way,
            maneuvers=tuple(sorted(maneuvers, key=lambda m: (m.after_s, m.dv_rtn_m_s or ()))),
            held=tuple(sorted((m for m in held if m.role != "backup"), key=lambda m: m.after_s)),
            is_upset="osm" in lost,
            targets=tuple(targets_ahead(project)),
            burns_left=max(project.sequence.max_burns - flown_osms, 0),
            notes=(*self.notes, *self.doubts),
            doubts=tuple(self.doubts),
        )

    def _own(self, maneuver: Maneuver, line: ManeuverTable) -> list[Maneuver]:
        """A maneuver as its line and the log have it; or none, if its date has gone by unused."""
        name, record = f'"{maneuver.name}"', self.ledger.records.get(maneuver.id)
        key = ("maneuvers", maneuver.index or 0)
        if line.id is None and not line.is_open and record is None:
            self._refuse_twin(name, line.after, key, "give it an id of its own")
        if maneuver.is_flown:
            if (
                record
                and not record.is_recorded
                and line.is_open
                and line.after > record.burn.ignition + DAY_S / 24
            ):
                self.notes.append(
                    f"{name} is now dated {line.after}, but counts as flown as it was delivered, "
                    f"on {record.burn.ignition}. If it was not, record it as missed."
                )
            known = (record.planned.dv_rtn_m_s, record.burn.dv_rtn_m_s) if record else ()
            if record and record.is_recorded and line.dv_rtn_m_s not in (None, *known):
                self.notes.append(
                    f"{name} counts as it was recorded, not with the ΔV on its line. To change "
                    "that, record it again."
                )
            elif record and line.dv_rtn_m_s not in (None, *known):
                typed, sent = (
                    math.hypot(*dv) for dv in (line.dv_rtn_m_s or (), record.planned.dv_rtn_m_s)
                )
                (self.notes if line.flown else self.doubts).append(
                    f"{name} counts as flown with the ΔV on its line, {typed:.4f} m/s, though "
                    f"{sent:.4f} m/s was delivered. Record how it was flown."
                )
            return [maneuver]
        promised = self.promised.get(maneuver.id)
        maneuver = replace(maneuver, promised_m_s=promised.dv_rtn_m_s if promised else None)
        if maneuver.after_s >= self.today_s:
            return [maneuver]
        if promised and promised.ignition >= self.today:  # It waits for its place.
            after_s = (promised.after or promised.ignition) - self.scenario.epoch
            if after_s - maneuver.after_s > 60:
                self.notes.append(f"{name} is dated in the past, so it keeps its delivered date.")
            return [replace(maneuver, after_s=max(after_s, self.today_s))]
        if not maneuver.is_open:
            if maneuver.after_s < 0:
                self.notes.append(f"{name} lies before the orbit's epoch, so it counts as flown.")
            elif self.ledger.deliveries and any(maneuver.dv_rtn_m_s or ()):
                self.doubts.append(
                    f"{name} was never delivered, but its date has passed, so it counts as flown. "
                    "If it was, record it; if not, remove it or give it a later date."
                )
            return [replace(maneuver, is_flown=True)]
        if not self.is_under_way:
            remedy = "replan, or give" if self.project.plans else "give"
            message = (
                f"maneuver {name} is dated {line.after}, before the orbit's epoch, "
                f"{self.scenario.epoch}. If it was flown, {remedy} its dv_rtn_m_s."
            )
            raise error_at(self.project, (*key, "after"), message)
        if record is None or any(record.burn.dv_rtn_m_s):
            self.notes.append(f"{name} is past and was not delivered, so it is left out.")
        return []

    def _from_file(self, burn: FileBurn) -> Maneuver:
        name, after_s = f'"{burn.name}"', burn.ignition - self.scenario.epoch
        self._refuse_twin(name, burn.ignition, ("orbit", "file"), "enter it as a maneuver")
        if 1e-3 < -after_s < burn.duration_s - 1e-3:
            message = (
                f"{name} is under way at the orbit's epoch, so only part of it is in that state. "
                "Give a state from before its ignition, or from after its end."
            )
            raise error_at(self.project, ("orbit", "file"), message)
        if after_s < 0:
            self.notes.append(f"{name} lies before the orbit's epoch, so it counts as flown.")
        key, is_flown = (
            burn.id or new_id(f"{burn.name} {burn.ignition.tdb_s:.3f}"),
            after_s < self.today_s,
        )
        return Maneuver(
            burn.name,
            after_s,
            dv_rtn_m_s=burn.dv_m_s,
            from_file=Firing(burn.duration_s, burn.fuel_kg),
            id=key,
            is_flown=is_flown,
            attitude=burn.attitude,
            dv_eme2000_m_s=burn.dv_m_s if burn.attitude == "inertial" else None,
        )

    def _refuse_twin(self, name: str, date: Epoch, key: Key, otherwise: str) -> None:
        for burn_id, record in self.ledger.records.items():
            reach_s = _NEAR_ORBITS * self.scenario.mean.nodal_period_s
            is_real = record.state in ("delivered", "flown", "missed")
            if is_real and abs(record.burn.ignition - date) < reach_s:
                message = (
                    f'is {name} the same burn as the delivered "{record.burn.name}" of '
                    f"{record.burn.ignition}? If it is, remove it and record how that was flown "
                    f"(mnvr record PROJECT {burn_id} --dv R T N --ignition DATE). If it is another "
                    f"burn, {otherwise}."
                )
                raise error_at(self.project, key, message)

    def _backup(
        self, missed: Maneuver, record: BurnRecord, line: ManeuverTable | None = None
    ) -> list[Maneuver]:
        """What stands in for a missed burn, unless that is itself flown. Its date is a wish."""
        key = missed.id
        while (
            latest := self.ledger.records.get(key := backup_id(key))
        ) and latest.state == "missed":
            record = latest
        if latest and latest.status_on(self.today) != latest.state:
            return []  # Its time has gone by.
        if latest and latest.state == "flown":
            return []
        number = len(key) - len(burn_root(key))
        name = missed.name if line else missed.name.rsplit(" backup", 1)[0]
        was, promised = record.planned, self.promised.get(key)
        after = (promised.after or promised.ignition) if promised else (was.after or was.ignition)
        backup = replace(
            missed,
            id=key,
            name=f"{name} backup" + f" {number}" * (number > 1),
            role="backup" if line else missed.role,
            after_s=after - self.scenario.epoch,
            is_flown=False,
            index=None,
            promised_m_s=(promised or was).dv_rtn_m_s,
        )
        if line and line.flown:  # Format 1 wrote the solved ΔV on such a line.
            backup = replace(backup, dv_rtn_m_s=None)
        if line and line.after > was.ignition + DAY_S / 24 and line.after >= self.today:
            # The designer has given it a new date.
            return [replace(backup, after_s=missed.after_s, index=missed.index)]
        return [backup]

    def _proposed(self, burn: SavedBurn) -> Maneuver:
        epoch, table = self.scenario.epoch, self.project.sequence
        at = (table.at if burn.role == "osm" else None) or usual_place(self.scenario)
        period_s = float(self.scenario.mean.nodal_period_s)
        after = burn.after or opportunity_of(self.project, burn.ignition, period_s)
        maneuver = maneuver_at(burn.name, after - epoch, at)
        return replace(maneuver, id=burn.id or "", role=burn.role, promised_m_s=burn.dv_rtn_m_s)

    def _held(
        self, own: list[Maneuver], backups: list[Maneuver]
    ) -> tuple[list[Maneuver], list[str]]:
        """The burns that mnvr dated, where those dates are still lawful; the roles of the rest."""
        if not self.is_under_way:
            return [], []
        ledger, ids = self.ledger, {m.id for m in (*own, *backups)}
        has_osms = has_opportunities(self.project) and self.project.sequence.chosen != ()
        roles = ("osm", "cleanup") if has_osms else ("cleanup",)
        promised = [
            self._proposed(burn)
            for key, burn in self.promised.items()
            if burn.role in roles
            and key not in ids
            and burn.ignition >= self.today
            and not (key in ledger.records and ledger.records[key].is_recorded)
            and (key == burn_root(key) or ledger.status_of(key[:-1], None) == "missed")
        ]
        for key, record in ledger.records.items():
            is_new = record.state == "missed" and record.entry > ledger.delivered_at
            is_last = backup_id(key) not in (*ledger.records, *self.promised)
            if is_new and is_last and record.burn.role in roles:
                backups += self._backup(self._proposed(record.planned), record)
            elif (
                is_new
                and (record.burn.role == "maintenance" or record.burn.name == "OCM1")
                and backup_id(key) not in ids
            ):
                self.notes.append(
                    f'"{record.burn.name}" was missed, and the burns that were to '
                    f"follow it no longer "
                    "hold. mnvr maintain plans them again."
                )
        rules, held, lost = Rules.of(self.project), list[Maneuver](), list[str]()
        last_s = max(rules.events_s, default=0.0)
        # Planned burns have the first claim on a date, and the earlier of two the better one.
        for maneuver in sorted(
            [*promised, *backups], key=lambda m: (m.role == "cleanup", m.after_s)
        ):
            others_s, t_s = dates_taken_s(self.project, [*own, *held]), maneuver.after_s
            was = self.promised.get(maneuver.id)
            is_waiting = bool(was and t_s < self.today_s <= was.ignition - self.scenario.epoch)
            rule = self._rule_against(
                maneuver, replace(rules, today_s=t_s) if is_waiting else rules, others_s
            )
            if maneuver.index is not None or (was and not rule):
                held.append(replace(maneuver, after_s=max(t_s, self.today_s)))
                continue
            date_s = rules.next_lawful_s(t_s, maneuver.at, others_s)
            if maneuver in backups and date_s is not None:
                held.append(replace(maneuver, after_s=date_s))
                continue
            lost.append(maneuver.role)
            if maneuver in backups:
                self.notes.append(f'No lawful date is left for "{maneuver.name}".')
            elif t_s < last_s:
                when = self.scenario.epoch + t_s
                self.notes.append(f'"{maneuver.name}" loses its date, {when}, to a rule: {rule}.')
        return held, lost

    def _rule_against(self, maneuver: Maneuver, rules: Rules, others_s: list[float]) -> str:
        t_s, listed = maneuver.after_s, self.project.uncertainty.cleanups
        if rule := str(rules.broken_by(t_s, maneuver.at, others_s)[0]):
            return rule
        if t_s >= max(rules.events_s, default=0.0):
            return "after the last target"
        if maneuver.role == "cleanup" and listed == ():
            return "cleanups is empty"
        if (
            maneuver.role == "osm"
            and maneuver.id == burn_root(maneuver.id)
            and not rules.is_chosen(t_s)
        ):
            return "not chosen"
        is_listed = maneuver.role == "cleanup" and any(
            abs(date - rules.epoch - t_s) < 60 for date in listed or ()
        )
        return "" if is_listed or t_s < self.today_s or rules.is_offered(t_s) else "no opportunity"

    def _doubt_surprises(self) -> None:
        """Once an orbit is later than the burn, the plan no longer rests on the record."""
        for record in self.ledger.records.values():
            if record.burn.ignition >= self.scenario.epoch:
                self.doubts += surprises(self.project, record)
            elif record.entry > self.ledger.delivered_at:
                self.notes += surprises(self.project, record)

    def _note_forgotten_plan(self, ids: Sequence[str]) -> None:
        if self.ledger.deliveries or self.is_under_way or not self.project.plans:
            return
        kept = identified(self.project.plans[-1], written(self.project).maneuvers)
        if any(b.ignition < self.scenario.epoch and b.id not in ids for b in kept.burns):
            self.notes.append(
                f'The kept plan "{kept.name}" has burns before the orbit\'s epoch. If they were '
                "flown, replan, so that they count."
            )
