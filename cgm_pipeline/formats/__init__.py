"""Grids of cells to raw streams, one module for each vendor or layout."""
