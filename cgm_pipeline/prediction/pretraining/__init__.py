"""Train the pretrained network again: `python -m cgm_pipeline.prediction.pretraining`."""
