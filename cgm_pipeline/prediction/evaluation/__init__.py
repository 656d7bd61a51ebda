"""Scores on held-out time, and what they show."""
