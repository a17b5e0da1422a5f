"""Each panel's numbers equal the API's, and its plots hold drawn curves."""

import math

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest

import mnvr
from gui.plots.figure import Event, Figure
from gui.plots.view import PlotView
from gui.theme import LIGHT
from mnvr.campaign.studies.element_history import element_history
from mnvr.campaign.studies.maintenance import maintain
from mnvr.campaign.studies.relay_views import plan_geometry
from mnvr.flight.mean_period import period_change
from mnvr.scenario.scenario import scenario_of
from tests.gui.looking import assert_drawn, numbers
from tests.support import DAY, light, write_descent


@pytest.mark.parametrize("theme", ["Light", "Dark"])
def test_every_tab_draws(opened, theme, tmp_path):
    write_descent(light("insight"), lander := tmp_path / "lander.oem")
    changes = {"upkeep.days": 170, "targets.0.lander_file": str(lander)}
    user = opened(light("insight", 4).edited(changes))
    user.window.set_theme(theme)
    user.click("Keep")
    for panel in (p for p in user.window.panels[:9] if p.title != "Orbit view"):
        for view in (view for view in panel.views if not view.on_request):
            user.go_to(panel.title, view.title)
            assert_drawn(user)
    assert user.window.size().toTuple() == (1366, 768)


@pytest.mark.parametrize("example", ["south-pole-relay", "behind-mars"])
def test_every_tab_serves_a_project_with_goals(opened, example):
    user = opened(light(example, 4))
    for panel in (p for p in user.window.panels[:10] if p.title != "Orbit view"):
        for view in (view for view in panel.views if not view.on_request):
            user.go_to(panel.title, view.title)
            assert "fault of its own" not in user.panel.page_view.empty.text(), view.title
    user.go_to("APSM / RPSM", "Plan")
    assert numbers(user.table("goals")["Achieved"]) == pytest.approx(
        [mnvr.plan(user.project).goals[0].achieved], rel=1e-3
    )


def test_scenario(opened):
    user = opened()
    user.go_to("Scenario")
    assert (
        f"{scenario_of(user.project).mean.nodal_period_s:.1f}" in user.panel.page_view.answer.text()
    )


def test_relay_targets(opened):
    user = opened()
    user.go_to("Relay targets")
    plan = mnvr.solve(user.project)
    assert numbers(user.table("targets")["Phasing error (s)"]) == pytest.approx(
        [t.initial_phasing_error_s for t in plan.targets], abs=0.051
    )
    user.type_cell(1, 4, "30")
    user.go_to("Relay targets", "Relay pass")
    peaks = [math.degrees(one.peak_elevation) for one in plan_geometry(plan, 2.0)[1].passes]
    assert numbers(user.table("passes")["Peak elevation (°)"]) == pytest.approx(peaks, abs=0.051)


def test_mean_period(opened):
    user = opened(light("insight", 4).edited({"targets": None, "maneuvers": None}))
    user.go_to("Mean period")
    user.type("delay_s", "600")
    user.wait()
    change = period_change(scenario_of(user.project).mean, "average", 30, {"delay_s": 600})
    assert float(user.box("dv_m_s").text()) == pytest.approx(change.dv_m_s, rel=1e-5)
    user.type("mean_period_s", "6720")
    user.click("Add this burn")
    user.type("step_s", "86400")
    user.wait()
    assert numbers(user.table("")["Mean (s)"]) == pytest.approx(
        element_history(user.project, 30, DAY).mean.period_s, abs=6e-4
    )
    assert f"{mnvr.solve(user.project).burns[0].dv_m_s:+.4f}" in user.panel.sized.text()


def test_the_pair_its_branches_and_its_map(opened):
    user = opened(panel="APSM / RPSM")
    plan, burns = mnvr.solve(user.project), user.table("maneuvers")
    assert numbers(burns["ΔV along (m/s)"]) == pytest.approx(
        [b.dv_rtn_m_s[1] for b in plan.burns], abs=5.1e-5
    )
    assert numbers(burns["Estimate (m/s)"]) == pytest.approx(
        [b.dv_rtn_m_s[1] for b in plan.estimate.burns], abs=5.1e-5
    )

    user.go_to("APSM / RPSM", "Branches")
    user.click_cell("branches", 1)
    assert user.study.plan.total_dv_m_s == pytest.approx(plan.branches[1].total_dv_m_s, rel=0.03)

    plot = user.go_to("APSM / RPSM", "Date map").page_view.plots[0]
    x, y = plot.figure.x.on_axis(np.array([20.6, 80.6]) * DAY, "UTC")
    user.click_at(plot.viewport(), plot.mapFromScene(plot.plot.vb.mapViewToScene(QPointF(x, y))))
    assert [m.after.text for m in user.project.maneuvers] == [
        "2016-07-12T14:00:00 UTC",
        "2016-09-10T14:00:00 UTC",
    ]
    assert user.project.design.orbit_counts is None


def test_long_work_waits_for_its_button(opened):
    user = opened()
    for panel, tab, key, count in (
        ("APSM / RPSM", "Refined sweep", "points", "3"),
        ("Timing uncertainty", "Full Monte Carlo", "flown", "2"),
    ):
        assert "Press Run" in user.go_to(panel, tab).page_view.empty.text()
        user.type(key, count)
        user.click("Run")
        user.wait()
        assert_drawn(user)
    expected = mnvr.monte_carlo(mnvr.solve(user.project), samples=2, full=True)
    assert f"{expected.mean_dv_m_s:.3f}" in user.panel.page_view.answer.text()


def test_the_sequence_and_its_runners_up(opened):
    user = opened(light("phoenix", 4), "OSM sequence")
    stages = mnvr.choose_sequence(user.project).stages
    assert numbers(user.table("stages")["ΔV (m/s)"]) == pytest.approx(
        [s.transverse_m_s for s in stages], abs=5.1e-5
    )
    runner_up = mnvr.choose_sequence(user.project).runners_up[0]
    user.click_cell("runners_up", 0)
    assert [b.ignition.iso()[:10] for b in user.study.plan.burns] == [
        d.iso()[:10] for d in runner_up.opportunities
    ]
    user.press(Qt.Key.Key_Z)
    user.wait()
    assert [s.opportunity for s in user.study.solved.sequence.stages] == [
        s.opportunity for s in stages
    ]


def test_the_sequences_plot_has_every_target(opened):
    user = opened(panel="OSM sequence")
    assert user.panel.page_view.answer.text().startswith("An alternative to the plan")
    curves = {
        layer.name: layer for layer in user.panel.page.figures[0].layers if hasattr(layer, "y")
    }
    for target in user.panel.page.result.plan.targets:
        first_s, last_s = curves[target.name].y[[0, -1]]
        orbits = (first_s - target.initial_phasing_error_s) / 6716
        assert (orbits, last_s) == pytest.approx((round(orbits), 0), abs=0.01)


def test_timing_uncertainty(opened):
    user = opened()
    user.go_to("Timing uncertainty")
    user.type("uncertainty.drag_bias", "0.2")
    user.wait()
    plan = mnvr.solve(user.project)
    assert numbers(user.table("targets")["3σ (s)"]) == pytest.approx(
        [t.three_sigma_s for t in mnvr.timing_budget(plan).targets], abs=0.051
    )
    user.go_to("Timing uncertainty", "Monte Carlo")
    assert numbers(user.table("maneuvers")["ΔV99 (m/s)"]) == pytest.approx(
        [b.dv99_m_s for b in mnvr.monte_carlo(plan).burns], abs=5.1e-4
    )


def test_orbit_upkeep(opened):
    user = opened(light("phoenix", 4).edited({"upkeep.days": 200}))
    user.go_to("Orbit maintenance")
    expected = [burn.dv_rtn_m_s[1] for burn in maintain(user.project).plan.burns]
    assert numbers(user.table("maneuvers")["ΔV along (m/s)"]) == pytest.approx(expected, abs=5.1e-5)


def test_plans_are_kept_compared_and_copied(opened, qapp):
    user = opened()
    for name, days in (("Early", 0), ("Late", 40)):
        user.drag("APSM", days)
        user.wait()
        user.type("name", name)
        user.click("Keep")
    user.wait()
    assert user.panel.page_view.answer.text().startswith('"Late" is for the inputs as they are')
    table = user.table("plans")
    assert (table["Plan"], table["Inputs as now"]) == (["Early", "Late"], ["no", "yes"])
    view = user.panel.page_view.tables.views[0]
    user.click_cell("plans", 0, 1)
    QTest.keyClick(view, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    lines = [line.split("\t") for line in qapp.clipboard().text().splitlines()]
    assert float(lines[2][2]) == pytest.approx(user.study.plan.total_dv_m_s, abs=1e-12)
    early_m_s = numbers(table["Total (m/s)"])[0]
    user.click_cell("plans", 0)
    assert user.study.plan.total_dv_m_s == pytest.approx(early_m_s, abs=1e-4)


@pytest.mark.parametrize("gap", [0.5, 2, 3.5, 20])
def test_the_names_of_two_near_events_do_not_overprint(qtbot, gap):
    qtbot.addWidget(view := PlotView())
    view.resize(800, 300)
    view.show()
    events = [Event("Landing", 50 + gap), Event("Today", 50)]
    view.show_figure(Figure("", "x", "y", events, (0, 100), (0, 1)), "UTC", LIGHT)
    view.settle()
    labels = (item.label.textItem for item in view.plot.items)
    first, second = (label.sceneBoundingRect().adjusted(2, 0, -2, 0) for label in labels)
    assert not first.intersects(second)
