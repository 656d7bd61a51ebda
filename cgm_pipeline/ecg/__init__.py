"""From a waveform to beats, and from beats to features per slot."""
