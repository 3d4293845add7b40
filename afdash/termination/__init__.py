"""Predicting whether an AF episode is about to stop."""
