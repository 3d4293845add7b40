"""Many recordings as one table."""
