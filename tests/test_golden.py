"""The designs and the rehearsed campaigns of mnvr 2.0.0 still come out as they did."""

import json

import pytest

from tests.golden import CASES
from tests.support import ROOT

GOLDEN = json.loads((ROOT / "tests" / "data" / "golden.json").read_text("utf-8"))


@pytest.mark.parametrize("name", CASES)
def test_the_burns_odds_and_checks_are_as_recorded(name):
    for found, recorded in zip(CASES[name](), GOLDEN[name], strict=True):
        for burn, was in zip(found["burns"], recorded["burns"], strict=True):
            assert burn[:2] == was[:2]
            assert burn[2] == pytest.approx(was[2], abs=0.5)
            assert burn[3:] == pytest.approx(was[3:], abs=2e-5)
        assert found["odds"] == pytest.approx(recorded["odds"], abs=1e-3)
        assert found["checks"] == recorded["checks"]
