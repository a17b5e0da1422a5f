"""A campaign operated with the mouse, and the pictures of it."""

import itertools

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QRectF, Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractScrollArea, QScrollArea

import mnvr
from dynamics.bodies import spice
from gui.dialogs.manual import Manual, manual_folder
from gui.globe.drawing import Viewpoint, map_area
from gui.globe.surface import globe_image, map_image
from mnvr.campaign.plan import design_of
from mnvr.campaign.studies.scene import Scene
from tests.gui.user import LEFT
from tests.rehearsal import Truth
from tests.support import ROOT, light, write_descent, write_oem


def weekly():
    return mnvr.load(ROOT / "tests" / "data" / "campaign" / "weekly.mnvr").edited(
        {"forces.degree": 4}
    )


def changes(user):
    user.wait()
    table = user.table("changes")
    return dict(
        zip(table["What"], zip(table["Is now"], table["Would be"], strict=True), strict=True)
    )


def export(user):
    is_again = bool(user.project.log)
    with user.answering(*["Replace"] * is_again):
        user.export()


def test_a_whole_campaign_with_the_mouse_alone(opened, tmp_path):
    user = opened(weekly())
    assert (user.panel.title, user.panel.due.text()[:15]) == ("Campaign", "Export the plan")
    truth, first = Truth(user.project, 1.2), user.study.plan.burns[0]
    truth.misses = {first.id}
    export(user)

    user.click("A burn was flown or missed…")
    dialog, before = user.dialog(), user.project
    user.pick(user.box("outcome"), "missed")
    assert changes(user)["APSM"][1] == "missed"
    assert (changes(user)["APSM backup"][0], user.project) == ("–", before)
    user.click("Accept", dialog)
    user.wait()
    assert user.panel.page_view.answer.text().startswith("Go once it is delivered again")
    export(user)

    for day in ("07-07", "08-18", "09-15", "10-06"):
        truth.fly(user.project.plans[-1].burns, mnvr.Epoch.parse(f"2016-{day}"))
        orbit = truth.orbit()
        mnvr.propagate(weekly().edited({"orbit": orbit, "maneuvers": None}), 0.01).write(
            tmp_path / f"{day}.oem"
        )
        with user.answering(tmp_path / f"{day}.oem"):
            user.click("A new orbit…")
        assert changes(user)["The orbit's epoch"][1].startswith(f"2016-{day}")
        user.click("Accept", user.dialog())
        export(user)
        ahead = f"{sum(b.dv_m_s for b in user.study.plan.burns if not b.flown):.3f} m/s"
        assert user.window.status.figures.text().startswith(f"{ahead} to come")
    truth.fly(user.project.plans[-1].burns, mnvr.Epoch.parse("2016-10-21"))
    assert np.abs(truth.phasing_errors_s(user.project.targets)).max() < 30

    points = next(c for c in user.panel.page.figures[0].layers if c.name == "Second landing")
    assert len(points.y) == 5
    marks = {mark.name: mark for mark in user.window.timeline.marks}
    assert (marks["APSM"].detail, marks["RPSM"].detail[0], marks["RPSM"].kind) == (
        "missed",
        "\u2212",
        "flown",
    )
    assert marks["Today"].epoch.iso()[:10] == "2016-10-06"
    areas = [area for _, _, area in user.window.timeline.labels()]
    assert len(areas) > 6
    assert not any(a.intersects(b) for a, b in itertools.combinations(areas, 2))

    user.click("Time has passed…")
    dialog = user.dialog()
    user.pick(user.box("to"), "just after Second landing")
    user.wait()
    user.click("Accept", dialog)
    user.wait()
    assert user.table("targets")["Past"] == ["yes", "yes"]


def test_new_targets_are_shown_before_they_are_taken(opened, tmp_path):
    user = opened(weekly())
    (tmp_path / "t.csv").write_text("name,epoch,latitude\nFirst landing,2016-09-28 16:05 UTC,-10\n")
    for answer, minute in (("Cancel", "15:58"), ("Accept", "16:05")):
        with user.answering(tmp_path / "t.csv"):
            user.click("New targets…")
        assert "16:05:00" in changes(user)["First landing: epoch"][1]
        user.click(answer, user.dialog())
        assert minute in user.project.targets[0].epoch.iso()


def test_a_failed_check_leads_to_its_cause_and_a_burn_to_its_sheet(opened):
    user = opened(weekly().edited({"uncertainty.cleanups": []}))
    user.click_cell("burns", 1)
    text = user.dialog().text.toPlainText()
    assert text.startswith("MANEUVER RPSM")
    assert f"{user.study.plan.burns[1].dv_m_s:.8f}" in text
    user.click_cell("checks", 0)
    assert user.panel.title == "Timing uncertainty"


def test_a_plot_fills_the_window_and_goes_back(opened):
    user = opened(panel="APSM / RPSM")
    plot = user.panel.page_view.plots[1]
    size = plot.size()
    next(action for action in plot.menu.actions() if action.text() == "Fill the window").trigger()
    user.wait()
    assert plot.width() > 1300
    QTest.keyClick(user.window.focusWidget(), Qt.Key.Key_Escape)
    user.wait()
    assert (plot.isVisible(), plot.size()) == (True, size)


def test_no_scrolling_nests_and_the_pairs_inputs_fit(opened):
    user = opened(panel="APSM / RPSM")
    assert (user.panel.tabs.count(), user.panel.input_area.verticalScrollBar().maximum()) == (3, 0)
    for panel in user.window.panels[:10]:
        for outer in user.go_to(panel.title).findChildren(QScrollArea):
            inner = [
                a
                for a in outer.findChildren(QAbstractScrollArea)
                if a.verticalScrollBar().isVisible()
            ]
            assert not (inner and outer.verticalScrollBar().isVisible()), panel.title


def test_the_manual_opens_at_each_panels_page(opened):
    user = opened()
    for panel in user.window.panels:
        user.window.show_panel(panel.title)
        user.press(Qt.Key.Key_F1, Qt.KeyboardModifier.NoModifier)
        manual = user.dialog()
        if panel.manual:
            first = (manual_folder() / panel.manual).read_text("utf-8").split("\n")[0]
            assert manual.text.toPlainText().startswith(first[2:])
        else:
            assert manual.text.textCursor().block().text() == panel.title
        manual.close()


def test_every_paragraph_of_the_manual_is_laid_out(qtbot):
    manual = Manual(None)
    qtbot.addWidget(manual)
    manual.show()
    for page in manual_folder().glob("*.md"):
        manual.go_to(page.name)
        document = manual.text.document()
        document.documentLayout().documentSize()  # This finishes the layout.
        blocks = [document.findBlockByNumber(n) for n in range(document.blockCount())]
        assert [b.text() for b in blocks if b.text() and not b.layout().lineCount()] == [], page


def test_the_globe_turns_the_time_moves_and_a_click_places_the_site(opened, tmp_path):
    user = opened(panel="Orbit view")
    picture, timeline = user.panel.picture, user.window.timeline
    assert picture.snapshot.epoch - user.project.targets[0].epoch == pytest.approx(0, abs=1e-6)
    before, start = picture.grab().toImage(), Viewpoint.over(picture.snapshot)
    QTest.mousePress(picture, LEFT, pos=QPoint(300, 200))
    QTest.mouseMove(picture, QPoint(400, 200))
    QTest.mouseRelease(picture, LEFT, pos=QPoint(400, 200))
    assert picture.viewpoint.longitude_deg < start.longitude_deg - 20
    assert picture.grab().toImage() != before
    date = mnvr.Epoch.parse("2016-08-01")
    user.click_at(timeline, QPoint(round(timeline.x_of(date)), 70))
    assert abs(picture.snapshot.epoch - date) < 10_000
    clicked = picture.snapshot.epoch
    QTest.keyClick(user.panel.minutes, Qt.Key.Key_PageUp)
    assert user.window.context.cursor - clicked == pytest.approx(60, abs=1)
    with user.answering(tmp_path / "slide"):
        user.click("Save the picture…")
    assert QImage(str(tmp_path / "slide.png")).width() == 2560

    user.go_to("Orbit view", "Map")
    sheet = map_area(QRectF(picture.rect()))
    user.click_at(
        picture,
        QPoint(round(sheet.left() + sheet.width() / 4), round(sheet.top() + sheet.height() / 3)),
    )
    target = user.project.targets[0]
    assert (target.site_latitude_deg, target.site_longitude_deg) == pytest.approx((30, 90), abs=0.5)


def brightness(image, x, y):
    return np.mean(
        [image.pixelColor(x + a, y + b).lightness() for a in range(-2, 3) for b in range(-2, 3)]
    )


def test_the_relief_has_olympus_and_hellas_where_they_are_and_night_is_dark(qapp):
    def lit(latitude_deg, longitude_deg, sun=1):
        view = Viewpoint(latitude_deg, longitude_deg).axes
        on_globe = brightness(globe_image("Mars", view, sun * view[2], 900), 450, 450)
        image = map_image("Mars", sun * view[2], 2880)
        on_map = brightness(image, round(8 * longitude_deg), round(8 * (90 - latitude_deg)))
        assert on_globe == pytest.approx(on_map, abs=20)
        return on_map

    assert lit(18.65, 226.2) > 150 > 110 > lit(-42.4, 70.5) > 40 > lit(-42.4, 70.5, -1)


def test_the_scene_against_spice(tmp_path):
    project = light("insight", 4)
    write_descent(project, tmp_path / "lander.oem", -100)
    plan, t_s = mnvr.solve(project), project.targets[0].epoch - project.orbit.epoch
    path, times_s = design_of(plan).trajectory(t_s + 9000), t_s + np.arange(-4000.0, 4000.0, 60.0)
    write_oem(tmp_path / "other.oem", path.model.epoch, times_s, path.states(times_s + 600))
    others = [{"name": "Ahead", "file": str(tmp_path / "other.oem")}]
    project = project.edited(
        {"targets.0.lander_file": str(tmp_path / "lander.oem"), "neighbours": others}
    )
    seen = Scene.of(project, mnvr.solve(project)).at(t_s)
    site, *_, neighbour, lander = seen.things
    assert (neighbour.kind, lander.kind) == ("neighbour", "lander")
    assert np.linalg.norm(lander.place_km - site.place_km) == pytest.approx(126 * 0.75**2, abs=0.1)
    assert np.linalg.norm(neighbour.place_km - seen.orbiter_km) == pytest.approx(2030, rel=0.02)
    with spice.session() as toolkit:
        up = toolkit.surfnm(3396.19, 3396.19, 3376.2, site.place_km)
        local = toolkit.twovec(up, 3, [0, 0, 1.0], 1) @ (seen.orbiter_km - site.place_km)
        _, azimuth, elevation = toolkit.recazl(local, False, True)
    assert np.mod(seen.sky.now[0], 2 * np.pi) == pytest.approx([azimuth, elevation], abs=1e-9)
    # It is mid-afternoon under the orbiter.
    hours = np.degrees(np.arctan2(*seen.orbiter_km[1::-1]) - np.arctan2(*seen.sun[1::-1])) / 15
    assert hours % 24 == pytest.approx(3, abs=0.3)


def test_a_runner_up_is_flown_even_where_fewer_of_its_dates_would_cost_less(opened):
    user = opened(weekly(), "OSM sequence")
    wanted = user.panel.page.result.runners_up[0]
    user.click_cell("runners_up", 0)
    sizes_m_s = [burn.dv_rtn_m_s[1] for burn in user.study.plan.burns]
    assert sizes_m_s == pytest.approx(wanted.transverse_m_s, rel=0.05, abs=0.01)


def test_the_picture_follows_its_event_and_names_no_other(opened):
    user = opened(panel="Orbit view")
    user.go_to("Relay targets")
    user.type_cell(0, 1, "2016-09-28 17:25")
    panel, timeline = user.go_to("Orbit view"), user.window.timeline
    assert panel.picture.snapshot.epoch.iso("UTC", 0) == "2016-09-28T17:25:00"
    for date, name in (("2016-10-19 16:28", "EDM overflight"), ("2016-08-01", "")):
        user.click_at(timeline, QPoint(round(timeline.x_of(mnvr.Epoch.parse(date))), 70))
        assert panel.moments.currentText() == name
        assert any("The site of EDM overflight" in label.text() for label in user.labels())


def test_a_moved_burn_is_due_for_delivery_and_a_kept_plan_is_not_replaced_unasked(opened):
    user = opened(weekly())
    user.click("Keep")
    user.go_to("Campaign", "Overview")
    user.export()
    assert "not what was delivered" not in user.window.status.figures.text()
    user.drag("RPSM", 7)
    user.wait()
    assert user.panel.due.text().startswith("Export the plan again")
    assert "not what was delivered" in user.window.status.figures.text()
    before = user.project.plans
    with user.answering("Cancel"):
        user.click("Keep")
    assert user.project.plans == before
    user.wait()
    user.click_cell("plans", 0)
    assert user.table("plans")["Inputs as now"][0] == "yes"


def test_a_kept_plan_comes_back_whole_after_a_runner_up(opened):
    user = opened(weekly())
    kept = user.study.plan.burns
    user.click("Keep")
    user.go_to("OSM sequence")
    user.click_cell("runners_up", 1)
    user.go_to("Campaign", "Kept plans")
    user.click_cell("plans", 0)
    assert [b.name for b in user.study.plan.burns] == [b.name for b in kept]
    for burn, was in zip(user.study.plan.burns, kept, strict=True):
        assert (burn.ignition - was.ignition, burn.dv_m_s - was.dv_m_s) == pytest.approx(
            (0, 0), abs=1e-3
        )


def test_no_news_is_taken_over_a_refused_entry(opened):
    user = opened(weekly())
    user.export()
    user.go_to("Scenario")
    user.type("spacecraft.mass_kg", "12 km")
    user.go_to("Campaign")
    with user.answering("OK") as said:
        user.click("Time has passed…")
    assert "was not accepted" in said[0]
