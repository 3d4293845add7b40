"""The Lead page."""
