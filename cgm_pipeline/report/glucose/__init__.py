"""The CGM report: the ambulatory glucose profile, heat maps, and tables of metrics."""
