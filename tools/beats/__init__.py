"""Learning the beat detector: `python -m tools.beats`."""
