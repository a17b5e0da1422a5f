"""The last resort of a replan: where the policy would miss a target, every burn left is used."""

import numpy as np
import scipy

from dynamics.arrays import Array
from mnvr.design.cleanups.policy import Policy

# The sizes keep this far inside the rules, for later errors; or if they cannot, for the refinement.
_MARGINS = 0.15, 0.02


def rescued_m_s(policy: Policy, burns: list[int], wanted_s: Array) -> Array | None:
    """The least ΔV that gives each target that delay; None if the rules allow none."""
    found = (_cheapest_m_s(policy, burns, wanted_s, margin) for margin in _MARGINS)
    return next((sizes_m_s for sizes_m_s in found if sizes_m_s is not None), None)


def _cheapest_m_s(policy: Policy, burns: list[int], wanted_s: Array, margin: float) -> Array | None:
    """Each is a prograde and a retrograde part, of which at most one is other than zero."""
    table, delay_s, count = policy.rules.table, policy.delay_s[:, burns], len(burns)
    low_m_s, high_m_s = (1 + margin) * policy.rules.least_m_s, (1 - margin) * table.max_dv_m_s
    signs = [1.0] if table.prograde_only else [1.0, -1.0]
    one, parts = np.eye(count * len(signs)), count * len(signs)
    rows = [
        (
            np.hstack([*(sign * delay_s for sign in signs), np.zeros((len(delay_s), parts))]),
            wanted_s,
            wanted_s,
        ),
        (np.hstack([one, -high_m_s * one]), -np.inf, 0.0),
        (np.hstack([one, -low_m_s * one]), 0.0, np.inf),
        (np.hstack([np.zeros((count, parts)), *[np.eye(count)] * len(signs)]), 0.0, 1.0),
    ]
    found = scipy.optimize.milp(
        np.repeat([1.0, low_m_s], parts),
        constraints=[scipy.optimize.LinearConstraint(*row) for row in rows],
        integrality=np.repeat([0, 1], parts),
        bounds=scipy.optimize.Bounds(0.0, np.repeat([np.inf, 1.0], parts)),
    )
    if not found.success:
        return None
    return np.asarray(signs @ (found.x[:parts] * np.round(found.x[parts:])).reshape(-1, count))
