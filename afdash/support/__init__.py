"""Small services that every layer may use: folders, limits, progress and the wording of numbers."""
