"""The Termination page and its section of the report."""
