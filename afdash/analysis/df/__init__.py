"""Dominant frequency: of a selection, of one lead, over the torso and through time."""
