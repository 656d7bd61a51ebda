import numpy as np
import pytest

from cgm_pipeline.prediction.evaluation.scores import clarke_zones, parkes_zones, score


def zones(classify, *points):
    return "".join(classify(*np.array(points, dtype=float).T))


# Each published corner of the type 1 grid, with the zone on its inner side.
@pytest.mark.parametrize(
    ("inner", "outer", "outward", "corners"),
    [
        ("A", "B", 1, [(0, 50), (30, 50), (140, 170), (280, 380), (430, 550)]),
        ("B", "C", 1, [(0, 60), (30, 60), (50, 80), (70, 110), (260, 550)]),
        ("C", "D", 1, [(0, 100), (25, 100), (50, 125), (80, 215), (125, 550)]),
        ("D", "E", 1, [(0, 150), (35, 155), (50, 550)]),
        ("A", "B", -1, [(50, 10), (50, 30), (170, 145), (385, 300), (550, 450)]),
        ("B", "C", -1, [(120, 10), (120, 30), (260, 130), (550, 250)]),
        ("C", "D", -1, [(250, 10), (250, 40), (550, 150)]),
    ],
)
def test_parkes_on_its_boundaries(inner, outer, outward, corners):
    for x, y in corners:
        assert zones(parkes_zones, (x, y), (x - 0.5 * outward, y + 0.5 * outward)) == inner + outer


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ((100, 120), (100, 121), "AB"),
        ((100, 80), (100, 79), "AB"),
        ((40, 69), (40, 70), "AD"),
        ((60, 179), (60, 180), "DE"),
        ((69, 120), (70, 120), "DB"),
        ((100, 209), (100, 210), "BC"),
        ((300, 409), (300, 410), "BC"),
        ((380, 489), (380, 500), "BC"),
        ((160, 43), (160, 41), "BC"),
        ((179, 60), (180, 60), "CE"),
        ((240, 150), (241, 150), "BD"),
        ((300, 181), (300, 180), "BD"),
        ((300, 71), (300, 70), "DE"),
    ],
)
def test_clarke_on_its_boundaries(one, other, expected):
    assert zones(clarke_zones, one, other) == expected


def test_scores_by_hand():
    found = score(np.array([50.0, 60, 100, 200]), np.array([60.0, 80, 60, 200]))
    expected = {
        "rmse_mgdl": 525**0.5,
        "mae_mgdl": 17.5,
        "mard_percent": 70 / 3,
        "clarke_a_percent": 50,
    }
    expected |= {"low_sensitivity": 0.5, "low_precision": 0.5, "high_sensitivity": 1, "high_n": 1}
    assert {key: found[key] for key in expected} == pytest.approx(expected)
