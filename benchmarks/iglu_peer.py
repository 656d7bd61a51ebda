"""Run by the `metrics` benchmark, with a Python that has iglu-python: python iglu_peer.py FILE."""

import json
import sys
import time

import iglu_python as iglu
import pandas as pd

# Our column, and the peer's function of which it is the first result.
FUNCTIONS = {
    "mean_mgdl": iglu.mean_glu,
    "sd_mgdl": iglu.sd_glu,
    "cv_percent": iglu.cv_glu,
    "gmi_percent": iglu.gmi,
    "median_mgdl": iglu.median_glu,
    "iqr_mgdl": iglu.iqr_glu,
    "very_low_percent": iglu.below_percent,
    "gri": iglu.gri,
    "lbgi": iglu.lbgi,
    "hbgi": iglu.hbgi,
    "cogi": iglu.cogi,
    "grade": iglu.grade,
    "j_index": iglu.j_index,
    "m_value": iglu.m_value,
    "igc": iglu.igc,
    "adrr": iglu.adrr,
    "modd_mgdl": iglu.modd,
    "conga24_mgdl": iglu.conga,
    "gvp_percent": iglu.gvp,
    "sd_within_days_mgdl": iglu.sd_measures,
    "sd_rate_mgdl_per_min": iglu.sd_roc,
    "mage_mgdl": iglu.mage,
}
EPISODES = ("low", "very_low", "extended_low", "high", "very_high")

readings = pd.read_csv(sys.argv[1], parse_dates=["time"]).rename(columns={"glucose_mgdl": "gl"})
readings.insert(0, "id", "a")
started = time.process_time()
values = {name: float(function(readings).iloc[0, 1]) for name, function in FUNCTIONS.items()}
counts = iglu.episode_calculation(readings)["total_episodes"]
seconds = time.process_time() - started
values |= {f"{kind}_episodes": count for kind, count in zip(EPISODES, counts, strict=False)}
print(json.dumps({"seconds": seconds, "values": values}))
