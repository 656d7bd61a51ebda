"""Train the pretrained network again: `python -m scripts.pretraining`."""
