"""What a key's annotation allows, as one record for both the page and the JSON Schema."""

from dataclasses import dataclass, field, replace
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from dynamics.time.epoch import Epoch
from mnvr.project import values
from mnvr.project.complaints import sections_in

_LIMITS = "ge", "gt", "le", "lt", "min_length", "max_length", "pattern"
_PLAIN = {
    bool: "flag",
    int: "whole number",
    float: "number",
    str: "text",
    Epoch: "date",
    Any: "direction",
}
# Each of these types is known by its validator.
_MARKED = {"latitude": values.Latitude, "longitude": values.Longitude, "time of day": values.Clock}


@dataclass(frozen=True)
class Kind:
    """``name`` is one of those above; or choice, vector, list or table."""

    name: str
    limits: dict[str, Any] = field(default_factory=dict)
    choices: tuple[str, ...] = ()
    # Every spelling of a choice, where letter case does not matter.
    spellings: tuple[str, ...] = ()
    item: "Kind | None" = None
    sections: tuple[type[BaseModel], ...] = ()


def kind_of(key: FieldInfo) -> Kind:
    return _kind(key.annotation, key.metadata)


def _kind(annotation: Any, marks: list[Any]) -> Kind:
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        own = [m for mark in inner[1:] for m in getattr(mark, "metadata", [mark])]
        return _kind(inner[0], [*own, *marks])
    if origin in (Union, UnionType) and NoneType in inner:
        return _kind(inner[0], marks)
    # Of two like limits, the outer one comes later, and is the narrower.
    limits = {name: getattr(m, name) for m in marks for name in _LIMITS if hasattr(m, name)}
    if "gt" in limits:
        limits.pop("ge", None)
    if "lt" in limits:
        limits.pop("le", None)
    if origin is tuple:
        return Kind("list" if ... in inner else "vector", limits, item=_kind(inner[0], []))
    if origin is Literal:
        cases = [mark for mark in marks if isinstance(mark, values.AnyCase)]
        choice = Kind("choice", choices=inner)
        return replace(choice, spellings=(*inner, *cases[0].aliases)) if cases else choice
    if sections := sections_in(annotation):
        return Kind("table", sections=tuple(sections))
    marked = (name for name, kind in _MARKED.items() if get_args(kind)[-1] in marks)
    return Kind(next(marked, _PLAIN[annotation]), limits)
