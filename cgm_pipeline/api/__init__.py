"""The public functions that join the way in to what comes after it."""
