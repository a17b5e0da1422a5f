"""Taking new targets or a new orbit into a project."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from mnvr.formats.targets import read_targets
from mnvr.project.model import Project, origin_of, plain, resolve
from mnvr.project.schema import Target


def name_from(project: Project, path: Path) -> str:
    """How the project should name a file: relative to itself, once it has a place of its own."""
    absolute = Path(os.path.abspath(path))
    if origin_of(project).path:
        with suppress(ValueError):  # On Windows, no relative path leads to another drive.
            return Path(os.path.relpath(absolute, resolve(project, "."))).as_posix()
    return absolute.as_posix()


def with_orbit_file(project: Project, path: Path) -> Project:
    """The project, starting from the first state in a file."""
    return project.edited({"orbit": {"body": project.orbit.body, "file": name_from(project, path)}})


def with_targets(project: Project, targets: Sequence[Target]) -> Project:
    """New targets in place of the old. One of the same name keeps what the new leaves unsaid."""
    old = {target.name: plain(target) for target in project.targets}
    merged = [old.get(target.name, {}) | plain(target) for target in targets]
    return project.edited({"targets": merged, "design.orbit_counts": None})


def with_targets_file(project: Project, path: Path) -> tuple[Project, list[str]]:
    imported = read_targets(path)
    return with_targets(project, imported.targets), list(imported.notes)


def with_tracking_file(project: Project, path: Path) -> Project:
    names = dict.fromkeys([*project.tracking.files, name_from(project, path)])
    return project.edited({"tracking.files": list(names)})
