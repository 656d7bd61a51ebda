"""Axes and lines, on ordinary numbers and on those that a failed fit leaves."""

import numpy as np
import pytest

from cgm_pipeline.report.gallery import save_figure
from cgm_pipeline.report.plot import Plot, log_ticks, round_ticks, ticks_around


def test_ticks_hold_their_values_and_say_where_they_stand():
    rng = np.random.default_rng(0)
    for low, high in np.sort(10 ** rng.uniform(-6, 6, (200, 2))):
        plain, logs = round_ticks(low, high), log_ticks(low, high)
        assert min(plain) <= low and high <= max(plain) * (1 + 1e-9) and len(plain) <= 8
        assert [
            float(text.replace(",", "").replace("−", "-")) for text in plain.values()
        ] == pytest.approx(list(plain))
        assert min(logs) <= np.log10(low) and np.log10(high) <= max(logs) and any(logs.values())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("values", [[0, 0], [5, 5], [np.nan, np.nan], [1, np.inf], [-3, 1e-300]])
def test_any_values_can_be_drawn_and_saved(values, tmp_path):
    for ticks in (ticks_around(values), round_ticks(*values), log_ticks(*values)):
        plot = Plot.framed((100, 80), round_ticks(0, 1), ticks, ("<x>", "$y^"))
        plot.line([0, 1], values, "#000000")
        plot.band([0, 1], 0, values, "#000000", 0.2)
        assert "nan" not in plot.drawing.svg_file and "<x>" not in plot.drawing.svg_file
    files = [tmp_path / f"figure.{kind}" for kind in ("png", "pdf", "svg")]
    save_figure(plot.drawing, files)
    assert [file.read_bytes()[1:4] for file in files] == [b"PNG", b"PDF", b"svg"]


def test_a_line_is_broken_at_a_gap_and_where_it_leaves_the_plot():
    plot = Plot.framed((100, 80), round_ticks(0, 10), round_ticks(0, 1), ("", ""))
    plot.line(range(10), [0, 1, np.nan, 0.5, 9, 9, 9, 0.5, np.nan, 0.5], "#000000")
    assert [len(path) for path in plot.drawing.shapes[-1].paths] == [2, 2, 2, 2]
