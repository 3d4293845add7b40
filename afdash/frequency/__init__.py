"""The DF estimators, their registry, and the torso map."""
