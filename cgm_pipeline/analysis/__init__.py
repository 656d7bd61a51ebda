"""The first release's module paths, which `tests/stored` imports. Nothing else belongs here."""
