"""A burn's id, which outlasts its being renamed, moved or resized, and its role in a plan."""

import hashlib
from collections.abc import Container
from typing import Literal

# Whose a burn's date is: the designer's; or mnvr's, for one that the rules therefore bind.
Role = Literal["maneuver", "backup", "osm", "cleanup", "maintenance"]


def new_id(seed: str, taken: Container[str] = ()) -> str:
    """The same for the same seed, so that a burn has its id before anything is written."""
    made = "b" + hashlib.sha256(seed.encode()).hexdigest()[:5]
    return new_id(made, taken) if made in taken else made


def backup_id(burn_id: str) -> str:
    return f"{burn_id}+"


def burn_root(burn_id: str) -> str:
    """The id of the burn for which a backup stands in."""
    return burn_id.rstrip("+")
