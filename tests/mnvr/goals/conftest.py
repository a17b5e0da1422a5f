import pytest

from mnvr.project.model import from_values


@pytest.fixture(scope="session")
def mapper():
    """A low polar orbiter at Mars, in a small field, with nothing asked of it yet."""
    mean = {"a_km": 3700, "e": 0.012, "i_deg": 92.7, "node_lmst": "15:00", "periapsis_deg": 270}
    return from_values({"orbit": {"epoch": "2027-03-01", "mean": mean}, "forces": {"degree": 6}})


@pytest.fixture(scope="session")
def lowering(mapper):
    goal = {
        "name": "Periapsis",
        "quantity": "altitude_km",
        "epoch": "2027-03-25",
        "at": "periapsis",
    }
    return mapper.edited(
        {
            "goals": [goal | {"value": 240, "tolerance": 0.5}],
            "maneuvers": [{"name": "Lower", "after": "2027-03-10", "at": "apoapsis"}],
        }
    )
