"""Taking new targets or a new orbit into a project."""

import math
import os
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path

from dynamics.time.epoch import DAY_S, Epoch
from mnvr.formats.targets import ImportedTargets, read_targets
from mnvr.project.inputs import digest_of
from mnvr.project.log_schema import Delivery
from mnvr.project.model import Project, ledger_of, origin_of, plain, resolve
from mnvr.project.plan_schema import SavedPlan
from mnvr.scenario.dating import logged_at, with_orbit
from mnvr.scenario.file_evidence import seen_by_s, unshown_burns
from mnvr.scenario.scenario import scenario_of, today_of

_SAME_EVENT_S = 7 * DAY_S


def name_from(project: Project, path: Path) -> str:
    """How the project should name a file: relative to itself, once it has a place of its own."""
    absolute = Path(os.path.abspath(path))
    if origin_of(project).path:
        with suppress(ValueError):  # On Windows, no relative path leads to another drive.
            return Path(os.path.relpath(absolute, resolve(project, "."))).as_posix()
    return absolute.as_posix()


def with_orbit_file(project: Project, path: Path) -> Project:
    """The project, starting from the first state in a file."""
    orbit = project.orbit
    # What one file of a producer meant by MCI, the next does too.
    said = {"frame": orbit.frame} if orbit.file and "frame" in orbit.model_fields_set else {}
    return with_orbit(project, {"file": name_from(project, path), **said})


def orbit_reading(project: Project) -> list[str]:
    """What was read from the orbit's file, if it has one."""
    source = scenario_of(project).source
    return [source.reading] if source else []


def with_latest_state(
    project: Project, plan: SavedPlan | None, today: Epoch | None, is_new: bool
) -> tuple[Project, list[str]]:
    """An ephemeris is read as near today as it goes, unless it lacks a burn flown by then.

    That settles its data cutoff, so the passing of time alone does not move the orbit along it.
    """
    scenario, ledger = scenario_of(project), ledger_of(project)
    source, epoch = scenario.source, scenario.epoch
    if source is None or project.orbit.use_as_reference:
        return project, []
    if not is_new and _was_taken(project):
        return project, []
    if today is None and is_new and ledger.date and ledger.date > epoch:
        today = ledger.date
    known = {burn.id or burn.name: burn for burn in (plan.burns if plan else ())}
    known |= {key: r.burn for key, r in ledger.records.items() if r.is_recorded}
    burns = [
        b for key, b in known.items() if ledger.status_of(key, None) not in ("missed", "cancelled")
    ]
    # What follows a file's making is a prediction.
    known_until = source.made if source.made and epoch < source.made < source.stop else source.stop
    later_s = math.floor(min(today or known_until, known_until) - epoch)
    passed = [burn for burn in burns if 0 <= burn.ignition - epoch <= later_s + 1]
    ends_s = (math.ceil(seen_by_s(scenario, burn)) for burn in passed)
    later_s = max([later_s, *(end_s for end_s in ends_s if end_s <= known_until - epoch)])
    if today is None:
        note = (
            f"{source.name} runs past a burn, to {source.stop}, but is read at {epoch}. If that "
            "burn is flown, say up to which date."
        )
        return project, [note] if passed else []
    if lacking := unshown_burns(scenario, passed, later_s):
        return project, [
            f'{source.name} does not show "{lacking[0].name}", so it is read at {epoch}, and the '
            "burn is taken as flown. If it was missed, record that."
        ]
    if later_s < DAY_S / 24 and not passed:  # Too little news to change the designer's line for.
        return project, []
    if number := _delivered_as(project):
        return project, [
            f"{source.name} is the prediction that went out with delivery {number}, and no news "
            f"of the orbit, so it is read at {epoch}."
        ]
    orbit = plain(project.orbit) | {"epoch": (epoch + later_s).format("UTC")}
    note = (
        f"{source.name} is taken as an orbit solution of {epoch + later_s}. If it is a prediction "
        "by then, the odds are too good: give its data cutoff as the date."
    )
    return with_orbit(project, orbit), [note] * (later_s > DAY_S)


def _was_taken(project: Project) -> bool:
    """Whether the log has the orbit as news that came after a delivery."""
    place = logged_at(project)
    return place is not None and any(isinstance(entry, Delivery) for entry in project.log[:place])


def _delivered_as(project: Project) -> int | None:
    """The number of the delivery that the orbit's file was part of."""
    digest = digest_of(resolve(project, project.orbit.file or ""))
    deliveries = (entry for entry in project.log if isinstance(entry, Delivery))
    return next((d.number for d in deliveries if any(f.sha256 == digest for f in d.files)), None)


def _on_kept_latitudes(project: Project, imported: ImportedTargets) -> list[str]:
    """A site alone would aim at the closest approach, but for a latitude from before."""
    only_sites = {target.name for target in imported.targets if target.latitude_deg is None}
    return [
        f'"{old.name}" keeps its latitude_deg of {old.latitude_deg:g}, which the file does not '
        "give, and is aimed there. Remove that to aim at the closest approach to its site."
        for old in project.targets
        if old.name in only_sites and old.latitude_deg is not None
    ]


def with_targets(project: Project, imported: ImportedTargets) -> tuple[Project, list[str]]:
    """News of known targets updates those alone; with any new name, the list replaces the old.

    A target of a known name keeps what the import leaves unsaid, and one that is past stays.
    """
    old = {target.name: plain(target) for target in project.targets}
    names = [target.name for target in imported.targets]
    merged = [old.get(target.name, {}) | plain(target) for target in imported.targets]
    today, notes = ledger_of(project).date and today_of(project), list(imported.notes)
    notes += _on_kept_latitudes(project, imported)
    past = [t.name for t in project.targets if today and t.epoch <= today and t.name not in names]
    others = ", ".join(f'"{name}"' for name in old if name not in (*names, *past))
    is_update = len(set(names)) == len(names) and set(names) <= set(old)
    if others:
        notes.append(f"{'Left as it was' if is_update else 'Removed'}: {others}.")
    if is_update:
        merged = list((old | dict(zip(names, merged, strict=True))).values())
        if project.design.orbit_counts and not ledger_of(project).news:
            notes.append(
                "design.orbit_counts still picks the crossings. Clear it for the cheapest."
            )
        return project.edited({"targets": merged}), notes
    if project.design.orbit_counts:
        notes.append("design.orbit_counts was for the old targets, so it is removed.")
    changes = {"targets": [*map(old.get, past), *merged], "design.orbit_counts": None}
    return project.edited(changes), notes


def with_targets_added(project: Project, imported: ImportedTargets) -> tuple[Project, list[str]]:
    """Nothing is removed. A target of a known name is updated, if it is for much the same date."""
    targets, notes = [plain(target) for target in project.targets], list(imported.notes)
    notes += _on_kept_latitudes(project, imported)
    places = {target.name: n for n, target in enumerate(project.targets)}
    for target in imported.targets:
        n = places.pop(target.name, None)
        if n is not None and abs(project.targets[n].epoch - target.epoch) < _SAME_EVENT_S:
            targets[n] |= plain(target)
            notes.append(f'"{target.name}" is updated.')
        else:
            taken = {other["name"] for other in targets}
            names = chain([target.name], (f"{target.name} ({number})" for number in count(2)))
            targets.append(plain(target) | {"name": next(x for x in names if x not in taken)})
    unpinned = {"design.orbit_counts": None} if len(targets) > len(project.targets) else {}
    return project.edited({"targets": targets} | unpinned), notes


@dataclass(frozen=True)
class TargetImport:
    """The project with its new targets, and notes on how the file was read."""

    project: Project
    notes: tuple[str, ...]


def import_targets(project: Project, path: str | os.PathLike[str]) -> TargetImport:
    """Take targets from CSV, .xlsx or keyword = value text.

    A file whose targets all have known names updates those alone; any other replaces the targets
    that are still ahead.
    """
    imported, notes = with_targets(project, read := read_targets(Path(path)))
    return TargetImport(imported, (*notes, read.reading))


def with_tracking_file(project: Project, path: Path) -> Project:
    names = dict.fromkeys([*project.tracking.files, name_from(project, path)])
    return project.edited({"tracking.files": list(names)})
