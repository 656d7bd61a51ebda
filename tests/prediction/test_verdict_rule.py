"""A patient's page and the study's findings give one gain the same verdict."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

from cgm_pipeline.findings.pooling import pool
from cgm_pipeline.prediction.evaluation.gains import Gain
from cgm_pipeline.prediction.evaluation.scores import pooled_scores
from cgm_pipeline.prediction.evaluation.skill import Skill
from cgm_pipeline.prediction.evaluation.verdict import (
    forecast_answer,
    prediction_verdict,
    wearable_answer,
)
from cgm_pipeline.prediction.storage.results import Evaluation

OPENINGS = {
    "yes": ("Yes.", "The 30-minute forecast beat", "The {} helped"),
    "no": ("No.", "The 30-minute forecast did not beat", "The {} did not help"),
    "cannot tell": ("We cannot tell.", "We cannot tell", "We cannot tell whether the {} helped"),
}


@pytest.mark.parametrize(
    ("percent", "reach", "count", "verdict"),
    [
        (2.1, 4.7, 20, "cannot tell"),
        (-2.0, 4.0, 20, "cannot tell"),
        (5.0, 2.0, 20, "yes"),
        (5.0, 2.0, 4, "cannot tell"),
        (0.5, 0.2, 20, "yes"),
        (0.1, 0.05, 20, "no"),
        (0.1, 0.5, 20, "no"),
        (-5.0, 2.0, 20, "no"),
        (-5.0, 2.0, 4, "cannot tell"),
    ],
)
def test_one_gain_gets_one_verdict_everywhere(percent, reach, count, verdict):
    spread = np.linspace(-1, 1, count)
    pooled = pool(percent + spread * reach / pool(spread, 1).high, 1)
    assert pooled.verdict == verdict

    skill = Skill(pooled.estimate / 100, pooled.low / 100, pooled.high / 100, count)
    same = {"horizon_min": 30, "patient": "a", "seen_in_pretraining": False, **asdict(skill)}
    same |= dict.fromkeys(["n", "rmse_mgdl", "mard_percent", "coverage_percent"], 1)
    scores = pd.DataFrame({"model": ["default", "mean"], **same})
    gains = pd.concat(Gain(30, name, skill=skill).as_table() for name in ("wearable", "logs"))
    result = Evaluation(scores, gains=gains)
    headline, forecast, extra = OPENINGS[verdict]
    (paragraph,) = prediction_verdict(result, [])
    assert forecast_answer(result).startswith(headline) and paragraph.startswith(forecast)
    assert wearable_answer(result).startswith(extra.format("wearable"))
    assert extra.format("logs") in paragraph
    assert pooled_scores(scores)["beats"][0] == (verdict == "yes")
