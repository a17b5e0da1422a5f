"""All the checks of a plan, in one call."""

from dynamics import progress as reporting
from mnvr.campaign.plan import Plan
from mnvr.campaign.review.burn_checks import backups, burn_checks
from mnvr.campaign.review.findings import CloseApproach, Review
from mnvr.campaign.review.goal_checks import goal_checks
from mnvr.campaign.review.orbit_checks import (
    altitude_check,
    fit_checks,
    neighbour_checks,
    propellant_budget,
    propellant_check,
)
from mnvr.campaign.review.subject import Subject
from mnvr.campaign.review.target_checks import target_checks
from mnvr.files.text import stamp_of
from mnvr.flight.geometry.descent import DescentView
from mnvr.project.inputs import review_file_keys
from mnvr.project.model import resolve
from mnvr.runtime.memo import Memo

# The order of the checks, which decides the failure that a headline names.
CHECKS = (
    "orbit_fit",
    "on_time",
    "goal",
    "local_time",
    "site_view",
    "blackout",
    "quiet",
    "spacing",
    "burn_size",
    "odds",
    "propellant",
    "altitude",
    "opportunity",
    "earth_view",
    "eclipse",
    "conjunction",
    "backup",
    "close_approach",
    "orbit_age",
    "record",
)
_reviews: Memo[Review] = Memo(2)


def review(plan: Plan, *, progress: reporting.Callback | None = None) -> Review:
    """Check a plan as a flight team would. A bad site, lander or neighbour is left unchecked."""
    names = review_file_keys(plan.project).values()
    key = plan, *(stamp_of(resolve(plan.project, name)) for name in names)
    with reporting.watch(progress), reporting.stage("Reviewing"):
        return _reviews.get(key, lambda: _reviewed(Subject(plan)))


def _reviewed(subject: Subject) -> Review:
    descents: dict[str, DescentView] = {}
    approaches: list[CloseApproach] = []
    budget = propellant_budget(subject)
    stand_ins = list(backups(subject, budget[0].left_kg))
    checks = [
        *fit_checks(subject),
        *target_checks(subject, descents),
        *goal_checks(subject),
        *burn_checks(subject),
        *(check for _, check in stand_ins),
        propellant_check(subject, budget),
        altitude_check(subject),
        *neighbour_checks(subject, approaches),
    ]
    return Review(
        tuple(sorted(checks, key=lambda check: CHECKS.index(check.check))),
        tuple(sorted(approaches, key=lambda approach: approach.distance_km)),
        tuple(backup for backup, _ in stand_ins),
        tuple(budget),
        subject.epoch,
        descents,
    )
