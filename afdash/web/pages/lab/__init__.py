"""The Method lab page."""
