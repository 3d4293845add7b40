"""Small services that every layer may use: folders, limits, progress, learned files and the wording of numbers."""
