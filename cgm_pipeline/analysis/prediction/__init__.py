"""The first release's path to `cgm_pipeline.prediction`."""
