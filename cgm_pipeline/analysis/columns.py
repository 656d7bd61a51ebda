"""The first release's path to the columns of the published tables."""

from cgm_pipeline.comparison.columns import COMPARISON
from cgm_pipeline.glycemia.columns import CGM_SUMMARY
from cgm_pipeline.prediction.columns import PREDICTION

__all__ = ["CGM_SUMMARY", "COMPARISON", "PREDICTION"]
