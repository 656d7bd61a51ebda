"""Bytes to grids of cells: archives, encodings, separators, workbooks, numbers and dates."""
