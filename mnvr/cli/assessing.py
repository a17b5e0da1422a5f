"""Commands that assess a plan."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

import mnvr
from dynamics.errors import InputError
from mnvr.cli.options import Force, Json, ProjectFile, Scale, Scheduler, Today, Workers
from mnvr.cli.output import date_in, show, showing_progress, write_table


def review(
    project: ProjectFile,
    today: Today = None,
    descent: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Write the view of the orbiter from each descending lander to this CSV file.",
        ),
    ] = None,
    force: Force = False,
    as_json: Json = False,
    scale: Scale = None,
) -> None:
    """Check the plan as a flight team would. The status is 0 for go and no-go alike."""
    from mnvr.campaign.as_of import as_of
    from mnvr.campaign.plan import given_plan, plan_for
    from mnvr.campaign.status import review_as_it_stands
    from mnvr.present.review import descents_table, review_summary

    with showing_progress():
        loaded, findings = as_of(mnvr.load(project), date_in("--today", today))
        plan = plan_for(loaded) if loaded.targets or loaded.goals else given_plan(loaded)
        found, notes = review_as_it_stands(plan), [finding.message for finding in findings]
        if not (
            plan.targets or plan.goals or any(check.check == "burn_size" for check in found.checks)
        ):
            notes.append("There is no target ahead and no burn, so only the orbit is checked.")
        summary = review_summary(found).noting(*notes, *plan.notes)
        if descent:
            summary = summary.noting(write_table(descents_table(found), descent, force, scale))
    show(summary, as_json, scale, loaded)


def uncertainty(
    project: ProjectFile,
    days: Annotated[
        list[float] | None,
        Option(
            help=(
                "Give the timing uncertainty this many days after a data cutoff, in place of the "
                "plan's budget. It may be repeated."
            )
        ),
    ] = None,
    dv: Annotated[
        float | None,
        Option(
            metavar="M_S",
            help=(
                "Assume a final burn of this many m/s, or by default of 0.1. With --days, there "
                "is a burn only if you give this, and it comes cutoff_days after the cutoff."
            ),
        ),
    ] = None,
    cutoff: Annotated[
        str | None,
        Option(
            metavar="DATE",
            help="With --days, count from this data cutoff. By default, it is the orbit's epoch.",
        ),
    ] = None,
    as_json: Json = False,
    scale: Scale = None,
) -> None:
    """Give the plan's timing budget and odds, or the error's growth from a data cutoff."""
    from mnvr.campaign.plan import plan_for
    from mnvr.present.odds import budget_summary, growth_summary
    from mnvr.present.review import with_verdict
    from mnvr.scenario.reading.case import case_of
    from mnvr.uncertainty.budget import USUAL_FINAL_DV_M_S
    from mnvr.uncertainty.growth import growth

    with showing_progress():
        loaded = mnvr.load(project)
        if days:
            date = mnvr.Epoch.parse(cutoff) if cutoff else None
            summary = growth_summary(growth(case_of(loaded), days, dv, date))
        else:
            plan, dv = plan_for(loaded), USUAL_FINAL_DV_M_S if dv is None else dv
            summary = budget_summary(mnvr.timing_budget(plan, final_dv_m_s=dv))
            summary = with_verdict(summary, mnvr.review(plan))
    show(summary, as_json, scale, loaded)


class Over(StrEnum):
    SHIFT, DATE, MAP, CONVENTIONAL = "shift", "date", "map", "conventional"


def sweep(
    project: ProjectFile,
    over: Annotated[
        Over,
        Option(
            help=(
                "Vary the last target's epoch (shift), one burn's date (date), the dates of two "
                "burns (map), or the date of a burn between two targets (conventional)."
            )
        ),
    ] = Over.SHIFT,
    burn: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help=(
                "With --over date, move the open maneuver of this name. By default, it is the "
                "first."
            ),
        ),
    ] = None,
    points: Annotated[
        int | None,
        Option(
            help=(
                "Take this many points along each axis. By default there are 25, but a map has "
                "100, or 5 with --refine."
            )
        ),
    ] = None,
    refine: Annotated[bool, Option("--refine", help="Propagate and refine every point.")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    scale: Scale = None,
) -> None:
    """Show how the ΔV changes with the last target's epoch or with the burns' dates."""
    from mnvr.campaign.studies.trades import Trades
    from mnvr.present.trades import conventional_summary, sweep_summary
    from mnvr.runtime.parallel import executor_for

    with showing_progress():
        trades = Trades(loaded := mnvr.load(project))
        if points is None:
            points = {Over.MAP: 5 if refine else 100}.get(over, 25)
        if over == Over.CONVENTIONAL:
            if refine:
                raise InputError("the conventional plan is an estimate alone; leave out --refine.")
            summary = conventional_summary(trades.conventional(points))
        else:
            if over == Over.DATE:
                result = trades.by_date(burn or trades.names[0], points)
            else:
                result = (
                    trades.by_shift(points) if over == Over.SHIFT else trades.by_both_dates(points)
                )
            if refine:
                with executor_for(scheduler, workers) as executor:
                    result = trades.refined(result, executor)
            summary = sweep_summary(result)
    show(summary, as_json, scale, loaded)


def montecarlo(
    project: ProjectFile,
    samples: Annotated[
        int | None,
        Option(
            help="Simulate this many campaigns. By default there are 10,000, or 100 with --full."
        ),
    ] = None,
    seed: Annotated[
        int, Option(help="Seed the random errors with this. The same seed gives the same result.")
    ] = 0,
    full: Annotated[
        bool, Option("--full", help="Propagate each campaign in the full force model.")
    ] = False,
    open_loop: Annotated[
        bool,
        Option("--open-loop", help="Keep every burn as planned, with no redesign and no cleanup."),
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    scale: Scale = None,
) -> None:
    """Simulate the campaign many times, with errors, for the odds and the 99% ΔV."""
    from mnvr.campaign.plan import plan_for
    from mnvr.present.odds import monte_carlo_summary
    from mnvr.present.review import with_verdict
    from mnvr.runtime.parallel import executor_for

    count = (100 if full else 10_000) if samples is None else samples
    with showing_progress(), executor_for(scheduler, workers) as executor:
        plan = plan_for(loaded := mnvr.load(project))
        result = mnvr.monte_carlo(
            plan, samples=count, seed=seed, full=full, closed_loop=not open_loop, executor=executor
        )
        summary = with_verdict(monte_carlo_summary(result), mnvr.review(plan))
    show(summary, as_json, scale, loaded)


def passes(
    project: ProjectFile,
    days: Annotated[
        float,
        Option(
            help=(
                "List this many days after each target, or after the orbit's epoch if there is no "
                "target."
            )
        ),
    ] = 2.0,
    latitude: Annotated[
        str | None,
        Option(
            help=(
                "Use a site at this latitude, such as 4.5 or '26.5 S', in place of the targets' "
                "own."
            )
        ),
    ] = None,
    longitude: Annotated[
        str | None, Option(help="Give that site this east longitude, in degrees.")
    ] = None,
    mask: Annotated[
        float,
        Option(min=0, max=89, help="Count passes over that site above this elevation, in degrees."),
    ] = 10.0,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="Write the passes to this CSV file."),
    ] = None,
    force: Force = False,
    as_json: Json = False,
    scale: Scale = None,
) -> None:
    """List the passes over the landing sites, the beta angles and the eclipses."""
    from mnvr.campaign.plan import plan_for
    from mnvr.campaign.studies.relay_views import landed_geometry, orbit_geometry, plan_geometry
    from mnvr.flight.geometry.site_view import LandingSite
    from mnvr.present.passes import geometry_summary
    from mnvr.scenario.reading.case import targets_ahead

    site = (
        LandingSite.read(latitude or "", longitude or "", mask) if latitude or longitude else None
    )
    with showing_progress():
        loaded = mnvr.load(project)
        views = landed_geometry(loaded, days, site)
        views += plan_geometry(plan_for(loaded), days, site) if targets_ahead(loaded) else []
        views = views or [orbit_geometry(loaded, days, site)]
    summary = geometry_summary(views)
    if output:
        summary = summary.noting(write_table(summary["passes"], output, force, scale))
    show(summary, as_json, scale, loaded)


COMMANDS = (review, uncertainty, sweep, montecarlo, passes)
