"""Each burn on a page of text, and all of them in one table."""

import math
from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter

from dynamics.time.dates import format_clock
from mnvr.campaign.plan import Plan, design_of
from mnvr.files.text import one_line
from mnvr.flight.burn_detail import BurnDetail, burn_details
from mnvr.flight.orbit_summary import OrbitSummary
from mnvr.present.tables import Column, Table

ORBIT_ROWS: dict[str, Callable[[OrbitSummary], str]] = {
    "Mean period (s)": lambda o: f"{o.mean.period_s:.3f}",
    "Nodal period (s)": lambda o: f"{o.mean.nodal_period_s:.3f}",
    "Semi-major axis (km)": lambda o: f"{o.mean.a_km:.4f}",
    "Eccentricity": lambda o: f"{o.mean.e:.6f}",
    "Inclination (°)": lambda o: f"{math.degrees(o.mean.inclination):.4f}",
    "Argument of periapsis (°)": lambda o: f"{math.degrees(o.mean.periapsis):.2f}",
    "Lowest altitude (km)": lambda o: f"{o.altitudes_km[0]:.2f}",
    "Highest altitude (km)": lambda o: f"{o.altitudes_km[1]:.2f}",
    "Node LMST": lambda o: format_clock(o.node_lmst_h),
}


_AXES = {"RTN": "  in RTN", "velocity": "  out, along, normal", "inertial": "  in RTN at mid-burn"}


def burn_table(details: Sequence[BurnDetail]) -> Table:
    def parts(axes: str, vector: str) -> list[Column]:
        def part(index: int) -> Callable[[BurnDetail], float]:
            return lambda detail: attrgetter(vector)(detail)[index]

        return [Column(f"dv_{axis}_m_s", read=part(index)) for index, axis in enumerate(axes)]

    return Table.of(
        "burns",
        "Burns",
        details,
        Column("name"),
        Column("ignition_utc", read=lambda d: d.ignition.iso("UTC")),
        Column("ignition_tdb", read=lambda d: d.ignition.iso("TDB")),
        Column("duration_s", read="burn.duration_s"),
        Column("dv_m_s", read=lambda d: math.hypot(*d.burn.dv_rtn_m_s)),
        *parts("rtn", "burn.dv_rtn_m_s"),
        *parts("xyz", "dv_eme2000_m_s"),
        Column("fuel_kg", read=lambda d: d.mass_before_kg - d.mass_after_kg),
        Column("mass_after_kg"),
        Column("mean_period_before_s", read=lambda d: d.before and d.before.mean.period_s),
        Column("mean_period_after_s", read=lambda d: d.after and d.after.mean.period_s),
        Column("id"),
        Column("flown", read=lambda d: "yes" if d.is_flown else "no"),
        Column("attitude", read="burn.attitude"),
    )


def burn_sheet(detail: BurnDetail, plan: Plan, remarks: Sequence[str]) -> Iterator[str]:
    def line(label: str, *cells: str) -> str:
        return (f"  {label:<30}" + "".join(f"{cell:>16}" for cell in cells)).rstrip()

    burn, title = detail.burn, f"MANEUVER {one_line(detail.name)}"
    if detail.is_flown:
        title += " (ALREADY FLOWN)"
    yield from (title, "=" * min(len(title), 80), "")
    yield line("Burn id", detail.id)
    for label, epoch in (
        ("Ignition", detail.ignition),
        ("Burnout", detail.ignition + burn.duration_s),
    ):
        yield line(label, epoch.format("UTC"))
        yield line("", epoch.format("TDB"))
    yield ""
    yield line("Duration (s)", f"{burn.duration_s:.6f}")
    yield line("Delta-V (m/s)", f"{math.hypot(*burn.dv_rtn_m_s):.8f}")
    yield line("Attitude", burn.attitude)
    yield line(_AXES[burn.attitude], *(f"{part:+.8f}" for part in burn.dv_rtn_m_s))
    yield line("  in EME2000", *(f"{part:+.8f}" for part in detail.dv_eme2000_m_s))
    yield line("Thrust (N), Isp (s)", f"{burn.engine.thrust_n:.6g}", f"{burn.engine.isp_s:.6g}")
    yield line("Mass used (kg)", f"{detail.mass_before_kg - detail.mass_after_kg:.6f}")
    yield line(
        "Mass before, after (kg)", f"{detail.mass_before_kg:.6f}", f"{detail.mass_after_kg:.6f}"
    )
    yield ""
    yield line("Mean orbit", "before", "after")
    for label, read in ORBIT_ROWS.items():
        yield line(f"  {label}", *(read(o) if o else "none" for o in (detail.before, detail.after)))
    yield ""
    for target in (target for target in plan.targets if target.epoch > detail.ignition):
        when = target.epoch.format("UTC", 0)
        yield (
            f"  Target {one_line(target.name)}, {when}: phasing error "
            f"{target.phasing_error_s:+.3f} s"
        )
    for goal in (goal for goal in plan.goals if goal.epoch > detail.ignition):
        met = "met" if goal.met else "MISSED"
        yield f"  Goal {one_line(goal.name)}: {goal.quantity} {goal.achieved:.7g}, {met}"
    yield ""
    yield from (f"  {remark}" for remark in remarks)


def sheet_of(plan: Plan, name: str) -> str:
    """The page of the plan's burn of this name, or why it has none."""
    for detail in burn_details(design_of(plan).propagated()):
        if detail.name == name:
            return "\n".join(burn_sheet(detail, plan, ()))
    return (
        f'"{name}" has no sheet, since it is no burn of the plan as it is now: it is reserved, '
        "cancelled or missed, or was flown before the orbit's epoch."
    )
