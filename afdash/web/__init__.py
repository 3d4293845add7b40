"""The dashboard. Pages hold layout and callbacks; figures are built by pure functions."""
