"""Glucose around bouts of activity, meals and nights, for one patient at a time."""
