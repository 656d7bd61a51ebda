"""A wearable's samples, ready to be stored."""
