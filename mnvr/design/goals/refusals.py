"""Why goals cannot be met: which they are, the bound that holds, and how near they can come."""

from collections.abc import Iterator

from dynamics.errors import ImpactError, MnvrError, NoSolutionError
from mnvr.design.case import Case
from mnvr.targeting.corrector import Corrected
from mnvr.targeting.goals import Reading
from mnvr.targeting.problem import TIME, TRANSVERSE, sizes_m_s


def refusal(case: Case, result: Corrected, on_opportunities: bool) -> MnvrError:
    missed = [reading for reading in result.flight.readings if not reading.is_met]
    names = list(dict.fromkeys(reading.goal.name for reading in missed))
    rivals = [name for name in result.binding if name not in names]
    total_m_s = sum(result.solved_m_s)
    together = " together" * (len(names) + len(rivals) > 1)
    which = _listed([*names, *rivals]) if names else "the goals"
    lead = f"no burns were found that meet {which}{together}."
    nearest = "; ".join(_nearest(case, reading) for reading in missed)
    nearest = f" With {total_m_s:,.3f} m/s, the nearest that can be had: {nearest}." * bool(missed)
    bounds = ["the conflict between these goals"] * bool(together)
    bounds += _bounds(case, result, missed, on_opportunities)
    held = f"The bound that holds is {'; and '.join(bounds)}."
    key = case.key_of(missed[0].goal) if missed else ("sequence",)
    return case.error_at(key, f"{lead}{nearest} {held}", NoSolutionError)


def _listed(names: list[str]) -> str:
    *others, last = (f'"{name}"' for name in names)
    return f"{', '.join(others)} and {last}" if others else last


def _nearest(case: Case, reading: Reading) -> str:
    goal = reading.goal
    when = f" on {(case.epoch + reading.worst_s).format('UTC', 0)}" * (goal.stop_s is not None)
    found = f"{goal.quantity.name} = {goal.said(reading.achieved)}{when}"
    return f'"{goal.name}" has {found}, where {goal.asked} is asked'


def _bounds(
    case: Case, result: Corrected, missed: list[Reading], on_opportunities: bool
) -> Iterator[str]:
    problem, controls, table = result.problem, result.flight.controls, case.limits
    flown = result.flight.propagated
    pairs = zip(flown.maneuvers, flown.trajectory.burns, strict=True)
    dates_s = [burn.start_s for m, burn in pairs if m.is_solved]
    dates_s = (
        [date - case.epoch for date in case.rules.dates or ()] if on_opportunities else dates_s
    )
    if early := [r for r in missed if r.worst_s <= min(dates_s, default=r.worst_s)]:
        what = "remaining opportunity" if on_opportunities else "open maneuver"
        yield f"the date: no {what} comes before {(case.epoch + early[0].worst_s).format('UTC', 0)}"
        return
    found, sizes = [], sizes_m_s(controls)
    if (sizes > 0.99 * table.largest_given_m_s).any():
        found.append(f"the largest burn (max_dv_m_s = {table.max_dv_m_s:g})")
    is_backwards_barred = table.prograde_only and not (
        sizes.any() and controls[:, TRANSVERSE].all()
    )
    is_smallest = min(sizes[sizes > 0], default=0.0) < 1.01 * table.min_dv_m_s
    if on_opportunities and is_smallest and (sizes.any() or not is_backwards_barred):
        yield f"the smallest burn (min_dv_m_s = {table.min_dv_m_s:g})"  # Seldom the only one.
    if on_opportunities and is_backwards_barred:
        found.append("the prograde-only rule (prograde_only)")
    if on_opportunities and sum(map(bool, result.solved_m_s)) >= case.burns_left:
        found.append(f"the number of burns (max_burns = {table.max_burns})")
    if isinstance(result.obstacle, ImpactError):
        found.append(f"the surface of {case.orbiter.model.body}, which a larger burn would meet")
    for j, (low_s, high_s) in enumerate(zip(*problem.time_bounds_s(result.flight), strict=True)):
        if (
            problem.free[j, TIME]
            and sizes[j]
            and not 0.99 * low_s < controls[j, TIME] < 0.99 * high_s
        ):
            found.append(f'how far "{problem.maneuvers[problem.open[j]].name}" may move in time')
    if found:
        yield from found
    elif on_opportunities:
        more = "Offer more of them" + ", or set pairs = true" * (not table.pairs)
        yield f"the dates of the opportunities that the rules allow. {more}"
    else:
        free = zip(problem.open, problem.controls, strict=True)
        varied = "; ".join(
            f'"{problem.maneuvers[n].name}" varies {", ".join(own.parts)}' for n, own in free
        )
        yield f"what the burns may change ({varied}). Free more with vary, move a burn, or add one"
