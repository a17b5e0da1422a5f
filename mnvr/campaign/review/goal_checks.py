"""Each goal, as the plan's own trajectory meets it."""

from collections.abc import Iterator

from mnvr.campaign.review.findings import FAIL, PASS, UNCHECKED, Check, minute_of
from mnvr.campaign.review.subject import Subject
from mnvr.design.phasing.targeting import remedy


def goal_checks(subject: Subject) -> Iterator[Check]:
    for goal, result in zip(subject.case.goals, subject.plan.goals, strict=False):
        worst = "at its worst, " * (goal.stop_s is not None)
        message = (
            f'"{goal.name}" is {"met" if result.met else "missed"}: {goal.quantity.name} is '
            f"{goal.said(result.achieved)}, where {goal.asked} is asked. That is {worst}on "
            f"{minute_of(result.epoch)}."
        )
        if result.met:
            yield Check("goal", goal.name, PASS, message)
        else:
            yield Check("goal", goal.name, FAIL, f"{message} {remedy(subject.case)}")
        message = (
            f'"{goal.name}" is judged with no error in the orbit or the burns, so it has no odds.'
        )
        yield Check("odds", goal.name, UNCHECKED, message)
