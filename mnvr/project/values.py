"""The kinds of value in a project, each read from whatever way a user may reasonably write it."""

import datetime
import re
from collections.abc import Callable
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    PlainSerializer,
    PlainValidator,
)

from dynamics.errors import InputError
from dynamics.time.dates import read_clock_h
from dynamics.time.epoch import Epoch
from mnvr.files.text import read_angle_deg, read_typed_number


class Section(BaseModel):
    """One table of the project file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError("it must be a number, not true or false.")
    return read_typed_number(value) if isinstance(value, str) else value


def _angle(positive: str, negative: str) -> Callable[[Any], Any]:
    return lambda v: read_angle_deg(v, positive, negative) if isinstance(v, str) else _number(v)


def _epoch(value: Any) -> Epoch:
    if isinstance(value, Epoch):
        value = value.text or value.format("TDB", 9)
    if isinstance(value, datetime.date):
        value = value.isoformat()
    if not isinstance(value, str):
        raise InputError('it must be a date, such as "2016-09-28T16:00:00 UTC".')
    return Epoch.parse(value)


def _clock(value: Any) -> str:
    text = value.isoformat() if isinstance(value, datetime.time) else str(value)
    read_clock_h(text)
    return text


def _storable(text: str) -> str:
    if any("\ud800" <= c <= "\udfff" or c == "\0" for c in text):
        raise InputError("it holds a character that cannot be stored.")
    return text


def _not_blank(text: str) -> str:
    if not text.strip():
        raise InputError("it must not be empty.")
    return text


def _three(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 3:
        raise InputError("it must be three numbers, such as [0.0, 0.15, 0.0].")
    return value


def _direction(value: Any) -> str | tuple[float, float]:
    if isinstance(value, str) and value.strip().title() in ("Earth", "Sun"):
        return value.strip().title()
    angles = [_number(part) for part in value] if isinstance(value, list | tuple) else []
    is_pair = len(angles) == 2 and all(isinstance(angle, int | float) for angle in angles)
    if not (is_pair and abs(angles[0]) <= 360 and abs(angles[1]) <= 90):
        raise InputError(
            'it must be "Earth", "Sun", or a right ascension and a declination in degrees, such '
            "as [40.0, -15.0]."
        )
    return float(angles[0]), float(angles[1])


def _flyable(dv_m_s: tuple[float, ...]) -> tuple[float, ...]:
    if max(map(abs, dv_m_s)) > 10_000:
        raise InputError("it is over the limit of 10,000 m/s.")
    return dv_m_s


def is_burn_id(text: str) -> bool:
    """A backup's is that of the missed burn, with a plus sign."""
    return bool(re.fullmatch(r"[A-Za-z][\w.-]{0,39}\+{0,99}", text, re.ASCII))


def _burn_id(text: str) -> str:
    if not is_burn_id(text):
        raise InputError("it must be a letter, and then up to 39 letters, digits, _, . or -.")
    return text


class AnyCase:
    """Marks a ``Literal``, or an optional one, as accepted in any letter case and by aliases."""

    def __init__(self, **aliases: str) -> None:
        self.aliases = aliases

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        known = {name.lower(): name for name in choices_of(source)} | self.aliases

        def choose(value: Any) -> Any:
            if not isinstance(value, str):
                return value
            return known.get(" ".join(value.lower().split()), value)

        return BeforeValidator(choose).__get_pydantic_core_schema__(source, handler)


def choices_of(annotation: Any) -> tuple[str, ...]:
    """The names in a ``Literal``, however it is wrapped."""
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return tuple(name for inner in get_args(annotation) for name in choices_of(inner))


def within(low: float, high: float) -> Any:
    return Field(ge=low, le=high)


Number = Annotated[float, Field(ge=-1e12, le=1e12), BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
Vector = Annotated[tuple[Number, Number, Number], BeforeValidator(_three)]
DeltaV = Annotated[Vector, AfterValidator(_flyable)]
BurnId = Annotated[str, AfterValidator(_burn_id)]
Latitude = Annotated[float, within(-90, 90), BeforeValidator(_angle("NORTH", "SOUTH"))]
Longitude = Annotated[float, within(-360, 360), BeforeValidator(_angle("EAST", "WEST"))]
Text = Annotated[str, AfterValidator(_storable)]
Name = Annotated[str, Field(max_length=500), AfterValidator(_storable), AfterValidator(_not_blank)]
Clock = Annotated[str, PlainValidator(_clock)]
Direction = Annotated[Any, PlainValidator(_direction)]
Date = Annotated[Epoch, PlainValidator(_epoch), PlainSerializer(lambda epoch: epoch.text)]
