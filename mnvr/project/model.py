"""A project: its tables, where it came from, and edits as new projects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PrivateAttr, ValidationError

from dynamics.errors import InputError, MnvrError
from dynamics.time.epoch import Epoch
from mnvr.project import navigation_schema, plan_schema, schema
from mnvr.project.complaints import first_complaint
from mnvr.project.goal_schema import GoalTable
from mnvr.project.ledger import Ledger, line_ids
from mnvr.project.lines import Key, line_of
from mnvr.project.log_schema import Entry
from mnvr.project.values import Section, Text, Whole, within
from mnvr.runtime import limits

FORMAT = 3
# A project starts in the first format that has a log, and moves on only when it needs to.
FIRST_WITH_A_LOG = 2
_KEYS_OF_2 = {"log", "plans", "review", "neighbours", "propellant_kg", "learn"}
_KEYS_OF_2 |= {"lander_file", "lander_id", "relay_frequency_mhz"}
_KEYS_OF_3 = {"goals", "vary", "attitude", "pairs", "require"}
# The log adds to these, so that a project shows them as they now stand.
_DERIVED = ("maneuvers", "plans", "history")


@dataclass(frozen=True)
class Origin:
    """The file and the text that a project was read from, whose comments a save keeps."""

    path: Path | None = None
    text: str = ""
    edited: bool = False
    # Set for a project as it stood on a past date, which lacks what came after.
    as_of: Epoch | None = None

    def error(self, key: Key, message: str, kind: type[MnvrError] = InputError) -> MnvrError:
        line = None if self.edited else line_of(self.text, key)
        place = [self.path.name] if self.path and not self.edited else []
        place += [f"line {line}"] if line else []
        error = kind(f"{', '.join(place)}: {message}" if place else message)
        error.key = key
        return error


class Project(Section):
    """Everything in a ``.mnvr`` file. It never changes; ``edited`` makes a changed copy.

    ``maneuvers``, ``plans`` and ``history`` hold what the ``log`` adds: the flown burns, the last
    two deliveries, and each solution's phasing errors.
    """

    format: Annotated[Whole, within(1, FORMAT)] = FIRST_WITH_A_LOG
    name: Text = ""
    notes: Text = ""
    orbit: schema.Orbit
    spacecraft: schema.Spacecraft = Field(default_factory=schema.Spacecraft)
    forces: schema.Forces = Field(default_factory=schema.Forces)
    targets: Annotated[tuple[schema.Target, ...], Field(max_length=limits.TARGETS)] = ()
    goals: Annotated[tuple[GoalTable, ...], Field(max_length=limits.TARGETS)] = ()
    maneuvers: Annotated[tuple[schema.ManeuverTable, ...], Field(max_length=limits.MANEUVERS)] = ()
    design: schema.Design = Field(default_factory=schema.Design)
    sequence: schema.Sequence = Field(default_factory=schema.Sequence)
    uncertainty: schema.Uncertainty = Field(default_factory=schema.Uncertainty)
    upkeep: schema.Upkeep = Field(default_factory=schema.Upkeep)
    review: schema.ReviewLimits = Field(default_factory=schema.ReviewLimits)
    neighbours: Annotated[tuple[schema.Neighbour, ...], Field(max_length=limits.NEIGHBOURS)] = ()
    tracking: navigation_schema.Tracking = Field(default_factory=navigation_schema.Tracking)
    simulation: navigation_schema.Simulation | None = None
    trends: navigation_schema.Trends = Field(default_factory=navigation_schema.Trends)
    despin: navigation_schema.Despin = Field(default_factory=navigation_schema.Despin)
    plans: tuple[plan_schema.SavedPlan, ...] = ()
    history: tuple[plan_schema.HistoryEntry, ...] = ()
    log: tuple[Entry, ...] = ()

    _origin: Origin = PrivateAttr(default=Origin())
    _ledger: Ledger = PrivateAttr(default=Ledger.of((), Origin().error))
    # Where there is a log: the project without what that adds, which is what a file holds.
    _written: "Project | None" = PrivateAttr(default=None)

    def edited(self, changes: Mapping[str, Any]) -> "Project":
        """A checked copy with new values, such as ``{"targets.0.latitude_deg": 4.5}``.

        None removes a key or an entry, and an index one past the end appends.
        """
        tables = {dotted.split(".")[0] for dotted in changes}
        # Checked tables need no second check, and a long log would take most of the time.
        values = {key: getattr(written(self), key) for key in written(self).model_fields_set}
        values |= {key: plain(getattr(self, key)) for key in tables & self.model_fields_set}
        for dotted, value in changes.items():
            _assign(values, dotted, plain(value))
        if self.log:
            _unshow(self, values, tables)
        return _changed(self, values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Project) and self.__dict__ == other.__dict__

    def __hash__(self) -> int:
        return hash(tuple(self.__dict__.values()))


def plain(value: Any) -> Any:
    """A value as the lists, dicts and scalars of the file, with only the keys that were given."""
    if isinstance(value, Section):
        return plain(value.model_dump(exclude_unset=True, exclude_none=True))
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def to_values(project: Project) -> dict[str, Any]:
    """As its file holds them."""
    return {"format": project.format} | plain(written(project))


def _format_of(own: Project) -> int:
    """A project keeps its format, and so stays open to older releases, until it outgrows it."""
    kept: list[Any] = [*own.plans, *own.log]
    burns = [b for one in kept for key in ("burns", "reserved") for b in getattr(one, key, ())]
    burns += filter(None, (getattr(entry, "as_planned", None) for entry in own.log))
    newest = own, own.sequence, *own.maneuvers, *kept, *burns
    if own.sequence.max_dv_m_s > 100 or any(t.model_fields_set & _KEYS_OF_3 for t in newest):
        return FORMAT
    tables = own, own.spacecraft, own.forces.drag, *own.targets
    is_newer = any(table.model_fields_set & _KEYS_OF_2 for table in tables)
    is_newer |= any(m.id for m in own.maneuvers) or any(t.latitude_deg is None for t in own.targets)
    return max(own.format, FIRST_WITH_A_LOG) if is_newer else own.format


def last_date(project: Project) -> Epoch | None:
    """Of its targets and its goals."""
    dates = [*(t.epoch for t in project.targets), *(goal.span[1] for goal in project.goals)]
    return max(dates, default=None)


def written(project: Project) -> Project:
    return project._written or project


def ledger_of(project: Project) -> Ledger:
    return project._ledger


def rewritten(project: Project, *entries: Entry, **tables: Sequence[Section]) -> Project:
    """With entries added to the log, and with other lists of tables as the file would hold them."""
    own = written(project)
    values = {key: getattr(own, key) for key in own.model_fields_set} | tables
    if entries:
        values["log"] = (*values.get("log", ()), *entries)
    new = _changed(project, {k: v for k, v in values.items() if v or k not in tables})
    if len(written(new).maneuvers) == len(own.maneuvers):  # Errors can still name their lines.
        new._origin = written(new)._origin = project._origin
    return new


def _changed(project: Project, values: dict[str, Any]) -> Project:
    ledger = project._ledger if values.get("log") is written(project).log else None
    return from_values(values, replace(project._origin, edited=True), ledger)


def _unshow(project: Project, values: dict[str, Any], tables: set[str]) -> None:
    """Turn an edit of what a project shows into one of what its file holds."""
    own = written(project)
    for table in tables & {"plans", "history"}:
        added = [plain(item) for item in getattr(project, table) if item not in getattr(own, table)]
        if isinstance(values.get(table), list):
            values[table] = [item for item in values[table] if item not in added]
    if "maneuvers" in tables and isinstance(entries := values.get("maneuvers"), list):
        shown = {m.id: plain(m) for m in project.maneuvers if m.id}
        lines = dict(zip(line_ids(own.maneuvers), plain(own.maneuvers), strict=True))
        given = [entry.get("id") for entry in entries if isinstance(entry, dict)]
        values["maneuvers"] = []
        for entry in entries:
            if isinstance(entry, dict):
                # A maneuver that is given afresh under its name is an edit of that one.
                named = (
                    k for k in shown if k not in given and shown[k]["name"] == entry.get("name")
                )
                key = entry.get("id") or next(named, None)
                if key not in list(shown) and given.count(key) > 1:  # A copy is another burn.
                    entry = entry | {"id": None}
                if (was := shown.pop(key, None) if isinstance(key, str) else None) is not None:
                    entry = _line(project, values, was, lines.get(str(key)), entry | {"id": key})
            values["maneuvers"] += [] if entry is None else [entry]
    for table in tables & set(_DERIVED):
        if values.get(table) == []:
            del values[table]


def _line(
    project: Project,
    values: dict[str, Any],
    shown: dict[str, Any],
    line: dict[str, Any] | None,
    new: dict[str, Any],
) -> dict[str, Any] | None:
    """New figures for a flown burn are its reconstruction, which goes in the log."""
    record = project._ledger.records.get(new["id"])
    if new in (shown, line):
        return line
    if record is None or not shown.get("flown") or (shown == line and not record.is_recorded):
        return new
    if not new.get("dv_rtn_m_s") or (not new.get("flown") and new.get("at") != "time"):
        raise InputError(
            f'the log has "{shown["name"]}" as flown. If it was not, record it as missed.'
        )
    figures = {"ignition": new.get("after"), "dv_rtn_m_s": new["dv_rtn_m_s"]}
    if list(figures.values()) != [shown["after"], shown["dv_rtn_m_s"]]:
        entry = {"kind": "execution", "burn": new["id"], "outcome": "reconstructed", **figures}
        values["log"] = [*values["log"], entry]
    if new.get("name") == shown["name"]:
        return line
    return line | {"name": new.get("name")} if line else new


def from_values(
    values: Mapping[str, Any], origin: Origin | None = None, ledger: Ledger | None = None
) -> Project:
    origin = origin or Origin()
    try:
        project = Project.model_validate(values)
    except ValidationError as error:
        raise origin.error(*first_complaint(Project, error)) from None
    if project.format != (needed := _format_of(project)):
        project = project.model_copy(update={"format": needed})
    project._origin = origin
    ids = [maneuver.id for maneuver in project.maneuvers]
    for index, key in enumerate(ids):
        if key and key in ids[:index]:
            message = f'two maneuvers have the id "{key}". Remove it from the one that is new.'
            raise origin.error(("maneuvers", index, "id"), message)
    names = [neighbour.name for neighbour in project.neighbours]
    for index, goal in enumerate(project.goals):
        if goal.neighbour not in (None, *names):
            known = ", ".join(f'"{name}"' for name in names) or "none"
            message = f'there is no neighbour "{goal.neighbour}". [[neighbours]] has {known}.'
            raise origin.error(("goals", index, "neighbour"), f'goal "{goal.name}": {message}')
    if not project.log:
        return project
    ledger = project._ledger = ledger or Ledger.of(project.log, origin.error)
    today = max(filter(None, [ledger.date, project.orbit.epoch]), default=None)
    derived = {
        "maneuvers": ledger.maneuvers_on(project.maneuvers, today),
        "plans": ledger.plans(project.plans),
        "history": (*project.history, *ledger.history()),
    }
    shown = project.model_copy(update={key: items for key, items in derived.items() if items})
    shown._written = project
    return shown


def value_at(project: Project, dotted: str) -> tuple[Any, bool]:
    """The value of a key such as ``targets.0.name``, and whether it is given or only a default."""
    value: Any = project
    given = True
    for part in dotted.split("."):
        if part.isdigit():
            value = value[int(part)] if value and int(part) < len(value) else None
        elif value is not None:
            value, given = getattr(value, part), part in value.model_fields_set
    return value, given and value is not None


def origin_of(project: Project) -> Origin:
    return project._origin


def error_at(
    project: Project, key: Key, message: str, kind: type[MnvrError] = InputError
) -> MnvrError:
    """An error that names the file and the line of a key."""
    return project._origin.error(key, message, kind)


def resolve(project: Project, name: str) -> Path:
    """A path in the project, which is relative to the project's file."""
    home = project._origin.path
    return (home.parent if home else Path.cwd()) / name.replace("\\", "/")


def _assign(values: Any, dotted: str, value: Any) -> None:
    *outer, last = (int(part) if part.isdigit() else part for part in dotted.split("."))
    try:
        for part, inner in zip(outer, [*outer, last][1:], strict=True):
            if isinstance(part, str) and part not in values and value is None:
                return
            empty: Any = [] if isinstance(inner, int) else {}
            values = values[part] if isinstance(part, int) else values.setdefault(part, empty)
        if isinstance(last, str):
            if value is None:
                values.pop(last, None)
            else:
                values[last] = value
        elif last > len(values) or not isinstance(values, list):
            raise IndexError
        else:
            values[last : last + 1] = [] if value is None else [value]
    except (IndexError, KeyError, TypeError, AttributeError):
        raise InputError(f'the project has no "{dotted}".') from None
