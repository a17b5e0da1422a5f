"""Each burn: against the rules, as Earth and the Sun see it, and if it were missed."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from dynamics import geometry
from dynamics.arrays import Array, angle_between
from dynamics.errors import NoSolutionError
from dynamics.time.epoch import DAY_S
from mnvr.campaign.review.findings import FAIL, PASS, UNCHECKED, WARN, Backup, Check, minute_of
from mnvr.campaign.review.subject import Subject
from mnvr.design import rules as rule
from mnvr.design.cleanups.backups import without
from mnvr.design.goals.designing import has_goals
from mnvr.design.plan import Burn
from mnvr.flight.identity import backup_id
from mnvr.flight.maneuver import Maneuver
from mnvr.uncertainty.budget import prospects_of

_CONJUNCTION_DEG = 3.0
# A cutoff is a day, not an instant.
_AGE_SLACK_S = DAY_S


def burn_checks(subject: Subject) -> Iterator[Check]:
    for maneuver, burn in subject.burns:
        yield from _dates(subject, maneuver, burn)
        yield _size(subject, maneuver, burn)
        yield from _sky(subject, burn)
    reserved = (_conjunction(subject, burn) for burn in subject.design.reserved)
    yield from (check for check in reserved if check.result == WARN)
    for _, burn in subject.burns[:1]:
        yield _orbit_age(subject, burn)
    if has_goals(subject.case) and subject.burns:
        message = "What a missed burn would cost the goals is known only by replanning without it."
        yield Check("backup", "", UNCHECKED, message)
    yield from (Check("record", "", WARN, message) for message in subject.case.warnings)


def _others(subject: Subject, own: Maneuver) -> list[Maneuver]:
    planned = [m for m, burn in subject.design.pairs if burn.dv_m_s and m.id != own.id]
    return [*subject.case.earlier, *planned, *subject.design.reservation.cleanups]


def _dates(subject: Subject, maneuver: Maneuver, burn: Burn) -> Iterator[Check]:
    rules, table, name = subject.rules, subject.project.sequence, f'"{burn.name}"'
    start_s, when = burn.ignition - subject.epoch, minute_of(burn.ignition)
    others = _others(subject, maneuver)
    others_s = rules.dates_taken_s(others)
    (date_s,) = rules.dates_taken_s([maneuver])
    broken = rules.broken_over(start_s, start_s + burn.duration_s)

    def verdict(check: str, is_broken: object, message: str, result: str = FAIL) -> Check:
        if not is_broken:
            return Check(check, burn.name, PASS, message)
        allowed_s = rules.allowed_dates_s(
            rules.today_s, rules.last_event_s, date_s, maneuver.at, others_s
        )
        mend = "No lawful date is left, so ease a rule."
        if len(allowed_s):
            nearest_s = allowed_s[np.argmin(np.abs(allowed_s - date_s))]
            mend = f"The nearest lawful date is {minute_of(subject.epoch + nearest_s)}."
        return Check(check, burn.name, result, f"{message} {mend}")

    def unchecked(check: str, key: str) -> Check:
        return Check(check, burn.name, UNCHECKED, f"Give sequence.{key} to check {name}.")

    if table.blackouts:
        near = min(
            table.blackouts, key=lambda b: max(b.start - burn.ignition, burn.ignition - b.end)
        )
        where = "in the blackout" if broken[rule.BLACKOUT] else "outside the nearest blackout,"
        span = f"from {minute_of(near.start)} to {minute_of(near.end)}"
        yield verdict("blackout", broken[rule.BLACKOUT], f"{name}, at {when}, is {where} {span}.")
        if (
            near.stops_on_a_bare_date
            and 0 < burn.ignition - near.stop < DAY_S
            and near.end == near.stop
        ):
            message = (
                f"{name} falls on {near.stop.text}. A blackout stops on that date, with no time, "
                "and so at its first midnight. If the day is blacked out too, stop on the next."
            )
            yield Check("blackout", burn.name, WARN, message)
    else:
        yield unchecked("blackout", "blackouts")
    gap_s = min(
        (max(t_s - start_s - burn.duration_s, start_s - t_s, 0.0) for t_s in rules.events_s),
        default=math.inf,
    )
    if gap_s < rule.RELAY_S:
        message = (
            f"{name} is {gap_s / 60:.0f} min from a target, and the orbiter needs "
            f"{rule.RELAY_S / 60:g} min on either side for the relay."
        )
        yield verdict("quiet", True, message)
    elif table.quiet_days:
        since_s = [
            start_s - event_s for event_s in rules.events_s if event_s <= start_s + burn.duration_s
        ]
        found = (
            f"is {max(min(since_s), 0.0) / DAY_S:.1f} days after a target"
            if since_s
            else "follows no target"
        )
        message = f"{name} {found}, and the quiet period is {table.quiet_days:g} days."
        yield verdict("quiet", broken[rule.QUIET], message)
    else:
        yield unchecked("quiet", "quiet_days")
    if table.min_spacing_days:
        gaps = [
            (abs(t_s - date_s), other.name) for t_s, other in zip(others_s, others, strict=True)
        ]
        if table.pairs and maneuver.role == "osm" and gaps and min(gaps)[0] < 1.0:
            gaps.remove(min(gaps))  # The other burn of its pair.
        found = (
            f'is {min(gaps)[0] / DAY_S:.2f} days from "{min(gaps)[1]}"'
            if gaps
            else "is the only burn"
        )
        message = f"{name} {found}, and the least spacing is {table.min_spacing_days:g} days."
        # Maintenance has its own dates, from which its flown burns waited for their places.
        slack_s = rules.period_s * (maneuver.role == "maintenance")
        yield verdict("spacing", gaps and min(gaps)[0] < rules.spacing_s - slack_s, message)
    else:
        yield unchecked("spacing", "min_spacing_days")
    # The last call is on the date from which a burn waits for its place.
    broken[rule.LAST_CALL] = rules.broken_over(date_s, date_s)[rule.LAST_CALL]
    if broken[rule.LAST_CALL] or broken[rule.TOO_EARLY]:
        why = (
            "is within two days of a target"
            if broken[rule.LAST_CALL]
            else f"is before sequence.earliest, {table.earliest}"
        )
        yield verdict("opportunity", True, f"{name}, at {when}, {why}.", WARN)
    elif rules.dates is None:
        yield unchecked("opportunity", "opportunities")
    else:
        is_listed = (
            maneuver.role in ("cleanup", "maintenance")
            or rules.is_offered(date_s)
            or rules.opportunity_of(burn.ignition) is not burn.ignition
        )
        message = f"{name}, at {when}, is on {'one' if is_listed else 'none'} of the listed dates."
        yield verdict("opportunity", not is_listed, message, WARN)


def _size(subject: Subject, maneuver: Maneuver, burn: Burn) -> Check:
    table, size_m_s = subject.case.limits, burn.dv_m_s
    check = partial(Check, "burn_size", burn.name)
    is_trim = not (maneuver.is_plane_change or maneuver.vary or subject.project.goals)
    most_m_s = table.max_dv_m_s if is_trim else table.largest_given_m_s
    least = f"{table.min_dv_m_s:g}"
    limits = f"{least} to {most_m_s:g}" if math.isfinite(most_m_s) else f"at least {least}"
    message = f'"{burn.name}" is {size_m_s:.4f} m/s, and a burn must be {limits} m/s.'
    if size_m_s < table.min_dv_m_s * (1 - 1e-6):
        return check(FAIL, f"{message} Leave it out, move it later, or lower sequence.min_dv_m_s.")
    if size_m_s > most_m_s * (1 + 1e-6):
        mend = "Move it earlier, share it with another burn, or raise sequence.max_dv_m_s."
        return check(FAIL, f"{message} {mend}")
    is_phasing = maneuver.role != "maintenance" and not maneuver.is_plane_change
    if table.prograde_only and is_phasing and (along_m_s := burn.dv_rtn_m_s[1]) < 0:
        message = (
            f'"{burn.name}" is {along_m_s:+.4f} m/s along the track, and prograde_only is set.'
        )
        mend = "For a relay target, choose another branch with design.orbit_counts."
        return check(FAIL, f"{message} {mend}")
    return check(PASS, message)


def _sky(subject: Subject, burn: Burn) -> Iterator[Check]:
    path, name, start_s = subject.path(), f'"{burn.name}"', burn.ignition - subject.epoch
    t_s = np.linspace(start_s, start_s + burn.duration_s, 2 + int(burn.duration_s / 10))
    for check, body, mend in (("earth_view", "Earth", "see it"), ("eclipse", "Sun", "light it")):
        clear_deg = -math.degrees(geometry.hidden_by(path, body, t_s).max())
        side = "above" if clear_deg >= 0 else "below"
        named = "Earth" if body == "Earth" else "the Sun"
        message = (
            f"During {name}, {named} is {abs(clear_deg):.1f}° {side} the limb; it should be above."
        )
        if clear_deg >= 0:
            yield Check(check, burn.name, PASS, message)
        else:
            later_s = np.arange(0.0, 2 * subject.rules.period_s, 30.0)
            later_s = later_s[start_s + later_s <= path.span_s[1]]
            hidden_s = later_s[geometry.hidden_by(path, body, start_s + later_s) >= 0]
            next_s = np.append(hidden_s, later_s[-1])[np.searchsorted(hidden_s, later_s)]
            clear_s = later_s[(next_s - later_s > burn.duration_s) & (later_s > 0)]
            wait = f"{math.ceil(clear_s[0] / 60)} min later" if len(clear_s) else "on another date"
            yield Check(
                check,
                burn.name,
                FAIL if body in subject.case.limits.in_view_of else WARN,
                f"{message} A place on the orbit {wait} would {mend}.",
            )
    yield _conjunction(subject, burn)


def _conjunction(subject: Subject, burn: Burn) -> Check:
    name, start_s = f'"{burn.name}"', burn.ignition - subject.epoch
    angle_deg = _sun_earth_probe_deg(subject, np.array([start_s]))[0]
    message = (
        f"At {name}, the orbiter is {angle_deg:.1f}° from the Sun as seen from Earth; the limit is "
        f"{_CONJUNCTION_DEG:g}°."
    )
    if angle_deg >= _CONJUNCTION_DEG:
        return Check("conjunction", burn.name, PASS, message)
    days = np.arange(-40.0, 41.0)
    clear = days[_sun_earth_probe_deg(subject, start_s + DAY_S * days) >= _CONJUNCTION_DEG]
    mend = (
        f"Move it {-clear[clear < 0].max():.0f} days earlier or "
        f"{clear[clear > 0].min():.0f} days later."
    )
    if not burn.dv_m_s:
        mend = (
            "The odds count on this cleanup. Enter the conjunction as a blackout, to see "
            "them without it."
        )
    return Check("conjunction", burn.name, WARN, f"{message} {mend}")


def _sun_earth_probe_deg(subject: Subject, t_s: Array) -> Array:
    model = subject.path().model
    earth_km = model.position_of("Earth", t_s)
    return np.degrees(angle_between(-earth_km, model.position_of("Sun", t_s) - earth_km))


def _orbit_age(subject: Subject, burn: Burn) -> Check:
    allowed_days, age_s = subject.project.uncertainty.cutoff_days, burn.ignition - subject.epoch
    message = (
        f'At "{burn.name}" the orbit solution will be {age_s / DAY_S:.1f} days old, and its cutoff '
        f"allows {allowed_days:g}."
    )
    if age_s <= allowed_days * DAY_S + _AGE_SLACK_S:
        return Check("orbit_age", burn.name, PASS, message)
    cutoff = minute_of(burn.ignition - allowed_days * DAY_S)
    return Check(
        "orbit_age", burn.name, WARN, f"{message} Replan on a solution of {cutoff} or later."
    )


def backups(subject: Subject, on_board_kg: float | None) -> Iterator[tuple[Backup, Check]]:
    """For each burn that comes before a target."""
    for _, burn in subject.burns if not has_goals(subject.case) else ():
        if subject.plan.targets and burn.ignition < subject.plan.targets[-1].epoch:
            yield _backup(subject, burn, on_board_kg)


def _backup(subject: Subject, burn: Burn, on_board_kg: float | None) -> tuple[Backup, Check]:
    verdict = partial(Check, "backup", burn.name)
    lead, mend = f'Were "{burn.name}" missed,', "Move it earlier, or allow a later date."
    try:
        plan = without(subject.design, burn.id)
    except NoSolutionError:
        plan = None
    if plan is None:
        nothing = Backup(burn.name, burn.id, None, None, None, None, False)
        return nothing, verdict(WARN, f"{lead} no lawful date would be left. {mend}")
    ahead = [b for b in plan.burns if not b.flown and b.id != burn.id]
    own = next((b for b in (*ahead, *plan.reserved) if b.id == backup_id(burn.id)), None)
    prospects = prospects_of(plan)
    keeping_m_s = sum(b.dv_m_s for m, b in subject.burns if m.role == "maintenance")
    odds, total_m_s = min(prospects.odds), keeping_m_s + sum(b.dv_m_s for b in ahead)
    backup = Backup(
        burn.name,
        burn.id,
        own.ignition if own else None,
        own.dv_m_s if own else 0.0,
        total_m_s,
        odds if plan.on_time else None,
        plan.on_time,
    )
    stand_in = (
        f"a backup at {minute_of(own.ignition)} would take {own.dv_m_s:.3f} m/s"
        if own
        else "later burns would make it up"
    )
    if missed := [target for target in plan.targets if not target.on_time]:
        miss = f'"{missed[0].name}" would be missed by {abs(missed[0].phasing_error_s):,.0f} s'
        message = f"{lead} {miss}, against a tolerance of {missed[0].tolerance_s:g} s. {mend}"
        return backup, verdict(WARN, message)
    shown = "over 99.9%" if odds > 0.9995 else f"{odds:.1%}"
    message = f"{lead} {stand_in}. The plan would cost {total_m_s:.3f} m/s, with odds of {shown}."
    coming = [pair for pair in plan.pairs if pair[1] in ahead and pair[1].dv_m_s]
    checks = [
        c
        for m, b in coming
        for c in (_size(subject, m, b), _conjunction(subject, b))
        if b not in subject.plan.burns and b.ignition > burn.ignition
    ]
    faults = [
        check.message.split(". ")[0].rstrip(".") + "." for check in checks if check.result != PASS
    ]
    orbiter = subject.case.orbiter
    fuel_kg = orbiter.engine.fuel_kg(orbiter.mass_kg, total_m_s + prospects.statistical_m_s)
    if on_board_kg is not None and fuel_kg > on_board_kg:
        faults.append(
            f"Its ΔV99 would need {fuel_kg:.2f} kg, of the {on_board_kg:.2f} kg on board."
        )
    if odds < (least := subject.project.review.min_odds):
        faults.append(f"Those are under the {100 * least:g}% that is asked.")
    if faults:
        return backup, verdict(WARN, " ".join([message, *reversed(faults), mend]))
    return backup, verdict(PASS, message)
