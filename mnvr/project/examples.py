"""The example projects."""

from datetime import UTC, datetime
from typing import Any

import resources
from dynamics.errors import InputError
from mnvr.project.loading import loads
from mnvr.project.model import Project, from_values

DEFAULT_EXAMPLE = "insight-edm-2016"
# The start of a name goes on meaning the example that it meant before these came.
_NEWER = {"lro-50-km"}


def example_names() -> list[str]:
    return sorted(path.stem for path in resources.path("examples").glob("*.mnvr"))


def example_named(start: str) -> str:
    names = example_names()
    found = [known for known in names if known.startswith(start.lower().removesuffix(".mnvr"))]
    if not found or not start:
        raise InputError(f'there is no example "{start}". The examples are {", ".join(names)}.')
    return min(found, key=lambda name: name in _NEWER)


def example_text(name: str) -> str:
    return resources.path("examples", f"{example_named(name)}.mnvr").read_text("utf-8")


def example(name: str = DEFAULT_EXAMPLE) -> Project:
    """One of the example projects, by its name or the start of it."""
    return loads(example_text(name))


def starting_orbit(body: str, epoch: str) -> dict[str, Any]:
    """An orbit like MRO's or LRO's, for a user to change into their own."""
    means: dict[str, dict[str, Any]] = {
        "Mars": {"a_km": 3657.5, "e": 0.0088, "i_deg": 92.65, "node_lmst": "15:00"},
        "Moon": {"a_km": 1848.0, "e": 0.038, "i_deg": 90.0},
    }
    return {"body": body, "epoch": epoch, "mean": means[body] | {"periapsis_deg": 270.0}}


def new_project() -> Project:
    today = f"{datetime.now(UTC):%Y-%m-%d}T00:00:00 UTC"
    return from_values({"name": "New project", "orbit": starting_orbit("Mars", today)})
