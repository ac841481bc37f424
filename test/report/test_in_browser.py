import base64
import io
import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from support import landscapes
from support.browser import chromium_tab, missing_software
from support.sample_plans import (
    HOSTILE,
    bare_plan,
    for_aircraft,
    ridge_plan,
    swap_mission,
    sweep_mission,
    sweep_plan,
    tour_plan,
    unplaced_plan,
)

from benchmarks.reference import brute_force_views
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import View
from drone_fleet_planner.records.mission import Event, Track
from drone_fleet_planner.records.tour import Tour
from drone_fleet_planner.report import write_report
from drone_fleet_planner.report.pilots.briefing import briefing_for
from drone_fleet_planner.report.pilots.sheets import write_pilot_sheets

pytestmark = pytest.mark.slow
LOW_PX = 600
"""Where nothing is clicked, a low window saves drawing."""


@pytest.fixture(scope="module")
def tab():
    if reason := missing_software():
        pytest.skip(reason)
    with chromium_tab() as opened:
        yield opened


@pytest.fixture
def flown(tab, tmp_path):
    tab.open(write_report(ridge_plan(), swap_mission(ridge_plan()), tmp_path))
    yield tab
    assert tab.console == []


def view_pixels(tab):
    png = base64.b64decode(tab.page.evaluate("window.view.toDataURL()").partition(",")[2])
    return np.array(Image.open(io.BytesIO(png)).convert("RGBA")).astype(int)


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
def test_it_draws_offline_with_a_silent_console(tab, tmp_path, make_plan, is_flown):
    plan = make_plan()
    path = write_report(plan, swap_mission(plan) if is_flown else None, tmp_path)
    tab.open(path, height=LOW_PX)
    assert tab.console == []
    assert [url for url in tab.requests if not url.startswith("data:")] == [path.as_uri()]
    assert (view_pixels(tab)[..., 3] > 0).mean() > (0.15 if plan.ground else 0.005)
    assert len(tab.texts("#battery [data-drone]")) == is_flown * len(plan.stations)
    assert len(tab.texts("#play")) == is_flown


def test_an_error_would_be_noticed(tab, tmp_path):
    path = write_report(bare_plan(), None, tmp_path)
    path.write_text(path.read_text("utf-8").replace('id="legend"', ""), "utf-8")
    tab.open(path, height=LOW_PX)
    assert "TypeError" in str(tab.console)


def test_the_slider_drives_every_view(flown):
    assert flown.texts("#clock") == ["1:40"]
    assert len(flown.texts(".footprint")) == 4
    held, cursor = view_pixels(flown), flown.box("#coverage .cursor")["x"]

    flown.seek(450)
    assert flown.texts("#status") == ["25 % in view · 2 of 4 held · 2 on the way"]
    assert flown.texts(".pin.empty") == ["0", "1"]
    assert len(flown.texts(".footprint")) == 2
    assert flown.texts("#stations td:last-child") == ["–", "–", "D2, 64 %", "D3, 60 %"]
    assert flown.texts("#events .latest td")[:2] == ["6:40", "swap"]
    assert (view_pixels(flown) != held).any(axis=2).mean() > 0.02
    chart = flown.box("#coverage .seen")
    assert flown.box("#coverage .cursor")["x"] - cursor == pytest.approx(350 / 900 * chart["width"], abs=1)
    middles = [
        (box["x"] + box["width"] / 2)
        for box in (flown.box(f".pin[data-station='{i}'] circle") for i in (0, 1))
    ]
    assert flown.box(".flying circle")["x"] + 5.5 == pytest.approx(np.mean(middles), abs=1)

    flown.seek(800)
    assert flown.texts("#stations td:last-child") == ["D1, 44 %", "D0, 52 %", "–", "D3, 28 %"]
    flown.seek(950)
    assert flown.texts("#status")[0].startswith("Watch over")


def test_play_runs_the_clock_and_events_and_charts_set_it(flown):
    flown.click("#play")
    flown.page.wait_for_selector("#clock:not(:text-is('1:40'))")
    flown.click("#play")
    paused = flown.texts("#clock")
    flown.settle()
    assert flown.texts("#clock") == paused
    flown.click("#events [data-kind=lost]")
    assert flown.texts("#clock") == ["11:40"]
    flown.click("#coverage .seen")
    assert flown.page.evaluate("window.time.valueAsNumber") == pytest.approx(450, abs=2)
    assert len(flown.texts("#battery .swap")) == 2


def test_the_view_turns_by_dragging_and_by_keys(flown):
    def station_1_from_0():
        pixels = view_pixels(flown)
        return place_of(pixels, (230, 159, 0)) - place_of(pixels, (0, 114, 178))

    assert station_1_from_0()[0] > 200, "station 1 is to the east, so on the right"
    box = flown.box("#view")
    flown.page.hover("#view")
    flown.page.mouse.down()
    flown.page.mouse.move(box["x"] + box["width"] / 2 - 408, box["y"] + box["height"] / 2)  # half a turn
    flown.page.mouse.up()
    flown.settle()
    turned = station_1_from_0()
    assert turned[0] < -200
    flown.page.press("#view", "ArrowLeft")
    flown.settle()
    assert np.abs(station_1_from_0() - turned).max() > 10


def test_the_scale_bar_is_true_at_any_zoom(flown):
    for _ in range(3):
        first, second = (flown.box(f".pin[data-station='{station}'] circle") for station in (0, 1))
        bar_m = float(flown.texts("#scale")[0].removesuffix(" m"))
        assert flown.box("#scale")["width"] / bar_m == pytest.approx(
            (second["x"] - first["x"]) / 850, rel=0.01
        )
        assert second["y"] > first["y"], "station 1 is further south"
        flown.click("#map-frame [data-zoom]")
    assert bar_m < 200


def test_choosing_a_station_shows_its_ground_and_its_drone(flown):
    flown.seek(600)
    flown.click("#stations [data-station='1']")
    assert flown.texts("#battery .name") == ["Drone 0"]
    flown.click("#show-footprint")
    assert flown.page.evaluate("document.querySelector('.footprint.chosen').dataset.station") == "1"
    assert len(flown.texts(".footprint")) == 1


def test_it_fits_a_phone_and_users_text_stays_text(tab, tmp_path):
    plan = ridge_plan()
    unseen, findings = (replace(plan.unseen[0], cause=HOSTILE),), (Finding(Kind.NOTE, HOSTILE, HOSTILE),)
    plan = replace(plan, scenario=replace(plan.scenario, name=HOSTILE), findings=findings, unseen=unseen)
    mission = replace(swap_mission(plan), events=(Event(1, HOSTILE, 0, HOSTILE),), end_reason=HOSTILE)
    tab.open(write_report(plan, mission, tmp_path), width=360, height=LOW_PX)
    assert tab.console == []
    assert tab.page.evaluate("document.documentElement.scrollWidth <= document.documentElement.clientWidth")
    assert tab.page.evaluate("document.images.length") == 0
    for selector in (".eyebrow b", "#warnings .cure", "#unseen td", "#events td:last-child"):
        assert tab.texts(selector)[0] == HOSTILE
    assert tab.texts("#warnings li")[0] == f"{HOSTILE} {HOSTILE}"
    assert tab.shown("#events tbody tr", "e.dataset.kind")[0] == HOSTILE


@pytest.fixture
def swept(tab, tmp_path):
    tab.open(write_report(sweep_plan(), sweep_mission(sweep_plan()), tmp_path))
    tab.page.wait_for_selector("#clock:not(:empty)")
    yield tab
    assert tab.console == []


def views_drawn(tab, selector):
    return tab.shown(selector, "[+e.dataset.station, +e.dataset.view]")


def test_replay_shows_where_each_camera_points(swept):
    def heading():
        transform = swept.page.evaluate("document.querySelector('.pin .nose').getAttribute('transform')")
        return float(transform.removeprefix("rotate(").removesuffix(")")) % 360

    swept.seek(487)
    assert (heading(), views_drawn(swept, ".view.c0")) == (120, [[0, 1]])
    before = view_pixels(swept)
    swept.seek(503)
    assert heading() == pytest.approx(0, abs=1e-6), "two thirds of the way from 300 to 30, through north"
    assert views_drawn(swept, ".view.c0") == []
    assert (view_pixels(swept) != before).any(axis=2).mean() > 0.005
    assert swept.texts("#status")[0].startswith("87.6 % fresh")


def test_a_faulty_camera_is_marked_and_its_ground_is_not_shown(swept):
    swept.click("#show-footprint")
    for time_s, is_faulty in ((199, False), (250, True), (301, False)):
        swept.seek(time_s)
        assert swept.texts(".pin.faulty") == ["1"] * is_faulty
        assert len(swept.texts("#map path[data-station='1']:not(.lane)")) == (0 if is_faulty else 2)
        assert swept.texts("#status")[0].endswith("1 camera fault") == is_faulty


def test_a_stations_views_can_be_inspected(swept):
    swept.click(".pin circle")
    assert swept.texts("#view-strip button")[:2] == ["0: 30° \u221240°", "1: 120° \u221225°"]
    assert views_drawn(swept, ".view") == [[0, view] for view in range(4)]
    swept.click("#view-strip [data-view='2']")
    assert views_drawn(swept, ".view.chosen") == views_drawn(swept, "#view-list .chosen") == [[0, 2]]
    view, pin = swept.box(".view.chosen"), swept.box(".pin circle")
    assert view["top"] > pin["top"], "it looks south-west"


def test_tours_have_one_colour_each_and_arrows_that_point_the_way(tab, tmp_path):
    tab.open(write_report(tour_plan(), None, tmp_path), width=360, height=4000)
    assert tab.page.evaluate("document.documentElement.scrollWidth <= document.documentElement.clientWidth")

    def styles(selector, name):
        return tab.page.evaluate(
            f"[...document.querySelectorAll('{selector}')].map((e) => getComputedStyle(e).{name})"
        )

    lines, pins = styles("#map .tour", "stroke"), styles("#map .pin circle", "fill")
    assert pins[:5] == [lines[0]] * 3 + [lines[1]] * 2 and len({*lines, pins[5]}) == 3
    # The first leg runs from (450, 520) to (600, 200). An arrow's tip is its local -y, and y is down.
    ahead = tab.page.evaluate("(m => [-m.c, m.d])(document.querySelector('.arrow').getScreenCTM())")
    assert np.degrees(np.arctan2(*ahead)) == pytest.approx(np.degrees(np.arctan2(150, -320)), abs=1)
    assert not tab.texts("#map :is(.lane, .rays, .link)")
    with_tours = view_pixels(tab)
    tab.click("#show-tour")
    assert set(styles("#map :is(.tour, .arrow)", "display")) == {"none"}
    assert (view_pixels(tab) != with_tours).any(axis=2).sum() > 500
    tab.click("#tours [data-tour='1']")
    assert tab.texts("#stations .of-tour td:first-child") == ["3", "4"]
    assert tab.console == []


def ages_drawn(tab, x, y):
    """What the map says, to someone who points at each place: seconds, or infinity for "not yet"."""
    titles = tab.page.evaluate(
        f"""{np.column_stack([x, y]).tolist()}.map(([x, y]) => [...window.ages.children]
        .findLast((path) => path.isPointInFill(new DOMPoint(x, y))).textContent)"""
    )
    return np.array([float(title.split()[2]) if "ago" in title else np.inf for title in titles])


def test_the_map_shows_how_long_ago_each_place_was_seen(tab, tmp_path):
    plan, mission = sweep_plan(), sweep_mission(sweep_plan())
    # Drone 2 looks from 300 m away from its station, as one may that covers for a silent drone.
    away = replace(mission.drones[2].track, y=tuple(y + 300 for y in mission.drones[2].track.y))
    mission = replace(mission, drones=(*mission.drones[:2], replace(mission.drones[2], track=away)))
    tab.open(write_report(plan, mission, tmp_path))
    x, y = landscapes.random_points(plan.ground.area, 600)
    sweep, stare = plan.stations[:2]
    looks = [(sweep.pose.point, view) for view in sweep.views]
    looks += [(stare.pose.point, stare.views[0]), ((780, 600, 1000), View(90.0))]
    seen = [brute_force_views.sees(plan.ground, plan.scenario, at, [view], x, y) for at, view in looks]
    # The sweep's dwells end at 3, 9, 15 and 21 s of each 24. The stare's camera is at fault from 200 s.
    pictures = []
    for time_s, ages_s in ((10, [7, 1, np.inf, np.inf, 0, 0]), (260, [17, 11, 5, 23, 60, 0])):
        tab.seek(time_s)
        truth = np.where(seen, np.array(ages_s)[:, None], np.inf).min(axis=0)
        assert set(truth) == {*ages_s, np.inf}
        assert (ages_drawn(tab, x, y) != truth).mean() < 0.02
        pictures.append(
            tab.page.evaluate("[...window.ages.children].map((path) => getComputedStyle(path).fill)")
        )
    overdue = tab.page.evaluate("getComputedStyle(document.querySelector('.key-overdue')).backgroundColor")
    assert [colours.count(overdue) for colours in pictures] == [0, 1]
    assert "30 s ago" in tab.texts("#age-legend")[0]
    with_ages = view_pixels(tab)
    tab.click("#show-age")
    assert not tab.texts("#ages path")
    assert (view_pixels(tab) != with_ages).any(axis=2).mean() > 0.1
    assert tab.console == []


def test_a_drone_on_a_leg_is_on_watch_and_one_that_goes_by_its_pad_is_not(tab, tmp_path):
    plan, mission = tour_plan(), swap_mission(tour_plan())
    pad, at = plan.lanes[0][0], plan.positions
    rows = [(pad, -1), (at[0], 0), (at[0], -1), (at[2], 2), (at[2], -1), (pad, -1), (at[1], 1)]
    places, held = zip(*rows, strict=True)
    track = Track(tuple(range(0, 700, 100)), *zip(*places, strict=True), (1e5,) * 7, held)
    mission = replace(mission, drones=(replace(mission.drones[0], track=track),), swaps=())
    tab.open(write_report(plan, mission, tmp_path))
    for time_s, on_watch, rings in ((50, 0, 0), (150, 1, 1), (250, 1, 0), (450, 0, 0)):
        tab.seek(time_s)
        assert tab.texts("#status")[0].endswith(f"{on_watch} on watch · {1 - on_watch} on the way")
        assert (tab.texts("#flying text"), len(tab.texts("#flying .visit"))) == (["D0"], rings)
    assert tab.texts(".pin.empty") == ["5", "6"], "a toured station is not amiss while it waits"


def fullest(briefing):
    """As much as a sheet can be asked to hold."""

    def crowded(pilot):
        first = pilot.sorties[0]
        tour = Tour(first.tour.stations * 30, first.tour.legs * 30)
        sorties = tuple(replace(first, tour=tour, homes_j=first.homes_j * 30, battery=k) for k in range(9))
        return replace(pilot, sorties=sorties, failures=(*pilot.failures, "Expect to lose the link. " * 5))

    plan = briefing.plan
    plan = replace(
        plan,
        scenario=replace(plan.scenario, name=HOSTILE * 3),
        ground=replace(plan.ground, credit="A credit. " * 40),
    )
    return replace(briefing, plan=plan, pilots=tuple(map(crowded, briefing.pilots[:2])))


def test_each_pilot_gets_one_page_of_a4_or_letter(tab, tmp_path):
    def pages(paper):
        return len(re.findall(rb"/Type /Page\b", tab.page.pdf(format=paper)))

    for plan in (tour_plan(), for_aircraft(tour_plan())):
        tab.open(write_pilot_sheets(fullest(briefing_for(plan)), tmp_path), height=LOW_PX)
        assert (pages("A4"), pages("Letter")) == (2, 2)
        assert tab.page.evaluate("document.images.length") == 0 and tab.console == []
    tab.open(write_report(for_aircraft(tour_plan()), None, tmp_path), height=LOW_PX)
    tab.page.evaluate("window.print = () => {}; document.getElementById('print-sheets').click()")
    assert pages("Letter") == 3
    assert tab.page.evaluate("document.body.classList.contains('sheets-only')") is False
