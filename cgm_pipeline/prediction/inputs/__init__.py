"""Readings, wearables and logs, made into rows that never reach past their own time."""
