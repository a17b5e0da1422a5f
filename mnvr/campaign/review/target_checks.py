"""Each target: on time, at the right local time, with good odds, and in view."""

import math
from collections.abc import Iterator

import numpy as np

from dynamics import geometry
from dynamics.errors import InputError
from dynamics.time.dates import format_clock
from dynamics.time.epoch import DAY_S
from mnvr.campaign.review.findings import FAIL, PASS, UNCHECKED, WARN, Check, minute_of, unreadable
from mnvr.campaign.review.subject import Subject
from mnvr.design.phasing.targeting import remedy
from mnvr.design.plan import Arrival
from mnvr.design.targets import site_of
from mnvr.flight.geometry.descent import DescentView, descent_times_s, descent_view
from mnvr.flight.geometry.site_plane import plane_offset
from mnvr.flight.geometry.site_view import LandingSite
from mnvr.formats.orbit_file import FilePath
from mnvr.project.schema import Target
from mnvr.scenario.reading.case import targets_ahead
from mnvr.scenario.starting_orbit import other_orbit

# The orbiter must be above the mask at some time this close to the epoch.
_VIEW_S = 600.0
_NEXT_VIEW_S = 2 * DAY_S
# A descent is looked for this far to either side of its target.
_DESCENT_S = 3 * 3600.0
# A lander's file that ends further than this from the site is of another landing.
_SAME_SITE_KM = 300.0
# What a file may lack of a descent, at its start, in its middle and at its end.
_ENTRY_SLACK_KM, _LONGEST_GAP_S, _NEAR_GROUND_KM = 30.0, 10.0, 10.0


def target_checks(subject: Subject, descents: dict[str, DescentView]) -> Iterator[Check]:
    """Each descent that is read goes in ``descents``."""
    pairs = zip(targets_ahead(subject.project), subject.plan.targets, strict=False)
    for index, (target, arrival) in enumerate(pairs):
        yield _on_time(subject, arrival)
        yield _local_time(target, arrival)
        yield _odds(subject, index)
        yield from _site_view(subject, target, arrival)
        if target.lander_file:
            try:
                descents[target.name] = view = _descent(subject, target)
            except InputError as error:
                yield unreadable("site_view", f"{target.name}, descent", error)
            else:
                yield _lander_view(subject, target, view)


def _on_time(subject: Subject, arrival: Arrival) -> Check:
    error_s = arrival.phasing_error_s
    side = "early" if error_s > 0 else "late"
    message = (
        f'The orbiter is {abs(error_s):,.1f} s {side} for "{arrival.name}", against a tolerance of '
        f"{arrival.tolerance_s:g} s."
    )
    if arrival.on_time:
        return Check("on_time", arrival.name, PASS, message)
    return Check("on_time", arrival.name, FAIL, f"{message} {remedy(subject.case)}")


def _local_time(target: Target, arrival: Arrival) -> Check:
    found = f'At "{target.name}" the node is at {format_clock(arrival.node_lmst_h)} LMST'
    if (error_s := arrival.node_lmst_error_s) is None:
        return Check("local_time", target.name, UNCHECKED, f"{found}. Give node_lmst to check it.")
    side, limit_s = (
        ("late", target.node_lmst_late_s) if error_s > 0 else ("early", target.node_lmst_early_s)
    )
    message = f"{found}, {abs(error_s):,.0f} s {side}, where {limit_s:g} s is allowed."
    if arrival.node_lmst_met:
        return Check("local_time", target.name, PASS, message)
    return Check(
        "local_time", target.name, FAIL, f"{message} An open burn at a node would steer it."
    )


def _odds(subject: Subject, index: int) -> Check:
    assert subject.prospects
    project, target = subject.project, subject.plan.targets[index]
    odds = subject.prospects.odds[index]
    shown = "over 99.9%" if odds > 0.9995 else f"{odds:.1%}"
    if odds < project.review.min_odds and shown == f"{project.review.min_odds:.1%}":
        shown = f"{odds:.2%}"
    message = (
        f'The odds for "{target.name}" are {shown}, where '
        f"{100 * project.review.min_odds:g}% is asked."
    )
    if odds >= project.review.min_odds:
        return Check("odds", target.name, PASS, message)
    if not target.on_time:
        mend = "Meet the target first."
    elif subject.rules.today_s > project.uncertainty.cutoff_days * DAY_S:
        mend = (
            f"The orbit solution is {subject.rules.today_s / DAY_S:.0f} days old; take a new one."
        )
    elif project.uncertainty.cleanups is not None:
        mend = "List a cleanup nearer to it, or leave uncertainty.cleanups to mnvr."
    elif subject.design.reservation.is_exposed:
        mend = "Allow a burn one to two weeks before it, for a cleanup."
    else:
        mend = "Allow a later or a smaller cleanup, or shorten cutoff_days."
    return Check("odds", target.name, FAIL, f"{message} {mend}")


def _site_view(subject: Subject, target: Target, arrival: Arrival) -> Iterator[Check]:
    name, site = target.name, site_of(target)
    if site is None:
        given = target.site_latitude_deg, target.site_longitude_deg
        if given != (None, None):
            lacking = "site_latitude_deg" if given[0] is None else "site_longitude_deg"
            yield unreadable("site_view", name, f"its site has no {lacking}.")
        elif not target.lander_file:
            message = (
                f'"{name}" has no site. Give site_latitude_deg and site_longitude_deg to check it.'
            )
            yield Check("site_view", name, UNCHECKED, message)
        return
    path, t_s = subject.path(), target.epoch - subject.epoch
    times_s = np.clip(t_s + np.arange(-_VIEW_S, _VIEW_S + 1), *path.span_s)
    elevation_deg = np.degrees(geometry.look_from(path, site.fixed_km(path.model.body), times_s)[0])
    then_deg, peak_deg = elevation_deg[len(times_s) // 2], elevation_deg.max()

    def above(angle_deg: float) -> str:
        return f"{abs(angle_deg):.1f}° {'above' if angle_deg >= 0 else 'below'}"

    message = (
        f'At "{name}" the orbiter is {above(then_deg)} the site\'s horizon, and at best '
        f"{above(peak_deg)} it within 10 minutes; the mask is {site.mask_deg:g}°."
    )
    if peak_deg < site.mask_deg:
        yield Check("site_view", name, FAIL, f"{message} {_way_into_view(subject, target, site)}")
    elif (
        target.latitude_deg is None
        and "direction" in target.model_fields_set
        and arrival.direction != target.direction
    ):
        mend = _serving_node(subject, target, site)
        message = f"The pass is {arrival.direction}, and {target.direction} is asked. {mend}"
        yield Check("site_view", name, FAIL, message)
    elif elevation_deg[len(times_s) // 2 :].max() < site.mask_deg and not target.lander_file:
        mend = "leave out latitude_deg to aim at the site, or give a lander_file"
        over = f"The pass is over before the epoch, so it relays no descent from then on; {mend}."
        yield Check("site_view", name, WARN, f"{message} {over}")
    else:
        yield Check("site_view", name, PASS, message)


def _serving_node(subject: Subject, target: Target, site: LandingSite) -> str:
    offset = plane_offset(subject.path(), site, target.epoch - subject.epoch)
    times = offset.serving_lmst_h
    if not times:
        return "No node time would serve, since the orbit does not reach the site's latitude."
    direction = target.direction if "direction" in target.model_fields_set else next(iter(times))
    return (
        f"A node at {format_clock(times[direction])[:5]} LMST, in place of "
        f"{format_clock(offset.node_lmst_h)[:5]}, would pass over it {direction}."
    )


def _way_into_view(subject: Subject, target: Target, site: LandingSite) -> str:
    t_s, body = target.epoch - subject.epoch, subject.path().model.body
    path, mask = subject.path(t_s + _NEXT_VIEW_S), math.radians(site.mask_deg)
    passes = geometry.passes_over(path, site.fixed_km(body), mask, t_s, t_s + _NEXT_VIEW_S)
    when = "The site is not in view in the next two days."
    for first in passes[:1]:
        when = f"The site is next in view at {minute_of(subject.epoch + first.rise_s)}."
    offset = plane_offset(path, site, t_s)
    # The furthest over the ground from which the orbiter, at its height then, clears the mask.
    ratio = body.equatorial_radius_km / float(np.linalg.norm(path.state(t_s)[:3]))
    if (
        target.latitude_deg is not None
        and math.radians(offset.angle_deg) < math.acos(ratio * math.cos(mask)) - mask
    ):
        return (
            f"{when} The orbit's plane would serve, so leave out latitude_deg to aim at the site."
        )
    far = (
        f"It is {offset.angle_deg:.1f}° ({offset.ground_km:,.0f} km) from the orbit's "
        f"plane at the epoch."
    )
    return f"{when} {far} {_serving_node(subject, target, site)}"


def _descent(subject: Subject, target: Target) -> DescentView:
    assert target.lander_file
    project, t_s = subject.project, target.epoch - subject.epoch
    source = other_orbit(project, target.lander_file, target.lander_id, "lander_id")
    sigma_s = float(subject.three_sigma_s(np.array([t_s]))[0])
    model, site = subject.path().model, site_of(target)
    lander, body = FilePath(model, source), model.body
    times = descent_times_s(lander, source.spans_s(model.epoch, t_s - _DESCENT_S, t_s + _DESCENT_S))
    if times is None:
        raise InputError(
            f"{source.name} has no descent within three hours of the target. It runs from "
            f"{source.start} to {source.stop}, and a descent begins "
            f"{body.entry_radius_km:,.1f} km from the centre of {body}."
        )
    view = descent_view(subject.path(), lander, *times, sigma_s, 1e6 * target.relay_frequency_mhz)
    if site and (view.has_landed or view.altitude_km[-1] < _NEAR_GROUND_KM):
        end_km = lander.fixed_positions(view.t_s[-1:])[0]
        if (apart_km := np.linalg.norm(end_km - site.fixed_km(body))) > _SAME_SITE_KM:
            raise InputError(f"{source.name} lands {apart_km:,.0f} km from the target's site.")
    return view


def _lander_view(subject: Subject, target: Target, view: DescentView) -> Check:
    name, (planned, *shifted) = f"{target.name}, descent", view.clearance_deg
    start, stop = (minute_of(subject.epoch + t_s) for t_s in view.t_s[[0, -1]])
    span = (
        f"from {'entry' if view.late_start_km <= _ENTRY_SLACK_KM else 'the start of its file'}, at "
        f"{start}, to {'landing' if view.has_landed else 'the end of its file'}"
    )
    if (is_hidden := planned < 0).any():
        first_s, last_s = view.t_s[is_hidden][[0, -1]] - view.t_s[0]
        mend = "earlier" if is_hidden[0] else "later"
        mend = (
            "Aim at the site, or move the node."
            if is_hidden[[0, -1]].all()
            else f"Have the orbiter pass {mend}."
        )
        message = (
            f'The orbiter is hidden from the lander of "{target.name}" from {first_s:.0f} to '
            f"{last_s:.0f} s after entry, by up to {-planned.min():.1f}°. It must be in "
            f"view {span}. {mend}"
        )
        return Check("site_view", name, FAIL, message)
    worst_deg = float(np.min(shifted))
    message = (
        f"The orbiter stays at least {planned.min():.1f}° above the limb for the lander of "
        f'"{target.name}", {span}, and '
        f"{worst_deg:.1f}° with its timing {view.three_sigma_s:.0f} s (3σ) off; the limit is 0°."
    )
    lacking = []
    if view.late_start_km > _ENTRY_SLACK_KM:
        lacking.append(f"The file begins {view.altitude_km[0]:.0f} km up, after entry")
    if (gap_s := np.diff(view.t_s).max(initial=0.0)) > _LONGEST_GAP_S:
        lacking.append(f"The file has a gap of {gap_s:.0f} s")
    if not (view.has_landed or (view.altitude_km[-1] < _NEAR_GROUND_KM and view.is_seen_after)):
        lacking.append(f"The file ends at {stop}, {view.altitude_km[-1]:.0f} km up")
    rest = "".join(f" {words}, so the rest is not checked." for words in lacking)
    if worst_deg < 0:
        return Check("site_view", name, WARN, f"{message} Centre the pass on the descent.{rest}")
    return Check("site_view", name, UNCHECKED if lacking else PASS, message + rest)
