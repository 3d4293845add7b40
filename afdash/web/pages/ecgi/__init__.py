"""The ECGI page and its section of the report."""
