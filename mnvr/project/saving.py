"""Saving a project: only what changed is touched, so comments and spellings stay."""

import os
import re
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, InlineTable, Table

from dynamics.errors import InputError
from mnvr.files.text import read_text
from mnvr.files.writing import refuse_read_only, write_file
from mnvr.project.inputs import data_file_keys, file_keys, review_file_keys
from mnvr.project.loading import as_written, loads
from mnvr.project.model import FIRST_WITH_A_LOG, Project, origin_of, resolve, to_values

# No save takes this long, so its command was killed.
_ABANDONED_S = 60.0
_FOLD = "\ue000"
# Comments down to a header: from an empty line on, or else those that touch it.
_ABOVE_HEADER = re.compile(
    r"(?m)((?<=\n\n)[ \t]*#.*\n(?:[ \t]*(?:#.*)?\n)*+|(?<=\n)(?:[ \t]*#.*\n)++)"
    r"([ \t]*\[\[?[\w. \"-]+\]\]?[ \t]*(?:#.*)?)$"
)


def save(project: Project, path: str | os.PathLike[str]) -> Project:
    """Write the project, all or nothing, and return it as it now is on disk."""
    refuse_past(project)
    target = Path(os.path.abspath(path))
    text = dumps(moved_to(project, target))
    write_file(target, lambda new: new.write_text(text, "utf-8", newline="\n"), replace=True)
    return loads(text, target)


def refuse_to_keep(project: Project, path: Path) -> None:
    """Unless this project, which was read from that file, can be saved back with nothing lost."""
    refuse_past(project)
    refuse_read_only([path])
    if not os.access(Path(os.path.realpath(path)).parent, os.W_OK):
        raise InputError(f"the folder of {path} is read-only. Nothing was changed.")
    if read_text(path) != origin_of(project).text:
        raise InputError(
            f"{path} was changed while mnvr worked on it, so it is left as it is. Run "
            f"the command again."
        )


def save_back(project: Project, path: Path) -> Project:
    """For a command, which may have run for minutes beside an editor or another command."""
    lock = Path(f"{os.path.realpath(path)}.saving")
    refuse_to_keep(project, path)
    with suppress(OSError):
        if time.time() - lock.stat().st_mtime > _ABANDONED_S:
            lock.rmdir()
    try:
        lock.mkdir()
    except OSError:
        raise InputError(
            f"{path} is being saved by another command, so it is left as it is."
        ) from None
    try:
        refuse_to_keep(project, path)
        return save(project, path)
    finally:
        lock.rmdir()


def refuse_past(project: Project) -> None:
    if date := origin_of(project).as_of:
        raise InputError(
            f"this is the project as it stood on {date}. It lacks what came later, so it can be "
            "neither kept nor delivered. Leave the date out, or give a later one."
        )


def moved_to(project: Project, path: Path) -> Project:
    """The project with its relative paths still naming the same files from another folder.

    At its first save, files in or under its new folder become relative too.
    """
    changes = {}
    for key, name in (
        file_keys(project) | data_file_keys(project) | review_file_keys(project)
    ).items():
        file = resolve(project, name)
        if os.path.isabs(name):
            if origin_of(project).path is None and file.is_relative_to(path.parent):
                changes[key] = file.relative_to(path.parent).as_posix()
        elif resolve(project, ".") != path.parent:
            changes[key] = file.as_posix()
            with suppress(ValueError):  # On Windows, no relative path leads to another drive.
                changes[key] = Path(os.path.relpath(file, path.parent)).as_posix()
    return project.edited(changes) if changes else project


def dumps(project: Project) -> str:
    values, source = to_values(project), origin_of(project).text
    with suppress(TOMLKitError, InputError):
        text = _in_place(source, values)
        if to_values(loads(text)) == values:
            return text
    # A layout that cannot be edited in place is written afresh, with its comments gathered on top.
    comments = [line[line.index("#") :] for line in source.split("\n") if "#" in line]
    return "".join(f"{comment}\n" for comment in comments) + tomlkit.dumps(values)


def _in_place(source: str, values: dict[str, Any]) -> str:
    """New entries of the log go at the end of the text, after all that is there."""
    old = as_written(source) if source else {}
    logged, entries = old.get("log", []), values.get("log", [])
    kept = len(logged) if entries[: len(logged)] == logged else 0
    new = {key: value for key, value in values.items() if key != "log" or kept}
    new |= {"log": logged} if kept else {}
    text = source
    if new != old:
        folded, blocks = _folded(source)
        document = tomlkit.parse(folded)
        _update(document, old, new)
        text = _unfolded(tomlkit.dumps(document), blocks)
    if (
        old.get("format", 1) < FIRST_WITH_A_LOG
    ):  # The comments of the tables that a migration moved.
        lost = [line for line in source.split("\n") if "#" in line]
        lost = [c for line in lost if (c := line[line.index("#") :].rstrip()) not in text]
        text += "".join(f"\n{comment}" for comment in lost if entries)
    for entry in entries[kept:]:
        text += "\n" * (2 - len(text[-2:]) + len(text[-2:].rstrip("\n"))) + _entry_text(entry)
    return text


def _folded(source: str) -> tuple[str, list[str]]:
    """tomlkit gives the comments above a table to the one before, so they go in its header."""
    blocks: list[str] = []

    def fold(match: re.Match[str]) -> str:
        blocks.append(match[1])
        return f"{match[2]} #{_FOLD}{len(blocks) - 1}"

    return _ABOVE_HEADER.sub(fold, source), blocks


def _unfolded(text: str, blocks: list[str]) -> str:
    """Those of a table that is gone go to the end."""
    left = dict(enumerate(blocks))
    text = re.sub(rf"(?m)^(.*) #{_FOLD}(\d+)$", lambda m: left.pop(int(m[2]), "") + m[1], text)
    return text + "".join(f"\n{block.rstrip()}\n" for block in left.values())


def _entry_text(entry: dict[str, Any]) -> str:
    """With a line for each of its burns, targets and files."""

    def inline(value: Any) -> str:
        if isinstance(value, dict):
            return f"{{ {', '.join(f'{key} = {inline(part)}' for key, part in value.items())} }}"
        if isinstance(value, list):
            return f"[{', '.join(map(inline, value))}]"
        return tomlkit.item(value).as_string()

    def rows(value: Any) -> str:
        if not _is_tables(value):
            return inline(value)
        return "[\n" + "".join(f"    {inline(row)},\n" for row in value) + "]"

    return "[[log]]\n" + "".join(f"{key} = {rows(value)}\n" for key, value in entry.items())


def _is_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _update(table: Any, old: dict[str, Any], new: dict[str, Any]) -> None:
    spelling = {key.lower(): key for key in table}
    for key in old.keys() - new.keys():
        del table[spelling[key]]
    for key, value in new.items():
        if value == old.get(key):
            continue
        held = table[spelling[key]] if key in spelling else None
        if key in spelling and isinstance(value, dict):
            _update(held, old[key], value)
        elif isinstance(held, AoT) and _is_tables(value):
            _update_tables(held, old[key], value)
        elif isinstance(table, InlineTable) or not (isinstance(value, dict) or _is_tables(value)):
            table[spelling.get(key, key)] = value
        else:
            table[spelling.get(key, key)] = _spaced(tomlkit.item(value))


def _spaced(item: Any) -> Any:
    """New tables end on an empty line, as hand-written ones do."""
    for table in item if isinstance(item, AoT) else [item]:
        if isinstance(table, Table) and not table.is_super_table():
            table.add(tomlkit.nl())
    return item


def _update_tables(tables: AoT, old: list[dict[str, Any]], new: list[dict[str, Any]]) -> None:
    """Each entry keeps the table, and so the comments, of the old one that it most resembles."""

    def likeness(pair: tuple[int, int]) -> tuple[bool, int, int]:
        before, after = old[pair[0]], new[pair[1]]
        same = sum(before.get(key) == value for key, value in after.items())
        return (
            "name" in after and before.get("name") == after["name"],
            same,
            -abs(pair[0] - pair[1]),
        )

    pairs = [(i, j) for i in range(len(old)) for j in range(len(new))]
    kept: dict[int, int] = {}
    for i, j in sorted(pairs, key=likeness, reverse=True):
        if j not in kept and i not in kept.values():
            kept[j] = i
    previous = list(tables)
    for _ in previous:
        del tables[0]
    for j, values in enumerate(new):
        if j in kept:
            _update(previous[kept[j]], old[kept[j]], values)
        tables.append(previous[kept[j]] if j in kept else _spaced(tomlkit.item(values)))
