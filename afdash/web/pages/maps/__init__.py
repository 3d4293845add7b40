"""The Maps page and the report's sections on the atrial rate."""
