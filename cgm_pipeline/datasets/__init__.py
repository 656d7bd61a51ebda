"""The demo, the paper's files, and downloads."""
