"""afdash: how fast the atria fire in atrial fibrillation, and where."""
