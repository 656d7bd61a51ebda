"""The synthetic experiments: those of the paper, its theory, and a map of methods."""
