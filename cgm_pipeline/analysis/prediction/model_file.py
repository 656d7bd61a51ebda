"""The first release's path to `load_model`."""

from cgm_pipeline.api.models import load_model

__all__ = ["load_model"]
