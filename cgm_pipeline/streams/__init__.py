"""Raw streams to clean series, whichever vendor they come from."""
