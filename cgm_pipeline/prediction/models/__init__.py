"""What turns rows into forecasts, and how each model is fitted."""
