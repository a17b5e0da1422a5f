"""The burns, odds and checks of every design example and of two rehearsed campaigns.

data/golden.json holds them as mnvr 2.0.0 gave them. This prints them: python -m tests.golden
"""

import json
from functools import partial

import mnvr
from tests.rehearsal import Rehearsal, Truth
from tests.support import light


def figures_of(plan):
    burns = [
        [b.name, b.id, round(b.ignition.tdb_s, 3), *(round(dv, 7) for dv in b.dv_rtn_m_s)]
        for b in (*plan.burns, *plan.reserved)
    ]
    return {
        "burns": burns,
        "odds": [target.odds for target in mnvr.timing_budget(plan).targets],
        "checks": [f"{c.check} | {c.subject} | {c.result}" for c in mnvr.review(plan).checks],
    }


def planned(name):
    project = light(name, 4)
    if any(maneuver.is_open for maneuver in project.maneuvers):
        return mnvr.solve(project)
    return mnvr.choose_sequence(project).plan


def designed(name):
    return [figures_of(planned(name))]


def rehearsed(name):
    """With more drag than was thought, burns that run hot, and the first of them missed."""
    plan = planned(name)
    truth = Truth(plan.project, drag=1.2, slip=lambda burn: 0.01 * burn.dv_m_s)
    truth.misses.add((first := plan.burns[0]).id)

    def record_the_miss(rehearsal):
        is_unrecorded = all(entry.kind != "execution" for entry in rehearsal.project.log)
        if is_unrecorded and rehearsal.project.orbit.epoch > first.ignition:
            rehearsal.project = mnvr.record(rehearsal.project, first.id, missed=True)

    rehearsal = Rehearsal.of(plan, truth)
    rehearsal.run(every_days=30.0, news=record_the_miss)
    return [figures_of(replan.plan) for replan in rehearsal.replans]


CASES = {
    **{
        name: partial(designed, name) for name in ("insight", "msl-2012", "phoenix", "perseverance")
    },
    **{f"{name}, rehearsed": partial(rehearsed, name) for name in ("insight", "msl-2012")},
}

if __name__ == "__main__":
    rows = (
        f"{json.dumps(name)}: [\n" + ",\n".join(map(json.dumps, run())) + "\n]"
        for name, run in CASES.items()
    )
    print("{\n" + ",\n".join(rows) + "\n}")
