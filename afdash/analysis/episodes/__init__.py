"""A whole recording as a timeline of AF episodes."""
