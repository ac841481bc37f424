import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from support import brute_force_views, landscapes
from support.browser import Browser, find_chromium
from support.sample_plans import (
    HOSTILE,
    bare_plan,
    ridge_plan,
    swap_mission,
    sweep_mission,
    sweep_plan,
    tour_plan,
    unplaced_plan,
)

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import View
from drone_fleet_planner.records.mission import Event, Track
from drone_fleet_planner.report import write_report

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not find_chromium(), reason="Chromium is not installed")]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium = Browser(tmp_path_factory.mktemp("profile"))
    yield chromium
    chromium.close()


@pytest.fixture
def page(browser, tmp_path):
    browser.open(write_report(ridge_plan(), swap_mission(ridge_plan()), tmp_path))
    yield browser
    assert browser.console == []


def seek(page, time_s):
    page.value(f"(s => {{ s.value = {time_s}; s.dispatchEvent(new Event('input')) }})(window.time)")
    page.settle()


def view_pixels(page):
    return np.array(Image.open(io.BytesIO(page.canvas_png("#view"))).convert("RGBA")).astype(int)


def place_of(pixels, colour):
    """The middle of the pixels that have exactly this colour, as (right, down)."""
    down, right = np.nonzero((pixels == (*colour, 255)).all(axis=2))
    return np.array([np.median(right), np.median(down)])


def holed_plan():
    heights = ridge_plan().ground.heights_m.copy()
    heights[45:, 60:] = np.nan
    return replace(ridge_plan(), ground=replace(ridge_plan().ground, heights_m=heights))


def bare_sweep_plan():
    return replace(sweep_plan(), ground=None, lanes=(), launch_point=None, unseen=(), coverage_share=None)


def empty_plan():
    return replace(ridge_plan(), stations=(), lanes=(), coverage_share=0.0)


@pytest.mark.parametrize(
    ("make_plan", "is_flown"),
    [
        (ridge_plan, False),
        (unplaced_plan, True),
        (holed_plan, False),
        (empty_plan, False),
        (bare_plan, True),
        (sweep_plan, False),
        (sweep_plan, True),
        (bare_sweep_plan, True),
        (tour_plan, False),
    ],
)
def test_it_draws_offline_with_a_silent_console(browser, tmp_path, make_plan, is_flown):
    plan = make_plan()
    path = write_report(plan, swap_mission(plan) if is_flown else None, tmp_path)
    browser.open(path)
    assert browser.console == []
    assert [url for url in browser.requests if not url.startswith("data:")] == [path.as_uri()]
    assert (view_pixels(browser)[..., 3] > 0).mean() > (0.15 if plan.ground else 0.005)
    assert len(browser.texts("#battery [data-drone]")) == is_flown * len(plan.stations)
    assert len(browser.texts("#play")) == is_flown


def test_an_error_would_be_noticed(browser, tmp_path):
    path = write_report(bare_plan(), None, tmp_path)
    path.write_text(path.read_text("utf-8").replace('id="legend"', ""), "utf-8")
    browser.open(path)
    assert "TypeError" in str(browser.console)


def test_the_slider_drives_every_view(page):
    assert page.texts("#clock") == ["1:40"]
    assert len(page.texts(".footprint")) == 4
    held, cursor = view_pixels(page), page.box("#coverage .cursor")["x"]

    seek(page, 450)
    assert page.texts("#status") == ["25 % in view · 2 of 4 held · 2 on the way"]
    assert page.texts(".pin.empty") == ["0", "1"]
    assert len(page.texts(".footprint")) == 2
    assert page.texts("#stations td:last-child") == ["–", "–", "D2, 64 %", "D3, 60 %"]
    assert page.texts("#events .latest td")[:2] == ["6:40", "swap"]
    assert (view_pixels(page) != held).any(axis=2).mean() > 0.02
    chart = page.box("#coverage .seen")
    assert page.box("#coverage .cursor")["x"] - cursor == pytest.approx(350 / 900 * chart["width"], abs=1)
    middles = [
        (box["x"] + box["width"] / 2)
        for box in (page.box(f".pin[data-station='{i}'] circle") for i in (0, 1))
    ]
    assert page.box(".flying circle")["x"] + 5.5 == pytest.approx(np.mean(middles), abs=1)

    seek(page, 800)
    assert page.texts("#stations td:last-child") == ["D1, 44 %", "D0, 52 %", "–", "D3, 28 %"]
    seek(page, 950)
    assert page.texts("#status")[0].startswith("Watch over")


def test_play_runs_the_clock_and_events_and_charts_set_it(page):
    page.click("#play")
    page.wait_for(lambda: page.texts("#clock") != ["1:40"])
    page.click("#play")
    paused = page.texts("#clock")
    page.settle()
    assert page.texts("#clock") == paused
    page.click("#events [data-kind=lost]")
    assert page.texts("#clock") == ["11:40"]
    page.click("#coverage .seen")
    assert page.value("window.time.valueAsNumber") == pytest.approx(450, abs=2)
    assert len(page.texts("#battery .swap")) == 2


def test_the_view_turns_by_dragging_and_by_keys(page):
    def station_1_from_0():
        pixels = view_pixels(page)
        return place_of(pixels, (230, 159, 0)) - place_of(pixels, (0, 114, 178))

    assert station_1_from_0()[0] > 200, "station 1 is to the east, so on the right"
    page.drag("#view", right=-408)  # half a turn
    turned = station_1_from_0()
    assert turned[0] < -200
    page.press("#view", "ArrowLeft")
    assert np.abs(station_1_from_0() - turned).max() > 10


def test_the_scale_bar_is_true_at_any_zoom(page):
    for _ in range(3):
        first, second = (page.box(f".pin[data-station='{station}'] circle") for station in (0, 1))
        bar_m = float(page.texts("#scale")[0].removesuffix(" m"))
        assert page.box("#scale")["width"] / bar_m == pytest.approx(
            (second["x"] - first["x"]) / 850, rel=0.01
        )
        assert second["y"] > first["y"], "station 1 is further south"
        page.click("#map-frame [data-zoom]")
    assert bar_m < 200


def test_choosing_a_station_shows_its_ground_and_its_drone(page):
    seek(page, 600)
    page.click("#stations [data-station='1']")
    assert page.texts("#battery .name") == ["Drone 0"]
    page.click("#show-footprint")
    assert page.value("document.querySelector('.footprint.chosen').dataset.station") == "1"
    assert len(page.texts(".footprint")) == 1


def test_it_fits_a_phone_and_users_text_stays_text(browser, tmp_path):
    plan = ridge_plan()
    unseen = (replace(plan.unseen[0], cause=HOSTILE),)
    plan = replace(
        plan,
        scenario=replace(plan.scenario, name=HOSTILE),
        findings=(Finding(Kind.NOTE, HOSTILE),),
        unseen=unseen,
    )
    mission = replace(swap_mission(plan), events=(Event(1, HOSTILE, 0, HOSTILE),), end_reason=HOSTILE)
    browser.open(write_report(plan, mission, tmp_path), width=360)
    assert browser.console == []
    assert browser.value("document.documentElement.scrollWidth <= document.documentElement.clientWidth")
    assert browser.value("document.images.length") == 0
    for selector in (".eyebrow b", "#warnings li", "#unseen td", "#events td:last-child"):
        assert browser.texts(selector)[0] == HOSTILE


@pytest.fixture
def sweep_page(browser, tmp_path):
    browser.open(write_report(sweep_plan(), sweep_mission(sweep_plan()), tmp_path))
    browser.wait_for(lambda: browser.console or browser.texts("#clock") != [""])
    yield browser
    assert browser.console == []


def views_drawn(page, selector):
    found = f"[...document.querySelectorAll('{selector}')].filter((e) => e.checkVisibility())"
    return page.value(f"{found}.map((e) => [+e.dataset.station, +e.dataset.view])")


def test_replay_shows_where_each_camera_points(sweep_page):
    def heading():
        transform = sweep_page.value("document.querySelector('.pin .nose').getAttribute('transform')")
        return float(transform.removeprefix("rotate(").removesuffix(")")) % 360

    seek(sweep_page, 487)
    assert (heading(), views_drawn(sweep_page, ".view.c0")) == (120, [[0, 1]])
    before = view_pixels(sweep_page)
    seek(sweep_page, 503)
    assert heading() == pytest.approx(0, abs=1e-6), "two thirds of the way from 300 to 30, through north"
    assert views_drawn(sweep_page, ".view.c0") == []
    assert (view_pixels(sweep_page) != before).any(axis=2).mean() > 0.005
    assert sweep_page.texts("#status")[0].startswith("87.6 % fresh")


def test_a_faulty_camera_is_marked_and_its_ground_is_not_shown(sweep_page):
    sweep_page.click("#show-footprint")
    for time_s, is_faulty in ((199, False), (250, True), (301, False)):
        seek(sweep_page, time_s)
        assert sweep_page.texts(".pin.faulty") == ["1"] * is_faulty
        assert len(sweep_page.texts("#map path[data-station='1']:not(.lane)")) == (0 if is_faulty else 2)
        assert sweep_page.texts("#status")[0].endswith("1 camera fault") == is_faulty


def test_a_stations_views_can_be_inspected(sweep_page):
    sweep_page.click(".pin circle")
    assert sweep_page.texts("#view-strip button")[:2] == ["0: 30° \u221240°", "1: 120° \u221225°"]
    assert views_drawn(sweep_page, ".view") == [[0, view] for view in range(4)]
    sweep_page.click("#view-strip [data-view='2']")
    assert (
        views_drawn(sweep_page, ".view.chosen") == views_drawn(sweep_page, "#view-list .chosen") == [[0, 2]]
    )
    view, pin = sweep_page.box(".view.chosen"), sweep_page.box(".pin circle")
    assert view["top"] > pin["top"], "it looks south-west"


def test_tours_have_one_colour_each_and_arrows_that_point_the_way(browser, tmp_path):
    browser.open(write_report(tour_plan(), None, tmp_path), width=360, height=4000)
    assert browser.value("document.documentElement.scrollWidth <= document.documentElement.clientWidth")

    def styles(selector, name):
        return browser.value(
            f"[...document.querySelectorAll('{selector}')].map((e) => getComputedStyle(e).{name})"
        )

    lines, pins = styles("#map .tour", "stroke"), styles("#map .pin circle", "fill")
    assert pins[:5] == [lines[0]] * 3 + [lines[1]] * 2 and len({*lines, pins[5]}) == 3
    # The first leg runs from (450, 520) to (600, 200). An arrow's tip is its local -y, and y is down.
    ahead = browser.value("(m => [-m.c, m.d])(document.querySelector('.arrow').getScreenCTM())")
    assert np.degrees(np.arctan2(*ahead)) == pytest.approx(np.degrees(np.arctan2(150, -320)), abs=1)
    assert not browser.texts("#map :is(.lane, .rays, .link)")
    with_tours = view_pixels(browser)
    browser.click("#show-tour")
    assert set(styles("#map :is(.tour, .arrow)", "display")) == {"none"}
    assert (view_pixels(browser) != with_tours).any(axis=2).sum() > 500
    browser.click("#tours [data-tour='1']")
    assert browser.texts("#stations .of-tour td:first-child") == ["3", "4"]
    assert browser.console == []


def ages_drawn(page, x, y):
    """What the map says, to someone who points at each place: seconds, or infinity for "not yet"."""
    titles = page.value(
        f"""{np.column_stack([x, y]).tolist()}.map(([x, y]) => [...window.ages.children]
        .findLast((path) => path.isPointInFill(new DOMPoint(x, y))).textContent)"""
    )
    return np.array([float(title.split()[2]) if "ago" in title else np.inf for title in titles])


def test_the_map_shows_how_long_ago_each_place_was_seen(browser, tmp_path):
    plan, mission = sweep_plan(), sweep_mission(sweep_plan())
    # Drone 2 looks from 300 m away from its station, as one may that covers for a silent drone.
    away = replace(mission.drones[2].track, y=tuple(y + 300 for y in mission.drones[2].track.y))
    mission = replace(mission, drones=(*mission.drones[:2], replace(mission.drones[2], track=away)))
    browser.open(write_report(plan, mission, tmp_path))
    browser.wait_for(lambda: browser.console or browser.texts("#clock") != [""])
    x, y = landscapes.random_points(plan.ground.area, 600)
    sweep, stare = plan.stations[:2]
    looks = [(sweep.pose.point, view) for view in sweep.views]
    looks += [(stare.pose.point, stare.views[0]), ((780, 600, 1000), View(90.0))]
    seen = [brute_force_views.sees(plan.ground, plan.scenario, at, [view], x, y) for at, view in looks]
    # The sweep's dwells end at 3, 9, 15 and 21 s of each 24. The stare's camera is at fault from 200 s.
    pictures = []
    for time_s, ages_s in ((10, [7, 1, np.inf, np.inf, 0, 0]), (260, [17, 11, 5, 23, 60, 0])):
        seek(browser, time_s)
        truth = np.where(seen, np.array(ages_s)[:, None], np.inf).min(axis=0)
        assert set(truth) == {*ages_s, np.inf}
        assert (ages_drawn(browser, x, y) != truth).mean() < 0.02
        pictures.append(browser.value("[...window.ages.children].map((path) => getComputedStyle(path).fill)"))
    overdue = browser.value("getComputedStyle(document.querySelector('.key-overdue')).backgroundColor")
    assert [colours.count(overdue) for colours in pictures] == [0, 1]
    assert "30 s ago" in browser.texts("#age-legend")[0]
    with_ages = view_pixels(browser)
    browser.click("#show-age")
    assert not browser.texts("#ages path")
    assert (view_pixels(browser) != with_ages).any(axis=2).mean() > 0.1
    assert browser.console == []


def test_a_drone_on_a_leg_is_on_watch_and_one_that_goes_by_its_pad_is_not(browser, tmp_path):
    plan, mission = tour_plan(), swap_mission(tour_plan())
    pad, at = plan.lanes[0][0], plan.positions
    rows = [(pad, -1), (at[0], 0), (at[0], -1), (at[2], 2), (at[2], -1), (pad, -1), (at[1], 1)]
    places, held = zip(*rows, strict=True)
    track = Track(tuple(range(0, 700, 100)), *zip(*places, strict=True), (1e5,) * 7, held)
    mission = replace(mission, drones=(replace(mission.drones[0], track=track),), swaps=())
    browser.open(write_report(plan, mission, tmp_path))
    browser.wait_for(lambda: browser.console or browser.texts("#clock") != [""])
    for time_s, on_watch, rings in ((50, 0, 0), (150, 1, 1), (250, 1, 0), (450, 0, 0)):
        seek(browser, time_s)
        assert browser.texts("#status")[0].endswith(f"{on_watch} on watch · {1 - on_watch} on the way")
        assert (browser.texts("#flying text"), len(browser.texts("#flying .visit"))) == (["D0"], rings)
    assert browser.texts(".pin.empty") == ["5", "6"], "a toured station is not amiss while it waits"
