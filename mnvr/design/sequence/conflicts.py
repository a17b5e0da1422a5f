"""Which constraints conflict when no sequence is feasible."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from dynamics import progress as reporting
from mnvr.design.inputs import Limits
from mnvr.design.rules import BLACKOUT, LAST_CALL, NOT_CHOSEN, QUIET, SPACING, Opportunity
from mnvr.design.sequence.program import Constraints, SequenceProgram
from mnvr.design.sequence.searching import good_choice, is_large

_LAST_BURN_RULE = (
    "the rule that the last burn leaves its 3σ timing uncertainty inside the tolerance "
    "(offer a later opportunity)"
)
_LIMIT_S = 10.0

Easing = Callable[[Constraints], Constraints]


def _easings(table: Limits, offered: Sequence[Opportunity]) -> dict[str, Easing]:
    """Each rule, as the user is told of it, and the way to do without it."""

    def setting(**values: Any) -> Easing:
        return lambda rules: replace(rules, **values)

    def reopening(barred_by: str, **values: Any) -> Easing:
        dates = [item.barred_by == barred_by for item in offered]
        return lambda rules: replace(rules, allowed=rules.allowed | dates, **values)

    return {
        f"the ground-track band (walk_band_km = {table.walk_band_km})": setting(band_km=None),
        "the prograde-only rule (prograde_only)": setting(prograde_only=False),
        f"the largest burn (max_dv_m_s = {table.max_dv_m_s:g})": setting(max_dv_m_s=100.0),
        f"the smallest burn (min_dv_m_s = {table.min_dv_m_s:g})": setting(min_dv_m_s=0.0),
        f"the number of burns (max_burns = {table.max_burns})": setting(max_burns=len(offered)),
        f"the spacing (min_spacing_days = {table.min_spacing_days:g})": reopening(
            SPACING, spacing_s=0
        ),
        "the list of chosen dates (chosen)": reopening(NOT_CHOSEN),
        "the blackouts": reopening(BLACKOUT),
        f"the quiet period (quiet_days = {table.quiet_days:g})": reopening(QUIET),
        "the last call, two days before a target": reopening(LAST_CALL),
        _LAST_BURN_RULE: setting(safe_last_burn=False),
        "the rule that early burns aim short": setting(aim_short=False),
    }


def conflicting_constraints(
    table: Limits,
    rules: Constraints,
    offered: Sequence[Opportunity],
    lead: str = "no sequence is feasible.",
) -> str:
    """Name each rule without which a sequence exists; failing that, those that do it together."""
    if rules.fewest_burns > rules.max_burns and is_large(rules):
        return (
            f"{lead} To blame is the number of burns (max_burns = "
            f"{table.max_burns}): each target needs one, so these need "
            f"{rules.fewest_burns}."
        )
    easings = _easings(table, offered)

    def feasible(names: Sequence[str]) -> bool:
        reporting.report(0.5, "Finding the conflicting constraints")
        eased = rules
        for name in names:
            eased = easings[name](eased)
        if is_large(eased):
            return good_choice(eased) is not None
        return SequenceProgram(eased).is_feasible(_LIMIT_S)

    if alone := [name for name in easings if feasible([name])]:
        return f"{lead} To blame is {'; or '.join(alone)}."
    together = list(easings)
    if not feasible(together):
        return "no sequence is feasible: each target needs an opportunity of its own before it."
    for name in reversed(list(easings)):
        if feasible(fewer := [other for other in together if other != name]):
            together = fewer
    return f"{lead} To blame together are {'; and '.join(together)}."
