"""docs/project.schema.json, in Draft 4, which is the one that Taplo's manual promises to read.

pydantic's own schema would not do: it knows nothing of the forms that our validators accept.
"""

import json
from typing import Any

from pydantic import BaseModel

from mnvr.project.descriptions import description_of, introduction_of
from mnvr.project.model import Project
from scripts.reference.kinds import Kind, kind_of
from scripts.reference.project_page import unit_of

Schema = dict[str, Any]

_DIGITS = r"[-+−]?[.,]?[0-9][0-9.,]*([eEdD][-+−]?[0-9]+)?"
_NUMBER = rf"^\s*{_DIGITS}\s*$"
# JSON has no dates. Most editors hand over TOML's as text, but some keep them as they are.
_TEXT_OR_DATE = {"not": {"type": ["number", "boolean", "array", "object"]}}
_COMPASS = {"latitude": ("north", "south"), "longitude": ("east", "west")}


def json_schema() -> str:
    definitions: Schema = {}
    schema = {
        "$schema": "http://json-schema.org/draft-04/schema#",
        "title": "An mnvr project",
        **_table(Project, definitions),
        "definitions": dict(sorted(definitions.items())),
    }
    return json.dumps(schema, indent=1, ensure_ascii=False) + "\n"


def _table(section: type[BaseModel], definitions: Schema) -> Schema:
    properties = {}
    for key, info in section.model_fields.items():
        described, unit = description_of(section, key), unit_of(section, key)
        words = [
            described.text,
            unit and f"Unit: {unit}.",
            described.default and f"Default: {described.default}.",
        ]
        entry = {"description": " ".join(filter(None, words))} | _value(kind_of(info), definitions)
        if not (info.is_required() or info.default_factory or info.default is None):
            entry["default"] = info.default
        properties[key] = entry
    required = [key for key, info in section.model_fields.items() if info.is_required()]
    return {
        "description": introduction_of(section),
        "type": "object",
        "additionalProperties": False,
        **({"required": required} if required else {}),
        "properties": properties,
    }


def _value(kind: Kind, definitions: Schema) -> Schema:
    limits = kind.limits
    if kind.sections:
        for section in kind.sections:
            definitions[section.__name__] = _table(section, definitions)
        # Draft 4 ignores a description that stands beside a bare reference.
        links = [{"$ref": f"#/definitions/{section.__name__}"} for section in kind.sections]
        return {"allOf" if len(links) == 1 else "oneOf": links}
    if kind.item:
        counts = {"minItems": limits.get("min_length"), "maxItems": limits.get("max_length")}
        counts = dict.fromkeys(counts, 3) if kind.name == "vector" else counts
        given = {name: count for name, count in counts.items() if count}
        return {"type": "array", "items": _value(kind.item, definitions), **given}
    if kind.choices:
        listed = {"enum": kind.choices}
        spelt = {"type": "string", "pattern": rf"^\s*({_any_case(*kind.spellings)})\s*$"}
        return {"anyOf": [listed, spelt]} if kind.spellings else listed
    if kind.name in ("date", "time of day"):
        return _TEXT_OR_DATE
    if kind.name == "direction":
        angles = {"type": "array", "items": _number(Kind("number")), "minItems": 2, "maxItems": 2}
        body = {"type": "string", "pattern": rf"^\s*({_any_case('Earth', 'Sun')})\s*$"}
        return {"anyOf": [body, angles]}
    if kind.name == "flag":
        return {"type": "boolean"}
    if kind.name == "text":
        # The only pattern is a harmonic's, which is put into capitals first.
        pattern = limits.get("pattern", "").replace("J", "[Jj]").replace("CS", "CScs")
        rules = {"maxLength": limits.get("max_length"), "pattern": pattern}
        return {"type": "string"} | {name: rule for name, rule in rules.items() if rule}
    return _number(kind)


def _number(kind: Kind) -> Schema:
    """The limits hold for a number, and the pattern for one that is written as text."""
    schema: Schema = {"type": ["integer" if kind.name == "whole number" else "number", "string"]}
    for end, closed, opened in (("minimum", "ge", "gt"), ("maximum", "le", "lt")):
        if opened in kind.limits:
            schema |= {end: kind.limits[opened], f"exclusive{end.title()}": True}
        elif closed in kind.limits:
            schema[end] = kind.limits[closed]
    if kind.name not in _COMPASS:
        return schema | {"pattern": _NUMBER}
    points = _COMPASS[kind.name]
    letters = _any_case(*(point[0] for point in points))
    unit, side = _any_case("°", "º", "deg", "degrees"), f"{letters}|{_any_case(*points)}"
    return schema | {"pattern": rf"^\s*({letters})?\s*{_DIGITS}\s*({unit})?\s*({side})?\s*$"}


def _any_case(*words: str) -> str:
    """A schema's patterns have no flag for this."""

    def either(c: str) -> str:
        return f"[{c.upper()}{c.lower()}]" if c.upper() != c.lower() else r"\s+" if c == " " else c

    return "|".join("".join(map(either, word)) for word in words)
