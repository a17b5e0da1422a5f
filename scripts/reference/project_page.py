"""docs/project-file.md: a section for each table, and a row for each key."""

import json
import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from mnvr.project.complaints import sections_in
from mnvr.project.descriptions import description_of, introduction_of
from mnvr.project.model import Project
from scripts.reference.kinds import Kind, kind_of
from scripts.reference.markdown import filled, number, paragraph, table

Table = type[BaseModel]

# Each part of the page, and the top-level keys whose tables it holds.
_PARTS = {
    "propagated": "orbit spacecraft forces",
    "designed": "targets goals maneuvers design sequence uncertainty upkeep review neighbours",
    "measured": "tracking simulation trends despin",
    "kept": "plans history",
    "log": "log",
}
# By the end of a key's name. The first that fits is taken.
_UNITS = {
    "mm_s_per_orbit": "mm/s per orbit",
    "km_s": "km/s",
    "mm_s": "mm/s",
    "m_s": "m/s",
    "m_s2": "m/s²",
    "m_yr": "m/year",
    "deg_s": "°/s",
    "deg_s2": "°/s²",
    "hz_s": "Hz/s",
    "kg_m3": "kg/m³",
    "m2": "m²",
    "deg": "°",
    "n": "N",
    "hz": "Hz",
    "mhz": "MHz",
    "seconds": "s",
    "days_before": "days",
} | {unit: unit for unit in ("km", "m", "kg", "s", "hours", "days", "rpm")}
# Limits this wide only stop a slip of the keyboard, so the page gives them once.
_WIDE = 1e9


def unit_of(section: Table, key: str) -> str:
    endings = (unit for ending, unit in _UNITS.items() if f"_{key}".endswith(f"_{ending}"))
    return description_of(section, key).unit or next(endings, "")


def project_page() -> str:
    parts = {"top": _keys(Project)}
    part_of = {key: part for part, keys in _PARTS.items() for key in keys.split()}
    for section, (first, *_) in _places().items():
        part = part_of[first.strip("[]").split(".")[0]]
        parts[part] = f"{parts.get(part, '')}\n\n{_section(section)}".lstrip()
    return filled("project-file.template", parts)


def _tables_under(section: Table, prefix: str = "") -> Iterator[tuple[Table, str]]:
    for key, info in _own_keys(section).items():
        path = prefix + key
        for inner in sections_in(info.annotation):
            yield inner, f"[[{path}]]" if kind_of(info).name == "list" else f"[{path}]"
            yield from _tables_under(inner, f"{path}.")


@cache
def _places() -> dict[Table, list[str]]:
    """Each table's headers in a file, in the order of the schema."""
    places: dict[Table, list[str]] = {}
    for section, header in _tables_under(Project):
        if header not in places.setdefault(section, []):
            places[section].append(header)
    return places


def _own_keys(section: Table) -> dict[str, FieldInfo]:
    inherited = getattr(section.__base__, "model_fields", ())
    return {key: info for key, info in section.model_fields.items() if key not in inherited}


def _title(section: Table) -> str:
    """Entries of the log share their headers, so their kinds tell them apart."""
    header = _places()[section][0]
    if not header.strip("[").startswith("log"):
        return f"`{header}`"
    entries = sections_in(Project.model_fields["log"].annotation)
    owners = (e for e in entries if e is section or section in dict(_tables_under(e)))
    kinds = [kind_of(entry.model_fields["kind"]).choices[0] for entry in owners]
    return f"`{header}` of kind {' or '.join(kinds)}"


def _link(section: Table, text: str) -> str:
    anchor = re.sub(r"[^\w -]", "", _title(section).lower()).replace(" ", "-")
    return f"[{text}](#{anchor})"


def _section(section: Table) -> str:
    others = ", ".join(f"`{header}`" for header in _places()[section][1:])
    also = others and f"The same keys serve in each of these: {others}."
    return f"### {_title(section)}\n\n{_keys(section, also)}"


def _keys(section: Table, also: str = "") -> str:
    rows = [
        [
            f"`{key}`",
            _type(kind_of(info)),
            unit_of(section, key),
            description_of(section, key).default or _default(info),
            description_of(section, key).text,
        ]
        for key, info in _own_keys(section).items()
    ]
    about = paragraph(f"{introduction_of(section)} {also}")
    return f"{about}\n\n{table(['key', 'type', 'unit', 'default', 'meaning'], rows)}"


def _type(kind: Kind) -> str:
    if kind.name == "list":
        assert kind.item
        most, least = kind.limits.get("max_length"), kind.limits.get("min_length")
        count = f"up to {most} " if most else f"{least} or more " if least else ""
        if len(sections := kind.item.sections) > 1:
            kinds = (_link(s, kind_of(s.model_fields["kind"]).choices[0]) for s in sections)
            return f"list of tables: {', '.join(kinds)}"
        if sections:
            return f"list of {count}{_link(sections[0], 'tables')}"
        if kind.item.choices:
            return f"list of {count or 'any '}of {_type(kind.item)}"
        plural = "strings" if kind.item.name == "text" else f"{kind.item.name}s"
        return f"list of {count}{plural}{_range(kind.item)}"
    if kind.sections:
        return _link(kind.sections[0], "table")
    if kind.choices:
        *others, last = map(json.dumps, kind.choices)
        return f"{', '.join(others)} or {last}" if others else last
    names = {"flag": "true or false", "vector": "three numbers", "text": "string"}
    return names.get(kind.name, kind.name) + _range(kind)


def _range(kind: Kind) -> str:
    ends = {
        name: number(limit)
        for name, limit in kind.limits.items()
        if name in ("ge", "gt", "le", "lt") and (abs(limit) < _WIDE or kind.name != "number")
    }
    if ends.keys() == {"ge", "le"}:
        return f", {ends['ge']} to {ends['le']}"
    words = {"ge": "at least", "gt": "over", "le": "at most", "lt": "under"}
    said = " and ".join(f"{word} {ends[name]}" for name, word in words.items() if name in ends)
    return said and f", {said}"


def _default(info: FieldInfo) -> str:
    if info.is_required():
        return "required"
    return "its keys' defaults" if info.default_factory else _value(info.default)


def _value(value: Any) -> str:
    if value in (None, (), ""):
        return "none" if value is None else "empty"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_value, value))}]"
    return number(value) if isinstance(value, float) else json.dumps(value)
