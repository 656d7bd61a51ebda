"""The first release's path to `predict_folder`."""

from cgm_pipeline.api.models import predict_folder

__all__ = ["predict_folder"]
