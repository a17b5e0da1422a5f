"""The cleanup policy and a backup's size, against figures that can be worked out by hand."""

import numpy as np
import pytest

import mnvr
from mnvr.campaign.plan import design_of
from mnvr.design.cleanups.backups import without
from mnvr.design.cleanups.policy import Policy, is_far_dearer
from mnvr.design.rules import Rules
from mnvr.flight.maneuver import Maneuver
from mnvr.project.schema import Sequence
from tests.support import DAY, EPOCH, light


def policy(roles, event_days, tolerance_s=30.0, **table):
    """With a burn of each role on its day. A m/s delays an event by 75 s for each day to go."""
    burn_s, event_s = DAY * np.array([*roles]), DAY * np.array(event_days)
    return Policy(
        Rules(Sequence(**table), EPOCH, 0.0, 6732.0, tuple(event_s), max(event_s), None),
        tuple(Maneuver("", DAY * day, role=role).sized(0.0) for day, role in roles.items()),
        burn_s,
        event_s,
        np.full(len(event_s), tolerance_s),
        75 * np.maximum(event_s[:, None] - burn_s, 0.0) / DAY,
    )


def test_other_dates_must_save_half_and_a_tenth_of_a_metre_a_second_besides():
    assert is_far_dearer(2.2, 1.0)
    assert not is_far_dearer(1.9, 1.0)
    assert not is_far_dearer(0.09, 0.02)


def test_a_last_cleanup_is_rounded_up_only_where_that_comes_nearer_than_a_skip():
    tight = policy({10: "cleanup"}, [20], tolerance_s=2.0, min_dv_m_s=0.05)
    wanted_m_s = np.array([0.02, 0.03, -0.02, -0.03])
    assert tight.commanded_m_s(0, wanted_m_s) == pytest.approx([0, 0.05, 0, -0.05])


def test_a_second_target_is_left_to_the_planned_burn_and_not_to_a_cleanup():
    pair = policy({0: "maneuver", 50: "maneuver", 80: "cleanup"}, [90, 110])
    early_s = pair.delay_s @ [0.1, -0.2, 0.0]
    assert pair.burns_serving(0) == ([0, 1], [0, 1])
    assert pair.corrections_m_s(0, early_s) == pytest.approx([0.1, -0.2])


def test_a_plane_changes_backup_grows_as_the_time_for_the_node_to_drift_shrinks():
    changes = {
        "targets.1": None,
        "targets.0.node_lmst": "14:25",
        "maneuvers.0.at": "ascending node",
    }
    project = light("insight", 2).edited(changes | {"maneuvers.1": None})
    plan = mnvr.solve(project, refine=False)
    (burn,), backup = plan.burns, without(design_of(plan), plan.burns[0].id).burns[0]
    assert abs(burn.dv_rtn_m_s[2]) > 1
    longer = (project.targets[0].epoch - burn.ignition) / (
        project.targets[0].epoch - backup.ignition
    )
    assert backup.dv_rtn_m_s[2] == pytest.approx(longer * burn.dv_rtn_m_s[2], rel=0.03)
