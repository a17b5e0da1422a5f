"""Reading a project file, of this format or an earlier one."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from dynamics.errors import InputError
from mnvr.files.text import read_text
from mnvr.project.migration import from_format_1
from mnvr.project.model import (
    FIRST_WITH_A_LOG,
    FORMAT,
    Origin,
    Project,
    from_values,
    plain,
    written,
)
from mnvr.runtime import limits


def load(path: str | os.PathLike[str]) -> Project:
    """Read and check a ``.mnvr`` file."""
    return loads(read_text(Path(path), limits.PROJECT_BYTES), Path(os.path.abspath(path)))


def loads(text: str, path: Path | None = None) -> Project:
    """A file that names no format is from the time when there was only one."""
    values, origin = _values(text, path)
    project = from_values(values, origin)
    return project if values.get("format", 1) >= FIRST_WITH_A_LOG else from_format_1(project)


def as_written(text: str) -> dict[str, Any]:
    """Its checked values, not migrated. Each format's tables are also valid in the next."""
    values, origin = _values(text, None)
    checked = plain(written(from_values(values, origin)))
    return {key: values[key] if key == "format" else checked[key] for key in values}


def _values(text: str, path: Path | None) -> tuple[dict[str, Any], Origin]:
    origin = Origin(path, text)
    name = path.name if path else "the project"
    too_deep = InputError(f"{name} is nested deeper than the limit of {limits.NESTING} levels.")
    # The parser's time grows as the square of a dotted key's length.
    if re.search(rf"(?m)^[\[ \t]*(?:[\w\"'-]+[ \t]*\.[ \t]*){{{limits.NESTING}}}", text):
        raise too_deep
    try:
        values = _lower_keys(tomllib.loads(text), origin)
    except RecursionError:
        raise too_deep from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(_syntax_message(name, text, str(error))) from None
    version = values.get("format", FORMAT)
    if type(version) is not int or version < 1:
        raise origin.error(("format",), f"format must be a whole number such as {FORMAT}.")
    if version > FORMAT:
        raise origin.error(
            ("format",),
            f"this project has format {version}, from a newer mnvr; this one reads up to format "
            f"{FORMAT}. Upgrade mnvr. The file was not changed.",
        )
    return values, origin


def _lower_keys(value: Any, origin: Origin, depth: int = 0) -> Any:
    if depth > limits.NESTING:
        raise RecursionError
    if isinstance(value, list):
        return [_lower_keys(item, origin, depth + 1) for item in value]
    if not isinstance(value, dict):
        return value
    lowered = {key.lower(): _lower_keys(item, origin, depth + 1) for key, item in value.items()}
    if len(lowered) < len(value):
        twice = next(key for key in value if sum(key.lower() == k.lower() for k in value) > 1)
        raise origin.error((), f'the key "{twice}" is given twice, in different letter case.')
    return lowered


def _syntax_message(name: str, text: str, message: str) -> str:
    lines = text.rstrip("\n").split("\n")
    place = re.search(r" \(at (?:line (\d+).*|end of document)\)$", message)
    number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
    cause = message[: place.start()] if place else message
    line = lines[number - 1].strip()
    hint = ""
    if re.search(r"=\s*-?\d+,\d", line):
        hint = " Numbers take a decimal point here, not a comma."
    elif re.search(r"=\s*([“„‘]|[A-Za-z]|\d{4}-\S+ )", line):
        hint = ' Text, and a date with a time scale, go in straight quotes: "like this".'
    return f"{name}, line {number}: this is not valid TOML ({cause.lower()}): {line[:80]}{hint}"
