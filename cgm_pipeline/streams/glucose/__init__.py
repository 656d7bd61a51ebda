"""One person's glucose as one trace."""
