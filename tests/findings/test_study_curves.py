"""Each patient counts once in the study's figures."""

import numpy as np
import pandas as pd

from cgm_pipeline.findings.study_curves import study_by_share, study_curves
from cgm_pipeline.report.method_lines import LOOKS
from cgm_pipeline.report.study_figures import study_cgm_figure


def patient(name, start, left, steps=100):
    """All three methods fall from `start` to the share `left` of it. NaN is a blow-up."""
    keys = pd.DataFrame({"method": ["tuple_msgd", "msgd", "sgd"]})
    keys = keys.assign(patient=name, missingness="moved_gaps")
    path = pd.DataFrame({"step": [0, steps], "solution_error": [start, start * left]})
    stable = not np.isnan(left)
    ends = keys.assign(decides=True, p=0.9, limit_error_mgdl=left)
    return keys.merge(path, how="cross"), ends.assign(limit_stable=stable, settled=stable)


def pooled(patients, persons):
    return study_curves(*map(pd.concat, zip(*patients, strict=True)), persons)


def test_neither_size_nor_copies_give_a_patient_more_weight():
    copies = [patient(name, 1e6, 0.9, steps=10**7) for name in "abc"]
    others = [patient("d", 1, 0.1), patient("e", 0.01, 0.2)]
    study = pooled(copies + others, dict.fromkeys("abc", "a"))
    last = study.curves.query("share_of_run == 1")
    assert last["median"].tolist() == [0.2] * 3 and set(last["patients"]) == {3}
    figure = study_cgm_figure(study, "")
    assert "3 patients" in figure.svg_file
    # The three lines coincide here, so each needs its own width and its own places for markers.
    colours = [LOOKS[method].colour for method in ("tuple_msgd", "msgd", "sgd")]
    opaque = [shape for shape in figure.shapes if shape.opacity == 1]
    lines, markers = (
        [next(s for s in opaque if (s.colour, s.filled) == (colour, filled)) for colour in colours]
        for filled in (False, True)
    )
    places = {round(marker.paths[0][:, 0].mean()) for marker in markers}
    assert len(places) == len({line.width for line in lines}) == 3


def test_a_blow_up_counts_as_the_worst_and_can_be_drawn():
    study = pooled([patient("a", 1, 0.1), patient("b", 1, np.nan), patient("c", 1, np.nan)], {})
    assert np.isinf(study.curves["median"].iloc[-1])
    drawn = study_cgm_figure(study, "").svg_file
    assert "Own gaps" in drawn and "nan" not in drawn


def test_failures_do_not_flatter_a_method():
    rows = pd.DataFrame({"patient": list("abc"), "error_mgdl": [1, 3, np.nan]})
    rows = rows.assign(stable=[True, True, False], gaps="bursts", method="sgd", hidden_share=0.4)
    (row,) = study_by_share(rows, {}, "error_mgdl").to_dict("records")
    assert (row["median"], row["unstable"], row["patients"]) == (3, 1, 3)
