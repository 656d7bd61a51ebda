"""CGM metrics and episodes."""
