"""Methods on one system, and checks of their assumptions."""
