import re

import numpy as np
import pytest

from cgm_pipeline.data.selection import Channel
from cgm_pipeline.data.stream import Batch
from cgm_pipeline.data.units import SECOND
from cgm_pipeline.ecg.review import review_slots
from cgm_pipeline.ecg.slots import measure_slots
from cgm_pipeline.report.heart_section import heart_section
from cgm_pipeline.report.style import Units

from hearts import ecg, steady_beats


def test_the_section_shows_a_kept_and_a_rejected_slot():
    slow, fast = (ecg(steady_beats(20, bpm), 20) for bpm in (60, 80))
    noisy = fast + np.random.default_rng(0).normal(0, 0.5, fast.size)
    signal = np.concatenate([slow, slow, fast, noisy])
    batches, source = (
        [Batch(np.arange(signal.size) * 4000, {"ECG": signal})],
        Channel("edf", "", "ECG"),
    )
    starts = np.arange(6) * 20 * SECOND
    table = measure_slots(batches, [source], starts, starts + 20 * SECOND)
    review = review_slots(table, 2, 0.85, batches, source)
    assert (review.recorded_slots, review.kept_share) == (4, 0.75)
    assert review.rejected.start == 60 * SECOND
    assert review.kept.measured.waves.qt_ms in table["qt_ms"][:3].tolist()
    rates = review.by_reading["heart_rate_bpm"].tolist()
    assert rates == pytest.approx([60, 80, np.nan], abs=0.4, nan_ok=True)

    html = heart_section(review, np.array([60, 200, 100]), None, Units("mmol/L"), "")
    assert "75% of the recorded time is usable" in html
    assert html.count("<img") == 2
    row = html[html.index("Heart rate (bpm)") :].partition("</tr>")[0]
    assert re.findall(r"<td>(\d+ \(|–)", row) == ["60 (", "–", "80 ("]
