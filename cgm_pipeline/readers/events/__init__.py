"""Insulin and meals, one module per format."""
