"""One person's readings become one trace, in which each reading counts once."""
