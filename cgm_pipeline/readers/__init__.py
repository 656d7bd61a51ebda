"""Grids of cells to tidy time series, one module per format."""
