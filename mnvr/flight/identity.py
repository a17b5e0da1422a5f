"""A burn's id, which outlasts its being renamed, moved or resized, and its role in a plan."""

import hashlib
from collections.abc import Container
from typing import Literal

from dynamics.time.epoch import Epoch

# Whose a burn's date is: the designer's; or mnvr's, for one that the rules therefore bind.
Role = Literal["maneuver", "backup", "osm", "cleanup", "maintenance"]
# The name of the plane change that mnvr adds for a relay's local time.
PLANE_CHANGE = "OCM1"


def new_id(seed: str, taken: Container[str] = ()) -> str:
    """The same for the same seed, so that a burn has its id before anything is written."""
    made = "b" + hashlib.sha256(seed.encode()).hexdigest()[:5]
    return new_id(made, taken) if made in taken else made


def plane_change_id(after: Epoch) -> str:
    return new_id(f"{PLANE_CHANGE} {after.format('UTC', 0)}")


def backup_id(burn_id: str) -> str:
    return f"{burn_id}+"


def backup_number(burn_id: str) -> int:
    """1 for a missed burn's backup, 2 for that one's backup, and 0 for a burn that is none."""
    return len(burn_id) - len(burn_id.rstrip("+"))


def missed_id(burn_id: str) -> str:
    """The id of the burn for which a backup stands in."""
    return burn_id.removesuffix("+")
