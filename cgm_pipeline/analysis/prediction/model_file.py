"""The first release's path to `load_model`."""

from cgm_pipeline.prediction.storage.model_file import load_model

__all__ = ["load_model"]
