from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from cgm_pipeline.data.patient import empty
from cgm_pipeline.glycemia.breakdown import breakdown
from cgm_pipeline.glycemia.episodes import episodes_of
from cgm_pipeline.glycemia.nights import night_table
from cgm_pipeline.glycemia.options import Glycemia
from cgm_pipeline.glycemia.profiles import day_by_hour
from cgm_pipeline.glycemia.trace import Trace
from cgm_pipeline.report.drawing import NARROW, WIDE
from cgm_pipeline.report.glucose import bands, heat_maps
from cgm_pipeline.report.glucose.daily_panel import ASLEEP
from cgm_pipeline.report.glucose.patient_section import glucose_section
from cgm_pipeline.report.glucose.profile_report import ProfileReport
from cgm_pipeline.report.style import Units


def profile(mgdl, every=5, units="mg/dL", **settings):
    time = pd.date_range("2024-10-26", periods=len(mgdl), freq=f"{every}min", tz="Europe/Zurich")
    trace = Trace.of(pd.DataFrame({"time": time, "glucose_mgdl": mgdl}))
    episodes = episodes_of(trace)
    metrics = breakdown(trace, episodes, Glycemia(**settings))
    return ProfileReport(trace, episodes, metrics, Units(units), "Europe/Zurich")


def texts(drawing):
    return [label.text for label in drawing.labels]


def filled(drawing, colour):
    return next(shape.paths for shape in drawing.shapes if shape.filled and shape.colour == colour)


@pytest.mark.parametrize(
    ("settings", "limits", "shares", "goals"),
    [
        ({}, "<54 54–69 70–180 181–250 >250", [10, 20, 40, 20, 10], 5),
        (
            {"units": "mmol/L", "target_range": "63-140"},
            "<3.0 3.0–3.4 3.5–7.8 7.9–13.9 >13.9",
            [10, 10, 40, 30, 10],
            4,
        ),
        ({"target_range": "80-200"}, "<54 54–79 80–200 201–250 >250", [10, 20, 60, 0, 10], 0),
    ],
)
def test_the_bar_is_to_scale_and_has_the_goals_of_its_target(settings, limits, shares, goals):
    drawing = profile([50, 60, 65, 100, 100, 100, 150, 200, 200, 300], **settings).ranges()
    colours = (bands.DARK_RED, bands.RED, bands.GREEN, bands.YELLOW, bands.ORANGE)
    heights = np.array([np.ptp(filled(drawing, colour)[0][:, 1]) for colour in colours])
    assert 100 * heights / heights.sum() == approx(shares)
    assert [text for text in texts(drawing) if text in limits.split()] == limits.split()
    assert sum(text.startswith("Goal") for text in texts(drawing)) == goals


def test_an_episode_is_marked_under_its_hours_on_both_its_days():
    drawing = profile([100] * 216 + [45] * 84 + [100] * 200).days(WIDE)
    days, marks = filled(drawing, bands.PALE_GREEN), filled(drawing, bands.DARK_RED)
    hours = [
        24 * (mark[:2, 0] - day[0, 0]) / np.ptp(day[:, 0])
        for day, mark in zip(days, marks, strict=True)
    ]
    assert np.ravel(hours) == approx([18, 24, 0, 1])


def test_the_heat_map_colours_each_hour_and_shortens_months_without_readings():
    mgdl = np.full(200 * 24, np.nan)
    mgdl[:24], mgdl[3], mgdl[-10:-5] = 110, 50, 300
    drawing = heat_maps.day_by_hour_map(day_by_hour(profile(mgdl, 60).trace), Units("mg/dL"), WIDE)
    cells = [[f"#{bytes(rgb).hex().upper()}" for rgb in row] for row in drawing.rasters[0].rgb]
    assert np.shape(cells) == (24, 5)
    assert (cells[2][0], cells[3][0], cells[16][-1]) == (bands.GREEN, bands.DARK_RED, bands.ORANGE)
    assert {"26 Oct", "13 May", "2025", "14 days or more left out"} <= set(texts(drawing))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("mgdl", "every"),
    [([100], 5), ([40, 600] * 30, 60), ([590] * 3000, 1), ([90, np.nan] * 9, 720)],
)
def test_odd_records_are_drawn_within_their_panels(mgdl, every):
    report = profile(mgdl, every, periods={"<b>": ["2020-01-01", "2020-01-02"]})
    for drawing in (report.ranges(), report.percentiles(NARROW), report.days(NARROW)):
        points = np.vstack([path for shape in drawing.shapes for path in shape.paths])
        assert (points >= 0).all() and (points <= [drawing.width, drawing.height]).all()
    nights = night_table(report.trace, empty("sleep"), report.episodes, Glycemia())
    section = glucose_section(report, "00:00-06:00", empty("entries"), nights)
    assert "Empty: " in section and "<b>" not in section and ">nan" not in section


def test_a_sleep_is_shaded_on_both_of_its_days():
    report = profile([100] * 288 * 3, 5)
    night = report.trace.times[0] + np.array([[22, 24 + 2]]) * 3_600_000_000
    assert "Sleep" not in texts(report.days(WIDE))
    drawing = replace(report, sleep=night).days(WIDE)
    evening, morning = (np.ptp(np.array(box)[:, 0]) for box in filled(drawing, ASLEEP))
    assert evening == pytest.approx(morning) and "Sleep" in texts(drawing)
